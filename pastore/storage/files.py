"""Every file operation of a build, so that tests can fail each in turn."""

from __future__ import annotations

import contextlib
import errno
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pastore.native import libc


@contextlib.contextmanager
def opened(path: Path, flags: int) -> Iterator[int]:
    descriptor = os.open(path, flags, 0o666)
    try:
        yield descriptor
    except OSError as error:
        error.filename = error.filename or str(path)
        raise
    finally:
        os.close(descriptor)


def make_folder(path: Path) -> None:
    os.mkdir(path)


def write_at(path: Path, offset: int, data: Any) -> None:
    """Write a buffer's bytes, creating the file if need be."""
    remaining = memoryview(data).cast("B")
    with opened(path, os.O_WRONLY | os.O_CREAT) as descriptor:
        while len(remaining):
            written = os.pwrite(descriptor, remaining, offset)
            remaining, offset = remaining[written:], offset + written


def read_into(path: Path, offset: int, buffer: Any) -> None:
    remaining = memoryview(buffer).cast("B")
    with opened(path, os.O_RDONLY) as descriptor:
        while len(remaining):
            count = os.preadv(descriptor, [remaining], offset)
            if not count:
                raise OSError(errno.EIO, "a scratch file is shorter than it was written")
            remaining, offset = remaining[count:], offset + count


def allocate(path: Path, size: int) -> None:
    """Reserve zeroed disk space: a full disk under a mapping would be a signal, not an error."""
    if hasattr(os, "posix_fallocate"):
        with opened(path, os.O_WRONLY | os.O_CREAT) as descriptor:
            os.posix_fallocate(descriptor, 0, size)
        return
    step = 1 << 20
    for offset in range(0, size, step):
        write_at(path, offset, bytes(min(step, size - offset)))


def sync(path: Path) -> None:
    """Make a file's bytes, or a folder's entries, durable."""
    with opened(path, os.O_RDONLY) as descriptor:
        os.fsync(descriptor)


def rename(source: Path, destination: Path) -> None:
    os.rename(source, destination)


def exchange(first: Path, second: Path) -> None:
    libc.exchange(str(first), str(second))


def remove(path: Path) -> None:
    path.unlink(missing_ok=True)


def remove_folder(path: Path) -> None:
    shutil.rmtree(path, ignore_errors=True)
