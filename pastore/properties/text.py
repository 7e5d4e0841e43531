"""What the fields of a text file spell. Each function takes strings that are not null."""

from __future__ import annotations

import re
from typing import Any

import numpy as np

from pastore._notices import shown
from pastore.labels.arrays import arrow_numbers, buffers_of
from pastore.native.bits import trailing_zeros
from pastore.native.jit import inlined, kernel
from pastore.properties.conversion import UnfitError, as_kind, first_failure, to_values
from pastore.properties.layout import Kind
from pastore.properties.values import Values, arrow_type

_UNITS = ("s", "ms", "us", "ns")
STRING = Kind("string")
CANDIDATES = [
    *map(Kind, ("int64", "float64", "bool", "datetime64[D]")),
    *(Kind(f"datetime64[{unit}]", zone=zone) for zone in (None, "UTC") for unit in _UNITS),
    *(Kind(f"time64[{unit}]") for unit in _UNITS),
    STRING,
]
"""A column of text has the first of these kinds that all its fields spell."""

# An integer that a float64 holds; one that only an int64 holds; a float in digits; NaN or infinity; the rest.
_INTEGER, _WIDE, _FLOAT, _NAMED, _WORD = range(5)
_PLUS, _MINUS, _POINT, _ZERO, _LOWER_E = b"+-.0e"
_NAMES = tuple(int.from_bytes(name, "big") for name in (b"nan", b"inf", b"infinity"))
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_CLOCK = re.compile(r"\d\d:\d\d(:\d\d(\.\d+)?)?")


@inlined
def _digits_end(text: Any, at: int, stop: int) -> int:
    while at < stop and _ZERO <= text[at] <= _ZERO + 9:
        at += 1
    return at


@inlined
def _past_sign(text: Any, at: int, stop: int) -> int:
    return at + (at < stop and (text[at] == _PLUS or text[at] == _MINUS))


@inlined
def _is_named(text: Any, at: int, stop: int) -> bool:
    word = 0
    for position in range(at, stop if stop - at <= 8 else at):
        word = word << 8 | text[position] | 0x20
    return word in _NAMES


@kernel
def _classify(offsets: np.ndarray, text: np.ndarray, classes: np.ndarray, integers: np.ndarray) -> None:
    """A number with a leading zero, as in a postal code, is a word. So is an integer beyond int64."""
    for row in range(len(classes)):
        stop = offsets[row + 1]
        first = _past_sign(text, offsets[row], stop)
        at = _digits_end(text, first, stop)
        classes[row] = _WORD
        integers[row] = 0
        if at > first + 1 and text[first] == _ZERO:
            continue
        if at == stop > first:
            negative = text[offsets[row]] == _MINUS
            magnitude = np.uint64(0)
            for position in range(first, min(stop, first + 19)):
                magnitude = magnitude * np.uint64(10) + np.uint64(text[position] - _ZERO)
            if stop - first <= 19 and magnitude <= np.uint64(2**63 - 1) + np.uint64(negative):
                integers[row] = np.int64(np.uint64(0) - magnitude if negative else magnitude)
                odd_part = magnitude >> np.uint64(trailing_zeros(np.int64(magnitude)) & 63)
                classes[row] = _WIDE if odd_part >> np.uint64(53) else _INTEGER
            continue
        digits = at - first
        if at < stop and text[at] == _POINT:
            at = _digits_end(text, at + 1, stop)
            digits = at - first - 1
        if digits and at < stop and text[at] | 0x20 == _LOWER_E:
            exponent = _past_sign(text, at + 1, stop)
            at = _digits_end(text, exponent, stop) if _digits_end(text, exponent, stop) > exponent else at
        if digits and at == stop:
            classes[row] = _FLOAT
        elif _is_named(text, first, stop):
            classes[row] = _NAMED


def _classes(strings: Any) -> tuple[np.ndarray, np.ndarray]:
    classes = np.empty(len(strings), np.uint8)
    integers = np.empty(len(strings), np.int64)
    _classify(*buffers_of(strings), classes, integers)
    return classes, integers


def non_numbers(strings: Any) -> np.ndarray:
    """Which of them keep a column from being float64."""
    return np.isin(_classes(strings)[0], (_WIDE, _WORD))


