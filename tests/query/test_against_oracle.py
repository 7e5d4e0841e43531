import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pastore.native.pointers import STACK_WORDS
from pastore.query.chunk import STEP_NEIGHBOURS
from tests.oracles import (
    DIRECTIONS,
    INT64_MAX,
    INT64_MIN,
    NaiveGraph,
    check_large,
    check_store,
    edge_list,
    graphs,
    int64s,
    split,
)
from tests.stores import PLANS, built, description_of, mapping_of

LABELS = {
    "dense": st.integers(-2, 9),
    "sparse": int64s,
    "strings": st.text("ab é,🙂\uffff", min_size=1, max_size=4),
}
each_kind_of_store = pytest.mark.parametrize(
    ("directed", "labelled"),
    [(True, True), (False, True), (True, False), (False, False)],
    ids=["directed", "undirected", "directed-unlabelled", "undirected-unlabelled"],
)


@each_kind_of_store
@pytest.mark.parametrize("labels", LABELS)
@settings(max_examples=20)
@given(st.data(), st.sampled_from(PLANS), st.booleans())
def test_small_graphs(directed, labelled, labels, data, plan, dedupe):
    vertices, edges = data.draw(graphs(LABELS[labels]))
    naive = NaiveGraph(vertices, edges, directed)
    if dedupe:
        naive.edges = list(naive.counts(edges))
    with built(
        edges, vertices=vertices, directed=directed, labelled=labelled, optimize=plan, dedupe=dedupe
    ) as g:
        assert g.labelled == labelled
        check_store(g, naive)


@each_kind_of_store
@pytest.mark.parametrize("plan", PLANS)
@pytest.mark.parametrize(
    ("count", "edges"),
    [(0, []), (1, []), (1, [(0, 0)] * 3), (5, []), (2, [(0, 1)] * 130), (6, [(5, 4)])],
    ids=["empty", "one vertex", "only loops", "no edges", "only parallel edges", "one edge"],
)
def test_degenerate_graphs(directed, labelled, plan, count, edges):
    with built(edges, num_vertices=count, directed=directed, labelled=labelled, optimize=plan) as g:
        check_store(g, NaiveGraph(range(count), edges, directed))
        assert count not in g and not g.has_edge(0, count)


@each_kind_of_store
@pytest.mark.parametrize(
    "edges",
    [
        [(0, 400_000_000)],
        [(1, 2), (2, 3)],
        [(INT64_MIN, INT64_MAX)],
        [(INT64_MAX, INT64_MAX - 1)],
        [(INT64_MAX, INT64_MAX - 5)],
        [(INT64_MIN, INT64_MIN + 1)],
        [(INT64_MIN, INT64_MIN + 5)],
        [(1 << 32, (1 << 32) - 1), (0, 1 << 32), (1 << 33, 0)],
        [("a" * 65_536, "a"), ("a", "a" * 65_535)],
    ],
)
def test_the_vertices_are_the_labels_that_the_input_names(directed, labelled, edges):
    with built(edges, directed=directed, labelled=labelled) as g:
        check_store(g, NaiveGraph([], edges, directed))


@each_kind_of_store
def test_one_string_makes_every_label_a_string(directed, labelled):
    batches = [(np.array([10, -2]), np.array([9, 10])), (["x"], ["9"]), (np.array([1 << 40]), np.array([9]))]
    edges = [(str(u), str(v)) for batch in batches for u, v in zip(*batch)]
    with built(iter(batches), vertices=np.array([7]), directed=directed, labelled=labelled) as g:
        check_store(g, NaiveGraph(["7"], edges, directed))


@each_kind_of_store
@pytest.mark.parametrize("plan", PLANS)
def test_skewed_graphs_of_many_strips_and_levels(directed, labelled, plan):
    sources, targets = (20_000 * np.random.default_rng(1).random((2, 90_000)) ** [[1], [6]]).astype(np.int64)
    with built((sources, targets), directed=directed, labelled=labelled, optimize=plan) as g:
        assert len(description_of(g)["strips"]) > 1 or plan == "speed"
        check_large(g, sources, targets, directed)
        assert edge_list(g, 9973) == edge_list(g)


