"""Properties in Arrow, Dask, SciPy and the NetworkX view."""

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest

from tests.stores import built

EDGES = [("a", "b"), ("b", "b"), ("a", "b"), ("b", "c")]
GIVEN = {
    "target": pa.array([(1 << 62) + 1, None, 3, 4]),
    "kind": pa.array(["x", "y", None, "x"]),
    "day": pa.array([1, 2, 3, None], pa.date32()),
    "at": pa.array([1, 2, 3, None], pa.timestamp("ms", "UTC")),
    "x": pa.array([[1, 2]] * 4, pa.list_(pa.float32(), 2)),
    "w": pa.array([100, 7, 100, 0], pa.int8()),
}


def test_arrow_and_dask(caplog):
    with built(EDGES, edge_properties=GIVEN) as g:
        table = g.to_arrow()
        assert (
            table.column_names == ["source", "target", "target_", *list(GIVEN)[1:]]
            and "'target_'" in caplog.text
        )
        assert [column.combine_chunks() for column in table.columns[2:]] == [
            a.take([0, 2, 1, 3]) for a in GIVEN.values()
        ]
        assert g.to_arrow(["w"]).column_names[2:] == ["w"] and g.to_arrow(False).num_columns == 2
        frame = g.to_dask(1)
        computed = frame.compute(scheduler="sync")
        assert computed.dtypes.equals(frame.dtypes)
        assert pa.Table.from_pandas(computed, preserve_index=False).to_pylist() == table.to_pylist()


@pytest.mark.parametrize("directed", [True, False])
def test_scipy_equals_networkx_s(directed):
    graph = (nx.MultiDiGraph if directed else nx.MultiGraph)()
    graph.add_weighted_edges_from((*edge, weight) for edge, weight in zip(EDGES, GIVEN["w"].to_pylist()))
    with built(EDGES, edge_properties=GIVEN | {"huge": [1 << 62] * 4}, directed=directed) as g:
        matrix = g.to_scipy(weight="w")
        assert (
            np.array_equal(matrix.toarray(), nx.to_scipy_sparse_array(graph).toarray())
            and matrix[0, 1] == 200
        )
        assert matrix.nnz == g.to_scipy().nnz
        for name, error in (
            ("target", ValueError),
            ("kind", TypeError),
            ("x", TypeError),
            ("huge", OverflowError),
        ):
            with pytest.raises(error, match=name):
                g.to_scipy(name)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
@pytest.mark.parametrize(
    "indexing", [{}, {"index": "both", "index_properties": True}, {"index": "both", "index_ids": True}]
)
def test_the_view_equals_the_graph_that_it_was_built_from(kind, indexing):
    random, graph = np.random.default_rng(0), kind()
    graph.add_nodes_from((v, {"age": v} if v % 3 else {}) for v in range(400))
    # Vertex 0 is a hub, whose list is not decoded for one question.
    for u, v in (400 * random.random((1500, 2)) ** [[1, 8]]).astype(int).tolist():
        graph.add_edge(u, v, weight=random.random(), **({"note": f"to {v}"} if u % 2 else {}))
    with built(graph, edge_properties=True, vertex_properties=True, **indexing) as g:
        view = g.as_networkx(graph.is_multigraph())
        hub, own = (view.pred[0], graph.pred[0]) if g.directed else (view[0], graph[0])
        assert len(own) > 150 and dict(hub[next(iter(own))]) == dict(own[next(iter(own))])
        assert nx.utils.graphs_equal(view.copy(), graph)
        assert nx.dijkstra_path(view, 399, 0) == nx.dijkstra_path(graph, 399, 0)
        with pytest.raises(nx.NetworkXError):
            view.nodes[1]["age"] = 2


def test_parallel_edges_count_as_the_first_from_both_ends():
    with built(
        EDGES, edge_properties={"w": [1, 2, 3, 4]}, directed=False, labelled=False, keep=["a", "b"]
    ) as g:
        view, (a, b) = g.as_networkx(), g.index_of(["a", "b"]).tolist()
        assert view[a][b] == view[b][a] == {"w": 1} and view[b][b] == {"w": 2}
