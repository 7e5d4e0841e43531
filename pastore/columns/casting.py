"""From one kind to another. Nothing is rounded or dropped."""

from __future__ import annotations

import numpy as np

from pastore.columns.kind import Kind
from pastore.columns.places import UnfitError
from pastore.columns.values import Values


def common_kind(first: Kind, second: Kind) -> Kind | None:
    """The kind to try for the values of both, if there is one. Only `as_kind` shows whether they all fit."""
    if first == second:
        return first
    if first.row != second.row or bool(first.zone) != bool(second.zone):
        return None
    families = {first.family, second.family}
    if families <= {"int", "float"}:
        name = np.result_type(first.type, second.type).name
        if families == {"int"} and name == "float64":  # NumPy would round uint64 beside a signed type.
            name = "uint64"
        return first._replace(type=name)
    if len(families) > 1 or not first.is_temporal:
        return None
    try:
        name = np.result_type(first.dtype, second.dtype).name
    except TypeError:
        return None
    if first.family == "time":
        name = name.replace("timedelta", "time")
    return first._replace(type=name)


def as_kind(values: Values, kind: Kind) -> Values:
    """Exactly the same values, or an `UnfitError` for the first that `kind` cannot hold."""
    if values.kind == kind:
        return values
    if not common_kind(values.kind, kind):
        raise UnfitError(int(values.presence().argmax()), f"{values.kind} does not fit a column of {kind}")
    data = values.data.view(values.kind.dtype)
    with np.errstate(invalid="ignore", over="ignore"):
        converted = data.astype(kind.dtype)
        back = converted.astype(data.dtype)
    both_nan = (back != back) & (data != data)
    fits = (back == data) | both_nan
    if data.dtype.kind in "iuf":
        # A cast that is out of range may wrap or saturate, and come back by chance.
        if converted.dtype.kind in "iu":
            fits &= _in_range(data, converted.dtype)
        if data.dtype.kind in "iu":
            fits &= _in_range(converted, data.dtype)
    if not fits.all():
        row = int(fits.reshape(len(fits), -1).all(axis=1).argmin())
        raise UnfitError(row, f"{data[row]} does not fit a column of {kind} exactly")
    return Values(kind, converted.view(kind.stored), values.present)


def _in_range(numbers: np.ndarray, integer_type: np.dtype) -> np.ndarray:
    limits = np.iinfo(integer_type)
    if numbers.dtype.kind == "f":
        numbers = numbers.astype(np.float64)
    # A float holds the power of two after the greatest integer exactly, but may round the greatest.
    return (numbers >= limits.min) & (numbers < limits.max + 1)
