"""A store behind a web server on loopback that delays each reply: requests, round trips, time and bytes."""

from __future__ import annotations

import contextlib
import functools
import multiprocessing
import statistics
import time
from collections.abc import Callable, Iterator
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple

import numpy as np

import pastore
from tools.bench.documents import table
from tools.bench.graphs import Edges
from tools.bench.targets import Target
from tools.bench.timing import duration
from tools.web_server import WebServer

_DELAY = 0.020
_BATCH = 1000
_FIRST_LISTS = 15
_SINGLES = {"indexed": _BATCH, "plain": 30}
"""Without an index, all of the batch one at a time would take minutes."""


class Cost(NamedTuple):
    seconds: float
    requests: int
    round_trips: int
    bytes: int


def _serve(folder: Path, pipe: Connection) -> None:
    with WebServer(folder, _DELAY) as server:
        pipe.send(server.url)
        while pipe.recv():
            pipe.send((len(server.requests), server.round_trips, server.bytes_sent))
            server.forget()


@contextlib.contextmanager
def _served(folder: Path) -> Iterator[tuple[str, Callable[[Callable[[], object]], Cost]]]:
    """The URL, and a function that gives the cost of some work. The server has a process of its own."""
    context = multiprocessing.get_context("spawn")
    pipe, theirs = context.Pipe()
    process = context.Process(target=_serve, args=(folder, theirs), daemon=True)
    process.start()

    def traffic() -> tuple[int, int, int]:
        pipe.send(True)
        return pipe.recv()

    def cost(work: Callable[[], object]) -> Cost:
        traffic()
        start = time.perf_counter()
        work()
        return Cost(time.perf_counter() - start, *traffic())

    try:
        yield pipe.recv(), cost
    finally:
        pipe.send(False)
        process.join()


def _check_batch(graph: pastore.Graph, local: pastore.Graph, vertices: np.ndarray) -> None:
    assert np.array_equal(graph.neighbors_batch(vertices, "in")[1], local.neighbors_batch(vertices, "in")[1])


def _check_singles(graph: pastore.Graph, local: pastore.Graph, vertices: np.ndarray) -> None:
    assert all(np.array_equal(graph.in_neighbors(v), local.in_neighbors(v)) for v in vertices.tolist())


def _check_scan(graph: pastore.Graph, local: pastore.Graph, _: np.ndarray) -> None:
    assert sum(len(sources) for sources, _ in graph.edges()) == local.num_edges


def _column(
    url: str, cost: Callable[..., Cost], local: pastore.Graph, asked: np.ndarray, singles: int
) -> tuple[dict[str, str], list[Target]]:
    def cold(check: Callable[..., None], vertices: np.ndarray, **options: object) -> Cost:
        with pastore.open(url, **options) as graph:
            return cost(functools.partial(check, graph, local, vertices))

    for check in (_check_singles, _check_batch, _check_scan):  # This loads the kernels.
        cold(check, asked[:2])
    degrees = local.in_degree()
    needed = local.info()["bytes"] - local.info()["index_bytes"]
    firsts = [cold(_check_singles, v[None]) for v in asked[degrees[asked] > 0][:_FIRST_LISTS]]
    trips = [first.round_trips for first in firsts]
    hub = cold(_check_singles, degrees.argmax()[None])
    batch = cold(_check_batch, asked)
    few = cold(_check_batch, asked[:singles])
    one_by_one = cold(_check_singles, asked[:singles])
    scan = cold(_check_scan, asked)
    cramped = cold(_check_scan, asked, cache_size=needed // 2)
    megabytes = batch.bytes / 1e6
    opening = cost(lambda: pastore.open(url).close())
    gain = one_by_one.seconds / few.seconds
    targets = [
        Target("`open`, requests", None, "≤", 4, opening.requests),
        Target("a first list, most round trips", None, "≤", 3, max(trips)),
        Target("a batch", "its lists one at a time", "≥", 20, gain),
        Target("a scan's bytes over the store's without the index", None, "≤", 1.2, scan.bytes / needed),
    ]
    cells = {
        "`open`, requests": f"{opening.requests}",
        "A first list, round trips: median and most": f"{statistics.median(trips)}, {max(trips)}",
        "The same at the greatest hub": f"{hub.round_trips}",
        f"A batch of {_BATCH:,} lists": duration(batch.seconds),
        "Its round trips, requests and MB": f"{batch.round_trips}, {batch.requests:,}, {megabytes:.1f}",
        "Lists one at a time": f"{duration(one_by_one.seconds)} for {singles:,}",
        "That over a batch of the same lists": f"{gain:.0f}×",
        "A scan, and its requests": f"{duration(scan.seconds)}, {scan.requests}",
        "Its bytes over those of the store without the index": f"{scan.bytes / needed:.2f}×",
        "The same with a cache of half that size": f"{cramped.bytes / needed:.2f}×",
    }
    return cells, targets


def remote_table(edges: Edges, folder: Path) -> tuple[str, list[Target]]:
    """Only the store with an index has targets."""
    columns = []
    with _served(folder) as (url, cost):
        for name, index in (("indexed", "in"), ("plain", "none")):
            with pastore.build((edges.sources, edges.targets), folder / name, index=index) as local:
                asked = edges.random_vertices(_BATCH)
                columns.append(_column(f"{url}/{name}", cost, local, asked, _SINGLES[name]))
    (indexed, targets), (plain, _) = columns
    rows = [[row, indexed[row], plain[row]] for row in indexed]
    return table(["From cold", "With an in-index", "Without"], rows), targets
