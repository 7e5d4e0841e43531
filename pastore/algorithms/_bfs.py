"""Breadth-first search, a level at a time. Each level is read in the way that suits its size.

Narrow levels follow each other within one kernel, so a deep graph pays nothing for each. A wide one is shared
among the threads. If it has most of the vertices that are left, those look for a parent instead, as in
Beamer's direction-optimizing search; and without an index, one with many edges is a scan. Both of those read
edges that the search does not reach, so a search with a cutoff does neither.
"""

import math
import numbers
from collections.abc import Callable

import numpy as np

from pastore.algorithms._job import Job, Worker
from pastore.algorithms._reader import advance, begin, entries_of, reader_at, run_of
from pastore.api.graph import Graph
from pastore.api.types import IntArray, Vertex
from pastore.edges.protocol import IN, OUT
from pastore.native.jit import kernel
from pastore.native.own_memory import load_shared, store_shared
from pastore.native.pointers import pointer_to
from pastore.native.types import Int64Array

UNREACHED = -1
BARRED = -2
"""The distance of a vertex that a search must not enter."""
_WIDE_SHARE = 1 / 256
"""A level with over this share of the vertices is wide. The next is then found by a pass over them all."""
_LEAST_WIDE = 256
_SCAN_SHARE = 0.25
"""A level with over this share of the edges scans, which for each edge is about four times as quick."""


def bfs(g: Graph, source: Vertex, cutoff: float | None = None) -> IntArray:
    """The number of edges on a shortest path from `source` to each vertex, or -1 if there is no path.

    This is a breadth-first search along out-edges. It takes 16 bytes for each vertex, and as much again for
    each vertex of the level that it is reading.

    Args:
        g: The graph to search.
        source: The vertex to start from.
        cutoff: Give -1 for vertices that are more hops away. Only the lists of nearer ones are read.
    """
    job = Job(g)
    return job.run(_hops, job.index_of(source), checked_cutoff(cutoff))


def checked_cutoff(cutoff: float | None) -> float:
    """A user's cutoff as a float, which is infinite if there is none."""
    if cutoff is None:
        return math.inf
    if isinstance(cutoff, bool) or not isinstance(cutoff, numbers.Real):
        raise TypeError(f"cutoff must be a number, not {type(cutoff).__name__}")
    limit = float(cutoff)
    if not limit >= 0:
        raise ValueError(f"cutoff must be at least 0, not {cutoff}")
    return limit


def _hops(job: Job, source: int, cutoff: float) -> Int64Array:
    distances = np.full(job.size, UNREACHED, np.int64)
    Search(job, OUT, distances, job.size, cutoff).run(source)
    return distances


class Search:
    """One search along the lists of a direction, OUT or IN."""

    def __init__(
        self, job: Job, direction: int, distances: Int64Array, unreached: int, cutoff: float = math.inf
    ) -> None:
        """`unreached` of the `distances` are UNREACHED, which the search fills in. The others are BARRED."""
        self._job = job
        self._direction = direction
        self._distances = distances
        self._queue = np.empty(unreached, np.int64)
        """The vertices as they were reached."""
        self._most_hops = int(min(cutoff, job.size))
        self._may_read_all = cutoff == math.inf

    def run(self, source: int) -> Int64Array:
        """Search from an unreached vertex, and give those that it reaches."""
        distances = self._distances
        queue = self._queue
        distances[source] = 0
        queue[0] = source
        # The last level is `queue[start:end]`.
        start = 0
        end = 1
        reader = self._job.reader(self._direction)
        wide = max(int(self._job.size * _WIDE_SHARE), _LEAST_WIDE)
        while True:
            start, end = _narrow_levels(reader.address, distances, queue, start, end, wide, self._most_hops)
            if start == end or end == len(queue) or distances[queue[start]] == self._most_hops:
                return queue[:end]
            distance = int(distances[queue[start]]) + 1
            self._wide_level(start, end, distance)
            start = end
            end = _collect(distances, distance, queue, end)

    def _wide_level(self, start: int, end: int, distance: int) -> None:
        """Give `distance` to the unreached neighbours of a level. The queue after it is scratch."""
        job = self._job
        queue = self._queue
        frontier = queue[start:end]
        direction = self._direction
        backward = IN if direction == OUT else OUT
        step: Callable[[int, Int64Array, int, Int64Array], None] = _reach_out
        if self._may_read_all and job.has_index(backward) and len(frontier) > len(queue) - end:
            frontier = queue[end : _collect(self._distances, UNREACHED, queue, end)]
            direction = backward
            step = _look_back
        elif self._may_read_all and not job.has_index(direction) and self._share(frontier) > _SCAN_SHARE:
            self._scan_level(distance)
            return

        def new_worker() -> Worker:
            reader = job.reader(direction)
            return lambda vertices: step(reader.address, vertices, distance, self._distances)

        job.share(frontier, direction, new_worker)

    def _share(self, frontier: Int64Array) -> float:
        """A level's share of the edges. A view would have to read them, so it goes by the vertices."""
        job = self._job
        if not job.is_whole:
            return len(frontier) / job.size
        return int(job.adjacency(self._direction).degrees(frontier).sum()) / job.graph.num_edges

    def _scan_level(self, distance: int) -> None:
        """Find the vertices at `distance` by a pass over all the edges."""
        undirected = not self._job.directed
        for sources, targets, _ in self._job.edges():
            if undirected or self._direction == OUT:
                _cross_edges(sources, targets, distance, self._distances)
            if undirected or self._direction == IN:
                _cross_edges(targets, sources, distance, self._distances)


