"""Columns of labels: int64 arrays, or Arrow strings."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeAlias, TypeGuard

import numpy as np

from pastore.columns.arrays import Array, arrow_numbers

if TYPE_CHECKING:
    import pyarrow as pa

Labels: TypeAlias = Array
"""The data of a column of int64 or of strings. A label is never null, so the array alone says it all.

A stream may mix the two. If any batch holds strings, every integer stands for its decimal text.
"""


def is_text(labels: Labels) -> TypeGuard[pa.Array]:
    """Whether the labels are strings."""
    return not isinstance(labels, np.ndarray)


def as_text(labels: Labels) -> pa.Array:
    """The labels as strings."""
    return labels if is_text(labels) else arrow_numbers(labels).cast("large_string")


def on_side(labels: Labels, side: str) -> pa.Array:
    """`side:label` for each label."""
    import pyarrow.compute as pc

    return pc.binary_replace_slice(as_text(labels), 0, 0, f"{side}:")
