"""One graph's queries in users' terms: labels in and out, scalars or arrays, and the public errors."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import DTypeLike

from pastore._threads import parallel_map
from pastore._types import Names
from pastore.columns.containers import plain
from pastore.edges.protocol import BOTH, IN, OUT
from pastore.errors import VertexNotFoundError
from pastore.labels.asked import Asked, as_position, as_positions, find_one, is_one
from pastore.labels.stored import IntegerLabels, RangeLabels, StoredLabels
from pastore.native.types import BoolArray, Int64Array
from pastore.properties.layout import stored_name
from pastore.query.adjacency import Adjacency
from pastore.query.edge_ids import endpoints, first_id_from, least_ids
from pastore.query.edge_tests import edge_tests
from pastore.query.indexed import adjacency_of
from pastore.query.request import ListBatch, ListRequest
from pastore.query.scan import Edges, scan
from pastore.store.open_store import OpenStore

Method = TypeVar("Method", bound=Callable[..., object])
Label: TypeAlias = int | str
Columns: TypeAlias = dict[str, np.ndarray]
PublicBatch: TypeAlias = tuple[np.ndarray | Columns, ...]
"""Two arrays, then the edge ids if they were asked for, and then the properties if those were."""

_INTEGERS = frozenset({int, np.int64, np.int32, np.uint32})
_STEP = 1 << 20
_LABEL_STEP = 1 << 16
_REMEMBERED_REQUESTS = 64


class _NoSuchIndexError(VertexNotFoundError, IndexError):
    def __str__(self) -> str:
        return f"the graph has no vertex with the index {self.args[0]!r}"


class _NotKeptError(VertexNotFoundError):
    def __str__(self) -> str:
        return (
            f"this unlabelled store keeps no label for {self.args[0]!r}; `keep` chooses them when it is built"
        )


def _guarded(method: Method) -> Method:
    """Turn kernel faults into public errors, and discard what was read while the store was being closed.

    The method's parameters must be positional only, as passing keywords on would slow the shortest queries.
    """

    @functools.wraps(method)
    def guarded(self: Queries, *arguments: object) -> object:
        try:
            result = method(self, *arguments)
        except Exception as error:
            self._store.reraise(error)
            raise
        self._mapped.require_open()
        return result

    return cast(Method, guarded)


def _public_batch(
    first: np.ndarray, second: np.ndarray, edge_ids: Int64Array | None, columns: Columns | None
) -> PublicBatch:
    batch: PublicBatch = (first, second)
    if edge_ids is not None:
        batch += (edge_ids,)
    if columns is not None:
        batch += (columns,)
    return batch


class Queries:
    """Any thread may call it. Vertices and ids are checked here, so they may be any `object`."""

    def __init__(self, store: OpenStore, by_index: bool, directed: bool) -> None:
        self._store = store
        self._mapped = store.mapped
        self._directed = directed
        self._count = store.layout.num_vertices
        self._indices = RangeLabels(0, self._count)
        self._labels = store.labels if store.layout.labelled and not by_index else self._indices
        self._edge_tests = [edge_tests(store, either_way or not directed) for either_way in (False, True)]
        labels_are_indices = isinstance(self._labels, RangeLabels) and self._labels.first == 0
        self._own_indices = self._count if labels_are_indices else 0
        """The integers from 0 up to this are vertices that need no translation."""
        self._serving = functools.lru_cache(_REMEMBERED_REQUESTS)(functools.partial(adjacency_of, store))
        self._adjacency = {side: self.adjacency(side) for side in (OUT, IN, BOTH)}

    def _index(self, vertex: object) -> int:
        if not is_one(vertex) and getattr(vertex, "shape", None) != ():
            raise TypeError("this takes one vertex; `neighbors_batch` takes many")
        index = find_one(self._labels, vertex)
        if index < 0:
            raise VertexNotFoundError(plain(vertex))
        return index

    def _batch(self, vertices: object) -> np.ndarray:
        """Valid indices, contiguous. They may be the caller's own array, and must not be written to."""
        asked = Asked(vertices)
        if len(asked.shape) != 1:
            raise ValueError(
                f"a batch is a one-dimensional sequence of vertices, not one of shape {asked.shape}"
            )
        return asked.indices(self._labels)

    def _take_all(self, indices: np.ndarray) -> np.ndarray:
        """`StoredLabels.take` in steps, on all threads. Strings go together, so each is made once."""
        if len(indices) <= _LABEL_STEP or not isinstance(self._labels, IntegerLabels):
            return self._labels.take(indices)
        pieces = [indices[start : start + _LABEL_STEP] for start in range(0, len(indices), _LABEL_STEP)]
        return np.concatenate(parallel_map(self._labels.take, pieces, self._store.threads))

    def _for_all(
        self, function: Callable[[np.ndarray], np.ndarray], start: int, stop: int, dtype: DTypeLike
    ) -> np.ndarray:
        """`function` of the indices from `start` up to `stop`, in bounded steps."""
        result = np.empty(stop - start, dtype)
        for first in range(start, stop, _STEP):
            end = min(first + _STEP, stop)
            result[first - start : end - start] = function(np.arange(first, end))
        return result

    @property
    def directed(self) -> bool:
        return self._directed

    @property
    def labels(self) -> StoredLabels:
        """What the vertices are called in these queries."""
        return self._labels

    def adjacency(
        self,
        direction: int,
        weight: str | None = None,
        *,
        edge_ids: bool = False,
        columns: Sequence[str] = (),
        whole: bool = False,
    ) -> Adjacency:
        """What serves a `ListRequest` of these fields. An undirected graph has only one direction."""
        stored_direction = direction if self._directed else BOTH
        return self._serving(ListRequest(stored_direction, edge_ids, tuple(columns), weight, whole))

    @_guarded
    def indices(self, vertices: object, /) -> np.ndarray:
        return self._batch(vertices)

    @_guarded
    def vertices_at(self, indices: np.ndarray, /) -> np.ndarray:
        return self._take_all(indices)

    @_guarded
    def has_vertex(self, vertex: object, /) -> bool:
        return find_one(self._labels, vertex) >= 0

    @_guarded
    def index(self, vertex: object, /) -> int:
        """The index of one vertex. Unlike `index_of`, this never takes it for a kept label."""
        return self._index(vertex)

    @_guarded
    def vertices(self, start: int, stop: int, /) -> np.ndarray:
        return self._for_all(self._labels.take, start, stop, self._labels.dtype)

    @_guarded
    def index_of(self, label: object, /) -> int | Int64Array:
        if not self._store.kept and is_one(label):
            return self._index(label)
        asked = Asked(label)
        kept = self._store.kept
        if kept:
            positions = asked.require(asked.find(kept.labels), _NotKeptError)
            indices = kept.vertices_at(positions)
        else:
            indices = asked.require(asked.find(self._labels))
        return indices.item() if is_one(label) else indices.reshape(asked.shape)

    @_guarded
    def label_of(self, index: object, /) -> Label | np.ndarray:
        if not self._store.kept and type(index) is int and 0 <= index < self._count:
            return self._labels.take(np.array([index])).item()
        asked = Asked(index)
        kept = self._store.kept
        indices = asked.require(asked.find(self._indices), _NoSuchIndexError)
        if kept:
            positions = asked.require(kept.positions_of(indices), _NotKeptError)
            labels = kept.labels.take(positions)
        else:
            labels = self._take_all(indices)
        return labels.item() if is_one(index) else labels.reshape(asked.shape)

    def neighbours(self, vertex: object, direction: int) -> np.ndarray:
        """The commonest query, so `_guarded` and the translation of labels 0..n-1 are written out here."""
        try:
            # A test of the exact type is the quickest and leaves out `bool`, but mypy does not follow it.
            if type(vertex) in _INTEGERS and 0 <= vertex < self._own_indices:  # type: ignore[operator]
                result = self._adjacency[direction].neighbours(int(vertex))  # type: ignore[call-overload]
            else:
                result = self._labels.take(self._adjacency[direction].neighbours(self._index(vertex)))
        except Exception as error:
            self._store.reraise(error)
            raise
        if self._mapped.closed:
            self._mapped.require_open()
        return result

    @_guarded
    def neighbour(self, vertex: object, direction: int, position: object, /) -> Label | np.ndarray:
        if is_one(vertex) and is_one(position):
            entry = self._adjacency[direction].neighbour(self._index(vertex), as_position(position))
            return self._labels.take(entry).item()
        asked = Asked(vertex)
        positions = as_positions(position)
        # With no positions, broadcasting leaves no vertex to be unknown.
        indices = asked.indices(self._labels) if positions.size else asked.find(self._labels)
        vertices, positions = np.broadcast_arrays(indices.reshape(asked.shape), positions)
        entries = self._adjacency[direction].entries(vertices.flatten(), positions.flatten())
        return self._take_all(entries).reshape(vertices.shape)

    @_guarded
    def degree(self, vertex: object, direction: int, /) -> int | Int64Array:
        if vertex is None:
            return self._for_all(self._adjacency[direction].degrees, 0, self._count, np.int64)
        if is_one(vertex):
            return self._adjacency[direction].degree(self._index(vertex))
        asked = Asked(vertex)
        return self._adjacency[direction].degrees(asked.indices(self._labels)).reshape(asked.shape)

    def _pairs(self, source: object, target: object) -> tuple[np.ndarray, ...]:
        """Indices of one shape, with -1 for an unknown vertex."""
        both = (Asked(source), Asked(target))
        return np.broadcast_arrays(*(asked.find(self._labels).reshape(asked.shape) for asked in both))

    @_guarded
    def has_edge(self, source: object, target: object, either_way: bool, /) -> bool | BoolArray:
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
    def edge_id(self, source: object, target: object, /) -> int | Int64Array:
        sources, targets = self._pairs(source, target)
        tails = sources.reshape(-1)
        heads = targets.reshape(-1)
        known = (tails >= 0) & (heads >= 0)
        ids = np.full(len(tails), -1, np.int64)
        ids[known] = least_ids(self._store, tails[known], heads[known], not self._directed)
        return ids.item() if is_one(source) and is_one(target) else ids.reshape(sources.shape)

    def valid_ids(self, ids: object) -> np.ndarray:
        """Edge ids as kernels take them, in their own shape. They may be the caller's own array."""
        if type(ids) is np.ndarray and ids.dtype == np.int64 and ids.flags.carray:
            asked = ids
        else:
            asked = np.array(as_positions(ids), order="C")
        count = self._store.layout.num_edges
        # As an unsigned number, a negative id is too great.
        if asked.size and asked.reshape(-1).view(np.uint64).max() >= count:
            wrong = asked[(asked < 0) | (asked >= count)][0]
            raise IndexError(f"the graph has {count:,} edges, and none with the id {wrong}")
        return asked

    @_guarded
    def shaped_indices(self, vertices: object, /) -> np.ndarray:
        """The indices of one vertex or of an array of them, in its shape. They may be the caller's array."""
        if is_one(vertices):
            return np.array(self._index(vertices))
        asked = Asked(vertices)
        return asked.indices(self._labels).reshape(asked.shape)

    @_guarded
    def endpoints(self, ids: object, /) -> tuple[Label, Label] | tuple[np.ndarray, np.ndarray]:
        asked = self.valid_ids(ids)
        sources, targets = (self._take_all(ends) for ends in endpoints(self._store, asked.reshape(-1)))
        if is_one(ids):
            return sources.item(), targets.item()
        return sources.reshape(asked.shape), targets.reshape(asked.shape)

    def _names(self, properties: Names | None) -> list[str] | None:
        """None if a batch is to have no dict of properties, not even an empty one."""
        if properties is None or properties is False:
            return None
        known = self._store.layout.edge_properties
        if properties is True:
            return list(known)
        # The results go by the names that were asked for, which may lack the types of their headings.
        asked = [properties] if isinstance(properties, str) else list(dict.fromkeys(properties))
        for name in asked:
            stored_name(name, known)
        return asked

    def _labelled(self, batch: ListBatch, names: list[str] | None) -> PublicBatch:
        columns = None if names is None else batch.columns
        return _public_batch(batch.offsets, self._take_all(batch.neighbours), batch.edge_ids, columns)

    @_guarded
    def lists(
        self, vertices: object, direction: int, edge_ids: bool = False, properties: Names | None = None, /
    ) -> PublicBatch:
        indices = self._batch(vertices)
        names = self._names(properties)
        if edge_ids or names:
            adjacency = self.adjacency(direction, edge_ids=edge_ids, columns=names or (), whole=True)
        else:
            adjacency = self._adjacency[direction]
        return self._labelled(adjacency.lists(indices), names)

    @_guarded
    def samples(
        self,
        vertices: object,
        direction: int,
        most: int,
        key: int,
        edge_ids: bool = False,
        properties: Names | None = None,
        weight: str | None = None,
        /,
    ) -> PublicBatch:
        if weight is not None:
            from pastore.query.weighted import checked_weight

            checked_weight(self._store, weight)
        indices = self._batch(vertices)
        names = self._names(properties)
        adjacency = self.adjacency(direction, weight, edge_ids=edge_ids, columns=names or ())
        return self._labelled(adjacency.samples(indices, most, key), names)

    @_guarded
    def _next_edges(self, batches: Iterator[Edges], /) -> tuple[np.ndarray, np.ndarray] | None:
        batch = next(batches, None)
        if batch is None:
            return None
        sources, targets = batch
        return self._take_all(sources), self._take_all(targets)

    @_guarded
    def _first_id(self, slot: int, /) -> int:
        return first_id_from(self._store, slot)

    @_guarded
    def _edge_values(self, names: list[str], start: int, stop: int, /) -> Columns:
        return {name: self._store.edge_columns[name].read_array(start, stop) for name in names}

    @_guarded
    def edge_rows(self, names: Sequence[str], ids: np.ndarray, /) -> Columns:
        """Some properties of the edges with these valid ids."""
        return {name: self._store.edge_columns[name].take_array(ids) for name in names}

    @_guarded
    def vertex_rows(self, names: Sequence[str], indices: np.ndarray, /) -> Columns:
        """Some properties of the vertices with these valid indices."""
        return {name: self._store.vertex_columns[name].take_array(indices) for name in names}

    def edges(
        self, slots: range, batch_size: int, edge_ids: bool = False, properties: Names | None = None
    ) -> Iterator[PublicBatch]:
        """The edges in a range of the scan's slots. Unknown properties are refused before the first batch."""
        names = self._names(properties)

        def batches() -> Iterator[PublicBatch]:
            scanned = scan(self._store, slots, batch_size, self._store.threads)
            stop = self._first_id(slots.start) if edge_ids or names else 0
            while batch := self._next_edges(scanned):
                sources, targets = batch
                start = stop
                stop += len(sources)
                ids = np.arange(start, stop) if edge_ids else None
                columns = None if names is None else self._edge_values(names, start, stop)
                yield _public_batch(sources, targets, ids, columns)

        return batches()
