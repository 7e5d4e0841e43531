"""The targets for filtered views of the payments graph: batches, BFS and PageRank."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import pastore
from pastore import algorithms
from tools.bench.payments_graph import Payments
from tools.bench.targets import Target
from tools.bench.timing import Task, Timings, whole

_ITERATIONS = 10


class _Filter(NamedTuple):
    name: str
    properties: list[str]
    view: pastore.Graph
    kept: np.ndarray
    """Which rows of the input it keeps."""


def filter_targets(graph: pastore.Graph, payments: Payments, folder: Path, rounds: int) -> Iterator[Target]:
    """The graph has both indexes, with copies of all its properties, and one thread."""
    times = payments.columns["time"]
    middle = times[len(times) // 2]
    is_wire = payments.columns["kind"] == "wire"
    recent = graph.edge_properties["time"] >= middle
    wires = graph.edge_properties["kind"] == "wire"
    half = _Filter("the later half", ["time"], graph.filter(recent), times >= middle)
    filters = [
        half,
        _Filter("wires", ["kind"], graph.filter(wires), is_wire),
        _Filter("the later wires", ["kind", "time"], graph.filter(recent & wires), half.kept & is_wire),
    ]
    for each in filters:
        for side in ("out", "in"):
            yield _batch_target(graph, payments, each, side, rounds)
    yield from _algorithm_targets(half, payments, folder / "later_half.pastore", rounds)


def _batch_target(
    graph: pastore.Graph, payments: Payments, chosen: _Filter, side: str, rounds: int
) -> Target:
    """It asks by index, since the time for the labels would hide that for the filter."""
    accounts = payments.random_accounts()
    rows = payments.rows_of(accounts, side)
    others = payments.edges.targets if side == "out" else payments.edges.sources
    filtered = chosen.view.by_index.neighbors_batch
    if not np.array_equal(filtered(accounts, side)[1], others[rows[chosen.kept[rows]]]):
        raise SystemExit(f"the {side}-lists of {chosen.name} are wrong")
    tasks: dict[Hashable, Task] = {
        "view": whole(filtered, accounts, side),
        "whole": whole(graph.by_index.neighbors_batch, accounts, side, properties=chosen.properties),
    }
    baseline = "all edges, with " + " and ".join(f"`{name}`" for name in chosen.properties)
    ratio = Timings(tasks, 3 * rounds).ratio("view", "whole")
    return Target(f"a batch by index of {chosen.name}, {side}", baseline, "≤", 1.5, ratio)


def _algorithm_targets(half: _Filter, payments: Payments, path: Path, rounds: int) -> Iterator[Target]:
    """The store of the half has both indexes too. It is built from the input, and not from the view."""
    ends = (payments.edges.sources[half.kept], payments.edges.targets[half.kept])
    pastore.build(ends, path, vertices=np.arange(len(payments.names)), index="both").close()
    source = int(np.bincount(ends[0]).argmax())
    with pastore.open(path, threads=1) as stored:
        graphs = {"view": half.view.by_index, "store": stored.by_index}
        if not np.array_equal(*(algorithms.bfs(each, source) for each in graphs.values())):
            raise SystemExit("a search of a view is wrong")
        ranks = [algorithms.pagerank(each, iterations=_ITERATIONS) for each in graphs.values()]
        if not np.allclose(*ranks, rtol=1e-9, atol=0):
            raise SystemExit("the PageRank of a view is wrong")
        tasks: dict[Hashable, Task] = {}
        for name, each in graphs.items():
            tasks["BFS", name] = whole(algorithms.bfs, each, source)
            tasks["PageRank", name] = whole(algorithms.pagerank, each, iterations=_ITERATIONS)
        timings = Timings(tasks, rounds)
    for work in ("BFS", "PageRank"):
        ratio = timings.ratio((work, "view"), (work, "store"))
        yield Target(f"{work} on a view of {half.name}", "a store of that half", "≤", 3, ratio)
