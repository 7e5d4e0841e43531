"""Orienting an undirected graph by peeling: remove a vertex of least degree, and point its edges outwards.

On a preferential-attachment graph the vertices of degree M are exactly those that no later one chose, so this
recovers the paper's DAG whatever the labels. On any graph it gives a DAG, loops apart.
"""

from __future__ import annotations

import numpy as np

from pastore.external.context import Context, steps
from pastore.external.sorter import TupleSorter
from pastore.external.spill import EdgeSpill, Pair
from pastore.native.jit import kernel
from pastore.native.types import Int64Array, UInt32Array, int64
from pastore.succinct.layout import index_bits

# The places in the array that carries the state of the peeling from one call of the kernel to the next.
_LEVEL = 0
"""The greatest degree that the present sweep removes."""
_ALIVE = 1
"""How many vertices the sweep visits."""
_CURSOR = 2
"""How many of those it has visited."""
_SURVIVORS = 3
"""How many of those it has left for the next sweep."""
_STACKED = 4
"""How many vertices wait on the stack to be removed."""
_REMOVED = 5
"""How many vertices all the sweeps have removed."""

_STEP = 1 << 20
"""The work of one call of the kernel, after which Ctrl-C is answered."""


def orient_by_peeling(edges: EdgeSpill, vertices: int, context: Context) -> None:
    """Turn each edge to go from the end that is peeled first."""
    removed_at = _peel(*_neighbour_lists(edges, vertices, context), context)

    def turn(sources: np.ndarray, targets: np.ndarray) -> Pair:
        backwards = removed_at[sources] > removed_at[targets]
        return np.where(backwards, targets, sources), np.where(backwards, sources, targets)

    edges.rewrite("orienting", turn, vertices)


def _neighbour_lists(edges: EdgeSpill, vertices: int, context: Context) -> tuple[np.ndarray, np.ndarray]:
    """Degrees, loops apart, and all the lists one after another in a mapped file."""
    bits = index_bits(vertices)
    sorter = TupleSorter(context.scratch, bits, bits)
    for sources, targets in edges.in_order("listing neighbours"):
        proper = sources != targets
        sorter.add(sources[proper], targets[proper])
        sorter.add(targets[proper], sources[proper])
    degrees = context.scratch.zeros(vertices)
    neighbours = context.scratch.column(np.uint32 if bits <= 32 else np.int64)
    context.progress.phase("sorting neighbours", len(sorter))
    for owners, others in sorter.sorted(context.sort_bytes, context.threads):
        np.add.at(degrees, owners, 1)
        neighbours.append(others)
        context.progress.advance(len(others))
    return degrees, neighbours.into_array()


def _peel(degrees: np.ndarray, neighbours: np.ndarray, context: Context) -> np.ndarray:
    """When each vertex is removed, from 1."""
    count = len(degrees)
    offsets, alive, stack, removed_at = (context.scratch.zeros(count + 1) for _ in range(4))
    for start, stop in steps(count):
        offsets[start + 1 : stop + 1] = offsets[start] + np.cumsum(degrees[start:stop])
        alive[start:stop] = count - 1 - np.arange(start, stop)
    context.progress.phase("peeling", count)
    state = np.zeros(_REMOVED + 1, np.int64)
    state[_ALIVE] = count
    while (removed := int(state[_REMOVED])) < count:
        _peel_some(offsets, neighbours, degrees, alive, stack, removed_at, state)
        context.progress.advance(int(state[_REMOVED]) - removed)
    return removed_at


@kernel
def _peel_some(
    offsets: Int64Array,
    neighbours: UInt32Array | Int64Array,
    degrees: Int64Array,
    alive: Int64Array,
    stack: Int64Array,
    removed_at: Int64Array,
    state: Int64Array,
) -> None:
    """For each level in turn, sweep the vertices from the last and remove those of no greater degree.

    One that falls to the level behind the sweep is stacked. A vertex survives no more sweeps than it has
    edges, so the work is linear; and labels in order of arrival are peeled in exactly the reverse.
    """
    work = 0
    while work < _STEP and state[_REMOVED] < len(degrees):
        work += 1
        if state[_STACKED]:
            state[_STACKED] -= 1
            vertex = stack[state[_STACKED]]
        elif state[_CURSOR] < state[_ALIVE]:
            vertex = alive[state[_CURSOR]]
            state[_CURSOR] += 1
            if removed_at[vertex]:
                continue
            if degrees[vertex] > state[_LEVEL]:
                alive[state[_SURVIVORS]] = vertex
                state[_SURVIVORS] += 1
                continue
        else:
            state[_ALIVE] = state[_SURVIVORS]
            state[_CURSOR] = 0
            state[_SURVIVORS] = 0
            state[_LEVEL] += 1
            continue
        state[_REMOVED] += 1
        removed_at[vertex] = state[_REMOVED]
        # Its degree stays below every level from now on, so it is never stacked.
        degrees[vertex] = -1
        for at in range(offsets[vertex], offsets[vertex + 1]):
            other = int64(neighbours[at])
            degrees[other] -= 1
            if degrees[other] == state[_LEVEL] and other > alive[state[_CURSOR] - 1]:
                stack[state[_STACKED]] = other
                state[_STACKED] += 1
        work += offsets[vertex + 1] - offsets[vertex]
