import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pastore
from pastore import entropy
from tests.oracles import edge_list, graphs, h0, joined, model_probability
from tests.stores import built

FIRST_FIGURE = [[0, 0, 0], [1, 0, 0], [1, 0, 1], [1, 0, 3]]


def edges_of(choices):
    return [(v, target) for v, targets in enumerate(choices, 1) for target in targets]


def surprise(choices):
    chance = model_probability(choices)
    return math.log2(chance.denominator) - math.log2(chance.numerator)


@pytest.mark.parametrize("options", [{}, {"directed": False}, {"labelled": False}], ids=str)
def test_the_papers_first_figure(options):
    assert model_probability(FIRST_FIGURE) == Fraction(5, 864)
    with built(edges_of(FIRST_FIGURE), **options) as g:
        assert entropy.information_content(g) == pytest.approx(math.log2(864 / 5))
        assert entropy.information_content(g) == pytest.approx(7.43, abs=0.005)
        assert entropy.degree_entropy(g) == pytest.approx(15.37, abs=0.005)


@given(st.integers(2, 25), st.integers(1, 5), st.integers(0, 999), st.integers(1, 40), st.booleans())
def test_information_content_is_the_exact_product(n, m, seed, step, directed):
    sources, targets = joined(pastore.preferential_attachment(n, m, seed))
    with (
        built((7 * sources - 20, 7 * targets - 20), directed=directed) as g,
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setattr(entropy, "_STEP_EDGES", step)
        expected = surprise(targets.reshape(-1, m).tolist())
        assert entropy.information_content(g) == pytest.approx(expected, abs=1e-9)


def test_with_no_parallel_edges_the_order_of_arrival_does_not_matter():
    random = np.random.default_rng(0)
    choices = [[0, 0], *(random.choice(v, 2, replace=False).tolist() for v in range(2, 200))]
    with built(random.permutation(200)[edges_of(choices)], labelled=False, directed=False) as g:
        assert entropy.information_content(g) == pytest.approx(surprise(choices))


def test_a_single_vertex_is_certain():
    with built(pastore.preferential_attachment(1, 3)) as g:
        assert entropy.information_content(g) == entropy.degree_entropy(g) == 0


@pytest.mark.parametrize("labelled", [True, False])
@pytest.mark.parametrize(
    ("count", "edges"),
    [
        (0, []),
        (3, []),
        (1, [(0, 0)]),
        (2, [(1, 1)]),
        (3, [(1, 0), (2, 0), (2, 1)]),
        (3, [(2, 0), (2, 1)]),
        (3, [(1, 2), (2, 1)]),
        (4, [(1, 0), (1, 0), (2, 0), (3, 0), (3, 1), (3, 2)]),
    ],
)
def test_graphs_outside_the_model(count, edges, labelled):
    with (
        built(edges, num_vertices=count, labelled=labelled) as g,
        pytest.raises(ValueError, match="cannot make"),
    ):
        entropy.information_content(g)


@given(graphs(st.integers(0, 20)), st.booleans(), st.booleans())
def test_degree_entropy_is_that_of_the_stored_targets(graph, directed, labelled):
    with built(graph[1], directed=directed, labelled=labelled) as g:
        expected = h0([target for _, target in (graph[1] if directed else edge_list(g))])
        assert entropy.degree_entropy(g) == pytest.approx(expected)
        assert g.info()["h0_bits_per_edge"] == pytest.approx(expected / g.num_edges)


@pytest.mark.parametrize("labelled", [True, False])
def test_the_unlabelled_bound_is_given_only_where_it_applies(labelled):
    edges = edges_of(FIRST_FIGURE)
    with built(edges, labelled=labelled) as g:
        bound = h0([target for _, target in edges]) * (1 - 1 / 3) + 2 * 4
        assert g.info()["unlabelled_bound_bits_per_edge"] == pytest.approx(bound / 12)
    with built([*edges[:-1], (3, 0)], labelled=labelled) as g:
        assert g.info()["unlabelled_bound_bits_per_edge"] is None
