"""Between NumPy's arrays and Arrow's, by their buffers. Arrow's own conversions would import pandas."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeAlias

import numpy as np

if TYPE_CHECKING:
    import pyarrow as pa

Array: TypeAlias = "np.ndarray | pa.Array"
"""The data of a column: a NumPy array, or for strings an Arrow `large_string` array with no nulls."""


def text_array(offsets: np.ndarray, content: np.ndarray | bytes) -> pa.Array:
    """The strings that lie between int64 `offsets` in UTF-8 `content`. Neither is copied or checked."""
    import pyarrow as pa

    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(content)]
    return pa.Array.from_buffers(pa.large_string(), len(offsets) - 1, buffers)


def text_offsets(strings: pa.Array) -> np.ndarray:
    """A view of where each string starts in its buffer, and where the last ends."""
    return np.frombuffer(strings.buffers()[1], np.int64, len(strings) + 1, 8 * strings.offset)


def buffers_of(strings: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """Copies of the strings' offsets, counted from zero, and of their bytes."""
    _, offset_buffer, text_buffer = strings.buffers()
    offsets = np.frombuffer(offset_buffer, np.int64, len(strings) + 1, 8 * strings.offset)
    text = np.frombuffer(text_buffer or b"", np.uint8)
    return offsets - offsets[0], text[offsets[0] : offsets[-1]].copy()


def arrow_numbers(numbers: np.ndarray) -> pa.Array:
    """The numbers as an Arrow array, which shares their memory if they are contiguous."""
    import pyarrow as pa

    buffers = [None, pa.py_buffer(np.ascontiguousarray(numbers))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(numbers.dtype), len(numbers), buffers)


def with_nulls(arrow_type: pa.DataType, items: np.ndarray, missing: np.ndarray | None) -> pa.Array:
    """An Arrow array of a type of fixed width, whose rows have the bytes of the contiguous `items`."""
    import pyarrow as pa

    validity = None if missing is None else pa.py_buffer(np.packbits(~missing, bitorder="little"))
    return pa.Array.from_buffers(arrow_type, len(items), [validity, pa.py_buffer(items)])


def number_dtype(arrow_type: pa.DataType) -> np.dtype | None:
    """NumPy's type for Arrow's integers or floats, and None for any other type."""
    import pyarrow as pa

    if pa.types.is_floating(arrow_type):
        return np.dtype(f"f{arrow_type.byte_width}")
    if pa.types.is_signed_integer(arrow_type):
        return np.dtype(f"i{arrow_type.byte_width}")
    if pa.types.is_unsigned_integer(arrow_type):
        return np.dtype(f"u{arrow_type.byte_width}")
    return None


def fixed_width(array: pa.Array, dtype: np.dtype | str) -> np.ndarray:
    """A view of an Arrow array whose items have the size of `dtype`. A null's item is arbitrary."""
    items = np.frombuffer(array.buffers()[1] or b"", dtype, array.offset + len(array))
    return items[array.offset :]


def null_mask(array: pa.Array) -> np.ndarray | None:
    """Which rows of an Arrow array are null, or None if none is."""
    if not array.null_count:
        return None
    nulls = array.is_null()
    bits = np.unpackbits(np.frombuffer(nulls.buffers()[1], np.uint8), bitorder="little")
    return bits[nulls.offset : nulls.offset + len(nulls)].view(np.bool_)


def take(array: Array, positions: np.ndarray) -> Array:
    """The items of a flat array at some positions."""
    if isinstance(array, np.ndarray):
        return array.take(positions)
    return array.take(arrow_numbers(positions))
