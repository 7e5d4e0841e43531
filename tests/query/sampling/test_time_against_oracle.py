"""Sampling in time against a naive oracle, on every kind of store and index, and on views."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest

from tests.query.sampling.support import assert_frequencies
from tests.query.sampling.timed_oracle import STORES, Oracle, timed_stores, times_of

DIRECTIONS = ["out", "in", "all"]
VIEWS = {
    "whole": lambda g, clock: g,
    "one kind": lambda g, clock: g.filter(g.edge_properties["kind"] == "wire"),
    "two kinds, recent": lambda g, clock: g.filter(
        g.edge_properties["kind"].isin(["card", "wire"]) & (g.edge_properties["time"] > times_of(2, clock))
    ),
    "one kind, large": lambda g, clock: g.filter(
        (g.edge_properties["kind"] == "cash") & (g.edge_properties["amount"] > 2)
    ),
    "subgraph": lambda g, clock: g.subgraph(np.arange(len(g)) % 5 != 1),
    "reversed": lambda g, clock: g.filter(g.edge_properties["time"] != times_of(4, clock)).reverse(),
}


@pytest.fixture(scope="module", params=STORES)
def stores(request):
    with timed_stores(request.param) as clock_and_graphs:
        yield clock_and_graphs


@pytest.fixture(scope="module")
def views(stores):
    """For each view, its oracle and the view of each of the stores."""
    clock, graphs = stores
    found = {}
    for name, make in VIEWS.items():
        twins = {index: make(g, clock) for index, g in graphs.items()}
        found[name] = Oracle(twins["no index"]), twins
    return found


def rows(offsets, *columns):
    items = list(zip(*(column.tolist() for column in columns)))
    return [items[start:stop] for start, stop in itertools.pairwise(offsets.tolist())]


def pairs_of(entries):
    return Counter((entry.neighbour, entry.edge_id) for entry in entries)


def is_subsequence(part, whole):
    rest = iter(whole)
    return all(item in rest for item in part)


def assert_drawn(drawn, eligible, k, latest):
    """`drawn` has the neighbour and the id of each edge that one vertex drew."""
    assert len(drawn) == min(k, len(eligible))
    if latest:
        assert Counter(drawn) == pairs_of(eligible[len(eligible) - len(drawn) :])
    else:
        assert Counter(drawn) <= pairs_of(eligible)


@pytest.mark.parametrize("view", VIEWS)
def test_neighbours_are_eligible_and_no_index_changes_them(stores, views, view):
    oracle, twins = views[view]
    random = np.random.default_rng(1)
    vertices = np.tile(np.arange(len(twins["plain"])), 2)
    untils = times_of(random.integers(-1, 13, len(vertices)), stores[0])
    for direction, latest in itertools.product(DIRECTIONS, [False, True]):
        k = random.choice([1, 3, 7, 70])
        answers = {}
        for index, g in twins.items():
            drawing = {"time": "time", "until": untils, "latest": latest}
            answers[index] = rows(
                *g.by_index.sample_neighbors(vertices, k, direction, 5, edge_ids=True, **drawing)
            )
            lists = rows(*g.by_index.neighbors_batch(vertices, direction, edge_ids=True))
            assert all(map(is_subsequence, answers[index], lists)), (index, direction)
            # Without ids another route may answer.
            bare = rows(*g.by_index.sample_neighbors(vertices, k, direction, 5, **drawing))
            assert bare == [[item[:1] for item in row] for row in answers[index]], (index, direction)
        for vertex, until, drawn in zip(vertices, untils, answers["no index"]):
            assert_drawn(drawn, oracle.eligible(vertex, direction, until), k, latest)
        # In an unlabelled store an index changes the order within a list, but not which edges are drawn.
        arranged = list if twins["plain"].labelled else sorted
        for index, answer in answers.items():
            assert list(map(arranged, answer)) == list(map(arranged, answers["no index"])), (index, direction)
        assert answers["time"] == answers["plain"]


def test_one_time_serves_all_labels_and_values_come_with_their_edges(stores, views):
    oracle, twins = views["whole"]
    until = times_of(6, stores[0])
    for g in twins.values():
        labels = g.vertices()
        offsets, found, ids, columns = g.sample_neighbors(
            labels, 4, "in", edge_ids=True, properties=True, time="time", until=until, latest=True
        )
        indices = g.index_of(found) if g.labelled else found
        for vertex, drawn in enumerate(rows(offsets, indices, ids)):
            assert_drawn(drawn, oracle.eligible(vertex, "in", until), 4, latest=True)
        for name, column in g.edge_properties.items():
            assert columns[name].tolist() == column[ids].tolist()


def test_with_no_bound_every_edge_that_has_a_time_is_eligible(views):
    oracle, twins = views["whole"]
    for g in twins.values():
        found = g.by_index.sample_neighbors(np.arange(len(g)), 10_000, "all", edge_ids=True, time="time")
        for vertex, drawn in enumerate(rows(*found)):
            assert Counter(drawn) == pairs_of(oracle.eligible(vertex, "all", None))


@pytest.mark.parametrize("view", ["whole", "two kinds, recent"])
def test_every_set_of_eligible_edges_is_equally_likely(stores, views, view):
    oracle, twins = views[view]
    until = times_of(7, stores[0])
    for direction, index in zip(DIRECTIONS, ["no index", "time", "kind and time"]):
        g = twins[index].by_index
        lists = {vertex: oracle.eligible(vertex, direction, until) for vertex in range(len(g))}
        hub = max(lists, key=lambda vertex: len(lists[vertex]))
        small = min(lists, key=lambda vertex: abs(len(lists[vertex]) - 7))
        for vertex, k in (hub, 1), (small, 3):
            ids = sorted(entry.edge_id for entry in lists[vertex])
            assert len(ids) > k
            # A self-loop may be two entries with one id.
            subsets = Counter(itertools.combinations(ids, k))
            chances = {subset: count / math.comb(len(ids), k) for subset, count in subsets.items()}
            *_, drawn = g.sample_neighbors(
                [vertex] * 4000, k, direction, 2, edge_ids=True, time="time", until=until
            )
            assert_frequencies(map(tuple, np.sort(drawn.reshape(-1, k)).tolist()), chances)


def assert_subgraph(sub, oracle, seeds, untils, fanouts, direction, latest):
    """Follow the sample hop by hop. A node is a seed's position and a vertex."""
    nodes = list(zip(sub.batch.tolist(), sub.vertices.tolist()))
    edges = zip(sub.sources.tolist(), sub.targets.tolist(), sub.edge_ids.tolist())
    known = list(enumerate(seeds))
    frontier = known.copy()
    vertex_counts = [len(seeds)]
    edge_counts = []
    for fanout in fanouts:
        k = math.inf if fanout < 0 else fanout
        before = len(known)
        edge_counts.append(0)
        for owner in frontier:
            seed, vertex = owner
            eligible = oracle.eligible(vertex, direction, untils[seed])
            ways = {(entry.edge_id, entry.is_inwards) for entry in eligible}
            drawn = []
            for source, target, edge_id in itertools.islice(edges, min(k, len(eligible))):
                is_inwards = direction == "in" or nodes[source] != owner
                own, other = (nodes[target], nodes[source]) if is_inwards else (nodes[source], nodes[target])
                assert (own, other[0]) == (owner, seed)
                assert (edge_id, is_inwards) in ways if oracle.directed else is_inwards == (direction == "in")
                drawn.append((other[1], edge_id))
                if other not in known:
                    known.append(other)
            assert_drawn(drawn, eligible, k, latest)
            edge_counts[-1] += len(drawn)
        frontier = known[before:]
        vertex_counts.append(len(frontier))
    assert (nodes, list(edges)) == (known, [])
    assert (sub.vertex_counts, sub.edge_counts) == (vertex_counts, edge_counts)


