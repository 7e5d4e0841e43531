"""Tell which delimiter an edge list uses from its first rows."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Sequence
from typing import NamedTuple

from pastore._notices import shown
from pastore.errors import InputError
from pastore.inputs.dialect import tabs
from pastore.inputs.dialect.names import (
    named_ends,
)
from pastore.inputs.notices import option_name
from pastore.inputs.text.fields import peek_fields
from pastore.inputs.text.layout import Syntax, is_number
from pastore.inputs.text.lines import SAMPLE_BYTES, Text
from pastore.inputs.text.tokenizer import QUOTED

DELIMITER_OPTION = option_name("delimiter")
TITLE_ROWS = 20
"""A header is looked for in this many rows."""
SAMPLE_ROWS = 200
_CANDIDATES = ("\x01", "\t", ",", ";", "|", "::", " ")
_MAX_BYTES = 7
_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "whitespace": " ", "comma": ",", "semicolon": ";"}
_NAMES |= {"pipe": "|", "\\x01": "\x01", "\\001": "\x01"}
_DIGITS = re.compile(r"-?[0-9]+")


class SampleRow(NamedTuple):
    line: int
    fields: list[str]
    quoted: bool = False
    """Whether its first field is in quotes."""

    def field(self, position: int) -> str:
        """The field at a position, which is empty if the row is shorter."""
        return self.fields[position] if position < len(self.fields) else ""


def requested(delimiter: str) -> str:
    delimiter = _NAMES.get(delimiter, delimiter) if isinstance(delimiter, str) else delimiter
    is_text = isinstance(delimiter, str) and re.fullmatch(
        r'(?![#-]$|\w+$|\d)[^\0\r\n"\ud800-\udfff]+', delimiter
    )
    if not is_text or len(delimiter.encode()) > _MAX_BYTES:
        raise InputError(
            f"{DELIMITER_OPTION} must be punctuation of up to {_MAX_BYTES} bytes, such as ',' or '::', "
            f"or 'tab' or 'space', not {shown(delimiter)}"
        )
    return delimiter


def sample_rows(text: Text, syntax: Syntax, delimiter: str) -> list[SampleRow]:
    """The first rows that hold any text. The cursor stays where it is."""
    fields = peek_fields(text, dataclasses.replace(syntax, delimiter=delimiter), SAMPLE_BYTES)
    return [
        SampleRow(fields.line(row), fields.row(row), bool(fields.styles[fields.row_starts[row]] & QUOTED))
        for row in fields.filled_rows()[:SAMPLE_ROWS]
    ]


def _starts_with_integers(row: SampleRow) -> bool:
    return len(row.fields) > 1 and all(map(_DIGITS.fullmatch, row.fields[:2]))


def _splits(row: SampleRow, delimiter: str) -> bool:
    # A tab at the end of a line is padding, but a comma there marks an empty field.
    return (sum(map(bool, row.fields)) if delimiter == "\t" else len(row.fields)) > 1


def _splits_most(rows: list[SampleRow], delimiter: str) -> bool:
    return 2 * sum(_splits(row, delimiter) for row in rows) >= len(rows)


def _is_rectangular(rows: list[SampleRow]) -> bool:
    return len({len(row.fields) for row in rows}) == 1


def detect(text: Text, syntax: Syntax, ends: Sequence[int] = (), decimal: str | None = None) -> str:
    """The delimiter. `ends` are the positions of the labels, if the caller has given them."""
    # Decimal commas are no delimiter, unless nothing else fits, as when the decimals are in quotes.
    likeliest = _without_commas(text, syntax) if decimal == "," else None
    likeliest = likeliest or _likeliest(text, syntax, _CANDIDATES)
    if likeliest == " " and tabs.hold_columns(_split_at_tabs(text, syntax), ends):
        return "\t"
    if likeliest == "\t" and tabs.only_line_up(_split_at_tabs(text, syntax)):
        return " "
    return likeliest


def _without_commas(text: Text, syntax: Syntax) -> str | None:
    """A delimiter that splits every row, and leaves commas only in numbers."""
    for candidate in _CANDIDATES:
        rows = [] if candidate == "," else sample_rows(text, syntax, candidate)
        with_commas = [field for row in rows for field in row.fields if "," in field]
        if with_commas and all(map(is_number, with_commas)) and all(_splits(row, candidate) for row in rows):
            return candidate
    return None


def has_gaps(text: Text, syntax: Syntax) -> bool:
    """Whether the first rows have the same empty fields, if they are split at tabs."""
    gaps = {frozenset(tabs.gaps_in(fields)) for fields in _split_at_tabs(text, syntax)}
    return len(gaps) == 1 and all(gaps)


def _split_at_tabs(text: Text, syntax: Syntax) -> list[list[str]]:
    if b"\t" not in bytes(text.peek(SAMPLE_BYTES)):
        return []
    return [row.fields for row in sample_rows(text, syntax, "\t")]


def _likeliest(text: Text, syntax: Syntax, candidates: Sequence[str]) -> str:
    """Evidence in order of strength: a header, pairs of integers, and a character that most rows have."""
    head = bytes(text.peek(SAMPLE_BYTES))
    present = [candidate for candidate in candidates if candidate == " " or candidate.encode() in head]
    present = [candidate for candidate in present if candidate not in syntax.comment + syntax.quote]
    samples = {candidate: sample_rows(text, syntax, candidate) for candidate in present}
    blank_separated = samples[" "]
    # A header among spaces proves nothing: a title can say "from ... to".
    punctuated = {candidate: rows for candidate, rows in samples.items() if candidate != " " and rows}
    for candidate, rows in punctuated.items():
        if named_ends(rows[0].fields):
            return candidate
    for candidate, rows in punctuated.items():
        has_header = any(named_ends(row.fields) for row in rows[:TITLE_ROWS])
        if has_header and _splits_most(rows, candidate):
            return candidate

    for candidate, rows in samples.items():
        regular = sum(map(_starts_with_integers, rows))
        if 2 * regular > len(rows) or (regular > 1 and 2 * regular == len(rows)):
            aligned = regular < sum(map(_starts_with_integers, blank_separated))
            return " " if aligned and _is_rectangular(blank_separated) else candidate

    if blank_separated and all(has_networkx_attributes(row) for row in blank_separated):
        return " "

    # A delimiter that only some rows have is still chosen, so that the others are errors, not misread.
    likely = [
        candidate
        for candidate, rows in punctuated.items()
        if _splits(rows[0], candidate) or _splits_most(rows, candidate)
    ]
    if likely == ["::"] and all(len(row.fields) > 1 for row in blank_separated):
        return " "  # As between IPv6 addresses, or the names of C++ functions.
    likely = [each for each in likely if each != "::"] or likely
    if len(likely) > 1:
        complete = [each for each in likely if all(_splits(row, each) for row in samples[each])] or likely
        for control in "\x01\t":  # Labels rarely hold these.
            if control in complete:
                return control
        likely = [each for each in complete if _is_rectangular(samples[each])] or complete
    if len(likely) > 1:
        likely = [each for each in likely if not _inside_fields(samples[each], likely)] or likely
    if len(likely) > 1:
        raise InputError(
            f"{text.place()}: the fields could be separated by {' or by '.join(map(repr, likely))}; "
            f"say which with {DELIMITER_OPTION}"
        )
    return likely[0] if likely else " "


def has_networkx_attributes(row: SampleRow) -> bool:
    return len(row.fields) > 2 and row.fields[2].startswith("{") and row.fields[-1].endswith("}")


def _inside_fields(rows: list[SampleRow], delimiters: list[str]) -> bool:
    """Whether this split leaves another delimiter in a label in every row, as `a;b;0,5` split at commas."""
    return all(any(other in label for label in row.fields[:2] for other in delimiters) for row in rows)
