"""One version of a store's folder: its manifest, and its files checked against it."""

from __future__ import annotations

import contextlib
import errno
import functools
import json
import os
import stat
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Self, TypeVar

import xxhash

from pastore.errors import CorruptStoreError, UnsupportedFormatError
from pastore.storage.arrays import CHECKSUMS, METADATA, ArraySpec, array_of_shard, compact_json
from pastore.storage.location import Location
from pastore.storage.manifest import REWRITTEN, Manifest, parse_manifest, resembles_manifest

if TYPE_CHECKING:
    from pastore._types import StrPath

MAX_METADATA_BYTES = 4 << 20
MISSING = "is missing: it was lost, or another tool rewrote the store"
Result = TypeVar("Result")


class StoredFile(NamedTuple):
    """One open file of a store."""

    size: int
    read: Callable[[int, int], bytes]
    """Takes a count and an offset, and gives as many of those bytes as the file has. They are not checked."""


class Folder(ABC):
    """A store's folder, local or remote. `path` is its name in messages."""

    step_bytes = 1 << 18
    """How much to read at a time, of a file that is read through."""

    def __init__(self, location: Location, path: str) -> None:
        self.location = location
        self.path = path
        self._manifest: Manifest | None = None

    @abstractmethod
    def _read_manifest(self) -> Manifest: ...

    @abstractmethod
    def _read_small(self, name: str) -> bytes:
        """The unchecked bytes of a file of metadata."""

    @abstractmethod
    def reading(self, name: str) -> contextlib.AbstractContextManager[StoredFile]:
        """A file that is to be read in order. It is damage if there is none."""

    @abstractmethod
    def file_sizes(self) -> dict[str, int]:
        """Every file, by path. Hidden ones, which desktops leave, do not count."""

    @abstractmethod
    def was_replaced(self) -> bool:
        """Whether the path or the URL now leads to another store, or to none."""

    @property
    def manifest(self) -> Manifest:
        if self._manifest is None:
            self._manifest = self._read_manifest()
        return self._manifest

    def _has_checksums(self) -> bool:
        """Whether there is an array of that name, described byte for byte as a build describes it."""
        with contextlib.suppress(
            OSError, ValueError, LookupError, TypeError, ArithmeticError, RecursionError
        ):
            text = self._read_small(f"{CHECKSUMS}/{METADATA}")
            size = 8 * int(json.loads(text)["shape"][0])
            return text == compact_json(ArraySpec.of_size(CHECKSUMS, "uint64", size).metadata())
        return False

    def salvage_manifest(self) -> Manifest | None:
        """Adopt a manifest that fails its checksum, if it still makes sense. Only reports may use it."""
        with contextlib.suppress(CorruptStoreError, UnsupportedFormatError):
            self._manifest = parse_manifest(self._read_small(METADATA), self.path, True, sealed=False)
        return self._manifest

    def damage(self, name: str, cause: str) -> CorruptStoreError:
        """The error for a file of the store."""
        array = array_of_shard(name) or name.removesuffix(f"/{METADATA}")
        return CorruptStoreError(f"{self.path}: {name} {cause}", array)

    def read_metadata(self, name: str) -> bytes:
        """A `zarr.json`, checked."""
        text = self._read_small(name)
        if name != METADATA and xxhash.xxh64_hexdigest(text) != self.manifest.digests[name]:
            raise self.damage(name, f"fails its checksum: {REWRITTEN}")
        return text

    def metadata_names(self) -> list[str]:
        return [METADATA, *(name for name in self.manifest.digests if name.endswith(METADATA))]

    def file_names(self) -> list[str]:
        return [*self.metadata_names(), *(array.shard for array in self.manifest.arrays.values())]

    def check_size(self, array: ArraySpec, size: int) -> None:
        if size != array.file_bytes:
            raise self.damage(array.shard, f"has {size} bytes, not {array.file_bytes}: {REWRITTEN}")

    def stray_files(self) -> list[str]:
        """Files that the manifest does not account for. A feature of a later release may have its own."""
        unlisted = self.file_sizes().keys() - self.file_names()
        return sorted(name for name in unlisted if not self.manifest.features.is_of_unknown(name))


