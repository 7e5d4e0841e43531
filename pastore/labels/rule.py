"""The one rule that says which label a value stands for, in a build and in a query alike.

An integer of any width, a whole decimal, and a whole float that no other integer rounds to, stand for that
integer. A string, and bytes of UTF-8, stand for that text, and a UUID for its usual text. Among text labels
an integer stands for its decimal text. Any other value gets a `Refusal`, and the caller says what follows.
"""

from __future__ import annotations

import contextlib
import decimal
import enum
import numbers
import uuid
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pastore.labels.arrays import text_array
from pastore.labels.containers import Values, library_of, wide_integer_type

INT64 = range(-(1 << 63), 1 << 63)
_MOST_DIGITS = 4300
"""Python refuses to print a longer integer."""
_TOO_LONG = 10**_MOST_DIGITS
_UUID_DIGITS = np.delete(np.arange(36), [8, 13, 18, 23])
"""Where a UUID's text has digits rather than hyphens."""


class Refusal(enum.Enum):
    """Why a value stands for no label."""

    MISSING = 1
    FRACTION = 2
    ROUNDED = 3
    """A float so large that several integers round to it."""
    BOOLEAN = 4
    OTHER_TYPE = 5


class Column(NamedTuple):
    """What some values stand for."""

    labels: Any
    """A NumPy array of integers or strings; an Arrow array of large strings, large binaries or wide integers;
    or a sequence of `int` and `str`. It may share the caller's memory. A refused value's entry is arbitrary.
    """
    refusals: np.ndarray | None = None
    """The number of each value's `Refusal`, or 0. None if no value is refused."""


def read_one(value: Any) -> int | str | Refusal:
    if isinstance(value, str):
        return value
    if isinstance(value, bool | np.bool_):
        return Refusal.BOOLEAN
    if isinstance(value, int | np.integer | numbers.Integral):
        return int(value) if abs(int(value)) < _TOO_LONG else Refusal.OTHER_TYPE
    if isinstance(value, float | np.floating):
        if not value.is_integer():
            return Refusal.FRACTION if value == value else Refusal.MISSING
        return int(value) if abs(int(value)) < _exact_below(type(value)) else Refusal.ROUNDED
    if isinstance(value, bytes):
        return value.decode(errors="surrogateescape")
    if isinstance(value, uuid.UUID):
        return str(value)
    if isinstance(value, decimal.Decimal):
        if value.is_nan():
            return Refusal.MISSING
        if not value.is_finite() or value != value.to_integral_value():
            return Refusal.FRACTION
        return int(value) if value.adjusted() < _MOST_DIGITS else Refusal.OTHER_TYPE
    return _read_wrapped(value)


def _read_wrapped(value: Any) -> int | str | Refusal:
    """A null, or another library's scalar."""
    if value is None or value is np.ma.masked or type(value).__name__ in ("NAType", "NaTType"):
        return Refusal.MISSING
    if library_of(value) == "pyarrow" and hasattr(value, "as_py"):
        import pyarrow as pa

        if not value.is_valid:
            return Refusal.MISSING
        if pa.types.is_dictionary(value.type):
            return read_one(value.value)
        if pa.types.is_floating(value.type):
            return read_one(np.dtype(f"f{value.type.byte_width}").type(value.as_py()))
        return read_one(uuid.UUID(bytes=value.as_py()) if value.type == pa.binary(16) else value.as_py())
    if isinstance(value, np.generic) or getattr(value, "shape", None) != ():
        return Refusal.OTHER_TYPE
    return read_one(value[()] if isinstance(value, np.ndarray) else value.item())


def _exact_below(kind: type) -> float:
    """From here on, neighbouring integers round to one float."""
    return 2.0 ** min(np.finfo(kind if issubclass(kind, np.floating) else float).nmant + 1, 63)


def read_all(values: Values) -> Column:
    """`read_one` for each of flat `values`, with no Python loop over a typed column."""
    if isinstance(values, np.ndarray):
        return _read_numpy(values)
    return _read_arrow(values) if library_of(values) == "pyarrow" else _read_objects(values)


def _refuse_all(count: int, refusal: Refusal) -> Column:
    return Column(np.zeros(count, np.int64), np.full(count, refusal.value, np.uint8))


