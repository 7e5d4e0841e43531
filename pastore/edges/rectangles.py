"""What the engine asks of a structure about the edges from a range of sources to a range of targets.

Each kind's folder has `ranges.open_ranges(structure, pages, first_id)`, which gives its `EdgeRanges`. Only
views ask, so no other query loads those modules.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, NamedTuple, Protocol

if TYPE_CHECKING:
    from pastore.edges.protocol import EdgeStructure
    from pastore.native.types import Int64Array
    from pastore.succinct.layout import PageSource


def overlap(first: range, second: range) -> range:
    start = max(first.start, second.start)
    return range(start, max(start, min(first.stop, second.stop)))


def shifted(numbers: range, by: int) -> range:
    return range(numbers.start + by, numbers.stop + by)


class Rectangle(NamedTuple):
    """A part of the adjacency matrix."""

    sources: range
    targets: range

    @property
    def is_empty(self) -> bool:
        return not (self.sources and self.targets)

    @property
    def transposed(self) -> Rectangle:
        return Rectangle(self.targets, self.sources)

    def without(self, other: Rectangle) -> list[Rectangle]:
        """Up to four rectangles, which do not overlap."""
        common = Rectangle(overlap(self.sources, other.sources), overlap(self.targets, other.targets))
        if common.is_empty:
            return [self]
        around = [
            Rectangle(range(self.sources.start, common.sources.start), self.targets),
            Rectangle(range(common.sources.stop, self.sources.stop), self.targets),
            Rectangle(common.sources, range(self.targets.start, common.targets.start)),
            Rectangle(common.sources, range(common.targets.stop, self.targets.stop)),
        ]
        return [each for each in around if not each.is_empty]


class EdgeRanges(Protocol):
    """Any thread may call it. A rectangle is not empty, and lies within the vertices.

    Slots are the structure's own, counted through all its sections.
    """

    def slots_of(self, rectangle: Rectangle) -> list[range]:
        """Runs of slots outside which it has no edge in the rectangle. They may overlap, or be empty."""
        ...

    def count(self, rectangle: Rectangle, slots: range) -> int:
        """How many of the edges in some slots are in the rectangle."""
        ...

    def ids(self, rectangle: Rectangle, slots: range) -> Int64Array:
        """The ids of the edges that `count` counts, in any order."""
        ...

    def work(self, rectangle: Rectangle, slots: range) -> int:
        """How many edges `ids` would go through. It is quick, and at least `count`."""
        ...


def open_ranges(structure: EdgeStructure, pages: PageSource, first_id: int) -> EdgeRanges:
    module = importlib.import_module(f"pastore.edges.{structure.layout.kind}.ranges")
    return module.open_ranges(structure, pages, first_id)
