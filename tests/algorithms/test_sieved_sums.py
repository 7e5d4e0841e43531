"""PageRank on a view that an index's copies or ids decide, against a store of the kept rows."""

import numpy as np
import pytest

from pastore import algorithms
from tests.stores import built

VERTICES = 700
EDGES = 12_000


@pytest.mark.parametrize("directed", [True, False])
def test_pagerank_pulls_just_the_kept_entries(directed, monkeypatch):
    monkeypatch.setattr("pastore.algorithms._neighbour_sums._pull_by_reader", None)
    random = np.random.default_rng(0)
    # Some lists are empty, and some are longer than is tested at once. There are self-loops too.
    sources, targets = (VERTICES * random.random((2, EDGES)) ** [[2], [8]]).astype(np.int64)
    columns = {"copied": random.random(EDGES), "by_id": random.integers(0, 3, EDGES)}
    options = {"directed": directed, "vertices": np.arange(VERTICES + 50), "index": "both"}
    copies = {"index_properties": ["copied"], "index_ids": True}
    kept = (columns["copied"] < 0.6) & (columns["by_id"] != 1)
    with (
        built((sources, targets), edge_properties=columns, **copies, **options) as g,
        built((sources[kept], targets[kept]), **options) as stored,
    ):
        view = g.filter((g.edge_properties["copied"] < 0.6) & (g.edge_properties["by_id"] != 1))
        for found, expected in ((view, stored), (view.reverse(), stored.reverse())):
            ranks = [algorithms.pagerank(each, iterations=5) for each in (found, expected)]
            assert np.allclose(*ranks, rtol=1e-12, atol=0)
