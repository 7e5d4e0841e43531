"""Peeling: removing the vertices whose count has fallen to a level, which lowers their neighbours' counts.

It goes in *rounds*, each of which reads the lists of all the vertices that the last one removed. Narrow
rounds follow each other within one kernel, so a long path pays nothing for each. No list is read twice.
"""

import numpy as np

from pastore.algorithms._job import Job, Worker
from pastore.algorithms._reader import advance, begin, entries_of, reader_at
from pastore.native.jit import kernel
from pastore.native.own_memory import fetch_add, load_shared, prefetch_item
from pastore.native.pointers import pointer_to
from pastore.native.types import Int64Array

_WIDE = 1 << 13
"""A round of more vertices is sorted, so that its reads share pages, and is divided among the threads."""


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
        end = np.array([self._end], np.int64)

        def new_worker() -> Worker:
            reader = self._job.reader(direction)
            return lambda part: _part_of_round(reader.address, part, counts, level, self._queue, end)

        self._job.share(vertices, direction, new_worker)
        self._end = int(end[0])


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
            for at in range(reader.filled):
                vertex = entries[at]
                count = left[vertex]
                left[vertex] = count - (count > level)
                removed[end] = vertex
                end += count == level + 1
        if not 0 < end - start <= wide:
            return start, end


@kernel
def _part_of_round(
    address: int, vertices: Int64Array, counts: Int64Array, level: int, queue: Int64Array, end: Int64Array
) -> None:
    """Do one thread's share of a round. `end[0]` is the end of the queue."""
    reader = reader_at(address)
    entries = entries_of(reader)
    left = pointer_to(counts, 0)
    begin(reader, pointer_to(vertices, 0), len(vertices))
    while advance(reader):
        above = 0
        # This moves the entries above the level to the front. It has no branch, so its cache misses overlap.
        for at in range(reader.filled):
            entries[above] = entries[at]
            above += load_shared(left, entries[at]) > level
        fallen = 0
        for at in range(above):
            vertex = entries[at]
            count = fetch_add(left, vertex, -1)
            if count <= level:  # It reached the level after it was tested.
                fetch_add(left, vertex, 1)
            entries[fallen] = vertex
            fallen += count == level + 1
        first = fetch_add(pointer_to(end, 0), 0, fallen)
        for at in range(fallen):
            queue[first + at] = entries[at]
