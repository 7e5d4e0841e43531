"""A view's lists against those that NumPy makes of the edges that it selects."""

import contextlib
import functools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyarrow as pa
import pytest

from pastore.algorithms._reader import (
    WHOLE_LIST,
    Reader,
    advance,
    begin,
    entries_of,
    reader_at,
    run_of,
    weights_of,
)
from pastore.edges.protocol import BOTH, IN, OUT
from pastore.native.jit import kernel
from pastore.native.pointers import pointer_to
from pastore.native.types import Float64Array, Int64Array
from pastore.query import chunk, indexed
from pastore.query.conditions.terms import AllOf, AnyOf, EndIn, IdIn, Interval, ValueIn
from pastore.query.conditions.vertex_sets import VertexSet
from pastore.query.contents import StoreContents
from pastore.query.handle import contents_of, store_of
from pastore.query.indexed import IndexedAdjacency
from pastore.query.request import ListRequest
from pastore.query.valid_weights import checked_weight
from pastore.query.views import marks
from pastore.query.views.adjacency import view_adjacency
from pastore.query.views.cut import Cut
from pastore.query.views.indexed import FilteredIndexAdjacency
from tests.stores import built, whatever_it_costs

VERTICES = 700
# These lie on both sides of a word of marks, a cursor's marks, a search, and one or two pieces.
HUB_SIZES = [63, 64, 65, 256, 257, 513, 2049, 4500]
KINDS = {
    "plain": {},
    "bare index": {"index": "both"},
    "copies": {"index": "both", "index_properties": True},
    "ids": {"index": "in", "index_ids": True},
    "mutual": {},
    "undirected": {"directed": False},
    "undirected copies": {"directed": False, "index": "both", "index_properties": True},
    "unlabelled": {"labelled": False},
    "unlabelled copies": {"labelled": False, "index": "both", "index_properties": True},
    "unlabelled undirected": {"labelled": False, "directed": False, "index": "both"},
    "order": {"index": "both", "index_order": ["level"]},
    "order, copies": {"index": "both", "index_order": ["level", "weight"], "index_properties": True},
    "undirected order": {"directed": False, "index": "both", "index_order": ["level"]},
    "unlabelled order": {"labelled": False, "index": "both", "index_order": ["level"], "index_ids": True},
}


def edge_table():
    random = np.random.default_rng(5)
    hubs = np.repeat(np.arange(len(HUB_SIZES)) * 80 + 10, HUB_SIZES)
    others = random.choice(np.setdiff1d(np.arange(VERTICES), hubs), (3, len(hubs)))
    loops = np.array([3, 3, 4, 699])
    sources = np.concatenate([others[0], hubs[-2600:], others[1, :1500], loops])
    targets = np.concatenate([hubs, others[0, -2600:], others[2, :1500], loops])
    level = random.integers(100, size=len(sources))
    return pa.table({"source": sources, "target": targets, "level": level, "weight": level % 7 * 0.5})


class Stored:
    """A store, and its edges in the order of their ids."""

    def __init__(self, g):
        self.store = store_of(g)
        batches = list(StoreContents(self.store).scan(range(self.store.layout.slots), 1 << 20, 1))
        self.sources = np.concatenate([batch.sources for batch in batches])
        self.targets = np.concatenate([batch.targets for batch in batches])
        self.ids = np.arange(len(self.sources))
        self.level = g.edge_properties["level"][:]
        self.weight = g.edge_properties["weight"][:]


@pytest.fixture(scope="module")
def stored():
    with contextlib.ExitStack() as stack:

        @functools.cache
        def of_kind(kind):
            with whatever_it_costs(pairs=kind == "mutual", regular=False):
                store = built(edge_table(), num_vertices=VERTICES, edge_properties=True, **KINDS[kind])
                return Stored(stack.enter_context(store))

        yield of_kind


def below(level):
    return ValueIn("level", (Interval(None, level - 1),))


