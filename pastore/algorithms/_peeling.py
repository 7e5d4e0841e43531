"""Peeling: removing the vertices whose count has fallen to a level, which lowers their neighbours' counts.

It goes in *rounds*, each of which reads the lists of all the vertices that the last one removed. Narrow
rounds follow each other within one kernel, so a long path pays nothing for each. No list is read twice.
"""

import threading

import numpy as np

from pastore.algorithms._job import Job, Worker
from pastore.algorithms._reader import advance, begin, entries_of, reader_at
from pastore.native.jit import inlined, kernel
from pastore.native.own_memory import load_shared, prefetch_item
from pastore.native.pointers import pointer_to
from pastore.native.types import Int64Array, Words

_WIDE = 1 << 13
"""A round of more vertices is sorted, so that its reads share pages, and is divided among the threads."""
_FOUND_ENTRIES = 1 << 15
"""About so many counts are lowered in one turn. With fewer, passing the turn on takes too much time."""


class Peeling:
    """The vertices that have been removed from a graph."""

    def __init__(self, job: Job) -> None:
        self._job = job
        # The kernels write a vertex after the last before they know whether it stays there.
        self._queue = np.empty(job.size + 1, np.int64)
        self._end = 0

    @property
    def removed(self) -> Int64Array:
        return self._queue[: self._end]

    def remove(self, vertices: Int64Array, direction: int, counts: Int64Array, level: int) -> None:
        """Remove some vertices, and all others whose counts then fall to `level`.

        Each entry of a removed vertex's list takes 1 from a count, unless that is down to `level` already.
        Before the call, only `vertices` and those removed earlier may have a count of `level` or less.
        """
        start = self._end
        self._end += len(vertices)
        self._queue[start : self._end] = vertices
        reader = self._job.reader(direction)
        while start < self._end < self._job.size:
            end = self._end
            if end - start > _WIDE:
                self._queue[start:end].sort()
            if end - start > _WIDE and self._job.threads > 1:
                self._share_round(self._queue[start:end], direction, counts, level)
                start = end
            else:
                start, self._end = _rounds(reader.address, counts, level, self._queue, start, end, _WIDE)

    def _share_round(self, vertices: Int64Array, direction: int, counts: Int64Array, level: int) -> None:
        """The threads read lists side by side, but take turns to write, which beats atomic additions."""
        writing = threading.Lock()

        def new_worker() -> Worker:
            reader = self._job.reader(direction)
            found = np.empty(_FOUND_ENTRIES + reader.room, np.int64)

            def work(part: Int64Array) -> None:
                _begin(reader.address, part)
                while count := _find_above(reader.address, counts, level, found):
                    with writing:
                        self._end = _lower(found[:count], counts, level, self._queue, self._end)

            return work

        self._job.share(vertices, direction, new_worker)


@inlined
def _lower_counts(entries: Words, size: int, counts: Words, level: int, queue: Words, end: int) -> int:
    """Queue the vertices whose counts fall to the level, and give the queue's new end."""
    for at in range(size):
        vertex = entries[at]
        count = counts[vertex]
        counts[vertex] = count - (count > level)
        queue[end] = vertex
        end += count == level + 1
    return end


@kernel
def _rounds(
    address: int, counts: Int64Array, level: int, queue: Int64Array, start: int, end: int, wide: int
) -> tuple[int, int]:
    """Do the round `queue[start:end]` and the narrow ones after it, and give the bounds of the next."""
    reader = reader_at(address)
    entries = entries_of(reader)
    left = pointer_to(counts, 0)
    removed = pointer_to(queue, 0)
    while True:
        begin(reader, pointer_to(queue, start), end - start)
        start = end
        while advance(reader):
            for at in range(reader.filled):
                prefetch_item(left, entries[at])
            end = _lower_counts(entries, reader.filled, left, level, removed, end)
        if not 0 < end - start <= wide:
            return start, end


@kernel
def _begin(address: int, vertices: Int64Array) -> None:
    begin(reader_at(address), pointer_to(vertices, 0), len(vertices))


@kernel
def _find_above(address: int, counts: Int64Array, level: int, found: Int64Array) -> int:
    """Read on, and write the entries whose counts are above the level. Gives how many, or 0 at the end."""
    reader = reader_at(address)
    entries = entries_of(reader)
    left = pointer_to(counts, 0)
    out = pointer_to(found, 0)
    filled = 0
    while filled + reader.room <= len(found) and advance(reader):
        # This loop has no branch, so its cache misses overlap.
        for at in range(reader.filled):
            out[filled] = entries[at]
            filled += load_shared(left, entries[at]) > level
    return filled


@kernel
def _lower(found: Int64Array, counts: Int64Array, level: int, queue: Int64Array, end: int) -> int:
    left = pointer_to(counts, 0)
    return _lower_counts(pointer_to(found, 0), len(found), left, level, pointer_to(queue, 0), end)
