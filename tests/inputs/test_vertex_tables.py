"""Finding the labels, the side and the parts of a table of vertices."""

from pathlib import Path

import igraph
import networkx as nx
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import pastore
from pastore.cli import main
from tests.stores import built, path_of

RATINGS = "userId,movieId\n1,1\n2,1\n"


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(text, name="v.csv"):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)
    return name


def column_of(g, name):
    return dict(zip(g.vertices().tolist(), g.vertex_properties[name][:].tolist()))


def joined(edges, table, name="age", **options):
    with built(edges, vertex_properties=table, **options) as g:
        return column_of(g, name)


PEOPLE = pd.DataFrame({"id": [7, 8], "who": ["b", "a"], "age": [40, 30]})


@pytest.mark.parametrize(
    ("make", "key"),
    [
        (lambda: PEOPLE, "who"),
        (lambda: PEOPLE, 1),
        (lambda: PEOPLE.set_index("who"), "who"),
        (lambda: PEOPLE.set_index("who").rename_axis(None), "index"),
        (lambda: PEOPLE.set_index("who").rename_axis(None).to_parquet("v.parquet") or "v.parquet", "index"),
        (lambda: pl.from_dict(PEOPLE.to_dict("list")), "WHO"),
        (lambda: PEOPLE.to_parquet("v.parquet") or "v.parquet", "who"),
        (lambda: write(PEOPLE.to_json(orient="records", lines=True), "v.jsonl"), "who"),
        (lambda: write(PEOPLE.to_csv(index=False)), "1"),
        (lambda: write("age;who\n40;b\n30;a\n", "v.txt"), "who"),
        (lambda: write(",name,age\nb,Bo,40\na,Al,30\n"), ""),
    ],
)
def test_choosing_the_key(make, key, caplog):
    assert joined([("a", "b")], make(), vertex_key=key) == {"a": 30, "b": 40}
    assert not caplog.messages


def test_the_key_in_every_command():
    edges = write("a b\n", "e.txt")
    table = ["--vertex-properties", write(PEOPLE.to_csv(index=False)), "--vertex-key", "who"]
    assert main(["build", edges, "g", *table]) == 0
    assert main(["verify", "g", "--against", edges, *table]) == 0
    # The store remembers the key.
    assert pastore.verify("g", against=edges, vertex_properties="v.csv").ok
    assert not pastore.verify("g", against=edges, vertex_properties="v.csv", vertex_key="id").ok
    with pastore.update("g", vertex_properties=PEOPLE.assign(age=[1, 2])) as g:
        assert column_of(g, "age") == {"a": 2, "b": 1}
    with built([("a", "c")], vertices=PEOPLE, vertex_key="who") as g:
        assert g.vertices().tolist() == ["a", "b", "c"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            {"vertex_properties": PEOPLE, "vertex_key": "nobody"},
            "asks for 'nobody', but the columns are 'id'",
        ),
        ({"vertex_properties": PEOPLE, "vertex_key": -1}, "must be a column's name"),
        ({"vertex_properties": PEOPLE, "vertex_key": "up:who", "bipartite": True}, "the sides are 'left'"),
        ({"vertex_properties": {"x": [1, 2]}, "vertex_key": "x"}, "there is none"),
        ({"vertices": ["a"], "vertex_key": "x"}, "are no table"),
        ({"vertex_properties": [PEOPLE, 5]}, "a list of those"),
    ],
)
def test_what_is_refused(options, message):
    with pytest.raises(pastore.InputError, match=message):
        pastore.build([("a", "b")], "g", **options)


@pytest.mark.parametrize("index_name", ["paper", None])
@pytest.mark.parametrize(("heading", "values"), [("label", [0, 1]), ("name", ["x", "x"])])
def test_an_index_beats_a_column_that_holds_no_labels(index_name, heading, values, caplog):
    table = pd.DataFrame({heading: values}, pd.Index(["A", "B"], name=index_name))
    assert joined([("A", "B")], table, heading) == dict(zip("AB", values))
    assert not caplog.messages


def test_a_column_of_names_still_beats_an_index():
    table = pd.DataFrame({"name": ["a", "b"], "age": [30, 40]}, pd.Index([5, 6], name="row"))
    assert joined([("a", "b")], table) == {"a": 30, "b": 40}


NAMED = pd.DataFrame({"name": ["Bo", "Al"], "age": [40, 30]}, [20, 10])


@pytest.mark.parametrize(
    ("make", "is_told"),
    [
        (lambda: NAMED, True),
        (lambda: write(NAMED.to_csv()), True),
        (lambda: NAMED.rename_axis("user"), False),
    ],
)
def test_the_kind_of_the_ends_decides_between_row_names_and_words(make, is_told, caplog):
    assert joined([("Al", "Bo")], make()) == {"Al": 30, "Bo": 40} and not caplog.messages
    for edges in ([(10, 20)], write("10 20\n", "e.txt"), nx.Graph([(10, 20)])):
        caplog.clear()
        assert joined(edges, make()) == {10: 30, 20: 40}
        assert ["read from the row names" in message for message in caplog.messages] == [True] * is_told
    with built([(10, 20)]) as g, pastore.update(path_of(g), vertex_properties=make()) as updated:
        assert column_of(updated, "age") == {10: 30, 20: 40}


