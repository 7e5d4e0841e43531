"""A wide level: up to four bitvectors of a wavelet matrix, fused into one multi-way step.

Digits are packed into words, and words into blocks of 2 to 16 cache lines. For each digit value and each
superblock of 29 blocks, the rank directory has one line: a 64-bit count, then 28 sixteen-bit counts relative
to it. Lines are ordered by digit, and counts run on from one digit to the next, so a count *is* a position in
the level below. The directory adds 2^width / (29 * block lines): 6.9% at width 4 with blocks of 8 lines.
Width 1 is the plain bitvector.

Rank reads one directory line and counts from the nearer end of the block, a quarter of it on average. Select
reads a sample and about two directory lines first. Lines fetched from memory are most of a query's time,
which is why digits are packed and not split into bit planes: any one of them is then in a single line.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from pastore.native.bits import (
    at_most,
    divide,
    low_mask,
    pick,
    popcount,
    scale,
    shift_right,
    wrapping_multiply,
)
from pastore.native.digits import count_in_line, count_outwards, counters_at_most, find_in_line, pack_bits
from pastore.native.jit import inlined, kernel
from pastore.native.pointers import pointer_to
from pastore.native.space import ask, ask_lines, read_u16, read_word
from pastore.succinct.encoding import CHUNK, Column, Digits, EncodedLevel, NewColumn, SampleWriter
from pastore.succinct.layout import LINE_BLOCKS, LINE_BYTES, LINE_WORDS, WideShape

_LINES_A_STEP = 256


def write_wide(digits: Digits, width: int, block_lines: int, new_column: NewColumn) -> EncodedLevel:
    shape = WideShape(digits.length, width, block_lines)
    packed, counts = new_column(np.uint64), new_column(np.uint16)
    step = 2 * CHUNK // shape.block
    for first in range(0, shape.blocks, step):
        blocks = min(step, shape.blocks - first)
        # Padding with the greatest digit puts it after every real position of the level below.
        piece = digits.padded(first * shape.block, blocks * shape.block, (1 << width) - 1)
        words, block_counts = (
            np.empty((blocks, block_lines * LINE_WORDS), np.int64),
            np.zeros((blocks, 1 << width), np.uint16),
        )
        _pack_blocks(piece, width, words, block_counts)
        packed.append(words.ravel().view(np.uint64))
        counts.append(block_counts.ravel())
    directory, samples, digit_starts = _write_directory(shape, counts, new_column)
    counts.discard()
    return EncodedLevel(
        shape.describe(), list(zip(shape.sizes(), (packed, directory, samples))), digit_starts
    )


@kernel
def _pack_blocks(digits: np.ndarray, width: int, words: np.ndarray, counts: np.ndarray) -> None:
    source, word_digits = pointer_to(digits, 0), divide(64, width)
    for block in range(len(words)):
        count = pointer_to(counts, block << width)
        for at in range(words.shape[1]):
            word = 0
            if width == 1:
                word = pack_bits(source)
                count[0] += popcount(~word)
                count[1] += popcount(word)
            else:
                for field in range(word_digits):
                    word |= np.int64(source[field]) << field * width
                    count[source[field]] += 1
            words[block, at], source = word, pointer_to(source, word_digits)


def _write_directory(
    shape: WideShape, counts: Column, new_column: NewColumn
) -> tuple[Column, Column, list[int]]:
    directory, samples = new_column(np.uint16), SampleWriter(shape.length, shape.sample_shift, new_column)
    values, total, digit_starts = 1 << shape.width, 0, []
    # A small level takes all its digits in one step. A large one takes a pass for each digit.
    together = values if shape.lines <= _LINES_A_STEP else 1
    for digit in range(0, values, together):
        for first in range(0, shape.lines, _LINES_A_STEP):
            slots = min(_LINES_A_STEP, shape.lines - first) * LINE_BLOCKS
            present = min(slots, shape.blocks - first * LINE_BLOCKS)
            stored = counts.read(first * LINE_BLOCKS * values, present * values).reshape(present, values)
            in_block = np.zeros((together, slots), np.int64)
            in_block[:, :present] = stored.T[digit : digit + together]
            before = (total + np.cumsum(in_block) - in_block.ravel()).reshape(-1, LINE_BLOCKS)
            total += int(in_block.sum())
            if first == 0:
                digit_starts += before[:: shape.lines, 0].tolist()
            directory.append(_directory_lines(before))
            samples.add(np.append(before[:, 0], total))
    directory.append(_directory_lines(np.full((1, LINE_BLOCKS), total)))
    return directory, samples.finish(), digit_starts


def _directory_lines(before: np.ndarray) -> np.ndarray:
    lines = np.empty((len(before), LINE_BYTES // 2), np.uint16)
    lines.view(np.int64)[:, 0] = before[:, 0]
    lines[:, 4:] = before[:, 1:] - before[:, :1]
    return lines.ravel()


@inlined
def word_of(level: Any, position: int) -> int:
    return scale(position, level.word_reciprocal)


@inlined
def digits_from(space: Any, level: Any, position: int) -> int:
    """The word that holds a digit, shifted to put that digit first."""
    word = word_of(level, position)
    return shift_right(
        read_word(space, level.data + 8 * word), (position - word * level.word_digits) * level.width
    )


@inlined
def _counter(space: Any, line: int, slot: int) -> int:
    """The count before block `slot` of a line, relative to the line."""
    return pick(slot, read_u16(space, line + 6 + 2 * slot), 0)


@inlined
def _nearest_boundary(level: Any, line: int) -> tuple[int, int, int]:
    """The block boundary nearest a line of digits, 1 if it lies after the line, and the lines between them."""
    after = shift_right(line, level.block_shift - 1) & 1
    return (
        shift_right(line, level.block_shift) + after,
        after,
        (line ^ -after) & low_mask(level.block_shift - 1),
    )


@inlined
def _ask_run(space: Any, level: Any, first: int, count: int) -> None:
    """Ask for up to eight lines of digits."""
    ask_lines(space, level.data + first * LINE_BYTES, min(count, 4))
    if level.block_shift > 3 and count > 4:
        ask_lines(space, level.data + (first + 4) * LINE_BYTES, count - 4)


@inlined
def ask_rank_digits(space: Any, level: Any, position: int) -> None:
    line = word_of(level, position) >> 3
    _, after, between = _nearest_boundary(level, line)
    _ask_run(space, level, pick(after, line, line - between), between + 1)


@inlined
def ask_rank_line(space: Any, level: Any, digit: int, position: int) -> None:
    boundary = _nearest_boundary(level, word_of(level, position) >> 3)[0]
    ask(space, level.directory + (digit * level.lines + divide(boundary, LINE_BLOCKS)) * LINE_BYTES)


@inlined
def _pattern(level: Any, digit: int) -> tuple[int, int]:
    return wrapping_multiply(level.units, digit), level.units << level.width - 1


@inlined
def rank(space: Any, level: Any, digit: int, position: int) -> int:
    """Where `digit` would go in the level below, if it stood at `position`."""
    word = word_of(level, position)
    boundary, after, between = _nearest_boundary(level, word >> 3)
    split = (word & 7) * 64 + (position - word * level.word_digits) * level.width
    pattern, tops = _pattern(level, digit)
    found = count_outwards(space, level.data + 8 * word, pattern, tops, split, after, between)
    row = divide(boundary, LINE_BLOCKS)
    line = level.directory + (digit * level.lines + row) * LINE_BYTES
    return (
        read_word(space, line)
        + _counter(space, line, boundary - row * LINE_BLOCKS)
        + pick(after, -found, found)
    )


@inlined
def line_start(space: Any, level: Any, line: int) -> int:
    """The first position below that a directory line covers."""
    return read_word(space, level.directory + line * LINE_BYTES)


@inlined
def find_block(space: Any, level: Any, line: int, target: int) -> tuple[int, int, int, int]:
    """The digit and block that hold `target`, and the positions below that the block covers."""
    offset = level.directory + line * LINE_BYTES
    base = read_word(space, offset)
    slot = counters_at_most(space, offset, target - base)
    if slot < LINE_BLOCKS - 1:
        stop = base + _counter(space, offset, slot + 1)
    else:
        stop = read_word(space, offset + LINE_BYTES)
    digit = divide(line, level.lines)
    return (
        digit,
        (line - digit * level.lines) * LINE_BLOCKS + slot,
        base + _counter(space, offset, slot),
        stop,
    )


@inlined
def _nearer_end(level: Any, block: int, rank: int, count: int) -> tuple[int, int, int]:
    """1 if an occurrence is nearer the block's end, its rank from that end, and the line there."""
    from_end = np.int64(2 * rank >= count)
    return (
        from_end,
        pick(from_end, count - 1 - rank, rank),
        ((block + from_end) << level.block_shift) - from_end,
    )


