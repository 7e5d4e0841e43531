"""One pass over the edges that tells the planner what it needs."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from pastore.edges.plan import HISTOGRAM_BITS, Targets
from pastore.external.context import Context, steps_of
from pastore.external.spill import EdgeSpill
from pastore.native.bits import scramble, wrapping_add
from pastore.native.jit import kernel
from pastore.native.pointers import pointer_to
from pastore.native.types import Int64Array


class _PartSurvey(NamedTuple):
    counts: np.ndarray
    descending: int
    loops: int
    source_hashes: int


class Survey:
    """A histogram of the targets, and how many edges are self-loops or go down to a smaller index."""

    def __init__(self, edges: EdgeSpill, num_vertices: int) -> None:
        self.targets = Targets.empty(num_vertices, HISTOGRAM_BITS)
        self._edges = len(edges)
        parts = edges.map("planning", functools.partial(_survey, num_vertices))
        for part in parts:
            self.targets.counts[:] += part.counts
        self.descending = sum(part.descending for part in parts)
        self.loops = sum(part.loops for part in parts)
        self._source_hashes = sum(part.source_hashes for part in parts)

    def out_regular(self, context: Context) -> int | None:
        """M, if every vertex but 0 has M edges, all to smaller indices.

        It compares sums of hashes, which takes no count for each vertex, and is for display only.
        """
        vertices = self.targets.vertices
        if not self._edges or self.descending != self._edges or self._edges % (vertices - 1):
            return None
        degree = self._edges // (vertices - 1)
        hashes = sum(context.run(_sum_hashes, context.cut(vertices - 1)))
        sums_agree = (self._source_hashes - degree * hashes) % (1 << 64) == 0
        return degree if sums_agree else None


def _survey(vertices: int, part: EdgeSpill, context: Context) -> _PartSurvey:
    targets = Targets.empty(vertices, HISTOGRAM_BITS)
    found = [(0, 0, 0), *(_count(*ends, targets.shift, targets.counts) for ends in part.chunks())]
    descending, loops, hashes = map(sum, zip(*found))
    return _PartSurvey(targets.counts, descending, loops, hashes)


def _sum_hashes(before: range, context: Context) -> int:
    """The sum of the hashes of vertex `v + 1`, for each `v` in a range."""
    return sum(_hash_sum(start + 1, stop + 1) for start, stop in steps_of(before))


@kernel
def _count(sources: Int64Array, targets: Int64Array, shift: int, bins: Int64Array) -> tuple[int, int, int]:
    """Add the targets to `bins`. Gives the edges down, the self-loops and the sum of the sources' hashes."""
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
