import tracemalloc
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import io, sparse
from scipy.sparse import csgraph

import pastore
from pastore.algorithms import (
    _bfs,
    _job,
    bfs,
    clustering,
    connected_components,
    distances,
    label_propagation,
    pagerank,
    shortest_path,
)
from tests.algorithms.support import EACH, INDEXES, opened
from tests.interop.support import cases
from tests.stores import built


def communities(graph, iterations):
    labels = {v: i for i, v in enumerate(graph)}
    for _ in range(iterations):
        votes = {v: Counter() for v in graph}
        for u, v in graph.edges():
            votes[u][labels[v]] += 1
            votes[v][labels[u]] += 1
        labels = {v: min(own, key=lambda x: (-own[x], x), default=labels[v]) for v, own in votes.items()}
    return list(labels.values())


def coefficients(graph):
    following = {v: set(graph.successors(v)) - {v} for v in graph}
    around = [set(nx.all_neighbors(graph, v)) - {v} for v in graph]
    return [
        sum(len(following[u] & near) for u in near) / max(len(near) * (len(near) - 1), 1) for near in around
    ]


def assert_agrees_with_networkx(g, expected, source, damping=0.85):
    nodes = list(expected)
    lengths = nx.single_source_shortest_path_length(expected, source)
    assert bfs(g, source).tolist() == [lengths.get(v, -1) for v in nodes]
    assert distances(g, source).tolist() == [lengths.get(v, np.inf) for v in nodes]
    for target in nodes[:: len(nodes) // 15 + 1]:
        path = shortest_path(g, source, target)
        assert (path is None) == (target not in lengths)
        if path is not None:
            assert (path[0], path[-1], len(path) - 1) == (source, target, lengths[target])
            assert nx.is_path(expected, path.tolist())
    position = {v: i for i, v in enumerate(nodes)}
    components = nx.weakly_connected_components if g.directed else nx.connected_components
    firsts = np.empty(len(nodes), int)
    for members in components(expected):
        places = [position[v] for v in members]
        firsts[places] = min(places)
    assert np.array_equal(connected_components(g), firsts)
    ranks = nx.pagerank(expected, damping, tol=1e-12 / len(nodes), max_iter=1000)
    assert np.abs(pagerank(g, damping) - [ranks[v] for v in nodes]).sum() < 1e-8
    assert label_propagation(g, 2).tolist() == communities(expected, 2)
    if g.directed:
        assert clustering(g) == pytest.approx(coefficients(expected))
    else:
        assert clustering(g) == pytest.approx(list(nx.clustering(nx.Graph(expected)).values()))


def test_public_names():
    public = [name for name in dir(pastore.algorithms) if not name.startswith("_")]
    assert public == pastore.algorithms.__all__


def test_graphalytics_reference_outputs(data, tmp_path):
    folder = data / "formats" / "graphalytics"

    def reference(name, kind):
        values = dict(map(str.split, (folder / f"example-directed-{name}").read_text().splitlines()))
        return [kind(values[str(v)]) for v in g]

    with pastore.build(folder / "example-directed.e", tmp_path / "g") as g:
        assert bfs(g, 1).tolist() == [-1 if d == 2**63 - 1 else d for d in reference("BFS", int)]
        assert pagerank(g, iterations=2) == pytest.approx(reference("PR", float), rel=1e-14, abs=0)
        assert g.label_of(connected_components(g)).tolist() == reference("WCC", int)
        assert g.label_of(label_propagation(g, 2)).tolist() == reference("CDLP", int)
        assert clustering(g) == pytest.approx(reference("LCC", float), rel=1e-14, abs=0)


@given(cases(), INDEXES, st.sampled_from([0, 0.5, 0.85]), st.sampled_from([1, 3, 2048]))
def test_small_graphs_and_their_views(case, index, damping, piece):
    with opened(case, index, piece) as (g, expected):
        source = next(iter(expected.edges))[0]
        assert_agrees_with_networkx(g, expected, source, damping)
        assert_agrees_with_networkx(g.by_index, nx.convert_node_labels_to_integers(expected), 0, 0.5)
        arcs = nx.MultiDiGraph()
        arcs.add_nodes_from(expected)
        for sources, targets in g.oriented.edges():
            arcs.add_edges_from(zip(sources.tolist(), targets.tolist()))
        assert_agrees_with_networkx(g.oriented, arcs, source, 0.5)


@given(cases(), INDEXES, st.sampled_from([0, 1, 3]), st.sampled_from([0, 0.3, 3]))
def test_every_way_of_reading_a_level(case, index, wide, share):
    with opened(case, index, 2) as (g, expected), pytest.MonkeyPatch.context() as patch:
        patch.setattr(_bfs, "_LEAST_WIDE", wide)
        patch.setattr(_bfs, "_SCAN_SHARE", share)
        for source, lengths in nx.shortest_path_length(expected):
            assert bfs(g, source).tolist() == [lengths.get(v, -1) for v in expected]


@pytest.mark.parametrize(
    ("name", "directed", "kind"),
    [
        ("graphs/wiki-Vote.txt", True, int),
        ("graphs/wikispeedia/links.tsv", True, str),
        ("formats/snap/ca-HepTh.txt.gz", False, int),
    ],
)
def test_real_graphs_against_networkx(data, tmp_path, name, directed, kind):
    read = nx.read_edgelist(data / name, nodetype=kind, create_using=nx.MultiDiGraph)
    expected = nx.MultiDiGraph() if directed else nx.MultiGraph()
    expected.add_nodes_from(sorted(read))
    expected.add_edges_from(read.edges())
    with pastore.build(list(read.edges()), tmp_path / "g", directed=directed, index="both") as g:
        assert_agrees_with_networkx(g, expected, next(iter(read)))


@pytest.mark.parametrize("labelled", [True, False])
@pytest.mark.parametrize("name", ["road-luxembourg-osm.mtx", "soc-Slashdot0902.txt.gz"])
def test_real_graphs_against_scipy(data, tmp_path, name, labelled):
    path, mapping = data / "graphs" / name, None if labelled else tmp_path / "labels.npy"
    if name.endswith(".mtx"):
        matrix, base = sparse.csr_array(io.mmread(path)), 1
    else:
        ends = np.loadtxt(path, np.int32).T
        matrix, base = sparse.csr_array((np.ones(ends.shape[1]), tuple(ends)), (ends.max() + 1,) * 2), 0
    with pastore.build(path, tmp_path / "g", labelled=labelled, mapping=mapping) as g:
        rows = (g.vertices() if labelled else np.load(mapping)) - base
        matrix = matrix[rows][:, rows]
        assert (g.to_scipy() != matrix).nnz == 0
        distances = csgraph.shortest_path(matrix, unweighted=True, indices=7)
        assert np.array_equal(bfs(g.by_index, 7), np.where(np.isinf(distances), -1, distances))
        groups = csgraph.connected_components(matrix, connection="weak")[1]
        assert np.array_equal(connected_components(g), np.unique(groups, return_index=True)[1][groups])


@pytest.mark.parametrize("directed", [True, False])
def test_components_that_only_late_neighbours_join(directed):
    """Five interleaved cliques. Two bridges join their last vertices, and so end the lists that hold them."""
    edges = [(u, v) for u in range(40) for v in range(u % 5, 40, 5) if u != v]
    with built([*edges, (35, 36), (39, 37)], directed=directed, index="both") as g:
        assert connected_components(g).tolist() == [0, 0, 2, 3, 2] * 8


def test_a_long_path(tmp_path):
    steps = np.arange(100_000)
    with pastore.build((steps[:-1], steps[1:]), tmp_path / "g") as g:
        assert not connected_components(g).any()
        assert np.array_equal(shortest_path(g, 0, steps[-1]), steps)
        assert np.array_equal(bfs(g, 0), steps)


@pytest.mark.parametrize(("hubs", "share"), [(1, 3), (100, 3), (100, 0)])
def test_a_frontier_of_hubs_takes_bounded_memory(tmp_path, monkeypatch, hubs, share):
    monkeypatch.setattr(_job, "SCAN_EDGES", 4096)
    monkeypatch.setattr(_bfs, "_LEAST_WIDE", 16)
    monkeypatch.setattr(_bfs, "_SCAN_SHARE", share)
    edges = np.arange(400_000)
    sources = np.append(np.zeros(hubs, int), 1 + edges % hubs)
    targets = np.append(1 + np.arange(hubs), 1 + hubs + edges // 1000)
    with pastore.build((sources, targets), tmp_path / "g") as g:
        assert bfs(g, 0).tolist() == [0] + [1] * hubs + [2] * 400
        tracemalloc.start()
        try:
            bfs(g, 0)
            peak = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
    assert peak < edges.nbytes / 2


@pytest.mark.parametrize("labelled", [True, False])
@pytest.mark.parametrize("size", [0, 3])
def test_graphs_without_edges(tmp_path, size, labelled):
    with pastore.build([], tmp_path / "g", num_vertices=size, labelled=labelled) as g:
        assert connected_components(g).tolist() == list(range(size))
        assert pagerank(g) == pytest.approx([1 / 3] * size)
        assert (connected_components(g).dtype, pagerank(g).dtype) == (np.int64, np.float64)
        assert not size or bfs(g, 1).tolist() == [-1, 0, -1]
        assert (clustering(g).tolist(), label_propagation(g).tolist()) == ([0] * size, list(range(size)))
        assert not np.signbit(clustering(g)).any()
        with pytest.raises(pastore.VertexNotFoundError):
            bfs(g, size)


@pytest.fixture
def small(tmp_path):
    with pastore.build([(1, 2), (2, 1), (30, 1)], tmp_path / "g") as g:
        yield g


def test_pagerank_stops(small):
    assert pagerank(small, iterations=0).tolist() == [1 / 3] * 3
    assert pagerank(small, damping=1, iterations=2) == pytest.approx([1 / 3, 2 / 3, 0])
    assert np.array_equal(pagerank(small, iterations=5, tol=1), pagerank(small, iterations=5, tol=0))
    assert np.array_equal(pagerank(small, tol=np.inf), pagerank(small, iterations=1))
    assert pagerank(small, damping=0.3, tol=1e-300) == pytest.approx(pagerank(small, damping=0.3))


def test_arguments_are_checked(small):
    for source in (0, "1", None, [1], (1, 2), np.array([1, 2]), 1.5):
        with pytest.raises(pastore.VertexNotFoundError):
            bfs(small, source)
        with pytest.raises(pastore.VertexNotFoundError):
            shortest_path(small, 1, source)
    with pytest.raises(ValueError, match="iterations"):
        label_propagation(small, -1)
    bad = {"damping": [-0.1, 1.1, np.nan, 1], "tol": [-1, np.nan, 0], "iterations": [-1]}
    for name, values in bad.items():
        for value in values:
            with pytest.raises(ValueError, match=name):
                pagerank(small, **{name: value})
    with pytest.raises(TypeError, match="integer"):
        pagerank(small, iterations=2.5)
    small.close()
    for algorithm in EACH:
        with pytest.raises(TypeError, match=r"pastore\.open"):
            algorithm(nx.path_graph(3))
        with pytest.raises(ValueError, match="closed"):
            algorithm(small)
