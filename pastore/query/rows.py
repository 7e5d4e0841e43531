"""Reading some rows of a column. A whole store's rows come as ranges, and a view's may have gaps."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from pastore.native.types import Int64Array

if TYPE_CHECKING:
    from pastore.columns.values import Values
    from pastore.properties.read import StoredColumn

RowNumbers: TypeAlias = range | Int64Array
"""Valid edge ids, or a store's indices of vertices. A range has the step 1, and an array is contiguous."""


def as_array(rows: RowNumbers) -> Int64Array:
    return np.arange(rows.start, rows.stop) if isinstance(rows, range) else rows


def distinct(rows: Int64Array) -> Int64Array:
    """Each once, ascending, in a new array. `numpy.unique` hashes, which is several times slower."""
    ascending = np.sort(rows)
    is_first = np.ones(len(ascending), np.bool_)
    is_first[1:] = ascending[1:] != ascending[:-1]
    return ascending[is_first]


def read_values(column: StoredColumn, rows: RowNumbers) -> Values:
    return column.read(rows.start, rows.stop) if isinstance(rows, range) else column.take(rows)


def read_array(column: StoredColumn, rows: RowNumbers) -> np.ndarray:
    """As `read_values`, in the form that users get."""
    return column.read_array(rows.start, rows.stop) if isinstance(rows, range) else column.take_array(rows)
