"""The two steps through a level, wide or RRR, for many positions at once.

A level maps each of its positions to one in the level *below*, which holds the same items stably sorted by
this level's digit. `step_down` is that map (access and rank), and `step_up` its inverse (select).

Each of up to STACK_WORDS items names its own level, by address, or 0 to be left alone. A step is a pipeline:
each stage runs a few items ahead of the next and asks for what that will read, so cache misses, or disk
reads, overlap with each other and with the arithmetic. An item in the same block as the one before shares
its work, which is what makes runs of positions cheap.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numba import int64

from pastore.native.bits import at_most, divide, low_mask, pick, popcount, select_in_word, shift_right
from pastore.native.digits import unpack_bits, unpack_fields
from pastore.native.jit import inlined, kernel, linked
from pastore.native.pointers import Bytes, Words, pointer_to, stack_words
from pastore.native.space import Space, ask, ask_lines, lead, read_u32, require, space_at
from pastore.succinct import rrr, wide
from pastore.succinct.encoding import Digits, EncodedLevel, NewColumn
from pastore.succinct.layout import BLOCK_BITS, LINE_BYTES, SUPERBLOCK_BITS, SUPERBLOCK_BLOCKS
from pastore.succinct.level_record import Level, level_at
from pastore.succinct.rrr import BLOCK_MASK, BLOCK_WORD, ONES_BEFORE

READ, RANK = range(2)
"""Whether `step_down` reads each item's digit, or is given it."""


class Encoding(NamedTuple):
    """A level's kind: wide, with a width and the lines of a block, or else RRR."""

    width: int = 1
    block_lines: int | None = None


RRR = Encoding()


def write_level(digits: Digits, encoding: Encoding, new_column: NewColumn) -> EncodedLevel:
    if encoding.block_lines is None:
        return rrr.write_rrr(digits, new_column)
    return wide.write_wide(digits, encoding.width, encoding.block_lines, new_column)


@inlined
def ask_digit(space: Any, level: Any, position: int) -> None:
    if level.is_rrr:
        ask(space, rrr.entry_offset(level, divide(position, SUPERBLOCK_BITS)))
    else:
        ask(space, level.data + 8 * wide.word_of(level, position))


@inlined
def _due(item: int, count: int, levels: Any) -> bool:
    return 0 <= item < count and levels[item] != 0


@linked(Space, Words, Words, Words, int64, int64)
def step_down(space: Any, levels: Any, positions: Any, digits: Any, count: int, mode: int) -> None:
    """Move each position to the level below. Reading a level that `ends_reads` gives only the digit."""
    opened, distance = stack_words(), min(lead(space), count)
    asked_level = asked_block = open_level = open_block = 0
    for front in range(count + 2 * distance):
        if _due(front, count, levels):
            level, position = level_at(levels[front]), positions[front]
            if level.is_rrr or (mode == READ and level.ends_reads):
                ask_digit(space, level, position)
            else:
                wide.ask_rank_digits(space, level, position)
                if mode == RANK:
                    wide.ask_rank_line(space, level, digits[front], position)

        i = front - distance
        if _due(i, count, levels):
            level, position = level_at(levels[i]), positions[i]
            if level.is_rrr:
                block = divide(position, BLOCK_BITS)
                if block != asked_block or levels[i] != asked_level:
                    asked_level, asked_block = levels[i], block
                    rrr.ask_block(space, level, block >> 6, block & 63)
            elif mode == READ:
                digits[i] = wide.digits_from(space, level, position) & low_mask(level.width)
                if not level.ends_reads:
                    wide.ask_rank_line(space, level, digits[i], position)

        i = front - 2 * distance
        if _due(i, count, levels):
            level, position = level_at(levels[i]), positions[i]
            if level.is_rrr:
                block = divide(position, BLOCK_BITS)
                if block != open_block or levels[i] != open_level:
                    open_level, open_block = levels[i], block
                    rrr.open_block(space, level, block, opened)
                within = position - block * BLOCK_BITS
                if mode == READ:
                    digits[i] = shift_right(opened[BLOCK_WORD], within) & 1
                ones = opened[ONES_BEFORE] + popcount(opened[BLOCK_WORD] & low_mask(within))
                positions[i] = pick(digits[i], level.zeros + ones, position - ones)
            elif mode == RANK or not level.ends_reads:
                positions[i] = wide.rank(space, level, digits[i], position)


@inlined
def _sample_offset(level: Any, target: int) -> int:
    return level.samples + 4 * shift_right(target, level.sample_shift)


