"""Samples in time through an order. They are those that `timed.py` defines, and no list is read whole.

A binary search ends each run at the row's bound, and ranks are drawn as for any list. In one run that is
sorted by time alone, a rank is a row. Otherwise the runs are merged as far as each rank. Where its time is
shared with rows that the order does not rank it against, just the rows of that time are read and sorted.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pastore.edges.index.ordered import Located, OpenOrder
from pastore.edges.index.ordered_bounds import OrderKey
from pastore.edges.index.ordered_fields import LEAST_LEVEL
from pastore.edges.protocol import BOTH, IN, OUT
from pastore.native.types import Int64Array
from pastore.query.adjacency import Adjacency
from pastore.query.chunk import Chunk
from pastore.query.contents import Contents
from pastore.query.request import ListBatch, ListRequest
from pastore.query.sampling.draws import Picks, distinct_positions
from pastore.query.sampling.timed import last_positions, list_steps
from pastore.query.sampling.timed_bounds import Timing
from pastore.query.sampling.timed_merge import rows_at_ranks
from pastore.query.sampling.timed_picks import SORTED_PICKS, picks_in_run
from pastore.query.sampling.timed_rounding import Until, floats_of
from pastore.query.sampling.timed_runs import MOST_RUNS, RunPlan, disorder, plan_runs, runs_of
from pastore.query.views.adjacency import view_adjacency
from pastore.query.views.contents import ViewContents
from pastore.query.views.cut import Cut
from pastore.succinct.encoding import offsets_of


class _Side(NamedTuple):
    """One index's share of a chunk's lists."""

    order: OpenOrder
    time: OrderKey
    lists: Located
    passed: Int64Array
    """How many entries of each list come before this share."""


class _Run(NamedTuple):
    """Some eligible rows of each of a chunk's lists, which ascend by time."""

    side: _Side
    starts: Int64Array
    stops: Int64Array


def ordered_lists(contents: Contents, request: ListRequest, timing: Timing) -> OrderedLists | None:
    """None if the store's order does not serve the request."""
    store = contents.store
    cut = contents.cut if isinstance(contents, ViewContents) else Cut()
    if timing.of_vertices or request.weight is not None or cut.vertices is not None:
        return None
    sides = [request.direction]
    if store.layout.directed:
        stored = {OUT: IN, IN: OUT} if cut.is_reversed else {OUT: OUT, IN: IN}
        sides = list(stored.values()) if request.direction == BOTH else [stored[request.direction]]
    if not all(side in store.orders for side in sides):
        return None
    plan = plan_runs(store, cut.where, timing.name)
    if plan is None or plan.most_runs * len(sides) > MOST_RUNS:
        return None
    whole = view_adjacency(store, Cut(is_reversed=cut.is_reversed), request)
    # An unlabelled view that reads the structures sorts its two sides together, and its samples must too.
    if len(sides) > 1 and not whole.needs_sorting and contents.adjacency(request).needs_sorting:
        return None
    return OrderedLists(whole, [store.orders[side] for side in sides], plan, timing)


class OrderedLists:
    """The `TimedLists` of an order. Each list of `whole` is those of the orders' indexes, in turn."""

    def __init__(self, whole: Adjacency, orders: Sequence[OpenOrder], plan: RunPlan, timing: Timing) -> None:
        self._whole = whole
        self._orders = orders
        self._plan = plan
        self._timing = timing
        # A later key would come between the time and the position.
        self._ranks_ties = orders[0].names[-1] == timing.name

    def samples(self, vertices: Int64Array, until: Until, most: int, key: int) -> ListBatch:
        def draw(chunk: Chunk, rows: Int64Array) -> Picks:
            return self._picks(chunk, vertices[rows], until.take(rows), most, key, rows)

        return self._whole.picked(vertices, draw)

    def _picks(
        self, chunk: Chunk, vertices: Int64Array, until: Until, most: int, key: int, rows: Int64Array
    ) -> Picks:
        """The samples of a chunk's vertices, which have these `rows` in the batch."""
        sides, runs = self._eligible(vertices, until)
        latest = self._timing.latest
        if len(sides) == 1 and len(runs) == 1 and self._ranks_ties:
            side, starts, stops = runs[0]
            picks = picks_in_run(side.order, side.lists, (starts, stops), most, None if latest else key, rows)
            return picks if most <= SORTED_PICKS else _ascending(picks, chunk.sizes)
        eligible = sum((run.stops - run.starts for run in runs), np.zeros_like(rows))
        ranks = last_positions(eligible, most) if latest else distinct_positions(eligible, most, key, rows)
        if not len(ranks.rows):
            return ranks
        positions = self._among_runs(chunk, vertices, sides, runs, ranks)
        return _ascending(ranks._replace(positions=positions), chunk.sizes)

    def _eligible(self, vertices: Int64Array, until: Until) -> tuple[list[_Side], list[_Run]]:
        sides = []
        runs = []
        passed = np.zeros_like(vertices)
        for order in self._orders:
            lists = order.locate(vertices)
            time = order.keys[len(self._plan.leading)]
            side = _Side(order, time, lists, passed)
            sides.append(side)
            passed = passed + lists.degrees
            # The keys of all but floats are their levels.
            limits = time.limits(floats_of(until.keys)) if self._timing.kind.family == "float" else until.keys
            kept = runs_of(order, self._plan, (lists.rows, lists.rows + lists.degrees * until.has_any))
            runs += [_Run(side, starts, time.ends(starts, stops, limits)) for starts, stops in kept]
        return sides, runs

    def _among_runs(
        self, chunk: Chunk, vertices: Int64Array, sides: list[_Side], runs: list[_Run], ranks: Picks
    ) -> Int64Array:
        """The position of the entry at each rank."""
        keys = np.array([run.side.time.address for run in runs])
        starts = np.stack([run.starts for run in runs])
        stops = np.stack([run.stops for run in runs])
        merged = rows_at_ranks(keys, starts, stops, ranks, self._ranks_ties)
        positions = np.empty_like(merged.rows)
        for side in sides:
            own = np.flatnonzero(np.array([run.side is side for run in runs])[merged.runs])
            bounds = own.searchsorted(offsets_of(ranks.counts))
            found = side.order.positions_at(side.lists, merged.rows[own], bounds)
            positions[own] = found + side.passed[ranks.rows[own]]
        tied = np.flatnonzero(merged.is_tied)
        if len(tied):
            lists = ranks.rows[tied]
            positions[tied] = _among_ties(
                chunk, vertices, runs, lists, merged.levels[tied], ranks.positions[tied]
            )
        return positions


