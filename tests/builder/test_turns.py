"""Updates of one store wait for one another, in the order in which they came."""

import contextlib
import errno
import fcntl
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import pastore
from pastore.storage import turns
from tests.inputs.test_properties import rows_of
from tests.storage.support import names_in

HOLDER = """
import pathlib, sys
from pastore.storage.turns import turn
with turn(pathlib.Path(sys.argv[1])):
    print(flush=True)
    sys.stdin.read()
"""


@pytest.fixture
def path(tmp_path):
    pastore.build([(0, 1, 0), (0, 1, 1)], tmp_path / "g", edge_properties=True).close()
    return tmp_path / "g"


@pytest.fixture(params=["locks", "no locks"])
def any_file_system(request, monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.ENOLCK, "no locks here")

    if request.param == "no locks":
        monkeypatch.setattr(fcntl, "flock", refuse)
    return request.param


def await_tickets(path, count):
    deadline = time.monotonic() + 120
    while sum(each.stat().st_size > 0 for each in path.parent.glob(".*/turn-*")) < count:
        assert time.monotonic() < deadline, "an update has taken no ticket"
        time.sleep(0.005)


def queued(path, *changes):
    """The outcomes of updates that all wait before the first starts."""
    with ThreadPoolExecutor(len(changes)) as pool, turns.turn(path):
        futures = []
        for each in changes:
            futures.append(pool.submit(lambda each=each: pastore.update(path, **each).close()))
            await_tickets(path, len(futures) + 1)
        assert not any(future.done() for future in futures)
    return [future.exception() for future in futures]


def stored_rows(path):
    with pastore.open(path) as g:
        return rows_of(g)


@contextlib.contextmanager
def holder(path):
    """Another process, which has the turn."""
    command = [sys.executable, "-c", HOLDER, str(path)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert process.stdout.readline()
        yield process


def test_updates_go_in_the_order_of_their_coming(path, any_file_system):
    # An iterator cannot be read twice, so none of these may be overtaken.
    changes = [{"add_edges": iter([(0, 1, weight)])} for weight in range(2, 7)]
    assert queued(path, *changes) == [None] * 5
    with pastore.open(path) as g:
        assert g.edge_properties["weight"][:].tolist() == list(range(7))
    assert names_in(path.parent) == ["g"]


def test_ids_and_arrays_outlast_an_update_that_leaves_the_edges_alone(path):
    changes = [{"index": "in"}, {"edge_properties": {"a": [7, 8]}}, {"remove_edge_ids": [0]}]
    assert queued(path, *changes) == [None] * 3
    assert stored_rows(path) == [(0, 1, 1, 8)]


@pytest.mark.parametrize("late", [{"remove_edge_ids": [0]}, {"edge_properties": {"a": [7, 8]}}])
def test_ids_and_arrays_do_not_outlast_their_edges(path, late):
    first, second = queued(path, {"remove_edge_ids": [0], "add_edges": [(0, 1, 2)]}, late)
    assert first is None
    assert isinstance(second, OSError) and "this change was not made" in str(second)
    assert stored_rows(path) == [(0, 1, 1), (0, 1, 2)]


def test_a_killed_process_gives_up_its_turn(path, any_file_system, monkeypatch):
    has_locks = any_file_system == "locks"
    with ThreadPoolExecutor(1) as pool, holder(path) as process:
        monkeypatch.setattr(turns, "_TOUCH_SECONDS", 0.02)
        monkeypatch.setattr(turns, "_LAPSE_SECONDS", 600)
        waiting = pool.submit(lambda: pastore.update(path, remove_edge_ids=[0]).close())
        await_tickets(path, 2)
        assert not waiting.done()
        process.kill()
        if not has_locks:
            monkeypatch.setattr(turns, "_LAPSE_SECONDS", 0.1)
        waiting.result(120)
    assert stored_rows(path) == [(0, 1, 1)]


def test_ctrl_c_ends_the_wait(path):
    def interrupt():
        await_tickets(path, 2)
        os.kill(os.getpid(), signal.SIGINT)

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with holder(path):
            threading.Thread(target=interrupt).start()
            with pytest.raises(KeyboardInterrupt):
                pastore.update(path, index="in")
    finally:
        signal.signal(signal.SIGINT, handler)
    assert names_in(path.parent) == ["g"]


def test_neither_another_store_nor_an_idle_update_waits(path, tmp_path):
    pastore.build([(0, 1)], tmp_path / "other").close()
    with holder(path), pastore.update(tmp_path / "other", index="in") as other, pastore.update(path) as same:
        assert (other.info()["index"], same.num_edges) == ("in", 2)


def test_an_update_does_not_wait_for_its_own_caller(path):
    def edges():
        pastore.update(path, index="in").close()
        yield (1, 1, 1)

    with pytest.raises(OSError, match="this change was not made"):
        pastore.update(path, add_edges=edges())
