"""From any library's column to `Values`. Nothing is rounded or dropped."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence, Sized
from typing import TYPE_CHECKING, Protocol, cast

import numpy as np

from pastore.columns.arrays import fixed_width, null_mask, number_dtype
from pastore.columns.containers import is_arrow_array, plain, unwrap
from pastore.columns.kind import MAX_ROW_ITEMS, NUMBER_FAMILIES, STRING, Kind
from pastore.columns.objects import exact_numbers, typed_array, unstorable
from pastore.columns.places import UnfitError
from pastore.columns.values import PIECE_BYTES, Values, nulls_of, shape_of

if TYPE_CHECKING:
    import pyarrow as pa

_OBJECT_ROWS = 1 << 14
"""The most rows in a piece whose size in bytes is only a guess."""


class _Indexed(Protocol):
    def __getitem__(self, rows: int | slice, /) -> object: ...


def count_rows(column: object) -> int:
    """The length of any library's column. A sparse matrix has only a shape."""
    return column.shape[0] if hasattr(column, "shape") else len(cast(Sized, column))


def cut(column: object) -> Iterator[tuple[int, object]]:
    """Any library's column in pieces whose copies are small, each with the number of its first row."""
    count = count_rows(column)
    if not count:
        return
    step = max(_rows_at_a_time(column), 1)
    for start in range(0, count, step):
        yield start, _by_position(column)[start : start + step]


def _by_position(column: object) -> _Indexed:
    """Pandas would index by its own labels."""
    return cast(_Indexed, getattr(column, "iloc", column))


