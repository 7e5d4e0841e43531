"""The edge id of each entry of an index, which is what brings a property into the order of its copy."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pastore.edges.index.entries import ScannedEdges, deal_entries
from pastore.edges.index.layout import GROUP_SHIFT, GROUP_VERTICES, IndexLayout
from pastore.external.context import Context, steps_of
from pastore.external.dealing import Bucket
from pastore.external.sorter import differs_from_previous
from pastore.succinct.encoding import Column, Encoded, chunks
from pastore.succinct.joined import joined
from pastore.succinct.layout import ceil_div, index_bits
from pastore.succinct.packed import PackedWriter


class EntryOrder(NamedTuple):
    ids: Column
    """The edge id of each entry."""
    starts: Encoded[None]
    """How many entries come before each group of vertices."""
    owners: Column
    """The vertices whose lists are not empty."""
    firsts: Column
    """The first entry of each of those lists."""

    def discard(self) -> None:
        """Give up all but the starts, which may have become part of a store."""
        for column in (self.ids, self.owners, self.firsts):
            column.discard()


class OrderShare(NamedTuple):
    """One bucket's share of each column of an `EntryOrder`."""

    ids: Column
    starts: Column
    owners: Column
    firsts: Column


class OrderWriter:
    """One bucket's share of the order, made from its entries as they come out of the sort."""

    def __init__(self, owners: range, before: int, id_bits: int, context: Context) -> None:
        """`before` counts the entries of the earlier buckets."""
        self._groups = range(owners.start >> GROUP_SHIFT, ceil_div(owners.stop, GROUP_VERTICES))
        self._before = before
        self._id_mask = (1 << id_bits) - 1
        self._ids = context.scratch.column(np.uint32 if id_bits <= 32 else np.int64)
        self._starts = context.scratch.column(np.int64)
        self._owners = context.scratch.column(np.int64)
        self._firsts = context.scratch.column(np.int64)
        self._last_owner = -1

    def add(self, owners: np.ndarray, sided_ids: np.ndarray) -> None:
        self._reach((int(owners[-1]) >> GROUP_SHIFT) + 1, owners)
        firsts = np.flatnonzero(differs_from_previous([owners], [self._last_owner]))
        self._owners.append(owners[firsts])
        self._firsts.append(self._before + len(self._ids) + firsts)
        self._last_owner = int(owners[-1])
        self._ids.append(sided_ids & self._id_mask)

    def finish(self) -> OrderShare:
        self._reach(self._groups.stop, np.empty(0, np.int64))
        return OrderShare(self._ids, self._starts, self._owners, self._firsts)

    def _reach(self, stop: int, owners: np.ndarray) -> None:
        """Write the starts of the groups before `stop`. `owners` are those of the next entries."""
        for low, high in steps_of(range(self._groups.start + len(self._starts), stop)):
            firsts = np.arange(low, high) << GROUP_SHIFT
            self._starts.append(self._before + len(self._ids) + owners.searchsorted(firsts))


def entry_order(layout: IndexLayout, edges: ScannedEdges, context: Context) -> EntryOrder:
    """Of equal entries, the edges out come before the edges in, and then by id."""
    context.progress.phase("ordering the index's entries", 2 * layout.entries)
    id_bits = index_bits(layout.entries)
    buckets = deal_entries(edges, layout.direction, id_bits, context)
    shares = context.run(functools.partial(_order, id_bits), list(with_entries_before(buckets)))
    return joined_order(shares, context)


def with_entries_before(buckets: Sequence[Bucket]) -> Iterator[tuple[Bucket, int]]:
    """Each bucket, and how many entries the earlier ones have."""
    return zip(buckets, itertools.accumulate(map(len, buckets), initial=0))


def joined_order(shares: Sequence[OrderShare], context: Context) -> EntryOrder:
    """The whole order, from the shares of all the buckets."""
    ids = joined([share.ids for share in shares])
    starts = joined([share.starts for share in shares])
    return EntryOrder(
        ids=ids,
        starts=context.run_one(functools.partial(_pack, len(ids).bit_length()), starts),
        owners=joined([share.owners for share in shares]),
        firsts=joined([share.firsts for share in shares]),
    )


def _order(id_bits: int, item: tuple[Bucket, int], context: Context) -> OrderShare:
    bucket, before = item
    order = OrderWriter(bucket.keys, before, id_bits, context)
    for owners, _, sided_ids in bucket.sorted(context):
        order.add(owners, sided_ids)
        context.progress.advance(len(owners))
    return order.finish()


def _pack(width: int, starts: Column, context: Context) -> Encoded[None]:
    writer = PackedWriter(width, context.scratch.column)
    for some in chunks(starts):
        writer.add(some)
    starts.discard()
    return writer.finish()
