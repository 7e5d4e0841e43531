"""Strong components, core numbers, personalised ranks, and searches with a cutoff."""

from unittest import mock

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse import csgraph

import pastore
from pastore.algorithms import _job, _peeling, bfs, connected_components, core_numbers, distances, pagerank
from tests.algorithms import oracles
from tests.algorithms.support import INDEXES, opened
from tests.interop.support import cases
from tests.stores import built, path_of


@pytest.fixture(scope="module")
def named():
    with built([("a", "b"), ("b", "c"), ("a", "d")], edge_properties={"km": [0.5, 0.0, 2.0]}) as g:
        yield g


@settings(max_examples=40)
@given(cases(), INDEXES, st.integers(1, 5), st.integers(0, 3), st.data())
def test_they_agree_with_networkx(case, index, piece, cutoff, data):
    with opened(case, index, piece) as (g, expected), mock.patch.object(_peeling, "_WIDE", piece):
        vertices = st.sampled_from(list(expected))
        source = data.draw(vertices)
        weights = {**data.draw(st.dictionaries(vertices, st.integers(0, 3))), source: 0.5}
        assert connected_components(g, "strong").tolist() == oracles.strong_firsts(expected)
        assert core_numbers(g).tolist() == oracles.cores(expected)
        assert bfs(g, source, cutoff).tolist() == oracles.hops(expected, source, cutoff)
        ranks = pagerank(g, personalization=weights)
        assert ranks == pytest.approx(oracles.personal_ranks(expected, weights), abs=1e-8)


def assert_strong_components_are_scipys(sources, targets, size, indexes):
    matrix = sparse.coo_array((np.ones(len(sources)), (sources, targets)), shape=(size, size))
    _, numbers = csgraph.connected_components(matrix, connection="strong")
    _, firsts = np.unique(numbers, return_index=True)
    with built((sources, targets), num_vertices=size) as g:
        for index in indexes:
            with pastore.update(path_of(g), index=index) as indexed:
                assert np.array_equal(connected_components(indexed, "strong"), firsts[numbers])


def test_strong_components_of_a_random_graph_with_a_giant_one():
    sources, targets = np.random.default_rng(0).integers(5000, size=(2, 12_000))
    assert_strong_components_are_scipys(sources, targets, 5000, ["none", "out", "in", "both"])


def test_strong_components_of_dense_blocks_whose_edges_overfill_the_stack():
    generator = np.random.default_rng(1)
    sources, targets = generator.integers(300, size=(2, 20_000))
    onward = sources // 10 <= targets // 10
    names = generator.permutation(300)
    assert_strong_components_are_scipys(names[sources[onward]], names[targets[onward]], 300, ["in", "both"])


@pytest.mark.parametrize("closes", [False, True])
def test_one_edge_against_the_order_of_the_vertices_closes_a_cycle(closes):
    sources = np.append(np.arange(99), 99)
    targets = np.append(np.arange(1, 100), 0 if closes else 99)
    assert_strong_components_are_scipys(sources, targets, 100, ["none", "in", "out"])


def test_strong_components_of_a_long_chain_of_pairs_and_a_hub():
    chain = np.arange(1, 100_000)
    sources = np.concatenate([chain, chain[::2] + 1, chain * 0])
    targets = np.concatenate([chain + 1, chain[::2], chain])
    assert_strong_components_are_scipys(sources, targets, 100_001, ["out", "both"])


@pytest.mark.parametrize("threads", [1, 4])
def test_core_numbers_of_many_levels(threads, monkeypatch):
    monkeypatch.setattr(_peeling, "_WIDE", 20)
    monkeypatch.setattr(_peeling, "_FOUND_ENTRIES", 1)
    expected = nx.DiGraph((np.random.default_rng(2).random((8000, 2)) ** 3 * 1500).astype(int).tolist())
    with built(list(expected.edges), index="both") as g, pastore.open(path_of(g), threads=threads) as shared:
        expected.remove_edges_from(list(nx.selfloop_edges(expected)))
        numbers = nx.core_number(expected)
        assert max(numbers.values()) > 10
        assert core_numbers(shared).tolist() == [numbers[v] for v in g]


def test_a_graph_with_no_vertices():
    with built([]) as g:
        assert core_numbers(g).tolist() == connected_components(g, "strong").tolist() == []


def test_a_vertex_at_the_cutoff_is_reached(named):
    assert distances(named, "a", "km", cutoff=0.5).tolist() == [0, 0.5, 0.5, np.inf]
    assert distances(named, "a", "km", cutoff=0).tolist() == [0, np.inf, np.inf, np.inf]
    assert distances(named, "a", "km", cutoff=np.inf).tolist() == [0, 0.5, 0.5, 2]
    assert distances(named, "a", cutoff=1.5).tolist() == [0, 1, np.inf, 1]


@pytest.mark.parametrize("index", ["none", "in"])
def test_a_search_with_a_cutoff_reads_only_the_lists_of_nearer_vertices(index, monkeypatch):
    """The first level has most of the vertices and edges, so any other search would scan or look back."""
    spokes = np.arange(1, 1000)
    sources = np.concatenate([spokes * 0, spokes, [1000, 1001]])
    targets = np.concatenate([spokes, spokes * 0 + 1000, [1001, 1002]])
    shared = []
    share = _job.Job.share

    def recording(job, vertices, direction, new_worker):
        shared.append(vertices.tolist())
        share(job, vertices, direction, new_worker)

    monkeypatch.setattr(_job.Job, "share", recording)
    with built((sources, targets), index=index) as g:
        assert bfs(g, 0, cutoff=2)[-4:].tolist() == [1, 2, -1, -1]
    assert shared == [spokes.tolist()]


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda g: bfs(g, "a", cutoff=-1), ValueError, "at least 0"),
        (lambda g: bfs(g, "a", cutoff="2"), TypeError, "must be a number"),
        (lambda g: distances(g, "a", "km", cutoff=np.nan), ValueError, "at least 0"),
        (lambda g: connected_components(g, "both"), ValueError, "'weak' or 'strong'"),
        (lambda g: pagerank(g, personalization={"a": 1, "z": 0}), pastore.VertexNotFoundError, "'z'"),
        (lambda g: pagerank(g, personalization={"a": 1, "b": -1}), ValueError, "'b' the weight -1"),
        (lambda g: pagerank(g, personalization={"a": np.nan}), ValueError, "'a' the weight nan"),
        (lambda g: pagerank(g, personalization={"a": np.inf}), ValueError, "'a' the weight inf"),
        (lambda g: pagerank(g, personalization={"a": "1"}), TypeError, "not a number"),
        (lambda g: pagerank(g, personalization={"a": 0}), ValueError, "above 0"),
        (lambda g: pagerank(g, personalization={}), ValueError, "above 0"),
        (lambda g: pagerank(g, personalization=["a"]), TypeError, "mapping"),
    ],
)
def test_wrong_arguments(named, call, error, words):
    with pytest.raises(error, match=words):
        call(named)


def test_huge_personal_weights_do_not_overflow(named):
    huge = pagerank(named, personalization={"a": 1e308, "b": 1e308})
    assert np.array_equal(huge, pagerank(named, personalization={"a": 1, "b": 1}))
