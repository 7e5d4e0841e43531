"""The bytes of an order, against a naive ordering, however the work is divided."""

import tracemalloc
from unittest import mock

import numpy as np
import pyarrow as pa
import pytest

import pastore
from pastore.builder.ordering import write
from tests.builder.cluster.imitation import agreed
from tests.builder.ordering.support import check_order
from tests.properties.support import spilling
from tests.stores import built, contents, path_of

COUNT = 1500
RANDOM = np.random.default_rng(0)
EDGES = (300 * RANDOM.random((COUNT, 2)) ** [1, 4]).astype(np.int64)


def drawn(values, dtype):
    return np.array(values, dtype)[RANDOM.integers(len(values), size=COUNT)]


def with_nulls(values):
    return pa.array(values, mask=RANDOM.random(COUNT) < 0.2)


def spread(dtype):
    """Values from all over the type, so that they are stored as they are."""
    limits = np.iinfo(dtype)
    values = RANDOM.integers(limits.min, limits.max, COUNT, dtype, endpoint=True)
    values[:2] = limits.min, limits.max
    return values


FLOATS = [-np.inf, -1.5, -0.0, 0.0, 6e-8, 1.5, np.inf, np.nan, -np.nan]
WORDS = ["", "a", "a\0", "ab", "z", "é", "\uffff", "\U00010000"]
UNIQUE = drawn(WORDS, object) + RANDOM.integers(10**6, size=COUNT).astype(str).astype(object)
UNIQUE[: len(WORDS)] = WORDS
UNIQUE[-2:] = ["a" * 70_000 + "c", "a" * 70_000 + "b"]
COLUMNS = {
    "flag": (with_nulls(drawn([True, False], bool)), "packed"),
    "constant": (np.full(COUNT, 7), "packed"),
    "stepped": (with_nulls(drawn(range(-70, 70, 7), np.int64)), "packed"),
    "day": (with_nulls(drawn(range(-9, 9), np.int64).view("M8[D]")), "packed"),
    "rare": (with_nulls(drawn([1, 2**63, 2**64 - 2], np.uint64)), "dictionary"),
    "int8": (spread(np.int8), "plain"),
    "int64": (with_nulls(spread(np.int64)), "plain"),
    "uint64": (spread(np.uint64), "plain"),
    "float16": (drawn(FLOATS, np.float16), "plain"),
    "float32": (with_nulls(drawn(FLOATS, np.float32)), "plain"),
    "float64": (with_nulls(drawn(FLOATS, np.float64)), "plain"),
    "other": (drawn(FLOATS, np.float64), "plain"),
    "word": (with_nulls(drawn(WORDS, object)), "dictionary"),
    "text": (with_nulls(UNIQUE), "plain"),
}
WIDE = ["flag", "float64", "other", "float32", "text"]
"""These fill more words than a record has."""


def options_for(keys, **options):
    columns = {name: COLUMNS[name][0] for name in keys}
    return {"edge_properties": columns, "index": "both", "index_order": keys, "num_vertices": 700, **options}


@pytest.mark.parametrize("name", COLUMNS)
def test_every_type_and_encoding_orders_by_value(name):
    with built(EDGES, **options_for([name], index="in")) as g:
        assert g.info()["edge_properties"][name]["encoding"] == COLUMNS[name][1]
        check_order(g, [name])


@pytest.mark.parametrize(
    ("keys", "options"),
    [
        (["word", "day"], {}),
        (["constant", "flag", "uint64"], {"directed": False}),
        (WIDE, {"labelled": False, "index": "in"}),
    ],
)
def test_several_keys_give_the_same_bytes_in_any_memory(keys, options):
    options = options_for(keys, **options)
    with built(EDGES, threads=1, **options) as g:
        check_order(g, keys)
        expected = contents(path_of(g))
    with (
        spilling(24_000),
        mock.patch.object(write, "_BATCH_ENTRIES", 64),
        built(EDGES, threads=2, **options) as g,
    ):
        assert contents(path_of(g)) == expected


def test_a_cluster_writes_the_same_store():
    with mock.patch.object(write, "_BATCH_ENTRIES", 64):
        _, client = agreed(EDGES, 300, **options_for(WIDE, directed=False))
    passes = dict(client.passes)
    assert passes["sort-lists"] > 1
    assert passes["sort-runs"] > 1


def test_lists_about_each_power_of_two():
    degrees = [0, 1, 2, 3, 4, 5, 63, 64, 65, 2**15 - 1, 2**15, 2**15 + 1, 1, 0, 0, 0, 2]
    sources = np.repeat(np.arange(len(degrees)), degrees)
    targets, times = RANDOM.integers(50, size=(2, len(sources)))
    options = {"edge_properties": {"time": times}, "index": "out", "index_order": "time"}
    with built((sources, targets), num_vertices=50, **options) as g:
        check_order(g, ["time"])


@pytest.mark.parametrize("vertices", [0, 40])
def test_a_store_with_no_edges(vertices):
    columns = {"time": np.empty(0), "text": pa.array([], pa.string())}
    options = {"edge_properties": columns, "index": "both", "index_order": ["text", "time"]}
    with built(EDGES[:0], num_vertices=vertices, **options) as g:
        check_order(g, ["text", "time"])


def test_the_order_is_no_larger_than_a_plain_copy_of_the_neighbours_and_the_keys():
    count = 100_000
    edges = (5000 * RANDOM.random((count, 2)) ** [1, 4]).astype(np.int64)
    columns = {"time": RANDOM.random(count)}
    with (
        built(edges, edge_properties=columns, index="both") as plain,
        pastore.update(path_of(plain), index_order="time") as g,
    ):
        added = g.info()["bytes"] - plain.info()["bytes"]
    # Even a neighbour is packed here, to the 13 bits that the vertices need.
    assert 2 * count * 8 < added <= 2 * count * (8 + 13 / 8)


def test_a_list_far_larger_than_the_budget_is_ordered_within_it(tmp_path):
    for name, count in (("small", 40_000), ("large", 1_500_000)):
        ends = np.arange(count) % 1000, np.zeros(count, np.int64)
        columns = {"a": np.floor(RANDOM.random(count) * 9), "b": RANDOM.random(count)}
        pastore.build(ends, tmp_path / name, edge_properties=columns, index="in").close()
    pastore.update(tmp_path / "small", index_order=["a", "b"]).close()
    tracemalloc.start()
    try:
        # The one list's records take 34 MiB, and sorting them at once would take twice that.
        pastore.update(tmp_path / "large", index_order=["a", "b"], memory="32MiB").close()
        assert tracemalloc.get_traced_memory()[1] < 32 << 20
    finally:
        tracemalloc.stop()
    rows = {
        name: np.fromfile(tmp_path / f"large/index_order_in_property_{number}/values/c/0", count=count)
        for number, name in enumerate(columns)
    }
    steps = np.diff(rows["a"] + rows["b"])
    assert (steps >= 0).all()
    assert np.array_equal(np.sort(rows["b"]), np.sort(columns["b"]))
