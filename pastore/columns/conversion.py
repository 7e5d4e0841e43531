"""From any library's column to `Values`. Nothing is rounded or dropped."""

from __future__ import annotations

import contextlib
import math
import sys
from collections.abc import Iterable, Iterator, Sequence, Sized
from typing import TYPE_CHECKING, Protocol, cast

import numpy as np

from pastore.columns.arrays import fixed_width, null_mask, number_dtype
from pastore.columns.containers import is_arrow_array, unwrap
from pastore.columns.extensions import check_storage
from pastore.columns.kind import MAX_ROW_ITEMS, NUMBER_FAMILIES, STRING, Kind
from pastore.columns.objects import exact_numbers, typed_array, unstorable
from pastore.columns.places import UnfitError
from pastore.columns.sizes import decoded_sizes, object_sizes
from pastore.columns.tensors import is_sparse, sparse_rows
from pastore.columns.values import PIECE_BYTES, Values, nulls_of, shape_of, text_cuts

if TYPE_CHECKING:
    import pyarrow as pa

_OBJECT_ROWS = 1 << 14
"""The most rows in a piece whose rows have no one size."""
_MICROSECONDS_A_DAY = 86_400_000_000


class _Indexed(Protocol):
    def __getitem__(self, rows: slice, /) -> object: ...


def count_rows(column: object) -> int:
    """The length of any library's column. A sparse matrix has only a shape."""
    return column.shape[0] if hasattr(column, "shape") else len(cast(Sized, column))


def sliceable(column: object) -> _Indexed:
    """The column in a form that is sliced by position. Pandas would go by its own labels."""
    if is_sparse(column):
        return sparse_rows(column)
    if getattr(column, "is_mkldnn", False) is True and hasattr(column, "to_dense"):
        return column.to_dense()
    return cast(_Indexed, getattr(column, "iloc", column))


