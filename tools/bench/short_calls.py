"""The targets of calls so short that Python's own work is most of them, and of a build with a weight."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Hashable, Iterator
from pathlib import Path

import numpy as np

import pastore
from tools.bench.contenders import Csr, Pastore
from tools.bench.graphs import Edges, positions
from tools.bench.properties import write_weighted_csv
from tools.bench.targets import Target
from tools.bench.timing import Task, Timings, each, each_pair

_CALLS = 10_000
_SMALL_BATCH = 10
_SLICE = "a copied slice of CSR"


def call_targets(edges: Edges, folder: Path, rounds: int) -> Iterator[Target]:
    csv = folder / "edges.csv"
    edges.write_csv(csv)
    indexed = Pastore(csv, "balanced", index="both")
    csr = Csr(edges, folder)
    indexed.check(edges)
    csr.check(edges)
    yield from _indexed_targets(indexed, csr, edges, 3 * rounds)
    yield from _small_batch_targets(Pastore(csv, "balanced").graph, edges, rounds)


def _indexed_targets(indexed: Pastore, csr: Csr, edges: Edges, rounds: int) -> Iterator[Target]:
    graph = indexed.graph
    vertices = edges.random_vertices(_CALLS).tolist()
    for side, degree in (("out", graph.out_degree), ("in", graph.in_degree)):
        offsets = edges.csr[side][0]
        if [degree(vertex) for vertex in vertices] != np.diff(offsets)[vertices].tolist():
            raise SystemExit(f"the {side}-degrees are wrong")
        tasks: dict[Hashable, Task] = {
            "slice": csr.single_task(edges, side),
            "list": indexed.single_task(edges, side),
            "degree": each(degree, vertices),
            "subtraction": _csr_degrees(offsets, vertices),
        }
        ratio = Timings(tasks, rounds).ratio
        yield Target(f"one `{side}_neighbors(v)`, indexed", _SLICE, "≤", 1, ratio("list", "slice"))
        work = f"one `{side}_degree(v)`, indexed"
        yield Target(work, _SLICE, "≤", 1, ratio("degree", "slice"))
        yield Target(f"{work}, beside CSR's own", "a subtraction", "≤", None, ratio("degree", "subtraction"))

    pairs = _checked_pairs(graph, edges)
    tasks = {
        "slice": csr.single_task(edges, "out"),
        "test": each_pair(graph.has_edge, pairs),
        "search": _csr_edge_tests(*edges.csr["out"], pairs),
    }
    ratio = Timings(tasks, rounds).ratio
    work = "one `has_edge(u, v)`, indexed"
    yield Target(work, _SLICE, "≤", 1.3, ratio("test", "slice"))
    yield Target(f"{work}, beside CSR's own", "a binary search", "≤", None, ratio("test", "search"))


def _checked_pairs(graph: pastore.Graph, edges: Edges) -> list[tuple[int, int]]:
    """About half of the pairs are edges, in no pattern that a processor could learn."""
    random = np.random.default_rng(1)
    rows = random.integers(len(edges), size=_CALLS)
    sources = edges.sources[rows]
    strangers = random.integers(edges.vertices, size=_CALLS)
    targets = np.where(random.random(_CALLS) < 0.5, edges.targets[rows], strangers)
    pairs = list(zip(sources.tolist(), targets.tolist()))
    offsets, lists = edges.csr["out"]
    if any(graph.has_edge(u, v) != (v in lists[offsets[u] : offsets[u + 1]]) for u, v in pairs):
        raise SystemExit("the edge tests are wrong")
    return pairs


def _csr_degrees(offsets: np.ndarray, vertices: list[int]) -> Task:
    """A memory view gives an item more quickly than an array does."""
    indptr = memoryview(offsets)

    def task() -> int:
        for v in vertices:
            _ = indptr[v + 1] - indptr[v]
        return len(vertices)

    return task


def _csr_edge_tests(offsets: np.ndarray, lists: np.ndarray, pairs: list[tuple[int, int]]) -> Task:
    indptr = memoryview(offsets)
    indices = memoryview(lists)

    def task() -> int:
        for u, v in pairs:
            end = indptr[u + 1]
            place = bisect_left(indices, v, indptr[u], end)
            _ = place < end and indices[place] == v
        return len(pairs)

    return task


def _small_batch_targets(graph: pastore.Graph, edges: Edges, rounds: int) -> Iterator[Target]:
    """Both sides start from Python's integers, so a batch pays for making its array."""
    vertices = edges.random_vertices(_CALLS)
    batches = vertices.reshape(-1, _SMALL_BATCH).tolist()
    for side, single in (("out", graph.out_neighbors), ("in", graph.in_neighbors)):
        offsets, lists = edges.csr[side]
        expected = lists[positions(offsets, vertices)[0]]
        in_batches = np.concatenate([graph.neighbors_batch(batch, side)[1] for batch in batches])
        one_by_one = np.concatenate([single(vertex) for vertex in vertices.tolist()])
        if not (np.array_equal(in_batches, expected) and np.array_equal(one_by_one, expected)):
            raise SystemExit(f"the {side}-lists of the strips are wrong")
        tasks: dict[Hashable, Task] = {
            "batch": each_pair(graph.neighbors_batch, [(batch, side) for batch in batches]),
            "single": each(single, vertices.tolist()),
        }
        ratio = Timings(tasks, rounds).ratio("batch", "single") / _SMALL_BATCH
        work = f"a batch of {_SMALL_BATCH}, {side}, with no index"
        yield Target(work, f"{_SMALL_BATCH} single calls", "≤", 0.9, ratio)


def weight_target(edges: Edges, folder: Path, rounds: int) -> Target:
    """`call_targets` has left the file without weights in `folder`."""
    weights = write_weighted_csv(edges, folder / "weighted.csv")

    def build(name: str, edge_properties: bool) -> Task:
        def task() -> int:
            csv = folder / f"{name}.csv"
            store = csv.with_suffix(".pastore")
            pastore.build(csv, store, edge_properties=edge_properties, overwrite=True).close()
            return 1

        return task

    timings = Timings({"with": build("weighted", True), "without": build("edges", False)}, rounds)
    with pastore.open(folder / "weighted.pastore") as graph:
        found = graph.neighbors_batch(graph.vertices(), properties=True)[2]["weight"]
    # The text is the shortest that gives each float32 back, and the store keeps it as a float64.
    if not np.array_equal(found.astype(np.float32), weights[edges.order("out")]):
        raise SystemExit("the weights are wrong")
    work = "a build from CSV with a weight, both cores"
    return Target(work, "one without", "≤", 2.2, timings.ratio("with", "without"))
