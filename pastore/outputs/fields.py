"""Spelling a property's values as fields of text, and what a reader can tell from those alone."""

from __future__ import annotations

from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pastore._notices import shown
from pastore.columns.kind import INT64, STRING
from pastore.columns.values import Values
from pastore.errors import InputError
from pastore.outputs.lines import suffixed
from pastore.outputs.losses import too_far
from pastore.outputs.protocol import ListedColumn

_PLAIN_YEARS = ("0000-01-01", "10000-01-01")
_PLAIN_NANOSECONDS = ("1677-09-22", "2262-04-11")
"""A reader recognises times from the first of these days, and before the second."""
_READABLE_YEARS = ("-999999999-02-01", "1000000000-01-01")
"""A reader that is told the type takes years of nine digits. Units finer than seconds reach no others."""
_PRINTED_UNITS: dict[str, Literal["D", "s"]] = {"Y": "D", "M": "D", "W": "D", "h": "s", "m": "s"}


def as_fields(column: ListedColumn, values: Values) -> pa.Array:
    """The values as Arrow strings, with their nulls."""
    from pastore.columns.text import printed  # This loads kernels that only properties need.

    if column.kind.family == "time":
        _require_within_a_day(column, values)
    if column.kind.family == "datetime":
        _require_readable(column, values)
    strings = _far_times(values) if has_far_times(values) else printed(values)
    return Values(STRING, strings, values.present).to_arrow()


def has_far_times(values: Values) -> bool:
    """Whether some date or time is so far off that a reader would not take its text for one."""
    if values.kind.family != "datetime" or not len(values):
        return False
    days = _PLAIN_NANOSECONDS if values.kind.type == "datetime64[ns]" else _PLAIN_YEARS
    start, stop = np.array(days, values.kind.type).view(np.int64)
    if values.kind.type == "datetime64[W]":  # The week that holds the first day starts before it.
        start += 1
    return bool(values.data.min() < start or values.data.max() >= stop)


def is_guessed_rightly(column: ListedColumn) -> bool:
    """Whether a reader gives the fields the column's type. A time may get a finer unit, which is exact."""
    kind = column.kind
    if kind.is_text:
        return True
    if column.nulls == column.length:
        return kind == INT64
    if kind.family in ("datetime", "time"):
        return kind.zone in (None, "UTC")
    return kind.type in ("int64", "float64", "bool")


def _far_times(values: Values) -> pa.Array:
    """Arrow cannot print a year beyond 32,767, and NumPy can."""
    unit, _ = np.datetime_data(values.kind.dtype)
    spelled = np.datetime_as_string(values.data.view(values.kind.dtype), _PRINTED_UNITS.get(unit))
    strings = pa.array(spelled, pa.large_string())
    # NumPy counts the sign among a year's four digits, and ISO 8601 does not.
    strings = pc.replace_substring_regex(strings, r"^-(\d{3})-", r"-0\1-")
    return suffixed(strings, "Z") if values.kind.zone else strings


def _require_readable(column: ListedColumn, values: Values) -> None:
    unit, _ = np.datetime_data(column.kind.dtype)
    if unit in ("ms", "us", "ns"):
        return
    start, stop = np.array(_READABLE_YEARS, column.kind.type).view(np.int64)
    beyond = (values.data < start) | (values.data >= stop)
    if beyond.any():
        raise too_far(column, int(values.data[beyond.argmax()]), "text")


def _require_within_a_day(column: ListedColumn, values: Values) -> None:
    """Arrow lets such values into a column, but has no way to print them."""
    since_midnight = values.data.view(column.kind.dtype)
    day = np.timedelta64(1, "D").astype(column.kind.dtype)
    outside = (values.data < 0) | (since_midnight >= day)
    if outside.any():
        raise InputError(
            f"the property {shown(column.name)} holds {since_midnight[outside.argmax()]} since midnight, "
            "which is no time of day; export to Parquet instead"
        )
