"""DIMACS graphs: `p sp n m` with arcs `a u v w`, or `p edge n m` with edges `e u v`. PACE's variant has
no letter before an edge. Lines that start with `c` are comments."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pastore._notices import shown
from pastore.errors import InputError
from pastore.inputs.dialect.dimacs import DimacsDialect
from pastore.inputs.files.streams import InputFile
from pastore.inputs.formats.matrix_market import check_last_entry
from pastore.inputs.request import ReadRequest
from pastore.inputs.tables import Declared, Finding, Rows, Table, Wanted
from pastore.inputs.text.fields import blocks
from pastore.inputs.text.layout import NUMBERS
from pastore.inputs.text.lines import Text

_EDGE_LINES = list(b"ae")
_SKIPPED_LINES = list(b"cn")
"""Comments, and the descriptions of nodes in flow problems."""


def read(file: InputFile, dialect: DimacsDialect, request: ReadRequest) -> Table:
    text = file.text_from(dialect.first_line)

    def rows(wanted: Wanted) -> Iterator[Finding]:
        yield from _edges(text, dialect.vertices, dialect.edges, wanted, request)
        if not text.unended.lstrip().startswith(tuple(bytes([letter]) for letter in _SKIPPED_LINES)):
            yield from check_last_entry(text, dialect.letters, len(dialect.names), dialect.vertices)
        yield Declared(range(1, dialect.vertices + 1))

    return Table(text.name, dialect.names, rows, (0, 1), untyped=True, directed=dialect.directed)


def _edges(
    text: Text, vertices: int, declared: int, wanted: Wanted, request: ReadRequest
) -> Iterator[Finding]:
    seen = 0
    for fields in blocks(text, NUMBERS):
        rows = fields.filled_rows()
        rows = rows[~np.isin(fields.initials(fields.column(rows, 0)), _SKIPPED_LINES)]
        first = fields.column(rows, 0)
        lettered = np.isin(fields.initials(first), _EDGE_LINES) & (fields.lengths(first) == 1)
        widths = fields.widths[rows] - lettered
        if (short := widths < 2).any():
            row = rows[short.argmax()]
            raise InputError(f"{fields.row_place(row)}: {shown(fields.row(row))} does not name two vertices")
        if (widths > len(wanted.all)).any():
            yield from request.unstored_values(text.name)
        sources = fields.numbers(first + lettered)
        targets = fields.numbers(first + lettered + 1)
        where = fields.where(first)
        ends = np.column_stack([sources, targets]).ravel()
        if (outside := (ends < 1) | (ends > vertices)).any():
            at = int(outside.argmax())
            raise InputError(f"{where(at // 2)}: vertex {ends[at]} is outside the declared 1..{vertices}")
        if seen + len(rows) > declared:
            raise InputError(f"{where(declared - seen)}: there are more edges than the {declared:,} declared")
        seen += len(rows)
        yield Rows([sources, targets, *(fields.values(rows, lettered + at) for at in wanted.others)], where)
    if seen < declared:
        raise InputError(
            f"{text.place(text.line - 1)}: the file declares {declared:,} edges but ends after {seen:,}; "
            "it is cut off"
        )
