"""Writing one index's order. The bytes depend on the edges and their keys alone.

The keys' words are brought into the order of the index's entries. Those come list after list, so each list is
sorted by itself: short ones together in memory, and a long one by an external sort. That gives the positions,
and the edge id of each row, by which the keys are then copied as any property is.
"""

from __future__ import annotations

import bisect
import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pastore._notices import shown
from pastore.builder.ordering.words import KeyWord, edge_column, key_words
from pastore.edges.index.layout import GROUP_SHIFT, IndexLayout
from pastore.edges.index.order import EntryOrder
from pastore.edges.index.order_layout import order_group, order_offsets_group, order_starts_group
from pastore.external.context import Context, steps, steps_of
from pastore.external.radix import sort_records
from pastore.external.sorter import Packing, TupleSorter
from pastore.native.types import Int64Array
from pastore.properties.copies import write_copy
from pastore.properties.layout import property_group
from pastore.properties.permute import gathering
from pastore.properties.spool import cut_rows, spool_streams
from pastore.store.open_store import OpenStore
from pastore.succinct.encoding import Column, Encoded, chunks, offsets_of
from pastore.succinct.joined import joined
from pastore.succinct.layout import index_bits
from pastore.succinct.packed import PackedWriter
from pastore.succinct.varied import Bits, VariedWriter

_BATCH_ENTRIES = 1 << 15
"""The most entries that are sorted together in memory. They stay in the cache, and leave keys half a word."""


class _Entries(NamedTuple):
    """What the sort reads of an index."""

    ids: Column
    words: list[KeyWord]
    firsts: Column
    """The first entry of each list that has one."""

    def bounds(self, lists: range) -> Int64Array:
        """The first entry of each of some lists, and the end of the last."""
        if lists.stop < len(self.firsts):
            return self.firsts.read(lists.start, len(lists) + 1)
        return np.append(self.firsts.read(lists.start, len(lists)), len(self.ids))


class _Rows(NamedTuple):
    """Some consecutive rows of the order."""

    positions: Int64Array
    widths: Int64Array
    ids: np.ndarray


class OrderEncoder:
    """Writes the orders of a store's indexes by some keys. The indexes share the keys' words."""

    def __init__(self, store: OpenStore, names: Sequence[str], context: Context) -> None:
        self._store = store
        self._names = names
        self._context = context
        self._words: list[KeyWord] | None = None

    def write(self, index: IndexLayout, order: EntryOrder) -> Encoded[int]:
        """The arrays of an `OrderLayout`, and the bits of its positions. `order` is left as it is."""
        if self._words is None:
            self._words = key_words(self._store, self._names, self._context)
        return _write_order(self._store, index, order, self._names, self._words, self._context)

    def discard(self) -> None:
        for word in self._words or ():
            word.values.discard()


def _write_order(
    store: OpenStore,
    index: IndexLayout,
    order: EntryOrder,
    names: Sequence[str],
    words: Sequence[KeyWord],
    context: Context,
) -> Encoded[int]:
    direction = index.direction
    context.progress.phase("gathering the order's keys")
    entries = _Entries(order.ids, [_gathered(word, order.ids, context) for word in words], order.firsts)
    context.progress.phase("ordering the lists", index.entries)
    shares = context.run(functools.partial(_sort_lists, entries), _cut_lists(entries, context))
    for word in entries.words:
        word.values.discard()

    context.progress.phase("joining the order's positions")
    positions = context.run_one(_join_positions, [positions for positions, _ in shares])
    task = functools.partial(_write_directories, order.owners, index.directory.length)
    starts, offsets, bits = context.run_one(task, entries._replace(words=[]))
    encoded = Encoded(bits)
    encoded.include(positions, order_group(direction))
    encoded.include(starts, order_starts_group(direction))
    encoded.include(offsets, order_offsets_group(direction))

    ids = joined([ids for _, ids in shares])
    for name in names:
        context.progress.phase(f"ordering {shown(name)}", index.entries)
        copy = write_copy(functools.partial(edge_column, store, name), ids, context)
        number = store.layout.edge_properties[name].number
        encoded.include(copy, property_group(order_group(direction), number))
    ids.discard()
    return encoded


def _gathered(word: KeyWord, ids: Column, context: Context) -> KeyWord:
    kind = word.values.kind
    with gathering(word.values, ids, cut_rows(kind, len(ids), context), context) as streams:
        return KeyWord(spool_streams(kind, streams, context), word.width)


def _cut_lists(entries: _Entries, context: Context) -> list[range]:
    """The lists of each task, which have about as many entries as those of the others."""
    lists = range(len(entries.firsts))

    def first_entry(number: int) -> int:
        return int(entries.firsts.read(number, 1)[0])

    cuts = {bisect.bisect_left(lists, span.start, key=first_entry) for span in context.cut(len(entries.ids))}
    return list(itertools.starmap(range, itertools.pairwise([*sorted(cuts), len(lists)])))


