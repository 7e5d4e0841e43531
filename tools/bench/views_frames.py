"""The targets for Polars and DuckDB: a filter on one end, as a share of a scan."""

from __future__ import annotations

from collections.abc import Hashable, Iterator

import duckdb
import numpy as np
import polars as pl

import pastore
from tools.bench.graphs import Edges
from tools.bench.peers import scan_task
from tools.bench.targets import Target
from tools.bench.timing import Task, Timings, each, whole

_VERTICES = 10


def frame_targets(graph: pastore.Graph, edges: Edges, rounds: int) -> Iterator[Target]:
    """The graph has no index. Each query makes its frame anew, and is for one of some random edges' ends."""
    rows = np.random.default_rng(0).integers(len(edges), size=_VERTICES)
    sources = edges.sources[rows].tolist()
    targets = edges.targets[rows].tolist()
    connection = duckdb.connect()

    def by_polars(target: int) -> np.ndarray:
        return graph.to_polars().filter(pl.col("target") == target).collect()["source"].to_numpy()

    def by_duckdb(source: int) -> np.ndarray:
        connection.register("edges", graph.to_polars())
        return connection.sql(f"select target from edges where source = {source}").fetchnumpy()["target"]

    def by_stream(source: int) -> np.ndarray:
        connection.register("edges", graph)
        return connection.sql(f"select target from edges where source = {source}").fetchnumpy()["target"]

    for source, target in zip(sources, targets):
        if sorted(by_polars(target)) != sorted(edges.sources[edges.targets == target]):
            raise SystemExit("Polars gives wrong sources")
        if sorted(by_duckdb(source)) != sorted(edges.targets[edges.sources == source]):
            raise SystemExit("DuckDB gives wrong targets")
    if sorted(by_stream(sources[0])) != sorted(by_duckdb(sources[0])):
        raise SystemExit("DuckDB gives wrong targets from the stream")

    tasks: dict[Hashable, Task] = {
        "scan": whole(scan_task(graph)),
        "polars": each(by_polars, targets),
        "duckdb": each(by_duckdb, sources),
        "stream": whole(by_stream, sources[0]),
    }
    ratio = Timings(tasks, rounds).ratio
    yield Target("a Polars filter on one target", "one scan", "≤", 0.05, ratio("polars", "scan"))
    yield Target(
        "a DuckDB filter on one source, of `to_polars()`", "one scan", "≤", 0.2, ratio("duckdb", "scan")
    )
    yield Target(
        "a DuckDB filter on one source, of the stream", "one scan", "≤", None, ratio("stream", "scan")
    )
