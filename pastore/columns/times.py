"""Times and durations in text, by ISO 8601 or by a strptime format.

Arrow's strptime takes 30 February for 1 March, and knows no fractions. So a pattern cuts the whole text into
its parts, and each part is held to its range here.
"""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pastore.columns.arrays import arrow_numbers, fixed_width, text_offsets
from pastore.columns.kind import Kind
from pastore.columns.type_names import ValueType
from pastore.columns.values import Values

if TYPE_CHECKING:
    import pyarrow as pa

MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
TICKS = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
"""How many of each unit make a second."""
_NANOS = TICKS["ns"]
_DAY = 86_400
_FIRST_SHORT_YEAR = 1969
"""As in POSIX, a year of two digits lies in the century that starts here."""


def name_pattern(names: tuple[str, ...]) -> str:
    """Matches each name, and its first three letters."""
    return "|".join(f"{name[:3]}(?:{name[3:]})?" for name in names)


_FRACTION = r"(?P<fraction>\d{1,9})0*"
_OFFSET = r"(?P<offset>Z|(?P<east>[+-])(?P<offset_hour>\d\d)(?::?(?P<offset_minute>\d\d))?)"
_DIRECTIVES = {
    "Y": r"(?P<year>\d{4})",
    "y": r"(?P<short_year>\d\d)",
    "m": r"(?P<month>1[0-2]|0?[1-9])",
    "b": f"(?P<month_name>{name_pattern(MONTHS)})",
    "B": f"(?P<month_name>{name_pattern(MONTHS)})",
    "d": r"(?P<day>[12]\d|3[01]|0?[1-9])",
    "j": r"(?P<day_of_year>\d{1,3})",
    "a": f"(?:{name_pattern(WEEKDAYS)})",
    "A": f"(?:{name_pattern(WEEKDAYS)})",
    "H": r"(?P<hour>2[0-3]|[01]?\d)",
    "I": r"(?P<hour>1[0-2]|0?[1-9])",
    "p": "(?P<half>[ap])m",
    "M": r"(?P<minute>[0-5]?\d)",
    "S": r"(?P<second>[0-5]?\d)",
    "f": _FRACTION,
    "z": _OFFSET,
    "Z": "(?P<utc>UTC|GMT|Z)",
    "s": r"(?P<before>-?)(?P<epoch>\d{1,18})",
    "%": "%",
}
_CLOCK = rf"{_DIRECTIVES['H']}:(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d)(?:[.,]{_FRACTION})?)?"
_INSTANT = (
    r"(?P<year>\d{4,9}|-\d{3,9})-(?P<month>0[1-9]|1[0-2])-(?P<day>\d\d)"
    rf"(?:[T ]{_CLOCK} ?(?:{_OFFSET}|(?P<utc>UTC|GMT))?)?"
)
# Python, pandas and SQL write days and a clock, each with a sign of its own.
_DAYS_AND_CLOCK = (
    r"(?:(?P<days>-?\d{1,12}) days?,? ?)?"
    rf"(?:(?P<sign>[+-]?)(?P<hour>\d{{1,12}}):(?P<minute>[0-5]\d):(?P<second>[0-5]\d)(?:[.,]{_FRACTION})?)?"
)
_ISO_DURATION = (
    r"(?P<sign>-?)P(?:(?P<weeks>\d{1,12})W)?(?:(?P<whole_days>\d{1,12})D)?"
    r"(?:T(?:(?P<hour>\d{1,12})H)?(?:(?P<minute>\d{1,12})M)?"
    rf"(?:(?P<second>\d{{1,18}})(?:[.,]{_FRACTION})?S)?)?"
)


def matching(strings: pa.Array, pattern: str) -> np.ndarray:
    """Which strings are wholly what the pattern says."""
    import pyarrow.compute as pc

    return as_mask(pc.match_substring_regex(strings, f"^(?:{pattern})$"))


def as_mask(booleans: pa.Array) -> np.ndarray:
    """Arrow's booleans, of which none is null, as NumPy's."""
    return fixed_width(booleans.cast("uint8"), "bool").copy()


