"""Scanning and counting a view's edges, in the store's own indices and orientation."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from pastore.edges.protocol import IN, OUT
from pastore.query.contents import ScanBatch, StoreContents
from pastore.query.edge_ids import first_id_from
from pastore.query.indexed import adjacency_of
from pastore.query.request import ListRequest
from pastore.query.rows import as_array
from pastore.query.views import plan
from pastore.query.views.boxes import Box
from pastore.query.views.cut import Cut
from pastore.query.views.passes import edges_of_lists
from pastore.query.views.plan import Plan, choose_plan, holders_of
from pastore.query.views.runs import RunReader
from pastore.query.views.sieve import Sieve
from pastore.store.open_store import OpenStore

_SMALL_BATCH = 1 << 15
"""Smaller pieces are joined, since a caller has some work for each batch. Larger ones are not copied."""


def scan_cut(store: OpenStore, cut: Cut, slots: range, batch_size: int, threads: int) -> Iterator[ScanBatch]:
    """The kept edges in a range of the store's slots, by ascending id. A batch has at most `batch_size`."""
    sieve = Sieve(store, cut.kept_edges)
    if not (sieve.tests_ids or sieve.tests_ends):
        yield from StoreContents(store).scan(slots, batch_size, threads)
        return
    sieve, chosen = _planned(store, sieve, slots)
    if chosen.lists:
        ids = range(first_id_from(store, slots.start), first_id_from(store, slots.stop))
        pieces = edges_of_lists(store, sieve, chosen.lists, ids)
    else:
        pieces = RunReader(store, sieve, chosen, threads).edges()
    yield from _in_batches(pieces, batch_size)


def count_cut(store: OpenStore, cut: Cut) -> int:
    """How many edges it keeps."""
    sieve = Sieve(store, cut.kept_edges)
    count = _count_unread(store, sieve)
    if count is not None:
        return count
    sieve, chosen = _planned(store, sieve, range(store.layout.slots))
    count = _count_unread(store, sieve)
    if count is not None:
        return count
    if chosen.lists:
        pieces = edges_of_lists(store, sieve, chosen.lists, range(store.layout.num_edges))
        return sum(len(piece.ids) for piece in pieces)
    return RunReader(store, sieve, chosen, store.threads).count()


def _planned(store: OpenStore, sieve: Sieve, slots: range) -> tuple[Sieve, Plan]:
    """A plan, and the sieve that goes with it."""
    chosen = choose_plan(store, sieve.cover, slots, sieve.searched_lists)
    # To test every vertex once pays if there are more edges than that to test.
    if chosen.cost > store.layout.num_vertices * plan.COSTS.tested and (with_sets := sieve.with_sets()):
        return with_sets, choose_plan(store, with_sets.cover, slots, sieve.searched_lists)
    return sieve, chosen


def _count_unread(store: OpenStore, sieve: Sieve) -> int | None:
    """The count, if ranks or degrees give it."""
    if sieve.tests_ids or not sieve.cover.is_exact:
        return None
    if not sieve.tests_ends:
        return store.layout.num_edges
    if sieve.cover.is_rectangles:
        rectangles = sieve.cover.rectangles()
        return sum(
            holder.ranges.count(rectangle, range(sum(holder.structure.layout.sections)))
            for holder in holders_of(store)
            for rectangle in rectangles
        )
    return _sum_of_degrees(store, sieve.cover.boxes[0]) if len(sieve.cover.boxes) == 1 else None


def _sum_of_degrees(store: OpenStore, box: Box) -> int | None:
    """The edges of a box that takes any vertex for one end, unless a scan is quicker."""
    for direction, vertices, others in ((OUT, box.sources, box.targets), (IN, box.targets, box.sources)):
        is_few = len(vertices) * plan.COSTS.located < store.layout.slots * plan.COSTS.scanned
        if is_few and len(others) == store.layout.num_vertices:
            adjacency = adjacency_of(store, ListRequest(direction))
            total = 0
            for start in range(0, len(vertices), plan.LIMITS.step):
                positions = np.arange(start, min(start + plan.LIMITS.step, len(vertices)))
                total += int(adjacency.degrees(vertices.members_at(positions)).sum())
            return total
    return None


def _in_batches(pieces: Iterable[ScanBatch], batch_size: int) -> Iterator[ScanBatch]:
    """Cut the pieces that are too large, join the small ones, and drop the empty."""
    waiting: list[ScanBatch] = []
    count = 0
    for piece in pieces:
        for start in range(0, len(piece.ids), batch_size):
            rows = slice(start, start + batch_size)
            part = ScanBatch(piece.sources[rows], piece.targets[rows], piece.ids[rows])
            if count + len(part.ids) > batch_size:
                yield _joined(waiting)
                waiting = []
                count = 0
            waiting.append(part)
            count += len(part.ids)
            if count >= min(batch_size, _SMALL_BATCH):
                yield _joined(waiting)
                waiting = []
                count = 0
    if waiting:
        yield _joined(waiting)


def _joined(pieces: list[ScanBatch]) -> ScanBatch:
    if len(pieces) == 1:
        return pieces[0]
    return ScanBatch(
        np.concatenate([piece.sources for piece in pieces]),
        np.concatenate([piece.targets for piece in pieces]),
        np.concatenate([as_array(piece.ids) for piece in pieces]),
    )
