"""Searching runs of an order's rows by a key of plain strings, which ascend by their UTF-8 bytes."""

from __future__ import annotations

from pastore.edges.index.ordered_fields import Key, ask_rows, field_at, presence, runs_in_step
from pastore.native.jit import inlined, linked, routine
from pastore.native.pointers import bytes_at, stack_words
from pastore.native.space import ask, read_u8, require, space_at
from pastore.native.types import Words

FIRST_STRING = -1
"""In place of a bound's size: the bound is just above the first string of each run."""


@inlined
def _string_at(key: Key, row: int) -> tuple[int, int]:
    """The offset of a row's string in the space, and its size."""
    start = field_at(key, row)
    stop = field_at(key, row + 1)
    require(space_at(key.space), start <= stop <= key.text_bytes, key.offset + (row * key.bits >> 3))
    return key.text + start, stop - start


@routine
def _is_below(key: Key, row: int, bound: int, bound_size: int) -> bool:
    start, size = _string_at(key, row)
    for at in range(min(size, bound_size)):
        difference = read_u8(space_at(key.space), start + at) - bytes_at(bound)[at]
        if difference:
            return difference < 0
    return size < bound_size


@routine
def _are_equal(key: Key, row: int, other_row: int) -> bool:
    space = space_at(key.space)
    start, size = _string_at(key, row)
    other, other_size = _string_at(key, other_row)
    if size != other_size:
        return False
    at = 0
    while at < size and read_u8(space, start + at) == read_u8(space, other + at):
        at += 1
    return at == size


@linked
def ends_of_text(
    key: Key, starts: Words, stops: Words, bound: int, size: int, count: int, ends: Words
) -> None:
    """Write each run's first row that is null or not below the `size` bytes at the address `bound`.

    `ends` may be `starts` or `stops`. The searches take each step together, so that their reads overlap.
    """
    lows = stack_words()
    highs = stack_words()
    first = 0
    while first < count:
        runs = min(runs_in_step(key), count - first)
        for i in range(runs):
            lows[i] = starts[first + i]
            highs[i] = stops[first + i]
        is_searching = True
        while is_searching:
            _ask_middles(key, lows, highs, runs)
            is_searching = False
            for i in range(runs):
                if lows[i] >= highs[i]:
                    continue
                is_searching = True
                middle = lows[i] + highs[i] >> 1
                if not presence(key, middle, 1):
                    passes = False
                elif size == FIRST_STRING:
                    passes = _are_equal(key, middle, starts[first + i])
                else:
                    passes = _is_below(key, middle, bound, size)
                if passes:
                    lows[i] = middle + 1
                else:
                    highs[i] = middle
        for i in range(runs):
            ends[first + i] = lows[i]
        first += runs


@routine
def _ask_middles(key: Key, lows: Words, highs: Words, runs: int) -> None:
    """Ask for the offsets of the string in the middle of each run, and then for its text."""
    for i in range(runs):
        if lows[i] < highs[i]:
            middle = lows[i] + highs[i] >> 1
            ask_rows(key, middle, middle + 1)
    for i in range(runs):
        if lows[i] < highs[i]:
            ask(space_at(key.space), key.text + field_at(key, lows[i] + highs[i] >> 1))
