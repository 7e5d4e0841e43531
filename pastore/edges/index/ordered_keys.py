"""Searching runs of an order's rows by the levels of one key. The earlier keys must be fixed in each run.

Run i is the rows from `starts[i]` up to `stops[i]`, which must be rows of the order. Whatever the store
holds, an answer lies within its run. Long runs are halved in step, so that their misses overlap, until all
are short. A short run takes one pass through the guard and five comparisons, with no branch on their results.
"""

from __future__ import annotations

from pastore.edges.index.ordered_fields import (
    GREATEST_LEVEL,
    LEAST_LEVEL,
    PLAIN_TEXT,
    Key,
    ask_rows,
    checked_fields,
    field_at,
    field_in,
    level_of,
    presence,
    runs_in_step,
)
from pastore.edges.index.ordered_text import FIRST_STRING, ends_of_text
from pastore.native.bits import pick, popcount
from pastore.native.jit import inlined, linked, routine
from pastore.native.pointers import STACK_WORDS, pointer_to, stack_words
from pastore.native.space import PAGE_BYTES, ask_likely, space_at
from pastore.native.types import Words

_SHORT_STEPS = 5
_SHORT_ROWS = (1 << _SHORT_STEPS) - 1
_GUESSED_STEPS = 4
"""One round trip to a remote store brings every row that so many steps of a search may read."""


@inlined
def _short_end(key: Key, start: int, rows: int, limit: int) -> int:
    """The first row of a short run that is null or above the limit."""
    if key.has_nulls and rows > 0:
        rows = popcount(presence(key, start, rows))
    if rows <= 0:
        return start
    if not key.bits:
        return start + (rows if level_of(key, 0) <= limit else 0)
    data = checked_fields(key, start, rows)
    before = (start * key.bits & 7) - key.bits
    passed = 0
    for step in range(_SHORT_STEPS):
        tried = min(passed + (1 << _SHORT_STEPS - 1 - step), rows)
        passed = pick(level_of(key, field_in(key, data, before + tried * key.bits)) <= limit, tried, passed)
    return start + passed


@inlined
def _ask_next(key: Key, start: int, rows: int) -> None:
    """Ask for what the next step of a search reads."""
    if rows > _SHORT_ROWS:
        ask_rows(key, start + (rows >> 1), start + (rows >> 1))
    elif rows > 0:
        ask_rows(key, start, start + rows - 1)


@routine
def _guess_steps(key: Key, start: int, rows: int) -> None:
    """Queue what the next few steps of a search in a remote store may read."""
    space = space_at(key.space)
    if rows * key.bits > 8 * PAGE_BYTES << _GUESSED_STEPS:
        for part in range(1, 1 << _GUESSED_STEPS):
            # Halving rounds, so a step may read a row a little to either side of its even share.
            row = start + (rows * part >> _GUESSED_STEPS)
            ask_rows(key, row - _GUESSED_STEPS, row + _GUESSED_STEPS)
        return
    ask_likely(space, key.offset + (start * key.bits >> 3), key.offset + ((start + rows) * key.bits + 7 >> 3))
    if key.has_nulls:
        ask_likely(space, key.present + (start >> 3), key.present + (start + rows + 7 >> 3))


@routine
def _shorten(key: Key, lows: Words, spans: Words, limits: Words, limit_step: int, runs: int) -> None:
    """Halve the long runs until they are short. Each answer stays from `lows[i]` to `lows[i] + spans[i]`."""
    long_runs = stack_words()
    searching = 0
    for i in range(runs):
        long_runs[searching] = i
        searching += spans[i] > _SHORT_ROWS
    steps = 0
    while searching:
        if space_at(key.space).fetch and steps % _GUESSED_STEPS == 0:
            for k in range(searching):
                _guess_steps(key, lows[long_runs[k]], spans[long_runs[k]])
        steps += 1
        left = 0
        for k in range(searching):
            i = long_runs[k]
            middle = lows[i] + (spans[i] >> 1)
            is_within = level_of(key, field_at(key, middle)) <= limits[i * limit_step]
            low = pick(presence(key, middle, 1) & is_within, middle, lows[i])
            span = spans[i] - (spans[i] >> 1)
            _ask_next(key, low, span)
            lows[i] = low
            spans[i] = span
            long_runs[left] = i
            left += span > _SHORT_ROWS
        searching = left


