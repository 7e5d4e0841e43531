"""From other libraries' columns to `Values`, and from one kind to another. Nothing is rounded or dropped."""

from __future__ import annotations

import datetime
import decimal
import math
import uuid
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from pastore._notices import shown
from pastore.columns.kind import MAX_ROW_ITEMS, Kind
from pastore.labels.containers import library_of, plain, unwrap
from pastore.properties.values import PIECE_BYTES, Values, shape_of

_OBJECT_ROWS = 1 << 14
_FAMILIES: list[tuple[Any, str]] = [
    (bool | np.bool_, "boolean"),
    (datetime.timedelta | np.timedelta64, "duration"),
    (int | float | np.integer | np.floating, "number"),
    (str | bytes | uuid.UUID, "string"),
    (datetime.datetime, "time"),
    (np.datetime64, "NumPy time"),
    (datetime.date, "date"),
    (datetime.time, "time of day"),
    (decimal.Decimal, "decimal"),
    (list | tuple | np.ndarray, "row"),
]


class UnfitError(Exception):
    """Its arguments are the row of a value, and why that cannot be stored."""


def _rows_at_a_time(column: Any) -> int:
    kind = getattr(column, "dtype", None)
    shape = getattr(column, "shape", ())
    if isinstance(column, Values):
        return len(column)
    if len(shape) > 1 or (isinstance(kind, np.dtype) and kind.kind not in "OT"):
        return PIECE_BYTES // max(getattr(kind, "itemsize", 8) * math.prod(shape[1:]), 8)
    first = plain(getattr(column, "iloc", column)[0])
    items = len(first) if hasattr(first, "__len__") and getattr(first, "shape", None) != () else 1
    return min(_OBJECT_ROWS, PIECE_BYTES // (items * (1 if isinstance(first, str | bytes) else 8) + 1))


def cut(column: Any) -> Iterator[tuple[int, Any]]:
    """A column of any library in pieces whose copies are small, each with its first row."""
    count = column.shape[0] if hasattr(column, "shape") else len(column)
    step = max(_rows_at_a_time(column), 1) if count else 1
    for start in range(0, count, step):
        yield start, getattr(column, "iloc", column)[start : start + step]


def to_values(column: Any) -> Values | None:
    """None if the column has only nulls, and no type. The result may share the column's memory."""
    if isinstance(column, Values):
        return column
    library = library_of(column)
    if library == "torch":
        column = column.detach().cpu()
    elif library == "scipy":
        column = column.toarray()
    elif library == "pandas" and getattr(getattr(column, "dtype", None), "tz", None):
        import pyarrow as pa

        column = pa.array(column)
    elif library == "pandas" and column.ndim == 1 and column.dtype == object:
        # Here NaN marks what is missing, and a piece that has nothing else must not pass for floats.
        column = np.where(column.isna(), None, column.to_numpy())
    elif library == "polars" and str(getattr(column, "dtype", "")).startswith("Array"):
        column = column.to_arrow()
    try:
        column = column if library == "pyarrow" and not len(column) else unwrap(column)
    except TypeError as error:
        raise UnfitError(0, f"its values cannot be read: {error}") from None
    if isinstance(column, np.ndarray):
        return _from_numpy(column)
    return _from_arrow(column) if hasattr(column, "null_count") else _from_objects(column)


def _with_nulls(kind: Kind, data: np.ndarray, missing: np.ndarray | None) -> Values:
    data = np.ascontiguousarray(data).view(kind.stored)
    if missing is None or not missing.any():
        return Values(kind, data)
    data = data.copy()
    data[missing] = 0
    return Values(kind, data, ~missing)


def _checked(kind: Kind, described: object) -> Kind:
    if not kind.family or (kind.row is not None and kind.family not in ("bool", "int", "float")):
        raise UnfitError(
            0, f"{described} cannot be stored; give booleans, numbers, strings, times, or rows of numbers"
        )
    if kind.type in ("timedelta64[Y]", "timedelta64[M]"):
        raise UnfitError(0, "years and months have no one length; give durations in days or less")
    if kind.row is not None and not 0 < kind.row <= MAX_ROW_ITEMS:
        raise UnfitError(0, f"a row has {kind.row:,} items, and must have from 1 to {MAX_ROW_ITEMS:,}")
    return kind


def _whole_rows(missing: np.ndarray) -> np.ndarray:
    """Which rows of a 2-D mask are null."""
    if (partly := missing.any(axis=1) != missing.all(axis=1)).any():
        raise UnfitError(
            int(partly.argmax()), "only a part of the row is null; use NaN, or leave out the row"
        )
    return missing[:, 0]


def _from_numpy(array: np.ndarray) -> Values | None:
    if array.ndim not in (1, 2):
        raise UnfitError(0, f"a column has one or two dimensions, not the shape {array.shape}")
    if array.dtype.kind in "OUST":
        return _from_objects(array.tolist()) if len(array) else _from_objects([""])[:0]  # type: ignore[index]
    missing = np.ma.getmaskarray(array) if isinstance(array, np.ma.MaskedArray) else None
    data = np.asarray(array, array.dtype.newbyteorder("="))
    row = data.shape[1] if data.ndim == 2 else None
    kind = _checked(Kind(data.dtype.name, row), f"{'rows of ' * bool(row)}{data.dtype}")
    if data.dtype.kind in "mM":
        missing = np.isnat(data) if missing is None else missing | np.isnat(data)
    elif data.dtype.kind == "b":
        data = data.view(np.uint8) != 0
    return _with_nulls(kind, data, _whole_rows(missing) if row and missing is not None else missing)


def _from_arrow(array: Any) -> Values | None:
    import pyarrow as pa

    kind = array.type
    types = pa.types
    if isinstance(array, pa.ChunkedArray):
        return _from_arrow(array.combine_chunks())
    if types.is_null(kind):
        return None
    if types.is_dictionary(kind):
        return _from_arrow(array.dictionary_decode())
    if isinstance(array, pa.ExtensionArray):
        if kind.extension_name == "pandas.period":
            raise UnfitError(0, "periods cannot be stored; give times, as `to_timestamp` makes them")
        is_uuid = kind.extension_name == "arrow.uuid"
        return _from_objects(array.to_pylist()) if is_uuid else _from_arrow(array.storage)
    missing = array.is_null().to_numpy(zero_copy_only=False) if array.null_count else None
    if types.is_decimal(kind):
        return _from_decimals(array.to_pylist(), whole=kind.scale <= 0)
    if hasattr(kind, "value_type"):
        return _from_lists(array, missing)
    if not kind.num_fields and ("string" in str(kind) or "binary" in str(kind)):
        try:
            strings = array.cast(pa.large_string())
        except pa.ArrowInvalid:
            raise UnfitError(0, "some of its bytes, here or later, are not UTF-8 text") from None
        if missing is None:
            return Values(Kind("string"), strings)
        return Values(Kind("string"), strings.fill_null(""), ~missing)
    if types.is_boolean(kind):
        return _with_nulls(Kind("bool"), array.fill_null(False).to_numpy(zero_copy_only=False), missing)
    if types.is_integer(kind) or types.is_floating(kind):
        own = Kind(np.dtype(kind.to_pandas_dtype()).name)
    elif types.is_date(kind):
        own = Kind("datetime64[D]")
        array = array.cast(pa.date32())
    elif types.is_timestamp(kind):
        own = Kind(f"datetime64[{kind.unit}]", zone=kind.tz)
    elif types.is_duration(kind) or types.is_time(kind):
        own = Kind(f"{'time' if types.is_time(kind) else 'timedelta'}64[{kind.unit}]")
    else:
        own = _checked(Kind(""), kind)
    stored = f"int{array.type.bit_width}" if "[" in own.type else own.stored
    data = np.frombuffer(array.buffers()[1] or b"", stored, array.offset + len(array))[array.offset :]
    return _with_nulls(own, data.astype(own.stored, copy=False), missing)


def _from_lists(array: Any, missing: np.ndarray | None) -> Values | None:
    import pyarrow.compute as pc

    present = np.ones(len(array), np.bool_) if missing is None else ~missing
    lengths = pc.list_value_length(array).fill_null(0).to_numpy()
    if not present.any() and not hasattr(array.type, "list_size"):
        return None
    width = array.type.list_size if hasattr(array.type, "list_size") else int(lengths[present][0])
    if (ragged := present & (lengths != width)).any():
        row = int(ragged.argmax())
        raise UnfitError(row, f"a row has {lengths[row]} items, and an earlier one has {width}")
    items = _from_arrow(array.flatten())
    kind = _checked(
        Kind(items.kind.type if items is not None and not items.kind.row else "", width), array.type
    )
    assert items is not None
    if items.nulls:
        row = int(np.flatnonzero(present)[items.presence().argmin() // width])
        raise UnfitError(row, "a part of the row is null; use NaN, or leave out the row")
    return Values(kind, items.data.reshape(shape_of(kind, len(items) // width))).spread(present)


def _from_decimals(items: Sequence[Any], whole: bool) -> Values | None:
    """A decimal becomes a float only if that prints as the same number."""
    numbers = [None if item is None else int(item) if whole else float(item) for item in items]
    for row, (item, number) in enumerate(zip(items, numbers)):
        if item is not None and item.is_finite() and decimal.Decimal(repr(number)) != item:
            raise UnfitError(row, f"no float64 holds the decimal {item}; round it, or give it as a string")
    return _from_objects(numbers)


def _from_numpy_times(scalar: Any, items: Sequence[Any]) -> Values | None:
    """An array takes the finest of their units, and NumPy lets those overflow that it cannot reach."""
    times = [scalar(item.to_numpy() if library_of(item) == "pandas" else item) for item in items]
    array = np.array(times)
    if array.dtype == object:
        raise UnfitError(0, "its times, here or later, have no unit in common")
    for row, time in enumerate(times) if len({time.dtype for time in times}) > 1 else ():
        if not np.isnat(time) and array[row].astype(time.dtype) != time:
            raise UnfitError(row, f"{time} does not fit a column of {array.dtype} exactly")
    return _from_numpy(array)


def _unmasked(row: Any) -> Any:
    """Arrow ignores the mask of a row."""
    if not isinstance(row, np.ma.MaskedArray) or not np.ma.is_masked(row):
        return row
    return None if row.mask.all() else row.tolist()


def _family(item: Any) -> str:
    family = next((name for kinds, name in _FAMILIES if isinstance(item, kinds)), "")
    if family == "time of day" and item.tzinfo:
        return ""  # Without a date, its zone has no one offset.
    return "time with a zone" if family == "time" and item.tzinfo else family


def _is_null(item: Any) -> bool:
    return item is None or item is np.ma.masked or type(item).__name__ in ("NAType", "NaTType")


def _from_objects(items: Sequence[Any]) -> Values | None:
    import pyarrow as pa

    kinds = set(map(type, items)) - {type(None)}
    if not kinds <= {int, float} and kinds != {str}:
        # Among other things than numbers, pandas writes NaN for what is missing.
        others = any(not issubclass(kind, int | float | np.number) or kind is bool for kind in kinds)
        items = [None if _is_null(x) or (others and type(x) is float and x != x) else x for x in items]
    if not (present := [row for row, item in enumerate(items) if item is not None]):
        return None
    first = items[present[0]]
    family = _family(items[present[0]])
    for row in present if len(kinds) > 1 or family.startswith("time") else present[:1]:
        if not _family(items[row]):
            _checked(Kind(""), f"{shown(items[row])}, a {type(items[row]).__name__},")
        if _family(items[row]) != family:
            raise UnfitError(row, f"{shown(items[row])} is not a {family}, as {shown(first)} is")
    if family == "decimal":
        exponents = (items[row].as_tuple().exponent for row in present)
        return _from_decimals(items, whole=all(exponent == 0 for exponent in exponents))
    if family == "NumPy time" or np.timedelta64 in kinds:
        return _from_numpy_times(np.datetime64 if family == "NumPy time" else np.timedelta64, items)
    if family == "row" and np.ma.MaskedArray in kinds:
        items = [_unmasked(item) for item in items]
    kind = None
    if family == "string" and kinds != {str}:
        items = [str(item) if isinstance(item, uuid.UUID) else item for item in items]
    elif family == "number" and kinds == {int} and max(items[row] for row in present) >> 63 > 0:
        kind = pa.uint64()
    elif any(getattr(items[row], "nanosecond", getattr(items[row], "nanoseconds", 0)) for row in present):
        kind = pa.duration("ns") if family == "duration" else pa.timestamp("ns", first.tzinfo)
    failures = (pa.ArrowException, OverflowError, UnicodeError)
    try:
        return _from_arrow(pa.array(items, kind))
    except failures as error:
        row = first_failure(len(items), lambda count: pa.array(items[:count], kind), failures)
        cause = f"{shown(items[row])} does not fit one column with the values before it ({error})"
        raise UnfitError(row, cause) from None


def first_failure(count: int, attempt: Any, failures: Any) -> int:
    """The row that spoils `attempt(rows)`, which fails for all `count` rows, by bisection."""
    low, high = 0, count
    while high - low > 1:
        try:
            attempt(middle := (low + high) // 2)
            low = middle
        except failures:
            high = middle
    return low


def common_kind(first: Kind, second: Kind) -> Kind | None:
    """The kind to try for the values of both."""
    families = {first.family, second.family}
    if first == second or first.row != second.row or bool(first.zone) != bool(second.zone):
        return first if first == second else None
    if families <= {"int", "float"}:
        name = np.result_type(first.type, second.type).name
        return first._replace(type="uint64" if families == {"int"} and name == "float64" else name)
    if len(families) == 1 and "[" in first.type:
        try:
            name = np.result_type(first.dtype, second.dtype).name
        except TypeError:
            return None
        return first._replace(type=name.replace("timedelta", "time") if first.family == "time" else name)
    return None


def as_kind(values: Values, kind: Kind) -> Values:
    """The same values exactly."""
    if values.kind == kind:
        return values
    if not common_kind(values.kind, kind):
        raise UnfitError(int(values.presence().argmax()), f"{values.kind} does not fit a column of {kind}")
    data = values.data.view(values.kind.dtype)
    with np.errstate(invalid="ignore", over="ignore"):
        converted = data.astype(kind.dtype)
        back = converted.astype(data.dtype)
    fits = (back == data) | ((back != back) & (data != data))
    if data.dtype.kind in "iuf":
        # A cast that is out of range may wrap or saturate, and come back by chance.
        for numbers, other in ((data, converted), (converted, data)):
            if other.dtype.kind in "iu":
                limits = np.iinfo(other.dtype)
                wide = numbers.astype(float) if numbers.dtype.kind == "f" else numbers
                fits &= (wide >= limits.min) & (wide < limits.max + 1)
    if not fits.all():
        row = int(fits.reshape(len(fits), -1).all(axis=1).argmin())
        raise UnfitError(row, f"{data[row]} does not fit a column of {kind} exactly")
    return Values(kind, converted.view(kind.stored), values.present)
