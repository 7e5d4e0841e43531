"""The notices on vertex values that may miss their vertices, and the silence on those that do not."""

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

import pastore
from tests.stores import built, path_of

PATH = [(at, at + 1) for at in range(9)]


@pytest.fixture
def told(caplog, tmp_path):
    """The notices of a build, or of an update of the built graph. A string is a table's text."""

    def tell(source, values, update=False, **options):
        if isinstance(values, str):
            (tmp_path / "v.csv").write_text(values)
            values = tmp_path / "v.csv"
        caplog.clear()
        with built(source, vertex_properties=None if update else values, **options) as g:
            if update:
                caplog.clear()
                pastore.update(path_of(g), vertex_properties=values).close()
        return caplog.messages

    return tell


def table_of(ids, **columns):
    return pa.table({"id": list(ids), "x": [0.5] * len(ids), **columns})


@pytest.mark.parametrize("update", [False, True])
@pytest.mark.parametrize(
    ("edges", "table", "options", "expected"),
    [
        (
            [("a", "b")],
            table_of(["x", "y"]),
            {},
            "0 of 2 rows match a vertex of the graph by the column 'id'",
        ),
        (PATH, table_of(range(9, 20)), {}, "1 of 11 rows match"),
        ([("a", "b")], table_of([1, 2], who=["b", "a"]), {}, "pass vertex_key='who' (--vertex-key who)"),
        (PATH, table_of(range(2, 12), user=range(10)), {}, "vertex_key='user'"),
        (PATH, table_of(range(1, 11)), {}, "It has 10 and lacks 0"),
        (
            [("Ann", "bob")],
            table_of(["ann", "bob"]),
            {},
            "'ann' and the graph's 'Ann' differ only in spelling",
        ),
        ([("a", "b")], table_of(["a", "b "]), {}, "'b ' and the graph's 'b'"),
        ([("\u00e9", "b")], table_of(["e\u0301", "b"]), {}, "differ only in spelling"),
        ([("001", "002")], table_of([1, 2]), {}, "pass label_type='int64'"),
        ([("a", "b")], "id,x\na,1\nb,2\nTotal,3\n", {}, "the row 'Total' adds a vertex"),
        ([("a", "b")], "id,x\nGrand total:,3\na,1\nb,2\n", {}, "the row 'Grand total:'"),
        ([("a", "b")], "id,x\na,1\nb,2\nMean,1.5\n", {}, "the row 'Mean'"),
        ([("a", "b")], "id,x\n", {}, "v.csv has no rows"),
        ([("a", "b")], pd.DataFrame({"name": ["x", "y"]}), {}, "where 'index' is a pandas index"),
        ([("a", "b")], [table_of(["a"]), pa.table({"id": ["B"]})], {}, "'B' and the graph's 'b'"),
        ([("a", "b")], table_of(["a", "<b>b</b>&nbsp;"]), {}, "differ only in spelling"),
        ([("a", "b")], "id,x\na,1\nb,2\n```\n", {}, "the row '```'"),
        ([("a", "b")], "", {}, "v.csv has no rows"),
        ([(1, 5), (2, 6)], table_of([5, 6]), {"bipartite": True}, "vertex_key='right:id'"),
    ],
)
def test_a_table_that_does_not_fit(told, edges, table, options, expected, update):
    assert expected in told(edges, table, update, **options)[-1]


@pytest.mark.parametrize("labelled", [True, False])
@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("id,x\n001,1\n002,2\n", "'001' and the graph's '1' differ only in spelling"),
        (",id,age\n1,Al,30\n2,Bo,40\n", "vertex_key='' (--vertex-key '')"),
        (table_of(["1", "2"]), "all labels become strings, as the column 'id' is"),
        (table_of(["1", "2", "other"]), "because of the row 'other'"),
        ("id,x\n1,1\n2,2\nTotal,3\n", "no edges, and makes all labels strings"),
    ],
)
def test_a_table_that_makes_strings_of_integers(told, table, expected, labelled):
    assert expected in told([(1, 2)], table, labelled=labelled)[-1]


