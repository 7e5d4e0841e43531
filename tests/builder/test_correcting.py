"""What an update keeps of a store: values under `merge`, the build's `combine`, and its permissions."""

import io
import os
import stat

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import pastore
from pastore.cli import main
from tests.inputs.test_properties import rows_of
from tests.stores import built, contents

RING = [(0, 1), (1, 2), (2, 0)]


@pytest.fixture
def path(tmp_path):
    values = {"a": np.array([1, 2, 3], np.int8), "zip": ["01067", None, "10115"]}
    pastore.build(RING, tmp_path / "g", vertex_properties=values).close()
    return tmp_path / "g"


def vertex_values(path, **changes):
    with pastore.update(path, **changes) as g:
        assert pastore.verify(path, deep=True).problems == []
        return {name: column[:].tolist() for name, column in g.vertex_properties.items()}


def rows_after(path, **changes):
    with pastore.update(path, **changes) as g:
        return rows_of(g)


def test_merge_changes_only_the_tables_rows_and_columns(path, caplog):
    table = pa.table({"id": [2, 0], "a": [9, None], "new": [0.5, 1.5]})
    found = vertex_values(path, vertex_properties=table, merge=True)
    assert found == {"a": [None, 2, 9], "zip": ["01067", None, "10115"], "new": [1.5, None, 0.5]}
    assert "into nulls: 1 of 'a'; `merge` (--merge) stores the table's own nulls" in caplog.text
    caplog.clear()
    table = pd.DataFrame({"id": [-1], "a": [4]})
    assert vertex_values(path, vertex_properties=table, add_edges=[(-1, 0)], merge=True)["a"] == [
        4,
        None,
        2,
        9,
    ]
    assert not caplog.text


def test_each_of_several_merged_tables_has_its_own_columns(path, caplog):
    tables = [pd.DataFrame({"id": [0], "a": [9]}), pd.DataFrame({"id": [2], "zip": ["53111"]})]
    found = vertex_values(path, vertex_properties=tables, merge=True)
    assert found == {"a": [9, 2, 3], "zip": ["01067", None, "53111"]}
    assert "nulls:" not in caplog.text


def test_merge_keeps_the_attributes_that_an_added_graphs_vertex_lacks(path):
    added = nx.DiGraph([(2, 3)])
    added.nodes[3]["a"] = 9
    assert vertex_values(path, add_edges=added, vertex_properties=True, merge=True)["a"] == [1, 2, 3, 9]


def test_merge_reads_text_as_the_stored_type(path, tmp_path):
    (tmp_path / "fix.csv").write_text("id,zip,a\n1,53111,7.0\n")
    assert main(["update", str(path), "--vertex-properties", str(tmp_path / "fix.csv"), "--merge"]) == 0
    with pastore.open(path) as g:
        assert g.vertex_properties["zip"][:].tolist() == ["01067", "53111", "10115"]
        assert g.vertex_properties["a"][:].dtype == np.int8
    with pytest.raises(pastore.InputError, match="300 does not fit a column of int8"):
        pastore.update(path, vertex_properties=pa.table({"id": [0], "a": [300]}), merge=True)


def test_a_merge_leaves_nothing_of_the_values_that_it_overwrites(tmp_path):
    ring = [(at, at + 1) for at in range(99)]
    for name, last in (("g", "SECRET"), ("fresh", "Bonn")):
        pastore.build(ring, tmp_path / name, vertex_properties={"town": ["Bonn"] * 99 + [last]}).close()
    vertex_values(tmp_path / "g", vertex_properties=pa.table({"id": [99], "town": ["Bonn"]}), merge=True)
    assert contents(tmp_path / "g") == contents(tmp_path / "fresh")