def _rows_at_a_time(column: object) -> int:
    if isinstance(column, Values):
        return len(column)
    dtype = getattr(column, "dtype", None)
    shape = getattr(column, "shape", ())
    has_fixed_rows = len(shape) > 1 or (isinstance(dtype, np.dtype) and dtype.kind not in "OT")
    if has_fixed_rows:
        row_bytes = getattr(dtype, "itemsize", 8) * math.prod(shape[1:])
        return PIECE_BYTES // max(row_bytes, 8)
    first = plain(_by_position(column)[0])
    is_sequence = hasattr(first, "__len__") and getattr(first, "shape", None) != ()
    items = len(cast(Sized, first)) if is_sequence else 1
    item_bytes = 1 if isinstance(first, str | bytes) else 8
    return min(_OBJECT_ROWS, PIECE_BYTES // (items * item_bytes + 1))


def to_values(column: object) -> Values | None:
    """None if the column has only nulls, and no type. The result may share the column's memory."""
    if isinstance(column, Values):
        return column
    try:
        values = unwrap(column, keep_type=True)
    except TypeError as error:
        raise UnfitError(0, f"its values cannot be read: {error}") from None
    if isinstance(values, np.ndarray):
        return _from_numpy(values)
    return _from_arrow(values) if is_arrow_array(values) else _from_objects(values)


def _with_nulls(kind: Kind, data: np.ndarray, missing: np.ndarray | None) -> Values:
    data = np.ascontiguousarray(data).view(kind.stored)
    if missing is None or not missing.any():
        return Values(kind, data)
    data = data.copy()
    data[missing] = 0
    return Values(kind, data, ~missing)


def _check_storable(kind: Kind, described: object) -> None:
    if not kind.family or (kind.row is not None and kind.family not in NUMBER_FAMILIES):
        raise unstorable(described)
    if kind.type in ("timedelta64[Y]", "timedelta64[M]"):
        raise UnfitError(0, "years and months have no one length; give durations in days or less")
    if kind.row is not None and not 0 < kind.row <= MAX_ROW_ITEMS:
        raise UnfitError(0, f"a row has {kind.row:,} items, and must have from 1 to {MAX_ROW_ITEMS:,}")


def _from_objects(items: Sequence[object]) -> Values | None:
    array = typed_array(items)
    if array is None:
        return None
    return _from_numpy(array) if isinstance(array, np.ndarray) else _from_arrow(array)


def _from_numpy(array: np.ndarray) -> Values | None:
    if array.ndim not in (1, 2):
        raise UnfitError(0, f"a column has one or two dimensions, not the shape {array.shape}")
    if array.dtype.kind in "OUST":
        return _from_objects(array.tolist()) if len(array) else Values(STRING, nulls_of(STRING, 0).data)
    missing = np.ma.getmaskarray(array) if isinstance(array, np.ma.MaskedArray) else None
    data = np.asarray(array, array.dtype.newbyteorder("="))
    kind = Kind(data.dtype.name, row=data.shape[1] if data.ndim == 2 else None)
    _check_storable(kind, f"rows of {data.dtype}" if kind.row else data.dtype)
    if data.dtype.kind in "mM":
        missing = np.isnat(data) if missing is None else missing | np.isnat(data)
    elif data.dtype.kind == "b":
        # NumPy takes any byte but 0 for True, and a store holds only 1.
        data = data.view(np.uint8) != 0
    if kind.row and missing is not None:
        missing = _null_rows(missing)
    return _with_nulls(kind, data, missing)


def _null_rows(missing: np.ndarray) -> np.ndarray:
    """Which rows of a 2-D mask are null."""
    partly = missing.any(axis=1) != missing.all(axis=1)
    if partly.any():
        row = int(partly.argmax())
        raise UnfitError(row, "only a part of the row is null; use NaN, or leave out the row")
    return missing[:, 0]


def _from_arrow(array: pa.Array) -> Values | None:
    import pyarrow as pa

    source = array.type
    if pa.types.is_null(source):
        return None
    if pa.types.is_dictionary(source):
        return _from_arrow(array.dictionary_decode())
    if isinstance(array, pa.ExtensionArray):
        return _from_extension(array)
    if pa.types.is_decimal(source):
        return _from_objects(exact_numbers(array.to_pylist(), are_whole=source.scale <= 0))
    missing = null_mask(array)
    if hasattr(source, "value_type"):
        return _from_lists(array, missing)
    if not source.num_fields and ("string" in str(source) or "binary" in str(source)):
        return _from_strings(array, missing)
    if pa.types.is_boolean(source):
        return _with_nulls(Kind("bool"), array.fill_null(False).to_numpy(zero_copy_only=False), missing)
    if (dtype := number_dtype(source)) is not None:
        return _with_nulls(Kind(dtype.name), fixed_width(array, dtype), missing)
    kind = _temporal_kind(source)
    if pa.types.is_date(source):
        array = array.cast(pa.date32())
    ticks = fixed_width(array, f"int{array.type.bit_width}")
    return _with_nulls(kind, ticks.astype(np.int64, copy=False), missing)


def _temporal_kind(source: pa.DataType) -> Kind:
    """No other type that is left can be stored."""
    import pyarrow as pa

    if pa.types.is_date(source):
        return Kind("datetime64[D]")
    if pa.types.is_timestamp(source):
        return Kind(f"datetime64[{source.unit}]", zone=source.tz)
    if pa.types.is_duration(source):
        return Kind(f"timedelta64[{source.unit}]")
    if pa.types.is_time(source):
        return Kind(f"time64[{source.unit}]")
    raise unstorable(source)


def _from_extension(array: pa.ExtensionArray) -> Values | None:
    name = array.type.extension_name
    if name == "pandas.period":
        raise UnfitError(0, "periods cannot be stored; give times, as `to_timestamp` makes them")
    if name == "arrow.uuid":
        return _from_objects(array.to_pylist())
    return _from_arrow(array.storage)


def _from_strings(array: pa.Array, missing: np.ndarray | None) -> Values:
    import pyarrow as pa

    try:
        strings = array.cast(pa.large_string())
    except pa.ArrowInvalid:
        raise UnfitError(0, "some of its bytes, here or later, are not UTF-8 text") from None
    if missing is None:
        return Values(STRING, strings)
    return Values(STRING, strings.fill_null(""), ~missing)


def _from_lists(array: pa.Array, missing: np.ndarray | None) -> Values | None:
    import pyarrow.compute as pc

    present = np.ones(len(array), np.bool_) if missing is None else ~missing
    lengths = pc.list_value_length(array).fill_null(0).to_numpy()
    if hasattr(array.type, "list_size"):
        width = array.type.list_size
    elif present.any():
        width = int(lengths[present][0])
    else:
        return None
    ragged = present & (lengths != width)
    if ragged.any():
        row = int(ragged.argmax())
        raise UnfitError(row, f"a row has {lengths[row]} items, and an earlier one has {width}")
    items = _from_arrow(array.flatten())
    if items is None or items.kind.row:
        raise unstorable(array.type)
    kind = Kind(items.kind.type, row=width)
    _check_storable(kind, array.type)
    if items.nulls:
        row = int(np.flatnonzero(present)[items.presence().argmin() // width])
        raise UnfitError(row, "a part of the row is null; use NaN, or leave out the row")
    rows = items.data.reshape(shape_of(kind, len(items) // width))
    return Values(kind, rows).spread(present)
