"""Read the rows of a text as columns, once its layout is known."""

from __future__ import annotations

import sys
from collections.abc import Generator, Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from pastore._notices import shown
from pastore.columns.places import Where, counting
from pastore.errors import InputError
from pastore.inputs import marks
from pastore.inputs.batches import BATCH_EDGES
from pastore.inputs.notices import Notice, Remark, option_name
from pastore.inputs.request import COLUMNS_OPTION, ReadRequest
from pastore.inputs.tables import NumberDoubt, Rows, Wanted
from pastore.inputs.text import tokenizer
from pastore.inputs.text.ahead import scanned_ahead
from pastore.inputs.text.doubts import Doubts
from pastore.inputs.text.fields import Fields, next_fields, rules_of
from pastore.inputs.text.further import Further, FurtherFields
from pastore.inputs.text.layout import Layout
from pastore.inputs.text.lines import Text
from pastore.inputs.text.plain_rows import PlainScanner, has_plain_rows
from pastore.inputs.text.quoting import QuoteWatch
from pastore.inputs.text.skipping import Sieve
from pastore.labels.arrays import Labels, is_text

if TYPE_CHECKING:
    import pyarrow as pa

_SCAN_BYTES = 1 << 20
_LONG_TEXT_BYTES = 1 << 16
_MEMORY_A_HELPER = 64 << 20
"""A thread that scans ahead holds a few MiB, which a small budget cannot spare."""
_SHORTEST_ROW = len("0 0\n")


