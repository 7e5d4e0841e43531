"""A piece of a column in memory, as every step of reading and writing passes it on."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pastore.labels.arrays import arrow_numbers, take, text_array, text_offsets
from pastore.properties.layout import Kind

PIECE_BYTES = 2 << 20
"""What a piece of a stream takes, unless a single row is larger."""
_FINER_UNITS = {"Y": "D", "M": "D", "W": "D", "h": "s", "m": "s"}


@dataclass(frozen=True)
class Values:
    kind: Kind
    data: Any
    """A contiguous array of the kind's `stored` type; or Arrow's `large_string`, with no nulls."""
    present: np.ndarray | None = None
    """Which rows are not null, or None for all. A null's data is zero or the empty string."""

    def __len__(self) -> int:
        return len(self.data)

    def __getitem__(self, rows: slice) -> Values:
        return Values(self.kind, self.data[rows], None if self.present is None else self.present[rows])

    @property
    def is_text(self) -> bool:
        return self.kind.type == "string"

    @property
    def nulls(self) -> int:
        return 0 if self.present is None else len(self) - int(np.count_nonzero(self.present))

    def presence(self) -> np.ndarray:
        return np.ones(len(self), np.bool_) if self.present is None else self.present

    def take(self, rows: np.ndarray) -> Values:
        data = take(self.data, rows) if self.is_text else self.data.take(rows, axis=0)
        return Values(self.kind, data, None if self.present is None else self.present.take(rows))

    def without_nulls(self) -> Values:
        return self.take(np.flatnonzero(self.presence())) if self.nulls else self

    def spread(self, present: np.ndarray) -> Values:
        """These rows at the places where `present` is set, and nulls between them."""
        if len(present) == len(self):
            return self
        return joined([self, nulls_of(self.kind, 1)]).take(
            np.where(present, np.cumsum(present) - 1, len(self))
        )

    def sizes(self) -> np.ndarray:
        """The bytes of each string."""
        return np.diff(text_offsets(self.data))

    def to_numpy(self) -> np.ndarray:
        """What users get: a masked array if the piece has `present`."""
        array = self.data.to_numpy(zero_copy_only=False) if self.is_text else self.data.view(self.kind.dtype)
        if self.present is None:
            return array
        missing = ~self.present
        return np.ma.MaskedArray(
            array, np.repeat(missing[:, None], self.kind.row, 1) if self.kind.row else missing
        )

    def to_arrow(self) -> Any:
        import pyarrow as pa

        kind = arrow_type(self.kind)
        data = self.data
        validity = pa.py_buffer(np.packbits(self.presence(), bitorder="little")) if self.nulls else None
        if self.is_text:
            buffers = [pa.py_buffer(text_offsets(data)), data.buffers()[2]]
        elif self.kind.row:
            items = Values(Kind(self.kind.type), data.reshape(-1)).to_arrow()
            return pa.Array.from_buffers(kind, len(self), [validity], children=[items])
        elif self.kind.type == "bool":
            buffers = [pa.py_buffer(np.packbits(data, bitorder="little"))]
        elif "[" in self.kind.type:
            ticks = data.view(self.kind.dtype).astype(_arrow_dtype(self.kind)).view(np.int64)
            buffers = arrow_numbers(ticks).cast(f"int{kind.bit_width}").buffers()[1:]
        else:
            buffers = [pa.py_buffer(data)]
        return pa.Array.from_buffers(kind, len(self), [validity, *buffers])


def _arrow_dtype(kind: Kind) -> np.dtype:
    """The nearest NumPy time whose unit Arrow has."""
    dtype = np.dtype(kind.dtype)
    unit = np.datetime_data(dtype)[0]
    unit = _FINER_UNITS.get(unit, unit)
    return np.dtype(f"{dtype.kind}8[{'s' if unit == 'D' and dtype.kind == 'm' else unit}]")


def arrow_type(kind: Kind) -> Any:
    import pyarrow as pa

    if kind.row:
        return pa.list_(arrow_type(Kind(kind.type)), kind.row)
    if "[" not in kind.type:
        return pa.large_string() if kind.type == "string" else pa.from_numpy_dtype(np.dtype(kind.type))
    unit = np.datetime_data(_arrow_dtype(kind))[0]
    if kind.family == "datetime":
        return pa.date32() if unit == "D" else pa.timestamp(unit, kind.zone)
    if kind.family == "time":
        return pa.time32(unit) if unit in ("s", "ms") else pa.time64(unit)
    return pa.duration(unit)


def shape_of(kind: Kind, count: int) -> tuple[int, ...]:
    return (count, kind.row) if kind.row else (count,)


def nulls_of(kind: Kind, count: int) -> Values:
    if kind.type == "string":
        data = text_array(np.zeros(count + 1, np.int64), b"")
    else:
        data = np.zeros(shape_of(kind, count), kind.stored)
    return Values(kind, data, np.zeros(count, np.bool_))


def joined(pieces: Sequence[Values]) -> Values:
    """One piece at least, and all of one kind."""
    if len(pieces) == 1:
        return pieces[0]
    if pieces[0].is_text:
        import pyarrow as pa

        data = pa.concat_arrays([piece.data for piece in pieces])
    else:
        data = np.concatenate([piece.data for piece in pieces])
    if all(piece.present is None for piece in pieces):
        return Values(pieces[0].kind, data)
    return Values(pieces[0].kind, data, np.concatenate([piece.presence() for piece in pieces]))


def rows_in(kind: Kind, size: int = PIECE_BYTES) -> int:
    """How many rows fit in so many bytes, beside a word each. `text_cuts` bounds strings further."""
    return max(size // (8 + kind.row_bytes), 1)


def text_cuts(sizes: np.ndarray, size: int = PIECE_BYTES) -> Iterator[slice]:
    """Runs of strings, each with less than `size` bytes after its first."""
    cuts = np.flatnonzero(np.diff(np.cumsum(sizes) // size)) + 1
    return itertools.starmap(slice, itertools.pairwise([0, *cuts.tolist(), len(sizes)]))


def as_words(values: Values) -> np.ndarray:
    """Packable values as 64 bits each."""
    return values.data.view(np.int64) if values.data.itemsize == 8 else values.data.astype(np.int64)
