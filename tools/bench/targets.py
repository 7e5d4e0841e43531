"""The speed targets, each as a ratio to a baseline that is timed in the same rounds."""

from __future__ import annotations

import hashlib
import os
import subprocess
import sys
import tempfile
from collections.abc import Hashable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import xxhash

import pastore
from tools.bench.contenders import BATCH, Csr, Ladybug, Pastore, Sdsl
from tools.bench.graphs import Edges
from tools.bench.peers import scan_task
from tools.bench.timing import Task, Timings


class Target(NamedTuple):
    work: str
    baseline: str
    bound: str
    """≥ for how many times faster than the baseline, ≤ for how many times as long."""
    limit: float | None
    ratio: float


def _hashing(threads: int) -> Task:
    """Work that shares nothing and holds no lock: what a second thread can give on this machine just now."""
    data = bytes(32 << 20)

    def task() -> int:
        with ThreadPoolExecutor(threads) as pool:
            return len(list(pool.map(hashlib.blake2b, [data] * 4)))

    return task


def query_targets(edges: Edges, folder: Path, rounds: int) -> Iterator[Target]:
    edges.write_csv(csv := folder / "edges.csv")
    balanced, speed, unlabelled = (
        Pastore(csv, "balanced"),
        Pastore(csv, "speed"),
        Pastore(csv, "balanced", False),
    )
    sdsl, csr, vertices = Sdsl(edges, folder), Csr(edges, folder), edges.random_vertices(BATCH)
    for contender in (balanced, speed, unlabelled, sdsl, csr):
        contender.check(edges)

    def batch(direction: str, **options: object) -> Task:
        graph = pastore.open(balanced.path, **options)
        return lambda: len(graph.neighbors_batch(vertices, direction)[1])

    for side, operation in (("out", "access"), ("in", "select")):
        tasks: dict[Hashable, Task] = {
            "sdsl": sdsl.batch_task(edges, side),
            "unlabelled": unlabelled.batch_task(edges, side),
            "control": _hashing(1),
            "control, two threads": _hashing(2),
            "two threads": batch(side, threads=2),
            "batch": balanced.batch_task(edges, side),
            "off": batch(side, threads=1, verify="off"),
            "scan": scan_task(balanced.graph),
            "one": balanced.single_task(edges, side),
            "csr": csr.single_task(edges, side),
            "one, speed": speed.single_task(edges, side),
        }
        ratio, batches = Timings(tasks, rounds).ratio, f"`neighbors_batch`, {side}"
        yield Target(batches, f"sdsl-lite's `{operation}`", "≥", 40, ratio("sdsl", "batch"))
        yield Target(f"one `{side}_neighbors(v)`", "a slice of the CSR memmap", "≤", 3, ratio("one", "csr"))
        yield Target(
            f"one `{side}_neighbors(v)`, `speed`",
            "a slice of the CSR memmap",
            "≤",
            2,
            ratio("one, speed", "csr"),
        )
        yield Target(f"{batches}, two threads", "one thread", "≥", 1.6, ratio("batch", "two threads"))
        control = ratio("control", "control, two threads")
        yield Target(
            f"control, in the {side} rounds: BLAKE2 on two threads", "one thread", "≥", None, control
        )
        yield Target(f'{batches}, `verify="lazy"`', '`verify="off"`', "≤", 1.15, ratio("batch", "off"))
        yield Target(f"{batches}, unlabelled", "labelled", "≤", 2, ratio("unlabelled", "batch"))
        if side == "out":
            yield Target("`edges()`, for each edge", "the random out batch", "≥", 4, ratio("batch", "scan"))


def build_targets(edges: Edges, folder: Path, rounds: int) -> Iterator[Target]:
    """`query_targets` has left the CSV file in `folder`."""
    csv, store, loads, builds = folder / "edges.csv", folder / "built.pastore", [], []
    for _ in range(min(rounds, 3)):
        (database := Ladybug(edges, csv)).close()
        loads.append(database.build_seconds)
        builds.append(Pastore(csv, "balanced").build_seconds)
    ratios = sorted(load / build for load, build in zip(loads, builds))
    yield Target("build from CSV, both cores", "Ladybug's load", "≥", 2, ratios[len(ratios) // 2])

    pastore.build(csv, store).close()

    def hash_files() -> int:
        for path in filter(Path.is_file, store.rglob("*")):
            digest = xxhash.xxh64()
            with path.open("rb", buffering=0) as file:
                while data := file.read(1 << 18):
                    digest.update(data)
        return 1

    timings = Timings({"verify": lambda: int(pastore.verify(store).ok), "hash": hash_files}, rounds)
    yield Target("`verify`", "reading the files through XXH64", "≤", None, timings.ratio("verify", "hash"))


def _command(*arguments: object, fresh_cache: bool = False) -> Task:
    def run() -> int:
        with tempfile.TemporaryDirectory() as cache:
            environment = {**os.environ, **({"NUMBA_CACHE_DIR": cache} if fresh_cache else {})}
            subprocess.run(list(map(str, arguments)), check=True, capture_output=True, env=environment)
        return 1

    return run


def startup_targets(folder: Path, rounds: int) -> Iterator[Target]:
    """`build_targets` has left the store in `folder`."""
    program, store = Path(sys.executable).with_name("pastore"), folder / "built.pastore"
    imports = {name: _command(sys.executable, "-c", f"import {name}") for name in ("numpy", "numba")}
    tasks = {
        **imports,
        "info": _command(program, "info", store),
        "query": _command(program, "query", store, "in", 42),
    }
    ratio = Timings(tasks, rounds).ratio
    yield Target("`pastore info`", "`import numpy`", "≤", 3, ratio("info", "numpy"))
    yield Target("`pastore query`, kernels cached", "`import numba`", "≤", 2.5, ratio("query", "numba"))
    timings = Timings(
        {"numba": imports["numba"], "demo": _command(program, "demo", fresh_cache=True)}, min(rounds, 3)
    )
    yield Target(
        "`pastore demo`, empty kernel cache", "`import numba`", "≤", 60, timings.ratio("demo", "numba")
    )
