"""PageRank by power iteration, with one scan of the edges for each step."""

import math
import operator

import numpy as np

from pastore.algorithms._arguments import indexed
from pastore.graph.graph import Graph
from pastore.native.jit import kernel


def pagerank(g: Graph, damping: float = 0.85, iterations: int | None = None, tol: float = 1e-9) -> np.ndarray:
    """The float64 PageRank of each vertex. The ranks sum to 1.

    From equal ranks, it takes exactly `iterations` steps, or by default stops once a step's absolute changes
    sum to less than `tol`. As in NetworkX, each parallel edge counts, an undirected edge leads both ways, a
    self-loop counts once, and a vertex without out-edges shares its rank with all. It takes 24 bytes for
    each vertex.
    """
    graph, steps = indexed(g), _most_steps(damping, iterations, tol)
    if not len(graph):
        return np.empty(0)
    degrees, undirected = np.zeros(len(graph), np.int64), not graph.directed
    for sources, targets in graph.edges():
        _count_exits(sources, targets, undirected, degrees)
    ranks, received = np.full(len(graph), 1 / len(graph)), np.zeros(len(graph))
    for _ in range(steps):
        for sources, targets in graph.edges():
            _send(sources, targets, undirected, degrees, ranks, received)
        change = _settle(float(damping), degrees, ranks, received)
        if iterations is None and change < tol:
            break
    return ranks


def _most_steps(damping: float, iterations: int | None, tol: float) -> int:
    if not 0 <= damping <= 1:
        raise ValueError(f"damping must be from 0 to 1, not {damping}")
    if not tol >= 0:
        raise ValueError(f"tol must be at least 0, not {tol}")
    if iterations is not None:
        if operator.index(iterations) < 0:
            raise ValueError(f"iterations must not be negative, and is {iterations}")
        return operator.index(iterations)
    if damping == 1 or tol == 0:
        raise ValueError("with damping=1 or tol=0 the ranks may never settle; give `iterations`")
    if damping == 0 or tol >= 2:
        return 1
    # Step k changes the ranks by at most 2 * damping**k. Beyond that only rounding can exceed `tol`.
    return math.ceil((math.log(tol) - math.log(2)) / math.log(damping)) + 1


@kernel
def _count_exits(sources: np.ndarray, targets: np.ndarray, undirected: bool, degrees: np.ndarray) -> None:
    """Out-degrees, except that an undirected self-loop counts once."""
    for i in range(len(sources)):
        degrees[sources[i]] += 1
        if undirected and sources[i] != targets[i]:
            degrees[targets[i]] += 1


@kernel
def _send(
    sources: np.ndarray,
    targets: np.ndarray,
    undirected: bool,
    degrees: np.ndarray,
    ranks: np.ndarray,
    received: np.ndarray,
) -> None:
    for i in range(len(sources)):
        source, target = sources[i], targets[i]
        received[target] += ranks[source] / degrees[source]
        if undirected and source != target:
            received[source] += ranks[target] / degrees[target]


@kernel
def _settle(damping: float, degrees: np.ndarray, ranks: np.ndarray, received: np.ndarray) -> float:
    """Make the new ranks from `received`, clear that for the next step, and return the total change."""
    stranded = 0.0
    for vertex in range(len(ranks)):
        if degrees[vertex] == 0:
            stranded += ranks[vertex]
    base, change = (1 - damping + damping * stranded) / len(ranks), 0.0
    for vertex in range(len(ranks)):
        rank = base + damping * received[vertex]
        change += abs(rank - ranks[vertex])
        ranks[vertex], received[vertex] = rank, 0.0
    return change
