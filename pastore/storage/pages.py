"""A store's pages as kernels read them: through the guard, which checks each on its first touch."""

from __future__ import annotations

import contextlib
import resource
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator

from pastore.errors import CorruptStoreError
from pastore.native.space import ChecksumFault, GuardedFile, GuardedSpace, StructureFault
from pastore.storage.arrays import CHECKSUMS
from pastore.storage.mapped import MappedStore, OpenArrays
from pastore.storage.memory import usable_memory
from pastore.succinct.layout import Extent

_SURPRISING_FAULTS = 16
"""More major page faults than this, in one step of a batch, mean that the system has evicted pages."""


def guarded_files(arrays: OpenArrays) -> list[GuardedFile]:
    """What the guard must know to check the pages of each array."""
    manifest = arrays.manifest
    return [
        GuardedFile(
            start=arrays.offsets[name],
            size=manifest.arrays[name].file_bytes,
            checksums=arrays.offsets[CHECKSUMS] + 8 * first,
            seed=manifest.arrays[name].seed,
            key=manifest.arrays[name].key,
        )
        for name, first in manifest.first_pages.items()
    ]


class Pages(ABC):
    """The `PageSource` of every structure of one open store. Any thread may use it."""

    def __init__(self, arrays: OpenArrays, guard: GuardedSpace) -> None:
        self._arrays = arrays
        self._guard = guard
        self.space = guard.address

    @abstractmethod
    def read_ahead(self, extents: Iterable[Extent]) -> None:
        """Get ready for reading most of the extents. The first matter most."""

    def watching_residence(self) -> contextlib.AbstractContextManager[None]:
        """Wraps one step of a batch, to notice whether the system has evicted pages."""
        return contextlib.nullcontext()

    def offset_of(self, extent: Extent) -> int:
        return self._arrays.offsets.get(extent.array, 0) + extent.start

    def read(self, extent: Extent) -> bytes:
        """A checked copy of an extent."""
        return self._arrays.read(extent.array, extent.start, extent.start + extent.size)

    def explain(self, error: Exception) -> CorruptStoreError | None:
        """The public form of a kernel's fault, or None for any other error."""
        if isinstance(error, ChecksumFault):
            return self._arrays.damage_at(self._guard.fault, "fails its checksum")
        if isinstance(error, StructureFault) and error.args:
            return CorruptStoreError(f"{self._arrays.name}: {error.args[0]}", error.args[1])
        if isinstance(error, StructureFault):
            return self._arrays.damage_at(self._guard.fault, "or one near it, holds an impossible value")
        return None


class MappedPages(Pages):
    def __init__(self, mapped: MappedStore) -> None:
        self._addresses = mapped.addresses
        guard = GuardedSpace(
            mapped.addresses.base, mapped.space_bytes, guarded_files(mapped), mapped.verifying
        )
        super().__init__(mapped, guard)

    @contextlib.contextmanager
    def watching_residence(self) -> Iterator[None]:
        """Page faults that nothing asked ahead for mean that pages were evicted: start asking again."""
        faults = resource.getrusage(resource.RUSAGE_SELF).ru_majflt
        yield
        if resource.getrusage(resource.RUSAGE_SELF).ru_majflt > faults + _SURPRISING_FAULTS:
            self._guard.forget_residence()

    def read_ahead(self, extents: Iterable[Extent]) -> None:
        """Read extents sequentially into the page cache, up to half of the memory that it may take."""
        room = usable_memory() // 2
        for extent in extents:
            self._addresses.read_ahead(self.offset_of(extent), min(extent.size, room))
            room = max(room - extent.size, 0)
