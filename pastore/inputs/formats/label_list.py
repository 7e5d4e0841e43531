"""Lists of vertices as text: one label a line, spaces included, or a table with a column of labels."""

from __future__ import annotations

from pastore.inputs import columns
from pastore.inputs.files.streams import InputFile
from pastore.inputs.reading import Reading
from pastore.inputs.tables import Table
from pastore.inputs.text import delimiters, headers
from pastore.inputs.text.delimiters import Row
from pastore.inputs.text.layout import Header, Layout, skip_past, syntax_for
from pastore.inputs.text.lines import Text
from pastore.inputs.text.rows import RowReader
from pastore.inputs.text.skipping import AS_TITLE


def read(file: InputFile, reading: Reading, describes: bool = False) -> Table:
    """A table that `describes` its vertices has their properties in its further columns."""
    text = file.text
    is_csv = file.suffix == ".csv"
    syntax = syntax_for(_delimiter(text, is_csv, describes, reading), reading)
    rows = delimiters.sample_rows(text, syntax, syntax.delimiter)
    layout = Layout(syntax, sample=rows)
    names = ["id", *(f"column_{at}" for at in range(1, max((len(row.fields) for row in rows), default=1)))]
    if rows:
        title_rows = _count_title_rows(rows) if describes else 0
        first = rows[title_rows]
        below = rows[title_rows + 1 :]
        rest = [row for row in below if row.fields != first.fields]
        place = text.place(first.line)
        if _is_header(first, rest, is_csv) or (describes and _names_values(first, rest, is_csv)):
            names = _names(first, below, describes)
            layout.sample = below
            layout.header = Header(syntax.delimiter, first.fields, names, first.line, first.quoted, describes)
            if title_rows:
                reading.skip(title_rows, text.place(rows[0].line), AS_TITLE)
            if not describes:
                reading.notice_once("list header", f"{place}: {first.fields[0]!r} is read as a header")
            skip_past(first, text)
        elif describes and not any(map(headers.is_number, first.fields)):
            reading.notice_once(
                "list header",
                f"{place}: {first.fields[0]!r} is read as a vertex; if the line is a header, name the "
                "column of labels 'id'",
            )
    return Table(text.name, names, lambda wanted: RowReader(text, layout, wanted, reading), untyped=True)


def _delimiter(text: Text, is_csv: bool, describes: bool, reading: Reading) -> str:
    """In a plain list, only a header can show a delimiter other than a tab, or a comma in a .csv file."""
    usual = "," if is_csv else "\t"
    given = reading.options.delimiter
    syntax = syntax_for(usual, reading)
    for delimiter in (usual, *"\t,;|\x01"):
        rows = delimiters.sample_rows(text, syntax, delimiter)
        if rows and len(rows[0].fields) > 1 and columns.named_id(rows[0].fields) is not None:
            return delimiter
    if not describes:
        return usual
    if given is not None:  # It may be meant for the edges alone.
        given = delimiters.requested(given)
        if all(len(row.fields) > 1 for row in delimiters.sample_rows(text, syntax, given)):
            return given
    return delimiters.detect(text, syntax)


def _count_title_rows(rows: list[Row]) -> int:
    """How many rows stand above the one that may be the header. A title is narrower, or is set apart."""
    filled = [sum(map(bool, row.fields)) for row in rows[: delimiters.TITLE_ROWS]]
    for at, (row, count) in enumerate(zip(rows, filled)):
        is_below_title = not at or max(filled[:at]) < count or row.line > rows[at - 1].line + 1
        is_named = columns.named_id(row.fields) is not None and not any(map(headers.is_number, row.fields))
        if count > 1 and is_below_title and is_named:
            return at
    return next((at for at, row in enumerate(rows[: len(filled)]) if any(row.fields[1:])), 0)


def _names(header: Row, rows: list[Row], describes: bool) -> list[str]:
    """R leaves its row names out of the header, and pandas leaves the name of its index empty."""
    lacks_first = header.quoted and {len(row.fields) for row in rows} == {len(header.fields) + 1}
    names = [""] * lacks_first + header.fields
    has_row_numbers = all(row.fields[0].isdecimal() for row in rows)
    if describes and columns.named_id(names) is None and columns.label_column(names) and not has_row_numbers:
        names[0] = "id"
    return names


def _names_values(first: Row, rest: list[Row], is_csv: bool) -> bool:
    """Whether words head a table of properties: in a .csv file, or over some column of numbers."""
    if any(map(headers.is_number, first.fields)):
        return False
    below = (
        [field for row in rest for field in row.fields[at : at + 1] if field]
        for at in range(len(first.fields))
    )
    return is_csv or any(fields and all(map(headers.is_number, fields)) for fields in below)


def _is_header(first: Row, rest: list[Row], is_csv: bool) -> bool:
    is_table = is_csv or len(first.fields) > 1
    position = columns.label_column(first.fields)
    over_numbers = bool(rest) and all(headers.is_number("".join(row.fields[position:][:1])) for row in rest)
    if columns.named_id(first.fields) is None:
        return position > 0 or (
            len(first.fields) > 1 and over_numbers and not headers.is_number(first.fields[0])
        )
    # `user_id` may be a label among others of its kind.
    is_usual = position > 0 or not any(columns.named_id(row.fields[:1]) == 0 for row in rest)
    return over_numbers or (is_table and (is_usual or first.fields[0].lower() in ("id", "name", "label")))
