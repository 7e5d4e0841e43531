"""What a `Graph` is made of, and the way to it for the rest of the package.

`Graph` has no public name but those that users may rely on, so the way is a few functions.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar, cast

from pastore._lazy import lazy
from pastore.store.open_store import OpenStore

if TYPE_CHECKING:
    from pastore.query.conditions.terms import Term
    from pastore.query.contents import Contents
    from pastore.query.queries import Queries
    from pastore.query.short.calls import ShortCalls
    from pastore.query.views.contents import ViewContents
    from pastore.query.views.cut import Cut


class GraphHandle:
    """An open store or a view of one, by label or by index, and with its own direction or the stored one."""

    def __init__(
        self,
        store: OpenStore,
        by_index: bool = False,
        oriented: bool = False,
        view: ViewContents | None = None,
    ) -> None:
        self._store = store
        self._by_index = by_index
        self._oriented = oriented
        self._view = view

    @lazy
    def _contents(self) -> Contents:
        from pastore.query.contents import StoreContents

        return self._view or StoreContents(self._store)

    @lazy
    def _queries(self) -> Queries:
        from pastore.query.queries import Queries

        return Queries(self._contents, self._by_index, is_directed(self))

    @lazy
    def _short(self) -> ShortCalls:
        from pastore.query.short.calls import ShortCalls

        return ShortCalls(self._contents, self._queries)

    @lazy
    def _by_index_form(self) -> GraphHandle:
        return type(self)(self._store, True, self._oriented, self._view)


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


def is_view(graph: GraphHandle) -> bool:
    """Whether it came from `filter`, `subgraph` or `reverse`."""
    return graph._view is not None


def cut_of(graph: GraphHandle) -> Cut | None:
    """What a view keeps of its store, or None for a whole store. To work that out may take reading."""
    graph._store.mapped.require_open()
    return graph._view.cut if graph._view else None


def view_of(graph: GraphHandle) -> ViewContents:
    """Its contents as a view, from which further views are made."""
    from pastore.query.views.contents import ViewContents
    from pastore.query.views.recipe import Recipe

    store = store_of(graph)
    return graph._view or ViewContents(store, Recipe())


def narrowed(graph: Handle, term: Term) -> Handle:
    """The same graph with only the edges that meet a term, whose ends are the store's. This reads nothing."""
    return type(graph)(graph._store, graph._by_index, graph._oriented, view_of(graph).narrowed(term))
