"""One graph's queries in users' terms: labels in and out, scalars or arrays, and the public errors."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from pastore._types import Names
from pastore.edges.protocol import BOTH
from pastore.labels.asked import Asked, as_position, as_positions, find_one, is_one
from pastore.labels.stored import RangeLabels
from pastore.native.types import BoolArray, Int64Array
from pastore.properties.layout import stored_name
from pastore.query.adjacency import Adjacency
from pastore.query.contents import Contents, ScanBatch
from pastore.query.edge_tests import EdgeTests
from pastore.query.lazy_dict import LazyDict
from pastore.query.request import ListBatch, ListRequest
from pastore.query.rows import as_array, read_array
from pastore.query.vertex_queries import Columns, Label, VertexQueries, guarded

if TYPE_CHECKING:
    from pastore.query.sampling.timed import TimedLists
    from pastore.query.sampling.timed_bounds import Timing

PublicBatch: TypeAlias = tuple[np.ndarray | Columns, ...]
"""Two arrays, then the edge ids if they were asked for, and then the properties if those were."""

_INTEGERS = frozenset({int, np.int64, np.int32, np.uint32})
_REMEMBERED_REQUESTS = 64


def _public_batch(
    first: np.ndarray, second: np.ndarray, edge_ids: Int64Array | None, columns: Columns | None
) -> PublicBatch:
    batch: PublicBatch = (first, second)
    if edge_ids is not None:
        batch += (edge_ids,)
    if columns is not None:
        batch += (columns,)
    return batch


def _timed_lists(contents: Contents, request: ListRequest, timing: Timing) -> TimedLists:
    from pastore.query.sampling.timed import RankedLists

    if contents.store.layout.index_order:
        from pastore.query.sampling.timed_order import ordered_lists

        if ordered := ordered_lists(contents, request, timing):
            return ordered
    return RankedLists(contents, request, timing)


class Queries(VertexQueries):
    """Any thread may call it. Vertices and ids are checked here, so they may be any `object`."""

    def __init__(self, contents: Contents, by_index: bool, directed: bool) -> None:
        super().__init__(contents, by_index)
        self._directed = directed
        self._edge_tests: dict[bool, EdgeTests] = LazyDict(
            lambda either_way: contents.edge_tests(either_way or not directed)
        )
        labels_are_indices = isinstance(self._labels, RangeLabels) and self._labels.first == 0
        self._own_indices = self._count if labels_are_indices else 0
        """The integers from 0 up to this are vertices that need no translation."""
        serving = functools.lru_cache(_REMEMBERED_REQUESTS)(contents.adjacency)
        self._serving = serving
        self._timed = functools.lru_cache(_REMEMBERED_REQUESTS)(functools.partial(_timed_lists, contents))
        # A function that named `self` would make a cycle, which would keep the store's files open.
        self._adjacency: dict[int, Adjacency] = LazyDict(
            lambda side: serving(ListRequest(side if directed else BOTH))
        )

    @property
    def directed(self) -> bool:
        return self._directed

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

    def timed(
        self,
        direction: int,
        timing: Timing,
        weight: str | None = None,
        *,
        edge_ids: bool = False,
        columns: Sequence[str] = (),
    ) -> TimedLists:
        """As `adjacency`, for samples in time."""
        stored_direction = direction if self._directed else BOTH
        return self._timed(ListRequest(stored_direction, edge_ids, tuple(columns), weight), timing)

    def neighbours(self, vertex: object, direction: int) -> np.ndarray:
        """The commonest query, so `guarded` and the translation of labels 0..n-1 are written out here."""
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

    @guarded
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

    @guarded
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

    @guarded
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

    @guarded
    def edge_id(self, source: object, target: object, /) -> int | Int64Array:
        sources, targets = self._pairs(source, target)
        tails = sources.reshape(-1)
        heads = targets.reshape(-1)
        known = (tails >= 0) & (heads >= 0)
        ids = np.full(len(tails), -1, np.int64)
        ids[known] = self._contents.least_ids(tails[known], heads[known], not self._directed)
        return ids.item() if is_one(source) and is_one(target) else ids.reshape(sources.shape)

    @guarded
    def valid_ids(self, ids: object, /) -> np.ndarray:
        """Edge ids as kernels take them, in their own shape. They may be the caller's own array."""
        if type(ids) is np.ndarray and ids.dtype == np.int64 and ids.flags.carray:
            asked = ids
        else:
            asked = np.array(as_positions(ids), order="C")
        count = self._store.layout.num_edges
        # As an unsigned number, a negative id is too great.
        if asked.size and asked.reshape(-1).view(np.uint64).max() >= count:
            wrong = asked[(asked < 0) | (asked >= count)][0]
            whose = "graph" if self._contents.has_every_edge else "view's store"
            raise IndexError(f"the {whose} has {count:,} edges, and none with the id {wrong}")
        if not self._contents.has_every_edge:
            flat = asked.reshape(-1)
            is_kept = self._contents.has_ids(flat)
            if not is_kept.all():
                raise IndexError(f"the view does not keep the edge with the id {flat[is_kept.argmin()]}")
        return asked

    @guarded
    def endpoints(self, ids: object, /) -> tuple[Label, Label] | tuple[np.ndarray, np.ndarray]:
        asked = self.valid_ids(ids)
        sources, targets = (self._take_all(ends) for ends in self._contents.endpoints(asked.reshape(-1)))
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

    @guarded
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

    @guarded
    def samples(
        self,
        vertices: object,
        direction: int,
        most: int,
        key: int,
        edge_ids: bool = False,
        properties: Names | None = None,
        weight: str | None = None,
        timing: Timing | None = None,
        until: object = None,
        /,
    ) -> PublicBatch:
        if weight is not None:
            from pastore.query.valid_weights import checked_weight

            checked_weight(self._contents, weight)
        indices = self._batch(vertices)
        names = self._names(properties)
        if timing:
            from pastore.query.sampling.timed_bounds import checked_until

            bounds = checked_until(timing, until, len(indices))
            timed = self.timed(direction, timing, weight, edge_ids=edge_ids, columns=names or ())
            return self._labelled(timed.samples(indices, bounds, most, key), names)
        adjacency = self.adjacency(direction, weight, edge_ids=edge_ids, columns=names or ())
        return self._labelled(adjacency.samples(indices, most, key), names)

    @guarded
    def edge_rows(self, names: Sequence[str], ids: np.ndarray, /) -> Columns:
        """Some properties of the edges with these valid ids."""
        return {name: self._store.edge_columns[name].take_array(ids) for name in names}

    def edges(
        self, slots: range, batch_size: int, edge_ids: bool = False, properties: Names | None = None
    ) -> Iterator[PublicBatch]:
        """The edges in a range of the scan's slots. Unknown properties are refused before the first batch."""
        names = self._names(properties)
        scanned = self._contents.scan(slots, batch_size, self._store.threads)

        def batches() -> Iterator[PublicBatch]:
            while batch := self._next_edges(scanned, edge_ids, names):
                yield batch

        return batches()

    @guarded
    def _next_edges(
        self, scanned: Iterator[ScanBatch], edge_ids: bool, names: list[str] | None, /
    ) -> PublicBatch | None:
        batch = next(scanned, None)
        if batch is None:
            return None
        ids = as_array(batch.ids) if edge_ids else None
        columns = None
        if names is not None:
            columns = {name: read_array(self._store.edge_columns[name], batch.ids) for name in names}
        return _public_batch(self._take_all(batch.sources), self._take_all(batch.targets), ids, columns)