def test_no_edge_is_lost_to_the_look_at_the_ends(caplog):
    with built(iter([(10, 20)]), vertex_properties=write(NAMED.to_csv())) as g:
        assert g.num_edges == 1 and "vertex_key=''" in caplog.text


def test_a_named_series_is_a_table():
    assert joined([("a", "b")], pd.Series({"b": 40, "a": 30}, name="age")) == {"a": 30, "b": 40}


@pytest.mark.parametrize(
    ("text", "key"),
    [
        ("movieId,title\n1,Aa\n", None),
        ("title,movie_id\nAa,1\n", None),
        ("movieId,title\nright:1,Aa\n", None),
        ("id,title\nright:1,Aa\n", None),
        ("id,title\n1,Aa\n", "right:id"),
    ],
)
def test_the_side_of_a_table(text, key, caplog):
    edges = write(RATINGS, "r.csv")
    options = {"vertex_properties": write(text), "vertex_key": key}
    expected = {"left:1": None, "left:2": None, "right:1": "Aa"}
    with built(edges, bipartite=True, **options) as g:
        assert column_of(g, "title") == expected
        assert pastore.verify(path_of(g), against=edges, bipartite=True, **options).ok
    with built(edges, bipartite=True) as g, pastore.update(path_of(g), **options) as updated:
        assert column_of(updated, "title") == expected
    assert not caplog.messages


def test_a_table_for_each_side(caplog):
    tables = [pd.DataFrame({"userId": [2, 1], "age": [2, 1]}), write("movieId,age\n1,9\n")]
    found = joined(write(RATINGS, "r.csv"), tables, bipartite=True)
    assert found == {"left:1": 1, "left:2": 2, "right:1": 9} and not caplog.messages


@pytest.mark.parametrize("container", [list, tuple, iter])
def test_several_frames(container, caplog):
    parts = [pd.DataFrame({"id": [1], "age": [30]}), pa.table({"age": [40], "id": [2]})]
    parts.append(pl.DataFrame({"id": [3], "size": [5]}))
    assert joined([(1, 2), (2, 3)], container(parts)) == {1: 30, 2: 40, 3: None}
    assert not caplog.messages


@pytest.mark.parametrize(
    ("first", "later", "expected"),
    [
        ("id:ID,age\n", "a,30\nb,40\n", [30, 40]),
        ("id;age\n", "a;young\nb;old\n", ["young", "old"]),
        ("age,id\n30,a\n", "40,b\n", [30, 40]),
        ("id,age\na,30\n", "age,id\n40,b\n", [30, 40]),
        ("id,age\na,30\nb,40\n", "", [30, 40]),
    ],
)
def test_a_part_with_no_header_follows_the_one_before(first, later, expected, caplog):
    parts = [write(first, "a.csv"), write(later, "b.csv")]
    assert joined([("a", "b")], parts) == dict(zip("ab", expected))
    assert not caplog.messages


def test_a_part_that_may_have_no_header(caplog):
    joined([("a", "b")], [write("id,age\na,young\n", "a.csv"), write("b,old\n", "b.csv")])
    assert "b.csv, line 1: 'b' is read as a header" in caplog.text


def test_the_folders_of_a_partitioned_table_are_a_column():
    write("id,size\n1,5\n", "people/age=30/part.csv")
    write("id,size\n2,6\n", "people/age=40/part.csv")
    assert joined([(1, 2)], "people") == {1: 30, 2: 40}


def test_marked_headings(caplog):
    table = write("id:guarded,age:guarded\n'=1,'=2\n07,x\n")
    assert joined([("=1", "07")], table) == {"07": "x", "=1": "=2"}
    with built([("a", "b")], vertex_properties=write("id:string\nAnn Lee\na\nb\n", "v.tsv")) as g:
        assert g.vertices().tolist() == ["Ann Lee", "a", "b"]
    assert not caplog.messages


def test_a_file_does_not_change_what_a_name_means(caplog):
    write("id,other\n1,7\n", "age")
    graph = nx.Graph([(0, 1)])
    nx.set_node_attributes(graph, {0: 30, 1: 40}, "age")
    with built(graph, vertex_properties=True) as store:
        for source in (graph, igraph.Graph([(0, 1)], vertex_attrs={"age": [30, 40]}), store, path_of(store)):
            assert joined(source, ["age"]) == {0: 30, 1: 40}
    assert joined([(0, 1)], ["age"], "other") == {0: None, 1: 7}
    assert not caplog.messages
    joined([(0, 1)], ["age"], "other", vertices=pd.DataFrame({"id": [0], "age": [30]}))
    assert "'age' is read as the file of that name" in caplog.text


@pytest.mark.parametrize(("count", "row_name"), [(2, "row {}".format), (200, lambda row: row + 1000)])
def test_a_column_called_label_stays_the_key_where_it_holds_the_ends(count, row_name):
    rows = range(count)
    table = pd.DataFrame({"row": map(row_name, rows), "label": rows, "age": [30 + row for row in rows]})
    assert joined([(0, 1)], table.set_index("row")) == {row: 30 + row for row in rows}