@pytest.mark.parametrize(
    ("ids", "others", "counts"),
    [
        ([0], {}, "2 of 'a', 1 of 'zip';"),
        ([3], {"add_edges": [(3, 0)]}, "3 of 'a', 2 of 'zip';"),
        ([0, 2], {}, ": 1 of 'a';"),
        ([2, 1, 0], {}, None),
        ([0], {"drop": ["a", "zip"]}, None),
        ([0], {"remove_vertices": [1, 2]}, None),
    ],
)
def test_values_that_become_null_are_counted(path, ids, others, counts, caplog):
    table = pa.table({"id": ids, "a": [5] * len(ids), "zip": ["x"] * len(ids)})
    pastore.update(path, vertex_properties=table, **others).close()
    if counts:
        assert counts in caplog.text and "`merge`" in caplog.text
    else:
        assert not caplog.text


def test_a_null_that_comes_last_is_counted(tmp_path, caplog):
    rows = [(0, 1, 1), (0, 2, None), (0, 3, 3)]
    pastore.build(rows, tmp_path / "g", edge_properties=True, dedupe=True, combine="last").close()
    added = [(0, 1, None), (0, 2, None), (0, 3, None), (0, 3, 4), (0, 4, None)]
    assert [row[2] for row in rows_after(tmp_path / "g", add_edges=added)] == [None, None, 4, None]
    assert "for 1 of the edges, the value of 'weight' becomes null" in caplog.text


@pytest.mark.parametrize("target", ["1", "new"])
def test_an_array_follows_the_vertices_that_the_user_can_see(tmp_path, target):
    pastore.build([(1, 2), (10, 9)], tmp_path / "g").close()
    changes = {"label_type": "str", "add_edges": [("2", target)], "vertex_properties": {"y": [1, 2, 9, 10]}}
    assert vertex_values(tmp_path / "g", **changes)["y"][:4] == [1, 10, 2, 9]


@pytest.mark.parametrize(
    "others", [{}, {"index": "in"}, {"remove_edges": [(7, 7)]}, {"add_edges": [(2, 10)]}]
)
def test_label_type_alone_makes_strings(tmp_path, others):
    pastore.build([(2, 10)], tmp_path / "g", vertex_properties={"y": [2, 10]}).close()
    with pastore.update(tmp_path / "g", label_type="str", **others) as g:
        assert g.vertices().tolist() == ["10", "2"] and g.has_edge("2", "10")
        assert g.vertex_properties["y"][:].tolist() == [10, 2]


@pytest.mark.parametrize("option", [{"label_type": "int64"}, {"delimiter": ";"}, {"columns": ("a", "b")}])
def test_an_option_with_nothing_to_read_is_pointed_out(tmp_path, option, caplog):
    pastore.build([("a", "b")], tmp_path / "g").close()
    pastore.update(tmp_path / "g", **option).close()
    assert f"`{next(iter(option))}`" in caplog.text and "changes nothing" in caplog.text


@pytest.mark.parametrize("combine", ["sum", {"weight": "sum"}])
def test_the_rule_of_one_update_does_not_stick(tmp_path, combine):
    pastore.build([(1, 2, 3)], tmp_path / "g", edge_properties=True, dedupe=True, combine=combine).close()
    assert rows_after(tmp_path / "g", add_edges=[(1, 2, 4)], combine="max") == [(1, 2, 4)]
    assert rows_after(tmp_path / "g", add_edges=[(1, 2, 10)]) == [(1, 2, 14)]


def test_the_builds_rule_reaches_later_properties_that_it_suits(tmp_path):
    pastore.build([], path := tmp_path / "g", dedupe=True, combine="sum").close()
    text = "src,dst,n,note\n1,2,3,a\n1,2,4,b\n"
    assert rows_after(path, add_edges=io.StringIO(text), edge_properties=True) == [(1, 2, 7, "a")]
    pastore.update(path, drop=["n", "note"], edge_properties={"weight": [10]}).close()
    assert rows_after(path, add_edges=[(1, 2, 5)]) == [(1, 2, 15)]


