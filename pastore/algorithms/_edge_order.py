"""Whether all edges point the same way in the order of the vertices, as when new papers cite older ones.

Such a graph has no cycle but self-loops. One pass in order shows that, and most other graphs end it at once.
"""

import numpy as np

from pastore.algorithms._job import Job, Worker
from pastore.algorithms._reader import advance, begin, entries_of, reader_at, run_of
from pastore.native.jit import kernel
from pastore.native.pointers import pointer_to
from pastore.native.types import Int64Array


class _BothWaysError(Exception):
    """One edge leads to a later vertex, and another to an earlier one."""


def points_one_way(job: Job, direction: int) -> bool:
    """It reads the lists of `direction` if they have an index, and otherwise scans."""
    ways: set[int] = set()

    def note(least_step: int, greatest_step: int) -> None:
        ways.update(np.sign([least_step, greatest_step]).tolist())
        if {-1, 1} <= ways:
            raise _BothWaysError

    def new_worker() -> Worker:
        reader = job.reader(direction)
        return lambda vertices: note(*_step_bounds(reader.address, vertices))

    try:
        if job.has_index(direction):
            job.share(range(job.size), direction, new_worker)
        else:
            for sources, targets, _ in job.edges():
                steps = targets - sources
                note(steps.min(), steps.max())
    except _BothWaysError:
        return False
    return True


@kernel
def _step_bounds(address: int, vertices: Int64Array) -> tuple[int, int]:
    """The least and the greatest of 0 and of each entry less the vertex whose list it is in."""
    reader = reader_at(address)
    entries = entries_of(reader)
    least = 0
    greatest = 0
    begin(reader, pointer_to(vertices, 0), len(vertices))
    while advance(reader):
        for number in range(reader.runs):
            row, start, stop = run_of(reader, number)
            # An index's lists ascend.
            if start < stop:
                least = min(least, entries[start] - vertices[row])
                greatest = max(greatest, entries[stop - 1] - vertices[row])
    return least, greatest
