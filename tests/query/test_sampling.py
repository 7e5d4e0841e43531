import itertools
import math
from collections import Counter

import numpy as np
import pytest

import pastore
from tests.oracles import split
from tests.query.sampling.support import assert_frequencies
from tests.stores import built, path_of


@pytest.fixture(scope="module", params=[True, False], ids=["labelled", "unlabelled"])
def star(request):
    with built([(0, 1), (0, 2), (0, 3), (0, 4), (5, 0), (6, 0)], labelled=request.param) as g:
        yield g, int(g.degree().argmax())


@pytest.mark.parametrize(("direction", "k"), [("out", 1), ("out", 3), ("in", 1), ("all", 3), ("all", 4)])
def test_every_subset_is_equally_likely(star, direction, k):
    (g, hub), draws = star, 20_000
    subsets = list(itertools.combinations(sorted(g.neighbors_batch([hub], direction)[1].tolist()), k))
    counts = Counter(tuple(sorted(row)) for row in split(*g.sample_neighbors([hub] * draws, k, direction, 1)))
    assert sorted(counts) == subsets
    expected = draws / len(subsets)
    assert all(abs(count - expected) < 4.5 * expected**0.5 for count in counts.values())


def test_parallel_edges_are_drawn_separately():
    with built([(0, 1), (0, 1), (0, 2)]) as g:
        counts = Counter(map(tuple, split(*g.sample_neighbors([0] * 9000, 2, seed=0))))
    assert counts == pytest.approx({(1, 1): 3000, (1, 2): 6000}, abs=200)


def test_a_sample_of_none(star):
    g, hub = star
    assert split(*g.sample_neighbors([hub, hub], 0)) == [[], []]


def test_the_seed_alone_decides_the_sample():
    with built(pastore.preferential_attachment(10_000, 6)) as g:
        vertices = np.random.default_rng(0).integers(10_000, size=15_000)

        def sample(seed, threads=1):
            with pastore.open(path_of(g), threads=threads) as opened:
                return opened.sample_neighbors(vertices, 3, "all", seed)[1].tolist()

        assert sample(5) == sample(5, threads=3) == sample(np.random.default_rng(5))
        assert sample(5) != sample(6)
        assert sample(None) != sample(None)


@pytest.mark.parametrize(("size", "k"), [(63, 2), (64, 2), (65, 63), (70, 17), (70, 18), (200, 5)])
def test_long_lists_are_sampled_uniformly(size, k):
    with built([(size, v) for v in range(size)], index="out") as g:
        drawn = g.sample_neighbors([size] * 25_000, k, seed=0)[1].reshape(-1, k)
    assert (np.diff(drawn) > 0).all()
    # The chance of the first and the last entry of a sample together shows more than that of each entry.
    ends = itertools.combinations(range(size), 2)
    chances = {(a, b): math.comb(b - a - 1, k - 2) / math.comb(size, k) for a, b in ends}
    assert_frequencies(map(tuple, drawn[:, [0, -1]].tolist()), chances)
    assert_frequencies(drawn.ravel().tolist(), dict.fromkeys(range(size), 1 / size))
