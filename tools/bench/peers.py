"""Every contender on one graph: size, build time and query times."""

from __future__ import annotations

import contextlib
from pathlib import Path
from typing import NamedTuple

import pastore
from tools.bench.contenders import Contender, Csr, Ladybug, Pastore, Sdsl, WebGraph
from tools.bench.graphs import Edges
from tools.bench.timing import Task, Timings

PLANS = ("speed", "balanced", "size")


def scan_task(graph: pastore.Graph) -> Task:
    return lambda: sum(len(sources) for sources, _ in graph.edges())


class Result(NamedTuple):
    """What was measured of one contender."""

    name: str
    bits_an_edge: float
    seconds: dict[str, float]
    """By the name of the work. Work that the contender cannot do is absent."""


def _stores(csv: Path) -> list[Contender]:
    labelled = [Pastore(csv, plan) for plan in PLANS]
    unlabelled = [Pastore(csv, plan, labelled=False) for plan in PLANS]
    return [*labelled, Pastore(csv, "balanced", index="both"), *unlabelled]


def _queries(contender: Contender, edges: Edges) -> dict[str, Task]:
    tasks = {}
    for direction in contender.directions:
        tasks[f"batch_{direction}"] = contender.batch_task(edges, direction)
        if contender.single_vertices:
            tasks[f"single_{direction}"] = contender.single_task(edges, direction)
    if isinstance(contender, Pastore):
        tasks["scan"] = scan_task(contender.graph)
    return tasks


def compare(edges: Edges, folder: Path, rounds: int) -> list[Result]:
    csv = folder / "edges.csv"
    edges.write_csv(csv)
    contenders = _stores(csv)
    contenders += [Sdsl(edges, folder, Sdsl.RRR), Sdsl(edges, folder, Sdsl.PLAIN), Csr(edges, folder)]
    if edges.key == "cnr":
        contenders.append(WebGraph())
    with contextlib.closing(Ladybug(edges, csv)) as database:
        contenders.append(database)
        tasks: dict[tuple[Contender, str], Task] = {}
        for contender in contenders:
            contender.check(edges)
            for work, task in _queries(contender, edges).items():
                tasks[contender, work] = task
        slow = [(contender, work) for contender, work in tasks if contender.slow]
        timings = Timings(tasks, rounds, once=slow)
    results = []
    for contender in contenders:
        seconds = {work: timings.median((who, work)) for who, work in tasks if who is contender}
        if contender.build_seconds is not None:
            seconds["build"] = contender.build_seconds
        results.append(Result(contender.name, 8 * contender.size / len(edges), seconds))
    return results
