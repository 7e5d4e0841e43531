"""What the fields of a text file spell, and how values are printed so that they are read back."""

from __future__ import annotations

import contextlib
import re
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pastore._notices import shown
from pastore.columns.arrays import arrow_numbers
from pastore.columns.casting import as_kind
from pastore.columns.conversion import to_values
from pastore.columns.kind import FLOAT64, INT64, STRING, Kind
from pastore.columns.numbers import (
    EXACT_INTEGERS,
    FLOAT,
    NAMED_FLOAT,
    NO_NUMBER,
    SMALL_INTEGER,
    WIDE_INTEGER,
    classify_numbers,
)
from pastore.columns.places import UnfitError, first_failure
from pastore.columns.rounding import SAFE_DIGITS, first_rounded
from pastore.columns.spelling import with_decimal_point, without_empties
from pastore.columns.times import as_mask
from pastore.columns.values import Values, arrow_type, nulls_of

if TYPE_CHECKING:
    import pyarrow as pa

    from pastore.columns.decimals import ScannedNumbers

_UNITS = ("s", "ms", "us", "ns")
CANDIDATES = [
    INT64,
    FLOAT64,
    Kind("bool"),
    Kind("datetime64[D]"),
    *(Kind(f"datetime64[{unit}]") for unit in _UNITS),
    *(Kind(f"datetime64[{unit}]", zone="UTC") for unit in _UNITS),
    *(Kind(f"time64[{unit}]") for unit in _UNITS),
    STRING,
]
"""A column of text has the first of these kinds that all its fields spell."""

_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_CLOCK = re.compile(r"\d\d:\d\d(:\d\d(\.\d+)?)?")
_PAST_THE_END = 2**31
"""A position in a string at which Arrow appends."""


class Reading(NamedTuple):
    """What some fields spell."""

    values: Values
    rounded: int | None = None
    """A row whose float lacks some of the digits that are written."""

    def spread(self, present: np.ndarray) -> Reading:
        """These rows at the places where `present` is set, and nulls between them."""
        rounded = None if self.rounded is None else int(np.flatnonzero(present)[self.rounded])
        return Reading(self.values.spread(present), rounded)


def guessed(fields: Values, kind: Kind, decimal: str | None = None) -> Reading | None:
    """The fields as one of the `CANDIDATES`, if all that are not null plainly spell it."""
    if kind == STRING:
        return Reading(fields)
    fields = without_empties(fields)
    if fields.nulls == len(fields):
        return Reading(nulls_of(kind, len(fields)))
    strings = fields.without_nulls().strings
    if kind.family in ("int", "float"):
        strings = with_decimal_point(strings, decimal)
    if kind.family == "float":
        found = _guessed_floats(strings, *classify_numbers(strings))
    else:
        values = _guessed(strings, kind)
        found = None if values is None else Reading(values)
    return None if found is None else found.spread(fields.presence())


def from_scanned(fields: Values, kind: Kind, scanned: ScannedNumbers) -> Reading | None:
    """What `guessed` gives for int64 or float64, without reading the fields again."""
    floats, digits = scanned
    most_digits = digits.max()
    if kind == INT64:
        return Reading(Values(kind, floats.astype(np.int64))) if most_digits < 0 else None
    if most_digits <= SAFE_DIGITS:
        return Reading(Values(kind, floats))
    classes = np.where(digits < 0, np.uint8(SMALL_INTEGER), np.uint8(FLOAT))
    return Reading(Values(kind, floats), first_rounded(fields.strings, floats, digits, classes))


def printed(values: Values) -> pa.Array:
    """Arrow strings that spell single values as `guessed` reads them. What a null gets is arbitrary."""
    import pyarrow as pa
    import pyarrow.compute as pc

    kind = values.kind
    if kind.type == "float16":
        return pa.array(values.data.astype(str), pa.large_string())
    if kind.family == "timedelta":
        return arrow_numbers(values.data).cast(pa.large_string())
    if kind.zone:
        in_utc = printed(Values(Kind(kind.type), values.data))
        return _with_suffix(in_utc, "Z")
    strings = Values(kind, values.data).to_arrow().cast(pa.large_string())
    if kind.family == "float":
        look_like_integers = pc.ascii_is_decimal(pc.ascii_ltrim(strings, "-"))
        return pc.if_else(look_like_integers, _with_suffix(strings, ".0"), strings)
    if kind.family == "datetime":
        return pc.replace_substring(strings, " ", "T")
    return strings


def _with_suffix(strings: pa.Array, suffix: str) -> pa.Array:
    import pyarrow.compute as pc

    return pc.binary_replace_slice(strings, _PAST_THE_END, _PAST_THE_END, suffix)


def _guessed(strings: pa.Array, kind: Kind) -> Values | None:
    import pyarrow.compute as pc

    if kind.family == "int":
        integers, classes = classify_numbers(strings)
        return Values(kind, integers) if classes.max() <= WIDE_INTEGER else None
    if kind.family == "bool":
        is_plain = not pc.match_substring_regex(strings, "(?i)^(true|false)$").false_count
    else:
        # The first string turns most columns away cheaply. The cast then checks them all.
        pattern = _CLOCK if kind.family == "time" else _DATE
        is_plain = bool(pattern.match(strings[0].as_py()))
    if not is_plain:
        return None
    try:
        return _cast(strings, kind)
    except ValueError:
        return None


