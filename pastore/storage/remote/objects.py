"""An object at a URL as a file that is read in place, in ranges that grow while reading goes straight on."""

from __future__ import annotations

import contextlib
import errno
import io
import os
import re
from collections.abc import Callable
from typing import IO, TYPE_CHECKING, NamedTuple

from pastore._types import StorageOptions
from pastore.storage.remote.failures import RangeIgnoredError, RefusedError, RemoteError, WrongSizeError
from pastore.storage.remote.protocols import ObjectStamp
from pastore.storage.remote.transport import ByteRange, Transport, result_of

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

_FIRST_BYTES = 1 << 18
_MOST_BYTES = 1 << 22
_WEB_FILE = re.compile(
    r"(https?://[^/?#]*(?:/[^?#]*)?)/([^/?#]*)(\?[^#]*)?(?:#.*)?", re.IGNORECASE | re.DOTALL
)
_PATTERN = re.compile(r"(\w+://[^*?[]*)/([^/]*[*?[].*)", re.DOTALL)
_FILE = re.compile(r"(\w+://.+)/([^/]+)/*", re.DOTALL)


def _split_url(url: str) -> tuple[str, str]:
    """The URL of a folder, and the path from there. The path is empty if the URL cannot be split."""
    if found := _WEB_FILE.fullmatch(url):
        folder, name, query = found.groups("")
        return folder + query, name
    is_web_or_chained = re.match("https?:|.*::", url, re.IGNORECASE)
    if not is_web_or_chained and (found := _PATTERN.fullmatch(url) or _FILE.fullmatch(url)):
        return found[1], found[2]
    return url, ""


class RemoteObject(NamedTuple):
    """An input at a URL: one object, a folder or a pattern."""

    transport: Transport
    key: str
    """Its path from the transport's URL."""

    @classmethod
    def at(cls, url: str, options: StorageOptions | None) -> RemoteObject:
        """The transport is that of the folder above the object, or above the first wildcard of a pattern."""
        root, key = _split_url(url)
        return cls(Transport(root, options or {}), key)

    @property
    def name(self) -> str:
        return self.transport.name_of(self.key)

    def exists(self) -> bool:
        try:
            return isinstance(self.transport.stamp(self.key), ObjectStamp)
        except RangeIgnoredError:
            return True

    def beside(self, name: str) -> RemoteObject | None:
        """The object of that name in the same folder, if there is one.

        A refusal counts as absence, since that is how S3 answers a reader who may not list.
        """
        other = self._replace(key="/".join([*self.key.split("/")[:-1], name]))
        try:
            return other if self.key and other.exists() else None
        except RefusedError:
            return None

    def open(self, temporary_file: Callable[[], IO[bytes]]) -> IO[bytes]:
        """If the server takes no ranges, this is a temporary copy."""
        try:
            stamp = result_of(self.transport.stamp(self.key))
            return io.BufferedReader(_Reader(self, stamp, temporary_file))
        except RangeIgnoredError:
            copy = temporary_file()
        try:
            self.transport.download(self.key, copy)
            copy.seek(0)
        except BaseException:
            copy.close()
            raise
        return copy


class _Reader(io.RawIOBase):
    def __init__(
        self, source: RemoteObject, stamp: ObjectStamp, temporary_file: Callable[[], IO[bytes]]
    ) -> None:
        self._source = source
        self._stamp = stamp
        self._temporary_file = temporary_file
        self._position = 0
        self._start = 0
        self._held = b""
        self._copy: IO[bytes] | None = None

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> int:
        origins = (0, self._position, self._stamp.size)
        position = origins[whence] + offset
        if position < 0:
            raise OSError(errno.EINVAL, os.strerror(errno.EINVAL))
        self._position = position
        return position

    def readinto(self, buffer: WriteableBuffer, /) -> int:
        out = memoryview(buffer)
        end = self._start + len(self._held)
        if not self._start <= self._position < end:
            size = 2 * len(self._held) if self._position == end else 0
            size = min(max(size, len(out), _FIRST_BYTES), _MOST_BYTES)
            self._held = self._fetch(self._position, self._position + size)
            self._start = self._position
        data = memoryview(self._held)[self._position - self._start :][: len(out)]
        out[: len(data)] = data
        self._position += len(data)
        return len(data)

    def _fetch(self, start: int, stop: int) -> bytes:
        """An input has no checksums, so the object's stamp must show that it is still the same one."""
        transport, key = self._source
        size = self._stamp.size
        if start >= size:
            return b""
        with contextlib.suppress(FileNotFoundError, WrongSizeError):
            data = transport.read(ByteRange(key, start, min(stop, size), size))
            if transport.stamp(key) == self._stamp:
                return data
        raise RemoteError(f"{self._source.name} was changed or removed while it was read")

    def fileno(self) -> int:
        """The descriptor of a temporary copy, for a reader that maps its file."""
        if self._copy is None:
            self._copy = self._temporary_file()
            for start in range(0, self._stamp.size, _MOST_BYTES):
                self._copy.write(self._fetch(start, start + _MOST_BYTES))
            self._copy.flush()
        return self._copy.fileno()

    def close(self) -> None:
        if self._copy:
            self._copy.close()
        super().close()
