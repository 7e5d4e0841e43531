"""Build a large graph with a float32 weight on each edge and without, in one small budget."""

from __future__ import annotations

import argparse
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import pastore
from tools.bench.documents import publish, table
from tools.scale.builds import DEGREE, model, vertices_to_check
from tools.scale.watch import watch

MIB = 1 << 20
_BUDGET = 64 * MIB
_SLACK = 200 * MIB
_LIMIT = 2
_STEP = 1 << 18


def _weights_at(rows: np.ndarray) -> np.ndarray:
    """A hash of each row's number, as a fraction whose 24 bits a float32 holds exactly."""
    hashes = rows.astype(np.uint32) * np.uint32(0x9E3779B1) >> np.uint32(8)
    return hashes.astype(np.float32) / np.float32(1 << 24)


def _weights(edges: int) -> Iterator[np.ndarray]:
    return (_weights_at(np.arange(start, min(start + _STEP, edges))) for start in range(0, edges, _STEP))


def build(edges: int, weighted: bool, store: Path) -> None:
    columns = {"weight": _weights(edges)} if weighted else None
    pastore.build(model(edges), store, memory=_BUDGET, edge_properties=columns).close()


def add_an_edge(store: Path) -> None:
    pastore.update(store, add_edges=[(1, 0, 0.5)], memory=_BUDGET).close()


def _check(store: Path, edges: int) -> None:
    """Hold the weights of random vertices' in-lists to the generator's rows."""
    with pastore.open(store) as graph:
        chosen = vertices_to_check(len(graph))
        first = 0
        expected = []
        for _, targets in model(edges):
            rows = first + np.flatnonzero(chosen[targets])
            first += len(targets)
            expected.append(np.stack([targets[chosen[targets]], rows]))
        owners, rows = np.hstack(expected)
        found = graph.neighbors_batch(np.flatnonzero(chosen), "in", properties=True)[2]["weight"]
        if not np.array_equal(found, _weights_at(rows[np.argsort(owners, kind="stable")])):
            raise SystemExit(f"{store} has wrong weights")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.scale.weighted", description=__doc__)
    parser.add_argument("--edges", type=int, default=10**8)
    parser.add_argument("--scratch", default=".", help="a folder on disk")
    parser.add_argument("--write", action="store_true", help="also put the table into the docs")
    arguments = parser.parse_args()
    edges = arguments.edges // DEGREE * DEGREE
    usages = {}
    sizes = {}
    with tempfile.TemporaryDirectory(dir=arguments.scratch) as folder:
        store = Path(folder, "large.pastore")
        # So that no build that is timed compiles a kernel.
        build(8 * 10**6, True, store)
        add_an_edge(store)
        for name, weighted in (("no weights", False), ("float32 weights", True)):
            shutil.rmtree(store)
            usages[name] = watch(build, store.parent, edges, weighted, store)
            with pastore.open(store) as graph:
                sizes[name] = f"{graph.info()['bits_per_edge']:.2f}"
        _check(store, edges)
        usages["adding one edge to that"] = watch(add_an_edge, store.parent, store)
    rows = []
    for name, usage in usages.items():
        ratio = usage.seconds / usages["no weights"].seconds
        over = " (over the bound)" if usage.anonymous_bytes > _BUDGET + _SLACK else ""
        memory = f"{usage.anonymous_bytes / MIB:.0f} MiB{over}"
        disk = f"{usage.disk_bytes / edges:.1f}"
        rows.append([name, memory, f"{usage.seconds:.1f} s", f"{ratio:.2f}×", disk, sizes.get(name, "")])
    header = [
        f"PA, {edges:,} edges",
        "Peak RssAnon",
        "Time",
        "Ratio",
        "Peak disk, bytes an edge",
        "Bits an edge",
    ]
    publish("weighted-scale", table(header, rows), arguments.write)
    ratio = usages["float32 weights"].seconds / usages["no weights"].seconds
    missed = "MISSED " if ratio > _LIMIT else ""
    print(f"\nWeights make the build {ratio:.2f}× as long ({missed}≤ {_LIMIT}).")


if __name__ == "__main__":
    main()
