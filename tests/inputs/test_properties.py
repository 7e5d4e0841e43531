"""Properties from every kind of source."""

import datetime
import io
import json

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.io
import scipy.sparse

import pastore
from tests.stores import built, contents, mapping_of, path_of


def rows_of(g):
    """Each edge's ends and values, ascending by its ends. Parallel edges keep their order."""
    batches = g.edges(properties=True)
    rows = [row for u, v, found in batches for row in zip(*(a.tolist() for a in (u, v, *found.values())))]
    return sorted(rows, key=lambda row: row[:2])


def read(source, edge_properties=True, **options):
    with built(source, edge_properties=edge_properties, **options) as g:
        return list(g.edge_properties), rows_of(g)


def write(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


ROWS = [(1, 2, 0.5, "a"), (2, 3, 1.5, "b")]
NAMES = ["source", "target", "weight", "kind"]
FRAME = pd.DataFrame(ROWS, columns=NAMES)


@pytest.mark.parametrize(
    "make",
    [
        lambda _: FRAME,
        lambda _: FRAME[NAMES[2:] + NAMES[:2]].set_index(NAMES[:2]),
        lambda _: pl.from_dicts(FRAME.to_dict("records")).lazy(),
        lambda _: pa.table(FRAME),
        lambda _: FRAME.to_dict("list"),
        lambda _: FRAME.to_dict("records"),
        lambda _: FRAME.itertuples(index=False),
        lambda _: FRAME.to_records(index=False),
        lambda _: iter([FRAME[:1], FRAME[1:][NAMES[::-1]]]),
        lambda _: nx.from_pandas_edgelist(FRAME, edge_attr=NAMES[2:], create_using=nx.MultiDiGraph),
        lambda _: igraph.Graph.TupleList(ROWS, directed=True, edge_attrs=NAMES[2:]),
        lambda _: io.StringIO(FRAME.to_csv(index=False)),
        lambda at: write(at, "g.jsonl", "".join(json.dumps(row) + "\n" for row in FRAME.to_dict("records"))),
        lambda at: [
            FRAME[:1].to_parquet(at / "a.parquet") or at / "a.parquet",
            write(at, "b.csv", FRAME[1:].to_csv(index=False)),
        ],
        lambda at: FRAME.to_feather(at / "g.arrow") or at / "g.arrow",
        lambda at: np.savez(at / "g.npz", **{name: FRAME[name].tolist() for name in NAMES}) or at / "g.npz",
    ],
)
def test_named_columns(tmp_path, make):
    assert read(make(tmp_path)) == (NAMES[2:], ROWS)


@pytest.mark.parametrize(
    "make",
    [
        lambda _: [row[:3] for row in ROWS],
        lambda _: (np.array([1, 2]), np.array([2, 3]), np.array([0.5, 1.5])),
        lambda _: iter([(np.array([u]), np.array([v]), np.array([w])) for u, v, w, _ in ROWS]),
        lambda _: ([1, 2], [2, 3], [0.5, 1.5]),
        lambda _: iter([([u], [v], [w]) for u, v, w, _ in ROWS]),
        lambda _: iter([np.array([row[:3]]) for row in ROWS]),
        lambda _: scipy.sparse.csc_array(([0.5, 1.5], ([1, 2], [2, 3])), (4, 4)),
        lambda _: nx.from_pandas_edgelist(FRAME, edge_attr=True, create_using=nx.DiGraph).edges(
            data="weight"
        ),
        lambda at: write(at, "g.txt", "1 2 .5\n2 3 15e-1\n"),
        lambda at: write(at, "g.e", "1 2 0.5\n2 3 1.5\n"),
        lambda at: write(at, "g.gr", "p sp 3 2\na 1 2 0.5\na 2 3 1.5\n"),
        lambda at: write(at, "out.g", "% asym weighted\n1 2 0.5\n2 3 +1.5\n"),
        lambda at: write(at, "g.jsonl", "[1, 2, 0.5]\n[2, 3, 1.5]\n"),
    ],
)
def test_a_third_column_is_the_weight(tmp_path, make):
    assert read(make(tmp_path)) == (["weight"], [row[:3] for row in ROWS])


def test_choosing_columns(tmp_path, caplog):
    path = write(tmp_path, "g.txt", "1 2 5 x 7\n2 3 6 y\n")
    assert read(path) == (["weight", "column_3", "column_4"], [(1, 2, 5, "x", 7), (2, 3, 6, "y", None)])
    assert read(path, {"kind": 3, "w": "weight"}) == (["kind", "w"], [(1, 2, "x", 5), (2, 3, "y", 6)])
    assert read(FRAME, "kind") == read(FRAME, [3]) == (["kind"], [(1, 2, "a"), (2, 3, "b")])
    assert caplog.messages == []
    assert (
        read(path, None) == ([], [(1, 2), (2, 3)])
        and "edge_properties=True (--edge-properties)" in caplog.text
    )
    with pytest.raises(
        pastore.InputError, match="asks for 'wieght', but the other columns are 'weight', 'kind'"
    ):
        read(FRAME, ["wieght"])
    with pytest.raises(pastore.InputError, match="more than one column is named 'w'"):
        read(write(tmp_path, "g.csv", "from,to,w,w\n1,2,3,4\n"))
    with pytest.raises(pastore.InputError, match="could be three edges"):
        read(np.ones((2, 3), int))
    records = [{"source": 1, "target": 2}, {"source": 2, "target": 3, "late": True}]
    assert read(records) == (["late"], [(1, 2, None), (2, 3, True)])


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ([np.arange(3), np.arange(3)], "could be two edges with values"),
        (((1, 2, 5), (2, 3, 6)), "could be two edges or"),
        ([[*range(9)]] * 3, "3 rows of 9 values are hardly 3 edges"),
        (np.ones((3, 9), int), "3 rows of 9 values are hardly 3 edges"),
        (np.eye(9), "adjacency matrix"),
        (([1, 2, 3],) * 9, "give a list of tuples"),
        (io.StringIO("1 2 {'weight': 3}\n2 3 {}\n"), "line 1: NetworkX's dicts of attributes"),
    ],
)
def test_values_that_may_lie_another_way_are_refused(source, message):
    with pytest.raises(pastore.InputError, match=message):
        read(source)


