"""Short calls by labels that are strings or have gaps give what the general query would, or decline."""

import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pastore
from pastore.edges.protocol import BOTH, IN, OUT
from pastore.query.handle import short_calls_of
from tests.query.test_short_calls import SIZE, edges_from, outcome, with_general_twin
from tests.stores import built, path_of

NAMES = np.array([f"näme {number}" + "x" * 40 * (number % 5) for number in range(SIZE)], object)
NAMES[[0, 1, 2]] = ["", "7", "long" * 5000]
GAPS = 1000 * np.arange(SIZE) - 2000
ODD = [7, "7", -1, 1, 2**70, True, 7.0, None, "absent", "\ud800", b"7", np.str_("7"), np.int64(1000)]
STORES = {
    "strings": (NAMES, {}),
    "indexed strings": (NAMES, {"index": "both"}),
    "undirected strings": (NAMES, {"directed": False, "index": "both"}),
    "gaps": (GAPS, {}),
    "indexed gaps": (GAPS, {"index": "both"}),
}


def built_with(labels, **options):
    sources, targets = edges_from(0)
    return built((labels[sources], labels[targets]), **options)


@pytest.fixture(scope="module", params=STORES)
def graphs(request):
    labels, options = STORES[request.param]
    columns = {"number": np.arange(SIZE)}
    with built_with(labels, vertex_properties=columns, **options) as g, with_general_twin(g) as both:
        yield labels.tolist(), *both


FORMS = [
    list,
    tuple,
    lambda items: np.array(items, object),
    lambda items: np.array(items, object)[::-2],
    lambda items: np.array([items], object),
    lambda items: items * 40,
]


@settings(max_examples=40)
@given(data=st.data(), form=st.sampled_from(FORMS), k=st.sampled_from([0, 3, 300]))
def test_answers_are_the_general_ones(graphs, data, form, k):
    labels, g, general = graphs
    known = st.integers(0, 25).map(labels.__getitem__)
    keys = known | st.sampled_from(ODD)
    u = data.draw(keys)
    v = data.draw(keys)
    batch = form(data.draw(st.lists(known, max_size=6) | st.lists(keys, max_size=3)))
    queries = [
        lambda g: g.has_edge(u, v),
        lambda g: g.adjacent(u, v),
        lambda g: g.vertex_properties["number"][u],
        lambda g: g.vertex_properties["number"][batch],
    ]
    for prefix, side in (("out_", "out"), ("in_", "in"), ("", "all")):
        queries += [
            lambda g, prefix=prefix: getattr(g, f"{prefix}neighbors")(u),
            lambda g, prefix=prefix: getattr(g, f"{prefix}neighbor")(u, k),
            lambda g, prefix=prefix: getattr(g, f"{prefix}degree")(u),
            lambda g, prefix=prefix: getattr(g, f"{prefix}degree")(batch),
            lambda g, side=side: g.neighbors_batch(batch, side),
            lambda g, side=side: g.sample_neighbors(batch, k, side, seed=1),
        ]
    for query in queries:
        assert outcome(query, g) == outcome(query, general)


def test_common_arguments_are_not_declined(graphs):
    labels, g, _ = graphs
    short = short_calls_of(g)
    hub, vertex, other = labels[6], labels[100], labels[101]
    both = 2 * [hub]
    assert short.one_list[BOTH](vertex).tolist() == both
    assert short.one_list[IN](vertex).tolist() == ([hub] if g.directed else both)
    assert short.one_entry[OUT](vertex, 0) == hub
    assert short.degrees[BOTH](vertex) == 2
    assert short.few_lists[BOTH]([vertex, other], 5, 0)[1].tolist() == 2 * both
    assert short.one_test[False](vertex, hub) is True
    assert short.one_test[False](vertex, other) is False
    assert short.vertex_values["number"](vertex) == sorted(labels).index(vertex)


def test_a_list_longer_than_one_step_of_decoding():
    names = np.array([f"{number:040}" for number in range(SIZE)], object)
    with built((names[[0] * SIZE], names), index="out") as g:
        assert short_calls_of(g).one_list[OUT](names[0]).tolist() == names.tolist()


def test_a_long_label_that_repeats_is_held_once():
    name = "long" * 1000
    with built((["a"] * 1000, [name] * 1000)) as g:
        found = g.out_neighbors("a")
        assert found.tolist() == [name] * 1000
        assert len(set(map(id, found))) == 1


def test_no_reference_is_lost_or_kept():
    with built_with(NAMES, index="out") as g:
        vertex = NAMES[100]
        before = sys.getrefcount(vertex)
        found = g.out_neighbors(vertex)
        entry = g.out_neighbor(vertex, 0)
        _, batch = g.neighbors_batch([vertex])
        counts = [sys.getrefcount(found), sys.getrefcount(entry), sys.getrefcount(batch)]
        counts += [sys.getrefcount(found[0]), sys.getrefcount(batch[0]), sys.getrefcount(vertex) - before]
        assert counts == [2, 2, 2, 2, 2, 0]


@pytest.mark.parametrize("labels", [NAMES, GAPS], ids=["strings", "gaps"])
def test_closed_or_damaged_labels_give_the_usual_errors(labels):
    vertex = labels[100]
    queries = [
        lambda g: g.out_neighbors(vertex),
        lambda g: g.out_neighbor(vertex, 0),
        lambda g: g.out_degree(vertex),
        lambda g: g.neighbors_batch([vertex]),
    ]
    with built_with(labels, index="out") as g:
        path = path_of(g)
        for query in queries:
            query(g)
        g.close()
        for query in queries:
            with pytest.raises(ValueError, match="is closed"):
                query(g)
        for file in (path / "labels").rglob("*"):
            if file.is_file() and file.name != "zarr.json":
                file.write_bytes(bytes(byte ^ 1 for byte in file.read_bytes()))
        with pastore.open(path) as damaged:
            for query in queries:
                with pytest.raises(pastore.CorruptStoreError, match="checksum"):
                    query(damaged)