@linked
def ends_of_levels(
    key: Key, starts: Words, stops: Words, limits: Words, limit_step: int, count: int, ends: Words
) -> None:
    """Write each run's first row that is null or whose level is above `limits[i * limit_step]`.

    `ends` may be `starts` or `stops`. Plain strings have no levels.
    """
    lows = stack_words()
    spans = stack_words()
    first = 0
    while first < count:
        runs = min(runs_in_step(key), count - first)
        own_limits = pointer_to(limits, first * limit_step)
        for i in range(runs):
            lows[i] = starts[first + i]
            spans[i] = stops[first + i] - lows[i]
            _ask_next(key, lows[i], spans[i])
        _shorten(key, lows, spans, own_limits, limit_step, runs)
        for i in range(runs):
            ends[first + i] = _short_end(key, lows[i], spans[i], own_limits[i * limit_step])
        first += runs


@linked
def narrow_rows(key: Key, starts: Words, stops: Words, low: int, high: int, count: int) -> None:
    """Cut each run down to its rows with levels from `low` to `high`, both included."""
    limit = stack_words()
    first = 0
    while first < count:
        # Both searches read much the same lines, so a few runs take both before the next few begin.
        runs = min(STACK_WORDS, count - first)
        own_starts = pointer_to(starts, first)
        own_stops = pointer_to(stops, first)
        if high < GREATEST_LEVEL or key.has_nulls:
            limit[0] = high
            ends_of_levels(key, own_starts, own_stops, limit, 0, runs, own_stops)
        if low > LEAST_LEVEL:
            limit[0] = low - 1
            ends_of_levels(key, own_starts, own_stops, limit, 0, runs, own_starts)
        first += runs


@linked
def levels_at(key: Key, rows: Words, count: int, levels: Words) -> None:
    """Write the level of each row, and the greatest level for a null. `levels` may be `rows`."""
    first = 0
    while first < count:
        end = min(first + runs_in_step(key), count)
        for i in range(first, end):
            ask_rows(key, rows[i], rows[i])
        for i in range(first, end):
            level = level_of(key, field_at(key, rows[i]))
            levels[i] = pick(presence(key, rows[i], 1), level, GREATEST_LEVEL)
        first = end


@linked
def ends_of_values(key: Key, starts: Words, stops: Words, count: int, ends: Words) -> None:
    """Write each run's first row whose key is not that of its start. Nulls are one value, and so are NaNs.

    It takes any key, and passes one row at least of a run that has any. `ends` may be `starts` or `stops`.
    """
    limits = stack_words()
    found = stack_words()
    first = 0
    while first < count:
        runs = min(runs_in_step(key), count - first)
        own_starts = pointer_to(starts, first)
        own_stops = pointer_to(stops, first)
        if key.form == PLAIN_TEXT:
            ends_of_text(key, own_starts, own_stops, 0, FIRST_STRING, runs, found)
        else:
            _first_levels(key, own_starts, own_stops, runs, limits)
            ends_of_levels(key, own_starts, own_stops, limits, 1, runs, found)
        for i in range(runs):
            start = own_starts[i]
            end = own_stops[i]
            if start < end and presence(key, start, 1):
                end = max(found[i], start + 1)
            ends[first + i] = end
        first += runs


@routine
def _first_levels(key: Key, starts: Words, stops: Words, runs: int, levels: Words) -> None:
    for i in range(runs):
        if starts[i] < stops[i]:
            ask_rows(key, starts[i], starts[i])
            _ask_next(key, starts[i], stops[i] - starts[i])
    for i in range(runs):
        levels[i] = level_of(key, field_at(key, starts[i])) if starts[i] < stops[i] else 0
