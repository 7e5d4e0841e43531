"""Sorting records of a few unsigned words in memory, by their most significant digits first.

Each pass spreads a range over buckets that divide the span between its least and its greatest word. So
leading bits that all records share cost nothing, and neither does a word that they share. Buckets of a few
records are left to one insertion sort at the end. Two or three passes do, whatever the keys' width.
"""

from __future__ import annotations

from typing import TypeAlias, cast

import numpy as np

from pastore.native.bits import bit_length
from pastore.native.jit import inlined, kernel
from pastore.native.pointers import pointer_to
from pastore.native.types import Int64Array, Matrix, Pointer, UInt64Array, int64, uint64

_Words: TypeAlias = Pointer[np.uint64]
_Width: TypeAlias = tuple[int] | tuple[int, int] | tuple[int, int, int] | tuple[int, int, int, int]
"""A tuple as long as a record. Its length is part of its type, so each width is compiled on its own."""

_FEW = 24
"""A range of up to this many records is left to the insertion sort."""
_LAST_PASS_BITS = 12
"""A range of up to 2^12 records gets about a bucket for each. Its counts fill the first-level cache."""
_LEAST_PASS_BITS = 8
_MOST_PASS_BITS = 10
"""The bounds on the bits of a pass over a longer range. More streams of writes would be slower."""
_START, _STOP, _WORD, _RANGE_WORDS = range(4)
"""The fields of a range that waits to be sorted. Its records agree in the words before `_WORD`."""


def sort_records(records: np.ndarray) -> None:
    """Sort the rows of a contiguous uint64 array in place. It takes as much memory again."""
    if len(records) > 1:
        counts = np.empty(1 << _LAST_PASS_BITS, np.int64)
        ranges = np.empty((len(records) // _FEW + 1) * _RANGE_WORDS, np.int64)
        width = cast(_Width, (0,) * records.shape[1])
        _sort(records, width, np.empty_like(records), counts, ranges)


@inlined
def _precedes(left: _Words, right: _Words, words: int) -> bool:
    for word in range(words - 1):
        if left[word] != right[word]:
            return left[word] < right[word]
    return left[words - 1] < right[words - 1]


@inlined
def _copy(source: _Words, destination: _Words, words: int) -> None:
    for word in range(words):
        destination[word] = source[word]


@inlined
def _span(keys: _Words, count: int, words: int) -> tuple[int, int]:
    """The least of some keys, which lie `words` apart, and how far the greatest is from it."""
    least = greatest = keys[0]
    for i in range(count):
        least = min(least, keys[i * words])
        greatest = max(greatest, keys[i * words])
    return least, greatest - least


@inlined
def _insertion_sort(records: _Words, count: int, words: int, held: _Words) -> None:
    for i in range(1, count):
        if _precedes(pointer_to(records, i * words), pointer_to(records, (i - 1) * words), words):
            _copy(pointer_to(records, i * words), held, words)
            at = i
            while at and _precedes(held, pointer_to(records, (at - 1) * words), words):
                _copy(pointer_to(records, (at - 1) * words), pointer_to(records, at * words), words)
                at -= 1
            _copy(held, pointer_to(records, at * words), words)


@kernel
def _sort(
    records: Matrix[UInt64Array],
    width: _Width,
    spare: Matrix[UInt64Array],
    buckets: Int64Array,
    ranges: Int64Array,
) -> None:
    """`ranges` is a stack of the ranges that are still to be sorted."""
    words = len(width)
    counts = pointer_to(buckets, 0)
    moved = pointer_to(spare, 0)
    ranges[_START] = 0
    ranges[_STOP] = len(records)
    ranges[_WORD] = 0
    waiting = int64(len(records) > _FEW)
    while waiting:
        waiting -= 1
        task = pointer_to(ranges, waiting * _RANGE_WORDS)
        start = task[_START]
        count = task[_STOP] - task[_START]
        word = task[_WORD]
        own = pointer_to(records, start * words)
        keys = pointer_to(records, start * words + word)
        least, span = _span(keys, count, words)
        if not span:
            # All these records share the word, so the range waits again, for the next word if there is one.
            task[_WORD] += 1
            waiting += word + 1 < words
            continue
        bits = bit_length(count)
        if bits > _LAST_PASS_BITS:
            bits = min(max(bits - _MOST_PASS_BITS, _LEAST_PASS_BITS), _MOST_PASS_BITS)
        shift = uint64(max(bit_length(int64(span)) - bits, 0))
        used = int64(span >> shift) + 1
        for bucket in range(used):
            counts[bucket] = 0
        for i in range(count):
            counts[int64((keys[i * words] - least) >> shift)] += 1
        passed = 0
        for bucket in range(used):
            size = counts[bucket]
            counts[bucket] = passed
            if size > _FEW:
                task = pointer_to(ranges, waiting * _RANGE_WORDS)
                task[_START] = start + passed
                task[_STOP] = start + passed + size
                task[_WORD] = word
                waiting += 1
            passed += size
        for i in range(count):
            bucket = int64((keys[i * words] - least) >> shift)
            place = counts[bucket]
            counts[bucket] = place + 1
            _copy(pointer_to(own, i * words), pointer_to(moved, place * words), words)
        _copy(moved, own, count * words)
    _insertion_sort(pointer_to(records, 0), len(records), words, moved)


@kernel
def count_at_most(records: Matrix[UInt64Array], bound: UInt64Array) -> int:
    """How many sorted records do not follow `bound`."""
    low, high = 0, len(records)
    while low < high:
        middle = (low + high) >> 1
        if _precedes(pointer_to(bound, 0), pointer_to(records, middle * len(bound)), len(bound)):
            high = middle
        else:
            low = middle + 1
    return low
