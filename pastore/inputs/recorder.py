"""Making a store's record of how it was read, from the tables of its input."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import NamedTuple

from pastore.columns.headings import bare_name
from pastore.inputs.dialect.names import are_known_ends, find_column, named_ends, strong_id
from pastore.inputs.headed_columns import property_names
from pastore.inputs.notices import Notice, Remarks
from pastore.inputs.obeyed import obeying_columns
from pastore.inputs.recalled_columns import doubt_ends, is_unnamed
from pastore.inputs.request import ReadRequest
from pastore.inputs.selection import Selection
from pastore.inputs.sides import choose_sides
from pastore.inputs.tables import Table
from pastore.inputs.value_options import named_types
from pastore.store.reading import ReadingRecord, TableRecord

_MOST_TABLES = 256
"""This bounds the manifest, however many layouts an input has."""


class Heading(NamedTuple):
    """The columns of a table of edges."""

    names: tuple[str, ...]
    ends: tuple[int, ...]
    has_named_ends: bool
    untyped: bool


class Recorder:
    """Notes the tables of one source. In an update, what the store has recorded already stays."""

    def __init__(self, request: ReadRequest, id_spaces: frozenset[str], in_memory: bool) -> None:
        self._request = request
        self._in_memory = in_memory
        self._id_spaces = id_spaces
        old = request.recalled.record
        self._tables = {_key(table): table for table in old.tables}
        self._vertex_properties = dict(old.vertex_properties)
        self._vertex_keys = list(old.vertex_keys)
        self._prefixed_spaces = set(old.id_spaces)
        self._sides: set[tuple[str, ...]] = set()
        self.headings: list[Heading] = []
        """Those of the source's tables so far, each once."""

    def watch(self, tables: Iterable[Table | Notice]) -> Iterator[Table | Notice]:
        """Pass the tables on, after noting them."""
        for table in tables:
            if isinstance(table, Notice):
                yield table
            elif len(table.ends or ()) == 2:
                yield from self.note(table)
                yield table
            else:
                self._note_vertices(table)
                yield table

    def _note_vertices(self, table: Table) -> None:
        if not table.describes:
            return
        renamed = _renamed(table, self._request.vertex_properties)
        self._vertex_properties |= {name: table.names[at] for name, at in renamed.items()}
        (position,) = table.ends or ()
        heading = table.names[position]
        # The next table that is keyed by `id` may well be of another side, so such a key is not recorded.
        if self._request.options.vertex_key is None or strong_id(table.names) == position:
            return
        key = f"{table.sides[0]}:{heading}" if table.two_sided else heading
        if key not in self._vertex_keys and len(self._vertex_keys) < _MOST_TABLES:
            self._vertex_keys.append(key)

    def note(self, table: Table) -> Iterator[Notice]:
        """Note a table of edges."""
        request = self._request
        yield from doubt_ends(table, request, self._in_memory)
        obeying = Remarks().result_of(obeying_columns(table, request))
        if obeying is not table:
            # Its ends are fixed, and were turned round.
            table = dataclasses.replace(obeying, ends=(table.ends or ())[::-1])
        heading = Heading(tuple(table.names), table.ends or (), table.has_named_ends, table.untyped)
        if heading not in self.headings and len(self.headings) < _MOST_TABLES:
            self.headings.append(heading)
        self._id_spaces |= table.id_spaces
        sides = choose_sides(table, request, self._id_spaces).prefixes
        self._sides.add(sides)
        if request.recalled.is_changed and not set(sides) & set(request.recalled.prefixes):
            sides = ()
        if sides == table.sides:
            self._prefixed_spaces |= table.id_spaces
        new = self._described(table, sides)
        if new is None:
            return
        if old := self._tables.get(_key(new)):
            if (old.names or old.positions) == (new.names or new.positions):
                properties = {**new.properties, **old.properties}
                self._tables[_key(new)] = dataclasses.replace(old, properties=properties)
        elif len(self._tables) < _MOST_TABLES:
            self._tables[_key(new)] = new

    def _described(self, table: Table, sides: tuple[str, ...]) -> TableRecord | None:
        """The record of a table, unless it would be read the same without one."""
        ends = table.ends or ()
        if max(ends) >= len(table.names):
            return None
        names = property_names(table)
        renamed = _renamed(table, self._request.edge_properties)
        if is_unnamed(table) or (not table.has_named_ends and ends != (0, 1)):
            record = TableRecord(
                positions=ends, width=len(names), in_memory=self._in_memory, properties=renamed
            )
            is_needed = ends != (0, 1)
            # The store's own input may have had these columns in the plain order, which leaves no record.
            may_be_plain = True
        else:
            named = named_ends(table.names)
            record = TableRecord(
                names=tuple(table.names[end] for end in ends),
                positions=ends,
                width=len(names),
                overrules=named not in (None, ends),
                sides=sides if table.has_named_ends else (),
                properties={
                    name: names[at] if names.count(names[at]) == 1 else at for name, at in renamed.items()
                },
            )
            is_needed = table.has_named_ends and not are_known_ends(table.names, ends)
            may_be_plain = named is not None or table.names[0].isdecimal()
        # An update adds only what it was told, and only if that cannot contradict the build.
        is_certain = self._request.options.columns is not None and not may_be_plain
        if is_needed and self._request.recalled.is_changed and not is_certain:
            return None
        return record if is_needed or record.sides or record.properties else None

    def record(self) -> ReadingRecord:
        """The store's whole record, once the source has been read."""
        request = self._request
        return ReadingRecord(
            tables=tuple(self._tables.values()),
            sides=self._common_sides(),
            id_spaces=tuple(sorted(self._prefixed_spaces)),
            vertex_keys=tuple(self._vertex_keys),
            vertex_properties=self._vertex_properties,
            types=_merged_types(request.recalled.record.types, self._named_types()),
        )

    def _named_types(self) -> dict[str, str]:
        """The option `types`. A renamed property also gets the type that was named for its column."""
        request = self._request
        types = named_types(request.options)
        for name, column in (*request.edge_properties.columns, *request.vertex_properties.columns):
            if name is not None and isinstance(column, str) and column in types:
                types.setdefault(name, types[column])
        # A property may have its heading's type in its name.
        headings = (heading for table in self.headings for heading in table.names)
        return {
            heading: types[bare_name(heading)] for heading in headings if bare_name(heading) in types
        } | types

    def record_of_copy(self, stored: ReadingRecord, is_reversed: bool) -> ReadingRecord:
        """The same, where the source is a store that has the record `stored`, or a reversed view of one."""
        own = self.record()
        if own.sides:
            # Its labels have new prefixes, so the store's inputs no longer lead to them.
            stored = ReadingRecord(types=stored.types)
        if (self.headings[0].ends == (1, 0)) != is_reversed:
            stored = _turned_round(stored)
        keys = set(map(_key, stored.tables))
        renaming = [table for table in own.tables if table.names and _key(table) not in keys]
        return dataclasses.replace(
            stored,
            tables=(*stored.tables, *renaming),
            sides=own.sides or stored.sides,
            types=_merged_types(stored.types, own.types),
        )

    def _common_sides(self) -> tuple[str, ...]:
        """The sides that all the store's edges have."""
        recalled = self._request.recalled
        old = recalled.record.sides
        found = self._sides | {old} if old else self._sides
        if not found and self._request.options.bipartite:
            found = {("left", "right")}
        if recalled.is_changed and old:
            # Edges that were given by their whole labels say nothing of where bare ids belong.
            found = found - {()}
        if len(found) != 1:
            return ()
        (sides,) = found
        is_all_there_is = old or not recalled.is_changed or set(sides) == set(recalled.prefixes)
        return sides if is_all_there_is else ()


