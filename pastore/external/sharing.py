"""Arrays that every task reads at random places."""

from __future__ import annotations

import functools

import numpy as np

from pastore._lazy import lazy
from pastore.external.context import Context, steps, steps_of
from pastore.external.scratch import FileColumn
from pastore.succinct.encoding import Column

_ALIGNED_ITEMS = 1 << 16
"""No two hosts write to one page of a file, which some shared file systems do not allow."""


class SharedArray:
    """In one process it is the array itself. Between processes it is a file, which each one maps."""

    def __init__(self, content: np.ndarray | FileColumn) -> None:
        self._content = content

    def __reduce__(self) -> tuple[type[SharedArray], tuple[np.ndarray | FileColumn]]:
        return SharedArray, (self._content,)

    def __len__(self) -> int:
        return len(self._content)

    @lazy
    def array(self) -> np.ndarray:
        return self._content if isinstance(self._content, np.ndarray) else self._content.mapped()

    def discard(self) -> None:
        if isinstance(self._content, FileColumn):
            self._content.discard()


def shared_array(values: np.ndarray, context: Context) -> SharedArray:
    if not context.scratch.is_shared:
        return SharedArray(values)
    column = context.scratch.column(values.dtype)
    for start, stop in steps(len(values)):
        column.append(values[start:stop])
    return SharedArray(column)


def shared_column(column: Column, context: Context) -> SharedArray:
    """Share a column, which is used up. One that is joined from parts is first copied to a single file."""
    if isinstance(column, FileColumn):
        whole = column
    else:
        whole = context.scratch.column(column.dtype)
        # Tasks must not move the seal, so the file has its length before they fill it.
        whole.write(len(column) - 1, np.zeros(min(len(column), 1), column.dtype))
        context.run(functools.partial(_copy, column, whole), context.cut(len(column), _ALIGNED_ITEMS))
        column.discard()
    return SharedArray(whole if context.scratch.is_shared else whole.into_array())


def _copy(source: Column, destination: FileColumn, span: range, context: Context) -> None:
    """It is safe as a task, since a second run writes the same bytes again."""
    for start, stop in steps_of(span):
        destination.write(start, source.read(start, stop - start))
