"""Columns as users index them, and the types that they take from Python's libraries."""

import datetime
import decimal
import pickle
import uuid

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse

import pastore
from tests.properties.support import cells
from tests.stores import built, contents, path_of

PATH = [(0, 1), (1, 2), (2, 3)]
"""Its ids are its rows."""
NOON = datetime.datetime(2020, 1, 2, 12)


def stored(array, **options):
    with built(PATH, edge_properties={"p": array}, **options) as g:
        return g.edge_properties["p"][:], g.edge_properties["p"].to_arrow()


@pytest.mark.parametrize(
    "array",
    [
        pa.array([True, None, False]),
        pa.array([1, None, (1 << 64) - 1], pa.uint64()),
        pa.array([9, 1.5, None, float("inf")], pa.float32())[1:],
        pa.array(np.array([1, 2, 3], np.float16)),
        pa.array(["", None, "é"], pa.large_string()),
        pa.array([NOON.date(), None, datetime.date(1, 1, 1)]),
        pa.array([NOON, None, NOON], pa.timestamp("ns", "Europe/Oslo")),
        pa.array([NOON.time(), None, datetime.time(0)], pa.time32("s")),
        pa.array([NOON.time(), None, datetime.time(0, 0, 0, 1)], pa.time64("us")),
        pa.array([5, None, -5], pa.duration("ms")),
        pa.array([[1, 2], None, [3, 4]], pa.list_(pa.int8(), 2)),
        pa.array([None, None, None], pa.float32()),
    ],
    ids=lambda array: str(array.type),
)
def test_arrow_types_come_back(array):
    for given in (array, pa.chunked_array([array[:1], array[1:]])):
        assert stored(given)[1].equals(array)