def cuts(edges):
    """Each cut by name, with the mask of the edges that meet its term."""
    sources, targets, level = edges.sources, edges.targets, edges.level
    middle = VertexSet(range(200, 600))
    scattered = VertexSet(np.flatnonzero(np.arange(VERTICES) % 3 != 1))
    by_id = edges.ids % 5 < 2
    words = np.packbits(np.resize(by_id, len(by_id) // 64 * 64 + 64), bitorder="little").view(np.int64)

    def in_middle(ends):
        return (ends >= 200) & (ends < 600)

    either_end = AnyOf((EndIn("source", middle), EndIn("target", middle)))
    mixed = AnyOf((AllOf((EndIn("source", middle), below(50))), EndIn("target", VertexSet(range(300, 580)))))
    return {
        "half": (Cut(below(50)), level < 50),
        "few, reversed": (Cut(below(1), None, True), level < 1),
        "none": (Cut(ValueIn("level", ())), level < 0),
        "by id": (Cut(IdIn(words)), by_id),
        "sources": (Cut(EndIn("source", middle)), in_middle(sources)),
        "either end": (Cut(either_end), in_middle(sources) | in_middle(targets)),
        "mixed": (Cut(mixed), in_middle(sources) & (level < 50) | (targets >= 300) & (targets < 580)),
        "reversed": (Cut(is_reversed=True), level >= 0),
        "range of vertices": (Cut(vertices=middle), level >= 0),
        "all at once": (Cut(below(80), scattered, True), level < 80),
    }


def expected_lists(edges, cut, mask, direction):
    """The number of vertices, and each entry's owner, neighbour and id, in a labelled store's order."""
    members = np.arange(VERTICES)
    if cut.vertices is not None:
        members = cut.vertices.members_at(np.arange(len(cut.vertices)))
    ids = edges.ids[mask & np.isin(edges.sources, members) & np.isin(edges.targets, members)]
    ends = [members.searchsorted(edges.sources[ids]), members.searchsorted(edges.targets[ids])]
    tails, heads = ends[::-1] if cut.is_reversed else ends
    sides = {OUT: [(tails, heads, ids)], IN: [(heads, tails, ids)]}
    entries = np.concatenate(sides.get(direction, sides[OUT] + sides[IN]), axis=1)
    return len(members), entries[:, np.lexsort((entries[1], entries[0]))]


def owners_of(batch):
    return np.repeat(np.arange(len(batch.offsets) - 1), np.diff(batch.offsets))


def rows_of(*columns):
    return sorted(zip(*(column.tolist() for column in columns)))


@kernel
def _read_all(address: int, vertices: Int64Array, found: Int64Array, weights: Float64Array) -> int:
    """Write an owner and a neighbour for each entry, and count the entries."""
    reader = reader_at(address)
    begin(reader, pointer_to(vertices, 0), len(vertices))
    count = 0
    while advance(reader):
        for number in range(reader.runs):
            row, start, stop = run_of(reader, number)
            for at in range(start, stop):
                found[2 * count] = row
                found[2 * count + 1] = entries_of(reader)[at]
                weights[count] = weights_of(reader)[at]
                count += 1
    return count


def read_by_kernel(adjacency, count, most):
    reader = Reader(adjacency.for_kernels, True, np.zeros(1, np.int64), most)
    found = np.empty(100_000, np.int64)
    weights = np.empty(50_000)
    size = _read_all(reader.address, np.arange(count), found, weights)
    return found[: 2 * size : 2], found[1 : 2 * size : 2], weights[:size]


def check_lists(edges, cut, mask, direction):
    count, (owners, neighbours, ids) = expected_lists(edges, cut, mask, direction)
    vertices = np.arange(count)
    degrees = np.bincount(owners, minlength=count)

    def serving(**fields):
        return view_adjacency(edges.store, cut, ListRequest(direction, **fields))

    plain = serving()
    assert np.array_equal(plain.degrees(vertices), degrees)
    batch = plain.lists(vertices)
    valued = serving(edge_ids=True, columns=("level",), whole=True).lists(vertices)
    assert np.array_equal(owners_of(batch), owners)
    assert np.array_equal(valued.columns["level"], edges.level[valued.edge_ids])
    if edges.store.layout.labelled:
        assert np.array_equal(batch.neighbours, neighbours)
        assert np.array_equal(valued.edge_ids, ids)
    else:
        assert rows_of(owners, valued.neighbours, valued.edge_ids) == rows_of(owners, neighbours, ids)
    assert np.array_equal(valued.neighbours, batch.neighbours)

    places = np.random.default_rng(1).permutation(len(owners))[:150]
    positions = places - batch.offsets[owners[places]]
    assert np.array_equal(plain.entries(owners[places], positions), batch.neighbours[places])
    for vertex in (3, int(degrees.argmax())):
        own = batch.neighbours[owners == vertex]
        assert plain.degree(vertex) == len(own)
        assert np.array_equal(plain.neighbours(vertex), own)
        assert not len(own) or plain.neighbour(vertex, len(own) - 1) == own[-1]
        with pytest.raises(IndexError):
            plain.entries(np.array([vertex]), np.array([len(own)]))

    entries = set(rows_of(owners, neighbours, ids))
    sample = serving(edge_ids=True).samples(vertices, 3, key=2)
    assert np.array_equal(np.diff(sample.offsets), np.minimum(degrees, 3))
    assert entries.issuperset(rows_of(owners_of(sample), sample.neighbours, sample.edge_ids))

    weighted = serving(weight="weight", edge_ids=True)
    sample = weighted.samples(vertices, 2, key=3)
    drawable = np.bincount(owners[edges.weight[ids] > 0], minlength=count)
    assert np.array_equal(np.diff(sample.offsets), np.minimum(drawable, 2))
    assert entries.issuperset(rows_of(owners_of(sample), sample.neighbours, sample.edge_ids))
    assert edges.weight[sample.edge_ids].all()

    # A reader that may cut lists short takes them without gaps, a piece at a time.
    read = read_by_kernel(weighted, count, WHOLE_LIST)
    assert rows_of(*read) == rows_of(owners, neighbours, edges.weight[ids])
    assert np.array_equal(read_by_kernel(weighted, count, WHOLE_LIST - 1), read)


@pytest.mark.parametrize("kind", KINDS)
def test_every_query_of_lists(stored, kind):
    edges = stored(kind)
    for number, (cut, mask) in enumerate(cuts(edges).values()):
        # The cuts take turns at the directions, and each kind of store starts one further on.
        turn = number + list(KINDS).index(kind)
        check_lists(edges, cut, mask, (BOTH, IN, BOTH, OUT)[turn % 4])


@pytest.mark.parametrize(("kind", "words"), [("plain", 256), ("copies", 1), ("copies", 256)])
def test_hubs_whose_marks_find_no_room(stored, kind, words, monkeypatch):
    monkeypatch.setattr(marks, "MOST_WORDS", words)
    monkeypatch.setattr(chunk, "STEP_NEIGHBOURS", 700)
    edges = stored(kind)
    check_lists(edges, *cuts(edges)["few, reversed"], OUT)
    check_lists(edges, *cuts(edges)["all at once"], BOTH)


@pytest.mark.parametrize("kind", ["copies", "ids", "undirected copies", "unlabelled copies"])
def test_an_index_is_tested_before_it_is_decoded(stored, kind, monkeypatch):
    monkeypatch.setattr(indexed, "_STEP_NEIGHBOURS", 1000)
    edges = stored(kind)
    cut, mask = cuts(edges)["half"]
    direction = IN if edges.store.layout.directed else BOTH
    adjacency = view_adjacency(edges.store, cut, ListRequest(direction, columns=("level",)))
    assert isinstance(adjacency, FilteredIndexAdjacency)
    count, (owners, neighbours, ids) = expected_lists(edges, cut, mask, direction)
    batch = adjacency.lists(np.arange(count))
    assert np.array_equal(owners_of(batch), owners)
    assert np.array_equal(batch.neighbours, neighbours)
    assert np.array_equal(batch.columns["level"], edges.level[ids])
    repeated = np.array([570, 0, 570])
    assert np.array_equal(adjacency.degrees(repeated), np.diff(batch.offsets)[repeated])
    nobody = np.empty(0, np.int64)
    assert adjacency.lists(nobody).offsets.tolist() == [0]
    assert not len(adjacency.degrees(nobody))


def test_threads_share_the_marks_of_hubs(stored):
    edges = stored("copies")
    cut, mask = cuts(edges)["mixed"]
    _, (owners, neighbours, _) = expected_lists(edges, cut, mask, IN)
    positions = np.arange(len(owners)) - owners.searchsorted(owners)
    for _ in range(5):
        adjacency = view_adjacency(edges.store, cut, ListRequest(IN))
        with ThreadPoolExecutor(4) as pool:
            found = list(pool.map(adjacency.entries, [owners] * 4, [positions] * 4))
        assert np.array_equal(found, [neighbours] * 4)


def test_a_weight_need_only_be_valid_on_the_edges_that_are_kept():
    weights = pa.array([None, 2.0, -1.0, float("nan"), 0.0])
    table = pa.table({"source": [0] * 5, "target": range(1, 6), "weight": weights})
    for options in ({}, {"index": "out", "index_properties": True}):
        with built(table, edge_properties=True, **options) as g:
            view = g.filter(g.edge_properties["weight"] >= 0)
            assert checked_weight(contents_of(view), "weight") == 2
            adjacency = contents_of(view).adjacency(ListRequest(OUT, weight="weight"))
            assert adjacency.samples(np.array([0]), 5, key=1).neighbours.tolist() == [2]
            with pytest.raises(ValueError, match="the edge with id 2 is -1"):
                checked_weight(contents_of(g.filter(targets=[2, 3])), "weight")


@pytest.mark.parametrize("kind", ["plain", "copies", "order"])
@pytest.mark.parametrize("name", ["reversed", "all at once"])
def test_samples_are_those_of_a_store_of_the_kept_edges(stored, kind, name):
    edges = stored(kind)
    cut, mask = cuts(edges)[name]
    count, (sources, targets, _) = expected_lists(edges, cut, mask, OUT)
    request = ListRequest(BOTH)
    with built(np.stack([sources, targets], axis=1), num_vertices=count) as g:
        expected = StoreContents(store_of(g)).adjacency(request).samples(np.arange(count), 5, key=9)
    found = view_adjacency(edges.store, cut, request).samples(np.arange(count), 5, key=9)
    assert np.array_equal(found.neighbours, expected.neighbours)


@pytest.mark.parametrize(
    ("kind", "name", "direction", "is_indexed"),
    [
        ("bare index", "range of vertices", IN, True),
        ("bare index", "half", IN, False),
        ("copies", "half", BOTH, True),
        ("order", "half", BOTH, True),
        ("copies", "by id", IN, False),
        ("ids", "by id", IN, True),
        ("undirected copies", "mixed", BOTH, True),
        ("unlabelled undirected", "either end", BOTH, True),
        ("unlabelled undirected", "sources", BOTH, False),
    ],
)
def test_an_index_serves_if_it_has_what_the_term_reads(stored, kind, name, direction, is_indexed):
    edges = stored(kind)
    cut, _ = cuts(edges)[name]
    assert view_adjacency(edges.store, cut, ListRequest(direction)).is_indexed == is_indexed


def test_a_reversed_view_keeps_the_short_cuts_of_an_index(stored):
    adjacency = view_adjacency(stored("ids").store, Cut(is_reversed=True), ListRequest(OUT))
    assert isinstance(adjacency, IndexedAdjacency)


def test_what_the_ends_rule_out_is_not_read(stored):
    edges = stored("plain")
    hub = 570
    term = AllOf((EndIn("source", VertexSet(range(100, 110))), EndIn("target", VertexSet(range(hub, 600)))))
    lists = view_adjacency(edges.store, Cut(term), ListRequest(IN)).for_kernels.with_gaps
    within = (edges.targets == hub) & (edges.sources >= 100) & (edges.sources < 110)
    assert lists.locate(np.array([490, hub])).sizes.tolist() == [0, within.sum()]
