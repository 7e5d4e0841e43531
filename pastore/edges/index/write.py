"""Writing an index from a store's edges: deal them out by owner, sort, fit the codes, and encode.

The bytes depend on the edges alone, never on how the owners are cut into ranges.
"""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pastore.edges.descriptions import IndexDescription
from pastore.edges.index import encode
from pastore.edges.index.codes import BINS, code_table, fit_code
from pastore.edges.index.entries import ScannedEdges, deal_entries
from pastore.edges.index.layout import GROUP_VERTICES, MAX_SCALES, Codes, group_name
from pastore.edges.index.order import EntryOrder, OrderShare, OrderWriter, joined_order, with_entries_before
from pastore.edges.protocol import DIRECTION_NAMES
from pastore.external.context import Context
from pastore.external.dealing import Bucket
from pastore.external.sharing import SharedArray, shared_column
from pastore.native.pointers import Record
from pastore.succinct.encoding import CHUNK, Column, Encoded, chunks
from pastore.succinct.layout import ceil_div, index_bits
from pastore.succinct.packed import PackedWriter

_STEP_VERTICES = 1 << 16


class _SortedRange(NamedTuple):
    """The entries of a range of owners in order, as mapped scratch files."""

    vertices: range
    owners: SharedArray
    others: SharedArray

    def steps(self) -> Iterator[tuple[range, np.ndarray, np.ndarray]]:
        """Whole groups with about CHUNK entries, or else one group, and their entries."""
        owners = self.owners.array
        first = self.vertices.start
        start = 0
        while first < self.vertices.stop:
            stop = min(first + _STEP_VERTICES, self.vertices.stop)
            if start + CHUNK < len(owners):
                stop = min(stop, max(int(owners[start + CHUNK]) & -GROUP_VERTICES, first + GROUP_VERTICES))
            end = int(owners.searchsorted(owners.dtype.type(stop - 1), "right"))
            yield range(first, stop), owners[start:end], self.others.array[start:end]
            first = stop
            start = end


class _SortedBucket(NamedTuple):
    entries: _SortedRange
    places: np.ndarray
    counts: np.ndarray
    """The counts for the fitting of codes. Few are not 0, so only those are given, at their flat `places`."""
    order: OrderShare | None


def write_index(
    edges: ScannedEdges, direction: int, context: Context, codes: Codes | None = None
) -> Encoded[IndexDescription]:
    """Encode the lists of one direction. Without `codes`, it fits codes to the graph."""
    buckets = _sort_buckets(edges, direction, codes is None, None, context)
    return _encode_index(buckets, direction, edges.num_vertices, codes, context)


def write_index_and_order(
    edges: ScannedEdges, direction: int, context: Context
) -> tuple[Encoded[IndexDescription], EntryOrder]:
    """What `write_index` and `entry_order` give, from one scan and one sort."""
    id_bits = index_bits(edges.num_edges * direction.bit_count())
    buckets = _sort_buckets(edges, direction, True, id_bits, context)
    order = joined_order([bucket.order for bucket in buckets if bucket.order], context)
    return _encode_index(buckets, direction, edges.num_vertices, None, context), order


def _sort_buckets(
    edges: ScannedEdges, direction: int, surveys: bool, id_bits: int | None, context: Context
) -> list[_SortedBucket]:
    name = DIRECTION_NAMES[direction]
    context.progress.phase(f"indexing {name}-lists", 3 * edges.num_edges * direction.bit_count())
    buckets = deal_entries(edges, direction, id_bits, context)
    task = functools.partial(_sort_entries, edges.num_vertices, surveys, id_bits)
    return context.run(task, list(with_entries_before(buckets)))


