"""Neighbour queries by vertex index, over whichever structures a store has.

A vertex's list is a row of parts: what each structure holds of it, and within the strips the out-list before
the in-list. Labelled lists ascend. An undirected edge is stored from its larger end, so the parts are in
order already. Mutual pairs and one-way edges are merged into one part. That leaves only both directions of a
directed graph to be merged here.

In a list that ascends, equal neighbours come with the edges out before the edges in, and then by edge id.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from pastore._lazy import lazy
from pastore.edges.lists import JoinedLists, ListPart
from pastore.edges.protocol import BOTH, IN, OUT
from pastore.query.batches import Arrays, many_each, many_in_order, one_each
from pastore.query.chunk import STEP_NEIGHBOURS, Chunk
from pastore.query.edge_ids import resolve_references
from pastore.query.sampling.draws import Draw, distinct_positions
from pastore.store.open_store import OpenStore

_DECODED_WHOLE = 1024
"""Up to this size, decoding a merged list is quicker than the steps of a search for one entry."""
_NO_ROOM = np.empty(0, np.int64)

NO_IDS, EDGE_IDS, REFERENCES = range(3)
"""What a batch gives beside each entry. False and True do for the first two. Only indexes have references."""

Decode = Callable[[np.ndarray | None], np.ndarray]
"""Gives some entries, and fills the array that it is given with their ids."""
Choose = Callable[[Chunk, np.ndarray], tuple[np.ndarray, Decode]]
"""Takes a chunk and its rows in the batch. Gives how many entries it wants of each list, and a decoder."""


def out_of_range(position: int, size: int) -> IndexError:
    return IndexError(f"position {position} is out of range for a list of {size} neighbours")


def stored_parts(store: OpenStore, direction: int) -> list[ListPart]:
    """The parts of a direction's lists in the structures, whatever indexes there are."""
    if direction == BOTH and store.layout.labelled:
        return parts_by_side(store, BOTH)
    if store.merged_lists:
        return [store.merged_lists[direction].part]
    return [part for structure in store.structures for part in structure.parts(direction)]


def parts_by_side(store: OpenStore, direction: int) -> list[ListPart]:
    """As `stored_parts`, with all the edges out before the edges in."""
    return [part for side in (OUT, IN) if direction & side for part in stored_parts(store, side)]


def stored_ascending(store: OpenStore, direction: int) -> bool:
    """Whether the `stored_parts` of a list ascend when they are put one after another."""
    return store.layout.labelled and not (direction == BOTH and store.layout.directed)


class Adjacency:
    """The lists of one stored direction: OUT, IN or BOTH. Vertices must be valid indices."""

    def __init__(
        self, store: OpenStore, direction: int, parts: list[ListPart], ascending: bool = False
    ) -> None:
        """`ascending` asks for that order even of an unlabelled store's whole lists."""
        self._store = store
        self._parts = parts
        self._lists = JoinedLists(parts)
        self._merged = (ascending or store.layout.labelled) and not (
            stored_ascending(store, direction) or len(parts) == 1
        )

    @property
    def whole(self) -> JoinedLists:
        """The lists for kernels, with their parts one after another and never merged."""
        return self._lists

    @property
    def parts(self) -> list[ListPart]:
        return self._parts

    @property
    def is_all_indexes(self) -> bool:
        return not any(part.knows_ids for part in self._parts)

    @property
    def directions(self) -> list[int]:
        """Those of its parts."""
        return [part.direction for part in self._parts]

    @lazy
    def _identified(self) -> JoinedLists:
        """The same lists, with each index replaced by the structures where those have its order."""
        store = self._store
        parts = []
        for part in self._parts:
            replaced = not part.knows_ids and stored_ascending(store, part.direction)
            parts += stored_parts(store, part.direction) if replaced else [part]
        return JoinedLists(parts)

    def degree(self, vertex: int) -> int:
        return self._lists.read(vertex, 0, _NO_ROOM)

    def neighbours(self, vertex: int) -> np.ndarray:
        out = self._lists.read_short(vertex)
        if type(out) is int:
            if out > STEP_NEIGHBOURS:
                return self.lists(np.array([vertex]))[1]
            self._lists.read(vertex, 0, out := np.empty(out, np.int64))
        if self._merged:
            out.sort()
        return out

    def neighbour(self, vertex: int, position: int) -> np.ndarray:
        """One entry, in an array."""
        out = np.empty(1, np.int64)
        readable = not self._merged and 0 <= position < 1 << 62
        size = self._lists.read(vertex, position, out) if readable else self.degree(vertex)
        if not 0 <= position < size:
            raise out_of_range(position, size)
        if self._merged and size <= _DECODED_WHOLE:
            return self.neighbours(vertex)[position : position + 1]
        return self.entries(np.array([vertex]), np.array([position])) if self._merged else out

    def degrees(self, vertices: np.ndarray) -> np.ndarray:
        return one_each(
            self._store, vertices, lambda rows, _: self._lists.locate(vertices[rows]).sizes, np.int64
        )

    def entries(self, vertices: np.ndarray, positions: np.ndarray) -> np.ndarray:
        def find(rows: np.ndarray, threads: int) -> np.ndarray:
            chunk = Chunk(self._lists, vertices[rows], threads)
            wanted = positions[rows]
            for row in np.flatnonzero((wanted < 0) | (wanted >= chunk.sizes))[:1]:
                raise out_of_range(wanted[row], chunk.sizes[row])
            if self._merged:
                return chunk.merged_entries(wanted)
            return chunk.entries(np.arange(len(wanted)), wanted)

        return one_each(self._store, vertices, find, np.int64)

    def _many_each(self, vertices: np.ndarray, choose: Choose, with_ids: int) -> Arrays:
        def lists(rows: np.ndarray, threads: int) -> Arrays:
            chunk = Chunk(self._identified if with_ids == EDGE_IDS else self._lists, vertices[rows], threads)
            sizes, decode = choose(chunk, rows)
            ids = np.empty(sizes.sum(), np.int64) if with_ids else None
            values = decode(ids)
            if ids is not None and with_ids == EDGE_IDS and ids.min(initial=0) < 0:
                resolve_references(self._store, np.repeat(vertices[rows], sizes), values, ids)
            if self._merged:
                bases = np.repeat(np.arange(len(sizes)) * self._store.layout.num_vertices, sizes)
                if ids is None:
                    return sizes, np.sort(values + bases) - bases
                order = np.argsort(values + bases, kind="stable")
                return sizes, values[order], ids[order]
            return (sizes, values) if ids is None else (sizes, values, ids)

        each = many_in_order if self._lists.in_blocks and not with_ids else many_each
        return each(self._store, vertices, lists)

    def lists(self, vertices: np.ndarray, with_ids: int = NO_IDS) -> Arrays:
        """Offsets and neighbours, and then the edge ids or references if they are asked for."""
        return self._many_each(vertices, lambda chunk, _: (chunk.sizes, chunk.whole), with_ids)

    def samples(
        self, vertices: np.ndarray, most: int, seed: int, with_ids: int = NO_IDS, draw: Draw | None = None
    ) -> Arrays:
        def sample(chunk: Chunk, rows: np.ndarray) -> tuple[np.ndarray, Decode]:
            picks = (
                draw(vertices[rows], most, seed, rows)
                if draw
                else distinct_positions(chunk.sizes, most, seed, rows)
            )
            return picks.counts, lambda ids: chunk.entries(picks.rows, picks.positions, ids)

        return self._many_each(vertices, sample, with_ids)
