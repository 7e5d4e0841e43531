"""A wide level: up to four bitvectors of a wavelet matrix, fused into one multi-way step.

Digits lie in groups of 512, as bit planes of one cache line each. For each digit value and each 29 blocks,
the rank directory has one line: a 64-bit count, then 28 sixteen-bit counts relative to it. Lines are
ordered by digit, and counts run on from one digit to the next, so a count *is* a position in the level
below. With blocks of 2,048 the directory adds 3.4% at width 4 and 1.7% at width 1, the plain bitvector.

Rank reads one line and at most two groups, since it counts from the nearer end of the block. Select reads
a sample, about two lines, and nearly always at most two groups.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from pastore.native.bits import divide, pick, popcount
from pastore.native.jit import inlined, kernel
from pastore.native.planes import count_digit, counters_at_most, find_digit, pack_plane
from pastore.native.pointers import pointer_to, stack_words
from pastore.native.space import ask, ask_lines, read_u16, read_word
from pastore.succinct.encoding import CHUNK, Column, Digits, EncodedLevel, NewColumn, SampleWriter
from pastore.succinct.layout import GROUP_DIGITS, LINE_BLOCKS, LINE_BYTES, WideShape

GROUP_SHIFT = GROUP_DIGITS.bit_length() - 1
_LINE_WORDS = LINE_BYTES // 8
_LINES_A_STEP = 256


def write_wide(digits: Digits, width: int, block: int, new_column: NewColumn) -> EncodedLevel:
    shape = WideShape(digits.length, width, block)
    planes, counts = new_column(np.uint64), new_column(np.uint16)
    # Padding with the greatest digit puts it after every real position of the level below.
    padded_length, filler = shape.blocks * block, (1 << width) - 1
    for start in range(0, padded_length, CHUNK):
        piece = digits.padded(start, min(CHUNK, padded_length - start), filler)
        words = np.empty(len(piece) * width // 64, np.int64)
        block_counts = np.zeros((len(piece) // block, 1 << width), np.uint16)
        _pack_groups(piece, width, block, words, block_counts)
        planes.append(words.view(np.uint64))
        counts.append(block_counts.ravel())
    directory, samples, digit_starts = _write_directory(shape, counts, new_column)
    counts.discard()
    return EncodedLevel(
        shape.describe(), list(zip(shape.sizes(), (planes, directory, samples))), digit_starts
    )


@kernel
def _pack_groups(digits: np.ndarray, width: int, block: int, words: np.ndarray, counts: np.ndarray) -> None:
    matching = stack_words()
    for word in range(len(digits) >> 6):
        matching[0] = -1
        for plane in range(width):
            bits = pack_plane(pointer_to(digits, word << 6), plane)
            words[((word >> 3) * width + plane) * _LINE_WORDS + (word & 7)] = bits
            for low in range(1 << plane):
                matching[low + (1 << plane)] = matching[low] & bits
                matching[low] &= ~bits
        row = pointer_to(counts, divide(word << 6, block) << width)
        for digit in range(1 << width):
            row[digit] += popcount(matching[digit])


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
def group_offset(level: Any, group: int) -> int:
    return level.data + group * level.width * LINE_BYTES


@inlined
def _counter(space: Any, line: int, slot: int) -> int:
    """The count before block `slot` of a line, relative to the line."""
    return pick(slot, read_u16(space, line + 6 + 2 * slot), 0)


@inlined
def _nearest_boundary(level: Any, position: int) -> tuple[int, int, int]:
    """The block boundary nearest a position, 1 if it lies after it, and the group that touches it."""
    after = (position >> (level.block_shift - 1)) & 1
    boundary = (position >> level.block_shift) + after
    return boundary, after, (boundary << (level.block_shift - GROUP_SHIFT)) - after


@inlined
def ask_rank_groups(space: Any, level: Any, position: int) -> None:
    ask_lines(space, group_offset(level, position >> GROUP_SHIFT), level.width)
    if level.block_shift > GROUP_SHIFT + 1:
        ask_lines(space, group_offset(level, _nearest_boundary(level, position)[2]), level.width)


@inlined
def ask_rank_line(space: Any, level: Any, digit: int, position: int) -> None:
    line = digit * level.lines + divide(_nearest_boundary(level, position)[0], LINE_BLOCKS)
    ask(space, level.directory + line * LINE_BYTES)


@inlined
def rank(space: Any, level: Any, digit: int, position: int) -> int:
    """Where `digit` would go in the level below, if it stood at `position`."""
    boundary, after, touching = _nearest_boundary(level, position)
    group = position >> GROUP_SHIFT
    between = count_digit(space, group_offset(level, group), level.width, digit, position & 511, after)
    if level.block_shift > GROUP_SHIFT + 1:
        whole = pick(touching - group, GROUP_DIGITS, 0)
        between += count_digit(space, group_offset(level, touching), level.width, digit, whole, 0)
    row = divide(boundary, LINE_BLOCKS)
    line = level.directory + (digit * level.lines + row) * LINE_BYTES
    at_boundary = read_word(space, line) + _counter(space, line, boundary - row * LINE_BLOCKS)
    return at_boundary + pick(after, -between, between)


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
    """1 if an occurrence is nearer the block's end, its rank from that end, and the group there."""
    from_end = np.int64(2 * rank >= count)
    group = ((block + from_end) << (level.block_shift - GROUP_SHIFT)) - from_end
    return from_end, pick(from_end, count - 1 - rank, rank), group


@inlined
def ask_select_groups(space: Any, level: Any, block: int, rank: int, count: int) -> None:
    from_end, rank, group = _nearer_end(level, block, rank, count)
    ask_lines(space, group_offset(level, group), level.width)
    # The next group too, unless an even spread puts the occurrence well inside the first.
    may_be_further = (4 * rank + 4) << (level.block_shift - GROUP_SHIFT) > 3 * count
    ask_lines(space, group_offset(level, group + pick(may_be_further, 1 - 2 * from_end, 0)), level.width)


@inlined
def select(space: Any, level: Any, digit: int, block: int, rank: int, count: int) -> tuple[int, int]:
    """The position of occurrence `rank` of the block's `count`, and the matches that follow in its word."""
    from_end, rank, group = _nearer_end(level, block, rank, count)
    step = 1 - 2 * from_end
    if level.block_shift > GROUP_SHIFT + 1:
        # Whether it lies in the first group is a coin toss, so that step takes no branch.
        found = count_digit(space, group_offset(level, group), level.width, digit, GROUP_DIGITS, 0)
        group += pick(rank >= found, step, 0)
        rank -= pick(rank >= found, found, 0)
    index = following = 0
    for _ in range(3):
        found, index, following = find_digit(
            space, group_offset(level, group), level.width, digit, rank, from_end
        )
        if rank < found:
            break
        rank -= found
        group += step
    return (group << GROUP_SHIFT) + index, following
