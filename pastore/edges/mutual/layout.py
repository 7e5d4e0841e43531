"""Where the mutual pairs and the self-loops lie. They share their arrays with the one-way strips."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from pastore.edges.protocol import GraphFacts
from pastore.edges.strips import layout as strips
from pastore.succinct.layout import Allocator, DescriptionError, Extent, LevelLayout, checked, place_level

MAX_JOINT_STRIPS = 240
"""Of pairs and of one-way edges together, so that a merged list's cursor fits in a kernel's stack."""


class MutualLayout(NamedTuple):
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
        return [2 * pairs for pairs in self.pairs.sections] + [self.loops] * bool(self.loops)

    def extents(self, section: int) -> list[Extent]:
        if self.loop_cells and section == len(self.pairs.strips):
            return self.loop_cells.extents
        return self.pairs.extents(section)

    def levels(self) -> Iterator[tuple[str, LevelLayout]]:
        yield from ((f"mutual {name}", level) for name, level in self.pairs.levels())
        if self.loop_cells:
            yield "loops", self.loop_cells

    def report(self) -> dict[str, list[Any]]:
        report = self.pairs.report()
        others = [level | {"name": f"mutual {level['name']}"} for level in report["other_levels"]]
        return {
            "strips": [strip | {"edges": 2 * strip["edges"], "mutual": True} for strip in report["strips"]],
            "other_levels": others
            + ([{"name": "loops", **self.loop_cells.report()}] if self.loop_cells else []),
        }


def place(allocator: Allocator, description: Any, graph: GraphFacts) -> MutualLayout:
    if not graph.directed:
        raise DescriptionError("an undirected store has mutual pairs")
    pairs = strips.place(allocator, description, graph)
    loops = description["loops"]
    if loops is None:
        return MutualLayout(pairs, 0, None)
    count = checked(loops["edges"], "the number of loops", 1)
    return MutualLayout(
        pairs, count, place_level(allocator, "cells", loops["cells"], graph.num_vertices + 1 + count)
    )
