"""Queries on a store whose files are evicted, from a process whose heap is capped below the store's size."""

from __future__ import annotations

import contextlib
import os
import re
import resource
import statistics
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

import pastore

_PAGE = 4096
_LISTS, _BATCH, _SINGLE_READS, _ROUNDS = 1000, 2000, 3000, 3


def _evict(store: Path) -> None:
    for path in filter(Path.is_file, store.rglob("*")):
        descriptor = os.open(path, os.O_RDONLY)
        os.posix_fadvise(descriptor, 0, 0, os.POSIX_FADV_DONTNEED)
        os.close(descriptor)


def _bytes_read() -> int:
    return int(re.findall(r"^read_bytes: (\d+)", Path("/proc/self/io").read_text(), re.MULTILINE)[0])


def _measure(work: Callable[[], int]) -> tuple[int, float, int]:
    """The work's units, its seconds, and the bytes that it read from the disk."""
    before, start = _bytes_read(), time.perf_counter()
    units = work()
    return units, time.perf_counter() - start, _bytes_read() - before


def _cold(store: Path, work: Callable[[pastore.Graph], int]) -> tuple[int, float, int]:
    # Mapped pages cannot be evicted, so each measurement opens the store anew.
    _evict(store)
    with pastore.open(store, threads=1) as graph:
        return _measure(lambda: work(graph))


def _single_reads(store: Path, random: np.random.Generator) -> float:
    """Seconds a page for random reads, one at a time."""
    _evict(store)
    path = max(store.rglob("*"), key=lambda path: path.stat().st_size)
    with contextlib.closing(path.open("rb", buffering=0)) as file:
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_RANDOM)
        pages = random.integers(0, path.stat().st_size // _PAGE, _SINGLE_READS).tolist()
        _, seconds, size = _measure(
            lambda: sum(len(os.pread(file.fileno(), _PAGE, page * _PAGE)) for page in pages)
        )
    return seconds / (size / _PAGE)


def _scan(graph: pastore.Graph) -> int:
    return sum(len(sources) for sources, _ in graph.edges())


def measure(store: Path, small_store: Path) -> list[tuple[str, str, str]]:
    """Rows of what, target and result."""
    return list(_rows(store, small_store))


def _rows(store: Path, small_store: Path) -> Iterator[tuple[str, str, str]]:
    with pastore.open(small_store) as graph:
        # Load the kernels, whose reading is no part of a query.
        graph.neighbors(1), graph.neighbors_batch([1, 2], "all"), _scan(graph)
    with pastore.open(store) as graph:
        size, vertices = graph.info()["bytes"], len(graph)
    heap = min(1 << 30, max(size // 2, 768 << 20))
    resource.setrlimit(resource.RLIMIT_DATA, (heap, heap))
    yield "Heap limit, and the store's size", "", f"{heap / 2**20:,.0f} MiB, {size / 2**20:,.0f} MiB"

    _evict(store)
    _, seconds, read = _measure(lambda: pastore.open(store).close() or 1)
    yield "`open`", "< 100 ms, < 1 MiB", f"{seconds * 1e3:.1f} ms, {read / 1024:.0f} KiB"

    random = np.random.default_rng(0)
    for side in ("out", "in"):
        yield from _direction_rows(store, side, vertices, random)
    edges, seconds, read = _cold(store, _scan)
    yield (
        "Full scan: bytes read, over the store's",
        "≤ 1.2",
        f"{read / size:.3f}, at {seconds / edges * 1e9:.0f} ns an edge",
    )


def _direction_rows(
    store: Path, side: str, vertices: int, random: np.random.Generator
) -> Iterator[tuple[str, str, str]]:
    def one_by_one(graph: pastore.Graph) -> int:
        query = graph.out_neighbors if side == "out" else graph.in_neighbors
        return sum(len(query(vertex)) for vertex in random.integers(0, vertices, _LISTS).tolist())

    def batch(graph: pastore.Graph) -> int:
        return len(graph.neighbors_batch(random.integers(0, vertices, _BATCH), side)[1])

    neighbours, seconds, read = _cold(store, one_by_one)
    result = f"{read / _PAGE / neighbours:.1f}, at {seconds / _LISTS * 1e3:.1f} ms a list"
    yield f"{_LISTS:,} random {side}-lists, one by one: pages a neighbour", "≤ 16", result
    pairs = []
    for _ in range(_ROUNDS):
        _, seconds, read = _cold(store, batch)
        pairs.append((seconds / (read / _PAGE), _single_reads(store, random)))
    ours, theirs = statistics.median_low((ours / theirs, ours, theirs) for ours, theirs in pairs)[1:]
    result = f"{ours / theirs:.2f}: {ours * 1e6:.0f} µs against {theirs * 1e6:.0f} µs"
    yield f"A batch of {_BATCH:,} {side}-lists: time a page, over single reads'", "≤ 0.33", result
