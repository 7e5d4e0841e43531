"""The one rule that says which label a value stands for, in a build and in a query alike.

An integer of any width, a whole decimal, and a whole float that no other integer rounds to, stand for that
integer. A string, and bytes of UTF-8, stand for that text, and a UUID for its usual text. Among text labels
an integer stands for its decimal text. Any other value gets a `Refusal`, and the caller says what follows.
"""

from __future__ import annotations

import contextlib
import enum
import numbers
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, cast

import numpy as np

from pastore.columns.arrays import fixed_width, null_mask, number_dtype, text_array
from pastore.columns.containers import Unwrapped, is_arrow_scalar, is_null, library_of, wide_integer_type

if TYPE_CHECKING:
    import pyarrow as pa

RawLabels: TypeAlias = "np.ndarray | pa.Array | Sequence[int | str]"
"""Labels in the form that was the least work to get, which may share the caller's memory.

That is a NumPy array of integers or strings; an Arrow array of large strings, large binaries or wide
integers; or a sequence of `int` and `str`.
"""

INT64_RANGE = range(-(1 << 63), 1 << 63)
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


class Meanings(NamedTuple):
    """What some values stand for."""

    labels: RawLabels
    """The entry of a refused value is arbitrary."""
    refusals: np.ndarray | None = None
    """The number of each value's `Refusal`, or 0. None if no value is refused."""


def read_one(value: object) -> int | str | Refusal:
    """The label that a value stands for, or why there is none."""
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
    return _read_rare(value)


def _read_rare(value: object) -> int | str | Refusal:
    """Importing these modules would slow every first query."""
    import decimal
    import uuid

    if isinstance(value, uuid.UUID):
        return str(value)
    if isinstance(value, decimal.Decimal):
        if value.is_nan():
            return Refusal.MISSING
        if not value.is_finite() or value != value.to_integral_value():
            return Refusal.FRACTION
        return int(value) if value.adjusted() < _MOST_DIGITS else Refusal.OTHER_TYPE
    return _read_wrapped(value)


def _read_wrapped(value: object) -> int | str | Refusal:
    """The value is a null, another library's scalar, or no label."""
    if is_null(value):
        return Refusal.MISSING
    if is_arrow_scalar(value):
        return _read_arrow_scalar(value)
    if isinstance(value, np.generic) or getattr(value, "shape", None) != ():
        return Refusal.OTHER_TYPE
    if isinstance(value, np.ndarray):
        # Unlike `item`, this keeps the width of a float.
        return read_one(value[()])
    return read_one(value.item()) if hasattr(value, "item") else Refusal.OTHER_TYPE


def _read_arrow_scalar(value: pa.Scalar) -> int | str | Refusal:
    import uuid

    import pyarrow as pa

    if not value.is_valid:
        return Refusal.MISSING
    if pa.types.is_dictionary(value.type):
        return read_one(value.value)
    if pa.types.is_floating(value.type):
        # Python's float would hide that a narrower one was rounded.
        narrow = np.dtype(f"f{value.type.byte_width}").type
        return read_one(narrow(value.as_py()))
    if value.type == pa.binary(16):
        return read_one(uuid.UUID(bytes=value.as_py()))
    return read_one(value.as_py())


def _exact_below(float_type: type) -> float:
    """The magnitude from which neighbouring integers round to one float of this type."""
    precision = np.finfo(float_type if issubclass(float_type, np.floating) else float).nmant + 1
    return 2.0 ** min(precision, 63)


def read_all(values: Unwrapped) -> Meanings:
    """`read_one` for each of flat `values`, with no Python loop over a typed column."""
    if isinstance(values, np.ndarray):
        return _read_numpy(values)
    return _read_arrow(values) if library_of(values) == "pyarrow" else _read_objects(values)


def _refuse_all(count: int, refusal: Refusal) -> Meanings:
    return Meanings(np.zeros(count, np.int64), np.full(count, refusal.value, np.uint8))


def _with_missing(meanings: Meanings, missing: np.ndarray) -> Meanings:
    others = 0 if meanings.refusals is None else meanings.refusals
    return Meanings(meanings.labels, np.where(missing, np.uint8(Refusal.MISSING.value), others))


