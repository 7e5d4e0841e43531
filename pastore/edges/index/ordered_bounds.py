"""One key of an open order: from bounds in its own terms to levels, and from those to runs of rows."""

from __future__ import annotations

import bisect
import math
from typing import TypeAlias

import numpy as np

from pastore._lazy import lazy
from pastore.edges.index.ordered_fields import (
    FLOATING,
    GREATEST_LEVEL,
    LEAST_LEVEL,
    PLAIN_TEXT,
    SCALED,
    TABLED,
    Key,
    key_at,
)
from pastore.edges.index.ordered_keys import ends_of_levels, ends_of_values, levels_at, narrow_rows
from pastore.edges.index.ordered_text import ends_of_text
from pastore.native.bits import signed
from pastore.native.jit import kernel
from pastore.native.pointers import Record, pointer_to
from pastore.native.types import Int64Array, fields_of
from pastore.properties.read import StoredColumn
from pastore.succinct.layout import PageSource

Bound: TypeAlias = int | float | str | None
"""A time is a count of its column's unit. None is no bound."""
Runs: TypeAlias = tuple[Int64Array, Int64Array]
"""The first row of each run, and the row after its last."""

_NO_LEVELS = (GREATEST_LEVEL, LEAST_LEVEL)
_ABOVE_ALL_TEXT = b"\xff"
"""No UTF-8 has this byte."""


def number_levels(values: np.ndarray) -> Int64Array:
    """The levels of numbers of a column's stored type, as `ordered_fields.py` defines them."""
    if values.dtype.kind != "f":
        levels = values.astype(np.int64)
        return levels ^ LEAST_LEVEL if values.dtype == np.uint64 else levels
    words = f"i{values.itemsize}"
    magnitudes = np.abs(values).view(words).astype(np.int64)
    nan_level = int(np.array(np.inf, values.dtype).view(words)) + 1
    return np.where(np.isnan(values), nan_level, np.where(values < 0, -magnitudes, magnitudes))


class OrderKey:
    """Any thread may call it. Rows are contiguous int64, and the earlier keys are fixed in each run."""

    def __init__(self, column: StoredColumn, pages: PageSource) -> None:
        self.column = column
        self._pages = pages
        self._kind = column.kind
        self.has_levels = not column.kind.is_text or bool(column.layout.encoding.entries)
        """False only for plain strings, which take `narrow`, `nans`, `nulls` and `value_ends` alone."""
        self._level_of_zero = LEAST_LEVEL if column.kind.stored == "uint64" else 0

    @lazy
    def address(self) -> int:
        """The address of its `Key`. That needs its dictionary, so it is made on first use."""
        return self._record.address

    @lazy
    def _record(self) -> Record:
        layout = self.column.layout
        fields = dict.fromkeys(fields_of(Key), 0) | self._form()
        fields["space"] = self._pages.space
        fields["mask"] = signed((1 << fields["bits"]) - 1)
        if layout.present:
            fields["has_nulls"] = True
            fields["present"] = self._pages.offset_of(layout.present.bits)
        return Record(Key, **fields)

    def _form(self) -> dict[str, int]:
        """The fields of the record that say where the stored fields lie, and what they mean."""
        layout = self.column.layout
        encoding = layout.encoding
        offset_of = self._pages.offset_of
        if layout.codes:
            codes = {"offset": offset_of(layout.codes.bits), "bits": encoding.bits}
            if encoding.entries:
                return codes | {"form": TABLED, "table": self._table.ctypes.data, "entries": encoding.entries}
            base = encoding.base + self._level_of_zero
            return codes | {"form": SCALED, "base": base, "step": signed(encoding.step)}
        if layout.offsets and layout.text:
            offsets = {"offset": offset_of(layout.offsets.bits), "bits": layout.offsets.width}
            text = {"text": offset_of(layout.text), "text_bytes": layout.text.size}
            return offsets | text | {"form": PLAIN_TEXT}
        assert layout.values
        bits = 8 * self._kind.item_bytes
        items = {"offset": offset_of(layout.values), "bits": bits}
        sign = signed(1 << bits - 1)
        if self._kind.family == "float":
            return items | {"form": FLOATING, "sign": sign, "nan_level": self._nan_level}
        least = self._kind.limits[0]
        # With its sign bit flipped, a signed field counts up from the least value of its type.
        return items | {
            "form": SCALED,
            "sign": sign if least else 0,
            "base": least + self._level_of_zero,
            "step": 1,
        }

    @lazy
    def _table(self) -> Int64Array:
        if self._kind.is_text:
            return np.arange(self.column.layout.encoding.entries, dtype=np.int64)
        return number_levels(self.column.dictionary.data)

    @lazy
    def _entries(self) -> list[bytes]:
        return [entry.encode() for entry in self.column.dictionary_array]

    @lazy
    def _nan_level(self) -> int:
        return int(number_levels(np.array([np.nan], self._kind.stored))[0])

    def levels_of(
        self, low: Bound, high: Bound, has_low: bool = True, has_high: bool = True
    ) -> tuple[int, int]:
        """The least and the greatest level of an interval, which holds no NaN. If it is empty, they cross.

        Only a bound on strings can be left out of its interval, as numbers have a next one.
        """
        if self._kind.is_text:
            start, stop = _text_bounds(low, high, has_low, has_high)
            return bisect.bisect_left(self._entries, start), bisect.bisect_left(self._entries, stop) - 1
        assert has_low and has_high and not isinstance(low, str) and not isinstance(high, str)
        if self._kind.family == "float":
            # The levels of floats are symmetric about zero, so rounding up is rounding the negative down.
            wide = np.array([np.inf if low is None else -low, np.inf if high is None else high], np.float64)
            negated_low, greatest = self.limits(wide).tolist()
            return _NO_LEVELS if np.isnan(wide).any() else (-negated_low, greatest)
        least, most = self._kind.limits
        first = least if low is None else max(low, least)
        last = most if high is None else min(high, most)
        if not first <= last:
            return _NO_LEVELS
        return math.ceil(first) + self._level_of_zero, math.floor(last) + self._level_of_zero

    def limits(self, values: np.ndarray) -> Int64Array:
        """The greatest level that is at most each value. No level is at most NaN.

        The values have the column's stored type, or are float64 for any column of floats.
        """
        if self._kind.family != "float":
            return number_levels(values)
        with np.errstate(over="ignore", under="ignore"):
            nearest = values.astype(self._kind.stored)
        return np.where(np.isnan(values), LEAST_LEVEL, number_levels(nearest) - (nearest > values))

    def levels(self, rows: Int64Array) -> Int64Array:
        """The level of each row. A null has the greatest, which the greatest int64 or uint64 has too."""
        assert self.has_levels
        levels = np.empty_like(rows)
        _levels(self.address, rows, levels)
        return levels

    def ends(self, starts: Int64Array, stops: Int64Array, limits: Int64Array) -> Int64Array:
        """Each run's first row that is null or above its limit. There is one limit for each, or for all."""
        assert self.has_levels and len(limits) in (1, len(starts))
        ends = np.empty_like(starts)
        _ends(self.address, starts, stops, limits, ends)
        return ends

    def value_ends(self, starts: Int64Array, stops: Int64Array) -> Int64Array:
        """Each run's first row whose key is not that of its start. Nulls are one value, and so are NaNs."""
        ends = np.empty_like(starts)
        _value_ends(self.address, starts, stops, ends)
        return ends

    def narrow(
        self,
        starts: Int64Array,
        stops: Int64Array,
        low: Bound,
        high: Bound,
        has_low: bool = True,
        has_high: bool = True,
    ) -> Runs:
        """The part of each run that lies in an interval, which is given as to `levels_of`."""
        if self.has_levels:
            return self._between(starts, stops, *self.levels_of(low, high, has_low, has_high))
        start, stop = _text_bounds(low, high, has_low, has_high)
        stops = self._text_ends(starts, stops, stop)
        return self._text_ends(starts, stops, start), stops

    def nans(self, starts: Int64Array, stops: Int64Array) -> Runs:
        """The part of each run that is NaN."""
        if self._kind.family != "float":
            return stops.copy(), stops.copy()
        return self._between(starts, stops, self._nan_level, self._nan_level)

    def nulls(self, starts: Int64Array, stops: Int64Array) -> Runs:
        """The part of each run that is null."""
        if not self.column.nulls:
            return stops.copy(), stops.copy()
        return self._values_end(starts, stops), stops.copy()

    def _values_end(self, starts: Int64Array, stops: Int64Array) -> Int64Array:
        if self.has_levels:
            return self.ends(starts, stops, np.array([GREATEST_LEVEL]))
        return self._text_ends(starts, stops, _ABOVE_ALL_TEXT)

    def _between(self, starts: Int64Array, stops: Int64Array, low: int, high: int) -> Runs:
        starts = starts.copy()
        stops = stops.copy()
        _narrow(self.address, starts, stops, low, high)
        return starts, stops

    def _text_ends(self, starts: Int64Array, stops: Int64Array, bound: bytes) -> Int64Array:
        ends = np.empty_like(starts)
        text = np.frombuffer(bound, np.uint8)
        _text_ends(self.address, starts, stops, text.ctypes.data, len(text), ends)
        return ends


