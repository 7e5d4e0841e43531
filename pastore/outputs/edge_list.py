"""Edge lists: tab-separated text, and CSV."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc

from pastore._notices import notice
from pastore._types import StrPath
from pastore.columns.kind import STRING
from pastore.columns.values import Values
from pastore.errors import InputError
from pastore.inputs import marks
from pastore.labels.arrays import as_text
from pastore.outputs import losses, protocol
from pastore.outputs.destinations import Output
from pastore.outputs.lines import prefixed, suffixed, write_lines
from pastore.outputs.protocol import ExportedGraph
from pastore.properties.layout import ColumnLayout

_PLAIN_HEADER = ("source", "target")
# A field needs quotes if it is empty or padded, or could be taken for a comment or a byte-order mark.
_TEXT_NEEDS_QUOTES = r'^$|^[ #%\x{feff}]| $|["\t\r\n]'
# A bare row of the header's own words would be read as the header again.
_CSV_NEEDS_QUOTES = _TEXT_NEEDS_QUOTES + "|[,;|]|^(source|target)(:string|:guarded)?$"
_FORMULA = r"^[\t\r\n]|^[\s\p{Z}]*[-=+@－＝＋＠]"
_NEEDS_GUARD = f"{_FORMULA}|^{marks.GUARD}"
_NUMBER = r"^-?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?$"
_MAY_BE_A_VALUE = r"(?i)^($|[-+.0-9]|(nan|inf|infinity|true|false)$)"
_PLAIN_NAME = re.compile(r"[^\W\d][\w .()-]*")


def write_text(graph: ExportedGraph, output: Output, wanted: list[ColumnLayout]) -> None:
    """A directed graph of integers is nothing but its edges. Any other begins with a comment."""
    columns = _single_valued(wanted)
    if graph.has_string_labels or columns or not graph.directed:
        output.write(f"{_opening_comment(graph, columns)}\n".encode())
    string_places = _string_places(graph, columns)
    for fields in _edges_as_text(graph, columns):
        for place in string_places:
            fields[place] = _quoted(fields[place], _TEXT_NEEDS_QUOTES)
        write_lines(output, fields, "\t")
    losses.notice_isolated(graph)


def _opening_comment(graph: ExportedGraph, columns: list[ColumnLayout]) -> str:
    words = [marks.DIRECTED if graph.directed else marks.UNDIRECTED]
    if graph.has_string_labels:
        words.append(marks.STRINGS)
    comment = f"{marks.COMMENT} {', '.join(words)}"
    if columns:
        headings = [_heading(column.name, _mark_of(graph, column, may_guard=False)) for column in columns]
        comment += marks.PROPERTIES + json.dumps(headings)
    return comment


def write_csv(graph: ExportedGraph, output: Output, wanted: list[ColumnLayout]) -> None:
    """The header says which columns hold strings that look like numbers, and which have guards."""
    columns = _single_valued(wanted)
    end_headings = _string_header(graph) if graph.has_string_labels else _PLAIN_HEADER
    value_marks = [_mark_of(graph, column, may_guard=True) for column in columns]
    headings = [_heading(column.name, mark) for column, mark in zip(columns, value_marks)]
    quoted_headings = _quoted(pa.array(headings, pa.large_string()), _CSV_NEEDS_QUOTES).to_pylist()
    output.write(f"{','.join([*end_headings, *quoted_headings])}\n".encode())

    guards_labels = end_headings == marks.GUARDED_HEADER
    guarded_places = [0, 1] if guards_labels else []
    guarded_places += [place for place, mark in enumerate(value_marks, 2) if mark == marks.GUARDED]
    string_places = _string_places(graph, columns)
    for fields in _edges_as_text(graph, columns):
        for place in guarded_places:
            fields[place] = _guarded(fields[place])
        for place in string_places:
            fields[place] = _quoted(fields[place], _CSV_NEEDS_QUOTES)
        write_lines(output, fields, ",")

    if guarded_places:
        notice(
            f"{'labels' if guards_labels else 'values'} that a spreadsheet would run as formulas are written "
            f"with a leading {marks.GUARD}, which pastore removes when it reads the file"
        )
    if not graph.directed:
        notice("CSV does not record that the graph is undirected; read it with directed=False (--undirected)")
    losses.notice_isolated(graph)


def csv_column(strings: pa.Array, file: StrPath) -> pa.Array:
    """Strings as the one column of a CSV file, which has no header to announce a guard."""
    if _any_match(strings, _FORMULA):
        raise InputError(f"{file}: a spreadsheet would run some label as a formula; use a .txt or .npy file")
    return _quoted(strings, _CSV_NEEDS_QUOTES)


def _single_valued(wanted: list[ColumnLayout]) -> list[ColumnLayout]:
    columns = [column for column in wanted if not column.kind.row]
    losses.notice_left_out(wanted, columns, "a field of text holds one value and no row")
    return columns


def _string_places(graph: ExportedGraph, columns: list[ColumnLayout]) -> list[int]:
    """The positions of the fields that hold the user's strings. The two ends come first in a line."""
    ends = [0, 1] if graph.has_string_labels else []
    return ends + [place for place, column in enumerate(columns, 2) if column.kind.is_text]


def _edges_as_text(graph: ExportedGraph, columns: list[ColumnLayout]) -> Iterator[list[pa.Array]]:
    """The sources, the targets and the properties of each piece of the edges, as Arrow strings."""
    for sources, targets, values in graph.edges(protocol.PIECE, [column.name for column in columns]):
        yield [as_text(sources), as_text(targets), *map(_values_as_text, values)]


def _values_as_text(values: Values) -> pa.Array:
    """Values as Arrow strings, with their nulls."""
    from pastore.columns.text import printed  # This loads kernels that only properties need.

    return Values(STRING, printed(values), values.present).to_arrow()


def _mark_of(graph: ExportedGraph, column: ColumnLayout, may_guard: bool) -> str:
    """What a property's heading must say, if anything, for its strings to come back as they are."""
    if not column.kind.is_text:
        return ""
    has_word = False
    for strings in graph.strings_of(column.name):
        if may_guard and _any_match(strings, _FORMULA):
            return marks.GUARDED
        has_word |= not _all_match(strings, _MAY_BE_A_VALUE)
    return "" if has_word else marks.STRING


def _heading(name: str, mark: str) -> str:
    """A name that is not a plain word gets a mark too, so that it reads as no formula and as no end."""
    if not mark and _PLAIN_NAME.fullmatch(name) and name not in _PLAIN_HEADER:
        return name
    guard = marks.GUARD if re.match(r"\W", name) else ""
    return guard + name + (mark or marks.VALUE)


def _string_header(graph: ExportedGraph) -> tuple[str, str]:
    """The plain header, unless the labels would not come back from it as they are."""
    any_empty = False
    all_numbers = True
    for labels in graph.written_labels():
        if _any_match(labels, _FORMULA):
            return marks.GUARDED_HEADER
        any_empty |= _any_match(labels, "^$")
        all_numbers &= _all_match(labels, _NUMBER)
    return marks.STRING_HEADER if any_empty or all_numbers else _PLAIN_HEADER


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
