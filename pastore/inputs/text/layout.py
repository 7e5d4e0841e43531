"""Work out how the rows of an edge list are laid out, and refuse those that look like something else."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from pastore._notices import shown
from pastore.errors import InputError
from pastore.inputs import columns
from pastore.inputs.reading import Reading, option
from pastore.inputs.text import delimiters, headers
from pastore.inputs.text.delimiters import SAMPLE_ROWS, Row
from pastore.inputs.text.fields import Syntax
from pastore.inputs.text.lines import Text

_ARROWS = {"->", "-->", "--", "=>", "<->", "→"}


class Header(NamedTuple):
    delimiter: str
    written: list[str]
    """Its fields, as the file has them."""
    names: list[str]
    """One for each column, even if the header leaves one out."""
    line: int
    quoted: bool = False
    binding: bool = True
    """Whether a row with more fields than there are names is an error."""
    alone: bool = False
    """Whether its file has no rows."""


@dataclass
class Layout:
    syntax: Syntax
    header: Header | None = None
    sample: list[Row] = field(default_factory=list)
    """The first rows below the header."""
    title_rows: list[Row] = field(default_factory=list)
    numbered: bool = False
    """Whether the format allows only integers."""
    strings: bool = False
    """Whether the file is marked as holding only strings, which may then be empty."""
    guarded: bool = False
    guarded_values: frozenset[int] = frozenset()
    """The further columns whose strings have such a guard."""
    exported: bool = False
    watch_extras: bool = False
    """Whether a third field gets a notice."""
    direction: tuple[int, str] | None = None
    """Gephi's Type column, and what the first row has in it."""


def syntax_for(delimiter: str, reading: Reading) -> Syntax:
    """Only among blanks does `#` start a comment after the start of a line."""
    return Syntax(delimiter, inline="#" if delimiter == " " else "", split_comments=True).told(
        reading.options
    )


def read_layout(text: Text, delimiter: str | None, comment: Row | None, reading: Reading) -> Layout:
    """Move the cursor past the header. `comment` is the one above the rows, which may name the columns."""
    earlier = reading.header
    sampling = Syntax().told(reading.options)
    if delimiter is None and earlier:
        rows = delimiters.sample_rows(text, sampling, earlier.delimiter)
        fits = rows and all(len(row.fields) == len(earlier.names) for row in rows[1:] or rows)
        delimiter = earlier.delimiter if fits and earlier.delimiter != " " else None
    syntax = syntax_for(delimiter or delimiters.detect(text, syntax_for(",", reading)), reading)
    rows = delimiters.sample_rows(text, syntax, syntax.delimiter)
    layout = Layout(syntax, sample=rows)
    if comment and headers.is_commented_header(comment, rows, reading):
        layout.header = Header(syntax.delimiter, comment.fields, comment.fields, comment.line, binding=False)
    elif found := headers.find(rows, text, reading):
        layout.title_rows = rows[: rows.index(found)]
        layout.sample = rows[rows.index(found) + 1 :]
        names = _with_row_names(found, layout, text, reading)
        skip_past(found, text)
        layout.header = Header(
            syntax.delimiter, found.fields, names, found.line, found.quoted, alone=text.at_end()
        )
    elif earlier and (earlier.alone or not rows or _goes_on_from(earlier, layout)):
        layout.header = earlier._replace(line=0)
    reading.header = layout.header or earlier
    return layout


def skip_past(header: Row, text: Text) -> None:
    last_line = header.line + sum(len(re.findall(r"\r\n?|\n", name)) for name in header.fields)
    while text.line <= last_line:
        text.read_line()


def _goes_on_from(earlier: Header, layout: Layout) -> bool:
    return earlier.delimiter == layout.syntax.delimiter and len(layout.sample[0].fields) == len(earlier.names)


def _with_row_names(header: Row, layout: Layout, text: Text, reading: Reading) -> list[str]:
    """R's `write.table` leaves its first column, of distinct row names, out of the header."""
    rows = layout.sample
    names = header.fields
    firsts = {row.fields[0] for row in rows}
    if not rows or len(firsts) < len(rows) or any(len(row.fields) != len(names) + 1 for row in rows):
        return names
    if all(not row.fields[-1] or row.fields[-1].startswith("#") for row in rows):
        return names
    in_r_style = layout.syntax.delimiter == " " or all(map(str.isdecimal, firsts))
    if header.quoted and all(row.quoted for row in rows) and in_r_style:
        return ["", *names]
    if reading.options.columns is not None and not columns.requested_names(reading):
        return names
    source, target = columns.choose(names, (), reading, text.place(header.line))
    raise InputError(
        f"{text.place(rows[0].line)}: {shown(rows[0].fields)} has more fields than the header's "
        f"{len(names)}; set {columns.COLUMNS_OPTION} to {source + 1},{target + 1} if each row starts with "
        f"its name, as R writes them, or to {source},{target} if the last column has no name; or quote "
        "labels that hold the delimiter"
    )


def check_plausible(layout: Layout, text: Text, reading: Reading) -> None:
    """Refuse rows whose first two columns are hardly the ends of edges, unless the caller chose them."""
    rows = [row.fields for row in layout.sample]
    names = layout.header.names if layout.header else []
    if reading.options.quote is None and rows and all(re.fullmatch("'.*'", row[0]) for row in rows):
        reading.notice_once(
            "quotes",
            f"{text.name}: single quotes are kept in labels; if they are not part, set {option('quote')}",
        )
    if (
        reading.options.columns is not None
        or columns.named_ends(names)
        or not rows
        or min(map(len, rows)) < 3
    ):
        return
    place = text.place(layout.sample[0].line)
    if _is_matrix(rows, names):
        raise InputError(
            f"{place}: this looks like an adjacency matrix, which is not read from text; make it a SciPy "
            f"sparse matrix, or choose {columns.COLUMNS_OPTION} if each row is an edge"
        )
    if not names and _are_triples(rows):
        raise InputError(
            f"{place}: {shown(rows[0])} looks like a source, a relation and a target; set "
            f"{columns.COLUMNS_OPTION} to 0,2 if so, or to 0,1 if the first two are the ends"
        )


def _is_matrix(rows: list[list[str]], names: list[str]) -> bool:
    """Square numbers, with rows named as the columns are, or with nothing but 0 and 1 for labels."""
    named = [row[0] for row in rows] == names[1 : len(rows) + 1] or (bool(names) and not names[0])
    cells = [row[named:] for row in rows]
    width = len(cells[0])
    is_square = len(rows) == width or len(rows) < width > SAMPLE_ROWS // 2
    if not is_square or any(len(row) != width or not all(map(headers.is_number, row)) for row in cells):
        return False
    is_binary = all(re.fullmatch(r"[01](\.0*(e\+00)?)?", word) for row in cells for word in row[:2])
    same_names = named and [row[0] for row in rows] == names[1 : len(rows) + 1]
    return (same_names and not names[1].isdecimal()) or (width > 2 and (is_binary or same_names))


def _are_triples(rows: list[list[str]]) -> bool:
    """The third column shares labels with the first, and the words of the second are no labels of theirs."""
    first, second, third = ({row[position] for row in rows} for position in range(3))
    if second <= _ARROWS:
        return True
    if any(map(headers.is_number, second)) or second & (first | third) or not (shared := first & third):
        return False
    return not all(map(headers.is_number, shared)) or 2 * len(second) <= min(len(first), len(third)) > 2
