"""Sets of a column's values, as intervals that ascend and do not touch."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np

from pastore.columns.kind import Kind
from pastore.query.conditions.terms import Bound, Interval

Intervals: TypeAlias = tuple[Interval, ...]


def next_value(kind: Kind, value: Bound, step: int) -> Bound | None:
    """The number of a type that follows `value` (step 1) or precedes it (step -1), or None at its end."""
    assert not isinstance(value, str)
    if kind.family != "float":
        least, greatest = kind.limits
        return value + step if least <= value + step <= greatest else None
    if value == step * math.inf:
        return None
    number = np.dtype(kind.type).type
    with np.errstate(over="ignore", under="ignore"):
        return float(np.nextafter(number(value), number(step * math.inf)))


def complement(kind: Kind, intervals: Intervals) -> Intervals:
    """The values that lie in none of the intervals. Neither set holds NaN."""
    gaps = []
    low: Bound | None = None
    has_low = True
    for interval in intervals:
        if kind.is_text and interval.low is not None:
            gaps.append(Interval(low, interval.low, has_low, not interval.has_low))
        elif interval.low is not None:
            high = next_value(kind, interval.low, -1)
            if high is not None:
                gaps.append(Interval(low, high))
        if interval.high is None:
            return tuple(gaps)
        if kind.is_text:
            low = interval.high
            has_low = not interval.has_high
        else:
            low = next_value(kind, interval.high, 1)
            if low is None:
                return tuple(gaps)
    return (*gaps, Interval(low, None, has_low))


def union(kind: Kind, sets: Iterable[Intervals]) -> Intervals:
    joined: list[Interval] = []
    for interval in sorted((each for intervals in sets for each in intervals), key=_start):
        if not joined or _is_apart(kind, joined[-1], interval):
            joined.append(interval)
        elif _end(interval) > _end(joined[-1]):
            last = joined[-1]
            joined[-1] = Interval(last.low, interval.high, last.has_low, interval.has_high)
    return tuple(joined)


def intersection(kind: Kind, sets: Iterable[Intervals]) -> Intervals:
    return complement(kind, union(kind, (complement(kind, intervals) for intervals in sets)))


def of_points(kind: Kind, points: Sequence[Bound]) -> Intervals:
    """The intervals that hold just some values of a type, which may repeat and come in any order."""
    if kind.is_text:
        return tuple(Interval(point, point) for point in sorted(set(points)))
    if not len(points):
        return ()
    values = np.sort(np.array(points, kind.stored if kind.family != "bool" else np.uint8))
    if kind.family == "float":
        with np.errstate(over="ignore", under="ignore"):
            is_apart = np.nextafter(values[:-1], values[1:]) != values[1:]
    else:
        # A difference that overflows is neither 0 nor 1.
        steps = np.diff(values)
        is_apart = (steps != 0) & (steps != 1)
    lows = values[np.append(True, is_apart)]
    highs = values[np.append(is_apart, True)]
    return tuple(map(Interval, lows.tolist(), highs.tolist()))


def _start(interval: Interval) -> tuple[bool, Bound | None, bool]:
    return interval.low is not None, interval.low, not interval.has_low


def _end(interval: Interval) -> tuple[bool, Bound | None, bool]:
    return interval.high is None, interval.high, interval.has_high


def _is_apart(kind: Kind, first: Interval, second: Interval) -> bool:
    """Whether some value lies between two intervals, of which the second starts no earlier."""
    if first.high is None or second.low is None:
        return False
    if kind.is_text:
        return (first.high, first.has_high) < (second.low, not second.has_low)
    following = next_value(kind, first.high, 1)
    return following is not None and (following,) < (second.low,)
