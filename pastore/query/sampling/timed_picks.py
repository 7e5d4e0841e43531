"""Drawing from one run of each list of an order, where a rank is simply a row."""

from __future__ import annotations

import numpy as np

from pastore.edges.index.ordered import Located, OpenOrder
from pastore.edges.index.ordered_lists import order_at, positions_of_ranks
from pastore.native.bits import scramble, trailing_zeros
from pastore.native.jit import inlined, kernel
from pastore.native.pointers import pointer_to, stack_words
from pastore.native.types import Int64Array, Words
from pastore.query.sampling.draws import Picks, draw_positions
from pastore.succinct.encoding import offsets_of

SORTED_PICKS = 32
"""The kernel sorts a list's positions if there are at most so many."""


def picks_in_run(
    order: OpenOrder,
    lists: Located,
    run: tuple[Int64Array, Int64Array],
    most: int,
    key: int | None,
    numbers: Int64Array,
) -> Picks:
    """The positions of the rows that `distinct_positions` draws from each run. With no key, of its last rows.

    They are sure to ascend only if `most` is at most SORTED_PICKS.
    """
    starts, stops = run
    sizes = stops - starts
    counts = np.minimum(sizes, most)
    bounds = offsets_of(counts)
    rows, positions = np.empty((2, bounds[-1]), np.int64)
    table = np.empty(3 * min(most, bounds[-1]), np.int64)
    firsts = starts - lists.rows
    if key is None:
        # To draw from just the last rows is to take them all.
        firsts += sizes - counts
        sizes = counts
    _draw_ranks(firsts, sizes, bounds, key or 0, numbers, table, rows, positions)
    _to_positions(order.address, lists.degrees, lists.bits, bounds, positions)
    return Picks(counts, rows, positions)


@kernel
def _draw_ranks(
    firsts: Int64Array,
    sizes: Int64Array,
    bounds: Int64Array,
    key: int,
    numbers: Int64Array,
    table: Int64Array,
    rows: Int64Array,
    ranks: Int64Array,
) -> None:
    for row in range(len(sizes)):
        count = bounds[row + 1] - bounds[row]
        own = pointer_to(ranks, bounds[row])
        is_drawn = count < sizes[row]
        if is_drawn:
            draw_positions(scramble(key, numbers[row]), sizes[row], count, pointer_to(table, 0), own)
        for i in range(count):
            own[i] = firsts[row] + (own[i] if is_drawn else i)
            rows[bounds[row] + i] = row


@inlined
def _sort_in_a_word(positions: Words, count: int) -> None:
    """They are below 64. One that a damaged order repeats leaves the last as they were."""
    word = 0
    for i in range(count):
        word |= 1 << positions[i]
    i = 0
    while word:
        positions[i] = trailing_zeros(word)
        word &= word - 1
        i += 1


@inlined
def _sort_by_counting(positions: Words, count: int, copy: Words) -> None:
    """Each goes after all the lesser ones. No branch depends on their values."""
    for i in range(count):
        copy[i] = positions[i]
    for i in range(count):
        lesser = 0
        for other in range(count):
            lesser += copy[other] < copy[i]
        positions[lesser] = copy[i]


@kernel
def _to_positions(
    address: int, degrees: Int64Array, bits: Int64Array, bounds: Int64Array, ranks: Int64Array
) -> None:
    positions_of_ranks(
        order_at(address),
        pointer_to(degrees, 0),
        pointer_to(bits, 0),
        pointer_to(bounds, 0),
        len(degrees),
        pointer_to(ranks, 0),
    )
    copy = stack_words()
    for row in range(len(degrees)):
        count = bounds[row + 1] - bounds[row]
        if degrees[row] <= 64:
            _sort_in_a_word(pointer_to(ranks, bounds[row]), count)
        elif count <= SORTED_PICKS:
            _sort_by_counting(pointer_to(ranks, bounds[row]), count, copy)
