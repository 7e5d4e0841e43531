"""Sources in memory."""

import uuid

import dask.dataframe as dd
import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset as ds
import pytest
import scipy.sparse

from pastore.errors import InputError
from pastore.inputs import open_source
from tests.inputs.support import edge_array, read


class Stream:
    """All that a DuckDB relation shows us."""

    def __init__(self, table):
        self.__arrow_c_stream__ = table.__arrow_c_stream__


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
    "edge_index": lambda u, v: np.array([u, v]),
    "named edge_index": lambda u, v: {"x": None, "edge_index": np.array([u, v])},
    "iterator of edge_index": lambda u, v: iter([np.array([u[:1], v[:1]]), np.array([u[1:], v[1:]])]),
    "dict": lambda u, v: {"dst": v, "w": [0, 0, 0], "src": u},
    "iterator of dicts": lambda u, v: iter([{"to": v[:1], "from": u[:1]}, {"to": v[1:], "from": u[1:]}]),
    "dict rows": lambda u, v: [{"to": b, "from": a} for a, b in zip(u, v)],
    "named tuples": lambda u, v: pd.DataFrame({"dst": v, "src": u}).itertuples(),
    "pandas index": lambda u, v: pd.DataFrame({"src": u, "dst": v}).set_index("src"),
    "pandas levels": lambda u, v: pd.DataFrame({"a": u, "b": v, "count": 1}).set_index(["a", "b"]),
    "pandas series": lambda u, v: pd.Series(1, pd.MultiIndex.from_arrays([u, v])),
    "pandas reset index": lambda u, v: pd.DataFrame({"a": u, "b": v}).reset_index(),
    "tables in another order": lambda u, v: [
        pa.table({"a": u[:1], "b": v[:1]}),
        pa.table({"b": v[1:], "a": u[1:]}),
    ],
    "dask": lambda u, v: dd.from_pandas(pd.DataFrame({"target": v, "source": u}), 2),
    "lazy polars": lambda u, v: pl.LazyFrame({"dst": v, "w": 1, "src": u}),
    "arrow stream": lambda u, v: Stream(pa.table({"dst": v, "src": u})),
    "arrow dataset": lambda u, v: ds.dataset(pa.table({"dst": v, "w": u, "src": u})),
    "arrow scanner": lambda u, v: ds.dataset(pa.table({"dst": v, "src": u})).scanner(),
    "networkx data": lambda u, v: nx.MultiDiGraph(zip(u, v)).edges(data=True),
    "networkx keys": lambda u, v: nx.MultiDiGraph(zip(u, v)).edges(keys=True, data="weight"),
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
        ([{1: 6, 0: 5}], [(5, 6)]),
        (({5: 6}.keys(), {5: 6}.values()), [(5, 6)]),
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
        (np.zeros((3, 5), int), r"shape \(m, 2\) or \(2, m\)"),
        (iter([np.eye(2, dtype=int), np.zeros((2, 5), int)]), "lie the other way"),
        ({"a": ["b", "c"], "b": ["c", "a"]}, "dict of neighbours"),
        ({"from": [1, 2], "to": [1]}, "2 sources but 1 targets"),
        (pl.LazyFrame({"a": ["x"], "b": [1]}).cast(pl.Int64), "the Polars query cannot be read"),
        (pd.DataFrame([[1, 2, 3, 4]], columns=[*"abcd"]).set_index(["a", "b"]), "`columns`"),
        (pd.DataFrame([[1, 2, 3]], columns=["user", "item", "stars"]).set_index("user"), "`columns`"),
        (pd.DataFrame({"a": [1]}, index=[5]), "needs two columns"),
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


def test_label_types_and_sides():
    assert read([("007", "2e1")], label_type="int64").edges == [(7, 20)]
    with pytest.raises(InputError, match="edge 1: 'x' is not a 64-bit integer"):
        read([("1", "2"), ("2", "x")], label_type="int64")
    assert read(scipy.sparse.csr_array((2, 2)), label_type="str").vertices == {"0", "1"}
    assert read([(1, 1)], bipartite=True).edges == [("left:1", "right:1")]
    assert read(scipy.sparse.eye_array(1), bipartite=True).edges == [("row:0", "column:0")]
    with pytest.raises(InputError, match="one set of vertices"):
        read(nx.path_graph(2), bipartite=True)


@pytest.mark.parametrize(
    ("names", "targets", "noticed"),
    [
        ("user_id item_id", [2, 3], True),
        ("user_id item_id", [3, 4], False),
        ("parent_id child_id", [2, 3], False),
    ]
    + [(names, [2, 3], False) for names in ("src_id dst_id", "user_id friend_id", "id_1 id_2")],
)
def test_ids_of_two_things_that_overlap_get_a_notice(caplog, names, targets, noticed):
    read(pa.table([[1, 2], targets], names.split()))
    assert ("bipartite" in caplog.text) is noticed


def test_tensors(caplog):
    torch = pytest.importorskip("torch")
    assert read(torch.tensor([[0, 1, 2], [1, 2, 0]])).edges == [(0, 1), (1, 2), (2, 0)]
    assert read(torch.tensor([[0, 1], [2, 3]])).edges == [(0, 1), (2, 3)]
    assert "transpose an edge_index" in caplog.text
    with pytest.raises(InputError, match="cannot be read as an array"):
        read(torch.eye(3).to("meta"))


def test_uuids_and_wide_integers():
    ids = [uuid.UUID(int=1), uuid.UUID(int=2**127)]
    column = pa.array([each.bytes for each in ids], pa.uuid())
    for table in pa.table({"a": column, "b": column}), pd.DataFrame({"a": ids, "b": ids}):
        assert read(table).edges == [(str(each), str(each)) for each in ids]
    frame = pl.DataFrame({"a": [2**100], "b": [1]}, {"a": pl.Int128, "b": pl.Int128})
    assert read(frame).edges == read(frame.lazy()).edges == [(str(2**100), "1")]


def test_a_dask_frame_is_computed_a_part_at_a_time():
    made = []

    def part(number):
        made.append(number)
        return pd.DataFrame({"a": [number], "b": [0]})

    frame = dd.from_map(part, range(3), meta=pd.DataFrame({"a": [0], "b": [0]}))
    assert [len(made) for _ in open_source(frame).batches] == [1, 2, 3]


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
