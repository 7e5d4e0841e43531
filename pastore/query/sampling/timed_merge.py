"""Finding the rows at given ranks among several runs of an order's rows, each of which ascends by time.

To pass t rows of r runs, look t/r rows ahead in each, and move on the run that is earliest there. All the
rows so passed are among the t earliest. So a rank takes about r log t such steps, however long the runs are.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pastore.edges.index.ordered_fields import field_at, key_at, level_of
from pastore.native.bits import divide
from pastore.native.jit import inlined, kernel
from pastore.native.pointers import stack_words
from pastore.native.types import Int64Array, Matrix, Words
from pastore.query.sampling.draws import Picks


class Merged(NamedTuple):
    """What lies at each of some ranks."""

    runs: Int64Array
    rows: Int64Array
    levels: Int64Array
    """Its time. It is given only for a rank that is tied."""
    is_tied: Int64Array
    """Whether the row may be the wrong one of several with that time, as the runs do not rank those."""


def rows_at_ranks(
    keys: Int64Array, starts: Matrix[Int64Array], stops: Matrix[Int64Array], picks: Picks, ranks_ties: bool
) -> Merged:
    """Run j of list i is the rows from `starts[j, i]` to `stops[j, i]` of the key at the address `keys[j]`.

    None of the rows is null. `ranks_ties` says whether each run by itself ranks its rows of equal times.
    """
    merged = Merged(*np.zeros((len(Merged._fields), len(picks.positions)), np.int64))
    _merge(keys, starts, stops, picks.counts, picks.positions, int(ranks_ties), *merged)
    return merged


@inlined
def _level(key: int, row: int) -> int:
    return level_of(key_at(key), field_at(key_at(key), row))


@inlined
def _earliest(keys: Words, nexts: Words, ends: Words, heads: Words, live: int, step: int) -> tuple[int, int]:
    """Of the runs that have `step` more rows, the one that is earliest at the last of them, and that time."""
    best = -1
    least = 0
    for run in range(live):
        if nexts[run] + step <= ends[run]:
            level = heads[run] if step == 1 else _level(keys[run], nexts[run] + step - 1)
            if best < 0 or level < least:
                best = run
                least = level
    return best, least


@kernel
def _merge(
    all_keys: Int64Array,
    starts: Matrix[Int64Array],
    stops: Matrix[Int64Array],
    counts: Int64Array,
    ranks: Int64Array,
    ranks_ties: int,
    runs: Int64Array,
    rows: Int64Array,
    levels: Int64Array,
    is_tied: Int64Array,
) -> None:
    # These describe the runs of one list that are not empty.
    numbers = stack_words()
    keys = stack_words()
    firsts = stack_words()
    nexts = stack_words()
    ends = stack_words()
    # The time of each run's next row, and that of the last which it has passed.
    heads = stack_words()
    lasts = stack_words()
    done = 0
    for i in range(len(counts)):
        live = 0
        total = 0
        for run in range(len(all_keys)):
            numbers[live] = run
            keys[live] = all_keys[run]
            firsts[live] = starts[run, i]
            nexts[live] = starts[run, i]
            ends[live] = stops[run, i]
            total += stops[run, i] - starts[run, i]
            live += starts[run, i] < stops[run, i]
        if counts[i] == total:
            # All the rows are taken, so their ranks do not matter.
            for run in range(live):
                for row in range(firsts[run], ends[run]):
                    runs[done] = numbers[run]
                    rows[done] = row
                    done += 1
            continue

        for run in range(live):
            heads[run] = _level(keys[run], firsts[run])
        passed = 0
        for _ in range(counts[i]):
            best = 0
            level = 0
            while passed <= ranks[done]:
                # The rows before the rank may be passed in any order, so its own takes a step by itself.
                before = ranks[done] - passed
                step = divide(before - 1, live) + 1 if before > live else 1
                best, level = _earliest(keys, nexts, ends, heads, live, step)
                passed += step
                nexts[best] += step
                lasts[best] = level
                if nexts[best] < ends[best]:
                    heads[best] = _level(keys[best], nexts[best])
            row = nexts[best] - 1
            is_shared = not ranks_ties and row > firsts[best] and _level(keys[best], row - 1) == level
            for run in range(live):
                is_other = run != best
                is_shared |= (is_other or not ranks_ties) and nexts[run] < ends[run] and heads[run] == level
                is_shared |= is_other and nexts[run] > firsts[run] and lasts[run] == level
            runs[done] = numbers[best]
            rows[done] = row
            levels[done] = level
            is_tied[done] = is_shared
            done += 1
