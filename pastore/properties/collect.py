"""Collecting a column from pieces of any source. Only its end shows what type holds them all."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pastore._notices import notice, shown
from pastore.columns.casting import as_kind, common_kind
from pastore.columns.decimals import ScannedNumbers
from pastore.columns.given import Given
from pastore.columns.kind import INT64, STRING, Kind
from pastore.columns.places import UnfitError, Where, at_rows, placed
from pastore.columns.values import Values, nulls_of
from pastore.errors import InputError
from pastore.external.context import Context
from pastore.external.scratch import Scratch
from pastore.properties.advice import why_rounded
from pastore.properties.intent import Intent
from pastore.properties.spool import JoinedSpools, Spool, Spooled
from pastore.properties.untyped import QUOTED, Candidates, Untyped, settle


class _TypedRun(NamedTuple):
    """Consecutive rows of one kind, and the place of the first."""

    rows: Spool
    place: str


class _TextRun(NamedTuple):
    """Consecutive fields of text, whose kind is still to be guessed."""

    rows: Untyped
    place: str


class _NullRun(NamedTuple):
    """Consecutive nulls that have no kind yet."""

    length: int


class Collector:
    """One property's rows, in their order."""

    def __init__(self, name: str, scratch: Scratch, intent: Intent | None = None) -> None:
        self._name = name
        self._scratch = scratch
        self._intent = intent or Intent()
        self._runs: list[_TypedRun | _TextRun | _NullRun] = []
        self._rounding: str | None = None
        """The notice for the first value that was rounded, outside the runs of text."""
        self.count = 0
        """The rows so far."""
        if start := self._intent.start:
            self._runs.append(_TypedRun(Spool(start, scratch), "its start"))

    def begin_table(
        self, stated: Kind | None, headed: tuple[Kind, ...], place: str, quotes_values: bool = False
    ) -> None:
        """A kind that the table states, or that its heading names, holds even if no value follows."""
        self._intent = dataclasses.replace(self._intent, headed=headed, quotes_values=quotes_values)
        kind = stated or next(iter(headed), None)
        if kind and not self.count and not self._intent.start:
            self.add_values(nulls_of(kind, 0), place)

    def add(self, given: Given, chosen: np.ndarray | None = None) -> None:
        """Add all the given rows, or those that the mask `chosen` has."""
        for start, piece in given.pieces():
            with placed(self._name, piece.where):
                values = piece.values(self._intent.spelling.nulls, is_parsed=self._intent.named is not None)
            rows = None if chosen is None else np.flatnonzero(chosen[start : start + len(piece)])
            if values is None:
                self.add_nulls(len(piece) if rows is None else len(rows))
            elif rows is None:
                self._add_piece(values, given, piece.where, None if values.nulls else piece.scanned)
            elif len(rows):
                self._add_piece(values.take(rows), given, at_rows(piece.where, rows))

    def _add_piece(
        self, values: Values, given: Given, where: Where, scanned: ScannedNumbers | None = None
    ) -> None:
        candidates = self._intent.candidates(given) if values.is_text else None
        if candidates:
            self._add_fields(values, candidates, where, scanned)
            return
        with placed(self._name, where):
            found = self._intent.read(values, given)
        if found.rounded is not None and self._rounding is None:
            self._rounding = why_rounded(self._name, values, found.rounded, where)
        self.add_values(self._like_last_run(found.values), where(0))

    def _like_last_run(self, values: Values) -> Values:
        """Where each piece gets the narrowest kind that it can, kinds that alternate would make many runs."""
        run = self._last_run()
        if self._intent.start is None or not isinstance(run, _TypedRun) or not len(run.rows):
            return values
        if common_kind(run.rows.kind, values.kind) == run.rows.kind:
            with contextlib.suppress(UnfitError):
                return as_kind(values, run.rows.kind)
        return values

    def _last_run(self) -> _TypedRun | _TextRun | _NullRun | None:
        return self._runs[-1] if self._runs else None

    def _add_fields(
        self, fields: Values, candidates: Candidates, where: Where, scanned: ScannedNumbers | None
    ) -> None:
        run = self._last_run()
        if not isinstance(run, _TextRun) or run.rows.candidates != candidates:
            run = _TextRun(Untyped(self._name, candidates, self._intent.spelling, self._scratch), where(0))
            self._runs.append(run)
        run.rows.add(fields, where, scanned)
        self.count += len(fields)

    def add_values(self, values: Values, place: str) -> None:
        """Add rows that are converted already. `place` is that of the first."""
        run = self._last_run()
        if not isinstance(run, _TypedRun) or run.rows.kind != values.kind:
            run = _TypedRun(Spool(values.kind, self._scratch), place)
            self._runs.append(run)
        run.rows.append(values)
        self.count += len(values)

    def add_nulls(self, count: int) -> None:
        """Add so many rows that have no value."""
        if not count:
            return
        run = self._last_run()
        if run is None:
            self._runs.append(_NullRun(count))
        elif isinstance(run, _NullRun):
            self._runs[-1] = _NullRun(run.length + count)
        else:
            run.rows.append_nulls(count)
        self.count += count

    def extend(self, first: int, other: Collector | None) -> None:
        """Add nulls up to row `first`, and then take over the rows of `other`.

        Only `extend` and `finish` may follow, since another process may have written those rows.
        """
        self._runs.append(_NullRun(first - self.count))
        self.count = first
        if other is not None:
            self._runs += other._runs
            self.count += other.count
            self._rounding = self._rounding or other._rounding

    def finish(self, context: Context) -> Spooled:
        """All the rows, as the one kind that holds them. A column of nothing but untyped nulls is int64."""
        runs = self._without_text(context)
        kind = self._intent.final_kind(self._common_kind([run for run in runs if isinstance(run, _TypedRun)]))
        if self._rounding:
            notice(self._rounding)
        ready = [run.rows if isinstance(run, _TypedRun) and run.rows.kind == kind else None for run in runs]
        unready = [run for run, rows in zip(runs, ready) if rows is None]
        converted = iter(context.run(functools.partial(_convert, self._name, kind), unready))
        parts = [next(converted) if rows is None else rows for rows in ready]
        return JoinedSpools(parts or [Spool(kind, self._scratch)])

    def _without_text(self, context: Context) -> list[_TypedRun | _NullRun]:
        """The runs, with a kind for each run of text. Runs of text that only nulls come between share one."""
        runs = [run for run in self._runs if not isinstance(run, _NullRun) or run.length]
        has_strings = any(isinstance(run, _TypedRun) and run.rows.kind == STRING for run in runs)
        # A quoted string is typed too.
        has_strings |= len({run.rows.candidates == QUOTED for run in runs if isinstance(run, _TextRun)}) > 1
        typed: list[_TypedRun | _NullRun] = []
        for _, neighbours in itertools.groupby(
            runs, lambda run: isinstance(run, _TypedRun) and bool(run.rows)
        ):
            group = list(neighbours)
            texts = [run.rows for run in group if isinstance(run, _TextRun)]
            if has_strings or not texts:
                # Beside values that were typed as strings, text can be nothing else.
                spools = iter([text.strings for text in texts])
            else:
                spools = iter(_settled(texts, context))
            for run in group:
                typed.append(_TypedRun(next(spools), run.place) if isinstance(run, _TextRun) else run)
        return typed

    def _common_kind(self, runs: Sequence[_TypedRun]) -> Kind:
        """The kind of a run that has only nulls counts only if no run has a value."""
        filled = [run for run in runs if run.rows.nulls < len(run.rows)]
        if not filled:
            return runs[0].rows.kind if runs else INT64
        kind = filled[0].rows.kind
        for rows, place in filled:
            wider = common_kind(kind, rows.kind)
            if wider is None:
                raise InputError(
                    f"{place}: the property {shown(self._name)} holds {rows.kind} here, and {kind} before; "
                    "give it one type"
                )
            kind = wider
        return _reaching_all(kind, [run.rows for run in filled]) if kind.is_temporal else kind