@pytest.mark.parametrize(
    ("given", "dtype", "expected"),
    [
        ([1, None, 3], "int64", [1, None, 3]),
        ([1, 2.5, float("inf")], "float64", [1.0, 2.5, float("inf")]),
        ([0, 1 << 63, 1], "uint64", [0, 1 << 63, 1]),
        ([np.float32(1), np.float32(2), None], "float32", [1.0, 2.0, None]),
        (["a", float("nan"), b"c"], "object", ["a", None, "c"]),
        ([uuid.UUID(int=0), pd.NA, None], "object", [str(uuid.UUID(int=0)), None, None]),
        ([None] * 3, "int64", [None] * 3),
        (range(3), "int64", [0, 1, 2]),
        ([decimal.Decimal("0.10"), None, decimal.Decimal(2)], "float64", [0.1, None, 2.0]),
        ([pd.Timestamp(1), pd.NaT, pd.Timestamp(5)], "datetime64[ns]", [1, None, 5]),
        ([[1.0, 2.0], None, np.array([3.0, 4.0])], "float64", [[1.0, 2.0], None, [3.0, 4.0]]),
        (np.array(["a", "bé", ""]), "object", ["a", "bé", ""]),
        (np.array([1, 2, 3], ">i2"), "int16", [1, 2, 3]),
        (np.arange(6.0).reshape(2, 3).T, "float64", [[0.0, 3.0], [1.0, 4.0], [2.0, 5.0]]),
        (
            np.array([0, "NaT", 1], "m8[h]"),
            "timedelta64[h]",
            [datetime.timedelta(0), None, datetime.timedelta(hours=1)],
        ),
        (pd.Series([(1 << 62) + 1, None, 3], [2, 1, 0], "Int64"), "int64", [(1 << 62) + 1, None, 3]),
        (pd.Series(["b", None, "a"], dtype="category"), "object", ["b", None, "a"]),
        (pd.Series([NOON] * 3, dtype="M8[s]").dt.tz_localize("UTC"), "datetime64[s]", [NOON] * 3),
        (pd.DataFrame({"a": [1, 2, 3], "b": [4, 5, 6]}), "int64", [[1, 4], [2, 5], [3, 6]]),
        (pl.Series([1, None, 3], dtype=pl.UInt8), "uint8", [1, None, 3]),
        (pl.Series([[1, 2], None, [3, 4]], dtype=pl.Array(pl.Int32, 2)), "int32", [[1, 2], None, [3, 4]]),
        (pa.array(["a", "b", "a"]).dictionary_encode(), "object", ["a", "b", "a"]),
        (
            scipy.sparse.coo_array(np.eye(3, 2, dtype=np.float32)),
            "float32",
            [[1.0, 0.0], [0.0, 1.0], [0.0, 0.0]],
        ),
        (iter([[1], [], np.array([2.5], np.float32), [None]]), "float64", [1.0, 2.5, None]),
    ],
)
def test_what_other_containers_become(given, dtype, expected):
    array, _ = stored(given)
    assert (array.dtype, cells(array)) == (
        dtype,
        [None if value is None else repr(value) for value in expected],
    )


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([1, 2], "has 2 values, but there are at least 3 edges"),
        ([1, 2, 3, 4], "more than 3 values, but there are 3 edges"),
        ([1, "a", 2], "row 1: in the property 'p', 'a' is not a number"),
        ([1, 2, True], "row 2: .* True is not a number"),
        ([0.5, (1 << 53) + 1, 1], "row 1: .* does not fit"),
        (iter([[0.5], [(1 << 53) + 1, 1]]), "9007199254740993 does not fit a column of float64 exactly"),
        (iter([[-1], [1 << 63, 1]]), "-1 does not fit a column of uint64"),
        (iter([[1], ["a", "b"]]), "row 1: the property 'p' holds string here, and int64 before"),
        (iter([1, 2, 3]), "not single values"),
        ([1, 1 << 64, 2], "row 1: .* does not fit"),
        ([NOON.date(), NOON, NOON], "row 1: .* is not a date"),
        ([NOON, NOON.replace(tzinfo=datetime.UTC), NOON], "row 1: .* is not a time"),
        (["a", "\ud800", "b"], "row 1"),
        ([[1, 2], [3], [4, 5]], "row 1: .* a row has 1 items"),
        ([[1, 2], [3, None], [4, 5]], "row 1: .* a part of the row is null"),
        ([decimal.Decimal("0.12345678901234567890")] * 3, "no float64 holds"),
        ([{}, {}, {}], "a dict, cannot be stored"),
        (np.ones(3, complex), "complex128 cannot be stored"),
        (np.ones((3, 2, 2)), "one or two dimensions"),
        (np.ones(3, "m8[M]"), "no one length"),
        (np.ones((3, 0)), "a row has 0 items"),
        (1.5, "must be an array"),
    ],
)
def test_what_does_not_fit_is_refused(tmp_path, given, message):
    with pytest.raises(pastore.InputError, match=message):
        pastore.build(PATH, tmp_path / "g", edge_properties={"p": given})
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "values",
    [
        np.array([100, 28], np.int8),
        [(1 << 63) - 1, 1],
        np.array([1 << 63] * 2, np.uint64),
        np.array([3e38] * 2, "f4"),
    ],
)
def test_a_sum_that_overflows_is_refused(values):
    with pytest.raises(pastore.InputError, match=r"sum of the property 'p' .* overflows"):
        built([(0, 1)] * 2, edge_properties={"p": values}, dedupe=True, combine="sum").__enter__()


