"""The sum of a value over each vertex's neighbours: the product of the adjacency matrix and a vector.

With an index, each thread pulls the sums of its own vertices. Otherwise a scan pushes along each edge.
"""

from typing import NamedTuple

from pastore.algorithms._job import Job, Worker
from pastore.algorithms._reader import advance, begin, check_in, entries_of, reader_at, run_of, weights_of
from pastore.edges.index.blocks import (
    block_count,
    decode_block,
    decode_short,
    find_list,
    group_offset,
    index_at,
)
from pastore.edges.index.layout import BLOCK_ENTRIES, BLOCK_SHIFT, GROUP_VERTICES, SHORT_ENTRIES
from pastore.edges.protocol import OUT
from pastore.native.jit import Linked, indirect, inlined, kernel
from pastore.native.lanes import LANES, all_zero, counting_from, in_all_lanes, lesser, load_lanes, store_lanes
from pastore.native.own_memory import prefetch_item
from pastore.native.pointers import (
    BUFFER_WORDS,
    copy_bytes,
    load_word,
    pointer_to,
    stack_buffer,
    stack_bytes,
    stack_words,
)
from pastore.native.prefetching import prefetching
from pastore.native.space import require, space_at
from pastore.native.types import Bytes, Float64Array, Floats, Int64Array, Words

_AHEAD = 112
"""How many entries ahead a neighbour's value is fetched, in a reader's lists."""
assert SHORT_ENTRIES <= LANES * LANES, "one store of lanes must name the owner of all of a list's rows"
_TESTED_ENTRIES = 2000
"""How many of a view's entries are tested together."""

_call_test = indirect(Linked[[int, int, int, Bytes]])


class _Sieve(NamedTuple):
    """What says which entries of some consecutive lists a view keeps. With no program, all are kept."""

    test: int = 0
    """The address of `keep_references`."""
    program: int = 0
    first: int = 0
    stop: int = 0
    """The lists' entries have the numbers from `first` up to this."""


class SelfLoopError(Exception):
    """An undirected index holds a self-loop, which the caller took it to be without."""


def has_plain_index(job: Job, direction: int) -> bool:
    """Whether the sums come straight from one index, with no weights and no view in between."""
    return job.weight is None and job.only_index(direction) != 0


def add_neighbours(
    job: Job, direction: int, values: Float64Array, sums: Float64Array, refuse_loops: bool = False
) -> None:
    """Add to each vertex's sum its neighbours' values, times the job's weights.

    `values` has one more item than there are vertices, which is 0. An undirected self-loop counts once,
    though its list holds it twice. `refuse_loops` makes it an error, if the job `has_plain_index`.
    """
    undirected = not job.directed

    def pull(vertices: Int64Array) -> None:
        index = job.only_index(direction)
        first = vertices[0]
        has_loop = _pull(index, first, first + len(vertices), _Sieve(), undirected, values, sums, job.stop)
        if has_loop and refuse_loops:
            raise SelfLoopError

    def reading_worker() -> Worker:
        reader = job.reader(direction)
        return lambda vertices: _pull_by_reader(reader.address, vertices, undirected, values, sums)

    job.check()
    if job.has_index(direction):
        if has_plain_index(job, direction):
            worker: Worker | None = pull
        else:
            worker = _sieving_worker(job, direction, values, sums)
        job.share(range(job.size), direction, lambda: worker or reading_worker())
        return
    for sources, targets, weights in job.edges():
        owners, others = (sources, targets) if direction == OUT else (targets, sources)
        _push(owners, others, weights, undirected, values, sums)


def _sieving_worker(job: Job, direction: int, values: Float64Array, sums: Float64Array) -> Worker | None:
    """Pulls straight from the index, if the graph is a view that the index's copies or ids decide."""
    if job.is_whole or job.weight is not None:
        return None
    # A whole graph must not wait for these to load.
    from pastore.query.conditions.evaluate import ask_for_run, keep_references
    from pastore.query.indexed import find_numbered
    from pastore.query.views.indexed import FilteredIndexAdjacency

    adjacency = job.adjacency(direction)
    if not isinstance(adjacency, FilteredIndexAdjacency):
        return None
    index = job.store.indexes[adjacency.table.direction].part.index_address
    program = adjacency.program.address

    def pull(vertices: Int64Array) -> None:
        outermost = vertices[[0, -1]]
        degrees = outermost.copy()
        _, starts = find_numbered(adjacency.table, outermost, degrees)
        sieve = _Sieve(keep_references.address(), program, int(starts[0]), int(starts[1] + degrees[1]))
        ask_for_run(program, sieve.first, sieve.stop - sieve.first)
        _pull(index, outermost[0], outermost[1] + 1, sieve, not job.directed, values, sums, job.stop)

    return pull


@inlined
def _drop(entries: Words, flags: Bytes, rows: int, padding: int) -> None:
    """Put the padding in place of each entry whose flag is 0."""
    for at in range(0, rows * LANES, LANES):
        is_kept = in_all_lanes(load_word(flags, at)) << counting_from(0) * -8 + 63 >> 63
        store_lanes(entries, at, (load_lanes(entries, at) ^ padding) & is_kept ^ padding)


