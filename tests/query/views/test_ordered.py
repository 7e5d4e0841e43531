"""Views that search an order, against NumPy's masks and against the same store with no order."""

import contextlib
import functools
import pickle
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import pastore
from pastore import algorithms
from pastore.edges.protocol import IN
from pastore.query import chunk
from pastore.query.conditions.key_terms import split_by_keys
from pastore.query.conditions.terms import AllOf, AnyOf, Interval, ValueIn
from pastore.query.handle import queries_of, store_of
from pastore.query.views import key_search, marks, plan, windows
from tests.stores import built, path_of

VERTICES = 300
# These lie on both sides of a word of marks, of what is remembered, and of a piece.
HUB_SIZES = [1, 62, 63, 64, 65, 256, 257, 2500, 6000]
HUB = len(HUB_SIZES) - 1
KINDS = np.array(["", "card", "cash", "wire", "é"], object)
COPIES = {"index_properties": True}
# Each store has its keys, its other options, and the views to ask it for, or None for all.
STORES = {
    "kind, time": (["kind", "time"], {}, None),
    "kind, time, with copies": (
        ["kind", "time"],
        COPIES,
        ["very few", "stacked", "no such value", "further terms"],
    ),
    "note, amount, undirected": (
        ["note", "amount"],
        {"directed": False},
        ["no such value", "not a number", "text", "text range"],
    ),
    "amount, kind, time, with ids": (
        ["amount", "kind", "time"],
        {"index_ids": True},
        ["unequal", "zeros", "not a number", "subgraph"],
    ),
    "time, unlabelled": (["time"], {"labelled": False}, ["only bounded", "isin"]),
}


@functools.cache
def edges():
    random = np.random.default_rng(3)
    hubs = np.repeat(np.arange(len(HUB_SIZES)), HUB_SIZES)
    targets = np.append(hubs, random.integers(len(HUB_SIZES), VERTICES, size=1500))
    count = len(targets)

    def with_nulls(values):
        return np.ma.MaskedArray(values, random.random(count) < 0.1)

    amounts = np.array([-np.inf, -2.5, -0.0, 0.0, 0.1, 7, np.inf, np.nan], np.float32)
    notes = [f"n{number}" for number in random.integers(40_000, size=count)]
    columns = {
        "kind": with_nulls(random.choice(KINDS, count)),
        "time": with_nulls(random.integers(-50, 3000, count)),
        "amount": with_nulls(random.choice(amounts, count)),
        "note": with_nulls(np.where(random.random(count) < 0.1, "n5", notes).astype(object)),
        "weight": random.integers(1, 5, count).astype(np.float64),
    }
    return (random.integers(VERTICES, size=count), targets), columns


@pytest.fixture(scope="module")
def stores():
    """Gives a store with an order, and the same store without."""
    with contextlib.ExitStack() as stack:

        @functools.cache
        def named(name):
            keys, options, _ = STORES[name]
            ends, columns = edges()
            options = options | {"edge_properties": columns, "num_vertices": VERTICES, "index": "both"}
            return [stack.enter_context(built(ends, **options, **own)) for own in ({"index_order": keys}, {})]

        yield named


def views_of(g):
    kind, time, amount, note, weight = (g.edge_properties[name] for name in edges()[1])
    wires = kind == "wire"
    return {
        "one run": g.filter(wires & (time >= 1000)),
        "very few": g.filter(wires & (time >= 2990)),
        "only fixed": g.filter(kind == ""),
        "only bounded": g.filter(time < 2000),
        "stacked": g.filter(time > 100).filter(kind >= "cash").filter((time < 900) | (time > 2500)),
        "isin": g.filter(kind.isin(["card", "é", "none"]) & time.isin(range(-60, 3000, 3))),
        "unequal": g.filter((kind != "wire") & (time != 7) & (amount != 0)),
        "nulls": g.filter(kind.is_null() & (time.is_null() | (time < 500))),
        "no such value": g.filter((kind == "none") & (note == "none") & (time > 5000)),
        "zeros": g.filter((amount == 0) & wires & (time <= 1500)),
        "not a number": g.filter((note == "n5") & ~(amount <= np.inf)),
        "text": g.filter((note.isin(["n5", "n77", "n123"]) | note.is_null()) & (amount > -1)),
        "text range": g.filter((note > "n3") & (amount < 1)),
        "further terms": g.filter(wires & (time < 2000) & (weight > 1), sources=slice(20, 250)),
        "subgraph": g.filter((amount > 0) & (time > 0)).subgraph(np.arange(VERTICES) % 4 != 1).reverse(),
    }


def answers(view, turn):
    view = view.by_index
    direction = ("in", "all")[turn % 2]
    vertices = np.append(np.arange(len(view)), HUB)
    yield view.in_degree()
    yield view.out_degree(vertices)
    yield view.in_neighbors(HUB)
    yield from view.neighbors_batch(vertices, direction)
    yield from view.neighbors_batch([HUB, 3], "in", edge_ids=True)
    yield from view.sample_neighbors(vertices, 5, direction=direction, seed=turn, edge_ids=True)
    yield from view.sample_neighbors(vertices, 2, direction="in", seed=turn, weight="weight")
    yield from view.random_walks(vertices, 4, direction=direction, seed=turn)
    yield view.neighborhood(HUB, 2, direction=direction)
    yield algorithms.bfs(view.reverse(), HUB)


