"""The succinct structures of an open store, bound to its mappings."""

from __future__ import annotations

import contextlib
import os
import resource
from collections.abc import Iterator

from pastore.errors import CorruptStoreError
from pastore.graph.labels import Kept, open_labels
from pastore.graph.layout import GraphLayout
from pastore.native.space import ChecksumFault, GuardedSpace, StructureFault
from pastore.storage.arrays import CHECKSUMS
from pastore.storage.mapped import MappedStore
from pastore.succinct.layout import Extent
from pastore.succinct.strips import StripLists
from pastore.succinct.tree import TreeLists

_SURPRISING_FAULTS = 16


class Engine:
    def __init__(self, mapped: MappedStore, layout: GraphLayout) -> None:
        self._mapped, self.layout = mapped, layout
        manifest = mapped.manifest
        files = [
            (mapped.offsets[name], manifest.arrays[name].file_bytes, first)
            for name, first in manifest.first_pages.items()
        ]
        identity = manifest.identity if mapped.verifying else None
        self._space = GuardedSpace(
            mapped.addresses.base, mapped.addresses.size, files, mapped.offsets.get(CHECKSUMS, 0), identity
        )
        self.space = self._space.address
        self.strips = StripLists(
            self.space, self.locate, layout.strips, layout.popularity, layout.num_vertices
        )
        self.tree = TreeLists(self.space, self.locate, layout.tree) if layout.tree else None
        self.labels = open_labels(self.space, self.locate, layout.labels)
        self.kept = (
            Kept(self.space, self.locate, self.labels, layout.kept, layout.num_vertices)
            if layout.kept
            else None
        )

    def locate(self, extent: Extent) -> int:
        return self._mapped.offsets.get(extent.array, 0) + extent.start

    def explain(self, error: Exception) -> CorruptStoreError | None:
        """The public form of a fault."""
        if isinstance(error, ChecksumFault):
            return self._mapped.damage_at(self._space.fault, "fails its checksum")
        if isinstance(error, StructureFault) and error.args:
            return CorruptStoreError(f"{self._mapped.name}: {error.args[0]}", error.args[1])
        if isinstance(error, StructureFault):
            return self._mapped.damage_at(self._space.fault, "or one near it, holds an impossible value")
        return None

    @contextlib.contextmanager
    def watching_residence(self) -> Iterator[None]:
        """Page faults that nothing asked ahead for mean that pages were evicted: start asking again."""
        faults = resource.getrusage(resource.RUSAGE_SELF).ru_majflt
        yield
        if resource.getrusage(resource.RUSAGE_SELF).ru_majflt > faults + _SURPRISING_FAULTS:
            self._space.forget_residence()

    def read_ahead(self, extents: list[Extent]) -> None:
        """Read extents sequentially into the page cache, as far as half of the machine's memory."""
        room = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2
        for extent in extents:
            self._mapped.addresses.read_ahead(self.locate(extent), min(extent.size, room))
            room = max(room - extent.size, 0)