def _with_missing(column: Column, missing: np.ndarray) -> Column:
    others = 0 if column.refusals is None else column.refusals
    return Column(column.labels, np.where(missing, np.uint8(Refusal.MISSING.value), others))


def _read_numpy(values: np.ndarray) -> Column:
    if type(values) is not np.ndarray:
        column = _read_numpy(np.asarray(values))
        return _with_missing(column, np.ma.getmaskarray(values)) if np.ma.is_masked(values) else column
    kind = values.dtype.kind
    if not len(values):
        return Column(np.empty(0, np.int64))
    if kind in "iuU":
        return Column(values)
    if kind == "f":
        return _read_floats(values)
    if kind in "OST":
        return _read_objects(values.tolist())
    return _refuse_all(len(values), Refusal.BOOLEAN if kind == "b" else Refusal.OTHER_TYPE)


def _read_floats(values: np.ndarray) -> Column:
    whole = values == np.floor(values)
    exact = whole & (np.abs(values) < _exact_below(values.dtype.type))
    if exact.all():
        return Column(values.astype(np.int64))
    refusals = np.select(
        [exact, np.isnan(values), whole & np.isfinite(values)],
        [0, Refusal.MISSING.value, Refusal.ROUNDED.value],
        Refusal.FRACTION.value,
    )
    return Column(np.where(exact, values, 0).astype(np.int64), refusals)


def _read_objects(values: Sequence[Any]) -> Column:
    kinds = set(map(type, values))
    if kinds == {str}:
        return Column(values)
    if all(issubclass(kind, int | np.integer) and kind is not bool for kind in kinds):
        with contextlib.suppress(OverflowError):
            return Column(np.fromiter(values if kinds == {int} else map(int, values), np.int64, len(values)))
    labels = list(map(read_one, values))
    refusals = None
    if Refusal in set(map(type, labels)):
        refusals = np.array([label.value if type(label) is Refusal else 0 for label in labels], np.uint8)
        labels = [0 if type(label) is Refusal else label for label in labels]
    if all(type(label) is int and label in INT64 for label in labels):
        return Column(np.array(labels, np.int64), refusals)
    return Column(labels, refusals)


def _read_arrow(values: Any) -> Column:
    column = _read_arrow_ignoring_nulls(values)
    if not values.null_count:
        return column
    nulls = values.is_null()
    bits = np.unpackbits(np.frombuffer(nulls.buffers()[1], np.uint8), bitorder="little")
    return _with_missing(column, bits[nulls.offset :][: len(nulls)].view(bool))


def _fixed_width(values: Any, dtype: str) -> np.ndarray:
    """An Arrow array's own buffer. `to_numpy` would import pandas."""
    return np.frombuffer(values.buffers()[1], dtype, values.offset + len(values))[values.offset :]


def _read_arrow_ignoring_nulls(values: Any) -> Column:
    import pyarrow as pa

    kind = values.type
    if pa.types.is_integer(kind) or pa.types.is_floating(kind):
        letter = "f" if pa.types.is_floating(kind) else "i" if pa.types.is_signed_integer(kind) else "u"
        return _read_numpy(_fixed_width(values, f"{letter}{kind.byte_width}"))
    if (name := str(kind).removeprefix("large_").removesuffix("_view")) in ("string", "binary"):
        return Column(values.cast(f"large_{name}"))
    # Older releases of pyarrow read Parquet's UUIDs as plain 16-byte values.
    if kind == pa.binary(16) or getattr(kind, "extension_name", None) == "arrow.uuid":
        return Column(_uuid_text(_fixed_width(values, "V16")))
    if pa.types.is_decimal(kind):
        for whole in pa.int64(), wide_integer_type():
            try:
                integers = values.cast(whole)
            except pa.ArrowInvalid:
                continue
            return Column(_fixed_width(integers, "i8") if whole == pa.int64() else integers)
        return _read_objects(values.to_pylist())
    return _refuse_all(len(values), Refusal.BOOLEAN if pa.types.is_boolean(kind) else Refusal.OTHER_TYPE)


def _uuid_text(uuids: np.ndarray) -> Any:
    text = np.full((len(uuids), 36), ord("-"), np.uint8)
    text[:, _UUID_DIGITS] = np.frombuffer(uuids.tobytes().hex().encode(), np.uint8).reshape(-1, 32)
    return text_array(np.arange(0, text.size + 1, 36), text.reshape(-1))
