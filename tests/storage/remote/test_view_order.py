"""What a view fetches of a hub's list, where the store has an order."""

import numpy as np
import pytest

import pastore
from pastore import algorithms
from tests.stores import built, path_of
from tools.web_server import WebServer

ENTRIES = 400_000
QUERIES = {
    "list": lambda view: view.in_neighbors(0),
    "degree": lambda view: view.in_degree([0, 1]),
    "batch": lambda view: view.neighbors_batch([0, 1], "in")[1],
    "sample": lambda view: view.sample_neighbors([0], 2, direction="in", seed=1)[1],
    "walk": lambda view: view.random_walks([0], 3, direction="in", seed=1)[1],
    "reversed subgraph": lambda view: view.subgraph(slice(0, 900)).reverse().out_neighbors(0),
    "neighbourhood": lambda view: view.neighborhood(0, 2, direction="in"),
    "search": lambda view: algorithms.bfs(view.reverse(), 0),
    "scan": lambda view: view.filter(targets=[0]).to_arrow()["source"],
}


@pytest.fixture(scope="module")
def hub():
    """A store with an order and copies, and one with only the copies. Their times take far the most room."""
    random = np.random.default_rng(0)
    ends = (random.integers(1, 1000, size=ENTRIES), np.zeros(ENTRIES, np.int64))
    columns = {"kind": random.integers(4, size=ENTRIES), "time": random.random(ENTRIES)}
    options = {"edge_properties": columns, "index": "in", "index_properties": True, "index_ids": True}
    with built(ends, **options, index_order=["kind", "time"]) as ordered, built(ends, **options) as plain:
        yield ordered, plain


def latest(g):
    return g.filter(g.edge_properties["kind"].isin([1, 3]) & (g.edge_properties["time"] > 0.99995))


@pytest.mark.parametrize("name", QUERIES)
def test_a_query_fetches_little_of_the_times(hub, name):
    ordered, plain = hub
    expected = QUERIES[name](latest(plain))
    with WebServer(path_of(ordered)) as server, pastore.open(server.url) as g:
        assert np.array_equal(QUERIES[name](latest(g)), expected)
        fetched = sum(request.size for request in server.requests if "property" in request.name)
    assert len(expected) > 1
    assert 0 < fetched < 8 * ENTRIES / 4
