"""What a `Graph` is made of, and the way to it for the rest of the package.

`Graph` has no public name but those that users may rely on, so the way is a few functions.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar, cast

from pastore._lazy import lazy
from pastore.store.open_store import OpenStore

if TYPE_CHECKING:
    from pastore.query.contents import Contents
    from pastore.query.queries import Queries
    from pastore.query.short.calls import ShortCalls


class GraphHandle:
    """An open store, seen by label or by index, and with its own direction or with the stored one."""

    def __init__(self, store: OpenStore, by_index: bool = False, oriented: bool = False) -> None:
        self._store = store
        self._by_index = by_index
        self._oriented = oriented

    @lazy
    def _contents(self) -> Contents:
        from pastore.query.contents import StoreContents

        return StoreContents(self._store)

    @lazy
    def _queries(self) -> Queries:
        from pastore.query.queries import Queries

        return Queries(self._contents, self._by_index, is_directed(self))

    @lazy
    def _short(self) -> ShortCalls:
        from pastore.query.short.calls import ShortCalls

        return ShortCalls(self._store, self._queries)

    @lazy
    def _by_index_form(self) -> GraphHandle:
        return type(self)(self._store, True, self._oriented)


Handle = TypeVar("Handle", bound=GraphHandle)
_Call = TypeVar("_Call")


def store_of(graph: GraphHandle) -> OpenStore:
    """Raises ValueError if the store is closed."""
    graph._store.mapped.require_open()
    return graph._store


def contents_of(graph: GraphHandle) -> Contents:
    """Raises ValueError if the store is closed."""
    graph._store.mapped.require_open()
    return graph._contents


def queries_of(graph: GraphHandle) -> Queries:
    return graph._queries


def short_calls_of(graph: GraphHandle) -> ShortCalls:
    return graph._short


def short_call(choose: Callable[[ShortCalls], _Call]) -> lazy[GraphHandle, _Call]:
    """One of a graph's short calls as an attribute of its own, which a method reaches in one step."""
    return lazy(lambda graph: choose(graph._short))


def is_directed(graph: GraphHandle) -> bool:
    return graph._store.layout.directed or graph._oriented


def by_index_of(graph: Handle) -> Handle:
    """The same graph, asked and answered in `0..n-1`."""
    return graph if graph._by_index else cast(Handle, graph._by_index_form)
