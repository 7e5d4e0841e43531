"""Running a program on one block of entries, an instruction at a time.

Each entry has a *state*: the number of the instruction that it waits for. An instruction that none waits for
is passed over. One that many wait for tests the whole block, in loops that become vector code. Otherwise the
waiting entries are picked out first, so that nothing is read for the others.
"""

from __future__ import annotations

from pastore.native.bits import pick
from pastore.native.jit import inlined, linked, routine
from pastore.native.lanes import LANES, counting_from, store_lanes
from pastore.native.pointers import BUFFER_WORDS, pointer_to, stack_buffer, stack_bytes
from pastore.native.space import ask_run, checked_bytes, require, space_at, window
from pastore.native.types import Bytes, Words
from pastore.native.unpacking import address_of, fields_from
from pastore.properties.fetch import BitFieldsRecord, fields_at, take_fields
from pastore.query.conditions.checks import check_numbers, check_strings
from pastore.query.conditions.instructions import (
    IN_TEXT_STEPS,
    REFERENCES,
    SOURCES,
    Instruction,
    ProgramRecord,
    instruction_of,
)

_STRIDE = 2 * LANES
"""So many fields are unpacked in one turn of a loop. Most lists then need just one, which is predicted."""
BLOCK_ENTRIES = BUFFER_WORDS - _STRIDE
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
                data = checked_bytes(space, offset + (bit >> 3), offset + (bit + count * bits - 1 >> 3))
                stretch_stop = place + count
                while place < stretch_stop:
                    store_lanes(values, place, fields_from(data, shifts) & mask)
                    store_lanes(values, place + LANES, fields_from(pointer_to(data, bits), shifts) & mask)
                    data = pointer_to(data, 2 * bits)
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
        greatest = 0
        for i in range(count):
            greatest = max(greatest, values[i])
        require(space_at(fields.space), greatest < limit, fields.offset)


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
def _count_waiting(states: Words, count: int, number: int) -> int:
    waiting = 0
    for i in range(count):
        waiting += states[i] == number
    return waiting


@inlined
def _least(states: Words, count: int) -> int:
    least = states[0]
    for i in range(count):
        least = min(least, states[i])
    return least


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
    states = stack_buffer()
    values = stack_buffer()
    places = stack_buffer()
    passed = stack_bytes()
    last = program.count
    if not last:
        for i in range(count):
            kept[i] = program.constant
        return
    if last > 1:
        for i in range(count):
            states[i] = 0
    number = 0
    while number < last:
        instruction = instruction_of(program, number)
        if_passed = instruction.if_passed
        if_failed = instruction.if_failed
        waiting = _count_waiting(states, count, number) if number else count
        is_by_reference = instruction.origin == REFERENCES
        is_in_runs = is_by_reference and runs > 0 and not instruction.ids
        is_whole = (is_in_runs or not instruction.fields) and instruction.test != IN_TEXT_STEPS
        is_whole = is_whole and waiting * _SPARSE >= count
        if is_by_reference and not has_references and not (is_whole and instruction.fields):
            _write_references(starts, bounds, runs, references)
            has_references = 1
        origin = references if is_by_reference else (sources if instruction.origin == SOURCES else targets)

        if is_whole:
            if instruction.fields:
                _unpack_runs(fields_at(instruction.fields), starts, bounds, runs, values)
                _require_below(fields_at(instruction.fields), values, count, instruction.limit)
                origin = values
            if last == 1:
                check_numbers(instruction, origin, count, kept)
                return
            check_numbers(instruction, origin, count, passed)
            for i in range(count):
                states[i] = pick(states[i] == number, pick(passed[i], if_passed, if_failed), states[i])
        elif last == 1:
            for i in range(count):
                values[i] = origin[i]
            _check_rows(program, instruction, values, count, kept)
            return
        else:
            found = 0
            for i in range(count):
                places[found] = i
                values[found] = origin[i]
                found += states[i] == number
            _check_rows(program, instruction, values, found, passed)
            for i in range(found):
                states[places[i]] = pick(passed[i], if_passed, if_failed)
        number = _least(states, count) if number + 1 < last else last
    for i in range(count):
        kept[i] = states[i] == last
