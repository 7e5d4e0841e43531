"""`remove_vertices` and `remove_edge_ids`."""

import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import pastore
from pastore.cli import main
from tests.inputs.test_properties import rows_of
from tests.stores import contents

PARALLEL = [(1, 2, 5.0), (1, 2, 3.0), (2, 3, 1.0), (3, 3, 2.0)]


@pytest.fixture
def path(tmp_path):
    options = {"edge_properties": True, "vertex_properties": {"x": [10, 20, 30]}}
    pastore.build(PARALLEL, tmp_path / "g", **options).close()
    return tmp_path / "g"


def people(names, labels):
    """A ring of people. The last has the least and the greatest values, and strings of their own."""
    own = [name == "SECRET" for name in names]
    ring = list(zip(range(len(names)), range(1, len(names)))) * 30
    edges = {
        "source": [labels[u] for u, _ in ring],
        "target": [labels[v] for _, v in ring],
        "memo": ["SECRET memo" if own[v] else "rent" for _, v in ring],
        "amount": [987654321 if own[v] else 5 + v for _, v in ring],
    }
    vertices = {
        "id": labels,
        "town": ["SECRET town" if is_own else "Bonn" for is_own in own],
        "age": [-987654321 if is_own else 30 + at for at, is_own in enumerate(own)],
    }
    return pa.table(edges), pa.table(vertices)


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("has_strings", [True, False])
@pytest.mark.parametrize("merges", [True, False])
def test_a_removed_vertex_leaves_no_trace(tmp_path, directed, has_strings, merges):
    names = [f"person {at}" for at in range(40)] + ["SECRET"]
    labels = names if has_strings else [*range(40), -987654321]
    options = {"directed": directed, "edge_properties": True, "index": "both", "index_properties": True}
    for name, count in (("g", 41), ("fresh", 40)):
        edges, vertices = people(names[:count], labels[:count])
        pastore.build(edges, tmp_path / name, vertex_properties=vertices, **options).close()
    assert b"SECRET" in b"".join(contents(tmp_path / "g").values())
    table = vertices.slice(0, 1) if merges else None
    pastore.update(tmp_path / "g", remove_vertices=labels[-1:], vertex_properties=table, merge=merges).close()
    assert contents(tmp_path / "g") == contents(tmp_path / "fresh")
    assert sorted(each.name for each in tmp_path.iterdir()) == ["fresh", "g"]


@pytest.mark.parametrize(
    "given",
    [[2], 2, {2}, ["2"], np.array([2, 2]), pd.Series([2]), range(2, 3), iter([2]), io.StringIO("2\n")],
)
def test_vertices_come_as_any_list(path, given, caplog):
    with pastore.update(path, remove_vertices=given) as g:
        assert rows_of(g) == [(3, 3, 2.0)]
        assert g.vertices().tolist() == [1, 3]
        assert g.vertex_properties["x"][:].tolist() == [10, 30]
    assert not caplog.text


def test_a_string_is_a_label_or_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pastore.build([("ann@example.org", "bob"), ("bob", "cy")], "g").close()
    assert main(["update", "g", "--remove-vertices", "ann@example.org"]) == 0
    (tmp_path / "bob").write_text("cy\n")
    with pytest.raises(pastore.InputError, match="both a vertex and a file"):
        pastore.update("g", remove_vertices="bob")
    with pytest.raises(FileNotFoundError, match="dee"):
        pastore.update("g", remove_vertices="dee")
    with pastore.update("g", remove_vertices="./bob") as g:
        assert g.vertices().tolist() == ["bob"]


def test_every_vertex_may_go(path):
    with pastore.update(path, remove_vertices=[1, 2, 3], index="both") as g:
        assert (len(g), g.num_edges, list(g.edge_properties)) == (0, 0, ["weight"])
    assert pastore.verify(path, deep=True).problems == []


def test_labels_that_name_no_vertex_are_counted(path, caplog):
    before = contents(path)
    pastore.update(path, remove_vertices=["ann", "7"]).close()
    assert "no vertex for 2 of the labels" in caplog.text and "'ann'" in caplog.text
    assert contents(path) == before


def test_a_removed_vertex_that_is_added_again_starts_afresh(path, caplog):
    with pastore.update(path, remove_vertices=[2], add_edges=[(2, 1, 9.0)]) as g:
        assert rows_of(g) == [(2, 1, 9.0), (3, 3, 2.0)]
        assert g.vertex_properties["x"][:].tolist() == [10, None, 30]
    assert "bring back 1 of the removed vertices" in caplog.text