def cut(column: object) -> Iterator[tuple[int, object]]:
    """Any library's column in pieces whose copies are small, each with the number of its first row."""
    if getattr(column, "is_nested", False) is True:
        yield 0, column  # Such a tensor cannot be sliced, and is refused when it is converted.
        return
    count = count_rows(column)
    if not count:
        return
    if isinstance(column, Values):
        yield 0, column
        return
    rows = sliceable(column)
    row_bytes = _fixed_row_bytes(column)
    step = max(PIECE_BYTES // max(row_bytes, 8), 1) if row_bytes else _OBJECT_ROWS
    for start in range(0, count, step):
        piece = rows[start : start + step]
        sizes = None if row_bytes else _row_sizes(piece)
        if sizes is None or sizes.sum() <= PIECE_BYTES:
            yield start, piece
            continue
        for run in text_cuts(sizes):
            yield start + run.start, sliceable(piece)[run]


def _fixed_row_bytes(column: object) -> int:
    """The size of each row of an array of numbers or times, or 0 for any other column."""
    dtype = getattr(column, "dtype", None)
    shape = getattr(column, "shape", ())
    if len(shape) > 1 or (isinstance(dtype, np.dtype) and dtype.kind not in "OT"):
        # The narrowest floats are widened to 4 bytes.
        return max(getattr(dtype, "itemsize", 8), 4) * max(math.prod(shape[1:]), 1)
    return 0


def _row_sizes(piece: object) -> np.ndarray | None:
    dtype = getattr(piece, "dtype", None)
    holds_objects = isinstance(dtype, np.dtype) or getattr(dtype, "storage", None) == "python"
    if holds_objects or isinstance(piece, list | tuple):
        return object_sizes(cast("Iterable[object]", piece))
    return decoded_sizes(piece)


def to_values(column: object) -> Values | None:
    """None if the column has only nulls, and no type. The result may share the column's memory."""
    if isinstance(column, Values):
        return column
    try:
        values = unwrap(column, keep_type=True)
    except (TypeError, ValueError, RuntimeError) as error:
        raise UnfitError(0, f"its values cannot be read: {error}") from None
    if isinstance(values, np.ndarray):
        return _from_numpy(values)
    return _from_arrow(values) if is_arrow_array(values) else _from_objects(values)


def kind_of_empty(column: object) -> Kind | None:
    """The kind of a column with no rows, if it has a type that can be stored."""
    try:
        values = to_values(column)
    except UnfitError:
        return None
    return None if values is None else values.kind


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
    if array.dtype.name.startswith(("bfloat16", "float8_")):
        array = array.astype(np.float32)  # JAX and TensorFlow add these to NumPy.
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
        return _from_decimals(array)
    missing = null_mask(array)
    if pa.types.is_interval(source):
        return _from_intervals(array, missing)
    if pa.types.is_run_end_encoded(source):
        return to_values(array) if len(array) else _from_arrow(array.values)
    if pa.types.is_map(source):
        raise unstorable(source)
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
        try:
            array = array.cast(pa.date32())
        except pa.ArrowInvalid as error:
            raise UnfitError(0, f"a date, here or later, is no whole day ({error})") from None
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


def _from_decimals(array: pa.Array) -> Values | None:
    import pyarrow as pa

    are_whole = array.type.scale <= 0
    if are_whole:
        with contextlib.suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
            return _from_arrow(array.cast(pa.int64()))
    elif array.type.precision <= sys.float_info.dig or array.null_count == len(array):
        # So few digits always survive. Arrow rounds text rightly, but not decimals.
        return _from_arrow(array.cast(pa.string()).cast(pa.float64()))
    return _from_objects(exact_numbers(array.to_pylist(), are_whole))


def _from_intervals(array: pa.Array, missing: np.ndarray | None) -> Values:
    """Intervals as durations, in microseconds if that is exact. A day has 24 hours."""
    fields = fixed_width(array, np.dtype([("months", "i4"), ("days", "i4"), ("nanoseconds", "i8")])).copy()
    if missing is not None:
        fields[missing] = 0
    if fields["months"].any():
        row = int((fields["months"] != 0).argmax())
        raise UnfitError(row, "the interval has months, which have no one length; give it in days or less")
    needs_nanoseconds = bool((fields["nanoseconds"] % 1000).any())
    rest = fields["nanoseconds"] if needs_nanoseconds else fields["nanoseconds"] // 1000
    ticks_a_day = _MICROSECONDS_A_DAY * (1000 if needs_nanoseconds else 1)
    too_long = np.abs(fields["days"] * float(ticks_a_day) + rest) >= 2.0**63 - 2.0**12
    kind = Kind("timedelta64[ns]" if needs_nanoseconds else "timedelta64[us]")
    if too_long.any():
        raise UnfitError(int(too_long.argmax()), f"the interval is too long for {kind}")
    return _with_nulls(kind, fields["days"].astype(np.int64) * ticks_a_day + rest, missing)


def _from_extension(array: pa.ExtensionArray) -> Values | None:
    import pyarrow as pa

    check_storage(array.type)
    name = array.type.extension_name
    storage = array.storage
    if name == "arrow.bool8":
        return _with_nulls(Kind("bool"), fixed_width(storage, "int8") != 0, null_mask(storage))
    if name == "arrow.uuid":
        return _from_objects(array.to_pylist()) or _from_arrow(pa.nulls(len(array), pa.string()))
    try:
        return _from_arrow(storage)
    except UnfitError as error:
        raise UnfitError(error.row, f"{error.cause} (its type is {name})") from None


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
    import pyarrow as pa
    import pyarrow.compute as pc

    present = np.ones(len(array), np.bool_) if missing is None else ~missing
    is_fixed = hasattr(array.type, "list_size")
    if not present.any() and not is_fixed:
        return None
    # No padding mends the type of the items, so that is judged before the lengths.
    no_items = _from_arrow(pa.nulls(0, array.type.value_type))
    if no_items is not None and not no_items.kind.is_number:
        raise unstorable(array.type)
    lengths = pc.list_value_length(array).fill_null(0).to_numpy()
    width = array.type.list_size if is_fixed else int(lengths[present][0])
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