def assert_same(ordered, plain, names=None):
    expected_views = views_of(plain)
    for turn, (name, view) in enumerate(views_of(ordered).items()):
        if names is None or name in names:
            both = zip(answers(view, turn), answers(expected_views[name], turn), strict=True)
            for number, (found, expected) in enumerate(both):
                assert np.array_equal(found, expected), (name, number)


@pytest.mark.parametrize("name", STORES)
def test_an_order_changes_no_answer(stores, name):
    assert_same(*stores(name), STORES[name][2])


@pytest.mark.parametrize("rows", [0, 1 << 20])
def test_several_runs_are_the_same_searched_or_tested(stores, rows, monkeypatch):
    monkeypatch.setattr(key_search, "ROWS_A_RUN", rows)
    assert_same(*stores("note, amount, undirected"), ["text", "text range"])
    assert_same(*stores("amount, kind, time, with ids"), ["unequal"])


def test_the_lists_are_those_that_numpy_selects(stores):
    (sources, targets), columns = edges()
    kept = ((columns["kind"] == "wire") & (columns["time"] >= 1000)).filled(False)
    view = pickle.loads(pickle.dumps(views_of(stores("kind, time")[0])["one run"]))
    assert np.array_equal(view.in_degree(), np.bincount(targets[kept], minlength=VERTICES))
    for hub in range(len(HUB_SIZES)):
        assert np.array_equal(view.in_neighbors(hub), np.sort(sources[kept & (targets == hub)]))


@pytest.mark.parametrize(("bench_words", "benches"), [(1 << 16, 8), (6, 8), (6, 0)])
def test_hubs_whose_windows_find_no_room(stores, bench_words, benches, monkeypatch):
    monkeypatch.setattr(marks, "MOST_WORDS", 1)
    monkeypatch.setattr(windows, "BENCH_WORDS", bench_words)
    monkeypatch.setattr(chunk, "STEP_NEIGHBOURS", 700)
    if not benches:
        monkeypatch.setattr(windows, "_BENCHES", 0)
        monkeypatch.setattr(windows, "_BENCHES_A_THREAD", 0)
    assert_same(*stores("kind, time"), ["very few", "only bounded"])


@pytest.mark.parametrize("most_words", [1, 1 << 19])
def test_threads_share_windows(stores, most_words, monkeypatch):
    monkeypatch.setattr(marks, "MOST_WORDS", most_words)
    monkeypatch.setattr(windows, "BENCH_WORDS", 32)
    ordered, plain = (views_of(g)["unequal"] for g in stores("kind, time"))
    random = np.random.default_rng(0)
    hubs = random.choice([HUB - 1, HUB], 300)
    positions = random.integers(plain.in_degree(hubs))
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(ordered.in_neighbor, [hubs] * 8, [positions] * 8))
    assert np.array_equal(found, [plain.in_neighbor(hubs, positions)] * 8)


def test_with_copies_only_long_lists_that_keep_little_are_searched(stores):
    views = views_of(stores("kind, time, with copies")[0])
    hubs = np.array([2, HUB])

    def entries_read(name):
        return queries_of(views[name]).adjacency(IN, whole=True).for_kernels.with_gaps.locate(hubs).sizes

    assert entries_read("very few").tolist() == [HUB_SIZES[2], views["very few"].in_degree(HUB)]
    assert entries_read("only bounded").tolist() == [HUB_SIZES[2], HUB_SIZES[HUB]]


@pytest.mark.parametrize("name", ["kind, time", "amount, kind, time, with ids"])
def test_a_scan_by_lists_has_the_same_edges(stores, name, monkeypatch):
    ordered, plain = (views_of(g) for g in stores(name))
    names = ["one run", "zeros", "further terms"]

    def scanned(views):
        return [views[each].filter(targets=[4, HUB]).edge_properties["note"][:].tolist() for each in names]

    expected = scanned(plain)
    monkeypatch.setattr(plan, "COSTS", plan.Costs(scanned=1e15, sieved=1e15, listed=1e15))
    assert all(expected) and scanned(ordered) == expected


@pytest.mark.parametrize("hub", [2, HUB])
def test_an_order_that_repeats_a_position_is_damage(stores, hub, tmp_path):
    path = shutil.copytree(path_of(stores("kind, time")[0]), tmp_path / "g")
    positions = max((path / "index_order_in/packed").rglob("*"), key=lambda file: file.stat().st_size)
    positions.write_bytes(bytes(positions.stat().st_size))
    with pastore.open(path, verify="off") as g, pytest.raises(pastore.CorruptStoreError):
        views_of(g)["only bounded"].in_neighbors(hub)


def test_a_term_is_split_at_the_first_key_that_it_leaves_open(stores):
    def time_in(low, high):
        return ValueIn("time", (Interval(low, high),))

    store = store_of(stores("kind, time")[0])
    wires = ValueIn("kind", (Interval("wire", "wire"),))
    mixed = AnyOf((wires, time_in(0, 1)))
    term = AllOf((time_in(3, None), mixed, AllOf((wires, AnyOf((time_in(0, 5), time_in(6, 9)))))))
    assert split_by_keys(store, term, ["kind", "time"]) == ((wires, time_in(3, 9)), mixed)
    assert split_by_keys(store, term, ["amount", "time"]).leaves == ()
