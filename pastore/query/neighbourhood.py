"""The vertices within some hops of others. Time and memory grow only with what the search reaches."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pastore.native.types import Int64Array
from pastore.query.adjacency import Adjacency
from pastore.query.handle import GraphHandle, contents_of, queries_of
from pastore.query.rows import distinct

_STEP_VERTICES = 1 << 14
_STEP_ENTRIES = 1 << 20


def neighbourhood(graph: GraphHandle, vertices: object, hops: int, direction: int) -> np.ndarray:
    """The vertices within some hops of one vertex or of several, as the graph names them."""
    contents = contents_of(graph)
    queries = queries_of(graph)
    starts = queries.shaped_indices(vertices).reshape(-1)
    with contents.store.explaining_faults():
        adjacency = queries.adjacency(direction, whole=True)
        reached = _within_hops(adjacency, contents.num_vertices, starts, hops)
    return queries.vertices_at(reached)


def _within_hops(adjacency: Adjacency, num_vertices: int, starts: Int64Array, hops: int) -> Int64Array:
    """The indices of `starts` and of the vertices that up to `hops` edges lead to from them, ascending."""
    # The system supplies the pages of these zeros only as they are touched.
    is_reached = np.zeros(num_vertices, np.bool_)
    level = distinct(starts)
    is_reached[level] = True
    levels = [level]
    while len(level) and len(levels) <= hops:
        found = []
        for vertices in _steps(adjacency, level):
            neighbours = adjacency.lists(vertices).neighbours
            fresh = distinct(neighbours[~is_reached[neighbours]])
            is_reached[fresh] = True
            found.append(fresh)
        level = np.sort(np.concatenate(found))
        levels.append(level)
    return np.sort(np.concatenate(levels))


def _steps(adjacency: Adjacency, level: Int64Array) -> Iterator[Int64Array]:
    """Cut a level into runs whose lists, the first aside, have at most _STEP_ENTRIES entries in all."""
    if len(level) == 1:
        yield level
        return
    for start in range(0, len(level), _STEP_VERTICES):
        vertices = level[start : start + _STEP_VERTICES]
        steps = adjacency.degrees(vertices).cumsum() // _STEP_ENTRIES
        yield from np.split(vertices, np.flatnonzero(np.diff(steps)) + 1)
