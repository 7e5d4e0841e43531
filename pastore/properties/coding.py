"""Choosing a column's encoding from its values, and turning values into its codes."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from pastore.columns.kind import Kind
from pastore.columns.values import Values, as_words
from pastore.external.context import Context
from pastore.properties.layout import MAX_ENTRIES, MAX_ENTRY_BYTES, ColumnEncoding, dictionary_of
from pastore.properties.spool import Spooled, Stream, streams_of

_WORTHWHILE = 0.75
"""An encoding must take at most this share of the space of a plainer one, which is quicker to read."""


class Coding(NamedTuple):
    kind: Kind
    encoding: ColumnEncoding
    dictionary: Values | None = None
    """Its ascending entries."""


class UnfitValueError(Exception):
    """A value that a given coding cannot hold."""


def choose_coding(column: Spooled, context: Context) -> Coding:
    """The order of the rows does not matter, and neither do the nulls."""
    kind = column.kind
    count = len(column) - column.nulls
    plain = Coding(kind, ColumnEncoding("plain"))
    if kind.type == "string":
        entries = _distinct_strings(column, context) if count else None
        plain_bits = 8 * len(column.data) + count * len(column.data).bit_length()
        if entries is None:
            return plain
        entry_bits = 8 * int(entries.sizes().sum()) + 32 * len(entries)
        coded = Coding(kind, dictionary_of(len(entries)), entries)
        return coded if count * coded.encoding.bits + entry_bits <= _WORTHWHILE * plain_bits else plain
    if not kind.is_packable:
        return plain
    packed, distinct = _survey(column, context)
    best = plain
    bits = 8 * kind.item_bytes
    if packed.bits <= _WORTHWHILE * bits:
        best = Coding(kind, packed)
        bits = packed.bits
    if distinct is not None and len(distinct):
        coded = Coding(kind, dictionary_of(len(distinct)), Values(kind, distinct))
        # The dictionary's own array has some metadata too.
        if count * coded.encoding.bits + 8 * (distinct.nbytes + 1000) <= _WORTHWHILE * count * bits:
            return coded
    return best


def _distinct_strings(column: Spooled, context: Context) -> Values | None:
    """Ascending, or None if they are too many for a dictionary."""
    import pyarrow.compute as pc

    parts = context.run(functools.partial(_distinct_in_part, column.kind), streams_of(column, context))
    distinct = None if any(part is None for part in parts) else _union(column.kind, parts)
    return None if distinct is None else Values(column.kind, distinct.take(pc.sort_indices(distinct)))


def _distinct_in_part(kind: Kind, stream: Stream, context: Context) -> Any:
    return _union(kind, (piece.without_nulls().data for piece in stream(context)))


def _union(kind: Kind, pieces: Iterable[Any]) -> Any:
    import pyarrow as pa

    distinct = pa.array([], pa.large_string())
    for strings in pieces:
        distinct = pa.concat_arrays([distinct, strings]).unique()
        if len(distinct) > MAX_ENTRIES or Values(kind, distinct).sizes().sum() > MAX_ENTRY_BYTES:
            return None
    return distinct


class _Spread(NamedTuple):
    """Some numbers. Each is the least plus a multiple of `step`, which is 0 if all are equal."""

    least: int
    greatest: int
    step: int
    distinct: np.ndarray | None
    """Ascending, or None if they are too many for a dictionary."""

    def beside(self, other: _Spread) -> _Spread:
        distinct = None
        if self.distinct is not None and other.distinct is not None:
            distinct = _with_distinct(self.distinct, other.distinct)
        step = math.gcd(self.step, other.step, self.least - other.least)
        return _Spread(min(self.least, other.least), max(self.greatest, other.greatest), step, distinct)


def _survey(column: Spooled, context: Context) -> tuple[ColumnEncoding, np.ndarray | None]:
    """The narrowest packing, and the distinct values unless they are too many for a dictionary."""
    parts = [part for part in context.run(_survey_part, streams_of(column, context)) if part]
    least, greatest, step, distinct = functools.reduce(_Spread.beside, parts) if parts else (0, 0, 0, None)
    return ColumnEncoding(
        "packed", ((greatest - least) // (step or 1)).bit_length(), least, step or 1
    ), distinct


def _survey_part(stream: Stream, context: Context) -> _Spread | None:
    spread = None
    for piece in stream(context):
        if not len(values := piece.without_nulls()):
            continue
        low, high = int(values.data.min()), int(values.data.max())
        spread = spread or _Spread(low, high, 0, values.data[:0].copy())
        offsets = _above(values, low)
        step = math.gcd(spread.step, *offsets[:8].tolist())
        if step != 1 and (not step or (offsets % np.uint64(step)).any()):
            step = math.gcd(step, int(np.gcd.reduce(offsets)))
        examples = values.data
        if spread.distinct is not None and high - low < MAX_ENTRIES:
            examples = np.full(high - low + 1, values.data[0])
            examples[offsets.view(np.int64)] = values.data
        spread = spread.beside(_Spread(low, high, step, examples))
    return spread


def _with_distinct(known: np.ndarray, values: np.ndarray) -> np.ndarray | None:
    """The ascending `known` values and some others, unless too many. Only what is new is sorted."""
    if len(known):
        values = values[known.take(known.searchsorted(values), mode="clip") != values]
    known = np.union1d(known, values) if len(values) else known
    return known if len(known) <= MAX_ENTRIES else None


def _above(values: Values, base: int) -> np.ndarray:
    return as_words(values).view(np.uint64) - np.uint64(base % (1 << 64))


def codes_of(values: Values, coding: Coding) -> np.ndarray:
    """A null has the code 0."""
    encoding = coding.encoding
    entries = coding.dictionary
    if entries is None:
        codes = _above(values, encoding.base)
        fitting = codes % np.uint64(encoding.step) == 0 if encoding.step > 1 else True
        codes = (codes // np.uint64(encoding.step) if encoding.step > 1 else codes).view(np.int64)
        fitting &= codes >> encoding.bits == 0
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