def still_needed(record: ReadingRecord, edge: Collection[str], vertex: Collection[str]) -> ReadingRecord:
    """The record of a store with these properties. A table that only renamed other ones leaves it."""
    record = record.of_properties(edge, vertex)
    return dataclasses.replace(record, tables=tuple(filter(_tells_anything, record.tables)))


def _tells_anything(table: TableRecord) -> bool:
    is_plain = are_known_ends(table.names, (0, 1)) if table.names else table.positions == (0, 1)
    return bool(table.properties or table.sides or table.overrules or not is_plain)


def _merged_types(old: Mapping[str, str], given: Mapping[str, str]) -> dict[str, str]:
    """A new type changes its property for good. A new format of times says only how one input spells them."""
    formats = {name: text for name, text in old.items() if "%" in text and "%" in given.get(name, "")}
    return {**old, **given, **formats}


def _turned_round(record: ReadingRecord) -> ReadingRecord:
    tables = tuple(
        dataclasses.replace(
            table,
            names=table.names[::-1],
            positions=table.positions[::-1],
            sides=table.sides[::-1],
            overrules=bool(table.names),
        )
        for table in record.tables
    )
    return dataclasses.replace(record, tables=tables, sides=record.sides[::-1])


def _key(table: TableRecord) -> frozenset[str] | int:
    return frozenset(table.names) or table.width


def _renamed(table: Table, selection: Selection) -> dict[str, int]:
    """The position of each property that gets another name than its column has."""
    names = property_names(table)
    found = {name: find_column(names, column) for name, column in selection.columns if name is not None}
    return {name: at for name, at in found.items() if at is not None and names[at] != name}
