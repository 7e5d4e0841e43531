"""Which of a column's values pass a comparison with a value that a user gives.

The comparison is exact, whatever the two types. The exception is NumPy's: a Python float is first rounded
to the type of a column of floats, so that a float32 that was written as 0.1 equals 0.1.
"""

from __future__ import annotations

import math
import reprlib
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import numpy as np

from pastore.columns.containers import is_arrow_array, is_arrow_scalar, is_null, library_of
from pastore.columns.kind import Kind
from pastore.properties.layout import ColumnLayout
from pastore.query.conditions.formulas import Operator, ValueTest
from pastore.query.conditions.intervals import Intervals, complement, next_value, of_points
from pastore.query.conditions.moments import ticks_of
from pastore.query.conditions.terms import Bound, Interval

_Number: TypeAlias = int | float | Fraction | Decimal
_SHOWN_VALUES = 5
_shown = reprlib.Repr()
_shown.maxstring = _shown.maxother = 120


class _Bracket(NamedTuple):
    """The nearest values of a column's type on each side of a value, or None. Both are it, if it is one."""

    below: Bound | None
    above: Bound | None

    @property
    def is_exact(self) -> bool:
        return self.below is not None and self.below == self.above


def comparison(column: ColumnLayout, operator: Operator, value: object) -> ValueTest:
    """Raises TypeError or ValueError if the column's values cannot be compared with this one."""
    _require_single_values(column)
    intervals = _passing(column.kind, operator, _bracket(column, value))
    text = f"{column.name} {operator} {_shown.repr(value)}"
    return ValueTest(column.name, column.kind, text, intervals, keeps_nans=operator == "!=")


def membership(column: ColumnLayout, values: object) -> ValueTest:
    """The test that a value equals one of several."""
    _require_single_values(column)
    listed = _listed(values)
    shown = [_shown.repr(value) for value in listed[:_SHOWN_VALUES]]
    if len(listed) > _SHOWN_VALUES:
        shown.append(f"and {len(listed) - _SHOWN_VALUES:,} more")
    text = f"{column.name}.isin([{', '.join(shown)}])"
    return ValueTest(column.name, column.kind, text, of_points(column.kind, _points(column, listed)))


def null_test(column: ColumnLayout) -> ValueTest:
    return ValueTest(column.name, column.kind, f"{column.name}.is_null()", (), of_null=True)


def _require_single_values(column: ColumnLayout) -> None:
    if column.kind.row:
        raise TypeError(f"the property {column.name!r} holds rows ({column.kind}), so it has only `is_null`")


def _passing(kind: Kind, operator: Operator, bracket: _Bracket) -> Intervals:
    below, above = bracket
    if operator in ("==", "!="):
        equal = (Interval(below, above),) if bracket.is_exact else ()
        return equal if operator == "==" else complement(kind, equal)
    if below is None and above is None:
        return ()
    if operator in (">=", "<"):
        at_least = () if above is None else (Interval(above, None),)
        return at_least if operator == ">=" else complement(kind, at_least)
    at_most = () if below is None else (Interval(None, below),)
    return at_most if operator == "<=" else complement(kind, at_most)


def _listed(values: object) -> list[object] | np.ndarray:
    """The items of any container, in a list or in a flat array without nulls."""
    if library_of(values) == "torch" and hasattr(values, "numpy"):
        values = values.numpy(force=True)
    elif library_of(values) == "pandas" and isinstance(getattr(values, "dtype", None), np.dtype):
        values = np.asarray(values)
    elif hasattr(values, "to_arrow") and hasattr(values, "null_count"):
        values = values.to_arrow()
    if is_arrow_array(values):
        is_plain = not values.null_count and not getattr(values.type, "tz", None)
        values = values.to_numpy(zero_copy_only=False) if is_plain else values.to_pylist()
    if isinstance(values, np.ndarray):
        return list(values.ravel()) if np.ma.is_masked(values) else np.asarray(values).ravel()
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        raise TypeError(f"`isin` takes several values, such as a list, and not {_shown.repr(values)}")
    return list(values)