@each_kind_of_store
def test_a_hub_that_takes_several_steps_to_decode(directed, labelled):
    spokes = np.arange(1, STEP_NEIGHBOURS + 5000)
    sources = np.concatenate([spokes, np.zeros_like(spokes)[::2], [0]])
    targets = np.concatenate([np.zeros_like(spokes), spokes[::2], [0]])
    with built((sources, targets), directed=directed, labelled=labelled, threads=2) as g:
        names = g.vertices() if labelled else mapping_of(g)
        hub = int(names.argmin())
        whole, expected = g.neighbors(hub), np.sort([*sources[targets == 0], *targets[sources == 0]])
        assert np.array_equal(whole if labelled else np.sort(names[whole]), expected)
        assert np.array_equal(g.neighbor(hub, np.arange(0, len(whole), 999)), whole[::999])
        for direction in ("out", "in", "all"):
            lists = split(*g.neighbors_batch([hub, 7, hub], direction))
            assert lists == [
                getattr(g, DIRECTIONS[direction] + "neighbors")(v).tolist() for v in (hub, 7, hub)
            ]
        room = STACK_WORDS
        positions = [0, room - 1, room, STEP_NEIGHBOURS - 1, STEP_NEIGHBOURS, len(whole) - 1]
        assert [g.neighbor(hub, i) for i in positions] == whole[positions].tolist()


@each_kind_of_store
def test_lists_around_the_size_of_the_first_buffer(directed, labelled):
    room = STACK_WORDS
    sizes = [(size, 0) for size in (room - 1, room, room + 1, room + 2)]
    sizes += [(0, room), (0, room + 1), (room // 2, room // 2), (room, 1), (1, room), (room + 1, room + 1)]
    edges = [(hub, 10 + i) for hub, (out, _) in enumerate(sizes) for i in range(out)]
    edges += [(10 + 2 * i, hub) for hub, (_, into) in enumerate(sizes) for i in range(into)]
    with built(edges, directed=directed, labelled=labelled) as g:
        naive = NaiveGraph([], edges, directed)
        naive = naive if labelled else naive.renamed(mapping_of(g).tolist())
        hubs = g.vertices()[g.degree() > len(sizes) * 2].tolist()
        for direction, prefix in DIRECTIONS.items():
            neighbors, neighbor = getattr(g, f"{prefix}neighbors"), getattr(g, f"{prefix}neighbor")
            lists = [neighbors(hub).tolist() for hub in hubs]
            assert {room, room + 1} <= set(map(len, lists))
            for hub, found in zip(hubs, lists):
                assert (found if labelled else sorted(found)) == naive.neighbours(hub, direction)
                positions = [i for i in (0, room // 2, room - 1, room, room + 1) if i < len(found)]
                assert [neighbor(hub, i) for i in positions] == [found[i] for i in positions]


def test_a_batch_of_more_than_a_million_vertices():
    with built([(0, 5), (5, 9), (5, 0)], threads=2) as g:
        rows = np.random.default_rng(0).integers(3, size=(1 << 20) + 7)
        offsets, values = g.neighbors_batch(np.array([0, 5, 9])[rows], "in")
        assert np.array_equal(offsets, np.arange(len(rows) + 1))
        assert np.array_equal(values, np.array([5, 0, 5])[rows])


def test_more_than_2_to_the_32_vertices():
    top = 1 << 32
    edges = [(0, top + 9), (5, top), (top - 1, 0), (top, top), (top + 1, top - 1), (top + 9, top + 1)]
    naive = NaiveGraph([1, top + 2], edges, True)
    with built(edges, num_vertices=top + 10) as g:
        assert len(g) == top + 10
        assert sorted(edge_list(g)) == edges
        for direction in ("out", "in", "all"):
            expected = [naive.neighbours(v, direction) for v in naive.vertices]
            assert split(*g.neighbors_batch(naive.vertices, direction)) == expected
        assert g.has_edge([top, 0, top], [top, top, 0]).tolist() == [True, False, False]
