"""NumPy's .npy files: an array of shape (m, 2) or (2, m), or of records, read a piece at a time."""

from __future__ import annotations

import ast
import math
import tokenize
from collections.abc import Callable, Iterator
from typing import IO

import numpy as np

from pastore.errors import InputError
from pastore.inputs.batches import BATCH_EDGES, BATCH_TEXT_BYTES
from pastore.inputs.batching import OBJECT_ROWS
from pastore.inputs.dialect.ends import array_ends
from pastore.inputs.dialect.names import (
    unnamed,
)
from pastore.inputs.dialect.record import Dialect
from pastore.inputs.dialect.shapes import edges_are_columns
from pastore.inputs.files.streams import InputFile, damage_reported
from pastore.inputs.request import ReadRequest
from pastore.inputs.tables import Rows, Table, Wanted

_MAX_HEADER_BYTES = 10_000
"""NumPy's own limit, which keeps parsing the header safe."""


def _read_header(stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    version = np.lib.format.read_magic(stream)
    if version < (2, 0):
        return np.lib.format.read_array_header_1_0(stream)
    if version < (3, 0):
        return np.lib.format.read_array_header_2_0(stream)
    # Version 3 differs from 2 only in being UTF-8, but NumPy has no public reader for it.
    size = int.from_bytes(stream.read(4), "little")
    header = ast.literal_eval(stream.read(min(size, _MAX_HEADER_BYTES)).decode())
    dtype = np.lib.format.descr_to_dtype(header["descr"])
    return tuple(map(int, header["shape"])), bool(header["fortran_order"]), dtype


class ArrayReader:
    """Reads the elements of a .npy stream in the order in which they are stored."""

    def __init__(self, stream: IO[bytes], name: str) -> None:
        self.stream = stream
        self.name = name
        with damage_reported(
            name, ".npy", ValueError, SyntaxError, TypeError, LookupError, tokenize.TokenError
        ):
            self.shape, self.by_columns, self.dtype = _read_header(stream)
            if min(self.shape, default=0) < 0:
                raise ValueError("its shape is negative")
        if self.dtype.hasobject:
            raise InputError(
                f"{name} holds pickled objects, which are never loaded; save integers, or `array.astype(str)`"
            )
        self.size = math.prod(self.shape)

    def step(self, per_row: int = 1) -> int:
        """How many rows to read at a time."""
        most = OBJECT_ROWS if self.dtype.kind in "SUV" else BATCH_EDGES
        return max(1, min(most, BATCH_TEXT_BYTES // max(1, self.dtype.itemsize * per_row)))

    def read(self, count: int) -> np.ndarray:
        with damage_reported(self.name, ".npy"):
            content = self.stream.read(count * self.dtype.itemsize)
        if len(content) < count * self.dtype.itemsize:
            raise InputError(f"{self.name}: the array of shape {self.shape} is cut off")
        return np.ndarray(count, self.dtype, content)

    def read_rows(self, count: int) -> np.ndarray:
        return self.read(count * math.prod(self.shape[1:])).reshape(count, *self.shape[1:])

    def pieces(self, step: int | None = None) -> Iterator[np.ndarray]:
        """Some rows at a time."""
        if not self.shape or (self.by_columns and len(self.shape) > 1):
            raise InputError(f"{self.name}: expected an array of rows, not one of shape {self.shape}")
        step = step or self.step(math.prod(self.shape[1:]))
        for start in range(0, self.shape[0], step):
            yield self.read_rows(min(step, self.shape[0] - start))
        self.finish()

    def finish(self) -> None:
        """Reading to the end makes a decompressor check its checksum."""
        with damage_reported(self.name, ".npy"):
            if self.stream.read(1):
                raise InputError(f"{self.name}: more data follows the array; save one array to a file")


def read_list(file: InputFile) -> Table:
    array = ArrayReader(file.content, file.name)
    if array.dtype.names:
        return _of_records(array)
    return Table(file.name, ["id"], lambda _: (Rows([piece]) for piece in array.pieces()), unit="entry")


def _of_records(array: ArrayReader) -> Table:
    names = array.dtype.names or ()

    def rows(wanted: Wanted) -> Iterator[Rows]:
        return (Rows([piece[names[position]] for position in wanted.all]) for piece in array.pieces())

    return Table(array.name, names, rows)


def read(file: InputFile, dialect: Dialect, request: ReadRequest) -> Table:
    # Unless each edge lies together, its ends are read from two places.
    by_rows = b"'fortran_order': False" in file.stream.head and b"'shape': (2," not in file.stream.head
    is_plain = by_rows or b"'descr': [" in file.stream.head
    array = ArrayReader(file.content if is_plain else file.seekable(), file.name)
    if array.dtype.names and len(array.shape) == 1:
        return _of_records(array)
    return of_array(array, lambda: array, request)


def of_array(array: ArrayReader, again: Callable[[], ArrayReader], request: ReadRequest) -> Table:
    """`again` gives a reader of the same array, which is moved before each read."""
    if len(array.shape) != 2:
        raise InputError(f"{array.name}: an array of edges has shape (m, 2) or (2, m), not {array.shape}")
    transposed = edges_are_columns(array.shape, request, array.name)
    count, width = array.shape[::-1] if transposed else array.shape
    ends = array_ends(min(width, BATCH_EDGES), request, array.name)
    step = array.step(width)

    def together(wanted: Wanted) -> Iterator[Rows]:
        for start in range(0, count, step):
            piece = array.read(min(step, count - start) * width).reshape(-1, width)
            yield Rows([piece[:, position] for position in wanted.all])
        array.finish()

    def apart(wanted: Wanted) -> Iterator[Rows]:
        first_byte = array.stream.tell()
        readers = [again() for _ in wanted.all]
        for start in range(0, count, step):
            piece = []
            for reader, position in zip(readers, wanted.all):
                with damage_reported(array.name, ".npy", ValueError, OverflowError):
                    reader.stream.seek(first_byte + (position * count + start) * array.dtype.itemsize)
                piece.append(reader.read(min(step, count - start)))
            yield Rows(piece)
        if count and wanted.all[-1] == width - 1:
            readers[-1].finish()

    rows = together if array.by_columns == transposed else apart
    return Table(array.name, unnamed(min(width, BATCH_EDGES), ends), rows, ends)
