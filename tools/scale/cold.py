"""Queries on a store whose files are evicted, from a process whose heap is capped below the store's size."""

from __future__ import annotations

import argparse
import contextlib
import itertools
import mmap
import os
import re
import resource
import shutil
import tempfile
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

import pastore
from tools.bench.documents import publish, table
from tools.bench.summary import write_readme
from tools.bench.timing import duration
from tools.scale import builds
from tools.scale.watch import in_child

_PAGE = 4096
_LISTS = 1000
_BATCH = 2000
_STEP = 1 << 20
_HEADER = [
    "",
    "Pages a list, at first",
    "With directory and checksums in memory",
    "One list",
    "A list in a batch",
]


class Cost(NamedTuple):
    seconds: float
    pages: float


def _files(*folders: Path) -> list[Path]:
    return [path for folder in folders for path in folder.rglob("*") if path.is_file()]


def evict(folder: Path, resident: Iterable[Path] = ()) -> None:
    """Mapped pages cannot be evicted, so each measurement maps its files anew, after this."""
    for path in _files(folder):
        with path.open("rb") as file:
            os.fsync(file.fileno())
            os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    for path in resident:
        with path.open("rb") as file:
            while file.read(_STEP):
                pass


def bytes_read() -> int:
    return int(re.findall(r"^read_bytes: (\d+)", Path("/proc/self/io").read_text(), re.MULTILINE)[0])


def _cost(work: Callable[[], object], units: int = 1) -> Cost:
    before = bytes_read()
    start = time.perf_counter()
    work()
    return Cost((time.perf_counter() - start) / units, (bytes_read() - before) / _PAGE / units)


