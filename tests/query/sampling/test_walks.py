import contextlib
import threading
import time
from collections import Counter

import numpy as np
import pytest

import pastore
from pastore.query.handle import store_of
from pastore.query.sampling import races, walks
from tests.oracles import split
from tests.query.sampling.support import assert_frequencies
from tests.stores import built, mapping_of, path_of

# It has parallel edges, a mutual pair, a self-loop, triangles and dead ends.
EDGES = [
    (0, 1),
    (0, 1),
    (0, 2),
    (1, 0),
    (1, 2),
    (1, 3),
    (2, 2),
    (2, 4),
    (3, 0),
    (3, 2),
    (5, 0),
    (1, 6),
    (5, 3),
]


def chances(arcs, start, length, p, q):
    """Of each whole walk, over (source, target, weight)."""
    found, pairs = Counter({(start,): 1.0}), {(u, v) for u, v, _ in arcs}
    for _ in range(length - 1):
        shorter, found = found, Counter()
        for walk, chance in shorter.items():
            steps = Counter()
            for u, v, weight in arcs:
                bias = (
                    1
                    if len(walk) == 1
                    else 1 / p
                    if v == walk[-2]
                    else 1
                    if (walk[-2], v) in pairs
                    else 1 / q
                )
                steps[v] += weight * bias * (u == walk[-1])
            for v, weight in (+steps).items():
                found[*walk, v] += chance * weight / steps.total()
            found[walk] += chance * (not steps.total())
    return found


@pytest.mark.parametrize(
    ("direction", "options"),
    [
        ("out", {}),
        ("in", {"index": "out"}),
        ("all", {"index": "both", "labelled": False}),
        ("in", {"directed": False, "labelled": False}),
        ("out", {"directed": False, "index": "both"}),
    ],
)
def test_walks_come_as_often_as_they_should(direction, options):
    forwards, backwards = [(u, v, 1) for u, v in EDGES], [(v, u, 1) for u, v in EDGES]
    arcs = {"out": forwards, "in": backwards}.get(options.get("directed", direction), forwards + backwards)
    with built(EDGES, **options) as g:
        labels = g.vertices() if g.labelled else mapping_of(g)
        start = labels.tolist().index(0)
        for p, q in ((1, 1), (0.5, 2), (4, 0.3), (1, 3), (0.02, 1), (1e-30, 1e30)):
            offsets, values = g.random_walks([start] * 12_000, 4, p, q, direction=direction, seed=1)
            assert_frequencies(map(tuple, split(offsets, labels[values])), chances(arcs, 0, 4, p, q))


def test_a_race_of_long_lists_in_pieces(monkeypatch):
    monkeypatch.setattr(races, "STEP_NEIGHBOURS", 1001)
    edges = [(0, 1), (0, 5), (0, 250), *((1, v) for v in range(2, 300))]
    with built(edges, index="out") as g:
        found = split(*g.random_walks([0] * 1500, 3, 1e9, 1000, seed=0))
    assert_frequencies(map(tuple, found), chances([(u, v, 1) for u, v in edges], 0, 3, 1e9, 1000))


def test_a_walk_goes_on_across_kernel_calls(monkeypatch):
    with built([(f"v{i}", f"v{j}") for i in range(30) for j in (i + 1, i + 2)]) as g:
        expected = split(*g.random_walks(g.vertices(), 12, seed=0))
        monkeypatch.setattr(walks, "_CALL_STEPS", 100)
        assert split(*g.random_walks(g.vertices(), 12, seed=0)) == expected
        assert [walk[0] for walk in expected] == list(g)
        assert all(g.has_edge(walk[:-1], walk[1:]).all() for walk in expected)
        assert all(len(walk) == 12 or walk[-1] in ("v30", "v31") for walk in expected)


@pytest.mark.parametrize("p", [1, 2])
def test_the_shortest_walks(p):
    with built([(1, 2)]) as g:
        assert [split(*g.random_walks([1, 2], length, p)) for length in range(4)] == [
            *([[], []], [[1], [2]]),
            *([[1, 2], [2]], [[1, 2], [2]]),
        ]
        assert split(*g.random_walks([], 5, p)) == []


@pytest.mark.parametrize("p", [1, 2])
def test_ctrl_c_ends_the_other_threads_too(p, monkeypatch):
    """The caller is interrupted in its first step, once another thread is walking."""
    caller, before, walking = threading.current_thread(), set(threading.enumerate()), threading.Event()
    calls = []

    def watching_residence():
        if threading.current_thread() is caller:
            assert walking.wait(60)
            raise KeyboardInterrupt
        walking.set()
        calls.append(time.sleep(0.01))
        return contextlib.nullcontext()

    monkeypatch.setattr(walks, "_CALL_STEPS", 512)
    monkeypatch.setattr(walks, "_BIASED_WALKERS", 512)
    with built([(0, 0)]) as built_graph, pastore.open(path_of(built_graph), threads=2) as g:
        monkeypatch.setattr(store_of(g).pages, "watching_residence", watching_residence)
        with pytest.raises(KeyboardInterrupt):
            g.random_walks([0] * 1024, 1000, p)
        assert set(threading.enumerate()) <= before and len(calls) < 999


def test_arguments_are_checked():
    with built([(1, 2)]) as g:
        with pytest.raises(pastore.VertexNotFoundError):
            g.random_walks([3], 2)
        with pytest.raises(ValueError, match="length"):
            g.random_walks([1], -1)
        for name in "pq":
            for value in (0, -1, np.nan, np.inf):
                with pytest.raises(ValueError, match=f"{name} must be positive"):
                    g.random_walks([1], 2, **{name: value})
