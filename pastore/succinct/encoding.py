"""What the writers of all structures share: where they read digits, and where they put bytes."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from pastore.succinct.descriptions import (
    LevelDescription,
)

_Description = TypeVar("_Description", covariant=True)
_Other = TypeVar("_Other")

CHUNK = 1 << 17
"""Values in one step of a streaming pass: enough to hide Python's overhead, few enough to stay in cache."""


class Column(Protocol):
    """A flat array that may be larger than memory."""

    dtype: np.dtype

    def __len__(self) -> int: ...
    def read(self, start: int, count: int) -> np.ndarray: ...
    def discard(self) -> None: ...


class WritableColumn(Column, Protocol):
    def append(self, values: np.ndarray) -> int: ...
    def write(self, start: int, values: np.ndarray) -> None: ...


NewColumn = Callable[[DTypeLike], WritableColumn]
"""Makes an empty column of a dtype."""


class ArrayColumn:
    """A column that is in memory. Its reads are views."""

    def __init__(self, values: np.ndarray) -> None:
        self.values = values
        self.dtype = values.dtype

    def __len__(self) -> int:
        return len(self.values)

    def read(self, start: int, count: int) -> np.ndarray:
        return self.values[start : start + count]

    def discard(self) -> None:
        self.values = self.values[:0].copy()


def offsets_of(sizes: np.ndarray) -> np.ndarray:
    """Where each of some consecutive runs starts, and where the last ends."""
    offsets = np.zeros(len(sizes) + 1, np.int64)
    np.cumsum(sizes, out=offsets[1:])
    return offsets


def numbers_in_runs(starts: np.ndarray | int, bounds: np.ndarray) -> np.ndarray:
    """The numbers from each `starts[i]` on, at `bounds[i]:bounds[i + 1]`. One start may serve all runs."""
    return np.arange(bounds[-1]) + np.repeat(starts - bounds[:-1], np.diff(bounds))


def chunks(column: Column, size: int = CHUNK) -> Iterator[np.ndarray]:
    for start in range(0, len(column), size):
        yield column.read(start, min(size, len(column) - start))


@dataclass(frozen=True)
class Digits:
    """A sequence of small numbers. `read(start, count)` gives them a byte each."""

    length: int
    read: Callable[[int, int], np.ndarray]

    def padded(self, start: int, count: int, filler: int) -> np.ndarray:
        """Like `read`, but gives `filler` for the positions past the end."""
        present = min(count, self.length - start)
        if present == count:
            return self.read(start, count)
        digits = np.full(count, filler, np.uint8)
        if present > 0:
            digits[:present] = self.read(start, present)
        return digits


def packed_digits(read_bytes: Callable[[int, int], np.ndarray], length: int) -> Digits:
    """Bits that are stored eight to a byte, lowest first."""

    def read(start: int, count: int) -> np.ndarray:
        first_byte, skipped = divmod(start, 8)
        packed = read_bytes(first_byte, (skipped + count + 7) // 8)
        return np.unpackbits(packed, bitorder="little")[skipped : skipped + count]

    return Digits(length, read)


@dataclass
class PackedBits:
    """A column that gives one bit in each byte. The column beneath it has eight bits to a byte."""

    packed: Column
    length: int
    dtype = np.dtype(np.uint8)

    def __len__(self) -> int:
        return self.length

    def read(self, start: int, count: int) -> np.ndarray:
        return packed_digits(self.packed.read, self.length).read(start, count)

    def discard(self) -> None:
        self.packed.discard()


@dataclass
class Encoded(Generic[_Description]):
    """A structure that has been written."""

    description: _Description
    """Its entry in the manifest, or None if it has none."""
    parts: list[tuple[str, Column]] = field(default_factory=list)
    """The name of an array and the bytes that go there, in the order in which the layout places them."""

    def include(self, other: Encoded[_Other], group: str = "") -> _Other:
        """Take over another structure's parts, under `group`, and give its description."""
        prefix = f"{group}/" if group else ""
        self.parts += [(prefix + name, column) for name, column in other.parts]
        return other.description


@dataclass
class EncodedLevel(Encoded[LevelDescription]):
    digit_starts: list[int] = field(default_factory=list)
    """Where each digit's items start in the level below."""


class Segment(NamedTuple):
    """Whole blocks of a level, encoded without regard to the others."""

    data: Column
    counts: Column
    """What the level's directory is made from."""
    sizes: list[int]
    """How many of its digits have each value."""


class SampleWriter:
    """Select samples: for every 2^shift-th position below a level, the directory line that covers it."""

    def __init__(self, length: int, shift: int, new_column: NewColumn) -> None:
        self.column = new_column(np.uint32)
        self._length = length
        self._step = 1 << shift
        self._lines = 0

    def add(self, bounds: np.ndarray) -> None:
        """The next lines cover the positions from each of `bounds` to the next."""
        positions = np.arange(len(self.column) * self._step, min(bounds[-1], self._length), self._step)
        lines = self._lines + np.searchsorted(bounds, positions, "right") - 1
        self.column.append(lines.astype(np.uint32))
        self._lines += len(bounds) - 1

    def finish(self) -> Column:
        self.column.append(np.array([self._lines - 1], np.uint32))
        return self.column
