"""The paper's two measures of a graph's information, in bits."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from pastore.api.graph import Graph
from pastore.api.types import IntArray
from pastore.query.handle import is_view, store_of

__all__ = ["degree_entropy", "information_content"]
_STEP_EDGES = 1 << 20
_STEP_VERTICES = 1 << 16
_TIME_BITS = 24
"""A batch's times differ by less than `_STEP_EDGES`, so they fit in so many bits."""


def degree_entropy(g: Graph) -> float:
    """The bits that it takes to name every edge's target, if only the vertices' popularity is known.

    This is the paper's H0 of the adjacency string: the sum of d lg(m / d) over the in-degrees d of
    `g.oriented`, where m is the number of edges. It is recorded to twelve digits when the store is built, so
    the call reads nothing. For a view it is worked out from the degrees.

    Args:
        g: The graph to measure.
    """
    if not is_view(g):
        return float(store_of(g).layout.degree_entropy)
    in_degrees = g.oriented.in_degree()
    degrees, vertices = np.unique(in_degrees[in_degrees > 0], return_counts=True)
    bits = math.fsum(vertices * degrees * np.log2(in_degrees.sum() / degrees))
    # A store of the view would record just these digits.
    return float(f"{bits:.12g}")


def information_content(g: Graph) -> float:
    """lg 1/P(G), where P is the chance that the preferential-attachment model makes exactly this graph.

    It is exact, parallel edges included. Vertices arrive in the order of their labels. An unlabelled store
    has lost that order, so any order is taken in which each edge goes to an earlier vertex. All such orders
    give the same value, but for a small difference where there are parallel edges.

    Args:
        g: The graph to measure. One that the model cannot make raises ValueError.
    """
    dag = g.oriented.by_index
    vertices = g.num_vertices
    if vertices == 1 and not g.num_edges:
        return 0.0
    m, rest = divmod(g.num_edges, max(vertices - 1, 1))
    if rest or not m or vertices == 1:
        raise _outside(
            f"its {g.num_edges} edges are not the same number for each of {vertices} vertices but one"
        )
    order = np.arange(vertices) if g.labelled else _arrival_order(dag)
    # A vertex brings m edges. Vertex 0 has those of vertex 1.
    degrees = np.full(vertices, m)
    log_factorials = np.cumsum(np.log2(np.arange(m + 1).clip(1)))
    terms = []
    for times, targets in _choices(dag, order, m):
        is_drawn = times > 1  # Vertex 1 has no choice.
        repeats, degrees_then = _draw(times[is_drawn], targets[is_drawn], degrees)
        # A draw's chance is its target's degree over the sum of all degrees at that time.
        terms.append(np.log2(2.0 * m * (times[is_drawn] - 1)).sum())
        terms.append((log_factorials[repeats] - repeats * np.log2(degrees_then)).sum())
    # A vertex may make its m draws in any order. The terms have allowed for those that are equal.
    orders = (vertices - 2) * float(log_factorials[m])
    return max(math.fsum(terms) - orders, 0.0)


def _draw(times: IntArray, targets: IntArray, degrees: IntArray) -> tuple[IntArray, IntArray]:
    """Add a batch of edges to their targets' degrees.

    For each different pair of a time and a target, this gives the number of its edges, and the degree that
    the target had just before.
    """
    first_time = times[0] if len(times) else 0
    # The pairs come out sorted by target, and then by time.
    pairs, repeats = np.unique((targets << _TIME_BITS) + (times - first_time), return_counts=True)
    chosen = pairs >> _TIME_BITS
    earlier_edges = np.cumsum(repeats) - repeats
    edges_of_earlier_targets = earlier_edges[chosen.searchsorted(chosen)]
    degrees_then = degrees[chosen] + earlier_edges - edges_of_earlier_targets
    np.add.at(degrees, chosen, repeats)
    return repeats, degrees_then


def _outside(cause: str) -> ValueError:
    return ValueError(f"the preferential-attachment model cannot make this graph: {cause}")


def _choices(dag: Graph, order: IntArray, m: int) -> Iterator[tuple[IntArray, IntArray]]:
    """Each edge as the arrival times of its ends, in batches of whole vertices."""
    arrival = np.empty(len(order), np.int64)
    arrival[order] = np.arange(len(order))
    step = max(_STEP_EDGES // m, 1)
    for start in range(1, len(order), step):
        arriving = order[start : start + step]
        if (dag.out_degree(arriving) != m).any():
            raise _outside(f"not every vertex but the first has {m} edges to earlier ones")
        times = np.repeat(arrival[arriving], m)
        _, chosen = dag.neighbors_batch(arriving)
        targets = arrival[chosen]
        if (targets >= times).any():
            raise _outside("an edge goes to a vertex that has not arrived yet")
        yield times, targets


def _arrival_order(dag: Graph) -> IntArray:
    """An order in which every edge goes to an earlier vertex, by Kahn's algorithm.

    It is filled from the end. `order[start:stop]` is the queue of vertices whose edges are still to be read.
    """
    order = np.empty(len(dag), np.int64)
    waiting_for = dag.in_degree()
    start = stop = len(dag)
    unchosen = np.flatnonzero(waiting_for == 0)
    while len(unchosen) or start < stop:
        order[start - len(unchosen) : start] = unchosen
        start -= len(unchosen)
        batch = order[max(start, stop - _STEP_VERTICES) : stop]
        stop -= len(batch)
        _, chosen = dag.neighbors_batch(batch)
        targets, counts = np.unique(chosen, return_counts=True)
        waiting_for[targets] -= counts
        unchosen = targets[waiting_for[targets] == 0]
    if start:
        raise _outside("it has a cycle")
    return order
