"""Choosing a column's encoding from its values, and turning values into its codes."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np

from pastore.columns.kind import Kind
from pastore.columns.values import Values, as_words
from pastore.external.context import Context
from pastore.properties.layout import MAX_ENTRIES, PLAIN, ColumnEncoding, dictionary_of
from pastore.properties.numbered import Numbering, number_strings
from pastore.properties.spool import Spooled, Stream, streams_of

_WORTHWHILE = 0.75
"""An encoding must take at most this share of the space of a plainer one, which is quicker to read."""
_DICTIONARY_METADATA_BYTES = 1000
"""About what the further array of a dictionary of numbers costs."""


class Coding(NamedTuple):
    """All that it takes to encode a column's values."""

    kind: Kind
    encoding: ColumnEncoding
    dictionary: Values | None = None
    """The entries of the encoding's dictionary, ascending."""
    nan_nulls: bool = False
    """Whether a null is stored as NaN, and not as zero."""


class UnfitValueError(Exception):
    """A value that a given coding cannot hold."""


def choose_coding(column: Spooled, context: Context) -> tuple[Coding, Spooled]:
    """The coding that suits a column. The order of the rows does not matter, and neither do the nulls.

    It also gives the column to go on with. Strings that get a dictionary are given up for their codes.
    """
    if column.kind.is_text:
        return _string_coding(column, context)
    if column.kind.is_packable:
        return _integer_coding(column, context), column
    return Coding(column.kind, PLAIN, nan_nulls=column.kind.family == "float"), column


def _string_coding(column: Spooled, context: Context) -> tuple[Coding, Spooled]:
    count = len(column) - column.nulls
    numbering = number_strings(column, context) if count else None
    coding = Coding(column.kind, PLAIN)
    if numbering is None:
        return coding, column
    if _dictionary_pays(numbering, count):
        coding = Coding(column.kind, dictionary_of(len(numbering.entries)), numbering.entries)
        column.discard()
        column = numbering.numbers(context)
    numbering.discard()
    return coding, column


def _dictionary_pays(numbering: Numbering, count: int) -> bool:
    entries = numbering.entries
    plain_bits = 8 * numbering.text_bytes + count * numbering.text_bytes.bit_length()
    entry_bits = 8 * int(entries.sizes().sum()) + 32 * len(entries)
    return count * dictionary_of(len(entries)).bits + entry_bits <= _WORTHWHILE * plain_bits


def _integer_coding(column: Spooled, context: Context) -> Coding:
    kind = column.kind
    count = len(column) - column.nulls
    spread = _survey(column, context)
    packed = spread.packing()
    best = Coding(kind, PLAIN)
    best_bits = 8 * kind.item_bytes
    if packed.bits <= _WORTHWHILE * best_bits:
        best = Coding(kind, packed)
        best_bits = packed.bits
    if spread.distinct is not None and len(spread.distinct):
        encoding = dictionary_of(len(spread.distinct))
        entry_bits = 8 * (spread.distinct.nbytes + _DICTIONARY_METADATA_BYTES)
        if count * encoding.bits + entry_bits <= _WORTHWHILE * count * best_bits:
            return Coding(kind, encoding, Values(kind, spread.distinct))
    return best


class _Spread(NamedTuple):
    """How some numbers lie. Each is the least plus a multiple of `step`, which is 0 if all are equal."""

    least: int
    greatest: int
    step: int
    distinct: np.ndarray | None
    """Ascending, or None if they are too many for a dictionary."""

    def beside(self, other: _Spread) -> _Spread:
        """The spread of the numbers of both."""
        distinct = None
        if self.distinct is not None and other.distinct is not None:
            distinct = _with_distinct(self.distinct, other.distinct)
        step = math.gcd(self.step, other.step, self.least - other.least)
        return _Spread(min(self.least, other.least), max(self.greatest, other.greatest), step, distinct)

    def packing(self) -> ColumnEncoding:
        """The narrowest packing that holds the numbers."""
        step = self.step or 1
        greatest_code = (self.greatest - self.least) // step
        return ColumnEncoding("packed", bits=greatest_code.bit_length(), base=self.least, step=step)


