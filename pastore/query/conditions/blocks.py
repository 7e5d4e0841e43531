"""Running a program on one block of entries, an instruction at a time.

An instruction whose pool is empty is passed over. If many entries wait in it, the whole block is tested,
eight values at a time. Otherwise those that wait are picked out, so that nothing is read for the others.
"""

from __future__ import annotations

from pastore.native.bits import deposit, low_mask, pick, popcount, shift_right, trailing_zeros
from pastore.native.jit import inlined, linked, routine
from pastore.native.lanes import LANES, all_zero, counting_from, in_all_lanes, load_lanes, store_lanes
from pastore.native.own_memory import address_of
from pastore.native.pointers import BUFFER_WORDS, bytes_at, copy_bytes, pointer_to, stack_buffer, stack_words
from pastore.native.space import ask_run, checked_bytes, require, space_at, window
from pastore.native.types import Bytes, Words
from pastore.native.unpacking import address_of_bytes, fields_from, store_flags
from pastore.properties.fetch import BitFieldsRecord, fields_at, take_fields
from pastore.query.conditions.checks import check_numbers, check_strings
from pastore.query.conditions.instructions import (
    IN_TEXT_STEPS,
    KEPT,
    REFERENCES,
    SOURCES,
    START,
    Instruction,
    ProgramRecord,
    instruction_of,
)

_STRIDE = 2 * LANES
"""So many fields are unpacked in one turn of a loop. Most lists then need just one, which is predicted."""
BLOCK_ENTRIES = BUFFER_WORDS - _STRIDE
_POOL_WORDS = BUFFER_WORDS // 64
"""One buffer holds 64 pools, which no term that fits in memory can need."""
_STRETCH = 256
"""How many fields are guarded together. They take less than a page."""
_SPARSE = 8
"""Entries are picked out if fewer than one in so many wait for an instruction."""


@routine
def _unpack_runs(fields: BitFieldsRecord, starts: Words, bounds: Words, runs: int, values: Words) -> None:
    """Write the fields of some runs of rows, and up to _STRIDE words that mean nothing after them."""
    space = space_at(fields.space)
    offset = fields.offset
    bits = fields.bits
    mask = fields.mask
    lane_bits = counting_from(0) * bits
    ahead = min(window(space), runs)
    for coming in range(runs + ahead):
        if coming < runs:
            end = starts[coming] + bounds[coming + 1] - bounds[coming]
            ask_run(space, offset + (starts[coming] * bits >> 3), offset + (end * bits - 1 >> 3))
        if coming >= ahead:
            run = coming - ahead
            place = bounds[run]
            stop = bounds[run + 1]
            bit = starts[run] * bits
            # Eight fields take whole bytes, so every eight lie alike in theirs.
            shifts = lane_bits + (bit & 7)
            while place < stop:
                count = min(stop - place, _STRETCH)
                first_byte = offset + (bit >> 3)
                last_byte = offset + (bit + count * bits - 1 >> 3)
                data = address_of_bytes(checked_bytes(space, first_byte, last_byte))
                last = data + last_byte - first_byte
                stretch_stop = place + count
                while place < stretch_stop:
                    store_lanes(values, place, fields_from(data, shifts, last) & mask)
                    store_lanes(values, place + LANES, fields_from(data + bits, shifts, last) & mask)
                    data += 2 * bits
                    place += _STRIDE
                bit += _STRETCH * bits


@routine
def _write_references(starts: Words, bounds: Words, runs: int, references: Words) -> None:
    for run in range(runs):
        for place in range(bounds[run], bounds[run + 1], _STRIDE):
            eight = counting_from(starts[run] + place - bounds[run])
            store_lanes(references, place, eight)
            store_lanes(references, place + LANES, eight + LANES)


@routine
def _require_below(fields: BitFieldsRecord, values: Words, count: int, limit: int) -> None:
    if limit and limit <= fields.mask:
        # The sign stays set only if every difference is negative.
        store_lanes(values, count, in_all_lanes(0))
        signs = in_all_lanes(-1)
        for i in range(0, count, LANES):
            signs = signs & load_lanes(values, i) - limit
        require(space_at(fields.space), all_zero(signs >> 63 ^ -1), fields.offset)


