"""The words for a type, as `types` and headings have them. This module loads neither NumPy nor Numba."""

from __future__ import annotations

import re
from typing import NamedTuple

from pastore.columns.kind import NUMBER_FAMILIES, Kind

_OTHER_NAMES = {
    "str": "string",
    "int": "int64",
    "float": "float64",
    "double": "float64",
    "boolean": "bool",
    "date": "datetime64[D]",
}
_WITHOUT_UNIT = {
    "datetime": "datetime64[s]",
    "datetime64": "datetime64[s]",
    "timestamp": "datetime64[s]",
    "time": "time64[s]",
    "time64": "time64[s]",
    "duration": "timedelta64[s]",
    "timedelta": "timedelta64[s]",
    "timedelta64": "timedelta64[s]",
}
_TYPE = re.compile(r"(?P<name>[\w\[\]]+)(?: in (?P<suffix>.+?))?(?: x (?P<row>[1-9]\d*))?")
_ZONED_FORMAT = re.compile(r"(?P<format>.*) in (?P<zone>[A-Za-z][\w/+-]*|[+-]\d\d:\d\d)")
_SHORTHANDS = {"%F": "%Y-%m-%d", "%T": "%H:%M:%S", "%R": "%H:%M", "%D": "%m/%d/%y", "%h": "%b", "%e": "%d"}
_PARTS = {
    "year": "Yy",
    "month": "mbB",
    "day": "dj",
    "weekday": "aA",
    "hour": "HI",
    "half": "p",
    "minute": "M",
    "second": "S",
    "fraction": "f",
    "offset": "z",
    "zone": "Z",
    "epoch": "s",
}
"""The directives of a format, by the part of a time that they give."""
_PART_OF = {letter: part for part, letters in _PARTS.items() for letter in letters}


class ValueType(NamedTuple):
    """A kind, and how text spells its values."""

    kind: Kind
    format: str | None = None
    """A strptime format, without shorthands such as %F."""
    sign: str | None = None
    """What may stand before or after a number, such as $ or %."""
    is_open: bool = False
    """Whether the values may make the unit of time finer, and bring a zone."""
    is_named: bool = False
    """Whether the user has asked for it. Only then is a time without an offset taken to be in its zone."""


def value_type(text: str) -> ValueType:
    """The type that a user names. A ValueError says what is wrong with the text."""
    match = _TYPE.fullmatch(text.strip())
    if match is None and "%" in text:
        return _of_format(text)
    name = match["name"] if match else ""
    kind = Kind(_OTHER_NAMES.get(name) or _WITHOUT_UNIT.get(name, name))
    if match is None or not kind.family or kind.type in ("timedelta64[Y]", "timedelta64[M]"):
        raise ValueError(
            "give a type such as string, bool, int64, float32, date, datetime, time, duration or "
            "'datetime64[ms] in UTC', or a strptime format such as '%d.%m.%Y'"
        )
    if match["row"]:
        if kind.family not in NUMBER_FAMILIES:
            raise ValueError("only numbers and booleans come in rows")
        kind = kind._replace(row=int(match["row"]))
    found = ValueType(kind, is_open=name in _WITHOUT_UNIT, is_named=True)
    if not match["suffix"]:
        return found
    if kind.family in ("int", "float"):
        return found._replace(sign=match["suffix"])
    return found._replace(kind=_in_zone(kind, match["suffix"]))


def _in_zone(kind: Kind, zone: str) -> Kind:
    import zoneinfo

    if kind.family != "datetime" or not kind.type.endswith("s]"):
        raise ValueError("only a date with a time, in seconds or a finer unit, has a zone")
    if not re.fullmatch(r"UTC|[+-]([01]\d|2[0-3]):[0-5]\d", zone):
        try:
            zoneinfo.ZoneInfo(zone)
        except (KeyError, ValueError, OSError):
            raise ValueError(f"{zone!r} is no time zone, as UTC and Europe/Berlin are") from None
    return kind._replace(zone=zone)


def _of_format(text: str) -> ValueType:
    zoned = _ZONED_FORMAT.fullmatch(text)
    written = zoned["format"] if zoned else text
    format = re.sub("%-?(.)", lambda found: _SHORTHANDS.get(f"%{found[1]}", f"%{found[1]}"), written)
    letters = [letter for letter in re.findall("%(.?)", format) if letter != "%"]
    kind = _kind_of_format(letters)
    if zoned:
        kind = _in_zone(kind, zoned["zone"])
    return ValueType(kind, format, is_open="f" in letters, is_named=True)


def _kind_of_format(letters: list[str]) -> Kind:
    for letter in letters:
        if letter not in _PART_OF:
            raise ValueError(f"%{letter} is not among the directives, which are %{' %'.join(_PART_OF)}")
    parts = {_PART_OF[letter] for letter in letters}
    if len(parts) < len(letters) or ("j" in letters and "month" in parts):
        raise ValueError("it gives a part of the time twice; %m is the month, and %M the minute")
    if ("I" in letters) != ("p" in letters):
        raise ValueError("%I and %p go together")
    if "epoch" in parts:
        if parts - {"epoch", "fraction"}:
            raise ValueError("%s is a whole time, which only a fraction may follow")
        return Kind("datetime64[s]", zone="UTC")
    has_clock = bool(parts & {"hour", "minute", "second"})
    has_zone = bool(parts & {"offset", "zone"})
    if "year" not in parts:
        if not has_clock or has_zone or parts & {"month", "day", "weekday"}:
            raise ValueError("a date, or a time with a zone, needs a year")
        return Kind("time64[s]")
    if ("d" in letters and "month" not in parts) or ("minute" in parts and "hour" not in parts):
        raise ValueError("it leaves out a part of the time; %m is the month, and %M the minute")
    if has_clock or has_zone:
        return Kind("datetime64[s]", zone="UTC" if has_zone else None)
    return Kind("datetime64[D]")