def _ascending(picks: Picks, sizes: Int64Array) -> Picks:
    """Sort each row's positions. One sort serves all, as each row gets a range of its own."""
    bases = offsets_of(sizes)[picks.rows]
    return picks._replace(positions=np.sort(picks.positions + bases) - bases)


def _among_ties(
    chunk: Chunk,
    vertices: Int64Array,
    runs: list[_Run],
    lists: Int64Array,
    levels: Int64Array,
    ranks: Int64Array,
) -> Int64Array:
    """The position of the entry at a rank of each of some of a chunk's `lists`, whose time is known.

    A *tie* is all of a vertex's kept entries of one time. It is read once, however many ranks fall in it.
    """
    owners = vertices[lists]
    by_tie = np.lexsort((levels, owners))
    is_first = np.append(True, (np.diff(owners[by_tie]) != 0) | (np.diff(levels[by_tie]) != 0))
    firsts = np.append(np.flatnonzero(is_first), len(by_tie))
    tie_of = np.cumsum(is_first) - 1
    tie_lists = lists[by_tie[is_first]]
    tie_levels = levels[by_tie[is_first]]

    parts = [_at_level(run, tie_lists, tie_levels) for run in runs]
    earlier = np.sum([part.starts - run.starts[tie_lists] for part, run in zip(parts, runs)], axis=0)
    sizes = np.sum([part.stops - part.starts for part in parts], axis=0)
    within = ranks[by_tie] - earlier[tie_of]
    if np.any((within < 0) | (within >= sizes[tie_of])):
        raise disorder(runs[0].side.order)
    positions = np.empty_like(ranks)
    for step in list_steps(sizes):
        own_parts = [_Run(side, starts[step], stops[step]) for side, starts, stops in parts]
        ranked = _ranked_ties(chunk, own_parts, tie_lists[step])
        own = slice(firsts[step.start], firsts[step.stop])
        positions[by_tie[own]] = ranked[offsets_of(sizes[step])[tie_of[own] - step.start] + within[own]]
    return positions


def _at_level(run: _Run, lists: Int64Array, levels: Int64Array) -> _Run:
    """The rows of a run that have one time, for each of some lists."""
    time = run.side.time
    starts = run.starts[lists]
    stops = time.ends(starts, run.stops[lists], levels)
    return _Run(run.side, np.where(levels > LEAST_LEVEL, time.ends(starts, stops, levels - 1), starts), stops)


def _ranked_ties(chunk: Chunk, parts: list[_Run], lists: Int64Array) -> Int64Array:
    """The positions of some ties' entries: tie after tie, by neighbour, and then as in the list."""
    all_ties = []
    all_positions = []
    for side, starts, stops in parts:
        own = np.repeat(np.arange(len(lists)), stops - starts)
        found = side.order.positions(side.lists.take(lists), starts, offsets_of(stops - starts))
        all_ties.append(own)
        all_positions.append(found + side.passed[lists[own]])
    ties = np.concatenate(all_ties)
    bases = offsets_of(chunk.sizes[lists])
    places = np.sort(np.concatenate(all_positions) + bases[ties])
    ties.sort()
    positions = places - bases[ties]
    # One index's list ascends by neighbour already.
    if all(part.side is parts[0].side for part in parts):
        return positions
    return positions[np.lexsort((chunk.entries(lists[ties], positions), ties))]