@inlined
def _holds(row: Words, vertex: int) -> bool:
    """Whether any of a row's entries is the vertex."""
    differs = lesser(load_lanes(row, 0) ^ vertex, in_all_lanes(1))
    return not all_zero(differs ^ 1)


@inlined
def _add_rows(
    entries: Words, owners: Words, rows: int, undirected: bool, values: Floats, sums: Floats
) -> bool:
    """Add the values of each row's entries to its owner's sum. Says if one is an undirected self-loop."""
    looped = False
    for number in range(rows):
        row = pointer_to(entries, number * LANES)
        owner = owners[number]
        total = 0.0
        if undirected and _holds(row, owner):
            looped = True
            for at in range(LANES):
                total += values[row[at]] * (0.5 if row[at] == owner else 1.0)
        else:
            for at in range(0, LANES, 2):
                total += values[row[at]] + values[row[at + 1]]
        sums[owner] += total
    return looped


@kernel
def _pull(
    address: int,
    first: int,
    end: int,
    sieve: _Sieve,
    undirected: bool,
    values: Float64Array,
    sums: Float64Array,
    stop: Int64Array,
) -> bool:
    """Add to the sums of the vertices from `first` up to `end`. Says if any has an undirected self-loop.

    Their lists follow each other and were read ahead, so they need none of a `Reader`'s stages. Each is
    padded to whole *rows* of eight entries, which are then added with no branch that depends on the degrees.
    The entries that a view drops become padding too.
    """
    index = index_at(address)
    entries = stack_buffer()
    owners = stack_words()
    found = pointer_to(values, 0)
    totals = pointer_to(sums, 0)
    # The padding names the last of the values, which is 0.
    padding = in_all_lanes(len(values) - 1)
    group = group_offset(index, first)
    rows = 0
    looped = False
    # The entries from `first_tested` up to `stop_tested` have their flags in `tested`.
    tested = stack_bytes()
    flags = stack_bytes()
    entry = first_tested = stop_tested = sieve.first
    for vertex in range(first, end):
        if vertex & (GROUP_VERTICES - 1) == 0:
            group = group_offset(index, vertex)
        degree, place = find_list(index, vertex, group)
        # A short list is decoded as one block.
        blocks = block_count(degree) if degree > SHORT_ENTRIES else min(degree, 1)
        for block in range(blocks):
            count = degree
            out = prefetching(pointer_to(entries, rows * LANES), found)
            if degree > SHORT_ENTRIES:
                count = min(degree - (block << BLOCK_SHIFT), BLOCK_ENTRIES)
                decode_block(index, degree, place, block, count, out)
            else:
                decode_short(index, vertex, degree, place, count, out)
            store_lanes(entries, rows * LANES + count, padding)
            store_lanes(owners, rows, in_all_lanes(vertex))
            if sieve.program:
                if entry + count > stop_tested:
                    require(space_at(index.space), entry + count <= sieve.stop, place)
                    first_tested = entry
                    stop_tested = min(entry + _TESTED_ENTRIES, sieve.stop)
                    _call_test(sieve.test, sieve.program, entry, stop_tested - entry, tested)
                copy_bytes(
                    pointer_to(flags, rows * LANES), pointer_to(tested, entry - first_tested), SHORT_ENTRIES
                )
                entry += count
            rows += (count + LANES - 1) // LANES
            if rows * LANES > BUFFER_WORDS - SHORT_ENTRIES - LANES:
                if sieve.program:
                    _drop(entries, flags, rows, len(values) - 1)
                looped |= _add_rows(entries, owners, rows, undirected, found, totals)
                rows = 0
                check_in(pointer_to(stop, 0))
    if sieve.program:
        _drop(entries, flags, rows, len(values) - 1)
    return looped | _add_rows(entries, owners, rows, undirected, found, totals)


@kernel
def _pull_by_reader(
    address: int, vertices: Int64Array, undirected: bool, values: Float64Array, sums: Float64Array
) -> None:
    reader = reader_at(address)
    asked = pointer_to(vertices, 0)
    totals = pointer_to(sums, 0)
    entries = entries_of(reader)
    weights = weights_of(reader)
    found = pointer_to(values, 0)
    begin(reader, asked, len(vertices))
    while advance(reader):
        last = reader.filled - 1
        for at in range(min(_AHEAD, last)):
            prefetch_item(found, entries[at])
        for number in range(reader.runs):
            row, start, stop = run_of(reader, number)
            total = totals[asked[row]]
            listed_twice = asked[row] if undirected else -1
            for at in range(start, stop):
                prefetch_item(found, entries[min(at + _AHEAD, last)])
                term = weights[at] * found[entries[at]]
                total += 0.5 * term if entries[at] == listed_twice else term
            totals[asked[row]] = total


@kernel
def _push(
    owners: Int64Array,
    others: Int64Array,
    weights: Float64Array,
    undirected: bool,
    values: Float64Array,
    sums: Float64Array,
) -> None:
    """Add the value of each edge's other end to its owner's sum. With no weights, `weights` is empty."""
    for i in range(len(owners)):
        weight = weights[i] if len(weights) else 1.0
        sums[owners[i]] += weight * values[others[i]]
        if undirected and owners[i] != others[i]:
            sums[others[i]] += weight * values[owners[i]]
