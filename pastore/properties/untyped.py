"""Fields of text on their way to a column. Their kind is the first candidate that all of them spell."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import NamedTuple

from pastore._notices import notice, shown
from pastore.columns.kind import STRING, Kind
from pastore.columns.places import Where
from pastore.columns.text import CANDIDATES, guessed, non_numbers
from pastore.columns.values import Values
from pastore.external.context import Context
from pastore.external.scratch import Scratch
from pastore.properties.spool import Spool


class _StrayWord(NamedTuple):
    """The first word in a column of numbers. A few words among many numbers are often a slip."""

    cause: str
    """Names the word and its place, for a notice."""
    numbers_needed: int
    """With so many numbers before its piece, the words are no more than half of all the fields."""


class Untyped:
    """Consecutive fields. They are kept as they are, and also as the first guess for as long as that fits."""

    def __init__(self, scratch: Scratch) -> None:
        self._scratch = scratch
        self.strings = Spool(STRING, scratch)
        self.candidate = 0
        """The position in `CANDIDATES` of the first kind that may still fit."""
        self.first_guess = Spool(CANDIDATES[0], scratch)
        """The fields as the kind that the first piece spelled. Mostly that holds, and saves a second pass."""
        self.numbers = 0
        """How many fields were numbers before any was something else."""
        self.stray_word: _StrayWord | None = None

    @property
    def may_be_numbers(self) -> bool:
        """Whether the fields so far could all be numbers or booleans."""
        return CANDIDATES[self.candidate].is_number

    def add(self, fields: Values, where: Where) -> None:
        """Add one field at least."""
        were_numbers = self.may_be_numbers
        while (values := guessed(fields, CANDIDATES[self.candidate])) is None:
            self.candidate += 1
        if not len(self.strings):
            self.first_guess = Spool(values.kind, self._scratch)
        if values.kind == self.first_guess.kind and not values.is_text:
            self.first_guess.append(values)
        if were_numbers and values.is_text:
            self.stray_word = _stray_word(fields, where)
        elif values.kind.family in ("int", "float"):
            self.numbers += len(fields) - fields.nulls
        self.strings.append(fields)

    def append_nulls(self, count: int) -> None:
        """Add so many fields that are absent."""
        if len(self.first_guess) == len(self.strings):
            self.first_guess.append_nulls(count)
        self.strings.append_nulls(count)


def _stray_word(fields: Values, where: Where) -> _StrayWord:
    is_word = non_numbers(fields)
    row = int(is_word.argmax())
    words = int(is_word.sum())
    numbers = len(fields) - fields.nulls - words
    cause = f"{where(row)}: {shown(fields.strings[row].as_py())} is not a plain, exact number"
    return _StrayWord(cause, numbers_needed=words - numbers)


def settle(name: str, parts: Sequence[Untyped], context: Context) -> list[Spool]:
    """Each part as the one kind that they all spell. They are used up."""
    found = [part.first_guess for part in parts]

    def lacking(kind: Kind) -> list[int]:
        """The parts that have not been read to their end as this kind."""
        return [at for at, own in enumerate(found) if own.kind != kind or len(own) < len(parts[at].strings)]

    first_candidate = max(part.candidate for part in parts)
    for kind in CANDIDATES[first_candidate : CANDIDATES.index(STRING)]:
        again = lacking(kind)
        if again:
            for at in again:
                found[at].discard()
            attempts = context.run(functools.partial(_try_kind, kind), [parts[at].strings for at in again])
            for at, attempt in zip(again, attempts):
                found[at] = attempt
        if not lacking(kind):
            for part in parts:
                part.strings.discard()
            return found
    for own in found:
        own.discard()
    _notice_numbers(name, parts)
    return [part.strings for part in parts]


def _try_kind(kind: Kind, strings: Spool, context: Context) -> Spool:
    """The fields as `kind`. The result ends early if some do not spell that."""
    result = Spool(kind, context.scratch)
    for fields in strings.pieces():
        values = guessed(fields, kind)
        if values is None:
            break
        result.append(values)
    return result


def _notice_numbers(name: str, parts: Sequence[Untyped]) -> None:
    """Say why a column holds strings, if it looked like numbers."""
    numbers = 0
    word = None
    for part in parts:
        numbers += part.numbers
        if not part.may_be_numbers:
            word = part.stray_word
            break
    if word and numbers >= word.numbers_needed:
        cause = word.cause
    elif numbers:
        cause = "some of its numbers are not exact as floats"
    else:
        return
    notice(f"{cause}, so the property {shown(name)} holds strings")
