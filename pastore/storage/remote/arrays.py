"""A remote store's arrays. They are always checked, as that is what shows a store to have been replaced."""

from __future__ import annotations

import weakref
from collections.abc import Callable, Iterator
from typing import NoReturn

import xxhash

from pastore._lazy import lazy
from pastore.errors import CorruptStoreError
from pastore.storage.arrays import CHECKSUMS, METADATA, PAGE_BYTES, compact_json, metadata_files
from pastore.storage.mapped import OpenArrays
from pastore.storage.remote.cache import NamedCache, PageBytes, PrivateCache
from pastore.storage.remote.folder import RemoteFolder
from pastore.storage.remote.loader import STEP_PAGES, Loader
from pastore.storage.remote.page_map import PageMap
from pastore.succinct.layout import ceil_div

_DIGEST_BYTES = 1 << 20


class FetchedStore(OpenArrays):
    def __init__(self, folder: RemoteFolder) -> None:
        super().__init__(folder, verifying=True)
        self._folder = folder
        self.page_map = PageMap(self.manifest, self.offsets)
        where = folder.location
        cache = (
            PrivateCache(where.cache_bytes)
            if where.cache is None
            else NamedCache(where.cache, where.cache_bytes, self.manifest.identity, self.space_bytes)
        )
        self.loader = Loader(folder, self.page_map, cache)
        self.closers: list[weakref.WeakMethod[Callable[[], None]]] = []
        """What else to call on closing."""

    @property
    def metadata(self) -> dict[str, bytes]:
        return self._metadata

    @lazy
    def _metadata(self) -> dict[str, bytes]:
        """The files follow from the manifest. Only another writer's white space makes one worth fetching."""
        texts = {METADATA: self._folder.read_metadata(METADATA)}
        for name, content in metadata_files(list(self.manifest.arrays.values())).items():
            texts[name] = compact_json(content)
            if xxhash.xxh64_hexdigest(texts[name]) != self.manifest.digests[name]:
                try:
                    texts[name] = self._folder.read_metadata(name)
                except CorruptStoreError:
                    self._folder.require_unchanged()
                    raise
        return texts

    def _release(self) -> None:
        self.loader.cache = PrivateCache(0)
        self._folder.transport.disconnect()
        for closer in self.closers:
            if close := closer():
                close()

    def fail(self, page: int, fault: CorruptStoreError | None) -> NoReturn:
        """Raise for a page that could not be loaded: as damage, unless the store was replaced."""
        self._folder.require_unchanged()
        raise fault or self.damage_at(page * PAGE_BYTES, "fails its checksum")

    def _load(self, pages: range) -> Iterator[PageBytes]:
        for at in range(0, len(pages), STEP_PAGES):
            pieces, failures = self.loader.load(pages[at : at + STEP_PAGES])
            if failures:
                page, fault = next(iter(failures.items()))
                self.fail(page, fault)
            yield from pieces

    def read(self, name: str, start: int, stop: int) -> bytes:
        self.require_open()
        size = max(min(stop, self.manifest.arrays[name].file_bytes) - start, 0)
        if name == CHECKSUMS:
            return self._read_checksums(start, size)
        pieces = sorted(self._load(self.page_map.pages_of(name, start, stop)), key=lambda piece: piece[0])
        return b"".join(data for _, data in pieces)[start % PAGE_BYTES :][:size]

    def _checksum_steps(self, start: int, stop: int) -> Iterator[bytes]:
        array = self.manifest.arrays[CHECKSUMS]
        step = self._folder.step_bytes
        for first in range(start, stop, step):
            data = self._folder.read(array.shard, first, min(first + step, stop), array.file_bytes)
            yield from (data[at : at + _DIGEST_BYTES] for at in range(0, len(data), _DIGEST_BYTES))

    @lazy
    def _checksum_digests(self) -> list[int]:
        """A digest of each step of the file of checksums, by which a part of the file can be checked later.

        The manifest has only a digest of the whole file, so this reads all of it once.
        """
        digests = []

        def noted(data: bytes) -> bytes:
            digests.append(xxhash.xxh64_intdigest(data))
            return data

        steps = self._checksum_steps(0, self.manifest.arrays[CHECKSUMS].file_bytes)
        if not self.manifest.matches_checksums(map(noted, steps)):
            self.fail(0, self.checksums_damaged())
        return digests

    def _read_checksums(self, start: int, size: int) -> bytes:
        first = start // _DIGEST_BYTES
        stop = ceil_div(start + size, _DIGEST_BYTES)
        expected = self._checksum_digests[first:stop]
        steps = list(self._checksum_steps(first * _DIGEST_BYTES, stop * _DIGEST_BYTES))
        if list(map(xxhash.xxh64_intdigest, steps)) != expected:
            self.fail(0, self.checksums_damaged())
        return b"".join(steps)[start % _DIGEST_BYTES :][:size]

    def check_all(self) -> None:
        for name, whole in self.page_map.whole.items():
            if name == CHECKSUMS:
                self._read_checksums(0, 0)
            else:
                for _ in self._load(whole.pages):
                    pass  # Loading checks the pages.
