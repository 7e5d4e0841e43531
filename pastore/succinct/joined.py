"""Columns that are made of stretches of others, so that tasks' results are joined and cut without a copy."""

from __future__ import annotations

import bisect
import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from pastore.succinct.encoding import Column


class Stretch(NamedTuple):
    column: Column
    start: int
    stop: int

    @property
    def is_whole(self) -> bool:
        return self.stop - self.start == len(self.column)


def overlaps(bounds: Sequence[int], start: int, stop: int) -> Iterator[tuple[int, int, int]]:
    """The pieces between `bounds` that a range meets: each one's number, and the range within it."""
    for number in range(bisect.bisect(bounds, start) - 1, bisect.bisect_left(bounds, stop)):
        first, end = bounds[number : number + 2]
        if max(start, first) < min(stop, end):
            yield number, max(start, first) - first, min(stop, end) - first


class Joined:
    """Stretches of columns, end to end.

    Discarding it discards the columns beneath. If it `is_part` of another, it spares those that it has only
    a part of.
    """

    def __init__(self, stretches: Iterable[Stretch], dtype: DTypeLike, is_part: bool = False) -> None:
        self.stretches = list(stretches)
        self.dtype = np.dtype(dtype)
        self._is_part = is_part
        self._bounds = [0, *itertools.accumulate(stop - start for _, start, stop in self.stretches)]

    def __len__(self) -> int:
        return self._bounds[-1]

    def within(self, start: int, stop: int) -> Iterator[Stretch]:
        for number, low, high in overlaps(self._bounds, start, stop):
            column, first, _ = self.stretches[number]
            if isinstance(column, Joined):
                yield from column.within(first + low, first + high)
            else:
                yield Stretch(column, first + low, first + high)

    def read(self, start: int, count: int) -> np.ndarray:
        assert start + count <= len(self), "a read passes the end of a column"
        pieces = [column.read(low, high - low) for column, low, high in self.within(start, start + count)]
        if len(pieces) == 1:
            return pieces[0].astype(self.dtype, copy=False)
        return np.concatenate(pieces, dtype=self.dtype) if pieces else np.empty(0, self.dtype)

    def discard(self) -> None:
        owned = {
            id(each.column): each.column for each in self.stretches if each.is_whole or not self._is_part
        }
        for column in owned.values():
            column.discard()


def joined(columns: Sequence[Column]) -> Column:
    """The columns end to end. There must be at least one."""
    filled = [column for column in columns if len(column)]
    if not filled:
        return columns[0]
    if len(filled) == 1:
        return filled[0]
    dtype = np.result_type(*{column.dtype for column in filled})
    return Joined((Stretch(column, 0, len(column)) for column in filled), dtype)


def part_of(column: Column, span: range) -> Joined:
    """A span of a column. It refers to nothing outside the span, so it is small to send."""
    whole = Joined([Stretch(column, 0, len(column))], column.dtype)
    return Joined(whole.within(span.start, span.stop), column.dtype, is_part=True)
