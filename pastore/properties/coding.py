"""Choosing a column's encoding from its values, and turning values into its codes."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pastore.columns.arrays import text_offsets
from pastore.columns.kind import STRING, Kind
from pastore.columns.values import Values, as_words
from pastore.external.context import Context
from pastore.properties.layout import MAX_ENTRIES, MAX_ENTRY_BYTES, PLAIN, ColumnEncoding, dictionary_of
from pastore.properties.spool import Spooled, Stream, streams_of

if TYPE_CHECKING:
    import pyarrow as pa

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


def choose_coding(column: Spooled, context: Context) -> Coding:
    """The coding that suits a column. The order of the rows does not matter, and neither do the nulls."""
    if column.kind.is_text:
        return _string_coding(column, context)
    if column.kind.is_packable:
        return _integer_coding(column, context)
    return Coding(column.kind, PLAIN, nan_nulls=column.kind.family == "float")


def _string_coding(column: Spooled, context: Context) -> Coding:
    count = len(column) - column.nulls
    entries = _distinct_strings(column, context) if count else None
    if entries is None:
        return Coding(column.kind, PLAIN)
    text_bytes = len(column.data)
    plain_bits = 8 * text_bytes + count * text_bytes.bit_length()
    encoding = dictionary_of(len(entries))
    entry_bits = 8 * int(entries.sizes().sum()) + 32 * len(entries)
    if count * encoding.bits + entry_bits <= _WORTHWHILE * plain_bits:
        return Coding(column.kind, encoding, entries)
    return Coding(column.kind, PLAIN)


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


def _distinct_strings(column: Spooled, context: Context) -> Values | None:
    """The distinct strings in ascending order, or None if they are too many for a dictionary."""
    import pyarrow.compute as pc

    parts = context.run(_distinct_in_part, streams_of(column, context))
    if any(part is None for part in parts):
        return None
    distinct = _union(parts)
    if distinct is None:
        return None
    return Values(STRING, distinct.take(pc.sort_indices(distinct)))


def _distinct_in_part(stream: Stream, context: Context) -> pa.Array | None:
    return _union(piece.without_nulls().strings for piece in stream(context))


def _union(pieces: Iterable[pa.Array]) -> pa.Array | None:
    """The distinct strings, or None if they are too many for a dictionary."""
    import pyarrow as pa

    distinct = pa.array([], pa.large_string())
    for strings in pieces:
        distinct = pa.concat_arrays([distinct, strings]).unique()
        offsets = text_offsets(distinct)
        if len(distinct) > MAX_ENTRIES or offsets[-1] - offsets[0] > MAX_ENTRY_BYTES:
            return None
    return distinct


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
    if step == 1 or (step and not (offsets % np.uint64(step)).any()):
        return step
    return math.gcd(step, int(np.gcd.reduce(offsets)))


def _with_distinct(known: np.ndarray, values: np.ndarray) -> np.ndarray | None:
    """The ascending `known` values and some others, unless too many. Only what is new is sorted."""
    if len(known):
        values = values[known.take(known.searchsorted(values), mode="clip") != values]
    if len(values):
        known = np.union1d(known, values)
    return known if len(known) <= MAX_ENTRIES else None


def _above(values: Values, base: int) -> np.ndarray:
    """How far each value lies above `base`, mod 2^64."""
    return as_words(values).view(np.uint64) - np.uint64(base % (1 << 64))


def codes_of(values: Values, coding: Coding) -> np.ndarray:
    """The code of each value, and 0 for a null. Raises `UnfitValueError` if a value has none."""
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
    step = np.uint64(encoding.step)
    codes = (offsets // step).view(np.int64)
    return codes, (offsets % step == 0) & (codes >> encoding.bits == 0)
