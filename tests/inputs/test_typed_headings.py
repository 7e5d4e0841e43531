"""Headings that end in a type, such as `weight:float`."""

import io

import pytest

import pastore
from tests.inputs.test_value_types import column_of, read, seconds, text_of
from tests.stores import built


@pytest.mark.parametrize(
    ("heading", "name", "field", "expected"),
    [
        ("w:float", "w:float", "2", ("float64", [2.0])),
        ("w:int", "w:int", "2", ("int64", [2])),
        ("w:int", "w:int", "2.5", ("float64", [2.5])),
        ("w:boolean", "w:boolean", "1", ("bool", [True])),
        ("w:duration", "w:duration", "PT2S", ("timedelta64[s]", seconds(2))),
        ("w:string", "w", "1.10", ("string", ["1.10"])),
        ("w:timedelta64[ms]", "w", "2000", ("timedelta64[ms]", seconds(2))),
    ],
)
def test_a_heading_gives_a_name_and_a_type(heading, name, field, expected):
    for chosen, stored in ((True, name), (["w"], "w"), ([heading], heading)):
        with built(io.StringIO(text_of([field], heading)), edge_properties=chosen) as g:
            assert list(g.edge_properties) == [stored]
            assert column_of(g, stored) == expected
    with built([(0, 0)], vertex_properties=io.StringIO(f"id,{heading}\n0,{field}\n")) as g:
        assert column_of(g, name, "vertex") == expected


def test_fields_that_prove_a_heading_wrong_get_a_notice(caplog):
    assert read(["x"], "w:int") == ("string", ["x"])
    assert "line 2: 'x' is not a plain, exact number" in caplog.text


@pytest.mark.parametrize("heading", ["w:int", "w:int8"])
@pytest.mark.parametrize(
    "index", [{}, {"index": "both", "index_properties": ["w"]}], ids=["plain", "indexed"]
)
def test_a_property_answers_to_both_names(heading, index):
    text = text_of(["2", "3"], heading) + "0;1;5\n"
    with built(io.StringIO(text), edge_properties=True, dedupe=True, combine={"w": "sum"}, **index) as g:
        for name in ("w", heading):
            assert g.edge_properties[name][:].sum() == 10
            assert g.neighbors_batch([0], properties=[name])[-1][name].tolist() == [7]
            assert g.sample_neighbors([0], 1, weight=name, properties=name)[-1][name].tolist() == [7]
            assert g.to_scipy(name).sum() == 10
            assert pastore.algorithms.distances(g, 0, weight=name).tolist() == [0, 7, 10]


def test_two_columns_of_one_name_keep_their_headings():
    with built([(0, 0)], vertex_properties=io.StringIO("id,x,x:string\n0,1,2\n")) as g:
        assert {name: each[0] for name, each in g.vertex_properties.items()} == {"x": 1, "x:string": "2"}


@pytest.mark.parametrize(("first", "later"), [("w:float", "w"), ("w", "w:float"), ("w:float", "w:double")])
def test_an_update_fills_the_property_however_it_is_headed(tmp_path, caplog, first, later):
    pastore.build(io.StringIO(text_of(["0.5"], first)), tmp_path / "g", edge_properties=True).close()
    with pastore.update(tmp_path / "g", add_edges=io.StringIO(text_of(["2"], later))) as g:
        assert {name: sorted(each[:]) for name, each in g.edge_properties.items()} == {first: [0.5, 2]}
    assert not caplog.messages


def test_a_table_replaces_a_property_that_is_stored_under_its_whole_heading(tmp_path):
    pastore.build([(0, 0)], tmp_path / "g", vertex_properties={"x:string": ["a"]}).close()
    with pastore.update(tmp_path / "g", vertex_properties=io.StringIO("id,x:string\n0,b\n")) as g:
        assert {name: each[0] for name, each in g.vertex_properties.items()} == {"x:string": "b"}


def test_added_durations_have_the_unit_of_their_heading(tmp_path):
    pastore.build(
        io.StringIO(text_of(["1"], "p:timedelta64[s]")), tmp_path / "g", edge_properties=True
    ).close()
    with pastore.update(tmp_path / "g", add_edges=io.StringIO(text_of(["2000"], "p:timedelta64[ms]"))) as g:
        assert sorted(column_of(g)[1]) == seconds(1, 2)
