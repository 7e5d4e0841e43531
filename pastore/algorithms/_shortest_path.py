"""One shortest path, by Dijkstra's search from both ends.

The two searches take turns by the piece, and the one that has read less goes next. So neither reads much more
than the other needs, even if it starts at a hub. Each numbers the vertices as it visits them, through a hash
table that grows, so that a short search of a vast graph takes little time and memory. For the same reason it
starts no thread, as other algorithms do: its kernel pauses, which lets Ctrl-C in.
"""

import numpy as np

from pastore.algorithms._heap import Heap, heap_at, least_key, pop, push
from pastore.algorithms._job import Job
from pastore.algorithms._reader import advance, begin, entries_of, is_finished, reader_at, run_of, weights_of
from pastore.api.graph import Graph
from pastore.api.types import LabelArray, Vertex
from pastore.edges.protocol import IN, OUT
from pastore.native.bits import scale, scramble
from pastore.native.jit import inlined, kernel
from pastore.native.own_memory import bits_float, float_bits
from pastore.native.pointers import from_address, pointer_to, words_at
from pastore.native.types import Int64Array, Matrix, Struct, Words, dtype_of
from pastore.query.handle import queries_of

_BATCH = 64
"""The most vertices, all at one distance, whose lists are read together."""
_CALL_WORK = 1 << 14
"""The lists and entries that one kernel call reads."""
OVERFLOWING = 2.0**970
"""Adding a finite weight to a lesser distance cannot overflow."""
_SHRUNK = 2.0**-128
"""With its weights times this, no path's distances come near to `OVERFLOWING`."""

# A *visit* is a vertex, the number of its parent's visit, and its distance. The start's comes first.
_VERTEX, _PARENT, _DISTANCE, _VISIT_WORDS = range(4)


class _Search(Struct):
    """The search from one end, as kernels see it. The first six fields are addresses."""

    reader: int
    batch: int
    """The vertices whose lists are being read."""
    numbers: int
    """The numbers of their visits."""
    heap: int
    """The numbers of the visits whose lists are still to be read, by their distance."""
    visits: int
    table: int
    """A hash table of vertices, with `2 * room` slots. A slot is 0, or one more than a visit's number."""
    room: int
    """The most visits that fit."""
    visited: int
    radius: int
    """The bits of the batch's distance."""
    work: int
    """How many lists and entries it has read."""
    meeting: int
    """The number of the visit at which the best path so far passes to the other search."""


_search_at = from_address(_Search)


def shortest_path(g: Graph, source: Vertex, target: Vertex, weight: str | None = None) -> LabelArray | None:
    """The vertices of a shortest path from `source` to `target`, with both ends, or None if there is none.

    The path follows out-edges. The search works from both ends, and takes memory only for what it reaches.

    Args:
        g: The graph to search.
        source: The vertex where the path starts.
        target: The vertex where it ends.
        weight: The edge property that gives the edges' lengths, as for `distances`.
    """
    job = Job(g, weight, allow_infinity=True)
    with job.store.explaining_faults():
        path = _path(job, job.index_of(source), job.index_of(target))
    job.store.mapped.require_open()
    return None if path is None else queries_of(g).vertices_at(path)


class _Side:
    """The memory of the search from one end. Kernels take its `address`."""

    def __init__(self, job: Job, direction: int, start: int) -> None:
        self._reader = job.reader(direction)
        self._heap = Heap(1)
        self._batch = np.empty(_BATCH, np.int64)
        self._numbers = np.empty(_BATCH, np.int64)
        self._visits = np.array([[start, 0, 0]], np.int64)
        self._search = np.zeros(1, dtype_of(_Search))
        self._set(reader=self._reader.address, visited=1)
        self._set(batch=self._batch.ctypes.data, numbers=self._numbers.ctypes.data)
        self.address = self._search.ctypes.data

    def _set(self, **fields: int) -> None:
        for name, value in fields.items():
            self._search[name] = value

    @property
    def visited(self) -> int:
        return int(self._search["visited"][0])

    @property
    def furthest(self) -> float:
        return float(self._visits[: self.visited, _DISTANCE].view(np.float64).max())

    def make_room(self) -> None:
        """Make sure that there is room to visit every entry of one more piece."""
        needed = self.visited + self._reader.room
        if needed <= len(self._visits):
            return
        room = 2 * needed
        earlier = self._visits[: self.visited]
        self._visits = np.empty((room, _VISIT_WORDS), np.int64)
        self._visits[: self.visited] = earlier
        self._heap = Heap(room, self._heap)
        self._table = np.zeros(2 * room, np.int64)
        self._set(visits=self._visits.ctypes.data, table=self._table.ctypes.data)
        self._set(heap=self._heap.address, room=room)
        _fill_table(self.address)

    def path_from_meeting(self) -> Int64Array:
        """The vertices from the meeting back to this side's start."""
        path = np.empty(self.visited, np.int64)
        length = _trace(self._visits, int(self._search["meeting"][0]), path)
        return path[:length]


