"""The distinct indices of a batch, without sorting it."""

from __future__ import annotations

import numpy as np

from pastore.native.bits import low_mask, popcount, scale, scramble, trailing_zeros
from pastore.native.jit import kernel
from pastore.native.space import StructureFault
from pastore.native.types import Int64Array, ReadOnly

_MARKS_PER_INDEX = 128
"""Up to so many bits for each index of the batch, marking them is quicker than hashing, and no larger."""


def distinct_indices(indices: Int64Array, limit: int) -> tuple[Int64Array, Int64Array]:
    """The distinct ones among indices below `limit`, and the place of each index among those."""
    # As an unsigned number, a negative index is too great.
    if len(indices) and indices.view(np.uint64).max() >= limit:
        raise StructureFault("a vertex has no label", "labels/buckets")
    distinct = np.empty(min(len(indices), limit), np.int64)
    places = np.empty(len(indices), np.int64)
    if limit <= _MARKS_PER_INDEX * len(indices):
        marks = np.zeros(limit // 64 + 1, np.int64)
        count = _by_marking(indices, marks, np.empty_like(marks), distinct, places)
    else:
        count = _by_hashing(indices, np.full(3 * len(indices), -1), distinct, places)
    return distinct[:count], places


@kernel
def _by_marking(
    indices: ReadOnly[Int64Array],
    marks: Int64Array,
    ranks: Int64Array,
    distinct: Int64Array,
    places: Int64Array,
) -> int:
    """The distinct indices come in ascending order, so their labels are read from front to back."""
    for index in indices:
        marks[index >> 6] |= 1 << (index & 63)
    count = 0
    for number in range(len(marks)):
        ranks[number] = count
        word = marks[number]
        for _ in range(popcount(word)):
            bit = trailing_zeros(word)
            distinct[count] = 64 * number + bit
            word ^= 1 << bit
            count += 1
    for i in range(len(indices)):
        number = indices[i] >> 6
        places[i] = ranks[number] + popcount(marks[number] & low_mask(indices[i]))
    return count


@kernel
def _by_hashing(
    indices: ReadOnly[Int64Array], slots: Int64Array, distinct: Int64Array, places: Int64Array
) -> int:
    """A slot holds a place in `distinct`, or -1."""
    count = 0
    for i in range(len(indices)):
        slot = scale(scramble(0, indices[i]), len(slots))
        while slots[slot] >= 0 and distinct[slots[slot]] != indices[i]:
            slot = slot + 1 if slot + 1 < len(slots) else 0
        if slots[slot] < 0:
            slots[slot] = count
            distinct[count] = indices[i]
            count += 1
        places[i] = slots[slot]
    return count
