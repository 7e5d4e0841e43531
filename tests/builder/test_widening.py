"""The type of a property after an update, against a build of all the rows."""

import io

import numpy as np
import pyarrow as pa
import pytest

import pastore
from tests.stores import contents

WIDENINGS = [
    ("1", "2.5"),
    ("1", "word"),
    ("2.5", "word"),
    ("2.5", "1"),
    ("", "2.5"),
    ("true", "maybe"),
    ("true", "2"),
    ("word", "1"),
    ("2024-01-31", "2024-02-01T10:30:00"),
    ("2024-01-31T10:30:00", "2024-02-01T10:30:00.125"),
    ("2024-01-31T10:30:00Z", "2024-02-01T10:30:00.125Z"),
    ("10:30:00", "10:30:00.000001"),
    ("2024-01-31", "soon"),
]


def edges(*rows):
    return io.StringIO("src,dst,w\n" + "".join(f"{row}\n" for row in rows))


def vertices(*rows):
    return io.StringIO("id,w\n" + "".join(f"{row}\n" for row in rows))


@pytest.mark.parametrize(("old", "new"), WIDENINGS)
def test_added_edges_widen_a_guessed_type(tmp_path, old, new):
    options = {"edge_properties": True, "index": "in", "index_properties": True}
    pastore.build(edges(f"0,1,{old}", "0,2,", f"1,2,{new}"), tmp_path / "both", **options).close()
    pastore.build(edges(f"0,1,{old}", "0,2,"), tmp_path / "g", **options).close()
    pastore.update(tmp_path / "g", add_edges=edges(f"1,2,{new}")).close()
    assert contents(tmp_path / "g") == contents(tmp_path / "both")


@pytest.mark.parametrize(("old", "new"), WIDENINGS)
def test_a_merged_table_widens_a_guessed_type(tmp_path, old, new):
    ring = [(0, 1), (1, 2)]
    pastore.build(ring, tmp_path / "both", vertex_properties=vertices(f"0,{old}", f"1,{new}")).close()
    pastore.build(ring, tmp_path / "g", vertex_properties=vertices(f"0,{old}")).close()
    pastore.update(tmp_path / "g", vertex_properties=vertices(f"1,{new}"), merge=True).close()
    assert contents(tmp_path / "g") == contents(tmp_path / "both")


@pytest.mark.parametrize(
    ("added", "values"),
    [
        (edges("1,2,4.0"), [1, 4]),
        ([(1, 2, 4.0)], [1, 4]),
        ([(1, 2, 2.5)], [1.0, 2.5]),
        (pa.table({"src": [1], "dst": [2], "w": pa.array([2.5], pa.float32())}), [1.0, 2.5]),
    ],
)
def test_a_type_changes_only_if_it_must_and_then_with_a_notice(tmp_path, added, values, caplog):
    name = "weight" if isinstance(added, list) else "w"
    pastore.build([(0, 1)], tmp_path / "g", edge_properties={name: [1]}).close()
    with pastore.update(tmp_path / "g", add_edges=added) as g:
        found = g.edge_properties[name][:]
    assert found.tolist() == values and found.dtype == np.array(values).dtype
    assert ("widens from int64 to float64" in caplog.text) == (found.dtype == np.float64)


@pytest.mark.parametrize("named", ["int64", "int8"])
def test_a_named_type_changes_only_when_another_is_named(tmp_path, named):
    pastore.build(edges("0,1,1"), tmp_path / "g", edge_properties=True, types={"w": named}).close()
    with pytest.raises(pastore.InputError, match=r"2\.5"):
        pastore.update(tmp_path / "g", add_edges=edges("1,2,2.5"))
    pastore.update(tmp_path / "g", add_edges=edges("1,2,2.5"), types={"w": "float32"}).close()
    with pastore.update(tmp_path / "g", add_edges=edges("2,3,0.5")) as g:
        assert g.edge_properties["w"][:].tolist() == [1, 2.5, 0.5]
        assert g.edge_properties["w"][:].dtype == np.float32


@pytest.mark.parametrize(("old", "added"), [(2**53 + 1, [(1, 2, 0.5)]), (1, [(1, 2, "word")])])
def test_what_no_type_holds_is_refused(tmp_path, old, added):
    pastore.build([(0, 1, old)], tmp_path / "g", edge_properties=True).close()
    before = contents(tmp_path)
    with pytest.raises(pastore.InputError, match="'weight'"):
        pastore.update(tmp_path / "g", add_edges=added)
    assert contents(tmp_path) == before


def test_means_of_a_named_integer_type_take_more_integers(tmp_path):
    options = {"edge_properties": True, "dedupe": True, "combine": "mean", "types": {"w": "int8"}}
    pastore.build(edges("0,1,1", "0,1,2"), tmp_path / "g", **options).close()
    with pastore.update(tmp_path / "g", add_edges=edges("1,2,3")) as g:
        assert g.edge_properties["w"][:].tolist() == [1.5, 3]


def test_types_reach_the_arrays_of_an_update(tmp_path):
    pastore.build([(0, 1)], tmp_path / "g").close()
    arrays = {"edge_properties": {"a": [1]}, "vertex_properties": {"b": [1, 2]}}
    with pastore.update(tmp_path / "g", types={"a": "int8", "b": "float32"}, **arrays) as g:
        assert (g.edge_properties["a"][:].dtype, g.vertex_properties["b"][:].dtype) == (np.int8, np.float32)


def test_a_named_type_lapses_when_an_array_replaces_its_values(tmp_path):
    pastore.build(edges("0,1,1"), tmp_path / "g", edge_properties=True, types={"w": "int8"}).close()
    pastore.update(tmp_path / "g", edge_properties={"w": [0.5]}).close()
    with pastore.update(tmp_path / "g", add_edges=edges("1,2,2.5")) as g:
        assert g.edge_properties["w"][:].tolist() == [0.5, 2.5]


def test_a_type_that_changed_nothing_is_not_recorded(tmp_path):
    pastore.build(edges("0,1,1"), tmp_path / "g", edge_properties=True).close()
    pastore.update(tmp_path / "g", add_edges=[(1, 2)], types={"w": "int8"}).close()
    with pastore.update(tmp_path / "g", add_edges=edges("2,3,2.5")) as g:
        assert g.edge_properties["w"][:].tolist() == [1, None, 2.5]
