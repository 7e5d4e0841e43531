"""How kernels run a program. Each routine writes 1 in `kept` for an entry that is kept, and otherwise 0.

Sources and targets are those of the stored edges. An array that the program does not read may be any pointer.
"""

from __future__ import annotations

from pastore.native.bits import trailing_zeros
from pastore.native.jit import inlined, kernel, linked, routine
from pastore.native.lanes import LANES, load_lanes
from pastore.native.pointers import bytes_at, pointer_to, stack_buffer, stack_words, words_at
from pastore.native.space import ask_pages, space_at
from pastore.native.types import Bytes, Words
from pastore.native.unpacking import lanes_between
from pastore.properties.fetch import fields_at
from pastore.query.conditions.blocks import BLOCK_ENTRIES, keep_block
from pastore.query.conditions.instructions import REFERENCES, ProgramRecord, instruction_of
from pastore.query.conditions.instructions import program_at as program_at

_SHORTEST_RUNS = 3
"""References are read as runs if those are on average at least so long."""
_ASKED_INSTRUCTIONS = 8
"""The pages of so many instructions are asked for ahead. Later ones are less likely to be reached."""


@inlined
def _find_runs(references: Words, count: int, starts: Words, bounds: Words) -> int:
    """Cut some references into runs of consecutive ones. Gives their number, or 0 if they are too short."""
    runs = 1
    passed = 1
    while passed + 64 <= count:
        follows = 0
        for lane in range(0, 64, LANES):
            steps = load_lanes(references, passed + lane) - load_lanes(references, passed + lane - 1)
            follows |= lanes_between(steps, 1, 1) << lane
        breaks = ~follows
        while breaks:
            bounds[runs] = passed + trailing_zeros(breaks)
            runs += 1
            breaks &= breaks - 1
        passed += 64
    for i in range(passed, count):
        bounds[runs] = i
        runs += references[i] != references[i - 1] + 1
    if runs * _SHORTEST_RUNS > count:
        return 0
    bounds[0] = 0
    bounds[runs] = count
    for run in range(runs):
        starts[run] = references[bounds[run]]
    return runs


@linked
def keep_entries(
    program: ProgramRecord, sources: Words, targets: Words, references: Words, count: int, kept: Bytes
) -> None:
    """Test entries that have any references."""
    starts = stack_buffer()
    bounds = stack_buffer()
    for first in range(0, count, BLOCK_ENTRIES):
        size = min(count - first, BLOCK_ENTRIES)
        own = pointer_to(references, first)
        runs = _find_runs(own, size, starts, bounds) if program.reads_references else 0
        own_sources = pointer_to(sources, first)
        own_targets = pointer_to(targets, first)
        keep_block(
            program, own_sources, own_targets, own, 1, starts, bounds, runs, size, pointer_to(kept, first)
        )


@routine
def _ask_for_runs(program: ProgramRecord, starts: Words, bounds: Words, runs: int) -> None:
    """Ask for the pages of all the blocks at once, or a remote store would make a round trip for each."""
    for number in range(min(program.count, _ASKED_INSTRUCTIONS)):
        instruction = instruction_of(program, number)
        if instruction.origin == REFERENCES and instruction.fields:
            fields = fields_at(instruction.ids if instruction.ids else instruction.fields)
            for run in range(runs):
                stop = starts[run] + bounds[run + 1] - bounds[run]
                if starts[run] < stop:
                    first_byte = fields.offset + (starts[run] * fields.bits >> 3)
                    ask_pages(
                        space_at(fields.space), first_byte, fields.offset + (stop * fields.bits + 7 >> 3)
                    )


@linked
def keep_runs(
    program: ProgramRecord,
    sources: Words,
    targets: Words,
    starts: Words,
    bounds: Words,
    runs: int,
    kept: Bytes,
) -> None:
    """Test some runs. Entries `bounds[i]..bounds[i+1]-1` have the references from `starts[i]` on."""
    references = stack_buffer()
    own_starts = stack_buffer()
    own_bounds = stack_buffer()
    if space_at(program.space).cold > 0:
        _ask_for_runs(program, starts, bounds, runs)
    run = 0
    for first in range(bounds[0], bounds[runs], BLOCK_ENTRIES):
        stop = min(first + BLOCK_ENTRIES, bounds[runs])
        own_runs = 0
        place = first
        while place < stop:
            end = min(bounds[run + 1], stop)
            own_starts[own_runs] = starts[run] + place - bounds[run]
            own_bounds[own_runs] = place - first
            own_runs += end > place
            place = max(place, end)
            run += 1
        # The last run may go on in the next block.
        run -= 1
        own_bounds[own_runs] = stop - first
        keep_block(
            program,
            pointer_to(sources, first),
            pointer_to(targets, first),
            references,
            0,
            own_starts,
            own_bounds,
            own_runs,
            stop - first,
            pointer_to(kept, first),
        )


@inlined
def keep_run(
    program: ProgramRecord, sources: Words, targets: Words, first_reference: int, count: int, kept: Bytes
) -> None:
    """Test entries that have consecutive references."""
    run = stack_words()
    run[0] = first_reference
    run[1] = 0
    run[2] = count
    keep_runs(program, sources, targets, run, pointer_to(run, 1), 1, kept)


@linked
def keep_references(program: int, first: int, count: int, kept: Bytes) -> None:
    """`keep_run` for a program that reads no ends. Kernels that may have no program call it by address."""
    keep_run(program_at(program), words_at(0), words_at(0), first, count, kept)


@kernel
def ask_for_run(program: int, first: int, count: int) -> None:
    """Start reading the pages that a program will need for some consecutive references."""
    run = stack_words()
    run[0] = first
    run[1] = 0
    run[2] = count
    _ask_for_runs(program_at(program), run, pointer_to(run, 1), 1)


@kernel
def keep_entries_at(program: int, sources: int, targets: int, references: int, count: int, kept: int) -> None:
    """`keep_entries` for Python, which gives addresses."""
    keep_entries(
        program_at(program), words_at(sources), words_at(targets), words_at(references), count, bytes_at(kept)
    )


@kernel
def keep_runs_at(
    program: int, sources: int, targets: int, starts: int, bounds: int, runs: int, kept: int
) -> None:
    """`keep_runs` for Python, which gives addresses."""
    keep_runs(
        program_at(program),
        words_at(sources),
        words_at(targets),
        words_at(starts),
        words_at(bounds),
        runs,
        bytes_at(kept),
    )
