"""A view's edges in a remote store are found without fetching the rest."""

import numpy as np

import pastore
from pastore.query.conditions.terms import AllOf, EndIn
from pastore.query.conditions.vertex_sets import VertexSet
from pastore.query.handle import store_of
from pastore.query.views.cut import Cut
from pastore.query.views.scan import count_cut, scan_cut
from tests.stores import contents


def between(sources, targets):
    return Cut(AllOf((EndIn("source", VertexSet(sources)), EndIn("target", VertexSet(targets)))))


def test_a_count_fetches_a_small_part_of_the_store(server, stores, edges):
    sources, targets = edges
    with pastore.open(f"{server.url}/plain") as g:
        store = store_of(g)
        count = count_cut(store, between(range(20_000, 50_000), range(100, 9000)))
    assert count == np.sum((sources >= 20_000) & (sources < 50_000) & (targets >= 100) & (targets < 9000))
    fetched = sum(request.size for request in server.requests)
    assert fetched < sum(map(len, contents(stores / "plain").values())) / 2


def test_a_rectangle_is_listed_in_few_round_trips(server, edges, round_trips):
    sources, targets = edges
    with pastore.open(f"{server.url}/plain") as g:
        store = store_of(g)
        cut = between(range(5000, 60_000), range(3000, 3200))
        ((tails, heads, _),) = scan_cut(store, cut, range(store.layout.slots), 1 << 20, 1)
    kept = (sources >= 5000) & (targets >= 3000) & (targets < 3200)
    assert sorted(zip(tails, heads)) == sorted(zip(sources[kept], targets[kept]))
    assert len(round_trips) < 60
