"""From intervals of a column's values to ranges of the bit fields that store them.

So a kernel never decodes a value. A field is a code, or the bits of a plain number, read as an int64.
"""

from __future__ import annotations

import bisect
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pastore.native.types import Int64Array
from pastore.properties.layout import ColumnLayout
from pastore.properties.read import StoredColumn
from pastore.query.conditions.terms import Interval, ValueIn

_EXACT_FLOATS = 1 << 53
_SIGN = 1 << 63


class FieldRanges(NamedTuple):
    """The fields from each `lows[i]` to `highs[i]`, both included. They ascend and do not touch."""

    lows: Int64Array
    highs: Int64Array

    @property
    def has_zero(self) -> bool:
        return bool(((self.lows <= 0) & (self.highs >= 0)).any())


def field_ranges(leaf: ValueIn, column: StoredColumn) -> FieldRanges | bool:
    """The fields that pass, or whether all or none do. Nulls are not looked at, nor plain strings."""
    layout = column.layout
    if layout.kind.is_text:
        return _entry_ranges(column, text_steps(leaf.intervals))
    if layout.kind.family == "float":
        return _float_ranges(leaf, layout)
    least, most = _known_limits(layout)
    spans = _integer_spans(leaf.intervals, least, most)
    if not spans or spans == [(least, most)]:
        return bool(spans)
    if layout.encoding.entries:
        return _entry_ranges(column, [step for low, high in spans for step in (low, high + 1)])
    if layout.encoding.name == "packed":
        return _code_ranges(spans, layout)
    return _item_ranges(spans, layout)


def text_steps(intervals: Sequence[Interval]) -> list[bytes]:
    """Ascending strings. A string lies in the intervals if an odd number of these are at most it."""
    steps = []
    for interval in intervals:
        # The next string after any other is that one with a zero byte more.
        if interval.low is None:
            steps.append(b"")
        else:
            steps.append(_utf8(interval.low) + (b"" if interval.has_low else b"\0"))
        if interval.high is not None:
            stop = _utf8(interval.high) + (b"\0" if interval.has_high else b"")
            steps.append(max(stop, steps[-1]))
    return steps


def _utf8(text: object) -> bytes:
    assert isinstance(text, str)
    return text.encode(errors="surrogatepass")


def _merged(lows: np.ndarray, highs: np.ndarray) -> FieldRanges | bool:
    """Sort ranges of 64-bit words that do not overlap, and join those that touch."""
    if not len(lows):
        return False
    lows = np.sort(lows.view(np.int64))
    highs = np.sort(highs.view(np.int64))
    is_gap = lows[1:] - 1 > highs[:-1]
    return FieldRanges(lows[np.append(True, is_gap)], highs[np.append(is_gap, True)])


def _entry_ranges(column: StoredColumn, steps: Sequence[bytes] | Sequence[int]) -> FieldRanges | bool:
    if not steps or steps == [b""]:
        return bool(steps)
    if column.kind.is_text:
        entries = [entry.encode() for entry in column.dictionary_array]
    else:
        entries = column.dictionary.data.tolist()
    codes = np.flatnonzero([bisect.bisect_right(steps, entry) & 1 for entry in entries])
    return len(codes) == len(entries) or _merged(codes, codes)


def _known_limits(layout: ColumnLayout) -> tuple[int, int]:
    """The manifest says that no value of a column of integers lies outside these."""
    least, most = layout.kind.limits
    encoding = layout.encoding
    if encoding.name == "packed":
        least = encoding.base
        most = min(most, encoding.base + encoding.step * ((1 << encoding.bits) - 1))
    if layout.greatest is not None and layout.greatest < _EXACT_FLOATS:
        return max(least, 0), min(most, int(layout.greatest))
    return least, most


def _integer_spans(intervals: Sequence[Interval], least: int, most: int) -> list[tuple[int, int]]:
    """The first and the last integer of each interval that has any from `least` to `most`."""
    spans = []
    for interval in intervals:
        assert not isinstance(interval.low, str) and not isinstance(interval.high, str)
        low = least if interval.low is None else max(interval.low, least)
        high = most if interval.high is None else min(interval.high, most)
        if low <= high and math.ceil(low) <= high:
            spans.append((math.ceil(low), math.floor(high)))
    return spans


def _code_ranges(spans: list[tuple[int, int]], layout: ColumnLayout) -> FieldRanges | bool:
    base = layout.encoding.base
    step = layout.encoding.step
    lows = np.array([-((base - low) // step) for low, _ in spans], np.int64)
    highs = np.array([(high - base) // step for _, high in spans], np.int64)
    has_codes = lows <= highs
    return _merged(lows[has_codes], highs[has_codes])


def _item_ranges(spans: list[tuple[int, int]], layout: ColumnLayout) -> FieldRanges | bool:
    # Fields ascend with their values, except where the highest bit changes.
    turn = _SIGN if layout.kind.stored == "uint64" else 0
    below = [(low, min(high, turn - 1)) for low, high in spans if low < turn]
    above = [(max(low, turn), high) for low, high in spans if high >= turn]
    items = np.array(below + above, layout.kind.stored).view(f"u{layout.kind.item_bytes}").astype(np.uint64)
    return _merged(items[:, 0], items[:, 1])


def _float_spans(intervals: Sequence[Interval], dtype: str) -> tuple[np.ndarray, np.ndarray]:
    """The first and the last float of a type in each interval that has any."""
    wide_lows = np.array([-np.inf if each.low is None else each.low for each in intervals], np.float64)
    wide_highs = np.array([np.inf if each.high is None else each.high for each in intervals], np.float64)
    infinity = np.array(np.inf, dtype)
    with np.errstate(over="ignore", under="ignore"):
        lows = wide_lows.astype(dtype)
        highs = wide_highs.astype(dtype)
        lows = np.where(lows < wide_lows, np.nextafter(lows, infinity), lows)
        highs = np.where(highs > wide_highs, np.nextafter(highs, -infinity), highs)
    return lows[lows <= highs], highs[lows <= highs]


def _float_ranges(leaf: ValueIn, layout: ColumnLayout) -> FieldRanges | bool:
    """A float is a sign and a magnitude, and the bits of magnitudes ascend as they do."""
    kind = layout.kind
    lows, highs = _float_spans(leaf.intervals, kind.stored)
    is_weight = layout.greatest is not None
    least, most = np.array([-np.inf, np.inf] if layout.greatest is None else [0, layout.greatest])
    if (is_weight or leaf.keeps_nans) and ((lows <= least) & (highs >= most)).any():
        return True
    if is_weight and not ((lows <= most) & (highs >= least)).any():
        return False

    def magnitudes(values: np.ndarray) -> np.ndarray:
        return np.abs(values).astype(kind.stored).view(f"u{kind.item_bytes}").astype(np.uint64)

    # An interval that holds zero has both signs, and so holds -0.0 too.
    sign = np.uint64(1 << (8 * kind.item_bytes - 1))
    firsts = [magnitudes(np.maximum(lows[highs >= 0], 0)), sign | magnitudes(np.minimum(highs[lows <= 0], 0))]
    lasts = [magnitudes(highs[highs >= 0]), sign | magnitudes(lows[lows <= 0])]
    if leaf.keeps_nans:
        first_nan = magnitudes(np.array([np.inf])) + np.uint64(1)
        last_nan = np.array([sign - np.uint64(1)])
        firsts += [first_nan, sign | first_nan]
        lasts += [last_nan, sign | last_nan]
    return _merged(np.concatenate(firsts), np.concatenate(lasts))
