"""The paper's two measures of a graph's information, in bits."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from pastore.query.view import store_of

if TYPE_CHECKING:
    from pastore.api.graph import Graph

__all__ = ["degree_entropy", "information_content"]
_STEP_EDGES = 1 << 20


def degree_entropy(g: Graph) -> float:
    """H0 of the adjacency string: the sum of d lg(m / d) over the in-degrees d of the stored orientation.

    It is recorded when the store is built, to twelve digits.
    """
    return float(store_of(g).layout.degree_entropy)


def information_content(g: Graph) -> float:
    """lg 1/P(G), where P is the chance that the preferential-attachment model makes exactly this graph.

    It is exact, parallel edges included. Vertices arrive in the order of their labels. An unlabelled store
    has lost that order, so one that its DAG allows is taken; all give the same value but for a small
    difference where there are parallel edges. Raises ValueError for a graph that the model cannot make.
    """
    dag = g.oriented.by_index
    vertices = g.num_vertices
    m, rest = divmod(g.num_edges, max(vertices - 1, 1))
    if vertices == 1 and not g.num_edges:
        return 0.0
    if rest or not m or vertices == 1:
        raise _outside(
            f"its {g.num_edges} edges are not the same number for each of {vertices} vertices but one"
        )
    order = np.arange(vertices) if g.labelled else _arrival_order(dag)
    arrival = np.empty(vertices, np.int64)
    arrival[order] = np.arange(vertices)
    # A vertex brings m edges. Vertex 0 has those of vertex 1, the seed, whose choice is certain.
    degrees = np.full(vertices, m)
    terms = []
    log_factorials = np.cumsum(np.log2(np.arange(m + 1).clip(1)))
    for times, targets in _choices(dag, order, arrival, m):
        times, targets = times[times > 1], targets[times > 1]
        pairs, repeats = np.unique((targets << 24) + (times - times[:1]), return_counts=True)
        chosen = pairs >> 24
        before = np.cumsum(repeats) - repeats
        degree_then = degrees[chosen] + before - before[chosen.searchsorted(chosen)]
        np.add.at(degrees, chosen, repeats)
        terms.append(np.log2(2.0 * m * (times - 1)).sum())
        terms.append((log_factorials[repeats] - repeats * np.log2(degree_then)).sum())
    return max(math.fsum(terms) - (vertices - 2) * float(log_factorials[m]), 0.0)


def _outside(cause: str) -> ValueError:
    return ValueError(f"the preferential-attachment model cannot make this graph: {cause}")


def _choices(
    dag: Graph, order: np.ndarray, arrival: np.ndarray, m: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each edge as the arrival times of its ends, in batches of whole vertices."""
    step = max(_STEP_EDGES // m, 1)
    for start in range(1, len(order), step):
        arriving = order[start : start + step]
        if (dag.out_degree(arriving) != m).any():
            raise _outside(f"not every vertex but the first has {m} edges to earlier ones")
        times = np.repeat(arrival[arriving], m)
        targets = arrival[dag.neighbors_batch(arriving)[1]]
        if (targets >= times).any():
            raise _outside("an edge goes to a vertex that has not arrived yet")
        yield times, targets


def _arrival_order(dag: Graph) -> np.ndarray:
    """An order in which every edge goes to an earlier vertex."""
    order = np.empty(len(dag), np.int64)
    waiting_for = dag.in_degree()
    start, stop = len(dag), len(dag)
    unchosen = np.flatnonzero(waiting_for == 0)
    while len(unchosen) or start < stop:
        order[start - len(unchosen) : start] = unchosen
        start -= len(unchosen)
        batch = order[max(start, stop - (1 << 16)) : stop]
        stop -= len(batch)
        targets, counts = np.unique(dag.neighbors_batch(batch)[1], return_counts=True)
        waiting_for[targets] -= counts
        unchosen = targets[waiting_for[targets] == 0]
    if start:
        raise _outside("it has a cycle")
    return order
