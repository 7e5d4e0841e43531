"""Weakly connected components, by a union-find that all threads share.

In general every edge is read once, by a scan. Where an index has whole neighbourhoods, each vertex first
joins only two neighbours. That gathers most of a giant component, whose lists then need no reading: each edge
that leaves it is also in a list outside. This is Sutton's Afforest.
"""

import threading
from collections.abc import Iterator
from typing import Literal

import numpy as np

from pastore._threads import parallel_map
from pastore.algorithms._job import Job, Worker
from pastore.algorithms._reader import advance, begin, entries_of, reader_at, run_of
from pastore.algorithms._strong_components import strong_components
from pastore.api.graph import Graph
from pastore.api.types import IntArray
from pastore.edges.protocol import BOTH
from pastore.native.jit import inlined, kernel
from pastore.native.own_memory import load_shared, replace_if, store_shared
from pastore.native.pointers import pointer_to
from pastore.native.types import Int64Array, Words
from pastore.query.contents import ScanBatch

_FIRST_NEIGHBOURS = 2
_SAMPLED_VERTICES = 1024


def connected_components(g: Graph, connection: Literal["weak", "strong"] = "weak") -> IntArray:
    """Each vertex's connected component, named by the position in `g.vertices()` of its first vertex.

    For weak components, the result is the only memory taken for each vertex. Strong ones take up to 49 bytes.

    Args:
        g: The graph to divide.
        connection: "weak" ignores the direction of edges. In a "strong" component, each vertex has a path to
            every other. In an undirected graph the two are the same.
    """
    job = Job(g)
    if connection not in ("weak", "strong"):
        raise ValueError(f"connection must be 'weak' or 'strong', not {connection!r}")
    return job.run(strong_components if connection == "strong" and job.directed else _components)


def _components(job: Job) -> Int64Array:
    parents = np.arange(job.size, dtype=np.int64)
    if job.has_index(BOTH) and job.size:
        _join_by_lists(job, parents)
    else:
        _join_by_scan(job, parents)
    _replace_by_roots(parents)
    return parents


def _join_by_scan(job: Job, parents: Int64Array) -> None:
    failed = threading.Event()

    def join(stream: Iterator[ScanBatch]) -> None:
        for sources, targets, _ in stream:
            job.check()
            if failed.is_set():
                return
            _join_edges(sources, targets, parents)

    parallel_map(join, job.scans(), job.threads, failed)


def _join_by_lists(job: Job, parents: Int64Array) -> None:
    def first_neighbours() -> Worker:
        reader = job.reader(BOTH, _FIRST_NEIGHBOURS)
        return lambda vertices: _join_lists(reader.address, vertices, parents)

    job.share(range(job.size), BOTH, first_neighbours)
    _replace_by_roots(parents)
    sample = parents[:: job.size // _SAMPLED_VERTICES + 1]
    roots, counts = np.unique(sample, return_counts=True)
    giant = roots[counts.argmax()]

    def outside_the_giant() -> Worker:
        reader = job.reader(BOTH)
        return lambda vertices: _join_lists(reader.address, vertices[parents[vertices] != giant], parents)

    job.share(range(job.size), BOTH, outside_the_giant)


@inlined
def _root(parents: Words, vertex: int) -> int:
    """Find a vertex's root, and halve the path to it. Whichever thread writes last, a link leads upwards."""
    while True:
        parent = load_shared(parents, vertex)
        if parent == vertex:
            return vertex
        above = load_shared(parents, parent)
        if above != parent:
            store_shared(parents, vertex, above)
        vertex = above


@inlined
def _join(parents: Words, one: int, other: int) -> None:
    """The smaller root wins, so that a root is the first vertex of its set."""
    while True:
        one = _root(parents, one)
        other = _root(parents, other)
        later = max(one, other)
        if one == other or replace_if(parents, later, later, min(one, other)):
            return


@kernel
def _join_edges(sources: Int64Array, targets: Int64Array, parents: Int64Array) -> None:
    for i in range(len(sources)):
        _join(pointer_to(parents, 0), sources[i], targets[i])


@kernel
def _join_lists(address: int, vertices: Int64Array, parents: Int64Array) -> None:
    reader = reader_at(address)
    begin(reader, pointer_to(vertices, 0), len(vertices))
    while advance(reader):
        for number in range(reader.runs):
            row, start, stop = run_of(reader, number)
            for at in range(start, stop):
                _join(pointer_to(parents, 0), vertices[row], entries_of(reader)[at])


@kernel
def _replace_by_roots(parents: Int64Array) -> None:
    """Links lead to earlier vertices, whose entries are roots by the time they are read."""
    for vertex in range(len(parents)):
        parents[vertex] = parents[parents[vertex]]
