"""Sample batches with their features from a store that exceeds the machine's memory, beside `np.memmap`."""

from __future__ import annotations

import argparse
import contextlib
import mmap
import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

import pastore
from pastore.storage.memory import usable_memory
from tools.bench.documents import publish, table
from tools.scale import builds
from tools.scale.cold import MappedCsr, bytes_read, evict
from tools.scale.watch import anonymous_bytes, in_child, watch

_FEATURES = 64
_BATCH = 1024
_FANOUTS = [15, 10, 5]
_ROW_BYTES = 4 * _FEATURES
_PAGE = 4096
_PIECE = 1 << 16
_BUDGET = 512 << 20
_SPELLS = 4
_DISK_BYTES_AN_EDGE = 46
_LINKED_BYTES_AN_EDGE = 7
"""What a given store saves, since its files are linked and not written again."""
_HEADER = ["", "Read so far", "Seconds", "Vertices a second", "Pages a vertex", "Peak RssAnon"]

Batch = Callable[[np.ndarray, int], tuple[np.ndarray, np.ndarray]]
"""Takes seeds and a random seed, and gives the sampled vertices and their features."""


def _features(vertices: np.ndarray) -> np.ndarray:
    return (vertices % 1_000_003).astype(np.float32)[:, None] + np.arange(_FEATURES, dtype=np.float32) / 4


def _add_features(store: Path) -> None:
    with pastore.open(store) as g:
        count = len(g)
    pieces = (_features(np.arange(start, min(start + _PIECE, count))) for start in range(0, count, _PIECE))
    pastore.update(store, vertex_properties={"x": pieces}, memory=_BUDGET).close()


def _spells(name: str, batch: Batch, size: int, ends: list[int], seconds: float) -> Iterator[list[str]]:
    """A row for each stretch of one loop. A stretch lasts until its end, in bytes read, or for `seconds`."""
    random = np.random.default_rng(0)
    first = bytes_read()
    read = 0
    for end in ends:
        start = time.perf_counter()
        before = read
        count = 0
        peak = 0
        while not count or (read <= end and time.perf_counter() - start < seconds):
            vertices, rows = batch(random.integers(size, size=_BATCH), int(random.integers(1 << 62)))
            if not np.array_equal(rows[::16], _features(vertices[::16])):
                raise SystemExit(f"{name} gave wrong features")
            count += len(vertices)
            peak = max(peak, anonymous_bytes())
            read = bytes_read() - first
        taken = time.perf_counter() - start
        row = [name, f"{read / 2**30:.1f} GiB", f"{taken:.0f}", f"{count / taken:,.0f}"]
        row += [f"{(read - before) / _PAGE / count:.2f}", f"{peak / 2**20:.0f} MiB"]
        print(*row, sep="  ", flush=True)
        yield row


