"""Giving values a type that is known beforehand. That allows more spellings than a guess does."""

from __future__ import annotations

import contextlib
from typing import TYPE_CHECKING

import numpy as np

from pastore._notices import shown
from pastore.columns.casting import as_kind, common_kind
from pastore.columns.kind import FLOAT64, STRING, Kind
from pastore.columns.numbers import classify_numbers
from pastore.columns.places import UnfitError
from pastore.columns.rounding import first_rounded
from pastore.columns.spelling import bare_numbers, with_decimal_point, without_empties
from pastore.columns.text import Reading, narrowed, parsed, printed
from pastore.columns.times import matching, read_times
from pastore.columns.type_names import ValueType
from pastore.columns.values import Values, nulls_of

if TYPE_CHECKING:
    import pyarrow as pa

TRUE_WORDS = "true|t|yes|y|1"
FALSE_WORDS = "false|f|no|n|0"
_INTEGER = r"[-+]?\d+"


def retyped(values: Values, kind: Kind) -> Values:
    """Exactly the same values as another kind, even as or from strings; or an `UnfitError`."""
    return as_type(values, ValueType(kind, is_named=True)).values


def as_type(values: Values, wanted: ValueType, decimal: str | None = None) -> Reading:
    """The values as that type, or an `UnfitError` for the first that it does not hold."""
    kind = wanted.kind
    if values.kind.row and not kind.row and kind.is_number:
        kind = kind._replace(row=values.kind.row)
    if values.is_text and not kind.is_text:
        values = without_empties(values)
    if values.nulls == len(values):
        return Reading(nulls_of(kind, len(values)))
    if values.kind == kind:
        return Reading(values)
    rows = np.flatnonzero(values.presence())
    present = values.without_nulls()
    try:
        if values.is_text:
            found = _from_text(present.strings, wanted, decimal)
        else:
            found = Reading(_from_typed(present, wanted._replace(kind=kind)))
    except UnfitError as error:
        raise UnfitError(int(rows[error.row]), error.cause) from None
    return found.spread(values.presence())


def _from_text(strings: pa.Array, wanted: ValueType, decimal: str | None) -> Reading:
    import pyarrow.compute as pc

    kind = wanted.kind
    if kind.row:
        raise UnfitError(0, f"text does not fit a column of {kind}")
    if kind.family in ("int", "float"):
        return _numbers(strings, wanted, decimal)
    if not (wanted.format or wanted.is_open):
        # Arrow reads the usual spellings much faster than a pattern does.
        with contextlib.suppress(UnfitError):
            return Reading(parsed(strings, kind))
    trimmed = pc.utf8_trim_whitespace(strings)
    if kind.family == "bool":
        values = Values(kind, matching(trimmed, f"(?i){TRUE_WORDS}"))
        fits = values.data | matching(trimmed, f"(?i){FALSE_WORDS}")
    else:
        values, fits = read_times(trimmed, wanted)
    if kind.family == "timedelta" and not wanted.is_open and matching(trimmed[:1], _INTEGER)[0]:
        return Reading(parsed(trimmed, kind))
    if not fits.all():
        row = int(fits.argmin())
        raise UnfitError(row, f"{shown(strings[row].as_py())} {_why_unfit(trimmed[row : row + 1], wanted)}")
    return Reading(values)


def _why_unfit(string: pa.Array, wanted: ValueType) -> str:
    kind = wanted.kind
    cause = f"does not fit a column of {kind}"
    if wanted.format:
        cause = f"is no time of the format {wanted.format!r}"
    if kind.family != "datetime" or not wanted.is_named:
        return cause
    in_utc = wanted._replace(kind=kind._replace(zone="UTC"))
    if kind.zone == "UTC" or not read_times(string, in_utc)[1][0]:
        return cause
    if kind.zone:
        return f"is skipped or repeated by the clocks of {kind.zone}, so it needs an offset"
    return f"{cause}; for times with an offset, name a zone, as in 'datetime in UTC'"


