"""Fields of text on their way to a column. Their kind is the first candidate that all of them spell."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pastore._notices import notice
from pastore.columns.casting import common_kind
from pastore.columns.decimals import ScannedNumbers
from pastore.columns.kind import FLOAT64, INT64, STRING, Kind
from pastore.columns.places import UnfitError, Where, first_failure
from pastore.columns.retyping import as_type
from pastore.columns.spelling import Spelling
from pastore.columns.text import CANDIDATES, Reading, from_scanned, guessed
from pastore.columns.times import matching
from pastore.columns.type_names import ValueType
from pastore.columns.values import Values
from pastore.external.context import Context
from pastore.external.scratch import Scratch
from pastore.properties.advice import PlacedFields, why_quoted, why_rounded, why_strings
from pastore.properties.row_places import RowPlaces
from pastore.properties.spool import Spool


class Candidates(NamedTuple):
    """The kinds that a column of text may get, in order. The last is that of strings."""

    kinds: tuple[Kind, ...] = tuple(CANDIDATES)
    expected: int = 0
    """So many of the first kinds are expected, and need not be spelled as plainly as a guess must."""
    is_stored: bool = False
    """Whether the store has values of the first kind."""

    @classmethod
    def headed(cls, kinds: Sequence[Kind]) -> Candidates:
        """For a column whose heading names these kinds. Its fields may prove the heading wrong."""
        return cls((*kinds, *CANDIDATES), len(kinds))

    @classmethod
    def widening(cls, stored: Kind) -> Candidates:
        """For fields that join stored values, which the kind must hold too."""
        wider = [kind for kind in CANDIDATES if kind != stored and common_kind(kind, stored) == kind]
        return cls((stored, *wider, STRING), expected=1, is_stored=True)

    def read(
        self, at: int, fields: Values, decimal: str | None, scanned: ScannedNumbers | None = None
    ) -> Reading | None:
        """The fields as the kind at a position, if they all spell it."""
        kind = self.kinds[at]
        if scanned and decimal is None and kind in (INT64, FLOAT64):
            found = from_scanned(fields, kind, scanned)
            # Where integers are expected, they may also be written like 20.0.
            if found or at >= self.expected:
                return found
        if at >= self.expected:
            return guessed(fields, kind, decimal)
        try:
            found = as_type(fields, ValueType(kind), decimal)
        except UnfitError:
            return None
        if found.rounded is not None and fields.strings[found.rounded].as_py().lstrip("+-").isdecimal():
            return None
        # Nothing says that a guessed column's 007 is the number 7.
        if self.is_stored and kind.is_number and matching(fields.strings, r"[-+]?0\d.*").any():
            return None
        return found


QUOTED = Candidates((STRING,))
"""For the strings of JSON. They stay strings, but get a notice if they look like times or decimals."""


class Untyped:
    """Consecutive fields. They are kept as they are, and also as the first guess for as long as that fits."""

    def __init__(self, name: str, candidates: Candidates, spelling: Spelling, scratch: Scratch) -> None:
        self.name = name
        self.candidates = candidates
        self.spelling = spelling
        self._scratch = scratch
        self.strings = Spool(STRING, scratch)
        self.places = RowPlaces()
        self.candidate = 0
        """The position among the candidates of the first kind that may still fit."""
        self.first_guess = Spool(candidates.kinds[0], scratch)
        """The fields as the kind that the first piece spelled. Mostly that holds, and saves a second pass."""
        self.rounding: str | None = None
        """The notice that is due if the fields become floats."""

    def add(self, fields: Values, where: Where, scanned: ScannedNumbers | None = None) -> None:
        """Add one field at least."""
        earlier = self.candidate
        while (found := self.candidates.read(self.candidate, fields, self.spelling.decimal, scanned)) is None:
            self.candidate += 1
        values = found.values
        self.places.add(len(self.strings), len(fields), where)
        if values.is_text and self.candidate > earlier:
            row = self._first_misfit(fields, earlier)
            self.places.pin(len(self.strings) + row, where(row))
        if found.rounded is not None and self.rounding is None:
            self.rounding = why_rounded(self.name, fields, found.rounded, where)
        if not len(self.strings):
            self.first_guess = Spool(values.kind, self._scratch)
        if values.kind == self.first_guess.kind and not values.is_text:
            self.first_guess.append(values)
        self.strings.append(fields)

    def _first_misfit(self, fields: Values, earlier: int) -> int:
        """The row from which on the fields spell none of the candidates from `earlier` on but strings."""
        first = int(np.argmax(fields.sizes() > 0))
        positions = range(earlier, len(self.candidates.kinds) - 1)
        decimal = self.spelling.decimal
        alive = [at for at in positions if self.candidates.read(at, fields[: first + 1], decimal)]

        def attempt(count: int) -> None:
            if not any(self.candidates.read(at, fields[:count], decimal) for at in alive):
                raise ValueError

        return first_failure(len(fields), attempt, (ValueError,)) if alive else first

    def append_nulls(self, count: int) -> None:
        """Add so many fields that are absent."""
        if len(self.first_guess) == len(self.strings):
            self.first_guess.append_nulls(count)
        self.strings.append_nulls(count)


def settle(parts: Sequence[Untyped], context: Context) -> list[Spool]:
    """Each part as the one kind that they all spell. They have the same candidates, and are used up."""
    name = parts[0].name
    candidates = parts[0].candidates
    spelling = parts[0].spelling
    found = [part.first_guess for part in parts]

    def lacking(kind: Kind) -> list[int]:
        """The parts that have not been read to their end as this kind."""
        return [at for at, own in enumerate(found) if own.kind != kind or len(own) < len(parts[at].strings)]

    first = max(part.candidate for part in parts)
    positions = range(first, len(candidates.kinds) - 1)
    if not candidates.expected and _are_empty_strings(parts):
        positions = range(0)
    for position in positions:
        kind = candidates.kinds[position]
        again = lacking(kind)
        if again:
            for at in again:
                found[at].discard()
            task = functools.partial(_try_kind, candidates, position, spelling.decimal)
            for at, attempt in zip(again, context.run(task, [parts[at].strings for at in again])):
                found[at] = attempt
        if not lacking(kind):
            for part in parts:
                part.strings.discard()
            roundings = [part.rounding for part in parts if part.rounding]
            if roundings and kind.family == "float":
                notice(roundings[0])
            return found
    for own in found:
        own.discard()
    expected = candidates.kinds[0] if candidates.expected else None
    columns = [PlacedFields(part.strings, part.places) for part in parts]
    if candidates == QUOTED:
        cause = why_quoted(name, columns, spelling)
    else:
        cause = why_strings(name, columns, spelling, expected)
    if cause:
        notice(cause)
    return [part.strings for part in parts]


def _are_empty_strings(parts: Sequence[Untyped]) -> bool:
    """Whether there are quoted empty fields, and no values of another type that would make them nulls."""
    has_fields = any(part.strings.nulls < len(part.strings) for part in parts)
    return has_fields and not any(len(part.strings.data) for part in parts)


def _try_kind(
    candidates: Candidates, position: int, decimal: str | None, strings: Spool, context: Context
) -> Spool:
    """The fields as one of the candidates. The result ends early if some do not spell that."""
    result = Spool(candidates.kinds[position], context.scratch)
    for fields in strings.pieces():
        found = candidates.read(position, fields, decimal)
        if found is None:
            break
        result.append(found.values)
    return result
