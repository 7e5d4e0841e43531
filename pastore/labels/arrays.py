"""Columns of labels: int64 arrays, or Arrow strings."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np

Labels: TypeAlias = Any
"""A one-dimensional int64 NumPy array, or a pyarrow `large_string` array with no nulls.

A stream may mix the two. If any batch holds strings, every integer stands for its decimal text.
"""


def is_text(labels: Labels) -> bool:
    return not isinstance(labels, np.ndarray)


def text_array(offsets: np.ndarray, content: Any) -> Labels:
    import pyarrow as pa

    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(content)]
    return pa.Array.from_buffers(pa.large_string(), len(offsets) - 1, buffers)


def text_offsets(labels: Labels) -> np.ndarray:
    return np.frombuffer(labels.buffers()[1], np.int64, len(labels) + 1, labels.offset * 8)


def arrow_numbers(numbers: np.ndarray) -> Any:
    """Unlike `pyarrow.array`, this does not import pandas."""
    import pyarrow as pa

    buffers = [None, pa.py_buffer(np.ascontiguousarray(numbers))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(numbers.dtype), len(numbers), buffers)


def take(labels: Labels, positions: np.ndarray) -> Labels:
    return labels.take(arrow_numbers(positions) if is_text(labels) else positions)


def as_text(labels: Labels) -> Labels:
    return labels if is_text(labels) else arrow_numbers(labels).cast("large_string")


def on_side(labels: Labels, side: str) -> Labels:
    """`side:label` for each label."""
    import pyarrow.compute as pc

    return pc.binary_replace_slice(as_text(labels), 0, 0, f"{side}:")


def buffers_of(strings: Any) -> tuple[np.ndarray, np.ndarray]:
    """Copies of an Arrow array's offsets, from zero, and of its bytes."""
    _, offsets, text = strings.buffers()
    offsets = np.frombuffer(offsets, np.int64, len(strings) + 1, 8 * strings.offset)
    return offsets - offsets[0], np.frombuffer(text or b"", np.uint8)[offsets[0] : offsets[-1]].copy()
