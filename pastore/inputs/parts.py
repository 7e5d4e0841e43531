"""Read one or several files as one graph."""

from __future__ import annotations

import contextlib
import dataclasses
import importlib
import os
import re
from collections.abc import Generator, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pastore.errors import InputError
from pastore.inputs import columns
from pastore.inputs.batches import Batch
from pastore.inputs.batching import slices
from pastore.inputs.edges import batches, with_ends
from pastore.inputs.files import finding
from pastore.inputs.files.finding import Keys, Part
from pastore.inputs.files.streams import open_file
from pastore.inputs.formats import READERS
from pastore.inputs.formats.detect import detect_format
from pastore.inputs.reading import Reading
from pastore.inputs.tables import Declared, Rows, Source, Table, Wanted
from pastore.labels.arrays import take
from pastore.labels.coercion import counting, to_labels

if TYPE_CHECKING:
    from pastore.inputs.text.layout import Header


class OpenedPart(NamedTuple):
    """A file whose beginning was checked. It can be read from this alone, in any process."""

    part: Part
    header: Header | None
    """The latest one before it."""
    has_columns: bool
    paths: list[Path]

    def batches(self, reading: Reading) -> Generator[Batch, None, None]:
        reading.header = self.header
        with contextlib.closing(_hold_open(self.part, reading)) as held:
            yield from batches((), [next(held)], reading)


def open_files(given: Sequence[Any], reading: Reading) -> Source:
    """Every file's beginning is checked now. Of several, only one is held open at a time, pipes apart.

    After that check, a part needs nothing of the others but the header and the id spaces in `reading`.
    """
    if sum(location == "-" for location in given) > 1:
        raise InputError("standard input can be read only once")
    parts = _with_typed_keys([part for location in given for part in finding.expand(location, reading)])
    tables = []
    holders = []
    headers = []
    for part in parts:
        headers.append(reading.header)
        holder = _hold_open(part, reading)
        tables.append(next(holder))
        holders.append(holder if len(parts) == 1 or not finding.can_reopen(part.location) else None)
        if not holders[-1]:
            holder.close()
    _check_alike(parts, tables)

    def in_turn() -> Iterator[Table]:
        if reading.read_apart and all(finding.can_reopen(part.location) for part in parts):
            for unread in filter(None, holders):
                unread.close()
            reading.read_apart(list(map(_opened, parts, headers, tables)))
        else:
            for part, table, holder, reading.header in zip(parts, tables, holders, headers):
                with contextlib.closing(holder or _hold_open(part, reading)) as held:
                    yield table if holder else next(held)
        if not reading.has_labels:
            reading.notice_once("no edges", f"{name} holds no edges")

    name = tables[0].name + (f" and {len(parts) - 1} more" if len(parts) > 1 else "")
    paths = [path for table in tables for path in table.paths]
    return Source(name, in_turn(), _agreed_direction(tables, reading), paths)


def _opened(part: Part, header: Header | None, table: Table) -> OpenedPart:
    """Another process has another working directory."""
    location = os.path.join(os.getcwd(), part.location) if isinstance(part.location, str) else part.location
    paths = [path.absolute() for path in table.paths]
    return OpenedPart(part._replace(location=location), header, bool(table.names), paths)


def _hold_open(part: Part, reading: Reading) -> Generator[Table, None, None]:
    """A generator owns the files, so that closing or dropping it closes them."""
    with open_file(part.location, reading, reading.options.skip_rows) as file:
        module = READERS[reading.options.format or detect_format(file)]
        table = importlib.import_module(f"pastore.inputs.formats.{module}").read(file, reading)
        table.paths = file.paths
        yield with_ends(_with_keys(table, part.keys), reading)


def _with_typed_keys(parts: list[Part]) -> list[Part]:
    """A key is an integer only if it is one in every folder, so `month=10` beside `month=09` is text."""
    given = {(name, value) for part in parts for name, value in part.keys.items() if value is not None}
    texts = {name for name, value in given if not re.fullmatch("0|-?[1-9][0-9]*", str(value))}

    def typed(name: str, value: str | int | None) -> str | int | None:
        return value if value is None or name in texts else int(value)

    return [
        part._replace(keys={name: typed(name, value) for name, value in part.keys.items()}) for part in parts
    ]


def _with_keys(table: Table, keys: Keys) -> Table:
    """A partitioned table's files lack the columns that their folders' names give, as in `day=1`."""
    keys = {name: value for name, value in keys.items() if name not in table.names}
    if not keys or table.ends is not None:
        return table
    own = len(table.names)
    values = list(keys.values())

    def repeated(value: str | int | None, count: int) -> Any:
        if value is None:
            return [None] * count
        return take(to_labels([value], counting(table.name, "row", 0)), np.zeros(count, np.int64))

    def read(wanted: Wanted) -> Iterator[Rows | Declared]:
        stored = Wanted(*(tuple(position for position in group if position < own) for group in wanted))
        stored = stored if stored.labels else stored._replace(labels=(0,))
        for rows in table.read(stored):
            assert isinstance(rows, Rows)
            for part in [rows.columns] if rows.where else slices(rows.columns):
                found = dict(zip(stored.all, part))
                found |= {at: repeated(values[at - own], len(part[0])) for at in wanted.all if at >= own}
                yield Rows([found[position] for position in wanted.all], rows.where)

    return dataclasses.replace(table, names=[*table.names, *keys], read=read)


def _check_alike(parts: list[Part], tables: list[Table]) -> None:
    """Nobody chose the files of a folder, and a list of vertices among them must not be read as edges."""
    first: dict[str, tuple[str, Any]] = {}
    for part, table in zip(parts, tables):
        if part.folder is None or not table.names:
            continue
        ends = sorted(table.names[end] for end in table.ends or () if end < len(table.names))
        is_named = bool(table.header_place) or not table.untyped
        kind = (columns.named_ends(table.names) is not None or ends) if is_named else len(table.names)
        name, expected = first.setdefault(part.folder, (table.name, kind))
        if kind != expected:
            raise InputError(
                f"{name} and {table.name} do not have the same columns; "
                "give the files that hold edges, or a pattern that matches only them"
            )


def _agreed_direction(tables: list[Table], reading: Reading) -> bool | None:
    if reading.options.directed is not None:
        return reading.options.directed
    declared = {table.directed: table.name for table in tables if table.directed is not None}
    if len(declared) > 1:
        raise InputError(
            f"{declared[True]} is directed but {declared[False]} is undirected; "
            "say which the graph is with `directed` (--directed or --undirected)"
        )
    return next(iter(declared), None)