class RowReader:
    """Iterates over successive blocks. A column of labels is integers if it is plainly so, else strings."""

    def __init__(
        self, text: Text, layout: Layout, wanted: Wanted, request: ReadRequest, further: Further
    ) -> None:
        self._text = text
        self._layout = layout
        self._wanted = wanted
        self._request = request
        self._syntax = layout.syntax
        self._max_fields = sys.maxsize
        if layout.header and layout.header.binding and request.options.columns is None:
            self._max_fields = len(layout.header.names)
        self._watch_extras = layout.watch_extras and not request.wants_values
        self._further = FurtherFields(further, wanted)
        self._plain_fields = self._max_fields
        """A row of more fields is too much for the fast path."""
        if self._further.are_sought:
            self._plain_fields = min(self._plain_fields, further.start)
        if layout.closes_gaps:
            self._plain_fields = min(self._plain_fields, max(layout.widths))
        self.sieve = Sieve(layout, wanted.labels, request.options)
        self._quotes = QuoteWatch(layout, request.options)
        self._doubts = Doubts(layout.syntax.delimiter, request.options)
        self.count = 0

    def __iter__(self) -> Iterator[Rows | Remark | NumberDoubt]:
        layout = self._layout
        wanted = self._wanted
        are_adjacent = max(wanted.labels) - min(wanted.labels) == 1
        scannable = are_adjacent and not (wanted.others or layout.strings or layout.direction)
        after_strings = False
        # A short text is not worth loading another kernel.
        may_be_plain = not self._text.at_end(_LONG_TEXT_BYTES) and has_plain_rows(layout, wanted)
        while not self._text.at_end():
            if may_be_plain and (scanner := self._plain_scanner(after_strings)):
                yield from self._scan_plain(scanner)
                if self._text.at_end():
                    return
            rows = self._scan() if scannable and not after_strings else None
            if rows is None:
                rows = yield from self._split()
            after_strings = any(map(is_text, rows.columns))
            self.count += len(rows.columns[0])
            yield rows

    def _plain_scanner(self, has_words: bool) -> PlainScanner | None:
        """The fast path for the coming blocks, if one applies. Bare integers have `_scan`."""
        if not (self._doubts.trusts_plain_labels if has_words else self._wanted.others):
            return None
        max_fields = min(self._plain_fields, 2) if self._watch_extras else self._plain_fields
        return PlainScanner(self._layout, self._wanted, max_fields, has_words)

    def _scan_plain(self, scanner: PlainScanner) -> Iterator[Rows | Notice]:
        """The blocks up to the first that is not plain. They are cut where `_split` would cut them, since
        some notices go by a sample of each."""
        text = self._text
        threads = min(self._request.threads, 1 + self._request.memory // _MEMORY_A_HELPER)
        for plain in scanned_ahead(text, scanner.scan, threads):
            count = len(plain.labels[0])
            where = counting(text.name, "line", text.line)
            text.advance(plain.size, count)
            yield from self._doubt_values(plain.values, where)
            self.count += count
            yield Rows([*plain.labels, *plain.values], where, scanned=plain.scanned)

    def _doubt_values(self, columns: Iterable[pa.Array], where: Where) -> Iterator[Notice]:
        if not (self._layout.numbered or self._layout.exported):
            for values in columns:
                yield from self._doubts.of_values(values, where)

    def _scan(self) -> Rows | None:
        """The fast path, or None if it stops so early that a batch would be tiny."""
        text = self._text
        block = np.frombuffer(text.peek(_SCAN_BYTES), np.uint8)
        capacity = min(len(block) // _SHORTEST_ROW, BATCH_EDGES)
        found = [np.empty(capacity, np.int64), np.empty(capacity, np.int64)]
        max_fields = 2 if self._watch_extras else self._plain_fields
        rules = rules_of(self._syntax)
        leading = min(self._wanted.labels)
        size, rows = tokenizer.scan_integer_rows(block, rules, leading, max_fields, *found)
        if size < len(block) // 2 or not rows:
            return None
        where = counting(text.name, "line", text.line)
        text.advance(size, rows)
        return Rows([found[end - leading][:rows] for end in self._wanted.labels], where)

    def _split(self) -> Generator[Remark | NumberDoubt, None, Rows]:
        layout = self._layout
        fields = next_fields(self._text, self._syntax)
        self._syntax = fields.syntax
        rows = yield from self.sieve.rows(fields)
        complete = rows[self._is_complete(fields, rows)]
        ends = [fields.column(complete, position) for position in self._wanted.labels]
        yield from self._quotes.check(fields, rows, ends)
        if len(complete) < len(rows):
            raise self._incomplete(fields, np.setdiff1d(rows, complete)[0])
        yield from self._check_extras(fields, rows)
        self._check_direction(fields, rows)
        columns = [self._labels(fields, chosen) for chosen in ends]
        if not layout.strings:
            yield from self._doubts.of_labels(fields, ends, columns)
        others = [
            fields.values(rows, position, marks.GUARD if position in layout.guarded_values else None)
            for position in self._wanted.others
        ]
        late = yield from self._further.take(fields, rows)
        yield from self._doubt_values([*others, *late.values()], lambda at: fields.row_place(rows[at]))
        return Rows([*columns, *others], fields.where(ends[0]), late)

    def _labels(self, fields: Fields, chosen: np.ndarray) -> Labels:
        if self._layout.strings:
            return fields.strings(chosen, marks.GUARD if self._layout.guarded else None)
        return fields.numbers(chosen) if self._layout.numbered else fields.labels(chosen)

    def _is_complete(self, fields: Fields, rows: np.ndarray) -> np.ndarray:
        if self._layout.strings:
            return fields.widths[rows] > max(self._wanted.labels)
        return fields.filled(rows, self._wanted.labels)

    def _incomplete(self, fields: Fields, row: int) -> InputError:
        found = fields.row(row)
        ends = self._wanted.labels
        if len(ends) == 1:
            return InputError(f"{fields.row_place(row)}: the label is missing in {shown(found)}")
        position = min(end for end in ends if end >= len(found) or not found[end])
        advice = (
            "; check `delimiter` and `columns`, pass over a title with `skip_rows`, delete a totals line, "
            "quote a label that starts with # or set `comment` to '', or set `format` to adjlist for lists"
        )
        return InputError(
            f"{fields.row_place(row)}: an edge needs two labels, but the "
            f"{'source' if position == ends[0] else 'target'} is missing in {shown(found)}"
            + ("" if self._layout.numbered else advice)
        )

    def _check_extras(self, fields: Fields, rows: np.ndarray) -> Iterator[Notice]:
        widths = fields.widths[rows]
        most = min(self._max_fields, fields.count)
        wide = rows[widths > most]
        if self._request.options.comment is None:
            wide = wide[fields.initials(fields.column(wide, most)) != ord("#")]
        if (row := _first_with_text(fields, wide, most)) is not None:
            raise InputError(
                f"{fields.row_place(row)}: {shown(fields.row(row))} has more fields than the header's "
                f"{most}; quote labels that hold the delimiter, or, if the extra fields come last, "
                f"name the {COLUMNS_OPTION}"
            )
        if self._layout.closes_gaps and (wider := widths > max(self._layout.widths)).any():
            yield Notice(
                "gaps",
                f"{fields.row_place(rows[wider.argmax()])}: this row has more fields than the first ones, "
                "where a tab with nothing before it was read as padding; if it ends an empty column, set "
                f"{option_name('delimiter')} to tab, and give {COLUMNS_OPTION}",
            )
        if self._watch_extras and (extra := widths > 2).any():
            self._watch_extras = False
            ragged = self._layout.syntax.delimiter == " " and widths.min() != widths.max()
            hint = (
                "; if the lines are lists of neighbours, set `format` to adjlist or metis" if ragged else ""
            )
            yield from self._request.unstored_columns(
                fields.row_place(rows[extra.argmax()]), self._wanted.labels, hint
            )

    def _check_direction(self, fields: Fields, rows: np.ndarray) -> None:
        if self._layout.direction is None:
            return
        position, directed = self._layout.direction
        rows = rows[fields.widths[rows] > position]
        opposite = b"Uu" if directed else b"Dd"
        if (differs := np.isin(fields.initials(fields.column(rows, position)), list(opposite))).any():
            raise InputError(
                f"{fields.row_place(rows[differs.argmax()])}: directed and undirected edges are mixed; "
                "say which all are with `directed` (--directed or --undirected)"
            )


def _first_with_text(fields: Fields, rows: np.ndarray, position: int) -> int | None:
    """The first of `rows` that has any text in the fields from `position` on."""
    has_text = fields.bytes_from(rows, position) > 0
    return int(rows[has_text.argmax()]) if has_text.any() else None
