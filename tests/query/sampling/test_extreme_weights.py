"""Weights at the ends of float64's range, in all that takes a weight."""

import numpy as np
import pytest

import pastore
from pastore.algorithms import distances, pagerank, shortest_path
from tests.query.sampling.support import assert_frequencies
from tests.stores import built

LEAST = 5e-324
UNITS = [LEAST, 1e-310, 1e-301, 1e-300, 4e307]


def weighted(edges, **options):
    sources, targets, weights = map(np.array, zip(*edges))
    return built((sources, targets), edge_properties={"w": weights}, **options)


@pytest.fixture(scope="module")
def stars(tmp_path_factory):
    """Vertex 10 + i has weights of 1, 2, 4 and 0 times unit i. Vertex 9 has tiny ones and a huge one."""
    edges = [(10 + i, v, size * unit) for i, unit in enumerate(UNITS) for v, size in enumerate([1, 2, 4, 0])]
    edges += [(9, 0, LEAST), (9, 1, 1e308), (9, 2, 3 * LEAST), (9, 3, 1e-310)]
    with pastore.build(edges, tmp_path_factory.mktemp("stars") / "g", edge_properties=True) as g:
        yield g


@pytest.mark.parametrize("vertex", range(10, 10 + len(UNITS)))
def test_draws_and_steps_depend_only_on_the_weights_ratios(stars, vertex):
    chances = {0: 1 / 7, 1: 2 / 7, 2: 4 / 7}
    assert_frequencies(
        stars.sample_neighbors([vertex] * 2000, 1, weight="weight", seed=1)[1].tolist(), chances
    )
    for q in (1, 1e100):
        _, steps = stars.random_walks([vertex] * 2000, 2, q=q, weight="weight", seed=1)
        assert len(steps) == 4000
        assert_frequencies(steps[1::2].tolist(), chances)


def test_tiny_weights_keep_their_ratios_beside_a_huge_one(stars):
    drawn = stars.sample_neighbors([9] * 2000, 3, weight="weight", seed=1)[1].reshape(-1, 3)
    assert_frequencies(map(tuple, drawn.tolist()), {(0, 1, 3): 1 / 4, (1, 2, 3): 3 / 4})


@pytest.mark.parametrize(
    ("p", "q", "back", "far"), [(1e-100, 1e100, LEAST, 1e200), (1e100, 1e-100, 1e-100, 1e-200)]
)
def test_extreme_biases_multiply_extreme_weights(p, q, back, far):
    edges = [(0, 1, 1e308), (1, 0, back), (1, 2, back * far), (1, 3, 2 * back * far)]
    with weighted(edges) as g:
        _, steps = g.random_walks([0] * 2000, 3, p, q, "w", seed=1)
    assert len(steps) == 6000
    assert_frequencies(steps[2::3].tolist(), {0: 1 / 4, 2: 1 / 4, 3: 1 / 2})


@pytest.mark.parametrize("options", [{}, {"index": "both", "index_properties": True}])
def test_ranks_depend_only_on_the_ratios_of_each_vertexs_weights(options):
    edges = [(u, (u + step) % 6, float(step)) for u in range(5) for step in (1, 3, 4)]
    units = [LEAST, 1.0, 4e307, 1e-310, 2e307]
    with (
        weighted(edges, **options) as g,
        weighted([(u, v, w * units[u]) for u, v, w in edges], **options) as h,
    ):
        assert np.allclose(pagerank(h, weight="w"), pagerank(g, weight="w"), rtol=1e-13, atol=0)


@pytest.mark.parametrize("unit", [LEAST, 5e307])
def test_ranks_with_extreme_self_loops(unit):
    edges = [(0, 0, 1.0), (1, 1, 3.0), (1, 2, 1.0), (2, 3, 3.0)]
    options = {"directed": False, "index": "both", "index_properties": True}
    with weighted(edges, **options) as g, weighted([(u, v, w * unit) for u, v, w in edges], **options) as h:
        assert np.allclose(pagerank(h, weight="w"), pagerank(g, weight="w"), rtol=1e-13, atol=0)


@pytest.mark.parametrize("directed", [True, False])
def test_lengths_that_overflow(directed):
    longer = [(0, 1, 1.5e308), (1, 4, 1.5e308)]
    shorter = [(0, 2, 1e308), (2, 3, LEAST), (3, 4, 1e308)]
    with weighted([*longer, *shorter, (4, 5, np.inf)], directed=directed) as g:
        assert shortest_path(g, 0, 4, "w").tolist() == [0, 2, 3, 4]
        assert shortest_path(g, 0, 5, "w") is None
        for source in [0] if directed else [0, 4]:
            with pytest.raises(OverflowError, match="'w' along a shortest path"):
                distances(g, source, "w")
        assert distances(g, 0, "w", cutoff=1.2e308).tolist() == [0, np.inf, 1e308, 1e308, np.inf, np.inf]


def test_a_longer_path_may_overflow():
    with weighted([(0, 1, 1e308), (1, 2, 1e308), (0, 3, 1.5e308), (3, 2, 1.0), (2, 4, np.inf)]) as g:
        assert distances(g, 0, "w").tolist() == [0, 1e308, 1.5e308, 1.5e308, np.inf]


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_sums_of_parallel_edges(dtype):
    most = np.finfo(dtype).max

    def total(*weights):
        with weighted([(0, 1, dtype(weight)) for weight in weights]) as g:
            return g.to_scipy("w")[0, 1]

    assert total(most, most, -most) == most
    assert total(most, most, -np.inf) == -np.inf
    with pytest.raises(OverflowError, match="parallel edges"):
        total(most, most)