def _from_store(store: Path, total: int) -> list[list[str]]:
    def batch(seeds: np.ndarray, seed: int) -> tuple[np.ndarray, np.ndarray]:
        vertices = g.sample_subgraph(seeds, _FANOUTS, seed=seed).vertices
        return vertices, g.vertex_properties["x"][vertices]

    with pastore.open(store, threads=1) as g:
        batch(np.arange(_BATCH), 0)  # This loads the kernels.
    evict(store)
    with pastore.open(store, threads=1) as g:
        ends = [total * spell // _SPELLS for spell in range(1, _SPELLS + 1)]
        return list(_spells("pastore", batch, len(g), ends, np.inf))


class _Mapped:
    """A file of rows, for random access. With `ahead`, it asks for all pages before it reads any."""

    def __init__(
        self, path: Path, shape: tuple[int, int] | None, dtype: type[np.generic], ahead: bool
    ) -> None:
        self.rows = np.memmap(path, dtype, "r", shape=shape)
        self._ahead = ahead
        self._mapping = self.rows.base
        self._mapping.madvise(mmap.MADV_RANDOM)

    def __getitem__(self, positions: np.ndarray) -> np.ndarray:
        if self._ahead:
            for page in np.unique(positions * self.rows.strides[0] // _PAGE).tolist():
                self._mapping.madvise(mmap.MADV_WILLNEED, page * _PAGE, _PAGE)
        return self.rows[positions]


def _from_memmap(store: Path, csr: Path, ahead: bool, total: int, seconds: float) -> list[list[str]]:
    """The features are the store's own plain file. It draws with replacement, which is less work."""
    evict(store)
    evict(csr)
    indptr, indices = (_Mapped(csr / name, None, np.uint32, ahead) for name in ("indptr", "indices"))
    with pastore.open(store) as g:
        size = len(g)
    features = _Mapped(
        next(store.glob("vertex_property_*/values/c/0/0")), (size, _FEATURES), np.float32, ahead
    )

    def batch(seeds: np.ndarray, seed: int) -> tuple[np.ndarray, np.ndarray]:
        random = np.random.default_rng(seed)
        vertices = np.unique(seeds)
        frontier = seeds
        for most in _FANOUTS:
            starts, stops = indptr[np.stack([frontier, frontier + 1])].astype(np.int64)
            counts = np.minimum(stops - starts, most)
            degrees = np.repeat(stops - starts, counts)
            within = np.arange(counts.sum())
            within -= np.repeat(np.cumsum(counts) - counts, counts)
            drawn = np.repeat(starts, counts) + np.where(degrees > most, random.integers(degrees), within)
            frontier = np.setdiff1d(indices[drawn].astype(np.int64), vertices)
            vertices = np.union1d(vertices, frontier)
        return vertices, features[vertices]

    name = "`np.memmap`, asking ahead" if ahead else "`np.memmap`"
    return list(_spells(name, batch, size, [total // _SPELLS], seconds))


def _link_or_copy(source: str, destination: str) -> None:
    with contextlib.suppress(OSError):
        return os.link(source, destination)
    shutil.copy(source, destination)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.scale.training", description=__doc__)
    parser.add_argument("--store", type=Path, help="a PA store to start from, which is left as it is")
    parser.add_argument(
        "--edges", type=int, default=10**9, help="of the graph to build if there is no --store"
    )
    parser.add_argument("--scratch", default=".", help="a folder on disk")
    parser.add_argument("--seconds", type=float, default=30, help="the most for each loop over np.memmap")
    parser.add_argument("--write", action="store_true", help="also put the table into the docs")
    arguments = parser.parse_args()
    edges = arguments.edges
    if arguments.store:
        with pastore.open(arguments.store) as g:
            edges = g.num_edges
    needed = _DISK_BYTES_AN_EDGE * edges
    if arguments.store:
        needed -= _LINKED_BYTES_AN_EDGE * edges
    if (free := shutil.disk_usage(arguments.scratch).free) < needed:
        raise SystemExit(f"{arguments.scratch} has {free:,} bytes free, and this needs {needed:,}")
    with tempfile.TemporaryDirectory(dir=arguments.scratch) as folder:
        store = Path(folder, "training.pastore")
        csr = Path(folder, "csr")
        if arguments.store:
            shutil.copytree(arguments.store, store, copy_function=_link_or_copy)
        else:
            builds.build("PA", edges, _BUDGET, store)
        builds.add_index("in", _BUDGET, store)
        adding = watch(_add_features, store.parent, store)
        with pastore.open(store) as g:
            size = g.info()["bytes"]
            memory = usable_memory()
            MappedCsr.write(g, "in", csr)
        # A store that fits in memory is never read more than once.
        total = memory if size > 1.2 * memory else size // 3
        rows = in_child(_from_store, store, total)
        for ahead in (False, True):
            rows += in_child(_from_memmap, store, csr, ahead, total, arguments.seconds)
    facts = (
        f"The store has {edges:,} edges and takes {size / 2**30:.1f} GiB, "
        f"on a machine with {memory / 2**30:.1f} GiB. "
        f"Streaming the features in took {adding.seconds:.0f} s, with a peak RssAnon of "
        f"{adding.anonymous_bytes / 2**20:.0f} MiB and {adding.disk_bytes / 2**30:.1f} GiB of disk."
    )
    publish("training", f"{facts}\n\n{table(_HEADER, rows)}", arguments.write)


if __name__ == "__main__":
    main()
