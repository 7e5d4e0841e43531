"""Comparisons of two columns. Both are read once, a piece at a time, and leave one bit for each row."""

from __future__ import annotations

import operator

import numpy as np

from pastore.columns.kind import NUMBER_FAMILIES, Kind
from pastore.columns.values import Values
from pastore.properties.layout import ColumnLayout
from pastore.properties.read import StoredColumn
from pastore.query.conditions.formulas import Operator
from pastore.query.conditions.moments import unit_of
from pastore.query.conditions.terms import IdIn

_ROWS_AT_A_TIME = 1 << 14
_EXACT_IN_FLOATS = 2.0**53
_FUNCTIONS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


def rows_where(left: StoredColumn, comparison: Operator, right: StoredColumn, truth: bool) -> IdIn:
    """The rows in which neither column is null, and the comparison is true, or is false."""
    _require_comparable(left.layout, right.layout)
    length = left.layout.length
    words = np.zeros(length // 64 + 1, np.int64)
    for start in range(0, length, _ROWS_AT_A_TIME):
        stop = min(start + _ROWS_AT_A_TIME, length)
        first = left.read(start, stop)
        second = right.read(start, stop)
        kept = (_compared(first, comparison, second) == truth) & first.presence() & second.presence()
        bits = np.packbits(kept, bitorder="little")
        words.view(np.uint8)[start // 8 :][: len(bits)] = bits
    return IdIn(words)


def _require_comparable(left: ColumnLayout, right: ColumnLayout) -> None:
    if left.kind.row or right.kind.row or _sort_of(left.kind) != _sort_of(right.kind):
        raise TypeError(
            f"the properties {left.name!r} ({left.kind}) and {right.name!r} ({right.kind}) cannot be compared"
        )


def _sort_of(kind: Kind) -> tuple[str, bool, bool]:
    """Columns can be compared just if they agree in this."""
    family = "number" if kind.family in NUMBER_FAMILIES else kind.family
    return family, kind.zone is None, family == "timedelta" and unit_of(kind) in ("Y", "M")


def _compared(first: Values, comparison: Operator, second: Values) -> np.ndarray:
    compare = _FUNCTIONS[comparison]
    left = _plain(first)
    right = _plain(second)
    if first.kind.is_temporal:
        return np.asarray(compare(_order_of_times(left, right), 0))
    passed = np.asarray(compare(left, right))
    if {first.kind.family, second.kind.family} == {"int", "float"}:
        # NumPy has rounded the integers, which matters only where that made them equal.
        tied = (left == right) & (np.abs(left.astype(np.float64)) >= _EXACT_IN_FLOATS)
        passed[tied] = compare(left[tied].astype(object), right[tied].astype(object))
    return passed


def _plain(values: Values) -> np.ndarray:
    """The values, with one of their type in the place of each null."""
    array = np.array(np.ma.getdata(values.to_numpy()))
    array[~values.presence()] = "" if values.is_text else np.zeros((), array.dtype)
    if values.kind.family == "datetime" and unit_of(values.kind) in ("Y", "M"):
        return array.astype("datetime64[D]")
    return array


def _order_of_times(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """-1, 0 or 1 for each pair. NumPy would change both to the finer unit, which can overflow."""
    if np.result_type(left, right) != left.dtype:
        return -_order_of_times(right, left)
    fine, coarse = (np.ones((), f"timedelta64[{np.datetime_data(each.dtype)[0]}]") for each in (left, right))
    whole, rest = np.divmod(left.view(np.int64), coarse // fine)
    ticks = right.view(np.int64)
    return np.where(whole == ticks, np.sign(rest), np.where(whole < ticks, -1, 1))
