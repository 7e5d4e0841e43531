"""Every route to a view's edges, forced in turn on every kind of structure, against NumPy on a plain scan."""

import contextlib
import math
import shutil
from typing import NamedTuple
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pastore
from pastore.edges.rectangles import Rectangle
from pastore.edges.strips.query import Strips
from pastore.query.conditions.terms import AllOf, AnyOf, EndIn, EndWhere, IdIn, Interval, ValueIn
from pastore.query.conditions.vertex_sets import VertexSet
from pastore.query.edge_ids import first_id_from
from pastore.query.handle import store_of
from pastore.query.views import plan
from pastore.query.views.boxes import cover_of
from pastore.query.views.cut import Cut
from pastore.query.views.scan import count_cut, scan_cut
from pastore.succinct.layout import RegularCells, RrrShape
from tests.oracles import joined
from tests.stores import built, path_of, whatever_it_costs

VERTICES = 3001
NEVER = 1e18
ROUTES = {
    "planned": plan.Costs(lists=0),
    "scanned": plan.Costs(listed=NEVER, fetched=NEVER, lists=math.inf, tested=math.inf),
    "fetched": plan.Costs(listed=NEVER, fetched=0, lists=math.inf, tested=0),
    "listed": plan.Costs(listed=0, lists=math.inf, tested=-1),
    "lists": plan.Costs(scanned=NEVER, listed=NEVER, tested=0),
}
SMALL = plan.Limits(step=5000, held=6000, members=2000)


def skewed():
    """Scattered hubs, parallel edges, self-loops, many mutual pairs, and some vertices without an edge."""
    chance = np.random.default_rng(0)
    names = chance.permutation(VERTICES)
    sources = names[chance.integers(VERTICES - 200, size=16_000)]
    targets = names[((VERTICES - 200) * chance.random(16_000) ** 8).astype(np.int64)]
    loops = chance.choice(sources, 300)
    return np.r_[sources, targets[:2000], loops], np.r_[targets, sources[:2000], loops]


def local():
    """Links that stay near their source, which RRR compresses."""
    chance = np.random.default_rng(1)
    sources = chance.integers(VERTICES, size=24_000)
    return sources, np.minimum(sources + chance.integers(4, size=24_000), VERTICES - 1)


def attached():
    return joined(pastore.preferential_attachment(VERTICES, 4))


def funnel():
    """A strip with one target has no levels."""
    sources = np.random.default_rng(2).integers(VERTICES, size=5000)
    return sources, np.full_like(sources, VERTICES - 1)


class Kind(NamedTuple):
    edges: object
    options: dict
    pairs: bool = False
    regular: bool = False


KINDS = {
    "wide": Kind(attached, {"optimize": "balanced"}),
    "rrr": Kind(local, {"optimize": "size"}),
    "regular": Kind(attached, {"optimize": "size"}, regular=True),
    "one target": Kind(funnel, {"optimize": "size"}),
    "mutual": Kind(skewed, {"optimize": "balanced"}, pairs=True),
    "indexed": Kind(skewed, {"optimize": "size", "index": "both", "index_ids": True}, pairs=True),
    "undirected": Kind(skewed, {"directed": False, "index": "both"}),
    "popular": Kind(skewed, {"optimize": "balanced", "labelled": False, "index": "in"}),
    "forest and pairs": Kind(skewed, {"optimize": "size", "labelled": False}, pairs=True),
    "undirected forest": Kind(skewed, {"labelled": False, "directed": False}),
}


class Known:
    """A store, and all that it holds as arrays."""

    def __init__(self, graph):
        self.graph = graph
        self.store = store_of(graph)
        self.sources, self.targets = joined(graph.by_index.edges())
        self.amounts = graph.edge_properties["amount"][:]
        self.ages = graph.vertex_properties["age"][:]


