"""Fields of text on their way to a column. Their kind is the first candidate that all of them spell."""

from __future__ import annotations

import functools
from collections.abc import Sequence

from pastore._notices import notice, shown
from pastore.external.context import Context
from pastore.external.scratch import Scratch
from pastore.labels.coercion import Where
from pastore.properties import text
from pastore.properties.layout import Kind
from pastore.properties.spool import Spool
from pastore.properties.values import Values, nulls_of


def _spelled(fields: Values, kind: Kind) -> Values | None:
    if fields.nulls == len(fields):
        return nulls_of(kind, len(fields))
    values = text.spelled(fields.without_nulls().data, kind)
    return None if values is None else values.spread(fields.presence())


class Untyped:
    """Consecutive fields. They are kept as they are, and as the first candidate for as long as that fits."""

    def __init__(self, scratch: Scratch) -> None:
        self.strings = Spool(text.STRING, scratch)
        self._scratch = scratch
        self.candidate, self.early = 0, Spool(text.CANDIDATES[0], scratch)
        """No earlier candidate fits."""
        self.numbers, self.first_word = 0, ("", 0)
        """How many numbers came before all else. The word that ended them, and how many make it stand out."""

    def add(self, fields: Values, where: Where) -> None:
        was_numeric = text.CANDIDATES[self.candidate].is_number
        while (values := _spelled(fields, text.CANDIDATES[self.candidate])) is None:
            self.candidate += 1
        if not len(self.strings):
            self.early = Spool(values.kind, self._scratch)
        if values.kind == self.early.kind != text.STRING:
            self.early.append(values)
        if was_numeric and values.is_text:
            self._note_word(fields, where)
        elif values.kind.family in ("int", "float"):
            self.numbers += len(fields) - fields.nulls
        self.strings.append(fields)

    def _note_word(self, fields: Values, where: Where) -> None:
        """A few words among many numbers are often a slip."""
        words = text.non_numbers(fields.data) & fields.presence()
        row = int(words.argmax())
        cause = f"{where(row)}: {shown(fields.data[row].as_py())} is not a plain, exact number"
        self.first_word = cause, 2 * int(words.sum()) - (len(fields) - fields.nulls)

    def append_nulls(self, count: int) -> None:
        if len(self.early) == len(self.strings):
            self.early.append_nulls(count)
        self.strings.append_nulls(count)


def settle(name: str, parts: Sequence[Untyped], context: Context) -> list[Spool]:
    """Each part as the one kind that they all spell. They are used up."""
    candidate = max(part.candidate for part in parts)
    found = [part.early for part in parts]
    while (kind := text.CANDIDATES[candidate]) != text.STRING:
        lacking = [
            at for at, own in enumerate(found) if own.kind != kind or len(own) < len(parts[at].strings)
        ]
        if not lacking:
            for part in parts:
                part.strings.discard()
            return found
        for at in lacking:
            found[at].discard()
        respelled = context.run(functools.partial(_respell, kind), [parts[at].strings for at in lacking])
        for at, own in zip(lacking, respelled):
            found[at] = own
        candidate += any(len(found[at]) < len(parts[at].strings) for at in lacking)
    for own in found:
        own.discard()
    _notice_numbers(name, parts)
    return [part.strings for part in parts]


def _respell(kind: Kind, strings: Spool, context: Context) -> Spool:
    """It ends early at fields that do not spell the kind."""
    result = Spool(kind, context.scratch)
    for fields in strings.pieces():
        if (values := _spelled(fields, kind)) is None:
            break
        result.append(values)
    return result


def _notice_numbers(name: str, parts: Sequence[Untyped]) -> None:
    numbers = 0
    cause = ""
    for part in parts:
        numbers += part.numbers
        if not text.CANDIDATES[part.candidate].is_number:
            cause = part.first_word[0] if numbers >= part.first_word[1] else ""
            break
    if numbers or cause:
        cause = cause or "some of its numbers are not exact as floats"
        notice(f"{cause}, so the property {shown(name)} holds strings")