class _Parts:
    """What a pattern's groups hold in each string. A group that is absent holds nothing."""

    def __init__(self, strings: pa.Array, pattern: str) -> None:
        import pyarrow.compute as pc

        found = pc.extract_regex(strings, f"(?i)^{pattern}$")
        self.matched = as_mask(found.is_valid())
        self._groups = {field.name: found.field(at) for at, field in enumerate(found.type)}

    def has(self, name: str) -> np.ndarray:
        if name not in self._groups:
            return np.zeros(len(self.matched), np.bool_)
        return np.diff(text_offsets(self._groups[name])) > 0

    def starts_with(self, name: str, start: str) -> np.ndarray:
        import pyarrow.compute as pc

        if name not in self._groups:
            return self.has(name)
        return as_mask(pc.starts_with(pc.ascii_lower(self._groups[name]), start))

    def number(self, name: str, default: int = 0) -> np.ndarray:
        import pyarrow.compute as pc

        has = self.has(name)
        if not has.any():
            return np.full(len(has), default, np.int64)
        digits = pc.ascii_lpad(self._groups[name], 1, "0")
        return np.where(has, fixed_width(digits.cast("int64"), "int64"), default)

    def nanos(self) -> np.ndarray:
        if "fraction" not in self._groups:
            return self.number("fraction")
        digits = np.diff(text_offsets(self._groups["fraction"]))
        return self.number("fraction") * 10 ** (9 - digits)

    def clock(self) -> np.ndarray:
        """The seconds that the hours, minutes and seconds make."""
        hours = self.number("hour")
        hours = np.where(self.has("half"), hours % 12 + 12 * self.starts_with("half", "p"), hours)
        return 3600 * hours + 60 * self.number("minute") + self.number("second")


class _Moments(NamedTuple):
    """Times or durations, before they have a unit."""

    seconds: np.ndarray
    nanos: np.ndarray
    """What is added to the seconds. It is never negative."""
    fits: np.ndarray
    has_offset: np.ndarray


def read_times(strings: pa.Array, wanted: ValueType) -> tuple[Values, np.ndarray]:
    """The strings as a temporal type, and which of them it holds exactly. The others get any value."""
    kind = wanted.kind
    if kind.family == "timedelta":
        moments = _durations(strings)
    elif wanted.format:
        moments = _instants(_Parts(strings, _pattern_of(wanted.format)))
    else:
        moments = _instants(_Parts(strings, _CLOCK if kind.family == "time" else _INSTANT))
    if wanted.is_open and not kind.zone and moments.has_offset[moments.fits.argmax()]:
        return _in_unit(moments._replace(fits=moments.fits & moments.has_offset), wanted, "UTC")
    if not kind.zone:
        moments = moments._replace(fits=moments.fits & ~moments.has_offset)
    elif not wanted.is_named:
        moments = moments._replace(fits=moments.fits & moments.has_offset)
    elif kind.zone != "UTC":
        moments = _from_local(moments, kind.zone)
    return _in_unit(moments, wanted, kind.zone)


def _pattern_of(format: str) -> str:
    def translated(token: re.Match[str]) -> str:
        if token[1]:
            return _DIRECTIVES[token[1]]
        return r"\s+" if token[0].isspace() else re.escape(token[0])

    # With nothing between them, only their widths tell where one number ends and the next begins.
    if re.search("%[YymdHIMS]%[YymdHIMS]", format):
        return re.sub(r"(0|\[01\]|\[0-5\])\?", r"\1", re.sub(r"%(.)|\s+|.", translated, format))
    return re.sub(r"%(.)|\s+|.", translated, format)


def _instants(parts: _Parts) -> _Moments:
    days, is_date = _days(parts)
    offset_hours = parts.number("offset_hour")
    offset_minutes = parts.number("offset_minute")
    offsets = np.where(parts.starts_with("east", "-"), -60, 60) * (60 * offset_hours + offset_minutes)
    seconds = days * _DAY + parts.clock() - offsets + parts.number("epoch")
    seconds, nanos = _signed(seconds, parts.nanos(), parts.has("before"))
    fits = parts.matched & is_date & (offset_hours < 24) & (offset_minutes < 60)
    return _Moments(seconds, nanos, fits, parts.has("offset") | parts.has("utc") | parts.has("epoch"))


