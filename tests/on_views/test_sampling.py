import numpy as np
import pyarrow as pa
import pytest

from tests.query.sampling.support import assert_frequencies
from tests.stores import built

BIASES = [{}, {"p": 0.3, "q": 4.0}, {"weight": "weight"}, {"weight": "weight", "q": 0.1}]


def sampled_edges(g, sub):
    rows = g.edge_properties["row"][sub.edge_ids]
    return sorted(zip(sub.vertices[sub.sources], sub.vertices[sub.targets], rows))


@pytest.mark.parametrize("direction", ["out", "in", "all"])
def test_a_subgraph_of_all_edges(case, direction):
    seeds = case.oracle.vertices()[[3, 8]]
    found, expected = (g.sample_subgraph(seeds, [-1, -1], direction, edge_ids=True) for g in case)
    assert sampled_edges(case.view, found) == sampled_edges(case.oracle, expected)
    assert found.vertex_counts == expected.vertex_counts


@pytest.mark.parametrize("weight", [None, "weight"])
def test_a_sampled_subgraph_has_kept_edges_and_as_many_as_it_can(case, weight):
    seeds = case.oracle.vertices()
    found = case.view.sample_subgraph(seeds, [3], "all", 1, True, weight=weight)
    whole = case.oracle.sample_subgraph(seeds, [-1], "all", 1, True)
    assert set(sampled_edges(case.view, found)) <= set(sampled_edges(case.oracle, whole))
    assert found.edge_counts == [case.oracle.degree().clip(max=3).sum()]


@pytest.mark.parametrize("bias", BIASES, ids=str)
def test_the_second_step_of_a_walk_has_its_exact_chances(case, bias):
    view, oracle = (g.by_index for g in case)
    weights = oracle.to_scipy(bias.get("weight")).toarray().astype(float)
    weights += weights.T if oracle.directed else np.diag(weights.diagonal())
    start = int(oracle.degree().argmax())
    factors = np.where(weights[start] > 0, 1, 1 / bias.get("q", 1))
    factors[start] = 1 / bias.get("p", 1)
    onwards = weights * factors
    onwards /= onwards.sum(axis=1, keepdims=True).clip(1e-9)
    chances = weights[start] / weights[start].sum() @ onwards
    _, walks = view.random_walks(np.full(4000, start), 3, direction="all", seed=2, **bias)
    assert_frequencies(walks[2::3].tolist(), {end: chance for end, chance in enumerate(chances) if chance})


@pytest.mark.parametrize("bias", BIASES, ids=str)
def test_a_filter_that_keeps_all_changes_no_walk(store_of_kind, bias):
    g = store_of_kind("integers")
    view = g.filter(g.edge_properties["row"] >= 0)
    starts = np.repeat(g.vertices(), 20)
    found, expected = (each.random_walks(starts, 6, direction="in", seed=3, **bias) for each in (view, g))
    assert all(map(np.array_equal, found, expected))


def test_the_weights_of_edges_that_are_left_out_may_be_anything():
    edges = pa.table({"source": [0, 0, 0, 1], "target": [1, 2, 3, 0], "weight": [2, -1, None, 1]})
    with built(edges, edge_properties=True) as g:
        view = g.filter(g.edge_properties["weight"] > 0)
        assert view.random_walks([0], 3, weight="weight")[1].tolist() == [0, 1, 0]
        assert view.sample_subgraph([0], [5], "out", weight="weight").vertices.tolist() == [0, 1]
