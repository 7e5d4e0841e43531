import copy
import pickle
import uuid
from collections import Counter
from unittest import mock

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pastore
from pastore.edges.protocol import OUT
from pastore.interop import list_cache, networkx_lists
from pastore.query.queries import Queries
from tests.interop.support import cases, edge_counts, stored
from tests.stores import built


def assert_same(view, expected):
    assert type(view) is type(expected) and nx.utils.graphs_equal(view, expected)
    directed = expected.is_directed()
    assert edge_counts(view.edges(), directed) == edge_counts(expected.edges(), directed)
    assert dict(view.degree) == dict(expected.degree)
    assert view.number_of_edges() == len(view.edges) == expected.number_of_edges()
    assert not directed or view.pred == expected.pred


@given(cases(), st.booleans(), st.sampled_from([1, 64]))
def test_view_behaves_as_the_real_graph(case, multigraph, short):
    with stored(case) as (g, expected), mock.patch.object(networkx_lists, "_ENTRIES_A_QUESTION", short):
        if not multigraph:
            expected = nx.DiGraph(expected) if g.directed else nx.Graph(expected)
        view, some = g.as_networkx(multigraph), list(expected)[::2]
        assert_same(view, expected)
        assert list(view) == list(expected)
        assert all(isinstance(neighbours, dict) for _, neighbours in g.as_networkx(multigraph).adjacency())
        assert {type(v) for u in view for v in (u, *view[u])} <= {int, str}
        assert_same(view.subgraph(some), expected.subgraph(some))
        assert_same(view.to_undirected(), expected.to_undirected())
        assert_same(view.to_directed(), expected.to_directed())
        assert_same(pickle.loads(pickle.dumps(view)), expected)
        if g.directed:
            assert_same(view.reverse(), expected.reverse())
            assert_same(view.reverse(copy=False), expected.reverse())
        assert dict(nx.shortest_path_length(view)) == dict(nx.shortest_path_length(expected))
        assert dict(nx.all_pairs_dijkstra_path_length(view)) == dict(nx.shortest_path_length(expected))
        assert nx.pagerank(view) == pytest.approx(nx.pagerank(expected))
        assert nx.betweenness_centrality_subset(view, some, list(view)) == pytest.approx(
            nx.betweenness_centrality_subset(expected, some, list(expected))
        )


def test_stock_algorithms_on_a_real_graph(data, tmp_path):
    path = data / "formats" / "konect" / "out.opsahl-powergrid"
    expected = nx.read_edgelist(path, comments="%", nodetype=int)
    with pastore.build(path, tmp_path / "g") as g:
        view = g.as_networkx()
        assert_same(view, expected)
        route = nx.shortest_path(view, 1, 4000)
        assert nx.is_path(expected, route) and len(route) == nx.shortest_path_length(expected, 1, 4000) + 1
        assert nx.triangles(view) == nx.triangles(expected)
        assert nx.core_number(view) == nx.core_number(expected)
        ends = [1, 50, 900], [7, 2000, 4941]
        assert nx.betweenness_centrality_subset(view, *ends) == pytest.approx(
            nx.betweenness_centrality_subset(expected, *ends)
        )


@pytest.fixture(scope="module", params=[True, False], ids=["directed", "undirected"])
def small(request, tmp_path_factory):
    edges = [(1, 2), (1, 2), (2, 30), (30, 30)]
    with pastore.build(edges, tmp_path_factory.mktemp("view") / "g", directed=request.param) as g:
        yield g


@pytest.fixture
def decoded(monkeypatch):
    """How often each vertex's out-list is decoded."""
    counts = Counter()
    original = Queries.neighbours

    def counting(queries, vertex, direction):
        if direction == OUT:
            counts[vertex] += 1
        return original(queries, vertex, direction)

    monkeypatch.setattr(Queries, "neighbours", counting)
    return counts


@pytest.mark.parametrize("multigraph", [False, True])
def test_mutation_raises(small, multigraph):
    view = small.as_networkx(multigraph)
    for frozen in (view, pickle.loads(pickle.dumps(view)), copy.deepcopy(view)):
        assert nx.is_frozen(frozen)
        for change in (
            lambda G: G.add_edge(1, 30),
            lambda G: G.remove_node(1),
            lambda G: G.update(nodes=[4]),
            lambda G: G.clear(),
            lambda G: G.get_edge_data(1, 2).clear(),
            lambda G: nx.set_node_attributes(G, 1, "colour"),
            lambda G: nx.set_edge_attributes(G, 1, "weight"),
        ):
            with pytest.raises(nx.NetworkXError, match="Frozen"):
                change(frozen)


