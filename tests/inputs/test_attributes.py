"""Edges with dicts of attributes, and the keys of multigraphs."""

import networkx as nx
import pytest

import pastore
from pastore.errors import InputError
from tests.inputs.support import read

NAMED = nx.MultiDiGraph([("a", "b", "knows", {"weight": 1}), ("a", "b", "likes", {"weight": 2})])


@pytest.fixture
def kept(tmp_path):
    def properties(source, edge_properties=True, **options):
        with pastore.build(
            source, tmp_path / "g", overwrite=True, edge_properties=edge_properties, **options
        ) as g:
            return {name: column[:].tolist() for name, column in g.edge_properties.items()}

    return properties


@pytest.mark.parametrize("form", [list, tuple, iter, lambda rows: list(map(list, rows))])
def test_rows_that_end_in_a_dict(kept, caplog, form):
    rows = [(1, 2, {"km": 1.5}), (2, 3, {"kind": "lane"})]
    assert kept(form(rows)) == {"km": [1.5, None], "kind": [None, "lane"]}
    assert not caplog.text
    assert read(form(rows)).edges == [(1, 2), (2, 3)]
    assert "not stored" in caplog.text
    assert read(form(rows), columns=(1, 0)).edges == [(2, 1), (3, 2)]


def test_only_some_rows_have_a_dict(kept):
    assert kept([(1, 2), (2, 3, {"km": 4})]) == {"km": [None, 4]}
    assert kept([(1, 2, 0.5, {}), (2, 3, 1.5, {"km": 4})]) == {"weight": [0.5, 1.5], "km": [None, 4]}
    with pytest.raises(InputError, match="edge 1"):
        kept([(1, 2, {}), (2, 3, 4)])


def test_a_generator_may_refill_its_dict(kept):
    def rows():
        attributes = {}
        for at in range(3):
            attributes["km"] = at
            yield at, at, attributes

    assert kept(rows()) == {"km": [0, 1, 2]}


def test_named_keys(kept, caplog):
    view = NAMED.edges(keys=True, data=True)
    for source in NAMED, nx.MultiGraph(NAMED), view, list(view):
        assert kept(source) == {"weight": [1, 2], "key": ["knows", "likes"]}
        assert kept(source, ["weight"]) == {"weight": [1, 2]}
    assert kept(NAMED.edges) == {"key": ["knows", "likes"]}
    assert "keys" not in caplog.text


def test_other_keys_are_kept_on_request(kept, caplog):
    assert kept(nx.MultiGraph([(1, 2), (1, 2), (2, 3)])) == {}
    assert not caplog.text
    numbered = nx.MultiDiGraph([(1, 2, 70, {}), (1, 2, 80, {})])
    assert kept(numbered) == {}
    assert "keys of its edges are not stored" in caplog.text
    assert kept(numbered, ["key"]) == {"key": [70, 80]}
