"""Weakly connected components, by union-find over one scan of the edges."""

import numpy as np

from pastore.algorithms._arguments import indexed
from pastore.graph.graph import Graph
from pastore.native.jit import kernel
from pastore.succinct.union_find import find_root


def connected_components(g: Graph) -> np.ndarray:
    """For each vertex, the int64 position in `g.vertices()` of the first vertex of its component.

    The direction of edges is ignored. The result is the only memory taken for each vertex.
    """
    graph = indexed(g)
    leaders = np.zeros(len(graph), np.int64)
    for sources, targets in graph.edges():
        _unite(sources, targets, leaders)
    _replace_by_roots(leaders)
    return leaders


@kernel
def _unite(sources: np.ndarray, targets: np.ndarray, leaders: np.ndarray) -> None:
    """The smaller root wins, so that a root is the first vertex of its set."""
    for i in range(len(sources)):
        one, other = find_root(leaders, sources[i]), find_root(leaders, targets[i])
        if one != other:
            leaders[max(one, other)] = min(one, other) + 1


@kernel
def _replace_by_roots(leaders: np.ndarray) -> None:
    """Links lead to earlier vertices, whose entries are roots by the time they are read."""
    for vertex in range(len(leaders)):
        leaders[vertex] = leaders[leaders[vertex] - 1] if leaders[vertex] else vertex
