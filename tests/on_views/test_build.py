import pyarrow as pa
import pytest

import pastore
from pastore._notices import gathered_notices
from tests.builder.cluster.imitation import imitated
from tests.stores import built, path_of


def types_of(g):
    info = g.info()
    columns = {**info["edge_properties"], **info["vertex_properties"]}
    return info["label_type"], {name: (each["type"], each["zone"]) for name, each in columns.items()}


def content(g):
    values = {name: column[:].tolist() for name, column in g.vertex_properties.items()}
    return g.directed, g.vertices().tolist(), values, g.to_arrow().sort_by("row").to_pylist(), types_of(g)


def pairs(g):
    return list(zip(*g.to_arrow(properties=False).to_pydict().values()))


def test_a_stored_view_has_all_that_the_view_has(case):
    with built(case.view) as stored:
        assert content(stored) == content(case.oracle)


def test_a_cluster_stores_a_view(store_of_kind):
    g = store_of_kind("strings")
    view = g.subgraph(pastore.prefix("v 1")).reverse()
    with imitated(grain=16) as client, built(view, client=client) as stored, built(view) as alone:
        assert client.passes
        assert content(stored) == content(alone)


def test_verify_against_a_view(case):
    path = path_of(case.oracle)
    assert pastore.verify(path, against=case.view).ok
    assert not pastore.verify(path, against=case.view.filter(case.view.edge_properties["row"] > 50)).ok


def test_preview(case):
    seen = pastore.preview(case.view, edge_properties=True)
    assert seen.edges == pairs(case.view)[:10]
    assert seen.types == pastore.preview(case.oracle, edge_properties=True).types


@pytest.mark.parametrize("kind", ["integers", "strings"])
def test_an_empty_view_keeps_its_types(store_of_kind, kind):
    g = store_of_kind(kind)
    with built(g.filter(g.edge_properties["row"] < 0)) as stored:
        assert (stored.num_vertices, stored.num_edges, types_of(stored)) == (len(g), 0, types_of(g))
    with built(g.subgraph([])) as stored:
        assert (stored.num_vertices, stored.num_edges, types_of(stored)[1]) == (0, 0, types_of(g)[1])


@pytest.mark.parametrize(
    "directed, columns, expected",
    [
        (True, None, ("item:9", "user:8")),
        (True, (1, 0), ("user:8", "item:9")),
        (False, None, ("user:8", "item:9")),
    ],
)
def test_a_reversed_view_keeps_each_column_on_its_side(tmp_path, directed, columns, expected):
    def table(user, item):
        return pa.table({"user": [user], "item": [item]})

    with built(table(1, 2), columns=("user", "item"), bipartite=True, directed=directed) as g:
        sides = sorted(label.partition(":")[0] for label in g.vertices())
        names = dict(zip(("user", "item"), sides if sides[0] == "left" else sides[::-1]))
        pastore.build(g.reverse(), tmp_path / "g", columns=columns).close()
    with pastore.update(tmp_path / "g", add_edges=table(8, 9)) as updated:
        ends = [names[side] + colon + id for side, colon, id in (end.partition(":") for end in expected)]
        assert updated.has_edge(*ends)
        assert len(updated) == 4


def test_a_view_replaces_its_own_store(store_of_kind, tmp_path):
    with pastore.build(store_of_kind("integers"), tmp_path / "g") as g:
        view = g.filter(g.edge_properties["row"] < 100)
        with pastore.build(view, tmp_path / "g", overwrite=True) as stored:
            assert sorted(stored.edge_properties["row"][:]) == list(range(100))
            assert stored.to_arrow().equals(view.to_arrow())


def test_a_view_is_added_and_its_pairs_are_removed(store_of_kind, tmp_path):
    g = store_of_kind("strings")
    is_early = g.edge_properties["row"] < 100
    pastore.build(g.filter(is_early), tmp_path / "g").close()
    with pastore.update(tmp_path / "g", add_edges=g.filter(~is_early)) as updated:
        assert content(updated) == content(g)
    removed = set(pairs(g.filter(is_early)))
    with (
        gathered_notices() as notices,
        pastore.update(tmp_path / "g", remove_edges=g.filter(is_early)) as left,
    ):
        assert pairs(left) == [pair for pair in pairs(g) if pair not in removed]
    assert any("removes every edge between a pair" in notice for notice in notices)


def test_a_view_of_the_store_itself_removes_only_its_own_edges(tmp_path):
    payments = [("ann", "bob", 5), ("ann", "bob", 3), ("bob", "ann", 9), ("bob", "cy", 1)]
    with pastore.build(payments, tmp_path / "g", edge_properties=True) as g:
        small = g.filter(g.edge_properties["weight"] < 4)
        with pastore.update(tmp_path / "g", remove_edges=small) as left:
            assert sorted(left.edge_properties["weight"][:]) == [5, 9]
            turned = left.filter(left.edge_properties["weight"] == 5).reverse()
            with pastore.update(tmp_path / "g", remove_edges=turned) as last:
                assert last.edge_properties["weight"][:].tolist() == [5]


def test_a_view_as_a_list_of_labels_is_its_vertices(store_of_kind):
    view = store_of_kind("integers").subgraph([8, 15])
    with built([(1, 2)], vertices=view) as g:
        assert g.vertices().tolist() == [1, 2, 8, 15]
