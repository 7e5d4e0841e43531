"""Collecting the values of batches and of arrays in scratch, row for row with their edges or vertices."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from pastore._notices import shown
from pastore.columns.conversion import cut, to_values
from pastore.columns.given import Given
from pastore.columns.kind import Kind
from pastore.columns.places import Where, counting, placed
from pastore.columns.values import Values
from pastore.errors import InputError
from pastore.external.context import Context
from pastore.external.scratch import Scratch
from pastore.inputs.batches import Content, PropertyColumns, RowBatch
from pastore.inputs.notices import option_name
from pastore.inputs.recognise import is_sliceable
from pastore.inputs.request import ReadRequest
from pastore.inputs.selection import Owner, Selection
from pastore.inputs.tables import Foreign
from pastore.properties.collect import Collector
from pastore.properties.spool import Spooled


def _whole_pieces(array: Foreign) -> Iterator[Foreign]:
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

    def __init__(self, name: str, array: object, collector: Collector) -> None:
        self._name = name
        self._collector = collector
        self.count = 0
        self._pieces = self._cut(array)
        self._held: Foreign = None

    def _where(self) -> Where:
        return counting("the array", "row", self.count)

    def _cut(self, array: object) -> Iterator[Foreign]:
        for whole in _whole_pieces(array):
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
                    self._collector.add_values(values, "the array")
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


def read_array(name: str, array: object, lengths: Sequence[int], what: str, context: Context) -> Spooled:
    """A whole column, which must have one of some lengths: the first is the number of `what`."""
    collector = Collector(name, context.scratch)
    feed = _Feed(name, array, collector)
    for given in feed.take(max(lengths) + 1):
        collector.add(given)
    if feed.count not in lengths:
        found = f"more than {max(lengths):,}" if feed.count > max(lengths) else f"{feed.count:,}"
        raise _wrong_length(name, found, f"{lengths[0]:,} {what}")
    return collector.finish(context)


class CollectedColumns:
    """The properties of a source's edges, or of the vertices that it describes."""

    def __init__(
        self, owner: Owner, selection: Selection, scratch: Scratch, fixed: Mapping[str, Kind] | None = None
    ) -> None:
        """`fixed` has the kinds of properties that exist already. Only edges' arrays are read here."""
        self._owner = owner
        self._named = selection.columns
        self._scratch = scratch
        self._fixed = fixed or {}
        self._collectors: dict[str, Collector] = {}
        arrays = selection.arrays if owner == "edge" else {}
        self._feeds = {name: _Feed(name, array, self._collector(name)) for name, array in arrays.items()}
        self._has_table = False
        self._rows = 0
        """How many rows the source has given."""
        self._length = 0
        """How long the columns are. A row with a second arc counts twice."""

    def _collector(self, name: str) -> Collector:
        if name not in self._collectors:
            self._collectors[name] = Collector(name, self._scratch, self._fixed.get(name))
        return self._collectors[name]

    def expect(self, columns: PropertyColumns) -> None:
        """A table's properties exist, with the kinds that it states, even if it has no rows."""
        self._has_table = True
        for name, kind in columns.kinds.items():
            collector = self._collector(name)
            if kind and not collector.count and name not in self._fixed:
                collector.expect(kind, columns.place)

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
        edge_kinds: Mapping[str, Kind] | None = None,
        vertex_kinds: Mapping[str, Kind] | None = None,
    ) -> None:
        """The kinds are those of properties that exist already, which every value must fit."""
        self.edges = CollectedColumns("edge", request.edge_properties, scratch, edge_kinds)
        self.vertices = CollectedColumns("vertex", request.vertex_properties, scratch, vertex_kinds)

    def watch(self, batches: Iterable[Content]) -> Iterator[Content]:
        """Pass the batches on, after taking their values."""
        for batch in batches:
            columns = self.edges if batch.owner == "edge" else self.vertices
            if isinstance(batch, PropertyColumns):
                columns.expect(batch)
            elif batch.owner == "edge" or batch.described:
                columns.add(batch)
            yield batch