def _cast(strings: Any, kind: Kind) -> Values:
    """Raises ValueError."""
    import pyarrow as pa
    import pyarrow.compute as pc

    if kind.family in ("int", "float"):
        if pc.starts_with(strings, "+").true_count:
            strings = pc.replace_substring_regex(strings, r"^\+([^-+])", r"\1")
    elif kind.family == "bool":
        strings = pc.ascii_lower(strings)
    elif kind.family == "time":
        if pc.match_substring_regex(strings, f"^{_CLOCK.pattern}$").false_count:
            raise ValueError
        dated = pc.binary_replace_slice(strings, 0, 0, "1970-01-01T")
        return Values(kind, _cast(dated, Kind(kind.type.replace("time", "datetime"))).data)
    elif kind.family == "timedelta":
        return Values(kind, _cast(strings, Kind("int64")).data)
    elif kind.type.endswith("[ns]"):
        # Some versions of Arrow let these overflow.
        least, greatest = (end.as_py() for end in pc.min_max(strings).values())
        if least < "1677-09-22" or greatest >= "2262-04-11":
            raise ValueError
    try:
        values = to_values(strings.cast(arrow_type(kind)))
    except pa.ArrowException as error:
        raise ValueError from error
    assert values is not None
    return values


def spelled(strings: Any, kind: Kind) -> Values | None:
    """The values, if all of some strings plainly spell one of the CANDIDATES."""
    import pyarrow.compute as pc

    if kind == STRING:
        return Values(kind, strings)
    if kind.family in ("int", "float"):
        classes, integers = _classes(strings)
        if kind.family == "int":
            return Values(kind, integers) if classes.max() <= _WIDE else None
        if classes.max() == _WORD or (classes == _WIDE).any():
            return None
        floats = _cast(strings, kind)
        return None if (np.isinf(floats.data) & (classes == _FLOAT)).any() else floats
    first = strings[0].as_py()
    if kind.family == "bool":
        is_plain = not pc.match_substring_regex(strings, "(?i)^(true|false)$").false_count
    else:
        is_plain = bool((_CLOCK if kind.family == "time" else _DATE).match(first))
    try:
        return _cast(strings, kind) if is_plain else None
    except ValueError:
        return None


def parsed(strings: Any, kind: Kind) -> Values:
    """Strings as a kind that is known beforehand."""
    if kind == STRING:
        return Values(kind, strings)
    if kind.row:
        raise UnfitError(0, f"text does not fit a column of {kind}")
    has_points = kind.family == "int" and _classes(strings)[0].max() == _FLOAT
    floats = spelled(strings, Kind("float64")) if has_points else None
    if floats is not None and np.abs(floats.data).max() < 2**53:
        return as_kind(floats, kind)
    wide = Kind("float64") if kind.family == "float" else kind
    try:
        values = _cast(strings, wide)
    except ValueError:
        row = first_failure(len(strings), lambda count: _cast(strings[:count], wide), ValueError)
        raise UnfitError(row, f"{shown(strings[row].as_py())} does not fit a column of {kind}") from None
    if wide == kind:
        if kind.family == "float" and (overflowed := np.isinf(values.data)).any():
            for row in np.flatnonzero(overflowed & (_classes(strings)[0] != _NAMED))[:1].tolist():
                raise UnfitError(row, f"{shown(strings[row].as_py())} does not fit a column of {kind}")
        return as_kind(values, kind)
    # A decimal stands for the narrow float that prints as it.
    with np.errstate(over="ignore"):
        narrow = values.data.astype(kind.type)
    printed = _cast(as_text(Values(kind, narrow)), wide).data
    return as_kind(Values(wide, np.where(printed == values.data, narrow, values.data)), kind)


def as_text(values: Values) -> Any:
    """Arrow strings that spell single values as `spelled` reads them. What a null gets is arbitrary."""
    import pyarrow as pa
    import pyarrow.compute as pc

    kind = values.kind
    values = Values(values.kind, values.data)
    if kind.type == "float16":
        return pa.array(values.data.astype(str), pa.large_string())
    if kind.family == "timedelta":
        return arrow_numbers(values.data).cast(pa.large_string())
    if kind.zone:
        return pc.binary_replace_slice(as_text(Values(Kind(kind.type), values.data)), 2**31, 2**31, "Z")
    strings = values.to_arrow().cast(pa.large_string())
    if kind.family == "float":
        whole = pc.ascii_is_decimal(pc.ascii_ltrim(strings, "-"))
        return pc.if_else(whole, pc.binary_replace_slice(strings, 2**31, 2**31, ".0"), strings)
    return pc.replace_substring(strings, " ", "T") if kind.family == "datetime" else strings
