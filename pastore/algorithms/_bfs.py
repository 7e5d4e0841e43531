"""Breadth-first search, a level at a time. Each level is read in the way that suits its size.

Narrow levels follow each other within one kernel, so a deep graph pays nothing for each. A wide one is shared
among the threads. If it has most of the vertices that are left, those look for a parent instead, as in
Beamer's direction-optimizing search; and without an index, one with many edges is a scan.
"""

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

_UNREACHED = -1
_WIDE_SHARE = 1 / 256
"""A level with over this share of the vertices is wide. The next is then found by a pass over them all."""
_LEAST_WIDE = 256
_SCAN_SHARE = 0.25
"""A level with over this share of the edges scans, which for each edge is about four times as quick."""


def bfs(g: Graph, source: Vertex) -> IntArray:
    """The number of edges on a shortest path from `source` to each vertex, or -1 if there is no path.

    This is a breadth-first search along out-edges. It takes 16 bytes for each vertex, and as much again for
    each vertex of the level that it is reading.

    Args:
        g: The graph to search.
        source: The vertex to start from.
    """
    job = Job(g)
    return job.run(_search, job.index_of(source))


def _search(job: Job, source: int) -> Int64Array:
    """The queue holds the vertices as they were reached. `queue[start:end]` is the last level."""
    distances = np.full(job.size, _UNREACHED, np.int64)
    queue = np.empty(job.size, np.int64)
    distances[source] = 0
    queue[0] = source
    start = 0
    end = 1
    reader = job.reader(OUT)
    wide = max(int(job.size * _WIDE_SHARE), _LEAST_WIDE)
    while True:
        start, end = _narrow_levels(reader.address, distances, queue, start, end, wide)
        if start == end or end == job.size:
            return distances
        distance = int(distances[queue[start]]) + 1
        _wide_level(job, queue, start, end, distance, distances)
        start = end
        end = _collect(distances, distance, queue, end)


def _wide_level(
    job: Job, queue: Int64Array, start: int, end: int, distance: int, distances: Int64Array
) -> None:
    """Give `distance` to the unreached neighbours of `queue[start:end]`. The rest of the queue is scratch."""
    frontier = queue[start:end]
    direction = OUT
    step: Callable[[int, Int64Array, int, Int64Array], None] = _reach_out
    if job.has_index(IN) and len(frontier) > job.size - end:
        frontier = queue[end : _collect(distances, _UNREACHED, queue, end)]
        direction = IN
        step = _look_back
    elif not job.has_index(OUT) and job.graph.out_degree(frontier).sum() > _SCAN_SHARE * job.graph.num_edges:
        _scan_level(job, distance, distances)
        return

    def new_worker() -> Worker:
        reader = job.reader(direction)
        return lambda vertices: step(reader.address, vertices, distance, distances)

    job.share(frontier, direction, new_worker)


def _scan_level(job: Job, distance: int, distances: Int64Array) -> None:
    """Find the vertices at `distance` by a pass over all the edges."""
    for sources, targets, _ in job.edges():
        _cross_edges(sources, targets, distance, distances)
        if not job.directed:
            _cross_edges(targets, sources, distance, distances)


@kernel
def _narrow_levels(
    address: int, distances: Int64Array, queue: Int64Array, start: int, end: int, wide: int
) -> tuple[int, int]:
    """Go on from the level `queue[start:end]`, and give the bounds of the first that is wide or empty."""
    reader = reader_at(address)
    entries = entries_of(reader)
    while 0 < end - start <= wide and end < len(queue):
        begin(reader, pointer_to(queue, start), end - start)
        distance = distances[queue[start]] + 1
        start = end
        while advance(reader):
            for at in range(reader.filled):
                vertex = entries[at]
                if distances[vertex] == _UNREACHED:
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
            unreached += load_shared(shared, entries[at]) == _UNREACHED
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
        if distances[sources[i]] == distance - 1 and distances[targets[i]] == _UNREACHED:
            distances[targets[i]] = distance


@kernel
def _collect(distances: Int64Array, distance: int, queue: Int64Array, end: int) -> int:
    """Append the vertices at a distance to `queue[:end]`, and give its new end."""
    for vertex in range(len(distances)):
        if end < len(queue):
            queue[end] = vertex
            end += distances[vertex] == distance
    return end
