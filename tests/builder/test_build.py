import io
import sys
import threading

import numpy as np
import pytest

import pastore
from pastore.external import levels
from pastore.external.context import parse_memory
from tests.oracles import edge_list
from tests.stores import built, contents, mapping_of

EDGES = [(10, 20), (20, 30), (30, 10), (40, 10)]


@pytest.mark.parametrize(
    ("memory", "size"),
    [
        (1 << 25, 1 << 25),
        (1e9, 10**9),
        ("32MiB", 1 << 25),
        ("1.5 gib", 3 << 29),
        ("2GB", 2 * 10**9),
        ("1G", 1 << 30),
    ],
)
def test_budgets(memory, size):
    assert parse_memory(memory) == size


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"memory": (32 << 20) - 1}, "at least 32 MiB"),
        ({"memory": "32MB"}, "at least 32 MiB"),
        ({"memory": "plenty"}, "with a unit"),
        ({"memory": float("inf")}, "with a unit"),
        ({"optimize": "fast"}, "optimize"),
        ({"threads": 0}, "threads"),
        ({"keep": [10]}, "unlabelled"),
        ({"keep": [11], "labelled": False}, "11 is to be kept"),
        ({"num_vertices": 40}, "40"),
        ({"num_vertices": -1}, "negative"),
        ({"num_vertices": 50, "vertices": [1]}, "not both"),
    ],
)
def test_refused_options_leave_nothing(tmp_path, options, message):
    with pytest.raises(ValueError, match=message):
        pastore.build(EDGES, tmp_path / "g", **options)
    assert not list(tmp_path.iterdir())


def test_a_label_that_is_too_long(tmp_path):
    with pytest.raises(pastore.InputError, match="65,536"):
        pastore.build([("a", "b" * 65_537)], tmp_path / "g")


def test_an_existing_store_is_replaced_only_on_request(tmp_path):
    pastore.build(EDGES, tmp_path / "g").close()
    before = contents(tmp_path)
    with pytest.raises(FileExistsError):
        pastore.build([(0, 1)], tmp_path / "g")
    assert contents(tmp_path) == before
    with pastore.build([(0, 1)], tmp_path / "g", overwrite=True) as g:
        assert edge_list(g) == [(0, 1)]


@pytest.mark.parametrize(
    "options", [{"directed": False}, {"dedupe": True}, {"directed": False, "labelled": False}]
)
@pytest.mark.parametrize("step", [1, 10**12])
def test_the_input_arrays_are_left_alone(options, step):
    sources, targets = np.array([9, 1, 5]) * step, np.array([1, 9, 7]) * step
    vertices = np.array([8, 3]) * step
    with built((sources, targets), vertices=vertices, **options):
        assert (np.concatenate([sources, targets, vertices]) // step).tolist() == [9, 1, 5, 1, 9, 7, 8, 3]


@pytest.mark.parametrize("edges", [EDGES, [("é", "a b"), ("a b", "c")]], ids=["integers", "strings"])
def test_a_text_mapping_has_one_label_a_line(tmp_path, edges):
    with built(edges, labelled=False) as g, built(edges, labelled=False, mapping=tmp_path / "names.txt"):
        assert (tmp_path / "names.txt").read_text("utf-8").splitlines() == list(map(str, mapping_of(g)))


@pytest.fixture
def folders(tmp_path):
    for name in ("out", "scratch"):
        (tmp_path / name).mkdir()
    return tmp_path / "out", tmp_path / "scratch"


@pytest.mark.parametrize("labelled", [True, False])
def test_scratch_goes_to_tmp_dir_and_is_removed(folders, labelled):
    (out, scratch), seen = folders, []

    def source():
        for _ in range(3):
            yield np.arange(1 << 18) % 100, np.arange(1 << 18) % 7
        seen.extend(any("scratch" in name for name in contents(folder)) for folder in folders)

    pastore.build(source(), out / "g", tmp_dir=scratch, labelled=labelled).close()
    assert seen == [False, True]
    assert [*out.iterdir(), *scratch.iterdir()] == [out / "g"]


@pytest.mark.parametrize("error", [RuntimeError, KeyboardInterrupt])
@pytest.mark.parametrize("phase", ["reading", "encoding"])
def test_a_failed_build_leaves_no_files_or_threads(folders, monkeypatch, error, phase):
    (out, scratch), threads, calls, write = folders, threading.active_count(), [], levels.digits_at

    def source():
        yield from pastore.preferential_attachment(40_000, 8)
        if phase == "reading":
            raise error

    def fail_once(*arguments, **named):
        calls.append(arguments)
        if calls[0] is arguments:
            raise error
        return write(*arguments, **named)

    monkeypatch.setattr(levels, "digits_at", fail_once)
    with pytest.raises(error):
        pastore.build(source(), out / "g", tmp_dir=scratch, labelled=False, mapping=out / "m.npy", threads=2)
    assert [*out.iterdir(), *scratch.iterdir()] == []
    assert threading.active_count() <= threads


@pytest.mark.parametrize(
    ("edges", "options", "noticed"),
    [
        ([(0, 1), (1, 0), (2, 2), (5, 1), (1, 5)], {"directed": False}, True),
        ([(0, 1), (1, 0)], {"directed": False, "labelled": False}, True),
        ([(0, 1), (1, 0)], {"directed": False, "dedupe": True}, False),
        ([(0, 1), (1, 0)], {}, False),
        ([(0, 1), (1, 0), (1, 2)], {"directed": False}, False),
        ([(0, 1), (2, 1)], {"directed": False}, False),
        ([(0, 0)], {"directed": False}, False),
    ],
)
def test_an_input_with_each_edge_both_ways_suggests_dedupe(caplog, edges, options, noticed):
    with built(edges, **options):
        assert ("--dedupe" in caplog.text) == noticed


@pytest.mark.parametrize("terminal", [False, True])
@pytest.mark.parametrize("progress", [None, False, True])
def test_progress_is_shown_on_a_terminal_or_on_request(monkeypatch, capsys, terminal, progress):
    screen = io.StringIO()
    screen.isatty = lambda: terminal
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stderr", screen)
        with built(EDGES, progress=progress):
            shown = screen.getvalue()
    if progress or (terminal and progress is None):
        assert all(phase in shown for phase in ("reading", "encoding", "writing"))
        assert shown.endswith("\r\x1b[K") if terminal else "\x1b" not in shown
    else:
        assert shown == ""
    assert capsys.readouterr().out == ""