def test_columns_say_that_wide_rows_are_edges():
    wide = np.arange(27).reshape(3, 9)
    rows = list(map(tuple, wide.tolist()))
    for source in wide, wide.tolist(), tuple(wide.tolist()):
        assert read(source, columns=(0, 1))[1] == rows
    assert read(rows)[1] == rows


@pytest.mark.parametrize(
    ("header", "kept", "is_doubtful"),
    [
        ("from,to,source,x", ["source", "x"], False),
        ("src,dst,target,x", ["target", "x"], False),
        ("sender,receiver,start,end", ["start", "end"], False),
        ("source,dst,start,end", ["start", "end"], False),
        ("src,target,from,to", ["from", "to"], False),
        ("start,end,a,b", ["a", "b"], True),
    ],
)
def test_names_that_go_together_are_the_ends(caplog, header, kept, is_doubtful):
    assert read(io.StringIO(f"{header}\n1,2,3,4\n")) == (kept, [(1, 2, 3, 4)])
    assert ("if those are times" in caplog.text) == is_doubtful


@pytest.mark.parametrize(
    ("comment", "expected"),
    [
        ("FromNodeId ToNodeId Sign", (["Sign"], [(1, 2, 3)])),
        ("dst src rating", (["rating"], [(2, 1, 3)])),
        ("edges from to", (["weight"], [(1, 2, 3)])),
    ],
)
def test_a_comment_that_begins_with_the_ends_is_a_header(comment, expected):
    assert read(io.StringIO(f"# {comment}\n1 2 3\n")) == expected


def test_the_key_of_a_parallel_edge_is_not_its_weight():
    view = nx.MultiDiGraph([(1, 2, {"w": 5}), (1, 2, {"w": 6})]).edges(keys=True, data="w")
    assert read(view, ["weight"])[1] == [(1, 2, 5), (1, 2, 6)]


def test_a_long_run_of_missing_strings():
    notes = pd.Series(["a", *[np.nan] * 20_000], dtype=object)
    frame = pd.DataFrame({"source": 0, "target": 1, "note": notes})
    assert [note for *_, note in read(frame)[1]] == ["a", *[None] * 20_000]


DAY = datetime.datetime(2020, 1, 2)


