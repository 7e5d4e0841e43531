"""One pass over the edges that tells the planner what it needs."""

from __future__ import annotations

import functools

import numpy as np

from pastore.edges.plan import HISTOGRAM_BITS, Targets
from pastore.external.context import Context, steps_of
from pastore.external.spill import EdgeSpill
from pastore.native.bits import scramble, wrapping_add
from pastore.native.jit import kernel
from pastore.native.pointers import pointer_to


class Survey:
    def __init__(self, edges: EdgeSpill, num_vertices: int) -> None:
        self.targets = Targets.empty(num_vertices, HISTOGRAM_BITS)
        self._edges = len(edges)
        self.descending = self.loops = self._source_hashes = 0
        for counts, descending, loops, hashes in edges.map(
            "planning", functools.partial(_survey, num_vertices)
        ):
            self.targets.counts[:] += counts
            self.descending += descending
            self.loops += loops
            self._source_hashes += hashes

    def out_regular(self, context: Context) -> int | None:
        """M, if every vertex but 0 has M edges, all to smaller indices.

        It compares sums of hashes, which takes no count for each vertex, and is for display only.
        """
        vertices = self.targets.vertices
        if not self._edges or self.descending != self._edges or self._edges % (vertices - 1):
            return None
        degree = self._edges // (vertices - 1)
        hashes = sum(context.run(_sum_hashes, context.cut(vertices - 1)))
        return None if (self._source_hashes - degree * hashes) % (1 << 64) else degree


def _survey(vertices: int, part: EdgeSpill, context: Context) -> tuple[np.ndarray, int, int, int]:
    targets = Targets.empty(vertices, HISTOGRAM_BITS)
    found = [(0, 0, 0), *(_count(*ends, targets.shift, targets.counts) for ends in part.chunks())]
    descending, loops, hashes = map(sum, zip(*found))
    return targets.counts, descending, loops, hashes


def _sum_hashes(before: range, context: Context) -> int:
    """Those of the vertices that follow these."""
    return sum(_hash_sum(start + 1, stop + 1) for start, stop in steps_of(before))


@kernel
def _count(sources: np.ndarray, targets: np.ndarray, shift: int, bins: np.ndarray) -> tuple[int, int, int]:
    counts = pointer_to(bins, 0)
    descending = 0
    loops = 0
    hashes = 0
    for i in range(len(sources)):
        counts[targets[i] >> shift] += 1
        descending += sources[i] > targets[i]
        loops += sources[i] == targets[i]
        hashes = wrapping_add(hashes, scramble(0, sources[i]))
    return descending, loops, hashes


@kernel
def _hash_sum(start: int, stop: int) -> int:
    hashes = 0
    for vertex in range(start, stop):
        hashes = wrapping_add(hashes, scramble(0, vertex))
    return hashes
