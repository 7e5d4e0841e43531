"""One version of a store's folder: its manifest, and its files checked against it."""

from __future__ import annotations

import contextlib
import errno
import os
import stat
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Self, TypeVar

import xxhash

from pastore.errors import CorruptStoreError, UnsupportedFormatError
from pastore.storage.arrays import CHECKSUMS, METADATA, ArraySpec
from pastore.storage.manifest import Manifest, parse_manifest

_MAX_METADATA_BYTES = 4 << 20
_REWRITTEN = "it is damaged, or another tool rewrote it"
Result = TypeVar("Result")


class StoreFolder:
    """Files are opened relative to the folder's descriptor, so an overwrite cannot mix two stores."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = os.fspath(path)
        try:
            self._descriptor = os.open(path, os.O_RDONLY | os.O_DIRECTORY)
        except NotADirectoryError:
            raise UnsupportedFormatError(f"{self.path} is a file, and a pastore store is a folder") from None
        except FileNotFoundError:
            raise FileNotFoundError(errno.ENOENT, "no such store", self.path) from None
        self._manifest: Manifest | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        os.close(self._descriptor)

    @property
    def manifest(self) -> Manifest:
        if self._manifest is None:
            names = os.listdir(self._descriptor)
            if not names:
                raise UnsupportedFormatError(f"{self.path} is an empty folder, not a pastore store")
            if METADATA not in names and CHECKSUMS not in names:
                raise UnsupportedFormatError(
                    f"{self.path} is a folder with no {METADATA}, not a pastore store"
                )
            self._manifest = parse_manifest(self._read_small(METADATA), self.path, CHECKSUMS in names)
        return self._manifest

    def salvage_manifest(self) -> Manifest | None:
        """Adopt a manifest that fails its checksum, if it still makes sense. Only reports may use it."""
        with contextlib.suppress(CorruptStoreError, UnsupportedFormatError):
            self._manifest = parse_manifest(self._read_small(METADATA), self.path, True, sealed=False)
        return self._manifest

    def was_replaced(self) -> bool:
        try:
            return not os.path.samestat(os.stat(self.path), os.fstat(self._descriptor))
        except FileNotFoundError:
            return True

    def damage(self, name: str, cause: str) -> CorruptStoreError:
        """The error for a file of the store."""
        array = name.removesuffix("/c/0").removesuffix(f"/{METADATA}")
        return CorruptStoreError(f"{self.path}: {name} {cause}", array)

    @contextlib.contextmanager
    def open_file(self, name: str) -> Iterator[int]:
        try:
            # Without O_NONBLOCK, a pipe in a file's place would hang.
            descriptor = os.open(name, os.O_RDONLY | os.O_NONBLOCK, dir_fd=self._descriptor)
        except (FileNotFoundError, NotADirectoryError):
            raise self.damage(name, "is missing") from None
        try:
            if not stat.S_ISREG(os.fstat(descriptor).st_mode):
                raise self.damage(name, "is not a regular file")
            yield descriptor
        finally:
            os.close(descriptor)

    def _read_small(self, name: str) -> bytes:
        with self.open_file(name) as descriptor:
            size = os.fstat(descriptor).st_size
            if size > _MAX_METADATA_BYTES:
                raise self.damage(name, f"has {size} bytes, too many for metadata")
            return os.pread(descriptor, size, 0)

    def read_metadata(self, name: str) -> bytes:
        """A `zarr.json`, checked."""
        text = self._read_small(name)
        if name != METADATA and xxhash.xxh64_hexdigest(text) != self.manifest.digests[name]:
            raise self.damage(name, f"fails its checksum: {_REWRITTEN}")
        return text

    def metadata_names(self) -> list[str]:
        return [METADATA, *(name for name in self.manifest.digests if name.endswith(METADATA))]

    def check_size(self, array: ArraySpec, descriptor: int) -> None:
        size = os.fstat(descriptor).st_size
        if size != array.file_bytes:
            raise self.damage(array.shard, f"has {size} bytes, not {array.file_bytes}: {_REWRITTEN}")

    def stray_files(self) -> list[str]:
        """Files that the manifest does not account for. Hidden ones, which desktops leave, do not count."""
        expected = {*self.metadata_names(), *(array.shard for array in self.manifest.arrays.values())}
        found = {
            str(Path(parent, name))
            for parent, _, names, _ in os.fwalk(dir_fd=self._descriptor)
            for name in names
            if not name.startswith(".")
        }
        return sorted(found - expected)


def read_one_version(path: str | os.PathLike[str], read: Callable[[StoreFolder], Result]) -> Result:
    """Call `read`, and again if an overwrite removed the folder's files from under it."""
    while True:
        with StoreFolder(path) as folder:
            try:
                return read(folder)
            except (CorruptStoreError, UnsupportedFormatError, FileNotFoundError):
                if not folder.was_replaced():
                    raise
