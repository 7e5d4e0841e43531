"""The negatives of `LinkNeighborLoader`, and the order of its links' ends."""

import contextlib
import pickle
import tracemalloc

import numpy as np
import pytest
import torch
from scipy import sparse

import pastore
from tests.pyg.link_support import one_batch, positives_and_negatives
from tests.pyg.support import LinkNeighborLoader
from tests.query.sampling.support import assert_frequencies
from tests.stores import built

MODES = ["binary", "triplet"]
USERS, ITEMS = np.arange(120) % 40, np.arange(120) % 7
TWO_SIDED = {
    "left": ((USERS, ITEMS), {"bipartite": True}),
    "row": (sparse.coo_array((np.ones(120), (USERS, ITEMS))), {}),
    "buyer": ([(f"buyer:{user}", f"good:{item}") for user, item in zip(USERS, ITEMS)], {}),
}
"""Inputs, by the prefix of their sources."""


@pytest.fixture(scope="module")
def two_sided():
    with contextlib.ExitStack() as stack:
        yield {
            (first, directed): stack.enter_context(built(source, directed=directed, **options))
            for first, (source, options) in TWO_SIDED.items()
            for directed in (True, False)
        }


@pytest.fixture(scope="module")
def undirected():
    with built(tuple(np.random.default_rng(0).integers(300, size=(2, 2000))), directed=False) as g:
        yield g


def are_on(g, side, nodes):
    return np.char.startswith(g.vertices().astype(str), f"{side}:")[nodes]


def own_links(g):
    return np.stack(g.by_index.endpoints(np.arange(g.num_edges)))


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("first", TWO_SIDED)
def test_links_and_negatives_lead_from_the_first_side_to_the_second(two_sided, first, directed, mode):
    g = two_sided[first, directed]
    kept = np.arange(len(g)) % 3 > 0
    for graph, named in [(g, g), (g.subgraph(kept),) * 2, (g.by_index.subgraph(kept), g.subgraph(kept))]:
        batch = one_batch(graph, neg_sampling={"mode": mode, "amount": 20})
        links, negatives = positives_and_negatives(batch)
        for sources, targets in (links, negatives):
            assert are_on(named, first, sources).all() and not are_on(named, first, targets).any()
        assert set(negatives[1]) == set(np.flatnonzero(~are_on(named, first, slice(None))))


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("directed", [True, False])
def test_negatives_follow_links_that_lead_the_other_way(two_sided, directed, mode):
    g = two_sided["left", directed]
    given = own_links(g)
    given[:, ::3] = given[::-1, ::3].copy()
    links, negatives = positives_and_negatives(one_batch(g, given, neg_sampling=mode))
    assert np.array_equal(links, given)
    assert np.array_equal(are_on(g, "left", negatives), are_on(g, "left", given))
    if directed:
        for sources, targets in positives_and_negatives(one_batch(g.reverse(), neg_sampling=mode)):
            assert are_on(g, "right", sources).all() and are_on(g, "left", targets).all()


def test_prefixes_are_no_sides_if_an_edge_stays_within_one():
    with built([("de:a", "en:a"), ("en:a", "en:b")]) as g:
        _, negatives = positives_and_negatives(one_batch(g, [[0], [1]], neg_sampling_ratio=100))
    assert set(negatives[0]) == set(negatives[1]) == {0, 1, 2}


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("from_endpoints", [False, True])
def test_the_order_of_an_undirected_link_tells_nothing(undirected, from_endpoints, mode):
    stored = own_links(undirected)
    labels = torch.arange(2000) + 1 if mode == "binary" else None
    batch = one_batch(undirected, stored if from_endpoints else None, labels, neg_sampling=mode)
    links, negatives = positives_and_negatives(batch)
    assert np.array_equal(np.sort(links, axis=0), np.sort(stored, axis=0))
    # In the store's own order, the two shares would differ by a half, or for triplets by a third.
    assert abs(np.less(*links).mean() - np.less(*negatives).mean()) < 0.06
    if not from_endpoints:
        assert 0.45 < np.less(*links).mean() < 0.55
    if labels is not None:
        assert torch.equal(batch.edge_label[:2000], labels)


def test_the_users_own_negatives_run_as_links_from_the_store_do(undirected):
    given = np.hstack([own_links(undirected), np.random.default_rng(1).integers(300, size=(2, 2000))])
    before = given.copy()
    batch = one_batch(undirected, given, np.repeat([1, 0], 2000))
    links, negatives = positives_and_negatives(batch)
    assert abs(np.less(*links).mean() - np.less(*negatives).mean()) < 0.02
    assert np.array_equal(np.sort(np.hstack([links, negatives]), axis=0), np.sort(before, axis=0))
    assert np.array_equal(given, before)


