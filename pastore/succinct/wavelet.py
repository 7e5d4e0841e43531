"""A wavelet matrix whose levels are wide or RRR, most significant digit first.

The paper keeps the adjacency string in a wavelet *tree*. A matrix answers the same access, rank and select
with no node boundaries to store, and RRR levels compress it to the same entropy. `external/levels.py`
writes one.
"""

from __future__ import annotations

import numpy as np

from pastore.native.bits import low_mask, pick
from pastore.native.jit import inlined, kernel, linked
from pastore.native.lanes import LANES, in_all_lanes, load_lanes, same_eight, store_lanes
from pastore.native.pointers import STACK_WORDS, pointer_to, stack_words
from pastore.native.space import Space, prefetch, space_at
from pastore.native.types import (
    Int32Array,
    Int64Array,
    UInt8Array,
    Words,
)
from pastore.succinct.counting_sort import count_keys, grouped, order_by_keys
from pastore.succinct.level import (
    ask_digit,
    ask_digits,
    rank_level,
    read_digits,
    select_level,
)
from pastore.succinct.level_record import RANK, READ, level_at, sample_offset

_FEW = 4
"""A scan sends ranges shorter than this down item by item, where their misses overlap."""
_PAGE_DIGITS = 4096
"""A shorter range seldom leaves the page that was asked for with its first digit."""


def digits_at(values: np.ndarray, shift: int, width: int) -> np.ndarray:
    digits = np.right_shift(values, shift, out=np.empty(len(values), np.uint8), casting="unsafe")
    digits &= (1 << width) - 1
    return digits


def partition(values: np.ndarray, shift: int, width: int) -> list[np.ndarray]:
    """The values with each digit, in their order."""
    return grouped(digits_at(values, shift, width), 1 << width, values)


@linked
def access_matrix(space: Space, levels: Words, positions: Words, values: Words, count: int) -> None:
    """Add to each of up to STACK_WORDS values the digits from its level down."""
    digits = stack_words()
    moving = 1
    while moving:
        rank_level(space, levels, positions, digits, count, READ)
        moving = 0
        i = 0
        while i < count:
            together = same_eight(levels, i, count)
            level = level_at(levels[i])
            if levels[i] and together:
                store_lanes(values, i, load_lanes(values, i) + (load_lanes(digits, i) << level.bits_below))
                store_lanes(levels, i, in_all_lanes(level.below))
            elif levels[i]:
                values[i] += digits[i] << level.bits_below
                levels[i] = level.below
            moving |= levels[i]
            i += LANES if together else 1


@linked
def rank_matrix(space: Space, levels: Words, bounds: Words, values: Words, count: int) -> None:
    """Turn each range into that of its occurrences of a value, below the last level.

    `levels` and `bounds` hold two entries for each of up to STACK_WORDS / 2 ranges.
    """
    digits = stack_words()
    ranked = stack_words()
    while True:
        moving = 0
        last = 0
        for i in range(0, 2 * count, 2):
            address = pick(bounds[i] < bounds[i + 1], levels[i], 0)
            levels[i] = address
            if address:
                level = level_at(address)
                digits[i] = digits[i + 1] = (values[i >> 1] >> level.bits_below) & low_mask(level.width)
            # Neighbouring values share their first digits, and so their ranges.
            differs = 1
            if address and address == last:
                bounds_differ = (bounds[i] ^ bounds[i - 2]) | (bounds[i + 1] ^ bounds[i - 1])
                differs = bounds_differ | (digits[i] ^ digits[i - 2])
            ranked[i] = ranked[i + 1] = pick(differs, address, 0)
            moving |= address
            last = address
        if not moving:
            return
        rank_level(space, ranked, bounds, digits, 2 * count, RANK)
        for i in range(0, 2 * count, 2):
            if levels[i]:
                level = level_at(levels[i])
                levels[i] = level.below
                if ranked[i]:
                    # An ascent often follows, and will begin each level with a sample from this range.
                    prefetch(space, sample_offset(level, bounds[i]))
                else:
                    bounds[i] = bounds[i - 2]
                    bounds[i + 1] = bounds[i - 1]


