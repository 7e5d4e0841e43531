"""A set of unordered pairs of vertices, against which lists are tested."""

from __future__ import annotations

import numpy as np

from pastore.native.bits import pick
from pastore.native.jit import inlined, kernel
from pastore.native.pointers import pointer_to
from pastore.native.types import BoolArray, Int64Array, Words


class Pairs:
    """Each pair is held both ways round, in ascending order. So a vertex's partners lie together."""

    def __init__(self, firsts: Int64Array, seconds: Int64Array) -> None:
        ends = np.concatenate([firsts, seconds], dtype=np.int64)
        partners = np.concatenate([seconds, firsts], dtype=np.int64)
        order = np.lexsort([partners, ends])
        self._ends = ends[order]
        self._partners = partners[order]

    def have(self, vertices: Int64Array) -> BoolArray:
        """Whether each vertex is in some pair."""
        starts, stops = self._runs(vertices)
        return starts < stops

    def unpaired(self, owners: Int64Array, offsets: Int64Array, neighbours: Int64Array) -> BoolArray:
        """For each entry of the owners' lists, whether it and its owner are not a pair."""
        is_unpaired = np.ones(len(neighbours), np.bool_)
        starts, stops = self._runs(owners)
        _test_lists(self._partners, starts, stops, offsets, neighbours, is_unpaired)
        return is_unpaired

    def _runs(self, vertices: Int64Array) -> tuple[Int64Array, Int64Array]:
        """Where each vertex's partners start and stop."""
        starts, stops = np.empty((2, len(vertices)), np.int64)
        _find_runs(self._ends, np.array(vertices), starts, stops)
        return starts, stops


@inlined
def _count_below(ascending: Words, count: int, limit: int) -> int:
    """A binary search with no branch on the values."""
    low = 0
    while count > 1:
        half = count >> 1
        low += pick(ascending[low + half - 1] < limit, half, 0)
        count -= half
    return low + (count > 0 and ascending[low] < limit)


@kernel
def _find_runs(ends: Int64Array, vertices: Int64Array, starts: Int64Array, stops: Int64Array) -> None:
    for row in range(len(vertices)):
        start = _count_below(pointer_to(ends, 0), len(ends), vertices[row])
        starts[row] = start
        stops[row] = start
        if start < len(ends) and ends[start] == vertices[row]:
            stops[row] += _count_below(pointer_to(ends, start), len(ends) - start, vertices[row] + 1)


@kernel
def _test_lists(
    partners: Int64Array,
    starts: Int64Array,
    stops: Int64Array,
    offsets: Int64Array,
    neighbours: Int64Array,
    is_unpaired: BoolArray,
) -> None:
    for row in range(len(starts)):
        own = pointer_to(partners, starts[row])
        count = stops[row] - starts[row]
        if count:
            for i in range(offsets[row], offsets[row + 1]):
                # The last partner is left out of the search, so the place that it gives is a partner's.
                is_unpaired[i] = own[_count_below(own, count - 1, neighbours[i])] != neighbours[i]
