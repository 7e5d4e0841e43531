"""A graph's short calls. Each is made on first use, and loads only the kernels that it needs."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Generic, TypeAlias, TypeVar, cast

import numpy as np

from pastore._lazy import lazy
from pastore.edges.lists import JoinedLists
from pastore.labels.stored import IntegerLabels, RangeLabels, StringLabels
from pastore.native.pointers import Record
from pastore.native.types import Int64Array
from pastore.query.contents import Contents, StoreContents
from pastore.query.edge_tests import search_of
from pastore.query.indexed import stored_adjacency
from pastore.query.queries import Queries
from pastore.query.short import lists
from pastore.query.short.scope import Translation, bound, scope_of
from pastore.storage.mapped import MappedStore

if TYPE_CHECKING:
    from pastore.native.jit import Kernel
    from pastore.properties.read import StoredColumn

_Key = TypeVar("_Key")
_Result = TypeVar("_Result")
ShortCall: TypeAlias = Callable[..., _Result | None]


def _decline(*arguments: object) -> None:
    """Stands in for a short call where there can be none."""


class _Calls(dict[_Key, Callable[..., _Result | None]], Generic[_Key, _Result]):
    """The short calls of one kind. `make` gives None for a key that has none."""

    def __init__(self, make: Callable[[_Key], Callable[..., object] | None]) -> None:
        self._make = make

    def __missing__(self, key: _Key) -> ShortCall[_Result]:
        return self.setdefault(key, cast("ShortCall[_Result]", self._make(key) or _decline))


class ShortCalls:
    """`scope.py` says what a short call is. Any thread may use these."""

    def __init__(self, contents: Contents, queries: Queries) -> None:
        maker = _Maker(contents, queries)
        self.one_list: _Calls[int, np.ndarray] = _Calls(lambda side: maker.of_lists(lists.one_list, side))
        """By direction, as are the next three. It takes a vertex."""
        self.one_entry: _Calls[int, int | str] = _Calls(lambda side: maker.of_lists(lists.one_entry, side))
        """It takes a vertex and a position."""
        self.degrees: _Calls[int, int | Int64Array] = _Calls(lambda side: maker.of_lists(lists.degrees, side))
        """It takes a vertex or a batch."""
        self.few_lists: _Calls[int, tuple[Int64Array, np.ndarray]] = _Calls(
            lambda side: maker.of_lists(lists.few_lists, side)
        )
        """It takes a batch, the most entries to draw from each list, and the key of the draws."""
        self.one_test: _Calls[bool, bool] = _Calls(maker.of_tests)
        """By whether an edge may go either way. It takes two vertices."""
        self.edge_values: _Calls[str, object] = _Calls(maker.of_edge_column)
        """By the name of a column, as is the next. It takes an edge id or a batch of them."""
        self.vertex_values: _Calls[str, object] = _Calls(maker.of_vertex_column)
        """It takes a vertex or a batch."""


class _Maker:
    """Each method gives a short call, or None if there can be none."""

    def __init__(self, contents: Contents, queries: Queries) -> None:
        self._contents = contents
        self._store = contents.store
        self._queries = queries

    def _scope(self, first: int, count: int, translation: Translation) -> Record | None:
        """A remote store has none, as its reads call Python."""
        mapped = self._store.mapped
        if first < 0 or not isinstance(mapped, MappedStore):
            return None
        return scope_of(mapped, first, count, translation)

    @lazy
    def _vertices(self) -> Record | None:
        labels = self._queries.labels
        count = labels.count
        if isinstance(labels, RangeLabels):
            return self._scope(labels.first, count, Translation())
        # Kernels translate a store's own labels, and not a subgraph's share of them.
        if isinstance(labels, IntegerLabels | StringLabels) and isinstance(self._store.mapped, MappedStore):
            return self._scope(0, count, self._translation)
        return None

    @lazy
    def _translation(self) -> Translation:
        from pastore.query.short.labels import translation_of

        return translation_of(self._queries.labels)

    def of_lists(self, kernel: Kernel[..., object], direction: int) -> Callable[..., object] | None:
        with self._store.explaining_faults():
            adjacency = self._queries.adjacency(direction)
        if not self._vertices or not adjacency.for_kernels.fits_stack:
            return None
        record = lists.lists_record(self._vertices, adjacency.for_kernels, adjacency.needs_sorting)
        return bound(kernel, record, self, adjacency)

    def of_tests(self, either_way: bool) -> Callable[..., object] | None:
        from pastore.query.short.edge_tests import one_test, tests_record

        if not isinstance(self._contents, StoreContents) or not self._vertices:
            return None
        store = self._store
        search = search_of(store, either_way or not self._queries.directed)
        if search.direction in store.indexes:
            searched = JoinedLists([store.indexes[search.direction].part])
        else:
            searched = stored_adjacency(store, search.direction).for_kernels
        if not searched.fits_stack:
            return None
        return bound(one_test, tests_record(self._vertices, searched, search), self, searched)

    def of_edge_column(self, name: str) -> Callable[..., object] | None:
        if not self._contents.has_every_edge:
            return None
        scope = self._scope(0, self._store.layout.num_edges, Translation())
        return self._of_column(scope, self._store.edge_columns[name])

    def of_vertex_column(self, name: str) -> Callable[..., object] | None:
        if not self._contents.has_every_vertex:
            return None
        return self._of_column(self._vertices, self._store.vertex_columns[name])

    def _of_column(self, scope: Record | None, column: StoredColumn) -> Callable[..., object] | None:
        from pastore.query.short.columns import values_call

        if not scope:
            return None
        with self._store.explaining_faults():
            return values_call(scope, column)
