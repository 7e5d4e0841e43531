"""Sources in memory."""

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse

from pastore.errors import InputError
from pastore.inputs import open_source
from pastore.inputs.batches import EdgeStream
from tests.inputs.support import edge_array, read

SHAPES = {
    "lists": lambda u, v: (u, v),
    "arrays": lambda u, v: (np.array(u), np.array(v)),
    "object arrays": lambda u, v: (np.array(u, object), np.array(v, object)),
    "series": lambda u, v: (pd.Series(u, index=[9, 8, 7]), pl.Series(v)),
    "arrow arrays": lambda u, v: (pa.array(u), pa.chunked_array([v[:1], v[1:]])),
    "matrix": lambda u, v: np.column_stack([u, v]),
    "records": lambda u, v: np.rec.fromarrays([v, u], names="to,from"),
    "pairs": lambda u, v: list(zip(u, v)),
    "tuple of pairs": lambda u, v: tuple(zip(u, v)),
    "iterator of pairs": zip,
    "iterator of batches": lambda u, v: iter([(np.array(u[:2]), np.array(v[:2])), (u[2:], v[2:])]),
    "iterator of matrices": lambda u, v: iter([np.column_stack([u, v])]),
    "arrow": lambda u, v: pa.table({"target": v, "source": u}),
    "arrow reader": lambda u, v: pa.table({"a": u, "b": v}).to_reader(2),
    "iterator of tables": lambda u, v: iter(pa.table({"to": v, "from": u}).to_batches(2)),
    "pandas": lambda u, v: pd.DataFrame({"w": 0.5, "Target": v, "Source": u}, index=[5, 5, 2]),
    "pandas unnamed": lambda u, v: pd.DataFrame(zip(u, v)),
    "pandas categories": lambda u, v: pd.DataFrame({"a": u, "b": v}, dtype="category"),
    "polars": lambda u, v: pl.DataFrame({"dst": v, "src": u}),
    "networkx edges": lambda u, v: nx.MultiDiGraph(zip(u, v)).edges,
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("ends", [([1, 1, -3], [2, 2, 2**40]), (["1", "1", "é"], ["2", "2", "NA"])])
def test_shapes_keep_labels_and_types(shape, ends):
    assert read(SHAPES[shape](*ends)).edges == list(zip(*ends))


@pytest.mark.parametrize(
    ("source", "edges"),
    [
        ([], []),
        (([], []), []),
        (np.empty((0, 2)), []),
        (([0, 1], [2, 3]), [(0, 2), (1, 3)]),
        ([(0, 1), (2, 3)], [(0, 1), (2, 3)]),
        (((0, 1), (1, 2)), [(0, 1), (1, 2)]),
        ([("1", "2")], [("1", "2")]),
        ([(1, "a"), (np.int8(2), b"b")], [("1", "a"), ("2", "b")]),
        ([(2**70, 1)], [(str(2**70), "1")]),
        ([(np.uint64(2**63), 1)], [(str(2**63), "1")]),
        (np.array([[2**63, 1]], np.uint64), [(str(2**63), "1")]),
        (np.array([[2**63 - 1, 1]], np.uint64), [(2**63 - 1, 1)]),
        (np.array([["", "é柳𝄞"], ["a\0b", "z"]], ">U4"), [("", "é柳𝄞"), ("a\0b", "z")]),
        (np.array([[1.0, 2.0]]), [(1, 2)]),
        (pl.DataFrame({"a": ["x"], "b": ["y"]}).cast(pl.Categorical), [("x", "y")]),
        (pd.DataFrame({"a": [2**60 + 1], "b": [1]}, dtype="Int64"), [(2**60 + 1, 1)]),
    ],
)
def test_values(source, edges):
    assert read(source).edges == edges


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (((0, 1), (2, 3)), "two edges or"),
        (([1, 2, 3], [1]), "3 sources but 1 targets"),
        ([(1, 2), (1, 2, 3)], "edge 1: .* is not a pair"),
        (iter([(1, 2), "ab"]), "edge 1: 'ab' is not a pair"),
        ([np.arange(3), np.arange(3)], "tuple"),
        ([(1, 2), (None, 1)], "edge 1: a label is missing"),
        (np.array([[1, 2], [1, np.nan]]), "edge 1: a label is missing"),
        (np.ma.masked_equal([[1, 2]], 2), "a label is missing"),
        (pd.DataFrame({"a": ["x", None], "b": ["y", "z"]}), "row 1: a label is missing"),
        (pl.DataFrame({"a": [1, None], "b": [1, 2]}), "row 1: a label is missing"),
        ([(1.5, 2)], "1.5 is not an exact integer"),
        (np.array([[2.0**53, 1]]), "not an exact integer"),
        (np.array([[2**24, 1]], np.float32), "not an exact integer"),
        ([(True, 2)], "is a bool"),
        (np.eye(2, dtype=bool), "not bool"),
        ([("\ud800", "a")], "not valid Unicode"),
        (np.array([["a", "b"], ["\ud800", "a"]]), "edge 1: .*not valid Unicode"),
        ([("x" * 70_000, "a")], "over the limit"),
        (np.zeros((2, 5), int), r"transpose a \(2, m\) array"),
        (pa.table({"a": [[1]], "b": [1]}), "not list"),
        (pa.table({"a": [1]}), "needs two columns"),
        (nx.grid_2d_graph(2, 2), "is a tuple"),
        (list(nx.grid_2d_graph(2, 2).edges), "is a tuple"),
        (nx.Graph([(1, "1")]), "two vertices would have the label '1'"),
        (igraph.Graph(2, vertex_attrs={"name": ["a", "a"]}), "two vertices would have the label 'a'"),
        ({1: [2]}, "cannot read a graph from a dict"),
        (None, "cannot read a graph"),
    ],
)
def test_refusals(source, message):
    with pytest.raises(InputError, match=message):
        read(source)


