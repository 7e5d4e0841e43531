"""Drawing the ends of negative links. A draw takes a few binary searches, however many vertices there are."""

from __future__ import annotations

import itertools

import numpy as np

from pastore.native.types import BoolArray, Int64Array
from pastore.pyg._sides import Sides

_MOST_TIME = np.nextafter(2.0**63, 0)
"""The greatest float that an int64 holds."""


class Candidates:
    """The vertices that may stand in for one end of a link: those on its side that exist at its time.

    They are lined up side by side, and within a side by time. So a link's candidates are a run of places.
    With neither weights nor times, a vertex's place is its index, and nothing is held.
    """

    def __init__(self, sides: Sides, weights: np.ndarray | None, births: Births | None) -> None:
        self._sides = sides
        self._births = births
        self._has_weight = None if weights is None else weights > 0
        self._totals = None if weights is None else self._running_totals(weights)

    def _running_totals(self, weights: np.ndarray) -> np.ndarray:
        """Each side starts anew, lest the weights of one be lost in rounding beside those of another."""
        totals = weights.copy() if self._births is None else weights[self._births.vertices]
        for start, stop in itertools.pairwise(self._sides.bounds):
            side = totals[start:stop]
            if side.any():
                # Huge weights would overflow, and tiny ones would round the draws.
                side /= side.max()
                np.cumsum(side, out=side)
        return totals

    def allow(self, vertices: Int64Array) -> BoolArray:
        """Whether the weights give each vertex a chance."""
        return np.ones(len(vertices), np.bool_) if self._has_weight is None else self._has_weight[vertices]

    def draw(self, ends: Int64Array, until: np.ndarray | None, random: np.random.Generator) -> Int64Array:
        """A vertex in place of each of `ends`, whose links have the times `until`."""
        sides = self._sides.of(ends)
        places = np.empty(len(ends), np.int64)
        for side in np.unique(sides):
            chosen = sides == side
            start, stop = self._sides.bounds[side : side + 2]
            counts = np.full(np.count_nonzero(chosen), stop - start)
            if self._births is not None and until is not None:
                counts = self._births.counts(side, until[chosen])
            self._require_some(ends[chosen], start, counts)
            places[chosen] = start + self._draw_below(start, stop, counts, random)
        return places if self._births is None else self._births.vertices[places]

    def _draw_below(
        self, start: int, stop: int, counts: Int64Array, random: np.random.Generator
    ) -> Int64Array:
        """For each count, one of the first so many places of a side."""
        if self._totals is None:
            return random.integers(counts)
        totals = self._totals[start:stop]
        # A point above zero never falls on a vertex that has no weight.
        points = (1 - random.random(len(counts))) * totals[counts - 1]
        return totals.searchsorted(points, "left")

    def _require_some(self, ends: Int64Array, start: int, counts: Int64Array) -> None:
        are_none = counts == 0
        if self._totals is not None:
            are_none |= self._totals[start + counts - 1] == 0
        if not are_none.any():
            return
        needs = []
        if len(self._sides.bounds) > 2:
            needs.append("is on its side")
        if self._births is not None:
            needs.append("exists at its link's time")
        if self._totals is not None:
            needs.append("has a weight above 0")
        raise ValueError(
            f"no negative can be drawn in place of node {ends[are_none][0]}: no vertex {' and '.join(needs)}"
        )


class Births:
    """The vertices of each side in the order of their times. Those that have none come last."""

    def __init__(self, sides: Sides, times: np.ndarray) -> None:
        """`times` are numbers, one for each vertex, and may be masked."""
        values = np.ma.getdata(times)
        values = values.astype(np.float64 if values.dtype.kind == "f" else np.int64, copy=False)
        is_missing = np.ma.getmaskarray(times) | np.isnan(values)
        self.vertices = np.empty(len(times), np.int64)
        self._times = []
        for start, stop in itertools.pairwise(sides.bounds):
            order = start + np.lexsort((values[start:stop], is_missing[start:stop]))
            self.vertices[start:stop] = order
            self._times.append(values[order[~is_missing[order]]])

    def counts(self, side: int, until: np.ndarray) -> Int64Array:
        """How many of a side's vertices exist at each time."""
        times = self._times[side]
        # Given two types, NumPy would convert all the vertices' times for each batch.
        if times.dtype.kind == "i" and until.dtype.kind == "f":
            until = np.floor(until.astype(np.float64)).clip(-_MOST_TIME, _MOST_TIME)
        counts: Int64Array = times.searchsorted(until.astype(times.dtype), "right")
        return counts
