"""Text with a row on each line: an edge list, or a list or a table of vertices."""

from __future__ import annotations

from collections.abc import Iterator

from pastore.errors import InputError
from pastore.inputs.dialect.delimited import DelimitedDialect
from pastore.inputs.dialect.names import unnamed
from pastore.inputs.files.streams import InputFile
from pastore.inputs.notices import Notice, Skipped
from pastore.inputs.request import ReadRequest
from pastore.inputs.tables import Finding, Table, Wanted
from pastore.inputs.text.fields import Fields
from pastore.inputs.text.further import Further
from pastore.inputs.text.rows import RowReader
from pastore.inputs.text.serial_dates import doubting_serials

_AS_TITLE = "skipped as a title above the header ({})"


def read(file: InputFile, dialect: DelimitedDialect, request: ReadRequest) -> Table:
    text = file.text_from(dialect.first_line)
    layout = dialect.layout

    def rows(wanted: Wanted) -> Iterator[Finding]:
        if wanted.others and dialect.dicts_line:
            # Split at its spaces, `{'weight': 3}` would make two properties of nonsense.
            raise InputError(
                f"{text.place(dialect.dicts_line)}: NetworkX's dicts of attributes are not read as "
                "properties; save with write_edgelist(data=[names]), or give the NetworkX graph itself"
            )
        reader = RowReader(text, layout, wanted, request, _further(dialect, wanted))
        if dialect.title_lines:
            yield Skipped(len(dialect.title_lines), text.place(dialect.title_lines[0]), _AS_TITLE)
        if dialect.comments:
            comments = Fields(text, dialect.comments, layout.syntax, first_line=dialect.comments_line)
            yield from reader.sieve.skipped_comments(comments)
        yield from doubting_serials(reader, _untyped_headings(dialect, wanted, request))
        yield from doubt_shortfall(text.name, reader.count, dialect.stated_edges)

    header_place = ""
    if dialect.header_line is not None:
        header_place = text.place(dialect.header_line) if dialect.header_line else text.name
    return Table(
        text.name,
        dialect.names,
        rows,
        dialect.ends,
        blank=tuple(range(_known_width(dialect), len(dialect.names))),
        untyped=not layout.strings,
        values_untyped=True,
        directed=dialect.directed,
        header_place=header_place,
        kinds=dialect.kinds,
        value_names=dialect.value_names,
    )


def _untyped_headings(dialect: DelimitedDialect, wanted: Wanted, request: ReadRequest) -> dict[int, str]:
    """The headings of the values whose type is left to be guessed, by their places among `wanted.all`."""
    if dialect.layout.exported:
        return {}
    typed = {*(request.options.types or ()), *request.recalled.record.types}
    headings = enumerate((dialect.names[at] for at in wanted.others), len(wanted.labels))
    return {at: heading for at, heading in headings if heading not in typed}


def _known_width(dialect: DelimitedDialect) -> int:
    """How many columns there are, without those that only separators at the ends of the lines make."""
    layout = dialect.layout
    width = len(dialect.names)
    if layout.filled_width is None:
        return width
    while width > layout.filled_width and not (layout.header and dialect.names[width - 1]):
        width -= 1
    return width


def _further(dialect: DelimitedDialect, wanted: Wanted) -> Further:
    start = _known_width(dialect)

    def heading(position: int) -> str | None:
        if dialect.layout.header or dialect.layout.exported:
            return dialect.names[start] if position == start < len(dialect.names) else None
        if len(wanted.labels) == 1:
            return f"column_{position}"
        return unnamed(position + 1, wanted.labels)[position]

    return Further(start, heading)


def doubt_shortfall(name: str, found: int, stated: int | None) -> Iterator[Notice]:
    """A count in a comment is not binding, since people edit such files and leave the comment."""
    if stated is not None and found < stated:
        yield Notice(
            "shortfall", f"{name}: a comment states {stated:,} edges, but there are {found:,}; is it cut off?"
        )
