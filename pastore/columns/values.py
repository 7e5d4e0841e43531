"""Our one type of column: a piece in memory, as every step of reading and writing passes it on."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pastore.columns.arrays import Array, arrow_numbers, take, text_array, text_offsets
from pastore.columns.kind import Kind

if TYPE_CHECKING:
    import pyarrow as pa

PIECE_BYTES = 2 << 20
"""What a piece of a stream takes, unless a single row is larger."""
_FINER_UNITS = {"Y": "D", "M": "D", "W": "D", "h": "s", "m": "s"}
"""The units of time that Arrow lacks, and what it gets in their place."""


@dataclass(frozen=True)
class Values:
    """Some rows of one kind, of which any may be null."""

    kind: Kind
    data: Array
    """A contiguous array of the kind's `stored` type; or Arrow's `large_string`, with no nulls."""
    present: np.ndarray | None = None
    """Which rows are not null, or None for all. A null's data is zero or the empty string."""

    def __len__(self) -> int:
        return len(self.data)

    def __getitem__(self, rows: slice) -> Values:
        present = None if self.present is None else self.present[rows]
        return Values(self.kind, self.data[rows], present)

    @property
    def is_text(self) -> bool:
        """Whether the values are strings."""
        return self.kind.type == "string"

    @property
    def strings(self) -> pa.Array:
        """The data, where it is known to be text."""
        return self.data

    @property
    def nulls(self) -> int:
        """How many rows are null."""
        return 0 if self.present is None else len(self) - int(np.count_nonzero(self.present))

    def presence(self) -> np.ndarray:
        """Which rows are not null, as an array even if none is."""
        return np.ones(len(self), np.bool_) if self.present is None else self.present

    def take(self, rows: np.ndarray) -> Values:
        """A copy of the rows at some positions."""
        data = take(self.data, rows) if self.is_text else self.data.take(rows, axis=0)
        present = None if self.present is None else self.present.take(rows)
        return Values(self.kind, data, present)

    def without_nulls(self) -> Values:
        """Only the rows that are present."""
        return self.take(np.flatnonzero(self.presence())) if self.nulls else self

    def spread(self, present: np.ndarray) -> Values:
        """These rows at the places where `present` is set, and nulls between them."""
        if len(present) == len(self):
            return self
        with_null = concatenated([self, nulls_of(self.kind, 1)])
        null_row = len(self)
        return with_null.take(np.where(present, np.cumsum(present) - 1, null_row))

    def sizes(self) -> np.ndarray:
        """The bytes of each string."""
        return np.diff(text_offsets(self.data))

    def to_numpy(self) -> np.ndarray:
        """What users get: a masked array if the piece has `present`."""
        array = (
            self.strings.to_numpy(zero_copy_only=False) if self.is_text else self.data.view(self.kind.dtype)
        )
        if self.present is None:
            return array
        missing = ~self.present
        if self.kind.row:
            missing = np.repeat(missing[:, None], self.kind.row, axis=1)
        return np.ma.MaskedArray(array, missing)

    def to_arrow(self) -> pa.Array:
        """An array of the kind's `arrow_type`, with the nulls."""
        import pyarrow as pa

        target = arrow_type(self.kind)
        validity = pa.py_buffer(np.packbits(self.presence(), bitorder="little")) if self.nulls else None
        if self.is_text:
            buffers = [pa.py_buffer(text_offsets(self.strings)), self.strings.buffers()[2]]
        elif self.kind.row:
            items = Values(Kind(self.kind.type), self.data.reshape(-1)).to_arrow()
            return pa.Array.from_buffers(target, len(self), [validity], children=[items])
        elif self.kind.type == "bool":
            buffers = [pa.py_buffer(np.packbits(self.data, bitorder="little"))]
        elif self.kind.is_temporal:
            times = self.data.view(self.kind.dtype).astype(_arrow_time_dtype(self.kind))
            ticks = arrow_numbers(times.view(np.int64)).cast(f"int{target.bit_width}")
            buffers = ticks.buffers()[1:]
        else:
            buffers = [pa.py_buffer(self.data)]
        return pa.Array.from_buffers(target, len(self), [validity, *buffers])


def _arrow_time_dtype(kind: Kind) -> np.dtype:
    """The nearest NumPy time whose unit Arrow has."""
    dtype = np.dtype(kind.dtype)
    unit = np.datetime_data(dtype)[0]
    unit = _FINER_UNITS.get(unit, unit)
    if unit == "D" and dtype.kind == "m":  # Arrow counts dates in days, but not durations.
        unit = "s"
    return np.dtype(f"{dtype.kind}8[{unit}]")


def arrow_type(kind: Kind) -> pa.DataType:
    """The Arrow type that holds every value of a kind."""
    import pyarrow as pa

    if kind.row:
        return pa.list_(arrow_type(Kind(kind.type)), kind.row)
    if kind.is_text:
        return pa.large_string()
    if not kind.is_temporal:
        return pa.from_numpy_dtype(np.dtype(kind.type))
    unit = np.datetime_data(_arrow_time_dtype(kind))[0]
    if kind.family == "datetime":
        return pa.date32() if unit == "D" else pa.timestamp(unit, kind.zone)
    if kind.family == "time":
        return pa.time32(unit) if unit in ("s", "ms") else pa.time64(unit)
    return pa.duration(unit)


def shape_of(kind: Kind, count: int) -> tuple[int, ...]:
    """The shape of the data of so many rows."""
    return (count, kind.row) if kind.row else (count,)


def nulls_of(kind: Kind, count: int) -> Values:
    """So many rows that are all null."""
    if kind.is_text:
        data = text_array(np.zeros(count + 1, np.int64), b"")
    else:
        data = np.zeros(shape_of(kind, count), kind.stored)
    return Values(kind, data, np.zeros(count, np.bool_))


def concatenated(pieces: Sequence[Values]) -> Values:
    """The pieces end to end. There is one at least, and all are of one kind."""
    if len(pieces) == 1:
        return pieces[0]
    kind = pieces[0].kind
    if kind.is_text:
        import pyarrow as pa

        data = pa.concat_arrays([piece.data for piece in pieces])
    else:
        data = np.concatenate([piece.data for piece in pieces])
    if all(piece.present is None for piece in pieces):
        return Values(kind, data)
    return Values(kind, data, np.concatenate([piece.presence() for piece in pieces]))


def rows_in(kind: Kind, size: int = PIECE_BYTES) -> int:
    """How many rows fit in `size` bytes, with a spare word each. `text_cuts` bounds strings further."""
    return max(size // (8 + kind.row_bytes), 1)


def text_cuts(sizes: np.ndarray, size: int = PIECE_BYTES) -> Iterator[slice]:
    """Cut strings of these `sizes` into runs. A run has less than `size` bytes besides its first string."""
    cuts = np.flatnonzero(np.diff(np.cumsum(sizes) // size)) + 1
    return itertools.starmap(slice, itertools.pairwise([0, *cuts.tolist(), len(sizes)]))


def as_words(values: Values) -> np.ndarray:
    """Packable values as 64 bits each."""
    return values.data.view(np.int64) if values.data.itemsize == 8 else values.data.astype(np.int64)
