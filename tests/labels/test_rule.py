"""What built a label finds it, and what could not have built one finds nothing."""

import uuid
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pastore
from pastore.algorithms import bfs
from pastore.columns.containers import unwrap
from pastore.columns.places import counting
from pastore.labels.asked import Asked
from pastore.labels.coercion import to_labels
from pastore.labels.rule import Refusal, read_all, read_one
from pastore.labels.stored import RangeLabels
from tests.oracles import split
from tests.stores import built

BIG = 1 << 60
UUIDS = [uuid.UUID(int=value) for value in (0xAB << 120, 1, (1 << 128) - 1)]
UUID_BYTES = pa.array([bytes(16), *(value.bytes for value in UUIDS)], pa.binary(16))[1:]
WIDE, UNSIGNED, SIGNED, WORDS = (
    [10**37 + 1, 5, -(10**37)],
    [(1 << 64) - 1, 5, 1 << 63],
    [BIG + 1, 5, BIG],
    ["é", "", "b"],
)
# Each column has three values, with the labels that they stand for.
COLUMNS = {
    "uint64": (np.array(UNSIGNED, np.uint64), UNSIGNED),
    "Arrow uint64": (pa.array(UNSIGNED, pa.uint64()), UNSIGNED),
    "Arrow int64": (pa.chunked_array([SIGNED[:1], SIGNED[1:]]), SIGNED),
    "Arrow float": (pa.array([3, 4, 5], pa.float32()), [3, 4, 5]),
    "Arrow strings": (pa.array(WORDS, pa.string_view()), WORDS),
    "Arrow binary": (pa.array(WORDS, pa.binary()), WORDS),
    "Arrow dictionary": (pa.array(SIGNED).dictionary_encode(), SIGNED),
    "Arrow decimal": (pa.array(SIGNED, pa.decimal128(30, 2)), SIGNED),
    "Arrow wide decimal": (pa.array(WIDE, pa.decimal128(38, 0)), WIDE),
    "Arrow UUID": (pa.ExtensionArray.from_storage(pa.uuid(), UUID_BYTES), UUIDS),
    "Arrow 16 bytes": (UUID_BYTES, UUIDS),
    "Polars Int128": (pl.Series([(1 << 127) - 1, 5, -(1 << 127)], dtype=pl.Int128), None),
    "Polars small Int128": (pl.Series(SIGNED, dtype=pl.Int128), SIGNED),
    "Polars objects": (pl.Series(UUIDS, dtype=pl.Object), UUIDS),
    "pandas UUIDs": (pd.Series(UUIDS), UUIDS),
    "pandas index": (pd.Index(UNSIGNED), UNSIGNED),
    "pandas array": (pd.array(SIGNED, "Int64"), SIGNED),
    "bytes": (np.array([word.encode() for word in WORDS]), WORDS),
    "objects": ([1 << 127, Decimal("7.0"), UUIDS[0]], [1 << 127, 7, UUIDS[0]]),
    "mixed": ([1, "a", 2.0], [1, "a", 2]),
}
WITH_NULL = {
    "list": list,
    "Arrow": pa.array,
    "Arrow slice": lambda values: pa.array([None, *values[::2], *values])[3:],
    "Arrow chunks": lambda values: pa.chunked_array([values[:1], values[1:]], pa.array(values).type),
    "Arrow dictionary": lambda values: pa.array(values).dictionary_encode(),
    "Arrow scalars": lambda values: list(pa.array(values)),
    "Polars": pl.Series,
    "pandas": lambda values: pd.Series(pd.array(values)),
    "pandas objects": lambda values: list(pd.array(values)),
    "pandas categories": lambda values: pd.Series(pd.Categorical.from_codes([0, -1, 1], values[::2])),
    "pandas Arrow": lambda values: pd.Series(pd.arrays.ArrowExtensionArray(pa.array(values))),
    "masked": lambda values: np.ma.array([values[0], values[0], values[2]], mask=[0, 1, 0]),
}


