"""Disjoint subgraphs, and what the loaders ask of a subgraph: excluded pairs, single loops and columns."""

import functools
import itertools
import pickle
from collections import Counter

import numpy as np
import pytest

import pastore
from pastore.edges.protocol import IN
from pastore.query.sampling import numbering, thinning
from pastore.query.sampling.hops import SubgraphRequest
from pastore.query.sampling.subgraph import Subgraph, draw_subgraph
from tests.query.sampling.support import assert_frequencies
from tests.stores import built

KINDS = {
    "plain": {},
    "indexed": {"index": "both", "index_properties": True},
    "undirected": {"directed": False},
    "undirected with ids": {"directed": False, "index": "both", "index_ids": True},
    "unlabelled": {"directed": False, "labelled": False, "index": "both", "index_properties": True},
}


@pytest.fixture(scope="module")
def graph_of(tmp_path_factory):
    """Small graphs with many loops, parallel edges and equal times. `serial` tells the edges apart."""

    @functools.cache
    def graph(kind):
        if kind == "view":
            return (
                graph("undirected with ids")
                .filter(graph("undirected with ids").edge_properties["w"] != 2)
                .subgraph(range(1, 12))
                .by_index
            )
        rng = np.random.default_rng(1)
        ends = rng.integers(12, size=(2, 90)) ** 2 // 11
        columns = {
            "serial": np.arange(90),
            "t": np.ma.MaskedArray(rng.integers(6, size=90), rng.random(90) < 0.1),
            "w": rng.integers(4, size=90),
        }
        return pastore.build(
            tuple(ends),
            tmp_path_factory.mktemp("disjoint") / "g",
            num_vertices=12,
            edge_properties=columns,
            vertex_properties={"born": rng.integers(6, size=12)},
            **KINDS[kind],
        ).by_index

    return graph


def edge_rows(g):
    """Each edge's ends, serial, time and weight."""
    rows = []
    for sources, targets, columns in g.edges(properties=["serial", "t", "w"]):
        rows += zip(*(array.tolist() for array in (sources, targets, *columns.values())))
    return rows


def open_edges(g, edges, vertex, request, until, excluded):
    """The (time, neighbour, serial) of each entry that a vertex may draw, by a look at every edge."""
    born = g.vertex_properties["born"][:] if request.time_on_vertices else None
    found = []
    for u, v, serial, t, w in edges:
        ways = [(u, v)] if g.directed or (u == v and request.single_loops) else [(u, v), (v, u)]
        for other in (other for other, owner in ways if owner == vertex):
            time = t if born is None else born[other]
            is_early = request.time is None or (time is not None and time <= until)
            if is_early and {u, v} not in excluded and (w or not request.weight):
                found.append((time, other, serial))
    return found


MODES = {
    "joint": {},
    "disjoint": {"disjoint": True},
    "weighted": {"weight": "w"},
    "timed": {"time": "t"},
    "timed and weighted": {"time": "t", "weight": "w"},
    "latest": {"time": "t", "latest": True},
    "latest vertices": {"time": "born", "latest": True, "time_on_vertices": True},
}


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("kind", [*KINDS, "view"])
def test_each_vertex_gets_its_full_fanout_of_the_open_edges(graph_of, kind, mode, monkeypatch):
    monkeypatch.setattr(thinning, "_ROUND_ENTRIES", 20)
    g = graph_of(kind)
    edges = edge_rows(g)
    seeds = np.array([0, 1, 0, 3, 2])
    until = np.array([5, 3, 2, 4, -1])
    for fanouts, pairs in (
        ([2, 3], [(0, 1), (3, 0), (2, 2), (4, 1)]),
        ([-1, 0, 1], [(1, 0)]),
        ([3, 1, 2], []),
    ):
        request = SubgraphRequest(fanouts, columns=("serial", "t"), single_loops=bool(pairs), **MODES[mode])
        excluded = tuple(np.array(pairs).T) if pairs else None
        sub, columns = draw_subgraph(g, seeds, request, 1, until if request.time else None, excluded)
        is_disjoint = request.disjoint or request.time
        batch = sub.batch if is_disjoint else np.zeros(len(sub.vertices), int)
        assert (sub.batch is None) != bool(is_disjoint) and sub.edge_ids is None
        names = list(zip(batch.tolist(), sub.vertices.tolist()))
        reached = [names[source] for source in sub.sources]
        assert names[5:] == [name for name in dict.fromkeys(reached) if name not in names[:5]]
        assert (batch[sub.sources] == batch[sub.targets]).all()
        assert (np.diff(sub.targets) >= 0).all()
        for number, most in enumerate(np.repeat([*fanouts, 0], sub.vertex_counts)):
            seed, vertex = names[number]
            left = open_edges(g, edges, vertex, request, until[seed], list(map(set, pairs))) if most else []
            own = sub.targets == number
            drawn = list(zip(sub.vertices[sub.sources[own]].tolist(), columns["serial"][own].tolist()))
            assert len(drawn) == (len(left) if most < 0 else min(most, len(left)))
            assert Counter(drawn) <= Counter(entry[1:] for entry in left)
            if request.latest and drawn:
                ranks = {serial: (time, other) for time, other, serial in left}
                latest = sorted(entry[:2] for entry in left)[-len(drawn) :]
                assert sorted(ranks[serial] for _, serial in drawn) == latest


def chances_of_sets(weights, count):
    """The chance of each set, when edges are drawn one after another."""
    chances = Counter()
    for order in itertools.permutations(weights, count):
        chance = 1
        left = sum(weights.values())
        for serial in order:
            chance *= weights[serial] / left
            left -= weights[serial]
        chances[tuple(sorted(order))] += chance
    return chances


