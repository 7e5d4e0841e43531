"""From Python's objects to an array of one type. Nothing is rounded or dropped."""

from __future__ import annotations

import datetime
import uuid
from collections.abc import Sequence
from decimal import Decimal
from types import UnionType
from typing import TYPE_CHECKING, cast

import numpy as np

from pastore._notices import shown
from pastore.columns.containers import is_null, library_of
from pastore.columns.places import UnfitError, first_failure

if TYPE_CHECKING:
    import pyarrow as pa

# The first that fits counts, since a bool is an int, a timedelta64 is an integer and a datetime is a date.
_SORTS: list[tuple[type | UnionType, str]] = [
    (bool | np.bool_, "boolean"),
    (datetime.timedelta | np.timedelta64, "duration"),
    (int | float | np.integer | np.floating, "number"),
    (str | bytes | uuid.UUID, "string"),
    (datetime.datetime, "time"),
    (np.datetime64, "NumPy time"),
    (datetime.date, "date"),
    (datetime.time, "time of day"),
    (Decimal, "decimal"),
    (list | tuple | np.ndarray, "row"),
]


def unstorable(described: object) -> UnfitError:
    """The error for values of a type that no column has."""
    advice = "give booleans, numbers, strings, times, or rows of numbers"
    return UnfitError(0, f"{described} cannot be stored; {advice}")


def typed_array(items: Sequence[object]) -> np.ndarray | pa.Array | None:
    """The items in an array of the one type that they share, or None if all are null."""
    classes: set[type] = set(map(type, items)) - {type(None)}
    if not classes <= {int, float} and classes != {str}:
        items = _with_none_for_nulls(items, classes)
    present = [item for item in items if item is not None]
    if not present:
        return None
    is_plain = classes <= {int, float} and len(present) == len(items)
    if is_plain and (numbers := _plain_numbers(items, classes)) is not None:
        return numbers
    sort = _common_sort(items, present[0], classes)
    if sort == "decimal":
        are_whole = all(item.as_tuple().exponent == 0 for item in cast("list[Decimal]", present))
        return typed_array(exact_numbers(cast("Sequence[Decimal | None]", items), are_whole))
    if sort == "NumPy time":
        return _numpy_times(np.datetime64, items)
    if np.timedelta64 in classes:
        return _numpy_times(np.timedelta64, items)
    if sort == "row" and np.ma.MaskedArray in classes:
        items = [_unmasked(item) for item in items]
    if sort == "string" and classes != {str}:
        items = [str(item) if isinstance(item, uuid.UUID) else item for item in items]
    return _arrow_array(items, _needed_type(present, sort, classes))


def _plain_numbers(items: Sequence[object], classes: set[type]) -> np.ndarray | None:
    """Python's numbers, if NumPy surely holds them exactly. Arrow would import pandas to read them."""
    array = np.array(items)
    if array.dtype == np.int64 or classes == {float}:
        return array
    is_exact = array.dtype == np.float64 and np.abs(array).max() < 2**53
    return array if is_exact else None


def exact_numbers(decimals: Sequence[Decimal | None], are_whole: bool) -> list[float | None]:
    """Decimals as integers, or else as floats. A float must print as the same number."""
    for row, decimal in enumerate(decimals):
        if decimal is not None and decimal.is_snan():
            raise UnfitError(row, "a signalling NaN cannot be stored")
    convert = int if are_whole else float
    numbers = [None if decimal is None else convert(decimal) for decimal in decimals]
    for row, (decimal, number) in enumerate(zip(decimals, numbers)):
        if not are_whole and decimal is not None and decimal.is_finite() and Decimal(repr(number)) != decimal:
            raise UnfitError(row, f"no float64 holds the decimal {decimal}; round it, or give it as a string")
    return numbers


def _with_none_for_nulls(items: Sequence[object], classes: set[type]) -> list[object]:
    are_numbers = all(issubclass(each, int | float | np.number) and each is not bool for each in classes)
    if are_numbers:
        return list(items)
    # Among other things than numbers, pandas writes NaN for what is missing.
    return [None if is_null(item) or (type(item) is float and item != item) else item for item in items]


