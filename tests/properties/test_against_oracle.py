import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pastore
from formats.golden.graphs import mostly_mutual
from tests.oracles import graphs, joined
from tests.properties.support import by_pair, cells, check_edge_columns, columns, spilling
from tests.query.test_against_oracle import LABELS, each_kind_of_store
from tests.query.test_edge_ids import check_ids
from tests.stores import PLANS, built, contents, description_of, mapping_of, path_of

indexes = st.sampled_from([None, "out", "in", "both"])


@each_kind_of_store
@settings(max_examples=15)
@given(st.data(), st.sampled_from(list(LABELS)), st.sampled_from(PLANS), indexes, st.booleans())
def test_columns_of_every_type(directed, labelled, data, labels, plan, index, spills):
    vertices, edges = data.draw(graphs(LABELS[labels]))
    of_edges, of_vertices = data.draw(columns(len(edges))), data.draw(columns(len(vertices)))
    options = {"directed": directed, "labelled": labelled, "optimize": plan, "index": index}
    options |= {
        "edge_properties": of_edges,
        "vertex_properties": of_vertices,
        "index_properties": bool(index),
    }
    with spilling() if spills else contextlib.nullcontext(), built(edges, vertices=vertices, **options) as g:
        check_edge_columns(g, edges, of_edges)
        ascending = g.vertices() if labelled else np.argsort(mapping_of(g))
        for name, array in of_vertices.items():
            assert cells(g.vertex_properties[name][ascending]) == cells(array)
            assert cells(g.by_index.vertex_properties[name][np.arange(len(g))]) == cells(
                g.vertex_properties[name][:]
            )


def merged(rule, values):
    present = [value for value in values if value is not None]
    if rule in ("first", "last"):
        return values[0 if rule == "first" else -1]
    return {"sum": sum, "min": min, "max": max}[rule](present) if present else None


@each_kind_of_store
@settings(max_examples=12)
@given(st.data(), graphs(st.integers(0, 3)), st.booleans())
def test_repeated_edges_are_combined(directed, labelled, data, graph, spills):
    edges, rules = graph[1], ["first", "last", "min", "max", "sum"]
    kinds = {
        "int": st.integers(-(1 << 57), 1 << 57),
        "float": st.floats(-1e9, 1e9),
        "text": st.text("abé", max_size=2),
    }
    lists = {
        name: [
            data.draw(kind),
            *data.draw(st.lists(st.none() | kind, min_size=len(edges) - 1, max_size=len(edges) - 1)),
        ]
        for name, kind in kinds.items()
    }
    combine = {name: data.draw(st.sampled_from(rules[: 4 + (name != "text")])) for name in kinds}
    options = {"directed": directed, "labelled": labelled, "dedupe": True, "combine": combine}
    with (
        spilling(200) if spills else contextlib.nullcontext(),
        built(edges, edge_properties=lists, **options) as g,
    ):
        stored = np.column_stack(joined(g.edges()))
        stored = (stored if labelled else mapping_of(g)[stored]).tolist()
        for name, values in lists.items():
            groups = by_pair(edges, values, directed)
            if (name, combine[name]) == ("float", "sum"):
                # Python's own sum is compensated from 3.12 on.
                present = {pair: [v for v in group if v is not None] for pair, group in groups.items()}
                groups = {pair: np.cumsum(group)[-1:].tolist() or [None] for pair, group in present.items()}
            expected = {pair: [merged(combine[name], group)] for pair, group in groups.items()}
            assert by_pair(stored, g.edge_properties[name][:].tolist(), directed) == expected


def large_columns(count):
    random = np.random.default_rng(3)
    words = np.array([f"word {i}" * (1 + i % 5) for i in range(70_000)], object)
    return {
        "weight": random.random(count, np.float32),
        "rating": np.ma.MaskedArray(random.integers(1, 6, count), np.arange(count) > count - 5),
        "code": random.integers(1 << 60, size=40)[random.integers(40, size=count)],
        "type": words[random.integers(9, size=count)],
        "note": words[random.permutation(count) % len(words)],
        "row": random.integers(99, size=(count, 3), dtype=np.uint8),
    }


@pytest.mark.parametrize("kind", [{}, {"directed": False, "labelled": False}], ids=["labelled", "unlabelled"])
def test_a_large_store_does_not_depend_on_memory_or_threads(kind):
    count = 150_000
    sources, targets = (20_000 * np.random.default_rng(1).random((2, count)) ** [[2], [6]]).astype(np.int64)
    given = large_columns(count) | {"input row": np.arange(count)}
    options = {"edge_properties": given, "index": "in", "index_properties": True, **kind}
    with built((sources, targets), threads=1, **options) as g:
        encodings = [column["encoding"] for column in g.info()["edge_properties"].values()]
        assert encodings == ["plain", "packed", "dictionary", "dictionary", "plain", "plain", "packed"]
        offsets, values, found = g.neighbors_batch(g.vertices(), "in", properties=True)
        rows, names = found["input row"], g.vertices() if g.labelled else mapping_of(g)
        owners, others = np.repeat(names, np.diff(offsets)), values if g.labelled else names[values]
        assert np.array_equal(np.bincount(rows), np.full(count, 2 - g.directed))
        assert np.array_equal(np.sort([owners, others], 0), np.sort([sources[rows], targets[rows]], 0))
        for name, array in given.items():
            assert found[name].tolist() == array[rows].tolist()
        with spilling(300_000), built((sources, targets), threads=2, **options) as again:
            assert contents(path_of(again)) == contents(path_of(g))
        assert pastore.verify(path_of(g), deep=True).ok


@pytest.mark.parametrize("labelled", [True, False])
def test_each_direction_of_a_mutual_pair_has_its_own_values(labelled):
    edges = mostly_mutual(1500, 8)
    given, options = {"row": np.arange(len(edges))}, {"index": "out", "index_properties": True}
    with built(edges, edge_properties=given, labelled=labelled, optimize="size", **options) as g:
        assert "mutual" in [structure["kind"] for structure in description_of(g)["structures"]]
        check_edge_columns(g, edges, given)


@each_kind_of_store
def test_no_edges(directed, labelled):
    given = {
        "w": np.empty(0, np.float32),
        "x": np.empty((0, 2)),
        "s": np.empty(0, object),
        "i": np.empty(0, np.int8),
    }
    options = {"directed": directed, "labelled": labelled, "index": "both", "index_properties": True}
    with built([], num_vertices=3, edge_properties=given, **options) as g:
        check_edge_columns(g, [], given)
        check_ids(g)
