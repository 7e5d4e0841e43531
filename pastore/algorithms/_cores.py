"""Core numbers, by peeling a level at a time.

Each level starts with a pass over the vertices that are left. A vertex is left for no more levels than it has
edges, so those passes together take linear time.
"""

import numpy as np

from pastore.algorithms._job import Job, Worker
from pastore.algorithms._peeling import Peeling
from pastore.algorithms._reader import advance, begin, entries_of, reader_at, run_of
from pastore.api.graph import Graph
from pastore.api.types import IntArray
from pastore.edges.protocol import BOTH
from pastore.native.jit import kernel
from pastore.native.pointers import pointer_to
from pastore.native.types import Int64Array


def core_numbers(g: Graph) -> IntArray:
    """Each vertex's core number: the greatest k for which it is in a subgraph with no degree below k.

    Degrees are those of `g.degree`, without self-loops. So in-edges and out-edges both count, and so does
    each parallel edge. It takes up to 40 bytes for each vertex.

    Args:
        g: The graph to measure.
    """
    return Job(g).run(_core_numbers)


def _core_numbers(job: Job) -> Int64Array:
    """Peeling lowers no degree below the level, so each ends as its vertex's core number."""
    degrees = _degrees_without_loops(job)
    peeling = Peeling(job)
    left = np.arange(job.size, dtype=np.int64)
    count, level = _keep_above(-1, degrees, left)
    while count:
        left = left[:count]
        peeling.remove(left[degrees[left] == level], BOTH, degrees, level)
        count, level = _keep_above(level, degrees, left)
    return degrees


def _degrees_without_loops(job: Job) -> Int64Array:
    degrees = np.zeros(job.size, np.int64)

    def new_worker() -> Worker:
        reader = job.reader(BOTH)
        return lambda vertices: _count_lists(reader.address, vertices, degrees)

    if job.has_index(BOTH):
        job.share(range(job.size), BOTH, new_worker)
    else:
        for sources, targets, _ in job.edges():
            _count_edges(sources, targets, degrees)
    return degrees


@kernel
def _count_lists(address: int, vertices: Int64Array, degrees: Int64Array) -> None:
    reader = reader_at(address)
    entries = entries_of(reader)
    begin(reader, pointer_to(vertices, 0), len(vertices))
    while advance(reader):
        for number in range(reader.runs):
            row, start, stop = run_of(reader, number)
            vertex = vertices[row]
            others = 0
            for at in range(start, stop):
                others += entries[at] != vertex
            degrees[vertex] += others


@kernel
def _count_edges(sources: Int64Array, targets: Int64Array, degrees: Int64Array) -> None:
    for i in range(len(sources)):
        if sources[i] != targets[i]:
            degrees[sources[i]] += 1
            degrees[targets[i]] += 1


@kernel
def _keep_above(level: int, degrees: Int64Array, vertices: Int64Array) -> tuple[int, int]:
    """Move the vertices of a degree above `level` to the front. Gives their number and their least degree."""
    count = 0
    least = 1 << 62
    for vertex in vertices:
        if degrees[vertex] > level:
            least = min(least, degrees[vertex])
            vertices[count] = vertex
            count += 1
    return count, least