@pytest.mark.parametrize("weight", [None, "w"])
@pytest.mark.parametrize("loops", [0, 2])
def test_neither_excluded_edges_nor_loops_bias_the_draw(weight, loops):
    others = [1, 2, 3, 3] + [0] * loops + [4] * 9
    weights = [1, 2, 3, 4] + [5, 1][:loops] + [9] * 9
    columns = {"w": weights, "serial": np.arange(len(others))}
    request = SubgraphRequest([2], IN, columns=("serial",), weight=weight, single_loops=True)
    with built(([0] * len(others), others), directed=False, edge_properties=columns) as g:
        _, found = draw_subgraph(g, np.zeros(6000, int), request, 1, excluded=(np.array([4]), np.array([0])))
    chances = chances_of_sets({i: weights[i] if weight else 1 for i in range(4 + loops)}, 2)
    assert_frequencies(map(tuple, np.sort(found["serial"].reshape(6000, 2)).tolist()), chances)


@pytest.mark.parametrize("on_vertices", [False, True])
@pytest.mark.parametrize("order", [{}, {"index": "in", "index_order": ["t"]}])
def test_the_latest_edges_make_up_for_excluded_ones(on_vertices, order):
    times = np.array([0, 7, 5, 6, 5, 1, 9, 8])
    others = np.array([1, 2, 3, 4, 5, 6, 7])
    columns = {"edge_properties": {"t": times[others]}, "vertex_properties": {"t": times}}
    request = SubgraphRequest([3], time="t", time_on_vertices=on_vertices, latest=True)
    with built((others, 0 * others), **columns, **order) as g:
        sub, _ = draw_subgraph(g, np.array([0]), request, 1, np.array([8]), (np.array([0]), np.array([7])))
    assert sub.vertices.tolist() == [0, 1, 3, 4]


def test_a_weighted_hop_of_very_many_vertices_with_excluded_edges():
    request = SubgraphRequest([1], weight="w")
    with built([(1, 0), (2, 0)], edge_properties={"w": [1, 1]}) as g:
        sub, _ = draw_subgraph(g, np.zeros(40_000, int), request, 1, excluded=(np.array([0]), np.array([1])))
    assert sub.edge_counts == [40_000] and sub.vertices[-1] == 2


def test_columns_keep_their_nulls_and_types_with_any_number_of_hops():
    columns = {"name": ["a", None, "c"], "row": np.eye(3, dtype=np.float32)}
    with built([(0, 1), (1, 2), (3, 2)], edge_properties=columns) as g:
        for fanouts, names, rows in (([], [], []), ([5, 5], [None, "a"], [1, 0])):
            request = SubgraphRequest(fanouts, columns=("name", "row"))
            _, found = draw_subgraph(g, np.array([2]), request, 1, excluded=(np.array([2]), np.array([3])))
            assert found["name"].tolist() == names
            assert found["row"].dtype == np.float32 and np.array_equal(found["row"], columns["row"][rows])


def test_a_seeds_time_bounds_every_hop():
    days = np.array(["2024-01-01", "2024-01-03", "2024-01-02"], "M8[D]")
    with built([("b", "a"), ("c", "b"), ("d", "b")], edge_properties={"day": days}) as g:
        sub = g.sample_subgraph(["a", "a"], [5, 5], time="day", until=days[[2, 1]], edge_ids=True)
        assert (sub.vertices.tolist(), sub.batch.tolist()) == (list("aabbdcd"), [0, 1, 0, 1, 0, 1, 1])
        assert g.edge_properties["day"][sub.edge_ids].tolist() == days[[0, 0, 2, 1, 2]].tolist()
        assert g.sample_subgraph(["a"], [1, 1], time="day", latest=True).vertices.tolist() == list("abc")
        assert g.sample_subgraph([], [1], time="day", until=days[0]).batch.tolist() == []
        both_ways = g.sample_subgraph(["a", "c"], [-1, -1], "all", disjoint=True)
        assert both_ways.vertices.tolist() == list("acbbcdad")
        for wrong in ({"until": days[0]}, {"latest": True}, {"time": "day", "until": days}):
            with pytest.raises(ValueError, match=r"until|latest"):
                g.sample_subgraph(["a"], [], **wrong)


@pytest.mark.parametrize("graph_size", [40, 1 << 62])
def test_disjoint_numbering(graph_size):
    rng = np.random.default_rng(2)
    pool = rng.integers(graph_size, size=200)
    found = numbering.DisjointNumbering(pool[:9], graph_size)
    numbers = {(seed, vertex): seed for seed, vertex in enumerate(pool[:9].tolist())}
    first = 0
    for _ in range(4):
        sizes = rng.integers(9, size=len(numbers) - first)
        others = rng.choice(pool, sizes.sum())
        seeds = np.repeat([seed for seed, _ in numbers][first:], sizes)
        known = len(numbers)
        expected = [numbers.setdefault(name, len(numbers)) for name in zip(seeds.tolist(), others.tolist())]
        assert found.add(others, np.append(0, sizes.cumsum()), first)[1].tolist() == expected
        first = known
    assert list(zip(found.batch.tolist(), found.vertices.tolist())) == list(numbers)


def test_a_subgraph_made_or_pickled_without_a_batch_has_none():
    sub = Subgraph(np.arange(1), np.arange(0), np.arange(0), None, [1], [])
    del sub.__dict__["batch"]
    assert pickle.loads(pickle.dumps(sub)).batch is None