@pytest.fixture(scope="module")
def stores():
    found = {}
    with contextlib.ExitStack() as stack:
        for name, kind in KINDS.items():
            sources, targets = kind.edges()
            columns = {
                "edge_properties": {"amount": (sources * 31 + targets) % 1000},
                "vertex_properties": {"age": np.arange(VERTICES) * 7 % 1000},
            }
            with whatever_it_costs(kind.pairs, kind.regular):
                store = built((sources, targets), vertices=np.arange(VERTICES), **columns, **kind.options)
                found[name] = Known(stack.enter_context(store))
        yield found


def test_the_stores_have_every_structure(stores):
    def layouts(name):
        return {layout.kind: layout for layout in stores[name].store.layout.structures}

    def levels(name):
        return [level.shape for strip in layouts(name)["strips"].strips for level in strip.levels]

    assert max(shape.width for shape in levels("wide")) == 4
    assert len(layouts("indexed")["strips"].strips) > 2
    assert not levels("one target")
    assert any(isinstance(shape, RrrShape) for shape in levels("rrr"))
    assert isinstance(layouts("regular")["strips"].strips[0].cells, RegularCells)
    assert layouts("mutual")["mutual"].loops
    assert layouts("popular")["strips"].popularity
    assert layouts("popular")["forest"].directions and layouts("popular")["forest"].roots > 1
    assert layouts("forest and pairs").keys() == {"forest", "mutual", "strips"}
    assert stores["indexed"].store.layout.ids


def random_range(chance, stop):
    """Any length from 1 is about as likely as its double, and either end is often the last there is."""
    length = int((stop + 1) ** chance.random())
    start = chance.choice([0, stop - length, *chance.integers(stop - length + 1, size=4)])
    return range(int(start), int(start) + length)


def within(values, bounds):
    return (bounds.start <= values) & (values < bounds.stop)


@pytest.mark.parametrize("kind", KINDS)
def test_each_structure_counts_and_lists_rectangles(stores, kind):
    known = stores[kind]
    chance = np.random.default_rng(0)
    everything = range(VERTICES)
    for holder in plan.holders_of(known.store):
        count = sum(holder.structure.layout.sections)
        for number in range(120):
            ends = [everything if chance.random() < 0.3 else random_range(chance, VERTICES) for _ in range(2)]
            rectangle = Rectangle(*ends)
            kept = np.flatnonzero(within(known.sources, ends[0]) & within(known.targets, ends[1]))

            def ids_in(slots, holder=holder, kept=kept):
                bounds = [
                    first_id_from(known.store, holder.first_slot + at) for at in (slots.start, slots.stop)
                ]
                return kept[within(kept, range(*bounds))]

            slots = random_range(chance, count) if number % 2 else range(count)
            expected = ids_in(slots)
            assert np.array_equal(np.sort(holder.ranges.ids(rectangle, slots)), expected)
            assert (
                holder.ranges.count(rectangle, slots) == len(expected) <= holder.ranges.work(rectangle, slots)
            )
            reached = [ids_in(run) for run in holder.ranges.slots_of(rectangle)]
            assert np.array_equal(np.unique(np.concatenate([kept[:0], *reached])), ids_in(range(count)))


def random_set(chance, is_range):
    bounds = random_range(chance, VERTICES)
    if is_range:
        return VertexSet(bounds), np.arange(bounds.start, bounds.stop)
    members = np.unique(chance.integers(VERTICES, size=len(bounds) - 1))
    return VertexSet(members), members


