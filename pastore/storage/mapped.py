"""An open store's arrays, and their mapping if it is local. Opening reads metadata only."""

from __future__ import annotations

import bisect
import os
from abc import ABC, abstractmethod

from pastore.errors import CorruptStoreError
from pastore.native.libc import AddressRange
from pastore.storage.arrays import CHECKSUMS, PAGE_BYTES, failing_pages
from pastore.storage.folder import Folder, StoreFolder
from pastore.storage.location import Location
from pastore.storage.manifest import REWRITTEN
from pastore.succinct.layout import ceil_div

_ALIGNMENT = 1 << 16
"""A multiple of every common system page size."""
_STEP_BYTES = 1 << 20


class OpenArrays(ABC):
    """A store's arrays, local or remote, each at its offset in one *space*."""

    def __init__(self, folder: Folder, verifying: bool) -> None:
        self.name = folder.path
        self.manifest = folder.manifest
        self.location = folder.location
        self.verifying = verifying
        self.closed = False
        self.offsets: dict[str, int] = {}
        """Where each array's file lies in the space. None lies at 0."""
        end = _ALIGNMENT
        for array in self.manifest.arrays.values():
            self.offsets[array.name] = end
            end += array.file_bytes + -array.file_bytes % _ALIGNMENT
        # Zeros follow the last file too, for kernels that may read a little past what they have checked.
        self.space_bytes = end + _ALIGNMENT

    @property
    @abstractmethod
    def metadata(self) -> dict[str, bytes]:
        """The text of every `zarr.json`, by path."""

    @abstractmethod
    def read(self, name: str, start: int, stop: int) -> bytes:
        """A checked copy of bytes of an array's file."""

    @abstractmethod
    def check_all(self) -> None:
        """Read every page, and raise at the first that fails its checksum."""

    @abstractmethod
    def _release(self) -> None:
        """Give up the mappings or the connections. It is called once."""

    @property
    def total_bytes(self) -> int:
        metadata_bytes = sum(map(len, self.metadata.values()))
        return metadata_bytes + sum(array.file_bytes for array in self.manifest.arrays.values())

    def close(self) -> None:
        """Release the files. A read that is under way sees zeros, so its caller must `require_open` after."""
        if not self.closed:
            self.closed = True
            self._release()

    def require_open(self) -> None:
        if self.closed:
            raise ValueError(f"the store {self.name} is closed")

    def damage_at(self, offset: int, cause: str) -> CorruptStoreError:
        """The error for an offset in the space."""
        names = list(self.offsets)
        starts = list(self.offsets.values())
        name = names[max(bisect.bisect(starts, offset) - 1, 0)] if names else None
        if name is None or not 0 <= offset - self.offsets[name] < self.manifest.arrays[name].file_bytes:
            return CorruptStoreError(f"{self.name}: a stored offset points outside the store's arrays")
        page = (offset - self.offsets[name]) // PAGE_BYTES
        return CorruptStoreError(f"{self.name}: array {name}, page {page}, {cause}: {REWRITTEN}", name, page)

    def checksums_damaged(self) -> CorruptStoreError:
        return CorruptStoreError(f"{self.name}: array {CHECKSUMS} fails its checksum: {REWRITTEN}", CHECKSUMS)


class MappedStore(OpenArrays):
    """A local store, whose space is a range of addresses with its files mapped there."""

    def __init__(self, folder: StoreFolder, verifying: bool) -> None:
        super().__init__(folder, verifying)
        self.location = Location(os.path.abspath(folder.path))
        self._metadata = {name: folder.read_metadata(name) for name in folder.metadata_names()}
        for array in self.manifest.arrays.values():
            with folder.open_file(array.shard) as descriptor:
                folder.check_size(array, os.fstat(descriptor).st_size)
        self.addresses = AddressRange(self.space_bytes, _ALIGNMENT)
        for array in self.manifest.arrays.values():
            with folder.open_file(array.shard) as descriptor:
                self.addresses.place(self.offsets[array.name], descriptor, array.file_bytes)
        self._checksums_checked = False

    @property
    def metadata(self) -> dict[str, bytes]:
        return self._metadata

    def _release(self) -> None:
        self.addresses.drop_files()

    def read(self, name: str, start: int, stop: int) -> bytes:
        self.require_open()
        first = start - start % PAGE_BYTES
        size = min(stop + -stop % PAGE_BYTES, self.manifest.arrays[name].file_bytes) - first
        self.addresses.read_ahead(self.offsets[name] + first, size)
        data = self.addresses.copy(self.offsets[name] + first, size)
        try:
            if self.verifying and name == CHECKSUMS:
                self._check_checksums()
            elif self.verifying:
                self._check_pages(name, first, data)
        finally:
            self.require_open()
        return data[start - first : stop - first]

    def _check_pages(self, name: str, start: int, data: bytes) -> None:
        number = self.manifest.first_pages[name] + start // PAGE_BYTES
        count = ceil_div(len(data), PAGE_BYTES)
        checksums = self.addresses.copy(self.offsets[CHECKSUMS] + 8 * number, 8 * count)
        failing = failing_pages(self.manifest.arrays[name], start // PAGE_BYTES, data, checksums)
        if failing:
            raise self.damage_at(self.offsets[name] + failing[0] * PAGE_BYTES, "fails its checksum")

    def _check_checksums(self) -> None:
        if self._checksums_checked:
            return
        offset = self.offsets[CHECKSUMS]
        size = self.manifest.arrays[CHECKSUMS].file_bytes
        self.addresses.read_ahead(offset, size)
        starts = range(0, size, _STEP_BYTES)
        pieces = (self.addresses.copy(offset + start, min(_STEP_BYTES, size - start)) for start in starts)
        if not self.manifest.matches_checksums(pieces):
            raise self.checksums_damaged()
        self._checksums_checked = True

    def check_all(self) -> None:
        # The checksums come first, so that damage in them is not blamed on the pages that they cover.
        for name in sorted(self.manifest.arrays, key=lambda name: name != CHECKSUMS):
            for start in range(0, self.manifest.arrays[name].file_bytes, _STEP_BYTES):
                self.read(name, start, start + _STEP_BYTES)
