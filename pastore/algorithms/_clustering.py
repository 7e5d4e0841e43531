"""Local clustering coefficients, by Chiba and Nishizeki's listing of triangles.

Each vertex marks its neighbours, and reads the lists of those that have a smaller degree. So a pair of
neighbours costs the shorter of its two lists, and a hub's list is read only by itself and by larger hubs.
Each marked vertex in such a list has the pair among its own neighbours, and is credited with the pair's
edges.
"""

import numpy as np

from pastore.algorithms._job import Job, Worker
from pastore.algorithms._reader import ReaderState, advance, begin, ends_list, entries_of, reader_at, run_of
from pastore.api.graph import Graph
from pastore.api.types import FloatArray
from pastore.edges.protocol import BOTH, IN, OUT
from pastore.native.jit import inlined, kernel
from pastore.native.own_memory import fetch_add
from pastore.native.pointers import pointer_to
from pastore.native.types import Bytes, Float64Array, Int64Array, Matrix, UInt8Array, Words

_CREDITED = 4
"""A vertex's mark holds the directions of its edges to the present vertex, and this bit beside them.

The bit is set while a list that has already credited the vertex is read, so that parallel edges count once.
"""


def clustering(g: Graph) -> FloatArray:
    """Each vertex's local clustering coefficient: the share of the pairs of its neighbours that are edges.

    This is LCC of LDBC Graphalytics. Neighbours are those in either direction. Pairs are ordered, and an
    undirected edge joins its pair in both orders. Self-loops are ignored, and parallel edges count once. A
    vertex with fewer than two neighbours gets 0. It takes 24 bytes for each vertex, and one more for each
    vertex and thread.

    Args:
        g: The graph to measure.
    """
    return Job(g).run(_coefficients)


def _coefficients(job: Job) -> FloatArray:
    """A vertex's *links* are the edges among its neighbours, and its *pairs* the most there could be."""
    degrees = np.zeros(job.size, np.int64)
    job.write_degrees(BOTH, degrees)
    links = np.zeros(job.size, np.int64)
    pairs = np.empty(job.size)

    def new_worker() -> Worker:
        directions = (OUT, IN, BOTH) if job.directed else (BOTH,)
        readers = [job.reader(direction) for direction in directions]
        marks = np.zeros(job.size, np.uint8)
        lists = np.empty((2, job.size + 1), np.int64)

        def count(vertices: Int64Array) -> None:
            # Naming the readers here keeps their memory alive.
            addresses = np.array([reader.address for reader in readers])
            _count_links(addresses, vertices, degrees, marks, lists, links, pairs)

        return count

    job.share(range(job.size), BOTH, new_worker)
    return np.divide(links, pairs, out=pairs, where=pairs > 0)


@inlined
def _mark(
    reader: ReaderState, vertex: Words, direction: int, marks: Bytes, neighbours: Words, count: int
) -> int:
    """Mark the list of `vertex[0]`. Append the newly marked to `count` neighbours, and count them all."""
    entries = entries_of(reader)
    begin(reader, vertex, 1)
    while advance(reader):
        for at in range(reader.filled):
            if entries[at] != vertex[0]:
                neighbours[count] = entries[at]
                count += marks[entries[at]] == 0
                marks[entries[at]] |= direction
    return count


@inlined
def _smaller_first(vertex: int, neighbours: Words, count: int, degrees: Words) -> int:
    """Move the neighbours of a smaller degree to the front, and give their number. The index breaks a tie."""
    smaller = 0
    for i in range(count):
        other = neighbours[i]
        neighbours[i] = neighbours[smaller]
        neighbours[smaller] = other
        wins_tie = (degrees[other] == degrees[vertex]) & (other < vertex)
        smaller += (degrees[other] < degrees[vertex]) | wins_tie
    return smaller


@inlined
def _credit(
    reader: ReaderState, smaller: Words, count: int, marks: Bytes, common: Words, links: Words
) -> None:
    """Read the lists of `count` marked vertices, and credit the marked vertices in them."""
    entries = entries_of(reader)
    found = 0
    begin(reader, smaller, count)
    while advance(reader):
        for number in range(reader.runs):
            row, start, stop = run_of(reader, number)
            for at in range(start, stop):
                other = entries[at]
                if 0 < marks[other] < _CREDITED and other != smaller[row]:
                    marks[other] |= _CREDITED
                    common[found] = other
                    found += 1
            if ends_list(reader, number):
                pair_edges = 1 + (marks[smaller[row]] == BOTH)
                for i in range(found):
                    marks[common[i]] &= BOTH
                    fetch_add(links, common[i], pair_edges)
                found = 0


@kernel
def _count_links(
    readers: Int64Array,
    vertices: Int64Array,
    degrees: Int64Array,
    all_marks: UInt8Array,
    lists: Matrix[Int64Array],
    links: Int64Array,
    pairs: Float64Array,
) -> None:
    """Write the pairs of some vertices, and add the links that their edges give to other vertices.

    `readers` are of OUT, IN and BOTH, or of BOTH alone if the graph is undirected. `lists` is scratch.
    """
    marks = pointer_to(all_marks, 0)
    neighbours = pointer_to(lists, 0)
    common = pointer_to(lists, lists.shape[1])
    both_ways = reader_at(readers[len(readers) - 1])
    for row in range(len(vertices)):
        vertex = vertices[row]
        asked = pointer_to(vertices, row)
        count = 0
        for side in range(max(len(readers) - 1, 1)):
            direction = BOTH if len(readers) == 1 else OUT + side
            count = _mark(reader_at(readers[side]), asked, direction, marks, neighbours, count)
        pairs[vertex] = float(count) * max(count - 1, 0)
        smaller = _smaller_first(vertex, neighbours, count, pointer_to(degrees, 0)) if count > 1 else 0
        _credit(both_ways, neighbours, smaller, marks, common, pointer_to(links, 0))
        for i in range(count):
            marks[neighbours[i]] = 0
