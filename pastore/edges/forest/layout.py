"""Where the forest lies."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from pastore.edges.descriptions import ForestDescription
from pastore.edges.protocol import GraphFacts
from pastore.succinct.layout import (
    Allocator,
    Extent,
    LevelLayout,
    ParenthesesLayout,
    checked,
    place_level,
    place_parentheses,
)


class ForestLayout(NamedTuple):
    """The `StructureLayout` of an unlabelled store's spanning forest."""

    roots: int
    parentheses: ParenthesesLayout
    directions: LevelLayout | None
    """A bit for each vertex, set if its link comes from its parent. None if no link does."""

    @property
    def kind(self) -> str:
        return "forest"

    @property
    def edges(self) -> int:
        return self.parentheses.nodes - self.roots

    @property
    def sections(self) -> list[int]:
        """A vertex's slot holds its link to its parent, so a root's is empty."""
        return [self.parentheses.nodes]

    def extents(self, section: int) -> list[Extent]:
        levels = [extent for _, level in self.levels() for extent in level.extents]
        return [*levels, self.parentheses.leaves, self.parentheses.inner]

    def levels(self) -> Iterator[tuple[str, LevelLayout]]:
        yield "parentheses", self.parentheses.bits
        if self.directions:
            yield "directions", self.directions

    def report(self) -> dict[str, list[dict[str, object]]]:
        return {"other_levels": [{"name": name, **level.report()} for name, level in self.levels()]}


def place(allocator: Allocator, description: ForestDescription, graph: GraphFacts) -> ForestLayout:
    nodes = graph.num_vertices
    directions = description["directions"]
    return ForestLayout(
        roots=checked(description["roots"], "the number of roots", 1, nodes),
        parentheses=place_parentheses(allocator, "parentheses", description["parentheses"], nodes),
        directions=None if directions is None else place_level(allocator, "directions", directions, nodes),
    )
