"""One view's queries in users' terms: labels in and out, scalars or arrays, and the public errors."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar, cast

import numpy as np

from pastore._threads import parallel_map
from pastore.edges.protocol import BOTH, IN, OUT
from pastore.errors import VertexNotFoundError
from pastore.labels.asked import Asked, as_position, as_positions, find_one, is_one
from pastore.labels.containers import plain
from pastore.labels.stored import RangeLabels
from pastore.properties.layout import chosen_names
from pastore.query.adjacency import Adjacency
from pastore.query.edge_ids import endpoints, first_id_from, least_ids
from pastore.query.edge_tests import edge_tests
from pastore.query.edge_values import lists_with_values, with_values
from pastore.query.indexed import adjacency_of
from pastore.query.sampling.draws import Draw
from pastore.query.scan import scan
from pastore.store.open_store import OpenStore

Method = TypeVar("Method", bound=Callable[..., Any])
_INTEGERS = frozenset({int, np.int64, np.int32, np.uint32})
_STEP = 1 << 20
_LABEL_STEP = 1 << 16


class _NoSuchIndexError(VertexNotFoundError, IndexError):
    def __str__(self) -> str:
        return f"the graph has no vertex with the index {self.args[0]!r}"


class _NotKeptError(VertexNotFoundError):
    def __str__(self) -> str:
        return (
            f"this unlabelled store keeps no label for {self.args[0]!r}; `keep` chooses them when it is built"
        )


def _guarded(method: Method) -> Method:
    """Turn kernel faults into public errors, and discard what was read while the store was being closed."""

    @functools.wraps(method)
    def guarded(self: Queries, *arguments: Any) -> Any:
        try:
            result = method(self, *arguments)
        except Exception as error:
            self._store.reraise(error)
            raise
        self._mapped.require_open()
        return result

    return cast(Method, guarded)


class Queries:
    def __init__(self, store: OpenStore, by_index: bool, directed: bool) -> None:
        self._store = store
        self._mapped = store.mapped
        self._directed = directed
        self._count = store.layout.num_vertices
        self._indices = RangeLabels(0, self._count)
        self._labels = store.labels if store.layout.labelled and not by_index else self._indices
        self._edge_tests = [edge_tests(store, either_way or not directed) for either_way in (False, True)]
        self._own_indices = (
            self._count if isinstance(self._labels, RangeLabels) and not self._labels.first else 0
        )
        self._adjacency = {side: adjacency_of(store, side if directed else BOTH) for side in (OUT, IN, BOTH)}

    def _index(self, vertex: Any) -> int:
        if not is_one(vertex) and getattr(vertex, "shape", None) != ():
            raise TypeError("this takes one vertex; `neighbors_batch` takes many")
        index = find_one(self._labels, vertex)
        if index < 0:
            raise VertexNotFoundError(plain(vertex))
        return index

    def _batch(self, vertices: Any) -> np.ndarray:
        """Valid indices, contiguous. They may be the caller's own array, and must not be written to."""
        asked = Asked(vertices)
        if len(asked.shape) != 1:
            raise ValueError(
                f"a batch is a one-dimensional sequence of vertices, not one of shape {asked.shape}"
            )
        return asked.indices(self._labels)

    def _take_all(self, indices: np.ndarray) -> np.ndarray:
        """`StoredLabels.take` in steps, on all threads."""
        if len(indices) <= _LABEL_STEP or isinstance(self._labels, RangeLabels):
            return self._labels.take(indices)
        pieces = [indices[start : start + _LABEL_STEP] for start in range(0, len(indices), _LABEL_STEP)]
        return np.concatenate(parallel_map(self._labels.take, pieces, self._store.threads))

    def _for_all(
        self, function: Callable[[np.ndarray], np.ndarray], start: int, stop: int, dtype: Any
    ) -> np.ndarray:
        result = np.empty(stop - start, dtype)
        for first in range(start, stop, _STEP):
            result[first - start :][:_STEP] = function(np.arange(first, min(first + _STEP, stop)))
        return result

    @property
    def directed(self) -> bool:
        return self._directed

    def adjacency(self, direction: int) -> Adjacency:
        return self._adjacency[direction]

    def drawing(self, direction: int, weight: str | None) -> tuple[Adjacency, Draw | None]:
        """The lists to sample, and the way to draw from them if that is not uniform."""
        if weight is None:
            return self._adjacency[direction], None
        from pastore.query.weighted import WeightedLists, checked_weight

        checked_weight(self._store, weight)
        weighted = WeightedLists(self._store, self._adjacency[direction], weight)
        return weighted.adjacency, weighted.picks

    @_guarded
    def indices(self, vertices: Any) -> np.ndarray:
        return self._batch(vertices)

    @_guarded
    def vertices_at(self, indices: np.ndarray) -> np.ndarray:
        return self._take_all(indices)

    @_guarded
    def has_vertex(self, vertex: Any) -> bool:
        return find_one(self._labels, vertex) >= 0

    @_guarded
    def index(self, vertex: Any) -> int:
        """The index of one vertex. Unlike `index_of`, this never takes it for a kept label."""
        return self._index(vertex)

    @_guarded
    def vertices(self, start: int, stop: int) -> np.ndarray:
        return self._for_all(self._labels.take, start, stop, self._labels.dtype)

    @_guarded
    def index_of(self, label: Any) -> Any:
        if not self._store.kept and is_one(label):
            return self._index(label)
        asked = Asked(label)
        kept = self._store.kept
        if kept:
            indices = kept.vertices_at(asked.require(asked.find(kept.labels), _NotKeptError))
        else:
            indices = asked.require(asked.find(self._labels))
        return indices.item() if is_one(label) else indices.reshape(asked.shape)

    @_guarded
    def label_of(self, index: Any) -> Any:
        if not self._store.kept and type(index) is int and 0 <= index < self._count:
            return self._labels.take(np.array([index])).item()
        asked = Asked(index)
        kept = self._store.kept
        indices = asked.require(asked.find(self._indices), _NoSuchIndexError)
        if kept:
            labels = kept.labels.take(asked.require(kept.positions_of(indices), _NotKeptError))
        else:
            labels = self._take_all(indices)
        return labels.item() if is_one(index) else labels.reshape(asked.shape)

    def neighbours(self, vertex: Any, direction: int) -> np.ndarray:
        """The commonest query, so `_guarded` and the translation of labels 0..n-1 are written out here."""
        try:
            if type(vertex) in _INTEGERS and 0 <= vertex < self._own_indices:
                result = self._adjacency[direction].neighbours(int(vertex))
            else:
                result = self._labels.take(self._adjacency[direction].neighbours(self._index(vertex)))
        except Exception as error:
            self._store.reraise(error)
            raise
        if self._mapped.closed:
            self._mapped.require_open()
        return result

    @_guarded
    def neighbour(self, vertex: Any, direction: int, position: Any) -> Any:
        if is_one(vertex) and is_one(position):
            entry = self._adjacency[direction].neighbour(self._index(vertex), as_position(position))
            return self._labels.take(entry).item()
        asked = Asked(vertex)
        positions = as_positions(position)
        indices = asked.indices(self._labels) if positions.size else asked.find(self._labels)
        vertices, positions = np.broadcast_arrays(indices.reshape(asked.shape), positions)
        entries = self._adjacency[direction].entries(vertices.flatten(), positions.flatten())
        return self._take_all(entries).reshape(vertices.shape)

    @_guarded
    def degree(self, vertex: Any, direction: int) -> Any:
        if vertex is None:
            return self._for_all(self._adjacency[direction].degrees, 0, self._count, np.int64)
        if is_one(vertex):
            return self._adjacency[direction].degree(self._index(vertex))
        asked = Asked(vertex)
        return self._adjacency[direction].degrees(asked.indices(self._labels)).reshape(asked.shape)

    def _pairs(self, source: Any, target: Any) -> tuple[np.ndarray, ...]:
        """Indices of one shape, with -1 for an unknown vertex."""
        return np.broadcast_arrays(
            *(asked.find(self._labels).reshape(asked.shape) for asked in (Asked(source), Asked(target)))
        )

    @_guarded
    def has_edge(self, source: Any, target: Any, either_way: bool) -> Any:
        tests = self._edge_tests[either_way]
        if is_one(source) and is_one(target):
            tail = find_one(self._labels, source)
            head = find_one(self._labels, target)
            return tail >= 0 and head >= 0 and tests.one(tail, head)
        sources, targets = self._pairs(source, target)
        tails = sources.reshape(-1)
        heads = targets.reshape(-1)
        found = (tails >= 0) & (heads >= 0)
        found[found] = tests.many(tails[found], heads[found])
        return found.reshape(sources.shape)

    @_guarded
    def edge_id(self, source: Any, target: Any) -> Any:
        sources, targets = self._pairs(source, target)
        tails = sources.reshape(-1)
        heads = targets.reshape(-1)
        known = (tails >= 0) & (heads >= 0)
        ids = np.full(len(tails), -1, np.int64)
        ids[known] = least_ids(self._store, tails[known], heads[known], not self._directed)
        return ids.item() if is_one(source) and is_one(target) else ids.reshape(sources.shape)

    def valid_ids(self, ids: Any) -> np.ndarray:
        """Edge ids as kernels take them, in their own shape. They may be the caller's own array."""
        is_ready = type(ids) is np.ndarray and ids.dtype == np.int64 and ids.flags.carray
        asked = ids if is_ready else np.array(as_positions(ids), order="C")
        count = self._store.layout.num_edges
        if asked.size and asked.reshape(-1).view(np.uint64).max() >= count:
            wrong = asked[(asked < 0) | (asked >= count)][0]
            raise IndexError(f"the graph has {count:,} edges, and none with the id {wrong}")
        return asked

    @_guarded
    def shaped_indices(self, vertices: Any) -> np.ndarray:
        """The indices of one vertex or of an array of them, in its shape. They may be the caller's array."""
        if is_one(vertices):
            return np.array(self._index(vertices))
        asked = Asked(vertices)
        return asked.indices(self._labels).reshape(asked.shape)

    @_guarded
    def endpoints(self, ids: Any) -> tuple[Any, Any]:
        asked = self.valid_ids(ids)
        sources, targets = (self._take_all(ends) for ends in endpoints(self._store, asked.reshape(-1)))
        if is_one(ids):
            return sources.item(), targets.item()
        return sources.reshape(asked.shape), targets.reshape(asked.shape)

    def _names(self, properties: Any) -> list[str] | None:
        if properties is None or properties is False:
            return None
        return chosen_names(properties, self._store.layout.edge_properties)

    @_guarded
    def lists(
        self, vertices: Any, direction: int, edge_ids: bool = False, properties: Any = None
    ) -> tuple[Any, ...]:
        offsets, indices, *more = lists_with_values(
            self._store, self._adjacency[direction], self._batch(vertices), edge_ids, self._names(properties)
        )
        return offsets, self._take_all(indices), *more

    @_guarded
    def samples(
        self,
        vertices: Any,
        direction: int,
        most: int,
        seed: int,
        edge_ids: bool = False,
        properties: Any = None,
        weight: str | None = None,
    ) -> tuple[Any, ...]:
        (adjacency, draw) = self.drawing(direction, weight)
        batch = self._batch(vertices)
        sample = functools.partial(adjacency.samples, batch, most, seed, draw=draw)
        offsets, indices, *more = with_values(
            self._store, adjacency, batch, sample, edge_ids, self._names(properties)
        )
        return offsets, self._take_all(indices), *more

    @_guarded
    def _next_edges(
        self, batches: Iterator[tuple[np.ndarray, np.ndarray]]
    ) -> tuple[np.ndarray, np.ndarray] | None:
        batch = next(batches, None)
        return batch and (self._take_all(batch[0]), self._take_all(batch[1]))

    @_guarded
    def _first_id(self, slot: int) -> int:
        return first_id_from(self._store, slot)

    @_guarded
    def _edge_values(self, names: list[str], start: int, stop: int) -> dict[str, np.ndarray]:
        return {name: self._store.edge_columns[name].read_array(start, stop) for name in names}

    @_guarded
    def edge_rows(self, names: Sequence[str], ids: np.ndarray) -> dict[str, np.ndarray]:
        """Some properties of the edges with these valid ids."""
        return {name: self._store.edge_columns[name].take_array(ids) for name in names}

    @_guarded
    def vertex_rows(self, names: Sequence[str], indices: np.ndarray) -> dict[str, np.ndarray]:
        """Some properties of the vertices with these valid indices."""
        return {name: self._store.vertex_columns[name].take_array(indices) for name in names}

    def edges(
        self, slots: range, batch_size: int, edge_ids: bool = False, properties: Any = None
    ) -> Iterator[tuple[Any, ...]]:
        """The edges in a range of the scan's slots."""
        names = self._names(properties)

        def batches() -> Iterator[tuple[Any, ...]]:
            scanned = scan(self._store, slots, batch_size, self._store.threads)
            stop = self._first_id(slots.start) if edge_ids or names else 0
            while batch := self._next_edges(scanned):
                start, stop = stop, stop + len(batch[0])
                ids = [np.arange(start, stop)] if edge_ids else []
                yield *batch, *ids, *([] if names is None else [self._edge_values(names, start, stop)])

        return batches()
