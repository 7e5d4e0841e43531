"""A column in scratch files, which is written in order and read by ranges."""

from __future__ import annotations

import functools
import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from pastore.columns.arrays import buffers_of, fixed_width, text_array, text_offsets
from pastore.columns.kind import Kind
from pastore.columns.values import PIECE_BYTES, Values, concatenated, nulls_of, rows_in, shape_of, text_cuts
from pastore.external.context import Context, steps, steps_of
from pastore.external.scratch import FileColumn, Scratch
from pastore.succinct.encoding import Column
from pastore.succinct.joined import joined, overlaps

if TYPE_CHECKING:
    import pyarrow as pa

Stream: TypeAlias = Callable[[Context], Iterable[Values]]
"""Some consecutive values, which a task reads in bounded pieces."""


class Spooled(ABC):
    """Values that any thread or task may read."""

    kind: Kind
    nulls: int
    data: Column
    """The items of all rows, or whatever holds the strings: mostly their text."""

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def read(self, start: int, stop: int) -> Values:
        """A range of rows."""

    @abstractmethod
    def sizes(self, start: int, stop: int) -> np.ndarray:
        """The bytes of each of a range of strings."""

    @abstractmethod
    def bytes_of(self, start: int, stop: int) -> int:
        """The memory that reading a range takes."""

    @abstractmethod
    def discard(self) -> None:
        """Give the scratch space back."""

    def pieces(self, span: range | None = None) -> Iterator[Values]:
        """Some rows, by default all, in pieces that are bounded in bytes."""
        if span is None:
            span = range(len(self))
        for start, stop in steps_of(span, rows_in(self.kind)):
            if not self.kind.is_text:
                yield self.read(start, stop)
                continue
            for rows in text_cuts(self.sizes(start, stop)):
                yield self.read(start + rows.start, start + rows.stop)

    def numbered_pieces(self, span: range) -> Iterator[tuple[pa.Array, Values]]:
        """Some strings in bounded pieces, each as distinct entries and the number of each row's entry."""
        for piece in self.pieces(span):
            encoded = piece.strings.dictionary_encode()
            numbers = fixed_width(encoded.indices, "int32")
            yield encoded.dictionary, Values(Kind("int32"), numbers, piece.present)


class Spool(Spooled):
    """Values in scratch files of their own. Only one thread may append."""

    data: FileColumn

    def __init__(self, kind: Kind, scratch: Scratch, pieces: Iterable[Values] = ()) -> None:
        self.kind = kind
        self._scratch = scratch
        self._length = 0
        self.nulls = 0
        self.data = scratch.column(np.uint8 if kind.is_text else kind.stored)
        self._offsets: FileColumn | None = None
        self._present: FileColumn | None = None
        """It is made at the first null, which most columns never come to."""
        if kind.is_text:
            self._offsets = scratch.column(np.int64)
            self._offsets.append(np.zeros(1, np.int64))
        for piece in pieces:
            self.append(piece)

    def __len__(self) -> int:
        return self._length

    def append(self, values: Values) -> None:
        """Add rows of the spool's kind."""
        if not len(values):
            return
        self.nulls += values.nulls
        if self.nulls and self._present is None:
            self._present = self._scratch.column(np.bool_)
            for start, stop in steps(self._length):
                self._present.append(np.ones(stop - start, np.bool_))
        if self._present is not None:
            self._present.append(values.presence())
        if self._offsets is not None:
            ends = text_offsets(values.strings)
            is_small = ends[-1] - ends[0] < PIECE_BYTES
            for rows in [slice(None)] if is_small else text_cuts(values.sizes()):
                offsets, text = buffers_of(values.data[rows])
                text_start = self.data.append(text)
                self._offsets.append(text_start + offsets[1:])
        else:
            self.data.append(values.data.reshape(-1))
        self._length += len(values)

    def append_nulls(self, count: int) -> None:
        """Add so many nulls."""
        for start, stop in steps(count, rows_in(self.kind)):
            self.append(nulls_of(self.kind, stop - start))

    def read(self, start: int, stop: int) -> Values:
        count = stop - start
        present = None
        if self._present is not None:
            present = self._present.read(start, count)
        if self._offsets is None:
            items = self.kind.row or 1
            data = self.data.read(start * items, count * items).reshape(shape_of(self.kind, count))
            return Values(self.kind, data, present)
        offsets = self._offsets.read(start, count + 1)
        text = self.data.read(int(offsets[0]), int(offsets[-1] - offsets[0]))
        return Values(self.kind, text_array(offsets - offsets[0], text), present)

    def sizes(self, start: int, stop: int) -> np.ndarray:
        assert self._offsets is not None
        return np.diff(self._offsets.read(start, stop - start + 1))

    def bytes_of(self, start: int, stop: int) -> int:
        count = stop - start
        marks = 0 if self._present is None else count
        if self._offsets is None:
            return marks + count * self.kind.row_bytes
        text = int(self._offsets.read(stop, 1)[0] - self._offsets.read(start, 1)[0])
        # Reading holds the offsets twice: as they are stored, and counted from zero.
        return marks + 16 * count + text

    def discard(self) -> None:
        for column in (self.data, self._offsets, self._present):
            if column is not None:
                column.discard()


