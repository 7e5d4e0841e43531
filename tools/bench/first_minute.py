"""What a new user waits for: whole processes in a new installation, and first calls in an editable one."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Hashable
from pathlib import Path

import pastore
from tools.bench.documents import ROOT, table
from tools.bench.targets import Target
from tools.bench.timing import Task, Timings, duration

_BASELINE = "`import numpy`"
_FIRST_QUERY_LIMIT = 2.5
_FIRST_SESSION_LIMIT = 10
_FIRST_SESSION = """
import pastore
g = pastore.build([(0, 1, 0.5), (1, 2, 1.5), (2, 0, 1.0)], "g", edge_properties={"weight": 2})
assert g.neighbors_batch([0, 1])[1].tolist() == [1, 2]
assert g.random_walks([0], 3, weight="weight", seed=1)[1][:2].tolist() == [0, 1]
assert len(pastore.algorithms.pagerank(g, weight="weight")) == 3
assert pastore.verify("g", deep=True).ok
"""

CALLS = {
    "Import, and build two edges": "import pastore; g = pastore.build([(0, 1), (1, 2)], 'g')",
    "`out_neighbors`": "g.out_neighbors(0)",
    "`neighbors_batch`": "g.neighbors_batch([0, 1], 'in')",
    "`edges`": "list(g.edges())",
    "`pagerank`": "pastore.algorithms.pagerank(g)",
    "Build from a text file": "open('e.txt', 'w').write('0 1'); pastore.build('e.txt', 't')",
    "Build unlabelled, and query": "pastore.build([(0, 1), (1, 2)], 'u', labelled=False).out_neighbors(0)",
}


def _run(cache: str, *arguments: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        command = [sys.executable, *arguments]
        return subprocess.run(
            command, cwd=folder, env=environment, check=True, capture_output=True, text=True
        ).stdout


def first_calls(cache: str) -> list[float]:
    timed = (f"start = now(); {call}; print(now() - start)" for call in CALLS.values())
    script = "\n".join(["from time import monotonic as now", *timed])
    return [float(seconds) for seconds in _run(cache, "-c", script).split()]


def first_minute_table() -> str:
    with tempfile.TemporaryDirectory() as empty, tempfile.TemporaryDirectory() as warmed:
        cold = first_calls(empty)
        start = time.monotonic()
        _run(warmed, "-m", "pastore", "warm")
        warming = time.monotonic() - start
        warm = first_calls(warmed)
    rows = [(name, f"{before:.2f} s", f"{after:.2f} s") for name, before, after in zip(CALLS, cold, warm)]
    rows += [
        ("All of these", f"{sum(cold):.1f} s", f"{sum(warm):.1f} s"),
        ("`pastore warm`", f"{warming:.1f} s", ""),
    ]
    return table(["First call", "Empty cache", "After `pastore warm`"], rows)


def install(folder: Path) -> Path:
    """Install the last commit in a new environment, as a user would. Gives the folder of its programs."""
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    programs = folder / "bin"
    # After a package's name, older releases of pip take a git URL only if it has a host.
    source = f"pastore @ git+file://localhost{ROOT}"
    subprocess.run([programs / "pip", "install", "--quiet", source], env=_users_environment(), check=True)
    return programs


def _users_environment() -> dict[str, str]:
    """Without the settings that would lead Python to this checkout, or away from the installed bytecode."""
    return {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}


def _first_process(folder: Path, *command: str | Path) -> Task:
    """Each run starts in an empty folder and with no cached kernel, so each is an installation's first."""

    def task() -> int:
        # The folder is removed with its parent, so that removing it is not timed.
        empty = tempfile.mkdtemp(dir=folder)
        environment = _users_environment() | {"NUMBA_CACHE_DIR": f"{empty}/kernels"}
        subprocess.run(command, cwd=empty, env=environment, check=True, stdout=subprocess.DEVNULL)
        return 1

    return task


def _query_script(store: Path, source: int | str, target: int | str) -> str:
    answer = f"pastore.open({str(store)!r}).out_neighbors({source!r})"
    return f"import pastore; assert {answer}.tolist() == [{target!r}]"


def installed_table(programs: Path, folder: Path, rounds: int) -> tuple[str, list[Target]]:
    """Time the processes of the installation whose programs `install` gave."""
    numbered = folder / "numbered.pastore"
    named = folder / "named.pastore"
    pastore.build([(0, 1), (1, 2)], numbered).close()
    pastore.build([("a", "b"), ("b", "c")], named, index="both").close()

    def script(text: str) -> Task:
        return _first_process(folder, programs / "python", "-c", text)

    queries = {
        "First query": script(_query_script(numbered, 0, 1)),
        "First query, with string labels and an index": script(_query_script(named, "a", "b")),
        "First `pastore query`": _first_process(folder, programs / "pastore", "query", numbered, "out", "0"),
    }
    session = "First build, batch, walk, PageRank and deep check"
    limits = dict.fromkeys(queries, _FIRST_QUERY_LIMIT) | {session: _FIRST_SESSION_LIMIT}
    tasks: dict[Hashable, Task] = {_BASELINE: script("import numpy"), session: script(_FIRST_SESSION)}
    tasks.update(queries.items())
    timings = Timings(tasks, rounds)

    targets = [
        Target(work, _BASELINE, "≤", limit, timings.ratio(work, _BASELINE)) for work, limit in limits.items()
    ]
    rows = [(_BASELINE, duration(timings.median(_BASELINE)), "1.0×")]
    for target in targets:
        seconds = timings.median(target.work)
        rows.append((target.work, duration(seconds), f"{target.ratio:.1f}×"))
    return table(["Process", "Time", f"Over {_BASELINE}"], rows), targets
