"""Walks whose steps are not equally likely: node2vec's, and those by weight.

A walker proposes a uniform entry of its list, and accepts it with a chance in proportion to its weight. That
costs the same at any degree. One that has been refused for about as long as its list would take to read holds
a race of the whole list instead, so no weights can stall it. Both ways give the exact distribution.

In each *round* every walker of a group makes proposals, more of them the longer it has been refused.
"""

from __future__ import annotations

import threading
from typing import NamedTuple

import numpy as np

from pastore.edges.protocol import BOTH, IN
from pastore.native.bits import pick, scale, scramble
from pastore.native.jit import kernel
from pastore.native.types import (
    BoolArray,
    Float64Array,
    Int64Array,
    Matrix,
)
from pastore.query.chunk import Chunk
from pastore.query.handle import GraphHandle, contents_of, queries_of
from pastore.query.sampling.draws import Picks, fraction
from pastore.query.sampling.races import race
from pastore.query.valid_weights import checked_weight

_ROUND_PROPOSALS = 64
_LEAST_TRIES = 8
_MOST_TRIES = 4096
_LIMIT = 1e100
_LEAST_NORMAL = 2.0**-1022


class Biases(NamedTuple):
    """For a step back, one to a neighbour of the last vertex, and any other. The greatest is 1."""

    back: float
    near: float
    far: float


def return_and_distance_biases(p: float, q: float) -> Biases:
    for name, value in (("p", p), ("q", q)):
        if not 1 / _LIMIT <= float(value) <= _LIMIT:
            raise ValueError(f"{name} must be positive, from {1 / _LIMIT:g} to {_LIMIT:g}, not {value}")
    least = min(float(p), 1.0, float(q))
    return Biases(least / float(p), least, least / float(q))


class BiasedWalks:
    """Fills `walks`, which hold their starts, and `lengths`. Threads may walk different groups at once."""

    def __init__(
        self,
        graph: GraphHandle,
        direction: int,
        biases: Biases,
        weight: str | None,
        key: int,
        walks: Matrix[Int64Array],
        lengths: Int64Array,
    ) -> None:
        contents = contents_of(graph)
        queries = queries_of(graph)
        self._store = contents.store
        self._is_weighted = weight is not None
        self._greatest = 1.0
        if weight is not None:
            # If every weight is 0, any divisor but 0 will do.
            self._greatest = checked_weight(contents, weight) or 1.0
        self._lists = queries.adjacency(direction, weight).for_kernels
        self._tests = contents.edge_tests(direction == BOTH or not queries.directed)
        self._inwards = direction == IN
        self._biases = biases
        self._key = key
        self._walks = walks
        self._lengths = lengths

    def walk(self, group: range, cancelled: threading.Event) -> None:
        walkers = np.arange(group.start, group.stop)
        tries = np.zeros(len(group), np.int64)
        while len(walkers) and not cancelled.is_set():
            with self._store.pages.watching_residence():
                going_on = self._round(walkers, tries)
            walkers = walkers[going_on]
            tries = tries[going_on]

    def _round(self, walkers: Int64Array, tries: Int64Array) -> BoolArray:
        """Move the walkers that accept a step, count the others' `tries`, and say which go on."""
        streams, current, previous, counts = np.empty((4, len(walkers)), np.int64)
        _look_around(self._key, walkers, self._walks, self._lengths, streams, current, previous)
        chunk = Chunk(self._lists, current, 1)
        total = _count_proposals(chunk.sizes, tries, counts)
        rows, positions = np.empty((2, total), np.int64)
        bars = np.empty(total)
        _propose(streams, chunk.sizes, tries, counts, rows, positions, bars)
        weights = np.empty(total) if self._is_weighted else None
        others = chunk.entries(rows, positions, weights)
        chosen = np.full(len(walkers), -1, np.int64)
        if weights is not None:
            # The bar becomes what is left for the bias to exceed. A weight of 0 makes it infinite or NaN,
            # which no bias exceeds. A weight may be -0.0, which must not turn the sign.
            with np.errstate(all="ignore"):
                bars /= np.abs(weights) / self._greatest
        _choose(rows, others, self._factors(previous[rows], others, bars), bars, chosen)
        tired = np.flatnonzero((counts == 0) & (chunk.sizes > 0))
        if len(tired):
            won = self._race(chunk, tired, streams, previous)
            chosen[won.rows] = chunk.entries(won.rows, won.positions)
        going_on = np.empty(len(walkers), np.bool_)
        _move(walkers, chosen, counts, tries, self._walks, self._lengths, going_on)
        return going_on

    def _race(self, chunk: Chunk, tired: Int64Array, streams: Int64Array, previous: Int64Array) -> Picks:
        """A step for each of the `tired` rows, drawn from its whole list."""

        def weigh(rows: Int64Array, skip: Int64Array, take: Int64Array) -> Float64Array:
            weights = np.ones(take.sum())
            others = chunk.decode(rows, skip, take, weights if self._is_weighted else None)
            factors = self._factors(np.repeat(previous[rows], take), others, None)
            with np.errstate(under="ignore"):
                shares = weights / self._greatest * factors
            # A share that underflows may still be the greatest of its list, so the race gets its logarithm.
            lost = np.flatnonzero((shares < _LEAST_NORMAL) & (weights > 0))
            shares[lost] = np.log(weights[lost]) - np.log(self._greatest) + np.log(factors[lost])
            return shares

        return race(chunk.sizes, tired, 1, -1, streams, weigh)

    def _factors(self, previous: Int64Array, others: Int64Array, bars: Float64Array | None) -> Float64Array:
        """The bias of each step. With `bars`, it is only sure to lie on the right side of its bar."""
        factors = np.empty(len(others))
        unsure = np.empty(len(others) + 1, np.int64)
        known_bars = np.empty(0) if bars is None else bars
        count = _known_factors(*self._biases, previous, others, known_bars, factors, unsure)
        if count:
            unsure = unsure[:count]
            if self._inwards:
                is_near = self._tests.many(others[unsure], previous[unsure])
            else:
                is_near = self._tests.many(previous[unsure], others[unsure])
            factors[unsure[is_near]] = self._biases.near
        return factors


