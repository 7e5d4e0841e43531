"""The edge id of each entry of an index, which is what brings a property into the order of its copy."""

from __future__ import annotations

import functools
import itertools
from typing import NamedTuple

import numpy as np

from pastore.edges.index.entries import ScannedEdges, deal_entries
from pastore.edges.index.layout import GROUP_SHIFT, GROUP_VERTICES, IndexLayout
from pastore.external.context import Context, steps_of
from pastore.external.dealing import Bucket
from pastore.succinct.encoding import Column, Encoded, chunks
from pastore.succinct.joined import joined
from pastore.succinct.layout import ceil_div, index_bits
from pastore.succinct.packed import PackedWriter


class EntryOrder(NamedTuple):
    ids: Column
    """The edge id of each entry."""
    starts: Encoded[None]
    """How many entries come before each group of vertices."""


def entry_order(layout: IndexLayout, edges: ScannedEdges, context: Context) -> EntryOrder:
    """Of equal entries, the edges out come before the edges in, and then by id."""
    context.progress.phase("ordering the index's entries", 2 * layout.entries)
    id_bits = index_bits(layout.entries)
    buckets = deal_entries(edges, layout.direction, id_bits, context)
    before = itertools.accumulate(map(len, buckets), initial=0)
    ids, starts = zip(*context.run(functools.partial(_order, id_bits), list(zip(buckets, before))))
    packed = context.run_one(functools.partial(_pack, layout.entries.bit_length()), joined(starts))
    return EntryOrder(joined(ids), packed)


def _order(id_bits: int, item: tuple[Bucket, int], context: Context) -> tuple[Column, Column]:
    """A bucket's ids, and the starts of its groups. It comes with the number of entries before it."""
    bucket, before = item
    ids = context.scratch.column(np.uint32 if id_bits <= 32 else np.int64)
    starts = context.scratch.column(np.int64)
    first = bucket.keys.start >> GROUP_SHIFT

    def reach(stop: int, groups: np.ndarray) -> None:
        """Write the starts of the groups before `stop`. `groups` are those of the next entries."""
        for low, high in steps_of(range(first + len(starts), stop)):
            starts.append(before + len(ids) + groups.searchsorted(np.arange(low, high)))

    for owners, _, sided_ids in bucket.sorted(context):
        reach((int(owners[-1]) >> GROUP_SHIFT) + 1, owners >> GROUP_SHIFT)
        ids.append(sided_ids & ((1 << id_bits) - 1))
        context.progress.advance(len(owners))
    reach(ceil_div(bucket.keys.stop, GROUP_VERTICES), np.empty(0, np.int64))
    return ids, starts


def _pack(width: int, starts: Column, context: Context) -> Encoded[None]:
    writer = PackedWriter(width, context.scratch.column)
    for some in chunks(starts):
        writer.add(some)
    starts.discard()
    return writer.finish()
