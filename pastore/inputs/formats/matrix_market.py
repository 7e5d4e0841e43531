"""Matrix Market. Each stored entry of a coordinate file is an edge, and each nonzero of an array file."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pastore._notices import shown
from pastore.columns.kind import Kind
from pastore.errors import InputError
from pastore.inputs.dialect.matrix_market import MatrixMarketDialect
from pastore.inputs.files.streams import InputFile
from pastore.inputs.notices import Notice
from pastore.inputs.request import ReadRequest
from pastore.inputs.tables import Finding, Foreign, Rows, Table, Wanted, of_matrix
from pastore.inputs.text.fields import Fields, blocks
from pastore.inputs.text.further import Further
from pastore.inputs.text.layout import NUMBERS, Layout
from pastore.inputs.text.lines import Text
from pastore.inputs.text.rows import RowReader

_TYPED_FIELDS = ("integer", "real", "double", "complex")


def read(file: InputFile, dialect: MatrixMarketDialect, request: ReadRequest) -> Table:
    text = file.text_from(dialect.first_line)

    def entries(wanted: Wanted) -> Iterator[Finding]:
        if len(wanted.all) < len(dialect.names):
            yield from request.unstored_values(text.name)
        stored: Iterator[Finding]
        if dialect.entries is None:
            stored = _array_entries(text, dialect, wanted)
        else:
            stored = _coordinate_entries(text, dialect, dialect.entries, wanted, request)
        for found in stored:
            yield found
            if dialect.negated and isinstance(found, Rows):
                yield _upper_triangle(found, wanted, dialect.negated)

    kinds = {}
    if dialect.field in _TYPED_FIELDS:
        kinds = dict.fromkeys((2, 3), Kind("int64" if dialect.field == "integer" else "float64"))
    directed = dialect.symmetry == "general" or bool(dialect.negated)
    table = Table(text.name, dialect.names, entries, untyped=True, directed=directed, kinds=kinds)
    return of_matrix(table, dialect.shape, first=1)


def _upper_triangle(lower: Rows, wanted: Wanted, negated: tuple[int, ...]) -> Rows:
    import pyarrow.compute as pc

    def opposite(values: Foreign) -> Foreign:
        if isinstance(values, np.ndarray):
            return -values
        minus = pc.binary_replace_slice(pc.ascii_ltrim(values, "+"), 0, 0, "-")
        return pc.replace_substring_regex(minus, "^--", "")

    proper = np.flatnonzero(lower.columns[0] != lower.columns[1])
    rows, columns, *values = (column.take(proper) for column in lower.columns)
    values = [opposite(each) if at in negated else each for at, each in zip(wanted.others, values)]
    return Rows([columns, rows, *values])


def _too_many(place: str, declared: int) -> InputError:
    return InputError(f"{place}: there are more entries than the {declared:,} that the file declares")


def _check_all_read(text: Text, found: int, declared: int) -> None:
    if found < declared:
        raise InputError(
            f"{text.place(text.line - 1)}: the file declares {declared:,} entries but ends after {found:,}; "
            "it is cut off"
        )


def _coordinate_entries(
    text: Text, dialect: MatrixMarketDialect, declared: int, wanted: Wanted, request: ReadRequest
) -> Iterator[Finding]:
    shape = dialect.shape
    width = len(dialect.names)
    # Some files promise values and have none.
    first = next((line.split() for line in text.sample() if line.strip()[:1].isdecimal()), [])
    width = min(width, len(first)) if declared > 1 else width
    layout = Layout(NUMBERS, numbered=True, watch_extras=len(dialect.names) == 2)
    entries = RowReader(text, layout, wanted, request, Further(len(dialect.names)))
    for found in entries:
        if not isinstance(found, Rows):
            yield found
            continue
        rows, columns = found.columns[:2]
        where = found.where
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
    yield from check_last_entry(text, 0, width, shape[1])


def _array_entries(text: Text, dialect: MatrixMarketDialect, wanted: Wanted) -> Iterator[Rows]:
    """Values run down the columns. A symmetric array has only the lower triangle, and a skew-symmetric
    one leaves out the diagonal too. A complex value has two parts."""
    shape = dialect.shape
    symmetry = dialect.symmetry
    parts = 2 if dialect.field == "complex" else 1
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
        if dialect.field == "integer" and wanted.others:
            values = fields.numbers(np.arange(fields.count)).reshape(count, parts)
        nonzero = np.flatnonzero(values.any(axis=1))
        positions = seen + nonzero
        seen += count
        if symmetry == "general":
            columns, rows = np.divmod(positions, max(1, shape[0]))
        else:
            rows, columns = _in_triangle(positions, side)
        yield Rows(
            [rows + below_diagonal + 1, columns + 1, *(values[nonzero, at - 2] for at in wanted.others)]
        )
    _check_all_read(text, seen, declared)


def check_last_entry(text: Text, start: int, width: int, vertices: int) -> Iterator[Notice]:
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
        yield Notice("unended", f"{place}: the last line has no line end; is its last number cut off?")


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
