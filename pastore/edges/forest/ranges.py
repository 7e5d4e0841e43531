"""The forest's links in a rectangle.

Parentheses have no rank by parent, so the links are read and tested. Those that point one way have their
children in one of the rectangle's ranges and their parents in the other. They are read from the children's
slots, or from the parents' lists if that is less work.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pastore.edges.forest.query import Forest
from pastore.edges.lists import JoinedLists, Located
from pastore.edges.protocol import IN, OUT
from pastore.edges.rectangles import Rectangle, overlap
from pastore.edges.slots import scan_with_ids
from pastore.native.types import BoolArray, Int64Array
from pastore.succinct.encoding import offsets_of
from pastore.succinct.layout import PageSource

_STEP = 1 << 18
"""The most links that are in memory at once."""
_FEW_PARENTS = 1 << 10
"""So many lists are quickly located, only to see whether they are short."""


class _Way(NamedTuple):
    """The links that point one way."""

    children: range
    parents: range
    side: int
    """The direction of the parents' lists that have those children."""


def _within(values: Int64Array, bounds: range) -> BoolArray:
    return (bounds.start <= values) & (values < bounds.stop)


class ForestRanges:
    def __init__(self, structure: Forest, pages: PageSource, first_id: int) -> None:
        self._forest = structure
        self._first_id = first_id
        self._slots = range(structure.layout.parentheses.nodes)
        self._lists = {side: JoinedLists(structure.parts(side)) for side in (OUT, IN)}

    def _ways(self, rectangle: Rectangle, slots: range) -> Iterator[_Way]:
        ways = [_Way(rectangle.sources, rectangle.targets, IN)]
        if self._forest.layout.directions:
            ways.append(_Way(rectangle.targets, rectangle.sources, OUT))
        for children, parents, side in ways:
            # In preorder, a child follows its parent.
            children = overlap(children, range(max(slots.start, parents.start + 1), slots.stop))
            if children:
                yield _Way(children, overlap(parents, range(children[-1])), side)

    def _short_lists(self, way: _Way) -> Located | None:
        """The parents' lists, if they are less to read than the children's slots."""
        if len(way.parents) > min(len(way.children), _FEW_PARENTS):
            return None
        located = self._lists[way.side].locate(np.arange(way.parents.start, way.parents.stop))
        return located if located.sizes.sum() < min(len(way.children), _STEP) else None

    def _from_lists(self, way: _Way, located: Located) -> Int64Array:
        sizes = located.sizes
        offsets = offsets_of(sizes)
        rows = np.arange(len(sizes))
        neighbours, ids = np.empty((2, offsets[-1]), np.int64)
        stretches = np.stack([rows, np.zeros_like(rows), sizes, offsets[:-1]], axis=1)
        self._lists[way.side].decode(located, stretches, neighbours, ids)
        # A list may have its vertex's own parent too.
        is_child = neighbours > np.repeat(rows + way.parents.start, sizes)
        return ids[is_child & _within(neighbours, way.children)]

    def _from_slots(self, way: _Way, slots: range) -> Int64Array:
        sources, targets, ids = scan_with_ids(self._forest, self._first_id, 0, 0, slots)
        children, parents = (sources, targets) if way.side == IN else (targets, sources)
        return np.flatnonzero((parents < children) & _within(parents, way.parents)) + ids.start

    def _pieces(self, rectangle: Rectangle, slots: range) -> Iterator[Int64Array]:
        for way in self._ways(rectangle, slots):
            if located := self._short_lists(way):
                yield self._from_lists(way, located)
                continue
            for start in range(0, len(way.children), _STEP):
                yield self._from_slots(way, way.children[start : start + _STEP])

    def slots_of(self, rectangle: Rectangle) -> list[range]:
        return [way.children for way in self._ways(rectangle, self._slots)]

    def count(self, rectangle: Rectangle, slots: range) -> int:
        return sum(map(len, self._pieces(rectangle, slots)))

    def ids(self, rectangle: Rectangle, slots: range) -> Int64Array:
        return np.concatenate([np.empty(0, np.int64), *self._pieces(rectangle, slots)])

    def work(self, rectangle: Rectangle, slots: range) -> int:
        total = 0
        for way in self._ways(rectangle, slots):
            located = self._short_lists(way)
            total += int(located.sizes.sum()) if located else len(way.children)
        return total


open_ranges = ForestRanges