@pytest.mark.parametrize(
    ("fields", "kind", "expected"),
    [
        (["+1", "", "-9223372036854775808"], "int64", [1, None, -(1 << 63)]),
        (["1", "2.", "-Inf"], "float64", [1.0, 2.0, float("-inf")]),
        (["True", "", "false"], "bool", [True, None, False]),
        (["2020-01-02", ""], "datetime64[D]", [DAY.date(), None]),
        (["2020-01-02", "2020-01-02 00:00:00.5"], "datetime64[ms]", [DAY, DAY.replace(microsecond=500_000)]),
        (["2020-01-02T01:00:00+01:00", "2020-01-02T00:00:00Z"], "datetime64[s]", [DAY, DAY]),
        (["12:30", "00:00:01"], "time64[s]", [datetime.timedelta(hours=12.5), datetime.timedelta(seconds=1)]),
        (["", ""], "int64", [None, None]),
        (['""', "", '"a,b"', "#fff"], "string", ["", None, "a,b", "#fff"]),
        *(
            (fields, "string", fields)
            for fields in [
                ["1", "x"],
                ["1", "true"],
                ["02134", "10001"],
                ["0x1F", "1"],
                ["1", "9223372036854775808"],
                ["9007199254740993", "0.5"],
                ["1e999", "1"],
                ["1e", "-", "."],
                ["2020-01-02", "2020-02-30"],
                ["2020-01-02T00:00:00", "2020-01-02T00:00:00Z"],
                ["3000-01-01T00:00:00.000000001"],
            ]
        ),
    ],
)
@pytest.mark.parametrize("apart", [False, True], ids=["one file", "a file each"])
def test_what_text_spells(tmp_path, fields, kind, expected, apart):
    lines = [f"0,1,{field}\n" for field in fields]
    texts = lines if apart else ["".join(lines)]
    with built(
        [write(tmp_path, f"{i}.csv", "from,to,p\n" + text) for i, text in enumerate(texts)],
        edge_properties=True,
    ) as g:
        assert (g.info()["edge_properties"]["p"]["type"], g.edge_properties["p"][:].tolist()) == (
            kind,
            expected,
        )


@pytest.mark.parametrize(
    ("delimiter", "fields", "notice"),
    [
        (";", ["7", "", "1.234"], "line 4: '1.234' is read with a decimal point"),
        ("\t", ["7", "1.200"], "line 3: '1.200' is read with a decimal point"),
        (";", ["1,5", "0,5"], "line 2: '1,5' is read as a string"),
        (";", ["0.500", "1.200"], ""),
        ("\t", ["7.000", "1.200"], ""),
        ("\t", ["7", "1.234"], ""),
    ],
)
def test_numbers_as_much_of_europe_writes_them(caplog, delimiter, fields, notice):
    rows = [("from", "to", "p"), *(("1", "2", field) for field in fields)]
    read(io.StringIO("".join(delimiter.join(row) + "\n" for row in rows)))
    assert len(caplog.messages) == bool(notice) and notice in caplog.text


def test_the_weight_of_a_flow_s_arc_is_its_cost():
    names, rows = read(io.StringIO("p min 2 1\nn 1 4\nn 2 -4\na 1 2 0 4 9\n"))
    assert (names, rows) == (["lower", "capacity", "weight"], [(1, 2, 0, 4, 9)])


def test_the_last_row_decides_the_type_and_is_named(tmp_path, caplog):
    lines = "".join(f"0 1 {i}.50\n" for i in range(60_000))
    assert read(write(tmp_path, "g.txt", lines + "0 1 NA\n"))[1][::60_000] == [(0, 1, "0.50"), (0, 1, "NA")]
    assert (
        "g.txt, line 60001: 'NA' is not a plain, exact number, so the property 'weight' holds" in caplog.text
    )


@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric"])
@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.coo_array])
@pytest.mark.parametrize("dtype", [int, float])
def test_matrix_market(tmp_path, symmetry, form, dtype):
    lower = np.tril(np.arange(-8, 8).reshape(4, 4), -1).astype(dtype)
    matrix = lower - lower.T if symmetry == "skew-symmetric" else lower + lower.T + np.eye(4, dtype=dtype)
    scipy.io.mmwrite(tmp_path / "g.mtx", form(matrix), symmetry=symmetry)
    for directed in (None, True):
        with built(tmp_path / "g.mtx", edge_properties=True, directed=directed) as g:
            found = g.to_scipy("weight")
            assert found.dtype == dtype and np.array_equal(found.toarray(), matrix)


def test_a_value_that_its_format_rules_out(tmp_path):
    path = write(
        tmp_path, "g.mtx", "%%MatrixMarket matrix coordinate integer general\n2 2 2\n1 1 4\n1 2 4.5\n"
    )
    with pytest.raises(
        pastore.InputError, match=r"g.mtx, line 4: in the property 'weight', 4.5 does not fit"
    ):
        read(path)


