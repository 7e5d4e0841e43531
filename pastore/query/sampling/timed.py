"""Samples in time from any lists, by reading and ranking them.

An edge is *eligible* if its time is known and is at most the row's bound. A vertex's eligible edges are
ranked by time, then by neighbour, and then as in the list. A sample is some of those ranks, in list order.
"""

from __future__ import annotations

import itertools
from typing import NamedTuple, Protocol

import numpy as np

from pastore._threads import parallel_map
from pastore.columns.values import Values
from pastore.native.jit import kernel
from pastore.native.types import BoolArray, Float64Array, Int64Array
from pastore.query.batches import Ragged
from pastore.query.chunk import STEP_NEIGHBOURS
from pastore.query.contents import Contents
from pastore.query.edge_tables import Entries
from pastore.query.request import ListBatch, ListRequest
from pastore.query.sampling.draws import Picks, distinct_positions
from pastore.query.sampling.races import race
from pastore.query.sampling.timed_bounds import Timing, time_keys
from pastore.query.sampling.timed_rounding import Until
from pastore.succinct.encoding import numbers_in_runs, offsets_of

_STEP_LISTS = 4096


class TimedLists(Protocol):
    """The lists of one request, for sampling in time. Any thread may call it."""

    def samples(self, vertices: Int64Array, until: Until, most: int, key: int) -> ListBatch:
        """Up to `most` different eligible edges of each of some valid indices, which may repeat."""
        ...


class _Ranked(NamedTuple):
    """The entries of some lists that have a time. Each list's lie together, in the order of their ranks."""

    offsets: Int64Array
    places: Int64Array
    """Where each is among all the lists' entries."""
    keys: Int64Array


class RankedLists:
    """The `TimedLists` that need no order. A list is read and ranked once, however often a batch names it."""

    def __init__(self, contents: Contents, request: ListRequest, timing: Timing) -> None:
        self._contents = contents
        self._request = request
        self._timing = timing
        needed = [] if timing.of_vertices else [timing.name]
        if request.weight is not None:
            needed.append(request.weight)
        columns = tuple(dict.fromkeys([*request.columns, *needed]))
        self._adjacency = contents.adjacency(request._replace(columns=columns, weight=None, whole=True))

    def samples(self, vertices: Int64Array, until: Until, most: int, key: int) -> ListBatch:
        store = self._contents.store
        by_vertex = np.argsort(vertices)
        distinct, repeats = np.unique(vertices, return_counts=True)
        firsts = offsets_of(repeats)

        def sample(step: slice) -> Ragged:
            rows = by_vertex[firsts[step.start] : firsts[step.stop]]
            lists = np.repeat(np.arange(step.stop - step.start), repeats[step])
            with store.pages.watching_residence():
                entries = self._adjacency.whole_entries(distinct[step])
                return self._sample(entries, lists, until.take(rows), most, key, rows)

        pieces = parallel_map(sample, list_steps(self._adjacency.degrees(distinct)), store.threads)
        sorted_sizes = np.concatenate([piece.sizes for piece in pieces])
        sizes = np.empty_like(sorted_sizes)
        sizes[by_vertex] = sorted_sizes
        starts = np.empty_like(sorted_sizes)
        starts[by_vertex] = offsets_of(sorted_sizes)[:-1]
        places = _runs(starts, sizes)
        arrays = [np.concatenate(each)[places] for each in zip(*(piece.arrays for piece in pieces))]
        offsets = offsets_of(sizes)
        if not self._request.has_values:
            return ListBatch(offsets, arrays[0], None, {})
        values = self._adjacency.values(Entries(vertices, offsets, *arrays), self._request)
        return ListBatch(offsets, arrays[0], values.edge_ids, values.columns)

    def _sample(
        self, entries: Entries, lists: Int64Array, until: Until, most: int, key: int, rows: Int64Array
    ) -> Ragged:
        """The samples of some `rows` of the batch, each from one of the `lists` of `entries`."""
        ranked = self._ranked(entries)
        starts = ranked.offsets[lists]
        eligible = (ranked.offsets[lists + 1] - starts) * until.has_any
        _count_eligible(ranked.keys, starts, until.keys, eligible)
        if self._timing.latest:
            picks = last_positions(eligible, most)
        elif self._request.weight is None:
            picks = distinct_positions(eligible, most, key, rows)
        else:
            weights = self._column(entries, self._request.weight)[ranked.places].astype(np.float64)

            def weigh(racing: Int64Array, skip: Int64Array, take: Int64Array) -> Float64Array:
                return weights[_runs(starts[racing] + skip, take)]

            picks = race(eligible, np.arange(len(rows)), most, key, rows, weigh)
        # One sort puts all the samples in list order, as each row gets a range of its own.
        bases = picks.rows * len(entries.neighbours)
        places = np.sort(ranked.places[starts[picks.rows] + picks.positions] + bases) - bases
        if not self._request.has_values:
            return Ragged(picks.counts, [entries.neighbours[places]])
        return Ragged(picks.counts, [entries.neighbours[places], entries.references[places]])

    def _column(self, entries: Entries, name: str) -> np.ndarray:
        return self._adjacency.values(entries, ListRequest(self._request.direction, columns=(name,))).columns[
            name
        ]

    def _times(self, entries: Entries) -> tuple[Int64Array, BoolArray]:
        name = self._timing.name
        kind = self._timing.kind
        if self._timing.of_vertices:
            rows = self._contents.stored_vertices(entries.neighbours)
            return time_keys(self._contents.store.vertex_columns[name].take(rows))
        times = self._column(entries, name)
        return time_keys(Values(kind, np.asarray(times).view(kind.stored), ~np.ma.getmaskarray(times)))

    def _ranked(self, entries: Entries) -> _Ranked:
        keys, is_known = self._times(entries)
        places = np.flatnonzero(is_known)
        offsets = places.searchsorted(entries.offsets)
        owners = np.repeat(np.arange(len(entries.vertices)), np.diff(offsets))
        if not self._contents.store.layout.labelled:
            places = places[_order_within(owners, entries.neighbours[places])]
        places = places[_order_within(owners, keys[places])]
        return _Ranked(offsets, places, keys[places])


