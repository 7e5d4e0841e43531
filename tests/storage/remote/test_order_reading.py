"""Reading an order from a server: in few round trips, and while its pages are evicted."""

import numpy as np
import pytest

import pastore
from pastore.edges.protocol import OUT
from pastore.query.handle import store_of
from pastore.succinct.encoding import offsets_of
from tests.storage.remote.eviction import evict_at_every_miss
from tests.stores import contents
from tools.web_server import WebServer

HUB_EDGES = 60_000
VERTICES = 4000


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Two stores with a hub at vertex 0, each named for its key."""
    folder = tmp_path_factory.mktemp("orders")
    rng = np.random.default_rng(0)
    sources = np.append(np.zeros(HUB_EDGES, np.int64), rng.integers(1, VERTICES, 30_000))
    edges = (sources, rng.integers(0, VERTICES, len(sources)))
    times = np.ma.MaskedArray(rng.random(len(sources)), rng.random(len(sources)) < 0.1)
    notes = np.array([f"note {time:.6f}" for time in times.data], object)
    for name, values in (("time", times), ("note", notes)):
        options = {"edge_properties": {name: values}, "index": "out", "index_order": [name]}
        pastore.build(edges, folder / name, num_vertices=VERTICES, **options).close()
    return folder


def positions_between(graph, vertices, low, high):
    order = store_of(graph).orders[OUT]
    lists = order.locate(vertices)
    starts, stops = order.keys[0].narrow(lists.rows, lists.rows + lists.degrees, low, high)
    return order.positions(lists, starts, offsets_of(stops - starts))


@pytest.mark.parametrize(("vertices", "most"), [([0], 7), (range(1, VERTICES, 9), 4)], ids=["hub", "many"])
def test_a_search_takes_few_round_trips(folder, round_trips, vertices, most):
    vertices = np.array(vertices)
    with WebServer(folder) as server, pastore.open(f"{server.url}/time") as graph:
        round_trips.clear()
        found = positions_between(graph, vertices, 0.3, 0.32)
        assert len(round_trips) <= most
    with pastore.open(folder / "time") as local:
        assert len(found) and np.array_equal(found, positions_between(local, vertices, 0.3, 0.32))


@pytest.mark.parametrize(("name", "low", "high"), [("time", 0.3, 0.6), ("note", "note 0.3", "note 0.6")])
def test_no_search_reads_a_page_after_its_next_miss(folder, monkeypatch, name, low, high):
    """Here every miss evicts all other pages, so a kernel that kept a pointer to one would read zeros."""
    misses = evict_at_every_miss(monkeypatch, contents(folder / name))
    vertices = np.arange(0, VERTICES, 97)
    with WebServer(folder) as server, pastore.open(f"{server.url}/{name}", threads=1) as graph:
        found = positions_between(graph, vertices, low, high)
    with pastore.open(folder / name) as local:
        assert len(found) and np.array_equal(found, positions_between(local, vertices, low, high))
    assert len(misses) > len(set(misses)), "no page was evicted and missed again"
