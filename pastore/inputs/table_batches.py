"""From tables to batches of rows: the one place that makes labels, and puts the values beside them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from pastore._notices import shown
from pastore.columns.conversion import kind_of_empty
from pastore.columns.extensions import lost_meaning
from pastore.columns.given import Given
from pastore.columns.places import Where, counting
from pastore.errors import InputError
from pastore.inputs.batches import Content, PropertyColumns, RowBatch, Seen
from pastore.inputs.batching import slices
from pastore.inputs.dialect.names import name_two_things
from pastore.inputs.notices import Notice, Noting, Remark, option_name
from pastore.inputs.obeyed import obeying_columns
from pastore.inputs.property_columns import choose_columns
from pastore.inputs.recalled_columns import with_recalled_names
from pastore.inputs.request import ReadRequest
from pastore.inputs.selection import Selection
from pastore.inputs.sides import Sides, choose_sides, doubt_bare_ids, on_sides
from pastore.inputs.spellings import read_spellings
from pastore.inputs.tables import Declared, Foreign, NumberDoubt, Rows, Table, Wanted, WantedAttributes
from pastore.labels.arrays import Labels, as_text, is_text
from pastore.labels.coercion import to_labels

_WATCHED_ROWS = 1 << 11
"""How many ids of each batch are compared between the two sides."""
_WATCHED_IDS = 1 << 16
_LONGEST_WATCHED_ID = 100

_Reading: TypeAlias = Iterator[Content | Remark]


def read_tables(tables: Iterable[Table | Notice], request: ReadRequest, seen: Seen) -> _Reading:
    """The rows of tables that have their ends. `seen` is what the source has shown before them."""
    maker = _BatchMaker(request, seen)
    for table in tables:
        if isinstance(table, Notice):
            yield table
            continue
        for item in maker.read(table):
            if isinstance(item, PropertyColumns):
                maker.note_columns(item)
            yield item


class _BatchMaker:
    """One pass over consecutive tables."""

    def __init__(self, request: ReadRequest, seen: Seen) -> None:
        self._request = request
        self._seen = seen
        self._counts = Counter[tuple[str, str]]()
        """Rows are numbered on through the tables of one name, such as the items of an iterator."""

    def note_columns(self, columns: PropertyColumns) -> None:
        self._seen = self._seen._replace(has_columns=self._seen.has_columns | {columns.owner})

    def read(self, table: Table) -> _Reading:
        table = yield from obeying_columns(table, self._request)
        assert table.ends is not None
        self._seen = self._seen._replace(id_spaces=self._seen.id_spaces | table.id_spaces)
        sides = yield from self._sides(table)
        chosen = yield from self._properties(with_recalled_names(table, self._request))
        attributes = WantedAttributes(self._request.vertex_properties, "vertex" in self._seen.has_columns)
        overlap = _Overlap(table, has_sides=bool(sides.prefixes))
        ranges: list[tuple[range, Sides]] = []
        wanted = Wanted(table.ends, tuple(chosen.values()), attributes, self._selection(table))
        for found in table.read(wanted):
            if isinstance(found, Rows):
                yield from self._rows(table, found, chosen, sides, overlap)
            elif isinstance(found, Declared):
                if found.end is None and sides.whole and len(found.labels):
                    # The source has one set of vertices, so the order of an edge's ends tells no side.
                    sides = Sides()
                side = self._side_of(found, table, sides)
                if not isinstance(found.labels, range):
                    yield from self._vertices(table, found, side)
                elif found.labels and (found.labels, side) not in ranges:
                    # A square matrix declares its vertices twice.
                    ranges.append((found.labels, side))
                    self._note_labels(table)
                    batch = RowBatch([found.labels], {}, self._seen, sides=side.prefixes)
                    yield from doubt_bare_ids(batch, table.name, self._request)
                    yield batch
            elif not isinstance(found, NumberDoubt):
                yield found
            elif not self._seen.has_strings:
                if found.is_error:
                    raise InputError(found.message)
                yield Notice("thousands", found.message)

    def _sides(self, table: Table) -> Noting[Sides]:
        sides = choose_sides(table, self._request, self._seen.id_spaces)
        if sides.notice:
            yield sides.notice
        if sides.prefixes and self._request.joins_integers:
            raise InputError(
                f"{table.name} has two sides, whose labels are strings, and the store's labels are integers; "
                f"set {option_name('label_type')} to str to make them all strings"
            )
        return sides

    @staticmethod
    def _side_of(declared: Declared, table: Table, sides: Sides) -> Sides:
        if not sides.prefixes:
            return sides
        is_empty = isinstance(declared.labels, range) and not declared.labels
        if declared.end is None and not is_empty and not sides.whole:
            raise InputError(
                f"{table.name} has one set of vertices, so {option_name('bipartite')} does not apply"
            )
        return Sides((sides.prefixes[declared.end or 0],), sides.whole)

    def _selection(self, table: Table) -> Selection:
        """What is wanted of a table's further columns."""
        if _has_edges(table):
            return self._request.edge_properties
        return self._request.vertex_properties if table.describes else Selection()

    def _properties(self, table: Table) -> Generator[PropertyColumns | Notice, None, dict[str, int]]:
        has_columns = self._seen.has_columns
        request = self._request
        if _has_edges(table):
            stored = request.recalled.edge_properties
            may_lack = "edge" in has_columns
            return (yield from choose_columns(table, "edge", request.edge_properties, may_lack, stored))
        if table.describes:
            stored = request.recalled.vertex_properties
            may_lack = "vertex" in has_columns
            return (yield from choose_columns(table, "vertex", request.vertex_properties, may_lack, stored))
        return {}

    def _rows(
        self, table: Table, rows: Rows, chosen: Mapping[str, int], sides: Sides, overlap: _Overlap
    ) -> _Reading:
        request = self._request
        width = len(table.ends or ())
        mirrored = _has_edges(table) and bool(request.directed) and table.directed is False
        kinds = [table.kinds.get(at) for at in chosen.values()]
        scanned = rows.scanned or [None] * len(chosen)
        untyped = table.untyped or table.values_untyped
        if chosen and not untyped:
            yield from _about_types(table, dict(zip(chosen, rows.columns[width:])), len(rows.columns[0]))
        for columns, where in self._bounded(table, rows, table.unit):
            batch = yield from self._labelled(table, columns[:width], where, is_parsed=bool(rows.where))
            yield from overlap.watch(batch.numbers or batch.labels)
            batch = on_sides(batch, sides)
            yield from doubt_bare_ids(batch, table.name, request)
            if mirrored and request.edge_properties.takes_values:
                batch = batch._replace(has_reverse=_have_reverses(batch, where))
            values = {
                name: Given(column, where, untyped, kind, numbers)
                for name, column, kind, numbers in zip(chosen, columns[width:], kinds, scanned)
            }
            if rows.late:
                yield PropertyColumns(batch.owner, dict.fromkeys(rows.late), table.name)
                values |= {name: Given(column, where, untyped) for name, column in rows.late.items()}
            described = table.describes and bool(values)
            yield batch._replace(values=values, mirrored=mirrored, described=described, key=table.key)

    def _vertices(self, table: Table, declared: Declared, side: Sides) -> _Reading:
        attributes = declared.values or {}
        rows = Rows([declared.labels, *attributes.values()], declared.where)
        untyped = table.untyped or table.values_untyped
        for (labels, *others), where in self._bounded(table, rows, "entry"):
            batch = yield from self._labelled(table, [labels], where, is_parsed=bool(rows.where))
            values = {name: Given(column, where, untyped) for name, column in zip(attributes, others)}
            batch = on_sides(batch, side)
            yield from doubt_bare_ids(batch, table.name, self._request)
            yield batch._replace(values=values, described=bool(values))

    def _bounded(self, table: Table, rows: Rows, unit: str) -> Iterator[tuple[Sequence[Foreign], Where]]:
        """The rows in pieces that are small enough and not empty, each with the places of its rows."""
        for columns in [rows.columns] if rows.where else slices(rows.columns):
            where = rows.where or counting(table.name, unit, self._counts[table.name, unit])
            self._counts[table.name, unit] += len(columns[0])
            if len(columns[0]):
                yield columns, where

    def _labelled(
        self, table: Table, columns: Sequence[Foreign], where: Where, is_parsed: bool
    ) -> Noting[RowBatch]:
        """A batch of these labels, as yet with no values. A parser's integers need no check and no copy."""
        labels = [each if is_parsed and _is_int64(each) else to_labels(each, where) for each in columns]
        self._note_labels(table)
        batch = yield from read_spellings(labels, where, table.untyped, self._request, self._seen)
        self._seen = batch.seen
        return batch

    def _note_labels(self, table: Table) -> None:
        if _has_edges(table):
            self._seen = self._seen._replace(has_labels=True)


