"""Sniffing an edge list, as SNAP, Gephi, Neo4j, data pipelines and spreadsheets write them."""

from __future__ import annotations

import dataclasses
from typing import NamedTuple

from pastore._notices import shown
from pastore.columns.kind import Kind
from pastore.errors import InputError
from pastore.inputs import marks
from pastore.inputs.dialect import delimiters, headers
from pastore.inputs.dialect.delimited import DelimitedDialect, layout_of, skip_past, syntax_for
from pastore.inputs.dialect.delimiters import SampleRow
from pastore.inputs.dialect.ends import choose_ends, doubt_times
from pastore.inputs.dialect.names import find_column, unnamed
from pastore.inputs.dialect.plausible import check_plausible
from pastore.inputs.dialect.preamble import Preamble, read_preamble
from pastore.inputs.files.streams import InputFile
from pastore.inputs.notices import Notice, Noting
from pastore.inputs.request import COLUMNS_OPTION, ReadRequest
from pastore.inputs.text.layout import DirectionColumn, Header, Layout, Syntax
from pastore.inputs.text.lines import Text

_SIF_NAMES = ("source", "interaction", "target")


class _Top(NamedTuple):
    """The first rows of a text, sorted into a title, a header and the rest."""

    title: list[SampleRow]
    header: Header | None
    sample: list[SampleRow]


def sniff_edge_list(
    file: InputFile, request: ReadRequest, earlier: Header | None, end_names: tuple[str, ...]
) -> Noting[DelimitedDialect]:
    """`earlier` and `end_names` are the latest header and the names of the ends in the earlier files."""
    text = file.text
    preamble = read_preamble(text, request.options)
    if preamble.exported:
        top = _Top([], None, [])
        layout = Layout(Syntax("\t"), strings=preamble.strings, exported=True)
    else:
        given = _given_delimiter(preamble, request)
        syntax = syntax_for(given or _guessed_delimiter(text, request, earlier), request.options)
        top = yield from _read_top(text, syntax, preamble.last_comment, request, earlier, end_names)
        if given is None and syntax.delimiter == " " and file.suffix in (".csv", ".tsv") and _has_words(top):
            yield Notice("spaces", f"{text.name}: it has no commas or tabs, so it is split at spaces")
        header = top.header or _sif_header(file, syntax, top.sample, request)
        yield from check_plausible(top.sample, header, text, request)
        layout = _marked(layout_of(syntax, header, top.sample), top.sample, request)
        if given is None and syntax.delimiter == " " and top.sample and delimiters.has_gaps(text, syntax):
            layout = dataclasses.replace(layout, closes_gaps=True)

    header = layout.header
    # What stands above a file's own header is no edge.
    has_own_header = header is not None and header.line > 0 and header.binding
    dialect = dataclasses.replace(
        _with_columns(layout, preamble, request),
        first_line=text.line,
        header_for_next=top.header,
        directed=preamble.directed if layout.direction is None else layout.direction.directed,
        stated_edges=preamble.edges,
        title_lines=tuple(row.line for row in top.title),
        comments=b"" if has_own_header else bytes(preamble.comments),
        comments_line=preamble.first_line,
        dicts_line=_dicts_line(layout, top.sample),
    )
    return with_marked_headings(dialect)


def _given_delimiter(preamble: Preamble, request: ReadRequest) -> str | None:
    given = request.options.delimiter
    if given is None:
        given = preamble.delimiter or ("\t" if request.options.format == "tsv" else None)
    return None if given is None else delimiters.requested(given)


def _guessed_delimiter(text: Text, request: ReadRequest, earlier: Header | None) -> str:
    """An earlier file's delimiter is kept if it gives as many columns here."""
    if earlier and earlier.delimiter != " ":
        rows = delimiters.sample_rows(text, Syntax().told(request.options), earlier.delimiter)
        if rows and all(len(row.fields) == len(earlier.names) for row in rows[1:] or rows):
            return earlier.delimiter
    positions = [end for end in request.end_columns() or () if isinstance(end, int)]
    return delimiters.detect(text, syntax_for(",", request.options), positions, request.options.decimal)


def _read_top(
    text: Text,
    syntax: Syntax,
    comment: SampleRow | None,
    request: ReadRequest,
    earlier: Header | None,
    end_names: tuple[str, ...],
) -> Noting[_Top]:
    """Move the cursor past the header. `comment` is the one above the rows, which may name the columns."""
    delimiter = syntax.delimiter
    rows = delimiters.sample_rows(text, syntax, delimiter)
    if comment and headers.is_commented_header(comment, rows, request):
        names = tuple(comment.fields)
        return _Top([], Header(delimiter, names, names, comment.line, binding=False), rows)
    if found := (yield from headers.find(rows, text, request, earlier)):
        position = rows.index(found)
        sample = rows[position + 1 :]
        names = yield from _with_row_names(found, sample, delimiter, text, request, end_names)
        skip_past(found, text)
        header = Header(delimiter, tuple(found.fields), names, found.line, found.quoted, alone=text.at_end())
        return _Top(rows[:position], header, sample)
    if earlier and (earlier.alone or not rows or _goes_on_from(earlier, delimiter, rows)):
        return _Top([], earlier._replace(line=0), rows)
    return _Top([], None, rows)