def _path(job: Job, source: int, target: int, unit: float = 1.0) -> Int64Array | None:
    """Each weight is multiplied by `unit`."""
    forward = _Side(job, OUT, source)
    backward = _Side(job, IN, target)
    best = 0.0 if source == target else np.inf
    lightest = 1.0 if job.weight is None else 0.0
    done = False
    while not done:
        forward.make_room()
        backward.make_room()
        with job.store.pages.watching_residence():
            best, done = _meet(forward.address, backward.address, unit, lightest, best)
    if best == np.inf:
        # There may be paths whose lengths all overflowed. Next to those, weights that underflow are nothing.
        may_have_overflowed = max(forward.furthest, backward.furthest) >= OVERFLOWING
        return _path(job, source, target, _SHRUNK) if may_have_overflowed else None
    return np.append(forward.path_from_meeting()[::-1], backward.path_from_meeting()[1:])


@inlined
def _visit(search: _Search, number: int) -> Words:
    return pointer_to(words_at(search.visits), number * _VISIT_WORDS)


@inlined
def _distance_of(search: _Search, number: int) -> float:
    """The distance of a visit, or infinity for the number -1 of an empty slot."""
    return bits_float(_visit(search, number)[_DISTANCE]) if number >= 0 else np.inf


@inlined
def _slot(search: _Search, vertex: int) -> Words:
    """A pointer to the slot that a vertex has or would take. The table is at most half full."""
    table = words_at(search.table)
    at = scale(scramble(0, vertex), 2 * search.room)
    while table[at] and _visit(search, table[at] - 1)[_VERTEX] != vertex:
        at = at + 1 if at + 1 < 2 * search.room else 0
    return pointer_to(table, at)


@kernel
def _fill_table(address: int) -> None:
    search = _search_at(address)
    for number in range(search.visited):
        _slot(search, _visit(search, number)[_VERTEX])[0] = number + 1


@inlined
def _refill(search: _Search) -> bool:
    """Unless a batch is being read, begin the next. Says whether there is one."""
    reader = reader_at(search.reader)
    heap = heap_at(search.heap)
    if not is_finished(reader):
        return True
    if not search.work:
        push(heap, 0, 0)  # The search begins with the first visit, at distance 0.
    if heap.size:
        search.radius = least_key(heap)
    count = 0
    while heap.size and least_key(heap) == search.radius and count < _BATCH:
        number = pop(heap)
        words_at(search.numbers)[count] = number
        words_at(search.batch)[count] = _visit(search, number)[_VERTEX]
        count += 1
    begin(reader, words_at(search.batch), count)
    return count > 0


@inlined
def _reach(
    search: _Search, opposite: _Search, vertex: int, parent: int, distance: float, best: float
) -> float:
    """Offer a vertex a way to it, and give the length of the best whole path since."""
    slot = _slot(search, vertex)
    if not distance < _distance_of(search, slot[0] - 1):
        return best
    if not slot[0]:
        search.visited += 1
        slot[0] = search.visited
    number = slot[0] - 1
    opposite_number = _slot(opposite, vertex)[0] - 1
    visit = _visit(search, number)
    visit[_VERTEX] = vertex
    visit[_PARENT] = parent
    visit[_DISTANCE] = float_bits(distance)
    push(heap_at(search.heap), number, visit[_DISTANCE])
    length = distance + _distance_of(opposite, opposite_number)
    if length < best:
        search.meeting = number
        opposite.meeting = opposite_number
    return min(length, best)


@kernel
def _meet(forward: int, backward: int, unit: float, lightest: float, best: float) -> tuple[float, bool]:
    """Search on for a while. Gives the length of the best path so far, and whether the search is done.

    `best` is that length from the last call, and no edge weighs less than `lightest`.
    """
    pause = _search_at(forward).work + _search_at(backward).work + _CALL_WORK
    while _refill(_search_at(forward)) and _refill(_search_at(backward)):
        is_forward = _search_at(forward).work <= _search_at(backward).work
        search = _search_at(forward if is_forward else backward)
        opposite = _search_at(backward if is_forward else forward)
        reader = reader_at(search.reader)
        radius = bits_float(search.radius)
        # A path that is still unknown has an edge between two vertices that are still to be read.
        if radius + lightest + bits_float(opposite.radius) >= best:
            break
        needs_room = search.visited + reader.room > search.room
        if needs_room or search.work + opposite.work > pause:
            return best, False
        advance(reader)
        search.work += reader.filled + reader.runs
        for number in range(reader.runs):
            row, start, stop = run_of(reader, number)
            for at in range(start, stop):
                parent = words_at(search.numbers)[row]
                distance = radius + unit * weights_of(reader)[at]
                best = _reach(search, opposite, entries_of(reader)[at], parent, distance, best)
    return best, True


@kernel
def _trace(visits: Matrix[Int64Array], number: int, path: Int64Array) -> int:
    """Write the way from a visit back to the first, and give its length."""
    length = 1
    path[0] = visits[number, _VERTEX]
    while number:
        number = visits[number, _PARENT]
        path[length] = visits[number, _VERTEX]
        length += 1
    return length
