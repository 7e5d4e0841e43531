"""Read the rows of a text as columns, once its layout is known."""

from __future__ import annotations

import sys
from collections.abc import Iterator

import numpy as np

from pastore._notices import shown
from pastore.errors import InputError
from pastore.inputs import columns, marks
from pastore.inputs.batches import BATCH_EDGES
from pastore.inputs.reading import Reading
from pastore.inputs.tables import Rows, Wanted
from pastore.inputs.text import doubts, tokenizer
from pastore.inputs.text.fields import Fields, next_fields
from pastore.inputs.text.layout import Layout
from pastore.inputs.text.lines import Text
from pastore.inputs.text.quoting import QuoteWatch
from pastore.inputs.text.skipping import Sieve
from pastore.labels.arrays import Labels, is_text
from pastore.labels.coercion import counting

_SCAN_BYTES = 1 << 20
_SHORTEST_ROW = len("0 0\n")


class RowReader:
    """Iterates over successive blocks. A column of labels is integers if it is plainly so, else strings."""

    def __init__(self, text: Text, layout: Layout, wanted: Wanted, reading: Reading) -> None:
        self._text = text
        self._layout = layout
        self._wanted = wanted
        self._reading = reading
        self._max_fields = sys.maxsize
        if layout.header and layout.header.binding and reading.options.columns is None:
            self._max_fields = len(layout.header.names)
        self._watch_extras = layout.watch_extras
        self.sieve = Sieve(layout, wanted.labels, reading)
        self._quotes = QuoteWatch(layout, reading)
        self.count = 0

    def __iter__(self) -> Iterator[Rows]:
        layout = self._layout
        wanted = self._wanted
        are_adjacent = max(wanted.labels) - min(wanted.labels) == 1
        scannable = are_adjacent and not (wanted.others or layout.strings or layout.direction)
        after_strings = False
        while not self._text.at_end():
            rows = (scannable and not after_strings and self._scan()) or self._split()
            after_strings = any(map(is_text, rows.columns))
            self.count += len(rows.columns[0])
            yield rows

    def _scan(self) -> Rows | None:
        """The fast path, or None if it stops so early that a batch would be tiny."""
        text = self._text
        block = np.frombuffer(text.peek(_SCAN_BYTES), np.uint8)
        capacity = min(len(block) // _SHORTEST_ROW, BATCH_EDGES)
        found = [np.empty(capacity, np.int64), np.empty(capacity, np.int64)]
        max_fields = 2 if self._watch_extras else self._max_fields
        rules = self._layout.syntax.rules()
        leading = min(self._wanted.labels)
        size, rows = tokenizer.scan_integer_rows(block, rules, leading, max_fields, *found)
        if size < len(block) // 2 or not rows:
            return None
        where = counting(text.name, "line", text.line)
        text.advance(size, rows)
        return Rows([found[end - leading][:rows] for end in self._wanted.labels], where)

    def _split(self) -> Rows:
        fields = next_fields(self._text, self._layout.syntax)
        rows = self.sieve.rows(fields)
        complete = rows[self._is_complete(fields, rows)]
        ends = [fields.column(complete, position) for position in self._wanted.labels]
        self._quotes.check(fields, rows, ends)
        if len(complete) < len(rows):
            raise self._incomplete(fields, np.setdiff1d(rows, complete)[0])
        self._check_extras(fields, rows)
        self._check_direction(fields, rows)
        labels = [self._labels(fields, chosen) for chosen in ends]
        values = (self._values(fields, rows, position) for position in self._wanted.others)
        return Rows([*labels, *values], fields.where(ends[0]))

    def _labels(self, fields: Fields, chosen: np.ndarray) -> Labels:
        if self._layout.strings:
            return fields.strings(chosen, marks.GUARD if self._layout.guarded else None)
        if self._layout.numbered:
            return fields.numbers(chosen)
        labels = fields.labels(chosen)
        if is_text(labels):
            doubts.check_labels(fields, chosen, labels, self._layout.syntax.delimiter, self._reading)
        return labels

    def _values(self, fields: Fields, rows: np.ndarray, position: int) -> Labels:
        layout = self._layout
        values = fields.values(rows, position, marks.GUARD if position in layout.guarded_values else None)
        if not (layout.numbered or layout.exported):
            doubts.check_values(fields, rows, values, layout.syntax.delimiter, self._reading)
        return values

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

    def _check_extras(self, fields: Fields, rows: np.ndarray) -> None:
        widths = fields.widths[rows]
        most = min(self._max_fields, fields.count)
        wide = rows[widths > most]
        if self._reading.options.comment is None:
            wide = wide[fields.initials(fields.column(wide, most)) != ord("#")]
        for row in wide[fields.bytes_from(wide, most) > 0][:1]:
            raise InputError(
                f"{fields.row_place(row)}: {shown(fields.row(row))} has more fields than the header's "
                f"{most}; quote labels that hold the delimiter, or, if the extra fields come last, "
                f"name the {columns.COLUMNS_OPTION}"
            )
        if self._reading.options.edge_properties.everything and self._wanted.others:
            known = max(self._wanted.all) + 1
            for row in (longer := rows[widths > known])[fields.bytes_from(longer, known) > 0][:1]:
                self._reading.notice_once(
                    "late columns",
                    f"{fields.row_place(row)}: fields after the first {known} are not stored, as the rows at "
                    "the start have none; a header would name them",
                )
        if self._watch_extras and (extra := widths > 2).any():
            self._watch_extras = False
            ragged = self._layout.syntax.delimiter == " " and widths.min() != widths.max()
            hint = "; if the lines are lists of neighbours, set `format` to adjlist or metis" * bool(ragged)
            self._reading.notice_extras(fields.row_place(rows[extra.argmax()]), [*self._wanted.labels], hint)

    def _check_direction(self, fields: Fields, rows: np.ndarray) -> None:
        if self._layout.direction is None:
            return
        position, first = self._layout.direction
        rows = rows[fields.widths[rows] > position]
        opposite = b"Dd" if first.lower() == "undirected" else b"Uu"
        if (differs := np.isin(fields.initials(fields.column(rows, position)), list(opposite))).any():
            raise InputError(
                f"{fields.row_place(rows[differs.argmax()])}: directed and undirected edges are mixed; "
                "say which all are with `directed` (--directed or --undirected)"
            )
