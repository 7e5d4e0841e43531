"""Uniform samples of positions in lists, at a cost that depends on the sample's size alone.

Each row of a batch has its own *stream* of random words, numbered from the key and the row. So a draw depends
neither on the threads, nor on the order in which rows are taken, nor on what holds the lists.
"""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from pastore.native.bits import divide, pick, scale, scramble, shift_right, trailing_zeros
from pastore.native.jit import inlined, kernel
from pastore.native.pointers import pointer_to
from pastore.native.types import (
    Int64Array,
    Words,
)

Seed: TypeAlias = (
    "int | np.integer | Sequence[int] | np.random.SeedSequence | np.random.BitGenerator "
    "| np.random.Generator | None"
)
"""Anything that `numpy.random.default_rng` takes. It is quoted, since naming `np.random` loads it."""

_EMPTY = 1 << 62


class Picks(NamedTuple):
    """Some entries of each of a chunk's lists. A list's entries lie together, and their positions ascend."""

    counts: Int64Array
    rows: Int64Array
    positions: Int64Array


def key_of(seed: Seed) -> int:
    """The number from which all the streams of one call follow."""
    if seed is None:
        # To seed a generator would take longer than a small sample does.
        return int.from_bytes(os.urandom(8)) >> 1
    return int(np.random.default_rng(seed).integers(1 << 63))


@inlined
def fraction(word: int) -> float:
    """A random word as a float from 0 up to 1."""
    return shift_right(word, 11) * 2.0**-53


def distinct_positions(sizes: Int64Array, most: int, key: int, numbers: Int64Array) -> Picks:
    """`min(size, most)` different positions for each of `sizes`, whose rows in the batch are `numbers`."""
    counts = np.minimum(sizes, most)
    rows, positions = np.empty((2, counts.sum()), np.int64)
    table = np.empty(3 * counts.max(initial=0), np.int64)
    _draw(sizes, most, key, numbers, table, rows, positions)
    return Picks(counts, rows, positions)


@inlined
def _from_a_word(stream: int, size: int, count: int, out: Words) -> None:
    """Floyd's algorithm, with the set as the bits of one word."""
    chosen = 0
    for last in range(size - count, size):
        bit = 1 << scale(scramble(stream, last), last + 1)
        chosen |= pick(chosen & bit, 1 << last, bit)
    for i in range(count):
        out[i] = trailing_zeros(chosen)
        chosen ^= 1 << out[i]


@inlined
def _in_one_pass(stream: int, size: int, count: int, out: Words) -> None:
    """Knuth's selection sampling, for a sample that is much of its list."""
    taken = 0
    position = 0
    while taken < count:
        out[taken] = position
        taken += scale(scramble(stream, position), size - position) < count - taken
        position += 1


@inlined
def _by_hashing(stream: int, size: int, count: int, table: Words, out: Words) -> None:
    """Draw until enough differ. The hash and the probing keep the order, so the table ends up sorted."""
    for slot in range(3 * count):
        table[slot] = _EMPTY
    width = divide(size, 2 * count) + 1
    taken = 0
    draws = 0
    while taken < count:
        position = scale(scramble(stream, draws), size)
        slot = divide(position, width)
        draws += 1
        while table[slot] < position:
            slot += 1
        if table[slot] != position:
            taken += 1
            # The greater positions move up by one slot.
            while position != _EMPTY:
                table[slot], position = position, table[slot]
                slot += 1
    taken = 0
    slot = 0
    while taken < count:
        out[taken] = table[slot]
        taken += table[slot] != _EMPTY
        slot += 1


@inlined
def draw_positions(stream: int, size: int, count: int, table: Words, out: Words) -> None:
    """Write `count` different positions below `size`, ascending. `table` is scratch of `3 * count` words."""
    if size < 64:
        _from_a_word(stream, size, count, out)
    elif size < 4 * count:
        _in_one_pass(stream, size, count, out)
    else:
        _by_hashing(stream, size, count, table, out)


@kernel
def _draw(
    sizes: Int64Array,
    most: int,
    key: int,
    numbers: Int64Array,
    table: Int64Array,
    rows: Int64Array,
    positions: Int64Array,
) -> None:
    done = 0
    for row in range(len(sizes)):
        count = min(sizes[row], most)
        stream = scramble(key, numbers[row])
        draw_positions(stream, sizes[row], count, pointer_to(table, 0), pointer_to(positions, done))
        for i in range(count):
            pointer_to(rows, done)[i] = row
        done += count
