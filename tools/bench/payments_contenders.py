"""pastore, DuckDB and Ladybug on the payments graph. Each is asked in the quickest way that was found."""

from __future__ import annotations

import os
import time
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

import pastore
from tools.bench.payments_graph import KINDS, PROPERTIES

ENDS = {"out": ("source", "target"), "in": ("target", "source")}
"""The end that is asked about, and the end that is listed."""


class Files(NamedTuple):
    payments: Path
    accounts: Path
    """The names alone, for a peer that needs a table of the vertices."""


class Database:
    """Making one loads the payments on all cores. Its queries then run on one thread."""

    name: str
    size: int
    load_seconds: float
    single_calls: int
    """A slow contender gets the first few of the same random questions."""

    def single(self, direction: str) -> Callable[[str], object]:
        """What gives one account's list."""
        raise NotImplementedError

    def batch(self, names: pa.Array, direction: str, properties: Sequence[str]) -> Callable[[], object]:
        """What gives the accounts' lists, in the form that the contender makes most quickly."""
        raise NotImplementedError

    def as_table(self, found: object, names: pa.Array) -> pa.Table:
        """A batch's result as rows of the account, its neighbour and the properties. This is not timed."""
        accounts, *columns = found.columns
        if not pa.types.is_nested(columns[0].type):
            return found
        owners = accounts.take(pc.list_parent_indices(columns[0]))
        return pa.table([owners, *map(pc.list_flatten, columns)], found.column_names)

    def amount(self) -> Callable[[str, str], float]:
        """What gives the amount of a payment from one account to another."""
        raise NotImplementedError

    def add(self, payments: Path) -> float:
        """Commit more payments, on all cores, and give the seconds that it took."""
        raise NotImplementedError

    def close(self) -> None:
        raise NotImplementedError


class Store(Database):
    single_calls = 10_000

    def __init__(self, files: Files, indexed: bool) -> None:
        self.name = "pastore, both indexes" if indexed else "pastore"
        self._path = files.payments.with_name(f"{self.name}.pastore")
        options = {"index": "both", "index_properties": True, "index_ids": True} if indexed else {}
        start = time.perf_counter()
        pastore.build(files.payments, self._path, edge_properties=True, **options).close()
        self.load_seconds = time.perf_counter() - start
        self.graph = pastore.open(self._path, threads=1)
        self.size = self.graph.info()["bytes"]

    def single(self, direction: str) -> Callable[[str], object]:
        return self.graph.out_neighbors if direction == "out" else self.graph.in_neighbors

    def batch(self, names: pa.Array, direction: str, properties: Sequence[str]) -> Callable[[], object]:
        return lambda: self.graph.neighbors_batch(names, direction, properties=list(properties) or None)

    def as_table(self, found: object, names: pa.Array) -> pa.Table:
        offsets, neighbours, *rest = found
        owners = names.take(np.repeat(np.arange(len(names)), np.diff(offsets)))
        return pa.table({"account": owners, "neighbour": neighbours} | (rest[0] if rest else {}))

    def amount(self) -> Callable[[str, str], float]:
        amounts = self.graph.edge_properties["amount"]
        return lambda source, target: amounts[self.graph.edge_id(source, target)]

    def add(self, payments: Path) -> float:
        self.close()
        start = time.perf_counter()
        pastore.update(self._path, add_edges=payments).close()
        seconds = time.perf_counter() - start
        self.graph = pastore.open(self._path, threads=1)
        return seconds

    def close(self) -> None:
        self.graph.close()


