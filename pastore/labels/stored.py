"""Translation between users' labels and vertex indices."""

from __future__ import annotations

import bisect
import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, cast

import numpy as np

from pastore._lazy import lazy
from pastore.columns.arrays import buffers_of, text_array
from pastore.columns.containers import is_arrow_array
from pastore.labels.arrays import as_text
from pastore.labels.distinct import distinct_indices
from pastore.labels.layout import KeptLayout
from pastore.labels.rule import INT64_RANGE, RawLabels
from pastore.labels.strings import FEW_STRINGS, fill_few, fill_strings, find_string
from pastore.native.space import StructureFault
from pastore.succinct.elias_fano import EliasFano
from pastore.succinct.front_coded import FrontCoded, Strings
from pastore.succinct.layout import DictionaryLayout, EliasFanoLayout, PageSource, RangeLayout, StringsLayout
from pastore.succinct.packed import PackedIntegers

if TYPE_CHECKING:
    import pyarrow as pa

_STEP = 1 << 20
"""The strings that are encoded at a time."""
_FEW_INTEGERS = 256
"""Up to here, converting in Python is quicker than importing and calling pyarrow."""


def _as_int64(labels: RawLabels) -> tuple[np.ndarray, np.ndarray | None]:
    """The labels as an array that kernels take, and a mask of those that are int64, or None if all are."""
    if isinstance(labels, np.ndarray) and labels.dtype.kind in "iu":
        # Kernels are compiled for contiguous, writable arrays.
        values = labels if labels.dtype == np.int64 and labels.flags.carray else labels.astype(np.int64)
        may_have_wrapped = labels.dtype.kind == "u" and labels.itemsize == 8
        return values, (values >= 0 if may_have_wrapped else None)
    if is_arrow_array(labels):
        if not _are_wide_integers(labels):
            return np.zeros(len(labels), np.int64), np.zeros(len(labels), np.bool_)
        labels = [int(label or 0) for label in labels.to_pylist()]
    valid = [type(label) is int and label in INT64_RANGE for label in labels]
    values = np.array([label if fits else 0 for label, fits in zip(labels, valid)], np.int64)
    return values, np.array(valid, bool)


def _are_wide_integers(labels: pa.Array) -> bool:
    """Those are held as decimals. Arrow's other raw labels are text."""
    return hasattr(labels.type, "precision")


class StoredLabels(ABC):
    """Ascending labels. A label's index is its position among them."""

    dtype: type = np.int64
    """The NumPy type in which users get the labels."""
    count: int

    @abstractmethod
    def find(self, labels: RawLabels) -> np.ndarray:
        """The indices of some labels, in a new array, with -1 for those that are absent."""

    @abstractmethod
    def find_one(self, label: int | str) -> int:
        """A label's index, or -1."""

    @abstractmethod
    def take(self, indices: np.ndarray) -> np.ndarray:
        """The labels of valid indices. The argument may be overwritten."""

    def first_from(self, bound: float | str) -> int:
        """The index of the first label that is not less than `bound`, or `count` if all are.

        The bound is a string for strings, which Python orders as their UTF-8 is ordered, and else a number.
        """
        return bisect.bisect_left(range(self.count), bound, key=lambda at: self.take(np.array([at])).item())


class RangeLabels(StoredLabels):
    """Consecutive integers, which need no storage."""

    def __init__(self, first: int, count: int) -> None:
        self.first = first
        self.count = count

    def find(self, labels: RawLabels) -> np.ndarray:
        values, valid = _as_int64(labels)
        indices = values - self.first
        # Read as unsigned, what lies before the first label lies after the last.
        indices[indices.view(np.uint64) >= self.count] = -1
        return indices if valid is None else np.where(valid, indices, -1)

    def find_present(self, labels: np.ndarray) -> np.ndarray | None:
        """The indices of int64 labels, or None if any is absent. The result may be `labels` itself."""
        indices = labels - self.first if self.first else _as_int64(labels)[0]
        if len(indices) and indices.view(np.uint64).max() >= self.count:
            return None
        return indices

    def find_one(self, label: int | str) -> int:
        if isinstance(label, str):
            return -1
        index = label - self.first
        return index if 0 <= index < self.count else -1

    def first_from(self, bound: float | str) -> int:
        assert not isinstance(bound, str)
        within = min(max(bound, self.first), self.first + self.count)
        return math.ceil(within) - self.first

    def take(self, indices: np.ndarray) -> np.ndarray:
        if self.first:
            indices += self.first
        return indices


class IntegerLabels(StoredLabels):
    """Integers with gaps between them."""

    def __init__(self, sequence: EliasFano, count: int) -> None:
        self.sequence = sequence
        self.count = count

    def find(self, labels: RawLabels) -> np.ndarray:
        values, valid = _as_int64(labels)
        found = self.sequence.find(values)
        return found if valid is None else np.where(valid, found, -1)

    def find_one(self, label: int | str) -> int:
        if isinstance(label, str) or not INT64_RANGE.start <= label < INT64_RANGE.stop:
            return -1
        return self.sequence.find_one(label)

    def take(self, indices: np.ndarray) -> np.ndarray:
        return self.sequence.replace_positions(indices)


