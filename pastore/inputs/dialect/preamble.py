"""What the comments at the top of an edge list declare."""

from __future__ import annotations

import contextlib
import dataclasses
import json
import re

from pastore.errors import InputError
from pastore.inputs import marks
from pastore.inputs.dialect.delimiters import SampleRow
from pastore.inputs.dialect.names import (
    named_ends,
)
from pastore.inputs.options import ReadOptions
from pastore.inputs.text.fields import Fields
from pastore.inputs.text.layout import Syntax
from pastore.inputs.text.lines import MAX_LINE_BYTES, Text

_EXCEL_DELIMITER = re.compile(r'"?sep=(.)"?', re.IGNORECASE)
_SNAP_KIND = re.compile(r"#\s*(un)?directed graph\b", re.IGNORECASE)
_SNAP_SIZE = re.compile(r"#\s*Nodes: \d+,? Edges: (\d{1,19})\s*")


@dataclasses.dataclass
class Preamble:
    """What the lines before the first row declare."""

    first_line: int
    directed: bool | None = None
    edges: int | None = None
    delimiter: str | None = None
    exported: bool = False
    strings: bool = False
    properties: list[str] = dataclasses.field(default_factory=list)
    comments: bytearray = dataclasses.field(default_factory=bytearray)
    """The lines themselves, of which some may prove to have the shape of a row."""
    last_comment: SampleRow | None = None
    """The last comment's words, which may name the columns."""


def read_preamble(text: Text, options: ReadOptions) -> Preamble:
    """Leading comments are read one by one for what they declare, up to a limit."""
    preamble = Preamble(text.line)
    syntax = dataclasses.replace(Syntax().told(options), quote="")
    while len(preamble.comments) < MAX_LINE_BYTES and (line := text.peek_line()) is not None:
        comment = ""
        if excel := _EXCEL_DELIMITER.fullmatch(line):
            preamble.delimiter = excel[1]
        elif line.startswith(marks.COMMENT):
            stated, _, listed = line.removeprefix(marks.COMMENT).partition(marks.PROPERTIES)
            words = [word.strip() for word in stated.split(",")]
            preamble.properties = _headings(listed, text.place())
            preamble.exported = True
            preamble.strings = marks.STRINGS in words
            preamble.directed = marks.UNDIRECTED not in words
            break
        elif line.strip(" \t") and len(Fields(text, f"{line}\n".encode(), syntax).widths):
            break
        elif kind := _SNAP_KIND.match(line):
            preamble.directed = not kind[1]
        elif size := _SNAP_SIZE.fullmatch(line):
            preamble.edges = int(size[1])
        elif line.strip():
            words = re.split(r"\s*[\s,;|]\s*", line.strip().lstrip(f"{syntax.comment} \t"))
            preamble.last_comment = SampleRow(text.line, words)
            comment = "" if named_ends(words) else line
        preamble.comments += f"{comment}\n".encode()
        text.read_line()
    return preamble


def _headings(listed: str, place: str) -> list[str]:
    with contextlib.suppress(ValueError, RecursionError):
        if isinstance(names := json.loads(listed or "[]"), list) and all(type(name) is str for name in names):
            return names
    raise InputError(f"{place}: the names of the properties are not a JSON list of strings")
