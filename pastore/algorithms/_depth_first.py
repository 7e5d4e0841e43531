"""Strong components by Gabow's path-based search, in a form that reads each list once, and whole.

The usual search keeps its place in the list of each vertex on its path. But to find that place again in a
view's list costs the list's length. So this one puts all of a vertex's unvisited neighbours on a stack when
it visits the vertex. If a neighbour is on the stack already, its earlier entry goes *stale*. The order is
then still depth-first. Stale entries are dropped when the stack is full, so it needs no room for each edge.
"""

import numpy as np

from pastore.algorithms._job import Job
from pastore.algorithms._reader import advance, begin, entries_of, reader_at
from pastore.native.jit import inlined, kernel
from pastore.native.pointers import pointer_to
from pastore.native.types import BoolArray, Int64Array

# A vertex is *open* from its visit until its component is known. Its state is then its position among the
# open vertices. Before that, it is _UNSEEN, or _WAITING less the position of its entry on the stack.
_UNSEEN = -1
_WAITING = -2
_CLOSED = 1 << 62


def name_components(job: Job, direction: int, is_left: BoolArray, components: Int64Array) -> None:
    """Write the first vertex of the component of each vertex that is left. Those must be whole components."""
    count = int(np.count_nonzero(is_left))
    if not count:
        return
    states = np.where(is_left, _UNSEEN, _CLOSED)
    # A vertex has at most one entry that is not stale, so dropping the stale ones frees over half the stack.
    stack = np.empty(2 * count + 1, np.int64)
    opened = np.empty(count, np.int64)
    starts = np.empty(count, np.int64)
    reader = job.reader(direction)
    _search(reader.address, states, stack, opened, starts, components)


@inlined
def _drop_stale(stack: Int64Array, states: Int64Array) -> int:
    """Close up a full stack, and give its new height."""
    height = 0
    for at in range(len(stack)):
        entry = stack[at]
        if entry >= 0:
            if states[entry] != _WAITING - at:
                continue
            states[entry] = _WAITING - height
        stack[height] = entry
        height += 1
    return height


@inlined
def _close(opened: Int64Array, start: int, end: int, states: Int64Array, components: Int64Array) -> None:
    """Make `opened[start:end]` a component."""
    first = opened[start]
    for at in range(start, end):
        first = min(first, opened[at])
    for at in range(start, end):
        components[opened[at]] = first
        states[opened[at]] = _CLOSED


@kernel
def _search(
    address: int,
    states: Int64Array,
    stack: Int64Array,
    opened: Int64Array,
    starts: Int64Array,
    components: Int64Array,
) -> None:
    """An entry of the stack is a vertex to visit, or the complement of one to leave.

    `opened` has the open vertices in the order of their visits. They form *groups*, each of which is known
    to be strongly connected. `starts` has the position of each group's first vertex.
    """
    reader = reader_at(address)
    entries = entries_of(reader)
    open_count = 0
    groups = 0
    for root in range(len(states)):
        if states[root] != _UNSEEN:
            continue
        stack[0] = root
        states[root] = _WAITING
        height = 1
        while height:
            height -= 1
            vertex = stack[height]
            if vertex < 0:
                if starts[groups - 1] == states[~vertex]:
                    groups -= 1
                    _close(opened, starts[groups], open_count, states, components)
                    open_count = starts[groups]
                continue
            if states[vertex] != _WAITING - height:
                continue

            stack[height] = ~vertex
            height += 1
            position = open_count
            open_count += 1
            opened[position] = vertex
            states[vertex] = position
            starts[groups] = position
            groups += 1

            earliest = position
            begin(reader, pointer_to(opened, position), 1)
            while advance(reader):
                for at in range(reader.filled):
                    other = entries[at]
                    if states[other] >= 0:
                        earliest = min(earliest, states[other])
                        continue
                    if height == len(stack):
                        height = _drop_stale(stack, states)
                    stack[height] = other
                    states[other] = _WAITING - height
                    height += 1
            # An edge to an open vertex closes a cycle through all the groups from that vertex's on.
            while starts[groups - 1] > earliest:
                groups -= 1