def test_sums_that_only_pass_the_limit_or_have_an_infinite_term():
    given = {"i": [(1 << 63) - 1, 5, -6], "f": [1, np.inf, 2], "x": np.arange(6).reshape(3, 2)}
    with built([(0, 1)] * 3, edge_properties=given, dedupe=True, combine="sum") as g:
        assert [column[0].tolist() for column in g.edge_properties.values()] == [
            (1 << 63) - 2,
            np.inf,
            [6, 9],
        ]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"combine": "sum"}, ValueError, "needs dedupe"),
        ({"combine": "median", "dedupe": True}, ValueError, "one of first"),
        ({"combine": "sum", "dedupe": True}, ValueError, "'s' holds string, which has no sum"),
        ({"combine": {"t": "sum"}, "dedupe": True}, KeyError, "no edge property 't'; it has 's'"),
        ({"index_properties": ["s"]}, ValueError, "need `index`"),
        ({"index_properties": ["t"], "index": "in"}, KeyError, "it has 's'"),
        ({"vertex_properties": {"x": [1]}}, ValueError, "has 1 values, but there are 4 vertices"),
        ({"vertex_properties": {7: [1]}}, ValueError, "must be valid text"),
        ({"vertex_properties": np.ones(4)}, ValueError, "must be a table"),
        ({"vertex_properties": ["age"]}, ValueError, "neither a file nor an attribute"),
    ],
)
def test_wrong_options(options, error, message):
    with pytest.raises(error, match=message):
        built(PATH, edge_properties={"s": ["a", "b", "c"]}, **options).__enter__()


def test_indexing():
    x = np.arange(6.0).reshape(3, 2)
    options = {"edge_properties": {"w": [5, None], "s": ["p", "q"]}, "vertex_properties": {"x": x}}
    with built([("a", "b"), ("b", "c")], **options) as g:
        w, s, features = g.edge_properties["w"], g.edge_properties["s"], g.vertex_properties["x"]
        assert (w[0], s[1], w[np.int8(0)]) == (5, "q", 5) and w[1] is np.ma.masked
        assert isinstance(w[[0]], np.ma.MaskedArray) and type(s[[0]]) is np.ndarray
        assert w[[[0], [1]]].tolist() == [[5], [None]] and w[[]].shape == (0,) and list(s) == ["p", "q"]
        assert (
            s[::-1].tolist() == ["q", "p"]
            and s[5:].tolist() == []
            and s[np.array([False, True])].tolist() == ["q"]
        )
        assert (features.shape, features.dtype, len(features)) == ((3, 2), np.float64, 3)
        assert np.array_equal(features["b"], x[1]) and np.array_equal(features[["c", "a"], 1], [5, 1])
        assert np.array_equal(features[1:], x[1:]) and np.array_equal(np.asarray(features), x)
        assert np.array_equal(g.by_index.vertex_properties["x"][[[2], [0]]], x[[[2], [0]]])
        features[:][:] = 0
        assert np.array_equal(pickle.loads(pickle.dumps(features))[...], x)
        # -1 is what `edge_id` gives for no edge, so it must not be the last.
        for wrong in (-1, 2, [0, -1], np.array([2])):
            with pytest.raises(IndexError):
                w[wrong]
        with pytest.raises(pastore.VertexNotFoundError):
            features[["a", "z"]]
        with pytest.raises(ValueError, match="has nulls"):
            np.asarray(w)
        for ask in (lambda: g.edge_properties["x"], lambda: g.edges(properties="x"), lambda: g.to_scipy("x")):
            with pytest.raises(KeyError, match="no edge property 'x'; it has 'w', 's'"):
                ask()
        with pytest.raises(TypeError):
            g.edge_properties["new"] = [1, 2]
        assert "x" not in g.edge_properties and g.neighbors_batch(["a"], properties=[])[2] == {}
    with pytest.raises(ValueError, match="closed"):
        w[0]


def test_one_item_of_one_row_is_a_scalar():
    x = np.arange(6).reshape(3, 2)
    with built(PATH, edge_properties={"x": x, "holed": np.ma.masked_inside(x, 2, 3)}) as g:
        plain, holed = g.edge_properties.values()
        assert [(type(item), item) for item in (plain[2, 1], holed[2, 1])] == [(np.int64, 5)] * 2
        assert holed[1, 0] is np.ma.masked


def test_other_code_takes_a_vertex_column_by_position():
    """A sequence would be asked for 0, 1, 2 and so on, which here are labels in another order."""
    with built([(str(v), "0") for v in range(12)], vertex_properties={"p": np.arange(12)}) as g:
        column = g.vertex_properties["p"]
        assert pa.array(column).to_pylist() == list(reversed(column))[::-1] == list(range(12))