class DuckDb(Database):
    """One table of the payments as they come, which is the quickest to load and to add to."""

    name = "DuckDB, one table"
    single_calls = 10
    row_group = 122_880

    def __init__(self, files: Files) -> None:
        import duckdb

        path = files.payments.with_name(f"{type(self).__name__}.duckdb")
        self._connection = duckdb.connect()
        self._run = self._connection.execute
        start = time.perf_counter()
        self._run(f"ATTACH {_text(path)} AS db (ROW_GROUP_SIZE {self.row_group}, STORAGE_VERSION 'latest')")
        self._run("USE db")
        self._run(f"CREATE TYPE Kind AS ENUM {KINDS}")
        self._load(files)
        self._run("CHECKPOINT")
        self.load_seconds = time.perf_counter() - start
        self.size = path.stat().st_size
        self._run("SET threads = 1")

    def _rows(self, payments: Path) -> str:
        columns = "source, target, amount, kind::Kind AS kind, time::TIMESTAMP_S AS time"
        return f"SELECT {columns} FROM read_parquet({_text(payments)})"

    def _load(self, files: Files) -> None:
        self._run(f"CREATE TABLE payments AS {self._rows(files.payments)}")

    def _insert(self, payments: Path) -> None:
        self._run(f"INSERT INTO payments {self._rows(payments)}")

    def _table(self, end: str) -> str:
        """The table in which to look for that end."""
        return "payments"

    def _list_query(self, own: str, other: str) -> str:
        return f"SELECT {other} FROM {self._table(own)} WHERE {own} = $1"

    def _batch_query(self, own: str, other: str, properties: Sequence[str]) -> str:
        columns = ", ".join([own, other, *properties])
        return f"SELECT {columns} FROM {self._table(own)} SEMI JOIN asked ON {own} = asked.name"

    def _amount_query(self) -> str:
        return f"SELECT amount FROM {self._table('source')} WHERE source = $1 AND target = $2"

    def single(self, direction: str) -> Callable[[str], object]:
        query = self._list_query(*ENDS[direction])
        return lambda name: self._run(query, [name]).fetchall()

    def batch(self, names: pa.Array, direction: str, properties: Sequence[str]) -> Callable[[], object]:
        query = self._batch_query(*ENDS[direction], properties)

        def lists() -> pa.Table:
            self._connection.register("asked", pa.table({"name": names}))
            return self._connection.sql(query).to_arrow_table()

        return lists

    def amount(self) -> Callable[[str, str], float]:
        query = self._amount_query()
        return lambda source, target: self._run(query, [source, target]).fetchall()[0][0]

    def add(self, payments: Path) -> float:
        self._run("RESET threads")
        start = time.perf_counter()
        self._run("BEGIN")
        self._insert(payments)
        self._run("COMMIT")
        return time.perf_counter() - start

    def close(self) -> None:
        self._connection.close()


class SortedDuckDb(DuckDb):
    """A copy of the payments sorted by each end, in row groups so small that a list is cheap to scan."""

    name = "DuckDB, sorted twice"
    single_calls = 100
    row_group = 8192

    def _load(self, files: Files) -> None:
        for end in ("source", "target"):
            self._run(f"CREATE TABLE {self._table(end)} AS {self._rows(files.payments)} ORDER BY {end}")

    def _insert(self, payments: Path) -> None:
        for end in ("source", "target"):
            self._run(f"INSERT INTO {self._table(end)} {self._rows(payments)} ORDER BY {end}")

    def _table(self, end: str) -> str:
        return f"by_{end}"


class ListedDuckDb(SortedDuckDb):
    """For each direction, a row of lists for each account, with an ART index. Additions are further rows."""

    name = "DuckDB, lists with ART indexes"
    row_group = 2048

    def _lists(self, payments: Path, own: str, other: str) -> str:
        lists = ", ".join(f"list({column}) AS {column}" for column in (other, *PROPERTIES))
        return f"SELECT {own}, {lists} FROM ({self._rows(payments)}) GROUP BY {own} ORDER BY {own}"

    def _load(self, files: Files) -> None:
        for own, other in ENDS.values():
            self._run(f"CREATE TABLE {self._table(own)} AS {self._lists(files.payments, own, other)}")
            self._run(f"CREATE INDEX {own}_index ON {self._table(own)} ({own})")

    def _insert(self, payments: Path) -> None:
        for own, other in ENDS.values():
            self._run(f"INSERT INTO {self._table(own)} {self._lists(payments, own, other)}")

    def _amount_query(self) -> str:
        return "SELECT amount[list_position(target, $2)] FROM by_source WHERE source = $1"