def term_and_mask(shape, known, chance):
    """A term of some shape with random leaves, and which edges NumPy says that it keeps."""
    if isinstance(shape, tuple):
        joiner, shapes = shape
        parts = [term_and_mask(each, known, chance) for each in shapes]
        masks = np.array([mask for _, mask in parts], bool).reshape(len(parts), len(known.sources))
        return joiner(tuple(term for term, _ in parts)), masks.all(0) if joiner is AllOf else masks.any(0)
    if shape == "ids":
        mask = chance.random(len(known.sources)) < chance.choice([0.001, 0.5, 1])
        mask &= within(np.arange(len(mask)), random_range(chance, len(mask))) | (chance.random() < 0.5)
        padded = np.append(mask, np.zeros(-len(mask) % 64, bool))
        return IdIn(np.packbits(padded, bitorder="little").view(np.int64)), mask
    values = random_range(chance, 1000)
    intervals = (Interval(values[0], values[-1]),)
    if shape == "amount":
        return ValueIn("amount", intervals), within(known.amounts, values)
    end, form = shape.split()
    ends = known.sources if end == "source" else known.targets
    if form == "age":
        return EndWhere(end, ValueIn("age", intervals)), within(known.ages[ends], values)
    vertices, members = random_set(chance, form == "range")
    return EndIn(end, vertices), np.isin(ends, members)


LEAVES = [f"{end} {form}" for form in ("range", "set", "age") for end in ("source", "target")]
RECTANGLE = (AllOf, ["source range", "target range"])
shapes = st.recursive(
    st.sampled_from([*LEAVES, "amount", "ids", RECTANGLE, (AnyOf, [RECTANGLE] * 3)]),
    lambda inner: st.tuples(st.sampled_from([AllOf, AnyOf]), st.lists(inner, max_size=3)),
    max_leaves=4,
)


def check_scan(known, cut, mask, slots, batch_size, threads):
    batches = list(scan_cut(known.store, cut, slots, batch_size, threads))
    assert all(0 < len(batch.ids) <= batch_size for batch in batches)
    found = np.concatenate([np.empty((3, 0), np.int64), *(np.array(batch) for batch in batches)], axis=1)
    ids = np.flatnonzero(mask)
    ids = ids[
        within(ids, range(first_id_from(known.store, slots.start), first_id_from(known.store, slots.stop)))
    ]
    assert np.array_equal(found, [known.sources[ids], known.targets[ids], ids])


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=20)
@given(shapes, st.integers(0, 1 << 30), st.sampled_from([100, 1 << 20]), st.sampled_from([1, 2]))
def test_every_route_gives_the_same_edges(stores, kind, shape, seed, batch_size, threads):
    known = stores[kind]
    chance = np.random.default_rng([seed, list(KINDS).index(kind)])
    term, mask = term_and_mask(shape, known, chance)
    cut = Cut(term)
    if chance.random() < 0.2:
        vertices, members = random_set(chance, chance.random() < 0.5)
        cut = Cut(term, vertices)
        mask = mask & np.isin(known.sources, members) & np.isin(known.targets, members)
    count = known.store.layout.slots
    slots = (
        range(count) if chance.random() < 0.5 else range(*sorted(chance.integers(count + 1, size=2).tolist()))
    )
    for costs in ROUTES.values():
        with mock.patch.multiple(plan, COSTS=costs, LIMITS=SMALL):
            check_scan(known, cut, mask, slots, batch_size, threads)
            assert count_cut(known.store, cut) == mask.sum()


def between(sources, targets):
    return AllOf((EndIn("source", VertexSet(sources)), EndIn("target", VertexSet(targets))))


def plan_for(known, term):
    slots = range(known.store.layout.slots)
    return plan.choose_plan(known.store, cover_of(term, VERTICES), slots, lambda request: None)


def test_the_costs_force_each_route(stores):
    term = between(range(100, 2000), range(50, 900))
    plans = {}
    for route, costs in ROUTES.items():
        with mock.patch.object(plan, "COSTS", costs):
            plans[route] = plan_for(stores["wide"], term)
    assert {run.listed for run in plans["scanned"].runs} == {None}
    assert plans["listed"].runs and all(run.listed for run in plans["listed"].runs)
    assert plans["lists"].lists and not plans["lists"].runs


