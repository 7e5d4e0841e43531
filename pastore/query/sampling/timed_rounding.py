"""Rounding whole arrays of bounds down to a column's type, exactly and with no overflow."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pastore.columns.kind import Kind
from pastore.native.types import BoolArray, Float64Array, Int64Array
from pastore.query.conditions.moments import ticks_of, unit_of

if TYPE_CHECKING:
    import pyarrow as pa

LEAST_KEY = -(1 << 63)
GREATEST_KEY = (1 << 63) - 1
_CALENDAR_UNITS = ("Y", "M")
_MOST_YEARS = 1 << 53
"""So many years still fit in an int64 of days."""


class Until(NamedTuple):
    """How late each row of a batch may draw."""

    keys: Int64Array
    """The greatest key that is eligible."""
    has_any: BoolArray
    """False for a bound that is below every value of the column's type, and so has no key."""

    def take(self, rows: Int64Array) -> Until:
        return Until(self.keys[rows], self.has_any[rows])


def keys_of(values: np.ndarray) -> Int64Array:
    """Keys in the order of some numbers of one type. Both zeros have one key, and NaN has any."""
    if values.dtype.kind == "f":
        with np.errstate(invalid="ignore"):
            bits = (values.astype(np.float64) + 0.0).view(np.int64)
        return np.where(bits < 0, bits ^ GREATEST_KEY, bits)
    if values.dtype == np.uint64:
        return values.view(np.int64) ^ LEAST_KEY
    return values.astype(np.int64, copy=False)


def floats_of(keys: Int64Array) -> Float64Array:
    """The inverse of `keys_of` for floats. The greatest key gives infinity."""
    bits = np.where(keys < 0, keys ^ GREATEST_KEY, keys)
    return np.where(keys == GREATEST_KEY, np.inf, bits.view(np.float64))


def of_numbers(kind: Kind, numbers: np.ndarray) -> Until:
    """`kind` is one of integers or floats. None of the numbers is NaN."""
    if kind.family == "float":
        return Until(keys_of(_floats_below(numbers)), np.ones(len(numbers), np.bool_))
    limits = np.iinfo(np.uint64 if kind.type == "uint64" else np.int64)
    if numbers.dtype.kind == "f":
        numbers = np.floor(numbers.astype(np.promote_types(numbers.dtype, np.float64)))
    # Unlike the greatest integer, the one after it is also a float.
    is_past = numbers >= limits.max + 1
    has_any = numbers >= limits.min
    whole = np.where(has_any & ~is_past, numbers, 0).astype(limits.dtype)
    whole[is_past] = limits.max
    return Until(keys_of(whole), has_any)


def _floats_below(numbers: np.ndarray) -> np.ndarray:
    """The greatest float64 that is at most each number."""
    with np.errstate(over="ignore", under="ignore"):
        nearest = numbers.astype(np.float64)
        if numbers.dtype.kind == "f":
            is_above = nearest > numbers
        else:
            is_past = nearest >= np.iinfo(numbers.dtype).max + 1
            is_above = is_past | (np.where(is_past, 0, nearest).astype(numbers.dtype) > numbers)
        nearest[is_above] = np.nextafter(nearest[is_above], -np.inf)
    return nearest


def of_times(kind: Kind, times: np.ndarray) -> Until:
    """The times are NumPy's, of the column's sort and in any unit. None of them is NaT."""
    unit, multiple = np.datetime_data(times.dtype)
    own_unit = unit_of(kind)
    counts = times.astype(np.int64)
    if unit in _CALENDAR_UNITS and own_unit not in _CALENDAR_UNITS:
        most = _MOST_YEARS // multiple
        days = counts.clip(-most, most).astype(times.dtype).astype("datetime64[D]")
        return of_times(kind, days)
    if own_unit in _CALENDAR_UNITS and unit not in _CALENDAR_UNITS:
        days, has_any = of_times(Kind("datetime64[D]"), times)
        most = 365 * _MOST_YEARS
        return Until(
            days.clip(-most, most).astype("datetime64[D]").astype(kind.dtype).astype(np.int64), has_any
        )
    return _scaled(counts, Fraction(multiple * _length(unit), _length(own_unit)))


def _length(unit: str) -> int | Fraction:
    """In months for a unit of the calendar, and otherwise in NumPy's finest unit."""
    finest = "M" if unit in _CALENDAR_UNITS else "as"
    return ticks_of(Kind(f"timedelta64[{finest}]"), np.ones((), f"timedelta64[{unit}]")[()])


def _scaled(counts: Int64Array, factor: Fraction) -> Until:
    above, below = factor.as_integer_ratio()
    if min(above, below) > 1 or max(above, below) > GREATEST_KEY:
        exact = counts.astype(object) * above // below
        return Until(exact.clip(LEAST_KEY, GREATEST_KEY).astype(np.int64), exact >= LEAST_KEY)
    if below > 1:
        counts = counts // below
    keys = counts * above
    keys[counts > GREATEST_KEY // above] = GREATEST_KEY
    return Until(keys, counts >= -(-LEAST_KEY // above))


def of_arrow_times(kind: Kind, times: pa.Array) -> Until | None:
    """None unless they are the column's sort of time, with a zone just if it has one. None is null."""
    import pyarrow as pa

    if pa.types.is_time(times.type) and kind.family == "time":
        counts = times.cast(pa.time64("ns")).cast(pa.int64()).to_numpy()
        return of_times(kind, counts.view("timedelta64[ns]"))
    is_instant = pa.types.is_timestamp(times.type) and kind.family == "datetime"
    if is_instant and bool(times.type.tz) == bool(kind.zone):
        return of_times(kind, times.to_numpy())
    return None


def parsed_times(kind: Kind, texts: Sequence[object]) -> Until | None:
    """Instants in the usual spellings of ISO text, all at once. None if any has to be read by itself."""
    import pyarrow as pa
    import pyarrow.compute as pc

    if kind.family != "datetime":
        return None
    try:
        array = pa.array(texts, pa.large_string())
        # Nanoseconds reach only from 1677 to 2262.
        is_near = pc.min(array).as_py() >= "1678" and pc.max(array).as_py() < "2262"
        instants = array.cast(pa.timestamp("ns" if is_near else "us", "UTC" if kind.zone else None))
    except ValueError:
        return None
    return of_times(kind, instants.to_numpy())
