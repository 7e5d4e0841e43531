"""What a new user waits for: each first call of a process, with an empty cache and after `pastore warm`."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time

from tools.bench.documents import table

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
