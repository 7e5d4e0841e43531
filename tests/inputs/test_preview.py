"""A preview shows what a build does, and its options make a build do the same."""

import gzip
import io
import itertools
import json
import tempfile
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import scipy.sparse

import pastore

FOLDER = Path(__file__).parent / "cases"
CASES = json.loads((FOLDER / "expected.json").read_text())
TEXTS = {
    "plain.txt": "1 2\n2 3\n",
    "floats.txt": "1.0 2.0 0.5\n2.0 3.0 1\n",
    "words.tsv": "a b\tc\nc\td e\n",
    "header.csv": "payer;payee;km;day;zip\n1;2;1.5;2020-01-02;007\n2;3;;2020-01-03;x\n",
    "title.csv": "A report\n\nfrom,to\n1,2\n",
    "comment.txt": "# weight source target\n5 1 2\n6 2 3\n",
    "snap.txt": "# Undirected graph\n# FromNodeId\tToNodeId\n1\t2\n",
    "excel.csv": "sep=|\nsource|target\n1|2\n",
    "gephi.csv": "Source,Target,Type,Weight\n1,2,Undirected,3\n",
    "ldbc.csv": "Person.id|Person.id|since\n1|2|3\n",
    "odd.csv": '"a,b",7,w\nx,y,1\nz,y,2\n',
    "exported.csv": "source:string,target:string,note:string\n1,2,3\n",
    "exported.tsv": "# pastore edge list: undirected, string labels\n1\t2\n",
    "lists.adjlist": "1 2 3\n2 3\n4\n",
    "matrix.mtx": "%%MatrixMarket matrix coordinate real general\n2 3 1\n1 3 0.5\n",
    "graph.metis": "3 2\n2\n1 3\n2\n",
    "roads.gr": "p sp 2 1\na 1 2 7\n",
    "out.konect": "% bip positive\n1 1 5\n",
    "empty.txt": "",
}
OBJECTS = {
    "pairs": lambda: [(1, 2), (2, 3)],
    "arrays": lambda: (np.array([1, 2]), np.array([2, 3])),
    "edge_index": lambda: np.array([[1, 2, 3, 4], [2, 3, 4, 5]]),
    "dicts": lambda: [{"boss": "a", "clerk": "b"}],
    "columns": lambda: {"dst": [1], "src": [2], "w": [0.5]},
    "pandas": lambda: pd.DataFrame({"boss": ["a"], "clerk": ["b"], "w": [np.float32(2)]}),
    "numbered": lambda: pd.DataFrame([(1, 2)]),
    "batches": lambda: iter([pa.table({"from": [1], "to": [2]}), pa.table({"src": [3], "dst": [4]})]),
    "scipy": lambda: scipy.sparse.coo_array([[0, 2], [3, 0]]),
    "networkx": lambda: nx.Graph([(1, 2, {"weight": 3})]),
}


def check_against_builds(make, tmp_path, caplog, **given):
    """`make` gives the source anew."""
    # Unlike a build, a preview takes all columns by default.
    given["edge_properties"] = given.get("edge_properties") or False
    seen = pastore.preview(make(), **given)
    assert not caplog.text
    with pastore.build(make(), tmp_path / "guessed", **given) as guessed:
        assert set(caplog.messages) <= set(seen.notices)
        assert seen.directed == guessed.directed
        assert seen.types.keys() == guessed.edge_properties.keys()
        assert len(seen.edges) == min(10, guessed.num_edges)
        assert all(guessed.has_edge(*edge) for edge in seen.edges)
        caplog.clear()
        with pastore.build(make(), tmp_path / "told", **seen.options) as told:
            assert told.to_arrow().equals(guessed.to_arrow(), check_metadata=True)
            assert told.vertices().tolist() == guessed.vertices().tolist()
    assert "no effect" not in caplog.text
    assert "is read as a header" not in caplog.text


@pytest.mark.parametrize("edge_properties", [None, True])
@pytest.mark.parametrize("name", TEXTS)
def test_texts(name, edge_properties, saved, tmp_path, caplog):
    path = saved(TEXTS[name], name)
    check_against_builds(lambda: path, tmp_path, caplog, edge_properties=edge_properties)


@pytest.mark.parametrize("edge_properties", [None, True])
@pytest.mark.parametrize("name", OBJECTS)
def test_objects(name, edge_properties, tmp_path, caplog):
    check_against_builds(OBJECTS[name], tmp_path, caplog, edge_properties=edge_properties)


