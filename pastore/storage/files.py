"""Every file operation of a build, so that tests can fail each in turn."""

from __future__ import annotations

import contextlib
import errno
import fcntl
import math
import mmap
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from pastore.native import libc

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer, WriteableBuffer

_STEP_BYTES = 1 << 20
_UNSUPPORTED = (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOTTY)


@contextlib.contextmanager
def opened(path: Path, flags: int) -> Iterator[int]:
    """A descriptor. An OSError that arises while it is open gets the path, if it names no file."""
    descriptor = os.open(path, flags, 0o666)
    try:
        yield descriptor
    except OSError as error:
        error.filename = error.filename or str(path)
        raise
    finally:
        os.close(descriptor)


@contextlib.contextmanager
def locked(descriptor: int, wait: bool = True) -> Iterator[bool]:
    """Hold an exclusive lock, or give False where the file system has none."""
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
        holder = os.getpid()
    except OSError as error:
        if error.errno not in (errno.ENOLCK, *_UNSUPPORTED):
            raise
        holder = None
    try:
        yield holder is not None
    finally:
        # Closing would not do: a child that was forked meanwhile has the descriptor too.
        if holder == os.getpid():
            with contextlib.suppress(OSError):
                fcntl.flock(descriptor, fcntl.LOCK_UN)


def _descriptor(file: Path | int, flags: int) -> contextlib.AbstractContextManager[int]:
    return contextlib.nullcontext(file) if isinstance(file, int) else opened(file, flags)


def make_folder(path: Path) -> None:
    os.mkdir(path)


def write_at(file: Path | int, offset: int, data: ReadableBuffer) -> None:
    """Write a buffer's bytes to a descriptor, or to a path, which is created if need be."""
    remaining = memoryview(data).cast("B")
    with _descriptor(file, os.O_WRONLY | os.O_CREAT) as descriptor:
        while len(remaining):
            written = os.pwrite(descriptor, remaining, offset)
            remaining = remaining[written:]
            offset += written


def read_into(file: Path | int, offset: int, buffer: WriteableBuffer) -> None:
    """Fill a buffer from a descriptor or a path. It is an error if the file ends first."""
    remaining = memoryview(buffer).cast("B")
    with _descriptor(file, os.O_RDONLY) as descriptor:
        while len(remaining):
            count = os.preadv(descriptor, [remaining], offset)
            if not count:
                raise OSError(errno.EIO, "a scratch file is shorter than it was written")
            remaining = remaining[count:]
            offset += count


def free_bytes(folder: Path) -> float:
    """The most that could be written there: infinite if the file system does not say."""
    disk = os.statvfs(folder)
    return disk.f_bfree * disk.f_frsize if disk.f_blocks else math.inf


def allocate(path: Path, size: int) -> None:
    """Reserve zeroed disk space: a full disk under a mapping would be a signal, not an error."""
    # A hopeless attempt would fill the disk, for every other program too, before it failed.
    if size > free_bytes(path.parent):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(path))
    if hasattr(os, "posix_fallocate"):
        with opened(path, os.O_WRONLY | os.O_CREAT) as descriptor:
            os.posix_fallocate(descriptor, 0, size)
        return
    for offset in range(0, size, _STEP_BYTES):
        write_at(path, offset, bytes(min(_STEP_BYTES, size - offset)))


def give_back(path: Path, start: int, stop: int) -> None:
    """Free the disk space of a range of a file, from one page boundary to another, if the system can."""
    with (
        contextlib.suppress(OSError, AttributeError),
        opened(path, os.O_RDWR) as descriptor,
        mmap.mmap(descriptor, stop - start, offset=start) as mapping,
    ):
        mapping.madvise(mmap.MADV_REMOVE)


def link_or_copy(folder: int, name: str, destination: Path) -> None:
    """Give the file `name` of an open folder a second, new name, or else copy it there. Neither is synced."""
    try:
        os.link(name, destination, src_dir_fd=folder)
    except (FileExistsError, FileNotFoundError):
        raise
    except OSError:  # Another file system, one with no links, or another user's file.
        with (
            open(os.open(name, os.O_RDONLY | os.O_NONBLOCK, dir_fd=folder), "rb") as source,
            opened(destination, os.O_WRONLY | os.O_CREAT | os.O_EXCL) as descriptor,
            open(descriptor, "wb", closefd=False) as copy,
        ):
            shutil.copyfileobj(source, copy, _STEP_BYTES)


def sync(path: Path) -> None:
    """Make a file's bytes, or a folder's entries, durable."""
    with opened(path, os.O_RDONLY) as descriptor:
        sync_descriptor(descriptor)


def sync_descriptor(descriptor: int) -> None:
    # On macOS, fsync leaves the bytes in the drive's cache. Some of its file systems offer nothing more.
    if hasattr(fcntl, "F_FULLFSYNC"):
        try:
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
        except OSError as error:
            if error.errno not in _UNSUPPORTED:
                raise
    os.fsync(descriptor)


def rename(source: Path, destination: Path) -> None:
    os.rename(source, destination)


def exchange(first: Path, second: Path) -> None:
    libc.exchange(str(first), str(second))


def remove(path: Path) -> None:
    path.unlink(missing_ok=True)


def remove_folder(path: Path) -> None:
    shutil.rmtree(path, ignore_errors=True)