def test_both_arcs_of_an_undirected_edge_get_its_values():
    graph = nx.Graph([("a", "b", {"w": 1}), ("b", "b", {"w": 2}), ("b", "c", {})])
    expected = [
        ("a", "b", 7, 1),
        ("b", "a", 7, 1),
        ("b", "b", 8, 2),
        ("b", "c", 9, None),
        ("c", "b", 9, None),
    ]
    assert read(graph, {"own": iter([[7], np.array([8, 9])]), "w": "w"}, directed=True)[1] == expected


PEOPLE = pd.DataFrame({"age": [40, 30, 50], "id": ["b", "a", "z"], "city": ["Oslo", None, "Rome"]})


@pytest.mark.parametrize(
    "make",
    [
        lambda _: PEOPLE,
        lambda _: PEOPLE.set_index("id").rename_axis("person"),
        lambda _: PEOPLE.set_index("id").rename_axis(None),
        lambda _: pa.table(PEOPLE),
        lambda at: write(at, "v.csv", PEOPLE.to_csv(index=False)),
        lambda at: write(at, "v.txt", "person age city\nb 40 Oslo\na 30\nz 50 Rome\n"),
        lambda at: [write(at, f"{i}.tsv", PEOPLE[i::2].to_csv(index=False, sep="\t")) for i in range(2)],
        lambda at: pq.write_table(pa.table(PEOPLE), at / "v.parquet") or at / "v.parquet",
    ],
)
@pytest.mark.parametrize("labelled", [True, False])
def test_a_table_of_vertices(tmp_path, make, labelled):
    with built([("a", "b"), ("b", "c")], vertex_properties=make(tmp_path), labelled=labelled) as g:
        ascending = g.vertices() if labelled else mapping_of(g).argsort()
        found = {name: column[ascending].tolist() for name, column in g.vertex_properties.items()}
    assert found == {"age": [30, 40, None, 50], "city": [None, "Oslo", None, "Rome"]}


BY_INDEX = PEOPLE[:2].set_index("id").rename_axis(None).fillna("Bern")


@pytest.mark.parametrize(
    ("make", "options", "notice"),
    [
        (lambda at: write(at, "v.csv", BY_INDEX.to_csv()), {}, ""),
        (lambda at: BY_INDEX.to_parquet(at / "v.parquet") or at / "v.parquet", {}, ""),
        (lambda at: write(at, "v.csv", "Our people\n" + BY_INDEX.to_csv(index_label="id")), {}, "a title"),
        (
            lambda at: write(at, "v.csv", "Us, May, 2020\n\n" + BY_INDEX.to_csv(index_label="id")),
            {},
            "a title",
        ),
        (lambda at: write(at, "v.csv", BY_INDEX.to_csv(index_label="who", sep=";")), {}, "headed 'who'"),
        (lambda at: write(at, "v.txt", BY_INDEX.to_csv(index_label="id", sep="~")), {"delimiter": "~"}, ""),
    ],
)
def test_finding_the_labels_of_a_table(tmp_path, caplog, make, options, notice):
    assert vertex_values([("a", "b")], make(tmp_path), **options) == {
        "age": [30, 40],
        "city": ["Bern", "Oslo"],
    }
    assert len(caplog.messages) == bool(notice) and notice in caplog.text


def test_doubtful_tables_of_vertices(tmp_path, caplog):
    edges = [(0, 1)]
    unclear = write(tmp_path, "v.csv", "0;0,5\n1;1,5\n")
    with pytest.raises(pastore.InputError, match="could be separated by ',' or by ';'"):
        vertex_values(edges, unclear)
    assert vertex_values(edges, unclear, delimiter=";") == {"column_1": ["0,5", "1,5"]}
    assert vertex_values(edges, write(tmp_path, "v.csv", ",age\n0,30\n1,40\n")) == {"age": [30, 40]}
    vertex_values(edges, pd.DataFrame({"age": [30, 40], "size": 1}))
    assert "the vertices are read from the column headed 'age'" in caplog.text
    vertex_values(edges, write(tmp_path, "v.tsv", "person\tcity\na\tOslo\n"))
    assert "line 1: 'person' is read as a vertex" in caplog.text


def test_a_series_whose_index_may_be_labels(caplog):
    series = pd.Series({"b": 5, "a": 6})
    assert vertex_values([("a", "b")], series.to_frame("x")) == {"x": [6, 5]} and not caplog.messages
    assert vertex_values([("a", "b")], {"x": series.sort_index()}) == {"x": [6, 5]} and not caplog.messages
    assert vertex_values([("a", "b")], {"x": series}) == {"x": [5, 6]} and "'x' is ignored" in caplog.text


