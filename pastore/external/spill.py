"""The edges of a build, on disk in their input order.

A build that has edge properties gives each edge a *row*: its number among the edges when `number` was called.
Passes that reorder or drop edges carry it along, so that each structure can say which row has each edge id.
"""

from __future__ import annotations

import copy
import functools
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar, cast

import numpy as np

from pastore.external.context import Context, steps
from pastore.external.dealing import Bucket, Keyed, deal, even_bounds
from pastore.external.sorter import Packing, Tuples
from pastore.succinct.encoding import Column, WritableColumn, chunks
from pastore.succinct.joined import joined, part_of
from pastore.succinct.layout import index_bits

Result = TypeVar("Result")
Pair = tuple[np.ndarray, np.ndarray]
"""The sources and the targets of some edges."""

_WINDOW_EDGES = 32
_WINDOWS_A_BUCKET = 8
_MAX_WINDOWS = 1024
"""A sample reads short runs of edges from evenly spaced places, as the input may be in any order."""


class EdgeSpill:
    """Edges in scratch columns. Callers see int64 ends, which are stored in four bytes while they all fit."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._ends: list[Column] = [context.scratch.column(np.uint32) for _ in range(2)]
        self.row_bits: tuple[int, ...] = ()
        """The width of each row that an edge has, if any: what they add to a sorter's widths."""
        self._rows: list[Column] = []
        self._first_row = 0

    @classmethod
    def joined(cls, parts: Sequence[EdgeSpill], context: Context) -> EdgeSpill:
        """One part or more, end to end. If they have rows, those must have been appended, not numbered."""
        spill = cls(context)
        spill._ends = [joined(sides) for sides in zip(*(part._ends for part in parts))]
        spill._rows = [joined(rows) for rows in zip(*(part._rows for part in parts))]
        spill.row_bits = parts[0].row_bits
        return spill

    def __len__(self) -> int:
        return len(self._ends[0])

    def number(self) -> None:
        """Give each edge its present position as its row. That takes no space."""
        self.row_bits = (index_bits(len(self)),)
        self._rows = []

    def make_room_for(self, least: int, greatest: int) -> None:
        """Widen the columns, if ends in this range would not fit."""
        if (least < 0 or greatest >> 32) and self._ends[0].dtype == np.uint32:
            for side, narrow in enumerate(self._ends):
                wide = self._context.scratch.column(np.int64)
                self._ends[side] = wide
                for piece in chunks(narrow):
                    wide.append(piece)
                narrow.discard()

    def append(self, sources: np.ndarray, targets: np.ndarray, *rows: np.ndarray) -> None:
        """The ends must fit; see `make_room_for`. Only a spill that `new_spill` made takes rows."""
        for column, values in zip((*self._ends, *self._rows), (sources, targets, *rows)):
            cast(WritableColumn, column).append(values)

    def read(self, start: int, stop: int) -> Pair:
        sources, targets = (
            side.read(start, stop - start).astype(np.int64, copy=False) for side in self._ends
        )
        return sources, targets

    def chunks(self) -> Iterator[Pair]:
        for start, stop in steps(len(self)):
            yield self.read(start, stop)
            self._context.progress.advance(stop - start)

    def chunks_with_rows(self) -> Iterator[Tuples]:
        """Sources and targets, and then rows if the edges have them."""
        for ends, (start, stop) in zip(self.chunks(), steps(len(self))):
            if self._rows:
                yield *ends, *(rows.read(start, stop - start).astype(np.int64) for rows in self._rows)
            else:
                yield *ends, *(np.arange(start, stop) + self._first_row for _ in self.row_bits)

    def in_order(self, phase: str) -> Iterator[Pair]:
        """Begin a pass that one task makes alone, and give its chunks."""
        self._context.progress.phase(phase, len(self))
        return self.chunks()

    def in_order_with_rows(self, phase: str) -> Iterator[Tuples]:
        self._context.progress.phase(phase, len(self))
        return self.chunks_with_rows()

    def sample(self, buckets: int) -> Pair:
        """Enough edges to share them all evenly among so many buckets."""
        count = min(_WINDOWS_A_BUCKET * buckets, _MAX_WINDOWS)
        starts = sorted({len(self) * window // count for window in range(count)})
        windows = [self.read(start, min(start + _WINDOW_EDGES, len(self))) for start in starts]
        sources, targets = map(np.concatenate, zip(*windows))
        return sources, targets

    def part(self, span: range) -> EdgeSpill:
        part = copy.copy(self)
        part._ends = [part_of(side, span) for side in self._ends]
        part._rows = [part_of(rows, span) for rows in self._rows]
        part._first_row += span.start
        return part

    def parts(self, phase: str) -> list[EdgeSpill]:
        """Begin a pass, and give a part for each of its tasks."""
        self._context.progress.phase(phase, len(self))
        return [self.part(span) for span in self._context.cut(len(self))]

    def map(self, phase: str, task: Callable[[EdgeSpill, Context], Result]) -> list[Result]:
        """Make a pass with a task for each part, and give their results in order."""
        return self._context.run(task, self.parts(phase))

    def rewrite(self, phase: str, function: Callable[[np.ndarray, np.ndarray], Pair], vertices: int) -> None:
        """Replace each chunk's ends by `function` of them, which are below `vertices`."""
        self.take_ends(self.map(phase, functools.partial(rewritten, function, vertices)))

    def take_ends(self, parts: Sequence[EdgeSpill]) -> None:
        """Replace the ends by those of as many edges, and keep the rows."""
        for side in self._ends:
            side.discard()
        self._ends = EdgeSpill.joined(parts, self._context)._ends

    def even_bounds(self, keys: range, key_of: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> list[int]:
        """Bounds on a key of the two ends that share the edges evenly among buckets."""
        return even_bounds(keys, len(self), lambda buckets: key_of(*self.sample(buckets)), self._context)

    def deal(self, phase: str, keyed: Callable[..., Keyed], bounds: list[int], *widths: int) -> list[Bucket]:
        """Deal out the tuples that `keyed` makes of each chunk's ends and rows."""
        read = functools.partial(_keyed_chunks, keyed)
        return deal(read, self.parts(phase), bounds, Packing(*widths), self._context)

    def sorted_ends(self, phase: str, side: int, vertices: int) -> list[Bucket]:
        """The sources (0) or the targets (1) alone, in buckets by themselves."""
        bounds = self.even_bounds(range(vertices), lambda *ends: ends[side])
        return self.deal(phase, functools.partial(_one_end, side), bounds, index_bits(vertices))

    def discard(self) -> None:
        for column in (*self._ends, *self._rows):
            column.discard()


def row_column(row_bits: tuple[int, ...], context: Context) -> WritableColumn:
    """An empty column that has room for rows of these widths."""
    return context.scratch.column(np.uint32 if max(row_bits, default=0) <= 32 else np.int64)


def new_spill(vertices: int, row_bits: tuple[int, ...], context: Context) -> EdgeSpill:
    """An empty spill for edges between vertex indices, which are appended with their rows.

    An edge has several rows where it stands for several, as a mutual pair does.
    """
    spill = EdgeSpill(context)
    spill.make_room_for(0, vertices)
    spill.row_bits = row_bits
    spill._rows = [row_column(row_bits, context) for _ in row_bits]
    return spill


def rewritten(
    function: Callable[[np.ndarray, np.ndarray], Pair], vertices: int, part: EdgeSpill, context: Context
) -> EdgeSpill:
    """A task that gives a new spill, with `function` of each chunk's ends and no rows."""
    result = new_spill(vertices, (), context)
    for ends in part.chunks():
        result.append(*function(*ends))
    return result


def _keyed_chunks(keyed: Callable[..., Keyed], part: EdgeSpill) -> Iterator[Keyed]:
    return (keyed(*fields) for fields in part.chunks_with_rows())


def _one_end(side: int, *fields: np.ndarray) -> Keyed:
    return fields[side], [fields[side]]
