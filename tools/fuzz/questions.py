"""What a damaged store is asked. Vertices and positions come from the store's own answers."""

from __future__ import annotations

import contextlib
import random
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import pastore
from pastore import algorithms
from tools.fuzz.ordered import check_order, ordered_questions

Questions = Iterator[Callable[[], object]]

LISTED_VERTICES = 1 << 20
"""A damaged count may be vast, so only a store of up to so many is asked about all its vertices."""
_DIRECTIONS = ["out", "in", "all"]


def questions(g: pastore.Graph, chance: random.Random) -> Questions:
    """Every kind of query. Each must be asked before the next is taken."""
    count = g.num_vertices
    some = np.array([0, count - 1, *(chance.randrange(count) for _ in range(60))] if count else [], np.int64)
    ids = np.array([chance.randrange(g.num_edges) for _ in range(40 if g.num_edges else 0)], np.int64)
    numbers = [name for name, column in g.edge_properties.items() if _holds_numbers(column)]
    weight = chance.choice(numbers) if numbers else None
    yield from _of_the_whole(g, chance)
    yield from _of_labels(g, some, chance)
    yield from _of_lists(g, some, chance)
    yield from _of_edges(g.by_index, some, ids, chance)
    yield from _of_properties(g.by_index, some, ids, chance)
    yield from _of_samples(g.by_index, some, weight, chance)
    yield from ordered_questions(g.by_index, some, ids, chance)
    if 0 < count <= LISTED_VERTICES:
        yield _an_algorithm(g.by_index, some, weight, chance)


def _holds_numbers(column: Any) -> bool:
    return len(column.shape) == 1 and column.dtype.kind in "biuf"


def _of_the_whole(g: pastore.Graph, chance: random.Random) -> Questions:
    yield g.info
    yield lambda: [*g.edges(chance.choice([1500, 1 << 20]))]
    if g.num_vertices <= LISTED_VERTICES:
        yield g.degree
        yield lambda: g.by_index.neighbors_batch(np.arange(g.num_vertices), chance.choice(_DIRECTIONS))
    if chance.random() < 0.02:
        yield lambda: [array[:] for _, group in g.zarr.groups() for _, array in group.arrays()]


def _of_labels(g: pastore.Graph, some: np.ndarray, chance: random.Random) -> Questions:
    def kept() -> None:
        for index in some[:8].tolist():
            with contextlib.suppress(pastore.VertexNotFoundError):
                g.index_of(g.label_of(index))
        with contextlib.suppress(pastore.VertexNotFoundError):
            g.index_of(chance.choice([0, 1 << 36, "page/5"]))

    yield lambda: [label in g for label in (0, -1, 1 << 62, "", "page/5", "\uffff")]
    if not g.labelled:
        yield kept
    if g.num_vertices <= LISTED_VERTICES:
        yield lambda: g.label_of(g.index_of(g.vertices())) if g.labelled else g.vertices()