def _days(parts: _Parts) -> tuple[np.ndarray, np.ndarray]:
    """The days since 1970, and which dates the calendar has."""
    short_years = _FIRST_SHORT_YEAR + (parts.number("short_year") - _FIRST_SHORT_YEAR) % 100
    years = np.where(parts.has("short_year"), short_years, parts.number("year", 1970))
    months = parts.number("month", 1)
    if parts.has("month_name").any():
        for number, name in enumerate(MONTHS, 1):
            months[parts.starts_with("month_name", name[:3])] = number
    counts_in_year = parts.has("day_of_year")
    day = np.where(counts_in_year, parts.number("day_of_year"), parts.number("day", 1))
    month = (12 * (years - 1970) + months - 1).view("datetime64[M]")
    first = month.astype("datetime64[D]").view(np.int64)
    next_month = (month.view(np.int64) + np.where(counts_in_year, 12, 1)).view("datetime64[M]")
    length = next_month.astype("datetime64[D]").view(np.int64) - first
    return first + day - 1, (day >= 1) & (day <= length)


def _signed(seconds: np.ndarray, nanos: np.ndarray, is_negative: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    signs = np.where(is_negative, -1, 1)
    borrowed, nanos = np.divmod(signs * nanos, _NANOS)
    return signs * seconds + borrowed, nanos


def _durations(strings: pa.Array) -> _Moments:
    seconds = np.zeros(len(strings), np.int64)
    nanos = np.zeros(len(strings), np.int64)
    fits = np.zeros(len(strings), np.bool_)
    for pattern in (_DAYS_AND_CLOCK, _ISO_DURATION):
        parts = _Parts(strings, pattern)
        length = (7 * parts.number("weeks") + parts.number("whole_days")) * _DAY + parts.clock()
        length, fraction = _signed(length, parts.nanos(), parts.starts_with("sign", "-"))
        seconds += length + parts.number("days") * _DAY
        nanos += fraction
        fits |= parts.matched
    # Every part is optional, but one must be there.
    fits &= matching(strings, r".*\d.*")
    return _Moments(seconds, nanos, fits, np.zeros(len(strings), np.bool_))


def _from_local(moments: _Moments, zone: str) -> _Moments:
    """Times without an offset are those of the zone. One that its clocks skip or repeat does not fit."""
    import pyarrow as pa
    import pyarrow.compute as pc

    is_local = moments.fits & ~moments.has_offset
    local = arrow_numbers(np.where(is_local, moments.seconds, 0)).view(pa.timestamp("s"))
    earliest, latest = (
        fixed_width(pc.assume_timezone(local, zone, ambiguous=choice, nonexistent=choice), "int64")
        for choice in ("earliest", "latest")
    )
    seconds = np.where(is_local, earliest, moments.seconds)
    return moments._replace(seconds=seconds, fits=moments.fits & (earliest == latest))


def _in_unit(moments: _Moments, wanted: ValueType, zone: str | None) -> tuple[Values, np.ndarray]:
    name, _, unit = wanted.kind.type.rstrip("]").partition("[")
    seconds, nanos, fits, _ = moments
    if wanted.is_open:
        unit = next(unit for unit, ticks in TICKS.items() if not (nanos[fits] % (_NANOS // ticks)).any())
    kind = Kind(f"{name}[{unit}]", zone=zone)
    if unit not in TICKS:
        exact = seconds.view(f"{name}[s]")
        coarse = exact.astype(kind.dtype)
        return Values(kind, coarse.view(np.int64)), fits & (coarse == exact) & (nanos == 0)
    part, rest = np.divmod(nanos, _NANOS // TICKS[unit])
    ticks = seconds * TICKS[unit] + part
    # What has overflowed does not divide back, and the least integer stands for NaT.
    is_within = (ticks // TICKS[unit] == seconds) & (ticks != np.iinfo(np.int64).min)
    return Values(kind, ticks), fits & (rest == 0) & is_within