def _has_edges(table: Table) -> bool:
    return len(table.ends or ()) == 2


def _about_types(table: Table, columns: Mapping[str, Foreign], count: int) -> _Reading:
    """What the types of some properties' columns say, beside the values in their `count` rows."""
    if not count:
        kinds = {name: kind_of_empty(column) for name, column in columns.items()}
        yield PropertyColumns("edge" if _has_edges(table) else "vertex", kinds, table.name)
    for name, column in columns.items():
        if lost := lost_meaning(column):
            yield Notice(f"type of {name}", f"{table.name}: the property {shown(name)} {lost}")


def _is_int64(column: object) -> bool:
    return isinstance(column, np.ndarray) and column.dtype == np.int64


def _have_reverses(batch: RowBatch, where: Where) -> np.ndarray:
    """Which edges are no self-loops, and so have a second arc."""
    sources, targets = batch.labels
    if len(set(batch.sides)) == 2:
        return np.ones(len(sources), np.bool_)
    if not (is_text(sources) or is_text(targets)):
        return sources != targets

    import pyarrow.compute as pc

    proper = pc.not_equal(as_text(sources), as_text(targets)).to_numpy(zero_copy_only=False)
    if batch.numbers:
        doubtful = proper != (batch.numbers[0] != batch.numbers[1])
        if doubtful.any():
            raise InputError(
                f"{where(int(doubtful.argmax()))}: the two ends are one number spelled in two ways; "
                f"say what the labels are with {option_name('label_type')}"
            )
    return proper


class _Overlap:
    """Where the ends are named as different things, this looks for an id in both, in a bounded sample."""

    def __init__(self, table: Table, has_sides: bool) -> None:
        self._name = table.name
        self._ends = [table.names[end] for end in table.ends or () if end < len(table.names)]
        self._is_watching = not has_sides and name_two_things(self._ends)
        self._ids: tuple[set[int | str], set[int | str]] = (set(), set())

    def watch(self, ends: Sequence[Labels]) -> Iterator[Notice]:
        if not self._is_watching:
            return
        for labels, own, other in zip(ends, self._ids, reversed(self._ids)):
            sample = labels[:: 1 + len(labels) // _WATCHED_ROWS].tolist()
            if len(own) < _WATCHED_IDS and len(str(sample[0])) < _LONGEST_WATCHED_ID:
                own.update(sample)
            if shared := other.intersection(sample):
                self._is_watching = False
                source, target = self._ends
                yield Notice(
                    "overlap",
                    f"{self._name}: {min(shared)!r} is in both {source!r} and {target!r}, and is "
                    "read as one vertex; if these are different things, pass bipartite=True (--bipartite)",
                )
                return
