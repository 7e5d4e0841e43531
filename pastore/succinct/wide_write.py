"""Encoding digits as a wide level, which `wide.py` describes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pastore.native.bits import divide, popcount
from pastore.native.digits import pack_bits
from pastore.native.jit import kernel
from pastore.native.pointers import pointer_to
from pastore.native.types import (
    Int64Array,
    Matrix,
    ReadOnly,
    UInt8Array,
    UInt16Array,
    int64,
)
from pastore.succinct.encoding import CHUNK, Column, Digits, EncodedLevel, NewColumn, SampleWriter, Segment
from pastore.succinct.joined import joined
from pastore.succinct.layout import LINE_BLOCKS, LINE_BYTES, LINE_WORDS, WideShape

_LINES_A_STEP = 256


def write_segment(digits: Digits, shape: WideShape, is_last: bool, new_column: NewColumn) -> Segment:
    """`shape` is that of a level of these digits alone. The last segment ends in a block with padding."""
    packed = new_column(np.uint64)
    counts = new_column(np.uint16)
    sizes = np.zeros(1 << shape.width, np.int64)
    step = 2 * CHUNK // shape.block
    total = shape.blocks if is_last else shape.blocks - 1
    for first in range(0, total, step):
        blocks = min(step, total - first)
        # Padding with the greatest digit puts it after every real position of the level below.
        piece = digits.padded(first * shape.block, blocks * shape.block, len(sizes) - 1)
        words = np.empty((blocks, shape.block_lines * LINE_WORDS), np.int64)
        block_counts = np.zeros((blocks, len(sizes)), np.uint16)
        _pack_blocks(piece, shape.width, words, block_counts)
        packed.append(words.ravel().view(np.uint64))
        counts.append(block_counts.ravel())
        sizes += block_counts.sum(axis=0, dtype=np.int64)
    sizes[-1] -= total * shape.block - digits.length
    return Segment(packed, counts, sizes.tolist())


def join_segments(segments: Sequence[Segment], shape: WideShape, new_column: NewColumn) -> EncodedLevel:
    counts = joined([segment.counts for segment in segments])
    directory, samples, digit_starts = _write_directory(shape, counts, new_column)
    counts.discard()
    parts = joined([segment.data for segment in segments]), directory, samples
    return EncodedLevel(shape.describe(), list(zip(shape.sizes(), parts)), digit_starts)


@kernel
def _pack_blocks(
    digits: ReadOnly[UInt8Array], width: int, words: Matrix[Int64Array], counts: Matrix[UInt16Array]
) -> None:
    source = pointer_to(digits, 0)
    word_digits = divide(64, width)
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
                    word |= int64(source[field]) << field * width
                    count[source[field]] += 1
            words[block, at] = word
            source = pointer_to(source, word_digits)


def _write_directory(
    shape: WideShape, counts: Column, new_column: NewColumn
) -> tuple[Column, Column, list[int]]:
    directory = new_column(np.uint16)
    samples = SampleWriter(shape.length, shape.sample_shift, new_column)
    values = 1 << shape.width
    total = 0
    digit_starts = []
    # A small level takes all its digits in one step. A large one takes a pass for each digit.
    together = values if shape.superblocks <= _LINES_A_STEP else 1
    for digit in range(0, values, together):
        for first in range(0, shape.superblocks, _LINES_A_STEP):
            slots = min(_LINES_A_STEP, shape.superblocks - first) * LINE_BLOCKS
            present = min(slots, shape.blocks - first * LINE_BLOCKS)
            stored = counts.read(first * LINE_BLOCKS * values, present * values).reshape(present, values)
            in_block = np.zeros((together, slots), np.int64)
            in_block[:, :present] = stored.T[digit : digit + together]
            before = (total + np.cumsum(in_block) - in_block.ravel()).reshape(-1, LINE_BLOCKS)
            total += int(in_block.sum())
            if first == 0:
                digit_starts += before[:: shape.superblocks, 0].tolist()
            directory.append(_directory_lines(before))
            samples.add(np.append(before[:, 0], total))
    directory.append(_directory_lines(np.full((1, LINE_BLOCKS), total)))
    return directory, samples.finish(), digit_starts


def _directory_lines(before: np.ndarray) -> np.ndarray:
    lines = np.empty((len(before), LINE_BYTES // 2), np.uint16)
    lines.view(np.int64)[:, 0] = before[:, 0]
    lines[:, 4:] = before[:, 1:] - before[:, :1]
    return lines.ravel()
