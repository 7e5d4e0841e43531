"""Strips without cells."""

import itertools
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pastore
from formats.reference_checker import check
from pastore.external.context import Context
from pastore.external.histogram import equal_runs
from tests.builder.test_determinism import in_batches, tiny_context
from tests.oracles import NaiveGraph, check_large, check_store, edge_list, graphs, joined
from tests.query.test_against_oracle import LABELS, each_kind_of_store
from tests.query.test_edge_ids import check_ids
from tests.stores import PLANS, built, contents, description_of, path_of, whatever_it_costs


def runs_of(g):
    kind, runs, *_ = description_of(g)["strips"][0]["cells"]
    return runs if kind == "regular" else None


@each_kind_of_store
@settings(max_examples=15)
@given(graphs(LABELS["dense"]), st.sampled_from(PLANS))
def test_small_graphs(directed, labelled, graph, plan):
    vertices, edges = graph[0], graph[1] + [(0, 0), (1, 1)]
    options = {"directed": directed, "labelled": labelled, "optimize": plan}
    with whatever_it_costs(False, True), built(edges, vertices=vertices, **options) as g:
        assert runs_of(g)
        check_store(g, NaiveGraph(vertices, edges, directed))
        check_ids(g)
        assert check(path_of(g)).edges == edge_list(g)
        assert pastore.verify(path_of(g), deep=True).problems == []


@given(st.lists(st.lists(st.integers(0, 2), min_size=1, max_size=5), max_size=5))
def test_equal_runs(pieces):
    found = [run for both in equal_runs(map(np.array, pieces)) for run in zip(*both)]
    assert found == [(value, len(list(run))) for value, run in itertools.groupby(itertools.chain(*pieces))]


@pytest.mark.parametrize(("degree", "labelled"), [(1, True), (2, True), (2, False)])
@pytest.mark.parametrize("plan", ["balanced", "size"])
def test_the_model_needs_no_cells(degree, labelled, plan):
    sources, targets = joined(pastore.preferential_attachment(40_000, degree))
    with built((sources, targets), labelled=labelled, optimize=plan) as g:
        assert runs_of(g) == [[1, 0], [39_999, degree - (not labelled)]]
        assert not (path_of(g) / "cells").exists()
        check_large(g, sources, targets, True)


@pytest.mark.parametrize(("exceptions", "regular"), [(0, True), (511, True), (512, False), (9000, False)])
def test_all_vertices_but_a_few(exceptions, regular):
    random, degrees = np.random.default_rng(0), np.full(300_000, 2)
    degrees[7 + 30 * np.arange(exceptions)] = random.choice([0, 1, 3, 40], exceptions)
    sources = random.permutation(np.repeat(np.arange(len(degrees)), degrees))
    targets = random.integers(len(degrees), size=len(sources))
    with built((sources, targets), num_vertices=len(degrees), threads=1) as g:
        runs = [[len(list(run)), degree] for degree, run in itertools.groupby(degrees.tolist())]
        assert runs_of(g) == (runs if regular else None)
        assert np.array_equal(g.out_degree(), degrees)
        expected = contents(path_of(g))
    if exceptions == 511:
        with (
            mock.patch.object(Context, "within", side_effect=tiny_context) as within,
            built(in_batches(sources, targets, 9973), num_vertices=len(degrees), threads=3) as g,
        ):
            assert within.called
            assert contents(path_of(g)) == expected


def test_strips_with_cells_are_smaller_for_long_lists():
    with built(pastore.preferential_attachment(20_000, 16), optimize="size") as g:
        assert runs_of(g) is None


def test_a_small_store_keeps_the_arrays_that_release_1_0_gave_it():
    with built(pastore.preferential_attachment(1000, 3, seed=1)) as g:
        assert g.info()["format_version"] == 1 and g.zarr["cells/select_samples"].size
