"""Communities by synchronous label propagation."""

import operator

import numpy as np

from pastore.algorithms._job import Job, Worker
from pastore.algorithms._reader import advance, begin, ends_list, entries_of, reader_at, run_of
from pastore.api.graph import Graph
from pastore.api.types import IntArray
from pastore.edges.protocol import BOTH
from pastore.native.jit import kernel
from pastore.native.own_memory import prefetch_item
from pastore.native.pointers import pointer_to
from pastore.native.types import Int64Array


def label_propagation(g: Graph, iterations: int = 10) -> IntArray:
    """Each vertex's community, named by the position of a vertex in `g.vertices()`.

    This is CDLP of LDBC Graphalytics. Each vertex starts in a community of its own. In each step all move at
    once to the community that is commonest among `g.neighbors(v)`, or to the least if several tie. It takes
    16 bytes for each vertex, and 8 more for each vertex and thread.

    Args:
        g: The graph to divide.
        iterations: The number of steps. It stops sooner if a step changes nothing.
    """
    job = Job(g)
    steps = operator.index(iterations)
    if steps < 0:
        raise ValueError(f"iterations must not be negative, and is {iterations}")
    return job.run(_propagate, steps)


def _propagate(job: Job, iterations: int) -> Int64Array:
    labels = np.arange(job.size, dtype=np.int64)
    chosen = np.empty(job.size, np.int64)

    def new_worker() -> Worker:
        reader = job.reader(BOTH)
        votes = np.zeros(job.size, np.int64)
        named = np.empty(job.size + 1, np.int64)
        return lambda vertices: _vote(reader.address, vertices, labels, chosen, votes, named)

    for _ in range(iterations):
        job.share(range(job.size), BOTH, new_worker)
        if np.array_equal(labels, chosen):
            break
        labels, chosen = chosen, labels
    return labels


@kernel
def _vote(
    address: int,
    vertices: Int64Array,
    labels: Int64Array,
    chosen: Int64Array,
    votes: Int64Array,
    named: Int64Array,
) -> None:
    """Choose the next label of some vertices.

    `votes` counts each label's votes, and is all zeros between two lists. `named` lists those that have any.
    """
    reader = reader_at(address)
    count = 0
    entries = entries_of(reader)
    begin(reader, pointer_to(vertices, 0), len(vertices))
    while advance(reader):
        for at in range(reader.filled):
            entries[at] = labels[entries[at]]
            prefetch_item(pointer_to(votes, 0), entries[at])
        for number in range(reader.runs):
            row, start, stop = run_of(reader, number)
            for at in range(start, stop):
                named[count] = entries[at]
                count += votes[entries[at]] == 0
                votes[entries[at]] += 1
            if ends_list(reader, number):
                best = labels[vertices[row]]
                most = 0
                for i in range(count):
                    label = named[i]
                    if votes[label] > most or (votes[label] == most and label < best):
                        best = label
                        most = votes[label]
                    votes[label] = 0
                chosen[vertices[row]] = best
                count = 0
