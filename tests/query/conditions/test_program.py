"""Programs against a naive evaluation of their terms, on every encoding and through every entry point."""

import math
import shutil
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pastore
from pastore.edges.protocol import IN, OUT
from pastore.query.conditions.needs import Needs, needs_of
from pastore.query.conditions.program import Program, vertex_mask, vertex_members
from pastore.query.conditions.terms import AllOf, AnyOf, EndIn, EndWhere, IdIn, Interval, ValueIn
from pastore.query.conditions.vertex_sets import VertexSet
from pastore.query.handle import store_of
from pastore.storage.remote.transport import Transport
from tests.stores import built, path_of
from tools.web_server import WebServer

EDGES = 4500
"""More than two blocks."""
VERTICES = 300
LONG = "x" * 5000


def _arrays(count):
    """A column for each encoding, and each again with nulls."""
    random = np.random.default_rng(count)

    def whole_range(dtype):
        limits = np.iinfo(dtype)
        values = random.integers(limits.min, limits.max, count, dtype, endpoint=True)
        values[:3] = limits.min, limits.max, 0
        return values

    def floats(dtype):
        limits = np.finfo(dtype)
        odd = [0.0, -0.0, np.nan, -np.nan, np.inf, -np.inf, limits.max, limits.smallest_subnormal]
        return np.where(
            random.random(count) < 0.2, random.choice(odd, count), random.normal(size=count)
        ).astype(dtype)

    words = ["".join(random.choice(list("ab\x01é\uffff🙂"), size)) for size in random.integers(0, 14, count)]
    words[:6] = "", "a\0", "a", LONG, LONG + "a", LONG + "b"
    arrays = {dtype: whole_range(dtype) for dtype in ("int8", "uint8", "int16", "int32", "int64", "uint64")}
    arrays |= {dtype: floats(dtype) for dtype in ("float16", "float32", "float64")}
    arrays |= {f"{bits} bits": random.integers(0, 1 << bits, count) for bits in (3, 6, 13, 27, 55)}
    arrays |= {
        "bool": random.random(count) < 0.5,
        "stepped": random.integers(-40, 40, count) * 1000 + 7,
        "high": np.uint64((1 << 63) - 50) + random.integers(0, 100, count, np.uint64),
        "same": np.full(count, 12),
        "few": random.choice([-(1 << 62), -3, 0, 10, 1 << 40], count),
        "time": np.datetime64("2026-01-01", "ns") + random.integers(0, 900, count) * 10**9,
        "weight": random.random(count).astype(np.float32),
        "kind": random.choice(np.array(["", "a", "a\0", "ab", "é", "\uffff", "🙂"], object), count),
        "word": np.array(words, object),
    }
    missing = random.random(count) < 0.2
    return arrays | {f"{name}?": np.ma.MaskedArray(array, missing) for name, array in arrays.items()}


NAMES = list(_arrays(10))
COPIED = NAMES[::2]


def _cells(column):
    array = column[:]
    return (array.astype(np.int64) if array.dtype.kind in "Mb" else array).tolist()


