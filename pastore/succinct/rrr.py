"""A compressed bitvector, after Raman, Raman and Rao: 63-bit blocks, each a class and an offset.

A superblock of 64 blocks has a 16-byte directory entry: the ones before it, and where its bytes start.
Those bytes are its classes as six bit planes, which vectors can sum, and then its offsets. That is 0.13
bits a bit on top of the blocks' entropy. Two departures serve the long runs of real graphs:

- A superblock of all zeros or all ones has no bytes, and costs 0.03 bits a bit.
- A block of few runs may store the offset of its *transitions* instead, with their number in a nibble.

Rank reads an entry and two or three lines. Select reads a sample first.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import int64

from pastore.native.bits import at_most, divide, low_mask, pick, popcount, shift_right
from pastore.native.classes import CLASS_PLANES, class_sums, find_block, nibble_sums
from pastore.native.digits import pack_bits
from pastore.native.jit import inlined, kernel, linked, routine
from pastore.native.pointers import Words, load_word, pointer_to, stack_words, store_word
from pastore.native.space import Space, ask_lines, read_bits, read_unaligned_word, read_word
from pastore.succinct.block_code import OFFSET_BITS, decode_block, encode_block
from pastore.succinct.encoding import CHUNK, Column, Digits, EncodedLevel, NewColumn, SampleWriter, chunks
from pastore.succinct.layout import (
    BLOCK_BITS,
    ENTRY_BYTES,
    SUPERBLOCK_BITS,
    SUPERBLOCK_BLOCKS,
    RrrShape,
)
from pastore.succinct.level_record import Level

BLOCK_MASK = (1 << BLOCK_BITS) - 1
_CLASS_BYTES = 8 * CLASS_PLANES
_MAX_TRANSITIONS = 16
_MAX_SUPERBLOCK_BYTES = 640
_SUPERBLOCKS_A_STEP = 2 * CHUNK // SUPERBLOCK_BITS


def write_rrr(bits: Digits, new_column: NewColumn) -> EncodedLevel:
    blocks, directory = new_column(np.uint8), new_column(np.uint64)
    superblocks, ones = RrrShape(bits.length, 0, 0).lines, 0
    for first in range(0, superblocks, _SUPERBLOCKS_A_STEP):
        count = min(_SUPERBLOCKS_A_STEP, superblocks - first)
        entries, encoded = _encode(bits, first * SUPERBLOCK_BITS, count)
        entries += (ones, len(blocks) << 1)
        ones = int(entries[-1, 0])
        directory.append(entries[: count + (first + count == superblocks)].ravel().view(np.uint64))
        blocks.append(encoded)
    shape = RrrShape(bits.length, ones, len(blocks))
    samples = _write_samples(shape, directory, new_column)
    parts = list(zip(shape.sizes(), (blocks, directory, samples)))
    return EncodedLevel(shape.describe(), parts, [0, bits.length - ones])


def encoded_bytes(bits: Digits) -> int:
    """What `write_rrr` would take, for bits that fit in memory."""
    entries, encoded = _encode(bits, 0, RrrShape(bits.length, 0, 0).lines)
    return sum(RrrShape(bits.length, int(entries[-1, 0]), len(encoded)).sizes().values())


def _encode(bits: Digits, start: int, superblocks: int) -> tuple[np.ndarray, np.ndarray]:
    entries = np.empty((superblocks + 1, 2), np.int64)
    encoded = np.zeros(superblocks * _MAX_SUPERBLOCK_BYTES, np.uint8)
    # A block is packed from 64 bytes, so one more must follow the last.
    size = _encode_superblocks(bits.padded(start, superblocks * SUPERBLOCK_BITS + 1, 0), entries, encoded)
    return entries, encoded[:size]


def _write_samples(shape: RrrShape, directory: Column, new_column: NewColumn) -> Column:
    """Lines 0..S-1 cover the zeros of the S superblocks, and lines S..2S-1 their ones."""
    samples = SampleWriter(shape.length, shape.sample_shift, new_column)
    zeros = shape.length - shape.ones
    for bit in (0, 1):
        first, carried = 0, np.empty(0, np.int64)
        for entries in chunks(directory):
            ones = np.append(carried, entries[::2].astype(np.int64))
            starts = (first + np.arange(len(ones))) * SUPERBLOCK_BITS
            samples.add(zeros + ones if bit else np.minimum(starts - ones, zeros))
            first, carried = first + len(ones) - 1, ones[-1:]
    return samples.finish()


@inlined
def _transitions(block: int) -> int:
    return (block ^ (block << 1)) & BLOCK_MASK


@routine
def put_bits(out: Any, position: int, value: int) -> None:
    """Add a value's bits to zeroed bytes, from bit `position` on."""
    start, shift = position >> 3, position & 7
    store_word(out, start, load_word(out, start) | value << shift)
    out[start + 8] |= shift_right(shift_right(value, 1), 63 - shift)


@routine
def _choose_transition_blocks(blocks: Any) -> int:
    """A bit for each block that is shorter as transitions, or 0 if that saves less than this word costs."""
    chosen = saved = 0
    for i in range(SUPERBLOCK_BLOCKS):
        changes = popcount(_transitions(blocks[i]))
        saving = OFFSET_BITS[popcount(blocks[i])] - OFFSET_BITS[changes] - 4
        if changes <= _MAX_TRANSITIONS and saving > 0:
            chosen |= 1 << i
            saved += saving
    return chosen if saved > 64 else 0


