"""Searches by a key of every type and coding, against Python's own comparisons.

A key is any column that ascends within runs, so one store's vertex properties serve for them all.
"""

import itertools
import math

import numpy as np
import pyarrow as pa
import pytest

import pastore
from pastore.edges.index.ordered_bounds import OrderKey
from pastore.query.handle import store_of

SIZES = [0, 1, 2, 3, 0, 15, 16, 17, 30, 31, 32, 33, 62, 63, 64, 65, 1500, *range(12)] + [4] * 130 + [0]
BOUNDS = np.cumsum([0, *SIZES])
STARTS = BOUNDS[:-1].copy()
STOPS = BOUNDS[1:].copy()
FLOATS = [-math.inf, -6e4, -1.5, -6e-8, -0.0, 0.0, 6e-8, 0.1, 1.5, 6e4, math.inf, math.nan, -math.nan]
TEXTS = ["", "a", "a\0", "ab", "b", "z" * 40, "z" * 41, "é", "\uffff", "😀"]


def extremes(dtype):
    info = np.iinfo(dtype)
    return [info.min, info.min + 1, 0, 1, info.max // 2, info.max // 2 + 1, info.max - 1, info.max]


def spread(dtype):
    """Too many values for a dictionary to pay, and too wide to pack."""
    info = np.iinfo(dtype)
    drawn = np.random.default_rng(0).integers(info.min, info.max, 3000, dtype)
    return extremes(dtype) * 30 + drawn.tolist()


# For each column: its type, the values that it draws from, and the encoding that it must get.
COLUMNS = {
    **{dtype: (dtype, spread(dtype), "plain") for dtype in ("int8", "uint16", "int32", "int64", "uint64")},
    **{dtype: (dtype, FLOATS, "plain") for dtype in ("float16", "float32", "float64")},
    "bool": ("bool", [False, True], "packed"),
    "constant": ("int64", [-7], "packed"),
    "stepped": ("int64", list(range(-700, 9000, 7)), "packed"),
    "high": ("uint64", list(range((1 << 63) - 600, (1 << 63) + 600, 3)), "packed"),
    "table": ("int64", extremes("int64"), "dictionary"),
    "unsigned_table": ("uint64", extremes("uint64"), "dictionary"),
    "words": ("string", TEXTS, "dictionary"),
    "word": ("string", ["only"], "dictionary"),
    "text": ("string", TEXTS * 20 + [f"{text}{i}" for text in TEXTS for i in range(3000)], "plain"),
}
NAMES = [name + suffix for name in COLUMNS for suffix in ("", "_nulls")]


def rank(value):
    if value is None:
        return (2,)
    if value != value:
        return (1,)
    return (0, value.encode() if isinstance(value, str) else value)


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    """For each name, the key and its values."""
    rng = np.random.default_rng(1)
    values = {}
    arrays = {}
    for name in NAMES:
        dtype, choices, _ = COLUMNS[name.removesuffix("_nulls")]
        if dtype != "string":
            choices = np.array(choices, dtype).tolist()
        null_share = 0.15 if name.endswith("_nulls") else 0
        picks = rng.choice(len(choices), BOUNDS[-1])
        drawn = [None if rng.random() < null_share else choices[pick] for pick in picks]
        values[name] = [value for a, b in zip(STARTS, STOPS) for value in sorted(drawn[a:b], key=rank)]
        if dtype == "string":
            arrays[name] = pa.array(values[name])
        else:
            data = np.array([0 if value is None else value for value in values[name]], dtype)
            arrays[name] = pa.array(data, mask=np.array([value is None for value in values[name]]))
    path = tmp_path_factory.mktemp("keys") / "g"
    with pastore.build([(0, 1)], path, num_vertices=int(BOUNDS[-1]), vertex_properties=arrays) as graph:
        store = store_of(graph)
        yield {name: (OrderKey(store.vertex_columns[name], store.pages), values[name]) for name in NAMES}


def rows_of(runs):
    starts, stops = runs
    assert (starts >= STARTS).all() and (starts <= stops).all() and (stops <= STOPS).all()
    return [row for start, stop in zip(starts, stops) for row in range(start, stop)]


def bounds_for(name, values):
    dtype = COLUMNS[name.removesuffix("_nulls")][0]
    held = sorted({value for value in values if rank(value)[0] == 0})
    some = [held[0], held[len(held) // 3], held[len(held) // 2], held[-1]]
    if dtype == "string":
        return [None, *some, "a", "aa", "😀😀"]
    if dtype.startswith("float"):
        return [None, *some, 0.0, 0.1, -1e-300, 1e300, -1e300]
    return [None, *some, some[1] + 1, 0.5, -(1 << 70), 1 << 70]


@pytest.mark.parametrize("name", NAMES)
def test_an_interval_gives_just_its_rows(keys, name):
    key, values = keys[name]
    assert key.column.layout.encoding.name == COLUMNS[name.removesuffix("_nulls")][2]
    ordinary = [(row, value) for row, value in enumerate(values) if rank(value)[0] == 0]
    bounds = bounds_for(name, values)
    for is_closed in (True, False) if key.column.kind.is_text else (True,):
        # Python compares strings by code point, which is the order of their UTF-8.
        above = [{r for r, v in ordinary if b is None or v > b or (is_closed and v == b)} for b in bounds]
        below = [{r for r, v in ordinary if b is None or v < b or (is_closed and v == b)} for b in bounds]
        for (low, from_low), (high, to_high) in itertools.product(zip(bounds, above), zip(bounds, below)):
            found = key.narrow(STARTS, STOPS, low, high, is_closed, is_closed)
            assert rows_of(found) == sorted(from_low & to_high), (low, high, is_closed)
    assert rows_of(key.nans(STARTS, STOPS)) == [row for row, value in enumerate(values) if value != value]
    assert rows_of(key.nulls(STARTS, STOPS)) == [row for row, value in enumerate(values) if value is None]


@pytest.mark.parametrize("name", NAMES)
def test_a_value_ends_where_the_next_begins(keys, name):
    key, values = keys[name]
    ends = []
    for start, stop in zip(STARTS, STOPS):
        for _, equal in itertools.groupby(range(start, stop), lambda row: rank(values[row])):
            rows = list(equal)
            ends += [rows[-1] + 1] * len(rows)
    assert key.value_ends(np.arange(len(values)), np.repeat(STOPS, SIZES)).tolist() == ends
    assert np.array_equal(key.value_ends(STOPS, STOPS), STOPS)


@pytest.mark.parametrize("name", [name for name in NAMES if not name.startswith(("word", "text"))])
def test_each_run_may_have_a_limit_of_its_own(keys, name):
    key, values = keys[name]
    rows = np.array([row for row, value in enumerate(values) if rank(value)[0] == 0])[::7].copy()
    runs = BOUNDS.searchsorted(rows, "right") - 1
    limits = key.limits(np.array([values[row] for row in rows], key.column.kind.stored))
    assert np.array_equal(limits, key.levels(rows))
    ranks = [rank(value) for value in values]
    expected = [
        STARTS[run] + sum(other <= ranks[row] for other in ranks[STARTS[run] : STOPS[run]])
        for row, run in zip(rows, runs)
    ]
    assert key.ends(STARTS[runs], STOPS[runs], limits).tolist() == expected


def test_nothing_is_at_most_nan(keys):
    key, _ = keys["float32"]
    assert np.array_equal(key.ends(STARTS, STOPS, key.limits(np.array([np.nan]))), STARTS)
    assert rows_of(key.narrow(STARTS, STOPS, math.nan, None)) == []