class Naive:
    """A store's rows as Python values, and terms evaluated one value at a time."""

    def __init__(self, g):
        self.graph = g
        self.store = store_of(g)
        self.ends = dict(zip(("source", "target"), map(np.concatenate, zip(*g.by_index.edges()))))
        self.edge_cells = {name: _cells(column) for name, column in g.edge_properties.items()}
        self.vertex_cells = {name: _cells(column) for name, column in g.vertex_properties.items()}

    def mask(self, term, cells=None):
        cells = cells or self.edge_cells
        count = len(cells["bool"])
        match term:
            case AllOf(terms):
                return np.all([np.ones(count, bool), *(self.mask(each, cells) for each in terms)], axis=0)
            case AnyOf(terms):
                return np.any([np.zeros(count, bool), *(self.mask(each, cells) for each in terms)], axis=0)
            case IdIn(words):
                return np.array([int(words[i // 64]) >> i % 64 & 1 for i in range(count)], bool)
            case EndIn(end, vertices):
                return np.isin(self.ends[end], vertices.members_at(np.arange(len(vertices))))
            case EndWhere(end, inner):
                return self.mask(inner, self.vertex_cells)[self.ends[end]]
        return np.array([_holds(term, value) for value in cells[term.column]])


def _holds(leaf, value):
    if value is None:
        return leaf.keeps_nulls
    if value != value:
        return leaf.keeps_nans
    for each in leaf.intervals:
        is_above = each.low is None or each.low < value or (each.has_low and each.low == value)
        if is_above and (each.high is None or value < each.high or (each.has_high and value == each.high)):
            return True
    return False


@pytest.fixture(scope="module")
def naive():
    random = np.random.default_rng(0)
    sources = np.append(np.arange(VERTICES), random.integers(0, VERTICES, EDGES - VERTICES))
    # Some vertices have long in-lists, and some none.
    targets = (VERTICES * random.random(EDGES) ** 6).astype(np.int64)
    options = {"index": "both", "index_properties": COPIED, "index_ids": True}
    columns = {"edge_properties": _arrays(EDGES), "vertex_properties": _arrays(VERTICES)}
    with built((sources, targets), **columns, **options) as g:
        yield Naive(g)


def _near(value, random):
    if isinstance(value, str):
        return [value, value[:-1], value + "\0", value + "b"][random.integers(4)]
    if isinstance(value, float):
        return [value, -value, math.nextafter(value, 0), math.nextafter(value, math.inf)][random.integers(4)]
    return value + int(random.integers(-1, 2))


def _leaf(cells, name, random):
    """Its bounds lie at and beside the column's values."""
    values = [value for value in cells[name] if value is not None and value == value]
    count = random.choice([0, 1, 2, 2, 3, 4, 7, 24])
    bounds = sorted({_near(values[row], random) for row in random.integers(len(values), size=count)})
    if random.random() < 0.3:
        pairs = [(bound, bound) for bound in bounds]
    else:
        bounds = [None, *bounds] if random.random() < 0.4 else bounds
        pairs = zip(bounds[::2], [*bounds[1::2], None])
    intervals = []
    for low, high in pairs:
        is_open = isinstance(values[0], str) and low != high
        intervals.append(Interval(low, high, *((random.random(2) < 0.5).tolist() if is_open else ())))
    return ValueIn(name, tuple(intervals), *(random.random(2) < 0.4).tolist())


def _term(naive, random, depth, is_of_vertices=False):
    cells = naive.vertex_cells if is_of_vertices else naive.edge_cells
    if depth:
        parts = [
            _term(naive, random, random.integers(depth), is_of_vertices) for _ in range(random.integers(5))
        ]
        return (AllOf, AnyOf)[random.integers(2)](tuple(parts))
    end = ("source", "target")[random.integers(2)]
    match random.integers(4, 10) if is_of_vertices else random.integers(10):
        case 0:
            return EndIn(end, VertexSet(range(*sorted(random.integers(VERTICES, size=2).tolist()))))
        case 1:
            return EndIn(end, VertexSet(np.flatnonzero(random.random(VERTICES) < random.random())))
        case 2 | 3:
            return EndWhere(end, _term(naive, random, random.integers(2), True))
        case 4:
            return IdIn(random.integers(-(1 << 63), 1 << 63, len(cells["bool"]) // 64 + 1))
    return _leaf(cells, NAMES[random.integers(len(NAMES))], random)


def _check(naive, term, random, store=None):
    store = store or naive.store
    expected = naive.mask(term)
    sources, targets = naive.ends.values()
    program = Program(store, term)
    first = int(random.integers(100))
    assert np.array_equal(
        program.keeps(sources[first:], targets[first:], range(first, EDGES)), expected[first:]
    )
    for ids in (random.permutation(EDGES), np.flatnonzero(random.random(EDGES) < 0.9), np.arange(first)):
        assert np.array_equal(program.keeps(sources[ids], targets[ids], ids), expected[ids])
    possible = program.may_keep(range(EDGES))
    assert (possible >= expected).all() if needs_of(term).ends else np.array_equal(possible, expected)
    assert program.constant is None or (expected == program.constant).all()

    direction, name = [(OUT, "out"), (IN, "in")][random.integers(2)]
    vertices = random.permutation(VERTICES)
    bounds, _, ids = naive.graph.by_index.neighbors_batch(vertices, name, edge_ids=True)
    starts = store.numbered_indexes[direction].first_entries(vertices)
    found = Program(store, term, direction).keeps_runs(starts, bounds, sources[ids], targets[ids])
    assert np.array_equal(found, expected[ids])


def test_the_store_has_every_encoding(naive):
    layouts = [column.layout for column in naive.store.edge_columns.values()]
    found = {(layout.kind.family, layout.encoding.name) for layout in layouts}
    assert found >= {("int", "plain"), ("int", "packed"), ("int", "dictionary"), ("float", "plain")}
    assert found >= {("string", "plain"), ("string", "dictionary")}
    assert any(layout.encoding.step > 1 and layout.encoding.base < 0 for layout in layouts)
    assert any(layout.nan_nulls for layout in layouts)


@pytest.mark.parametrize("name", NAMES)
def test_a_leaf_on_each_column(naive, name):
    random = np.random.default_rng(NAMES.index(name))
    for _ in range(10):
        _check(naive, _leaf(naive.edge_cells, name, random), random)


@settings(max_examples=60)
@given(st.integers(0, 1 << 32), st.integers(0, 4))
def test_any_term(naive, seed, depth):
    random = np.random.default_rng(seed)
    _check(naive, _term(naive, random, depth), random)


@given(st.integers(0, 1 << 32), st.integers(0, 3))
def test_any_term_on_vertices(naive, seed, depth):
    term = _term(naive, np.random.default_rng(seed), depth, True)
    expected = naive.mask(term, naive.vertex_cells)
    assert np.array_equal(vertex_mask(naive.store, term), expected)
    members = vertex_members(naive.store, term)
    assert members.members_at(np.arange(len(members))).tolist() == np.flatnonzero(expected).tolist()


@pytest.mark.parametrize(
    "interval", [Interval(0.0, 0.0), Interval(-0.0, -0.0), Interval(1e-320, 1e300), Interval(-1e300, -1e-320)]
)
@pytest.mark.parametrize("name", ["float16", "float32?", "float64"])
def test_both_zeros_and_bounds_that_the_type_cannot_hold(naive, name, interval):
    _check(naive, ValueIn(name, (interval,)), np.random.default_rng(0))


def test_strings_longer_than_a_page(naive):
    term = ValueIn("word", (Interval(LONG, LONG + "b", False, False),))
    kept = Program(naive.store, term).may_keep(range(EDGES))
    assert [naive.edge_cells["word"][row] for row in np.flatnonzero(kept)] == [LONG + "a"]


@pytest.mark.parametrize("name", ["13 bits", "int64", "float64", "word"])
def test_very_many_intervals(naive, name):
    cells = naive.edge_cells[name]
    wanted = {value for value in cells[::3] if value == value}
    term = ValueIn(name, tuple(Interval(value, value) for value in sorted(wanted)))
    assert Program(naive.store, term).may_keep(range(EDGES)).tolist() == [value in wanted for value in cells]


def test_a_term_deeper_than_python_recurses(naive):
    values = np.array(naive.edge_cells["13 bits"])
    term = AllOf(())
    expected = np.ones(EDGES, bool)
    for low in range(0, 6000, 5):
        added = ValueIn("13 bits", (Interval(low, low + 1),))
        term = AnyOf((AllOf((term, ValueIn("13 bits", (Interval(low, None),)))), added))
        expected = expected & (values >= low) | (values >= low) & (values <= low + 1)
    assert np.array_equal(Program(naive.store, term).may_keep(range(EDGES)), expected)
    assert needs_of(term).columns == ("13 bits",)


@pytest.mark.parametrize(
    ("leaf", "constant"),
    [
        (ValueIn("int64", (), keeps_nulls=True), False),
        (ValueIn("word", (Interval(None, None),)), True),
        (ValueIn("same", (Interval(12, 12),)), True),
        (ValueIn("stepped", (Interval(8, 1006),)), False),
        (ValueIn("3 bits", (Interval(8, None),)), False),
        (ValueIn("weight", (Interval(0.0, 1.0),)), True),
        (ValueIn("kind", (Interval("b", "c"),)), False),
        (EndIn("target", VertexSet(range(VERTICES))), True),
    ],
)
def test_a_decided_leaf_is_dropped(naive, leaf, constant):
    assert Program(naive.store, leaf).constant is constant
    other = EndIn("source", VertexSet(range(5)))
    program = Program(naive.store, (AllOf if constant else AnyOf)((leaf, other)))
    assert (program.reads_sources, program.reads_targets, program.reads_references) == (True, False, False)


def test_what_a_term_needs():
    on_end = EndWhere("target", ValueIn("age", ()))
    assert needs_of(AnyOf((ValueIn("b", ()), on_end, ValueIn("b", ())))) == Needs(("b",), False, False, True)
    assert needs_of(IdIn(np.zeros(1, np.int64))) == Needs((), True, False, False)


def test_a_missing_array_is_refused(naive):
    program = Program(naive.store, EndIn("target", VertexSet(range(5))))
    with pytest.raises(ValueError, match="not given all that it reads"):
        program.keeps(np.arange(3), None, np.arange(3))


def test_threads_share_a_program_and_calls_take_steps(naive, monkeypatch):
    monkeypatch.setattr("pastore.query.conditions.program._STEP_ENTRIES", 700)
    term = AnyOf(
        (ValueIn("word?", (Interval("a", "b"),)), EndWhere("source", ValueIn("bool", (Interval(1, 1),))))
    )
    _check(naive, term, np.random.default_rng(0))
    program = Program(naive.store, term)
    with ThreadPoolExecutor(4) as pool:
        masks = list(pool.map(lambda _: program.keeps(*naive.ends.values(), range(EDGES)), range(8)))
    assert (np.array(masks) == naive.mask(term)).all()


def test_a_remote_store_that_keeps_no_page(naive, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    path = path_of(naive.graph)
    random = np.random.default_rng(0)
    with WebServer(path.parent) as server, pastore.open(f"{server.url}/{path.name}", cache_size=0) as g:
        for name in ("word?", "55 bits", "float64?", "kind"):
            _check(naive, _leaf(naive.edge_cells, name, random), random, store_of(g))


def test_a_remote_run_asks_for_all_its_pages_at_once(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    values = np.random.default_rng(0).normal(size=60_000)
    ends = np.arange(len(values))
    pastore.build((ends, ends), tmp_path / "g", edge_properties={"x": values}).close()
    with WebServer(tmp_path) as server, pastore.open(f"{server.url}/g") as g:
        program = Program(store_of(g), ValueIn("x", (Interval(0.0, None),)))
        with mock.patch.object(
            Transport, "read_each", autospec=True, side_effect=Transport.read_each
        ) as trips:
            assert np.array_equal(program.may_keep(range(len(values))), values >= 0)
    assert 1 <= trips.call_count <= 3


@pytest.mark.parametrize(("verify", "message"), [("lazy", "checksum"), ("off", "impossible value")])
@pytest.mark.parametrize("name", ["kind", "word"])
@pytest.mark.parametrize("references", [range(EDGES), np.arange(EDGES)[::-1]], ids=["run", "scattered"])
def test_damage_is_reported(naive, tmp_path, name, references, verify, message):
    column = {name: np.array(naive.edge_cells[name], object)}
    with built((np.arange(EDGES), np.arange(EDGES)), edge_properties=column) as g:
        shutil.copytree(path_of(g), tmp_path / "g")
    (file,) = [path for path in (tmp_path / "g/edge_property_0/packed").rglob("*") if path.name == "0"]
    data = bytearray(file.read_bytes())
    data[100:108] = b"\xff" * 8
    file.chmod(0o600)
    file.write_bytes(data)
    with pastore.open(tmp_path / "g", verify=verify) as g:
        store = store_of(g)
        program = Program(store, ValueIn(name, (Interval("a", "a"),)))
        with pytest.raises(pastore.CorruptStoreError, match=message) as caught, store.explaining_faults():
            program.keeps(None, None, references)
    assert "edge_property_0/packed" in str(caught.value)