def test_options():
    assert read([(1, 2, {"w": 3})], columns=(1, 0)).edges == [(2, 1)]
    assert read(np.arange(3)[None], columns=(0, 2)).edges == [(0, 2)]
    with pytest.raises(InputError, match=r"edge 1: the label 3 is outside 0\.\.2"):
        read([(0, 1), (1, 3)], num_vertices=3)


def test_large_sources_are_batched():
    edges = np.arange(600_000).reshape(-1, 2)
    for source in edges, iter([tuple(edges.T)]), pd.DataFrame(edges), pa.table(list(edges.T), ["a", "b"]):
        np.testing.assert_array_equal(edge_array(source), edges)
    long = [("x" * 60_000, "y")] * 200
    assert read(long).edges == long


def test_a_generator_may_refill_its_arrays():
    def batches():
        buffer = np.zeros(1, np.int64)
        for buffer[0] in range(3):
            yield buffer, buffer

    assert edge_array(batches()).tolist() == [[0, 0], [1, 1], [2, 2]]


@pytest.mark.parametrize("layout", ["csr", "csc", "coo", "lil", "dok", "bsr", "dia"])
@pytest.mark.parametrize("kind", [scipy.sparse.coo_array, scipy.sparse.coo_matrix])
def test_scipy(layout, kind):
    dense = np.random.default_rng(0).random((12, 12)) < 0.2
    dense[11] = dense[:, 11] = False
    graph = read(kind(dense).asformat(layout))
    assert sorted(map(list, graph.edges)) == np.argwhere(dense).tolist()
    assert graph.vertices == set(range(12))


def test_rectangular_scipy_matrix(caplog):
    graph = read(scipy.sparse.csr_array([[2, 0]]))
    assert graph[:2] == ([("row:0", "column:0")], {"row:0", "column:0", "column:1"})
    assert "kept apart" in caplog.text
    assert "values are not stored" in caplog.text


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_networkx(kind):
    graph = kind([("a", "b"), ("a", "b"), ("b", "b")])
    graph.add_node("alone")
    assert read(graph) == (list(graph.edges()), set(graph), graph.is_directed())
    assert read(graph, directed=True).edges.count(("b", "a")) == (
        0 if graph.is_directed() else graph.number_of_edges("a", "b")
    )


def test_igraph():
    graph = igraph.Graph(3, [(1, 0), (1, 0)], directed=True)
    assert read(graph) == ([(1, 0), (1, 0)], {0, 1, 2}, True)
    graph.vs["name"] = ["a", "b", "c"]
    assert read(graph) == ([("b", "a"), ("b", "a")], {"a", "b", "c"}, True)


def test_an_object_may_supply_its_own_stream():
    stream = EdgeStream("mine", iter(()))

    class Source:
        def edge_stream(self):
            return stream

    assert open_source(Source()) is stream
