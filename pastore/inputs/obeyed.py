"""Which reading options each kind of source obeys. Any other that is given gets a notice."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Iterator
from typing import NamedTuple

from pastore._notices import shown
from pastore.errors import InputError
from pastore.inputs.dialect.names import find_column, named_ends
from pastore.inputs.notices import Notice, Noting, option_name
from pastore.inputs.options import ReadOptions
from pastore.inputs.request import COLUMNS_OPTION, ReadRequest
from pastore.inputs.tables import Declared, Finding, Rows, Table, Wanted

ALWAYS = frozenset(
    {"columns", "label_type", "bipartite", "types", "nulls", "decimal", "vertex_key", "storage_options"}
)
"""These are applied before or after a reader does its work, and so hold for every source."""

_FILE = frozenset({"format"})
_TEXT = _FILE | {"encoding", "skip_rows"}
_DELIMITED = _TEXT | {"delimiter", "header", "quote", "comment"}
_LIST_OF_VERTICES = frozenset({"encoding", "delimiter", "quote", "comment"})


class SourceKind(NamedTuple):
    title: str
    """What messages call it."""
    obeys: frozenset[str]
    """The options that it obeys beside `ALWAYS`."""


KINDS = {
    "edgelist": SourceKind("an edge list", _DELIMITED),
    "graphalytics": SourceKind("a Graphalytics file", _DELIMITED),
    "adjlist": SourceKind("adjacency lists", _DELIMITED),
    "exported": SourceKind("text whose first line says how pastore wrote it", _TEXT),
    "jsonl": SourceKind("JSON Lines", _TEXT),
    "konect": SourceKind("a KONECT file", _TEXT),
    "mtx": SourceKind("a Matrix Market file", _TEXT),
    "metis": SourceKind("a METIS file", _TEXT),
    "dimacs": SourceKind("a DIMACS file", _TEXT),
    "parquet": SourceKind("a Parquet file", _FILE),
    "arrow": SourceKind("an Arrow file", _FILE),
    "npy": SourceKind("a .npy file", _FILE),
    "npz": SourceKind("a .npz file", _FILE),
    "webgraph": SourceKind("a WebGraph file", _FILE),
    "store": SourceKind("a store", frozenset()),
    "object": SourceKind("an object in memory", frozenset()),
}

_MATRIX_SIDES = {"row": "source", "col": "target", "column": "target"}


def idle_options(
    name: str, kinds: Collection[str], options: ReadOptions, has_list_file: bool
) -> Iterator[Notice]:
    """The notice of options that no part of a source obeys. Some may be meant for a file of vertices."""
    obeyed = ALWAYS.union(*(KINDS[kind].obeys for kind in kinds))
    if has_list_file:
        obeyed |= _LIST_OF_VERTICES
    idle = [
        option_name(field.name)
        for field in dataclasses.fields(options)
        if field.name not in obeyed and getattr(options, field.name) != field.default
    ]
    if idle:
        titles = " or ".join(KINDS[kind].title for kind in sorted(kinds))
        verb = "has" if len(idle) == 1 else "have"
        yield Notice("idle options", f"{name}: {' and '.join(idle)} {verb} no effect on {titles}")


def obeying_columns(table: Table, request: ReadRequest) -> Noting[Table]:
    """Apply `columns` to a table whose reader has fixed its ends. All that it can do is turn them round."""
    asked = request.end_columns()
    ends = table.ends or ()
    if asked is None or table.has_named_ends or len(ends) != 2 or not table.names or asked == ends:
        return table
    found = tuple(find_column(table.names, column) for column in asked)
    if None in found and (roles := named_ends([_MATRIX_SIDES.get(name, name) for name in map(str, asked)])):
        found = tuple(ends[role] for role in roles)
    if found == ends:
        return table
    if found == ends[::-1]:
        return _turned_round(table)
    if None not in found:
        raise InputError(
            f"{table.name}: its ends are fixed, so {COLUMNS_OPTION} can be {ends}, or {ends[::-1]} to turn "
            f"the edges round, but not {shown(asked)}"
        )
    yield Notice(
        "idle columns",
        f"{table.name}: {COLUMNS_OPTION} has no effect, as there is no column "
        f"{shown(asked[found.index(None)])}; edges run from column {ends[0]} to column {ends[1]}",
    )
    return table


def _turned_round(table: Table) -> Table:
    def read(wanted: Wanted) -> Iterator[Finding]:
        for found in table.read(wanted):
            if isinstance(found, Rows):
                sources, targets, *values = found.columns
                yield found._replace(columns=[targets, sources, *values])
            elif isinstance(found, Declared) and found.end is not None:
                yield found._replace(end=1 - found.end)
            else:
                yield found

    return dataclasses.replace(table, read=read, sides=table.sides[::-1])