@routine
def _check_rows(
    program: ProgramRecord, instruction: Instruction, rows: Words, count: int, passed: Bytes
) -> None:
    """Test some values of the instruction's origin, which are overwritten."""
    # A position is not looked at again once its field is written, so the two can share a buffer.
    if instruction.ids:
        take_fields(fields_at(instruction.ids), rows, count, address_of(rows), 8)
        _require_below(fields_at(instruction.ids), rows, count, program.num_edges)
    if instruction.test == IN_TEXT_STEPS:
        check_strings(instruction, rows, count, passed)
        return
    if instruction.fields:
        take_fields(fields_at(instruction.fields), rows, count, address_of(rows), 8)
        _require_below(fields_at(instruction.fields), rows, count, instruction.limit)
    check_numbers(instruction, rows, count, passed)


@inlined
def _pool(pools: Words, number: int) -> Words:
    return pointer_to(pools, number * _POOL_WORDS)


@inlined
def _pick_out(waiting: Words, words: int, origin: Words, values: Words) -> None:
    found = 0
    for word in range(words):
        bits = waiting[word]
        while bits:
            values[found] = origin[64 * word + trailing_zeros(bits)]
            found += 1
            bits &= bits - 1


@inlined
def _put_back(waiting: Words, words: int, picked: Words, passed: Words) -> None:
    """Move the bits of the entries that were picked out to those entries' places."""
    taken = 0
    for word in range(words):
        following = pick(taken & 63, picked[(taken >> 6) + 1] << (-taken & 63), 0)
        passed[word] = deposit(shift_right(picked[taken >> 6], taken) | following, waiting[word])
        taken += popcount(waiting[word])


@inlined
def _write_flags(bits: Words, count: int, flags: Bytes) -> None:
    for word in range(count >> 6):
        store_flags(flags, 64 * word, bits[word])
    for i in range(count & -64, count):
        flags[i] = shift_right(bits[i >> 6], i) & 1


@linked
def keep_block(
    program: ProgramRecord,
    sources: Words,
    targets: Words,
    references: Words,
    has_references: int,
    starts: Words,
    bounds: Words,
    runs: int,
    count: int,
    kept: Bytes,
) -> None:
    """Say which of 1 to BLOCK_ENTRIES entries are kept.

    Unless `runs` is 0, the references from `starts[i]` on are those of entries `bounds[i]..bounds[i+1]-1`,
    and no run is empty. Without `has_references`, `references` is a buffer in which to write those out.
    """
    pools = stack_buffer()
    passed = stack_words()
    picked = stack_words()
    values = stack_buffer()
    # A vector that lies in one cache line is read twice as quickly.
    values = pointer_to(values, -address_of(values) >> 3 & LANES - 1)
    words = count + 63 >> 6
    for word in range(program.pools * _POOL_WORDS):
        pools[word] = 0
    start = _pool(pools, KEPT if program.constant else START)
    for word in range(count >> 6):
        start[word] = -1
    start[count >> 6] = low_mask(count)

    for number in range(program.count):
        instruction = instruction_of(program, number)
        waiting = _pool(pools, instruction.pool)
        num_waiting = 0
        for word in range(words):
            num_waiting += popcount(waiting[word])
        if not num_waiting:
            continue
        is_by_reference = instruction.origin == REFERENCES
        is_in_runs = is_by_reference and runs > 0 and not instruction.ids
        is_whole = (is_in_runs or not instruction.fields) and instruction.test != IN_TEXT_STEPS
        is_whole = is_whole and num_waiting * _SPARSE >= count
        if is_by_reference and not has_references and not (is_whole and instruction.fields):
            _write_references(starts, bounds, runs, references)
            has_references = 1
        origin = references if is_by_reference else (sources if instruction.origin == SOURCES else targets)

        if not is_whole:
            _pick_out(waiting, words, origin, values)
            _check_rows(program, instruction, values, num_waiting, bytes_at(address_of(picked)))
            _put_back(waiting, words, picked, passed)
        else:
            if instruction.fields:
                _unpack_runs(fields_at(instruction.fields), starts, bounds, runs, values)
                _require_below(fields_at(instruction.fields), values, count, instruction.limit)
            else:
                # A check reads past the last value, where the caller's array may have ended.
                copy_bytes(bytes_at(address_of(values)), bytes_at(address_of(origin)), 8 * count)
            check_numbers(instruction, values, count, bytes_at(address_of(passed)))

        if_passed = _pool(pools, instruction.if_passed)
        if_failed = _pool(pools, instruction.if_failed)
        for word in range(words):
            bits = waiting[word]
            waiting[word] = 0
            if_passed[word] |= bits & passed[word]
            if_failed[word] |= bits & ~passed[word]
    _write_flags(_pool(pools, KEPT), count, kept)
