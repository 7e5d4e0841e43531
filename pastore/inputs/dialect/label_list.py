"""Sniffing vertices in text: one label a line, spaces included, or a table with a column of labels."""

from __future__ import annotations

from pastore.inputs.dialect import delimiters
from pastore.inputs.dialect.delimited import DelimitedDialect, layout_of, skip_past, syntax_for
from pastore.inputs.dialect.delimiters import SampleRow
from pastore.inputs.dialect.names import (
    label_column,
    named_id,
)
from pastore.inputs.files.streams import InputFile
from pastore.inputs.notices import Notice, Noting
from pastore.inputs.request import ReadRequest
from pastore.inputs.text.layout import Header, is_number
from pastore.inputs.text.lines import Text


def sniff_label_list(file: InputFile, request: ReadRequest, describes: bool) -> Noting[DelimitedDialect]:
    """A table that `describes` its vertices has their properties in its further columns."""
    text = file.text
    is_csv = file.suffix == ".csv"
    syntax = syntax_for(_delimiter(text, is_csv, describes, request), request.options)
    rows = delimiters.sample_rows(text, syntax, syntax.delimiter)
    width = max((len(row.fields) for row in rows), default=1)
    headless = DelimitedDialect(
        format="edgelist",
        first_line=text.line,
        layout=layout_of(syntax, None, rows),
        names=("id", *(f"column_{at}" for at in range(1, width))),
    )
    if not rows:
        return headless

    title_rows = _count_title_rows(rows) if describes else 0
    first = rows[title_rows]
    below = rows[title_rows + 1 :]
    rest = [row for row in below if row.fields != first.fields]
    start = f"{text.place(first.line)}: {first.fields[0]!r}"
    if not (_is_header(first, rest, is_csv) or (describes and _names_values(first, rest, is_csv))):
        if describes and not any(map(is_number, first.fields)):
            advice = "if the line is a header, name the column of labels 'id'"
            yield Notice("list header", f"{start} is read as a vertex; {advice}")
        return headless

    if not describes:
        yield Notice("list header", f"{start} is read as a header")
    names = tuple(_names(first, below, describes))
    header = Header(syntax.delimiter, tuple(first.fields), names, first.line, first.quoted, binding=describes)
    skip_past(first, text)
    return DelimitedDialect(
        format="edgelist",
        first_line=text.line,
        layout=layout_of(syntax, header, below),
        names=names,
        title_lines=tuple(row.line for row in rows[:title_rows]),
    )


def _delimiter(text: Text, is_csv: bool, describes: bool, request: ReadRequest) -> str:
    """In a plain list, only a header can show a delimiter other than a tab, or a comma in a .csv file."""
    usual = "," if is_csv else "\t"
    given = request.options.delimiter
    syntax = syntax_for(usual, request.options)
    for delimiter in (usual, *"\t,;|\x01"):
        rows = delimiters.sample_rows(text, syntax, delimiter)
        if rows and len(rows[0].fields) > 1 and named_id(rows[0].fields) is not None:
            return delimiter
    if not describes:
        return usual
    if given is not None:  # It may be meant for the edges alone.
        given = delimiters.requested(given)
        if all(len(row.fields) > 1 for row in delimiters.sample_rows(text, syntax, given)):
            return given
    return delimiters.detect(text, syntax)


def _count_title_rows(rows: list[SampleRow]) -> int:
    """How many rows stand above the one that may be the header. A title is narrower, or is set apart."""
    filled = [sum(map(bool, row.fields)) for row in rows[: delimiters.TITLE_ROWS]]
    for at, (row, count) in enumerate(zip(rows, filled)):
        is_below_title = not at or max(filled[:at]) < count or row.line > rows[at - 1].line + 1
        is_named = named_id(row.fields) is not None and not any(map(is_number, row.fields))
        if count > 1 and is_below_title and is_named:
            return at
    return next((at for at, row in enumerate(rows[: len(filled)]) if any(row.fields[1:])), 0)


def _names(header: SampleRow, rows: list[SampleRow], describes: bool) -> list[str]:
    """R leaves its row names out of the header, and pandas leaves the name of its index empty."""
    lacks_first = header.quoted and {len(row.fields) for row in rows} == {len(header.fields) + 1}
    names = ["", *header.fields] if lacks_first else list(header.fields)
    has_row_numbers = all(row.fields[0].isdecimal() for row in rows)
    if describes and named_id(names) is None and label_column(names) and not has_row_numbers:
        names[0] = "id"
    return names


def _names_values(first: SampleRow, rest: list[SampleRow], is_csv: bool) -> bool:
    """Whether words head a table of properties: in a .csv file, or over some column of numbers."""
    if any(map(is_number, first.fields)):
        return False
    below = ([row.field(at) for row in rest if row.field(at)] for at in range(len(first.fields)))
    return is_csv or any(fields and all(map(is_number, fields)) for fields in below)


def _is_header(first: SampleRow, rest: list[SampleRow], is_csv: bool) -> bool:
    is_table = is_csv or len(first.fields) > 1
    position = label_column(first.fields)
    over_numbers = bool(rest) and all(is_number(row.field(position)) for row in rest)
    if named_id(first.fields) is None:
        return position > 0 or (len(first.fields) > 1 and over_numbers and not is_number(first.fields[0]))
    # `user_id` may be a label among others of its kind.
    is_usual = position > 0 or not any(named_id(row.fields[:1]) == 0 for row in rest)
    return over_numbers or (is_table and (is_usual or first.fields[0].lower() in ("id", "name", "label")))