def _sort_of(item: object) -> str:
    """What a message calls such an item, or "" if it cannot be stored."""
    sort = next((name for classes, name in _SORTS if isinstance(item, classes)), "")
    if sort == "time of day" and getattr(item, "tzinfo", None):
        return ""  # Without a date, its zone has no one offset.
    if sort == "time" and getattr(item, "tzinfo", None):
        return "time with a zone"
    return sort


def _common_sort(items: Sequence[object], first: object, classes: set[type]) -> str:
    """The sort of the `first` item that is not None. All the others must be of it too."""
    sort = _sort_of(first)
    # Items of one class are of one sort, except that some times may have a zone.
    if sort and len(classes) == 1 and not sort.startswith("time"):
        return sort
    for row, item in enumerate(items):
        if item is None:
            continue
        own = _sort_of(item)
        if not own:
            raise unstorable(f"{shown(item)}, a {type(item).__name__},")
        if own != sort:
            raise UnfitError(row, f"{shown(item)} is not a {sort}, as {shown(first)} is")
    return sort


def _numpy_times(scalar: type, items: Sequence[object]) -> np.ndarray:
    """An array takes the finest of their units, and NumPy lets those overflow that it cannot reach."""
    times = [scalar(_without_pandas(item)) for item in items]
    array = np.array(times)
    if array.dtype == object:
        raise UnfitError(0, "its times, here or later, have no unit in common")
    if len({time.dtype for time in times}) > 1:
        for row, time in enumerate(times):
            if not np.isnat(time) and array[row].astype(time.dtype) != time:
                raise UnfitError(row, f"{time} does not fit a column of {array.dtype} exactly")
    return array


def _without_pandas(time: object) -> object:
    """NumPy would drop the nanoseconds of pandas' times."""
    return time.to_numpy() if library_of(time) == "pandas" and hasattr(time, "to_numpy") else time


def _unmasked(row: object) -> object:
    """Arrow ignores the mask of a row."""
    if not isinstance(row, np.ma.MaskedArray) or not np.ma.is_masked(row):
        return row
    return None if row.mask.all() else row.tolist()


def _needed_type(present: Sequence[object], sort: str, classes: set[type]) -> pa.DataType | None:
    """The type for items that Arrow's own guess would refuse or round."""
    import pyarrow as pa

    if classes == {int} and max(cast("Sequence[int]", present)) >= 1 << 63:
        # An integer that is too large for any type must get the blame, and not a negative one before it.
        is_unsigned = any(1 << 63 <= number < 1 << 64 for number in cast("Sequence[int]", present))
        return pa.uint64() if is_unsigned else None
    if sort == "duration" and any(getattr(item, "nanoseconds", 0) for item in present):
        return pa.duration("ns")
    if sort.startswith("time") and any(getattr(item, "nanosecond", 0) for item in present):
        return pa.timestamp("ns", getattr(present[0], "tzinfo", None))
    return None


def _arrow_array(items: Sequence[object], arrow_type: pa.DataType | None) -> pa.Array:
    import pyarrow as pa

    failures = (pa.ArrowException, OverflowError, UnicodeError)
    try:
        return pa.array(items, arrow_type)
    except failures as error:
        row = first_failure(len(items), lambda count: pa.array(items[:count], arrow_type), failures)
        raise UnfitError(row, _why_unfit(items[row], arrow_type, error)) from None


def _why_unfit(item: object, arrow_type: pa.DataType | None, error: Exception) -> str:
    """An item may be at fault by itself, or only beside others."""
    import pyarrow as pa

    for number in item if isinstance(item, list | tuple) else [item]:
        if isinstance(number, int) and not -(1 << 63) <= number < 1 << 64:
            # Python refuses to print a very long integer.
            which = f"the integer {number}" if number.bit_length() <= 256 else "an integer"
            return f"{which} does not fit in 64 bits; give the column as strings, or as floats"
    if isinstance(item, int) and arrow_type == pa.uint64():
        return f"no type of integer holds both {item} and the column's values from 2**63 up; give strings"
    try:
        pa.array([item])
    except (pa.ArrowException, OverflowError, UnicodeError):
        if not isinstance(item, int):
            return f"{shown(item)} cannot be stored ({error})"
    return f"{shown(item)} does not fit one column with the values before it ({error})"
