import itertools
from collections import Counter

import numpy as np
import pytest

from pastore import preferential_attachment
from pastore.inputs.objects import preferential
from tests.oracles import joined, model_probability


@pytest.mark.parametrize(("n", "m"), [(5, 1), (4, 2), (4, 3)])
def test_frequencies_match_the_model(n, m):
    draws = 12_000
    counts = Counter(
        tuple(tuple(sorted(row)) for row in targets.reshape(-1, m).tolist())
        for seed in range(draws)
        for _, targets in preferential_attachment(n, m, seed)
    )
    outcomes = itertools.product(*(itertools.combinations_with_replacement(range(v), m) for v in range(1, n)))
    chances = {choices: model_probability(choices) for choices in outcomes}
    assert sum(chances.values()) == 1
    assert counts.keys() <= chances.keys()
    chi_square = sum((counts[choices] - draws * p) ** 2 / (draws * p) for choices, p in chances.items())
    freedom = len(chances) - 1
    assert chi_square < freedom + 4 * (2 * freedom) ** 0.5


def test_each_vertex_has_m_edges_to_earlier_ones_and_degrees_follow_the_power_law():
    n, m = 100_000, 3
    sources, targets = joined(preferential_attachment(n, m))
    assert np.array_equal(sources, np.repeat(np.arange(1, n), m))
    assert ((targets >= 0) & (targets < sources)).all()
    shares = np.bincount(m + np.bincount(targets, minlength=n)) / n
    for degree in range(m, 12):
        limit = 2 * m * (m + 1) / (degree * (degree + 1) * (degree + 2))
        assert shares[degree] == pytest.approx(limit, abs=0.004)


def test_the_seed_alone_decides_the_graph(monkeypatch):
    source = preferential_attachment(500, 3, seed=1)
    edges = np.array(joined(source))
    monkeypatch.setattr(preferential, "BATCH_EDGES", 7)
    assert np.array_equal(joined(source), edges)
    assert np.array_equal(joined(preferential_attachment(100, 3, seed=1)), edges[:, : 99 * 3])
    for seed in (0, -1, 1 << 63):
        assert not np.array_equal(joined(preferential_attachment(500, 3, seed)), edges)


@pytest.mark.parametrize(("n", "m"), [(0, 1), (5, 0), (-1, 2), (1 << 47, 2)])
def test_impossible_sizes(n, m):
    with pytest.raises(ValueError, match=r"the model needs|more than a store can hold"):
        preferential_attachment(n, m)
