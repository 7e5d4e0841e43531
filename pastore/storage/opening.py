"""The one way to a store's folder and arrays, local or remote. The remote modules load only for a URL."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar, cast

from pastore.errors import PastoreError
from pastore.storage.folder import Folder, StoreFolder, read_one_version
from pastore.storage.location import Location
from pastore.storage.mapped import MappedStore, OpenArrays

if TYPE_CHECKING:
    from pastore.storage.pages import Pages
    from pastore.storage.remote.arrays import FetchedStore
    from pastore.storage.remote.folder import RemoteFolder

Result = TypeVar("Result")


class _ReplacedStoreError(PastoreError, ValueError):
    """The store that a pickle names now holds another graph."""


def read_store(location: Location, read: Callable[[Folder], Result]) -> Result:
    """Call `read` with one version of a store's folder."""
    if not location.is_remote:
        return read_one_version(location.path, read)
    from pastore.storage.remote.folder import RemoteFolder

    return read(RemoteFolder(location))


def read_pickled_store(location: Location | str, identity: int, read: Callable[[Folder], Result]) -> Result:
    """As `read_store`, unless the store has changed. Pickles of release 1.0 hold a bare path."""

    def checked(folder: Folder) -> Result:
        if folder.manifest.identity != identity:
            raise _ReplacedStoreError(f"{folder.path} holds another graph than the one that was pickled")
        return read(folder)

    return read_store(Location(location) if isinstance(location, str) else location, checked)


def open_arrays(folder: Folder, verifying: bool) -> OpenArrays:
    if isinstance(folder, StoreFolder):
        return MappedStore(folder, verifying)
    from pastore.storage.remote.arrays import FetchedStore

    return FetchedStore(cast("RemoteFolder", folder))


def open_pages(arrays: OpenArrays) -> Pages:
    """This loads Numba."""
    if isinstance(arrays, MappedStore):
        from pastore.storage.pages import MappedPages

        return MappedPages(arrays)
    from pastore.storage.remote.pages import FetchedPages

    return FetchedPages(cast("FetchedStore", arrays))