def _reaching_all(finest: Kind, parts: Sequence[Spool]) -> Kind:
    """Nanoseconds do not reach the year 9999, but a coarser unit of some other part may hold every time."""
    kinds = {finest, *(finest._replace(type=part.kind.type) for part in parts)}
    finest_first = sorted(kinds, key=lambda kind: sum(common_kind(kind, other) == other for other in kinds))
    for kind in finest_first if len(kinds) > 1 else ():
        with contextlib.suppress(UnfitError):
            for part in parts:
                for values in part.pieces() if part.kind != kind else ():
                    as_kind(values, kind)
            return kind
    return finest


def _settled(texts: Sequence[Untyped], context: Context) -> list[Spool]:
    """Texts whose headings name different types are settled apart."""
    groups = itertools.groupby(texts, lambda text: text.candidates)
    return [spool for _, alike in groups for spool in settle(list(alike), context)]


def _convert(name: str, kind: Kind, run: _TypedRun | _NullRun, context: Context) -> Spool:
    """A run's rows as `kind`. The run is used up."""
    result = Spool(kind, context.scratch)
    if isinstance(run, _NullRun):
        result.append_nulls(run.length)
        return result
    rows, place = run
    if rows.nulls == len(rows):
        result.append_nulls(len(rows))
    else:
        with placed(name, lambda _: f"{place} or later"):
            for values in rows.pieces():
                result.append(as_kind(values, kind))
    rows.discard()
    return result