def _goes_on_from(earlier: Header, delimiter: str, rows: list[SampleRow]) -> bool:
    """The first row of a later part may happen to lack its last values."""
    widths = [len(row.fields) for row in rows]
    return earlier.delimiter == delimiter and len(earlier.names) in (widths[0], max(widths))


def _with_row_names(
    header: SampleRow,
    rows: list[SampleRow],
    delimiter: str,
    text: Text,
    request: ReadRequest,
    end_names: tuple[str, ...],
) -> Noting[tuple[str, ...]]:
    """The columns' names. R's `write.table` leaves its first column, of row names, out of the header."""
    names = tuple(header.fields)
    firsts = {row.fields[0] for row in rows}
    if not rows or len(firsts) < len(rows) or any(len(row.fields) != len(names) + 1 for row in rows):
        return names
    if all(not row.fields[-1] or row.fields[-1].startswith("#") for row in rows):
        return names
    in_r_style = delimiter == " " or all(map(str.isdecimal, firsts))
    if header.quoted and all(row.quoted for row in rows) and in_r_style:
        return ("", *names)
    if request.options.columns is not None and not request.end_names():
        return names
    place = text.place(header.line)
    source, target = choose_ends(names, request, place, as_before=end_names)
    yield from doubt_times(names, (source, target), request, place)
    raise InputError(
        f"{text.place(rows[0].line)}: {shown(rows[0].fields)} has more fields than the header's "
        f"{len(names)}; set {COLUMNS_OPTION} to {source + 1},{target + 1} if each row starts with "
        f"its name, as R writes them, or to {source},{target} if the last column has no name; or quote "
        "labels that hold the delimiter"
    )


def _has_words(top: _Top) -> bool:
    """Whether the last row of the sample has a label that is no number."""
    return bool(top.sample) and not all(word.isdecimal() for word in top.sample[-1].fields[:2])


def _sif_header(
    file: InputFile, syntax: Syntax, sample: list[SampleRow], request: ReadRequest
) -> Header | None:
    """Cytoscape's SIF files have no header, but their columns are known."""
    if file.suffix != ".sif" or request.options.format or request.options.columns:
        return None
    if any(len(row.fields) != len(_SIF_NAMES) for row in sample):
        raise InputError(f"{file.name}: a SIF file is read only if each line has one source and one target")
    return Header(syntax.delimiter, _SIF_NAMES, _SIF_NAMES, 0)


def _marked(layout: Layout, sample: list[SampleRow], request: ReadRequest) -> Layout:
    """The layout, with what its header says of the labels and of the direction."""
    if layout.header is None:
        return layout
    names = layout.header.names
    is_exported = names[:2] in (marks.STRING_HEADER, marks.GUARDED_HEADER)
    direction = None
    position = find_column(names, "type")
    if position is not None and sample and request.directed is None:
        word = sample[0].field(position).lower()
        if word in ("directed", "undirected"):
            direction = DirectionColumn(position, word == "directed")
    guarded = names[:2] == marks.GUARDED_HEADER
    return dataclasses.replace(
        layout, exported=is_exported, strings=is_exported, guarded=guarded, direction=direction
    )


def _with_columns(layout: Layout, preamble: Preamble, request: ReadRequest) -> DelimitedDialect:
    """A dialect with the columns' names, and with the ends unless the names must tell them."""
    header = layout.header
    positions = request.end_positions()
    is_told = request.options.columns is not None
    names_more = header is not None and len(header.names) > 2
    layout = dataclasses.replace(layout, watch_extras=not is_told and not names_more)
    ends: tuple[int, ...] | None = positions
    header_line = None
    if preamble.properties:
        names = ("source", "target", *preamble.properties)
    elif header and not max(positions) >= len(header.names) > 1:
        names = header.names
        header_line = header.line
        # An exported file starts with its ends, whatever its properties are called.
        if is_told or not (layout.exported and names_more):
            ends = None
    else:
        names = tuple(unnamed(max(layout.widths, default=2 if layout.exported else 0), positions))
    return DelimitedDialect(format="edgelist", layout=layout, names=names, ends=ends, header_line=header_line)


def with_marked_headings(dialect: DelimitedDialect) -> DelimitedDialect:
    """What the headings of further columns say. A mark on the labels says nothing of those columns."""
    value_names = {}
    kinds = {}
    guarded = set()
    for at, heading in enumerate(dialect.names):
        name, colon, word = heading.rpartition(":")
        mark = colon + word
        if mark in (marks.STRING, marks.GUARDED, marks.VALUE):
            value_names[at] = name.removeprefix(marks.GUARD)
        if mark in (marks.STRING, marks.GUARDED):
            kinds[at] = Kind("string")
        if mark == marks.GUARDED:
            guarded.add(at)
    layout = dataclasses.replace(dialect.layout, guarded_values=frozenset(guarded))
    return dataclasses.replace(dialect, layout=layout, value_names=value_names, kinds=kinds)


def _dicts_line(layout: Layout, sample: list[SampleRow]) -> int | None:
    is_plain = layout.syntax.delimiter == " " and layout.header is None
    if is_plain and sample and all(map(delimiters.has_networkx_attributes, sample)):
        return sample[0].line
    return None
