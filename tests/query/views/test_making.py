"""Making views: selections, composition, errors and pickles."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import pastore
from pastore import VertexNotFoundError, prefix
from tests.oracles import NaiveGraph, check_view, edge_list
from tests.stores import built

COUNT = 12
RANDOM = np.random.default_rng(5)
SOURCES = np.r_[np.arange(COUNT), RANDOM.integers(COUNT, size=60)]
TARGETS = RANDOM.integers(COUNT, size=len(SOURCES))
LAST = chr(0x10FFFF)
LABELS = {
    "range": list(range(-3, COUNT - 3)),
    "gaps": [-(2**63), -5, 0, 1, 7, 8, 30, 31, 500, 2**53, 2**53 + 1, 2**63 - 1],
    "strings": ["a", "a/1", "a/2", "a0", "b", f"b{LAST}", f"b{LAST}x", "c", "é", "\ud7ff", "\ue000", LAST],
}


def source_of(labels):
    names = np.array(labels, object if isinstance(labels[0], str) else np.int64)
    return names[SOURCES], names[TARGETS]


def options_for(labels):
    return {
        "edge_properties": {"row": np.arange(len(SOURCES)), "is_up": SOURCES < TARGETS},
        "vertex_properties": {
            "id": labels,
            "rank": np.arange(COUNT),
            "middle": np.isin(range(COUNT), range(2, 9)),
        },
    }


@pytest.fixture(scope="module")
def graphs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("views")
    found = {
        name: pastore.build(source_of(labels), folder / name, **options_for(labels))
        for name, labels in LABELS.items()
    }
    labels = LABELS["gaps"]
    found["undirected"] = pastore.build(
        source_of(labels), folder / "u", directed=False, **options_for(labels)
    )
    yield found
    for g in found.values():
        g.close()


def naive_of(g):
    return NaiveGraph(list(g), edge_list(g), g.directed)


def induced(naive, vertices):
    edges = [(u, v) for u, v in naive.edges if u in vertices and v in vertices]
    return NaiveGraph(sorted(vertices), edges, naive.directed)


@pytest.mark.parametrize("name", LABELS)
def test_each_kind_of_selection_gives_the_same_view(graphs, name):
    g = graphs[name]
    labels = LABELS[name]
    chosen = labels[2:9]
    rank = g.vertex_properties["rank"]
    selections = [
        chosen[::-1] + chosen,
        set(chosen),
        g.vertices()[2:9],
        slice(labels[2], labels[9]),
        (rank >= 2) & (rank < 9),
        (rank[:] >= 2) & (rank[:] < 9),
        np.ma.MaskedArray(rank[:] >= 2, rank[:] >= 9),
        pa.array([True if v in chosen else None for v in labels]),
        pd.Series([v in chosen for v in labels]),
        pd.Series([True if v in chosen else None for v in labels], dtype="boolean"),
        g.vertex_properties["middle"],
    ]
    edges = edge_list(g)
    for selection in selections:
        assert list(g.subgraph(selection)) == chosen
        assert edge_list(g.filter(sources=selection)) == [edge for edge in edges if edge[0] in chosen]
        assert edge_list(g.filter(targets=selection)) == [edge for edge in edges if edge[1] in chosen]
    assert list(g.subgraph(iter(chosen))) == chosen
    assert list(g.subgraph(labels[1])) == [labels[1]]
    for vertices in (chosen, labels[::2], []):
        check_view(g.subgraph(vertices), induced(naive_of(g), vertices))


@pytest.mark.parametrize("name", LABELS)
def test_the_bounds_of_a_slice_need_not_be_labels(graphs, name):
    labels = LABELS[name]
    strange = (
        ["", "a/", "bz", "\ud800", LAST * 2] if name == "strings" else [-(2**70), 2, 7.5, 2.0**53, np.inf]
    )
    bounds = [None, labels[0], labels[5], labels[-1], *strange]
    for g in (graphs[name], graphs[name].subgraph(labels[1::2])):
        for low in bounds:
            for high in bounds:
                expected = [v for v in g if (low is None or low <= v) and (high is None or v < high)]
                assert list(g.subgraph(slice(low, high))) == expected


@pytest.mark.parametrize("text", ["", "a", "a/", "b", f"b{LAST}", "d", "\ud7ff", LAST])
def test_a_prefix(graphs, text):
    assert list(graphs["strings"].subgraph(prefix(text))) == [
        v for v in LABELS["strings"] if v.startswith(text)
    ]


def test_a_property_of_booleans_is_a_condition(graphs):
    g = graphs["range"]
    assert edge_list(g.filter(g.edge_properties["is_up"])) == [(u, v) for u, v in edge_list(g) if u < v]


def test_views_compose(graphs):
    g = graphs["strings"]
    rank = g.vertex_properties["rank"]
    vertices = LABELS["strings"][2:]
    view = g.reverse().subgraph(rank >= 1).filter(sources=slice("a/2", "é")).subgraph(vertices)
    edges = [(v, u) for u, v in edge_list(g) if "a/2" <= v < "é" and u in vertices]
    check_view(view, NaiveGraph(vertices, edges, True))
    for step in (2, 3):
        view = view.filter(np.arange(len(edges)) % step > 0).reverse()
        edges = [(v, u) for place, (u, v) in enumerate(edges) if place % step]
        assert edge_list(view) == edges
    check_view(view, NaiveGraph(vertices, edges, True))
    check_view(view.by_index, NaiveGraph(vertices, edges, True).renamed(vertices))


def test_a_subgraph_keeps_the_names_of_a_graph_by_index(graphs):
    g = graphs["strings"]
    numbered = g.subgraph(LABELS["strings"][1::2]).by_index
    for vertices in ([0, 2, 3, 5], [2, 3], [4]):
        view = numbered.subgraph(vertices)
        check_view(view, induced(naive_of(numbered), vertices))
        assert list(view.by_index) == list(range(len(vertices)))
        assert view.vertex_properties["rank"][vertices].tolist() == [2 * v + 1 for v in vertices]
        assert list(view.subgraph(slice(3, None))) == [v for v in vertices if v >= 3]
        assert list(view.by_index.subgraph(len(vertices) - 1)) == [len(vertices) - 1]
    assert list(g.by_index.filter(sources=[1]).subgraph(slice(3, 6))) == [3, 4, 5]


def test_an_undirected_edge_needs_an_end_in_each_selection(graphs):
    g = graphs["undirected"]
    labels = LABELS["gaps"]
    left = labels[:5]
    right = labels[3:9]
    edges = [(u, v) for u, v in edge_list(g) if (u in left and v in right) or (v in left and u in right)]
    view = g.filter(sources=g.vertex_properties["rank"] < 5, targets=right)
    check_view(view, NaiveGraph(labels, edges, False))
    check_view(view.reverse().oriented.reverse(), NaiveGraph(labels, [(v, u) for u, v in edges], True))
    assert edge_list(g.filter(targets=left)) == [(u, v) for u, v in edge_list(g) if u in left or v in left]
    assert edge_list(g.oriented.filter(targets=left)) == [(u, v) for u, v in edge_list(g) if v in left]


def test_an_unlabelled_subgraph_keeps_its_numbers_and_its_kept_labels():
    names = LABELS["strings"]
    with built(source_of(names), labelled=False, keep=names[:3]) as g:
        first, second, third = g.index_of(names[:3]).tolist()
        vertices = [v for v in g if v != third and (v in (first, second) or v % 2)]
        view = g.subgraph(vertices)
        check_view(view, induced(naive_of(g), vertices))
        assert view.index_of(names[:2]).tolist() == [first, second]
        assert view.label_of(second) == names[1]
        assert view.by_index.index_of(names[1]) == vertices.index(second)
        assert view.by_index.label_of(vertices.index(second)) == names[1]
        with pytest.raises(VertexNotFoundError):
            view.index_of(names[2])
        with pytest.raises(VertexNotFoundError):
            view.label_of(third)


def test_changing_an_argument_leaves_the_view_alone(graphs):
    g = graphs["range"].by_index
    edges = np.arange(g.num_edges) < 5
    mask = np.arange(COUNT) % 2 == 0
    vertices = np.array([1, 4, 6])
    views = [g.filter(edges), g.subgraph(mask), g.subgraph(vertices)]
    edges[:] = mask[:] = True
    vertices[:] = 0
    assert edge_list(views[0]) == edge_list(g)[:5]
    assert [list(view) for view in views[1:]] == [[0, 2, 4, 6, 8, 10], [1, 4, 6]]


def test_a_long_stack_of_views_needs_no_recursion(graphs):
    view = g = graphs["range"]
    for _ in range(1200):
        view = view.subgraph(slice(None, 100)).reverse()
    assert edge_list(pickle.loads(pickle.dumps(view))) == edge_list(g)


WRONG = [
    (lambda g, _: g.filter(np.ones(3, bool)), ValueError, "72 edges, but the mask"),
    (lambda g, _: g.filter(sources=0).filter(np.ones(72, bool)), ValueError, "edges, but the mask"),
    (lambda g, _: g.subgraph(np.ones((COUNT, 1), bool)), ValueError, "12 vertices, but the mask"),
    (lambda g, _: g.filter([True] * 72), TypeError, "NumPy array of booleans, not list"),
    (lambda g, _: g.filter(np.arange(72)), TypeError, "not an array of int64"),
    (lambda g, _: g.filter(g.vertex_properties["middle"]), TypeError, "on edge properties"),
    (lambda g, _: g.filter(True), TypeError, "not bool"),
    (lambda g, _: g.subgraph([True] * COUNT), TypeError, "numpy.asarray"),
    (lambda g, _: g.filter(sources=True), TypeError, "selects no vertices"),
    (lambda g, _: g.subgraph(None), TypeError, "selects no vertices"),
    (lambda g, _: g.filter(g.vertex_properties["rank"] > 1), TypeError, "on edge properties"),
    (lambda g, _: g.subgraph(g.edge_properties["row"] > 1), TypeError, "on vertex properties"),
    (lambda g, other: g.filter(other.edge_properties["row"] > 1), ValueError, "another store"),
    (lambda g, _: g.filter(targets=[0, 2]), VertexNotFoundError, "2"),
    (lambda g, _: g.subgraph([0, 1]).subgraph(7), VertexNotFoundError, "7"),
    (lambda g, _: g.subgraph(slice(0, 9, 2)), ValueError, "no step"),
    (lambda g, _: g.subgraph(slice("a", None)), TypeError, "are integers"),
    (lambda g, _: g.subgraph(slice(np.nan)), ValueError, "NaN"),
    (lambda _, other: other.subgraph(slice(1, 5)), TypeError, "are strings"),
    (lambda g, _: g.subgraph(prefix("1")), TypeError, "are integers"),
    (lambda _, other: other.by_index.subgraph(prefix("a")), TypeError, "are integers"),
]


@pytest.mark.parametrize(("make", "error", "message"), WRONG)
def test_a_wrong_selection_is_refused_at_once(graphs, make, error, message):
    with pytest.raises(error, match=message):
        make(graphs["gaps"], graphs["strings"])


def every_kind_of_view(g):
    row = g.edge_properties["row"]
    some = g.subgraph(g.vertex_properties["rank"] != 4)
    return [
        g.filter(row < 40, sources=slice(0, 100)),
        some.filter(np.arange(some.num_edges) % 3 > 0).by_index,
        some.by_index.subgraph([1, 2, 5, 8, 9]),
        g.oriented.reverse(),
    ]


@pytest.mark.parametrize("name", ["gaps", "undirected"])
def test_views_pickle(graphs, name):
    for view in every_kind_of_view(graphs[name]):
        copy, column = pickle.loads(pickle.dumps((view, view.edge_properties["row"])))
        with copy:
            check_view(copy, naive_of(view))
            assert column[:].tolist() == view.edge_properties["row"][:].tolist()


def test_a_view_works_from_buffers_that_cannot_be_written(graphs):
    """Dask hands over a pickle's arrays in this way."""
    g = graphs["gaps"]
    for view in (*every_kind_of_view(g), g.filter(np.arange(g.num_edges) % 2 == 0)):
        buffers = []
        pickled = pickle.dumps(view, 5, buffer_callback=buffers.append)
        with pickle.loads(pickled, buffers=[bytes(buffer) for buffer in buffers]) as copy:
            check_view(copy, naive_of(view))


def test_threads_share_a_new_view(graphs):
    def answers(view):
        return view.degree().tolist(), view.num_edges, view.edge_properties["row"][:].tolist()

    g = graphs["gaps"]
    with ThreadPoolExecutor(4) as pool:
        for view, twin in zip(every_kind_of_view(g), every_kind_of_view(g)):
            assert list(pool.map(answers, [view] * 4)) == [answers(twin)] * 4


def test_closing_a_view_closes_the_store(graphs):
    g = pickle.loads(pickle.dumps(graphs["gaps"]))
    views = every_kind_of_view(g)
    unread = g.subgraph(g.vertex_properties["rank"] > 4)
    views[0].close()
    for view in (g, unread, *views):
        assert "closed" in repr(view)
        for call in (view.degree, view.reverse, view.filter, view.edges, lambda: view.subgraph([])):  # noqa: B023
            with pytest.raises(ValueError, match="closed"):
                call()
    with pytest.raises(ValueError, match="closed"):
        len(unread)
