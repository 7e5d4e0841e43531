"""Sniffing vertices in text: one label a line, spaces included, or a table with a column of labels."""

from __future__ import annotations

import dataclasses

from pastore.inputs import marks
from pastore.inputs.dialect import delimiters
from pastore.inputs.dialect.delimited import DelimitedDialect, layout_of, skip_past, syntax_for
from pastore.inputs.dialect.delimiters import SampleRow
from pastore.inputs.dialect.edge_list import with_marked_headings
from pastore.inputs.dialect.names import (
    label_column,
    named_id,
    strong_id,
)
from pastore.inputs.dialect.vertex_key import KEY_OPTION, KeyHints, keyed_by_row_names
from pastore.inputs.files.streams import InputFile
from pastore.inputs.notices import Notice, Noting
from pastore.inputs.request import ReadRequest
from pastore.inputs.text.layout import Header, Syntax, is_number
from pastore.inputs.text.lines import Text

_MARKED_IDS = (f"id{marks.STRING}", f"id{marks.GUARDED}")
"""How an exported table heads labels that are strings, even if they are empty or all digits."""


def sniff_label_list(
    file: InputFile, request: ReadRequest, hints: KeyHints, earlier: Header | None
) -> Noting[DelimitedDialect]:
    """`earlier` is the latest header among the table's earlier files."""
    text = file.text
    describes = hints.describes
    is_csv = file.suffix == ".csv"
    if earlier and (part := _headless_part(text, request, hints, earlier, is_csv)):
        return part
    syntax = syntax_for(_delimiter(text, is_csv, hints, request), request.options)
    rows = delimiters.sample_rows(text, syntax, syntax.delimiter)
    width = max((len(row.fields) for row in rows), default=1)
    headless = DelimitedDialect(
        format="edgelist",
        first_line=text.line,
        layout=layout_of(syntax, None, rows),
        names=("id", *(f"column_{at}" for at in range(1, width))),
    )
    if (found := hints.find_key(headless.names)) and found[0]:
        headless = dataclasses.replace(headless, names=("column_0", *headless.names[1:]))
    if not rows:
        return headless

    title_rows = _count_title_rows(rows, hints) if describes or hints.key is not None else 0
    first = rows[title_rows]
    below = rows[title_rows + 1 :]
    rest = [row for row in below if row.fields != first.fields]
    start = f"{text.place(first.line)}: {first.fields[0]!r}"
    is_certain = first.fields[0] in _MARKED_IDS or hints.has_key_heading(first.fields)
    is_certain |= describes and first.fields == ["id"]
    if not (
        is_certain or _is_header(first, rest, is_csv) or (describes and _names_values(first, rest, is_csv))
    ):
        if describes and not any(map(is_number, first.fields)):
            advice = f"if the line is a header, name the column of labels with {KEY_OPTION}"
            yield Notice("list header", f"{start} is read as a vertex; {advice}")
        return headless

    if not (describes or is_certain):
        yield Notice("list header", f"{start} is read as a header")
    elif earlier and not is_certain and _may_be_a_row(first, earlier):
        advice = "if it is a vertex, give the file the same header as the one before"
        yield Notice("part header", f"{start} is read as a header; {advice}")
    names = tuple((yield from _names(first, below, hints, text.name)))
    header = Header(syntax.delimiter, tuple(first.fields), names, first.line, first.quoted, binding=describes)
    skip_past(first, text)
    dialect = _below(header, syntax, below, text)
    return dataclasses.replace(
        dialect,
        title_lines=tuple(row.line for row in rows[:title_rows]),
        header_for_next=header._replace(line=0, alone=not below),
    )


def _below(header: Header, syntax: Syntax, rows: list[SampleRow], text: Text) -> DelimitedDialect:
    """The dialect of the rows at the cursor, with what the marks on their headings say."""
    layout = layout_of(syntax, header, rows)
    names = header.names
    if names[0] in _MARKED_IDS:
        guarded = names[0].endswith(marks.GUARDED)
        layout = dataclasses.replace(layout, strings=True, exported=True, guarded=guarded)
        names = ("id", *names[1:])
    dialect = DelimitedDialect(format="edgelist", first_line=text.line, layout=layout, names=names)
    return with_marked_headings(dialect)


