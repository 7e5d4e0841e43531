"""One graph's vertices in users' terms: from labels to indices and back, with the public errors."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import TypeAlias, TypeVar, cast

import numpy as np
from numpy.typing import DTypeLike

from pastore._threads import parallel_map
from pastore.columns.containers import plain
from pastore.errors import VertexNotFoundError
from pastore.labels.asked import Asked, find_one, is_one
from pastore.labels.stored import Kept, RangeLabels, StoredLabels
from pastore.native.types import Int64Array
from pastore.query.contents import Contents

Method = TypeVar("Method", bound=Callable[..., object])
Label: TypeAlias = int | str
Columns: TypeAlias = dict[str, np.ndarray]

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


def guarded(method: Method) -> Method:
    """Turn kernel faults into public errors, and discard what was read while the store was being closed.

    The method's parameters must be positional only, as passing keywords on would slow the shortest queries.
    """

    @functools.wraps(method)
    def call(self: VertexQueries, *arguments: object) -> object:
        try:
            result = method(self, *arguments)
        except Exception as error:
            self._store.reraise(error)
            raise
        self._mapped.require_open()
        return result

    return cast(Method, call)


class VertexQueries:
    """Any thread may call it. Vertices are checked here, so they may be any `object`."""

    def __init__(self, contents: Contents, by_index: bool) -> None:
        self._contents = contents
        self._store = contents.store
        self._mapped = contents.store.mapped
        self._count = contents.num_vertices
        self._indices = RangeLabels(0, self._count)
        self._labels = self._indices if by_index else contents.labels

    @property
    def labels(self) -> StoredLabels:
        """What the vertices are called in these queries."""
        return self._labels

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
        if len(indices) <= _LABEL_STEP or self._labels.dtype is object or type(self._labels) is RangeLabels:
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

    @guarded
    def indices(self, vertices: object, /) -> np.ndarray:
        return self._batch(vertices)

    @guarded
    def vertices_at(self, indices: np.ndarray, /) -> np.ndarray:
        return self._take_all(indices)

    @guarded
    def has_vertex(self, vertex: object, /) -> bool:
        return find_one(self._labels, vertex) >= 0

    @guarded
    def index(self, vertex: object, /) -> int:
        """The index of one vertex. Unlike `index_of`, this never takes it for a kept label."""
        return self._index(vertex)

    @guarded
    def vertices(self, start: int, stop: int, /) -> np.ndarray:
        return self._for_all(self._labels.take, start, stop, self._labels.dtype)

    @guarded
    def index_of(self, label: object, /) -> int | Int64Array:
        if not self._store.kept and is_one(label):
            return self._index(label)
        asked = Asked(label)
        kept = self._store.kept
        indices = self._vertices_of_kept(asked, kept) if kept else asked.require(asked.find(self._labels))
        return indices.item() if is_one(label) else indices.reshape(asked.shape)

    def _vertices_of_kept(self, asked: Asked, kept: Kept) -> Int64Array:
        """The vertices that some kept labels became, as these queries call them."""
        positions = asked.require(asked.find(kept.labels), _NotKeptError)
        indices = asked.require(self._contents.own_vertices(kept.vertices_at(positions)))
        return self._labels.take(indices)

    @guarded
    def label_of(self, index: object, /) -> Label | np.ndarray:
        if not self._store.kept and type(index) is int and 0 <= index < self._count:
            return self._labels.take(np.array([index])).item()
        asked = Asked(index)
        kept = self._store.kept
        indices = asked.require(asked.find(self._labels if kept else self._indices), _NoSuchIndexError)
        if kept:
            stored = self._contents.stored_vertices(indices)
            positions = asked.require(kept.positions_of(stored), _NotKeptError)
            labels = kept.labels.take(positions)
        else:
            labels = self._take_all(indices)
        return labels.item() if is_one(index) else labels.reshape(asked.shape)

    @guarded
    def shaped_indices(self, vertices: object, /) -> np.ndarray:
        """The indices of one vertex or of an array of them, in its shape. They may be the caller's array."""
        if is_one(vertices):
            return np.array(self._index(vertices))
        asked = Asked(vertices)
        return asked.indices(self._labels).reshape(asked.shape)

    @guarded
    def vertex_rows(self, names: Sequence[str], indices: np.ndarray, /) -> Columns:
        """Some properties of the vertices with these valid indices."""
        rows = self._contents.stored_vertices(indices)
        return {name: self._store.vertex_columns[name].take_array(rows) for name in names}
