"""Collecting the values of batches and of arrays in scratch, row for row with their edges or vertices."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TypeAlias

import numpy as np

from pastore._notices import notice, shown
from pastore.columns.conversion import cut, to_values
from pastore.columns.extensions import lost_meaning
from pastore.columns.given import Given
from pastore.columns.headings import bare_name
from pastore.columns.kind import Kind
from pastore.columns.places import Where, counting, placed
from pastore.columns.type_names import value_type
from pastore.columns.values import Values
from pastore.errors import InputError
from pastore.external.context import Context
from pastore.external.scratch import Scratch
from pastore.inputs.batches import Content, PropertyColumns, RowBatch
from pastore.inputs.notices import option_name
from pastore.inputs.objects.lazy import is_lazy, property_pieces
from pastore.inputs.options import ReadOptions
from pastore.inputs.recognise import is_sliceable
from pastore.inputs.request import ReadRequest
from pastore.inputs.selection import Owner, Selection
from pastore.inputs.tables import Foreign
from pastore.inputs.value_options import named_types, spelling_of
from pastore.properties.collect import Collector
from pastore.properties.intent import Existing, Intent
from pastore.properties.spool import Spooled

StoredKinds: TypeAlias = Mapping[str, Kind | Existing]
"""The kinds of properties that exist already. Every value must fit a bare `Kind`."""


def _whole_pieces(name: str, array: Foreign, scratch: Scratch) -> Iterator[Foreign]:
    if is_lazy(array):
        return property_pieces(name, array, scratch.folder)
    if isinstance(array, os.PathLike):
        try:
            array = np.load(array, mmap_mode="r")
        except (ValueError, EOFError) as error:
            raise InputError(f"{os.fspath(array)} is not a .npy file of plain values: {error}") from None
        if not isinstance(array, np.ndarray):
            raise InputError("a property's file must be a .npy file, with one array")
    if hasattr(array, "tocsr"):
        array = array.tocsr()
    return iter([array] if is_sliceable(array) else array)


def _is_empty(column: Foreign) -> bool:
    return getattr(column, "shape", (None,))[0] == 0 or (hasattr(column, "null_count") and not len(column))


class _Feed:
    """An array, or an iterator of its pieces, handed out as its rows are needed."""

    def __init__(self, name: str, array: object, collector: Collector, scratch: Scratch) -> None:
        self._name = name
        self._collector = collector
        self.count = 0
        self._pieces = self._cut(array, scratch)
        self._held: Foreign = None

    def _where(self) -> Where:
        return counting("the array", "row", self.count)

    def _cut(self, array: object, scratch: Scratch) -> Iterator[Foreign]:
        for number, whole in enumerate(_whole_pieces(self._name, array, scratch)):
            if not number and (lost := lost_meaning(whole)):
                notice(f"the property {shown(self._name)} {lost}")
            is_single = not hasattr(whole, "__getitem__") or getattr(whole, "shape", None) == ()
            if is_single or isinstance(whole, str | bytes | Mapping):
                raise InputError(
                    f"an iterator must give pieces of the property {shown(self._name)}, not single values "
                    f"such as {shown(whole)}; give a list or an array"
                )
            is_empty = _is_empty(whole)
            pieces = [whole] if is_empty else (piece for _, piece in cut(whole))
            for piece in pieces:
                with placed(self._name, self._where()):
                    values = to_values(piece)
                if is_empty and values is not None and not self.count:
                    # Even an empty column has a type.
                    self._collector.begin_table(values.kind, (), "the array")
                yield piece if values is None else values

    def take(self, count: int) -> Iterator[Given]:
        """Up to `count` rows, in pieces. Each is valid until the next is asked for."""
        stop = self.count + count
        while (missing := stop - self.count) > 0:
            piece = next(self._pieces, None) if self._held is None else self._held
            if piece is None:
                return
            self._held = None
            if len(piece) > missing:
                self._held = piece[missing:]
                piece = piece[:missing]
            given = Given(piece, self._where())
            self.count += len(piece)
            yield given


def _copied(given: Given) -> Given:
    """An iterator may refill the array that a piece lies in."""
    piece: Foreign = given.column
    return Given(piece.take(np.arange(len(piece))) if isinstance(piece, Values) else list(piece), given.where)


def _wrong_length(name: str, found: str, expected: str) -> InputError:
    return InputError(f"the property {shown(name)} has {found} values, but there are {expected}")


class _Intents:
    """What the options and a store say of the types of properties."""

    def __init__(self, options: ReadOptions, recalled: Mapping[str, str], stored: StoredKinds) -> None:
        self._spelling = spelling_of(options)
        self._named = named_types(options)
        self._recalled = recalled
        self._stored = stored

    def _key_of(self, name: str, heading: str) -> str | None:
        """The entry of `types` for a property. It may have the name of the property, or of its column."""
        return next(
            (key for key in (name, bare_name(name), heading, bare_name(heading)) if key in self._named), None
        )

    def of(self, name: str, heading: str) -> Intent:
        stored = self._stored.get(name)
        intent = Intent(self._spelling, existing=Existing(stored) if isinstance(stored, Kind) else stored)
        if (key := self._key_of(name, heading)) is not None:
            return dataclasses.replace(intent, named=value_type(self._named[key]))
        if (key := next((key for key in (name, bare_name(name)) if key in self._recalled), None)) is not None:
            return dataclasses.replace(intent, named=value_type(self._recalled[key]), is_recalled=True)
        return intent


def read_array(
    name: str,
    array: object,
    lengths: Sequence[int],
    what: str,
    context: Context,
    options: ReadOptions | None = None,
) -> Spooled:
    """A whole column, which must have one of some lengths: the first is the number of `what`."""
    collector = Collector(name, context.scratch, _Intents(options or ReadOptions(), {}, {}).of(name, name))
    feed = _Feed(name, array, collector, context.scratch)
    for given in feed.take(max(lengths) + 1):
        collector.add(given)
    if feed.count not in lengths:
        found = f"more than {max(lengths):,}" if feed.count > max(lengths) else f"{feed.count:,}"
        raise _wrong_length(name, found, f"{lengths[0]:,} {what}")
    return collector.finish(context)


class CollectedColumns:
    """The properties of a source's edges, or of the vertices that it describes."""

    def __init__(self, owner: Owner, selection: Selection, scratch: Scratch, intents: _Intents) -> None:
        """Only edges' arrays are read here."""
        self._owner = owner
        self._named = selection.columns
        self._scratch = scratch
        self._intents = intents
        self.names: set[str] = set()
        """All that the properties and their columns are called."""
        self._collectors: dict[str, Collector] = {}
        arrays = selection.arrays if owner == "edge" else {}
        self._feeds = {
            name: _Feed(name, array, self._collector(name), scratch) for name, array in arrays.items()
        }
        self._has_table = False
        self._rows = 0
        """How many rows the source has given."""
        self._length = 0
        """How long the columns are. A row with a second arc counts twice."""

    def _collector(self, name: str, heading: str | None = None) -> Collector:
        heading = name if heading is None else heading
        if name not in self._collectors:
            self._collectors[name] = Collector(name, self._scratch, self._intents.of(name, heading))
        self.names |= {name, bare_name(name), heading, bare_name(heading)}
        return self._collectors[name]

    def expect(self, columns: PropertyColumns) -> None:
        """A table's properties exist, with the kinds that it states, even if it has no rows."""
        self._has_table = True
        for name, kind in columns.kinds.items():
            collector = self._collector(name, columns.headings.get(name))
            collector.begin_table(kind, columns.headed.get(name, ()), columns.place, columns.quotes_values)

    def add(self, batch: RowBatch) -> None:
        """The values of all the rows, and then once more those of the rows that have a second arc."""
        count = len(batch.labels[0])
        again = batch.has_reverse
        for name, collector in self._collectors.items():
            collector.add_nulls(self._length - collector.count)
            feed = self._feeds.get(name)
            pieces: Iterable[Given]
            if feed is None:
                pieces = [batch.values[name]] if name in batch.values else []
            else:
                pieces = feed.take(count) if again is None else list(map(_copied, feed.take(count)))
            for given in pieces:
                collector.add(given)
            if feed and feed.count < self._rows + count:
                raise _wrong_length(name, f"{feed.count:,}", f"at least {self._rows + count:,} edges")
            if again is not None:
                start = 0
                for given in pieces:
                    collector.add(given, again[start:])
                    start += len(given)
        self._rows += count
        self._length += count if again is None else count + int(again.sum())

    def extend(self, later: CollectedColumns) -> None:
        """Take over the rows of a later file. Only more files may follow."""
        for name, collector in later._collectors.items():
            self._collector(name).extend(self._length, collector)
        self.names |= later.names
        self._length += later._length

    def finish(self, context: Context) -> dict[str, Spooled]:
        for name, feed in self._feeds.items():
            if any(len(given) for given in feed.take(1)):
                raise _wrong_length(name, f"more than {self._rows:,}", f"{self._rows:,} edges")
        if self._owner == "vertex" and self._named and not self._has_table:
            _, column = self._named[0]
            raise InputError(
                f"{option_name('vertex_properties')} asks for {column!r}, which is "
                "neither a file nor an attribute of the source's vertices"
            )
        for named, _ in self._named:
            if named is not None:
                self._collector(named)
        for collector in self._collectors.values():
            collector.extend(self._length, None)
        return {name: collector.finish(context) for name, collector in self._collectors.items()}


