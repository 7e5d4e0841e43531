"""Every contender on the payments graph: size, load, queries by label, and adding edges."""

from __future__ import annotations

import contextlib
from collections.abc import Hashable, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from tools.bench import payments_graph
from tools.bench.documents import table
from tools.bench.labels import label_targets
from tools.bench.payments_contenders import (
    ENDS,
    Database,
    DuckDb,
    Files,
    Ladybug,
    ListedDuckDb,
    NumberedDuckDb,
    SortedDuckDb,
    Store,
)
from tools.bench.payments_graph import PROPERTIES, Payments
from tools.bench.targets import Target
from tools.bench.timing import Task, Timings, duration, each, each_pair

_PEERS = (DuckDb, SortedDuckDb, NumberedDuckDb, ListedDuckDb, Ladybug)
_BATCHES = {
    "Batch, out": ("out", ()),
    "Batch, in": ("in", ()),
    "Batch, out, with properties": ("out", PROPERTIES),
}
_CHECKED_CALLS = 200
_CHECKED_ADDITIONS = 1000


def measure(payments: Payments, folder: Path, rounds: int) -> tuple[str, list[Target]]:
    """The table of the contenders, and pastore's own targets."""
    _warm_up(folder / "small")
    files = _write_files(payments, folder)
    with contextlib.ExitStack() as stack:
        plain = stack.enter_context(contextlib.closing(Store(files, indexed=False)))
        indexed = stack.enter_context(contextlib.closing(Store(files, indexed=True)))
        targets = list(label_targets(indexed.graph, payments, rounds))
        peers = [stack.enter_context(contextlib.closing(peer(files))) for peer in _PEERS]
        return _compare([plain, indexed, *peers], payments, folder, max(rounds // 5, 1)), targets


def _write_files(payments: Payments, folder: Path) -> Files:
    accounts = folder / "accounts.parquet"
    pyarrow.parquet.write_table(pa.table({"name": payments.names}), accounts)
    return Files(payments.write(folder / "payments.parquet"), accounts)


def _warm_up(folder: Path) -> None:
    """So that no load or update that is timed compiles a kernel."""
    folder.mkdir()
    files = _write_files(payments_graph.generate(8000, 100_000), folder)
    for indexed in (False, True):
        with contextlib.closing(Store(files, indexed)) as store:
            store.add(files.payments)


def _compare(databases: Sequence[Database], payments: Payments, folder: Path, rounds: int) -> str:
    queries = {
        **{work: _batch_tasks(databases, payments, *question) for work, question in _BATCHES.items()},
        **{f"One list, {side}": _list_tasks(databases, payments, side) for side in ENDS},
        "One value": _amount_tasks(databases, payments),
    }
    tasks: dict[Hashable, Task] = {
        (work, database): task
        for work, by_database in queries.items()
        for database, task in by_database.items()
    }
    timings = Timings(tasks, rounds)
    additions = _add(databases, payments, folder)
    rows = [
        [
            database.name,
            f"{8 * database.size / len(payments.edges):.2f}",
            *(duration(timings.median((work, database))) for work in queries),
            duration(database.load_seconds),
            duration(additions[database]),
        ]
        for database in databases
    ]
    return table(["", "Bits an edge", *queries, "Build", "Adding 1%"], rows)


def _check_batch(
    databases: Sequence[Database],
    payments: Payments,
    accounts: np.ndarray,
    direction: str,
    properties: Sequence[str],
) -> int:
    """Hold each contender to the input's rows, in any order, and give their number."""
    names = payments.names.take(accounts)
    expected = payments.table(payments.rows_of(accounts, direction)).select([*ENDS[direction], *properties])
    expected_rows = _sorted_rows(expected, payments.names)
    for database in databases:
        found = database.as_table(database.batch(names, direction, properties)(), names)
        found = found.rename_columns(expected.column_names).cast(expected.schema)
        if not _sorted_rows(found, payments.names).equals(expected_rows):
            raise SystemExit(f"{database.name} gives a wrong batch of {direction}-lists")
    return len(expected)


def _sorted_rows(rows: pa.Table, names: pa.Array) -> pa.Table:
    """The ends become their indices among the names, since integers sort more quickly."""
    for place, end in enumerate(rows.column_names[:2]):
        rows = rows.set_column(place, end, pc.index_in(rows[end], names))
    return rows.sort_by([(name, "ascending") for name in rows.column_names])


def _batch_tasks(
    databases: Sequence[Database], payments: Payments, direction: str, properties: Sequence[str]
) -> dict[Database, Task]:
    accounts = payments.random_accounts()
    neighbours = _check_batch(databases, payments, accounts, direction, properties)

    def task_of(database: Database) -> Task:
        query = database.batch(payments.names.take(accounts), direction, properties)

        def task() -> int:
            query()
            return neighbours

        return task

    return {database: task_of(database) for database in databases}


def _list_tasks(databases: Sequence[Database], payments: Payments, direction: str) -> dict[Database, Task]:
    accounts = payments.random_accounts()
    names = payments.names.take(accounts).to_pylist()
    offsets, lists = payments.edges.csr[direction]
    tasks = {}
    for database in databases:
        query = database.single(direction)
        asked = names[: database.single_calls]
        for account, name in zip(accounts, asked[:_CHECKED_CALLS]):
            expected = payments.names.take(lists[offsets[account] : offsets[account + 1]])
            if sorted(np.ravel(query(name))) != expected.to_pylist():
                raise SystemExit(f"{database.name} gives a wrong {direction}-list for {name}")
        tasks[database] = each(query, asked)
    return tasks


def _amount_tasks(databases: Sequence[Database], payments: Payments) -> dict[Database, Task]:
    """The payments asked for are the only ones between their two accounts, so each has one answer."""
    edges = payments.edges
    _, rows, counts = np.unique(edges.sources << 32 | edges.targets, return_index=True, return_counts=True)
    asked = payments.table(np.random.default_rng(0).choice(rows[counts == 1], Store.single_calls))
    pairs = list(zip(asked["source"].to_pylist(), asked["target"].to_pylist()))
    tasks = {}
    for database in databases:
        query = database.amount()
        own_pairs = pairs[: database.single_calls]
        found = [query(*pair) for pair in own_pairs[:_CHECKED_CALLS]]
        if not np.array_equal(np.float32(found), asked["amount"].to_numpy()[: len(found)]):
            raise SystemExit(f"{database.name} gives wrong amounts")
        tasks[database] = each_pair(query, own_pairs)
    return tasks


def _add(databases: Sequence[Database], payments: Payments, folder: Path) -> dict[Database, float]:
    grown = payments.with_more(len(payments.edges) // 100)
    added = slice(len(payments.edges), None)
    path = grown.write(folder / "added.parquet", added)
    seconds = {database: database.add(path) for database in databases}
    for direction, ends in (("out", grown.edges.sources), ("in", grown.edges.targets)):
        accounts = np.unique(ends[added])[:_CHECKED_ADDITIONS]
        _check_batch(databases, grown, accounts, direction, PROPERTIES)
    return seconds
