"""The two steps through a level, wide or RRR, for many positions at once.

A level maps each of its positions to one in the level *below*, which holds the same items stably sorted by
this level's digit. `step_down` is that map (access and rank), and `step_up` its inverse (select).

Each item names its own level, by address, or 0 to be left alone. A step runs in stages over a window of
items: each stage asks for what the next will read, so that cache misses, or disk reads, overlap. Items in
the same block as the one before share its work, which is what makes runs of positions cheap.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numba import int64

from pastore.native.bits import at_most, divide, low_mask, pick, popcount, select_in_word, shift_right
from pastore.native.jit import inlined, kernel, linked
from pastore.native.planes import digit_at, unpack_digits, unpack_word
from pastore.native.pointers import Bytes, Words, pointer_to, stack_words
from pastore.native.space import Space, ask, ask_lines, read_u32, space_at
from pastore.succinct import rrr, wide
from pastore.succinct.encoding import Digits, EncodedLevel, NewColumn
from pastore.succinct.layout import BLOCK_BITS, LINE_BYTES, SUPERBLOCK_BITS, SUPERBLOCK_BLOCKS
from pastore.succinct.level_record import Level, level_at
from pastore.succinct.rrr import BLOCK_MASK, BLOCK_WORD, ONES_BEFORE
from pastore.succinct.wide import GROUP_SHIFT

WINDOW = 32
"""Items in flight: about as many lines as the first-level cache holds, and a useful disk queue."""

READ, RANK = range(2)
"""Whether `step_down` reads each item's digit, or is given it."""


class Encoding(NamedTuple):
    """A level's kind: wide, with a width and a block length, or else RRR."""

    width: int = 1
    block: int | None = None


RRR = Encoding()


def write_level(digits: Digits, encoding: Encoding, new_column: NewColumn) -> EncodedLevel:
    if encoding.block is None:
        return rrr.write_rrr(digits, new_column)
    return wide.write_wide(digits, encoding.width, encoding.block, new_column)


@inlined
def ask_digit(space: Any, level: Any, position: int) -> None:
    if level.is_rrr:
        ask(space, rrr.entry_offset(level, divide(position, SUPERBLOCK_BITS)))
    else:
        ask_lines(space, wide.group_offset(level, position >> GROUP_SHIFT), level.width)


@inlined
def _ask_first(space: Any, level: Any, position: int, digit: int, mode: int) -> None:
    if level.is_rrr or (mode == READ and not level.below):
        ask_digit(space, level, position)
    else:
        wide.ask_rank_groups(space, level, position)
        if mode == RANK:
            wide.ask_rank_line(space, level, digit, position)


@linked(Space, Words, Words, Words, int64, int64)
def step_down(space: Any, levels: Any, positions: Any, digits: Any, count: int, mode: int) -> None:
    """Move each position to the level below. Reading the last level of a matrix gives only the digit."""
    opened = stack_words()
    for start in range(0, count, WINDOW):
        stop = min(start + WINDOW, count)
        for i in range(start, stop):
            if levels[i]:
                _ask_first(space, level_at(levels[i]), positions[i], digits[i], mode)
        last_level = last_block = 0
        for i in range(start, stop):
            if not levels[i]:
                continue
            level, position = level_at(levels[i]), positions[i]
            if level.is_rrr:
                block = divide(position, BLOCK_BITS)
                if block != last_block or levels[i] != last_level:
                    last_level, last_block = levels[i], block
                    rrr.ask_block(space, level, block >> 6, block & 63)
            elif mode == READ:
                digits[i] = digit_at(
                    space, wide.group_offset(level, position >> GROUP_SHIFT), level.width, position
                )
                if level.below:
                    wide.ask_rank_line(space, level, digits[i], position)
        last_level = 0
        for i in range(start, stop):
            if not levels[i]:
                continue
            level, position = level_at(levels[i]), positions[i]
            if level.is_rrr:
                block = divide(position, BLOCK_BITS)
                if block != last_block or levels[i] != last_level:
                    last_level, last_block = levels[i], block
                    rrr.open_block(space, level, block, opened)
                within = position - block * BLOCK_BITS
                if mode == READ:
                    digits[i] = shift_right(opened[BLOCK_WORD], within) & 1
                ones = opened[ONES_BEFORE] + popcount(opened[BLOCK_WORD] & low_mask(within))
                positions[i] = pick(digits[i], level.zeros + ones, position - ones)
            elif mode == RANK or level.below:
                positions[i] = wide.rank(space, level, digits[i], position)


@inlined
def _sample_offset(level: Any, target: int) -> int:
    return level.samples + 4 * (target >> level.sample_shift)


