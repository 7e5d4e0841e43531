"""Matrix Market. Each stored entry of a coordinate file is an edge, and each nonzero of an array file."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from pastore._notices import shown
from pastore.errors import InputError
from pastore.inputs.files.streams import InputFile
from pastore.inputs.formats.detect import MATRIX_MARKET_BANNER
from pastore.inputs.reading import Reading
from pastore.inputs.tables import FORMAT_NAMES, Rows, Table, Wanted, of_matrix
from pastore.inputs.text.fields import NUMBERS, Fields, blocks
from pastore.inputs.text.layout import Layout
from pastore.inputs.text.lines import Text
from pastore.inputs.text.rows import RowReader
from pastore.properties.layout import Kind

_BANNER = re.compile(
    MATRIX_MARKET_BANNER.pattern + r"\s+matrix\s+(coordinate|array)\s+([\w-]+)"
    r"(?:\s+(general|symmetric|skew-symmetric|hermitian))?\s*",
    re.IGNORECASE,
)
_TYPED_FIELDS = ("integer", "real", "double", "complex")


def read(file: InputFile, reading: Reading) -> Table:
    text = file.text
    while (line := text.read_line()) is not None and not line.strip():
        pass
    if not (banner := _BANNER.fullmatch((line or "").lower())):
        raise InputError(
            f"{text.place(max(1, text.line - 1))}: expected a banner such as "
            f"'%%MatrixMarket matrix coordinate pattern general', not {shown(line or '')}; "
            "set `format` (--format) if this is not Matrix Market"
        )
    is_array = banner[1] == "array"
    field = banner[2]
    symmetry = banner[3] or "general"
    rows, columns, *declared = _read_sizes(text, 2 if is_array else 3)
    if symmetry != "general" and rows != columns:
        raise InputError(f"{text.place(text.line - 1)}: a {symmetry} matrix cannot be {rows} x {columns}")
    names = (*FORMAT_NAMES, "imaginary")[: {"pattern": 2, "complex": 4}.get(field, 3)]

    def entries(wanted: Wanted) -> Iterator[Rows]:
        if len(wanted.all) < len(names):
            reading.notice_values(text.name)
        if is_array:
            found = _array_entries(text, (rows, columns), symmetry, field, wanted)
        else:
            found = _coordinate_entries(text, (rows, columns, declared[0]), len(names), wanted, reading)
        return _with_upper_triangle(found, wanted, negated) if is_unfolded else found

    # An undirected edge has one value, so a matrix whose triangles differ is read as directed.
    negated = {"skew-symmetric": (2, 3), "hermitian": (3,)}.get(symmetry, ())
    is_unfolded = reading.wants_values and reading.options.directed is not False
    is_unfolded &= any(at < len(names) for at in negated)
    if is_unfolded and reading.options.directed is None:
        reading.notice_once(
            "triangles", f"{text.name}: a {symmetry} matrix with its values is a directed graph"
        )
    kinds = {
        at: Kind("int64" if field == "integer" else "float64") for at in (2, 3) if field in _TYPED_FIELDS
    }
    directed = symmetry == "general" or is_unfolded
    return of_matrix(
        text.name, (rows, columns), 1, entries, names=names, untyped=True, directed=directed, kinds=kinds
    )


def _with_upper_triangle(entries: Iterator[Rows], wanted: Wanted, negated: tuple[int, ...]) -> Iterator[Rows]:
    import pyarrow.compute as pc

    def opposite(values: Any) -> Any:
        if isinstance(values, np.ndarray):
            return -values
        minus = pc.binary_replace_slice(pc.ascii_ltrim(values, "+"), 0, 0, "-")
        return pc.replace_substring_regex(minus, "^--", "")

    for found in entries:
        yield found
        proper = np.flatnonzero(found.columns[0] != found.columns[1])
        rows, columns, *values = (column.take(proper) for column in found.columns)
        values = [opposite(each) if at in negated else each for at, each in zip(wanted.others, values)]
        yield Rows([columns, rows, *values])


def _read_sizes(text: Text, count: int) -> list[int]:
    line = text.read_past("%") or ""
    words = line.split()
    if len(words) != count or not all(re.fullmatch(r"[0-9]{1,18}", word) for word in words):
        expected = " ".join(["rows", "columns", "entries"][:count])
        raise InputError(f"{text.place(text.line - 1)}: expected the sizes '{expected}', not {shown(line)}")
    return [int(word) for word in words]


def _too_many(place: str, declared: int) -> InputError:
    return InputError(f"{place}: there are more entries than the {declared:,} that the file declares")


def _check_all_read(text: Text, found: int, declared: int) -> None:
    if found < declared:
        raise InputError(
            f"{text.place(text.line - 1)}: the file declares {declared:,} entries but ends after {found:,}; "
            "it is cut off"
        )


def _coordinate_entries(
    text: Text, sizes: tuple[int, int, int], width: int, wanted: Wanted, reading: Reading
) -> Iterator[Rows]:
    *shape, declared = sizes
    # Some files promise values and have none.
    first = next((line.split() for line in text.sample() if line.strip()[:1].isdecimal()), [])
    width = min(width, len(first)) if declared > 1 else width
    entries = RowReader(text, Layout(NUMBERS, numbered=True), wanted, reading)
    for found in entries:
        (rows, columns, *_), where = found
        assert where
        if entries.count > declared:
            raise _too_many(where(len(rows) - (entries.count - declared)), declared)
        if (outside := (np.minimum(rows, columns) < 1) | (rows > shape[0]) | (columns > shape[1])).any():
            index = int(outside.argmax())
            raise InputError(
                f"{where(index)}: the entry ({rows[index]}, {columns[index]}) is outside the "
                f"{shape[0]} x {shape[1]} matrix, whose rows and columns count from 1"
            )
        yield found
    _check_all_read(text, entries.count, declared)
    check_last_entry(text, 0, width, shape[1], reading)


def _array_entries(
    text: Text, shape: tuple[int, int], symmetry: str, field: str, wanted: Wanted
) -> Iterator[Rows]:
    """Values run down the columns. A symmetric array has only the lower triangle, and a skew-symmetric
    one leaves out the diagonal too. A complex value has two parts."""
    parts = 1 + (field == "complex")
    below_diagonal = int(symmetry == "skew-symmetric")
    side = max(0, shape[0] - below_diagonal)
    declared = shape[0] * shape[1] if symmetry == "general" else side * (side + 1) // 2
    seen = 0
    for fields in blocks(text, NUMBERS):
        if (uneven := fields.widths % parts).any():
            raise InputError(f"{fields.row_place(int(uneven.argmax()))}: a complex value needs two numbers")
        count = fields.count // parts
        if seen + count > declared:
            raise _too_many(fields.where(np.array([(declared - seen) * parts]))(0), declared)
        values = _values(fields).reshape(count, parts)
        if field == "integer" and wanted.others:
            values = fields.numbers(np.arange(fields.count)).reshape(count, parts)
        positions = seen + (nonzero := np.flatnonzero(values.any(axis=1)))
        seen += count
        if symmetry == "general":
            columns, rows = np.divmod(positions, max(1, shape[0]))
        else:
            rows, columns = _in_triangle(positions, side)
        yield Rows(
            [rows + below_diagonal + 1, columns + 1, *(values[nonzero, at - 2] for at in wanted.others)]
        )
    _check_all_read(text, seen, declared)


def check_last_entry(text: Text, start: int, width: int, vertices: int, reading: Reading) -> None:
    """A file that stops inside a line may be cut there. An entry has `width` words from word `start` on."""
    words = text.unended.decode(errors="replace").split()[start:]
    place = text.place(text.line - 1)
    if len(words) < 2 or not words[0].isdecimal():
        return
    if len(words) < width or words[-1][-1] in "eE+-":
        raise InputError(
            f"{place}: the last entry, {shown(' '.join(words))}, is incomplete; the file is cut off"
        )
    if len(words) == 2 and text.unended[-1:].isdigit() and 10 * float(words[1]) <= vertices:
        reading.notice_once("unended", f"{place}: the last line has no line end; is its last number cut off?")


def _values(fields: Fields) -> np.ndarray:
    chosen = np.arange(fields.count)
    words = fields.strings(chosen)
    try:
        return np.frombuffer(words.cast("float64").buffers()[1] or b"", np.float64, fields.count)
    except ValueError as error:
        bad = next((i for i, word in enumerate(words.to_pylist()) if repr(word) in str(error)), 0)
        raise InputError(f"{fields.where(chosen)(bad)}: {shown(fields.word(bad))} is not a number") from error


def _in_triangle(positions: np.ndarray, side: int) -> tuple[np.ndarray, np.ndarray]:
    """The row and column of each position in a lower triangle that is stored by columns."""
    width = 2.0 * side + 1
    # The smaller root of c(2n + 1 - c)/2 = position, in the form that does not cancel.
    columns = (4.0 * positions / (width + np.sqrt(width * width - 8.0 * positions))).astype(np.int64)

    def column_start(column: np.ndarray) -> np.ndarray:
        return column * side - column * (column - 1) // 2

    columns += column_start(columns + 1) <= positions
    columns -= column_start(columns) > positions
    return positions - column_start(columns) + columns, columns