@pytest.mark.parametrize(
    "name", [name for name, case in CASES.items() if {"error", "or_error"}.isdisjoint(case)]
)
def test_files_of_pipelines(name, tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(FOLDER)
    given = {key: value for key, value in CASES[name].get("options", {}).items() if key != "vertices"}
    check_against_builds(lambda: CASES[name].get("inputs", name), tmp_path, caplog, **given)


def test_types_nulls_and_decimal_are_passed_on(saved, tmp_path, caplog):
    path = saved("from;to;km;day;count\n1;2;1,5;01.02.2020;NA\n2;3;NA;03.04.2020;7\n", "a.csv")
    given = {"edge_properties": True, "types": {"day": "%d.%m.%Y"}, "nulls": "NA", "decimal": ","}
    seen = pastore.preview(path, **given)
    assert seen.types == {"km": "float64", "day": "datetime64[D]", "count": "int64"}
    assert seen.options["types"] == {"km": "float64", "day": "%d.%m.%Y", "count": "int64"}
    check_against_builds(lambda: path, tmp_path, caplog, **given)


def test_files_that_differ(saved, tmp_path, caplog):
    paths = [saved("to,from\n1,2\n", "a.csv"), saved("src\tdst\n3\t4\n", "b.tsv")]
    check_against_builds(lambda: paths, tmp_path, caplog)


@pytest.mark.parametrize("given", [{}, {"columns": (1, 0)}, {"edge_properties": False}])
def test_a_store(given, tmp_path, caplog):
    rows = [(f"v{number}", "hub", number / 2) for number in range(30)]
    pastore.build(rows, tmp_path / "store", edge_properties=True).close()
    seen = pastore.preview(tmp_path / "store", **given)
    with pastore.build(tmp_path / "store", tmp_path / "copy", **seen.options) as graph:
        assert seen.types == {name: str(column.dtype) for name, column in graph.edge_properties.items()}
        assert len(seen.edges) == 10
        assert all(graph.has_edge(*edge) for edge in seen.edges)


def test_what_is_seen(saved):
    seen = pastore.preview(saved(gzip.compress(b"to;from;km\n1;2;1.5\n"), "a.gz"), edge_properties=True)
    assert (seen.ends, seen.edges, seen.types) == (("from", "to"), [(2, 1)], {"km": "float64"})
    assert seen.options == {
        "format": "edgelist",
        "delimiter": ";",
        "header": True,
        "columns": ("from", "to"),
        "label_type": "int64",
        "edge_properties": True,
        "types": {"km": "float64"},
    }
    assert "2 -> 1" in repr(seen)


def test_what_later_rows_may_change_is_left_open(saved, tmp_path):
    path = saved("src,dst,w,note\n" + "1,2,3,x\n" * 300_000 + "a,b,0.5,y\n")
    seen = pastore.preview(path, edge_properties=True)
    assert (seen.complete, seen.types) == (False, {"w": "int64", "note": "string"})
    with pastore.build(path, tmp_path / "g", **seen.options) as graph:
        assert graph.edge_properties["w"][graph.edge_id("a", "b")] == 0.5


def test_an_endless_iterator_loses_its_start():
    pairs = ((number, number + 1) for number in itertools.count())
    seen = pastore.preview(pairs)
    assert seen.edges[:2] == [(0, 1), (1, 2)]
    assert ["used up" in message for message in seen.notices] == [True]


def test_an_open_file_is_put_back():
    file = io.BytesIO(b"skip\n1 2\n")
    file.readline()
    seen = pastore.preview(file)
    assert (seen.edges, seen.notices, file.read()) == ([(1, 2)], [], b"1 2\n")


def test_nothing_is_left_behind(saved, tmp_path, monkeypatch):
    path = saved("1 2 x\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    pastore.preview(path, edge_properties=True)
    assert list(tmp_path.iterdir()) == [path]


def test_secrets_are_not_shown(saved):
    seen = pastore.preview(saved("1 2\n"), storage_options={"secret": "sesame"})
    assert seen.options["storage_options"] == {"secret": "sesame"}
    assert "sesame" not in repr(seen)


def test_bad_input_raises(saved):
    with pytest.raises(pastore.InputError, match="line 2"):
        pastore.preview(saved("1 2\n3\n"))


def test_every_column_is_shown_unless_some_are_chosen(tmp_path):
    path = tmp_path / "e.csv"
    path.write_text("source,target,km,zip\n1,2,0.5,007\n")
    seen = pastore.preview(path)
    assert seen.types == {"km": "float64", "zip": "string"}
    assert pastore.preview(path, edge_properties=False).types == {}
    with pastore.build(path, tmp_path / "bare", **seen.options) as g:
        assert g.has_edge(1, 2) and not g.edge_properties
    with pastore.build(path, tmp_path / "full", edge_properties=True, **seen.options) as g:
        assert g.edge_properties["zip"][0] == "007"


def test_a_column_that_cannot_be_kept_does_not_hide_the_edges():
    table = pa.table({"source": [1], "target": [2], "details": [{"a": 1}]})
    seen = pastore.preview(table)
    assert (seen.edges, seen.types) == ([(1, 2)], {})
    assert "'details'" in seen.notices[-1]
    with pytest.raises(pastore.InputError, match="'details'"):
        pastore.preview(table, edge_properties=True)
