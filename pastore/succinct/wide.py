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

from pastore.native.bits import (
    low_mask,
    pick,
    popcount,
    scale,
    select_in_word,
    shift_right,
    wrapping_add,
    wrapping_multiply,
)
from pastore.native.digits import (
    LAST_SLOT,
    count_in_run,
    directory_count,
    directory_search,
    find_in_line,
    find_in_run,
)
from pastore.native.jit import inlined, linked, routine
from pastore.native.lanes import LANES, in_all_lanes, lesser, load_lanes, quotient, same_eight, store_lanes
from pastore.native.pointers import pointer_to, stack_words
from pastore.native.space import (
    Space,
    ask,
    ask_pair,
    ask_run,
    checked_bytes,
    prefetch,
    read_u32,
    read_word,
    window,
)
from pastore.native.types import (
    Words,
)
from pastore.succinct.layout import LINE_BLOCKS, LINE_BYTES
from pastore.succinct.level_record import RANK, Level, level_at, sample_offset

_NEARBY_WORDS = 16


@inlined
def word_of(level: Level, position: int) -> int:
    return scale(position, level.word_reciprocal)


@inlined
def digits_from(space: Space, level: Level, position: int) -> int:
    """The word that holds a digit, shifted to put that digit first."""
    word = word_of(level, position)
    digits = read_word(space, level.data + 8 * word)
    return shift_right(digits, (position - word * level.word_digits) * level.width)


@inlined
def _gather(
    items: Words, count: int, levels: Words, positions: Words, wanted: Words, owners: Words, starts: Words
) -> int:
    """Copy items' positions, and cut them into groups that share a level and fit in lanes. Gives how many.

    Items ascend. A group's lanes may run on into the next, which then writes over them.
    """
    groups = 0
    last = 0
    start = 0
    k = 0
    while k < count:
        i = items[k]
        owners[groups] = levels[i]
        starts[groups] = k
        if k + LANES <= count and items[k + LANES - 1] == i + LANES - 1 and same_eight(levels, i, i + LANES):
            store_lanes(wanted, k, load_lanes(positions, i))
            last = 0
            groups += 1
            k += LANES
        else:
            is_first = (levels[i] != last) | (k == start + LANES)
            wanted[k] = positions[i]
            last = levels[i]
            start = pick(is_first, k, start)
            groups += is_first
            k += 1
    return groups


@linked
def rank(
    space: Space, items: Words, count: int, levels: Words, positions: Words, digits: Words, mode: int
) -> None:
    """Count the digit from the nearest block boundary, and add that to the directory's count there.

    An item counts in the lines from `firsts` to `lasts`. Its sign is -1 if the boundary is after it. Its
    stride is the size of one digit's directory, or 0 if only its digit is wanted.
    """
    wanted = stack_words()
    owners = stack_words()
    starts = stack_words()
    ranked = stack_words()
    offsets = stack_words()
    splits = stack_words()
    firsts = stack_words()
    lasts = stack_words()
    signs = stack_words()
    lines = stack_words()
    slots = stack_words()
    strides = stack_words()
    masks = stack_words()
    patterns = stack_words()
    tops = stack_words()
    size = window(space)
    for first in range(0, count, size):
        own = pointer_to(items, first)
        taken = min(size, count - first)
        waiting = 0
        for group in range(_gather(own, taken, levels, positions, wanted, owners, starts)):
            level = level_at(owners[group])
            at = starts[group]
            position = load_lanes(wanted, at)
            word = quotient(position, in_all_lanes(level.word_digits))
            line = word >> 3
            bit = (position - word * level.word_digits) * level.width & 63
            offset = (line << 6) + level.data
            store_lanes(offsets, at, (word << 3) + level.data)
            store_lanes(splits, at, ((word & 7) << 6) + bit)
            store_lanes(masks, at, in_all_lanes(low_mask(level.width)))
            if level.ends_reads and mode != RANK:
                store_lanes(firsts, at, offset)
                store_lanes(lasts, at, offset)
                store_lanes(strides, at, in_all_lanes(0))
                continue
            boundary = (line + level.half_block + 1) >> level.block_shift
            row = quotient(boundary, in_all_lanes(LINE_BLOCKS))
            back = (line - (boundary << level.block_shift)) << 6
            forwards = back >> 63
            store_lanes(firsts, at, offset - (back & (forwards ^ -1)))
            store_lanes(lasts, at, offset - ((back + LINE_BYTES) & forwards))
            store_lanes(signs, at, forwards)
            store_lanes(lines, at, (row << 6) + level.directory)
            store_lanes(slots, at, boundary - row * LINE_BLOCKS)
            store_lanes(strides, at, in_all_lanes(level.superblocks * LINE_BYTES))
            store_lanes(patterns, at, in_all_lanes(level.units))
            store_lanes(tops, at, in_all_lanes(level.tops))
        for k in range(taken):
            ask_run(space, firsts[k], lasts[k])
        for k in range(taken):
            if mode != RANK:
                digits[own[k]] = shift_right(read_word(space, offsets[k]), splits[k]) & masks[k]
            if strides[k]:
                digit = digits[own[k]]
                ranked[waiting] = k
                patterns[k] = wrapping_multiply(patterns[k], digit)
                lines[k] += digit * strides[k]
                ask(space, lines[k])
                waiting += 1
        for at in range(waiting):
            k = ranked[at]
            run = checked_bytes(space, firsts[k], lasts[k])
            found = count_in_run(run, lasts[k] - firsts[k], splits[k], signs[k], patterns[k], tops[k])
            below = directory_count(space, lines[k], slots[k]) + (found ^ signs[k]) - signs[k]
            level = level_at(levels[own[k]])
            positions[own[k]] = below
            # The next level's miss then overlaps with the rest of this one's counting.
            prefetch(space, level.data_below + 8 * scale(below, level.reciprocal_below))