def _guessed_floats(strings: pa.Array, digits: np.ndarray, classes: np.ndarray) -> Reading | None:
    if classes.max() == NO_NUMBER or (classes == WIDE_INTEGER).any():
        return None
    floats = _cast(strings, FLOAT64)
    overflowed = np.isinf(floats.data) & (classes == FLOAT)
    if overflowed.any():
        return None
    return Reading(floats, first_rounded(strings, floats.data, digits, classes))


def parsed(strings: pa.Array, kind: Kind) -> Values:
    """Strings in the usual spellings of a kind of single values, or an `UnfitError`."""
    if kind.family == "int":
        floats = _exact_floats(strings, kind)
        if floats is not None:
            return as_kind(floats, kind)
    wide = FLOAT64 if kind.family == "float" else kind
    try:
        values = _cast(strings, wide)
    except ValueError:
        row = first_failure(len(strings), lambda count: _cast(strings[:count], wide), (ValueError,))
        raise _unfit(strings, row, kind) from None
    if wide == FLOAT64:
        _refuse_overflow(strings, values)
    elif kind.family == "int":
        _refuse_wrapping(strings, values)
    return as_kind(values, kind) if kind == wide else narrowed(values, kind)


def _unfit(strings: pa.Array, row: int, kind: Kind) -> UnfitError:
    return UnfitError(row, f"{shown(strings[row].as_py())} does not fit a column of {kind}")


def _exact_floats(strings: pa.Array, kind: Kind) -> Values | None:
    """The numbers, if some are written like `20.0`, and none is so large that it may have been rounded."""
    digits, classes = classify_numbers(strings)
    if classes.max() != FLOAT:
        return None
    found = _guessed_floats(strings, digits, classes)
    if found is None or np.abs(found.values.data).max() >= EXACT_INTEGERS:
        return None
    if found.rounded is not None:
        raise _unfit(strings, found.rounded, kind)
    return found.values


def _refuse_overflow(strings: pa.Array, floats: Values) -> None:
    """Arrow reads a number that is too large as infinity."""
    infinite = np.isinf(floats.data)
    if not infinite.any():
        return
    _, classes = classify_numbers(strings)
    overflowed = infinite & (classes != NAMED_FLOAT)
    if overflowed.any():
        raise _unfit(strings, int(overflowed.argmax()), floats.kind)


def _refuse_wrapping(strings: pa.Array, integers: Values) -> None:
    """Arrow reads a hexadecimal number as bits, so that 0xFF is -1 in an int8."""
    import pyarrow.compute as pc

    is_negative = integers.data < 0
    if is_negative.any():
        wrapped = is_negative & ~as_mask(pc.starts_with(strings, "-"))
        if wrapped.any():
            raise _unfit(strings, int(wrapped.argmax()), integers.kind)


def narrowed(floats: Values, kind: Kind) -> Values:
    """A decimal stands for the narrow float that prints as it, such as 0.1 for the nearest float32."""
    with np.errstate(over="ignore"):
        narrow = floats.data.astype(kind.type)
    read_back = _cast(printed(Values(kind, narrow)), FLOAT64).data
    meant = np.where(read_back == floats.data, narrow, floats.data)
    return as_kind(Values(FLOAT64, meant), kind)


def _cast(strings: pa.Array, kind: Kind) -> Values:
    """The strings as Arrow reads them, or a ValueError."""
    import pyarrow as pa
    import pyarrow.compute as pc

    if kind.family in ("int", "float"):
        with contextlib.suppress(pa.ArrowInvalid):
            return _as_arrow_reads(strings, kind)
        # Few numbers have a plus sign, which Arrow may refuse.
        strings = pc.replace_substring_regex(strings, r"^\+([^-+])", r"\1")
    elif kind.family == "bool":
        strings = pc.ascii_lower(strings)
    elif kind.family == "time":
        if pc.match_substring_regex(strings, f"^{_CLOCK.pattern}$").false_count:
            raise ValueError
        dated = pc.binary_replace_slice(strings, 0, 0, "1970-01-01T")
        return Values(kind, _cast(dated, Kind(kind.type.replace("time", "datetime"))).data)
    elif kind.family == "timedelta":
        return Values(kind, _cast(strings, INT64).data)
    elif kind.type.endswith("[ns]"):
        # Some versions of Arrow let times overflow that 64 bits of nanoseconds do not reach.
        least, greatest = (end.as_py() for end in pc.min_max(strings).values())
        if least < "1677-09-22" or greatest >= "2262-04-11":
            raise ValueError
    try:
        return _as_arrow_reads(strings, kind)
    except pa.ArrowException as error:
        raise ValueError from error


def _as_arrow_reads(strings: pa.Array, kind: Kind) -> Values:
    values = to_values(strings.cast(arrow_type(kind)))
    assert values is not None
    return values
