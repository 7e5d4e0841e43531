import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pastore
from pastore.query.handle import queries_of, store_of
from tests.oracles import DIRECTIONS, edge_list, graphs, joined, split
from tests.query.test_against_oracle import LABELS, each_kind_of_store
from tests.stores import built, path_of


def check_ids(g):
    """Every way to an id, against the edges' places in the scan."""
    edges, vertices = edge_list(g), g.vertices().tolist()
    numbered = [edge for batch in g.edges(5, edge_ids=True) for edge in zip(*(a.tolist() for a in batch))]
    assert numbered == [(*edge, i) for i, edge in enumerate(edges)]
    assert list(zip(*(side.tolist() for side in g.endpoints(np.arange(len(edges))[::-1])))) == edges[::-1]
    assert [g.endpoints(i) for i in range(len(edges))[:4]] == edges[:4]
    least = {}
    for u, v, i in numbered[::-1]:
        least |= {(u, v): i} if g.directed else {(u, v): i, (v, u): i}
    expected = [[least.get((u, v), -1) for v in vertices] for u in vertices]
    assert g.edge_id(g.vertices()[:, None], g.vertices()).tolist() == expected
    assert [g.edge_id(vertices[0], v) for v in vertices] == expected[0]
    for direction in DIRECTIONS:
        offsets, values, ids = g.neighbors_batch(vertices, direction, edge_ids=True)
        assert split(offsets, values) == split(*g.neighbors_batch(vertices, direction))
        lists = [list(zip(*row)) for row in zip(split(offsets, values), split(offsets, ids))]
        for vertex, found in zip(vertices, lists):
            out = [(v, i) for u, v, i in numbered if u == vertex]
            into = [(u, i) for u, v, i in numbered if v == vertex]
            wanted = {"out": out, "in": into, "all": out + into}[direction if g.directed else "all"]
            if g.labelled:
                assert found == sorted(wanted, key=lambda entry: entry[0])
            assert sorted(found) == sorted(wanted)
        for k in (2, 100):
            offsets, values, ids = g.sample_neighbors(vertices, k, direction, 0, edge_ids=True)
            assert split(offsets, values) == split(*g.sample_neighbors(vertices, k, direction, 0))
            for *sample, whole in zip(split(offsets, values), split(offsets, ids), lists):
                # A sample is a subsequence of its list.
                remaining = iter(whole)
                assert all(entry in remaining for entry in zip(*sample))


@each_kind_of_store
@settings(max_examples=25)
@given(st.data(), st.sampled_from([None, "out", "in", "both"]), st.sampled_from(list(LABELS)))
def test_small_graphs(directed, labelled, data, index, labels):
    vertices, edges = data.draw(graphs(LABELS[labels]))
    with built(edges, vertices=vertices, directed=directed, labelled=labelled, index=index) as g:
        for view in (g, g.by_index, g.oriented):
            check_ids(view)


@each_kind_of_store
def test_thousands_of_trees_and_several_strips(directed, labelled):
    random = np.random.default_rng(2)
    ends = (60_000 * random.random((2, 40_000)) ** [[1], [4]]).astype(np.int64)
    with built(tuple(ends), num_vertices=60_000, directed=directed, labelled=labelled, optimize="size") as g:
        sources, targets = joined(g.edges())
        order = random.permutation(len(sources))
        assert np.array_equal(g.endpoints(order), [sources[order], targets[order]])
        _, firsts, groups = np.unique(sources << 20 | targets, return_index=True, return_inverse=True)
        assert np.array_equal(g.edge_id(sources, targets), firsts[groups])
        slots = store_of(g).layout.slots
        for start in [*random.integers(slots, size=20).tolist(), 0, 1, len(g), slots]:
            for u, v, ids in queries_of(g).edges(range(start, slots)[:99], 50, True):
                assert np.array_equal([u, v], [sources[ids], targets[ids]])
        with pastore.update(path_of(g), index="both") as indexed:
            for view in (g.oriented, indexed.oriented):
                for direction, owners, others in (("out", sources, targets), ("in", targets, sources)):
                    for offsets, values, ids in (
                        view.neighbors_batch(g.vertices(), direction, edge_ids=True),
                        view.sample_neighbors(g.vertices(), 1 << 20, direction, edge_ids=True),
                    ):
                        assert np.array_equal(np.sort(ids), np.arange(len(sources)))
                        assert np.array_equal(owners[ids], np.repeat(g.vertices(), np.diff(offsets)))
                        assert np.array_equal(others[ids], values)


def test_shapes_and_wrong_ids():
    with built([("a", "b"), ("b", "c")]) as g:
        assert g.edge_id("a", "nobody") == -1 and type(g.edge_id("a", "b")) is int
        assert [side.tolist() for side in g.endpoints([[1], [0]])] == [[["b"], ["a"]], [["c"], ["b"]]]
        assert [len(side) for side in g.endpoints([])] == [0, 0] and len(g.edge_id([], [])) == 0
        for wrong in (-1, 2, [0, 2], 1 << 70):
            with pytest.raises(IndexError):
                g.endpoints(wrong)
        with pytest.raises(TypeError, match="cannot be interpreted as an integer"):
            g.endpoints([0.5])