class JoinedSpools(Spooled):
    """Several parts, end to end. There is one at least, and all are of one kind."""

    def __init__(self, parts: Sequence[Spooled]) -> None:
        self._parts = parts
        self._bounds = [0, *itertools.accumulate(map(len, parts))]
        self.kind = parts[0].kind
        self.nulls = sum(part.nulls for part in parts)
        self.data = joined([part.data for part in parts])

    def __len__(self) -> int:
        return self._bounds[-1]

    def _within(self, start: int, stop: int) -> list[tuple[Spooled, int, int]]:
        """The parts that a range meets, each with its own share of the range. There is one at least."""
        found = [(self._parts[at], low, high) for at, low, high in overlaps(self._bounds, start, stop)]
        return found or [(self._parts[0], 0, 0)]

    def read(self, start: int, stop: int) -> Values:
        return concatenated([part.read(*rows) for part, *rows in self._within(start, stop)])

    def sizes(self, start: int, stop: int) -> np.ndarray:
        return np.concatenate([part.sizes(*rows) for part, *rows in self._within(start, stop)])

    def bytes_of(self, start: int, stop: int) -> int:
        sizes = [part.bytes_of(*rows) for part, *rows in self._within(start, stop)]
        # Reading across parts holds both their pieces and the whole.
        return sum(sizes) if len(sizes) == 1 else 2 * sum(sizes)

    def numbered_pieces(self, span: range) -> Iterator[tuple[pa.Array, Values]]:
        for part, start, stop in self._within(span.start, span.stop):
            yield from part.numbered_pieces(range(start, stop))

    def discard(self) -> None:
        for part in self._parts:
            part.discard()


def spool_streams(kind: Kind, streams: Sequence[Stream], context: Context) -> Spooled:
    """Write streams to scratch, with a task for each."""
    return JoinedSpools(context.run(functools.partial(_spool, kind), streams))


def _spool(kind: Kind, stream: Stream, context: Context) -> Spool:
    return Spool(kind, context.scratch, stream(context))


def cut_rows(kind: Kind, count: int, context: Context) -> list[range]:
    """Rows for each task. They start at multiples of 8, so that packed bits join by whole bytes."""
    # A row that is longer than a word counts as several items of work.
    rows_an_item = min(8 / max(kind.row_bytes, 1), 1)
    (spans,) = context.cut_each([count], [8], unit=rows_an_item)
    return spans


def streams_of(column: Spooled, context: Context) -> list[Stream]:
    """A stream of a column's rows for each task."""
    return [functools.partial(_pieces, column, span) for span in cut_rows(column.kind, len(column), context)]


def _pieces(column: Spooled, span: range, context: Context) -> Iterator[Values]:
    return column.pieces(span)
