"""Mutual pairs: strips in which each stored edge stands for itself and its reverse.

Pair p is stored from its larger end. That edge, which points *down*, has the structure's id number 2p, and
the one that points *up* has 2p + 1. So the same strips are opened twice, with those ids, and a list in either
direction is a walk down one of them and a walk up the other. The self-loops come between those, and have the
last ids.
"""

from __future__ import annotations

import numpy as np

from pastore.edges.lists import ListPart
from pastore.edges.mutual.layout import MutualLayout
from pastore.edges.mutual.loops import Loops
from pastore.edges.protocol import IN, OUT
from pastore.edges.strips.query import Strips
from pastore.native.types import (
    BoolArray,
    Int64Array,
)
from pastore.succinct.layout import PageSource


class MutualPairs:
    def __init__(self, layout: MutualLayout, pages: PageSource, first_id: int = 0) -> None:
        self.layout = layout
        self._first_id = first_id
        self.down = Strips(layout.pairs, pages, first_id, id_step=2)
        self._up = Strips(layout.pairs, pages, first_id + 1, id_step=2)
        self._loops: Loops | None = None
        if layout.loop_cells:
            first_loop = first_id + 2 * layout.pairs.edges
            self._loops = Loops(layout.loop_cells, layout.pairs.graph.num_vertices, pages, first_loop)

    def parts(self, direction: int) -> list[ListPart]:
        """For each side: the smaller neighbours, the vertex itself, and the larger."""
        parts = []
        for side, smaller, larger in ((OUT, self.down, self._up), (IN, self._up, self.down)):
            if direction & side:
                parts += smaller.parts(OUT)
                if self._loops:
                    parts.append(self._loops.part(side))
                parts += larger.parts(IN)
        return parts

    def contains(self, sources: Int64Array, targets: Int64Array) -> BoolArray:
        found = self.down.contains(np.maximum(sources, targets), np.minimum(sources, targets))
        same = sources == targets
        if self._loops and same.any():
            counts, _ = self._loops.find(sources[same])
            found[same] = counts > 0
        return found

    def find(
        self, sources: Int64Array, targets: Int64Array, skips: Int64Array
    ) -> tuple[Int64Array, Int64Array]:
        counts, ids = self.down.find(np.maximum(sources, targets), np.minimum(sources, targets), skips)
        # An edge that points up has the id after its reverse.
        ids += (ids >= 0) & (sources < targets)
        same = sources == targets
        if self._loops and same.any():
            counts[same], firsts = self._loops.find(sources[same])
            within = (skips[same] >= 0) & (skips[same] < counts[same])
            ids[same] = np.where(within, firsts + skips[same], -1)
        return counts, ids

    def ends(self, ids: Int64Array) -> tuple[Int64Array, Int64Array]:
        larger, smaller = np.empty((2, len(ids)), np.int64)
        up = (ids - self._first_id) & 1
        paired = ids - self._first_id < 2 * self.layout.pairs.edges
        larger[paired], smaller[paired] = self.down.ends((ids - up)[paired])
        if self._loops:
            owners = self._loops.owners(ids[~paired])
            larger[~paired] = owners
            smaller[~paired] = owners
        return np.where(up, smaller, larger), np.where(up, larger, smaller)

    def edges_before(self, slot: int) -> int:
        return slot

    def scan(self, section: int, start: int, sources: Int64Array, targets: Int64Array) -> int:
        count = len(sources)
        if self._loops and section == len(self.layout.pairs.strips):
            self._loops.scan(start, sources)
            targets[:] = sources
            return count
        # A scan that starts at an odd slot takes only the second edge of its first pair.
        odd = start & 1
        pairs = (odd + count + 1) // 2
        larger, smaller = np.empty((2, pairs), np.int64)
        self.down.scan(section, start // 2, larger, smaller)
        sources[odd::2] = larger[odd:]
        targets[odd::2] = smaller[odd:]
        ups = (odd + count) // 2
        sources[1 - odd :: 2] = smaller[:ups]
        targets[1 - odd :: 2] = larger[:ups]
        return count


open_structure = MutualPairs