@inlined
def _line_start(space: Any, level: Any, line: int) -> int:
    return rrr.line_start(space, level, line) if level.is_rrr else wide.line_start(space, level, line)


@inlined
def _find_line(space: Any, level: Any, low: int, high: int, target: int) -> int:
    """The last line of `low..high` that starts at or before `target`."""
    while high - low > 1:
        middle = (low + high + 1) >> 1
        reached = _line_start(space, level, middle) <= target
        low, high = pick(reached, middle, low), pick(reached, high, middle - 1)
    return pick(_line_start(space, level, high) <= target, high, low)


# What one stage of `step_up` leaves for the next: fields of WINDOW words each.
_LOW, _HIGH, _DIGIT, _BLOCK, _START, _STOP, _OPENED = range(0, 7 * WINDOW, WINDOW)


@inlined
def _read_samples(space: Any, level: Any, target: int, item: Any) -> None:
    sample = _sample_offset(level, target)
    low = item[_LOW] = read_u32(space, sample)
    high = item[_HIGH] = read_u32(space, sample + 4)
    if level.is_rrr:
        ask_lines(space, rrr.entry_offset(level, low - pick(low >= level.lines, level.lines, 0)), 2)
    else:
        ask(space, level.directory + low * LINE_BYTES)
        ask(space, level.directory + at_most(low + 1, high) * LINE_BYTES)


@inlined
def _find_block(space: Any, level: Any, target: int, item: Any) -> tuple[int, int, int, int]:
    """The digit and the block (for RRR, the superblock) of `target`, and the targets that share them."""
    line = _find_line(space, level, item[_LOW], item[_HIGH], target)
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

    `following` gets a bit for each of the next few positions, set where the digit is the same. It is 0
    if none was at hand.
    """
    work = stack_words()
    opened = pointer_to(work, _OPENED)
    for first in range(0, count, WINDOW):
        end = min(first + WINDOW, count)
        for i in range(first, end):
            if levels[i]:
                ask(space, _sample_offset(level_at(levels[i]), positions[i]))
        for i in range(first, end):
            if levels[i]:
                _read_samples(space, level_at(levels[i]), positions[i], pointer_to(work, i - first))
        last_level = digit = block = start = stop = matches = 0
        for i in range(first, end):
            if not levels[i]:
                continue
            level, target, item = level_at(levels[i]), positions[i], pointer_to(work, i - first)
            if levels[i] != last_level or not start <= target < stop:
                last_level = levels[i]
                digit, block, start, stop = _find_block(space, level, target, item)
            item[_DIGIT], item[_BLOCK], item[_START], item[_STOP] = digit, block, start, stop
            if not level.is_rrr:
                wide.ask_select_groups(space, level, block, target - start, stop - start)
        last_level = 0
        for i in range(first, end):
            if not levels[i]:
                continue
            level, target, item = level_at(levels[i]), positions[i], pointer_to(work, i - first)
            digit, rank = item[_DIGIT], target - item[_START]
            if not level.is_rrr:
                in_block = item[_STOP] - item[_START]
                positions[i], following[i] = wide.select(space, level, digit, item[_BLOCK], rank, in_block)
                continue
            if levels[i] != last_level or not start <= target < stop:
                block = item[_BLOCK] * SUPERBLOCK_BLOCKS + rrr.block_holding(
                    space, level, item[_BLOCK], digit, rank
                )
                rrr.open_block(space, level, block, opened)
                matches = opened[BLOCK_WORD] ^ pick(digit, 0, BLOCK_MASK)
                start = pick(
                    digit, level.zeros + opened[ONES_BEFORE], block * BLOCK_BITS - opened[ONES_BEFORE]
                )
                # The zeros that pad the last block are no positions.
                last_level, stop = levels[i], min(start + popcount(matches), item[_STOP])
            within = select_in_word(matches, target - start)
            positions[i], following[i] = block * BLOCK_BITS + within, shift_right(matches, within) >> 1


@linked(Space, Level, int64, int64, Bytes)
def read_digits(space: Any, level: Any, start: int, count: int, out: Any) -> None:
    """Write `count` consecutive digits as bytes, and up to 64 bytes more."""
    opened = stack_words()
    position = start
    while position < start + count:
        destination = pointer_to(out, position - start)
        if level.is_rrr:
            block = divide(position, BLOCK_BITS)
            rrr.open_block(space, level, block, opened)
            unpack_word(shift_right(opened[BLOCK_WORD], position - block * BLOCK_BITS), destination)
            position = (block + 1) * BLOCK_BITS
        else:
            unpack_digits(
                space, wide.group_offset(level, position >> GROUP_SHIFT), level.width, position, destination
            )
            position = (position | 63) + 1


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
