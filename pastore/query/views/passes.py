"""Finding a view's edges in the lists of a few vertices, and putting them in the order of their ids.

A pass reads all the lists, and holds on to the least ids that no earlier pass gave. So the memory is bounded
without scratch files. Nearly always one pass is enough, and the planner charges for any more.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from pastore.edges.protocol import OUT
from pastore.native.types import Int64Array
from pastore.query.contents import ScanBatch
from pastore.query.indexed import adjacency_of
from pastore.query.request import ListRequest
from pastore.query.views import plan
from pastore.query.views.plan import Lists
from pastore.query.views.sieve import Sieve
from pastore.store.open_store import OpenStore

_Rows = Int64Array
"""Three rows: some edges' sources, their targets and their ids."""


def edges_of_lists(store: OpenStore, sieve: Sieve, chosen: list[Lists], ids: range) -> Iterator[ScanBatch]:
    """The kept edges that have some ids."""
    most = plan.LIMITS.held
    while ids:
        held = [np.empty((3, 0), np.int64)]
        count = 0
        stop = ids.stop
        for sources, targets, own_ids in _entries(store, sieve, chosen):
            places = np.flatnonzero((ids.start <= own_ids) & (own_ids < stop))
            found = sieve.kept(ScanBatch(sources[places], targets[places], own_ids[places]))
            held.append(np.array(found, np.int64))
            count += len(found.ids)
            if count > 2 * most:
                rows = _in_order(held)
                if rows.shape[1] > most:
                    stop = int(rows[2, most])
                held = [rows[:, :most]]
                count = held[0].shape[1]
        sources, targets, held_ids = _in_order(held)
        # The columns are read last, since by then the ids ascend.
        passing = sieve.passing(held_ids)
        places = held_ids.searchsorted(passing) if sieve.tests_ids else np.arange(len(held_ids))
        yield ScanBatch(sources[places], targets[places], passing)
        ids = range(stop, ids.stop)


def _in_order(pieces: list[_Rows]) -> _Rows:
    """Each edge once, though it may have been in several lists."""
    rows = np.concatenate(pieces, axis=1)
    order = rows[2].argsort()
    is_first = np.diff(rows[2, order], prepend=-1) != 0
    return rows.take(order[is_first], axis=1)


def _entries(
    store: OpenStore, sieve: Sieve, chosen: list[Lists]
) -> Iterator[tuple[Int64Array, Int64Array, Int64Array]]:
    """The sources, targets and ids of the lists' edges, a bounded number at a time."""
    for direction, vertices, degrees, _ in chosen:
        request = ListRequest(direction, edge_ids=True, whole=True)
        adjacency = sieve.searched_lists(request) or adjacency_of(store, request)
        steps = np.cumsum(degrees) // plan.LIMITS.step
        cuts = np.flatnonzero(np.diff(steps)) + 1
        for start, stop in itertools.pairwise([0, *cuts.tolist(), len(vertices)]):
            offsets, neighbours, ids, _ = adjacency.lists(vertices[start:stop])
            assert ids is not None
            owners = np.repeat(vertices[start:stop], np.diff(offsets))
            yield (owners, neighbours, ids) if direction == OUT else (neighbours, owners, ids)