@pytest.mark.parametrize(
    ("values", "mean"),
    [
        (np.array([100, 100, 103], np.int8), np.float64(101)),
        (np.array([2**64 - 1] * 3, np.uint64), np.float64(2**64)),
        (np.array([60000, 60000, 60000], np.float16), np.float16(60000)),
        (np.array([1.5 * 2.0**1023] * 3), np.float64(1.5 * 2.0**1023)),
        (np.array([1, np.inf, 2]), np.float64(np.inf)),
        (np.ma.array([1, 7, 2], mask=[0, 1, 0]), np.float64(1.5)),
        (np.array([[1, 2], [2, 2], [6, 2]]), np.array([3.0, 2.0])),
        (np.array([2**62, 2**62, 2**62 + 5], "m8[ns]"), np.timedelta64(2**62 + 2, "ns")),
        (np.array([-1, -2, -6], "m8[s]"), np.timedelta64(-3, "s")),
    ],
)
def test_means(values, mean):
    options = {"edge_properties": {"x": values}}
    with built([(0, 1)] * 3, dedupe=True, combine="mean", **options) as g:
        found = g.edge_properties["x"][:]
        assert found.dtype == mean.dtype and np.array_equal(found[0], mean)


def test_a_mean_verifies_against_its_input(tmp_path):
    rows = [(0, 1, 1), (0, 1, 2), (1, 2, None)]
    with pastore.build(rows, tmp_path / "g", edge_properties=True, dedupe=True, combine="mean") as g:
        assert rows_of(g) == [(0, 1, 1.5), (1, 2, None)]
    assert pastore.verify(tmp_path / "g", deep=True, against=rows).ok
    assert not pastore.verify(tmp_path / "g", against=[(0, 1, 1), (0, 1, 3), (1, 2, None)]).ok


def test_strings_have_no_mean(tmp_path):
    with pytest.raises(pastore.InputError, match="has no mean"):
        pastore.build([(0, 1, "a")], tmp_path / "g", edge_properties=True, dedupe=True, combine="mean")


def test_a_stored_mean_counts_as_one_value_and_the_update_says_so(tmp_path, caplog):
    rows = [(0, 1, 1), (0, 1, 3)]
    pastore.build(rows, tmp_path / "g", edge_properties=True, dedupe=True, combine="mean").close()
    assert rows_after(tmp_path / "g", add_edges=[(1, 2, 1), (1, 2, 2)]) == [(0, 1, 2.0), (1, 2, 1.5)]
    assert not caplog.text
    assert rows_after(tmp_path / "g", add_edges=[(0, 1, 8)])[0] == (0, 1, 5.0)
    assert "for 1 of the edges, the stored mean of 'weight' counts as one value" in caplog.text


def mode_of(path):
    return stat.S_IMODE(path.stat().st_mode)


@pytest.mark.parametrize("changes", [{"index": "in"}, {"add_edges": [(5, 6)]}, {"drop": "a"}])
@pytest.mark.parametrize(("folders", "files"), [(0o700, 0o600), (0o2775, 0o664)])
def test_permissions_stay_and_reach_new_files(path, changes, folders, files):
    for each in [path, *path.rglob("*")]:
        each.chmod(folders if each.is_dir() else files)
    pastore.update(path, **changes).close()
    found = {(each.is_dir(), mode_of(each)) for each in [path, *path.rglob("*")]}
    assert found == {(True, folders), (False, files)}


def test_the_group_stays(path):
    groups = [12345] if os.geteuid() == 0 else sorted(set(os.getgroups()) - {path.stat().st_gid})
    if not groups:
        pytest.skip("this user has only one group")
    os.chown(path, -1, groups[0])
    pastore.update(path, index="in").close()
    assert path.stat().st_gid == groups[0]


def test_a_private_store_is_worked_on_in_private(path):
    modes = []

    def edges():
        yield from [(0, 0)]
        working = [each for each in path.parent.glob(".pastore-*") if not list(each.glob("turn-*"))]
        modes.extend(map(mode_of, working))

    path.chmod(0o700)
    pastore.update(path, add_edges=edges()).close()
    assert modes == [0o700]
