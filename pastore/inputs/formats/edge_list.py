"""Edge lists: one edge a line, as SNAP, Gephi, Neo4j, data pipelines and spreadsheets write them."""

from __future__ import annotations

import contextlib
import dataclasses
import json
import re
from collections.abc import Iterator

from pastore.errors import InputError
from pastore.inputs import columns, marks
from pastore.inputs.files.streams import InputFile
from pastore.inputs.reading import MAX_LINE_BYTES, Reading
from pastore.inputs.tables import Rows, Table, Wanted
from pastore.inputs.text import delimiters
from pastore.inputs.text.delimiters import Row
from pastore.inputs.text.fields import Fields, Syntax
from pastore.inputs.text.layout import Header, Layout, check_plausible, read_layout
from pastore.inputs.text.lines import Text
from pastore.inputs.text.rows import RowReader
from pastore.inputs.text.skipping import AS_TITLE
from pastore.properties.layout import Kind

_EXCEL_DELIMITER = re.compile(r'"?sep=(.)"?', re.IGNORECASE)
_SNAP_KIND = re.compile(r"#\s*(un)?directed graph\b", re.IGNORECASE)
_SNAP_SIZE = re.compile(r"#\s*Nodes: \d+,? Edges: (\d{1,19})\s*")
_SIF_NAMES = ["source", "interaction", "target"]


@dataclasses.dataclass
class _Preamble:
    """What the lines before the first row declare."""

    first_line: int
    directed: bool | None = None
    edges: int | None = None
    delimiter: str | None = None
    exported: bool = False
    strings: bool = False
    properties: list[str] = dataclasses.field(default_factory=list)
    comments: bytearray = dataclasses.field(default_factory=bytearray)
    """Its lines, of which some may prove to have the shape of a row."""
    last_comment: Row | None = None
    """Its line, and its words. It may name the columns."""


def read(file: InputFile, reading: Reading) -> Table:
    text = file.text
    preamble = _read_preamble(text, reading)
    if preamble.exported:
        layout = Layout(Syntax("\t"), strings=preamble.strings, exported=True)
    else:
        layout = _layout(file, preamble, reading)

    def rows(wanted: Wanted) -> Iterator[Rows]:
        if wanted.others and layout.syntax.delimiter == " " and not layout.header:
            _refuse_dicts(layout.sample, text)
        reader = RowReader(text, layout, wanted, reading)
        _count_skipped(reader, layout, preamble, text, reading)
        yield from reader
        notice_shortfall(text.name, reader.count, preamble.edges, reading)

    directed = preamble.directed if layout.direction is None else layout.direction[1].lower() == "directed"
    table = Table(text.name, (), rows, untyped=not layout.strings, directed=directed)
    ends = columns.positions(reading)
    header = layout.header
    if preamble.properties:
        table.names = ["source", "target", *preamble.properties]
        table.ends = ends
    elif header and not max(ends) >= len(header.names) > 1:
        table.names = header.names
        table.header_place = text.place(header.line) if header.line else text.name
    else:
        width = max((len(row.fields) for row in layout.sample), default=2 * layout.exported)
        table.names = columns.unnamed(width, ends)
        table.ends = ends
    if header and layout.exported and len(header.names) > 2 and reading.options.columns is None:
        table.ends = ends
    _read_marks(table, layout)
    layout.watch_extras = reading.options.columns is None and not (header and len(header.names) > 2)
    return table


def _refuse_dicts(sample: list[Row], text: Text) -> None:
    """Split at its spaces, `{'weight': 3}` would make two properties of nonsense."""
    if sample and all(map(delimiters.has_networkx_attributes, sample)):
        raise InputError(
            f"{text.place(sample[0].line)}: NetworkX's dicts of attributes are not read as properties; save "
            "with write_edgelist(data=[names]), or give the NetworkX graph itself"
        )


def _read_marks(table: Table, layout: Layout) -> None:
    """What the headings of further columns say. A mark on the labels says nothing of those columns."""
    table.values_untyped = True
    for at, heading in enumerate(table.names):
        name, colon, word = heading.rpartition(":")
        if (mark := colon + word) in (marks.STRING, marks.GUARDED, marks.VALUE):
            table.value_names[at] = name.removeprefix(marks.GUARD)
            table.kinds |= {} if mark == marks.VALUE else {at: Kind("string")}
            layout.guarded_values |= {at} if mark == marks.GUARDED else set()


def _headings(listed: str, place: str) -> list[str]:
    with contextlib.suppress(ValueError, RecursionError):
        if isinstance(names := json.loads(listed or "[]"), list) and all(type(name) is str for name in names):
            return names
    raise InputError(f"{place}: the names of the properties are not a JSON list of strings")


def notice_shortfall(name: str, found: int, stated: int | None, reading: Reading) -> None:
    """A count in a comment is not binding, since people edit such files and leave the comment."""
    if stated is not None and found < stated:
        reading.notice_once(
            "shortfall", f"{name}: a comment states {stated:,} edges, but there are {found:,}; is it cut off?"
        )


def _read_preamble(text: Text, reading: Reading) -> _Preamble:
    """Leading comments are read one by one for what they declare, up to a limit."""
    preamble = _Preamble(text.line)
    syntax = dataclasses.replace(Syntax().told(reading.options), quote="")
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
            preamble.last_comment = Row(text.line, words)
            comment = "" if columns.named_ends(words) else line
        preamble.comments += f"{comment}\n".encode()
        text.read_line()
    return preamble


def _count_skipped(
    reader: RowReader, layout: Layout, preamble: _Preamble, text: Text, reading: Reading
) -> None:
    """What stands above a file's own header is no edge, but a title may have been mistaken for one."""
    if layout.title_rows:
        reading.skip(len(layout.title_rows), text.place(layout.title_rows[0].line), AS_TITLE)
    if preamble.comments and not (layout.header and layout.header.line and layout.header.binding):
        lines = bytes(preamble.comments)
        reader.sieve.count_comments(Fields(text, lines, layout.syntax, first_line=preamble.first_line))


def _layout(file: InputFile, preamble: _Preamble, reading: Reading) -> Layout:
    text = file.text
    options = reading.options
    given = options.delimiter
    if given is None:
        given = preamble.delimiter or {"tsv": "\t"}.get(options.format or "")
    layout = read_layout(
        text, None if given is None else delimiters.requested(given), preamble.last_comment, reading
    )
    has_words = any(not word.isdecimal() for row in layout.sample[-1:] for word in row.fields[:2])
    if given is None and layout.syntax.delimiter == " " and file.suffix in (".csv", ".tsv") and has_words:
        reading.notice_once("spaces", f"{text.name}: it has no commas or tabs, so it is split at spaces")
    if file.suffix == ".sif" and not (layout.header or options.format or options.columns):
        if any(len(row.fields) != len(_SIF_NAMES) for row in layout.sample):
            raise InputError(
                f"{text.name}: a SIF file is read only if each line has one source and one target"
            )
        layout.header = Header(layout.syntax.delimiter, _SIF_NAMES, _SIF_NAMES, 0)
    check_plausible(layout, text, reading)
    if layout.header:
        names = layout.header.names
        layout.exported = layout.strings = tuple(names[:2]) in (marks.STRING_HEADER, marks.GUARDED_HEADER)
        layout.guarded = tuple(names[:2]) == marks.GUARDED_HEADER
        position = columns.find(names, "type")
        if position is not None and layout.sample and options.directed is None:
            first = "".join(layout.sample[0].fields[position : position + 1])
            layout.direction = (position, first) if first.lower() in ("directed", "undirected") else None
    return layout
