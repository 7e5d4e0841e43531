"""The targets for views that search an order: the hub's wires of the last day, beside DuckDB."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from pathlib import Path

import numpy as np

import pastore
from tools.bench.payments_graph import KINDS, Payments
from tools.bench.targets import Target
from tools.bench.timing import Task, Timings, duration, each

_CALLS = 10
_UNORDERED = "with copies and no order"
_DUCKDB_TABLES = {
    "DuckDB on its table": ("", 122_880),
    "DuckDB on a table sorted by `target, kind, time`": ("ORDER BY target, kind, time", 8192),
}
"""How each table is sorted, and the size of its row groups. Small ones let a sorted table skip more."""


def hub_targets(
    ordered: pastore.Graph, unordered: pastore.Graph, payments: Payments, source: Path, rounds: int
) -> Iterator[Target]:
    """Both graphs have an in-index with copies, and one thread. `source` is the payments' Parquet file."""
    hub = int(np.bincount(payments.edges.targets).argmax())
    name = payments.names[hub].as_py()
    times = payments.columns["time"]
    since = times[-1] - np.timedelta64(1, "D")
    is_kept = (payments.edges.targets == hub) & (payments.columns["kind"] == "wire") & (times >= since)
    expected = payments.names.take(np.sort(payments.edges.sources[is_kept])).to_pylist()

    def by_view(graph: pastore.Graph) -> Callable[[str], np.ndarray]:
        def query(account: str) -> np.ndarray:
            properties = graph.edge_properties
            condition = (properties["kind"] == "wire") & (properties["time"] >= since)
            return graph.filter(condition).in_neighbors(account)

        return query

    queries: dict[str, Callable[[str], np.ndarray]] = {
        "order": by_view(ordered),
        _UNORDERED: by_view(unordered),
    }
    for number, (peer, (sorting, row_group)) in enumerate(_DUCKDB_TABLES.items()):
        queries[peer] = _by_duckdb(source, source.with_name(f"{number}.duckdb"), sorting, row_group, since)
    for who, query in queries.items():
        if sorted(query(name).tolist()) != expected:
            raise SystemExit(f"the hub's wires are wrong: {who}")
    tasks: dict[Hashable, Task] = {who: each(query, [name] * _CALLS) for who, query in queries.items()}
    timings = Timings(tasks, 3 * rounds)
    print(f"\nThe hub has {len(expected):,} wires in the last day.")
    for who in queries:
        print(f"{who}: {duration(timings.median(who))}")
    work = "the hub's wires of the last day, with making the view"
    for peer in [*_DUCKDB_TABLES, _UNORDERED]:
        limit = 0.1 if peer == "DuckDB on its table" else None
        yield Target(work, peer, "≤", limit, timings.ratio("order", peer))


def _by_duckdb(
    source: Path, path: Path, sorting: str, row_group: int, since: np.datetime64
) -> Callable[[str], np.ndarray]:
    """A prepared statement that gives a NumPy array was the quickest way that was found."""
    import duckdb

    connection = duckdb.connect()
    run = connection.execute
    quoted = str(path).replace("'", "''")
    run(f"ATTACH '{quoted}' AS db (ROW_GROUP_SIZE {row_group}, STORAGE_VERSION 'latest')")
    run("USE db")
    run(f"CREATE TYPE Kind AS ENUM {KINDS}")
    columns = "source, target, amount, kind::Kind AS kind, time::TIMESTAMP_S AS time"
    run(f"CREATE TABLE payments AS SELECT {columns} FROM read_parquet($1) {sorting}", [str(source)])
    run("CHECKPOINT")
    run("SET threads = 1")
    # Constants of the columns' own types let the scan skip row groups, and spare it any cast.
    condition = f"target = $1 AND kind = 'wire'::Kind AND time >= '{since}'::TIMESTAMP_S"
    run(f"PREPARE wires AS SELECT source FROM payments WHERE {condition}")
    return lambda account: np.asarray(run(f"EXECUTE wires('{account}')").fetchnumpy()["source"])
