"""Arrays that are larger than the memory budget, as files in a workspace."""

from __future__ import annotations

import itertools
import mmap
import os
import threading
import weakref
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from pastore._lazy import lazy
from pastore.storage import files
from pastore.storage.drafts import disturbed, undisturbed
from pastore.succinct.encoding import Column
from pastore.succinct.joined import part_of
from pastore.succinct.layout import ceil_div

_SEAL_BYTES = 16
_FREED_BYTES = 64 << 20


class CancelledError(Exception):
    """Raised in a worker whose build has been given up."""


class Scratch:
    """Makes columns and arrays in a folder.

    The arrays of `zeros` may take `array_bytes` of memory at one time. Further ones are mapped files.
    """

    is_shared = False
    """Whether other processes work in the folder too, so that what is theirs to read must keep its name."""
    _prefix = "scratch-"

    def __init__(self, folder: Path, array_bytes: int = 0) -> None:
        self.folder = folder
        self._numbers = itertools.count()
        self.array_bytes = array_bytes
        self._in_memory = weakref.WeakValueDictionary[int, np.ndarray]()
        self.cancelled = threading.Event()
        """Once set, every read and write raises, which stops threads within one step."""

    def _new_name(self) -> str:
        return f"{self._prefix}{next(self._numbers)}"

    def owns(self, name: str) -> bool:
        """Whether a file was made here. Another's may be read again, so it must stay as it is."""
        return name.startswith(self._prefix)

    def remove(self, name: str) -> None:
        files.remove(self.folder / name)

    def column(self, dtype: DTypeLike) -> FileColumn:
        return FileColumn(self, self._new_name(), np.dtype(dtype))

    def zeros(self, count: int, dtype: DTypeLike = np.int64) -> np.ndarray:
        """An array for random access. Its memory or disk space is freed with it."""
        size = count * np.dtype(dtype).itemsize
        used = sum(array.nbytes for array in self._in_memory.values())
        if used + size <= self.array_bytes or not size:
            array = np.zeros(count, dtype)
            self._in_memory[next(self._numbers)] = array
            return array
        path = self.folder / self._new_name()
        files.allocate(path, size)
        with undisturbed(path), files.opened(path, os.O_RDWR) as descriptor:
            files.remove(path)
            if os.fstat(descriptor).st_size != size:
                raise disturbed(path)
            return np.frombuffer(mmap.mmap(descriptor, size), dtype)

    def room(self) -> float:
        """The most bytes that could yet be held."""
        return files.free_bytes(self.folder) + self.array_bytes


class FileColumn:
    """A flat array in a file. It holds no descriptor, so there may be thousands, and threads may share it.

    The file ends in a random *seal*, which moves as the column grows and is looked for after every read. A
    file that was cut short or replaced has lost it, even if later writes gave it its length back. A name, a
    dtype, a length and a seal are all there is to a column, and they mean the same on every host.
    """

    def __init__(
        self, scratch: Scratch, name: str, dtype: np.dtype, length: int = 0, seal: bytes = b""
    ) -> None:
        self.dtype = dtype
        self._scratch = scratch
        self._name = name
        self._length = length
        self._seal = seal or os.urandom(_SEAL_BYTES)
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[type[FileColumn], tuple[Scratch, str, np.dtype, int, bytes]]:
        return FileColumn, (self._scratch, self._name, self.dtype, self._length, self._seal)

    @lazy
    def _path(self) -> Path:
        return self._scratch.folder / self._name

    def __len__(self) -> int:
        return self._length

    def _seal_offset(self, length: int) -> int:
        """It is aligned, so that a seal never overlaps the one before it."""
        return ceil_div(length * self.dtype.itemsize, _SEAL_BYTES) * _SEAL_BYTES

    def _check_seal(self, descriptor: int) -> None:
        if os.pread(descriptor, _SEAL_BYTES, self._seal_offset(self._length)) != self._seal:
            raise disturbed(self._path)

    def _grow(self, descriptor: int, length: int) -> None:
        # The new seal is written before the old one is checked, so that no moment is left unguarded.
        offset = self._seal_offset(length)
        if offset > self._seal_offset(self._length):
            files.write_at(descriptor, offset, self._seal)
        if self._length:
            self._check_seal(descriptor)
        self._length = length

    def _put(self, start: int | None, values: np.ndarray) -> int:
        if self._scratch.cancelled.is_set():
            raise CancelledError
        if not len(values):
            return self._length
        flags = os.O_RDWR if self._length else os.O_RDWR | os.O_CREAT
        with undisturbed(self._path), files.opened(self._path, flags) as descriptor:
            with self._lock:
                start = self._length if start is None else start
                if start + len(values) > self._length:
                    self._grow(descriptor, int(start) + len(values))
            data = np.ascontiguousarray(values, self.dtype).view(np.uint8)
            files.write_at(descriptor, start * self.dtype.itemsize, data.data)
        return start

    def append(self, values: np.ndarray) -> int:
        """Add values at the end. Gives the position of the first."""
        return self._put(None, values)

    def write(self, start: int, values: np.ndarray) -> None:
        self._put(start, values)

    def read(self, start: int, count: int) -> np.ndarray:
        if self._scratch.cancelled.is_set():
            raise CancelledError
        values = np.empty(count, self.dtype)
        if count:
            assert start + count <= self._length, "a read passes the end of a column"
            with undisturbed(self._path), files.opened(self._path, os.O_RDONLY) as descriptor:
                files.read_into(descriptor, start * self.dtype.itemsize, values.view(np.uint8).data)
                with self._lock:
                    self._check_seal(descriptor)
        return values

    def drain(self, span: range, count: int) -> Iterator[np.ndarray]:
        """Some of its values, `count` at a time, for the last time.

        If the disk has little more room than a copy needs, what has been read is freed on the way. That makes
        the system write it out first, which a column that fits in memory would otherwise be spared.
        """
        size = self.dtype.itemsize
        # Only whole pages can be freed, and the one in which the span starts may hold another span's values.
        freed = ceil_div(span.start * size, mmap.ALLOCATIONGRANULARITY) * mmap.ALLOCATIONGRANULARITY
        is_tight = files.free_bytes(self._path.parent) < 2 * size * self._length
        for start in span[::count]:
            yield self.read(start, min(count, span.stop - start))
            if is_tight and start * size >= freed + _FREED_BYTES and self._scratch.owns(self._name):
                files.give_back(self._path, freed, freed + _FREED_BYTES)
                freed += _FREED_BYTES
        if len(span) == self._length:
            self.discard()

    def into_array(self) -> np.ndarray:
        """Give the column up for a mapping of it."""
        return self.mapped(self.discard)

    def mapped(self, once_open: Callable[[], None] = lambda: None) -> np.ndarray:
        """A mapping of the values. `once_open` is called when the file no longer needs its name."""
        if not self._length:
            return np.empty(0, self.dtype)
        with undisturbed(self._path), files.opened(self._path, os.O_RDWR) as descriptor:
            once_open()
            self._check_seal(descriptor)
            return np.frombuffer(mmap.mmap(descriptor, self._length * self.dtype.itemsize), self.dtype)

    def discard(self) -> None:
        if self._length:
            self._scratch.remove(self._name)


def drained(column: Column, count: int) -> Iterator[np.ndarray]:
    """As `FileColumn.drain`, for a column that is joined from file columns."""
    for own, start, stop in part_of(column, range(len(column))).stretches:
        assert isinstance(own, FileColumn)
        yield from own.drain(range(start, stop), count)