@routine
def _encode_superblock(blocks: Any, flagged: int, out: Any) -> int:
    """Write classes, transition flags and counts, and offsets. Gives their size in bytes."""
    for plane in range(CLASS_PLANES):
        word = 0
        for i in range(SUPERBLOCK_BLOCKS):
            word |= (popcount(blocks[i]) >> plane & 1) << i
        store_word(out, 8 * plane, word)
    store_word(out, _CLASS_BYTES, flagged)
    nibble = 8 * (_CLASS_BYTES + 8)
    position = 8 * _header_bytes(flagged)
    for i in range(SUPERBLOCK_BLOCKS):
        block = blocks[i]
        if flagged >> i & 1:
            block = _transitions(block)
            put_bits(out, nibble, popcount(block) - 1)
            nibble += 4
        put_bits(out, position, encode_block(block))
        position += OFFSET_BITS[popcount(block)]
    return (position + 7) >> 3


@kernel
def _encode_superblocks(bits: np.ndarray, entries: np.ndarray, out: np.ndarray) -> int:
    blocks = stack_words()
    ones = size = 0
    for superblock in range(len(entries)):
        entries[superblock, 0], entries[superblock, 1] = ones, size << 1
        if superblock < len(entries) - 1:
            own = 0
            for i in range(SUPERBLOCK_BLOCKS):
                blocks[i] = pack_bits(pointer_to(bits, superblock * SUPERBLOCK_BITS + i * BLOCK_BITS))
                blocks[i] &= BLOCK_MASK
                own += popcount(blocks[i])
            ones += own
            if 0 < own < SUPERBLOCK_BITS:
                flagged = _choose_transition_blocks(blocks)
                entries[superblock, 1] |= flagged != 0
                size += _encode_superblock(blocks, flagged, pointer_to(out, size))
    return size


@inlined
def _header_bytes(flagged: int) -> int:
    return _CLASS_BYTES + pick(flagged, 8 + ((popcount(flagged) + 1) >> 1), 0)


@inlined
def entry_offset(level: Any, superblock: int) -> int:
    return level.directory + superblock * ENTRY_BYTES


@inlined
def line_start(space: Any, level: Any, line: int) -> int:
    """The first position below that a line covers: of a superblock's zeros, or of its ones."""
    bit = line >= level.lines
    superblock = line - pick(bit, level.lines, 0)
    ones = read_word(space, entry_offset(level, superblock))
    return pick(bit, level.zeros + ones, superblock * SUPERBLOCK_BITS - ones)


@inlined
def ask_block(space: Any, level: Any, superblock: int, block: int) -> None:
    """Ask for a superblock's classes, and for where an even spread would put a block's offset."""
    entry = entry_offset(level, superblock)
    start = read_word(space, entry + 8) >> 1
    size = (read_word(space, entry + ENTRY_BYTES + 8) >> 1) - start
    if size > 0:
        ask_lines(space, level.data + start, 2)
        ask_lines(space, level.data + start + 32 + (((size - _CLASS_BYTES) * block) >> 6), 2)


@inlined
def block_holding(space: Any, level: Any, superblock: int, bit: int, rank: int) -> int:
    """The block of a superblock that holds its occurrence number `rank` of `bit`."""
    entry = entry_offset(level, superblock)
    start = read_word(space, entry + 8) >> 1
    if read_word(space, entry + ENTRY_BYTES + 8) >> 1 == start:
        return at_most(divide(rank, BLOCK_BITS), SUPERBLOCK_BLOCKS - 1)
    return find_block(space, level.data + start, bit, rank)


BLOCK_WORD, ONES_BEFORE = range(2)


@linked(Space, Level, int64, Words)
def open_block(space: Any, level: Any, number: int, result: Any) -> None:
    """Decode block `number` into `result[BLOCK_WORD]`, and count the ones before it."""
    entry, block = entry_offset(level, number >> 6), number & 63
    ones, pointer = read_word(space, entry), read_word(space, entry + 8)
    if read_word(space, entry + ENTRY_BYTES + 8) >> 1 == pointer >> 1:
        full = read_word(space, entry + ENTRY_BYTES) != ones
        result[BLOCK_WORD] = pick(full, BLOCK_MASK, 0)
        result[ONES_BEFORE] = ones + pick(full, block * BLOCK_BITS, 0)
        return
    start = level.data + (pointer >> 1)
    flagged = pick(pointer & 1, read_unaligned_word(space, start + _CLASS_BYTES), 0)
    block_class, ones_within, position = class_sums(space, start, block, flagged)
    result[ONES_BEFORE] = ones + ones_within
    if block_class == 0 or block_class == BLOCK_BITS:
        result[BLOCK_WORD] = pick(block_class, BLOCK_MASK, 0)
        return
    as_transitions = flagged >> block & 1
    if flagged:
        changes, bits = nibble_sums(space, start + _CLASS_BYTES + 8, popcount(flagged & low_mask(block)))
        position += bits
        block_class = pick(as_transitions, changes, block_class)
    offset = read_bits(
        space, start + _header_bytes(flagged), position, pointer_to(OFFSET_BITS, 0)[block_class]
    )
    word = summed = decode_block(block_class, offset)
    for shift in (1, 2, 4, 8, 16, 32):
        summed ^= summed << shift
    result[BLOCK_WORD] = pick(as_transitions, summed & BLOCK_MASK, word)
