"""Neighbour queries by vertex index, over whichever structures a store has.

A vertex's list is a row of *parts*: its tree links if there is a tree, then its out-list in the strips, then
its in-list there, as the direction asks. Labelled lists ascend. An undirected edge is stored from its larger
end, so the parts are in order already; only both directions of a directed graph need a merge.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from pastore._threads import parallel_map
from pastore.graph.engine import Engine
from pastore.graph.sampling import distinct_positions
from pastore.succinct.lists import BOTH, IN, OUT, PLACE, SKIP, TAKE, Lists

Part = tuple[Lists, int]
Result = TypeVar("Result")

_CHUNK_VERTICES = 4096
_STEP_NEIGHBOURS = 1 << 18
"""Bounds the time of one kernel call, so that Ctrl-C answers and a hub can use every thread."""
_USUAL_DEGREE = 64
_NO_ROOM = np.empty(0, np.int64)


def offsets_of(sizes: np.ndarray) -> np.ndarray:
    offsets = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=offsets[1:])
    return offsets


def _in_steps(requests: np.ndarray) -> list[np.ndarray]:
    """Cut long requests, and group them so that a step takes at most twice _STEP_NEIGHBOURS."""
    if requests[:, TAKE].sum() <= _STEP_NEIGHBOURS:
        return [requests]
    cuts = -(-requests[:, TAKE] // _STEP_NEIGHBOURS)
    requests = np.repeat(requests, cuts, axis=0)
    passed = (np.arange(len(requests)) - np.repeat(offsets_of(cuts)[:-1], cuts)) * _STEP_NEIGHBOURS
    requests[:, SKIP] += passed
    requests[:, PLACE] += passed
    requests[:, TAKE] = np.minimum(requests[:, TAKE] - passed, _STEP_NEIGHBOURS)
    return np.split(requests, np.flatnonzero(np.diff(np.cumsum(requests[:, TAKE]) // _STEP_NEIGHBOURS)) + 1)


class Located:
    """The lists of some vertices, found and measured but not decoded."""

    def __init__(self, parts: list[Part], vertices: np.ndarray, threads: int) -> None:
        self._parts, self._threads = parts, threads
        found = [lists.locate(vertices, direction) for lists, direction in parts]
        self.part_sizes, self._spans = zip(*found)
        self.sizes: np.ndarray = sum(self.part_sizes[1:], self.part_sizes[0])

    def decode(self, rows: np.ndarray, skip: np.ndarray, take: np.ndarray) -> np.ndarray:
        """For each of `rows`, `take` entries after the first `skip`, one after another."""
        offsets = offsets_of(take)
        out, place = np.empty(offsets[-1], np.int64), offsets[:-1]
        for (lists, direction), sizes, spans in zip(self._parts, self.part_sizes, self._spans):
            available = sizes[rows]
            skipped = np.minimum(skip, available)
            taken = np.minimum(take, available - skipped)
            steps = _in_steps(np.stack([rows, skipped, taken, place], axis=1))
            parallel_map(lambda step: lists.decode(spans, direction, step, out), steps, self._threads)  # noqa: B023
            skip, take, place = skip - skipped, take - taken, place + taken
        return out

    def whole(self) -> np.ndarray:
        return self.decode(np.arange(len(self.sizes)), np.zeros_like(self.sizes), self.sizes)

    def entries(self, rows: np.ndarray, positions: np.ndarray) -> np.ndarray:
        return self.decode(rows, positions, np.ones_like(rows))

    def merged_entries(self, positions: np.ndarray) -> np.ndarray:
        """An entry of each row's two parts as if they were merged, by binary search for the first's share."""
        first, second = self.part_sizes
        low, high = np.maximum(positions - second, 0), np.minimum(positions, first)
        while len(rows := np.flatnonzero(low < high)):
            share = (low[rows] + high[rows]) // 2
            too_few = self.entries(rows, share) < self.entries(
                rows, first[rows] + positions[rows] - share - 1
            )
            low[rows], high[rows] = (
                np.where(too_few, share + 1, low[rows]),
                np.where(too_few, high[rows], share),
            )
        least = np.full(len(positions), np.iinfo(np.int64).max)
        for following, stop in ((low, first), (first + positions - low, self.sizes)):
            rows = np.flatnonzero(following < stop)
            least[rows] = np.minimum(least[rows], self.entries(rows, following[rows]))
        return least


def _out_of_range(position: int, size: int) -> IndexError:
    return IndexError(f"position {position} is out of range for a list of {size} neighbours")


class Adjacency:
    """Vertices must be valid indices. `directed` is the view's, which may differ from the store's."""

    def __init__(self, engine: Engine, directed: bool, threads: int) -> None:
        self._engine, self._threads, self._directed = engine, threads, directed
        self._structures: list[Lists] = [engine.tree, engine.strips] if engine.tree else [engine.strips]
        self._parts: dict[int, list[Part]] = {}
        for asked in (OUT, IN, BOTH):
            direction = asked if directed else BOTH
            self._parts[asked] = [(engine.tree, direction)] if engine.tree else []
            self._parts[asked] += [(engine.strips, side) for side in (OUT, IN) if direction & side]
        self._merged = BOTH if engine.layout.labelled and engine.layout.directed else None

    def _read(self, vertex: int, direction: int, skip: int, out: np.ndarray, place: int) -> int:
        """Decode a list from entry `skip` on into `out[place:]`, and give its size."""
        size = 0
        for lists, side in self._parts[direction]:
            passed = size - skip
            if passed > 0:
                size += lists.read(vertex, side, 0, out, place + passed)
            else:
                size += lists.read(vertex, side, -passed, out, place)
        return size

    def degree(self, vertex: int, direction: int) -> int:
        return self._read(vertex, direction, 0, _NO_ROOM, 0)

    def neighbours(self, vertex: int, direction: int) -> np.ndarray:
        out = np.empty(_USUAL_DEGREE, np.int64)
        size = self._read(vertex, direction, 0, out, 0)
        if size > _STEP_NEIGHBOURS:
            return self.lists(np.array([vertex]), direction, np.asarray)[1]
        out.resize(size, refcheck=False)
        if size > _USUAL_DEGREE:
            self._read(vertex, direction, _USUAL_DEGREE, out, _USUAL_DEGREE)
        if direction == self._merged:
            out.sort()
        return out

    def neighbour(self, vertex: int, direction: int, position: int) -> np.ndarray:
        """One entry, in an array."""
        out = np.empty(1, np.int64)
        merged = direction == self._merged
        readable = not merged and 0 <= position < 1 << 62
        size = self._read(vertex, direction, position, out, 0) if readable else self.degree(vertex, direction)
        if not 0 <= position < size:
            raise _out_of_range(position, size)
        if merged and size <= 16 * _USUAL_DEGREE:
            # Up to here one decode is quicker than the steps of a search.
            return self.neighbours(vertex, direction)[position : position + 1]
        return self.entries(np.array([vertex]), direction, np.array([position])) if merged else out

    def _map(self, function: Callable[[slice, int], Result], count: int) -> list[Result]:
        """Call `function` with each chunk of a batch, and the threads that it may use itself."""
        if count == 1:
            return [function(slice(None), self._threads)]

        def watched(start: int) -> Result:
            with self._engine.watching_residence():
                return function(
                    slice(start, start + _CHUNK_VERTICES), self._threads if len(starts) == 1 else 1
                )

        starts = range(0, max(count, 1), _CHUNK_VERTICES)
        return parallel_map(watched, starts, self._threads)

    def _map_located(
        self, vertices: np.ndarray, direction: int, function: Callable[[Located, slice], Result]
    ) -> list[Result]:
        parts = self._parts[direction]
        return self._map(
            lambda chunk, threads: function(Located(parts, vertices[chunk], threads), chunk), len(vertices)
        )

    def degrees(self, vertices: np.ndarray, direction: int) -> np.ndarray:
        return np.concatenate(self._map_located(vertices, direction, lambda located, _: located.sizes))

    def entries(self, vertices: np.ndarray, direction: int, positions: np.ndarray) -> np.ndarray:
        def find(located: Located, chunk: slice) -> np.ndarray:
            wanted = positions[chunk]
            for row in np.flatnonzero((wanted < 0) | (wanted >= located.sizes))[:1]:
                raise _out_of_range(wanted[row], located.sizes[row])
            if direction == self._merged:
                return located.merged_entries(wanted)
            return located.entries(np.arange(len(wanted)), wanted)

        return np.concatenate(self._map_located(vertices, direction, find))

    def _rows(
        self,
        vertices: np.ndarray,
        direction: int,
        decode: Callable[[Located, slice], tuple[np.ndarray, np.ndarray]],
        translate: Callable[[np.ndarray], np.ndarray],
    ) -> tuple[np.ndarray, np.ndarray]:
        def rows(located: Located, chunk: slice) -> tuple[np.ndarray, np.ndarray]:
            sizes, values = decode(located, chunk)
            if direction == self._merged:
                bases = np.repeat(np.arange(len(sizes)) * self._engine.layout.num_vertices, sizes)
                values = np.sort(values + bases) - bases
            return sizes, translate(values)

        sizes, values = zip(*self._map_located(vertices, direction, rows))
        return offsets_of(np.concatenate(sizes)), values[0] if len(values) == 1 else np.concatenate(values)

    def lists(
        self, vertices: np.ndarray, direction: int, translate: Callable[[np.ndarray], np.ndarray]
    ) -> tuple[np.ndarray, np.ndarray]:
        """CSR offsets and values. `translate` runs on each chunk's indices, in its thread."""
        return self._rows(vertices, direction, lambda located, _: (located.sizes, located.whole()), translate)

    def samples(
        self,
        vertices: np.ndarray,
        direction: int,
        translate: Callable[[np.ndarray], np.ndarray],
        most: int,
        seed: int,
    ) -> tuple[np.ndarray, np.ndarray]:
        def sample(located: Located, chunk: slice) -> tuple[np.ndarray, np.ndarray]:
            # A generator for each chunk, so that the threads do not change the draw.
            random = np.random.default_rng([seed, chunk.start or 0])
            return np.minimum(located.sizes, most), located.entries(
                *distinct_positions(located.sizes, most, random)
            )

        return self._rows(vertices, direction, sample, translate)

    def has_edges(self, sources: np.ndarray, targets: np.ndarray, either_way: bool) -> np.ndarray:
        pairs = [(sources, targets)]
        if (
            not self._engine.layout.directed
            and self._engine.layout.labelled
            and (either_way or not self._directed)
        ):
            pairs = [(np.maximum(sources, targets), np.minimum(sources, targets))]
        elif either_way or not self._directed:
            pairs.append((targets, sources))

        def test(chunk: slice, threads: int) -> np.ndarray:
            found = [lists.contains(u[chunk], v[chunk]) for lists in self._structures for u, v in pairs]
            return found[0] if len(found) == 1 else np.logical_or.reduce(found)

        results = self._map(test, len(sources))
        return results[0] if len(results) == 1 else np.concatenate(results)