@kernel
def _look_around(
    key: int,
    walkers: Int64Array,
    walks: Matrix[Int64Array],
    lengths: Int64Array,
    streams: Int64Array,
    current: Int64Array,
    previous: Int64Array,
) -> None:
    """Each step of each walk has its own stream. A walk's first step has the previous vertex -1."""
    for row in range(len(walkers)):
        walker = walkers[row]
        step = lengths[walker]
        streams[row] = scramble(scramble(key, walker), step)
        current[row] = walks[walker, step - 1]
        previous[row] = walks[walker, step - 2] if step > 1 else -1


@kernel
def _count_proposals(sizes: Int64Array, tries: Int64Array, counts: Int64Array) -> int:
    """A walker at a dead end makes none, nor does one that must hold a race."""
    total = 0
    for row in range(len(sizes)):
        patient = sizes[row] > 0 and tries[row] < min(_LEAST_TRIES + (sizes[row] >> 1), _MOST_TRIES)
        counts[row] = min(max(tries[row], 1), _ROUND_PROPOSALS) if patient else 0
        total += counts[row]
    return total


@kernel
def _propose(
    streams: Int64Array,
    sizes: Int64Array,
    tries: Int64Array,
    counts: Int64Array,
    rows: Int64Array,
    positions: Int64Array,
    bars: Float64Array,
) -> None:
    """A proposal is accepted if its weight, as a share of the greatest, exceeds its random *bar*."""
    at = 0
    for row in range(len(sizes)):
        for attempt in range(tries[row], tries[row] + counts[row]):
            rows[at] = row
            positions[at] = scale(scramble(streams[row], 2 * attempt), sizes[row])
            bars[at] = fraction(scramble(streams[row], 2 * attempt + 1))
            at += 1


@kernel
def _known_factors(
    back: float,
    near: float,
    far: float,
    previous: Int64Array,
    others: Int64Array,
    bars: Float64Array,
    factors: Float64Array,
    unsure: Int64Array,
) -> int:
    """Take every step onwards as far, and list those for which being near would matter. Gives how many."""
    count = 0
    for i in range(len(others)):
        has_previous = previous[i] >= 0
        onwards = has_previous & (others[i] != previous[i])
        otherwise = back if has_previous else 1.0
        factors[i] = far if onwards else otherwise
        matters = (near > bars[i]) != (far > bars[i]) if len(bars) else near != far
        unsure[count] = i
        count += onwards & matters
    return count


@kernel
def _choose(
    rows: Int64Array, others: Int64Array, factors: Float64Array, bars: Float64Array, chosen: Int64Array
) -> None:
    """Each walker takes the first of its proposals that is accepted."""
    for i in range(len(rows) - 1, -1, -1):
        chosen[rows[i]] = pick(factors[i] > bars[i], others[i], chosen[rows[i]])


@kernel
def _move(
    walkers: Int64Array,
    chosen: Int64Array,
    counts: Int64Array,
    tries: Int64Array,
    walks: Matrix[Int64Array],
    lengths: Int64Array,
    going_on: BoolArray,
) -> None:
    for row in range(len(walkers)):
        walker = walkers[row]
        if chosen[row] < 0:
            tries[row] += counts[row]
            going_on[row] = counts[row] > 0
        else:
            walks[walker, lengths[walker]] = chosen[row]
            tries[row] = 0
            lengths[walker] += 1
            going_on[row] = lengths[walker] < walks.shape[1]
