"""Conditions as objects, and as text."""

import functools
import operator
import pickle

import numpy as np
import pytest

import pastore
from pastore.api.conditions import condition_from_text, term_of
from pastore.query.conditions.terms import Interval, ValueIn
from tests.stores import built, path_of

COLUMNS = {
    "kind": ["wire", "a b", None, "it's", "007"],
    "n": [1, 2, 3, None, 2**53 + 1],
    "unit price": np.array([0.1, 2, np.nan, -1, 5], np.float32),
    "ok": [True, False, True, False, None],
    "time": np.datetime64("2025-12-30T00:00:00") + 86_400 * np.arange(5),
    "row": np.ones((5, 2)),
}
EDGES = [(at, at + 1) for at in range(5)]


@pytest.fixture(scope="module")
def g():
    with built(EDGES, edge_properties=COLUMNS, vertex_properties={"age": np.arange(6)}) as graph:
        yield graph


def kept(condition):
    return np.flatnonzero(condition).tolist()


def test_nulls_have_a_third_value(g):
    kind, n = g.edge_properties["kind"], g.edge_properties["n"]
    assert kept(~((kind == "wire") & (n < 3))) == [1, 2, 3, 4]
    assert kept(~((kind == "wire") | (n < 3))) == [4]
    assert kept(~((kind != "wire") & (n > 0))) == [0]
    assert kept(kind.is_null() | (kind == "wire")) == [0, 2]
    assert kept(~kind.is_null()) == [0, 1, 3, 4]
    assert kept(g.edge_properties["row"].is_null()) == []


def test_a_window_is_one_interval_and_a_long_chain_is_flat(g):
    n = g.edge_properties["n"]
    assert term_of((n > 1) & ~(n >= 7.5), g, "edge") == ValueIn("n", (Interval(2, 7),))
    chain = functools.reduce(operator.or_, (n == value for value in range(2, 1500)))
    assert term_of(chain, g, "edge") == ValueIn("n", (Interval(2, 1499),))


def test_a_condition_is_no_truth_value(g):
    n = g.edge_properties["n"]
    for mistake in (
        lambda: 1 < n < 3,
        lambda: (n > 1) and (n < 3),
        lambda: not n.is_null(),
        lambda: bool(n < n),
    ):
        with pytest.raises(TypeError, match="neither true nor false"):
            mistake()


def test_a_column_is_not_none_and_no_view_takes_that_for_a_condition(g):
    kind = g.edge_properties["kind"]
    assert kind not in [None]
    assert operator.ne(kind, None) is True
    for mistake in (
        lambda: g.filter(operator.eq(kind, None)),
        lambda: operator.lt(kind, None),
        lambda: kind.isin([None]),
    ):
        with pytest.raises(TypeError, match="is_null"):
            mistake()
    with pytest.raises(TypeError, match="selects no vertices"):
        g.subgraph(operator.ne(g.vertex_properties["age"], None))


def test_columns_are_still_found_in_lists_and_dicts(g):
    n, kind, age = g.edge_properties["n"], g.edge_properties["kind"], g.vertex_properties["age"]
    assert n == n
    assert n != kind
    assert [age, kind, n].index(n) == 2
    assert n not in [age, kind]
    assert {n: 1, kind: 2}[kind] == 2
    assert g.edge_properties != g.vertex_properties


def test_numpy_still_takes_a_column_as_an_array(g):
    age = g.vertex_properties["age"]
    assert (np.ones(6) + age).tolist() == np.add(age, 1).tolist() == [1, 2, 3, 4, 5, 6]
    assert (np.float64(2) * age).tolist() == [0, 2, 4, 6, 8, 10]
    assert (age == np.full(6, 2)).tolist() == (np.full(6, 2) == age).tolist() == np.equal(age, 2).tolist()
    assert (np.sum(age), np.max(age)) == (15, 5)
    assert (np.float64(0) < g.edge_properties["row"]).shape == (5, 2)
    assert kept((age > 1) & (np.arange(6) < 4)) == [2, 3]
    assert age[age > 3].tolist() == [4, 5]


