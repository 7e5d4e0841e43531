"""Where the mutual pairs and the self-loops lie. They share their arrays with the one-way strips."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from pastore.edges.descriptions import MutualDescription
from pastore.edges.protocol import GraphFacts
from pastore.edges.strips import layout as strips
from pastore.succinct.layout import Allocator, DescriptionError, Extent, LevelLayout, checked, place_level

MAX_JOINT_STRIPS = 240
"""The most strips of pairs and one-way edges together, so that a merged list's cursor fits in a stack."""


class MutualLayout(NamedTuple):
    """The `StructureLayout` of the mutual pairs and the self-loops."""

    pairs: strips.StripsLayout
    """Each pair as its edge from the larger end."""
    loops: int
    loop_cells: LevelLayout | None

    @property
    def kind(self) -> str:
        return "mutual"

    @property
    def edges(self) -> int:
        return sum(self.sections)

    @property
    def sections(self) -> list[int]:
        """One for each strip, and then one for the loops if there are any."""
        sections = [2 * pairs for pairs in self.pairs.sections]
        if self.loops:
            sections.append(self.loops)
        return sections

    def extents(self, section: int) -> list[Extent]:
        if self.loop_cells and section == len(self.pairs.strips):
            return self.loop_cells.extents
        return self.pairs.extents(section)

    def levels(self) -> Iterator[tuple[str, LevelLayout]]:
        yield from ((f"mutual {name}", level) for name, level in self.pairs.levels())
        if self.loop_cells:
            yield "loops", self.loop_cells

    def report(self) -> dict[str, list[dict[str, object]]]:
        # A strip of pairs holds two edges for each one that it stores.
        of_strips = [
            strip.report() | {"edges": 2 * strip.edges, "mutual": True} for strip in self.pairs.strips
        ]
        others: list[dict[str, object]] = []
        if self.pairs.popularity:
            others.append({"name": "mutual popularity", **self.pairs.popularity.report()})
        if self.loop_cells:
            others.append({"name": "loops", **self.loop_cells.report()})
        return {"strips": of_strips, "other_levels": others}


def place(allocator: Allocator, description: MutualDescription, graph: GraphFacts) -> MutualLayout:
    if not graph.directed:
        raise DescriptionError("an undirected store has mutual pairs")
    pairs = strips.place(allocator, description, graph)
    loops = description["loops"]
    if loops is None:
        return MutualLayout(pairs, 0, None)
    count = checked(loops["edges"], "the number of loops", 1)
    cells = place_level(allocator, "cells", loops["cells"], graph.num_vertices + 1 + count)
    return MutualLayout(pairs, count, cells)
