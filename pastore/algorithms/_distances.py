"""Distances from one vertex.

With weights it is Dijkstra's search, but it takes a batch of the nearest vertices at a time, so that their
reads overlap and threads can share them. Some of a batch may come nearer later, and are then read again.
While that has wasted over a quarter of the work it takes one at a time, which keeps Dijkstra's bound. The
order changes no distance, even by rounding.
"""

import math

import numpy as np

from pastore.algorithms._bfs import bfs, checked_cutoff
from pastore.algorithms._heap import Heap, heap_at, pop, push
from pastore.algorithms._job import Job, Worker
from pastore.algorithms._reader import ReaderState, advance, begin, entries_of, reader_at, run_of, weights_of
from pastore.algorithms._shortest_path import OVERFLOWING
from pastore.api.graph import Graph
from pastore.api.types import FloatArray, Vertex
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
from pastore.native.pointers import Record, from_address, pointer_to, words_at
from pastore.native.types import Bytes, Int64Array, Struct, UInt8Array, Words

_BATCH_SHIFT = 4
"""A batch is a sixteenth of the heap."""
_MOST_BATCH = 1 << 14
_SHARED_BATCH = 2048
"""A smaller batch is not worth starting threads for."""

# The tallies count the vertices in `nearer`, all the lists and entries read, and those that were read again.
_NEARER, _READ, _REREAD = range(3)


class _Search(Struct):
    """The addresses of what all threads share."""

    heap: int
    distances: int
    """The least distance so far of each vertex. It is handled as its bits, which have the same order."""
    nearer: int
    """The vertices whose distance has fallen since the heap last heard of them."""
    is_nearer: int
    """For each vertex, whether it is in `nearer`."""
    tallies: int


_search_at = from_address(_Search)


def distances(g: Graph, source: Vertex, weight: str | None = None, cutoff: float | None = None) -> FloatArray:
    """The length of a shortest path from `source` to each vertex, or infinity if there is no path.

    Paths follow out-edges. With weights it takes up to 49 bytes for each vertex.

    Args:
        g: The graph to search.
        source: The vertex to start from.
        weight: The edge property that gives the edges' lengths. By default each has the length 1. No value
            may be negative, NaN or null. An edge of infinite length cannot be taken.
        cutoff: Give infinity for vertices that are further than this, and read none of their lists.

    Raises:
        OverflowError: A vertex can be reached, but its distance is too great for a float64.
    """
    if weight is not None:
        job = Job(g, weight, allow_infinity=True)
        return job.run(_search, job.index_of(source), checked_cutoff(cutoff))
    lengths = bfs(g, source, cutoff).astype(np.float64)
    lengths[lengths < 0] = np.inf
    return lengths


def _search(job: Job, source: int, cutoff: float) -> FloatArray:
    # A vertex is reached only by a path that is shorter than its length so far.
    too_far = math.nextafter(cutoff, math.inf)
    lengths = np.full(job.size, too_far)
    heap = Heap(job.size)
    reader = job.reader(OUT)
    is_nearer = np.zeros(job.size, np.int64)
    nearer = np.empty(job.size, np.int64)
    tallies = np.zeros(3, np.int64)
    # How often each vertex's list has been read, counted up to 2.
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

    least_shared = _SHARED_BATCH if job.threads > 1 else _MOST_BATCH + 1
    while count := _advance(search.address, reader.address, batch, reads, least_shared):
        job.share(batch[:count], OUT, new_worker)
    lengths[lengths == too_far] = np.inf
    if cutoff == math.inf and ((lengths >= OVERFLOWING) & (lengths < math.inf)).any():
        _refuse_overflow(job, lengths)
    return lengths


def _refuse_overflow(job: Job, lengths: FloatArray) -> None:
    """Infinity means that there is no path, so no edge that can be taken may lead from a distance to it."""
    is_reached = lengths < math.inf
    for sources, targets, weights in job.edges():
        leaves = is_reached[sources] & ~is_reached[targets]
        if not job.directed:
            leaves |= is_reached[targets] & ~is_reached[sources]
        if (leaves & (weights < math.inf)).any():
            raise OverflowError(
                f"the sum of {job.weight!r} along a shortest path does not fit float64; "
                "give a finite `cutoff`, or scale the weights down"
            )


@routine
def _relax(search: _Search, reader: ReaderState, vertices: Words, count: int, reads: Bytes) -> None:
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
            is_reread = reads[vertices[row]] > 1
            wasted += (stop - start + 1) * is_reread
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
def _relax_part(search: int, reader: int, vertices: Int64Array, reads: UInt8Array) -> None:
    asked = pointer_to(vertices, 0)
    _relax(_search_at(search), reader_at(reader), asked, len(vertices), pointer_to(reads, 0))


@kernel
def _advance(address: int, reader: int, batch: Int64Array, reads: UInt8Array, least_shared: int) -> int:
    """Search on this thread until a batch is empty or large enough to share, and give its size."""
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
        wanted = 1 if wasteful else 1 + (heap.size >> _BATCH_SHIFT)
        count = min(wanted, heap.size, len(batch))
        for i in range(count):
            batch[i] = pop(heap)
        for i in range(count):
            reads[batch[i]] = min(reads[batch[i]] + 1, 2)
        if count == 0 or count >= least_shared:
            return count
        _relax(search, reader_at(reader), pointer_to(batch, 0), count, pointer_to(reads, 0))
