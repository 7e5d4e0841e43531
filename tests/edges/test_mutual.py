"""Stores with mutual pairs or regular cells, against the oracles. Small graphs have them only by force."""

import functools
from collections import Counter
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pastore
from formats.reference_checker import check
from pastore.edges.mutual import choose
from pastore.external.context import Context
from tests.builder.test_determinism import in_batches, tiny_context
from tests.builder.test_rows import reporting_rows
from tests.oracles import NaiveGraph, check_large, check_store, edge_list, joined, split
from tests.query.test_edge_ids import check_ids
from tests.stores import PLANS, built, contents, mapping_of, path_of, structures_of, whatever_it_costs

each_labelling = pytest.mark.parametrize("labelled", [True, False], ids=["labelled", "unlabelled"])


@st.composite
def bundles(draw):
    """Edges between a few vertices, up to three each way. The forest leaves a pair of the first two."""
    ends, copies = st.integers(0, 9), st.integers(0, 3)
    drawn = [(0, 1, 3, 2), *draw(st.lists(st.tuples(ends, ends, copies, copies), max_size=14))]
    return draw(
        st.permutations([e for u, v, forth, back in drawn for e in [(u, v)] * forth + [(v, u)] * back])
    )


@each_labelling
@settings(max_examples=30)
@given(bundles(), st.sampled_from(PLANS), st.sampled_from([None, None, "out", "in"]), st.booleans())
def test_small_graphs(labelled, edges, plan, index, regular):
    options = {"labelled": labelled, "optimize": plan, "index": index}
    with whatever_it_costs(True, regular), reporting_rows() as found, built(edges, **options) as g:
        mutual, counts = structures_of(g)["mutual"], Counter(edges)
        if labelled:
            pairs = sum(min(count, counts[v, u]) for (u, v), count in counts.items() if u > v)
            assert sum(strip["edges"] for strip in mutual["strips"]) == pairs
        assert (mutual["loops"] or {}).get("edges", 0) == sum(u == v for u, v in edges)
        check_store(g, NaiveGraph([], edges, True))
        check_ids(g)
        assert check(path_of(g)).edges == edge_list(g)
        assert pastore.verify(path_of(g), deep=True).problems == []
        stored = edge_list(g) if labelled else list(map(tuple, mapping_of(g)[edge_list(g)].tolist()))
    # Each id has a row of its own edge, and parallel edges keep the input's order.
    assert sorted(zip(stored, found["rows"]), key=lambda entry: entry[0]) == sorted(
        zip(edges, range(len(edges)))
    )


@functools.cache
def social():
    """Hubs whose lists take many windows, a long bundle of unequal counts, and loops."""
    sources, targets = (9000 * np.random.default_rng(0).random((2, 90_000)) ** 5).astype(np.int64)
    more = np.repeat([[3, 8000], [8000, 3]], [5000, 2100], axis=0).T
    return np.concatenate([[sources, targets], [targets[:70_000], sources[:70_000]], more], axis=1)


@each_labelling
@pytest.mark.parametrize("plan", ["balanced", "size"])
def test_the_planner_stores_pairs_once(labelled, plan):
    sources, targets = social()
    with built((sources, targets), labelled=labelled, optimize=plan) as g:
        assert len(structures_of(g)["mutual"]["strips"]) > 1
        check_large(g, sources, targets, True)
        assert edge_list(g, 9973) == edge_list(g)
        with (
            mock.patch("pastore.edges.write.pairs_pay", return_value=False),
            built((sources, targets), labelled=labelled, optimize=plan) as twice,
        ):
            assert g.info()["bytes"] < 0.8 * twice.info()["bytes"]


@pytest.mark.parametrize("direction", ["out", "in"])
def test_ids_entries_and_samples_of_long_merged_lists(direction):
    with built(tuple(social())) as g:
        owners, others = joined(g.edges())[:: 1 if direction == "out" else -1]
        order = np.lexsort((others, owners))
        offsets, values, ids = g.neighbors_batch(g.vertices(), direction, edge_ids=True)
        assert np.array_equal(ids, order) and np.array_equal(values, others[order])
        assert np.array_equal(g.endpoints(ids), np.array(joined(g.edges()))[:, ids])
        neighbor = getattr(g, f"{direction}_neighbor")
        for vertex in (0, 3):
            whole = values[offsets[vertex] : offsets[vertex + 1]]
            assert len(whole) > 2048
            assert np.array_equal(neighbor(vertex, np.arange(0, len(whole), 7)), whole[::7])
            assert [neighbor(vertex, i) for i in (0, 2048, len(whole) - 1)] == whole[[0, 2048, -1]].tolist()
        sizes, sampled, ids = g.sample_neighbors(g.vertices(), 3, direction, seed=0, edge_ids=True)
        assert np.array_equal([owners[ids], others[ids]], [np.repeat(g.vertices(), np.diff(sizes)), sampled])
        assert all(len(set(own)) == len(own) for own in split(sizes, ids))


@each_labelling
@pytest.mark.parametrize("index", [None, "both"])
def test_each_direction_keeps_its_own_properties(labelled, index):
    sources, targets = social()[:, ::-1]
    rows = {"row": np.arange(len(sources))}
    with built((sources, targets), labelled=labelled, index=index, edge_properties=rows) as g:
        assert "mutual" in structures_of(g)
        names = np.arange(9000) if labelled else mapping_of(g)
        for direction, owners, others in (("out", sources, targets), ("in", targets, sources)):
            offsets, values, found = g.neighbors_batch(g.vertices(), direction, properties=["row"])
            assert np.array_equal(np.sort(found["row"]), rows["row"])
            assert np.array_equal(owners[found["row"]], names[np.repeat(g.vertices(), np.diff(offsets))])
            assert np.array_equal(others[found["row"]], names[values])


def test_bytes_do_not_depend_on_budget_threads_or_order():
    sources, targets = np.tile(social(), 2)
    with built((sources, targets), threads=1) as g:
        assert "mutual" in structures_of(g)
        expected = contents(path_of(g))
    order = np.random.default_rng(0).permutation(len(sources))
    with (
        mock.patch.object(Context, "within", side_effect=tiny_context) as within,
        built(in_batches(sources[order], targets[order], 1237), threads=3) as g,
    ):
        assert within.called
        assert contents(path_of(g)) == expected


def test_pairs_that_would_not_pay_stay_in_the_strips():
    sources, targets = np.random.default_rng(0).integers(9000, size=(2, 60_000))
    few = np.append(sources, targets[:1500]), np.append(targets, sources[:1500])
    for edges, options in (
        (few, {"optimize": "size"}),
        (tuple(social()), {"optimize": "speed"}),
        (tuple(social()), {"directed": False, "dedupe": True}),
        ([(0, 1), (1, 0)], {"optimize": "size"}),
    ):
        with built(edges, **options) as g:
            assert "mutual" not in structures_of(g)


def test_a_graph_that_points_one_way_is_not_sampled():
    with mock.patch.object(choose, "_sample") as sample, built(pastore.preferential_attachment(9000, 4)):
        assert not sample.called
