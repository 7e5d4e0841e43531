"""Reading back what a build wrote, before it is published. A cleaner of old files may have been there."""

from __future__ import annotations

import contextlib
import errno
import os
from collections.abc import Iterator
from pathlib import Path

import xxhash

from pastore.errors import CorruptStoreError, UnsupportedFormatError
from pastore.storage import files
from pastore.storage.mapped import MappedStore

_STEP_BYTES = 1 << 20


def disturbed(path: Path) -> OSError:
    """The error for a working file that something else has changed."""
    cause = "a working file was removed, cut short or replaced while in use; does something clean its folder?"
    return OSError(errno.EIO, cause, str(path))


@contextlib.contextmanager
def undisturbed(path: Path) -> Iterator[None]:
    """For reading what was just written at `path`, where loss or damage means that somebody interfered."""
    try:
        yield
    except (FileNotFoundError, CorruptStoreError, UnsupportedFormatError) as error:
        raise disturbed(path) from error


def read_back(store: MappedStore, array: str, span: range) -> None:
    """Hold some bytes of an array's file to their checksums, and keep none of them resident."""
    for start in span[::_STEP_BYTES]:
        size = len(store.read(array, start, min(start + _STEP_BYTES, span.stop)))
        store.addresses.release(store.offsets[array] + start, size)


class Draft:
    """A new file that is written in order, and has no checksum of its own."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._size = 0
        self._digest = xxhash.xxh3_64()
        files.write_at(path, 0, b"")

    def append(self, data: bytes) -> None:
        files.write_at(self.path, self._size, data)
        self._size += len(data)
        self._digest.update(data)

    def finish(self) -> None:
        """Make it durable, and raise unless it holds just what was appended."""
        found = xxhash.xxh3_64()
        with undisturbed(self.path):
            files.sync(self.path)
            with files.opened(self.path, os.O_RDONLY) as descriptor:
                while data := os.read(descriptor, _STEP_BYTES):
                    found.update(data)
        if found.digest() != self._digest.digest():
            raise disturbed(self.path)
