"""Build from Parquet files on two Dask workers, beside a local build, and find the tasks' critical path."""

from __future__ import annotations

import argparse
import filecmp
import itertools
import math
import os
import shutil
import statistics
import tempfile
import time
from collections import defaultdict
from collections.abc import Sized
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq
from distributed import Client, get_task_stream

import pastore
from pastore.external.context import MAX_TASKS
from tools.bench.documents import publish, table
from tools.dask_processes import cluster
from tools.scale import builds
from tools.scale.watch import anonymous_bytes

_FILES = 16
_WORKERS = 2
_VAST_EDGES = 10**11
_VAST_WORKERS = 64
_MEMORY = "1GiB"
_HEADER = ["Task", "Passes", "Tasks", "Work", "Critical path", "Estimate at 10¹¹"]


class Pass(NamedTuple):
    """Tasks that run side by side. The next pass waits for them all."""

    name: str
    seconds: list[float]


class Run(NamedTuple):
    seconds: float
    passes: list[Pass]
    alone: float
    """The time in which no task ran anywhere: the calling process's own work, and Dask's delays."""
    moved_bytes: int


def _write_files(folder: Path, edges: int) -> None:
    """Divide the generator's batches evenly among the files."""
    folder.mkdir()
    schema = pa.schema({"source": pa.int64(), "target": pa.int64()})
    written = 0

    def file_of(batch: tuple[Sized, Sized]) -> int:
        nonlocal written
        written += len(batch[0])
        return (written - 1) * _FILES // edges

    for number, batches in itertools.groupby(builds.model(edges), file_of):
        with pq.ParquetWriter(folder / f"part-{number}.parquet", schema) as writer:
            for batch in batches:
                writer.write_table(pa.table(list(batch), schema=schema))


def _timed_build(files: Path, store: Path, **options: object) -> float:
    shutil.rmtree(store, ignore_errors=True)
    os.sync()
    start = time.perf_counter()
    pastore.build(files, store, memory=_MEMORY, **options).close()
    return time.perf_counter() - start


def _moved_bytes(client: Client) -> int:
    """What the workers have read and written so far."""
    texts = client.run(Path("/proc/self/io").read_text).values()
    return sum(int(line.split()[1]) for text in texts for line in text.splitlines() if "char" in line)


def _cluster_run(files: Path, store: Path, client: Client, **options: object) -> Run:
    before = _moved_bytes(client)
    with get_task_stream(client) as stream:
        seconds = _timed_build(files, store, client=client, **options)
    by_pass = defaultdict(list)
    for task in stream.data:
        spans = [(each["start"], each["stop"]) for each in task["startstops"] if each["action"] == "compute"]
        by_pass[task["key"].rpartition("-")[0]] += spans
    passes = []
    busy = 0.0
    reached = 0.0
    for key, spans in by_pass.items():
        name = key.rpartition("-")[0].removeprefix("pastore-")
        passes.append(Pass(name, [stop - start for start, stop in spans]))
    for start, stop in sorted(itertools.chain(*by_pass.values())):
        busy += max(stop - max(start, reached), 0)
        reached = max(reached, stop)
    return Run(seconds, passes, seconds - busy, _moved_bytes(client) - before)


def _growth(edges: int) -> float:
    """The work grows with the edges, and with the bits of a vertex's number."""
    return _VAST_EDGES / edges * math.log2(_VAST_EDGES / builds.DEGREE) / math.log2(edges / builds.DEGREE)


def _estimate(own: Pass, edges: int) -> float:
    """A pass is cut as finely as it may be, but for those that have a task for each level or index."""
    work = _growth(edges) * sum(own.seconds)
    if own.name in ("join-level", "write-directory"):
        longest = _growth(edges) * max(own.seconds)
    else:
        longest = work / MAX_TASKS * max(own.seconds) / statistics.mean(own.seconds)
    return work / _VAST_WORKERS + longest


class Totals(NamedTuple):
    """One row of the report. Its last three figures are seconds."""

    passes: int
    tasks: int
    work: float
    critical_path: float
    estimate: float

    def cells(self) -> list[str]:
        counts = [str(self.passes or ""), str(self.tasks or "")]
        return [*counts, f"{self.work:.2f} s", f"{self.critical_path:.2f} s", f"{self.estimate:.0f} s"]