@pytest.mark.parametrize(("array", "expected"), [([7, 8, 9], [7, 9]), ([7, 8], [7, 8])])
def test_an_array_follows_the_old_vertices_or_the_new(path, array, expected):
    with pastore.update(path, remove_vertices=[2], vertex_properties={"y": array}) as g:
        assert g.vertex_properties["y"][:].tolist() == expected


def test_an_array_that_fits_both_follows_the_old_vertices_and_says_so(path, caplog):
    changes = {"remove_vertices": [1], "add_edges": [(3, 4, 0.0)], "vertex_properties": {"y": [1, 2, 3]}}
    with pastore.update(path, **changes) as g:
        assert g.vertex_properties["y"][:].tolist() == [2, 3, None]
    assert "order of the vertices before the update" in caplog.text


def test_a_side_is_part_of_a_label(tmp_path):
    pastore.build([(1, 1), (2, 1)], tmp_path / "g", bipartite=True).close()
    with pastore.update(tmp_path / "g", remove_vertices=["left:1"]) as g:
        assert g.vertices().tolist() == ["left:2", "right:1"]


@pytest.mark.parametrize("given", [[0], 0, np.int32(0), np.zeros(2, np.uint8), io.StringIO("id\n0\n")])
def test_one_of_several_parallel_edges_goes_by_its_id(path, given):
    with pastore.update(path, remove_edge_ids=given) as g:
        assert rows_of(g) == PARALLEL[1:]


def test_ids_are_those_before_the_other_changes(path):
    with pastore.update(path, remove_edge_ids=[1], remove_vertices=[3], add_edges=[(0, 0, 0.0)]) as g:
        assert rows_of(g) == [(0, 0, 0.0), (1, 2, 5.0)]


@pytest.mark.parametrize(
    "ids",
    [[4], [-1], [0.5], ["a"], [None], [(0, 1)], True, [True, False], np.ones(4, bool), pa.array([True] * 4)],
)
def test_what_is_no_id_is_refused(path, ids):
    before = contents(path)
    with pytest.raises(pastore.InputError, match="remove_edge_ids"):
        pastore.update(path, remove_edge_ids=ids)
    assert contents(path) == before


def test_the_column_of_ids_is_never_guessed(path):
    with pytest.raises(pastore.InputError, match="several columns"):
        pastore.update(path, remove_edge_ids=pd.DataFrame({"source": [1], "target": [2], "edge": [0]}))


@pytest.mark.parametrize("option", ["remove_vertices", "remove_edge_ids"])
def test_an_unlabelled_store_is_refused(tmp_path, option):
    pastore.build([(0, 1)], tmp_path / "g", labelled=False).close()
    with pytest.raises(ValueError, match="is unlabelled"):
        pastore.update(tmp_path / "g", **{option: [0]})


@pytest.mark.parametrize(
    ("rows", "is_told"),
    [
        (PARALLEL[:1], True),
        (io.StringIO("src,dst,weight\n1,2,5\n8,9,5\n"), True),
        (pd.DataFrame(PARALLEL[:1], columns=["src", "dst", "weight"]), True),
        (PARALLEL[:2], False),
        ([(1, 2)], False),
    ],
)
def test_values_do_not_choose_among_parallel_edges(path, rows, is_told, caplog):
    with pastore.update(path, remove_edges=rows) as g:
        assert rows_of(g) == PARALLEL[2:]
    assert ("remove_edge_ids" in caplog.text) == is_told


def test_the_flags_take_a_list_or_a_file(path, tmp_path, capsys):
    (tmp_path / "gone.txt").write_text("3\n")
    assert main(["update", str(path), "--remove-edge-ids", "0,3"]) == 0
    assert main(["update", str(path), "--remove-vertices", str(tmp_path / "gone.txt")]) == 0
    with pastore.open(path) as g:
        assert rows_of(g) == [(1, 2, 3.0)]
    assert main(["update", str(path), "--remove-vertices", str(tmp_path / "absent.txt")]) != 0
    assert "absent.txt" in capsys.readouterr().err
    assert main(["update", str(path), "--remove-vertices", "1", "--remove-vertices", "2"]) == 0
    with pastore.open(path) as g:
        assert len(g) == 0
