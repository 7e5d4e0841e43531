"""A read-only zarr-python store over the checked mappings."""

from __future__ import annotations

from collections.abc import AsyncIterator, Iterable
from typing import Any

import zarr
from zarr.abc.store import ByteRequest, OffsetByteRequest, RangeByteRequest, Store
from zarr.core.buffer import Buffer, BufferPrototype

from pastore.storage.mapped import MappedStore


def open_group(store: MappedStore) -> zarr.Group:
    return zarr.open_group(CheckedStore(store), mode="r", zarr_format=3, use_consolidated=False)


def _bounds(request: ByteRequest | None, size: int) -> tuple[int, int]:
    if request is None:
        return 0, size
    if isinstance(request, RangeByteRequest):
        return min(request.start, size), min(max(request.start, request.end), size)
    if isinstance(request, OffsetByteRequest):
        return min(request.offset, size), size
    return max(size - request.suffix, 0), size


class CheckedStore(Store):
    """Every byte that it serves has matched its checksum, and no missing chunk reads as zeros."""

    supports_writes = False
    supports_deletes = False
    supports_listing = True

    def __init__(self, store: MappedStore) -> None:
        super().__init__(read_only=True)
        self._store = store
        self._shards = {array.shard: array for array in store.manifest.arrays.values()}
        self._keys = sorted([*store.metadata, *self._shards])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CheckedStore) and other._store is self._store

    def __repr__(self) -> str:
        return f"pastore://{self._store.path}"

    async def get(
        self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None
    ) -> Buffer | None:
        self._store.require_open()
        if key in self._store.metadata:
            text = self._store.metadata[key]
            return prototype.buffer.from_bytes(text[slice(*_bounds(byte_range, len(text)))])
        if array := self._shards.get(key):
            return prototype.buffer.from_bytes(
                self._store.read(array.name, *_bounds(byte_range, array.file_bytes))
            )
        return None

    async def get_partial_values(
        self, prototype: BufferPrototype, key_ranges: Iterable[tuple[str, ByteRequest | None]]
    ) -> list[Buffer | None]:
        return [await self.get(key, prototype, byte_range) for key, byte_range in key_ranges]

    async def exists(self, key: str) -> bool:
        return key in self._keys

    async def set(self, key: str, value: Any) -> None:
        self._check_writable()

    async def delete(self, key: str) -> None:
        self._check_writable()

    def list(self) -> AsyncIterator[str]:
        return self.list_prefix("")

    async def list_prefix(self, prefix: str) -> AsyncIterator[str]:
        for key in self._keys:
            if key.startswith(prefix):
                yield key

    async def list_dir(self, prefix: str) -> AsyncIterator[str]:
        folder = f"{prefix.strip('/')}/".lstrip("/")
        for name in sorted(
            {key[len(folder) :].partition("/")[0] for key in self._keys if key.startswith(folder)}
        ):
            yield name
