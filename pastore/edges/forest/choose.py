"""Choosing the spanning forest of an unlabelled store.

Each vertex first offers its edge to an out-neighbour of least in-degree, the paper's rule: that removes the
rarest symbols from the adjacency string. On an M-out-regular DAG those edges are the whole tree. Elsewhere
an offer that would close a cycle is dropped, and other edges then join what is left apart, again those into
targets of low in-degree first. Such a link may point from parent to child.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pastore.external.context import Context, steps
from pastore.external.spill import EdgeSpill
from pastore.native.jit import inlined, kernel
from pastore.native.types import Int64Array
from pastore.succinct.union_find import find_root

NO_LINK = -1
_IN_DEGREE_ROUNDS = (4, 32, 1 << 62)
"""Each round of joining trees takes the edges whose targets have at most this in-degree."""


class ChosenForest(NamedTuple):
    links: np.ndarray
    """For each vertex: twice its parent, plus one if the edge comes from the parent; or NO_LINK."""
    descendants: np.ndarray
    """How many vertices lie below each vertex."""
    upwards: np.ndarray
    """The vertices that have a parent, each before that parent."""
    in_degrees: np.ndarray
    out_regular: int | None
    """M, if all vertices but one have M edges, and their offers alone make one tree."""


def choose_forest(edges: EdgeSpill, vertices: int, context: Context) -> ChosenForest:
    zeros = context.scratch.zeros
    in_degrees = zeros(vertices)
    out_degrees = zeros(vertices)
    offers = zeros(vertices)
    for sources, targets in edges.in_order("counting degrees"):
        _count_degrees(sources, targets, out_degrees, in_degrees)
    for sources, targets in edges.in_order("choosing parents"):
        _offer(sources, targets, in_degrees, offers)
    degree, rest = divmod(len(edges), max(vertices - 1, 1))
    regular = sum(int((out_degrees[start:stop] == degree).sum()) for start, stop in steps(vertices))
    del out_degrees

    # `leaders` is a union-find of the trees, and `valences` counts each vertex's links.
    # Until the leaves are plucked, `links` is the XOR of a vertex's links in both directions.
    leaders = zeros(vertices)
    valences = zeros(vertices)
    links = zeros(vertices)
    linked = sum(
        _accept_offers(start, stop, offers, leaders, valences, links) for start, stop in steps(vertices)
    )
    del offers
    out_regular = degree if degree and not rest and regular == linked == vertices - 1 else None
    for most in _IN_DEGREE_ROUNDS:
        if linked < vertices - 1:
            for sources, targets in edges.in_order("joining trees"):
                linked += _join_trees(sources, targets, in_degrees, most, leaders, valences, links)

    context.progress.phase("rooting the forest")
    descendants = zeros(vertices)
    upwards = zeros(linked)
    plucked = 0
    for start, stop in steps(vertices):
        plucked = _pluck_leaves(start, stop, leaders, valences, links, descendants, upwards, plucked)
    for start, stop in steps(vertices):
        links[start:stop][leaders[start:stop] == 0] = NO_LINK
    return ChosenForest(links, descendants, upwards, in_degrees, out_regular)


@kernel
def _count_degrees(
    sources: Int64Array, targets: Int64Array, out_degrees: Int64Array, in_degrees: Int64Array
) -> None:
    for i in range(len(sources)):
        out_degrees[sources[i]] += 1
        in_degrees[targets[i]] += 1


@kernel
def _offer(sources: Int64Array, targets: Int64Array, in_degrees: Int64Array, offers: Int64Array) -> None:
    """`offers` is one more than the best target so far. Ties go to the larger index."""
    for i in range(len(sources)):
        source, target = sources[i], targets[i]
        best = offers[source] - 1
        if source != target and (best < 0 or (in_degrees[target], best) < (in_degrees[best], target)):
            offers[source] = target + 1


@inlined
def _link(source: int, target: int, leaders: Int64Array, valences: Int64Array, links: Int64Array) -> int:
    """Add an edge to the forest unless it closes a cycle. The target's root stays a root."""
    source_root = find_root(leaders, source)
    target_root = find_root(leaders, target)
    if source_root == target_root:
        return 0
    leaders[source_root] = target_root + 1
    valences[source] += 1
    valences[target] += 1
    links[source] ^= 2 * target
    links[target] ^= 2 * source + 1
    return 1


@kernel
def _accept_offers(
    start: int, stop: int, offers: Int64Array, leaders: Int64Array, valences: Int64Array, links: Int64Array
) -> int:
    linked = 0
    for vertex in range(start, stop):
        if offers[vertex]:
            linked += _link(vertex, offers[vertex] - 1, leaders, valences, links)
    return linked


@kernel
def _join_trees(
    sources: Int64Array,
    targets: Int64Array,
    in_degrees: Int64Array,
    most: int,
    leaders: Int64Array,
    valences: Int64Array,
    links: Int64Array,
) -> int:
    linked = 0
    for i in range(len(sources)):
        if in_degrees[targets[i]] <= most:
            linked += _link(sources[i], targets[i], leaders, valences, links)
    return linked


@kernel
def _pluck_leaves(
    start: int,
    stop: int,
    leaders: Int64Array,
    valences: Int64Array,
    links: Int64Array,
    descendants: Int64Array,
    upwards: Int64Array,
    plucked: int,
) -> int:
    """Take leaves off the trees, which leaves each vertex with the link to its parent. Gives how many so far.

    A leaf's XOR of links is its one link, so no lists of children are needed.
    """
    for vertex in range(start, stop):
        while valences[vertex] == 1 and leaders[vertex]:
            parent = links[vertex] >> 1
            links[parent] ^= 2 * vertex + 1 - (links[vertex] & 1)
            valences[vertex] = 0
            valences[parent] -= 1
            descendants[parent] += descendants[vertex] + 1
            upwards[plucked] = vertex
            plucked += 1
            vertex = parent
    return plucked