def _sort_lists(entries: _Entries, lists: range, context: Context) -> tuple[Bits, Column]:
    """The positions of some lists, and the edge id of each of their rows."""
    positions = VariedWriter(context.scratch.column)
    ids = context.scratch.column(entries.ids.dtype)
    for bounds in _batches(entries, lists):
        span = range(bounds[0], bounds[-1])
        is_long = len(span) > _BATCH_ENTRIES
        pieces = _sort_long(entries, span, context) if is_long else [_sort_short(entries, bounds)]
        for rows in pieces:
            positions.add(rows.positions, rows.widths)
            ids.append(rows.ids)
            context.progress.advance(len(rows.ids))
    return positions.bits(), ids


def _batches(entries: _Entries, lists: range) -> Iterator[Int64Array]:
    """The bounds of as many lists at a time as can be sorted in memory, or else of one."""
    for start, stop in steps_of(lists):
        bounds = entries.bounds(range(start, stop))
        while len(bounds) > 1:
            count = max(int(bounds.searchsorted(bounds[0] + _BATCH_ENTRIES, "right")) - 1, 1)
            yield bounds[: count + 1]
            bounds = bounds[count:]


def _position_bits(degrees: Int64Array) -> Int64Array:
    """The `index_bits` of each degree. A float64 holds any degree exactly."""
    return np.frexp(degrees - 1)[1].astype(np.int64)


def _sort_short(entries: _Entries, bounds: Int64Array) -> _Rows:
    """A record starts with the row at which its list does, and ends with its own row."""
    start = int(bounds[0])
    stop = int(bounds[-1])
    degrees = np.diff(bounds)
    firsts = np.repeat(bounds[:-1] - start, degrees)
    row_bits = index_bits(stop - start)
    packing = Packing(row_bits, *(word.width for word in entries.words), row_bits)
    keys = [word.read(start, stop) for word in entries.words]
    records = packing.pack([firsts, *keys, np.arange(stop - start)])
    sort_records(records)
    rows = records.view(np.int64)[:, -1] & ((1 << row_bits) - 1)
    ids = entries.ids.read(start, stop - start)
    return _Rows(rows - firsts, np.repeat(_position_bits(degrees), degrees), ids[rows])


def _sort_long(entries: _Entries, span: range, context: Context) -> Iterator[_Rows]:
    """One list, whose entries are `span`."""
    width = index_bits(len(span))
    key_widths = [word.width for word in entries.words]
    sorter = TupleSorter(context.scratch, *key_widths, width, index_bits(len(entries.ids)))
    for start, stop in steps_of(span, _BATCH_ENTRIES):
        keys = [word.read(start, stop) for word in entries.words]
        ids = entries.ids.read(start, stop - start).astype(np.int64)
        sorter.add(*keys, np.arange(start, stop) - span.start, ids)
    for *_, positions, ids in sorter.sorted(context.sort_bytes, context.threads):
        yield _Rows(positions, np.full(len(positions), width), ids)


def _join_positions(shares: Sequence[Bits], context: Context) -> Encoded[None]:
    """A task's positions start at any bit of a byte, so they are shifted as they are joined."""
    writer = VariedWriter(context.scratch.column)
    for bits in shares:
        writer.extend(bits)
    return Encoded(None, [("packed", writer.finish())])


def _write_directories(
    owners: Column, groups: int, entries: _Entries, context: Context
) -> tuple[Encoded[None], Encoded[None], int]:
    """How many rows, and how many bits of positions, come before each group; and the bits in all."""
    starts = PackedWriter(len(entries.ids).bit_length(), context.scratch.column)
    # The width of the offsets is known only at the end.
    unpacked = context.scratch.column(np.int64)

    def reach(stop: int, coming: np.ndarray, rows_before: np.ndarray, bits_before: np.ndarray) -> None:
        """Write the groups before `stop`. `coming` are the owners of the next lists."""
        for low, high in steps_of(range(len(unpacked), stop)):
            first_lists = coming.searchsorted(np.arange(low, high) << GROUP_SHIFT)
            starts.add(rows_before[first_lists])
            unpacked.append(bits_before[first_lists])

    bits = 0
    for start, stop in steps(len(owners)):
        bounds = entries.bounds(range(start, stop))
        degrees = np.diff(bounds)
        bit_bounds = bits + offsets_of(degrees * _position_bits(degrees))
        coming = owners.read(start, stop - start)
        reach((int(coming[-1]) >> GROUP_SHIFT) + 1, coming, bounds, bit_bounds)
        bits = int(bit_bounds[-1])
    reach(groups, np.empty(0, np.int64), np.array([len(entries.ids)]), np.array([bits]))

    offsets = PackedWriter(bits.bit_length(), context.scratch.column)
    for some in chunks(unpacked):
        offsets.add(some)
    unpacked.discard()
    return starts.finish(), offsets.finish(), bits
