"""Collecting a column from pieces of any source. Only its end shows what type holds them all."""

from __future__ import annotations

import contextlib
import functools
import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from pastore._notices import shown
from pastore.errors import InputError
from pastore.external.context import Context
from pastore.external.scratch import Scratch
from pastore.labels.coercion import Where
from pastore.properties import text
from pastore.properties.conversion import UnfitError, as_kind, common_kind, cut, to_values
from pastore.properties.layout import Kind
from pastore.properties.spool import JoinedSpools, Spool, Spooled
from pastore.properties.untyped import Untyped, settle
from pastore.properties.values import Values, nulls_of


class Origin(NamedTuple):
    """Where some values come from."""

    where: Where
    untyped: bool = False
    """Whether strings are fields of text, which may spell something else."""
    declared: Kind | None = None
    """What such fields spell, if their format says."""


class UnfitInputError(InputError):
    """A value that its column cannot hold."""


@contextlib.contextmanager
def placed(name: str, where: Where, first: int = 0) -> Iterator[None]:
    """Give an UnfitError its place."""
    try:
        yield
    except UnfitError as error:
        row, cause = error.args
        raise UnfitInputError(f"{where(first + row)}: in the property {shown(name)}, {cause}") from None


def _parsed(fields: Values, kind: Kind) -> Values:
    if fields.nulls == len(fields):
        return nulls_of(kind, len(fields))
    try:
        return text.parsed(fields.without_nulls().data, kind).spread(fields.presence())
    except UnfitError as error:
        raise UnfitError(int(np.flatnonzero(fields.presence())[error.args[0]]), error.args[1]) from None


class _Run(NamedTuple):
    """Consecutive rows of one kind, or of text. A mere count stands for nulls that have no kind yet."""

    rows: Spool | Untyped | int
    place: str = ""


class Collector:
    """With a `fixed` kind, a value that does not fit that is an error."""

    def __init__(self, name: str, scratch: Scratch, fixed: Kind | None = None) -> None:
        self._name = name
        self._scratch = scratch
        self._fixed = fixed
        self._runs = [_Run(Spool(fixed, scratch), "its start")] if fixed else []
        self.count = 0

    def add(self, column: Any, origin: Origin, chosen: np.ndarray | None = None) -> None:
        """Add a column of any library, or those of its rows that the mask `chosen` has."""
        for start, piece in cut(column):
            self._add_piece(piece, origin, start, chosen)

    def _add_piece(self, piece: Any, origin: Origin, start: int, chosen: np.ndarray | None) -> None:
        with placed(self._name, origin.where, start):
            values = to_values(piece)
            is_text = values is not None and values.is_text and origin.untyped
            if values is not None and is_text and (kind := self._fixed or origin.declared):
                values = _parsed(values, kind)
                is_text = False
            if values is not None and self._fixed:
                is_null = values.nulls == len(values)
                values = nulls_of(self._fixed, len(values)) if is_null else as_kind(values, self._fixed)
        rows = None if chosen is None else np.flatnonzero(chosen[start : start + len(piece)])
        if values is None:
            self.add_nulls(len(piece if rows is None else rows))
            return
        values = values if rows is None else values.take(rows)
        if is_text:
            self._add_fields(values, lambda row: origin.where(start + row))
        else:
            self.add_values(values, origin.where(start))

    def _add_fields(self, fields: Values, where: Where) -> None:
        if not isinstance(run := self._runs[-1].rows if self._runs else None, Untyped):
            self._runs.append(_Run(run := Untyped(self._scratch), where(0)))
        if len(fields):
            run.add(fields, where)
        self.count += len(fields)

    def add_values(self, values: Values, place: str) -> None:
        run = self._runs[-1].rows if self._runs else None
        if not (isinstance(run, Spool) and run.kind == values.kind):
            self._runs.append(_Run(run := Spool(values.kind, self._scratch), place))
        run.append(values)
        self.count += len(values)

    def expect(self, kind: Kind, place: str) -> None:
        """Give the column a kind that it has even if no value follows."""
        self.add_values(nulls_of(kind, 0), place)

    def add_nulls(self, count: int) -> None:
        run = self._runs[-1].rows if self._runs else 0
        if isinstance(run, int):
            self._runs[-1:] = [_Run(run + count)]
        else:
            run.append_nulls(count)
        self.count += count

    def extend(self, first: int, other: Collector | None) -> None:
        """Take over a collector that began at row `first`. Only more of those may follow."""
        self._runs += [_Run(first - self.count), *(other._runs if other else ())]
        self.count = first + (other.count if other else 0)

    def finish(self, context: Context) -> Spooled:
        """A column that has only nulls, and no type, is int64."""
        runs = self._typed_runs(context)
        spools = [(rows, place) for rows, place in runs if isinstance(rows, Spool)]
        filled = [(rows, place) for rows, place in spools if rows.nulls < len(rows)]
        kind = (filled or spools)[0][0].kind if spools else text.CANDIDATES[0]
        for rows, place in filled:
            if not (wider := common_kind(kind, rows.kind)):
                raise InputError(
                    f"{place}: the property {shown(self._name)} holds {rows.kind} here, and {kind} before; "
                    "give it one type"
                )
            kind = wider
        ready = [rows if isinstance(rows, Spool) and rows.kind == kind else None for rows, _ in runs]
        others = [run for run, rows in zip(runs, ready) if rows is None]
        converted = iter(context.run(functools.partial(_convert, self._name, kind), others))
        parts = [next(converted) if rows is None else rows for rows in ready]
        return JoinedSpools(parts or [Spool(kind, self._scratch)])

    def _typed_runs(self, context: Context) -> list[_Run]:
        """Text that only nulls come between gets one kind. Beside typed strings, it is strings."""
        runs = [run for run in self._runs if not isinstance(run.rows, int) or run.rows]
        has_strings = any(isinstance(rows, Spool) and rows.kind == text.STRING for rows, _ in runs)
        typed = []
        for _, group in itertools.groupby(runs, lambda run: isinstance(run.rows, Spool)):
            own = list(group)
            untyped = [rows for rows, _ in own if isinstance(rows, Untyped)]
            is_known = has_strings or not untyped
            settled = iter(
                [part.strings for part in untyped] if is_known else settle(self._name, untyped, context)
            )
            typed += [
                run._replace(rows=next(settled)) if isinstance(run.rows, Untyped) else run for run in own
            ]
        return typed


def _convert(name: str, kind: Kind, run: _Run, context: Context) -> Spool:
    rows = run.rows
    result = Spool(kind, context.scratch)
    if isinstance(rows, int):
        result.append_nulls(rows)
        return result
    assert isinstance(rows, Spool)
    with placed(name, lambda _: f"{run.place} or later"):
        for values in rows.pieces() if rows.nulls < len(rows) else ():
            result.append(as_kind(values, kind))
    result.append_nulls(len(rows) - len(result))
    rows.discard()
    return result
