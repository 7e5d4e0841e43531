"""A read-only zarr-python store over the checked arrays."""

from __future__ import annotations

import asyncio
import functools
from collections.abc import AsyncIterator, Callable, Iterable

import zarr
from zarr.abc.store import ByteRequest, OffsetByteRequest, RangeByteRequest, Store, SuffixByteRequest
from zarr.core.buffer import Buffer, BufferPrototype

from pastore.storage.location import Location
from pastore.storage.mapped import OpenArrays
from pastore.storage.opening import open_arrays, read_pickled_store


def open_group(store: OpenArrays) -> zarr.Group:
    return zarr.open_group(CheckedStore(store), mode="r", zarr_format=3, use_consolidated=False)


def _bounds(request: ByteRequest | None, size: int) -> tuple[int, int]:
    if request is None:
        return 0, size
    if isinstance(request, RangeByteRequest):
        return min(request.start, size), min(max(request.start, request.end), size)
    if isinstance(request, OffsetByteRequest):
        return min(request.offset, size), size
    if isinstance(request, SuffixByteRequest):
        return max(size - request.suffix, 0), size
    raise TypeError(f"Unexpected byte_range, got {request!r}")  # The words are those of zarr's own stores.


class CheckedStore(Store):
    """Every byte that it serves has matched its checksum, and no missing chunk reads as zeros.

    Like a graph, it pickles as the store's location and identity, and the copy has mappings of its own.
    """

    supports_writes = False
    supports_deletes = False
    supports_listing = True
    # Before zarr 3.1.3 a store must define this and `set_partial_values`.
    supports_partial_writes = False

    def __init__(self, store: OpenArrays, *, read_only: bool = True) -> None:
        if not read_only:
            raise ValueError("a pastore store is read-only")
        super().__init__(read_only=True)
        self._store = store
        self._shards = {array.shard: array for array in store.manifest.arrays.values()}

    def with_read_only(self, read_only: bool = False) -> Store:
        return CheckedStore(self._store) if read_only else super().with_read_only(read_only)

    def _keys(self) -> Iterable[str]:
        self._store.require_open()
        return sorted([*self._store.metadata, *self._shards])

    def _origin(self) -> tuple[Location, int, bool]:
        return self._store.location, self._store.manifest.identity, self._store.verifying

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CheckedStore) and other._origin() == self._origin()

    def __reduce__(self) -> tuple[Callable[[Location, int, bool], CheckedStore], tuple[Location, int, bool]]:
        self._store.require_open()
        return _reopen, self._origin()

    def __repr__(self) -> str:
        return f"pastore://{self._store.location.name}"

    async def get(
        self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None
    ) -> Buffer | None:
        self._store.require_open()
        if key in self._store.metadata:
            text = self._store.metadata[key]
            start, stop = _bounds(byte_range, len(text))
            return prototype.buffer.from_bytes(text[start:stop])
        if array := self._shards.get(key):
            read = functools.partial(self._store.read, array.name, *_bounds(byte_range, array.file_bytes))
            # Zarr asks for several chunks at once, and their round trips should overlap.
            remote = self._store.location.is_remote
            return prototype.buffer.from_bytes(await asyncio.to_thread(read) if remote else read())
        return None

    async def get_partial_values(
        self, prototype: BufferPrototype, key_ranges: Iterable[tuple[str, ByteRequest | None]]
    ) -> list[Buffer | None]:
        return [await self.get(key, prototype, byte_range) for key, byte_range in key_ranges]

    async def exists(self, key: str) -> bool:
        self._store.require_open()
        return key in self._store.metadata or key in self._shards

    async def getsize(self, key: str) -> int:
        """The inherited method would read the whole file."""
        if not await self.exists(key):
            raise FileNotFoundError(key)
        return self._shards[key].file_bytes if key in self._shards else len(self._store.metadata[key])

    async def set(self, key: str, value: Buffer) -> None:
        self._check_writable()

    async def set_if_not_exists(self, key: str, value: Buffer) -> None:
        self._check_writable()

    async def set_partial_values(self, key_start_values: object) -> None:
        self._check_writable()

    async def delete(self, key: str) -> None:
        self._check_writable()

    def list(self) -> AsyncIterator[str]:
        return self.list_prefix("")

    async def list_prefix(self, prefix: str) -> AsyncIterator[str]:
        for key in self._keys():
            if key.startswith(prefix):
                yield key

    async def list_dir(self, prefix: str) -> AsyncIterator[str]:
        folder = f"{prefix.strip('/')}/".lstrip("/")
        inside = (key.removeprefix(folder) for key in self._keys() if key.startswith(folder))
        for name in sorted({key.partition("/")[0] for key in inside}):
            yield name


def _reopen(location: Location | str, identity: int, verifying: bool) -> CheckedStore:
    return CheckedStore(read_pickled_store(location, identity, lambda folder: open_arrays(folder, verifying)))
