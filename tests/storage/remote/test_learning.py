"""Samplers, algorithms and columns give the same answers from a server as from the disk."""

import numpy as np
import pytest

import pastore
from pastore import algorithms
from pastore.query.handle import store_of
from pastore.storage.remote import pages
from tests.oracles import joined
from tests.stores import built, path_of
from tools.web_server import WebServer

SIZE = 3000


def answers(g):
    seeds = np.arange(0, SIZE, 101)
    for weight in (None, "w"):
        sub = g.sample_subgraph(seeds, [3, 2], "all", 1, edge_ids=True, weight=weight)
        yield from (sub.vertices, sub.sources, sub.targets, g.edge_properties["w"][sub.edge_ids])
        yield from (column[sub.vertices] for column in g.vertex_properties.values())
        yield g.sample_neighbors(seeds, 3, "in", 1, properties=["w"], weight=weight)[2]["w"]
        for q in (1, 0.5):
            yield from g.random_walks(seeds, 4, q=q, weight=weight, seed=1)
        yield algorithms.distances(g, SIZE - 1, weight)
        yield algorithms.shortest_path(g, SIZE - 1, 0, weight)
        yield algorithms.pagerank(g, iterations=1, weight=weight)
    yield algorithms.connected_components(g)
    yield algorithms.connected_components(g, "strong")
    yield algorithms.core_numbers(g)
    yield g.neighborhood(SIZE - 1, 2)
    yield algorithms.label_propagation(g, 1)
    yield algorithms.clustering(g)


@pytest.mark.parametrize(
    "options",
    [{}, {"index": "both", "index_properties": ["w"], "directed": False}],
    ids=["plain", "indexed"],
)
def test_they_agree_while_pages_are_evicted(monkeypatch, options):
    monkeypatch.setattr(pages, "LEAST_PAGES", 8)
    monkeypatch.setattr(pages, "usable_memory", lambda: 0)
    edges, random = joined(pastore.preferential_attachment(SIZE, 3)), np.random.default_rng(0)
    columns = {
        "edge_properties": {"w": random.random(len(edges[0]))},
        "vertex_properties": {"x": random.random((SIZE, 5)), "name": np.arange(SIZE).astype(str)},
    }
    with (
        built(edges, **columns, **options) as local,
        WebServer(path_of(local)) as server,
        pastore.open(server.url, threads=2) as g,
    ):
        for found, expected in zip(answers(g), answers(local), strict=True):
            assert np.array_equal(found, expected)
        assert store_of(g).pages._space.has_evicted


@pytest.mark.parametrize(
    "work",
    [
        lambda g: algorithms.pagerank(g, iterations=1, weight="w"),
        lambda g: g.sample_neighbors(np.arange(0, 400, 2), 2, weight="w"),
    ],
    ids=["pagerank", "sample"],
)
def test_the_weights_of_many_lists_share_their_round_trips(round_trips, work):
    """The copy of the weights has 625 pages."""
    ends = np.tile(np.arange(400), 400), np.repeat(np.arange(400), 400)
    options = {"edge_properties": {"w": np.random.default_rng(0).random(160_000)}, "index_properties": ["w"]}
    with (
        built(ends, directed=False, index="both", **options) as local,
        WebServer(path_of(local)) as server,
        pastore.open(server.url, threads=1) as g,
    ):
        work(g)
    assert len(round_trips) < 50
