"""Answers to one request, joined across stores."""

import contextlib

import numpy as np
import pyarrow as pa
import pytest

from pastore.edges.protocol import OUT
from pastore.query.adjacency import Adjacency
from pastore.query.handle import store_of
from pastore.query.request import ListRequest
from pastore.query.sources import StoreSource, join
from tests.stores import built

VERTICES = 30
OPTIONS = [{}, {"index": "out", "index_properties": True}, {"index": "out", "labelled": False}]


@pytest.fixture(scope="module")
def graphs():
    """Each has another kind of table. Only the second has nulls, and only the last has weights above 0."""
    random = np.random.default_rng(0)
    with contextlib.ExitStack() as stack:
        graphs = []
        for number, options in enumerate(OPTIONS):
            sources, targets, counts = random.integers(VERTICES, size=(3, 200))
            table = pa.table(
                {
                    "source": sources,
                    "target": targets,
                    "count": pa.array(counts, mask=(counts < 5) & (number == 1)),
                    "weight": (counts + 1.0) * (number == 2),
                }
            )
            store = built(table, num_vertices=VERTICES, edge_properties=True, **options)
            graphs.append(stack.enter_context(store))
        yield graphs


def joined_adjacency(graphs, request):
    answers = [StoreSource(store_of(g)).answer(request) for g in graphs]
    # Joining twice shows that a joined answer is one like any other.
    return Adjacency(store_of(graphs[0]), request, join([answers[0], join(answers[1:])]))


@pytest.mark.parametrize("edge_ids", [False, True])
def test_each_entry_has_the_values_of_its_own_store(graphs, edge_ids):
    vertices = np.array([7, 0, 7, 29])
    batch = joined_adjacency(graphs, ListRequest(OUT, edge_ids, ("count",))).lists(vertices)
    expected = [g.neighbors_batch([v], edge_ids=True, properties="count") for v in vertices for g in graphs]
    assert np.array_equal(np.diff(batch.offsets), sum(g.out_degree(vertices) for g in graphs))
    assert batch.neighbours.tolist() == [v for _, values, _, _ in expected for v in values]
    assert batch.columns["count"].tolist() == [v for *_, found in expected for v in found["count"].tolist()]
    assert np.ma.is_masked(batch.columns["count"])
    if edge_ids:
        assert batch.edge_ids.tolist() == [edge for _, _, ids, _ in expected for edge in ids]
    else:
        assert batch.edge_ids is None


def test_each_entry_is_drawn_by_the_weight_in_its_own_store(graphs):
    vertices = np.arange(VERTICES)
    batch = joined_adjacency(graphs, ListRequest(OUT, weight="weight")).samples(vertices, 1000, key=1)
    offsets, neighbours = graphs[2].neighbors_batch(vertices)
    assert np.array_equal(batch.offsets, offsets)
    assert np.array_equal(batch.neighbours, neighbours)
