"""Weighted samples without replacement, by Efraimidis and Spirakis's race.

Each entry gets an exponential time at the rate of its weight, and the earliest win. That is the same as
drawing one at a time, in proportion to the weights that are left. Lists are read once, in bounded pieces.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from pastore.native.bits import scramble
from pastore.native.jit import inlined, kernel
from pastore.native.pointers import pointer_to
from pastore.native.types import (
    Float64Array,
    Floats,
    Int64Array,
    Words,
)
from pastore.query.chunk import STEP_NEIGHBOURS, Chunk
from pastore.query.sampling.draws import Picks, fraction
from pastore.succinct.encoding import offsets_of

Weigh = Callable[[Int64Array, Int64Array, Int64Array], Float64Array]
"""Takes rows, and for each how many entries to skip and to take. Gives those entries' float64 weights.

A weight that is too small for a float may be given as its natural logarithm, which is far below 0.
"""

_LATE = 1e300
"""Later times are held on a logarithmic scale. They would overflow, and so all be equal."""


def weighted_positions(chunk: Chunk, most: int, key: int, numbers: Int64Array) -> Picks:
    """As `distinct_positions`, for a chunk of weighted lists."""

    def weigh(rows: Int64Array, skip: Int64Array, take: Int64Array) -> Float64Array:
        weights = np.empty(take.sum())
        chunk.decode(rows, skip, take, weights)
        return weights

    return race(chunk.sizes, np.arange(len(chunk.sizes)), most, key, numbers, weigh)


def race(
    sizes: Int64Array, rows: Int64Array, most: int, key: int, numbers: Int64Array, weigh: Weigh
) -> Picks:
    """Up to `most` entries of each of some ascending `rows` of a chunk. An entry of weight 0 is never drawn.

    `sizes` and `numbers` are as for `distinct_positions`, and cover the whole chunk.
    """
    bounds = offsets_of(sizes[rows])
    rooms = offsets_of(np.minimum(sizes[rows], most))
    times = np.empty(rooms[-1])
    winners = np.full(rooms[-1], -1, np.int64)
    counts = np.zeros(len(sizes), np.int64)
    entries_to_read = bounds[-1] if most else 0
    for start in range(0, entries_to_read, STEP_NEIGHBOURS):
        stop = start + STEP_NEIGHBOURS
        low = bounds.searchsorted(start, "right") - 1
        high = min(int(bounds.searchsorted(stop)), len(rows))
        skip = np.maximum(start - bounds[low:high], 0)
        take = np.minimum(bounds[low + 1 : high + 1], stop) - bounds[low:high] - skip
        weights = weigh(rows[low:high], skip, take)
        _run(rows[low:high], skip, take, weights, start, key, numbers, rooms[low:], counts, times, winners)
    # A winner is its number among all the rows' entries, so one sort orders the rows and their positions.
    winners = np.sort(winners[winners >= 0])
    won = counts[rows]
    return Picks(counts, np.repeat(rows, won), winners - np.repeat(bounds[:-1], won))


@inlined
def _enter(times: Floats, winners: Words, count: int, time: float, winner: int) -> None:
    """Add to a heap of `count`, whose root is the latest."""
    at = count
    while at:
        above = (at - 1) >> 1
        if times[above] >= time:
            break
        times[at] = times[above]
        winners[at] = winners[above]
        at = above
    times[at] = time
    winners[at] = winner


@inlined
def _replace_latest(times: Floats, winners: Words, count: int, time: float, winner: int) -> None:
    at = 0
    while 2 * at + 1 < count:
        below = 2 * at + 1
        below += below + 1 < count and times[below + 1] > times[below]
        if times[below] <= time:
            break
        times[at] = times[below]
        winners[at] = winners[below]
        at = below
    times[at] = time
    winners[at] = winner


@inlined
def _time_of(draw: float, weight: float) -> float:
    wait = -math.log1p(-draw)
    if weight > 0 and wait / weight <= _LATE:
        return wait / weight
    excess = math.log(wait) - (math.log(weight) if weight > 0 else weight) - math.log(_LATE)
    return _LATE * (1 + excess if excess > 0 else math.exp(excess))


@inlined
def _time_to_beat(times: Floats, count: int, room: int) -> float:
    """No later time can enter the heap."""
    return times[0] if 0 < count == room and times[0] <= _LATE else math.inf


@kernel
def _run(
    rows: Int64Array,
    skip: Int64Array,
    take: Int64Array,
    all_weights: Float64Array,
    first_entry: int,
    key: int,
    numbers: Int64Array,
    rooms: Int64Array,
    counts: Int64Array,
    all_times: Float64Array,
    all_winners: Int64Array,
) -> None:
    """Enter a stretch of each row in its race. Row i keeps its leaders in a heap, from `rooms[i]` on."""
    weights = pointer_to(all_weights, 0)
    for i in range(len(rows)):
        row = rows[i]
        room = rooms[i + 1] - rooms[i]
        stream = scramble(key, numbers[rows[i]])
        times = pointer_to(all_times, rooms[i])
        winners = pointer_to(all_winners, rooms[i])
        count = counts[row]
        to_beat = _time_to_beat(times, count, room)
        for at in range(take[i]):
            draw = fraction(scramble(stream, skip[i] + at))
            # The time is at least draw / weight, which rules most of a long list out without a logarithm.
            # A weight of 0 makes the product 0 or NaN, and so never enters.
            if draw < to_beat * abs(weights[at]):
                time = _time_of(draw, weights[at])
                winner = first_entry + at
                if count < room:
                    _enter(times, winners, count, time, winner)
                    count += 1
                elif time < times[0]:
                    _replace_latest(times, winners, count, time, winner)
                to_beat = _time_to_beat(times, count, room)
        counts[row] = count
        weights = pointer_to(weights, take[i])
        first_entry += take[i]