@kernel
def _narrow_levels(
    address: int, distances: Int64Array, queue: Int64Array, start: int, end: int, wide: int, most_hops: int
) -> tuple[int, int]:
    """Go on from the level `queue[start:end]`. Give the bounds of the first that is wide, empty or last."""
    reader = reader_at(address)
    entries = entries_of(reader)
    while 0 < end - start <= wide and end < len(queue) and distances[queue[start]] < most_hops:
        begin(reader, pointer_to(queue, start), end - start)
        distance = distances[queue[start]] + 1
        start = end
        while advance(reader):
            for at in range(reader.filled):
                vertex = entries[at]
                if distances[vertex] == UNREACHED:
                    distances[vertex] = distance
                    queue[end] = vertex
                    end += 1
    return start, end


@kernel
def _reach_out(address: int, frontier: Int64Array, distance: int, distances: Int64Array) -> None:
    """Give `distance` to the frontier's unreached neighbours. Threads that race all write the same value."""
    reader = reader_at(address)
    shared = pointer_to(distances, 0)
    entries = entries_of(reader)
    begin(reader, pointer_to(frontier, 0), len(frontier))
    while advance(reader):
        unreached = 0
        # This moves the unreached entries to the front. It has no branch, so its cache misses overlap.
        for at in range(reader.filled):
            entries[unreached] = entries[at]
            unreached += load_shared(shared, entries[at]) == UNREACHED
        for at in range(unreached):
            store_shared(shared, entries[at], distance)


@kernel
def _look_back(address: int, unreached: Int64Array, distance: int, distances: Int64Array) -> None:
    """Give `distance` to each unreached vertex that has an edge from the level before."""
    reader = reader_at(address)
    shared = pointer_to(distances, 0)
    entries = entries_of(reader)
    begin(reader, pointer_to(unreached, 0), len(unreached))
    while advance(reader):
        for number in range(reader.runs):
            row, start, stop = run_of(reader, number)
            for at in range(start, stop):
                if load_shared(shared, entries[at]) == distance - 1:
                    store_shared(shared, unreached[row], distance)
                    break


@kernel
def _cross_edges(sources: Int64Array, targets: Int64Array, distance: int, distances: Int64Array) -> None:
    for i in range(len(sources)):
        if distances[sources[i]] == distance - 1 and distances[targets[i]] == UNREACHED:
            distances[targets[i]] = distance


@kernel
def _collect(distances: Int64Array, distance: int, queue: Int64Array, end: int) -> int:
    """Append the vertices at a distance to `queue[:end]`, and give its new end."""
    for vertex in range(len(distances)):
        if end < len(queue):
            queue[end] = vertex
            end += distances[vertex] == distance
    return end
