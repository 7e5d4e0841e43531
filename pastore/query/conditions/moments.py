"""Times and durations that users give, as exact counts of a column's unit."""

from __future__ import annotations

import datetime
import re
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from pastore.columns.kind import Kind

_SECOND = 10**18
"""Attoseconds are NumPy's finest unit, so every time is a whole number of them."""
_DAY = 86_400 * _SECOND
_LENGTHS = {
    "W": 7 * _DAY,
    "D": _DAY,
    "h": 3600 * _SECOND,
    "m": 60 * _SECOND,
    **{unit: _SECOND // 1000**at for at, unit in enumerate(["s", "ms", "us", "ns", "ps", "fs", "as"])},
}
_MONTHS = {"Y": 12, "M": 1}
_EPOCH = datetime.datetime(1970, 1, 1)
_DAYS_IN_400_YEARS = 146_097

_CLOCK = (
    r"(?P<hour>\d\d?)(?::(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,18}))?)?)?"
    r" ?(?P<zone>Z|UTC|(?P<east>[+-])(?P<zone_hour>[01]\d|2[0-3])(?::?(?P<zone_minute>[0-5]\d))?)?"
)
_INSTANT = rf"(?P<year>\d{{4}})(?:-(?P<month>\d\d)(?:-(?P<day>\d\d)(?:[T ]{_CLOCK})?)?)?"
_EXAMPLES = {
    "datetime": "an ISO time, such as 2026-01-31 or 2026-01-31T09:30:00",
    "timedelta": "a duration, such as 01:30:00 or PT90M",
    "time": "a time of day, such as 09:30",
}


class _Moment(NamedTuple):
    attoseconds: int
    """Since 1970, since midnight, or in all."""
    has_zone: bool = False


def unit_of(kind: Kind) -> str:
    return kind.type.partition("[")[2].rstrip("]")


def ticks_of(kind: Kind, value: object) -> int | Fraction:
    """A time in a column's unit. One that lies between two ticks gives some fraction between them.

    Raises:
        TypeError: The value is not the column's sort of time, or only one of the two has a zone.
        ValueError: It is text that spells no such time.
    """
    unit = unit_of(kind)
    if kind.family == "timedelta" and unit in _MONTHS:
        return Fraction(_months_in(value), _MONTHS[unit])
    moment = _from_text(kind, value) if isinstance(value, str) else _from_object(kind, value)
    if kind.zone and not moment.has_zone:
        raise TypeError("it has no time zone; give one, as in 2026-01-31T00:00Z or with `tzinfo`")
    if moment.has_zone and not kind.zone:
        raise TypeError("it has a time zone, and the property has none")
    if unit in _MONTHS:
        return _months_until(moment.attoseconds) / _MONTHS[unit]
    ticks, rest = divmod(moment.attoseconds, _LENGTHS[unit])
    return ticks + Fraction(1, 2) if rest else ticks


def _from_object(kind: Kind, value: object) -> _Moment:
    if kind.family == "datetime":
        if isinstance(value, np.datetime64):
            return _Moment(_from_numpy(value))
        if isinstance(value, datetime.datetime):
            has_zone = value.utcoffset() is not None
            # Only NumPy's form of a pandas time has its nanoseconds.
            if hasattr(value, "to_datetime64"):
                return _Moment(_from_numpy(value.to_datetime64()), has_zone)
            epoch = _EPOCH.replace(tzinfo=datetime.UTC) if has_zone else _EPOCH
            return _Moment(_length_of(value - epoch), has_zone)
        if isinstance(value, datetime.date):
            return _Moment(_length_of(value - _EPOCH.date()))
    elif isinstance(value, np.timedelta64):
        return _Moment(_from_numpy(value))
    elif isinstance(value, datetime.timedelta):
        if hasattr(value, "to_timedelta64"):
            return _Moment(_from_numpy(value.to_timedelta64()))
        return _Moment(_length_of(value))
    elif kind.family == "time" and isinstance(value, datetime.time):
        since_midnight = datetime.datetime.combine(_EPOCH, value, None) - _EPOCH
        return _Moment(_length_of(since_midnight), value.tzinfo is not None)
    raise TypeError(f"it is not {_EXAMPLES[kind.family]}")


def _length_of(duration: datetime.timedelta) -> int:
    return duration // datetime.timedelta(microseconds=1) * _LENGTHS["us"]


def _from_numpy(value: np.datetime64 | np.timedelta64) -> int:
    unit, multiple = np.datetime_data(value.dtype)
    count = int(value.astype(np.int64)) * multiple
    if unit in _LENGTHS:
        return count * _LENGTHS[unit]
    if unit not in _MONTHS or isinstance(value, np.timedelta64):
        raise TypeError("its unit has no fixed length")
    cycles, months = divmod(count * _MONTHS[unit], 400 * 12)
    start = datetime.datetime(1970 + months // 12, months % 12 + 1, 1)
    return cycles * _DAYS_IN_400_YEARS * _DAY + _length_of(start - _EPOCH)


def _months_in(value: object) -> int:
    if isinstance(value, np.timedelta64):
        unit, multiple = np.datetime_data(value.dtype)
        if unit in _MONTHS:
            return int(value.astype(np.int64)) * multiple * _MONTHS[unit]
    raise TypeError("it is not a NumPy duration in months or years")


def _months_until(attoseconds: int) -> Fraction:
    """The months since 1970, with a half for any part of one. The calendar repeats every 400 years."""
    days, rest = divmod(attoseconds, _DAY)
    cycles, days = divmod(days, _DAYS_IN_400_YEARS)
    date = _EPOCH + datetime.timedelta(days)
    months = 12 * (400 * cycles + date.year - 1970) + date.month - 1
    return months + Fraction(bool(rest or date.day > 1), 2)


def _from_text(kind: Kind, text: str) -> _Moment:
    if kind.family == "timedelta":
        moment = _duration_in(text)
    else:
        found = re.fullmatch(_CLOCK if kind.family == "time" else _INSTANT, text, re.ASCII)
        moment = _moment_in(found.groupdict()) if found else None
    if moment is None:
        raise ValueError(f"it is not {_EXAMPLES[kind.family]}")
    return moment


def _moment_in(parts: dict[str, str | None]) -> _Moment | None:
    def number(name: str, default: int = 0) -> int:
        return int(parts.get(name) or default)

    try:
        date = datetime.date(number("year", 1970), number("month", 1), number("day", 1))
        clock = datetime.time(number("hour"), number("minute"), number("second"))
    except ValueError:
        return None
    offset = datetime.timedelta(hours=number("zone_hour"), minutes=number("zone_minute"))
    if parts["east"] == "-":
        offset = -offset
    whole = _length_of(datetime.datetime.combine(date, clock) - _EPOCH - offset)
    fraction = int((parts["fraction"] or "").ljust(18, "0"))
    return _Moment(whole + fraction, parts["zone"] is not None)


def _duration_in(text: str) -> _Moment | None:
    """Durations are spelled as in a text file."""
    import pyarrow as pa

    from pastore.columns.times import read_times
    from pastore.columns.type_names import value_type

    values, fits = read_times(pa.array([text], pa.large_string()), value_type("duration"))
    return _Moment(_from_numpy(values.to_numpy()[0])) if fits[0] else None
