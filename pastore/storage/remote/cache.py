"""Fetched pages on the local disk, by their offset in the store's space.

A cache promises nothing about what it gives back: its reader holds every page to the store's own checksum,
and fetches one that fails. So a hole, a torn write, an eviction and a damaged disk all look the same, readers
take no lock, and nothing is synced. No cache file is ever mapped, so any of them may go at any time.
"""

from __future__ import annotations

import contextlib
import fcntl
import os
import re
import tempfile
import time
import weakref
from collections.abc import Iterable, Iterator
from typing import Protocol

from pastore.storage.arrays import PAGE_BYTES

PageBytes = tuple[int, memoryview]
"""An offset, and whole pages that belong there."""

_SEGMENT = re.compile(r"[0-9a-f]{16}-\d+\.pages")
_LEDGER = "pastore-cache.used"
_COUNT_DIGITS = 20
_LEAST_SEGMENT_BYTES = 1 << 18
_MOST_SEGMENTS = 1024
"""For one store. More would evict more finely, and take longer to look through."""
_PATIENCE_SECONDS = 2
_OPENING = os.O_NOFOLLOW | os.O_NONBLOCK


class Cache(Protocol):
    def read(self, offset: int, size: int) -> bytes:
        """Exactly `size` bytes, which may be anything."""
        ...

    def write(self, pieces: Iterable[PageBytes]) -> None:
        """Keep as much as there is room for. It may raise OSError."""
        ...


def _cut(offset: int, size: int, step: int) -> Iterator[tuple[int, int]]:
    """A range as offsets and sizes that cross no multiple of `step`."""
    stop = offset + size
    while offset < stop:
        count = min(stop - offset, step - offset % step)
        yield offset, count
        offset += count


class PrivateCache:
    """A temporary file with no name, so nothing outlives its processes. Offsets wrap around at its end."""

    def __init__(self, size: int) -> None:
        self._size = size - size % PAGE_BYTES
        self._descriptor = -1
        if self._size:
            with contextlib.suppress(OSError), tempfile.TemporaryFile() as file:
                self._descriptor = os.dup(file.fileno())
                weakref.finalize(self, os.close, self._descriptor).atexit = False

    def read(self, offset: int, size: int) -> bytes:
        if self._descriptor < 0:
            return bytes(size)
        return b"".join(
            os.pread(self._descriptor, count, start % self._size).ljust(count, b"\0")
            for start, count in _cut(offset, size, self._size)
        )

    def write(self, pieces: Iterable[PageBytes]) -> None:
        if not self._size:
            return
        if self._descriptor < 0:
            raise OSError("no temporary file can be made")
        for offset, data in pieces:
            for start, count in _cut(offset, len(data), self._size):
                os.pwrite(self._descriptor, data[start - offset :][:count], start % self._size)


class NamedCache:
    """A folder that any number of processes and stores share.

    A store's space is cut into *segments*, each a sparse file that is named for the store's identity. Writers
    take turns by a lock on the *ledger*, which holds the bytes in use, and remove the segments that were used
    longest ago. Other files in the folder are neither counted nor touched.
    """

    def __init__(self, folder: str, size: int, identity: int, space_bytes: int) -> None:
        try:
            os.makedirs(folder, exist_ok=True)
        except OSError as error:
            cause = f"the cache's folder cannot be made ({error.strerror})"
            raise OSError(error.errno, cause, folder) from None
        self._folder = folder
        self._identity = identity
        # The rest is for the folder, the ledger, and the file system's maps of the holes.
        self._room = size - size // 32 - 2 * PAGE_BYTES
        self._segment_bytes = max(1 << (space_bytes // _MOST_SEGMENTS).bit_length(), _LEAST_SEGMENT_BYTES)
        self._counted = False

    @contextlib.contextmanager
    def _opened(self, name: str, flags: int) -> Iterator[int]:
        descriptor = os.open(os.path.join(self._folder, name), flags | _OPENING, 0o666)
        try:
            yield descriptor
        finally:
            os.close(descriptor)

    def _segment(self, offset: int) -> str:
        return f"{self._identity:016x}-{offset // self._segment_bytes}.pages"

    def read(self, offset: int, size: int) -> bytes:
        pieces = []
        for start, count in _cut(offset, size, self._segment_bytes):
            data = b""
            with contextlib.suppress(OSError), self._opened(self._segment(start), os.O_RDONLY) as descriptor:
                data = os.pread(descriptor, count, start % self._segment_bytes)
                os.utime(descriptor)
            pieces.append(data.ljust(count, b"\0"))
        return b"".join(pieces)

    def write(self, pieces: Iterable[PageBytes]) -> None:
        os.makedirs(self._folder, exist_ok=True)
        with self._opened(_LEDGER, os.O_RDWR | os.O_CREAT) as ledger, _locked(ledger):
            noted = _take_count(ledger)
            # The first write of each open store counts the segments anew.
            used = noted if self._counted and noted is not None else self._evict(self._room)
            self._counted = True
            for offset, data in pieces:
                for start, count in _cut(offset, len(data), _LEAST_SEGMENT_BYTES):
                    if used + count > self._room:
                        used = self._evict(self._room * 7 // 8 - count)
                    if used + count <= self._room:
                        used += self._put(start, data[start - offset :][:count])
            _note_count(ledger, used)

    def _put(self, offset: int, data: memoryview) -> int:
        """Write within one segment. Gives the bytes of disk that this took."""
        with self._opened(self._segment(offset), os.O_WRONLY | os.O_CREAT) as descriptor:
            before = os.fstat(descriptor).st_blocks
            os.pwrite(descriptor, data, offset % self._segment_bytes)
            # Some file systems count blocks only later.
            return max(512 * (os.fstat(descriptor).st_blocks - before), len(data))

    def _evict(self, most: int) -> int:
        """Remove segments until they take at most so many bytes. Gives what they take then."""
        segments = []
        for name in filter(_SEGMENT.fullmatch, os.listdir(self._folder)):
            with contextlib.suppress(FileNotFoundError):
                path = os.path.join(self._folder, name)
                found = os.lstat(path)
                segments.append((found.st_mtime_ns, 512 * found.st_blocks, path))
        used = sum(size for _, size, _ in segments)
        for _, size, path in sorted(segments):
            if used <= most:
                break
            with contextlib.suppress(FileNotFoundError):
                os.unlink(path)
            used -= size
        return used


def _take_count(ledger: int) -> int | None:
    """The bytes in use, or None if the ledger is damaged.

    The ledger is left spoilt, so that a writer which is killed leaves no stale count behind.
    """
    noted = os.pread(ledger, 2 * _COUNT_DIGITS, 0)
    os.pwrite(ledger, b"-", 0)
    first, second = noted[:_COUNT_DIGITS], noted[_COUNT_DIGITS:]
    return int(first) if first == second and noted.isdigit() else None


def _note_count(ledger: int, used: int) -> None:
    """The number is written twice, so that damage shows."""
    digits = b"%0*d" % (_COUNT_DIGITS, used)
    os.pwrite(ledger, digits + digits, 0)


@contextlib.contextmanager
def _locked(descriptor: int) -> Iterator[None]:
    """A process that is stopped with the lock must not stop the others, so this gives up in the end."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    try:
        while True:
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                if time.monotonic() > deadline:
                    raise
                time.sleep(0.001)
        yield
    finally:
        # Closing would not do, as a child that was forked meanwhile has the descriptor too.
        fcntl.flock(descriptor, fcntl.LOCK_UN)
