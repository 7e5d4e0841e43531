"""A short call gives exactly what the general query would, or declines."""

import contextlib
import gc
import pickle
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pastore
from pastore.edges.protocol import IN, OUT
from pastore.query.handle import short_calls_of
from tests.stores import built, path_of

SIZE = 700
INTEGERS = [int, np.int64, np.int32, np.uint32, np.uint64, np.int16, np.longlong]
ODD = [
    -1,
    2**63,
    2**70,
    -(2**70),
    np.uint64(2**63),
    True,
    6.0,
    6.5,
    "6",
    None,
    np.timedelta64(6, "ns"),
    np.array(6),
]
STORES = {
    "plain": {},
    "indexed": {"index": "both"},
    "half indexed": {"index": "in"},
    "undirected": {"directed": False},
    "undirected and indexed": {"directed": False, "index": "both"},
    "unlabelled": {"labelled": False},
    "unlabelled and undirected": {"labelled": False, "directed": False, "optimize": "size"},
    "from five": {"first": 5},
    "from five and indexed": {"first": 5, "index": "out"},
    "from minus three": {"first": -3},
}


def edges_from(first):
    """Vertex 6 has lists too long for the stack, and there are loops and parallel edges."""
    random = np.random.default_rng(0)
    everyone = np.arange(SIZE)
    hub = np.full(SIZE, 6)
    sources = np.concatenate([hub, everyone, random.integers(20, size=150)])
    targets = np.concatenate([everyone, hub, random.integers(20, size=150)])
    return sources + first, targets + first


def columns_of(count):
    random = np.random.default_rng(1)
    missing = random.random(count) < 0.4
    words = np.array(["wire", "", "épée"], object)[random.integers(3, size=count)]
    return {
        "float": random.random(count).astype(np.float32),
        "few floats": random.choice([0.5, -2.25, 1e300], count),
        "packed": random.integers(-50, 50, count).astype(np.int16),
        "wide": random.integers(2**64, size=count, dtype=np.uint64),
        "constant": np.full(count, 7),
        "flag": missing,
        "time": (1767225600 + 60 * random.integers(9999, size=count)).astype("M8[s]"),
        "duration": random.choice([1, 10**15, 7], count).astype("m8[ns]"),
        "words": words,
        "text": np.array([f"row {row}" for row in range(count)], object),
        "rows": random.random((count, 2)),
        "some numbers": np.ma.MaskedArray(random.integers(100, 200, count), missing),
        "some words": np.where(missing, None, words),
    }


@contextlib.contextmanager
def with_general_twin(g):
    """The same store, opened so that it has no short calls."""
    with pastore.open(path_of(g)) as general:
        for graph in (general, general.by_index):
            for kind in vars(short_calls_of(graph)).values():
                kind._make = lambda key: None
        yield g, general


@pytest.fixture(scope="module", params=STORES)
def graphs(request):
    options = dict(STORES[request.param])
    with built(edges_from(options.pop("first", 0)), **options) as g, with_general_twin(g) as both:
        yield both


@pytest.fixture(scope="module", params=[0, 5])
def with_columns(request):
    edges = edges_from(request.param)
    options = {"edge_properties": columns_of(len(edges[0])), "vertex_properties": columns_of(SIZE)}
    with built(edges, **options) as g, with_general_twin(g) as both:
        yield both


def described(value):
    if isinstance(value, tuple):
        return [described(item) for item in value]
    if isinstance(value, np.ndarray):
        return type(value), value.dtype, value.shape, value.flags.writeable, value.tolist()
    return type(value), repr(value)


def outcome(query, g):
    try:
        return described(query(g))
    except Exception as error:
        return type(error), str(error)


numbers = st.integers(0, 25) | st.integers(SIZE - 2, SIZE + 6)
keys = st.builds(lambda kind, number: kind(number), st.sampled_from(INTEGERS), numbers) | st.sampled_from(ODD)
FORMS = [
    list,
    tuple,
    np.array,
    lambda items: np.array(items, np.int32)[::-2],
    lambda items: np.array(items, ">i8"),
    lambda items: np.array([items]),
    lambda items: np.array(items * 30, np.int64),
    lambda items: np.ma.MaskedArray(items, [item == 3 for item in items]),
]
batches = st.lists(keys, max_size=3) | st.builds(
    lambda form, items: form(items), st.sampled_from(FORMS), st.lists(st.integers(0, 25), max_size=9)
)


