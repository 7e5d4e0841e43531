"""An order's lists and positions, against a plain sort of each list."""

import itertools

import numpy as np
import pytest

import pastore
from pastore.edges.protocol import BOTH, IN, OUT
from pastore.query.handle import store_of
from pastore.succinct.encoding import offsets_of

DEGREES = [0, 1, 2, 3, 4, 5, 8, 9, 64, 65, 256, 257, 0, 1, 700, 33, 17]


@pytest.mark.parametrize(("num_vertices", "directed"), [(200, True), (201, False), (208, False)])
def test_positions_sort_each_list(tmp_path, num_vertices, directed):
    """The last group's vertices count from its start or from the order's end, by their place in it."""
    rng = np.random.default_rng(num_vertices)
    degrees = np.append(DEGREES, rng.integers(0, 7, num_vertices - len(DEGREES)))
    sources = np.repeat(rng.permutation(num_vertices), degrees)
    targets = rng.integers(0, num_vertices, len(sources))
    columns = {"kind": rng.integers(0, 3, len(sources)), "time": rng.integers(0, 40, len(sources))}
    options = {
        "num_vertices": num_vertices,
        "directed": directed,
        "index": "both",
        "edge_properties": columns,
    }
    with pastore.build((sources, targets), tmp_path / "g", index_order=["kind", "time"], **options) as graph:
        for direction, name in {OUT: "out", IN: "in"}.items() if directed else [(BOTH, "out")]:
            order = store_of(graph).orders[direction]
            vertices = np.append(np.arange(num_vertices), rng.integers(0, num_vertices, 50))
            bounds, _, values = graph.neighbors_batch(vertices, name, properties=True)
            ranked = 40 * values["kind"] + values["time"]
            sorts = [np.argsort(ranked[a:b], kind="stable") for a, b in itertools.pairwise(bounds)]
            lists = order.locate(vertices)
            assert np.array_equal(lists.degrees, np.diff(bounds))
            assert np.array_equal(lists.rows[:num_vertices], bounds[:num_vertices])
            assert np.array_equal(order.positions(lists, lists.rows, bounds), np.concatenate(sorts))

            ranks = [rng.integers(0, len(sort), rng.integers(4)) if len(sort) else sort for sort in sorts]
            rows = np.concatenate([first + own for first, own in zip(lists.rows, ranks)])
            found = order.positions_at(lists, rows, offsets_of(np.array([len(own) for own in ranks])))
            assert np.array_equal(found, np.concatenate([sort[own] for sort, own in zip(sorts, ranks)]))

            kind, time = order.keys
            starts, stops = time.narrow(*kind.narrow(lists.rows, lists.rows + lists.degrees, 1, 1), 5, 30)
            kept = [
                sort[(ranked[a + sort] >= 45) & (ranked[a + sort] <= 70)] for a, sort in zip(bounds, sorts)
            ]
            found = order.positions(lists, starts, offsets_of(stops - starts))
            assert np.array_equal(found, np.concatenate(kept))


@pytest.mark.parametrize("edges", [0, 20], ids=["no edges", "one entry each"])
def test_an_order_may_have_no_positions(tmp_path, edges):
    ends = np.arange(edges)
    options = {"num_vertices": 20, "index": "out", "edge_properties": {"time": np.full(edges, 5)}}
    with pastore.build((ends, ends), tmp_path / "g", index_order=["time"], **options) as graph:
        order = store_of(graph).orders[OUT]
        lists = order.locate(np.arange(20))
        starts, stops = order.keys[0].narrow(lists.rows, lists.rows + lists.degrees, 5, None)
        assert order.positions(lists, starts, offsets_of(stops - starts)).tolist() == [0] * edges
    assert pastore.verify(tmp_path / "g", deep=True).problems == []
