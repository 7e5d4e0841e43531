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
from pastore.inputs.notices import Skipped
from pastore.inputs.request import ReadRequest
from pastore.inputs.tables import FORMAT_NAMES, Declared, Finding, Rows, Table, Wanted
from pastore.inputs.text.fields import blocks
from pastore.inputs.text.further import Further, FurtherFields
from pastore.inputs.text.layout import NUMBERS
from pastore.inputs.text.lines import Text

_EDGE_LINES = list(b"ae")
_SKIPPED_LINES = list(b"cn")
"""Comments, and the descriptions of nodes in flow problems."""


def read(file: InputFile, dialect: DimacsDialect, request: ReadRequest) -> Table:
    text = file.text_from(dialect.first_line)

    def rows(wanted: Wanted) -> Iterator[Finding]:
        yield from _edges(text, dialect, wanted, request)
        if not text.unended.lstrip().startswith(tuple(bytes([letter]) for letter in _SKIPPED_LINES)):
            yield from check_last_entry(text, dialect.letters, len(dialect.names), dialect.vertices)
        yield Declared(range(1, dialect.vertices + 1))

    return Table(text.name, dialect.names, rows, (0, 1), untyped=True, directed=dialect.directed)


def _edges(text: Text, dialect: DimacsDialect, wanted: Wanted, request: ReadRequest) -> Iterator[Finding]:
    vertices = dialect.vertices
    declared = dialect.edges
    further = FurtherFields(Further(len(dialect.names), dict(enumerate(FORMAT_NAMES)).get), wanted)
    selection = wanted.attributes.selection
    wants_nodes = selection.everything and selection.table is None and not selection.ignored
    seen = 0
    for fields in blocks(text, NUMBERS):
        rows = fields.filled_rows()
        initials = fields.initials(fields.column(rows, 0))
        if wants_nodes and len(nodes := rows[initials == ord("n")]):
            yield Skipped(len(nodes), fields.row_place(nodes[0]), "the values of nodes are not stored ({})")
        rows = rows[~np.isin(initials, _SKIPPED_LINES)]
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
        others = [fields.values(rows, lettered + at) for at in wanted.others]
        late = yield from further.take(fields, rows, lettered.astype(np.int64))
        yield Rows([sources, targets, *others], where, late)
    if seen < declared:
        raise InputError(
            f"{text.place(text.line - 1)}: the file declares {declared:,} edges but ends after {seen:,}; "
            "it is cut off"
        )
