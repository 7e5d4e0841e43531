"""Lists with a gap in place of each entry that a program does not keep."""

from __future__ import annotations

from pastore.edges.gaps import GAP, cut_piece
from pastore.edges.index.parts import first_reference_of
from pastore.edges.lists import (
    PLACE,
    ROW,
    SKIP,
    JoinedLists,
    ListPart,
    decode_lists,
    locate_lists,
    stretch_at,
)
from pastore.edges.protocol import BOTH, IN
from pastore.native.bits import pick
from pastore.native.jit import inlined, linked
from pastore.native.own_memory import address_of
from pastore.native.pointers import (
    Record,
    from_address,
    pointer_to,
    stack_buffer,
    stack_bytes,
    stack_words,
    words_at,
)
from pastore.native.types import Bytes, Struct, Words
from pastore.query.conditions.evaluate import keep_entries, keep_runs, program_at
from pastore.query.conditions.program import Program


class _Sieved(Struct):
    lists: int
    program: int
    reads_owners: int
    reads_references: int
    is_index: int
    """Whether the lists are one index's, whose references are known without decoding."""


_sieved_at = from_address(_Sieved)

# The cursors of r rows start with the number r. The rows' vertices follow from word r on, and then the inner
# lists' cursors.
_OWN_WORDS = 2


def sieved_part(lists: JoinedLists, program: Program, side: int) -> ListPart:
    """The lists' references must be those that the program takes.

    `side` is OUT if a list's owner is the source of its edges, IN if it is their target, and BOTH if the
    source is the larger end.
    """
    reads_sources = program.reads_sources
    reads_targets = program.reads_targets
    reads_owners = {IN: reads_targets, BOTH: reads_sources or reads_targets}.get(side, reads_sources)
    record = Record(
        _Sieved,
        lists=lists.address,
        program=program.address,
        reads_owners=reads_owners,
        reads_references=program.reads_references,
        is_index=lists.only_index != 0,
    )
    cursor_words = _OWN_WORDS + lists.row_words
    return ListPart(record.address, side, _locate, _decode, cursor_words, owned=(record, lists, program))


@linked
def _locate(address: int, side: int, vertices: Words, count: int, cursors: Words, sizes: Words) -> None:
    if not count:
        return
    cursors[0] = count
    for row in range(count):
        cursors[count + row] = vertices[row]
    locate_lists(_sieved_at(address).lists, vertices, count, pointer_to(cursors, _OWN_WORDS * count), sizes)


@inlined
def _write_owners(vertices: Words, piece: Words, bounds: Words, runs: int, owners: Words) -> None:
    for run in range(runs):
        vertex = vertices[stretch_at(piece, run)[ROW]]
        for at in range(bounds[run], bounds[run + 1]):
            owners[at] = vertex


@inlined
def _write_starts(index_cursors: Words, piece: Words, runs: int, starts: Words) -> None:
    for run in range(runs):
        stretch = stretch_at(piece, run)
        starts[run] = first_reference_of(index_cursors, stretch[ROW]) + stretch[SKIP]


@inlined
def _stored_ends(
    part: _Sieved, side: int, owners: Words, entries: Words, count: int, spare: Words
) -> tuple[Words, Words]:
    """The sources and the targets. This may overwrite the owners, and use the `spare` buffer."""
    if side == IN:
        return entries, owners
    if side != BOTH or not part.reads_owners:
        return owners, entries
    for at in range(count):
        spare[at] = min(owners[at], entries[at])
        owners[at] = max(owners[at], entries[at])
    return owners, spare


@inlined
def _deliver(entries: Words, beside: Words, kept: Bytes, count: int, out: Words, references: int) -> None:
    for at in range(count):
        out[at] = pick(kept[at], entries[at], GAP)
    if references:
        for at in range(count):
            words_at(references)[at] = beside[at]


@linked
def _decode(
    address: int, side: int, cursors: Words, stretches: Words, count: int, out: Words, references: int
) -> None:
    part = _sieved_at(address)
    piece = stack_buffer()
    shares = stack_buffer()
    bounds = stack_words()
    entries = stack_buffer()
    beside = stack_buffer()
    owners = stack_buffer()
    spare = stack_buffer()
    kept = stack_bytes()
    starts = stack_words()
    program = program_at(part.program)
    needs_references = references != 0 or (part.reads_references != 0 and not part.is_index)
    wanted = pick(needs_references, address_of(beside), 0)
    number = 0
    passed = 0
    while number < count:
        rows = cursors[0]
        first = number
        place = stretch_at(stretches, first)[PLACE] + passed
        runs, number, passed = cut_piece(stretches, count, number, passed, piece, bounds)
        if part.reads_owners:
            _write_owners(pointer_to(cursors, rows), piece, bounds, runs, owners)
        inner_cursors = pointer_to(cursors, _OWN_WORDS * rows)
        if part.is_index:
            _write_starts(pointer_to(inner_cursors, rows), piece, runs, starts)
        decode_lists(part.lists, rows, inner_cursors, piece, runs, shares, entries, wanted)
        sources, targets = _stored_ends(part, side, owners, entries, bounds[runs], spare)
        if part.is_index:
            keep_runs(program, sources, targets, starts, bounds, runs, kept)
        else:
            keep_entries(program, sources, targets, beside, bounds[runs], kept)

        # Runs that lie together in `out` go in one loop, which is much quicker for short lists.
        start = 0
        for run in range(1, runs + 1):
            size = bounds[run] - start
            next_place = stretch_at(stretches, first + run)[PLACE] if run < runs else -1
            if next_place == place + size:
                continue
            _deliver(
                pointer_to(entries, start),
                pointer_to(beside, start),
                pointer_to(kept, start),
                size,
                pointer_to(out, place),
                pick(references, references + 8 * place, 0),
            )
            start = bounds[run]
            place = next_place
