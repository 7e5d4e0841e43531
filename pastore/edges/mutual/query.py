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
from pastore.succinct.layout import PageSource


class MutualPairs:
    def __init__(self, layout: MutualLayout, pages: PageSource, first_id: int = 0) -> None:
        self.layout = layout
        self._first_id = first_id
        self.down, self._up = (Strips(layout.pairs, pages, first_id + side, id_step=2) for side in (0, 1))
        self._loops = layout.loop_cells and Loops(
            layout.loop_cells, layout.pairs.graph.num_vertices, pages, first_id + 2 * layout.pairs.edges
        )

    def parts(self, direction: int) -> list[ListPart]:
        """For each side: the smaller neighbours, the vertex itself, and the larger."""
        parts = []
        for side, smaller, larger in ((OUT, self.down, self._up), (IN, self._up, self.down)):
            if direction & side:
                parts += (
                    smaller.parts(OUT) + ([self._loops.part(side)] if self._loops else []) + larger.parts(IN)
                )
        return parts

    def contains(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        found = self.down.contains(np.maximum(sources, targets), np.minimum(sources, targets))
        if self._loops and (same := sources == targets).any():
            found[same] = self._loops.find(sources[same])[0] > 0
        return found

    def find(
        self, sources: np.ndarray, targets: np.ndarray, skips: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        counts, ids = self.down.find(np.maximum(sources, targets), np.minimum(sources, targets), skips)
        ids += (ids >= 0) & (sources < targets)
        if self._loops and (same := sources == targets).any():
            counts[same], firsts = self._loops.find(sources[same])
            ids[same] = np.where((skips[same] >= 0) & (skips[same] < counts[same]), firsts + skips[same], -1)
        return counts, ids

    def ends(self, ids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        larger, smaller = np.empty((2, len(ids)), np.int64)
        up = (ids - self._first_id) & 1
        paired = ids - self._first_id < 2 * self.layout.pairs.edges
        larger[paired], smaller[paired] = self.down.ends((ids - up)[paired])
        if self._loops:
            larger[~paired] = smaller[~paired] = self._loops.owners(ids[~paired])
        return np.where(up, smaller, larger), np.where(up, larger, smaller)

    def edges_before(self, slot: int) -> int:
        return slot

    def scan(self, section: int, start: int, sources: np.ndarray, targets: np.ndarray) -> int:
        odd = start & 1
        count = len(sources)
        if self._loops and section == len(self.layout.pairs.strips):
            self._loops.scan(start, sources)
            targets[:] = sources
            return count
        larger, smaller = np.empty((2, (odd + count + 1) // 2), np.int64)
        self.down.scan(section, start // 2, larger, smaller)
        downs = slice(odd, (odd + count + 1) // 2)
        ups = slice((odd + count) // 2)
        sources[odd::2], targets[odd::2] = larger[downs], smaller[downs]
        sources[1 - odd :: 2], targets[1 - odd :: 2] = smaller[ups], larger[ups]
        return count


open_structure = MutualPairs
