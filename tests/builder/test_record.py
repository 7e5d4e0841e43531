"""A store remembers how it was read, and its updates and checks read their inputs the same way."""

import collections
import io
import itertools
import json
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import scipy.sparse

import pastore
from pastore.store.reading import ReadingRecord
from tests.builder.cluster.imitation import imitated

NUMBERS = itertools.count()


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def edges(graph):
    with graph:
        return sorted(tuple(row.values()) for row in graph.to_arrow().to_pylist())


def saved(content, suffix=".csv"):
    path = Path(f"{next(NUMBERS)}{suffix}")
    path.write_text(content)
    return path


def lines(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def columns_of(names, rows):
    return dict(zip(names, map(list, zip(*rows))))


def parquet(names, rows):
    path = f"{next(NUMBERS)}.parquet"
    pq.write_table(pa.table(columns_of(names, rows)), path)
    return path


def npy(rows):
    path = f"{next(NUMBERS)}.npy"
    np.save(path, np.array(rows))
    return path


def build(source, **options):
    pastore.build(source, "g", **options).close()


@pytest.fixture
def build_without_record(monkeypatch):
    """Builds a store as the releases did that kept no record."""

    def run(source, **options):
        with monkeypatch.context() as patch:
            patch.setattr("pastore.builder.build._record", lambda *_: ReadingRecord())
            build(source, **options)

    return run


NAMED = {
    "csv": lambda names, rows: saved(lines([names, *rows])),
    "tsv": lambda names, rows: saved(lines([names, *rows], "\t"), ".tsv"),
    "stream": lambda names, rows: io.StringIO(lines([names, *rows])),
    "comment": lambda names, rows: saved("# " + lines([names, *rows], " "), ".txt"),
    "jsonl": lambda names, rows: saved(
        "".join(json.dumps(dict(zip(names, row))) + "\n" for row in rows), ".jsonl"
    ),
    "parquet": parquet,
    "arrow": lambda names, rows: pa.table(columns_of(names, rows)),
    "pandas": lambda names, rows: pd.DataFrame(rows, columns=names),
    "frames": lambda names, rows: (pd.DataFrame([row], columns=names) for row in rows),
    "columns": columns_of,
    "dicts": lambda names, rows: [dict(zip(names, row)) for row in rows],
    "named tuples": lambda names, rows: list(itertools.starmap(collections.namedtuple("Row", names), rows)),
}
UNNAMED = {
    "csv": lambda rows: saved(lines(rows)),
    "jsonl": lambda rows: saved("".join(json.dumps(row) + "\n" for row in rows), ".jsonl"),
    "npy": npy,
    "array": np.array,
    "rows": list,
    "iterator": iter,
    "columns": lambda rows: tuple(np.array(rows).T),
}


@pytest.mark.parametrize("form", NAMED)
@pytest.mark.parametrize("names", [("payee", "payer"), ("payer", "payee"), ("payee", "sum", "payer")])
def test_the_ends_are_found_by_name_in_any_order(form, names, caplog):
    def table(*pairs):
        rows = [{"payer": payer, "payee": payee, "sum": 5} for payer, payee in pairs]
        return NAMED[form](names, [tuple(row[name] for name in names) for row in rows])

    build(pa.table({"payee": ["b"], "payer": ["a"]}), columns=("payer", "payee"))
    assert edges(pastore.update("g", add_edges=table("cd", "ef"))) == [("a", "b"), ("c", "d"), ("e", "f")]
    assert edges(pastore.update("g", remove_edges=table("ab"))) == [("c", "d"), ("e", "f")]
    assert pastore.verify("g", against=table("cd", "ef")).ok
    assert not caplog.text


@pytest.mark.parametrize("later", UNNAMED)
@pytest.mark.parametrize("first", ["csv", "array"])
def test_columns_with_no_names_are_found_by_position(first, later, caplog):
    rows = [(7, 12, 11), (8, 14, 13), (9, 16, 15)]
    build(UNNAMED[first]([(6, 22, 21)]), columns=(2, 1), edge_properties={"km": 0})
    found = edges(pastore.update("g", add_edges=UNNAMED[later](rows)))
    assert found == [(11, 12, 7), (13, 14, 8), (15, 16, 9), (21, 22, 6)]
    assert edges(pastore.update("g", remove_edges=UNNAMED[later](rows))) == [(21, 22, 6)]
    assert not caplog.text


def test_headings_that_were_taken_by_position_keep_their_meaning(caplog):
    build(pa.table({"boss": [1], "clerk": [2]}))
    assert edges(pastore.update("g", add_edges=pa.table({"clerk": [4], "boss": [3]}))) == [(1, 2), (3, 4)]
    assert not caplog.text


@pytest.mark.parametrize("pairs", [[(3, 4)], ([3], [4]), np.array([[3, 4]]), {"src": [3], "dst": [4]}])
@pytest.mark.parametrize("first, columns", [("2,1\n", (1, 0)), ("payee,payer\n2,1\n", ("payer", "payee"))])
def test_plain_pairs_stay_plain(first, columns, pairs, caplog):
    build(saved(first), columns=columns)
    assert edges(pastore.update("g", add_edges=pairs)) == [(1, 2), (3, 4)]
    assert not caplog.text


def test_a_file_with_no_header_is_read_as_the_last_one(caplog):
    build(saved("2,1\n"), columns=(1, 0))
    assert edges(pastore.update("g", add_edges=saved("4,3\n"))) == [(1, 2), (3, 4)]
    assert edges(pastore.update("g", add_edges=saved("from,to\n5,6\n"))) == [(1, 2), (3, 4), (5, 6)]
    assert not caplog.text


@pytest.mark.parametrize(
    "first, columns, later",
    [
        (lambda: np.array([[2, 1]]), (1, 0), lambda: np.array([[3, 4]])),
        (lambda: saved("payee,payer\n2,1\n"), ("payer", "payee"), lambda: saved("3,4\n")),
    ],
)
def test_pairs_that_may_be_the_other_way_round_get_a_notice(first, columns, later, caplog):
    build(first(), columns=columns)
    assert edges(pastore.update("g", add_edges=later())) == [(1, 2), (3, 4)]
    assert "(--columns) to 1,0" in caplog.text


def test_the_options_of_an_update_win_and_do_not_stick():
    def table(payee, payer):
        return pa.table({"payee": [payee], "payer": [payer]})

    build(table(2, 1), columns=("payer", "payee"))
    pastore.update("g", add_edges=table(3, 4), columns=("payee", "payer")).close()
    assert edges(pastore.update("g", add_edges=table(6, 5))) == [(1, 2), (3, 4), (5, 6)]


@pytest.mark.parametrize(
    "source",
    [
        lambda: [(1, 2)],
        lambda: pd.DataFrame([(1, 2)]),
        lambda: pa.table({"u": [1], "v": [2]}),
        lambda: saved("target,note,source\n2,x,1\n"),
        lambda: saved(":START_ID(Person),:END_ID(Person)\n1,2\n"),
        lambda: saved("Person.id|Person.id\n1|2\n"),
    ],
)
def test_a_store_that_needs_no_record_has_none(source):
    with pastore.build(source(), "g") as graph, pastore.build(([1], [2]), "plain") as plain:
        assert graph.info()["format_version"] == 1
        assert graph.info()["identity"] == plain.info()["identity"]


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize(
    "first, options, left, right",
    [
        ([(0, 0)], {"bipartite": True}, "left", "right"),
        (scipy.sparse.coo_array([[1, 0]]), {}, "row", "column"),
        (pa.table({":START_ID(Person)": [0], ":END_ID(Movie)": [0]}), {}, "Person", "Movie"),
    ],
)
def test_bare_ids_go_to_their_sides(first, options, left, right, directed, caplog):
    def pairs(graph):
        return set(map(frozenset, edges(graph)))

    def whole(*ids):
        return {frozenset([f"{left}:{one}", f"{right}:{other}"]) for one, other in ids}

    build(first, directed=directed, **options)
    caplog.clear()
    added = [(2, 1), (f"{left}:3", f"{right}:1"), (f"{left}:4", 1)]
    pastore.update("g", add_edges=[tuple(map(str, pair)) for pair in added]).close()
    assert pairs(pastore.update("g", add_edges=[(5, 1)], bipartite=True)) == whole(
        (0, 0), (2, 1), (3, 1), (4, 1), (5, 1)
    )
    pastore.update("g", remove_edges=[(f"{left}:2", f"{right}:1")]).close()
    assert pairs(pastore.update("g", remove_edges=[(3, 1), (4, 1)])) == whole((0, 0), (5, 1))
    assert pastore.verify("g", against=[(0, 0), (5, 1)]).ok
    assert pastore.verify("g", against="g").ok
    assert not caplog.text


def test_ids_that_begin_with_the_name_of_their_side():
    build([("left:1", "x")], bipartite=True)
    found = edges(pastore.update("g", add_edges=[("left:2", "y"), ("left:left:3", "right:z")]))
    assert found == [("left:left:1", "right:x"), ("left:left:2", "right:y"), ("left:left:3", "right:z")]


def test_labels_can_be_taken_as_they_are(caplog):
    build([(1, 1)], bipartite=True)
    assert ("tag", "left:1") in edges(pastore.update("g", add_edges=[("tag", "left:1")], bipartite=False))
    assert not caplog.text


def test_a_vertex_that_is_on_neither_side_keeps_its_label(caplog):
    build([(1, 1)], bipartite=True)
    pastore.update("g", add_edges=[("9", "m"), ("z", "m")], bipartite=False).close()
    found = edges(pastore.update("g", add_edges=[("z", "2"), ("2", "m")], remove_edges=[("9", "m")]))
    assert found == [("left:1", "right:1"), ("left:2", "m"), ("z", "m"), ("z", "right:2")]
    assert "'z' is taken as it is" in caplog.text


def test_ldbc_has_a_relation_for_each_order_of_its_headings():
    build(saved("Person.id|Post.id\n1|2\n"))
    found = edges(pastore.update("g", add_edges=saved("Post.id|Person.id\n2|3\n")))
    assert found == [("Person:1", "Post:2"), ("Post:2", "Person:3")]


def test_a_graph_with_one_set_of_vertices_tells_no_sides(caplog):
    build([(1, 1)], bipartite=True)
    pastore.update("g", add_edges=nx.DiGraph([("left:2", "right:1")])).close()
    assert not caplog.text
    assert ("3", "4") in edges(pastore.update("g", add_edges=nx.DiGraph([(3, 4)])))
    assert "give whole labels" in caplog.text


def neo4j(start, end, row):
    return saved(f":START_ID({start}),:END_ID({end})\n{row}\n")


def test_id_spaces(caplog):
    build([neo4j("Person", "Movie", "1,1"), neo4j("Person", "Person", "1,2")])
    caplog.clear()
    people = saved("id:ID(Person),age\n1,30\n2,40\n")
    with pastore.update("g", add_edges=neo4j("Person", "Person", "2,1"), vertex_properties=people) as graph:
        assert graph.vertices().tolist() == ["Movie:1", "Person:1", "Person:2"]
        assert graph.has_edge("Person:2", "Person:1")
        assert graph.vertex_properties["age"][:].tolist() == [None, 30, 40]
    assert not caplog.text
    pastore.update("g", add_edges=[(7, 8)]).close()
    assert "'7' is taken as it is" in caplog.text


def test_a_vertex_table_goes_to_the_side_that_its_heading_names():
    build(pa.table({"user": [1, 2], "item": [1, 1]}), bipartite=True)
    users = pa.table({"user": [2, 1], "age": [40, 30]})
    with pastore.update("g", vertex_properties=users) as graph:
        assert graph.vertices().tolist() == ["left:1", "left:2", "right:1"]
        assert graph.vertex_properties["age"][:].tolist() == [30, 40, None]
    assert pastore.verify("g", against=[(1, 1), (2, 1)], vertex_properties=users).ok


@pytest.mark.parametrize("repeated", [False, True])
def test_renamed_properties(repeated, caplog):
    options = {"edge_properties": {"a": "b", "b": "a", "km": "distance"}}
    build(saved("src,dst,a,b,distance\n1,2,10,20,30\n"), **options)
    later = saved("distance,b,a,dst,src\n31,21,11,4,3\n")
    found = edges(pastore.update("g", add_edges=later, **(options if repeated else {})))
    assert found == [(1, 2, 20, 10, 30), (3, 4, 21, 11, 31)]
    assert not caplog.text
    report = pastore.verify("g", against=saved("src,dst,a,b,distance\n1,2,10,20,30\n3,4,11,21,99\n"))
    assert ["'km'" in problem.message for problem in report.problems] == [True]


def test_renamed_vertex_properties():
    build([(1, 2)], vertices=saved("id,years\n1,30\n2,40\n"), vertex_properties={"age": "years"})
    with pastore.update("g", vertex_properties=saved("id,years\n1,31\n2,41\n")) as graph:
        assert {name: column[:].tolist() for name, column in graph.vertex_properties.items()} == {
            "age": [31, 41]
        }


def test_a_dropped_property_leaves_the_record():
    build(saved("src,dst,salary\n1,2,10\n"), edge_properties={"pay": "salary"})
    with pastore.update("g", drop="pay") as graph:
        assert graph.info()["format_version"] == 1
    assert "salary" not in Path("g/zarr.json").read_text()


@pytest.mark.parametrize(
    "columns, expected", [(None, ("left:3", "right:4", 6)), ((1, 0), ("right:4", "left:3", 6))]
)
def test_a_store_that_is_built_from_a_store_keeps_the_record(columns, expected):
    options = {"columns": ("user", "item"), "bipartite": True, "edge_properties": {"stars": "rating"}}
    build(saved("item,user,rating\n2,1,5\n"), **options)
    pastore.build("g", "copy", optimize="size", columns=columns).close()
    assert expected in edges(pastore.update("copy", add_edges=saved("item,user,rating\n4,3,6\n")))


def test_a_store_with_no_record_says_which_ends_it_assumed(build_without_record, caplog):
    table = pa.table({"payee": [2], "payer": [1]})
    build_without_record(table, columns=("payer", "payee"))
    for plain in ([(3, 4)], saved("3,4\n"), saved("source,target\n3,4\n")):
        pastore.update("g", add_edges=plain).close()
    assert not caplog.text
    pastore.update("g", remove_edges=table).close()
    assert "from column 'payee' to column 'payer', as the store has no record" in caplog.text

    caplog.clear()
    pastore.update("g", add_edges=table, columns=("payer", "payee")).close()
    assert edges(pastore.update("g", add_edges=table)).count((1, 2)) == 3
    assert not caplog.text


def test_the_order_of_two_columns_does_not_matter_to_an_undirected_store(caplog):
    build([(1, 2)], directed=False)
    pastore.update("g", add_edges=pa.table({"boss": [3], "clerk": [4]})).close()
    assert not caplog.text


def test_a_two_sided_store_with_no_record(build_without_record, caplog):
    build_without_record([(1, 1)], bipartite=True)
    pastore.update("g", add_edges=[("left:2", "right:1")]).close()
    assert not caplog.text
    assert len(edges(pastore.update("g", remove_edges=[(2, 1)]))) == 2
    assert "bipartite=True" in caplog.text

    pastore.update("g", add_edges=[(3, 1)], bipartite=True).close()
    assert ("left:4", "right:1") in edges(pastore.update("g", add_edges=[(4, 1)]))


def test_id_spaces_with_no_record(build_without_record, caplog):
    build_without_record(neo4j("Person", "Movie", "1,1"))
    assert ("Person:2", "Person:1") in edges(pastore.update("g", add_edges=neo4j("Person", "Person", "2,1")))
    assert "these ids get that prefix" in caplog.text


def test_types():
    types = {"day": "%d.%m.%Y", "zip": "string", "km": "float32"}
    build(saved("src,dst,day,zip,km\n1,2,01.02.2020,10115,1\n"), edge_properties=True, types=types)
    later = saved("src,dst,day,zip,km\n3,4,03.04.2020,01067,2.5\n")
    with pastore.update("g", add_edges=later) as graph:
        found = {name: column[graph.edge_id(3, 4)] for name, column in graph.edge_properties.items()}
        assert found == {"day": np.datetime64("2020-04-03"), "zip": "01067", "km": 2.5}
        assert graph.edge_properties["km"].dtype == np.float32
        pastore.export(graph, "all.csv")
    assert pastore.verify("g", against="all.csv").ok


def test_the_types_of_a_vertex_table():
    build([(1, 2)], vertex_properties=saved("id,zip\n1,10115\n2,20095\n"), types={"zip": "string"})
    pastore.update("g", add_edges=[(2, 1)]).close()
    with pastore.update("g", vertex_properties=saved("id,zip\n1,80331\n2,50667\n")) as graph:
        assert graph.vertex_properties["zip"][:].tolist() == ["80331", "50667"]
    pastore.update("g", drop="zip").close()
    with pastore.update("g", vertex_properties=saved("id,zip\n1,80331\n2,50667\n")) as graph:
        assert graph.vertex_properties["zip"][:].tolist() == [80331, 50667]


def test_a_cluster_makes_and_applies_the_same_record():
    def run(path, **work):
        first = [saved("item,user,rating\n2,1,5\n"), saved("item,user,rating\n3,1,4\n")]
        options = {"columns": ("user", "item"), "bipartite": True, "edge_properties": {"stars": "rating"}}
        pastore.build(first, path, **options, **work).close()
        later = [saved("rating,item,user\n3,2,7\n"), saved("user,item,rating\nleft:8,2,1\n")]
        with pastore.update(path, add_edges=later, **work) as graph:
            assert graph.has_edge(["left:7", "left:8"], ["right:2", "right:2"]).all()
            return graph.info()["identity"]

    with imitated(grain=1000) as client:
        assert run("cluster", client=client) == run("local")
