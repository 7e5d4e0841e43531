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

_FIRST_BATCH = 2000
"""Vertices that between them touch most pages of a store of millions of edges, but each only a few times."""


class Target(NamedTuple):
    work: str
    baseline: str | None
    """None for a figure that is no ratio."""
    bound: str
    """≥ for how many times faster than the baseline, ≤ for how many times as long."""
    limit: float | None
    ratio: float
    sense: str | None = None
    """What joins the figure to the baseline in a table, if it is not of speed."""


def _hashing(threads: int) -> Task:
    """Work that shares nothing and holds no lock: what a second thread can give on this machine just now."""
    data = bytes(16 << 20)

    def task() -> int:
        with ThreadPoolExecutor(threads) as pool:
            return len(list(pool.map(hashlib.blake2b, [data] * 4)))

    return task


def query_targets(edges: Edges, folder: Path, rounds: int) -> Iterator[Target]:
    csv = folder / "edges.csv"
    edges.write_csv(csv)
    balanced = Pastore(csv, "balanced")
    unlabelled = Pastore(csv, "balanced", False)
    sdsl = Sdsl(edges, folder)
    csr = Csr(edges, folder)
    vertices = edges.random_vertices(BATCH)
    for contender in (balanced, unlabelled, sdsl, csr):
        contender.check(edges)
    on_two_threads = pastore.open(balanced.path, threads=2)

    def first_batch(direction: str, verify: str) -> Task:
        """A page is checked only when a graph first touches it, so each round opens the store anew."""

        def task() -> int:
            with pastore.open(balanced.path, verify=verify, threads=1) as graph:
                return len(graph.neighbors_batch(vertices[:_FIRST_BATCH], direction)[1])

        return task

    for side in ("out", "in"):
        tasks: dict[Hashable, Task] = {
            "sdsl": sdsl.batch_task(edges, side),
            "batch": balanced.batch_task(edges, side),
            "unlabelled": unlabelled.batch_task(edges, side),
            "two threads": lambda side=side: len(on_two_threads.neighbors_batch(vertices, side)[1]),
            "control": _hashing(1),
            "control, two threads": _hashing(2),
            "lazy": first_batch(side, "lazy"),
            "off": first_batch(side, "off"),
            "scan": scan_task(balanced.graph),
            "one": balanced.single_task(edges, side),
            "csr": csr.single_task(edges, side),
        }
        ratio = Timings(tasks, rounds).ratio
        batches = f"`neighbors_batch`, {side}"
        yield Target(batches, sdsl.name, "≥", 10, ratio("sdsl", "batch"))
        yield Target(f"one `{side}_neighbors(v)`", "a copied slice of CSR", "≤", None, ratio("one", "csr"))
        yield Target(f"{batches}, two threads", "one thread", "≥", 1.6, ratio("batch", "two threads"))
        control = ratio("control", "control, two threads")
        yield Target(
            f"control, in the {side} rounds: BLAKE2 on two threads", "one thread", "≥", None, control
        )
        first = f'`open` and a first {side} batch of {_FIRST_BATCH:,}, `verify="lazy"`'
        yield Target(first, '`verify="off"`', "≤", None, ratio("lazy", "off"))
        yield Target(f"{batches}, unlabelled", "labelled", "≤", 2, ratio("unlabelled", "batch"))
        if side == "out":
            yield Target("`edges()`, for each edge", "the random out batch", "≥", 4, ratio("batch", "scan"))


def build_targets(edges: Edges, folder: Path, rounds: int) -> Iterator[Target]:
    """`query_targets` has left the CSV file in `folder`."""
    csv = folder / "edges.csv"
    store = folder / "built.pastore"
    loads = []
    builds = []
    for _ in range(min(rounds, 3)):
        database = Ladybug(edges, csv)
        database.close()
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
    program = Path(sys.executable).with_name("pastore")
    store = folder / "built.pastore"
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