def test_what_cannot_be_compared_or_joined(g):
    n, age = g.edge_properties["n"], g.vertex_properties["age"]
    mistakes = {
        "both edge and vertex": lambda: (n > 1) & (age > 1),
        "cannot test both": lambda: g.filter(n < age),
        "on edge properties is needed": lambda: g.filter(age > 1),
        "on vertex properties is needed": lambda: g.subgraph(n > 1),
        "holds rows": lambda: g.edge_properties["row"] > 1,
        "cannot be compared": lambda: g.filter(n == g.edge_properties["kind"]),
        "several values": lambda: g.edge_properties["kind"].isin("wire"),
        "a prefix is a string": lambda: pastore.prefix(1),
    }
    for message, mistake in mistakes.items():
        with pytest.raises(TypeError, match=message):
            mistake()


def test_a_condition_belongs_to_its_store(g):
    with pastore.open(path_of(g)) as again:
        condition = again.edge_properties["n"] > 1
        copy = pickle.loads(pickle.dumps(condition))
    assert g.filter(condition & copy).num_edges == 3
    assert kept(copy) == [1, 2, 4]
    with built(EDGES, edge_properties={"n": np.arange(5)}) as other:
        with pytest.raises(ValueError, match="another store"):
            other.filter(condition)
        with pytest.raises(ValueError, match="two different stores"):
            condition | (other.edge_properties["n"] > 1)
    with pytest.raises(ValueError, match="different views"):
        np.asarray(copy & (g.filter(copy).edge_properties["n"] > 2))


def test_repr(g):
    condition = (g.edge_properties["kind"] == "wire") & ~g.edge_properties["n"].isin(range(8))
    expected = "(kind == 'wire') & (~(n.isin([0, 1, 2, 3, 4, and 3 more])))"
    assert repr(condition) == f"<pastore edge condition {expected}>"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("time >= 2026-01-01", [2, 3, 4]),
        ("time<'2025-12-31 00:00:01'", [0, 1]),
        ("kind == wire", [0]),
        ("kind = 'a b'", [1]),
        ("kind = 'it''s'", [3]),
        ("kind = 007", [4]),
        ("kind <> wire", [1, 3, 4]),
        ('kind in (wire, "a b")', [0, 1]),
        ("kind NOT IN (wire)", [1, 3, 4]),
        ("kind in ()", []),
        ("kind is null", [2]),
        ("kind = 'null'", []),
        ("n is not null", [0, 1, 2, 4]),
        ("n = 9007199254740993.0", [4]),
        ("n < 2.5", [0, 1]),
        ("n < 1e999999999", [0, 1, 2, 4]),
        ('"unit price" = 0.1', [0]),
        ("`unit price` > -inf", [0, 1, 3, 4]),
        ("ok = TRUE", [0, 2]),
        ("n = 1 or n = 2 and ok = false", [0, 1]),
        ("(n = 1 or n = 2) and not ok = true", [1]),
    ],
)
def test_text(g, text, expected):
    assert kept(condition_from_text(g, text)) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "expected the name of a property, but found the end"),
        ("size > 1", "size.*kind"),
        ("n", "expected one of"),
        ("n => 1", "found '=>'"),
        ("n >", "expected a value"),
        ("n > one", "not a number"),
        ("n > 1_000", "not a number"),
        ("1 < n < 3", "'1'"),
        ("n > 1 & n < 3", "expected `and`"),
        ("kind = a b", "needs quotes"),
        ("kind = 'a", "never closed"),
        ("kind = null", "is null"),
        ("kind in (a, b", r"expected `\)`"),
        ("time > yesterday", "ISO time"),
        ("n > len('a')", "not a number"),
        ("(" * 100, "nests"),
    ],
)
def test_faults_in_text(g, text, message):
    with pytest.raises(ValueError, match=f"^in the condition .*: .*{message}"):
        condition_from_text(g, text)
