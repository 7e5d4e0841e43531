"""The dialect of text with a row on each line: edge lists, and lists and tables of vertices."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from pastore.columns.kind import Kind
from pastore.inputs.dialect.delimiters import SampleRow
from pastore.inputs.dialect.record import Dialect
from pastore.inputs.options import ReadOptions
from pastore.inputs.text.layout import Header, Layout, Syntax, is_number
from pastore.inputs.text.lines import Text


@dataclass(frozen=True, kw_only=True)
class DelimitedDialect(Dialect):
    layout: Layout
    names: tuple[str, ...]
    ends: tuple[int, ...] | None = None
    """None leaves the ends to the names."""
    header_line: int | None = None
    """The line that names the columns of edges, or 0 if an earlier file's header does."""
    kinds: Mapping[int, Kind] = field(default_factory=dict)
    value_names: Mapping[int, str] = field(default_factory=dict)
    """What some further columns are called as properties, where the header marks their names."""
    directed: bool | None = None
    stated_edges: int | None = None
    """How many edges a comment says that there are."""
    title_lines: tuple[int, ...] = ()
    """The lines above the header that were taken for a title."""
    comments: bytes = b""
    """The comments above the rows, if some may prove to be rows once the ends are chosen."""
    comments_line: int = 1
    dicts_line: int | None = None
    """The first row, if the rows end in NetworkX's dicts of attributes."""

    @property
    def source_kind(self) -> str:
        return "exported" if self.layout.exported and self.layout.header is None else self.format


def syntax_for(delimiter: str, options: ReadOptions) -> Syntax:
    """Only among blanks does `#` start a comment after the start of a line."""
    return Syntax(delimiter, inline="#" if delimiter == " " else "", split_comments=True).told(options)


def layout_of(syntax: Syntax, header: Header | None, sample: list[SampleRow]) -> Layout:
    """`sample` holds the first rows below the header."""
    widths = frozenset(len(row.fields) for row in sample)
    words = frozenset(at for row in sample for at, word in enumerate(row.fields) if not is_number(word))
    filled = max((at + 1 for row in sample for at, word in enumerate(row.fields) if word), default=0)
    return Layout(syntax, header, widths, words, filled)


def skip_past(header: SampleRow, text: Text) -> None:
    """A quoted name may hold line ends."""
    inner_ends = sum(len(re.findall(r"\r\n?|\n", name)) for name in header.fields)
    text.skip_to(header.line + inner_ends + 1)
