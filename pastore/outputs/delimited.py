"""Tables of edges or of vertices as tab-separated text, or as CSV."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from pastore._notices import notice
from pastore._types import StrPath
from pastore.errors import InputError
from pastore.inputs import marks
from pastore.inputs.text.lines import MAX_LINE_BYTES
from pastore.labels.arrays import as_text
from pastore.outputs import losses, protocol
from pastore.outputs.destinations import Output
from pastore.outputs.fields import as_fields, has_far_times, is_guessed_rightly
from pastore.outputs.lines import prefixed, suffixed, write_lines
from pastore.outputs.listings import EdgeListing
from pastore.outputs.protocol import ListedColumn, Listing

_ENDS = ("source", "target")
_ID = "id"
# A field needs quotes if it is empty or padded, or could be taken for a comment or a byte-order mark.
_TEXT_NEEDS_QUOTES = r'^$|^[ #%\x{feff}]| $|["\t\r\n]'
# A bare row of the header's own words would be read as the header again.
_CSV_NEEDS_QUOTES = _TEXT_NEEDS_QUOTES + "|[,;|]|^(source|target)(:string|:guarded)?$"
_ID_HEADINGS = "|^id(:string|:guarded)?$"
_FORMULA = r"^[\t\r\n]|^[\s\p{Z}]*[-=+@－＝＋＠]"
_NEEDS_GUARD = f"{_FORMULA}|^{marks.GUARD}"
_NUMBER = r"^-?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?$"
_MAY_BE_A_VALUE = r"(?i)^($|[-+.0-9]|(nan|inf|infinity|true|false)$)"
_PLAIN_NAME = re.compile(r"[^\W\d][\w .()-]*")


class _Style(NamedTuple):
    """How the rows of a file are spelled."""

    delimiter: str
    needs_quotes: str
    """A pattern for the strings that are put in quotes."""
    label_mark: str
    value_marks: list[str]


def write_text_edges(edges: EdgeListing, output: Output) -> None:
    """A directed graph of integers is nothing but its edges. Any other begins with a comment."""
    columns = _single_valued(edges)
    value_marks = [_mark_of(edges, column, may_guard=False) for column in columns]
    if edges.has_string_labels or columns or not edges.directed:
        comment = _opening_comment(edges, _headings(columns, value_marks, _ENDS))
        output.write(f"{comment}\n".encode())
    _write_rows(edges, columns, output, _Style("\t", _TEXT_NEEDS_QUOTES, "", value_marks))


def _opening_comment(edges: EdgeListing, headings: list[str]) -> str:
    words = [marks.DIRECTED if edges.directed else marks.UNDIRECTED]
    if edges.has_string_labels:
        words.append(marks.STRINGS)
    comment = f"{marks.COMMENT} {', '.join(words)}"
    if headings:
        comment += marks.PROPERTIES + json.dumps(headings)
    return comment


def write_csv_edges(edges: EdgeListing, output: Output) -> None:
    """The header says which columns hold strings that look like numbers, and which have guards."""
    columns = _single_valued(edges)
    label_mark = _label_mark(edges, _NUMBER, may_guard=True)
    value_marks = [_mark_of(edges, column, may_guard=True) for column in columns]
    style = _Style(",", _CSV_NEEDS_QUOTES, label_mark, value_marks)
    _write_header(_ENDS, columns, output, style)
    _write_rows(edges, columns, output, style)
    if not edges.directed:
        notice("CSV does not record that the graph is undirected; read it with directed=False (--undirected)")


def write_vertices(vertices: Listing, output: Output, is_csv: bool) -> None:
    """Both forms have a header. As with edges, only CSV has guards."""
    columns = _single_valued(vertices)
    label_mark = _label_mark(vertices, _MAY_BE_A_VALUE, may_guard=is_csv)
    value_marks = [_mark_of(vertices, column, may_guard=is_csv) for column in columns]
    style = _Style("," if is_csv else "\t", _CSV_NEEDS_QUOTES + _ID_HEADINGS, label_mark, value_marks)
    _write_header([_ID], columns, output, style)
    _write_rows(vertices, columns, output, style)


def csv_column(strings: pa.Array, file: StrPath) -> pa.Array:
    """Strings as the one column of a CSV file, which has no header to announce a guard."""
    if _any_match(strings, _FORMULA):
        raise InputError(f"{file}: a spreadsheet would run some label as a formula; use a .txt or .npy file")
    return _quoted(strings, _CSV_NEEDS_QUOTES)


def _single_valued(listing: Listing) -> list[ListedColumn]:
    columns = [column for column in listing.columns if not column.kind.row]
    losses.notice_left_out(listing.columns, columns, "a field of text holds one value and no row")
    return columns


def _write_header(labels: Sequence[str], columns: list[ListedColumn], output: Output, style: _Style) -> None:
    label_headings = [name + style.label_mark for name in labels]
    headings = pa.array(_headings(columns, style.value_marks, labels), pa.large_string())
    quoted_headings = _quoted(headings, style.needs_quotes).to_pylist()
    output.write(f"{style.delimiter.join([*label_headings, *quoted_headings])}\n".encode())


def _write_rows(listing: Listing, columns: list[ListedColumn], output: Output, style: _Style) -> None:
    """Write all the rows, and say what a reader could not tell from them."""
    mistaken = {column for column in columns if not is_guessed_rightly(column)}
    longest = 0
    for labels, values in listing.pieces(protocol.PIECE, [column.name for column in columns]):
        fields = [as_text(each) for each in labels]
        if listing.has_string_labels:
            fields = [_protected(strings, style.label_mark, style) for strings in fields]
        for column, mark, piece in zip(columns, style.value_marks, values):
            strings = as_fields(column, piece)
            fields.append(_protected(strings, mark, style) if column.kind.is_text else strings)
            if has_far_times(piece):
                mistaken.add(column)
        longest = max(longest, write_lines(output, fields, style.delimiter))

    in_order = [column for column in columns if column in mistaken]
    losses.notice_types(in_order, "text does not show the type of every property")
    if longest > MAX_LINE_BYTES:
        notice(
            f"a row takes {longest:,} bytes, and pastore reads none of more than {MAX_LINE_BYTES:,} from "
            "text; Parquet has no such limit"
        )
    if marks.GUARDED in (style.label_mark, *style.value_marks):
        guarded = "labels" if style.label_mark == marks.GUARDED else "values"
        notice(
            f"{guarded} that a spreadsheet would run as formulas are written with a leading {marks.GUARD}, "
            "which pastore removes when it reads the file"
        )


def _mark_of(listing: Listing, column: ListedColumn, may_guard: bool) -> str:
    """What a property's heading must say, if anything, for its strings to come back as they are."""
    if not column.kind.is_text:
        return ""
    has_word = False
    for strings in listing.strings_of(column.name):
        if may_guard and _any_match(strings, _FORMULA):
            return marks.GUARDED
        has_word |= not _all_match(strings, _MAY_BE_A_VALUE)
    return "" if has_word else marks.STRING