@pytest.mark.parametrize("mode", [None, *MODES])
def test_links_in_an_order_of_the_users_keep_it(undirected, mode):
    given = np.random.default_rng(1).integers(300, size=(2, 100))
    links, _ = positives_and_negatives(one_batch(undirected, given, neg_sampling=mode))
    assert np.array_equal(links, given)


@pytest.mark.parametrize("mode", MODES)
def test_no_link_is_turned_against_the_weights(undirected, mode):
    is_item = np.arange(300) >= 150
    given = np.stack([np.arange(150), np.arange(150) + 150])
    weights = {"src_weight": ~is_item, "dst_weight": is_item}
    for sources, targets in positives_and_negatives(
        one_batch(undirected, given, neg_sampling={"mode": mode, **weights})
    ):
        assert is_item[targets].all() and not is_item[sources].any()


def test_weights_hold_within_each_side(two_sided):
    g = two_sided["left", True]
    users, items = (g.index_of([f"{side}:1", f"{side}:3"]).tolist() for side in ("left", "right"))
    of_sources, of_targets = np.zeros((2, len(g)))
    of_sources[users + items] = [1, 3, 5, 5]
    of_targets[users + items] = [1e308, 1e308, 4e-320, 1e-320]
    sampling = {"mode": "binary", "amount": 30, "src_weight": of_sources, "dst_weight": of_targets}
    _, (sources, targets) = positives_and_negatives(one_batch(g, neg_sampling=sampling))
    assert_frequencies(sources.tolist(), dict(zip(users, [0.25, 0.75])))
    assert_frequencies(targets.tolist(), dict(zip(items, [0.8, 0.2])))
    of_targets[items] = 0
    with pytest.raises(ValueError, match="no vertex is on its side and has a weight above 0"):
        one_batch(g, neg_sampling=sampling)


def test_weighted_negatives_beyond_16_million_vertices():
    with built([(0, 1)], num_vertices=2**24 + 1) as g:
        weight = torch.zeros(len(g))
        weight[-5:] = 1
        loader = LinkNeighborLoader(
            g, [], neg_sampling={"mode": "triplet", "amount": 99, "dst_weight": weight}
        )
        torch.manual_seed(0)
        (batch,) = loader
        assert set(positives_and_negatives(batch)[1][1]) == set(range(len(g) - 5, len(g)))
        tracemalloc.start()
        try:
            (batch,) = loader
            assert tracemalloc.get_traced_memory()[1] < len(g) // 8
        finally:
            tracemalloc.stop()


@pytest.mark.parametrize(
    "weight", [np.ones(3), np.zeros(300), np.arange(300) - 1, np.full(300, np.nan), [None] + [1] * 299]
)
def test_bad_weights_are_refused_at_once(undirected, weight):
    with pytest.raises(ValueError, match="dst_weight"):
        LinkNeighborLoader(undirected, [1], neg_sampling={"mode": "binary", "dst_weight": weight})


def test_a_loader_takes_other_weights_later_and_pickles(undirected):
    loader = LinkNeighborLoader(undirected, [1], [[0], [1]], neg_sampling="triplet")
    loader.neg_sampling.dst_weight = torch.eye(300)[7]
    for each in (loader, pickle.loads(pickle.dumps(loader))):
        (batch,) = each
        assert batch.n_id[batch.dst_neg_index].tolist() == [7]


def test_an_updated_store_keeps_its_sides(tmp_path):
    pastore.build((USERS, ITEMS), tmp_path / "g", bipartite=True, directed=False).close()
    with pastore.update(tmp_path / "g", add_edges=[(50, 9)]) as g:
        _, (sources, targets) = positives_and_negatives(one_batch(g, neg_sampling_ratio=5))
        assert are_on(g, "left", sources).all() and are_on(g, "right", targets).all()
        assert g.index_of("right:9") in targets


def test_negatives_stay_in_their_links_id_spaces(tmp_path):
    files = [tmp_path / "likes.csv", tmp_path / "knows.csv", tmp_path / "has.csv"]
    for file, spaces in zip(files, [("Person", "Post"), ("Person", "Person"), ("Post", "Tag")]):
        file.write_text(":START_ID({}),:END_ID({})\n1,2\n2,3\n".format(*spaces))
    with built(files) as g:
        links, negatives = positives_and_negatives(one_batch(g, neg_sampling_ratio=10))
        spaces = np.array([label.partition(":")[0] for label in g.vertices()])
    assert set(spaces) == {"Person", "Post", "Tag"}
    assert np.array_equal(spaces[negatives], np.tile(spaces[links], 10))
