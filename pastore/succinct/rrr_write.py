"""Encoding a bitvector as RRR, plain or compact. `rrr.py` describes both."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pastore.native.bits import bit_length, popcount
from pastore.native.classes import CLASS_PLANES
from pastore.native.digits import pack_bits
from pastore.native.jit import inlined, kernel, routine
from pastore.native.pointers import pointer_to, stack_words, store_word
from pastore.native.types import (
    Bytes,
    Int64Array,
    Matrix,
    ReadOnly,
    UInt8Array,
    Words,
)
from pastore.succinct.block_code import BLOCK_MASK, OFFSET_BITS, encode_block
from pastore.succinct.encoding import (
    CHUNK,
    Column,
    Digits,
    EncodedLevel,
    NewColumn,
    SampleWriter,
    Segment,
    chunks,
)
from pastore.succinct.joined import joined
from pastore.succinct.layout import BLOCK_BITS, SUPERBLOCK_BITS, SUPERBLOCK_BLOCKS, RrrShape
from pastore.succinct.packed import put_bits
from pastore.succinct.rrr import FORM_BYTES, HAS_EMPTY, HAS_FULL, PLANES_SHIFT

_MAX_TRANSITIONS = 16
_MAX_SUPERBLOCK_BYTES = 640
_SUPERBLOCKS_A_STEP = 2 * CHUNK // SUPERBLOCK_BITS


def write_segment(bits: Digits, compact: bool, is_last: bool, new_column: NewColumn) -> Segment:
    """A segment's counts are directory entries, from its own start. The last segment is padded."""
    blocks = new_column(np.uint8)
    counts = new_column(np.int64)
    superblocks = bits.length // SUPERBLOCK_BITS + is_last
    ones = 0
    for first in range(0, superblocks, _SUPERBLOCKS_A_STEP):
        count = min(_SUPERBLOCKS_A_STEP, superblocks - first)
        entries, encoded = _encode(bits, first * SUPERBLOCK_BITS, count, compact)
        entries += (ones, len(blocks) << 1)
        ones = int(entries[-1, 0])
        # Only the end of the level keeps the entry that follows the last superblock.
        ends_level = is_last and first + count == superblocks
        counts.append((entries if ends_level else entries[:count]).ravel())
        blocks.append(encoded)
    return Segment(blocks, counts, [bits.length - ones, ones])


def join_segments(segments: Sequence[Segment], compact: bool, new_column: NewColumn) -> EncodedLevel:
    directory = new_column(np.uint64)
    zeros = 0
    ones = 0
    size = 0
    for blocks, counts, sizes in segments:
        for entries in chunks(counts):
            pairs = (entries.reshape(-1, 2) + np.array([ones, size << 1])).ravel()
            directory.append((pairs.astype(np.uint32) if compact else pairs).view(np.uint64))
        counts.discard()
        zeros += sizes[0]
        ones += sizes[1]
        size += len(blocks)
    shape = RrrShape(zeros + ones, ones, size, compact)
    samples = _write_samples(shape, directory, new_column)
    parts = joined([segment.data for segment in segments]), directory, samples
    return EncodedLevel(shape.describe(), list(zip(shape.sizes(), parts)), [0, zeros])


