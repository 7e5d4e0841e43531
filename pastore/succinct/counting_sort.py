"""A stable sort by keys of one byte: for wavelet levels and scans."""

from __future__ import annotations

import itertools
from typing import TypeVar

import numpy as np

from pastore.native.jit import inlined, kernel
from pastore.native.pointers import pointer_to, stack_words
from pastore.native.types import (
    Bytes,
    Int64Array,
    Integers,
    UInt8Array,
    UInt32Array,
    UInt64Array,
    Words,
)

_Unsigned = TypeVar("_Unsigned", UInt32Array, UInt64Array)


@inlined
def count_keys(keys: Bytes, count: int, kinds: int, sizes: Words) -> None:
    """Set `sizes[k]` to how many of `count` keys are k. Every key is below `kinds`."""
    for kind in range(kinds):
        sizes[kind] = 0
    if kinds == 2:
        ones = 0
        for i in range(count):
            ones += keys[i]
        sizes[0] = count - ones
        sizes[1] = ones
    else:
        for i in range(count):
            sizes[keys[i]] += 1


@inlined
def order_by_keys(keys: Bytes, count: int, kinds: int, sizes: Words, values: Integers, out: Integers) -> None:
    """Copy `values` to `out` in the order of their keys, which `count_keys` has counted."""
    cursors = stack_words()
    cursor = 0
    for kind in range(kinds):
        cursors[kind] = cursor
        cursor += sizes[kind]
    for i in range(count):
        place = cursors[keys[i]]
        out[place] = values[i]
        cursors[keys[i]] = place + 1


def sorted_by_keys(keys: np.ndarray, kinds: int, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The values in the order of their uint8 keys, which are below `kinds`, and how many have each."""
    ordered = np.empty_like(values)
    sizes = np.empty(kinds, np.int64)
    # The kernel only moves values, so one compiled form serves all types of one size.
    unsigned = f"u{values.itemsize}"
    _group(keys, values.view(unsigned), sizes, ordered.view(unsigned))
    return ordered, sizes


def grouped(keys: np.ndarray, kinds: int, values: np.ndarray) -> list[np.ndarray]:
    """For each key, an array of the values that have it, in their order."""
    ordered, sizes = sorted_by_keys(keys, kinds, values)
    return [ordered[start:stop] for start, stop in itertools.pairwise([0, *sizes.cumsum().tolist()])]


@kernel
def _group(keys: UInt8Array, values: _Unsigned, sizes: Int64Array, ordered: _Unsigned) -> None:
    first_key = pointer_to(keys, 0)
    counts = pointer_to(sizes, 0)
    count_keys(first_key, len(keys), len(sizes), counts)
    order_by_keys(first_key, len(keys), len(sizes), counts, pointer_to(values, 0), pointer_to(ordered, 0))
