"""One shortest path, by Dijkstra's search from both ends.

The two searches take turns by the piece, and the one that has read less goes next. So neither reads much more
than the other needs, even if it starts at a hub. Each numbers the vertices as it visits them, through a hash
table that grows, so that a short search of a vast graph takes little time and memory. For the same reason it
starts no thread, as other algorithms do: its kernel pauses, which lets Ctrl-C in.
"""

from typing import Any

import numpy as np

from pastore.algorithms._heap import Heap, heap_at, least_key, pop, push
from pastore.algorithms._job import Job
from pastore.algorithms._reader import advance, begin, entries_of, is_finished, reader_at, run_of, weights_of
from pastore.api.graph import Graph
from pastore.edges.protocol import IN, OUT
from pastore.native.bits import scale, scramble
from pastore.native.jit import inlined, kernel
from pastore.native.own_memory import bits_float, float_bits
from pastore.native.pointers import dtype_of, from_address, pointer_to, record_type, words_at
from pastore.query.view import queries_of

_BATCH = 64
"""The most vertices, all at one distance, whose lists are read together."""
_CALL_WORK = 1 << 14
"""The lists and entries that one kernel call reads."""

# A *visit* is a vertex, the number of its parent's visit, and its distance. The start's comes first.
# A slot of the table is 0, or one more than a visit's number. `meeting` is on the best path so far.
_VERTEX, _PARENT, _DISTANCE, _VISIT_WORDS = range(4)
_Search = record_type(
    *("reader", "batch", "numbers", "heap", "visits", "table", "room", "visited", "radius", "work", "meeting")
)
_search_at = from_address(_Search)


def shortest_path(g: Graph, source: Any, target: Any, weight: str | None = None) -> np.ndarray | None:
    """The vertices of a shortest path along out-edges, with both its ends, or None if there is no path.

    `weight` names the edge property that gives the edges' lengths, which are otherwise 1.
    """
    job = Job(g, weight, allow_infinity=True)
    with job.store.explaining_faults():
        path = _path(job, job.index_of(source), job.index_of(target))
    job.store.mapped.require_open()
    return None if path is None else queries_of(g).vertices_at(path)


class _Side:
    def __init__(self, job: Job, direction: int, start: int) -> None:
        self._reader = job.reader(direction)
        self._heap = Heap(1)
        self._batch = np.empty((2, _BATCH), np.int64)
        self._visits = np.array([[start, 0, 0]], np.int64)
        self._search = np.zeros(1, dtype_of(_Search))
        self._set(
            reader=self._reader.address, batch=self._batch[0].ctypes.data, numbers=self._batch[1].ctypes.data
        )
        self._set(visited=1)
        self.address = self._search.ctypes.data

    def _set(self, **fields: int) -> None:
        for name, value in fields.items():
            self._search[name] = value

    @property
    def visited(self) -> int:
        return int(self._search["visited"][0])

    def make_room(self) -> None:
        """Grow, unless a whole piece could be visited."""
        if (needed := self.visited + self._reader.room) > len(self._visits):
            visits = self._visits[: self.visited]
            self._visits = np.empty((2 * needed, _VISIT_WORDS), np.int64)
            self._visits[: self.visited] = visits
            self._heap = Heap(2 * needed, self._heap)
            self._table = np.zeros(4 * needed, np.int64)
            self._set(visits=self._visits.ctypes.data, table=self._table.ctypes.data)
            self._set(heap=self._heap.address, room=2 * needed)
            _fill_table(self.address)

    def path_from_meeting(self) -> np.ndarray:
        """Back to the start."""
        path = np.empty(self.visited, np.int64)
        return path[: _trace(self._visits, int(self._search["meeting"][0]), path)]


def _path(job: Job, source: int, target: int) -> np.ndarray | None:
    forward = _Side(job, OUT, source)
    backward = _Side(job, IN, target)
    best = 0.0 if source == target else np.inf
    done = False
    while not done:
        forward.make_room()
        backward.make_room()
        with job.store.pages.watching_residence():
            best, done = _meet(forward.address, backward.address, float(job.weight is None), best)
    if best == np.inf:
        return None
    return np.append(forward.path_from_meeting()[::-1], backward.path_from_meeting()[1:])


@inlined
def _visit(search: Any, number: int) -> Any:
    return pointer_to(words_at(search.visits), number * _VISIT_WORDS)


@inlined
def _slot(search: Any, vertex: int) -> Any:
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
def _refill(search: Any) -> bool:
    """Unless a batch is being read, begin the next. Says whether there is one."""
    reader = reader_at(search.reader)
    heap = heap_at(search.heap)
    count = 0
    if not is_finished(reader):
        return True
    if not search.work:
        push(heap, 0, 0)
    if heap.size:
        search.radius = least_key(heap)
    while heap.size and least_key(heap) == search.radius and count < _BATCH:
        number = words_at(search.numbers)[count] = pop(heap)
        words_at(search.batch)[count] = _visit(search, number)[_VERTEX]
        count += 1
    begin(reader, words_at(search.batch), count)
    return count > 0


@inlined
def _reach(search: Any, opposite: Any, vertex: int, parent: int, distance: float, best: float) -> float:
    """Offer a vertex a way to it, and give the length of the best whole path since."""
    slot = _slot(search, vertex)
    if not distance < (bits_float(_visit(search, slot[0] - 1)[_DISTANCE]) if slot[0] else np.inf):
        return best
    if not slot[0]:
        slot[0] = search.visited = search.visited + 1
    visit = _visit(search, slot[0] - 1)
    far = _slot(opposite, vertex)[0]
    visit[_VERTEX], visit[_PARENT], visit[_DISTANCE] = vertex, parent, float_bits(distance)
    push(heap_at(search.heap), slot[0] - 1, visit[_DISTANCE])
    length = distance + bits_float(_visit(opposite, far - 1)[_DISTANCE]) if far else np.inf
    if length < best:
        search.meeting = slot[0] - 1
        opposite.meeting = far - 1
    return min(length, best)


@kernel
def _meet(forward: int, backward: int, lightest: float, best: float) -> tuple[float, bool]:
    """Search on from the `best` length so far, with no edge under `lightest`. Says if it is done."""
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
        if search.visited + reader.room > search.room or search.work + opposite.work > pause:
            return best, False
        advance(reader)
        search.work += reader.filled + reader.runs
        for number in range(reader.runs):
            row, start, stop = run_of(reader, number)
            for at in range(start, stop):
                parent = words_at(search.numbers)[row]
                distance = radius + weights_of(reader)[at]
                best = _reach(search, opposite, entries_of(reader)[at], parent, distance, best)
    return best, True


@kernel
def _trace(visits: np.ndarray, number: int, path: np.ndarray) -> int:
    """Write the way from a visit back to the first, and give its length."""
    length = 1
    path[0] = visits[number, _VERTEX]
    while number:
        number = visits[number, _PARENT]
        path[length] = visits[number, _VERTEX]
        length += 1
    return length
