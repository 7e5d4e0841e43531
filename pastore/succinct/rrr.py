"""A compressed bitvector, after Raman, Raman and Rao: 63-bit blocks, each a class and an offset.

A superblock of 64 blocks has a 16-byte directory entry: the ones before it, and where its bytes start.
Those bytes are its classes as six bit planes, which vectors can sum, and then its offsets. That is 0.13
bits a bit on top of the blocks' entropy. Two departures serve the long runs of real graphs:

- A superblock of all zeros or all ones has no bytes, and costs 0.03 bits a bit.
- A block of few runs may store the offset of its *transitions* instead, with their number in a nibble.

A *compact* bitvector has entries of 8 bytes, and each superblock begins with its *form*. That may mask out
the blocks of all zeros, or of all ones, so that only the others are *listed* in the planes. And it counts
classes from the least, in as few planes as they need. A plain superblock is thus one particular form.

Rank reads an entry and two or three lines. Select reads a sample first.
"""

from __future__ import annotations

from pastore.native.bits import at_most, divide, low_mask, pick, popcount, select_in_word, shift_right
from pastore.native.classes import CLASS_PLANES, class_sums, find_block, nibble_sums
from pastore.native.jit import inlined, linked
from pastore.native.pointers import load_word, pointer_to, stack_words
from pastore.native.space import Space, ask, ask_pair, checked_bytes, read_bits, read_u32, read_word, window
from pastore.native.types import (
    Bytes,
    Words,
)
from pastore.succinct.block_code import BLOCK_MASK, OFFSET_BITS, decode_block
from pastore.succinct.layout import BLOCK_BITS, SUPERBLOCK_BITS, SUPERBLOCK_BLOCKS, TAIL_BYTES
from pastore.succinct.level_record import RANK, Level, level_at, sample_offset

# A form is the least class in six bits, then a bit for each mask, and then the number of planes.
HAS_EMPTY = 1 << 6
HAS_FULL = 1 << 7
PLANES_SHIFT = 8
FORM_BYTES = 2


@inlined
def entry_offset(level: Level, superblock: int) -> int:
    return level.directory + superblock * level.entry_bytes


@inlined
def _ones_before(space: Space, level: Level, superblock: int) -> int:
    return read_word(space, entry_offset(level, superblock)) & shift_right(-1, level.pointer_shift)


@inlined
def block_pointer(space: Space, level: Level, superblock: int) -> int:
    """Twice the offset of a superblock's bytes, plus one if it has flagged blocks."""
    return shift_right(read_word(space, entry_offset(level, superblock + 1) - 8), level.pointer_shift)


@inlined
def _superblock_of(level: Level, line: int) -> int:
    """The first lines cover the zeros of each superblock, and the rest cover their ones."""
    return line - pick(line >= level.superblocks, level.superblocks, 0)


@inlined
def _line_start(space: Space, level: Level, line: int) -> int:
    """The first position below that a line covers: of a superblock's zeros, or of its ones."""
    bit = line >= level.superblocks
    superblock = line - pick(bit, level.superblocks, 0)
    ones = _ones_before(space, level, superblock)
    return pick(bit, level.zeros + ones, superblock * SUPERBLOCK_BITS - ones)


@inlined
def _ask_block(space: Space, level: Level, superblock: int, block: int) -> None:
    """Ask for a superblock's classes, and for where an even spread would put a block's offset."""
    start = block_pointer(space, level, superblock) >> 1
    size = (block_pointer(space, level, superblock + 1) >> 1) - start
    if size > 0:
        ask_pair(space, level.data + start)
        ask_pair(space, level.data + start + 32 + ((max(size - 8 * CLASS_PLANES, 0) * block) >> 6))


@inlined
def _header(space: Space, start: int) -> Bytes:
    """A superblock's bytes before its offsets. No form makes them as long as an array's tail."""
    return checked_bytes(space, start, start + TAIL_BYTES - 1)


