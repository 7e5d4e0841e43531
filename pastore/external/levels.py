"""Encoding wavelet matrices and bitvectors by tasks, so that one long strip is shared among all workers.

All the matrices go down a level together. A task encodes one segment of a level, and sorts that segment's
values by their digit. The level below is then the segments' values of each digit in turn, with no copy.
Directories need a whole level's counts, so they come last, a task each.

A matrix that fits in memory, and is a small share of the work, is instead one task from top to bottom.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from pastore._threads import parallel_map
from pastore.external.context import Context, regrouped
from pastore.succinct.counting_sort import sorted_by_keys
from pastore.succinct.descriptions import LevelDescription
from pastore.succinct.encoding import CHUNK, ArrayColumn, Column, Digits, Encoded, Segment, chunks
from pastore.succinct.joined import Joined, Stretch, part_of
from pastore.succinct.level import LevelEncoding, join_segments, write_level, write_segment
from pastore.succinct.wavelet import digits_at, partition

_LONGEST_STEP = 8 * CHUNK
_COPIES = 3
"""A matrix in memory is there in two orders, beside its digits."""


@dataclass
class PendingMatrix:
    """A sequence on its way to being encoded. A bitvector is one of a single bit."""

    values: Column
    """The values in the order of the next level. Below the last, equal ones are adjacent."""
    bits: int
    """How many bits of each value are still to be encoded."""
    choose: Callable[[Column, int], LevelEncoding]
    """The next level's encoding, given `values` and `bits`."""
    keeps_values: bool = True
    """Whether the values are wanted below the last level."""
    levels: list[Encoded[LevelDescription]] = field(default_factory=list)

    @property
    def work(self) -> int:
        return len(self.values) * self.bits


class _Piece(NamedTuple):
    """The values of one segment of a level."""

    values: Column
    encoding: LevelEncoding
    bits_below: int
    is_last: bool
    goes_below: bool


class _Level(NamedTuple):
    encoding: LevelEncoding
    segments: Sequence[Segment]


def write_matrices(matrices: Sequence[PendingMatrix], context: Context) -> None:
    """Fill each one's `levels`. The values that they came with are used up."""
    small = _small_matrices(matrices, context)
    for matrix, (levels, below) in zip(small, context.run(_write_whole, small)):
        matrix.levels = levels
        matrix.values = below
        matrix.bits = 0
    written: list[tuple[PendingMatrix, _Level]] = []
    while unfinished := [matrix for matrix in matrices if matrix.bits]:
        written += zip(unfinished, _write_next_levels(unfinished, context))
    for (matrix, _), level in zip(written, context.run(_join_level, [level for _, level in written])):
        matrix.levels.append(level)


def _small_matrices(matrices: Sequence[PendingMatrix], context: Context) -> list[PendingMatrix]:
    """The matrices that are one task each, with the longest task first."""
    room = context.share(len(matrices)).sort_bytes // _COPIES
    workers = context.cluster.width if context.cluster else context.threads
    fair_share = sum(matrix.work for matrix in matrices) // workers

    def is_small(matrix: PendingMatrix) -> bool:
        fits = len(matrix.values) * matrix.values.dtype.itemsize <= room
        is_quick = matrix.work <= fair_share or len(matrix.values) <= context.grain
        return fits and is_quick

    small = [matrix for matrix in matrices if matrix.bits and is_small(matrix)]
    return sorted(small, key=lambda matrix: -matrix.work)


def _write_whole(matrix: PendingMatrix, context: Context) -> tuple[list[Encoded[LevelDescription]], Column]:
    """Its levels, and its values below them."""
    values = matrix.values.read(0, len(matrix.values))
    bits = matrix.bits
    levels = list[Encoded[LevelDescription]]()
    matrix.values.discard()
    while bits:
        encoding = matrix.choose(ArrayColumn(values), bits)
        bits -= encoding.width
        digits = ArrayColumn(digits_at(values, bits, encoding.width))
        levels.append(write_level(Digits(len(digits), digits.read), encoding, context.scratch.column))
        context.progress.advance(len(values) * encoding.width)
        is_wanted = bits or matrix.keeps_values
        values = sorted_by_keys(digits.values, 1 << encoding.width, values)[0] if is_wanted else values[:0]
    below = context.scratch.column(values.dtype)
    below.append(values)
    return levels, below


def _write_next_levels(matrices: list[PendingMatrix], context: Context) -> list[_Level]:
    encodings = parallel_map(lambda each: each.choose(each.values, each.bits), matrices, context.threads)
    cuts = context.cut_each([len(each.values) for each in matrices], [each.block for each in encodings])
    pieces = []
    for matrix, encoding, spans in zip(matrices, encodings, cuts):
        matrix.bits -= encoding.width
        goes_below = bool(matrix.bits) or matrix.keeps_values
        for span in spans:
            own = part_of(matrix.values, span)
            is_last = span is spans[-1]
            pieces.append(_Piece(own, encoding, matrix.bits, is_last, goes_below))
    levels = []
    for matrix, encoding, results in zip(matrices, encodings, regrouped(context.run(_encode, pieces), cuts)):
        matrix.values.discard()
        matrix.values = _below(results)
        levels.append(_Level(encoding, [segment for segment, _ in results]))
    return levels


def _encode(piece: _Piece, context: Context) -> tuple[Segment, Column]:
    """Also gives the values by digit, if they are wanted."""
    values = piece.values
    width = piece.encoding.width
    digits_of = functools.partial(digits_at, shift=piece.bits_below, width=width)
    digits = Digits(len(values), lambda start, count: digits_of(values.read(start, count)))
    segment = write_segment(digits, piece.encoding, piece.is_last, context.scratch.column)
    below = context.scratch.column(values.dtype)
    cursors = [0, *itertools.accumulate(segment.sizes)]
    # Each step takes a write for each digit, and short writes are slow.
    step = min(max(context.sort_bytes // 32, CHUNK), _LONGEST_STEP)
    if piece.goes_below:
        for some in chunks(values, step):
            for digit, part in enumerate(partition(some, piece.bits_below, width)):
                below.write(cursors[digit], part)
                cursors[digit] += len(part)
    context.progress.advance(len(values) * width)
    return segment, below


def _below(results: list[tuple[Segment, Column]]) -> Column:
    """The values of the next level: for each digit in turn, those of every segment."""
    first = results[0][1]
    if len(results) == 1 or not len(first):
        return first
    by_segment = [
        [Stretch(below, *ends) for ends in itertools.pairwise([0, *itertools.accumulate(segment.sizes)])]
        for segment, below in results
    ]
    by_digit = itertools.chain.from_iterable(zip(*by_segment))
    return Joined((stretch for stretch in by_digit if stretch.start < stretch.stop), first.dtype)


def _join_level(level: _Level, context: Context) -> Encoded[LevelDescription]:
    return join_segments(level.segments, level.encoding, context.scratch.column)
