"""Builds that are killed or that race. They are forks of this process, so each starts with loaded kernels."""

import itertools
import os
import random
import shutil
import signal
import sys
import time
import traceback
import warnings
from pathlib import Path

import pastore
from pastore.storage import files
from tests.storage.support import NEW, OLD, edges_of, names_in, stored_edges


def fork(work):
    # The idle threads of BLAS and Arrow hold no lock that a build needs.
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        if child := os.fork():
            return child
    try:
        os._exit(work() or 0)
    except BaseException:
        traceback.print_exc()
        os._exit(1)


def wait(child):
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


def build(folder, edges, overwrite=True):
    mapping = folder / "labels.txt"
    with pastore.build(
        edges, folder / "g", labelled=False, mapping=mapping, overwrite=overwrite, threads=1
    ) as g:
        assert g.num_edges == len(edges)


def check_after_kill(folder, had_store):
    """Whole, old or new, and never beside the other's mapping."""
    store, mapping = folder / "g", folder / "labels.txt"
    if not store.exists():
        assert not had_store and not mapping.exists()
    elif mapping.exists():
        assert stored_edges(store, mapping) in ([OLD, NEW] if had_store else [NEW])
    elif len(stored_edges(store)) != len(NEW):
        (aside,) = folder.glob("labels.txt.old-*")
        assert stored_edges(store, aside) == OLD
    for aside in folder.glob("labels.txt.old-*"):
        aside.unlink()
    build(folder, OLD)
    assert names_in(folder) == ["g", "labels.txt"]


def empty(folder):
    shutil.rmtree(folder)
    folder.mkdir()


def kill_at_random(folder):
    chance, killed = random.Random(0), 0
    start = time.monotonic()
    assert wait(fork(lambda: build(folder, OLD))) == 0
    duration = time.monotonic() - start
    for case in range(30):
        if not (had_store := case % 3):
            empty(folder)
        print("kill", case, flush=True)
        child = fork(lambda: build(folder, NEW))
        time.sleep(duration * chance.random() * (case > 0))
        os.kill(child, signal.SIGKILL)
        status = wait(child)
        assert status in (0, -signal.SIGKILL)
        killed += bool(status)
        check_after_kill(folder, had_store)
    assert killed


def kill_while_publishing(folder):
    """The moments that chance would miss: before and after each change of a name."""

    def dying_build(moment):
        moments = itertools.count()

        def watched(operation):
            def run(*paths):
                for step in (lambda: operation(*paths), lambda: None):
                    if next(moments) == moment:
                        os.kill(os.getpid(), signal.SIGKILL)
                    step()

            return run

        for name in ("rename", "exchange", "remove_folder"):
            setattr(files, name, watched(getattr(files, name)))
        build(folder, NEW)

    for had_store in (True, False):
        for moment in itertools.count():
            if not had_store:
                empty(folder)
            print("moment", moment, had_store, flush=True)
            status = wait(fork(lambda: dying_build(moment)))  # noqa: B023
            assert status in (0, -signal.SIGKILL)
            check_after_kill(folder, had_store)
            if not status:
                break
        assert moment >= 8


def race_to_one_path(folder):
    def racer(edges, overwrite):
        rename = files.rename
        # The first to publish dawdles before its mapping, which invites the other to come between.
        files.rename = lambda source, path: (
            time.sleep(0.1 * (edges is OLD) * source.is_file()),
            rename(source, path),
        )
        try:
            build(folder, edges, overwrite)
        except FileExistsError:
            return 17

    for case in range(12):
        if case % 4 < 3:
            empty(folder)
        overwrite = case % 4 > 0
        print("race", case, flush=True)
        children = [fork(lambda: racer(edges, overwrite)) for edges in (OLD, NEW)]  # noqa: B023
        statuses = [wait(child) for child in children]
        assert sorted(statuses) == ([0, 0] if overwrite else [0, 17])
        winners = [edges for edges, status in zip((OLD, NEW), statuses) if not status]
        assert stored_edges(folder / "g", folder / "labels.txt") in winners
        assert names_in(folder) == ["g", "labels.txt"]


def read_during_overwrites(folder):
    path = folder / "labelled"

    def overwrite():
        for edges in [OLD, NEW] * 15:
            pastore.build(edges, path, overwrite=True, threads=1).close()

    pastore.build(OLD, path, threads=1).close()
    child = fork(overwrite)
    try:
        while not (ended := os.waitpid(child, os.WNOHANG))[0]:
            with pastore.open(path) as graph:
                assert edges_of(graph) in (OLD, NEW)
            assert pastore.verify(path).problems == []
    except BaseException:
        wait(child)
        raise
    assert ended[1] == 0 and stored_edges(path) == NEW


if __name__ == "__main__":
    build(Path(sys.argv[2]), OLD)
    stored_edges(Path(sys.argv[2], "g"))
    globals()[sys.argv[1]](Path(sys.argv[2]))
    print("passed")
