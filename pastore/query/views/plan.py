"""Choosing how to find the edges that a term keeps, from counts and degrees that are quick to get.

Outside some runs of slots, no edge is in the term's rectangles. Each run is either *scanned*, or has the ids
of those edges *listed* by its structure. The other way is to read the lists of a few vertices, which also
serves sets that are not ranges.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np

from pastore.edges.protocol import IN, OUT, EdgeStructure
from pastore.edges.rectangles import EdgeRanges, Rectangle, open_ranges, overlap, shifted
from pastore.native.types import Int64Array
from pastore.query.adjacency import Adjacency
from pastore.query.conditions.vertex_sets import VertexSet
from pastore.query.indexed import adjacency_of
from pastore.query.request import ListRequest
from pastore.query.views.boxes import Box, Cover
from pastore.store.open_store import OpenStore


class Costs(NamedTuple):
    """Rough nanoseconds. Only their ratios matter."""

    scanned: float = 20
    """A slot of a scan."""
    sieved: float = 3
    """A slot of a scan in which the columns show that few edges need be decoded."""
    fetched: float = 80
    """Finding an edge's ends from its id."""
    listed: float = 150
    """Finding an edge's id from a rectangle, and then its ends."""
    located: float = 300
    """Finding a vertex's list."""
    entry: float = 180
    """An entry of a structure's list, with its id, sorted."""
    indexed_entry: float = 60
    """The same from an index that has ids."""
    tested: float = 5
    """Testing a vertex's properties, among others in a row."""
    lists: float = 200_000
    """Getting ready to read lists at all."""


class Limits(NamedTuple):
    """What bounds the memory, and the time between two chances for Ctrl-C."""

    step: int = 1 << 18
    """The edges that a thread scans or lists at once."""
    held: int = 1 << 20
    """The entries of lists that one pass over them sorts. It bounds their number, and the longest, too."""
    members: int = 1 << 22
    """The largest set that a condition on vertices is turned into."""


COSTS = Costs()
LIMITS = Limits()
_SAMPLE = 128
"""The degrees of so many members tell whether those of a whole set are worth finding."""


ListsOf: TypeAlias = Callable[[ListRequest], Adjacency | None]
"""Gives the lists that a plan would read for a request, or None if there are no such lists."""


class Holder(NamedTuple):
    """One of a store's structures, and its place among them."""

    structure: EdgeStructure
    ranges: EdgeRanges
    first_id: int
    first_slot: int


class Run(NamedTuple):
    """Some slots of one section, numbered as their structure does."""

    holder: Holder
    section: int
    section_slots: range
    slots: range
    listed: int | None
    """The work of listing the rectangles' edges, or None if the slots are to be scanned."""

    @property
    def cost(self) -> float:
        return len(self.slots) * COSTS.scanned if self.listed is None else self.listed * COSTS.listed


class Lists(NamedTuple):
    """Some vertices' lists in one direction."""

    direction: int
    vertices: Int64Array
    degrees: Int64Array
    cost: float
    """That of reading them once."""


class Plan(NamedTuple):
    """It has runs or lists, and not both."""

    rectangles: list[Rectangle]
    runs: list[Run]
    lists: list[Lists]
    cost: float


def holders_of(store: OpenStore) -> Iterator[Holder]:
    first_slot = 0
    for structure, first_id in zip(store.structures, store.layout.first_ids):
        yield Holder(structure, open_ranges(structure, store.pages, first_id), first_id, first_slot)
        first_slot += sum(structure.layout.sections)


def work_in(holder: Holder, rectangles: list[Rectangle], slots: range) -> int:
    return sum(holder.ranges.work(rectangle, slots) for rectangle in rectangles)


def choose_plan(store: OpenStore, cover: Cover, slots: range, searched_lists: ListsOf) -> Plan:
    """The quickest way to a cover's edges in a range of the store's slots.

    `searched_lists` gives the lists as an order shortens them.
    """
    rectangles = cover.rectangles()
    runs = [run for holder in holders_of(store) for run in _runs(holder, rectangles, slots)]
    by_runs = Plan(rectangles, runs, [], sum(run.cost for run in runs))
    # A condition that shortens the lists spares the runs most of their work too.
    by_order = _by_lists(store, searched_lists, cover, by_runs.cost * COSTS.sieved / COSTS.scanned)
    return (
        by_order or _by_lists(store, functools.partial(adjacency_of, store), cover, by_runs.cost) or by_runs
    )


def _joined(runs: list[range]) -> list[range]:
    """The same slots as ascending runs, none of which is empty or touches another."""
    joined: list[range] = []
    for run in sorted(filter(None, runs), key=lambda run: run.start):
        if joined and run.start <= joined[-1].stop:
            joined[-1] = range(joined[-1].start, max(joined[-1].stop, run.stop))
        else:
            joined.append(run)
    return joined


def _runs(holder: Holder, rectangles: list[Rectangle], slots: range) -> Iterator[Run]:
    wanted = shifted(slots, -holder.first_slot)
    found = _joined([overlap(run, wanted) for each in rectangles for run in holder.ranges.slots_of(each)])
    bounds = itertools.accumulate(holder.structure.layout.sections, initial=0)
    for section, (start, stop) in enumerate(itertools.pairwise(bounds)):
        section_slots = range(start, stop)
        for run in filter(None, (overlap(run, section_slots) for run in found)):
            work = work_in(holder, rectangles, run)
            if work:
                is_sparse = work * COSTS.listed < len(run) * COSTS.scanned
                yield Run(holder, section, section_slots, run, work if is_sparse else None)


def _by_lists(store: OpenStore, lists_of: ListsOf, cover: Cover, to_beat: float) -> Plan | None:
    """A plan that reads the lists of one side of each box, if that is quicker."""
    chosen = []
    cost = COSTS.lists
    for box in cover.boxes:
        lists = _quicker_side(store, lists_of, box, to_beat - cost)
        if not lists:
            return None
        chosen.append(lists)
        cost += lists.cost
    entries = sum(int(lists.degrees.sum()) for lists in chosen)
    cost *= 1 + entries // LIMITS.held
    return Plan([], [], chosen, cost) if cost < to_beat else None


def _quicker_side(store: OpenStore, lists_of: ListsOf, box: Box, to_beat: float) -> Lists | None:
    best = None
    for direction, vertices in sorted([(OUT, box.sources), (IN, box.targets)], key=lambda side: len(side[1])):
        # To find a side's degrees is part of its cost, so the second side must promise a clear gain.
        best = _lists(store, lists_of, direction, vertices, best.cost / 2 if best else to_beat) or best
    return best


def _lists(
    store: OpenStore, lists_of: ListsOf, direction: int, vertices: VertexSet, to_beat: float
) -> Lists | None:
    """A set's lists, unless they would take too long or too much memory."""
    count = len(vertices)
    if count > LIMITS.held or count * COSTS.located >= to_beat:
        return None
    adjacency = lists_of(ListRequest(direction))
    if not adjacency:
        return None
    entry_cost = COSTS.indexed_entry if direction in store.layout.ids else COSTS.entry
    if count > 4 * _SAMPLE:
        sample = vertices.members_at((2 * np.arange(_SAMPLE) + 1) * count // (2 * _SAMPLE))
        if count * (COSTS.located + adjacency.degrees(sample).mean() * entry_cost) >= to_beat:
            return None
    members = vertices.members_at(np.arange(count))
    degrees = adjacency.degrees(members)
    cost = count * COSTS.located + int(degrees.sum()) * entry_cost
    if cost >= to_beat or degrees.max() > LIMITS.held:
        return None
    return Lists(direction, members, degrees, cost)
