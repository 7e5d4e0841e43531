import itertools
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pastore
from pastore.query.sampling import numbering
from tests.algorithms.support import INDEXES, opened
from tests.interop.support import cases
from tests.query.sampling.support import assert_frequencies
from tests.stores import built, path_of


def edges_at(graph, vertex, direction):
    """Each as it points. An undirected edge points inwards if that was asked for, and else outwards."""
    pairs = list(graph.edges())
    if not graph.is_directed():
        pairs += [(v, u) for u, v in pairs]
    outwards, inwards = [(u, v) for u, v in pairs if u == vertex], [(u, v) for u, v in pairs if v == vertex]
    return Counter(
        {"out": outwards, "in": inwards, "all": outwards + inwards * graph.is_directed()}[direction]
    )


@given(
    cases(),
    INDEXES,
    st.sampled_from(["out", "in", "all"]),
    st.lists(st.integers(-1, 3), max_size=3),
    st.data(),
)
def test_each_hop_samples_the_vertices_that_the_last_one_added(case, index, direction, fanouts, data):
    with opened(case, index, 1) as (g, expected):
        seeds = data.draw(st.lists(st.sampled_from(list(expected)), max_size=4))
        sub = g.sample_subgraph(seeds, fanouts, direction, 1, edge_ids=True)
        plain = g.sample_subgraph(seeds, fanouts, direction, 1)
        stored = list(zip(*(ends.tolist() for ends in g.endpoints(sub.edge_ids))))
    vertices = sub.vertices.tolist()
    edges = [(vertices[u], vertices[v]) for u, v in zip(sub.sources, sub.targets)]
    assert (plain.edge_ids, plain.vertices.tolist(), plain.sources.tolist()) == (
        None,
        vertices,
        sub.sources.tolist(),
    )
    assert edges == stored if g.directed else list(map(set, edges)) == list(map(set, stored))
    assert (sum(sub.vertex_counts), sum(sub.edge_counts)) == (len(vertices), len(edges))
    known, frontier, remaining = list(seeds), seeds, iter(edges)
    for hop, most in enumerate(fanouts):
        before, taken = len(known), 0
        for vertex in frontier:
            allowed = edges_at(expected, vertex, direction)
            own = list(
                itertools.islice(remaining, allowed.total() if most < 0 else min(most, allowed.total()))
            )
            assert Counter(own) <= allowed
            known += [end for end in dict.fromkeys(itertools.chain(*own)) if end not in known]
            taken += len(own)
        frontier = known[before:]
        assert (sub.vertex_counts[hop + 1], sub.edge_counts[hop]) == (len(frontier), taken)
    assert (vertices, list(remaining)) == (known, [])


def test_hops_draw_independently():
    edges = [(u, v) for v in range(4) for u in range(3 * v + 1, 3 * v + 4)]
    with built(edges, index="in") as g:
        drawn = [g.sample_subgraph([0], [1, 1], seed=seed).vertices[2] for seed in range(900)]
    assert_frequencies(drawn, dict.fromkeys(range(4, 13), 1 / 9))


@pytest.mark.parametrize("graph_size", [50, 10**6, 2**62])
def test_numbering_in_graphs_of_any_size(graph_size, monkeypatch):
    monkeypatch.setattr(numbering, "_STEP", 100)
    random = np.random.default_rng(0)
    # In the largest graph these differ only in bits for which a slot has no room.
    pool = np.arange(50) * (1 << 56 if graph_size > 10**6 else graph_size // 50)
    seeds, others = random.choice(pool, 10), random.choice(pool, 500)
    found = numbering.Numbering(seeds, graph_size)
    _, numbers = found.add(others.copy(), np.array([0, 500]), 0)
    vertices = [*seeds, *(v for v in dict.fromkeys(others) if v not in seeds)]
    assert (found.vertices.tolist(), numbers.tolist()) == (vertices, [vertices.index(v) for v in others])


@pytest.mark.parametrize("directed", [True, False])
def test_neither_threads_nor_an_index_change_a_draw(directed):
    ends = np.random.default_rng(0).integers(3000, size=(2, 20_000)) ** 3 // 3000**2
    # Most pairs are mutual, so that a directed store may hold them apart from the rest.
    ends = np.concatenate([ends, ends[::-1, :15_000]], axis=1)
    starts = np.random.default_rng(1).integers(3000, size=4500)

    def draws(path, threads):
        with pastore.open(path, threads=threads) as g:
            for direction in ("out", "in", "all"):
                sub = g.sample_subgraph(starts[:100], [4, 20], direction, 3, edge_ids=True)
                yield from (sub.vertices, sub.sources, sub.targets, sub.edge_ids)
                yield from g.sample_neighbors(starts, 3, direction, 3)
                yield from g.random_walks(starts, 9, direction=direction, seed=3)
                yield from g.random_walks(starts, 4, 0.3, 3, direction=direction, seed=3)

    with built(tuple(ends), directed=directed, num_vertices=3000, optimize="size") as g:
        expected = list(draws(path_of(g), 1))
        for index in ("in", "both")[not directed :]:
            pastore.update(path_of(g), index=index).close()
            assert all(map(np.array_equal, draws(path_of(g), 3), expected))


def test_arguments_are_checked():
    with built([(1, 2)]) as g:
        with pytest.raises(pastore.VertexNotFoundError):
            g.sample_subgraph([3], [1])
        for error, fanouts in ((ValueError, [-2]), (TypeError, 5), (TypeError, [1.5])):
            with pytest.raises(error, match="fanouts"):
                g.sample_subgraph([1], fanouts)
        assert g.sample_subgraph([2], [10**30]).vertices.tolist() == [2, 1]
    with pytest.raises(ValueError, match="closed"):
        g.sample_subgraph([1], [1])