class StoreFolder(Folder):
    """A local folder. Files are opened relative to its descriptor, so no overwrite mixes two stores."""

    def __init__(self, path: StrPath) -> None:
        super().__init__(Location(os.fspath(path)), os.fspath(path))
        try:
            self._descriptor = os.open(path, os.O_RDONLY | os.O_DIRECTORY)
        except NotADirectoryError:
            raise UnsupportedFormatError(f"{self.path} is a file, and a pastore store is a folder") from None
        except FileNotFoundError:
            raise FileNotFoundError(errno.ENOENT, "no such store", self.path) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        os.close(self._descriptor)

    def fileno(self) -> int:
        return self._descriptor

    def _read_manifest(self) -> Manifest:
        names = os.listdir(self._descriptor)
        if not names:
            raise UnsupportedFormatError(f"{self.path} is an empty folder, not a pastore store")
        has_checksums = self._has_checksums()
        if METADATA not in names and not has_checksums:
            raise UnsupportedFormatError(f"{self.path} is a folder with no {METADATA}, not a pastore store")
        return parse_manifest(self._read_small(METADATA), self.path, has_checksums)

    def resembles_store(self) -> bool:
        """Whether a folder whose manifest is beyond use shows that it was a store."""
        with contextlib.suppress(CorruptStoreError):
            if resembles_manifest(self._read_small(METADATA)):
                return True
        return self._has_checksums()

    def was_replaced(self) -> bool:
        try:
            return not os.path.samestat(os.stat(self.path), os.fstat(self._descriptor))
        except FileNotFoundError:
            return True

    @contextlib.contextmanager
    def open_file(self, name: str) -> Iterator[int]:
        try:
            # Without O_NONBLOCK, a pipe in a file's place would hang.
            descriptor = os.open(name, os.O_RDONLY | os.O_NONBLOCK, dir_fd=self._descriptor)
        except (FileNotFoundError, NotADirectoryError):
            raise self.damage(name, MISSING) from None
        except OSError as error:
            if error.errno == errno.ELOOP:
                raise self.damage(name, "is not a regular file") from None
            error.filename = os.path.join(self.path, name)
            raise
        try:
            if not stat.S_ISREG(os.fstat(descriptor).st_mode):
                raise self.damage(name, "is not a regular file")
            yield descriptor
        finally:
            os.close(descriptor)

    @contextlib.contextmanager
    def reading(self, name: str) -> Iterator[StoredFile]:
        with self.open_file(name) as descriptor:
            if hasattr(os, "posix_fadvise"):
                os.posix_fadvise(descriptor, 0, 0, os.POSIX_FADV_SEQUENTIAL)
            yield StoredFile(os.fstat(descriptor).st_size, functools.partial(os.pread, descriptor))

    def _read_small(self, name: str) -> bytes:
        with self.open_file(name) as descriptor:
            size = os.fstat(descriptor).st_size
            if size > MAX_METADATA_BYTES:
                raise self.damage(name, f"has {size} bytes, too many for metadata")
            return os.pread(descriptor, size, 0)

    def check_checksums(self) -> None:
        """Hold the file of page checksums to its digest."""
        if array := self.manifest.arrays.get(CHECKSUMS):
            with self.open_file(array.shard) as descriptor:
                pieces = iter(lambda: os.read(descriptor, 1 << 20), b"")
                if not self.manifest.matches_checksums(pieces):
                    raise self.damage(array.shard, f"fails its checksum: {REWRITTEN}")

    def file_sizes(self, hidden_folders: bool = False) -> dict[str, int]:
        sizes = {}
        for parent, folders, names, descriptor in os.fwalk(dir_fd=self._descriptor):
            folders[:] = [name for name in folders if hidden_folders or not name.startswith(".")]
            for name in names:
                if not name.startswith("."):
                    path = str(Path(parent, name))
                    sizes[path] = 0  # A link that leads nowhere still counts as a file.
                    with contextlib.suppress(OSError):
                        sizes[path] = os.stat(name, dir_fd=descriptor).st_size
        return sizes


def read_one_version(path: StrPath, read: Callable[[StoreFolder], Result]) -> Result:
    """Call `read`, and again if an overwrite removed the folder's files from under it."""
    while True:
        with StoreFolder(path) as folder:
            try:
                return read(folder)
            except (CorruptStoreError, UnsupportedFormatError, FileNotFoundError):
                if not folder.was_replaced():
                    raise