@pytest.mark.parametrize("multigraph", [False, True])
def test_copies_are_ordinary(small, multigraph):
    view = small.as_networkx(multigraph)
    for mine in (view.copy(), type(view)(view), view.subgraph(view).copy()):
        assert_same(view, mine)
        mine.add_edge(1, 99)
        mine.nodes[1]["colour"] = "red"
        nx.set_edge_attributes(mine, 2, "weight")
        assert mine.nodes[2] == view.nodes[1] == {} and 99 not in view
    assert nx.Graph(view).number_of_edges() == 3


def test_unknown_nodes(small):
    view = small.as_networkx()
    for stranger in (3, "1", (1, 2), None, 1.5, 2**70):
        assert stranger not in view and not view.has_edge(stranger, 2) and not view.has_edge(1, stranger)
        for mapping in (view, view.nodes):
            with pytest.raises(KeyError):
                mapping[stranger]
        with pytest.raises(nx.NodeNotFound):
            nx.bidirectional_shortest_path(view, stranger, 2)
    assert [1] not in view and list(view[np.int64(1)]) == [2]
    with pytest.raises(nx.NetworkXError):
        list(view.edges([[1]]))


def test_making_a_view_reads_nothing(tmp_path):
    pastore.build([(0, 1)], tmp_path / "g").close()
    with pastore.open(tmp_path / "g") as g:
        view = g.as_networkx()
        assert len(view) == 2 and "pages" not in vars(g._store)
        assert list(view[0]) == [1]
    with pytest.raises(ValueError, match="closed"):
        view[0]


@pytest.mark.parametrize("multigraph", [False, True])
def test_a_hub_is_decoded_once_and_the_cache_is_bounded(tmp_path, monkeypatch, decoded, multigraph):
    monkeypatch.setattr(list_cache, "_ENTRIES", 100)
    with pastore.build([(0, leaf) for leaf in range(1, 2001)], tmp_path / "g", directed=False) as g:
        view = g.as_networkx(multigraph)
        for _ in range(2):
            assert all(leaf in view[0] and view[0][leaf] == view[leaf][0] for leaf in range(1, 2001))
            assert all(len(view[leaf]) == 1 for leaf in range(1, 2001))
        assert (decoded[0], decoded[1]) == (1, 4)
        assert len(pickle.dumps(view)) < 2000


@given(cases(), st.booleans(), st.booleans())
def test_lists_that_are_not_decoded_answer_as_the_real_graph(case, multigraph, dedupe):
    with stored(case, dedupe) as (g, expected), mock.patch.object(networkx_lists, "_ENTRIES_A_QUESTION", 1):
        if not multigraph:
            expected = nx.DiGraph(expected) if g.directed else nx.Graph(expected)
        for side in ("succ", "pred") if g.directed else ("adj",):
            for u, real in getattr(expected, side).items():
                assert len(getattr(g.as_networkx(multigraph), side)[u]) == len(real)
                for v in expected:
                    assert getattr(g.as_networkx(multigraph), side)[u].get(v) == real.get(v)
                    assert g.as_networkx(multigraph).has_edge(u, v) == expected.has_edge(u, v)


@pytest.mark.parametrize("multigraph", [False, True])
@pytest.mark.parametrize("dedupe", [False, True])
def test_membership_and_length_of_hubs_ask_the_store(monkeypatch, decoded, multigraph, dedupe):
    monkeypatch.setattr(list_cache, "_ENTRIES", 100)
    edges = [(hub, leaf) for hub in range(8) for leaf in range(10, 4000, 2)]
    with built(edges + edges[:1], dedupe=dedupe) as g:
        view = g.as_networkx(multigraph)
        for leaf in range(10, 20):
            for hub in range(8):
                assert view.has_edge(hub, leaf) == (leaf in view[hub]) == (leaf % 2 == 0)
        assert view.number_of_edges(0, 10) == 1 + (multigraph and not dedupe)
        assert not decoded
        assert [len(view[hub]) for hub in [*range(8)] * 3] == [1995] * 24
        assert decoded == Counter(() if dedupe else range(8))


@pytest.mark.parametrize("leaves", [1, 2000])
def test_a_value_that_does_not_equal_its_node_finds_it_with_a_notice(caplog, leaves):
    hub, *ends = (uuid.UUID(int=number) for number in range(leaves + 1))
    with built([(hub, end) for end in ends]) as g:
        view = g.as_networkx()
        assert view.has_edge(np.str_(hub), str(ends[0])) and not caplog.records
        assert view.has_edge(hub, ends[0]) and view[hub][ends[0]] == {} and not view.has_edge(hub, hub)
        assert ["two nodes" in record.message for record in caplog.records] == [True]


def test_a_rounded_float_is_no_neighbour():
    with built([(0, 1 << 60)]) as g, pytest.raises(pastore.InputError, match="exact"):
        g.as_networkx().has_edge(0, float((1 << 60) + 1))
