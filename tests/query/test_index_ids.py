"""Indexes that keep edge ids, against the scan of the edges and against the same store without the ids."""

import contextlib
from unittest import mock

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pastore
from pastore import algorithms
from pastore.query.handle import store_of
from tests.stores import built, path_of, whatever_it_costs

KINDS = {
    "out": {"index": "out"},
    "in": {"index": "in", "index_properties": ["note"]},
    "both": {"index": "both", "index_properties": ["weight"]},
    "strings": {"index": "both"},
    "undirected": {"index": "both", "directed": False},
    "unlabelled": {"index": "both", "labelled": False},
    "unlabelled in": {"index": "in", "labelled": False, "index_properties": ["weight"]},
    "unlabelled undirected": {"index": "both", "labelled": False, "directed": False},
    "mutual": {"index": "both"},
    "mutual unlabelled": {"index": "out", "labelled": False},
    "two-sided": {"index": "both", "bipartite": True, "directed": False},
    "updated": {"index": "both"},
}


def table_of(kind, seed=0):
    """It has self-loops, returned edges, hubs, and a bundle of parallel edges that fills several blocks."""
    random = np.random.default_rng(seed)
    ends = (70 * random.random((900, 2)) ** 3).astype(np.int64)
    ends = np.concatenate([ends, ends[:400, ::-1], [(1, 9)] * 100, [(9, 1)] * 40, [(5, 5)] * 70])
    sources, targets = random.permutation(ends).T
    if kind == "strings":
        sources, targets = ([f"é{vertex}" for vertex in each] for each in (sources, targets))
    notes = [None if row % 7 == 0 else f"row {row}" for row in range(len(ends))]
    weights = random.integers(5, size=len(ends)) / 4
    return pa.table({"source": sources, "target": targets, "weight": weights, "note": notes})


@pytest.fixture(scope="module", params=KINDS)
def pair(request):
    """A store with the ids, and the same without."""
    kind = request.param
    with contextlib.ExitStack() as stack:
        graphs = []
        for index_ids in (True, False):
            with whatever_it_costs(pairs="mutual" in kind, regular=False):
                store = built(table_of(kind), edge_properties=True, index_ids=index_ids, **KINDS[kind])
                g = stack.enter_context(store)
            if kind == "updated":
                changes = {"add_edges": table_of(kind, 1), "remove_vertices": [3]}
                g = stack.enter_context(pastore.update(path_of(g), **changes))
            assert g.info()["index_ids"] is index_ids
            graphs.append(g)
        yield graphs


def plain(result):
    if isinstance(result, dict):
        return [(name, plain(values)) for name, values in result.items()]
    if isinstance(result, tuple):
        return [plain(each) for each in result]
    return result.tolist()


def scanned(g):
    """Each edge as its id, source, target, weight and note."""
    edges = []
    for sources, targets, found in g.edges(properties=True):
        edges += zip(*plain((sources, targets, found["weight"], found["note"])))
    return [(number, *edge) for number, edge in enumerate(edges)]


def forms_of(g):
    return [g] if g.directed else [g, g.oriented]


@pytest.mark.parametrize("direction", ["out", "in", "all"])
def test_lists_have_the_edges_of_the_scan(pair, direction):
    g, _ = pair
    vertices = g.vertices()[::-1]
    offsets, *entries, found = g.neighbors_batch(vertices, direction, edge_ids=True, properties=True)
    rows = list(zip(*plain((*entries, found["weight"], found["note"]))))
    edges = scanned(g)
    for place, vertex in enumerate(vertices.tolist()):
        expected = []
        if direction != "in" or not g.directed:
            expected += [(target, edge, *rest) for edge, source, target, *rest in edges if source == vertex]
        if direction != "out" or not g.directed:
            expected += [(source, edge, *rest) for edge, source, target, *rest in edges if target == vertex]
        assert sorted(rows[offsets[place] : offsets[place + 1]]) == sorted(expected)


def test_edge_id_is_the_least_in_the_scan(pair):
    for g in forms_of(pair[0]):
        least = {}
        for edge, source, target, *_ in scanned(g):
            least.setdefault((source, target), edge)
            if not g.directed:
                least.setdefault((target, source), edge)
        vertices = g.vertices()
        expected = [[least.get((u, v), -1) for v in vertices.tolist()] for u in vertices.tolist()]
        assert g.edge_id(vertices[:, None], vertices[None, :]).tolist() == expected
        assert g.edge_id(*next(iter(least))) == 0


def answers(g):
    vertices = g.vertices()
    for direction in ("out", "in", "all"):
        for asked in ({"edge_ids": True}, {"properties": ["note", "weight"]}):
            yield g.neighbors_batch(vertices, direction, **asked)
            yield g.neighbors_batch(vertices[:0], direction, **asked)
            for weight in (None, "weight"):
                yield g.sample_neighbors(vertices, 5, direction, 1, weight=weight, **asked)
        for weight in (None, "weight"):
            sub = g.sample_subgraph(vertices[5:9], [3, 2], direction, 1, edge_ids=True, weight=weight)
            yield sub.vertices, sub.edge_ids
    yield g.random_walks(vertices, 6, seed=1, weight="weight")
    yield algorithms.pagerank(g, iterations=3, weight="weight")
    yield algorithms.distances(g, vertices[0], weight="weight")


def test_no_answer_changes(pair):
    for with_ids, without in zip(*map(forms_of, pair)):
        for found, expected in zip(answers(with_ids), answers(without), strict=True):
            assert plain(found) == plain(expected)


def test_the_deep_check_passes(pair):
    assert pastore.verify(path_of(pair[0]), deep=True).ok


@pytest.mark.parametrize("directed", [True, False])
def test_the_strips_are_not_needed(directed):
    options = {"edge_properties": True, "index": "both", "index_ids": True, "directed": directed}
    with built(table_of("plain"), **options) as g:
        vertices = g.vertices()
        # Any use of the structures would now fail.
        with mock.patch.dict(vars(store_of(g)), structures=None):
            for direction in ("out", "in", "all"):
                g.neighbors_batch(vertices, direction, edge_ids=True, properties=True)
                g.sample_neighbors(vertices, 3, direction, edge_ids=True, properties=True, weight="weight")
            g.sample_subgraph(vertices[:4], [3, 2], edge_ids=True, weight="weight")
            g.random_walks(vertices, 4, weight="weight")
            algorithms.distances(g, 0, weight="weight")
            assert g.edge_id(1, 9) >= 0


@settings(max_examples=25)
@given(st.lists(st.tuples(st.integers(0, 20), st.integers(0, 3)), max_size=12), st.booleans())
def test_tiny_graphs(edges, directed):
    ends = np.array(edges, np.int64).reshape(-1, 2)
    with built(ends, num_vertices=21, directed=directed, index="in", index_ids=True) as g:
        offsets, neighbours, ids = g.neighbors_batch(g.vertices(), "in", edge_ids=True)
        assert sorted(ids.tolist()) == sorted([*range(len(edges))] * (1 if directed else 2))
        owners = np.repeat(g.vertices(), np.diff(offsets))
        assert np.array_equal(np.sort(g.endpoints(ids), axis=0), np.sort([neighbours, owners], axis=0))
        assert (g.edge_id(neighbours, owners) <= ids).all()
        assert g.edge_id(20, 20) == -1
