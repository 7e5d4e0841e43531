"""The mutual pairs' edges in a rectangle.

The edges that point down are the strips' own in the rectangle, and those that point up are the reverses of
the strips' in its transpose. The loops are those of the vertices that are both sources and targets.
"""

from __future__ import annotations

import numpy as np

from pastore.edges.mutual.loops import Loops
from pastore.edges.mutual.query import MutualPairs
from pastore.edges.rectangles import Rectangle, overlap, shifted
from pastore.edges.strips.ranges import StripRanges
from pastore.native.types import Int64Array
from pastore.succinct.layout import PageSource


def _pairs_down(slots: range) -> range:
    """The pairs whose first edge is in some slots."""
    return range((slots.start + 1) // 2, (slots.stop + 1) // 2)


def _pairs_up(slots: range) -> range:
    """The pairs whose second edge is in some slots."""
    return range(slots.start // 2, slots.stop // 2)


class MutualRanges:
    def __init__(self, structure: MutualPairs, pages: PageSource, first_id: int) -> None:
        layout = structure.layout
        self._first_id = first_id
        self._pairs = StripRanges(structure.down)
        self._loop_slots = range(2 * layout.pairs.edges, layout.edges)
        self._loops: Loops | None = None
        if layout.loop_cells:
            # These loops are numbered by their slots.
            self._loops = Loops(
                layout.loop_cells, layout.pairs.graph.num_vertices, pages, self._loop_slots.start
            )

    def _slots_of_loops(self, rectangle: Rectangle, slots: range) -> range:
        owners = overlap(rectangle.sources, rectangle.targets)
        if not (self._loops and owners and overlap(slots, self._loop_slots)):
            return range(0)
        counts, firsts = self._loops.find(np.array([owners[0], owners[-1]]))
        return overlap(slots, range(firsts[0], firsts[1] + counts[1]))

    def slots_of(self, rectangle: Rectangle) -> list[range]:
        pairs = self._pairs.slots_of(rectangle) + self._pairs.slots_of(rectangle.transposed)
        runs = [range(2 * run.start, 2 * run.stop) for run in pairs]
        return [*runs, self._slots_of_loops(rectangle, self._loop_slots)]

    def count(self, rectangle: Rectangle, slots: range) -> int:
        down = self._pairs.count(rectangle, _pairs_down(slots))
        up = self._pairs.count(rectangle.transposed, _pairs_up(slots))
        return down + up + len(self._slots_of_loops(rectangle, slots))

    def ids(self, rectangle: Rectangle, slots: range) -> Int64Array:
        down = self._pairs.ids(rectangle, _pairs_down(slots))
        up = self._pairs.ids(rectangle.transposed, _pairs_up(slots)) + 1
        loops = shifted(self._slots_of_loops(rectangle, slots), self._first_id)
        return np.concatenate([down, up, np.arange(loops.start, loops.stop)])

    work = count


open_ranges = MutualRanges
