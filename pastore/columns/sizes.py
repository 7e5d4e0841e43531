"""What rows will take once they are decoded. A dictionary, a run or a view may repeat one long string."""

from __future__ import annotations

import operator
from collections.abc import Iterable
from typing import TYPE_CHECKING, cast

import numpy as np

from pastore.columns.arrays import fixed_width, null_mask, number_dtype
from pastore.columns.containers import is_arrow_array, library_of

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl
    import pyarrow as pa

_ITEM_BYTES = 8
"""What an item of a list is taken for."""


def decoded_sizes(column: object) -> np.ndarray | None:
    """About the bytes of each row of another library's column, or None if its rows are small or unknown."""
    if is_arrow_array(column):
        return _of_arrow(column)
    library = library_of(column)
    if library == "polars":
        return _of_polars(column)
    if library == "pandas":
        return _of_pandas(column)
    return None


def object_sizes(items: Iterable[object]) -> np.ndarray | None:
    """The same for Python's objects, which may all be one long string."""
    classes = set(map(type, items))
    if not any(hasattr(each, "__len__") for each in classes):
        return None
    lengths = np.fromiter(map(operator.length_hint, items), np.int64)
    return lengths if classes & {str, bytes} else lengths * _ITEM_BYTES


def _of_polars(series: pl.Series) -> np.ndarray | None:
    import polars as pl

    if series.dtype in (pl.String, pl.Categorical, pl.Enum):
        lengths = series.cast(pl.String).str.len_bytes()
    elif series.dtype == pl.Binary:
        lengths = series.bin.size()
    elif series.dtype == pl.List:
        lengths = series.list.len().cast(pl.Int64) * _ITEM_BYTES
    elif series.dtype == pl.Array:
        return np.full(len(series), series.dtype.size * _ITEM_BYTES)
    else:
        return None
    return lengths.fill_null(0).to_numpy().astype(np.int64)


def _of_pandas(column: pd.Series) -> np.ndarray | None:
    array = getattr(column, "array", column)
    if hasattr(array, "categories"):
        return object_sizes(np.asarray(array)) if array.categories.dtype.kind in "OU" else None
    is_in_arrow = getattr(array.dtype, "storage", None) == "pyarrow"
    return _of_arrow(array.__arrow_array__()) if is_in_arrow else None


def _of_arrow(array: pa.Array | pa.ChunkedArray) -> np.ndarray | None:
    import pyarrow as pa

    if not len(array):
        return None
    if isinstance(array, pa.ChunkedArray):
        parts = [_of_arrow(chunk) for chunk in array.chunks if len(chunk)]
        return (
            None if any(part is None for part in parts) else np.concatenate(cast("list[np.ndarray]", parts))
        )
    if isinstance(array, pa.ExtensionArray):
        return _of_arrow(array.storage)
    if pa.types.is_dictionary(array.type):
        indices = fixed_width(array.indices, number_dtype(array.indices.type) or "int32")
        missing = null_mask(array.indices)
        return _of_entries(array.dictionary, indices if missing is None else np.where(missing, 0, indices))
    if pa.types.is_run_end_encoded(array.type):
        ends = fixed_width(array.run_ends, number_dtype(array.run_ends.type) or "int32")
        rows = np.arange(array.offset, array.offset + len(array), dtype=ends.dtype)
        return _of_entries(array.values, np.searchsorted(ends, rows, "right"))
    return _of_entries(array, np.arange(len(array)))


def _of_entries(array: pa.Array, rows: np.ndarray) -> np.ndarray | None:
    """The sizes of some rows of an array that is not encoded. The work does not depend on its length."""
    if not len(array):
        return np.zeros(len(rows), np.int64)
    name = str(array.type).partition("<")[0].partition("[")[0]
    if name == "fixed_size_list":
        return np.full(len(rows), array.type.list_size * _ITEM_BYTES)
    if name == "fixed_size_binary":
        return np.full(len(rows), array.type.byte_width)
    if name in ("string_view", "binary_view"):
        # A view is four words, of which the first is the length. That of a null is arbitrary.
        lengths = fixed_width(array, "V16").view(np.int32)[::4]
        return np.maximum(lengths[rows], 0).astype(np.int64)
    if name.removeprefix("large_") not in ("string", "binary", "list"):
        return None
    width = np.dtype(np.int64 if name.startswith("large_") else np.int32)
    offsets = np.frombuffer(array.buffers()[1], width, len(array) + 1, width.itemsize * array.offset)
    sizes = (offsets[1:][rows] - offsets[rows]).astype(np.int64)
    return sizes * _ITEM_BYTES if name.endswith("list") else sizes
