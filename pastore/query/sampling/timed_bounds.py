"""The arguments of a sample in time: which property holds the times, and how late each row may draw.

Times of any type are compared as *keys*, which are int64 and have the times' order. A bound is first rounded
down to the column's type, so the comparison is exact, as that of a condition is.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from pastore.columns.containers import is_arrow_array, is_arrow_scalar, is_null, unwrap
from pastore.columns.kind import INT64, Kind
from pastore.columns.values import Values
from pastore.native.types import BoolArray, Int64Array
from pastore.properties.layout import ColumnLayout, stored_name
from pastore.query.conditions.comparisons import comparison
from pastore.query.contents import Contents
from pastore.query.sampling.timed_rounding import (
    GREATEST_KEY,
    LEAST_KEY,
    Until,
    keys_of,
    of_arrow_times,
    of_numbers,
    of_times,
    parsed_times,
)


class Timing(NamedTuple):
    """Where the edges' times are, and which of the eligible edges are taken."""

    column: ColumnLayout
    latest: bool
    of_vertices: bool
    """Whether it is a vertex property. An edge then has the time of the neighbour that it leads to."""

    @property
    def name(self) -> str:
        return self.column.name

    @property
    def kind(self) -> Kind:
        return self.column.kind


def timing_of(contents: Contents, time: object, until: object, latest: bool, weight: object) -> Timing | None:
    """The `Timing` of a public call, or None if the call does not sample in time."""
    if time is not None:
        return checked_timing(contents, time, latest, weight)
    if until is not None or latest:
        given = "latest" if until is None else "until"
        raise ValueError(f"`{given}` needs `time`, the name of the edge property that holds the times")
    return None


def checked_timing(
    contents: Contents, time: object, latest: bool = False, weight: object = None, of_vertices: bool = False
) -> Timing:
    layout = contents.store.layout
    known = layout.vertex_properties if of_vertices else layout.edge_properties
    what = "vertex property" if of_vertices else "edge property"
    if not isinstance(time, str):
        raise TypeError(f"time must be the name of a property, not {type(time).__name__}")
    column = known[stored_name(time, known, what)]
    kind = column.kind
    if kind.row or not (kind.is_temporal or kind.family in ("int", "float")):
        raise ValueError(f"the {what} {time!r} cannot be a time, as it holds {kind}, not times or numbers")
    if latest and weight is not None:
        raise ValueError("the latest edges are taken and not drawn, so they cannot have a weight")
    return Timing(column, bool(latest), of_vertices)


def time_keys(times: Values) -> tuple[Int64Array, BoolArray]:
    """The keys of some rows of a column, and which of them are neither null nor NaN."""
    is_known = times.presence()
    if times.kind.family == "float":
        is_known = is_known & ~np.isnan(times.data)
    return keys_of(times.data), is_known


def checked_until(timing: Timing, until: object, count: int, as_counts: bool = False) -> Until:
    """The bounds of `count` rows, from None, one time, or a time for each.

    With `as_counts`, an integer also stands for so many of the unit of a column of times.
    """
    if until is None:
        return Until(np.full(count, GREATEST_KEY), np.ones(count, np.bool_))
    is_one = not hasattr(until, "__len__") or isinstance(until, str | bytes) or is_arrow_scalar(until)
    if is_one or getattr(until, "ndim", None) == 0:
        return _of_objects(timing, [_one_value(until)], as_counts).take(np.zeros(count, np.int64))
    times = unwrap(until, keep_type=True)
    if not isinstance(times, np.ndarray | Sequence) and not is_arrow_array(times):
        raise TypeError(f"until must be one time, or a list or an array of them, not {type(until).__name__}")
    if isinstance(times, np.ndarray) and times.ndim != 1:
        raise ValueError(f"until must have one dimension, and has the shape {times.shape}")
    if len(times) != count:
        raise ValueError(f"until must be one time or one for each of {count:,} vertices, not {len(times):,}")
    if not count:
        return checked_until(timing, None, 0)
    if is_arrow_array(times):
        _refuse_missing(np.asarray(times.is_null()))
        if bounds := of_arrow_times(timing.kind, times):
            return bounds
        # NumPy's form of a time would lose its zone.
        is_time = "time" in str(times.type)
        times = [times[0].as_py()] if is_time else times.to_numpy(zero_copy_only=False)
    if isinstance(times, np.ndarray):
        return _of_array(timing, times, as_counts)
    return _of_objects(timing, times, as_counts)


def _one_value(until: object) -> object:
    if is_arrow_scalar(until):
        return until.as_py()
    return np.asanyarray(unwrap(until))[()] if hasattr(until, "__len__") and hasattr(until, "ndim") else until


def _refuse_missing(is_missing: BoolArray) -> None:
    if is_missing.any():
        where = f" at position {is_missing.argmax():,}" if len(is_missing) > 1 else ""
        raise ValueError(f"until is null or NaN{where}, which is no time")


def _of_array(timing: Timing, times: np.ndarray, as_counts: bool) -> Until:
    kind = timing.kind
    _refuse_missing(np.ma.getmaskarray(times))
    times = np.asarray(times)
    sort = times.dtype.kind
    if sort in "fmM":
        _refuse_missing(np.isnan(times))
    if sort in "iuf" and not kind.is_temporal:
        return of_numbers(kind, times)
    if sort in "iu" and as_counts:
        return of_numbers(INT64, times)
    if sort in "mM":
        # The first stands for all in whether they are the column's sort of time.
        _rounded_down(timing, times[0], as_counts)
        return of_times(kind, times)
    return _of_objects(timing, times.tolist(), as_counts)


def _of_objects(timing: Timing, times: Sequence[object], as_counts: bool) -> Until:
    kind = timing.kind
    types = set(map(type, times))
    if len(times) > 1:
        if types == {int} and (array := np.array(times)).dtype.kind in "iu":
            if as_counts or not kind.is_temporal:
                return _of_array(timing, array, as_counts)
        elif types == {float} and not kind.is_temporal:
            return _of_array(timing, _as_written(kind, np.array(times)), as_counts)
        elif types == {str} and (bounds := parsed_times(kind, times)):
            return bounds
    _refuse_missing(np.array([_is_missing(time) for time in times]))
    rounded = [_rounded_down(timing, time, as_counts) for time in times]
    values = np.array([value or 0 for value in rounded], kind.stored)
    return Until(keys_of(values), np.array([value is not None for value in rounded]))


def _as_written(kind: Kind, floats: np.ndarray) -> np.ndarray:
    """Python's floats are rounded to the type of a column of floats, as they are in a condition."""
    if kind.family != "float":
        return floats
    with np.errstate(over="ignore", under="ignore"):
        nearest = floats.astype(kind.type)
    return np.where(np.isfinite(nearest), nearest, floats)


def _is_missing(time: object) -> bool:
    if isinstance(time, np.datetime64 | np.timedelta64 | np.floating):
        return bool(np.isnan(time))
    return is_null(time) or (isinstance(time, float) and math.isnan(time))


def _rounded_down(timing: Timing, time: object, as_counts: bool) -> int | float | None:
    """The greatest value of the column's type that is at most `time`, or None if there is none."""
    is_count = as_counts and isinstance(time, int | np.integer) and not isinstance(time, np.timedelta64)
    if is_count and timing.kind.is_temporal:
        count = operator.index(cast(int, time))
        return min(count, GREATEST_KEY) if count >= LEAST_KEY else None
    intervals = comparison(timing.column, "<=", time).intervals
    return cast("int | float", intervals[0].high) if intervals else None
