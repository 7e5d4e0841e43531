"""Succinct structures in plain memory, with no store around them."""

import types

import numpy as np

from pastore.external.context import Context
from pastore.external.progress import Progress
from pastore.native.jit import kernel
from pastore.native.pointers import STACK_WORDS, pointer_to, stack_words
from pastore.native.space import PAGE_BYTES, GuardedFile, GuardedSpace, space_at
from pastore.succinct.encoding import Digits
from pastore.succinct.layout import Allocator, place_level
from pastore.succinct.level import (
    COMPACT_RRR,
    RRR,
    LevelEncoding,
    rank_level,
    select_level,
    stored_digits,
    write_level,
)
from pastore.succinct.level_record import RANK, READ, level_records

WIDE = [
    LevelEncoding(width, lines)
    for width in (1, 2, 3, 4)
    for lines in (2, 4, 8, 16)
    if 8 * lines * (64 // width) <= 2048
]
ENCODINGS = [RRR, COMPACT_RRR, *WIDE]


def name_of(encoding):
    return {RRR: "rrr", COMPACT_RRR: "compact"}.get(encoding) or "wide-{}-{}".format(*encoding)


def _copy_onto_zeros(destination, source):
    """Untouched zeros take no memory, so a huge structure that is mostly zeros is cheap."""
    for start in range(0, len(source), 1 << 16):
        if (piece := source[start : start + (1 << 16)]).any():
            destination[start : start + len(piece)] = piece


class MemoryColumn:
    def __init__(self, dtype):
        self.dtype = np.dtype(dtype)
        self._values, self._length = np.zeros(0, dtype), 0

    def __len__(self):
        return self._length

    def append(self, values):
        start = self._length
        self.write(start, values)
        return start

    def write(self, start, values):
        stop = start + len(values)
        if stop > len(self._values):
            old, self._values = self.values, np.zeros(4 * stop, self.dtype)
            _copy_onto_zeros(self._values, old)
        if start < self._length or values.any():
            self._values[start:stop] = values
        self._length = max(self._length, stop)

    @property
    def values(self):
        return self._values[: self._length]

    def read(self, start, count):
        assert 0 <= start <= start + count <= self._length
        return self._values[start : start + count].copy()

    def discard(self):
        self._values = None


def context_in_memory():
    """It cuts every pass into a dozen tasks, however short."""
    scratch = types.SimpleNamespace(column=MemoryColumn, cancelled=None)
    return Context(scratch, 1 << 20, 3, Progress(), grain=1)


def values_of(column):
    return column.values if isinstance(column, MemoryColumn) else column.read(0, len(column))


def page_aligned(size):
    memory = np.zeros(size + PAGE_BYTES, np.uint8)
    return memory[-memory.ctypes.data % PAGE_BYTES :][:size]


class Image:
    """The parts of a written structure in a guarded space. `place` lays it out, given an allocator."""

    def __init__(self, encoded, place, group="g"):
        allocator = Allocator()
        self.layout = place(allocator)
        self.offsets, files, end = {}, [], PAGE_BYTES
        for array, size in allocator.array_sizes().items():
            self.offsets[array] = end
            files.append(GuardedFile(end, size, 0, 0, 0))
            end += size + -size % PAGE_BYTES + PAGE_BYTES
        self._memory, self.sizes = page_aligned(end), {}
        for name, column in encoded.parts:
            array, data = f"{group}/{name}" if group else name, values_of(column).view(np.uint8)
            _copy_onto_zeros(self._memory[self.offsets.get(array, 0) + self.sizes.get(array, 0) :], data)
            self.sizes[array] = self.sizes.get(array, 0) + len(data)
        for array, size in self.sizes.items():
            assert allocator.take(array, 0).start == size, f"{array} does not have its described size"
        self._guard = GuardedSpace(self._memory.ctypes.data, end, files, verifying=False)
        self.space, self.bits = self._guard.address, 8 * sum(self.sizes.values())

    def offset_of(self, extent):
        return self.offsets.get(extent.array, 0) + extent.start

    def array(self, name, dtype=np.uint8):
        return self._memory[self.offsets.get(name, 0) :][: self.sizes[name]].view(dtype)


def digits_of(values):
    values = np.asarray(values, np.uint8)
    return Digits(len(values), lambda start, count: values[start : start + count].copy())


@kernel
def _rank(space, level, positions, digits, mode):
    levels = stack_words()
    for first in range(0, len(positions), STACK_WORDS):
        count = min(STACK_WORDS, len(positions) - first)
        for i in range(count):
            levels[i] = level
        rank_level(
            space_at(space), levels, pointer_to(positions, first), pointer_to(digits, first), count, mode
        )


@kernel
def _select(space, level, positions):
    levels, following = stack_words(), stack_words()
    for first in range(0, len(positions), STACK_WORDS):
        count = min(STACK_WORDS, len(positions) - first)
        for i in range(count):
            levels[i] = level
        select_level(space_at(space), levels, pointer_to(positions, first), following, count)


class StoredLevel(Image):
    def __init__(self, digits, encoding):
        encoded = write_level(digits, encoding, MemoryColumn)
        self.description, self.digit_starts = encoded.description, encoded.digit_starts
        super().__init__(encoded, lambda room: place_level(room, "g", self.description, digits.length, 4))
        self._record = level_records([self.layout], self, ends_reads=False)
        self.address = self._record.ctypes.data
        self.read = stored_digits(self.space, self._record).read

    def access(self, positions):
        """Each position's digit, and its position below."""
        below, digits = np.array(positions, np.int64), np.zeros(len(positions), np.int64)
        _rank(self.space, self.address, below, digits, READ)
        return digits, below

    def rank(self, digit, positions):
        below = np.array(positions, np.int64)
        _rank(self.space, self.address, below, np.full(len(below), digit), RANK)
        return below

    def select(self, below):
        positions = np.array(below, np.int64)
        _select(self.space, self.address, positions)
        return positions


def check_level(values, encoding):
    """Access, rank and select in order, out of it and with small gaps, against a stable sort."""
    values = np.asarray(values, np.uint8)
    level, random = StoredLevel(digits_of(values), encoding), np.random.default_rng(0)
    above, everywhere = np.argsort(values, kind="stable"), np.arange(len(values))
    below = np.empty_like(above)
    below[above] = everywhere
    nearby = np.cumsum(random.choice([0, 1, 2, 5, 30, 150], 2000)) % max(len(values), 1)
    for asked in (everywhere, random.permutation(len(values))[:20_000], nearby[: len(values)]):
        digits, found = level.access(asked)
        assert np.array_equal(digits, values[asked])
        assert np.array_equal(found, below[asked])
        assert np.array_equal(level.select(asked), above[asked])
    assert level.digit_starts == [int((values < digit).sum()) for digit in range(1 << encoding.width)]
    ends = np.append(random.integers(len(values) + 1, size=500), [0, len(values)])
    for digit, start in enumerate(level.digit_starts):
        assert np.array_equal(
            level.rank(digit, ends), start + np.flatnonzero(values == digit).searchsorted(ends)
        )
    for start in (0, len(values) // 3):
        assert np.array_equal(level.read(start, len(values) - start), values[start:])
    return level


PATTERNS = ("uniform", "rare", "runs", "long runs", "least", "greatest", "sorted", "clustered")


def patterned(pattern, length, width, seed=0):
    random, kinds = np.random.default_rng(seed), 1 << width
    values = random.integers(kinds, size=length)
    match pattern:
        case "rare":
            values[random.random(length) > 0.001] = random.integers(kinds)
        case "runs" | "long runs":
            values = values[np.cumsum(random.random(length) < (0.04 if pattern == "runs" else 0.0002)) - 1]
        case "least" | "greatest":
            values[:] = (kinds - 1) * (pattern == "greatest")
        case "sorted":
            values.sort()
        case "clustered":
            values[np.arange(length) % 1777 > 150] = random.integers(kinds)
    return values