@pytest.mark.parametrize("kind", ["rrr", "indexed", "popular"])
def test_lists_are_sorted_in_several_passes(stores, kind):
    known = stores[kind]
    degrees = np.bincount(known.sources, minlength=VERTICES)
    members = np.flatnonzero(degrees < 100)[::35]
    term = EndIn("source", VertexSet(members))
    mask = np.isin(known.sources, members)
    limits = plan.Limits(step=50, held=100)
    with mock.patch.multiple(plan, COSTS=ROUTES["lists"], LIMITS=limits):
        assert plan_for(known, term).lists and mask.sum() > 3 * limits.held
        check_scan(known, Cut(AnyOf((term, term))), mask, range(known.store.layout.slots), 64, 1)


@pytest.mark.parametrize("kind", ["wide", "mutual"])
def test_counts_and_few_edges_take_no_scan(stores, kind):
    known = stores[kind]
    slots = range(known.store.layout.slots)
    few = np.flatnonzero(np.bincount(known.sources) < 20)[5::500]
    rare = Cut(ValueIn("amount", (Interval(7, 7),)))
    with mock.patch.object(plan, "COSTS", plan.Costs(lists=0)), mock.patch.object(Strips, "scan") as scan:
        with mock.patch.object(Strips, "ends") as ends:
            assert count_cut(known.store, Cut(ValueIn("amount", (Interval(0, 499),)))) == sum(
                known.amounts < 500
            )
            expected = within(known.sources, range(9, 2500)) & within(known.targets, range(3, 2000))
            assert count_cut(known.store, Cut(between(range(9, 2500), range(3, 2000)))) == expected.sum()
            ends.assert_not_called()
        check_scan(known, Cut(EndIn("source", VertexSet(few))), np.isin(known.sources, few), slots, 99, 1)
        check_scan(known, rare, known.amounts == 7, slots, 99, 1)
        scan.assert_not_called()


@pytest.mark.parametrize("labelled", [True, False])
@pytest.mark.parametrize("vertices", [0, 1, 5])
def test_stores_without_edges(labelled, vertices):
    nothing = np.empty(0, np.int64)
    with built((nothing, nothing), vertices=np.arange(vertices), labelled=labelled) as graph:
        store = store_of(graph)
        for members in (range(vertices), range(vertices // 2), np.arange(0, vertices, 2)):
            cut = Cut(vertices=VertexSet(members))
            assert count_cut(store, cut) == 0
            assert not list(scan_cut(store, cut, range(store.layout.slots), 10, 1))


@pytest.mark.parametrize("kind", ["rrr", "mutual", "popular"])
def test_damage_gives_an_error_or_edges_of_the_store(stores, kind, tmp_path):
    """Without checksums an answer may be wrong, but its ids and ends must be in range."""
    known = stores[kind]
    path = shutil.copytree(path_of(known.graph), tmp_path / "g")
    groups = ("wavelet", "cells", "popularity", "parentheses", "directions")
    files = sorted(file for group in groups for file in path.glob(f"{group}/*/c/0"))
    chance = np.random.default_rng(0)
    cut = Cut(between(range(10, 2900), range(7, 2500)))
    refused = 0
    for file in files * 3:
        whole = file.read_bytes()
        damaged = np.frombuffer(whole, np.uint8).copy()
        places = chance.integers(len(whole), size=1 + len(whole) // 50)
        damaged[places] = chance.integers(256, size=len(places))
        damaged.tofile(file)
        with pastore.open(path, verify="off") as graph, mock.patch.object(plan, "COSTS", ROUTES["listed"]):
            store = store_of(graph)
            try:
                with store.explaining_faults():
                    assert 0 <= count_cut(store, cut) <= 2 * graph.num_edges
                    for sources, targets, ids in scan_cut(store, cut, range(store.layout.slots), 1 << 20, 1):
                        assert within(np.asarray(ids), range(graph.num_edges)).all()
                        assert within(np.r_[sources, targets], range(VERTICES)).all()
            except pastore.CorruptStoreError:
                refused += 1
        file.write_bytes(whole)
    assert refused
