"""Adjacency lists, as NetworkX writes them: each line is a vertex and then its out-neighbours."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pastore.columns.arrays import take, text_offsets
from pastore.errors import InputError
from pastore.inputs.batches import BATCH_EDGES, BATCH_TEXT_BYTES
from pastore.inputs.dialect.adjacency import AdjacencyDialect
from pastore.inputs.files.streams import InputFile
from pastore.inputs.notices import Skipped
from pastore.inputs.options import ReadOptions
from pastore.inputs.request import ReadRequest
from pastore.inputs.tables import Declared, Finding, Rows, Table, Wanted, ends_apart
from pastore.inputs.text.fields import Fields, blocks, list_blocks
from pastore.inputs.text.layout import Layout, Syntax
from pastore.inputs.text.lines import Text
from pastore.inputs.text.quoting import QuoteWatch
from pastore.inputs.text.skipping import AS_COMMENTS
from pastore.labels.arrays import Labels, as_text, is_text


def read(file: InputFile, dialect: AdjacencyDialect, request: ReadRequest) -> Table:
    text = file.text_from(dialect.first_line)

    @ends_apart
    def rows(wanted: Wanted) -> Iterator[Finding]:
        return _lists(text, dialect.syntax, request.options)

    return Table(text.name, ("source", "target"), rows, (0, 1), untyped=True)


def _blocks(text: Text, syntax: Syntax) -> Iterator[tuple[Fields, int]]:
    """As `list_blocks`. A long line can be cut only at blanks that no quote protects."""
    if syntax.quote or syntax.delimiter != " ":
        return ((fields, -1) for fields in blocks(text, syntax))
    return list_blocks(text, syntax)


def _lists(text: Text, syntax: Syntax, options: ReadOptions) -> Iterator[Finding]:
    quotes = QuoteWatch(Layout(syntax), options)
    last_owner: Labels = None
    for fields, earlier in _blocks(text, syntax):
        present = np.flatnonzero(fields.lengths(np.arange(fields.count)))
        rows = np.repeat(np.arange(len(fields.widths)), fields.widths)[present]
        yield from quotes.check(fields, rows, [present])
        if len(fields.tight_comments) and options.comment is None:
            yield Skipped(len(fields.tight_comments), text.place(fields.tight_comments[0]), AS_COMMENTS)
        is_owner = present == fields.row_starts[rows]
        if (ownerless := np.diff(rows, prepend=-1).astype(bool) & ~is_owner).any():
            raise InputError(
                f"{fields.row_place(rows[ownerless.argmax()])}: the list has no vertex before it"
            )
        if earlier > 0:
            is_owner[rows == 0] = False
        owners = fields.labels(present[is_owner])
        neighbours = fields.labels(present[~is_owner])
        yield Declared(owners, 0, fields.where(present[is_owner]))
        if earlier > 0:
            owners = _joined(last_owner, owners)
        owner_of = np.cumsum(is_owner)[~is_owner] - (0 if earlier > 0 else 1)
        # A vertex's label is repeated for each neighbour, so long ones are taken a few at a time.
        longest = int(np.diff(text_offsets(owners)).max(initial=1)) if is_text(owners) else 1
        step = min(BATCH_EDGES, BATCH_TEXT_BYTES // longest)
        for piece in (slice(start, start + step) for start in range(0, len(neighbours), step)):
            yield Rows(
                [take(owners, owner_of[piece]), neighbours[piece]], fields.where(present[~is_owner][piece])
            )
        if len(owners):
            last_owner = owners[-1:]


def _joined(first: Labels, second: Labels) -> Labels:
    if not (is_text(first) or is_text(second)):
        return np.concatenate([first, second])
    import pyarrow as pa

    return pa.concat_arrays([as_text(first), as_text(second)])