@routine
def _search_lines(space: Space, level: Level, line: int, target: int) -> int:
    """The directory line that covers `target`, for a rare digit that has many lines between two samples."""
    last = read_u32(space, sample_offset(level, target) + 4)
    while line < last:
        middle = (line + last + 1) >> 1
        reached = read_word(space, level.directory + middle * LINE_BYTES) <= target
        line = pick(reached, middle, line)
        last = pick(reached, last, middle - 1)
    return line


@routine
def _find_further(
    space: Space, level: Level, line: int, pattern: int, from_end: int, nth: int
) -> tuple[int, int]:
    """The offset of the word with occurrence `nth`, from a line on or back, and its number there."""
    word = within = 0
    for _ in range(1 << level.block_shift):
        found, word, within = find_in_line(space, line, pattern, level.tops, 0, from_end, nth)
        if nth < found:
            break
        line += pick(from_end, -LINE_BYTES, LINE_BYTES)
        nth -= found
    return line + 8 * word, within


@inlined
def _matches(space: Space, offset: int, pattern: int, tops: int) -> int:
    """The top bit of each field of the word at an offset that equals the pattern's."""
    differences = read_word(space, offset) ^ pattern
    return ~(wrapping_add(differences & ~tops, ~tops) | differences) & tops


@linked
def _select_each(
    space: Space, items: Words, count: int, levels: Words, positions: Words, following: Words
) -> None:
    """Find a directory line from a sample, a block from the line, and the position within the block.

    Each stage is a short loop of its own, in which the processor can overlap one item with the next. Those
    that only do arithmetic take eight items at once.
    """
    wanted = stack_words()
    owners = stack_words()
    starts = stack_words()
    lines = stack_words()
    directories = stack_words()
    slots = stack_words()
    ranks = stack_words()
    sizes = stack_words()
    patterns = stack_words()
    from_ends = stack_words()
    mores = stack_words()
    offsets = stack_words()
    tops = stack_words()
    firsts = stack_words()
    nths = stack_words()
    size = window(space)
    for first in range(0, count, size):
        own = pointer_to(items, first)
        taken = min(size, count - first)
        groups = _gather(own, taken, levels, positions, wanted, owners, starts)
        for group in range(groups):
            level = level_at(owners[group])
            at = starts[group]
            store_lanes(offsets, at, (load_lanes(wanted, at) >> level.sample_shift << 2) + level.samples)
            store_lanes(directories, at, in_all_lanes(level.directory))
        if space.cold > 0:
            for k in range(taken):
                ask(space, offsets[k])
        for k in range(taken):
            lines[k] = directories[k] + read_u32(space, offsets[k]) * LINE_BYTES
            ask_pair(space, lines[k])
        for k in range(taken):
            line = lines[k] + LINE_BYTES * (read_word(space, lines[k] + LINE_BYTES) <= wanted[k])
            sizes[k] = read_word(space, line + LINE_BYTES)
            if sizes[k] <= wanted[k]:
                number = _search_lines(
                    space, level_at(levels[own[k]]), (line - directories[k]) >> 6, wanted[k]
                )
                line = directories[k] + number * LINE_BYTES
                sizes[k] = read_word(space, line + LINE_BYTES)
            lines[k] = line
        for k in range(taken):
            slots[k], start, stop = directory_search(space, lines[k], wanted[k])
            stop = pick(slots[k] == LAST_SLOT, sizes[k], stop)
            ranks[k] = wanted[k] - start
            sizes[k] = stop - start
        for group in range(groups):
            level = level_at(owners[group])
            at = starts[group]
            directory_line = (load_lanes(lines, at) - level.directory) >> 6
            occurrence = load_lanes(ranks, at)
            held = load_lanes(sizes, at)
            digit = quotient(directory_line, in_all_lanes(level.superblocks))
            # In the second half of a block's occurrences this is -1, and they count from the last.
            from_end = (held - 1 - occurrence - occurrence) >> 63
            occurrence = (occurrence ^ from_end) + (held & from_end)
            superblock = directory_line - digit * level.superblocks
            boundary = superblock * LINE_BLOCKS + load_lanes(slots, at) - from_end
            # As far as an even spread would put it, and half a line more.
            more = quotient(((occurrence + 1) << level.block_shift) + (held >> 1), held)
            more = lesser(more, in_all_lanes(min(level.half_block, 3)))
            first_line = (boundary << level.block_shift) - ((more + 1) & from_end)
            store_lanes(firsts, at, (first_line << 6) + level.data)
            store_lanes(mores, at, more)
            store_lanes(from_ends, at, from_end)
            store_lanes(nths, at, occurrence)
            store_lanes(patterns, at, digit * level.units)
            store_lanes(tops, at, in_all_lanes(level.tops))
        for k in range(taken):
            ask_run(space, firsts[k], firsts[k] + mores[k] * LINE_BYTES)
        for k in range(taken):
            line = firsts[k]
            nth = nths[k]
            if level_at(levels[own[k]]).half_block:
                found, word, ranks[k] = find_in_run(
                    space, line, patterns[k], tops[k], mores[k], from_ends[k], nth
                )
            else:
                found, word, ranks[k] = find_in_line(space, line, patterns[k], tops[k], 0, from_ends[k], nth)
            offsets[k] = line + 8 * word
            if nth >= found:
                line += pick(from_ends[k], -1, mores[k] + 1) * LINE_BYTES
                offsets[k], ranks[k] = _find_further(
                    space, level_at(levels[own[k]]), line, patterns[k], from_ends[k], nth - found
                )
        for k in range(taken):
            i = own[k]
            level = level_at(levels[own[k]])
            matches = _matches(space, offsets[k], patterns[k], tops[k])
            bit = select_in_word(matches, ranks[k])
            word = (offsets[k] - level.data) >> 3
            positions[i] = word * level.word_digits + (bit * level.width_reciprocal >> 8)
            following[i] = shift_right(shift_right(matches, bit), 1)


