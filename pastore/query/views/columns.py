"""Reading a column by position in a view, which has only some of its rows."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Literal

import numpy as np

from pastore.columns.values import Values, concatenated
from pastore.native.types import BoolArray, Int64Array
from pastore.properties.read import StoredColumn
from pastore.query.contents import Contents
from pastore.query.edge_values import bounded_rows
from pastore.query.rows import RowNumbers, as_array, read_array, read_values
from pastore.query.scan import SCAN_STEP

_NO_ROWS = np.empty(0, np.int64)


class ViewColumn:
    """A column's rows in the order of a view's edges or vertices. The caller explains faults."""

    def __init__(self, contents: Contents, owner: Literal["edge", "vertex"], column: StoredColumn) -> None:
        self._contents = contents
        self._owner = owner
        self._column = column

    def _batches(self) -> Iterator[RowNumbers]:
        if self._owner == "edge":
            return self._contents.edge_ids()
        count = self._contents.num_vertices
        starts = range(0, count, SCAN_STEP)
        return (self._contents.vertex_rows(start, min(start + SCAN_STEP, count)) for start in starts)

    def _picked(self, pick: Callable[[range], slice | BoolArray], stop: int) -> Iterator[Int64Array]:
        """The rows that `pick` chooses for each batch's positions, until the position `stop` is passed."""
        passed = 0
        for rows in self._batches():
            yield np.array(as_array(rows)[pick(range(passed, passed + len(rows)))])
            passed += len(rows)
            if passed >= stop:
                return

    def _joined(self, batches: Iterable[RowNumbers]) -> np.ndarray:
        arrays = [read_array(self._column, rows) for rows in batches if len(rows)]
        if len(arrays) <= 1:
            return arrays[0] if arrays else self._column.take_array(_NO_ROWS)
        if not np.ma.isMaskedArray(arrays[0]):
            return np.concatenate(arrays)
        data = np.concatenate([np.ma.getdata(array) for array in arrays])
        return np.ma.MaskedArray(data, np.concatenate([np.ma.getmaskarray(array) for array in arrays]))

    def read_all(self) -> np.ndarray:
        return self._joined(self._batches())

    def read_range(self, positions: range) -> np.ndarray:
        """The values at positions of any step. Those of edges may run past the end, if they ascend."""
        if not positions:
            return self._column.take_array(_NO_ROWS)
        if self._owner == "vertex":
            vertices = np.arange(positions.start, positions.stop, positions.step)
            return self._column.take_array(self._contents.stored_vertices(vertices))
        ascending = positions if positions.step > 0 else positions[::-1]

        def pick(batch: range) -> slice:
            ahead = ascending.start - batch.start
            first = ahead if ahead >= 0 else ahead % ascending.step
            return slice(first, ascending.stop - batch.start, ascending.step)

        values = self._joined(self._picked(pick, ascending[-1] + 1))
        return values if positions.step > 0 else values[::-1].copy()

    def read_masked(self, mask: BoolArray) -> np.ndarray:
        """The values that a mask of the right length picks."""
        return self._joined(self._picked(lambda batch: mask[batch.start : batch.stop], len(mask)))

    def pieces(self) -> Iterator[Values]:
        """All the values, in pieces that are bounded in bytes."""
        for rows in self._batches():
            for piece in bounded_rows([self._column], rows):
                yield read_values(self._column, rows[piece])

    def values(self) -> Values:
        return concatenated(list(self.pieces()) or [self._column.take(_NO_ROWS)])

    def count_nulls(self) -> int:
        """Only the marks of the nulls are read."""
        marks = self._column.present
        if marks is None:
            return 0
        nulls = 0
        for rows in self._batches():
            is_present = np.empty(len(rows), np.bool_)
            marks.take(as_array(rows), is_present)
            nulls += len(rows) - int(np.count_nonzero(is_present))
        return nulls