def _numbers(strings: pa.Array, wanted: ValueType, decimal: str | None) -> Reading:
    import pyarrow.compute as pc

    kind = wanted.kind
    plain = with_decimal_point(strings, decimal)
    try:
        values = parsed(plain, kind)
    except UnfitError:
        plain = bare_numbers(pc.utf8_trim_whitespace(strings), decimal, wanted.sign)
        if kind.family == "int":
            plain = pc.replace_substring_regex(plain, r"^([-+]?\d+)\.0*$", r"\1")
        try:
            values = parsed(plain, kind)
        except UnfitError as error:
            # The message shows the value as it is written.
            written, read = (shown(each[error.row].as_py()) for each in (strings, plain))
            raise UnfitError(error.row, error.cause.replace(read, written, 1)) from None
    if kind.family == "int":
        return Reading(values)
    row = first_rounded(plain, values.data.astype(np.float64), *classify_numbers(plain))
    if row is not None and wanted.is_named and matching(plain[row : row + 1], _INTEGER)[0]:
        raise UnfitError(row, f"{shown(strings[row].as_py())} does not fit a column of {kind} exactly")
    return Reading(values, row)


def _from_typed(values: Values, wanted: ValueType) -> Values:
    """The values have no nulls."""
    own = values.kind
    kind = wanted.kind
    if own.row and own.row == kind.row and kind.family:
        return _from_rows(values, wanted)
    if own.row or kind.row:
        raise UnfitError(0, f"{own} does not fit a column of {kind}")
    if kind.is_text:
        return Values(STRING, _as_strings(values))
    if own.family == kind.family and own.is_temporal:
        return _from_times(values, wanted)
    if own.family == "int" and wanted.format:
        return _from_text(printed(values), wanted, None).values
    if own.family == "int" and kind.family == "timedelta" and not wanted.is_open:
        return Values(kind, as_kind(values, Kind("int64")).data)
    if own.family == "bool" and kind.is_number:
        return Values(kind, values.data.astype(kind.type))
    if own.is_number and kind.family == "bool":
        is_bit = (values.data == 0) | (values.data == 1)
        if is_bit.all():
            return Values(kind, values.data == 1)
        raise _unfit_value(values, int(is_bit.argmin()), kind)
    if own == FLOAT64 and kind.family == "float":
        return narrowed(values, kind)
    if not common_kind(own, kind):
        raise _unfit_value(values, 0, kind)
    return as_kind(values, kind)


def _unfit_value(values: Values, row: int, kind: Kind) -> UnfitError:
    value = values.data.view(values.kind.dtype)[row]
    return UnfitError(row, f"{value}, of the type {values.kind}, does not fit a column of {kind}")


def _from_rows(values: Values, wanted: ValueType) -> Values:
    items = Values(Kind(values.kind.type), values.data.reshape(-1))
    try:
        converted = _from_typed(items, wanted._replace(kind=Kind(wanted.kind.type)))
    except UnfitError as error:
        raise UnfitError(error.row // values.data.shape[1], error.cause) from None
    return Values(wanted.kind, converted.data.reshape(values.data.shape))


def _from_times(values: Values, wanted: ValueType) -> Values:
    own = values.kind
    kind = wanted.kind
    if kind.zone and not own.zone:
        return _from_text(printed(values), wanted._replace(format=None), None).values
    if wanted.is_open or wanted.format:
        # The type names no unit, so the values keep theirs, unless it is coarser than the type's.
        kind = common_kind(kind._replace(zone=kind.zone or own.zone), own) or kind
    if not common_kind(own, kind):
        raise _unfit_value(values, 0, kind)
    return as_kind(values, kind)


def _as_strings(values: Values) -> pa.Array:
    """A bare count would not say that it is a duration, or of what unit."""
    import pyarrow as pa

    if values.kind.family == "timedelta":
        return pa.array(values.data.view(values.kind.dtype).astype("U48"), pa.large_string())
    return printed(values)