@pytest.fixture(scope="module")
def large():
    with built([(BIG + 1, 5), (BIG, 6), (0, 1), (1 << 24, 1)]) as g:
        yield g


@pytest.fixture(scope="module")
def words():
    with built([("b", "x"), ("", "y"), (0, "x"), (BIG, "x"), ("None", "x")]) as g:
        yield g


def batch_queries(g):
    return (
        g.degree,
        g.index_of,
        g.neighbors_batch,
        lambda vs: g.sample_neighbors(vs, 1),
        lambda vs: g.neighbor(vs, 0),
    )


@pytest.mark.parametrize("name", COLUMNS)
def test_what_built_a_label_finds_it(name):
    column, labels = COLUMNS[name]
    labels = labels or column.to_list()
    if not all(isinstance(label, int) and abs(label) < 1 << 63 for label in labels):
        labels = list(map(str, labels))
    a, b, c = labels
    with built([(a, b), (b, c), (c, a)], vertices=column) as g:
        assert g.vertices().tolist() == sorted(labels)
        indices, view = [sorted(labels).index(label) for label in labels], g.as_networkx()
        for batch in column, list(column):
            assert g.index_of(batch).tolist() == indices
            assert split(*g.neighbors_batch(batch)) == split(*g.sample_neighbors(batch, 2)) == [[b], [c], [a]]
            assert g.in_neighbor(batch, 0).tolist() == [c, a, b]
            assert g.has_edge(batch, b).tolist() == g.has_edge(c, batch).tolist() == [True, False, False]
        for value, index, following in zip(column, indices, [b, c, a]):
            assert value in g and value in view
            assert (g.index_of(value), g.degree(value), bfs(g, value)[index]) == (index, 2, 0)
            assert g.out_neighbors(value).tolist() == list(view[value]) == [following]
            assert view.has_edge(g.in_neighbor(value, 0), value)
            assert g.has_edge(value, following) and g.has_edge(value, [following]).all()
    with built([(a, b), (b, c), (a, c)], labelled=False, keep=column) as g:
        assert g.label_of(g.index_of(column)).tolist() == labels
        assert [g.label_of(g.index_of(value)) for value in column] == labels


def test_a_long_array_of_integers_finds_text_labels(monkeypatch):
    monkeypatch.setattr("pastore.labels.stored._STEP", 400)
    ids = np.arange(600, dtype=np.uint64) + np.uint64((1 << 63) - 300)
    with built((ids[:-1], ids[1:])) as g:
        assert g.has_edge(ids[:-1].astype(">u8"), ids[1:]).all()
        assert not g.has_edge(ids[1:], ids[:-1]).any()


def test_integers_are_found_beside_what_is_no_int64(large):
    for batch in (
        [BIG + 1, "5", 1 << 64],
        np.array([BIG + 1, 1 << 63, 7], np.uint64),
        pl.Series([BIG + 1, (1 << 64) + BIG + 1, None], dtype=pl.Int128),
        pa.array([BIG + 1, Decimal("0.5"), None], pa.decimal128(30, 1)),
    ):
        assert large.has_edge(batch, 5).tolist() == [True, False, False]
    assert not large.has_edge(pa.array(["0"]), 1).any() and "0" not in large


@pytest.mark.parametrize("form", WITH_NULL)
def test_a_null_is_an_unknown_vertex_and_rounds_no_other(large, words, form):
    for g, (first, second), ends in (large, (BIG + 1, BIG), (5, 6)), (words, ("b", ""), "xy"):
        batch = WITH_NULL[form]([first, None, second])
        assert g.has_edge(batch, ends[0]).tolist() == [True, False, False]
        assert g.adjacent(ends[1], batch).tolist() == [False, False, True]
        for query in batch_queries(g):
            with pytest.raises(pastore.VertexNotFoundError) as caught:
                query(batch)
            assert pd.isna(caught.value.args[0])
        with pytest.raises(pastore.InputError, match="row 1: a label is missing"):
            to_labels(batch, counting("edges", "row", 0))
    positions = WITH_NULL[form]([0, None, 1])
    with pytest.raises(IndexError):
        large.label_of(positions)
    with pytest.raises(TypeError):
        large.neighbor(1, positions)