def _headless_part(
    text: Text, request: ReadRequest, hints: KeyHints, earlier: Header, is_csv: bool
) -> DelimitedDialect | None:
    """The dialect of a file that has the columns of the one before, and no header of its own."""
    syntax = syntax_for(earlier.delimiter, request.options)
    rows = delimiters.sample_rows(text, syntax, syntax.delimiter)
    if rows:
        first, *rest = rows
        if max(len(row.fields) for row in rows) != len(earlier.names) or _repeats_a_name(first, earlier):
            return None
        if hints.has_key_heading(first.fields):
            return None
        is_worded = not any(map(is_number, first.fields))
        may_have_header = is_worded and not earlier.alone and not isinstance(hints.key, str)
        if may_have_header and (_is_header(first, rest, is_csv) or _names_values(first, rest, is_csv)):
            return None
    return _below(earlier, syntax, rows, text)


def _repeats_a_name(row: SampleRow, earlier: Header) -> bool:
    names = {name.casefold() for name in earlier.written if name and not is_number(name)}
    is_same = tuple(row.fields) == earlier.written
    return is_same or strong_id(row.fields) == 0 or not names.isdisjoint(map(str.casefold, row.fields))


def _may_be_a_row(first: SampleRow, earlier: Header) -> bool:
    is_as_wide = len(first.fields) == len(earlier.names)
    return is_as_wide and named_id(first.fields) is None and not _repeats_a_name(first, earlier)


def _delimiter(text: Text, is_csv: bool, hints: KeyHints, request: ReadRequest) -> str:
    """In a plain list, only a header can show a delimiter other than a tab, or a comma in a .csv file."""
    usual = "," if is_csv else "\t"
    given = request.options.delimiter
    syntax = syntax_for(usual, request.options)
    for delimiter in (usual, *"\t,;|\x01"):
        rows = delimiters.sample_rows(text, syntax, delimiter)
        fields = rows[0].fields if rows else []
        if fields in (["id"], *([heading] for heading in _MARKED_IDS)):
            return usual
        if len(fields) > 1 and (_names_labels(fields, hints) or fields[0] in _MARKED_IDS):
            return delimiter
    if not hints.describes and hints.key is None:
        return usual
    if given is not None:  # It may be meant for the edges alone.
        given = delimiters.requested(given)
        if all(len(row.fields) > 1 for row in delimiters.sample_rows(text, syntax, given)):
            return given
    return delimiters.detect(text, syntax)


def _names_labels(fields: list[str], hints: KeyHints) -> bool:
    return named_id(fields) is not None or hints.has_key_heading(fields)


def _count_title_rows(rows: list[SampleRow], hints: KeyHints) -> int:
    """How many rows stand above the one that may be the header. A title is narrower, or is set apart."""
    filled = [sum(map(bool, row.fields)) for row in rows[: delimiters.TITLE_ROWS]]
    for at, (row, count) in enumerate(zip(rows, filled)):
        is_below_title = not at or max(filled[:at]) < count or row.line > rows[at - 1].line + 1
        is_named = _names_labels(row.fields, hints) and not any(map(is_number, row.fields))
        if count > 1 and is_below_title and is_named:
            return at
    return next((at for at, row in enumerate(rows[: len(filled)]) if any(row.fields[1:])), 0)


def _names(header: SampleRow, rows: list[SampleRow], hints: KeyHints, place: str) -> Noting[list[str]]:
    """R leaves its row names out of the header, and pandas leaves the name of its index empty."""
    lacks_first = header.quoted and {len(row.fields) for row in rows} == {len(header.fields) + 1}
    names = ["", *header.fields] if lacks_first else list(header.fields)
    has_row_numbers = all(row.fields[0].isdecimal() for row in rows)
    is_guessed = hints.describes and hints.key is None and not hints.has_key_heading(names)
    usual = label_column(names)
    if not is_guessed or strong_id(names) is not None or not usual:
        return names
    if not has_row_numbers:
        # Row names that are words give way only to a column that is named like an id.
        return ["id", *names[1:]] if named_id(names) is None else names
    holds_words = bool(rows) and not any(is_number(row.field(usual)) for row in rows)
    if holds_words and hints.has_integer_ends():
        yield keyed_by_row_names(place, names[usual])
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