def encoded_bytes(bits: Digits, compact: bool) -> int:
    """What a level would take, for bits that fit in memory."""
    entries, encoded = _encode(bits, 0, bits.length // SUPERBLOCK_BITS + 1, compact)
    return sum(RrrShape(bits.length, int(entries[-1, 0]), len(encoded), compact).sizes().values())


def _encode(bits: Digits, start: int, superblocks: int, compact: bool) -> tuple[np.ndarray, np.ndarray]:
    entries = np.empty((superblocks + 1, 2), np.int64)
    encoded = np.zeros(superblocks * _MAX_SUPERBLOCK_BYTES, np.uint8)
    # A block is packed from 64 bytes, so one more must follow the last.
    padded = bits.padded(start, superblocks * SUPERBLOCK_BITS + 1, 0)
    size = _encode_superblocks(padded, compact, entries, encoded)
    return entries, encoded[:size]


def _write_samples(shape: RrrShape, directory: Column, new_column: NewColumn) -> Column:
    """Lines 0..S-1 cover the zeros of the S superblocks, and lines S..2S-1 their ones."""
    samples = SampleWriter(shape.length, shape.sample_shift, new_column)
    zeros = shape.length - shape.ones
    for bit in (0, 1):
        first = 0
        carried = np.empty(0, np.int64)
        for entries in chunks(directory):
            pairs = entries.view(np.uint32) if shape.compact else entries
            ones = np.append(carried, pairs[::2].astype(np.int64))
            starts = (first + np.arange(len(ones))) * SUPERBLOCK_BITS
            samples.add(zeros + ones if bit else np.minimum(starts - ones, zeros))
            first += len(ones) - 1
            carried = ones[-1:]
    return samples.finish()


@inlined
def _transitions(block: int) -> int:
    return (block ^ (block << 1)) & BLOCK_MASK


@inlined
def _is_listed(block: int, form: int) -> bool:
    return not ((block == 0 and form & HAS_EMPTY) or (block == BLOCK_MASK and form & HAS_FULL))


@routine
def _choose_form(blocks: Words) -> int:
    """The form whose masks and planes take the fewest bytes."""
    chosen = 0
    fewest = _MAX_SUPERBLOCK_BYTES
    for masks in range(0, (HAS_EMPTY | HAS_FULL) + 1, HAS_EMPTY):
        least = BLOCK_BITS
        greatest = 0
        listed = 0
        for i in range(SUPERBLOCK_BLOCKS):
            if _is_listed(blocks[i], masks):
                least = min(least, popcount(blocks[i]))
                greatest = max(greatest, popcount(blocks[i]))
                listed += 1
        planes = bit_length(greatest - least)
        size = 8 * popcount(masks) + planes * ((listed + 7) >> 3)
        if listed and size < fewest:
            chosen = least | masks | planes << PLANES_SHIFT
            fewest = size
    return chosen


@routine
def _put_form(blocks: Words, form: int, out: Bytes) -> tuple[int, int]:
    """Write a form and its masks, and move the listed blocks to the front. Gives their count and the size."""
    empty = 0
    full = 0
    listed = 0
    for i in range(SUPERBLOCK_BLOCKS):
        block = blocks[i]
        blocks[listed] = block
        empty |= (block == 0) << i
        full |= (block == BLOCK_MASK) << i
        listed += _is_listed(block, form)
    store_word(out, 0, form)
    size = FORM_BYTES
    for present, mask in ((form & HAS_EMPTY, empty), (form & HAS_FULL, full)):
        if present:
            store_word(out, size, mask)
            size += 8
    return listed, size


@routine
def _choose_transition_blocks(blocks: Words, count: int) -> int:
    """A bit for each block that is shorter as transitions, or 0 if that saves less than these bits cost."""
    chosen = 0
    saved = 0
    for i in range(count):
        changes = popcount(_transitions(blocks[i]))
        saving = OFFSET_BITS[popcount(blocks[i])] - OFFSET_BITS[changes] - 4
        if changes <= _MAX_TRANSITIONS and saving > 0:
            chosen |= 1 << i
            saved += saving
    return chosen if saved > (count + 7) & -8 else 0


@routine
def _put_blocks(blocks: Words, count: int, form: int, flagged: int, out: Bytes) -> int:
    """Write classes, transition flags and counts, and offsets. Gives their size in bytes."""
    stride = (count + 7) >> 3
    planes = form >> PLANES_SHIFT
    least = form & BLOCK_BITS
    for plane in range(planes):
        word = 0
        for i in range(count):
            word |= ((popcount(blocks[i]) - least) >> plane & 1) << i
        store_word(out, stride * plane, word)
    store_word(out, stride * planes, flagged)
    nibble = 8 * stride * (planes + (flagged != 0))
    position = nibble + ((4 * popcount(flagged) + 7) & -8)
    for i in range(count):
        block = blocks[i]
        if flagged >> i & 1:
            block = _transitions(block)
            put_bits(out, nibble, popcount(block) - 1)
            nibble += 4
        put_bits(out, position, encode_block(block))
        position += OFFSET_BITS[popcount(block)]
    return (position + 7) >> 3


@kernel
def _encode_superblocks(
    bits: ReadOnly[UInt8Array], compact: bool, entries: Matrix[Int64Array], out: UInt8Array
) -> int:
    blocks = stack_words()
    ones = 0
    size = 0
    for superblock in range(len(entries)):
        entries[superblock, 0] = ones
        entries[superblock, 1] = size << 1
        if superblock == len(entries) - 1:
            break
        own = 0
        for i in range(SUPERBLOCK_BLOCKS):
            blocks[i] = pack_bits(pointer_to(bits, superblock * SUPERBLOCK_BITS + i * BLOCK_BITS))
            blocks[i] &= BLOCK_MASK
            own += popcount(blocks[i])
        ones += own
        if 0 < own < SUPERBLOCK_BITS:
            form = CLASS_PLANES << PLANES_SHIFT
            listed = SUPERBLOCK_BLOCKS
            if compact:
                form = _choose_form(blocks)
                listed, form_bytes = _put_form(blocks, form, pointer_to(out, size))
                size += form_bytes
            flagged = _choose_transition_blocks(blocks, listed)
            entries[superblock, 1] |= flagged != 0
            size += _put_blocks(blocks, listed, form, flagged, pointer_to(out, size))
    return size
