"""The values inside other libraries' columns, taken out with no loss. Labels and properties both start here.

`numpy.asarray` will not do: it makes floats of integers that stand beside a null, and drops a mask.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias, TypeGuard, cast

import numpy as np

from pastore.columns.extensions import polars_to_arrow
from pastore.columns.tensors import is_sparse, tensor_values

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl
    import pyarrow as pa
    import torch

Unwrapped: TypeAlias = "np.ndarray | pa.Array | Sequence[object]"
"""A NumPy array, which may be masked; one Arrow array, neither chunked nor encoded; or Python's objects."""


def library_of(value: object) -> str:
    """The package that defines a value's type. Asking this imports nothing."""
    return type(value).__module__.partition(".")[0]


def is_arrow_array(value: object) -> TypeGuard[pa.Array]:
    """Whether it is an Arrow array, which may be chunked."""
    return hasattr(value, "null_count") and library_of(value) == "pyarrow"


def is_arrow_scalar(value: object) -> TypeGuard[pa.Scalar]:
    """Whether it is one value of an Arrow array."""
    return library_of(value) == "pyarrow" and hasattr(value, "as_py")


def is_null(value: object) -> bool:
    """Whether it is the mark that Python, NumPy or pandas has for a missing value. NaN is a number."""
    return value is None or value is np.ma.masked or type(value).__name__ in ("NAType", "NaTType")


def unwrap(column: object, keep_type: bool = False) -> Unwrapped:
    """The values of any library's column. They may share its memory.

    A label is judged by its value alone, but a property takes its type from its column. So `keep_type` also
    keeps a time zone, the type of an empty Arrow array, and rows that are null or sparse.
    """
    library = library_of(column)
    if library == "pyarrow" and hasattr(column, "null_count"):
        return _from_arrow(column, keep_type)
    if library == "polars" and hasattr(column, "dtype"):
        return _from_polars(column, keep_type)
    if library == "pandas" and getattr(column, "ndim", None) == 1:
        return _from_pandas(column, keep_type)
    if library in ("torch", "torch_geometric") and hasattr(column, "numpy"):
        return _from_torch(column, keep_type)
    if library == "scipy" and keep_type and hasattr(column, "toarray"):
        return column.toarray()
    if hasattr(column, "__array__"):
        return np.asanyarray(column)
    return cast("Sequence[object]", column)


def plain(value: object) -> object:
    """A NumPy or Arrow scalar as Python's own, for a message. Any other value stays as it is."""
    if is_arrow_scalar(value):
        try:
            return value.as_py()
        except (OverflowError, ValueError):
            return f"a {value.type}"  # Python's times end with the year 9999.
    return value.item() if isinstance(value, np.generic) else value


def value_at(values: Unwrapped, position: int) -> object:
    """One of flat `values`, for a message."""
    if isinstance(values, np.ndarray):
        return values[position : position + 1].tolist()[0]
    return plain(values[position])


def type_name(values: Unwrapped) -> str:
    """What NumPy or Arrow calls the type of the values. Python's own are "object"."""
    return str(getattr(values, "dtype", getattr(values, "type", "object")))


def wide_integer_type() -> pa.DataType:
    """Arrow has no integers beyond 64 bits, so they are held as its widest decimals."""
    import pyarrow as pa

    return pa.decimal256(76, 0)


def _from_torch(tensor: torch.Tensor, keep_type: bool) -> np.ndarray:
    if hasattr(tensor, "as_tensor"):
        tensor = tensor.as_tensor()  # PyTorch Geometric wraps its indices.
    # Widening a label would hide that its float had been rounded.
    if keep_type or (is_sparse(tensor) and not tensor.is_floating_point()):
        return tensor_values(tensor)
    return tensor.numpy(force=True)


def _from_arrow(column: pa.Array | pa.ChunkedArray, keep_type: bool = False) -> Unwrapped:
    import pyarrow as pa

    if not len(column):
        if not keep_type:
            return np.empty(0, np.int64)
        return pa.nulls(0, column.type)
    if isinstance(column, pa.ChunkedArray):
        # Joining encoded chunks would join their whole dictionaries.
        chunks = [_from_arrow(chunk) for chunk in column.chunks if len(chunk)]
        return chunks[0] if len(chunks) == 1 else pa.concat_arrays(chunks)
    if pa.types.is_dictionary(column.type):
        entry_type = str(column.type.value_type)
        if entry_type.endswith("_view"):  # Arrow cannot take from views.
            entries = column.dictionary.cast("large_" + entry_type.removesuffix("_view"))
            return entries.take(column.indices)
        return column.dictionary_decode()
    if pa.types.is_run_end_encoded(column.type):
        import pyarrow.compute as pc

        return pc.run_end_decode(column)
    return column


def _from_polars(series: pl.Series, keep_type: bool) -> Unwrapped:
    import polars as pl

    # Arrow would refuse the wide integers, and take objects' addresses for their values.
    if str(series.dtype) in ("Int128", "UInt128"):
        narrow = series.cast(pl.Int64, strict=False)
        if narrow.null_count() > series.null_count():
            return _from_arrow(series.cast(pl.String).to_arrow().cast(wide_integer_type()))
        series = narrow
    if series.dtype == pl.Object:
        return series.to_list()
    if series.dtype == pl.Array and not keep_type:
        return series.to_numpy()
    return _from_arrow(polars_to_arrow(series), keep_type)


def _from_pandas(column: pd.Series, keep_type: bool) -> Unwrapped:
    """The column may also be an index or an extension array."""
    if keep_type and getattr(column.dtype, "tz", None):
        import pyarrow as pa

        return _from_arrow(pa.array(column), keep_type)
    if keep_type and column.dtype == object:
        # Here NaN marks what is missing, and a piece that has nothing else must not pass for floats.
        return np.where(column.isna(), np.array(None), column.to_numpy())
    if isinstance(column.dtype, np.dtype):
        return column.to_numpy()
    array = getattr(column, "array", column)
    # Python's own strings may hold surrogates, which Arrow refuses without saying where.
    if hasattr(array, "__arrow_array__") and getattr(array.dtype, "storage", None) != "python":
        return _from_arrow(array.__arrow_array__(), keep_type)
    missing = np.asarray(array.isna())
    if not missing.any():
        return np.asarray(array)
    present = np.asarray(array[~missing])
    values = np.zeros(len(array), present.dtype)
    values[~missing] = present
    return np.ma.MaskedArray(values, missing)