@inlined
def ask_select_digits(space: Any, level: Any, block: int, rank: int, count: int) -> None:
    """Ask for the lines up to where an even spread would put the occurrence, and a little more."""
    from_end, rank, line = _nearer_end(level, block, rank, count)
    further = at_most(
        divide(((rank + 1) << level.block_shift) + (count >> 2), count), low_mask(level.block_shift - 1)
    )
    _ask_run(space, level, pick(from_end, line - further, line), further + 1)


@inlined
def select(space: Any, level: Any, digit: int, block: int, rank: int, count: int) -> tuple[int, int]:
    """The position of occurrence `rank` of the block's `count`, and the matches that follow in its word."""
    from_end, rank, line = _nearer_end(level, block, rank, count)
    pattern, tops = _pattern(level, digit)
    found = 0
    for _ in range(1 << level.block_shift):
        found = count_in_line(space, level.data + line * LINE_BYTES, pattern, tops)
        if rank < found:
            break
        rank -= found
        line += 1 - 2 * from_end
    rank = pick(from_end, found - 1 - rank, rank)
    word, bit, following = find_in_line(space, level.data + line * LINE_BYTES, pattern, tops, rank)
    return (line * LINE_WORDS + word) * level.word_digits + (bit * level.width_reciprocal >> 8), following
