"""`update` with properties and edges, against building the expected graph afresh."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pastore
from pastore.builder import applying
from tests.inputs.test_properties import rows_of
from tests.oracles import graphs
from tests.properties.support import cells, columns
from tests.query.test_against_oracle import LABELS
from tests.storage.support import flip
from tests.stores import built, contents, path_of

EDGES = [(1, 2), (2, 3), (1, 2)]


@pytest.fixture
def path(tmp_path):
    options = {
        "edge_properties": {"weight": np.array([1, 2, 3], np.int8)},
        "vertex_properties": {"x": [0.5, 1.5, 2.5]},
    }
    pastore.build(EDGES, tmp_path / "g", index="in", index_properties=True, **options).close()
    return tmp_path / "g"


def rows_after(path, **changes):
    with pastore.update(path, **changes) as g:
        assert pastore.verify(path, deep=True).problems == []
        return rows_of(g)


@pytest.mark.parametrize("directed", [True, False])
@settings(max_examples=15)
@given(st.data(), st.sampled_from(list(LABELS)), st.booleans(), st.sampled_from([None, "both"]))
def test_changing_edges_gives_the_store_of_a_fresh_build(directed, data, labels, dedupe, index):
    vertices, edges = data.draw(graphs(LABELS[labels]))
    cut, ends = data.draw(st.integers(1, len(edges))), st.sampled_from(vertices) | LABELS[labels]
    removed = data.draw(st.lists(st.sampled_from(edges) | st.tuples(ends, ends), max_size=4))
    values = data.draw(columns(len(edges)))
    gone = {*removed, *(() if directed else (pair[::-1] for pair in removed))}
    rows = [row for row, edge in enumerate(edges) if row >= cut or edge not in gone]
    old = sorted({end for edge in edges[:cut] for end in edge})
    options = {"directed": directed, "dedupe": dedupe, "index": index, "index_properties": bool(index)}
    options |= {
        "combine": "last" if dedupe else None,
        "vertex_properties": pd.DataFrame({"id": old, "x": range(len(old))}),
    }
    added = {"source": [u for u, _ in edges[cut:]], "target": [v for _, v in edges[cut:]]}
    added |= {name: array[cut:] for name, array in values.items()}
    with (
        built(
            edges[:cut], edge_properties={name: array[:cut] for name, array in values.items()}, **options
        ) as g,
        pastore.update(path_of(g), add_edges=added, remove_edges=removed) as changed,
        built(
            [edges[row] for row in rows],
            edge_properties={name: a[rows] for name, a in values.items()},
            **options,
        ) as fresh,
    ):
        for name in values:
            assert cells(changed.edge_properties[name][:]) == cells(fresh.edge_properties[name][:])
        assert contents(path_of(changed)) == contents(path_of(fresh))


def test_properties_come_and_go_and_the_rest_is_linked(tmp_path):
    pastore.build(EDGES, path := tmp_path / "g").close()
    plain, inodes = contents(path), {shard: shard.stat().st_ino for shard in path.glob("*/*/c/0")}
    given = {
        "edge_properties": {"a": [0.5, 1.5, 2.5], "b": ["x", None, "z"]},
        "vertex_properties": {"a": np.eye(3)},
    }
    assert rows_after(path, **given) == [(1, 2, 0.5, "x"), (1, 2, 1.5, None), (2, 3, 2.5, "z")]
    pastore.update(path, index="both", index_properties=["b", "a"]).close()
    inodes |= {shard: shard.stat().st_ino for shard in path.glob("*_property_1/*/c/0")}
    with pastore.update(path, edge_properties={"a": iter([[7], [8, 9]])}) as g:
        assert g.info()["index_properties"] == list(g.edge_properties) == ["a", "b"]
        assert g.neighbors_batch([2], "in", properties="a")[2]["a"].tolist() == [7, 8]
    with pastore.update(path, drop="a") as g:
        assert (list(g.edge_properties), list(g.vertex_properties), g.info()["index_properties"]) == (
            ["b"],
            [],
            ["b"],
        )
    assert inodes
    assert all(shard.stat().st_ino == inode for shard, inode in inodes.items())
    assert rows_after(path, index="out", edge_properties={"c": [True] * 3})[0] == (1, 2, "x", True)
    with pastore.update(path, index="none", drop=["b", "c"]) as g:
        assert g.info()["format_version"] == 1 and contents(path) == plain


def test_a_table_of_vertices_may_bring_new_ones(path):
    shard = path / "edge_property_0/packed/c/0"
    inode = shard.stat().st_ino
    with pastore.update(path, vertex_properties=pd.DataFrame({"id": [3, 1], "y": ["c", "a"]})) as g:
        assert g.vertex_properties["y"][:].tolist() == ["a", None, "c"] and shard.stat().st_ino == inode
    with pastore.update(path, vertex_properties=pd.DataFrame({"id": [0], "y": [7]})) as g:
        found = {name: column[:].tolist() for name, column in g.vertex_properties.items()}
        assert found == {"x": [None, 0.5, 1.5, 2.5], "y": [7, None, None, None]}
        assert rows_of(g) == [(1, 2, 1), (1, 2, 3), (2, 3, 2)] and g.info()["index_properties"] == ["weight"]


def test_added_edges_fill_the_columns_of_their_names(path, caplog):
    assert rows_after(path, add_edges=[(3, 4, 9)], remove_edges=[(1, 2, 0), ("x", 7, 0)]) == [
        (2, 3, 2),
        (3, 4, 9),
    ]
    assert rows_after(path, add_edges=[(0, 1)])[0] == (0, 1, None) and "no column 'weight'" in caplog.text
    text = "from,to,kind,weight\n0,0,a,4.0\n"
    assert (
        rows_after(path, add_edges=io.StringIO(text))[0] == (0, 0, 4)
        and "'kind' is no property" in caplog.text
    )
    found = rows_after(
        path,
        add_edges=io.StringIO(text),
        remove_edges=io.StringIO("8 8\n0 1\nword 2\n"),
        edge_properties=["kind"],
    )
    assert found == [(0, 0, 4, None), (0, 0, 4, "a"), (2, 3, 2, None), (3, 4, 9, None)]
    found = rows_after(
        path,
        edge_properties={"weight": np.arange(4, dtype="f4")},
        add_edges=io.StringIO("9 9 0.1\n"),
        drop="kind",
    )
    assert found[-1] == (9, 9, float(np.float32(0.1)))


def test_a_store_remembers_how_it_combines(tmp_path):
    pastore.build(
        [(0, 1, 2), (1, 0, 3)],
        path := tmp_path / "g",
        edge_properties=True,
        directed=False,
        dedupe=True,
        combine="sum",
    ).close()
    assert rows_after(path, add_edges=[(0, 1, 10)]) == [(1, 0, 15)]
    assert rows_after(path, add_edges=[(0, 1, 4)], combine="min") == [(1, 0, 4)]


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"add_edges": [(1, 2, 300)]}, pastore.InputError, "edge 0: .* 300 does not fit a column of int8"),
        ({"add_edges": [(1, 2, 0.5)]}, pastore.InputError, "0.5 does not fit"),
        ({"add_edges": [(1, 2, "a")]}, pastore.InputError, "string does not fit"),
        ({"add_edges": [(1, "a")]}, pastore.InputError, "edge 0: 'a' is not a plain 64-bit integer"),
        ({"edge_properties": {"w": [1]}}, pastore.InputError, "has 1 values, but there are 3 edges"),
        ({"edge_properties": ["weight"]}, ValueError, "only from `add_edges`"),
        ({"remove_edges": [[1, 2, 2], [2, 3, 1]]}, pastore.InputError, "could be two edges with values"),
        ({"drop": ["nothing"]}, KeyError, "no property 'nothing'; it has 'weight', 'x'"),
        ({"drop": ["weight"], "index_properties": ["weight"]}, KeyError, "no edge property"),
        ({"index": "none", "index_properties": ["weight"]}, ValueError, "need `index`"),
        ({"combine": "sum"}, ValueError, "built with dedupe"),
    ],
)
def test_a_refused_update_changes_nothing(path, changes, error, message):
    before = contents(path.parent)
    with pytest.raises(error, match=message):
        pastore.update(path, **changes)
    assert contents(path.parent) == before


@pytest.mark.parametrize(
    ("label_type", "text", "vertices"),
    [
        (None, "7.0 1\n", [1, 2, 3, 7]),
        ("int64", "007 1\n", [1, 2, 3, 7]),
        ("str", "007 1\n", ["007", "1", "2", "3"]),
    ],
)
def test_a_padded_number_joins_integers_only_as_told(path, label_type, text, vertices):
    with pytest.raises(
        pastore.InputError, match=r"2: '007' is not .* `label_type` .* int64 to read this one as 7"
    ):
        pastore.update(path, add_edges=io.StringIO("7 1\n007 1\n"))
    with pastore.update(path, add_edges=io.StringIO(text), label_type=label_type) as g:
        assert g.vertices().tolist() == vertices


def test_strings_that_spell_integers_join_integers(path):
    with pastore.update(
        path, add_edges=[("7", "1")], vertex_properties=pd.DataFrame({"id": ["8"], "y": 1})
    ) as g:
        assert g.vertices().tolist() == [1, 2, 3, 7, 8] and g.vertex_properties["y"][8] == 1


def test_an_unlabelled_store_keeps_its_edges_and_vertices():
    with built(EDGES, labelled=False) as g:
        with pytest.raises(ValueError, match="is unlabelled"):
            pastore.update(path_of(g), remove_edges=[(0, 1)])
        with pytest.raises(pastore.InputError, match=r"are 0\.\.2"):
            pastore.update(path_of(g), vertex_properties=pd.DataFrame({"id": [3], "x": [1]}))
        with pastore.update(path_of(g), vertex_properties=pd.DataFrame({"id": [2], "x": [1]})) as changed:
            assert changed.vertex_properties["x"][:].tolist() == [None, None, 1]


def test_damage_is_never_given_a_new_checksum(path):
    flip(path / "edge_property_0/packed/c/0", 0)
    pastore.update(path, vertex_properties={"y": [1, 2, 3]}).close()
    assert [problem.array for problem in pastore.verify(path).problems] == ["edge_property_0/packed"]
    for changes in ({"add_edges": [(1, 1)]}, {"index": "both"}, {"index": "both", "drop": "y"}):
        with pytest.raises(pastore.CorruptStoreError, match=f"^{path}: array edge_property_0/packed"):
            pastore.update(path, **changes)


@pytest.mark.parametrize(
    ("changes", "repeats"),
    [
        ({"add_edges": [(7, 7)]}, True),
        ({"add_edges": iter([(7, 7)])}, False),
        ({"add_edges": [(7, 7)], "remove_edges": io.StringIO("1 2\n")}, False),
        ({"edge_properties": {"w": [1, 2, 3]}}, False),
        ({"vertex_properties": {"y": [1, 2, 3]}}, False),
    ],
)
def test_an_overtaken_update_starts_again_only_if_it_can(path, monkeypatch, changes, repeats):
    other, publish = [(4, 5), (5, 6), (6, 4)], applying.publish

    def overtaken(*arguments, **keywords):
        monkeypatch.setattr(applying, "publish", publish)
        pastore.build(other, path, overwrite=True).close()
        return publish(*arguments, **keywords)

    monkeypatch.setattr(applying, "publish", overtaken)
    if repeats:
        assert rows_after(path, **changes) == [*other, (7, 7)]
        return
    with pytest.raises(OSError, match="this change was not made"):
        pastore.update(path, **changes)
    assert rows_after(path) == other