def test_a_mask_of_the_wrong_length_says_so():
    with built(PATH, edge_properties={"w": [1, 2, 3]}) as g, pytest.raises(IndexError, match="3 rows"):
        g.edge_properties["w"][np.ones(4, bool)]


@pytest.mark.parametrize("null", [[], [None]])
def test_a_string_that_repeats_is_held_once(null):
    """Otherwise a few long strings, which take no space in the store, would take gigabytes in a batch."""
    texts = (["a" * 100, "b" * 100] * 150 + null)[-300:]
    with built([(0, 1)] * 300, edge_properties={"s": texts}, index="out", index_properties=True) as g:
        for found in (
            g.edge_properties["s"][:],
            next(g.edges(properties=True))[2]["s"],
            g.neighbors_batch([0], properties=True)[2]["s"],
            g.neighbors_batch([1], "in", properties=True)[2]["s"],
            g.sample_neighbors([0], 300, properties=True)[2]["s"],
        ):
            assert found.tolist() == texts and len(set(map(id, found.tolist()))) == len(set(texts))
        with pastore.update(path_of(g), index="both") as both:
            found = both.neighbors_batch([0, 1], "all", properties=True)[2]["s"]
        assert found.tolist() == texts * 2 and len(set(map(id, found.tolist()))) <= 2 * len(set(texts))


def test_any_text_is_a_name():
    names = [
        "",
        "..",
        "a/b",
        "zarr.json",
        "\0",
        "é" * 5000,
        '"checksum":"0000000000000000"',
        "source",
        "A",
        "a",
    ]
    with built(PATH, edge_properties={name: [i] * 3 for i, name in enumerate(names)}) as g:
        assert {name: column[0] for name, column in g.edge_properties.items()} == {
            n: i for i, n in enumerate(names)
        }
        assert pastore.verify(path_of(g), deep=True).ok


def test_an_iterator_may_refill_its_array():
    def pieces():
        buffer = np.empty((2, 4), np.float32)
        for value in range(2):
            buffer[:] = value
            yield buffer

    whole = np.repeat(np.arange(2, dtype=np.float32), 8).reshape(4, 4)
    with (
        built(PATH, vertex_properties={"x": pieces()}) as g,
        built(PATH, vertex_properties={"x": whole}) as again,
    ):
        assert contents(path_of(g)) == contents(path_of(again))


def test_sizes_on_the_model():
    model, random = pastore.preferential_attachment(50_001, 8), np.random.default_rng(0)
    given = {"rating": random.integers(1, 6, 400_000), "weight": random.random(400_000, np.float32)}
    with built(model, edge_properties=given) as g:
        bits = {
            name: 8 * column["bytes"] / g.num_edges for name, column in g.info()["edge_properties"].items()
        }
    assert 3 <= bits["rating"] < 3.01 and 32 <= bits["weight"] < 32.01


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ([decimal.Decimal(2**60 + 1), None, decimal.Decimal(1)], [2**60 + 1, None, 1]),
        (
            [np.timedelta64(1, "h"), datetime.timedelta(days=1), None],
            [datetime.timedelta(hours=1), datetime.timedelta(days=1), None],
        ),
        ([np.ma.array([1, 2]), np.ma.array([3, 4], mask=True), [5, 6]], [[1, 2], [None, None], [5, 6]]),
    ],
)
def test_objects_that_arrow_would_change(given, expected):
    assert stored(given)[0].tolist() == expected


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([np.datetime64(1, "ns"), np.datetime64("9999-01-01"), None], "row 1: .* 9999-01-01 does not fit"),
        ([datetime.time(1), datetime.time(1, tzinfo=datetime.UTC), None], "cannot be stored"),
        ([np.ma.array([1, 2], mask=[False, True])] * 3, "a part of the row is null"),
        (pd.Series(pd.period_range("2020", periods=3, freq="M")), "periods cannot be stored"),
    ],
)
def test_objects_that_would_lose_their_meaning(given, message):
    with pytest.raises(pastore.InputError, match=message):
        stored(given)