def _totals_by_task(run: Run, edges: int) -> dict[str, Totals]:
    by_name = defaultdict(list)
    for own in run.passes:
        by_name[own.name].append(own)
    totals = {
        f"`{name}`": Totals(
            passes=len(passes),
            tasks=sum(len(own.seconds) for own in passes),
            work=sum(sum(own.seconds) for own in passes),
            critical_path=sum(max(own.seconds) for own in passes),
            estimate=sum(_estimate(own, edges) for own in passes),
        )
        for name, passes in by_name.items()
    }
    # Dealing makes a file for each pair of tasks, so at worst this time grows with their square.
    dealing_tasks = max(len(own.seconds) for own in by_name["deal-part"])
    more_files = (MAX_TASKS / dealing_tasks) ** 2
    totals["between passes"] = Totals(0, 0, run.alone, run.alone, run.alone * more_files)
    totals["all"] = Totals(*(sum(column) for column in zip(*totals.values())))
    return totals


def _report(local: list[float], runs: list[Run], edges: int) -> str:
    run = sorted(runs)[len(runs) // 2]
    local_seconds = statistics.median(local)
    totals = _totals_by_task(run, edges)
    rows = [[name, *row.cells()] for name, row in totals.items()]
    path_share = totals["all"].critical_path / totals["all"].work
    estimate = totals["all"].estimate
    ratio = run.seconds / local_seconds
    traffic = run.moved_bytes * _growth(edges)
    print(f"local {local}, cluster {[each.seconds for each in runs]}")
    print(f"time: {ratio:.2f}× the local build's (target ≤ 1.5)")
    print(f"critical path: {path_share:.1%} of the work (target ≤ 10%)")
    return (
        f"For {edges:,} edges, the two workers take {run.seconds:.1f} s and the local build "
        f"{local_seconds:.1f} s, a ratio of {ratio:.2f}. The critical path is {path_share:.1%} of the work. "
        f"The estimate is {estimate / 60:.0f} minutes, in which the workers would read and write "
        f"{traffic / 1e12:.0f} TB, or {traffic / estimate / 1e9:.0f} GB a second.\n\n{table(_HEADER, rows)}"
    )


def _peak_of_workers(files: Path, store: Path, client: Client, **options: object) -> int:
    """The most anonymous memory that a worker has during one build."""
    processes = client.run(os.getpid).values()
    peak = 0
    with ThreadPoolExecutor(1) as caller:
        built = caller.submit(pastore.build, files, store, client=client, overwrite=True, **options)
        while not built.done():
            peak = max(peak, *map(anonymous_bytes, processes))
            time.sleep(0.01)
    built.result().close()
    return peak


def _require_same(one: Path, other: Path) -> None:
    names = {
        str(path.relative_to(root)) for root in (one, other) for path in root.rglob("*") if path.is_file()
    }
    if any(filecmp.cmpfiles(one, other, names, shallow=False)[1:]):
        raise SystemExit("the cluster's store is not the local one")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.scale.cluster", description=__doc__)
    parser.add_argument("--edges", type=int, default=10**8)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--index", help="also build this index")
    parser.add_argument("--scratch", default=".", help="a folder on disk")
    parser.add_argument("--write", action="store_true", help="also put the table into the docs")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=arguments.scratch) as name:
        folder = Path(name).resolve()
        files = folder / "edges"
        few = folder / "few"
        _write_files(files, arguments.edges)
        _write_files(few, 10**7)
        with cluster(folder, _WORKERS, {}) as client:
            local = []
            runs = []
            # The first round loads the kernels everywhere.
            for source in [few, *[files] * arguments.rounds]:
                local.append(_timed_build(source, folder / "local", index=arguments.index))
                runs.append(_cluster_run(source, folder / "shared", client, index=arguments.index))
                _require_same(folder / "local", folder / "shared")
            peak = _peak_of_workers(files, folder / "shared", client, index=arguments.index, memory="64MiB")
            _require_same(folder / "local", folder / "shared")
    report = _report(local[1:], runs[1:], arguments.edges)
    bounded = f"In one more build, with a budget of 64 MiB, a worker's peak RssAnon is {peak >> 20} MiB."
    publish("cluster", f"{report}\n\n{bounded}", arguments.write)


if __name__ == "__main__":
    main()