@linked
def select(space: Space, items: Words, count: int, levels: Words, positions: Words, following: Words) -> None:
    """Of each run of ascending positions with small gaps, select the first, and count on from there."""
    leaders = stack_words()
    run_starts = stack_words()
    too_far = stack_words()
    gaps = stack_words()
    runs = 0
    last_level = 0
    last_position = 0
    for k in range(count):
        i = items[k]
        leaders[runs] = i
        run_starts[runs] = k
        gaps[k] = positions[i] - last_position
        runs += (levels[i] != last_level) | (gaps[k] < 0) | (gaps[k] > level_at(levels[i]).small_gap)
        last_level = levels[i]
        last_position = positions[i]
    run_starts[runs] = count
    _select_each(space, leaders, runs, levels, positions, following)
    if runs == count:
        return
    far = 0
    for run in range(runs):
        k = run_starts[run] + 1
        end = run_starts[run + 1]
        i = leaders[run]
        if k == end:
            continue
        level = level_at(levels[i])
        word = word_of(level, positions[i])
        digit = digits_from(space, level, positions[i]) & low_mask(level.width)
        pattern = wrapping_multiply(level.units, digit)
        matches = _matches(space, level.data + 8 * word, pattern, level.tops)
        last_word = word_of(level, level.length - 1)
        nth = popcount(matches & low_mask((positions[i] - word * level.word_digits) * level.width))
        while k < end:
            nth += gaps[k]
            limit = min(word + _NEARBY_WORDS, last_word)
            while nth >= popcount(matches) and word < limit:
                word += 1
                nth -= popcount(matches)
                matches = _matches(space, level.data + 8 * word, pattern, level.tops)
            if nth >= popcount(matches):
                break
            bit = select_in_word(matches, nth)
            i = items[k]
            positions[i] = word * level.word_digits + (bit * level.width_reciprocal >> 8)
            following[i] = shift_right(shift_right(matches, bit), 1)
            k += 1
        for rest in range(k, end):
            too_far[far] = items[rest]
            far += 1
    if far:
        _select_each(space, too_far, far, levels, positions, following)
