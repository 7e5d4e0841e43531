import itertools
from collections import Counter

import numpy as np
import pytest

import pastore
from pastore.query.sampling import races
from tests.oracles import split
from tests.query.sampling.support import assert_frequencies
from tests.query.sampling.test_walks import EDGES, chances
from tests.stores import built, mapping_of, path_of

WEIGHTS = np.array([1, 4, 2, 3, 0, 9, 5, 1, 0.5, 2, 40, 1, 0])
COPIED = {"index_properties": ["w"]}
STORES = [
    ("out", {}),
    ("in", {"index": "in", **COPIED}),
    ("out", {"index": "out"}),
    ("all", {"index": "in", **COPIED}),
    ("all", {"index": "both", "labelled": False, "index_properties": ["row"]}),
    ("all", {"index": "both", "labelled": False, **COPIED}),
    ("in", {"directed": False, "labelled": False, "index": "in"}),
    ("out", {"directed": False, "index": "both", **COPIED}),
]


@pytest.fixture(scope="module", params=STORES, ids=str)
def weighted(request):
    """A graph, a direction, each vertex's name in EDGES, and the arcs as (owner, neighbour, row of EDGES)."""
    direction, options = request.param
    forwards = [(u, v, row) for row, (u, v) in enumerate(EDGES)]
    backwards = [(v, u, row) for u, v, row in forwards]
    arcs = {"out": forwards, "in": backwards}.get(options.get("directed", direction), forwards + backwards)
    with built(EDGES, edge_properties={"w": WEIGHTS, "row": np.arange(len(EDGES))}, **options) as g:
        yield g, direction, g.vertices() if g.labelled else mapping_of(g), arcs


def test_walks_come_as_often_as_they_should(weighted):
    g, direction, names, arcs = weighted
    for p, q in ((1, 1), (0.5, 3), (2, 0.25)):
        offsets, values = g.random_walks([names.tolist().index(0)] * 12_000, 4, p, q, "w", direction, seed=1)
        expected = chances([(u, v, WEIGHTS[row]) for u, v, row in arcs], 0, 4, p, q)
        assert_frequencies(map(tuple, split(offsets, names[values])), expected)


@pytest.mark.parametrize("k", [1, 2, 3, 9])
def test_samples_are_drawn_one_after_another(weighted, k, monkeypatch):
    monkeypatch.setattr(races, "STEP_NEIGHBOURS", 1001)
    g, direction, names, arcs = weighted
    own, expected = [(v, row) for u, v, row in arcs if u == 1 and WEIGHTS[row]], Counter()
    for order in itertools.permutations(own, min(k, len(own))):
        drawn = WEIGHTS[[row for _, row in order]]
        left = sum(WEIGHTS[row] for _, row in own) - (np.cumsum(drawn) - drawn)
        expected[tuple(sorted(order))] += np.prod(drawn / left)
    seeds = [names.tolist().index(1)] * 6000
    offsets, values, found = g.sample_neighbors(seeds, k, direction, 2, weight="w", properties=["row"])
    samples = zip(split(offsets, names[values]), split(offsets, found["row"]))
    assert_frequencies((tuple(sorted(zip(*sample))) for sample in samples), expected)
    sub = g.sample_subgraph(seeds, [k if k < 9 else -1], direction, 3, edge_ids=True, weight="w")
    rows = np.sort(g.edge_properties["row"][sub.edge_ids].reshape(len(seeds), -1))
    assert_frequencies(
        map(tuple, rows.tolist()), {tuple(sorted(r for _, r in key)): c for key, c in expected.items()}
    )


def test_the_pieces_in_which_a_list_is_read_change_no_draw(monkeypatch):
    with built([(0, v) for v in range(100)], edge_properties={"w": np.arange(100) % 7 + 1}) as g:
        whole = g.sample_neighbors([0] * 5, 10, seed=0, weight="w")[1]
        monkeypatch.setattr(races, "STEP_NEIGHBOURS", 13)
        assert np.array_equal(g.sample_neighbors([0] * 5, 10, seed=0, weight="w")[1], whole)


def test_weights_of_zero_are_a_dead_end():
    with built(
        [(0, 1), *((1, v) for v in range(20_000))], edge_properties={"w": np.arange(20_001) == 0}
    ) as g:
        assert g.random_walks([0], 5, weight="w")[1].tolist() == [0, 1]
        assert g.sample_neighbors([0, 1], 2, weight="w")[0].tolist() == [0, 1, 1]


def test_a_negative_zero_is_never_drawn():
    with built([(0, 1), (0, 2)], edge_properties={"w": -np.log([1, 0.5])}) as g:
        assert set(g.random_walks([0] * 50, 2, weight="w", seed=0)[1].tolist()) == {0, 2}
        assert g.sample_neighbors([0], 2, weight="w")[1].tolist() == [2]


@pytest.mark.parametrize("directed", [True, False])
def test_neither_threads_nor_an_index_change_a_draw(directed):
    random = np.random.default_rng(0)
    ends, starts = random.integers(2000, size=(2, 9000)) ** 3 // 2000**2, random.integers(2000, size=4200)
    ends = np.concatenate([ends, ends[::-1, :7000]], axis=1)

    def draws(path, threads):
        with pastore.open(path, threads=threads) as g:
            for direction in ("in", "all")[not directed :]:
                yield from g.sample_neighbors(starts, 3, direction, 3, weight="w", edge_ids=True)
                yield from g.random_walks(starts, 3, 0.5, 2, "w", direction, 3)

    with built(
        tuple(ends), directed=directed, num_vertices=2000, edge_properties={"w": random.random(16_000)}
    ) as g:
        expected = list(draws(path_of(g), 1))
        for options in ({"index": "in"}, {"index": "both", **COPIED}):
            pastore.update(path_of(g), **options).close()
            assert all(map(np.array_equal, draws(path_of(g), 3), expected))
