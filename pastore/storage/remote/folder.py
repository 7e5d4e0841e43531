"""A store's folder at a URL. Opening it takes one request, for the manifest."""

from __future__ import annotations

import contextlib
import errno
import functools
from collections.abc import Iterator

from pastore._lazy import lazy
from pastore.errors import CorruptStoreError, UnsupportedFormatError
from pastore.storage.arrays import CHECKSUMS, METADATA
from pastore.storage.folder import MAX_METADATA_BYTES, MISSING, Folder, StoredFile
from pastore.storage.location import Location
from pastore.storage.manifest import REWRITTEN, Manifest, parse_manifest
from pastore.storage.remote.failures import RefusedError, StoreReplacedError, WrongSizeError
from pastore.storage.remote.transport import ByteRange, Transport


class RemoteFolder(Folder):
    """Nothing holds a remote store still. So whatever looks like damage may be a newer store's file."""

    step_bytes = 16 << 20

    def __init__(self, location: Location) -> None:
        super().__init__(location, location.name)
        self.transport = Transport(location.path, location.storage_options)
        (self._root,) = self._fetch_small([METADATA])
        if isinstance(self._root, Exception) and not self._has_checksums():
            raise FileNotFoundError(
                errno.ENOENT, f"no such store: the server has no {METADATA} there", self.path
            )

    def _fetch_small(self, names: list[str]) -> list[bytes | Exception]:
        return self.transport.read_each([ByteRange(name, 0, MAX_METADATA_BYTES + 1) for name in names])

    @lazy
    def _metadata(self) -> dict[str, bytes | Exception]:
        """Whoever reads one of these files reads all, so they are fetched together."""
        names = [name for name in self.metadata_names() if name != METADATA]
        return dict(zip(names, self._fetch_small(names)))

    def _read_small(self, name: str) -> bytes:
        if name == METADATA:
            text = self._root
        elif self._manifest:
            text = self._metadata[name]
        else:
            (text,) = self._fetch_small([name])
        if isinstance(text, Exception):
            raise self.explain(name, text)
        if len(text) > MAX_METADATA_BYTES:
            raise self.damage(name, "has too many bytes for metadata")
        return text

    def _read_manifest(self) -> Manifest:
        text = self._read_small(METADATA)
        # Only a doubtful manifest is worth a second request.
        with contextlib.suppress(UnsupportedFormatError):
            manifest = parse_manifest(text, self.path, False)
            if manifest.arrays:
                return manifest
        return parse_manifest(text, self.path, self._has_checksums())

    def was_replaced(self) -> bool:
        (root,) = self._fetch_small([METADATA])
        if isinstance(root, Exception):
            had_manifest = isinstance(self._root, bytes)
            return had_manifest
        return root != self._root

    def require_unchanged(self) -> None:
        if self.was_replaced():
            raise StoreReplacedError(
                f"{self.path} was replaced or removed since it was opened; open it again"
            )

    def explain(self, name: str, error: Exception) -> CorruptStoreError:
        """The error for a file that the transport found missing or of the wrong size."""
        if isinstance(error, WrongSizeError):
            return self.damage(name, f"has an unexpected size, {error.args[0]} bytes: {REWRITTEN}")
        return self.damage(name, MISSING)

    @lazy
    def _sizes(self) -> dict[str, int]:
        """The size of each file. If the server gives no listing, only the expected files are asked about."""
        with contextlib.suppress(RefusedError):
            if listed := self.transport.listing():
                return listed
        names = [METADATA, f"{CHECKSUMS}/{METADATA}", f"{CHECKSUMS}/c/0"]
        if self._manifest:
            names = self.file_names()
        stamps = zip(names, self.transport.stamps(names))
        return {name: stamp.size for name, stamp in stamps if not isinstance(stamp, Exception)}

    def file_sizes(self) -> dict[str, int]:
        return {name: size for name, size in self._sizes.items() if "/." not in f"/{name}"}

    @contextlib.contextmanager
    def reading(self, name: str) -> Iterator[StoredFile]:
        if name not in self._sizes:
            raise self.damage(name, MISSING)
        yield StoredFile(self._sizes[name], functools.partial(self._read, name))

    def _read(self, name: str, size: int, start: int) -> bytes:
        return self.read(name, start, start + size, self._sizes[name])

    def read(self, name: str, start: int, stop: int, total: int) -> bytes:
        """Unchecked bytes of a file, as far as it goes. It is damage unless the file has `total` bytes."""
        try:
            return self.transport.read(ByteRange(name, start, min(stop, total), total))
        except (FileNotFoundError, WrongSizeError) as error:
            self.require_unchanged()
            raise self.explain(name, error) from None