@pytest.mark.parametrize("null", [None, np.nan, pd.NA, np.ma.masked, pa.scalar(None, pa.int64())], ids=repr)
def test_a_lone_null_is_unknown(large, words, null):
    for g in large, words:
        assert null not in g
        assert not g.adjacent(null, g.vertices()).any()
        with pytest.raises(pastore.VertexNotFoundError):
            g.neighbors(null)


@pytest.mark.parametrize(
    "value", [float(BIG), np.float32(1 << 24), pa.scalar(1 << 24, pa.float32()), np.array(1 << 24, "f4")]
)
def test_a_rounded_float_is_an_error(large, words, value):
    column = pa.array([value]) if isinstance(value, pa.Scalar) else np.array([value])
    for g in large, words:
        for query in g.__contains__, g.neighbors, g.index_of, lambda v, g=g: bfs(g, v):
            with pytest.raises(pastore.InputError, match="not an exact integer"):
                query(value)
        for query in *batch_queries(g), lambda vs, g=g: g.has_edge(0, vs):
            for batch in column, [0, value]:
                with pytest.raises(pastore.InputError, match="not an exact integer"):
                    query(batch)


def test_what_can_be_no_label_is_merely_unknown(large):
    for value in 0.5, 1e30, -np.inf, 10**5000, Decimal("1e99999"), np.datetime64(0, "ns"), object():
        assert value not in large
        assert large.has_edge([0, value], 1).tolist() == [True, False]
    assert not large.has_edge(np.zeros(2, "M8[ns]"), 1).any()
    assert True in large and large.has_edge(False, [1]).all()


@pytest.mark.parametrize(
    "form", [list, np.array, pa.array, pl.Series, pd.Series, pd.array, lambda m: [0, *m]]
)
def test_a_mask_is_an_error(large, words, form):
    for g in large, words:
        others = g.label_of, lambda vs, g=g: g.has_edge(vs, 1), lambda at, g=g: g.neighbor(0, at)
        for query in *batch_queries(g), *others:
            with pytest.raises(TypeError, match="mask"):
                query(form([False, True]))


def test_positions_and_indices_may_be_arrow(large):
    assert large.neighbor(1, pa.scalar(1)) == large.label_of(pa.scalar(4)) == 1 << 24
    assert large.neighbor(1, pa.array([1, 0], pa.uint8())).tolist() == [1 << 24, 0]


@given(st.data(), st.sampled_from([16, 32, 64]))
def test_a_column_of_floats_is_read_as_its_values_are(data, width):
    limit = 2.0 ** (np.finfo(f"f{width // 8}").nmant + 1)
    floats = st.floats(width=width) | st.sampled_from([limit - 1, limit, -limit, 1 - limit])
    values = np.array(data.draw(st.lists(floats, min_size=1)), f"f{width // 8}")
    labels, refusals = read_all(unwrap(values))
    for position, value in enumerate(values):
        refused = refusals is not None and refusals[position]
        assert read_one(value) == (Refusal(refused) if refused else labels[position])
        assert bool(refused) != (float(value).is_integer() and abs(value) < limit)


def test_own_indices_are_not_copied_unless_a_kernel_could_not_take_them():
    labels, vertices = RangeLabels(0, 9), np.arange(8)
    assert np.shares_memory(Asked(vertices).indices(labels), vertices)
    for awkward in vertices[::2], np.broadcast_to(3, 4), np.frombuffer(vertices.tobytes(), np.int64):
        indices = Asked(awkward).indices(labels)
        assert indices.flags.carray and np.array_equal(indices, awkward)