@pytest.mark.parametrize(
    ("edges", "table", "options"),
    [
        ([(1, 2)], table_of(range(100)), {}),
        (PATH, table_of([3]), {}),
        (PATH, table_of([3, 50], age=[4, 5]), {}),
        ([], table_of([1, 2]), {}),
        ([("Total", "a")], table_of(["a", "A", "Total"]), {}),
        ([(1, 2)], table_of([5, 6]), {"num_vertices": 7}),
        ([(1, 2)], table_of([5, 6]), {"vertices": [5, 6]}),
        (nx.Graph({1: [2], 5: [], 6: []}), table_of([5, 6]), {}),
        ([(1, 2)], table_of(["1", "2"]), {"label_type": "str"}),
        ([(1, 2)], "id,x\n001,1\n002,2\n", {"label_type": "int64"}),
        (PATH, table_of(range(9, 20)), {"vertex_key": "id"}),
        ([(at, 0) for at in range(9)], table_of(range(20)), {"bipartite": True, "vertex_key": "right:id"}),
    ],
)
def test_a_table_that_fits(told, edges, table, options):
    assert told(edges, table, **options) == []


@given(st.sets(st.integers(0, 30), min_size=1), st.sets(st.integers(0, 30), min_size=1), st.booleans())
def test_the_count_is_that_of_sets(ends, rows, as_text):
    spell = "v{}".format if as_text else int
    messages = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("pastore.builder.joins.tables.notice", messages.append)
        with built(
            [(spell(end), spell(end)) for end in ends], vertex_properties=table_of([*map(spell, rows)])
        ):
            pass
    shared = len(ends & rows)
    if 2 * shared < min(len(ends), len(rows)):
        assert f": {shared} of {len(rows)} rows match" in messages[0]
    elif ends <= rows or rows <= ends:
        assert not messages


NAMED = igraph.Graph([(0, 1)], vertex_attrs={"name": ["b", "a"]})


@pytest.mark.parametrize(
    ("source", "arrays", "options", "expected"),
    [
        (nx.Graph([("b", "a")]), {"x": [1, 2]}, {}, "the source lists 'b' before 'a'"),
        (nx.Graph([(2, 1)]), {"x": [1, 2]}, {"labelled": False}, "the source lists 2 before 1"),
        (NAMED, {"x": [1, 2]}, {}, "the source lists 'b' before 'a'"),
        ([(1, 2)], {"x": [1, 2, 3]}, {"vertices": [1, 3, 2]}, "`vertices` lists 3 before 2"),
        ([(1, 2)], {"id": [2, 1], "x": [1, 2]}, {}, "not to those that 'id' names"),
        ([(1, 2)], {"user_id": np.array([1, 3])}, {}, "not to those that 'user_id' names"),
        ([("a", "b")], {"who": ["b", "a"]}, {}, "not to those that 'who' names"),
        ([(1, 2)], {"x": pd.Series([5, 6], [2, 3])}, {}, "the pandas index of 'x' is ignored"),
        ([("2", "10")], {"x": pd.Series([5, 6], [2, 10])}, {}, "the pandas index of 'x' is ignored"),
        ([(2, 0), (10, 0)], {"x": [1, 2, 3]}, {"bipartite": True}, "'left:10' comes before 'left:2'"),
        ([(2, 10)], {"x": [1, 2]}, {"label_type": "str"}, "'10' comes before '2'"),
        (scipy.sparse.coo_array(np.ones((1, 2))), {"x": [1, 2, 3]}, {}, "'column:1' comes before 'row:0'"),
    ],
)
def test_arrays_beside_another_order(told, source, arrays, options, expected):
    message = told(source, arrays, **options)[-1]
    assert "ascending order" in message and expected in message


def test_arrays_in_an_update(told):
    assert "'left:10' comes before" in told([(2, 0), (10, 0)], {"x": [1, 2, 3]}, True, bipartite=True)[0]
    assert "that 'id' names" in told([(1, 2)], {"id": [2, 1]}, True)[0]


@pytest.mark.parametrize(
    ("source", "arrays", "options"),
    [
        ([(2, 1)], {"id": [1, 2], "rank": [2, 1], "x": np.eye(2), "s": ["p", None]}, {}),
        ([(0, 1)], {"label": [1, 0], "x": iter([[0.5], [1.5]])}, {}),
        (nx.path_graph(12), {"x": pd.Series(range(12))}, {}),
        ([(1, 2)], {"x": pd.Series([5, 6], [1, 2])}, {}),
        ([(1, 2)], {"x": [1, 2, 3, 4]}, {"vertices": [4, 3]}),
        ([("2", "10")], {"x": [1, 2]}, {}),
        ([(1, 2)], {"x": [1, 2]}, {"bipartite": True}),
    ],
)
def test_arrays_with_no_other_order(told, source, arrays, options):
    assert told(source, arrays, **options) == []