def test_a_vertex_that_a_table_has_twice():
    with pytest.raises(pastore.InputError, match="vertex 'b' twice, in their rows 1 and 4"):
        read([("a", "b")], vertex_properties=pd.concat([PEOPLE, PEOPLE[:1]]))


def vertex_values(source, chosen=True, **options):
    with built(source, vertex_properties=chosen, **options) as g:
        return {name: column[:].tolist() for name, column in g.vertex_properties.items()}


def test_a_source_s_own_attributes_of_vertices(tmp_path, caplog):
    graph = nx.path_graph(3)
    graph.add_nodes_from([(0, {"size": 1, "at": (0.5, 1.0)}), (2, {"size": 3})])
    assert vertex_values(graph) == {"size": [1, None, 3], "at": [[0.5, 1.0], [None, None], [None, None]]}
    assert vertex_values(graph, ["size"]) == {"size": [1, None, 3]}
    assert vertex_values(igraph.Graph([(0, 1)], vertex_attrs={"size": [4, 5]})) == {"size": [4, 5]}
    metis = write(tmp_path, "g.graph", "2 1 111 2\n9 1 2 2 5\n8 3 4 1 5\n")
    assert vertex_values(metis, format="metis", edge_properties=True) == {
        "size": [9, 8],
        "weight": [[1, 2], [3, 4]],
    }
    np.savez(tmp_path / "g.npz", edge_index=[[0, 1, 0], [1, 0, 0]], node_feat=np.eye(2))
    assert vertex_values(tmp_path / "g.npz") == {"node_feat": [[1, 0], [0, 1]]}
    assert vertex_values([("a", "b")], ["age"], vertices=PEOPLE) == {"age": [30, 40, 50]}
    assert caplog.messages == []
    assert vertex_values(graph, None) == {} and "--vertex-properties" in caplog.text


@pytest.mark.parametrize("directed", [True, False])
def test_a_store_is_a_source(tmp_path, directed):
    edges = [("a", "b"), ("b", "a"), ("c", "c"), ("a", "b")]
    given = {"source": [1.5, None, 2.0, 3.0], "x": np.eye(4, dtype=bool), "s": ["1", "2", "", None]}
    with built(edges, edge_properties=given, vertex_properties=PEOPLE, directed=directed) as g:
        for source in (g, path_of(g), [str(path_of(g))]):
            with built(source) as again:
                assert contents(path_of(again)) == contents(path_of(g))
        assert read(g.by_index, ["s"])[1] == [(g.index_of(u), g.index_of(v), s) for u, v, *_, s in rows_of(g)]
        more = write(tmp_path, "more.txt", "a\nNew York\n")
        assert vertex_values(g, None, vertices=more)["age"] == [None, 30, 40, None, 50]
        assert read(g, False, vertex_properties=False)[0] == []
        with pastore.build(path_of(g), path_of(g), optimize="size", overwrite=True) as again:
            assert (rows_of(again), again.info()["optimize"]) == (rows_of(g), "size")


@pytest.mark.parametrize(
    "name",
    ["lp_afiro", "LFAT5", "complex", "eye3_array", "coordinate_hermitian_row", "nist_ex1_more_freeformat"],
)
def test_real_matrices_equal_scipy_s(data, name):
    path = data / f"formats/matrixmarket/{name}.mtx"
    expected = scipy.sparse.coo_array(scipy.io.mmread(path)).toarray()
    found = np.zeros(expected.shape, complex)
    for u, v, *value in read(path, directed=True)[1]:
        found[int(str(u).removeprefix("row:")) - 1, int(str(v).removeprefix("column:")) - 1] += complex(
            *value
        )
    assert np.array_equal(found, expected)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("konect/foodweb-baydry.konect", {"sep": r"\s+", "comment": "%", "header": None}),
        ("graphalytics/example-directed.e", {"sep": " ", "header": None}),
    ],
)
def test_real_edge_lists_equal_pandas_s(data, name, options):
    frame = pd.read_csv(data / "formats" / name, **options)
    assert read(data / "formats" / name) == (["weight"], sorted(frame.itertuples(index=False, name=None)))


def test_real_metis_weights_equal_networkx_s(data):
    weights = sorted(row[2] for row in read(data / "formats/metis/lesmis.graph")[1])
    assert weights == sorted(weight for *_, weight in nx.les_miserables_graph().edges(data="weight"))
