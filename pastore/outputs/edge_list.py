"""Edge lists: tab-separated text, and CSV."""

from __future__ import annotations

import json
import re
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from pastore._notices import notice
from pastore.errors import InputError
from pastore.inputs import marks
from pastore.outputs import survey
from pastore.outputs.lines import prefixed, suffixed, write_lines
from pastore.query.text_pieces import has_string_labels, text_labels
from pastore.query.view import store_of

_PLAIN_HEADER = ("source", "target")
# Empty, padded, or mistakable for a comment or a byte-order mark.
_TEXT_NEEDS_QUOTES = r'^$|^[ #%\x{feff}]| $|["\t\r\n]'
# A bare row of the header's own words would be read as the header again.
_CSV_NEEDS_QUOTES = _TEXT_NEEDS_QUOTES + "|[,;|]|^(source|target)(:string|:guarded)?$"
_FORMULA = r"^[\t\r\n]|^[\s\p{Z}]*[-=+@－＝＋＠]"
_NEEDS_GUARD = f"{_FORMULA}|^{marks.GUARD}"
_NUMBER = r"^-?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?$"
_MAY_BE_A_VALUE = r"(?i)^($|[-+.0-9]|(nan|inf|infinity|true|false)$)"


def write_text(graph: Any, output: Any, wanted: list[str]) -> None:
    """A directed graph of integers is nothing but its edges. Any other begins with a comment."""
    strings = has_string_labels(graph)
    names = _single_valued(graph, wanted)
    if strings or names or not graph.directed:
        words = [marks.DIRECTED if graph.directed else marks.UNDIRECTED, *[marks.STRINGS] * strings]
        headings = [_heading(name, _mark_of(graph, name, guarding=False)) for name in names]
        listed = marks.PROPERTIES + json.dumps(headings) if names else ""
        output.write(f"{marks.COMMENT} {', '.join(words)}{listed}\n".encode())
    texts = [strings, strings, *(survey.column_of(graph, name).kind.type == "string" for name in names)]
    for columns in survey.edges_as_text(graph, names):
        fields = [
            _quoted(each, _TEXT_NEEDS_QUOTES) if is_text else each for each, is_text in zip(columns, texts)
        ]
        write_lines(output, fields, "\t")
    survey.notice_isolated(graph)


def write_csv(graph: Any, output: Any, wanted: list[str]) -> None:
    strings = has_string_labels(graph)
    names = _single_valued(graph, wanted)
    header = _string_header(graph) if strings else _PLAIN_HEADER
    value_marks = [_mark_of(graph, name, guarding=True) for name in names]
    headings = pa.array(list(map(_heading, names, value_marks)), pa.large_string())
    output.write(f"{','.join([*header, *_quoted(headings, _CSV_NEEDS_QUOTES).to_pylist()])}\n".encode())
    texts = [strings, strings, *(survey.column_of(graph, name).kind.type == "string" for name in names)]
    guards = [header == marks.GUARDED_HEADER] * 2 + [mark == marks.GUARDED for mark in value_marks]
    for columns in survey.edges_as_text(graph, names):
        fields = [_guarded(each) if guard else each for each, guard in zip(columns, guards)]
        fields = [
            _quoted(each, _CSV_NEEDS_QUOTES) if is_text else each for each, is_text in zip(fields, texts)
        ]
        write_lines(output, fields, ",")
    if any(guards):
        notice(
            f"{'labels' if guards[0] else 'values'} that a spreadsheet would run as formulas are written "
            f"with a leading {marks.GUARD}, which pastore removes when it reads the file"
        )
    if not graph.directed:
        notice("CSV does not record that the graph is undirected; read it with directed=False (--undirected)")
    survey.notice_isolated(graph)


def _single_valued(graph: Any, wanted: list[str]) -> list[str]:
    names = [name for name in wanted if not survey.column_of(graph, name).kind.row]
    survey.notice_left_out(wanted, names, "a field of text holds one value and no row")
    return names


def _mark_of(graph: Any, name: str, guarding: bool) -> str:
    """What a property's heading must say, if anything, for its strings to come back as they are."""
    if survey.column_of(graph, name).kind.type != "string":
        return ""
    store = store_of(graph)
    has_word = False
    column = store.edge_columns[name]
    with store.explaining_faults():
        for piece in [column.dictionary] if column.layout.encoding.entries else column.pieces():
            if guarding and _any_match(piece.data, _FORMULA):
                return marks.GUARDED
            has_word |= bool(pc.match_substring_regex(piece.data, _MAY_BE_A_VALUE).false_count)
    return "" if has_word else marks.STRING


def _heading(name: str, mark: str) -> str:
    """A name that is not a plain word gets a mark too, so that it reads as no formula and as no end."""
    if not mark and re.fullmatch(r"[^\W\d][\w .()-]*", name) and name not in _PLAIN_HEADER:
        return name
    return marks.GUARD * bool(re.match(r"[^\w]", name)) + name + (mark or marks.VALUE)


def csv_column(strings: Any, name: object) -> Any:
    """Strings as the one column of a CSV file, which has no header to announce a guard."""
    if _any_match(strings, _FORMULA):
        raise InputError(f"{name}: a spreadsheet would run some label as a formula; use a .txt or .npy file")
    return _quoted(strings, _CSV_NEEDS_QUOTES)


def _any_match(strings: Any, pattern: str) -> bool:
    return bool(pc.match_substring_regex(strings, pattern).true_count)


def _string_header(graph: Any) -> tuple[str, str]:
    """The plain header, unless the labels would not come back from it as they are."""
    any_empty = False
    all_numbers = True
    for labels in (
        piece for indices in survey.connected_pieces(graph) for piece in text_labels(graph, indices)
    ):
        if _any_match(labels, _FORMULA):
            return marks.GUARDED_HEADER
        any_empty |= _any_match(labels, "^$")
        all_numbers &= not pc.match_substring_regex(labels, _NUMBER).false_count
    return marks.STRING_HEADER if any_empty or all_numbers else _PLAIN_HEADER


def _guarded(strings: Any) -> Any:
    return pc.if_else(
        pc.match_substring_regex(strings, _NEEDS_GUARD), prefixed(strings, marks.GUARD), strings
    )


def _quoted(strings: Any, pattern: str) -> Any:
    if not _any_match(strings, pattern + r"|\x00"):
        return strings
    if _any_match(strings, r"\x00"):
        raise InputError("a string holds a NUL character, which text cannot carry; export to Parquet instead")
    quoted = prefixed(suffixed(pc.replace_substring(strings, '"', '""'), '"'), '"')
    return pc.if_else(pc.match_substring_regex(strings, pattern), quoted, strings)
