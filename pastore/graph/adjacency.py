"""Neighbour queries by vertex index, over whichever structures a store has.

A vertex's list is a row of *parts*: its tree links if there is a tree, then its out-list in the strips, then
its in-list there, as the direction asks. Labelled lists ascend. An undirected edge is stored from its larger
end, so the parts are in order already; only both directions of a directed graph need a merge.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from pastore._threads import parallel_map
from pastore.graph.engine import Engine
from pastore.graph.located import STEP_NEIGHBOURS, Located, Part, offsets_of
from pastore.graph.sampling import distinct_positions
from pastore.native.jit import kernel
from pastore.native.pointers import pointer_to
from pastore.succinct.lists import BOTH, IN, OUT, Lists, Reader

Result = TypeVar("Result")

_CHUNK_ROWS = 4096
_ROW_BITS = 20
_SORTED_ROWS = 1 << _ROW_BITS
_USUAL_DEGREE = 1024
_spare_buffers: list[np.ndarray] = []
"""Room for a list before its size is known: one for each query that has ever run at the same time."""
_NO_ROOM = np.empty(0, np.int64)


def _out_of_range(position: int, size: int) -> IndexError:
    return IndexError(f"position {position} is out of range for a list of {size} neighbours")


def _read_parts(vertex: int, parts: list[Part], skip: int, out: np.ndarray, place: int) -> int:
    """`Lists.read`, for several parts in a row."""
    size = 0
    for lists, side in parts:
        passed = size - skip
        if passed > 0:
            size += lists.read(vertex, side, 0, out, place + passed)
        else:
            size += lists.read(vertex, side, -passed, out, place)
    return size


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

    @functools.cached_property
    def _readers(self) -> dict[int, tuple[Reader, Any]]:
        """A list of one part goes straight to its kernel, as each call in Python counts."""
        return {
            direction: (parts[0][0].read, parts[0][1]) if len(parts) == 1 else (_read_parts, parts)
            for direction, parts in self._parts.items()
        }

    def degree(self, vertex: int, direction: int) -> int:
        read, side = self._readers[direction]
        return read(vertex, side, 0, _NO_ROOM, 0)

    def neighbours(self, vertex: int, direction: int) -> np.ndarray:
        read, side = self._readers[direction]
        try:
            buffer = _spare_buffers.pop()
        except IndexError:
            buffer = np.empty(_USUAL_DEGREE, np.int64)
        size = read(vertex, side, 0, buffer, 0)
        out = buffer[:size].copy()
        _spare_buffers.append(buffer)
        if size > _USUAL_DEGREE:
            if size > STEP_NEIGHBOURS:
                return self.lists(np.array([vertex]), direction)[1]
            out.resize(size, refcheck=False)
            read(vertex, side, _USUAL_DEGREE, out, _USUAL_DEGREE)
        if direction == self._merged:
            out.sort()
        return out

    def neighbour(self, vertex: int, direction: int, position: int) -> np.ndarray:
        """One entry, in an array."""
        out = np.empty(1, np.int64)
        merged = direction == self._merged
        readable = not merged and 0 <= position < 1 << 62
        read, side = self._readers[direction]
        size = read(vertex, side, position, out, 0) if readable else self.degree(vertex, direction)
        if not 0 <= position < size:
            raise _out_of_range(position, size)
        if merged and size <= _USUAL_DEGREE:
            # Up to here one decode is quicker than the steps of a search.
            return self.neighbours(vertex, direction)[position : position + 1]
        return self.entries(np.array([vertex]), direction, np.array([position])) if merged else out

    def _map(
        self, function: Callable[[np.ndarray, int], Result], keys: np.ndarray
    ) -> list[tuple[np.ndarray, Result]]:
        """Call `function` with each chunk of a batch's rows, and the threads that it may use itself.

        Rows are taken in the order of their `keys`, so that neighbouring ones share cache lines and pages.
        """
        if len(keys) <= 1:
            return [(rows := np.arange(len(keys)), function(rows, self._threads))]
        orders = [
            start + _ascending(keys[start : start + _SORTED_ROWS])
            for start in range(0, len(keys), _SORTED_ROWS)
        ]
        chunks = [
            order[start : start + _CHUNK_ROWS]
            for order in orders
            for start in range(0, len(order), _CHUNK_ROWS)
        ]

        def watched(rows: np.ndarray) -> tuple[np.ndarray, Result]:
            with self._engine.watching_residence():
                return rows, function(rows, self._threads if len(chunks) == 1 else 1)

        return parallel_map(watched, chunks, self._threads)

    def _one_each(
        self, function: Callable[[np.ndarray, int], np.ndarray], keys: np.ndarray, dtype: type
    ) -> np.ndarray:
        result: np.ndarray = np.empty(len(keys), dtype)
        for rows, values in self._map(function, keys):
            result[rows] = values
        return result

    def degrees(self, vertices: np.ndarray, direction: int) -> np.ndarray:
        parts = self._parts[direction]
        return self._one_each(
            lambda rows, threads: Located(parts, vertices[rows], threads).sizes, vertices, np.int64
        )

    def entries(self, vertices: np.ndarray, direction: int, positions: np.ndarray) -> np.ndarray:
        def find(rows: np.ndarray, threads: int) -> np.ndarray:
            located, wanted = Located(self._parts[direction], vertices[rows], threads), positions[rows]
            for row in np.flatnonzero((wanted < 0) | (wanted >= located.sizes))[:1]:
                raise _out_of_range(wanted[row], located.sizes[row])
            if direction == self._merged:
                return located.merged_entries(wanted)
            return located.entries(np.arange(len(wanted)), wanted)

        return self._one_each(find, vertices, np.int64)

    def _many_each(
        self,
        vertices: np.ndarray,
        direction: int,
        decode: Callable[[Located, np.ndarray], tuple[np.ndarray, np.ndarray]],
    ) -> tuple[np.ndarray, np.ndarray]:
        """CSR offsets and values, from each chunk's sizes and values."""

        def lists(rows: np.ndarray, threads: int) -> tuple[np.ndarray, np.ndarray]:
            sizes, values = decode(Located(self._parts[direction], vertices[rows], threads), rows)
            if direction == self._merged:
                bases = np.repeat(np.arange(len(sizes)) * self._engine.layout.num_vertices, sizes)
                values = np.sort(values + bases) - bases
            return sizes, values

        chunks, all_sizes = self._map(lists, vertices), np.empty(len(vertices), np.int64)
        for rows, (sizes, _) in chunks:
            all_sizes[rows] = sizes
        offsets = offsets_of(all_sizes)
        if len(vertices) <= 1:
            return offsets, chunks[0][1][1]
        values = np.empty(offsets[-1], np.int64)
        parallel_map(lambda chunk: _spread(chunk[0], *chunk[1], offsets, values), chunks, self._threads)
        return offsets, values

    def lists(self, vertices: np.ndarray, direction: int) -> tuple[np.ndarray, np.ndarray]:
        return self._many_each(vertices, direction, lambda located, _: (located.sizes, located.whole()))

    def samples(
        self, vertices: np.ndarray, direction: int, most: int, seed: int
    ) -> tuple[np.ndarray, np.ndarray]:
        def sample(located: Located, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            # A generator for each chunk, so that the threads do not change the draw.
            random = np.random.default_rng([seed, *rows[:1]])
            return np.minimum(located.sizes, most), located.entries(
                *distinct_positions(located.sizes, most, random)
            )

        return self._many_each(vertices, direction, sample)

    def has_edges(self, sources: np.ndarray, targets: np.ndarray, either_way: bool) -> np.ndarray:
        layout, pairs = self._engine.layout, [(sources, targets)]
        if either_way or not self._directed:
            pairs.append((targets, sources))
            if layout.labelled and not layout.directed:
                pairs = [(np.maximum(sources, targets), np.minimum(sources, targets))]
        if len(sources) == 1:
            return np.array([any(lists.contains(*pair)[0] for lists in self._structures for pair in pairs)])

        def test(rows: np.ndarray, threads: int) -> np.ndarray:
            return np.logical_or.reduce(
                [lists.contains(u[rows], v[rows]) for lists in self._structures for u, v in pairs]
            )

        return self._one_each(test, pairs[0][0], np.bool_)


def _ascending(keys: np.ndarray) -> np.ndarray:
    """A nearly sorting order of up to _SORTED_ROWS indices. One plain sort is quicker than `argsort`."""
    coarse = keys >> max(int(keys.max()).bit_length() + _ROW_BITS - 63, 0)
    return np.sort(coarse << _ROW_BITS | np.arange(len(keys))) & (_SORTED_ROWS - 1)


@kernel
def _spread(
    rows: np.ndarray, sizes: np.ndarray, lists: np.ndarray, offsets: np.ndarray, values: np.ndarray
) -> None:
    """Copy consecutive lists to their rows' places."""
    source = pointer_to(lists, 0)
    for i in range(len(rows)):
        destination = pointer_to(values, offsets[rows[i]])
        for at in range(sizes[i]):
            destination[at] = source[at]
        source = pointer_to(source, sizes[i])
