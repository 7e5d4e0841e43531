"""The values that pass a test of Polars', as intervals: first of the values that it compares, then as stored.

Each function gives None where it cannot tell. Nulls and NaN are left to the caller.
"""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np
import polars as pl

from pastore.columns.kind import INT64, STRING, Kind
from pastore.interop.polars_nodes import Operand
from pastore.query.conditions.intervals import Intervals, complement, of_points, union
from pastore.query.conditions.moments import unit_of
from pastore.query.conditions.terms import Bound, Interval

_SECOND = 10**9
_NANOSECONDS = {"ns": 1, "us": 10**3, "ms": 10**6, "s": _SECOND, "m": 60 * _SECOND, "h": 3600 * _SECOND}
_NANOSECONDS |= {"D": 86_400 * _SECOND, "W": 7 * 86_400 * _SECOND}
_LAST_CHARACTER = "\U0010ffff"


def compared(operand: Operand, operator: str, literal: pl.Series | None) -> Intervals | None:
    """The values that stand in a relation to a literal. The operator has Polars' name."""
    kind = _kind_of(operand.dtype)
    values = _values(operand, literal)
    if kind is None or literal is None or values is None or not len(literal) == len(values) == 1:
        return None
    low = None if operator in ("LtEq", "Gt") else values[0]
    high = None if operator in ("GtEq", "Lt") else values[0]
    closed = (Interval(low, high),)
    return closed if operator in ("Eq", "LtEq", "GtEq") else complement(kind, closed)


def listed(operand: Operand, members: pl.Series | None, outcome: bool) -> Intervals | None:
    """The values that are among some members, or those that are not."""
    kind = _kind_of(operand.dtype)
    values = _values(operand, members)
    if kind is None or values is None:
        return None
    points = of_points(kind, values)
    return points if outcome else complement(kind, points)


def prefixed(operand: Operand, literal: pl.Series | None, outcome: bool) -> Intervals | None:
    """The strings that start with a literal, or those that do not."""
    match _values(operand, literal):
        case [str(start)]:
            starting = (Interval(start, _after_all(start), has_high=False),)
            return starting if outcome else complement(STRING, starting)
    return None


def _after_all(start: str) -> str | None:
    """The least string that follows all those which have a start."""
    stem = start.rstrip(_LAST_CHARACTER)
    if not stem:
        return None
    # UTF-8 has no surrogates.
    return stem[:-1] + ("\ue000" if stem[-1] == "\ud7ff" else chr(ord(stem[-1]) + 1))


def _kind_of(dtype: pl.DataType) -> Kind | None:
    """The kind that has the values of a type. A time is a count of its unit."""
    if dtype.is_temporal():
        return INT64
    if dtype == pl.Boolean:
        return Kind("bool")
    kind = Kind(str(dtype).lower())
    # Polars may compare half-precision floats in a wider type.
    return kind if kind.family and kind.type != "float16" else None


def _values(operand: Operand, literal: pl.Series | None) -> list[Bound] | None:
    """A literal's values that are not null, if Polars compares them with the operand as they are."""
    if literal is None:
        return None
    if literal.dtype.is_integer() and operand.dtype.is_integer():
        literal = literal.cast(operand.dtype, strict=False)
    if literal.dtype != operand.dtype or (literal.dtype.is_float() and literal.is_nan().any()):
        return None
    if literal.dtype == pl.Boolean:
        literal = literal.cast(pl.UInt8)
    return literal.drop_nulls().to_physical().to_list()


def stored_intervals(intervals: Intervals, operand: Operand, kind: Kind) -> Intervals | None:
    """At least the stored values of a kind whose operand lies in some intervals."""
    if kind.is_temporal:
        return _stored_times(intervals, operand, kind)
    if not operand.is_cast:
        return intervals
    if kind.family == "float":
        rounded = [Interval(_nearest(kind, each.low), _nearest(kind, each.high)) for each in intervals]
        return union(kind, [tuple(rounded)])
    return _within(kind, [_integer_bounds(each) for each in intervals])


def _nearest(kind: Kind, bound: Bound | None) -> float | None:
    """Rounding a bound to a narrower float passes no value of that type."""
    with np.errstate(over="ignore", under="ignore"):
        return None if bound is None else float(np.array(bound, kind.type))


def _integer_bounds(interval: Interval) -> tuple[int, int]:
    """No bound is one that is far beyond any type, in any unit."""
    far = 1 << 128
    low = -far if interval.low is None else int(interval.low)
    high = far if interval.high is None else int(interval.high)
    return low, high


def _within(kind: Kind, bounds: list[tuple[int, int]]) -> Intervals:
    least, greatest = kind.limits
    clipped = [(max(low, least), min(high, greatest)) for low, high in bounds]
    return union(kind, [tuple(Interval(low, high) for low, high in clipped if low <= high)])


def _stored_times(intervals: Intervals, operand: Operand, kind: Kind) -> Intervals | None:
    if unit_of(kind) not in _NANOSECONDS:
        # Months and years differ in length.
        return None
    unit = "D" if operand.dtype == pl.Date else getattr(operand.dtype, "time_unit", "ns")
    scale = Fraction(_NANOSECONDS[unit], _NANOSECONDS[unit_of(kind)])
    # A cast to a coarser unit may round either way.
    slack = 1 if scale > 1 else 0
    bounds = [
        (math.ceil((low - slack) * scale), math.floor((high + slack) * scale))
        for low, high in map(_integer_bounds, intervals)
    ]
    if operand.is_cast and scale < 1:
        # A cast to a finer unit may overflow, and then give any value.
        least, greatest = INT64.limits
        bounds += [(least, math.ceil(least * scale) - 1), (math.floor(greatest * scale) + 1, greatest)]
    return _within(kind, bounds)
