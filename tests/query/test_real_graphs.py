import functools

import numpy as np
import pytest

import pastore
from tests.oracles import check_large, edge_keys, joined, read_snap
from tests.stores import PLANS, bits_per_edge, built, mapping_of

PA = pastore.preferential_attachment(1_000_001, 8)
snap_edges = functools.cache(read_snap)


@pytest.mark.parametrize("plan", PLANS)
@pytest.mark.parametrize(
    ("name", "directed", "limits"),
    [
        ("wiki-Vote.txt", True, {}),
        ("soc-Slashdot0902.txt.gz", True, {"balanced": 14.9, "size": 13.0}),
        ("facebook_combined.txt.gz", False, {}),
    ],
)
def test_labelled(data, name, directed, limits, plan):
    path = data / "graphs" / name
    with built(path, directed=directed, optimize=plan) as g:
        check_large(g, *snap_edges(path), directed)
        assert plan not in limits or bits_per_edge(g) <= limits[plan]


@pytest.mark.parametrize(
    ("name", "directed", "plan"),
    [
        *(("wiki-Vote.txt", True, plan) for plan in PLANS),
        ("ca-AstroPh.txt.gz", True, "balanced"),
        ("ca-AstroPh.txt.gz", False, "speed"),
        *(("facebook_combined.txt.gz", False, plan) for plan in PLANS),
    ],
)
def test_unlabelled(data, name, directed, plan):
    path = data / "graphs" / name
    with built(path, directed=directed, labelled=False, optimize=plan) as g:
        check_large(g, *snap_edges(path), directed)


@pytest.mark.parametrize(("plan", "limit"), [("balanced", 9.0), ("size", 8.2)])
def test_size_of_a_web_graph(data, plan, limit):
    with built(data / "graphs" / "cnr-2000.parquet", optimize=plan) as g:
        assert g.num_edges == 3_216_152
        assert bits_per_edge(g) <= limit


@pytest.fixture(scope="module")
def pa_edges():
    return joined(PA)


@pytest.fixture(scope="module")
def pa_entropy(pa_edges):
    """H0 in bits an edge."""
    counts = np.bincount(pa_edges[1])
    shares = counts[counts > 0] / counts.sum()
    return -(shares * np.log2(shares)).sum()


@pytest.mark.parametrize(("plan", "factor"), [("balanced", 1.05), ("size", 1)])
def test_size_of_preferential_attachment(pa_edges, pa_entropy, plan, factor):
    assert pa_entropy == pytest.approx(18.31, abs=0.01)
    with built(pa_edges, optimize=plan) as g:
        assert bits_per_edge(g) <= factor * pa_entropy
        assert g.info()["bits_per_edge"] == pytest.approx(bits_per_edge(g))
        assert g.info()["h0_bits_per_edge"] == pytest.approx(pa_entropy)
        assert np.array_equal(edge_keys(*joined(g.edges())), edge_keys(*pa_edges))


@pytest.mark.parametrize("shuffled", [False, True], ids=["directed", "undirected and shuffled"])
@pytest.mark.parametrize(("plan", "factor"), [("balanced", 1.09), ("size", 1.04)])
def test_unlabelled_size_of_preferential_attachment(pa_edges, pa_entropy, plan, factor, shuffled):
    (sources, targets), random = pa_edges, np.random.default_rng(0)
    if shuffled:
        names, order = random.permutation(1_000_001), random.permutation(len(sources))
        sources, targets, turned = names[sources[order]], names[targets[order]], order % 2 == 0
        edges = np.where(turned, targets, sources), np.where(turned, sources, targets)
    bound = pa_entropy * (1 - 1 / 8) + 2 / 8
    with built(edges if shuffled else pa_edges, labelled=False, directed=not shuffled, optimize=plan) as g:
        assert bits_per_edge(g) <= factor * bound
        assert g.info()["unlabelled_bound_bits_per_edge"] == pytest.approx(bound, abs=1e-4)
        if plan == "balanced" and shuffled:
            found = edge_keys(*mapping_of(g)[np.array(joined(g.edges()))], not shuffled)
            assert np.array_equal(found, edge_keys(sources, targets, not shuffled))
