"""What a `Graph` is made of, and the way to it for the rest of the package.

`Graph` has no public name but those that users may rely on, so the way is a pair of functions.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from pastore._lazy import lazy
from pastore.store.open_store import OpenStore

if TYPE_CHECKING:
    from pastore.query.queries import Queries


class View:
    """An open store, seen by label or by index, and with its own direction or with the stored one."""

    def __init__(self, store: OpenStore, by_index: bool = False, oriented: bool = False) -> None:
        self._store = store
        self._by_index = by_index
        self._oriented = oriented

    @lazy
    def _queries(self) -> Queries:
        from pastore.query.queries import Queries

        return Queries(self._store, self._by_index, self._store.layout.directed or self._oriented)


def store_of(view: View) -> OpenStore:
    """Raises ValueError if the store is closed."""
    view._store.mapped.require_open()
    return view._store


def queries_of(view: View) -> Queries:
    return view._queries