def _label_mark(listing: Listing, number: str, may_guard: bool) -> str:
    """The same for the labels. Those that match the pattern `number` could be read as numbers."""
    if not listing.has_string_labels:
        return ""
    any_empty = False
    all_numbers = True
    for labels in listing.string_labels():
        if may_guard and _any_match(labels, _FORMULA):
            return marks.GUARDED
        any_empty |= _any_match(labels, "^$")
        all_numbers &= _all_match(labels, number)
    return marks.STRING if any_empty or all_numbers else ""


def _headings(columns: list[ListedColumn], value_marks: list[str], labels: Sequence[str]) -> list[str]:
    return [_heading(column.name, mark, labels) for column, mark in zip(columns, value_marks)]


def _heading(name: str, mark: str, labels: Sequence[str]) -> str:
    """A name that is not a plain word gets a mark too, so that it reads as no formula and as no labels."""
    if not mark and _PLAIN_NAME.fullmatch(name) and name not in labels:
        return name
    guard = marks.GUARD if re.match(r"\W", name) else ""
    return guard + name + (mark or marks.VALUE)


def _protected(strings: pa.Array, mark: str, style: _Style) -> pa.Array:
    """The user's strings with the guards that their `mark` announces, and with quotes where needed."""
    return _quoted(_guarded(strings) if mark == marks.GUARDED else strings, style.needs_quotes)


def _any_match(strings: pa.Array, pattern: str) -> bool:
    return bool(pc.match_substring_regex(strings, pattern).true_count)


def _all_match(strings: pa.Array, pattern: str) -> bool:
    return not pc.match_substring_regex(strings, pattern).false_count


def _guarded(strings: pa.Array) -> pa.Array:
    needs_guard = pc.match_substring_regex(strings, _NEEDS_GUARD)
    return pc.if_else(needs_guard, prefixed(strings, marks.GUARD), strings)


def _quoted(strings: pa.Array, needs_quotes: str) -> pa.Array:
    """Put quotes round the strings that match a pattern."""
    if not _any_match(strings, needs_quotes + r"|\x00"):
        return strings
    if _any_match(strings, r"\x00"):
        raise InputError("a string holds a NUL character, which text cannot carry; export to Parquet instead")
    quoted = prefixed(suffixed(pc.replace_substring(strings, '"', '""'), '"'), '"')
    return pc.if_else(pc.match_substring_regex(strings, needs_quotes), quoted, strings)
