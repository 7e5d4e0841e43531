"""Distances from one vertex.

With weights it is Dijkstra's search, but it takes a batch of the nearest vertices at a time, so that their
reads overlap and threads can share them. Some of a batch may come nearer later, and are then read again.
While that has wasted over a quarter of the work it takes one at a time, which keeps Dijkstra's bound. The
order changes no distance, even by rounding.
"""

from typing import Any

import numpy as np

from pastore.algorithms._bfs import bfs
from pastore.algorithms._heap import Heap, heap_at, pop, push
from pastore.algorithms._job import Job, Worker
from pastore.algorithms._reader import advance, begin, entries_of, reader_at, run_of, weights_of
from pastore.api.graph import Graph
from pastore.edges.protocol import OUT
from pastore.native.jit import kernel, routine
from pastore.native.own_memory import (
    bits_float,
    fetch_add,
    float_bits,
    load_shared,
    prefetch_item,
    replace_if,
)
from pastore.native.pointers import Record, from_address, pointer_to, record_type, words_at

_BATCH_SHIFT, _MOST_BATCH = 4, 1 << 14
"""A batch is a sixteenth of the heap, up to a limit."""
_SHARED_BATCH = 2048
"""A smaller one is not worth starting threads for."""

# A distance is held as its bits. `tallies` are shared counters.
_Search = record_type("heap", "distances", "is_nearer", "nearer", "tallies")
_search_at = from_address(_Search)
_NEARER, _READ, _REREAD = range(3)


def distances(g: Graph, source: Any, weight: str | None = None) -> np.ndarray:
    """The float64 length of a shortest path from `source` to each vertex, or infinity if there is none.

    Paths follow out-edges. `weight` names the edge property that gives their lengths, which are otherwise 1.
    With weights it takes up to 49 bytes for each vertex.
    """
    if weight is not None:
        job = Job(g, weight, allow_infinity=True)
        return job.run(_search, job.index_of(source))
    lengths = bfs(g, source).astype(np.float64)
    lengths[lengths < 0] = np.inf
    return lengths


def _search(job: Job, source: int) -> np.ndarray:
    lengths = np.full(job.size, np.inf)
    heap = Heap(job.size)
    reader = job.reader(OUT)
    is_nearer = np.zeros(job.size, np.int64)
    nearer = np.empty(job.size, np.int64)
    tallies = np.zeros(3, np.int64)
    reads = np.zeros(job.size, np.uint8)
    batch = np.empty(_MOST_BATCH, np.int64)
    lengths[source] = 0.0
    nearer[0] = source
    tallies[_NEARER] = 1
    arrays = {"distances": lengths, "is_nearer": is_nearer, "nearer": nearer, "tallies": tallies}
    search = Record(_Search, heap=heap.address, **{name: array.ctypes.data for name, array in arrays.items()})

    def new_worker() -> Worker:
        own = job.reader(OUT)
        return lambda vertices: _relax_part(search.address, own.address, vertices, reads)

    shared = _SHARED_BATCH if job.threads > 1 else _MOST_BATCH + 1
    while count := _advance(search.address, reader.address, batch, reads, shared):
        job.share(batch[:count], OUT, new_worker)
    return lengths


@routine
def _relax(search: Any, reader: Any, vertices: Any, count: int, reads: Any) -> None:
    """Follow the edges of some vertices, and list those that come nearer. Threads may do so at once."""
    lengths = words_at(search.distances)
    tallies = words_at(search.tallies)
    entries = entries_of(reader)
    begin(reader, vertices, count)
    while advance(reader):
        for at in range(reader.filled):
            prefetch_item(lengths, entries[at])
        wasted = 0
        for number in range(reader.runs):
            row, start, stop = run_of(reader, number)
            base = bits_float(load_shared(lengths, vertices[row]))
            wasted += (stop - start + 1) * (reads[vertices[row]] > 1)
            for at in range(start, stop):
                vertex = entries[at]
                length = float_bits(base + weights_of(reader)[at])
                known = load_shared(lengths, vertex)
                while length < known and not replace_if(lengths, vertex, known, length):
                    known = load_shared(lengths, vertex)
                if length < known and replace_if(words_at(search.is_nearer), vertex, 0, 1):
                    words_at(search.nearer)[fetch_add(tallies, _NEARER, 1)] = vertex
        fetch_add(tallies, _READ, reader.filled + reader.runs)
        fetch_add(tallies, _REREAD, wasted)


@kernel
def _relax_part(search: int, reader: int, vertices: np.ndarray, reads: np.ndarray) -> None:
    _relax(
        _search_at(search), reader_at(reader), pointer_to(vertices, 0), len(vertices), pointer_to(reads, 0)
    )


@kernel
def _advance(address: int, reader: int, batch: np.ndarray, reads: np.ndarray, shared: int) -> int:
    """Search until a batch has `shared` vertices or none, and give its size. `reads` counts up to 2."""
    search = _search_at(address)
    heap = heap_at(search.heap)
    tallies = words_at(search.tallies)
    while True:
        for i in range(tallies[_NEARER]):
            vertex = words_at(search.nearer)[i]
            words_at(search.is_nearer)[vertex] = 0
            push(heap, vertex, words_at(search.distances)[vertex])
        tallies[_NEARER] = 0
        wasteful = 4 * tallies[_REREAD] > tallies[_READ]
        count = min(1 if wasteful else 1 + (heap.size >> _BATCH_SHIFT), heap.size, len(batch))
        for i in range(count):
            batch[i] = pop(heap)
        for i in range(count):
            reads[batch[i]] = min(reads[batch[i]] + 1, 2)
        if not 0 < count < shared:
            return count
        _relax(search, reader_at(reader), pointer_to(batch, 0), count, pointer_to(reads, 0))