def _survey(column: Spooled, context: Context) -> _Spread:
    parts = [part for part in context.run(_survey_part, streams_of(column, context)) if part]
    return functools.reduce(_Spread.beside, parts) if parts else _Spread(0, 0, 0, None)


def _survey_part(stream: Stream, context: Context) -> _Spread | None:
    """None if the stream has only nulls."""
    spread = None
    for piece in stream(context):
        values = piece.without_nulls()
        if not len(values):
            continue
        least = int(values.data.min())
        greatest = int(values.data.max())
        if spread is None:
            spread = _Spread(least, greatest, 0, values.data[:0].copy())
        offsets = _above(values, least)
        examples = values.data
        if spread.distinct is not None and greatest - least < MAX_ENTRIES:
            # In a narrow range, a table drops most of the repeats sooner than a search would.
            examples = np.full(greatest - least + 1, values.data[0])
            examples[offsets.view(np.int64)] = values.data
        spread = spread.beside(_Spread(least, greatest, _common_step(spread.step, offsets), examples))
    return spread


def _common_step(step: int, offsets: np.ndarray) -> int:
    """The greatest common divisor of them all. Mostly the first few settle it, and the rest only confirm."""
    step = math.gcd(step, *offsets[:8].tolist())
    if step == 1 or (step and _divided(offsets, step)[1].all()):
        return step
    return math.gcd(step, int(np.gcd.reduce(offsets)))


def _divided(offsets: np.ndarray, step: int) -> tuple[np.ndarray, np.ndarray]:
    """The quotients, and which are exact. NumPy divides by a constant far sooner than it finds remainders."""
    quotients = offsets // np.uint64(step)
    return quotients, quotients * np.uint64(step) == offsets


def _with_distinct(known: np.ndarray, values: np.ndarray) -> np.ndarray | None:
    """The ascending `known` values and some others, unless too many. Only what is new is sorted."""
    if len(known):
        values = values[known.take(known.searchsorted(values), mode="clip") != values]
    if len(values):
        # NumPy's own union hashes the values before it sorts them, which takes several times as long.
        both = np.sort(np.concatenate([known, values]))
        known = both[np.append(True, both[1:] != both[:-1])]
    return known if len(known) <= MAX_ENTRIES else None


def _above(values: Values, base: int) -> np.ndarray:
    """How far each value lies above `base`, mod 2^64."""
    return as_words(values).view(np.uint64) - np.uint64(base % (1 << 64))


def codes_of(values: Values, coding: Coding) -> np.ndarray:
    """The code of each value, and 0 for a null. Raises `UnfitValueError` if a value has none.

    Numbers that stand in for the strings of a dictionary are their codes already.
    """
    if coding.kind.is_text and not values.is_text:
        return values.data
    entries = coding.dictionary
    if entries is None:
        codes, fitting = _packed_codes(values, coding.encoding)
    elif values.is_text:
        import pyarrow.compute as pc

        codes = pc.index_in(values.data, entries.data).fill_null(-1).to_numpy().astype(np.int64)
        fitting = codes >= 0
    else:
        codes = entries.data.searchsorted(values.data)
        fitting = entries.data.take(codes, mode="clip") == values.data
    if values.present is not None:
        codes = np.where(values.present, codes, 0)
        fitting = fitting | ~values.present
    if not np.all(fitting):
        raise UnfitValueError
    return codes


def _packed_codes(values: Values, encoding: ColumnEncoding) -> tuple[np.ndarray, np.ndarray]:
    """Each value's code, and whether that gives the value back."""
    offsets = _above(values, encoding.base)
    if encoding.step == 1:
        codes = offsets.view(np.int64)
        return codes, codes >> encoding.bits == 0
    quotients, is_exact = _divided(offsets, encoding.step)
    codes = quotients.view(np.int64)
    return codes, is_exact & (codes >> encoding.bits == 0)