class NumberedDuckDb(SortedDuckDb):
    """The sorted copies with integers for their ends, and a table of the accounts' names."""

    name = "DuckDB, sorted twice, with integer keys"
    single_calls = 30
    row_group = DuckDb.row_group

    def _rows(self, payments: Path) -> str:
        return (
            f"SELECT s.id AS source, t.id AS target, amount, kind, time FROM ({super()._rows(payments)}) p "
            "JOIN accounts s ON s.name = p.source JOIN accounts t ON t.name = p.target"
        )

    def _load(self, files: Files) -> None:
        self._run(
            "CREATE TABLE accounts AS SELECT (row_number() OVER (ORDER BY name))::INTEGER AS id, name "
            f"FROM read_parquet({_text(files.accounts)}) ORDER BY name"
        )
        super()._load(files)
        for column in ("id", "name"):
            self._run(f"CREATE UNIQUE INDEX {column}_index ON accounts ({column})")

    def _list_query(self, own: str, other: str) -> str:
        table = self._table(own)
        return f"SELECT name FROM {table} JOIN accounts ON id = {other} WHERE {own} = {_number('$1')}"

    def _batch_query(self, own: str, other: str, properties: Sequence[str]) -> str:
        columns = ", ".join(["a.name AS account", "b.name AS neighbour", *properties])
        return (
            f"SELECT {columns} FROM accounts a SEMI JOIN asked ON a.name = asked.name "
            f"JOIN {self._table(own)} ON {own} = a.id JOIN accounts b ON b.id = {other}"
        )

    def _amount_query(self) -> str:
        return f"SELECT amount FROM by_source WHERE source = {_number('$1')} AND target = {_number('$2')}"


def _number(name: str) -> str:
    return f"(SELECT id FROM accounts WHERE name = {name})"


def _text(path: Path) -> str:
    """A path as a string of SQL."""
    return "'" + str(path).replace("'", "''") + "'"


class Ladybug(Database):
    """The names are the primary key, which has a hash index. Ladybug keeps lists for both directions."""

    name = "Ladybug"
    single_calls = 500

    def __init__(self, files: Files) -> None:
        import ladybug

        path = files.payments.with_name("payments.ladybug")
        start = time.perf_counter()
        self._database = ladybug.Database(path)
        self._connection = ladybug.Connection(self._database)
        self._run = self._connection.execute
        self._run("CREATE NODE TABLE Account(name STRING PRIMARY KEY)")
        self._run("CREATE REL TABLE Pays(FROM Account TO Account, amount FLOAT, kind STRING, time TIMESTAMP)")
        self._run(f"COPY Account FROM {str(files.accounts)!r}")
        self._run(f"COPY Pays FROM {str(files.payments)!r}")
        self._run("CHECKPOINT")
        self.load_seconds = time.perf_counter() - start
        self.size = path.stat().st_size
        self._connection.set_max_threads_for_exec(1)

    def _pattern(self, direction: str, name: str) -> str:
        edge = "-[p:Pays]->" if direction == "out" else "<-[p:Pays]-"
        return f"MATCH (a:Account {{name: {name}}}){edge}(b:Account)"

    def _prepare(self, query: str) -> object:
        # Ladybug deprecates this, but it is a little quicker than its cache of statements.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            return self._connection.prepare(query)

    def single(self, direction: str) -> Callable[[str], object]:
        statement = self._prepare(f"{self._pattern(direction, '$name')} RETURN b.name")
        return lambda name: self._run(statement, {"name": name}).get_all()

    def batch(self, names: pa.Array, direction: str, properties: Sequence[str]) -> Callable[[], object]:
        # Lists are quicker than rows only if there are no properties.
        neighbours = "b.name" if properties else "collect(b.name)"
        columns = ", ".join(["a.name", neighbours, *(f"p.{name}" for name in properties)])
        query = f"LOAD FROM $names {self._pattern(direction, 'asked')} RETURN {columns}"
        return lambda: self._run(query, {"names": pa.table({"asked": names})}).get_as_arrow()

    def amount(self) -> Callable[[str, str], float]:
        pattern = self._pattern("out", "$source")
        statement = self._prepare(f"{pattern} WHERE b.name = $target RETURN p.amount")
        return lambda source, target: self._run(statement, {"source": source, "target": target}).get_next()[0]

    def add(self, payments: Path) -> float:
        self._connection.set_max_threads_for_exec(os.cpu_count())
        start = time.perf_counter()
        self._run(f"COPY Pays FROM {str(payments)!r}")
        return time.perf_counter() - start

    def close(self) -> None:
        self._connection.close()
        self._database.close()