@inlined
def _read_form(level: Level, header: Bytes) -> tuple[int, int, int, int, int]:
    """Where the planes start, how many there are, the least class, and the two masks."""
    if not level.compact:
        return 0, CLASS_PLANES, 0, 0, 0
    form = load_word(header, 0)
    second = FORM_BYTES + pick(form & HAS_EMPTY, 8, 0)
    empty = pick(form & HAS_EMPTY, load_word(header, FORM_BYTES), 0)
    full = pick(form & HAS_FULL, load_word(header, second), 0)
    return second + pick(form & HAS_FULL, 8, 0), form >> PLANES_SHIFT & 7, form & BLOCK_BITS, empty, full


@inlined
def _block_holding(space: Space, level: Level, superblock: int, bit: int, nth: int) -> int:
    """The block of a superblock that holds its occurrence number `nth` of `bit`."""
    start = block_pointer(space, level, superblock) >> 1
    if block_pointer(space, level, superblock + 1) >> 1 == start:
        return at_most(divide(nth, BLOCK_BITS), SUPERBLOCK_BLOCKS - 1)
    header = _header(space, level.data + start)
    at, planes, least, empty, full = _read_form(level, header)
    return find_block(pointer_to(header, at), ~(empty | full), planes, least, full, bit, nth)


BLOCK_WORD, ONES_BEFORE = range(2)


@linked
def open_block(space: Space, level: Level, number: int, result: Words) -> None:
    """Decode block `number` into `result[BLOCK_WORD]`, and count the ones before it."""
    superblock = number >> 6
    block = number & 63
    ones = _ones_before(space, level, superblock)
    pointer = block_pointer(space, level, superblock)
    if block_pointer(space, level, superblock + 1) >> 1 == pointer >> 1:
        all_ones = _ones_before(space, level, superblock + 1) != ones
        result[BLOCK_WORD] = pick(all_ones, BLOCK_MASK, 0)
        result[ONES_BEFORE] = ones + pick(all_ones, block * BLOCK_BITS, 0)
        return
    start = level.data + (pointer >> 1)
    header = _header(space, start)
    at, planes, least, empty, full = _read_form(level, header)
    listed = ~(empty | full)
    stride = (popcount(listed) + 7) >> 3
    index = popcount(listed & low_mask(block))
    flags_at = at + planes * stride
    flagged = pick(pointer & 1, load_word(header, flags_at) & shift_right(-1, -8 * stride), 0)
    block_class, ones_within, position = class_sums(
        pointer_to(header, at), listed, planes, least, index, flagged
    )
    result[ONES_BEFORE] = ones + ones_within + BLOCK_BITS * popcount(full & low_mask(block))
    block_class = pick(listed >> block & 1, block_class, BLOCK_BITS * (full >> block & 1))
    if block_class == 0 or block_class == BLOCK_BITS:
        result[BLOCK_WORD] = pick(block_class, BLOCK_MASK, 0)
        return
    as_transitions = flagged >> index & 1
    offsets_at = flags_at
    if flagged:
        changes, bits = nibble_sums(
            pointer_to(header, flags_at + stride), popcount(flagged & low_mask(index))
        )
        position += bits
        block_class = pick(as_transitions, changes, block_class)
        offsets_at += stride + ((popcount(flagged) + 1) >> 1)
    offset = read_bits(space, start + offsets_at, position, pointer_to(OFFSET_BITS, 0)[block_class])
    word = decode_block(block_class, offset)
    # A running xor turns transitions back into bits.
    summed = word
    for shift in (1, 2, 4, 8, 16, 32):
        summed ^= summed << shift
    result[BLOCK_WORD] = pick(as_transitions, summed & BLOCK_MASK, word)


