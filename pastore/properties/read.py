"""Reading a stored column by position, through the guard."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from pastore._lazy import lazy
from pastore._threads import parallel_map
from pastore.columns.arrays import take, text_array
from pastore.columns.values import Values, rows_in, shape_of, text_cuts
from pastore.native.space import StructureFault
from pastore.properties.fetch import BitFields, ByteRows
from pastore.properties.layout import ColumnLayout
from pastore.storage.pages import Pages
from pastore.succinct.encoding import numbers_in_runs, offsets_of
from pastore.succinct.layout import PackedLayout

if TYPE_CHECKING:
    import pyarrow as pa

_Source: TypeAlias = BitFields | ByteRows
_Read: TypeAlias = Callable[[_Source, str | type, tuple[int, ...]], np.ndarray]
"""Reads the wanted rows from a source into a new array, given its dtype and the shape of one of its rows.

A column has several sources, such as its codes and its marks of nulls, and wants the same rows of each.
"""

_STEP_ITEMS = 1 << 17
_STEP_BYTES = 4 << 20
"""One kernel call reads at most so many rows, and about so many bytes."""
_UNWATCHED_ROWS = 16
"""For so few rows, watching whether their pages were in memory would cost more than it tells."""


def _steps(out: np.ndarray) -> list[slice]:
    """The rows of a result that each kernel call fills."""
    count = len(out)
    row_bytes = max(out[:1].nbytes, 1)
    step = min(max(_STEP_BYTES // row_bytes, 1), _STEP_ITEMS)
    return [slice(start, min(start + step, count)) for start in range(0, count, step)]


def clipped_runs(starts: np.ndarray, bounds: np.ndarray, rows: slice) -> tuple[np.ndarray, np.ndarray]:
    """The starts and bounds of just that part of some runs which makes these `rows` of the result."""
    first = bounds.searchsorted(rows.start, "right") - 1
    stop = bounds.searchsorted(rows.stop)
    own_starts = starts[first:stop].copy()
    own_bounds = bounds[first : stop + 1].copy()
    own_starts[0] += rows.start - own_bounds[0]
    own_bounds[0] = rows.start
    own_bounds[-1] = rows.stop
    return own_starts, own_bounds


class StoredColumn:
    """A column of a store. Any thread may call it.

    The caller sees to it that positions are in range, and in a contiguous, writable int64 array.
    """

    def __init__(self, layout: ColumnLayout, pages: Pages, threads: int) -> None:
        self.layout = layout
        self.kind = layout.kind
        self._pages = pages
        self._threads = threads
        encoding = layout.encoding
        self.present = self._packed(layout.present) if layout.present else None
        """A bit for each row, if some are null."""
        self.codes = self._packed(layout.codes, encoding.base, encoding.step) if layout.codes else None
        """The numbers of a dictionary's entries, or the values themselves if those are packed."""
        self.items: BitFields | None = None
        """The items of a plain array or of a dictionary, as unsigned numbers."""
        if layout.values:
            self._rows = ByteRows(pages.space, pages.offset_of(layout.values), self.kind.row_bytes)
            self.items = BitFields(pages.space, pages.offset_of(layout.values), 8 * self.kind.item_bytes)
        if layout.offsets and layout.text:
            self._offsets = self._packed(layout.offsets)
            self._text = ByteRows(pages.space, pages.offset_of(layout.text), 1)
            self._text_bytes = layout.text.size

    def __len__(self) -> int:
        return self.layout.length

    @property
    def nulls(self) -> int:
        """How many rows are null."""
        return self.layout.nulls

    def _packed(self, layout: PackedLayout, base: int = 0, step: int = 1) -> BitFields:
        return BitFields(self._pages.space, self._pages.offset_of(layout.bits), layout.width, base, step)

    def _fault(self, cause: str, array: str) -> StructureFault:
        return StructureFault(f"the property {self.layout.name!r} {cause}", f"{self.layout.group}/{array}")

    def _in_steps(self, steps: list[slice], work: Callable[[slice], None]) -> None:
        def watched(rows: slice) -> None:
            with self._pages.watching_residence():
                work(rows)

        is_few = len(steps) == 1 and steps[0].stop <= _UNWATCHED_ROWS
        parallel_map(work if is_few else watched, steps, self._threads)

    def _at(self, positions: np.ndarray) -> _Read:
        def read(source: _Source, dtype: str | type, row: tuple[int, ...]) -> np.ndarray:
            out: np.ndarray = np.empty((len(positions), *row), dtype)
            self._in_steps(_steps(out), lambda rows: source.take(positions[rows], out[rows]))
            return out

        return read

    def _in_runs(self, starts: np.ndarray, bounds: np.ndarray) -> _Read:
        def read(source: _Source, dtype: str | type, row: tuple[int, ...]) -> np.ndarray:
            out: np.ndarray = np.empty((int(bounds[-1]), *row), dtype)
            steps = _steps(out)

            def work(rows: slice) -> None:
                if len(steps) == 1:
                    source.take_runs(starts, bounds, out)
                else:
                    source.take_runs(*clipped_runs(starts, bounds, rows), out)

            self._in_steps(steps, work)
            return out

        return read

    def _string_bounds(self, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where each string starts in the text, and its size."""
        starts = self._at(numbers)(self._offsets, np.int64, ())
        stops = self._at(numbers + 1)(self._offsets, np.int64, ())
        if ((starts > stops) | (stops > self._text_bytes)).any():
            raise self._fault("has a string outside its text", "packed")
        return starts, stops - starts

    def _strings(self, numbers: np.ndarray) -> pa.Array:
        starts, sizes = self._string_bounds(numbers)
        bounds = offsets_of(sizes)
        text = self._in_runs(starts, bounds)(self._text, np.uint8, ())
        strings = text_array(bounds, text)
        try:
            strings.validate(full=True)
        except ValueError:
            raise self._fault("has a string that is not UTF-8", "text") from None
        return strings

    @lazy
    def dictionary(self) -> Values:
        """The entries of the column's dictionary, which are kept in memory."""
        numbers = np.arange(self.layout.encoding.entries)
        if self.items:
            return Values(self.kind, self._at(numbers)(self.items, self.kind.stored, ()))
        _, sizes = self._string_bounds(numbers)
        if sizes.sum() > self._text_bytes:
            raise self._fault("has strings that overlap", "packed")
        return Values(self.kind, self._strings(numbers))

    @lazy
    def _dictionary_objects(self) -> np.ndarray:
        """The entries as Python strings, and last an empty one for the nulls."""
        return np.append(self.dictionary.to_numpy(), np.array([""], object))

    @property
    def dictionary_array(self) -> np.ndarray:
        """The entries of the dictionary in the form that users get. Do not write to it."""
        return self._dictionary_objects[:-1] if self.kind.is_text else self.dictionary.to_numpy()

    def _entry_numbers(self, read: _Read) -> np.ndarray:
        assert self.codes
        numbers = read(self.codes, np.int64, ())
        if numbers.max(initial=0) >= self.layout.encoding.entries:
            raise self._fault("has a code that is not in its dictionary", "packed")
        return numbers

    def _values(self, read: _Read, positions: Callable[[], np.ndarray], plain: _Source | None) -> Values:
        """The rows that `read` wants. Only plain strings need their `positions`, so those are made late."""
        kind = self.kind
        present = read(self.present, np.bool_, ()) if self.present else None
        if self.layout.encoding.entries:
            numbers = self._entry_numbers(read)
            if present is not None:
                values = self.dictionary.take(numbers[present]).spread(present)
                return Values(kind, values.data, present)
            return Values(kind, take(self.dictionary.data, numbers))
        source = self.codes or plain
        if source:
            data = read(source, kind.stored, shape_of(kind, 0)[1:])
            if present is not None and (self.layout.encoding.base or self.layout.nan_nulls):
                data[~present] = 0
            return Values(kind, data, present)
        return Values(kind, self._strings(positions()), present)

    def take(self, positions: np.ndarray) -> Values:
        """The rows at some positions."""
        plain = self._rows if self.kind.row else self.items
        return self._values(self._at(positions), lambda: positions, plain)

    def take_runs(self, starts: np.ndarray, bounds: np.ndarray) -> Values:
        """The rows from each `starts[i]` on are rows `bounds[i]..bounds[i+1]-1` of the result."""
        plain = self._rows if self.items else None
        return self._values(self._in_runs(starts, bounds), lambda: numbers_in_runs(starts, bounds), plain)

    def read(self, start: int, stop: int) -> Values:
        """A range of rows."""
        return self.take_runs(np.array([start]), np.array([0, stop - start]))

    @property
    def _shares_strings(self) -> bool:
        return self.kind.is_text and bool(self.layout.encoding.entries)

    def _shared_strings(self, read: _Read) -> np.ndarray:
        """Equal strings of a dictionary are one object, so that a long one is not held once for each row."""
        numbers = self._entry_numbers(read)
        if not self.present:
            return self._dictionary_objects[numbers]
        missing = ~read(self.present, np.bool_, ())
        return np.ma.MaskedArray(self._dictionary_objects[np.where(missing, -1, numbers)], missing)

    def take_array(self, positions: np.ndarray) -> np.ndarray:
        """As `take`, in the form that users get."""
        if self._shares_strings:
            return self._shared_strings(self._at(positions))
        return self.take(positions).to_numpy()

    def take_runs_array(self, starts: np.ndarray, bounds: np.ndarray) -> np.ndarray:
        """As `take_runs`, in the form that users get."""
        if self._shares_strings:
            return self._shared_strings(self._in_runs(starts, bounds))
        return self.take_runs(starts, bounds).to_numpy()

    def read_array(self, start: int, stop: int) -> np.ndarray:
        """As `read`, in the form that users get."""
        return self.take_runs_array(np.array([start]), np.array([0, stop - start]))

    def sizes(self, start: int, stop: int) -> np.ndarray:
        """The bytes of each of a range of rows."""
        if not self.kind.is_text:
            return np.full(stop - start, self.kind.row_bytes)
        return self.sizes_at(np.arange(start, stop))

    def sizes_at(self, positions: np.ndarray) -> np.ndarray:
        """The bytes of the rows at some positions."""
        if not self.kind.is_text:
            return np.full(len(positions), self.kind.row_bytes)
        if self.layout.encoding.entries:
            return self.dictionary.sizes()[self._entry_numbers(self._at(positions))]
        return self._string_bounds(positions)[1]

    def pieces(self, start: int = 0, stop: int | None = None) -> Iterator[Values]:
        """A range of rows, by default all, in pieces that are bounded in bytes."""
        stop = self.layout.length if stop is None else stop
        firsts = range(start, stop, rows_in(self.kind))
        for first, end in itertools.pairwise([*firsts, stop]):
            if not self.kind.is_text:
                yield self.read(first, end)
                continue
            for rows in text_cuts(self.sizes(first, end)):
                yield self.read(first + rows.start, first + rows.stop)
