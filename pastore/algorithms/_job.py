"""One run of an algorithm: its view of the store, its threads, and the way to interrupt it.

No bound can be put on the work between two points at which a search could pause cheaply. So an algorithm runs
in a thread of its own while the caller waits, where Ctrl-C reaches it. The caller then sets a word that every
`Reader` tests before each piece. Only `shortest_path` pauses by itself, and so needs no thread.
"""

from __future__ import annotations

import itertools
import threading
from collections.abc import Callable, Iterator
from typing import TypeVar, TypeVarTuple

import numpy as np

from pastore._threads import parallel_map
from pastore.algorithms._reader import WHOLE_LIST, Reader, Stopped
from pastore.api.graph import Graph
from pastore.api.types import Vertex
from pastore.columns.containers import plain
from pastore.edges.protocol import IN, OUT
from pastore.errors import VertexNotFoundError
from pastore.native.types import Float64Array, Int64Array
from pastore.query.adjacency import Adjacency
from pastore.query.contents import ScanBatch, StoreContents
from pastore.query.handle import contents_of, queries_of
from pastore.query.scan import SCAN_STEP
from pastore.query.valid_weights import checked_weight

Arguments = TypeVarTuple("Arguments")
Result = TypeVar("Result")
Worker = Callable[[Int64Array], object]
"""Does one thread's work for some vertices."""

_STEP_VERTICES = 1 << 14
_STEPS_A_THREAD = 8
SCAN_EDGES = 1 << 20
_WATCH_SECONDS = 0.05
_STOP_SECONDS = 1.0
"""How long an interrupted caller waits for the work to end. Compiling cannot be stopped, and takes longer."""


class Job:
    """What an algorithm reads a graph through. All its vertices are indices."""

    def __init__(self, g: Graph, weight: str | None = None, allow_infinity: bool = False) -> None:
        if not isinstance(g, Graph):
            raise TypeError(f"g must be a graph from pastore.open or pastore.build, not {type(g).__name__}")
        self._contents = contents_of(g)
        self.store = self._contents.store
        self.is_whole = isinstance(self._contents, StoreContents)
        """A whole store knows its degrees and its number of edges. A view must read edges to count them."""
        self._asked = g
        self.graph = g.by_index
        self.size = self._contents.num_vertices
        self.directed = g.directed
        self.threads = self.store.threads
        self.weight = weight
        self.stop = np.zeros(1, np.int64)
        if weight is not None:
            checked_weight(self._contents, weight, allow_infinity)

    def index_of(self, vertex: Vertex) -> int:
        """The index of a vertex as the caller's graph names it."""
        if vertex not in self._asked:
            raise VertexNotFoundError(plain(vertex))
        return queries_of(self._asked).index(vertex)

    def indices_of(self, vertices: list[Vertex]) -> Int64Array:
        """The same for many vertices."""
        return queries_of(self._asked).indices(vertices)

    def has_index(self, direction: int) -> bool:
        """Whether indexes have all that a reader of a direction gives."""
        return self.adjacency(direction).is_indexed

    def only_index(self, direction: int) -> int:
        """The address of an index whose lists are just those of a direction, or else 0."""
        return self.adjacency(direction).for_kernels.only_index

    def adjacency(self, direction: int) -> Adjacency:
        return queries_of(self.graph).adjacency(direction, self.weight, whole=True)

    def reader(self, direction: int, most: int = WHOLE_LIST) -> Reader:
        return Reader(self.adjacency(direction).for_kernels, self.weight is not None, self.stop, most)

    def edges(self) -> Iterator[tuple[Int64Array, Int64Array, Float64Array]]:
        """Every edge once, as batches of sources, targets and weights. Without a weight, that is empty."""
        names = [] if self.weight is None else [self.weight]
        for sources, targets, found in self.graph.edges(SCAN_EDGES, properties=names):
            self.check()
            weights = () if self.weight is None else found[self.weight]
            yield sources, targets, np.asarray(weights, np.float64)

    def scans(self) -> list[Iterator[ScanBatch]]:
        """A scan for each thread. Between them they give each edge once."""
        bounds = [self.store.layout.slots * part // self.threads for part in range(self.threads + 1)]
        return [self._contents.scan(range(*slots), SCAN_STEP, 1) for slots in itertools.pairwise(bounds)]

    def write_degrees(self, direction: int, degrees: Int64Array | Float64Array) -> None:
        """Write the length of each vertex's list into an array of zeros."""

        def write(vertices: Int64Array) -> None:
            self.check()
            degrees[vertices[0] : vertices[-1] + 1] = self.adjacency(direction).degrees(vertices)

        if self.is_whole or self.has_index(direction):
            self.share(range(self.size), direction, lambda: write)
            return
        one = degrees.dtype.type(1)
        for sources, targets, _ in self.edges():
            if direction != IN or not self.directed:
                np.add.at(degrees, sources, one)
            if direction != OUT or not self.directed:
                np.add.at(degrees, targets, one)

    def check(self) -> None:
        """Raise `Stopped` if the caller no longer waits."""
        if self.stop[0]:
            raise Stopped

    def share(self, vertices: Int64Array | range, direction: int, new_worker: Callable[[], Worker]) -> None:
        """Divide vertices among the threads, each of which makes one worker. A range is read ahead."""
        size = min(len(vertices) // (self.threads * _STEPS_A_THREAD) + 1, _STEP_VERTICES)
        starts = itertools.count(0, size)
        failed = threading.Event()

        def work(_: int) -> None:
            worker = new_worker()
            # All threads draw from the one counter, so each step is taken once.
            for start in starts:
                if failed.is_set() or start >= len(vertices):
                    return
                step = vertices[start : start + size]
                if isinstance(step, range):
                    self.adjacency(direction).read_ahead(step[0], step[-1])
                    step = np.arange(step.start, step.stop)
                worker(step)

        parallel_map(work, range(min(self.threads, len(vertices))), self.threads, failed)

    def run(self, work: Callable[[Job, *Arguments], Result], *arguments: *Arguments) -> Result:
        """Call `work(self, *arguments)` in a thread, and wait. Kernels' faults become the public errors."""
        results: list[Result] = []
        errors: list[BaseException] = []
        done = threading.Event()

        def attempt() -> None:
            try:
                with self.store.explaining_faults():
                    results.append(work(self, *arguments))
            except BaseException as error:
                errors.append(error)
            done.set()

        try:
            threading.Thread(target=attempt, daemon=True).start()
            while not done.is_set():
                with self.store.pages.watching_residence():
                    done.wait(_WATCH_SECONDS)
        except BaseException:
            self.stop[0] = 1
            done.wait(_STOP_SECONDS)
            raise
        if errors:
            raise errors.pop()
        self.store.mapped.require_open()
        return results.pop()
