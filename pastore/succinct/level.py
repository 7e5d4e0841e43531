"""Rank and select in a level, wide or RRR, for many positions at once.

A level maps each of its positions to one in the level *below*, which holds the same items stably sorted by
this level's digit. `rank_level` is that map, and `select_level` its inverse.

Each of up to STACK_WORDS items names its own level, by address, or 0 to be left alone. Both kinds of level
run a step in stages over a window of items: each stage asks for what the next will read, so that cache
misses, or disk reads, overlap.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pastore.native.bits import divide, shift_right
from pastore.native.digits import unpack_bits, unpack_fields
from pastore.native.jit import inlined, kernel, linked
from pastore.native.lanes import LANES, counting_from, same_eight, store_lanes
from pastore.native.pointers import pointer_to, stack_words
from pastore.native.space import Space, ask, ask_pages, require, space_at
from pastore.native.types import (
    Bytes,
    UInt8Array,
    Words,
)
from pastore.succinct import rrr, rrr_write, wide, wide_write
from pastore.succinct.encoding import Digits, EncodedLevel, NewColumn, Segment
from pastore.succinct.layout import BLOCK_BITS, SUPERBLOCK_BITS, LevelShape, WideShape
from pastore.succinct.level_record import Level, level_at
from pastore.succinct.rrr import BLOCK_WORD


class LevelEncoding(NamedTuple):
    """A level's kind: wide, with a width and the lines of a block, or else RRR, which may be compact."""

    width: int = 1
    block_lines: int | None = None
    compact: bool = False

    @property
    def block(self) -> int:
        """Every segment of a level but the last has a multiple of so many digits."""
        return WideShape(0, self.width, self.block_lines).block if self.block_lines else SUPERBLOCK_BITS


RRR = LevelEncoding()
COMPACT_RRR = LevelEncoding(compact=True)


def encoding_of(shape: LevelShape) -> LevelEncoding:
    if isinstance(shape, WideShape):
        return LevelEncoding(shape.width, shape.block_lines)
    return LevelEncoding(compact=shape.compact)


def write_segment(digits: Digits, encoding: LevelEncoding, is_last: bool, new_column: NewColumn) -> Segment:
    if encoding.block_lines is None:
        return rrr_write.write_segment(digits, encoding.compact, is_last, new_column)
    shape = WideShape(digits.length, encoding.width, encoding.block_lines)
    return wide_write.write_segment(digits, shape, is_last, new_column)


def join_segments(
    segments: Sequence[Segment], encoding: LevelEncoding, new_column: NewColumn
) -> EncodedLevel:
    """The level's bytes do not depend on where it was cut."""
    if encoding.block_lines is None:
        return rrr_write.join_segments(segments, encoding.compact, new_column)
    shape = WideShape(sum(sum(each.sizes) for each in segments), encoding.width, encoding.block_lines)
    return wide_write.join_segments(segments, shape, new_column)


def write_level(digits: Digits, encoding: LevelEncoding, new_column: NewColumn) -> EncodedLevel:
    return join_segments([write_segment(digits, encoding, True, new_column)], encoding, new_column)


@inlined
def ask_digit(space: Space, level: Level, position: int) -> None:
    if level.is_rrr:
        ask(space, rrr.entry_offset(level, divide(position, SUPERBLOCK_BITS)))
    else:
        ask(space, level.data + 8 * wide.word_of(level, position))


@linked
def ask_digits(space: Space, level: Level, start: int, count: int) -> None:
    """Start reading the pages that hold `count` consecutive digits."""
    if level.is_rrr:
        first = divide(start, SUPERBLOCK_BITS)
        last = divide(start + count - 1, SUPERBLOCK_BITS) + 1
        ask_pages(space, rrr.entry_offset(level, first), rrr.entry_offset(level, last + 1))
        first_byte = rrr.block_pointer(space, level, first) >> 1
        stop_byte = rrr.block_pointer(space, level, last) >> 1
    else:
        first_byte = 8 * wide.word_of(level, start)
        stop_byte = 8 * wide.word_of(level, start + count - 1) + 8
    ask_pages(space, level.data + first_byte, level.data + stop_byte)


@inlined
def _by_kind(levels: Words, count: int, wide_items: Words, rrr_items: Words) -> tuple[int, int]:
    """List the items whose levels are wide, and those whose levels are RRR. Gives how many each has."""
    wides = 0
    rrrs = 0
    i = 0
    while i < count:
        step = LANES if same_eight(levels, i, count) else 1
        if levels[i]:
            store_lanes(wide_items, wides, counting_from(i))
            store_lanes(rrr_items, rrrs, counting_from(i))
            as_rrr = step * level_at(levels[i]).is_rrr
            wides += step - as_rrr
            rrrs += as_rrr
        i += step
    return wides, rrrs


@linked
def rank_level(space: Space, levels: Words, positions: Words, digits: Words, count: int, mode: int) -> None:
    """Move each position to the level below. Reading a level that `ends_reads` gives only the digit."""
    wide_items = stack_words()
    rrr_items = stack_words()
    wides, rrrs = _by_kind(levels, count, wide_items, rrr_items)
    if wides:
        wide.rank(space, wide_items, wides, levels, positions, digits, mode)
    if rrrs:
        rrr.rank(space, rrr_items, rrrs, levels, positions, digits, mode)


@linked
def select_level(space: Space, levels: Words, positions: Words, following: Words, count: int) -> None:
    """Move each position from the level below into its level.

    For a bitvector, `following` gets a bit for each of the next few positions, set where the bit is the same.
    It is 0 if none was at hand.
    """
    wide_items = stack_words()
    rrr_items = stack_words()
    wides, rrrs = _by_kind(levels, count, wide_items, rrr_items)
    if wides:
        wide.select(space, wide_items, wides, levels, positions, following)
    if rrrs:
        rrr.select(space, rrr_items, rrrs, levels, positions, following)


@linked
def read_digits(space: Space, level: Level, start: int, count: int, out: Bytes) -> None:
    """Write `count` consecutive digits as bytes, and up to 64 bytes more."""
    opened = stack_words()
    require(space, 0 <= start <= level.length - count, level.directory)
    position = start
    while position < start + count:
        destination = pointer_to(out, position - start)
        if level.is_rrr:
            block = divide(position, BLOCK_BITS)
            rrr.open_block(space, level, block, opened)
            unpack_bits(shift_right(opened[BLOCK_WORD], position - block * BLOCK_BITS), destination)
            position = (block + 1) * BLOCK_BITS
            continue
        if level.width == 1:
            unpack_bits(wide.digits_from(space, level, position), destination)
        else:
            unpack_fields(wide.digits_from(space, level, position), level.width, destination)
        position = (wide.word_of(level, position) + 1) * level.word_digits


@kernel
def _copy_digits(space: int, level: int, start: int, count: int, out: UInt8Array) -> None:
    read_digits(space_at(space), level_at(level), start, count, pointer_to(out, 0))


def stored_digits(space: int, record: np.ndarray) -> Digits:
    """The digits of the level whose record is the first of `record`."""

    def read(start: int, count: int) -> np.ndarray:
        out = np.empty(count + 64, np.uint8)
        _copy_digits(space, record.ctypes.data, start, count, out)
        return out[:count]

    return Digits(int(record["length"][0]), read)
