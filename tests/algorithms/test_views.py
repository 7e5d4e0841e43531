"""Every algorithm on a view, against NetworkX on the edges that the view should keep."""

import tempfile
from pathlib import Path
from unittest import mock

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pastore
from pastore import algorithms
from pastore.algorithms import _bfs, _peeling, _reader
from pastore.query.views.contents import ViewContents
from pastore.storage import files
from tests.algorithms import oracles
from tests.algorithms.support import EACH, INDEXES
from tests.algorithms.test_algorithms import assert_agrees_with_networkx
from tests.interop.support import cases
from tests.stores import built


def assert_all_agree(view, expected, source, cutoff):
    assert_agrees_with_networkx(view, expected, source)
    assert algorithms.connected_components(view, "strong").tolist() == oracles.strong_firsts(expected)
    assert algorithms.core_numbers(view).tolist() == oracles.cores(expected)
    assert algorithms.bfs(view, source, cutoff).tolist() == oracles.hops(expected, source, cutoff)
    assert view.neighborhood(source, cutoff).tolist() == oracles.within_hops(
        expected, [source], cutoff, "out"
    )
    lengths = nx.single_source_dijkstra_path_length(expected, source, cutoff, weight="km")
    found = algorithms.distances(view, source, "km", cutoff)
    assert found.tolist() == [lengths.get(v, np.inf) for v in expected]
    ranks = algorithms.pagerank(view, weight="km", personalization={source: 1})
    assert ranks == pytest.approx(oracles.personal_ranks(expected, {source: 1}, "km"), abs=1e-8)


@settings(max_examples=40)
@given(cases(), INDEXES, st.booleans(), st.integers(1, 5), st.data())
def test_they_agree_with_networkx(case, index, copies, piece, data):
    """The filter leaves out the negative weights, which the whole graph would be refused for."""
    vertices, edges, directed, _ = case
    km = data.draw(st.lists(st.integers(-2, 3), min_size=len(edges), max_size=len(edges)))
    chosen = data.draw(st.just(vertices) | st.lists(st.sampled_from(vertices), min_size=1, unique=True))
    expected = nx.MultiDiGraph() if directed else nx.MultiGraph()
    expected.add_nodes_from(sorted(chosen))
    expected.add_weighted_edges_from(
        [(u, v, w) for (u, v), w in zip(edges, km) if w >= 0 and u in chosen and v in chosen], "km"
    )
    with (
        tempfile.TemporaryDirectory() as folder,
        mock.patch.object(files, "sync", lambda path: None),
        mock.patch.object(_reader, "PIECE_ENTRIES", piece),
        mock.patch.object(_peeling, "_WIDE", piece),
        mock.patch.object(_bfs, "_LEAST_WIDE", piece - 1),
        pastore.build(
            edges,
            Path(folder, "g"),
            vertices=np.array(vertices),
            directed=directed,
            edge_properties={"km": km},
            index=index,
            index_properties=["km"] if copies and index != "none" else [],
        ) as g,
    ):
        view = g.filter(g.edge_properties["km"] >= 0).subgraph(chosen)
        if directed and data.draw(st.booleans()):
            view = view.reverse()
            expected = expected.reverse()
        assert_all_agree(view, expected, data.draw(st.sampled_from(chosen)), data.draw(st.integers(0, 3)))


def test_none_counts_the_edges_of_a_view(monkeypatch):
    ends = np.random.default_rng(0).integers(2000, size=(2, 20_000))
    with built(tuple(ends), edge_properties={"n": np.arange(20_000)}) as g:
        view = g.filter(g.edge_properties["n"] < 10_000)
        with built(tuple(ends[:, :10_000]), num_vertices=2000) as half:
            expected = [algorithm(half) for algorithm in EACH]
        monkeypatch.setattr(ViewContents, "num_edges", property(lambda _: pytest.fail("it counted")))
        for algorithm, answer in zip(EACH, expected):
            np.testing.assert_allclose(algorithm(view), answer, rtol=1e-12)