def members(sub):
    return [array.tolist() for array in (sub.vertices, sub.batch, sub.sources, sub.targets, sub.edge_ids)]


@pytest.mark.parametrize("view", ["whole", "one kind", "subgraph", "reversed"])
def test_a_seeds_time_bounds_every_hop_of_its_own_subgraph(stores, views, view):
    oracle, twins = views[view]
    random = np.random.default_rng(3)
    seeds = random.integers(0, len(twins["plain"]), 4).tolist() * 2
    untils = times_of(random.integers(0, 12, len(seeds)), stores[0])
    for direction, latest in itertools.product(DIRECTIONS, [False, True]):
        fanouts = [[3, 2, 2], [-1, 1], [2, 0, 1], [4, 3]][random.integers(4)]
        drawing = {"time": "time", "until": untils, "latest": latest}
        subs = {
            index: g.by_index.sample_subgraph(seeds, fanouts, direction, 4, edge_ids=True, **drawing)
            for index, g in twins.items()
        }
        # In an unlabelled store, the directions that have an index decide the order of the lists.
        for index in ["plain"] if twins["plain"].labelled else twins.keys() - {"time"}:
            assert_subgraph(subs[index], oracle, seeds, untils, fanouts, direction, latest)
        for index in twins if twins["plain"].labelled else ["time"]:
            assert members(subs[index]) == members(subs["plain"]), (index, direction)


def test_disjoint_subgraphs_need_no_time(views):
    _, twins = views["whole"]
    seeds = [0, 5, 0, 11]
    for g in twins["no index"], twins["time"]:
        # Every edge has an amount, so this oracle allows them all.
        oracle = Oracle(g, "amount")
        for direction in DIRECTIONS:
            sub = g.by_index.sample_subgraph(seeds, [3, 2], direction, 4, edge_ids=True, disjoint=True)
            assert_subgraph(sub, oracle, seeds, [None] * 4, [3, 2], direction, latest=False)
    assert twins["plain"].by_index.sample_subgraph(seeds, [3]).batch is None