def _ask_ahead(mapping: mmap.mmap, positions: np.ndarray) -> None:
    """Ask the system for the pages that hold these 32-bit entries."""
    last_page = (len(mapping) - 1) // _PAGE
    for page in np.unique(positions // (_PAGE // 4)).tolist():
        mapping.madvise(mmap.MADV_WILLNEED, min(page, last_page) * _PAGE, _PAGE)


class MappedCsr:
    """One direction as two files, mapped for random access so that the system reads no page ahead."""

    def __init__(self, folder: Path) -> None:
        self._mappings = []
        for name in ("indptr", "indices"):
            with (folder / name).open("rb") as file:
                self._mappings.append(mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ))
            self._mappings[-1].madvise(mmap.MADV_RANDOM)
        self._indptr, self._indices = (np.frombuffer(mapping, np.uint32) for mapping in self._mappings)

    @staticmethod
    def write(graph: pastore.Graph, side: str, folder: Path) -> None:
        folder.mkdir(exist_ok=True)
        with (folder / "indptr").open("wb") as indptr, (folder / "indices").open("wb") as indices:
            indptr.write(bytes(4))
            # The first vertices are the hubs, so the steps start small.
            bounds = sorted(
                {0, *(1 << power for power in range(20)), *range(0, len(graph), _STEP), len(graph)}
            )
            for start, stop in itertools.pairwise(bounds):
                offsets, values = graph.neighbors_batch(np.arange(start, min(stop, len(graph))), side)
                indptr.write((offsets[1:] + indices.tell() // 4).astype(np.uint32))
                indices.write(values.astype(np.uint32))

    def out_neighbors(self, vertex: int) -> np.ndarray:
        return self._indices[self._indptr[vertex] : self._indptr[vertex + 1]].copy()

    in_neighbors = out_neighbors

    def neighbors_batch(self, vertices: np.ndarray, side: str) -> None:
        """It asks for each stage's pages ahead, as its best user would."""
        indptr_file, indices_file = self._mappings
        _ask_ahead(indptr_file, vertices)
        _ask_ahead(indices_file, self._indptr[vertices])
        for vertex in vertices.tolist():
            self.out_neighbors(vertex)

    def close(self) -> None:
        del self._indptr, self._indices
        for mapping in self._mappings:
            mapping.close()


def _row(name: str, folder: Path, side: str, vertices: int, resident: list[Path]) -> list[str]:
    random = np.random.default_rng(0)
    some = random.integers(0, vertices, _LISTS).tolist()
    batch = random.integers(0, vertices, _BATCH)

    def cold(
        work: Callable[[pastore.Graph | MappedCsr], object], units: int, kept: Iterable[Path] = ()
    ) -> Cost:
        evict(folder, kept)
        graph = pastore.open(folder, threads=1) if folder.suffix == ".pastore" else MappedCsr(folder)
        with contextlib.closing(graph):
            return _cost(lambda: work(graph), units)

    def one_by_one(graph: pastore.Graph | MappedCsr) -> list[np.ndarray]:
        return list(map(getattr(graph, f"{side}_neighbors"), some))

    first = cold(one_by_one, _LISTS)
    later = cold(one_by_one, _LISTS, resident)
    together = cold(lambda graph: graph.neighbors_batch(batch, side), _BATCH)
    return [
        f"{name}, {side}",
        f"{first.pages:.2f}",
        f"{later.pages:.2f}",
        duration(first.seconds),
        duration(together.seconds),
    ]


def _limit_heap(store: Path, small_store: Path) -> int:
    for index in ("none", "both"):
        with pastore.update(small_store, index=index) as graph:
            # Load the kernels, whose reading is no part of a query.
            graph.neighbors(1)
            graph.neighbors_batch([1, 2], "all")
            graph.neighbors_batch([1, 2])
            list(graph.edges())
    with pastore.open(store) as graph:
        heap = min(1 << 30, max(graph.info()["bytes"] // 2, 768 << 20))
        vertices = len(graph)
    resource.setrlimit(resource.RLIMIT_DATA, (heap, heap))
    return vertices


def _measure_strips(store: Path, small_store: Path) -> tuple[list[list[str]], str]:
    """Rows for a store with no index, and a sentence on opening and scanning it."""
    vertices = _limit_heap(store, small_store)
    directories = [path for path in _files(store) if path.parts[-3] not in ("digits", "rrr_blocks")]
    rows = [_row("pastore, no index", store, side, vertices, directories) for side in ("out", "in")]
    evict(store)
    opening = _cost(lambda: pastore.open(store).close())
    evict(store)
    with pastore.open(store, threads=1) as graph:
        scan = _cost(lambda: sum(len(sources) for sources, _ in graph.edges()))
        share = scan.pages * _PAGE / graph.info()["bytes"]
        each = duration(scan.seconds / graph.num_edges)
    return rows, (
        f"`open` takes {duration(opening.seconds)} and reads {opening.pages * _PAGE / 1024:.0f} KiB. "
        f"A full scan reads {share:.3f} times the store, at {each} an edge."
    )


def _measure_side(store: Path, csr: Path, side: str, small_store: Path) -> list[list[str]]:
    vertices = _limit_heap(store, small_store)
    resident = _files(store / f"index_{side}/packed", store / "checksums")
    return [
        _row("pastore, index", store, side, vertices, resident),
        _row("CSR, memory-mapped", csr, side, vertices, [csr / "indptr"]),
    ]


def measure(store: Path, write: bool) -> None:
    """`store` has both indexes, and is left as it is."""
    with tempfile.TemporaryDirectory(dir=store.parent) as folder:
        small, plain, csr = (Path(folder, name) for name in ("small.pastore", "plain.pastore", "csr"))
        builds.build("PA", 10**6, 32 << 20, small)
        with_index = []
        of_csr = []
        for side in ("out", "in"):
            with pastore.open(store) as graph:
                MappedCsr.write(graph, side, csr)
            index_row, csr_row = in_child(_measure_side, store, csr, side, small)
            with_index.append(index_row)
            of_csr.append(csr_row)
            print(index_row, csr_row, sep="\n", flush=True)
        shutil.copytree(store, plain, copy_function=os.link)
        pastore.update(plain, index="none").close()
        without_index, sentence = in_child(_measure_strips, plain, small)
    publish("cold", f"{table(_HEADER, [*without_index, *with_index, *of_csr])}\n\n{sentence}", write)
    if write:
        write_readme()
    print("\nThe index's targets are at most 3.3 pages a list at first, and then 1.3.")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.scale.cold", description=__doc__)
    parser.add_argument("store", type=Path, help="a store with both indexes, as `tools.scale --keep` leaves")
    parser.add_argument("--write", action="store_true", help="also put the table into the docs")
    arguments = parser.parse_args()
    measure(arguments.store, arguments.write)


if __name__ == "__main__":
    main()