class CollectedValues:
    """All the values in a source's batches."""

    def __init__(
        self,
        request: ReadRequest,
        scratch: Scratch,
        edge_kinds: StoredKinds | None = None,
        vertex_kinds: StoredKinds | None = None,
    ) -> None:
        self._request = request
        recalled = request.recalled.record.types
        for_edges = _Intents(request.options, recalled, edge_kinds or {})
        for_vertices = _Intents(request.options, recalled, vertex_kinds or {})
        self.edges = CollectedColumns("edge", request.edge_properties, scratch, for_edges)
        self.vertices = CollectedColumns("vertex", request.vertex_properties, scratch, for_vertices)

    def tell_unused(self, others: Iterable[str] = ()) -> None:
        """At the end, name the options that applied to nothing. `others` are properties read elsewhere."""
        request = self._request
        used = {*self.edges.names, *self.vertices.names, *request.vertex_properties.arrays, *others}
        for name in named_types(request.options):
            if name not in used:
                notice(
                    f"{option_name('types')} names {shown(name)}, but no such property is read; "
                    f"{option_name('edge_properties')} chooses columns, and {option_name('label_type')} "
                    "gives the type of the labels"
                )
        for keyword, given in (("nulls", request.options.nulls), ("decimal", request.options.decimal)):
            if given is not None and not used:
                notice(f"{option_name(keyword)} has no effect, as it applies to properties and none is read")

    def watch(self, batches: Iterable[Content]) -> Iterator[Content]:
        """Pass the batches on, after taking their values."""
        for batch in batches:
            columns = self.edges if batch.owner == "edge" else self.vertices
            if isinstance(batch, PropertyColumns):
                columns.expect(batch)
            elif batch.owner == "edge" or batch.described:
                columns.add(batch)
            yield batch
