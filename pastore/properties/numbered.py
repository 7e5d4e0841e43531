"""Strings that repeat, as numbers in a dictionary. Those are hashed once, and far quicker to move about."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pastore.columns.arrays import fixed_width, take, text_offsets
from pastore.columns.kind import STRING, Kind
from pastore.columns.values import Values, nulls_of, rows_in
from pastore.external.context import Context, steps_of
from pastore.properties.layout import MAX_ENTRIES, MAX_ENTRY_BYTES
from pastore.properties.spool import Spool, Spooled, cut_rows, spool_streams

if TYPE_CHECKING:
    import pyarrow as pa


def number_kind(entries: int) -> Kind:
    """The narrowest kind that numbers so many entries of a dictionary."""
    return Kind("uint8" if entries <= 1 << 8 else "uint16")


class NumberedStrings(Spooled):
    """Strings in scratch, as the numbers of some `entries`. An entry need not be used."""

    def __init__(self, entries: Values, numbers: Spooled) -> None:
        self.kind = STRING
        self.nulls = numbers.nulls
        self.data = numbers.data
        self._entries = entries
        self._numbers = numbers

    def __len__(self) -> int:
        return len(self._numbers)

    def read(self, start: int, stop: int) -> Values:
        numbers = self._numbers.read(start, stop)
        return self._entries.take(numbers.without_nulls().data).spread(numbers.presence())

    def sizes(self, start: int, stop: int) -> np.ndarray:
        numbers = self._numbers.read(start, stop)
        return np.where(numbers.presence(), self._entries.sizes()[numbers.data], 0)

    def bytes_of(self, start: int, stop: int) -> int:
        text = sum(int(self.sizes(*rows).sum()) for rows in steps_of(range(start, stop)))
        # Spreading strings among nulls holds them and their offsets three times, and the rows' places.
        return 3 * text + 48 * (stop - start)

    def numbered_pieces(self, span: range) -> Iterator[tuple[pa.Array, Values]]:
        for start, stop in steps_of(span, rows_in(STRING)):
            yield self._entries.strings, self._numbers.read(start, stop)

    def discard(self) -> None:
        self._numbers.discard()


class _Part(NamedTuple):
    """Some consecutive rows, numbered in the order in which their strings were met."""

    entries: pa.Array
    numbers: Spool
    text_bytes: int


class Numbering(NamedTuple):
    """A column's distinct strings, and which of them each row has."""

    entries: Values
    """They ascend, and each is used."""
    parts: list[_Part]

    @property
    def text_bytes(self) -> int:
        """The bytes of the strings of all the rows."""
        return sum(part.text_bytes for part in self.parts)

    def numbers(self, context: Context) -> Spooled:
        """Each row's place in `entries`, or a null."""
        kind = number_kind(len(self.entries))
        streams = []
        for part in self.parts:
            _, places = _extended(self.entries.strings, part.entries)
            streams.append(functools.partial(_renumbered_pieces, part.numbers, places, kind))
        return spool_streams(kind, streams, context)

    def discard(self) -> None:
        for part in self.parts:
            part.numbers.discard()


def number_strings(column: Spooled, context: Context) -> Numbering | None:
    """None if the distinct strings are too many for a dictionary."""
    import pyarrow.compute as pc

    found = context.run(functools.partial(_number_part, column), cut_rows(STRING, len(column), context))
    parts = [part for part in found if part]
    distinct = _union(parts) if len(parts) == len(found) else None
    if distinct is None:
        for part in parts:
            part.numbers.discard()
        return None
    return Numbering(Values(STRING, distinct.take(pc.sort_indices(distinct))), parts)


def _union(parts: list[_Part]) -> pa.Array | None:
    distinct = nulls_of(STRING, 0).strings
    for part in parts:
        distinct, _ = _extended(distinct, part.entries)
        if not _fits_dictionary(distinct):
            return None
    return distinct


def _number_part(column: Spooled, span: range, context: Context) -> _Part | None:
    known = nulls_of(STRING, 0).strings
    spool = Spool(number_kind(MAX_ENTRIES), context.scratch)
    text_bytes = 0
    for entries, numbers in column.numbered_pieces(span):
        counts = np.bincount(numbers.without_nulls().data, minlength=len(entries))
        used = np.flatnonzero(counts)
        places = np.zeros(len(entries), np.int64)
        known, places[used] = _extended(known, take(entries, used))
        if not _fits_dictionary(known):
            spool.discard()
            return None
        text_bytes += int(counts @ np.diff(text_offsets(entries)))
        spool.append(_renumbered(numbers, places, spool.kind))
    return _Part(known, spool, text_bytes)


def _extended(known: pa.Array, strings: pa.Array) -> tuple[pa.Array, np.ndarray]:
    """The distinct `known` strings and then any new ones, and the place there of each of `strings`."""
    import pyarrow as pa

    if not len(strings):
        return known, np.empty(0, np.int32)
    encoded = pa.concat_arrays([known, strings]).dictionary_encode()
    return encoded.dictionary, fixed_width(encoded.indices, "int32")[len(known) :]


def _fits_dictionary(distinct: pa.Array) -> bool:
    offsets = text_offsets(distinct)
    return len(distinct) <= MAX_ENTRIES and offsets[-1] - offsets[0] <= MAX_ENTRY_BYTES


def _renumbered(numbers: Values, places: np.ndarray, kind: Kind) -> Values:
    """The place of each number. A null stays zero."""
    if not len(places):
        return nulls_of(kind, len(numbers))
    data = places.astype(kind.stored).take(numbers.data)
    if numbers.present is not None:
        data *= numbers.present
    return Values(kind, data, numbers.present)


def _renumbered_pieces(numbers: Spool, places: np.ndarray, kind: Kind, context: Context) -> Iterator[Values]:
    return (_renumbered(piece, places, kind) for piece in numbers.pieces())
