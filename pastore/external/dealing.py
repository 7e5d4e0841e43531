"""A sort that divides into tasks: some deal tuples out to *buckets* by a key, and others sort a bucket each.

A bucket takes a range of keys, so the sorted buckets follow on from each other, and equal keys stay together.
Where the ranges are cut changes only how evenly the work is shared.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from pastore.external.context import MAX_TASKS, Context
from pastore.external.sorter import Packing, RecordSorter, Tuples
from pastore.native.bits import shift_right, wrapping_add
from pastore.native.jit import kernel
from pastore.native.pointers import pointer_to
from pastore.native.types import Int64Array, Matrix, UInt64Array
from pastore.succinct.encoding import Column
from pastore.succinct.joined import joined

Portion = TypeVar("Portion")
"""Whatever names the tuples that one task reads."""
Keyed = tuple[np.ndarray, Sequence[np.ndarray]]
"""Some tuples: their keys, and their fields."""

_GRID_BITS = 13
_HELD_RECORDS = 248, (1 << 14) - 8
"""The least and the most that wait for each bucket's next write. Powers of two would share cache sets."""


class Bucket:
    """The tuples whose keys are in one range, in no order yet."""

    def __init__(self, keys: range, records: Column, packing: Packing) -> None:
        self.keys = keys
        self._records = records
        self._packing = packing

    def __len__(self) -> int:
        return len(self._records) // self._packing.words

    def sorted(self, context: Context, distinct: bool = False) -> Iterator[Tuples]:
        """Ascending pieces, none of them empty. The bucket is used up."""
        sorter = RecordSorter(context.scratch, self._packing.words, self._records)
        return map(self._packing.unpack, sorter.sorted(context.sort_bytes, context.threads, distinct))


def even_bounds(keys: range, count: int, sample: Callable[[int], np.ndarray], context: Context) -> list[int]:
    """Bounds that share `count` tuples evenly. `sample` gives enough of their keys for so many buckets."""
    # Threads gain from more buckets than they need, since a small one sorts in the cache.
    buckets = min(count // context.grain, context.cluster.width if context.cluster else MAX_TASKS)
    if buckets <= 1:
        return [keys.start, keys.stop]
    ordered = np.sort(sample(buckets))
    cuts = ordered[np.arange(1, buckets) * len(ordered) // buckets].tolist()
    return [*sorted({keys.start, *cuts}), keys.stop]


def deal(
    read: Callable[[Portion], Iterable[Keyed]],
    parts: Sequence[Portion],
    bounds: Sequence[int],
    packing: Packing,
    context: Context,
) -> list[Bucket]:
    """A bucket between each two `bounds`, of the tuples that a task for each part reads."""
    dealt = context.run(functools.partial(_deal_part, read, np.array(bounds[1:-1], np.int64), packing), parts)
    ranges = itertools.starmap(range, itertools.pairwise(bounds))
    return [Bucket(keys, joined(columns), packing) for keys, columns in zip(ranges, zip(*dealt))]


def _deal_part(
    read: Callable[[Portion], Iterable[Keyed]],
    cuts: np.ndarray,
    packing: Packing,
    part: Portion,
    context: Context,
) -> Sequence[Column]:
    columns = [context.scratch.column(np.uint64) for _ in range(len(cuts) + 1)]
    if len(columns) == 1:
        for _, fields in read(part):
            columns[0].append(packing.pack(fields).reshape(-1))
        return columns
    room = int(np.clip(context.sort_bytes // (8 * packing.words * len(columns)), *_HELD_RECORDS))
    held = np.empty((len(columns), room * packing.words), np.uint64)
    filled = np.zeros(len(columns), np.int64)
    finder = Cuts(cuts)

    def write(buckets: np.ndarray) -> None:
        for bucket in buckets.tolist():
            columns[bucket].append(held[bucket, : filled[bucket] * packing.words])
        filled[buckets] = 0

    for keys, fields in read(part):
        records = packing.pack(fields)
        numbers = finder.numbers(keys)
        done = 0
        while done < len(records):
            done = _hold(records, numbers, done, held, filled)
            write(np.flatnonzero(filled == room))
    write(np.flatnonzero(filled))
    return columns


class Cuts:
    """Finds the buckets of keys. A grid settles most keys, and leaves a few cuts to search for the rest."""

    def __init__(self, cuts: np.ndarray) -> None:
        """There must be a cut. The cuts ascend, and are all above the least int64."""
        self._cuts = cuts
        below = int(cuts[0]) - 1
        last = int(cuts[-1])
        self._shift = max((last - below).bit_length() - _GRID_BITS, 0)
        starts = np.arange(((last - below) >> self._shift) + 1, dtype=np.uint64) << np.uint64(self._shift)
        self._grid = np.append(cuts.searchsorted(starts.view(np.int64) + below, "right"), len(cuts))

    def numbers(self, keys: np.ndarray) -> np.ndarray:
        """How many cuts are at most each key."""
        numbers = np.empty(len(keys), np.int64)
        _search(np.ascontiguousarray(keys), self._cuts, self._grid, self._shift, numbers)
        return numbers


@kernel
def _search(keys: Int64Array, cuts: Int64Array, grid: Int64Array, shift: int, numbers: Int64Array) -> None:
    """Search the cuts between the two grid points round each key."""
    wanted = pointer_to(keys, 0)
    cells = pointer_to(grid, 0)
    out = pointer_to(numbers, 0)
    below = cuts[0] - 1
    last = cuts[len(cuts) - 1]
    for i in range(len(keys)):
        key = min(max(wanted[i], below), last)
        # This is `key - below` as an unsigned number, since the difference may not fit in an int64.
        distance = wrapping_add(wrapping_add(key, ~below), 1)
        cell = shift_right(distance, shift)
        low, high = cells[cell], cells[cell + 1]
        while low < high:
            middle = (low + high) >> 1
            if cuts[middle] <= key:
                low = middle + 1
            else:
                high = middle
        out[i] = low


@kernel
def _hold(
    records: Matrix[UInt64Array],
    numbers: Int64Array,
    start: int,
    held: Matrix[UInt64Array],
    filled: Int64Array,
) -> int:
    """Copy records from `start` on to their buckets, until one is full. Gives where it stopped.

    `held` has a row for each bucket, with its records end to end.
    """
    words = records.shape[1]
    room = held.shape[1] // words
    source = pointer_to(records, 0)
    out = pointer_to(held, 0)
    counts = pointer_to(filled, 0)
    for i in range(start, len(records)):
        bucket = numbers[i]
        place = (bucket * room + counts[bucket]) * words
        out[place] = source[i * words]
        for word in range(1, words):
            out[place + word] = source[i * words + word]
        counts[bucket] += 1
        if counts[bucket] == room:
            return i + 1
    return len(records)