@settings(max_examples=60)
@given(u=keys, v=keys, batch=batches, k=st.sampled_from([0, 1, 3, 40, 300, 10**30]))
def test_lists_degrees_and_tests_are_the_general_ones(graphs, u, v, batch, k):
    queries = [lambda g: g.has_edge(u, v), lambda g: g.adjacent(u, v)]
    for prefix, side in (("out_", "out"), ("in_", "in"), ("", "all")):
        queries += [
            lambda g, prefix=prefix: getattr(g, f"{prefix}neighbors")(u),
            lambda g, prefix=prefix: getattr(g, f"{prefix}neighbor")(u, v),
            lambda g, prefix=prefix: getattr(g, f"{prefix}degree")(u),
            lambda g, prefix=prefix: getattr(g, f"{prefix}degree")(batch),
            lambda g, side=side: g.neighbors_batch(batch, side),
            lambda g, side=side: g.sample_neighbors(batch, k, side, seed=1),
        ]
    g, general = graphs
    for query in queries:
        assert outcome(query, g) == outcome(query, general)


def test_every_pair_of_the_dense_part_is_tested_alike(graphs):
    g, general = graphs
    vertices = g.vertices()[:20]
    for name in ("has_edge", "adjacent"):
        found = [[getattr(g, name)(u, v) for v in vertices] for u in vertices]
        assert found == getattr(general, name)(vertices[:, None], vertices).tolist()


@settings(max_examples=60)
@given(key=keys | batches)
def test_values_are_the_general_ones(with_columns, key):
    g, general = with_columns
    for owner in ("edge_properties", "vertex_properties"):
        for name in getattr(g, owner):

            def query(graph, owner=owner, name=name):
                return getattr(graph, owner)[name][key]

            assert outcome(query, g) == outcome(query, general), name


@pytest.mark.parametrize("kind", INTEGERS)
def test_common_arguments_are_not_declined(with_columns, kind):
    short = short_calls_of(with_columns[0])
    vertex = kind(15)
    found = [
        short.one_list[IN](vertex),
        short.one_list[OUT](kind(6 + with_columns[0].vertices()[0])),
        short.one_entry[OUT](vertex, kind(0)),
        short.degrees[OUT](vertex),
        short.degrees[OUT](np.array([7, 8])),
        short.few_lists[OUT]([vertex, 7], 2, 0),
        short.one_test[False](vertex, vertex),
        short.edge_values["words"]([vertex]),
        short.vertex_values["time"](vertex),
    ]
    assert not [number for number, value in enumerate(found) if value is None]


def test_no_reference_is_lost_or_kept(with_columns):
    g, _ = with_columns
    words = g.edge_properties["words"]
    some = g.edge_properties["some numbers"]
    row = next(row for row in range(99) if words[row] == "wire")
    null = next(row for row in range(99) if some[row] is np.ma.masked)
    batch = [row, row]
    watched = [words[row], batch, np.ma.masked, np.dtype(np.int64), np.dtype(object)]

    def counts():
        # Some of so many batches go to the general query, which keeps a few objects on its first use.
        for _ in range(600):
            assert words[row] == words[batch][1]
            assert some[null] is np.ma.masked
            g.neighbors_batch([7, 8])
        gc.collect()
        return [sys.getrefcount(item) for item in watched]

    counts()
    assert counts() == counts()
    offsets, values = g.neighbors_batch([7, 8])
    assert sys.getrefcount(offsets) == sys.getrefcount(values) == 2


QUERIES = [
    lambda g, column: g.out_neighbors(7),
    lambda g, column: g.out_neighbors(6),
    lambda g, column: g.out_neighbor(7, 0),
    lambda g, column: g.out_degree(7),
    lambda g, column: g.has_edge(7, 6),
    lambda g, column: g.neighbors_batch([7, 8]),
    lambda g, column: column[3],
    lambda g, column: column[[3, 4]],
]


@pytest.mark.parametrize("index", [None, "out"])
def test_a_closed_or_damaged_store_gives_the_usual_errors(index):
    edges = edges_from(0)
    weights = np.random.default_rng(2).random(len(edges[0]))
    with built(edges, index=index, edge_properties={"w": weights}) as g:
        path = path_of(g)
        column = g.edge_properties["w"]
        for query in QUERIES:
            query(g, column)
        assert pickle.loads(pickle.dumps(column))[3] == column[3]
        g.close()
        for query in QUERIES:
            with pytest.raises(ValueError, match="is closed"):
                query(g, column)
        for file in path.rglob("*"):
            if file.is_file() and file.name != "zarr.json" and "checksums" not in file.parts:
                file.write_bytes(bytes(byte ^ 1 for byte in file.read_bytes()))
        with pastore.open(path) as damaged:
            for query in QUERIES:
                with pytest.raises(pastore.CorruptStoreError, match="checksum"):
                    query(damaged, damaged.edge_properties["w"])
