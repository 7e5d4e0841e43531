import itertools

import igraph
import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pastore
from pastore.algorithms import _distances, _reader, distances, pagerank, shortest_path
from tests.algorithms.support import INDEXES
from tests.stores import built, mapping_of, path_of

USES = [
    lambda g, weight: distances(g, 0, weight),
    lambda g, weight: shortest_path(g, 0, 1, weight),
    lambda g, weight: pagerank(g, weight=weight),
    lambda g, weight: g.sample_neighbors([0], 1, weight=weight),
    lambda g, weight: g.sample_subgraph([0], [1], weight=weight),
    lambda g, weight: g.random_walks([0], 2, weight=weight),
]
ROWS = st.lists(
    st.tuples(st.integers(0, 9), st.integers(0, 9), st.sampled_from([0, 0, 1, 2, 3, 7, 100])),
    min_size=1,
    max_size=35,
)


@given(
    ROWS,
    st.booleans(),
    st.booleans(),
    INDEXES,
    st.booleans(),
    st.sampled_from(["f8", "f4", "f2", "u1", "i8"]),
)
def test_small_graphs_against_networkx(rows, directed, labelled, index, copied, dtype):
    sources, targets, weights = np.array(rows).T
    with (
        built(
            (sources, targets),
            num_vertices=10,
            directed=directed,
            labelled=labelled,
            index=index,
            edge_properties={"w": weights.astype(dtype)},
            index_properties=["w"] if copied and index != "none" else None,
        ) as g,
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setattr(_reader, "PIECE_ENTRIES", 3)
        vertex = np.arange(10) if labelled else np.argsort(mapping_of(g))
        expected = nx.empty_graph(10, nx.MultiDiGraph if directed else nx.MultiGraph)
        expected.add_weighted_edges_from(
            zip(vertex[sources].tolist(), vertex[targets].tolist(), weights.tolist())
        )
        ranks = nx.pagerank(expected, tol=1e-13, max_iter=1000)
        assert pagerank(g, weight="w") == pytest.approx([ranks[v] for v in g], abs=1e-8)
        for source in vertex[sources[:2]].tolist():
            lengths = nx.single_source_dijkstra_path_length(expected, source)
            assert distances(g, source, "w").tolist() == [lengths.get(v, np.inf) for v in g]
            for target in g:
                path = shortest_path(g, source, target, "w")
                assert (path is None) == (target not in lengths)
                if path is not None:
                    assert (path[0], path[-1], len(set(path))) == (source, target, len(path))
                    assert nx.path_weight(expected, path.tolist(), "weight") == lengths[target]


def test_graphalytics_reference_output(data, tmp_path):
    folder = data / "formats" / "graphalytics"
    reference = dict(map(str.split, (folder / "example-directed-SSSP").read_text().splitlines()))
    with pastore.build(folder / "example-directed.e", tmp_path / "g", edge_properties=True) as g:
        assert distances(g, 1, "weight") == pytest.approx([float(reference[str(v)]) for v in g], rel=1e-14)


@pytest.mark.parametrize(
    "options", [{}, {"index": "both", "index_properties": ["w"]}, {"index": "both", "index_ids": True}]
)
def test_batches_on_threads_against_igraph(options, monkeypatch):
    monkeypatch.setattr(_distances, "_SHARED_BATCH", 50)
    random = np.random.default_rng(0)
    ends, weights = random.integers(8000, size=(2, 40_000)) ** 2 // 8000, random.random(40_000) ** 4
    # Most pairs are mutual, with a weight of their own each way.
    ends[:, 22_000:] = ends[::-1, :18_000]
    expected = np.array(igraph.Graph(8000, ends.T.tolist(), directed=True).distances(5, weights=weights)[0])
    with built(tuple(ends), num_vertices=8000, edge_properties={"w": weights}, **options) as g:
        for threads in (1, 3):
            with pastore.open(path_of(g), threads=threads) as opened:
                assert np.array_equal(distances(opened, 5, "w"), expected)
        for target in np.flatnonzero(expected < np.inf)[::400]:
            path = shortest_path(g, 5, target, "w")
            steps = [weights[(ends[0] == u) & (ends[1] == v)].min() for u, v in itertools.pairwise(path)]
            assert sum(steps) == pytest.approx(expected[target])


def test_a_hub_that_keeps_coming_nearer_takes_no_quadratic_time():
    """Each vertex of a light path offers the hub a shorter way.

    Heavy edges from the start to the hub's leaves keep the heap large, so each batch would take the hub.
    """
    path, leaves = np.arange(1, 150_001), np.arange(150_001, 450_001)
    sources = np.concatenate([path[:-1], path, leaves * 0, leaves * 0 + 1])
    targets = np.concatenate([path[1:], path * 0, leaves, leaves])
    heavy = np.full_like(leaves, 10**6)
    weights = np.concatenate([np.ones_like(path[1:]), 10**6 - 2 * path, heavy, 3 * heavy])
    with built((sources, targets), edge_properties={"w": weights}, index="out", index_properties=["w"]) as g:
        assert np.all(distances(g, 1, "w")[leaves] == 2 * 10**6 - 150_001)


@pytest.mark.parametrize(("last", "shown"), [(-1, "-1"), (-0.5, "-0.5"), (np.nan, "nan"), (None, "null")])
def test_a_bad_weight_is_an_error_wherever_it_lies(last, shown):
    table = pa.table({"source": [0, 2], "target": [1, 3], "w": [1, last]})
    with built(table, edge_properties=True) as g:
        for use in USES:
            with pytest.raises(ValueError, match=f"'w' of the edge with id 1 is {shown};"):
                use(g, "w")


def test_other_columns_that_are_no_weights():
    columns = {
        "text": np.array(["a", "b"]),
        "rows": np.ones((2, 2)),
        "far": np.array([np.inf, 1]),
        "huge": np.full(2, 1e308),
    }
    with built([(0, 1), (0, 2)], edge_properties=columns) as g:
        for use in USES:
            for error, weight in (
                (ValueError, "text"),
                (ValueError, "rows"),
                (KeyError, "w"),
                (TypeError, True),
            ):
                with pytest.raises(error, match="edge property"):
                    use(g, weight)
        assert (distances(g, 0, "far").tolist(), shortest_path(g, 0, 1, "far")) == ([0, np.inf, 1], None)
        for use in USES[2:]:
            with pytest.raises(ValueError, match="is inf"):
                use(g, "far")
        assert np.allclose(pagerank(g, weight="huge"), pagerank(g))


def test_valid_weights_are_known_without_reading_them(monkeypatch):
    with built([(0, 1), (1, 2)], edge_properties={"w": np.array([0.5, 2])}) as g:
        monkeypatch.delattr("pastore.properties.read.StoredColumn.pieces")
        assert shortest_path(g, 0, 2, "w").tolist() == [0, 1, 2]
