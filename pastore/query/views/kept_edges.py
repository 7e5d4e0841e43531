"""Which edges a cut keeps, asked by id or by pair, in the store's own indices and orientation."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pastore.edges.protocol import EdgeStructure
from pastore.native.types import BoolArray, Int64Array
from pastore.query.batches import one_each
from pastore.query.conditions.program import Program
from pastore.query.edge_ids import endpoints, stored_pairs
from pastore.query.edge_tests import edge_tests
from pastore.query.rows import RowNumbers
from pastore.query.scan import SCAN_STEP
from pastore.query.views.cut import Cut
from pastore.query.views.scan import scan_cut
from pastore.store.open_store import OpenStore
from pastore.succinct.encoding import numbers_in_runs, offsets_of

_MOST_TESTED = 1 << 16
"""About so many parallel edges are found and tested at a time."""


class KeptEdges:
    """Any thread may call it. Ids and vertices are valid, and in contiguous int64 arrays."""

    def __init__(self, store: OpenStore, cut: Cut) -> None:
        self._store = store
        self._cut = cut
        self._program = Program(store, cut.kept_edges)
        self._reads_ends = self._program.reads_sources or self._program.reads_targets

    def has_ids(self, ids: Int64Array) -> BoolArray:
        if not self._reads_ends:
            return self._program.keeps(None, None, ids)
        sources, targets = endpoints(self._store, ids)
        return self._program.keeps(sources, targets, ids)

    def ids(self) -> Iterator[RowNumbers]:
        """The kept ids, ascending, in bounded batches that are not empty."""
        store = self._store
        if self._reads_ends:
            for batch in scan_cut(store, self._cut, range(store.layout.slots), SCAN_STEP, store.threads):
                yield batch.ids
            return
        every_id = range(store.layout.num_edges)
        for first in every_id[::SCAN_STEP]:
            ids = every_id[first : first + SCAN_STEP]
            kept = np.flatnonzero(self._program.may_keep(ids))
            if len(kept):
                yield ids if len(kept) == len(ids) else first + kept

    def least_ids(self, sources: Int64Array, targets: Int64Array, either_way: bool) -> Int64Array:
        """The least id that is kept of each pair's edges, or -1. No list is read."""
        store = self._store
        if not store.layout.indexes:
            return self._search(sources, targets, either_way)
        # An index rules out a pair far sooner than the structures do.
        is_stored = edge_tests(store, either_way).many(sources, targets)
        ids = np.full(len(sources), -1)
        ids[is_stored] = self._search(sources[is_stored], targets[is_stored], either_way)
        return ids

    def _search(self, sources: Int64Array, targets: Int64Array, either_way: bool) -> Int64Array:
        pairs = stored_pairs(self._store, sources, targets, either_way)

        def find(rows: Int64Array, threads: int) -> Int64Array:
            # As an unsigned number, -1 is greater than any id.
            least = np.full(len(rows), -1).view(np.uint64)
            for structure in self._store.structures:
                for tails, heads in pairs:
                    found = self._first_kept(structure, tails[rows], heads[rows])
                    np.minimum(least, found.view(np.uint64), out=least)
            return least.view(np.int64)

        return one_each(self._store, pairs[0][0], find, np.int64)

    def _first_kept(self, structure: EdgeStructure, sources: Int64Array, targets: Int64Array) -> Int64Array:
        """The first id that is kept of each pair's edges in one structure, or -1.

        Each round tests more of a pair's edges than the last, so the work grows with the number passed over.
        """
        counts, first_ids = structure.find(sources, targets, np.zeros_like(sources))
        result = np.full(len(sources), -1)
        rows = np.flatnonzero(counts)
        rows = rows[self._program.keeps(sources[rows], targets[rows], first_ids[rows])]
        result[rows] = first_ids[rows]
        # A term on the ends alone says the same of all parallel edges.
        if not self._program.reads_references:
            return result
        tested = 1
        while len(waiting := np.flatnonzero((result < 0) & (counts > tested))):
            width = min(4 * tested, max(_MOST_TESTED // len(waiting), 1))
            sizes = np.minimum(counts[waiting] - tested, width)
            rows = np.repeat(waiting, sizes)
            skips = numbers_in_runs(tested, offsets_of(sizes))
            _, ids = structure.find(sources[rows], targets[rows], skips)
            is_kept = self._program.keeps(sources[rows], targets[rows], ids)
            found_rows, firsts = np.unique(rows[is_kept], return_index=True)
            result[found_rows] = ids[is_kept][firsts]
            tested += width
        return result
