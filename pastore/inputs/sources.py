"""Opening any source as the tables that make one graph."""

from __future__ import annotations

import itertools
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from pastore._types import Source
from pastore.errors import InputError
from pastore.inputs.dialect.ends import with_ends
from pastore.inputs.dialect.record import Dialect
from pastore.inputs.files.finding import can_reopen
from pastore.inputs.notices import Notice, Noting
from pastore.inputs.objects.detect import ITEMS, item_tables, whole_table
from pastore.inputs.objects.stores import from_store, is_store
from pastore.inputs.opened_files import HeldFile, OpenedFile, open_files, tables_in_turn
from pastore.inputs.recalled_columns import for_items, for_object
from pastore.inputs.recognise import is_file, listed_files
from pastore.inputs.request import ReadRequest
from pastore.inputs.tables import Foreign, Table
from pastore.query.handle import GraphHandle
from pastore.storage.location import Location
from pastore.store.open_store import open_store


@dataclass(frozen=True)
class OpenedSource:
    """A source's tables, and what it declares at its beginning."""

    name: str
    tables: Iterable[Table | Notice]
    """Each has its `ends`, and is read before the next is asked for."""
    directed: bool | None = None
    declared_vertices: int = 0
    id_spaces: frozenset[str] = frozenset()
    paths: Sequence[Path] = ()
    is_files: bool = False
    files: Sequence[OpenedFile] = ()
    """The files, if each can be read in another process. Otherwise there are none."""
    held: Sequence[HeldFile] = ()
    """The files that are open now."""
    described: Sequence[Table] = ()
    """Its tables, unless it is an iterable. They tell their columns and ends, and are not for reading."""
    dialects: Sequence[Dialect] = ()
    """One for each file."""
    graph: GraphHandle | None = None
    """The source, if it is a store."""
    kinds: frozenset[str] = frozenset({"object"})
    """What its parts are, as keys of `obeyed.KINDS`."""

    def close(self) -> None:
        for file in self.held:
            file.close()


def open_tables(source: Source, request: ReadRequest) -> Noting[OpenedSource]:
    if is_store(source):
        # Its files stay mapped, so a build may replace the store that it reads.
        graph = _as_graph(source, request)
        return replace(_of_table(from_store(graph, request)), graph=graph, kinds=frozenset({"store"}))
    if files := [source] if is_file(source) else listed_files(source):
        return (yield from _of_files(files, request))
    own = yield from for_object(source, request)
    if table := (yield from whole_table(source, own)):
        return _of_table((yield from with_ends(table, own)))
    if not isinstance(source, Iterable) or isinstance(source, bytes):
        raise InputError(
            f"cannot read a graph from a {type(source).__name__}; give a path, an open file, "
            "(sources, targets), an array, pairs, a table, a SciPy matrix, or a NetworkX or igraph graph"
        )
    items = iter(source)
    first = list(itertools.islice(items, 1))
    if first and isinstance(first[0], os.PathLike):
        # The order of `Path.glob` is arbitrary.
        return (yield from _of_files(sorted([*first, *items]), request))
    if first:
        request = yield from for_items(first[0], request)
    return OpenedSource(ITEMS, item_tables(itertools.chain(first, items), request))


def _as_graph(source: Foreign, request: ReadRequest) -> GraphHandle:
    source = source[0] if isinstance(source, list | tuple) else source
    if isinstance(source, GraphHandle):
        return source
    return GraphHandle(open_store(Location.of(source, request.options.storage_options)))


def _of_table(table: Table) -> OpenedSource:
    return OpenedSource(
        table.name, [table], table.directed, table.declared_vertices, table.id_spaces, described=[table]
    )


def _of_files(given: Sequence[object], request: ReadRequest) -> Noting[OpenedSource]:
    beginnings = yield from open_files(given, request)
    files = [each.file for each in beginnings]
    tables = [each.table for each in beginnings]
    name = tables[0].name
    if len(tables) > 1:
        name += f" and {len(tables) - 1} more"
    return OpenedSource(
        name,
        tables_in_turn(beginnings, request),
        directed=_agreed_direction(tables) if request.directed is None else None,
        declared_vertices=max(table.declared_vertices for table in tables),
        id_spaces=frozenset().union(*(table.id_spaces for table in tables)),
        paths=[path for file in files for path in file.paths],
        is_files=True,
        files=files if all(can_reopen(file.found.location) for file in files) else (),
        held=[each.held for each in beginnings if each.held],
        described=tables,
        dialects=[file.dialect for file in files],
        kinds=frozenset(file.dialect.source_kind for file in files),
    )


def _agreed_direction(tables: list[Table]) -> bool | None:
    declared = {table.directed: table.name for table in tables if table.directed is not None}
    if len(declared) > 1:
        raise InputError(
            f"{declared[True]} is directed but {declared[False]} is undirected; "
            "say which the graph is with `directed` (--directed or --undirected)"
        )
    return next(iter(declared), None)
