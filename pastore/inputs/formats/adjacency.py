"""Adjacency lists, as NetworkX writes them: each line is a vertex and then its out-neighbours."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from pastore.errors import InputError
from pastore.inputs.batches import BATCH_EDGES, BATCH_TEXT_BYTES
from pastore.inputs.files.streams import InputFile
from pastore.inputs.formats.detect import opens_like_networkx
from pastore.inputs.reading import Reading
from pastore.inputs.tables import Declared, Rows, Table, ends_apart
from pastore.inputs.text import delimiters
from pastore.inputs.text.fields import Fields, Syntax, blocks, list_blocks
from pastore.inputs.text.layout import Layout
from pastore.inputs.text.lines import Text
from pastore.inputs.text.quoting import QuoteWatch
from pastore.inputs.text.skipping import AS_COMMENTS
from pastore.labels.arrays import Labels, as_text, is_text, take, text_offsets


def read(file: InputFile, reading: Reading) -> Table:
    text = file.text
    if opens_like_networkx(text.sample()):
        for _ in range(3):
            text.read_line()
    given = reading.options.delimiter
    delimiter = _detect_delimiter(text) if given is None else delimiters.requested(given)
    if reading.options.header:
        text.read_past("#")
    syntax = Syntax(delimiter, quote="" if delimiter == " " else '"').told(reading.options)
    parts = (
        ((fields, -1) for fields in blocks(text, syntax))
        if syntax.quote or delimiter != " "
        else list_blocks(text, syntax)
    )
    rows = _lists(parts, text, QuoteWatch(Layout(syntax), reading), reading)
    return Table(text.name, ("source", "target"), ends_apart(lambda _: rows), (0, 1), untyped=True)


def _detect_delimiter(text: Text) -> str:
    lines = [line.strip() for line in text.sample() if line.strip() and not line.lstrip().startswith("#")]
    if lines and all(re.match(r"\S+\s*:(\s|$)|\d+:", line) for line in lines):
        raise InputError(f"{text.name}: remove the colon after each list's vertex, or give `delimiter`")
    if any(re.match(r"\S+ \{(\}|')", line) for line in lines):
        raise InputError(f"{text.name}: NetworkX's multiline lists are not read; save with write_adjlist")
    for delimiter in "\t,;|":
        having = [line for line in lines if delimiter in line]
        blank_separated = sum(" " in line for line in lines if delimiter not in line)
        if len(having) > blank_separated:
            # A tab may set the vertex apart from a list of numbers that has spaces in it.
            numeric = all(word.isdecimal() for line in having for word in line.split())
            return " " if numeric else delimiter
    return " "


def _lists(
    parts: Iterator[tuple[Fields, int]], text: Text, quotes: QuoteWatch, reading: Reading
) -> Iterator[Rows | Declared]:
    last_owner: Labels = None
    for fields, earlier in parts:
        present = np.flatnonzero(fields.lengths(np.arange(fields.count)))
        rows = np.repeat(np.arange(len(fields.widths)), fields.widths)[present]
        quotes.check(fields, rows, [present])
        if len(fields.tight_comments) and reading.options.comment is None:
            reading.skip(len(fields.tight_comments), text.place(fields.tight_comments[0]), AS_COMMENTS)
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