def _points(column: ColumnLayout, values: list[object] | np.ndarray) -> list[Bound]:
    """Those of some values that the column's type has, in its own terms."""
    kind = column.kind
    if isinstance(values, np.ndarray):
        if _casts_at_once(values, kind):
            return _cast_points(values, kind, is_rounded=False)
        if values.dtype.kind in "biuUT":
            values = values.tolist()
    types = set(map(type, values))
    if kind.family == "float" and types == {float}:
        return _cast_points(np.array(values), kind, is_rounded=True)
    if kind.family == "int" and types == {int}:
        least, greatest = kind.limits
        return [value for value in values if isinstance(value, int) and least <= value <= greatest]
    brackets = (_bracket(column, value) for value in values)
    return [below for below, above in brackets if below is not None and below == above]


def _casts_at_once(values: np.ndarray, kind: Kind) -> bool:
    """Whether they are floats for floats, or times that need no finer unit, which could overflow."""
    if values.dtype.kind != np.dtype(kind.dtype).kind or kind.zone:
        return False
    if kind.is_temporal:
        return np.can_cast(kind.dtype, values.dtype, "safe") and not np.isnat(values).any()
    return kind.family == "float"


def _cast_points(values: np.ndarray, kind: Kind, is_rounded: bool) -> list[Bound]:
    with np.errstate(over="ignore", under="ignore"):
        cast = values.astype(kind.dtype)
    is_kept = cast == values
    if is_rounded:
        is_kept |= np.isfinite(cast)
    return list(cast[is_kept].view(kind.stored).tolist())


def _bracket(column: ColumnLayout, value: object) -> _Bracket:
    kind = column.kind
    if library_of(value) == "torch" and hasattr(value, "numpy"):
        value = value.numpy(force=True)
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value[()]
    elif is_arrow_scalar(value):
        value = value.as_py()
    try:
        if _is_null(value):
            raise TypeError("nothing compares with a null, so use `is_null()`")
        if kind.is_text:
            return _among_strings(value)
        if kind.is_temporal:
            return _among_integers(kind, ticks_of(kind, value))
        if kind.family == "float":
            return _among_floats(kind, _number(value), type(value) in (float, Decimal))
        return _among_integers(kind, _number(value))
    except (TypeError, ValueError) as error:
        refusal = TypeError if isinstance(error, TypeError) else ValueError
        subject = f"the property {column.name!r} ({kind})"
        raise refusal(f"{subject} cannot be compared with {_shown.repr(value)}: {error}") from None


def _is_null(value: object) -> bool:
    if isinstance(value, np.datetime64 | np.timedelta64):
        return bool(np.isnat(value))
    return is_null(value)


def _number(value: object) -> _Number:
    """A Python number of the same value. Those compare exactly with each other."""
    if isinstance(value, np.floating):
        is_long = value.itemsize > 8 and np.isfinite(value)
        return Fraction(*value.as_integer_ratio()) if is_long else float(value)
    if isinstance(value, int | np.integer | np.bool_) and not isinstance(value, np.timedelta64):
        return int(value)
    if isinstance(value, Decimal) and value.is_nan():
        return math.nan
    if isinstance(value, float | Fraction | Decimal):
        return value
    raise TypeError("it is not a number" + _hint_for(value))


def _hint_for(value: object) -> str:
    is_several = isinstance(value, list | tuple | set | frozenset | range)
    return "; `isin` takes several values" if is_several else ""


def _among_strings(value: object) -> _Bracket:
    """Python orders strings by code point, which is the order of their UTF-8 too."""
    if not isinstance(value, str):
        raise TypeError("it is not a string" + _hint_for(value))
    # Encoding refuses half of a surrogate pair, and decoding gives a plain `str` for any subclass.
    text = value.encode().decode()
    return _Bracket(text, text)


def _among_integers(kind: Kind, number: _Number) -> _Bracket:
    least, greatest = kind.limits
    if number != number:
        return _Bracket(None, None)
    if number < least:
        return _Bracket(None, least)
    if number > greatest:
        return _Bracket(greatest, None)
    return _Bracket(math.floor(number), math.ceil(number))


def _among_floats(kind: Kind, number: _Number, is_rounded: bool) -> _Bracket:
    if number != number:
        return _Bracket(None, None)
    try:
        with np.errstate(over="ignore", under="ignore"):
            nearest = float(np.dtype(kind.type).type(float(number)))
    except OverflowError:
        nearest = math.inf if number > 0 else -math.inf
    if nearest == number or (is_rounded and math.isfinite(nearest)):
        return _Bracket(nearest, nearest)
    if nearest < number:
        return _Bracket(nearest, next_value(kind, nearest, 1))
    return _Bracket(next_value(kind, nearest, -1), nearest)