def list_steps(degrees: Int64Array) -> list[slice]:
    """Runs of lists with about STEP_NEIGHBOURS entries, or one longer list. There is always one run."""
    ends = np.cumsum(degrees) // STEP_NEIGHBOURS + np.arange(len(degrees)) // _STEP_LISTS
    is_first = (np.diff(ends) > 0) | (degrees[:-1] > STEP_NEIGHBOURS)
    bounds = [0, *(np.flatnonzero(is_first) + 1).tolist(), len(degrees)]
    return [slice(start, stop) for start, stop in itertools.pairwise(bounds)]


def _runs(starts: Int64Array, sizes: Int64Array) -> Int64Array:
    """The numbers from each start on, one run after another."""
    return numbers_in_runs(starts, offsets_of(sizes))


def last_positions(sizes: Int64Array, most: int) -> Picks:
    """The last `min(size, most)` positions for each of `sizes`."""
    counts = np.minimum(sizes, most)
    return Picks(counts, np.repeat(np.arange(len(sizes)), counts), _runs(sizes - counts, counts))


def _order_within(owners: Int64Array, keys: Int64Array) -> Int64Array:
    """The stable order by owner, which ascends already, and then by key."""
    if not len(keys):
        return np.empty(0, np.int64)
    place_bits = len(keys).bit_length()
    key_bits = 63 - place_bits - int(owners[-1]).bit_length()
    if (int(keys.max()) - int(keys.min())) >> key_bits:
        if place_bits > key_bits:
            return np.lexsort((keys, owners))
        _, keys = np.unique(keys, return_inverse=True)
    # One plain sort of words is several times as quick as `lexsort`.
    words = (owners << key_bits | (keys - keys.min())) << place_bits | np.arange(len(keys))
    words.sort()
    return words & ((1 << place_bits) - 1)


@kernel
def _count_eligible(keys: Int64Array, starts: Int64Array, until: Int64Array, sizes: Int64Array) -> None:
    """Cut each size down to the keys from its start on that are at most its bound."""
    for row in range(len(starts)):
        low = 0
        high = sizes[row]
        while low < high:
            middle = (low + high) >> 1
            if keys[starts[row] + middle] <= until[row]:
                low = middle + 1
            else:
                high = middle
        sizes[row] = low
