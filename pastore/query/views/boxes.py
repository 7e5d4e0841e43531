"""What a term says of where its edges' ends can be, in a form that the structures can search."""

from __future__ import annotations

import functools
import itertools
from typing import NamedTuple

from pastore.edges.rectangles import Rectangle
from pastore.query.conditions.needs import Leaf, folded
from pastore.query.conditions.terms import EndIn, Term
from pastore.query.conditions.vertex_sets import VertexSet

_MOST_BOXES = 32
"""Each box costs some searches, and a conjunction multiplies their number."""


class Box(NamedTuple):
    """The edges from a set of sources to a set of targets."""

    sources: VertexSet
    targets: VertexSet

    def __and__(self, other: Box) -> Box:
        return Box(_common(self.sources, other.sources), _common(self.targets, other.targets))

    @property
    def is_empty(self) -> bool:
        return not (len(self.sources) and len(self.targets))


def _common(first: VertexSet, second: VertexSet) -> VertexSet:
    """A set that lies within a range is given as it is, since a copy would take time and memory."""
    for inner, outer in ((first, second), (second, first)):
        if (
            outer.is_range
            and outer.bounds.start <= inner.bounds.start
            and inner.bounds.stop <= outer.bounds.stop
        ):
            return inner
    return first if first is second else first & second


class Cover(NamedTuple):
    """Boxes that between them have every edge that a term keeps. They may overlap, and none is empty."""

    boxes: list[Box]
    is_exact: bool
    """Whether the term keeps every edge in them."""

    @property
    def is_rectangles(self) -> bool:
        """Whether the term keeps just the edges in `rectangles`."""
        return self.is_exact and all(box.sources.is_range and box.targets.is_range for box in self.boxes)

    def rectangles(self) -> list[Rectangle]:
        """Rectangles that hold the boxes, and do not overlap."""
        found: list[Rectangle] = []
        for box in self.boxes:
            new = [Rectangle(box.sources.bounds, box.targets.bounds)]
            for old in found:
                new = [rest for each in new for rest in each.without(old)]
            found += new
        return found


def cover_of(term: Term, num_vertices: int) -> Cover:
    every = VertexSet(range(num_vertices))
    whole = Box(every, every)

    def of_leaf(leaf: Leaf) -> Cover:
        if not isinstance(leaf, EndIn):
            return Cover([whole], False)
        box = Box(leaf.vertices, every) if leaf.end == "source" else Box(every, leaf.vertices)
        return Cover([] if box.is_empty else [box], True)

    def joined(is_all: bool, covers: list[Cover]) -> Cover:
        if is_all:
            return functools.reduce(_both, covers, Cover([whole], True))
        boxes = [box for each in covers for box in each.boxes]
        if len(boxes) > _MOST_BOXES:
            return Cover([whole], False)
        return Cover(boxes, all(each.is_exact for each in covers))

    return folded(term, of_leaf, joined) if num_vertices else Cover([], True)


def _both(first: Cover, second: Cover) -> Cover:
    if len(first.boxes) * len(second.boxes) > _MOST_BOXES:
        return Cover(first.boxes, False)
    boxes = [one & other for one, other in itertools.product(first.boxes, second.boxes)]
    return Cover([box for box in boxes if not box.is_empty], first.is_exact and second.is_exact)
