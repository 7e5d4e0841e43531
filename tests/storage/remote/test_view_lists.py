"""A view's lists, where the store is remote."""

import numpy as np
import pytest

import pastore
from pastore.query.handle import store_of
from pastore.storage.remote import pages
from tests.stores import built, path_of
from tools.web_server import WebServer

VERTICES = 3000


@pytest.fixture(
    scope="module", params=[{}, {"index": "both", "index_properties": True}], ids=["plain", "copies"]
)
def own_local(request):
    random = np.random.default_rng(0)
    sources = random.integers(VERTICES, size=30_000)
    targets = (VERTICES * random.random(len(sources)) ** 4).astype(np.int64)
    columns = {"w": random.random(len(sources))}
    with built((sources, targets), num_vertices=VERTICES, edge_properties=columns, **request.param) as g:
        yield g


def half_of(g):
    return g.filter(g.edge_properties["w"] < 0.5)


def answers(g):
    vertices = np.array([0, 2, 700, 2000])
    for view in (half_of(g), half_of(g).subgraph(slice(0, 2500)).reverse()):
        yield from view.neighbors_batch(vertices, "all")
        yield view.in_degree(vertices)
        yield from view.sample_neighbors(vertices, 3, direction="all", weight="w", seed=1)


def test_they_agree_while_pages_are_evicted(own_local, monkeypatch):
    monkeypatch.setattr(pages, "LEAST_PAGES", 16)
    monkeypatch.setattr(pages, "usable_memory", lambda: 0)
    with WebServer(path_of(own_local)) as server, pastore.open(server.url, threads=2) as g:
        for found, expected in zip(answers(g), answers(own_local), strict=True):
            assert np.array_equal(found, expected)
        assert store_of(g).pages._space.has_evicted


def test_a_batch_shares_its_round_trips(own_local, round_trips):
    vertices = np.arange(0, VERTICES, 10)
    with WebServer(path_of(own_local)) as server, pastore.open(server.url) as g:
        _, neighbours = half_of(g).neighbors_batch(vertices)
    assert np.array_equal(neighbours, half_of(own_local).neighbors_batch(vertices)[1])
    assert len(round_trips) < 25