@inlined
def _read_samples(space: Any, level: Any, target: int) -> tuple[int, int]:
    """The first and last directory lines that may cover `target`, which are asked for."""
    sample = _sample_offset(level, target)
    low, high = read_u32(space, sample), read_u32(space, sample + 4)
    if level.is_rrr:
        ask_lines(space, rrr.entry_offset(level, low - pick(low >= level.lines, level.lines, 0)), 2)
    else:
        ask(space, level.directory + low * LINE_BYTES)
        ask(space, level.directory + at_most(low + 1, high) * LINE_BYTES)
    return low, high


@inlined
def _line_start(space: Any, level: Any, line: int) -> int:
    return rrr.line_start(space, level, line) if level.is_rrr else wide.line_start(space, level, line)


@inlined
def _find_block(space: Any, level: Any, low: int, high: int, target: int) -> tuple[int, int, int, int]:
    """The digit and the block (for RRR, the superblock) of `target`, and the targets that share them."""
    while high - low > 1:
        middle = (low + high + 1) >> 1
        reached = _line_start(space, level, middle) <= target
        low, high = pick(reached, middle, low), pick(reached, high, middle - 1)
    line = pick(_line_start(space, level, high) <= target, high, low)
    if not level.is_rrr:
        return wide.find_block(space, level, line, target)
    bit = pick(line >= level.lines, 1, 0)
    superblock = line - bit * level.lines
    start, stop = rrr.line_start(space, level, line), rrr.line_start(space, level, line + 1)
    rrr.ask_block(space, level, superblock, divide((target - start) * SUPERBLOCK_BLOCKS, stop - start))
    return bit, superblock, start, stop


@linked(Space, Words, Words, Words, int64)
def step_up(space: Any, levels: Any, positions: Any, following: Any, count: int) -> None:
    """Move each position from the level below into its level.

    For a bitvector, `following` gets a bit for each of the next few positions, set where the bit is the same.
    It is 0 if none was at hand.
    """
    lows, highs, digits, blocks = stack_words(), stack_words(), stack_words(), stack_words()
    starts, stops, opened, distance = stack_words(), stack_words(), stack_words(), min(lead(space), count)
    found_level = digit = block = start = stop = 0
    open_level = open_block = open_start = open_stop = matches = 0
    for front in range(count + 3 * distance):
        if _due(front, count, levels):
            ask(space, _sample_offset(level_at(levels[front]), positions[front]))

        i = front - distance
        if _due(i, count, levels):
            lows[i], highs[i] = _read_samples(space, level_at(levels[i]), positions[i])

        i = front - 2 * distance
        if _due(i, count, levels):
            level, target = level_at(levels[i]), positions[i]
            if levels[i] != found_level or not start <= target < stop:
                found_level = levels[i]
                digit, block, start, stop = _find_block(space, level, lows[i], highs[i], target)
            digits[i], blocks[i], starts[i], stops[i] = digit, block, start, stop
            if not level.is_rrr:
                wide.ask_select_digits(space, level, block, target - start, stop - start)

        i = front - 3 * distance
        if _due(i, count, levels):
            level, target = level_at(levels[i]), positions[i]
            rank = target - starts[i]
            if not level.is_rrr:
                positions[i], following[i] = wide.select(
                    space, level, digits[i], blocks[i], rank, stops[i] - starts[i]
                )
                continue
            if levels[i] != open_level or not open_start <= target < open_stop:
                open_block = blocks[i] * SUPERBLOCK_BLOCKS + rrr.block_holding(
                    space, level, blocks[i], digits[i], rank
                )
                rrr.open_block(space, level, open_block, opened)
                ones, matches = opened[ONES_BEFORE], opened[BLOCK_WORD] ^ pick(digits[i], 0, BLOCK_MASK)
                open_start = pick(digits[i], level.zeros + ones, open_block * BLOCK_BITS - ones)
                open_level, open_stop = levels[i], min(open_start + popcount(matches), stops[i])
            within = select_in_word(matches, target - open_start)
            positions[i], following[i] = open_block * BLOCK_BITS + within, shift_right(matches, within) >> 1


@linked(Space, Level, int64, int64, Bytes)
def read_digits(space: Any, level: Any, start: int, count: int, out: Any) -> None:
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
def _copy_digits(space: int, level: int, start: int, count: int, out: np.ndarray) -> None:
    read_digits(space_at(space), level_at(level), start, count, pointer_to(out, 0))


def stored_digits(space: int, record: np.ndarray) -> Digits:
    """The digits of the level whose record is the first of `record`."""

    def read(start: int, count: int) -> np.ndarray:
        out = np.empty(count + 64, np.uint8)
        _copy_digits(space, record.ctypes.data, start, count, out)
        return out[:count]

    return Digits(int(record["length"][0]), read)
