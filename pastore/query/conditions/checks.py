"""The tests of instructions, each a loop over a block of values. They write a bit for each.

Values are taken eight at a time, so up to seven words after the last are read, and their bits mean nothing.
"""

from __future__ import annotations

from pastore.native.bits import at_most, pick, shift_right, swap_bytes, wrapping_add, wrapping_multiply
from pastore.native.jit import inlined, linked, routine
from pastore.native.lanes import LANES, in_all_lanes, load_lanes
from pastore.native.own_memory import address_of
from pastore.native.pointers import bytes_at, load_word, stack_buffer, words_at
from pastore.native.space import Space, ask, checked_bytes, require, space_at, window
from pastore.native.types import Bytes, Words
from pastore.native.unpacking import lanes_between
from pastore.properties.fetch import fields_at, take_fields
from pastore.query.conditions.instructions import (
    IN_MANY_RANGES,
    IN_RANGE,
    IN_TABLE,
    IN_TWO_RANGES,
    IN_WORD,
    Instruction,
)
from pastore.query.conditions.vertex_sets import position_in, set_at


@inlined
def _put_bit(bits: Bytes, place: int, bit: int) -> None:
    """The places must come in order, from 0 on."""
    bits[place >> 3] = pick(place & 7, bits[place >> 3], 0) | bit << (place & 7)


@routine
def _check_many_ranges(instruction: Instruction, values: Words, count: int, passed: Bytes) -> None:
    """All the binary searches take each step together, so that their cache misses overlap."""
    lows = words_at(instruction.table)
    highs = words_at(instruction.table + 8 * instruction.size)
    found = stack_buffer()
    for i in range(count):
        found[i] = 0
    span = instruction.size
    while span > 1:
        half = span >> 1
        for i in range(count):
            found[i] += pick(lows[found[i] + half] <= values[i], half, 0)
        span -= half
    for i in range(count):
        _put_bit(passed, i, (lows[found[i]] <= values[i]) & (values[i] <= highs[found[i]]))


@linked
def check_numbers(instruction: Instruction, values: Words, count: int, passed: Bytes) -> None:
    """There are at most BUFFER_WORDS values."""
    test = instruction.test
    low = instruction.low
    high = instruction.high
    table = instruction.table
    eights = count + LANES - 1 >> 3
    if test == IN_RANGE:
        for eight in range(eights):
            passed[eight] = lanes_between(load_lanes(values, LANES * eight), low, high)
    elif test == IN_TWO_RANGES:
        other_low = instruction.other_low
        other_high = instruction.other_high
        for eight in range(eights):
            some = load_lanes(values, LANES * eight)
            passed[eight] = lanes_between(some, low, high) | lanes_between(some, other_low, other_high)
    elif test == IN_WORD:
        for eight in range(eights):
            some = load_lanes(values, LANES * eight)
            bits = in_all_lanes(table) >> some - low & 1
            passed[eight] = lanes_between(some, low, high) & lanes_between(bits, 1, 1)
    elif test == IN_TABLE:
        shift = wrapping_multiply(low, -1)
        for eight in range(eights):
            found = 0
            for lane in range(LANES):
                bit = at_most(wrapping_add(values[LANES * eight + lane], shift), high - low)
                found |= (shift_right(words_at(table)[bit >> 6], bit) & 1) << lane
            passed[eight] = found & lanes_between(load_lanes(values, LANES * eight), low, high)
    elif test == IN_MANY_RANGES:
        _check_many_ranges(instruction, values, count, passed)
    else:
        for eight in range(eights):
            found = 0
            for lane in range(min(count - LANES * eight, LANES)):
                found |= (position_in(set_at(table), values[LANES * eight + lane]) >= 0) << lane
            passed[eight] = found


@inlined
def _is_at_least(space: Space, start: int, size: int, step: int, step_size: int) -> bool:
    """Whether the string at an offset of the space is at least the one at the address `step`."""
    shared = min(size, step_size)
    for at in range(0, shared, 8):
        count = min(shared - at, 8)
        stored = load_word(checked_bytes(space, start + at, start + at + count - 1), 0)
        own = shift_right(swap_bytes(stored), 64 - 8 * count)
        other = shift_right(swap_bytes(load_word(bytes_at(step), at)), 64 - 8 * count)
        if own != other:
            return at_most(own, other) == other
    return size >= step_size


@linked
def check_strings(instruction: Instruction, rows: Words, count: int, passed: Bytes) -> None:
    """Test the plain strings of at most BUFFER_WORDS rows, which are overwritten."""
    offsets = fields_at(instruction.fields)
    space = space_at(offsets.space)
    starts = stack_buffer()
    stops = stack_buffer()
    take_fields(offsets, rows, count, address_of(starts), 8)
    for i in range(count):
        rows[i] += 1
    take_fields(offsets, rows, count, address_of(stops), 8)
    steps = words_at(instruction.table)
    ahead = min(window(space), count)
    for coming in range(count + ahead):
        if coming < count:
            is_inside = starts[coming] <= stops[coming] < instruction.limit
            require(space, is_inside, offsets.offset + ((rows[coming] - 1) * offsets.bits >> 3))
            ask(space, instruction.text + starts[coming])
        if coming >= ahead:
            i = coming - ahead
            start = instruction.text + starts[i]
            low = 0
            high = instruction.size
            while low < high:
                middle = low + high >> 1
                step = steps[middle]
                if _is_at_least(space, start, stops[i] - starts[i], step, steps[middle + 1] - step):
                    low = middle + 1
                else:
                    high = middle
            _put_bit(passed, i, low & 1)
