"""Reading a stored column by position, through the guard."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from pastore._lazy import lazy
from pastore._threads import parallel_map
from pastore.columns.arrays import take, text_array
from pastore.columns.values import Values, rows_in, shape_of, text_cuts
from pastore.native.space import StructureFault
from pastore.properties.fields import Fields, Rows
from pastore.properties.layout import ColumnLayout
from pastore.storage.pages import Pages
from pastore.succinct.encoding import offsets_of
from pastore.succinct.layout import PackedLayout

Read = Callable[[Fields | Rows, Any, tuple[int, ...]], np.ndarray]
"""Reads the wanted rows from fields or rows, into a new array of a dtype whose rows have a shape."""

_STEP_ITEMS = 1 << 17
_STEP_BYTES = 4 << 20
"""One kernel call reads at most so many rows, and about so many bytes."""
_UNWATCHED_ROWS = 16


def _step_rows(row_bytes: int) -> int:
    return min(max(_STEP_BYTES // row_bytes, 1), _STEP_ITEMS)


class StoredColumn:
    """Any thread may call it. Positions are the caller's: contiguous, writable int64, and in range."""

    def __init__(self, layout: ColumnLayout, pages: Pages, threads: int) -> None:
        self.layout = layout
        self.kind = layout.kind
        self._pages = pages
        self._threads = threads
        scale = (layout.encoding.base, layout.encoding.step)
        self.present = layout.present and self._packed(layout.present)
        self.codes = layout.codes and self._packed(layout.codes, *scale)
        """They give the values themselves if those are packed."""
        self.items: Fields | None = None
        """The items of a plain array or of a dictionary, as unsigned numbers."""
        if layout.values:
            self._rows = Rows(pages.space, pages.offset_of(layout.values), self.kind.row_bytes)
            self.items = Fields(pages.space, pages.offset_of(layout.values), 8 * self.kind.item_bytes)
        if layout.offsets and layout.text:
            self._offsets = self._packed(layout.offsets)
            self._text = Rows(pages.space, pages.offset_of(layout.text), 1)
            self._text_bytes = layout.text.size

    def __len__(self) -> int:
        return self.layout.length

    @property
    def nulls(self) -> int:
        return self.layout.nulls

    def _packed(self, layout: PackedLayout, base: int = 0, step: int = 1) -> Fields:
        return Fields(self._pages.space, self._pages.offset_of(layout.bits), layout.width, base, step)

    def _fault(self, cause: str, array: str) -> StructureFault:
        return StructureFault(f"the property {self.layout.name!r} {cause}", f"{self.layout.group}/{array}")

    def _in_steps(self, steps: list[slice], work: Callable[[slice], None]) -> None:
        def watched(rows: slice) -> None:
            with self._pages.watching_residence():
                work(rows)

        is_few = len(steps) == 1 and steps[0].stop <= _UNWATCHED_ROWS
        parallel_map(work if is_few else watched, steps, self._threads)

    def _at(self, positions: np.ndarray) -> Read:
        def read(source: Fields | Rows, dtype: Any, row: tuple[int, ...]) -> np.ndarray:
            out = np.empty((count := len(positions), *row), dtype)
            step = _step_rows(max(out[:1].nbytes, 1))
            steps = [slice(start, min(start + step, count)) for start in range(0, count, step)]
            self._in_steps(steps, lambda rows: source.take(positions[rows], out[rows]))
            return out

        return read

    def _in_runs(self, starts: np.ndarray, bounds: np.ndarray) -> Read:
        def read(source: Fields | Rows, dtype: Any, row: tuple[int, ...]) -> np.ndarray:
            out = np.empty((total := int(bounds[-1]), *row), dtype)
            step = _step_rows(max(out[:1].nbytes, 1))

            def work(rows: slice) -> None:
                """Copies the stretch of the runs that makes these rows of the result."""
                if total <= step:
                    return source.take_runs(starts, bounds, out)
                first = bounds.searchsorted(rows.start, "right") - 1
                stop = bounds.searchsorted(rows.stop)
                own_starts = starts[first:stop].copy()
                own_bounds = bounds[first : stop + 1].copy()
                own_starts[0] += rows.start - own_bounds[0]
                own_bounds[0] = rows.start
                own_bounds[-1] = rows.stop
                return source.take_runs(own_starts, own_bounds, out)

            self._in_steps([slice(start, min(start + step, total)) for start in range(0, total, step)], work)
            return out

        return read

    def _string_bounds(self, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where each string starts in the text, and its size."""
        starts, stops = (self._at(at)(self._offsets, np.int64, ()) for at in (numbers, numbers + 1))
        if ((starts > stops) | (stops > self._text_bytes)).any():
            raise self._fault("has a string outside its text", "packed")
        return starts, stops - starts

    def _strings(self, numbers: np.ndarray) -> Any:
        starts, sizes = self._string_bounds(numbers)
        bounds = offsets_of(sizes)
        strings = text_array(bounds, self._in_runs(starts, bounds)(self._text, np.uint8, ()))
        try:
            strings.validate(full=True)
        except ValueError:
            raise self._fault("has a string that is not UTF-8", "text") from None
        return strings

    @lazy
    def dictionary(self) -> Values:
        numbers = np.arange(self.layout.encoding.entries)
        if self.items:
            return Values(self.kind, self._at(numbers)(self.items, self.kind.stored, ()))
        if self._string_bounds(numbers)[1].sum() > self._text_bytes:
            raise self._fault("has strings that overlap", "packed")
        return Values(self.kind, self._strings(numbers))

    @lazy
    def _dictionary_objects(self) -> np.ndarray:
        return np.append(self.dictionary.to_numpy(), np.array([""], object))

    def _entry_numbers(self, read: Read) -> np.ndarray:
        assert self.codes
        numbers = read(self.codes, np.int64, ())
        if numbers.max(initial=0) >= self.layout.encoding.entries:
            raise self._fault("has a code that is not in its dictionary", "packed")
        return numbers

    def _values(self, read: Read, positions: Callable[[], np.ndarray], plain: Fields | Rows | None) -> Values:
        kind = self.kind
        present = read(self.present, np.bool_, ()) if self.present else None
        if self.layout.encoding.entries:
            numbers = self._entry_numbers(read)
            if present is not None:
                values = self.dictionary.take(numbers[present]).spread(present)
                return Values(kind, values.data, present)
            return Values(kind, take(self.dictionary.data, numbers))
        if source := self.codes or plain:
            data = read(source, kind.stored, shape_of(kind, 0)[1:])
            if present is not None and self.layout.encoding.base:
                data[~present] = 0
            return Values(kind, data, present)
        return Values(kind, self._strings(positions()), present)

    def take(self, positions: np.ndarray) -> Values:
        return self._values(
            self._at(positions), lambda: positions, self._rows if self.kind.row else self.items
        )

    def take_runs(self, starts: np.ndarray, bounds: np.ndarray) -> Values:
        """The rows from each `starts[i]` on are rows `bounds[i]..bounds[i+1]-1` of the result."""

        def positions() -> np.ndarray:
            return np.arange(bounds[-1]) + np.repeat(starts - bounds[:-1], np.diff(bounds))

        return self._values(self._in_runs(starts, bounds), positions, self._rows if self.items else None)

    def read(self, start: int, stop: int) -> Values:
        return self.take_runs(np.array([start]), np.array([0, stop - start]))

    @property
    def _shares_strings(self) -> bool:
        return self.kind.type == "string" and bool(self.layout.encoding.entries)

    def _shared_strings(self, read: Read) -> np.ndarray:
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
        if self.kind.type != "string":
            return np.full(stop - start, self.kind.row_bytes)
        numbers = np.arange(start, stop)
        if self.layout.encoding.entries:
            return self.dictionary.sizes()[self._entry_numbers(self._at(numbers))]
        return self._string_bounds(numbers)[1]

    def pieces(self, start: int = 0, stop: int | None = None) -> Iterator[Values]:
        """A range of rows, by default all, in pieces that are bounded in bytes."""
        stop = self.layout.length if stop is None else stop
        for first, end in itertools.pairwise([*range(start, stop, rows_in(self.kind)), stop]):
            if self.kind.type != "string":
                yield self.read(first, end)
                continue
            for rows in text_cuts(self.sizes(first, end)):
                yield self.read(first + rows.start, first + rows.stop)