def _of_lists(g: pastore.Graph, some: np.ndarray, chance: random.Random) -> Questions:
    yield lambda: g.by_index.oriented.neighbors_batch(some, "in")
    for prefix in ("out_", "in_", ""):

        def by_position(prefix: str = prefix) -> None:
            degrees = getattr(g.by_index, f"{prefix}degree")(some)
            getattr(g.by_index, f"{prefix}neighbor")(some[degrees > 0], degrees[degrees > 0] // 2)

        def one_at_a_time(prefix: str = prefix) -> None:
            for index in some[chance.randrange(3) :: 20].tolist():
                v = g.label_of(index) if g.labelled else index
                neighbours = getattr(g, f"{prefix}neighbors")(v).tolist()
                if getattr(g, f"{prefix}degree")(v) and neighbours:
                    getattr(g, f"{prefix}neighbor")(v, len(neighbours) - 1)
                    g.has_edge(v, neighbours[0])

        yield from (by_position, one_at_a_time)


def _of_edges(g: pastore.Graph, some: np.ndarray, ids: np.ndarray, chance: random.Random) -> Questions:
    yield lambda: g.has_edge(some, some[::-1])
    yield lambda: g.adjacent(some, some // 149 * 149)  # Many originals have their hubs there.
    yield lambda: g.neighbors_batch(some, chance.choice(_DIRECTIONS), edge_ids=True)
    yield lambda: g.edge_id(some, chance.choice([some, some[::-1]]))
    yield lambda: g.num_edges and g.endpoints([0, g.num_edges - 1])
    yield lambda: g.edge_id(*g.endpoints(ids))


def _of_properties(g: pastore.Graph, some: np.ndarray, ids: np.ndarray, chance: random.Random) -> Questions:
    if g.edge_properties:
        yield lambda: g.neighbors_batch(some, chance.choice(_DIRECTIONS), properties=True)
        yield lambda: g.sample_neighbors(some, 3, chance.choice(_DIRECTIONS), 0, properties=True)
        yield lambda: [*g.edges(1500, edge_ids=True, properties=True)]
    for columns, rows in ((g.edge_properties, ids), (g.vertex_properties, some)):
        for column in columns.values():
            yield lambda column=column, rows=rows: (column[rows], column[:2000])
            if len(column) <= LISTED_VERTICES:
                yield column.to_arrow


def _of_samples(g: pastore.Graph, some: np.ndarray, weight: str | None, chance: random.Random) -> Questions:
    def sample(weight: str | None) -> Questions:
        way = chance.choice(_DIRECTIONS)
        with_ids = chance.random() < 0.5
        fanouts = [3, chance.choice([2, -1])]
        p, q = chance.choice([(1.0, 1.0), (0.5, 2.0), (1.0, 1e50)])
        yield lambda: g.sample_neighbors(some, 3, way, 0, edge_ids=with_ids, weight=weight)
        yield lambda: g.sample_subgraph(np.unique(some[:8]), fanouts, way, 0, not with_ids, weight=weight)
        yield lambda: g.random_walks(some[:16], 4, p, q, weight, chance.choice(_DIRECTIONS), 0)

    yield from sample(None)
    if weight is not None:
        yield from sample(weight)


def _an_algorithm(
    g: pastore.Graph, some: np.ndarray, weight: str | None, chance: random.Random
) -> Callable[[], object]:
    """Each reads the whole store, so a case runs only one."""
    source, target = chance.choices(some.tolist(), k=2)
    weighing = [
        lambda: algorithms.distances(g, source, weight),
        lambda: algorithms.shortest_path(g, source, target, weight),
        lambda: algorithms.pagerank(g, iterations=2, weight=weight),
    ]
    others = [
        lambda: algorithms.bfs(g, source),
        lambda: algorithms.connected_components(g),
        lambda: algorithms.label_propagation(g, 2),
        lambda: algorithms.clustering(g),
        lambda: pastore.entropy.degree_entropy(g),
    ]
    return chance.choice(weighing * (1 if weight is None else 4) + others)


def _check_copies(g: pastore.Graph, direction: str) -> None:
    """The values that come with the lists, perhaps from an index, must be those of the lists' edge ids."""
    vertices = np.arange(g.num_vertices)
    *_, ids = g.by_index.neighbors_batch(vertices, direction, edge_ids=True)
    *_, columns = g.by_index.neighbors_batch(vertices, direction, properties=True)
    for name, found in columns.items():
        assert repr(found.tolist()) == repr(g.edge_properties[name][ids].tolist()), "a copy is wrong"


def check_consistent(g: pastore.Graph) -> None:
    """The scan, the lists, the edge ids, the copies and the order must tell of one graph."""
    count = g.num_vertices
    view = g.by_index.oriented
    vertices = np.arange(count)
    # Each edge is one number here, so that sorting compares them.
    forward = np.concatenate([np.empty(0, np.int64), *(u * count + v for u, v in view.edges())])
    backward = forward % count * count + forward // count
    assert len(forward) == g.num_edges, "the scan miscounts the edges"
    for direction, scanned in {"out": forward, "in": backward, "all": np.append(forward, backward)}.items():
        offsets, values = view.neighbors_batch(vertices, direction)
        listed = np.repeat(vertices, np.diff(offsets)) * count + values
        assert np.array_equal(np.sort(listed), np.sort(scanned)), f"the {direction}-lists are not the scan's"
    *_, ids = view.neighbors_batch(vertices, "all", edge_ids=True)
    assert np.array_equal(np.sort(ids), np.arange(g.num_edges).repeat(2)), "the ids are wrong"
    if g.edge_properties:
        _check_copies(g, "out")
        _check_copies(g, "in")
        check_order(g.by_index)
    if g.labelled:
        assert np.array_equal(g.index_of(g.vertices()), vertices), "a label is not found"