@linked
def rank(
    space: Space, items: Words, count: int, levels: Words, positions: Words, digits: Words, mode: int
) -> None:
    """Rank. Items that follow each other in one block share its decoding, so runs of positions are cheap."""
    blocks = stack_words()
    leaders = stack_words()
    opened = stack_words()
    first = 0
    size = window(space)
    while first < count:
        end = first
        taken = 0
        while end < count and taken < size:
            blocks[end] = divide(positions[items[end]], BLOCK_BITS)
            leaders[taken] = end
            # An item leads if it is the first in its block. Only leaders are counted.
            taken += end == first or (blocks[end] != blocks[end - 1]) | (
                levels[items[end]] != levels[items[end - 1]]
            )
            end += 1
        leaders[taken] = end
        for k in range(taken):
            leader = leaders[k]
            ask(space, entry_offset(level_at(levels[items[leader]]), blocks[leader] >> 6))
        for k in range(taken):
            leader = leaders[k]
            _ask_block(space, level_at(levels[items[leader]]), blocks[leader] >> 6, blocks[leader] & 63)
        for k in range(taken):
            level = level_at(levels[items[leaders[k]]])
            block = blocks[leaders[k]]
            open_block(space, level, block, opened)
            for member in range(leaders[k], leaders[k + 1]):
                i = items[member]
                within = positions[i] - block * BLOCK_BITS
                if mode != RANK:
                    digits[i] = shift_right(opened[BLOCK_WORD], within) & 1
                ones = opened[ONES_BEFORE] + popcount(opened[BLOCK_WORD] & low_mask(within))
                positions[i] = pick(digits[i], level.zeros + ones, positions[i] - ones)
        first = end


@inlined
def _find_line(space: Space, level: Level, target: int) -> int:
    line = read_u32(space, sample_offset(level, target))
    last = read_u32(space, sample_offset(level, target) + 4)
    while line < last:
        middle = (line + last + 1) >> 1
        reached = _line_start(space, level, middle) <= target
        line = pick(reached, middle, line)
        last = pick(reached, last, middle - 1)
    return line


@linked
def select(space: Space, items: Words, count: int, levels: Words, positions: Words, following: Words) -> None:
    """Select: a sample bounds a search for the superblock, and its classes give the block."""
    lines = stack_words()
    starts = stack_words()
    stops = stack_words()
    opened = stack_words()
    first = 0
    size = window(space)
    # The level in which a line was last found, that line, and the targets that it covers.
    found_in = line = start = stop = 0
    # The level in which a block was last opened, that block, the targets that it covers and their bits.
    open_in = block = block_start = block_stop = matches = 0
    while first < count:
        end = min(first + size, count)
        if space.cold > 0:
            for k in range(first, end):
                ask(space, sample_offset(level_at(levels[items[k]]), positions[items[k]]))
            for k in range(first, end):
                level = level_at(levels[items[k]])
                sampled = read_u32(space, sample_offset(level, positions[items[k]]))
                ask_pair(space, entry_offset(level, _superblock_of(level, sampled)))
        for k in range(first, end):
            address = levels[items[k]]
            target = positions[items[k]]
            if (address != found_in) | (target < start) | (target >= stop):
                level = level_at(address)
                found_in = address
                line = _find_line(space, level, target)
                start = _line_start(space, level, line)
                stop = _line_start(space, level, line + 1)
                guess = divide((target - start) * SUPERBLOCK_BLOCKS, stop - start) & 63
                _ask_block(space, level, _superblock_of(level, line), guess)
            lines[k] = line
            starts[k] = start
            stops[k] = stop
        for k in range(first, end):
            i = items[k]
            target = positions[i]
            if (levels[i] != open_in) | (target < block_start) | (target >= block_stop):
                level = level_at(levels[i])
                open_in = levels[i]
                bit = pick(lines[k] >= level.superblocks, 1, 0)
                superblock = lines[k] - bit * level.superblocks
                holding = _block_holding(space, level, superblock, bit, target - starts[k])
                block = superblock * SUPERBLOCK_BLOCKS + holding
                open_block(space, level, block, opened)
                matches = opened[BLOCK_WORD] ^ pick(bit, 0, BLOCK_MASK)
                ones = opened[ONES_BEFORE]
                block_start = pick(bit, level.zeros + ones, block * BLOCK_BITS - ones)
                # The zeros that pad the last block are no positions.
                block_stop = min(block_start + popcount(matches), stops[k])
            within = select_in_word(matches, target - block_start)
            positions[i] = block * BLOCK_BITS + within
            following[i] = shift_right(matches, within) >> 1
        first = end
