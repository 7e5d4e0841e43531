"""The way of properties from tables and arrays into scratch, row for row with their edges or vertices."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from pastore._notices import shown
from pastore.errors import InputError
from pastore.external.context import Context
from pastore.external.scratch import Scratch
from pastore.inputs import columns
from pastore.inputs.reading import Reading, option
from pastore.inputs.selection import Selection, checked_name
from pastore.inputs.tables import Table
from pastore.labels.coercion import Where, counting
from pastore.properties.collect import Collector, Origin, placed
from pastore.properties.conversion import cut, to_values
from pastore.properties.layout import Kind
from pastore.properties.spool import Spooled

_UNNAMED_INDEX = re.compile(r"__index_level_\d+__|__null_dask_index__")


def _whole_pieces(array: Any) -> Iterator[Any]:
    if isinstance(array, os.PathLike):
        try:
            array = np.load(array, mmap_mode="r")
        except (ValueError, EOFError) as error:
            raise InputError(f"{os.fspath(array)} is not a .npy file of plain values: {error}") from None
        if not isinstance(array, np.ndarray):
            raise InputError("a property's file must be a .npy file, with one array")
    if hasattr(array, "tocsr"):
        array = array.tocsr()
    if hasattr(array, "__getitem__") and (hasattr(array, "__len__") or hasattr(array, "shape")):
        return iter([array])
    return iter(array)


class _Feed:
    """An array, or an iterator of its pieces, handed out as its rows are needed."""

    def __init__(self, name: str, array: Any, collector: Collector) -> None:
        self._name = name
        self._collector = collector
        self.count = 0
        self._pieces = self._cut(array)
        self._held = None

    def _where(self) -> Where:
        return counting("the array", "row", self.count)

    def _cut(self, array: Any) -> Iterator[Any]:
        for whole in _whole_pieces(array):
            is_single = not hasattr(whole, "__getitem__") or getattr(whole, "shape", None) == ()
            if is_single or isinstance(whole, str | bytes | Mapping):
                raise InputError(
                    f"an iterator must give pieces of the property {shown(self._name)}, not single values "
                    f"such as {shown(whole)}; give a list or an array"
                )
            is_empty = getattr(whole, "shape", (None,))[0] == 0 or (
                hasattr(whole, "null_count") and not len(whole)
            )
            for _, piece in [(0, whole)] if is_empty else cut(whole):
                with placed(self._name, self._where()):
                    values = to_values(piece)
                if is_empty and values is not None and not self.count:
                    # Even an empty column has a type.
                    self._collector.add_values(values, "the array")
                yield piece if values is None else values

    def take(self, count: int) -> Iterator[tuple[Any, Origin]]:
        """Up to `count` rows, in pieces. Each is valid until the next is asked for."""
        while count > 0:
            piece = next(self._pieces, None) if self._held is None else self._held
            if piece is None:
                return
            piece, self._held = (piece[:count], piece[count:]) if len(piece) > count else (piece, None)
            origin = Origin(self._where())
            self.count = self.count + len(piece)
            count = count - len(piece)
            yield piece, origin


def _wrong_length(name: str, found: str, expected: str) -> InputError:
    return InputError(f"the property {shown(name)} has {found} values, but there are {expected}")


def read_array(name: str, array: Any, lengths: Sequence[int], what: str, context: Context) -> Spooled:
    """A whole column, which must have one of some lengths: the first is the number of `what`."""
    feed = _Feed(name, array, collector := Collector(name, context.scratch))
    for piece, origin in feed.take(max(lengths) + 1):
        collector.add(piece, origin)
    if feed.count not in lengths:
        found = f"more than {max(lengths):,}" if feed.count > max(lengths) else f"{feed.count:,}"
        raise _wrong_length(name, found, f"{lengths[0]:,} {what}")
    return collector.finish(context)


class ValueSink:
    """Collects the properties of the edges, or of the described vertices, of one reading."""

    def __init__(
        self, owner: str, selection: Selection, scratch: Scratch, fixed: Mapping[str, Kind] | None = None
    ) -> None:
        """`fixed` has the kinds of properties that exist already. Only edges' arrays are read here."""
        self._owner = owner
        self._selection = selection
        self._scratch = scratch
        self._fixed = fixed or {}
        self._collectors: dict[str, Collector] = {}
        arrays = selection.arrays if owner == "edge" else {}
        self._feeds = {name: _Feed(name, array, self._collector(name)) for name, array in arrays.items()}
        self._count = self._rows = 0
        self.has_chosen = False
        """Whether a table has been through `choose`."""

    def _collector(self, name: str) -> Collector:
        if name not in self._collectors:
            self._collectors[name] = Collector(name, self._scratch, self._fixed.get(name))
        return self._collectors[name]

    def choose(self, names: Sequence[str], others: Sequence[int], place: str) -> dict[str, int]:
        """The position of each property among columns, of which `others` hold no labels.

        The first table must have the columns that were named. A later one that lacks some gives nulls.
        """
        chosen = {}
        selection = self._selection
        for name, column in selection.columns:
            among = range(len(names)) if isinstance(column, int) else [*others, *range(len(names))]
            if (found := columns.find([names[at] for at in among], column)) is not None:
                chosen[names[among[found]] if name is None else name] = among[found]
            elif not self.has_chosen:
                listed = ", ".join(shown(names[at]) for at in others[:12]) + ", ..." * (len(others) > 12)
                raise InputError(
                    f"{place}: {option(f'{self._owner}_properties')} asks for {column!r}, but the other "
                    f"columns are {listed or 'none'}"
                )
        for at in others:
            if names[at] in self._feeds or not (selection.everything or names[at] in selection.optional):
                continue
            if chosen.setdefault(checked_name(names[at]), at) != at and selection.everything:
                raise InputError(
                    f"{place}: more than one column is named {shown(names[at])}; rename one, or choose "
                    f"them by position in {option(f'{self._owner}_properties')}"
                )
        self.has_chosen = True
        for name in chosen:
            self._collector(name)
        return chosen

    def choose_in(self, table: Table, reading: Reading) -> dict[str, int]:
        if not table.names or not self._selection.reads_columns:
            return {}
        names = [table.value_names.get(at, name) for at, name in enumerate(table.names)]
        others = [
            at
            for at, name in enumerate(names)
            if at not in (table.ends or ()) and not _UNNAMED_INDEX.fullmatch(name)
        ]
        chosen = self.choose(names, others, table.header_place or table.name)
        if (
            self._owner == "edge"
            and not self._selection.is_explicit
            and (left := [at for at in others if at not in chosen.values()])
        ):
            reading.notice_once(
                "left out",
                f"{table.name}: the column {shown(names[left[0]])} is no property of the store, and is left "
                f"out; {option('edge_properties')} chooses columns",
            )
        for name, at in chosen.items():
            if (kind := table.kinds.get(at)) and not self._collectors[name].count and name not in self._fixed:
                self._collectors[name].expect(kind, table.name)
        return chosen

    def add_rows(
        self,
        table: Table,
        chosen: Mapping[str, int],
        values: Sequence[Any],
        where: Where,
        count: int,
        again: np.ndarray | None = None,
    ) -> None:
        """The `chosen` columns of `count` rows, and then once more the rows that the mask `again` has."""
        found = {
            name: (column, Origin(where, table.untyped or table.values_untyped, table.kinds.get(at)))
            for (name, at), column in zip(chosen.items(), values)
        }
        for name, collector in self._collectors.items():
            collector.add_nulls(self._count - collector.count)
            pieces: Any = [found[name]] if name in found else []
            if feed := self._feeds.get(name):
                pieces = feed.take(count)
                if again is not None:
                    pieces = [(_copied(piece), origin) for piece, origin in pieces]
            for piece, origin in pieces:
                collector.add(piece, origin)
            if feed and feed.count < self._rows + count:
                raise _wrong_length(name, f"{feed.count:,}", f"at least {self._rows + count:,} edges")
            start = 0
            for piece, origin in pieces if again is not None else ():
                collector.add(piece, origin, again[start:])  # type: ignore[index]
                start += len(piece)
        self._rows += count
        self._count += count + (0 if again is None else int(again.sum()))

    def extend(self, other: ValueSink) -> None:
        """Take over the rows of a later part. Only more parts may follow."""
        for name, collector in other._collectors.items():
            self._collector(name).extend(self._count, collector)
        self._count += other._count

    def finish(self, context: Context) -> dict[str, Spooled]:
        for name, feed in self._feeds.items():
            if any(len(piece) for piece, _ in feed.take(1)):
                raise _wrong_length(name, f"more than {self._rows:,}", f"{self._rows:,} edges")
        if self._owner == "vertex" and self._selection.columns and not self.has_chosen:
            raise InputError(
                f"{option('vertex_properties')} asks for {self._selection.columns[0][1]!r}, which is "
                "neither a file nor an attribute of the source's vertices"
            )
        for named, _ in self._selection.columns:
            if named is not None:
                self._collector(named)
        for collector in self._collectors.values():
            collector.extend(self._count, None)
        return {name: collector.finish(context) for name, collector in self._collectors.items()}


def _copied(piece: Any) -> Any:
    """An iterator may refill the array that a piece lies in."""
    return piece.take(np.arange(len(piece))) if hasattr(piece, "kind") else list(piece)