def _encode_index(
    buckets: list[_SortedBucket], direction: int, vertices: int, codes: Codes | None, context: Context
) -> Encoded[IndexDescription]:
    counts = _no_counts()
    for bucket in buckets:
        counts.flat[bucket.places] += bucket.counts
    codes = codes or _fit_codes(counts)
    task = functools.partial(_encode_lists, code_table(codes), codes.relative, vertices)
    pieces = context.run(task, [bucket.entries for bucket in buckets])
    description: IndexDescription = {
        "direction": DIRECTION_NAMES[direction],
        "bytes": sum(len(lists) for lists, _ in pieces),
        "relative": codes.relative,
        "firsts": codes.firsts,
        "gaps": codes.gaps,
    }
    index = Encoded(description)
    index.include(Encoded(None, [("lists", lists) for lists, _ in pieces]), group_name(direction))
    index.include(context.run_one(_write_directory, pieces), group_name(direction))
    return index


def _sort_entries(
    vertices: int, surveys: bool, id_bits: int | None, item: tuple[Bucket, int], context: Context
) -> _SortedBucket:
    """Sort a bucket. If it `surveys` the lists, it counts their numbers. With `id_bits`, it keeps the ids."""
    bucket, before = item
    order = None if id_bits is None else OrderWriter(bucket.keys, before, id_bits, context)
    columns = [context.scratch.column(np.uint32 if vertices <= 1 << 32 else np.int64) for _ in range(2)]
    for owners, others, *sided_ids in bucket.sorted(context):
        for column, own in zip(columns, (owners, others)):
            column.append(own)
        if order:
            order.add(owners, sided_ids[0])
        context.progress.advance(len(owners))
    entries = _SortedRange(bucket.keys, *(shared_column(own, context) for own in columns))
    counts = _no_counts()
    if surveys:
        for _, owners, others in entries.steps():
            encode.survey(owners, others, counts)
    places = np.flatnonzero(counts)
    return _SortedBucket(entries, places, counts.flat[places], order.finish() if order else None)


def _no_counts() -> np.ndarray:
    """A row for each scale, with its histograms end to end."""
    return np.zeros((MAX_SCALES, encode.HISTOGRAMS * BINS), np.int64)


def _fit_codes(counts: np.ndarray) -> Codes:
    scales = max(np.flatnonzero(counts.any(axis=1)), default=-1) + 1
    used = counts[:scales].reshape(scales, encode.HISTOGRAMS, BINS)
    fitted = [[fit_code(scale[histogram]) for scale in used] for histogram in range(encode.HISTOGRAMS)]
    bits = [sum(size for size, _ in row) for row in fitted]
    relative = bits[encode.FROM_VERTEX] < bits[encode.FROM_ZERO]
    firsts = fitted[encode.FROM_VERTEX if relative else encode.FROM_ZERO]
    return Codes(
        relative=relative, firsts=[code for _, code in firsts], gaps=[code for _, code in fitted[encode.GAPS]]
    )


def _encode_lists(
    table: np.ndarray, relative: bool, num_vertices: int, entries: _SortedRange, context: Context
) -> tuple[Column, Column]:
    """The bytes of a range's groups, and where each starts among them."""
    encoder = Record(
        encode.Encoder, table=table.ctypes.data, relative=relative, vertex_bits=index_bits(num_vertices)
    )
    lists = context.scratch.column(np.uint8)
    all_offsets = context.scratch.column(np.int64)
    for vertices, owners, others in entries.steps():
        offsets = np.empty(ceil_div(len(vertices), GROUP_VERTICES), np.int64)
        room = len(owners) * encode.ENTRY_BYTES + len(offsets) * encode.GROUP_BYTES
        out = np.empty(room, np.uint8) if len(owners) <= 2 * CHUNK else context.scratch.zeros(room, np.uint8)
        size = encode.encode_groups(encoder.address, vertices.start, owners, others, offsets, out)
        all_offsets.append(offsets + lists.append(out[:size]))
        context.progress.advance(len(owners))
    entries.owners.discard()
    entries.others.discard()
    return lists, all_offsets


def _write_directory(pieces: list[tuple[Column, Column]], context: Context) -> Encoded[None]:
    size = sum(len(lists) for lists, _ in pieces)
    directory = PackedWriter(index_bits(size), context.scratch.column)
    passed = 0
    for lists, offsets in pieces:
        for some in chunks(offsets):
            directory.add(some + passed)
        offsets.discard()
        passed += len(lists)
    return directory.finish()
