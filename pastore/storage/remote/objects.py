"""An object at a URL as a file that is read in place, in ranges that grow while reading goes straight on."""

from __future__ import annotations

import contextlib
import errno
import io
import os
import re
from collections.abc import Callable, Mapping
from typing import IO, Any, NamedTuple

from pastore.storage.remote.failures import RangeIgnoredError, RefusedError, RemoteError, WrongSizeError
from pastore.storage.remote.protocols import Stamp
from pastore.storage.remote.transport import Range, Transport, result_of

_FIRST_BYTES = 1 << 18
_MOST_BYTES = 1 << 22
_WEB_FILE = re.compile(
    r"(https?://[^/?#]*(?:/[^?#]*)?)/([^/?#]*)(\?[^#]*)?(?:#.*)?", re.IGNORECASE | re.DOTALL
)
_PATTERN = re.compile(r"(\w+://[^*?[]*)/([^/]*[*?[].*)", re.DOTALL)
_FILE = re.compile(r"(\w+://.+)/([^/]+)/*", re.DOTALL)


class RemoteObject(NamedTuple):
    transport: Transport
    key: str
    """Its path from the transport's URL."""

    @classmethod
    def at(cls, url: str, options: Mapping[str, Any] | None) -> RemoteObject:
        """The transport is that of the folder above the object, or above the first wildcard of a pattern."""
        if found := _WEB_FILE.fullmatch(url):
            root = found[1] + (found[3] or "")
            key = found[2]
        elif not re.match("https?:|.*::", url, re.IGNORECASE) and (
            found := _PATTERN.fullmatch(url) or _FILE.fullmatch(url)
        ):
            root, key = found.groups()
        else:
            root = url
            key = ""
        return cls(Transport(root, options or {}), key)

    @property
    def name(self) -> str:
        return self.transport.name_of(self.key)

    def exists(self) -> bool:
        try:
            return isinstance(self.transport.stamp(self.key), Stamp)
        except RangeIgnoredError:
            return True

    def beside(self, name: str) -> RemoteObject | None:
        """A refusal counts as absence, since that is how S3 answers a reader who may not list."""
        other = self._replace(key="/".join([*self.key.split("/")[:-1], name]))
        try:
            return other if self.key and other.exists() else None
        except RefusedError:
            return None

    def open(self, temporary_file: Callable[[], IO[bytes]]) -> IO[bytes]:
        """If the server takes no ranges, this is a temporary copy."""
        try:
            return io.BufferedReader(_Reader(self, result_of(self.transport.stamp(self.key)), temporary_file))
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
    def __init__(self, source: RemoteObject, stamp: Stamp, temporary_file: Callable[[], IO[bytes]]) -> None:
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
        if (position := offset + (0, self._position, self._stamp.size)[whence]) < 0:
            raise OSError(errno.EINVAL, os.strerror(errno.EINVAL))
        self._position = position
        return position

    def readinto(self, buffer: Any, /) -> int:
        end = self._start + len(self._held)
        if not self._start <= self._position < end:
            size = 2 * len(self._held) if self._position == end else 0
            size = min(max(size, len(buffer), _FIRST_BYTES), _MOST_BYTES)
            self._held = self._fetch(self._position, self._position + size)
            self._start = self._position
        data = memoryview(self._held)[self._position - self._start :][: len(buffer)]
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)

    def _fetch(self, start: int, stop: int) -> bytes:
        """An input has no checksums, so the object's stamp must show that it is still the same one."""
        (transport, key) = self._source
        size = self._stamp.size
        if start >= size:
            return b""
        with contextlib.suppress(FileNotFoundError, WrongSizeError):
            data = transport.read(Range(key, start, min(stop, size), size))
            if transport.stamp(key) == self._stamp:
                return data
        raise RemoteError(f"{self._source.name} was changed or removed while it was read")

    def fileno(self) -> int:
        """That of a temporary copy, for a reader that maps its file."""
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