def _read_numpy(values: np.ndarray) -> Meanings:
    if type(values) is not np.ndarray:
        meanings = _read_numpy(np.asarray(values))
        return _with_missing(meanings, np.ma.getmaskarray(values)) if np.ma.is_masked(values) else meanings
    kind = values.dtype.kind
    if not len(values):
        return Meanings(np.empty(0, np.int64))
    if kind in "iuU":
        return Meanings(values)
    if kind == "f":
        return _read_floats(values)
    if kind in "OST":
        return _read_objects(values.tolist())
    return _refuse_all(len(values), Refusal.BOOLEAN if kind == "b" else Refusal.OTHER_TYPE)


def _read_floats(values: np.ndarray) -> Meanings:
    whole = values == np.floor(values)
    exact = whole & (np.abs(values) < _exact_below(values.dtype.type))
    if exact.all():
        return Meanings(values.astype(np.int64))
    refusals = np.select(
        [exact, np.isnan(values), whole & np.isfinite(values)],
        [0, Refusal.MISSING.value, Refusal.ROUNDED.value],
        Refusal.FRACTION.value,
    )
    return Meanings(np.where(exact, values, 0).astype(np.int64), refusals)


def _read_objects(values: Sequence[object]) -> Meanings:
    classes = set(map(type, values))
    if classes == {str}:
        return Meanings(cast("Sequence[str]", values))
    if all(issubclass(each, int | np.integer) and each is not bool for each in classes):
        integers = cast("Sequence[int]", values)
        with contextlib.suppress(OverflowError):
            # NumPy would wrap its own uint64, but refuses a Python integer that is too large.
            own = integers if classes == {int} else map(int, integers)
            return Meanings(np.fromiter(own, np.int64, len(values)))
    verdicts = list(map(read_one, values))
    labels = cast("list[int | str]", verdicts)
    refusals = None
    if Refusal in set(map(type, verdicts)):
        refusals = np.array([each.value if isinstance(each, Refusal) else 0 for each in verdicts], np.uint8)
        labels = [0 if isinstance(each, Refusal) else each for each in verdicts]
    if all(type(label) is int and label in INT64_RANGE for label in labels):
        return Meanings(np.array(labels, np.int64), refusals)
    return Meanings(labels, refusals)


def _read_arrow(values: pa.Array) -> Meanings:
    meanings = _read_arrow_ignoring_nulls(values)
    missing = null_mask(values)
    return meanings if missing is None else _with_missing(meanings, missing)


def _read_arrow_ignoring_nulls(values: pa.Array) -> Meanings:
    import pyarrow as pa

    source = values.type
    dtype = number_dtype(source)
    if dtype is not None:
        return _read_numpy(fixed_width(values, dtype))
    name = str(source).removeprefix("large_").removesuffix("_view")
    if name in ("string", "binary"):
        return Meanings(values.cast(f"large_{name}"))
    # Older releases of pyarrow read Parquet's UUIDs as plain 16-byte values.
    if source == pa.binary(16) or getattr(source, "extension_name", None) == "arrow.uuid":
        return Meanings(_uuid_text(fixed_width(values, "V16")))
    if pa.types.is_decimal(source):
        return _read_decimals(values)
    return _refuse_all(len(values), Refusal.BOOLEAN if pa.types.is_boolean(source) else Refusal.OTHER_TYPE)


def _read_decimals(values: pa.Array) -> Meanings:
    """Arrow refuses a cast that would lose a fraction or overflow."""
    import pyarrow as pa

    with contextlib.suppress(pa.ArrowInvalid):
        return Meanings(fixed_width(values.cast(pa.int64()), "int64"))
    with contextlib.suppress(pa.ArrowInvalid):
        return Meanings(values.cast(wide_integer_type()))
    return _read_objects(values.to_pylist())


def _uuid_text(uuids: np.ndarray) -> pa.Array:
    digits = np.frombuffer(uuids.tobytes().hex().encode(), np.uint8)
    text = np.full((len(uuids), 36), ord("-"), np.uint8)
    text[:, _UUID_DIGITS] = digits.reshape(-1, 32)
    return text_array(np.arange(0, text.size + 1, 36), text.reshape(-1))