@linked
def select_matrix(space: Space, levels: Words, positions: Words, count: int) -> None:
    """Move each of up to STACK_WORDS positions from below its level to the top of its matrix."""
    following = stack_words()
    moving = 1
    while moving:
        select_level(space, levels, positions, following, count)
        moving = 0
        i = 0
        while i < count:
            together = same_eight(levels, i, count)
            if levels[i] and together:
                store_lanes(levels, i, in_all_lanes(level_at(levels[i]).above))
            elif levels[i]:
                levels[i] = level_at(levels[i]).above
            moving |= levels[i]
            i += LANES if together else 1


def scan_values(space: int, top: int, start: int, base: int, out: np.ndarray) -> None:
    """Fill `out` with `base` plus each value from position `start` on. Its length is below 2^31."""
    places = np.empty(2 * len(out), np.int32)
    places[: len(out)] = np.arange(len(out), dtype=np.int32)
    _scan_values(space, top, start, base, out, places, np.empty(len(out) + 64, np.uint8))


@inlined
def _finish_singly(
    space: Space, levels: Words, positions: Words, values: Words, places: Words, count: int, out: Words
) -> None:
    access_matrix(space, levels, positions, values, count)
    for i in range(count):
        out[places[i]] = values[i]


@kernel
def _scan_values(
    space_address: int,
    top: int,
    start: int,
    base: int,
    result: Int64Array,
    order: Int32Array,
    buffer: UInt8Array,
) -> None:
    """Walk whole ranges down, depth first: a range's items with one digit are a range in the level below.

    That takes a rank for each range and digit, rather than for each item. `order` has two halves that take
    turns to say which place of the result each item of a range has.
    """
    space = space_at(space_address)
    out = pointer_to(result, 0)
    places = pointer_to(order, 0)
    digits = pointer_to(buffer, 0)
    levels = stack_words()
    starts = stack_words()
    counts = stack_words()
    values = stack_words()
    firsts = stack_words()
    single_levels = stack_words()
    single_positions = stack_words()
    single_values = stack_words()
    single_places = stack_words()
    sizes = stack_words()
    present = stack_words()
    levels[0] = top
    starts[0] = start
    counts[0] = len(result)
    values[0] = base
    firsts[0] = 0
    depth = 1
    singles = 0
    while depth:
        depth -= 1
        address = levels[depth]
        position = starts[depth]
        count = counts[depth]
        value = values[depth]
        first = firsts[depth]
        if count < _FEW:
            for i in range(count):
                single_levels[singles] = address
                single_positions[singles] = position + i
                single_values[singles] = value
                single_places[singles] = places[first + i]
                singles += 1
            if singles > STACK_WORDS - _FEW:
                _finish_singly(
                    space, single_levels, single_positions, single_values, single_places, singles, out
                )
                singles = 0
            continue
        level = level_at(address)
        if space.cold > 0 and count > _PAGE_DIGITS:
            ask_digits(space, level, position, count)
        read_digits(space, level, position, count, digits)
        if not level.below:
            for i in range(count):
                out[places[first + i]] = value + digits[i]
            continue
        count_keys(digits, count, 1 << level.width, sizes)
        if sizes[digits[0]] < count:
            other = first + len(result) if first < len(result) else first - len(result)
            order_by_keys(
                digits, count, 1 << level.width, sizes, pointer_to(places, first), pointer_to(places, other)
            )
            first = other
        parts = 0
        for digit in range(1 << level.width):
            part = depth + parts
            levels[part] = address
            starts[part] = position
            counts[part] = sizes[digit]
            firsts[part] = first
            values[part] = value + (digit << level.bits_below)
            present[parts] = digit
            first += sizes[digit]
            parts += sizes[digit] > 0
        rank_level(space, pointer_to(levels, depth), pointer_to(starts, depth), present, parts, RANK)
        for _ in range(parts):
            levels[depth] = level.below
            ask_digit(space, level_at(level.below), starts[depth])
            depth += 1
    _finish_singly(space, single_levels, single_positions, single_values, single_places, singles, out)