class StringLabels(StoredLabels):
    """Strings, in the order of their UTF-8 bytes."""

    dtype = object

    def __init__(self, dictionary: FrontCoded) -> None:
        self.dictionary = dictionary
        self.count = dictionary.length
        self._address = dictionary.address

    def find(self, labels: RawLabels) -> np.ndarray:
        if len(labels) <= _STEP:
            return self.dictionary.find(*_encode(labels))
        return np.concatenate([self.find(labels[at : at + _STEP]) for at in range(0, len(labels), _STEP)])

    def find_one(self, label: int | str) -> int:
        text = label if isinstance(label, str) else str(label)
        return self._find_string(self._address, text)

    def take(self, indices: np.ndarray) -> np.ndarray:
        """Beyond a few short labels, one that repeats is one object, which is decoded and held once."""
        # The kernel's entry point checks no types.
        indices = np.ascontiguousarray(indices, np.int64)
        if len(indices) <= FEW_STRINGS:
            labels = np.empty(len(indices), object)
            if self._fill_few(self._address, indices, labels):
                return labels
        distinct, places = distinct_indices(indices, self.dictionary.length)
        labels = np.empty(len(distinct), object)
        filled = 0
        for offsets, text in self.dictionary.take(distinct):
            made = self._fill_strings(labels, filled, offsets, text)
            if made < len(offsets) - 1:
                raise _why_not_made(text[offsets[made] : offsets[made + 1]])
            filled += made
        return labels.take(places)

    @lazy
    def _find_string(self) -> Callable[[int, str], int]:
        return find_string.entry_point()

    @lazy
    def _fill_few(self) -> Callable[[int, np.ndarray, np.ndarray], bool]:
        return fill_few.entry_point()

    @lazy
    def _fill_strings(self) -> Callable[[np.ndarray, int, np.ndarray, np.ndarray], int]:
        return fill_strings.entry_point()

    def take_text(self, indices: np.ndarray) -> Iterator[pa.Array]:
        """The labels of valid indices, as Arrow `large_string` arrays of at most a few MiB."""
        return map(_as_arrow, self.dictionary.take(indices))


def _encode(labels: RawLabels) -> Strings:
    """The labels as text. An integer stands for its decimal text."""
    if isinstance(labels, np.ndarray):
        if labels.dtype.kind == "U" or len(labels) <= _FEW_INTEGERS:
            return _encode(labels.tolist())
        labels = as_text(labels.astype(f"{labels.dtype.kind}8"))
    if is_arrow_array(labels):
        return buffers_of(labels.cast("large_string") if _are_wide_integers(labels) else labels)
    try:
        strings = cast("Sequence[str]", labels)
        whole = "".join(strings)
    except TypeError:
        strings = [label if isinstance(label, str) else str(label) for label in labels]
        whole = "".join(strings)
    # No stored label holds a surrogate, so one that is let through is not found.
    text = whole.encode(errors="surrogatepass")
    if whole.isascii():
        lengths = map(len, strings)
    else:
        lengths = map(len, (string.encode(errors="surrogatepass") for string in strings))
    offsets = np.fromiter(itertools.accumulate(lengths, initial=0), np.int64, len(strings) + 1)
    return offsets, np.frombuffer(text, np.uint8)


def _not_text() -> StructureFault:
    return StructureFault("a label is not UTF-8", "labels/text")


def _as_arrow(strings: Strings) -> pa.Array:
    array = text_array(*strings)
    try:
        array.validate(full=True)
    except ValueError:
        raise _not_text() from None
    return array


def _why_not_made(text: np.ndarray) -> Exception:
    """Why Python made no string of these bytes."""
    try:
        text.tobytes().decode()
    except UnicodeDecodeError:
        return _not_text()
    return MemoryError()


def open_labels(pages: PageSource, layout: DictionaryLayout) -> StoredLabels:
    """The labels that a store has at `layout`."""
    match layout:
        case RangeLayout():
            return RangeLabels(layout.first, layout.length)
        case EliasFanoLayout():
            return IntegerLabels(EliasFano(pages, layout), layout.length)
        case StringsLayout():
            return StringLabels(FrontCoded(pages, layout))


class Kept:
    """The labels that an unlabelled store remembers, and their vertices."""

    def __init__(
        self, pages: PageSource, labels: StoredLabels, layout: KeptLayout, num_vertices: int
    ) -> None:
        self.labels = labels
        self._count = layout.vertices.length
        self._num_vertices = num_vertices
        self._vertices = PackedIntegers(pages, layout.vertices)
        self._order = PackedIntegers(pages, layout.order)

    def vertices_at(self, positions: np.ndarray) -> np.ndarray:
        """The vertex of the label at each position."""
        vertices = self._vertices[positions]
        if (vertices >= self._num_vertices).any():
            raise StructureFault("a kept label names no vertex", "kept_vertices/packed")
        return vertices

    def positions_by_vertex(self, ranks: np.ndarray) -> np.ndarray:
        """The position of the label whose vertex has each rank among the kept ones."""
        positions = self._order[ranks]
        if (positions >= self._count).any():
            raise StructureFault("the order of the kept labels names no label", "kept_order/packed")
        return positions

    def positions_of(self, vertices: np.ndarray) -> np.ndarray:
        """The position of each vertex's label, or -1."""
        if not self._count:
            return np.full(len(vertices), -1)
        # This is a binary search among the ranks, for all the vertices at once.
        low = np.zeros(len(vertices), np.int64)
        count = self._count
        while count > 1:
            middle = low + count // 2
            middle_vertices = self.vertices_at(self.positions_by_vertex(middle))
            low = np.where(middle_vertices <= vertices, middle, low)
            count -= count // 2
        positions = self.positions_by_vertex(low)
        return np.where(self.vertices_at(positions) == vertices, positions, -1)
