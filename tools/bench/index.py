"""The targets of the list index: its size, its speed beside CSR, hubs, and the time to build it."""

from __future__ import annotations

import time
from collections.abc import Callable, Hashable, Iterator
from pathlib import Path

import numpy as np

import pastore
from tools.bench.contenders import BATCH, Csr, Pastore
from tools.bench.graphs import Edges
from tools.bench.targets import Target
from tools.bench.timing import Task, Timings

_BITS = {"pa": 21, "slashdot": 14.5, "cnr": 8}
_HUB = 10**7
_USUAL = 8
_SINGLES = 3000


def index_targets(edges: Edges, folder: Path, rounds: int) -> Iterator[Target]:
    csv = folder / "edges.csv"
    edges.write_csv(csv)
    indexed = Pastore(csv, "balanced", index="both")
    csr = Csr(edges, folder)
    indexed.check(edges)
    csr.check(edges)
    for side in ("out", "in"):
        size = sum(
            path.stat().st_size for path in (indexed.path / f"index_{side}").rglob("*") if path.is_file()
        )
        # Each page of 4,096 bytes has a checksum of 8.
        bits = 8 * size * (1 + 8 / 4096) / len(edges)
        yield Target(f"{side}-index, bits an edge", None, "≤", _BITS[edges.key], bits)
        tasks: dict[Hashable, Task] = {
            "batch": indexed.batch_task(edges, side),
            "scipy": csr.batch_task(edges, side),
            "one": indexed.single_task(edges, side),
            "csr": csr.single_task(edges, side),
        }
        ratio = Timings(tasks, 3 * rounds).ratio
        yield Target(f"`neighbors_batch`, {side}", "SciPy's `matrix[vs]`", "≤", 2, ratio("batch", "scipy"))
        yield Target(f"one `{side}_neighbors(v)`", "a copied slice of CSR", "≤", 2, ratio("one", "csr"))
    yield from _build_targets(edges, folder / "timed.pastore", min(rounds, 5))
    if edges.key == "pa":
        degrees = indexed.graph.in_degree()
        yield from _hub_targets(indexed.path, int(degrees.argmax()), rounds)
        random = np.random.default_rng(0)
        vertices = 10 * edges.vertices
        sources = np.append(edges.sources, (vertices * random.random(_HUB) ** 2).astype(np.int64))
        targets = np.append(edges.targets, np.full(_HUB, vertices - 1))
        pastore.build((sources, targets), folder / "hub.pastore", num_vertices=vertices, index="in").close()
        yield from _hub_targets(folder / "hub.pastore", vertices - 1, rounds)


def _build_targets(edges: Edges, store: Path, rounds: int) -> Iterator[Target]:
    """The store is built from arrays in memory, which is its quickest source."""

    def seconds(work: Callable[..., pastore.Graph], *arguments: object, **options: object) -> float:
        start = time.perf_counter()
        work(*arguments, **options, threads=1).close()
        return time.perf_counter() - start

    ratios = []
    for _ in range(rounds):
        build = seconds(pastore.build, (edges.sources, edges.targets), store, overwrite=True)
        ratios.append([seconds(pastore.update, store, index=side) / build for side in ("out", "in")])
    for side, ratio in zip(("out", "in"), np.median(ratios, axis=0)):
        yield Target(f"adding the {side}-index", "the store's build", "≤", 0.5, ratio)


def _in_a_batch(query: Callable[..., np.ndarray], left: np.ndarray, right: np.ndarray) -> Task:
    return lambda: len(query(left, right))


def _one_by_one(query: Callable[..., object], left: np.ndarray, right: np.ndarray) -> Task:
    pairs = np.stack([left, right], axis=1)[:_SINGLES].tolist()
    return lambda: len([query(*pair) for pair in pairs])


def _hub_targets(store: Path, hub: int, rounds: int) -> Iterator[Target]:
    """With only the in-index, so that an edge test must search the hub's own list."""
    pastore.update(store, index="in").close()
    with pastore.open(store, threads=1) as graph:
        random = np.random.default_rng(0)
        degrees = graph.in_degree()
        tasks: dict[Hashable, Task] = {}
        usual = random.choice(np.flatnonzero(degrees == _USUAL), BATCH)
        for name, vertices in (("hub", np.full(BATCH, hub)), ("usual", usual)):
            positions = random.integers(degrees[vertices])
            # Half of the pairs are edges.
            others = graph.in_neighbor(vertices, positions) - random.integers(2, size=BATCH)
            for work, query, arguments in (
                ("entry i", graph.in_neighbor, (vertices, positions)),
                ("edge test", graph.has_edge, (others, vertices)),
            ):
                tasks[work, "in a batch", name] = _in_a_batch(query, *arguments)
                tasks[work, "one by one", name] = _one_by_one(query, *arguments)
        ratio = Timings(tasks, rounds).ratio
    for work, manner, _ in [key for key in tasks if key[2] == "hub"]:
        found = ratio((work, manner, "hub"), (work, manner, "usual"))
        yield Target(f"{work} at a hub of {degrees[hub]:,}, {manner}", f"at degree {_USUAL}", "≤", 3, found)