def _text_bounds(low: Bound, high: Bound, has_low: bool, has_high: bool) -> tuple[bytes, bytes]:
    """The least string of an interval, and the least after it. A zero byte more makes the next string."""
    start = b"" if low is None else _utf8(low) + (b"" if has_low else b"\0")
    stop = _ABOVE_ALL_TEXT if high is None else _utf8(high) + (b"\0" if has_high else b"")
    return start, stop


def _utf8(text: Bound) -> bytes:
    assert isinstance(text, str)
    return text.encode(errors="surrogatepass")


@kernel
def _levels(address: int, rows: Int64Array, levels: Int64Array) -> None:
    levels_at(key_at(address), pointer_to(rows, 0), len(rows), pointer_to(levels, 0))


@kernel
def _ends(address: int, starts: Int64Array, stops: Int64Array, limits: Int64Array, ends: Int64Array) -> None:
    ends_of_levels(
        key_at(address),
        pointer_to(starts, 0),
        pointer_to(stops, 0),
        pointer_to(limits, 0),
        1 if len(limits) > 1 else 0,
        len(starts),
        pointer_to(ends, 0),
    )


@kernel
def _value_ends(address: int, starts: Int64Array, stops: Int64Array, ends: Int64Array) -> None:
    ends_of_values(
        key_at(address), pointer_to(starts, 0), pointer_to(stops, 0), len(starts), pointer_to(ends, 0)
    )


@kernel
def _narrow(address: int, starts: Int64Array, stops: Int64Array, low: int, high: int) -> None:
    narrow_rows(key_at(address), pointer_to(starts, 0), pointer_to(stops, 0), low, high, len(starts))


@kernel
def _text_ends(
    address: int, starts: Int64Array, stops: Int64Array, bound: int, size: int, ends: Int64Array
) -> None:
    ends_of_text(
        key_at(address),
        pointer_to(starts, 0),
        pointer_to(stops, 0),
        bound,
        size,
        len(starts),
        pointer_to(ends, 0),
    )
