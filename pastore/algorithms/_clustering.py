"""Local clustering coefficients, by Chiba and Nishizeki's listing of triangles.

Each vertex marks its neighbours, and reads the lists of those that have a smaller degree. So a pair of
neighbours costs the shorter of its two lists, and a hub's list is read only by itself and by larger hubs.
Each marked vertex in such a list has the pair among its own neighbours, and is credited with the pair's
edges.
"""

from typing import Any

import numpy as np

from pastore.algorithms._job import Job, Worker
from pastore.algorithms._reader import advance, begin, ends_list, entries_of, reader_at, run_of
from pastore.api.graph import Graph
from pastore.edges.protocol import BOTH, IN, OUT
from pastore.native.jit import inlined, kernel
from pastore.native.own_memory import fetch_add
from pastore.native.pointers import pointer_to

_CREDITED = 4
"""A mark beside the directions of a neighbour's edges, by which parallel edges count once."""


def clustering(g: Graph) -> np.ndarray:
    """The float64 share of the ordered pairs of each vertex's neighbours that are edges, or 0 with no pair.

    This is LCC of LDBC Graphalytics. Neighbours are those in either direction, and an undirected edge joins
    its pair in both orders. Self-loops are ignored, and parallel edges count once. It takes 24 bytes for each
    vertex, and one more for each thread.
    """
    return Job(g).run(_coefficients)


def _coefficients(job: Job) -> np.ndarray:
    degrees = job.graph.degree()
    links = np.zeros(job.size, np.int64)
    pairs = np.empty(job.size)

    def new_worker() -> Worker:
        readers = [job.reader(direction) for direction in ((OUT, IN, BOTH) if job.directed else (BOTH,))]
        marks = np.zeros(job.size, np.uint8)
        lists = np.empty((2, job.size + 1), np.int64)
        return lambda vertices: _count_links(
            np.array([reader.address for reader in readers]), vertices, degrees, marks, lists, links, pairs
        )

    job.share(range(job.size), BOTH, new_worker)
    return np.divide(links, pairs, out=pairs, where=pairs > 0)


@inlined
def _mark(reader: Any, vertex: Any, direction: int, marks: Any, neighbours: Any, count: int) -> int:
    """Mark the list of `vertex[0]`, and append those that had no mark to `count` neighbours."""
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
def _credit(reader: Any, smaller: Any, count: int, marks: Any, common: Any, links: Any) -> None:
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
                for i in range(found):
                    marks[common[i]] &= BOTH
                    fetch_add(links, common[i], 1 + (marks[smaller[row]] == BOTH))
                found = 0


@kernel
def _count_links(
    readers: np.ndarray,
    vertices: np.ndarray,
    degrees: np.ndarray,
    all_marks: np.ndarray,
    lists: np.ndarray,
    links: np.ndarray,
    pairs: np.ndarray,
) -> None:
    """`readers` are of OUT, IN and BOTH, or if the graph is undirected of BOTH alone."""
    marks = pointer_to(all_marks, 0)
    neighbours = pointer_to(lists, 0)
    common = pointer_to(lists, lists.shape[1])
    for row in range(len(vertices)):
        vertex = vertices[row]
        count = 0
        for side in range(max(len(readers) - 1, 1)):
            direction = BOTH if len(readers) == 1 else OUT + side
            count = _mark(
                reader_at(readers[side]), pointer_to(vertices, row), direction, marks, neighbours, count
            )
        pairs[vertex] = float(count) * max(count - 1, 0)
        smaller = 0
        for i in range(count if count > 1 else 0):
            other = neighbours[i]
            neighbours[i] = neighbours[smaller]
            neighbours[smaller] = other
            smaller += (degrees[other] < degrees[vertex]) | (degrees[other] == degrees[vertex]) & (
                other < vertex
            )
        _credit(
            reader_at(readers[len(readers) - 1]), neighbours, smaller, marks, common, pointer_to(links, 0)
        )
        for i in range(count):
            marks[neighbours[i]] = 0
