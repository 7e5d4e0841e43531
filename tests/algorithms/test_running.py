"""What all algorithms share: threads, Ctrl-C, damage, and work that hubs do not inflate."""

import signal
import threading

import networkx as nx
import numpy as np
import pytest

import pastore
from pastore import algorithms
from pastore.algorithms import _shortest_path
from tests.algorithms.support import EACH
from tests.stores import built, path_of


@pytest.mark.parametrize("directed", [True, False])
def test_neither_threads_nor_an_index_change_an_answer(directed):
    ends = np.random.default_rng(0).integers(12_000, size=(2, 30_000)) ** 2 // 12_000
    with built(tuple(ends), directed=directed, num_vertices=12_000) as g:
        with pastore.open(path_of(g), threads=1) as plain:
            expected = [algorithm(plain) for algorithm in EACH]
        for index in ("none", "in", "both"):
            pastore.update(path_of(g), index=index).close()
            with pastore.open(path_of(g), threads=4) as threaded:
                for algorithm, answer in zip(EACH, expected):
                    np.testing.assert_allclose(algorithm(threaded), answer, rtol=1e-13)


@pytest.mark.parametrize("loops", [[], [0], [5, 149, 149]])
def test_ranks_from_lists_of_every_length(loops):
    """Lists are short and long, and end anywhere in a block. The first two overfill the kernel's buffer."""
    edges = [(u, v) for u in range(150) for v in range(u) if u + v < 150] + [(0, 1)] * 2500
    edges += [(v, v) for v in loops]
    with built(edges, directed=False, index="both") as g:
        expected = nx.MultiGraph(edges)
        ranks = nx.pagerank(expected, tol=1e-14, max_iter=1000)
        assert algorithms.pagerank(g, tol=1e-12) == pytest.approx([ranks[v] for v in g], rel=1e-8)


def test_the_hubs_of_a_double_wheel_take_no_quadratic_time():
    rim = np.arange(2, 300_002)
    sources, targets = (
        np.concatenate([rim * 0, rim * 0 + 1, rim]),
        np.concatenate([rim, rim, np.roll(rim, 1)]),
    )
    with built((sources, targets), directed=False, index="both") as g:
        found = algorithms.clustering(g)
    assert found[:2] == pytest.approx(2 / (len(rim) - 1))
    assert np.all(found[2:] == 4 / 6)


def test_a_search_from_both_ends_leaves_a_hub_unread(monkeypatch):
    sides, side = [], _shortest_path._Side
    monkeypatch.setattr(_shortest_path, "_Side", lambda *given: sides.append(side(*given)) or sides[-1])
    leaves = np.arange(3, 100_000)
    with built((np.append(leaves * 0, [leaves[-1], 1]), np.append(leaves, [1, 2]))) as g:
        assert algorithms.shortest_path(g, 0, 2).tolist() == [0, leaves[-1], 1, 2]
    assert len(sides) == 2
    assert sum(side.visited for side in sides) < 3000


@pytest.mark.parametrize("index", ["none", "both"])
def test_ctrl_c_ends_the_work(index):
    with built(pastore.preferential_attachment(20_000, 4), directed=False, index=index) as g:
        expected, before = algorithms.pagerank(g, iterations=1), set(threading.enumerate())
        timer = threading.Timer(0.1, signal.pthread_kill, (threading.get_ident(), signal.SIGINT))
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            algorithms.pagerank(g, iterations=10**12)
        for thread in set(threading.enumerate()) - before:
            thread.join(60)
            assert not thread.is_alive()
        assert np.array_equal(algorithms.pagerank(g, iterations=1), expected)


def test_a_long_search_for_a_path_returns_to_python_where_ctrl_c_can_reach_it(monkeypatch):
    calls, meet = [], _shortest_path._meet
    monkeypatch.setattr(_shortest_path, "_meet", lambda *given: calls.append(given) or meet(*given))
    # Parallel edges are work that visits nothing, so the search never pauses for want of room.
    with built((np.repeat([0, 2], 100_000), np.repeat([1, 3], 100_000))) as g:
        assert algorithms.shortest_path(g, 0, 3) is None
    assert len(calls) > 5


def test_a_damaged_page_is_an_error_and_no_answer():
    with built([(0, 1), (1, 2), (2, 0)], directed=False, index="both") as g:
        path = path_of(g) / "index_both/lists/c/0"
        path.chmod(0o644)
        path.write_bytes(bytes([path.read_bytes()[0] ^ 1]) + path.read_bytes()[1:])
        samplers = [
            lambda g: g.sample_subgraph([0], [1]),
            lambda g: g.random_walks([0], 2),
            lambda g: g.random_walks([0], 2, p=2),
        ]
        for work in (*EACH, *samplers):
            with (
                pastore.open(path_of(g)) as damaged,
                pytest.raises(pastore.CorruptStoreError, match="index_both"),
            ):
                work(damaged)
