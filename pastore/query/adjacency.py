"""Neighbour queries by vertex index, over whatever parts answer a request."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy import ndarray

from pastore._lazy import lazy
from pastore.edges.gaps import GAP
from pastore.edges.lists import JoinedLists
from pastore.edges.merged import merge_lists
from pastore.native.types import Int64Array
from pastore.query.batches import Ragged, many_each, many_in_order, one_each
from pastore.query.chunk import STEP_NEIGHBOURS, Chunk
from pastore.query.edge_tables import EdgeValues, Entries
from pastore.query.request import ListBatch, ListRequest
from pastore.query.sampling.draws import Picks, distinct_positions
from pastore.query.sampling.races import weighted_positions
from pastore.query.sources import Answer
from pastore.store.open_store import OpenStore
from pastore.succinct.encoding import offsets_of

_Draw: TypeAlias = Callable[[Chunk, Int64Array], Picks]
"""Takes a chunk and its rows in the batch, and picks entries."""

_DECODED_WHOLE = 1024
"""Up to this size, to decode and sort a list is quicker than to search its parts for one entry."""
_PAST_ANY_LIST = 1 << 62
_NO_ROOM = np.empty(0, np.int64)


def out_of_range(position: int, size: int) -> IndexError:
    return IndexError(f"position {position} is out of range for a list of {size} neighbours")


def _check_positions(positions: Int64Array, sizes: Int64Array) -> None:
    outside = (positions < 0) | (positions >= sizes)
    if outside.any():
        row = outside.argmax()
        raise out_of_range(positions[row], sizes[row])


class Adjacency:
    """The lists that one request asks for. Any thread may call it. Vertices must be valid indices."""

    def __init__(self, store: OpenStore, request: ListRequest, answer: Answer) -> None:
        """`store` gives the threads and the number of vertices. The lists come from `answer` alone."""
        self._store = store
        self._request = request
        self._answer = answer
        self._lists = JoinedLists(answer.parts)
        self.needs_sorting = answer.needs_sorting
        self.for_kernels = self._lists if request.weight is None else JoinedLists(answer.weighted_parts)
        """The lists, unsorted. If the request has a weight, they give float64 weights for references."""

    @property
    def is_indexed(self) -> bool:
        """Whether indexes hold all that the request asks for."""
        return self._answer.is_indexed

    def read_ahead(self, first: int, last: int) -> None:
        """While the store is cold, start reading the indexes for the vertices from `first` to `last`."""
        for start_reading in self._answer.read_ahead:
            start_reading(first, last)

    def degree(self, vertex: int) -> int:
        return self._lists.read(vertex, 0, _NO_ROOM)

    def degrees(self, vertices: Int64Array) -> Int64Array:
        def measure(rows: Int64Array, threads: int) -> Int64Array:
            return self._lists.locate(vertices[rows]).sizes

        return one_each(self._store, vertices, measure, np.int64)

    def neighbours(self, vertex: int) -> Int64Array:
        with_gaps = self._lists.with_gaps
        lists = with_gaps or self._lists
        found = lists.read_short(vertex)
        if not isinstance(found, ndarray):
            if found > STEP_NEIGHBOURS:
                return self.lists(np.array([vertex])).neighbours
            found = np.empty(found, np.int64)
            lists.read(vertex, 0, found)
        if with_gaps:
            found = found[found != GAP]
        if self.needs_sorting:
            found.sort()
        return found

    def neighbour(self, vertex: int, position: int) -> Int64Array:
        """One entry, in an array."""
        entry = np.empty(1, np.int64)
        is_direct = not self.needs_sorting and 0 <= position < _PAST_ANY_LIST
        size = self._lists.read(vertex, position, entry) if is_direct else self.degree(vertex)
        if not 0 <= position < size:
            raise out_of_range(position, size)
        if is_direct:
            return entry
        if size <= _DECODED_WHOLE or not self._answer.parts_ascend:
            return self.neighbours(vertex)[position : position + 1]
        return self.entries(np.array([vertex]), np.array([position]))

    @lazy
    def _in_final_order(self) -> JoinedLists:
        """The lists as sorting would leave them. Each part must ascend by itself."""
        if not self.needs_sorting:
            return self._lists
        return JoinedLists(merge_lists([[part] for part in self._answer.parts]))

    def entries(self, vertices: Int64Array, positions: Int64Array) -> Int64Array:
        """One entry of each list."""

        def find(rows: Int64Array, threads: int) -> Int64Array:
            chunk = Chunk(self._in_final_order, vertices[rows], threads)
            wanted = positions[rows]
            _check_positions(wanted, chunk.sizes)
            return chunk.entries(np.arange(len(wanted)), wanted)

        def find_by_sorting(rows: Int64Array, threads: int) -> Int64Array:
            owners, numbers = np.unique(vertices[rows], return_inverse=True)
            wanted = positions[rows]
            whole = self._decode_chunk(owners, rows, threads, None)
            _check_positions(wanted, whole.sizes[numbers])
            return whole.arrays[0][offsets_of(whole.sizes)[numbers] + wanted]

        must_sort = self.needs_sorting and not self._answer.parts_ascend
        return one_each(self._store, vertices, find_by_sorting if must_sort else find, np.int64)

    def lists(self, vertices: Int64Array) -> ListBatch:
        return self._batch(vertices, None)

    def samples(self, vertices: Int64Array, most: int, key: int) -> ListBatch:
        """Up to `most` different entries of each list: uniform, or by the request's weight."""

        def draw(chunk: Chunk, rows: Int64Array) -> Picks:
            if self._request.weight is None:
                return distinct_positions(chunk.sizes, most, key, rows)
            return weighted_positions(Chunk(self.for_kernels, vertices[rows], 1), most, key, rows)

        return self._batch(vertices, draw)

    def picked(self, vertices: Int64Array, draw: _Draw) -> ListBatch:
        """The entries that `draw` picks, by their positions in the lists before any sorting."""
        return self._batch(vertices, draw)

    def whole_entries(self, vertices: Int64Array) -> Entries:
        """The lists of one chunk, on one thread. They have references only if the request has values."""
        sizes, (neighbours, *references) = self._decode_chunk(vertices, _NO_ROOM, 1, None)
        return Entries(vertices, offsets_of(sizes), neighbours, references[0] if references else _NO_ROOM)

    def values(self, entries: Entries, request: ListRequest) -> EdgeValues:
        """For some of the lists' entries, any part of what these lists' own request asks for."""
        return self._answer.table.read(entries, request)

    def _decode_chunk(
        self, vertices: Int64Array, rows: Int64Array, threads: int, draw: _Draw | None
    ) -> Ragged:
        """One chunk's neighbours, and their references if the request has values. `rows` are for `draw`."""
        has_values = self._request.has_values
        if self._lists.with_gaps and not draw:
            decoded = Chunk(self._lists.with_gaps, vertices, threads).without_gaps(has_values)
        else:
            chunk = Chunk(self._lists, vertices, threads)
            picks = draw(chunk, rows) if draw else None
            sizes = picks.counts if picks else chunk.sizes
            references = np.empty(sizes.sum(), np.int64) if has_values else None
            if picks:
                neighbours = chunk.entries(picks.rows, picks.positions, references)
            else:
                neighbours = chunk.whole(references)
            decoded = Ragged(sizes, [neighbours] if references is None else [neighbours, references])
        return self._sorted(decoded) if self.needs_sorting else decoded

    def _batch(self, vertices: Int64Array, draw: _Draw | None) -> ListBatch:
        """Without `draw`, all the entries are taken."""

        def decode(rows: Int64Array, threads: int) -> Ragged:
            return self._decode_chunk(vertices[rows], rows, threads, draw)

        for_each = many_in_order if self._lists.all_indexes or self.is_indexed else many_each
        offsets, arrays = for_each(self._store, vertices, decode)
        if not self._request.has_values:
            return ListBatch(offsets, arrays[0], None, {})
        neighbours, references = arrays
        values = self._answer.table.read(Entries(vertices, offsets, neighbours, references), self._request)
        return ListBatch(offsets, neighbours, values.edge_ids, values.columns)

    def _sorted(self, decoded: Ragged) -> Ragged:
        """Sort each list by its first array. One sort serves all, as each list gets a range of its own."""
        sizes, arrays = decoded
        bases = np.repeat(np.arange(len(sizes)) * self._store.layout.num_vertices, sizes)
        keys = arrays[0] + bases
        if len(arrays) == 1:
            keys.sort()
            return Ragged(sizes, [keys - bases])
        order = np.argsort(keys, kind="stable")
        return Ragged(sizes, [array[order] for array in arrays])
