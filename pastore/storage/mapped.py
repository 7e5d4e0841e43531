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

_ALIGNMENT = 1 << 16
"""A multiple of every common system page size."""
_STEP_BYTES = 1 << 20


class OpenArrays(ABC):
    """A store's arrays, local or remote, each at its offset in one *space*."""

    metadata: dict[str, bytes]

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

    @abstractmethod
    def read(self, name: str, start: int, stop: int) -> bytes:
        """A checked copy of bytes of an array's file."""

    @abstractmethod
    def check_all(self) -> None: ...

    @abstractmethod
    def _release(self) -> None: ...

    @property
    def total_bytes(self) -> int:
        return sum(map(len, self.metadata.values())) + sum(
            a.file_bytes for a in self.manifest.arrays.values()
        )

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
        self.metadata = {name: folder.read_metadata(name) for name in folder.metadata_names()}
        for array in self.manifest.arrays.values():
            with folder.open_file(array.shard) as descriptor:
                folder.check_size(array, os.fstat(descriptor).st_size)
        self.addresses = AddressRange(self.space_bytes, _ALIGNMENT)
        for array in self.manifest.arrays.values():
            with folder.open_file(array.shard) as descriptor:
                self.addresses.place(self.offsets[array.name], descriptor, array.file_bytes)
        self._checksums_checked = False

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
        checksums = self.addresses.copy(self.offsets[CHECKSUMS] + 8 * number, 8 * -(-len(data) // PAGE_BYTES))
        for page in failing_pages(self.manifest.arrays[name], start // PAGE_BYTES, data, checksums):
            raise self.damage_at(self.offsets[name] + page * PAGE_BYTES, "fails its checksum")

    def _check_checksums(self) -> None:
        if not self._checksums_checked:
            offset = self.offsets[CHECKSUMS]
            size = self.manifest.arrays[CHECKSUMS].file_bytes
            self.addresses.read_ahead(offset, size)
            if not self.manifest.matches_checksums(
                self.addresses.copy(offset + at, min(_STEP_BYTES, size - at))
                for at in range(0, size, _STEP_BYTES)
            ):
                raise self.checksums_damaged()
            self._checksums_checked = True

    def check_all(self) -> None:
        for name, array in sorted(self.manifest.arrays.items(), key=lambda item: item[0] != CHECKSUMS):
            for start in range(0, array.file_bytes, _STEP_BYTES):
                self.read(name, start, start + _STEP_BYTES)
