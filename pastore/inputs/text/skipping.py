"""Tell which lines of a block are rows, and count those that are not but could have been."""

from __future__ import annotations

import numpy as np

from pastore._notices import shown
from pastore.errors import InputError
from pastore.inputs.reading import Reading, option
from pastore.inputs.text import headers, tokenizer
from pastore.inputs.text.fields import Fields
from pastore.inputs.text.layout import Layout
from pastore.inputs.text.numbers import WORD

AS_COMMENTS = f"skipped as comments ({{}}); if these are rows, set {option('comment')} to ''"
AS_TITLE = "skipped as a title above the header ({})"


class Sieve:
    def __init__(self, layout: Layout, ends: tuple[int, ...], reading: Reading) -> None:
        self._layout = layout
        self._ends = ends
        self._reading = reading
        self._widths = {len(row.fields) for row in layout.sample}
        if layout.header or not self._widths:
            self._widths.add(len(layout.header.names if layout.header else ends))
        words = (row.fields[end] for row in layout.sample for end in ends if end < len(row.fields))
        self._has_words = not layout.sample or not all(map(headers.is_number, words))

    def rows(self, fields: Fields) -> np.ndarray:
        if self._layout.strings:
            rows = np.flatnonzero((fields.widths > 0) & (fields.kinds == tokenizer.DATA))
        else:
            rows = fields.filled_rows()
            if len(rows) < len(fields.widths):
                bare = np.setdiff1d(
                    np.flatnonzero((fields.widths > 1) & (fields.kinds == tokenizer.DATA)), rows
                )
                self._count(fields, bare, "skipped for having only empty fields ({})")
        if fields.kinds.any():
            rows = np.union1d(rows, self._signed_rows(fields, rows))
        return self._without_headers(fields, rows)

    def count_comments(self, fields: Fields) -> None:
        self._count(fields, self._like_rows(fields), AS_COMMENTS)

    def _count(self, fields: Fields, rows: np.ndarray, reason: str) -> None:
        if len(rows):
            self._reading.skip(len(rows), fields.row_place(rows[0]), reason)

    def _like_rows(self, fields: Fields) -> np.ndarray:
        """The comments that have the shape of a row. A sign and a space begin no label among numbers."""
        if self._reading.options.comment is not None or self._layout.exported:
            return np.empty(0, np.int64)
        rows = np.flatnonzero(fields.kinds)
        is_tight = fields.kinds[rows] == tokenizer.TIGHT_COMMENT
        has_usual_width = np.isin(fields.widths[rows], list(self._widths))
        if self._layout.syntax.delimiter == " ":
            is_like = is_tight & has_usual_width
        else:
            is_like = is_tight | has_usual_width & (self._has_words and max(self._widths) > 1)
        return rows[is_like & fields.filled(rows, self._ends)]

    def _signed_rows(self, fields: Fields, rows: np.ndarray) -> np.ndarray:
        """Below a header in a delimited file of string labels, `#rain,ann` is an edge."""
        complete = rows[fields.filled(rows, self._ends)]
        self._has_words |= any(WORD in fields.integers(fields.column(complete, end))[1] for end in self._ends)
        signed = self._like_rows(fields)
        header = self._layout.header
        if not (header and self._layout.syntax.delimiter != " " and self._has_words):
            self._count(fields, signed, AS_COMMENTS)
            return signed[:0]
        is_comment = fields.widths[signed] > max(self._widths)
        for sign in "#", "# ", "%", "% ":  # A header that is a comment is repeated as one.
            commented = [sign + header.written[0], *header.written[1:]]
            is_comment |= np.isin(signed, fields.anagrams(signed, commented))
        # Prose has a space after its commas, and a writer that quotes the header quotes such a label.
        spaced = (fields.kinds[signed] == tokenizer.SPACED_COMMENT) & (fields.widths[signed] > 1)
        is_prose = header.quoted | (fields.styles[fields.column(signed[spaced], 1)] == tokenizer.PADDED)
        is_comment[spaced] |= is_prose
        self._count(fields, signed[is_comment], AS_COMMENTS)
        for row in signed[spaced & ~is_comment][:1]:
            raise InputError(
                f"{fields.row_place(row)}: {shown(fields.row(row))} could be a comment or a row; set "
                f"{option('comment')} to {fields.row(row)[0][0]!r} to skip such lines, or to '' to read them"
            )
        return signed[~is_comment & (fields.kinds[signed] == tokenizer.TIGHT_COMMENT)]

    def _without_headers(self, fields: Fields, rows: np.ndarray) -> np.ndarray:
        """Joining files repeats their header. An edge between labels like its names is quoted otherwise."""
        header = self._layout.header
        if not header or all(map(headers.is_number, header.written)):
            return rows
        repeats = []
        for row in fields.anagrams(rows, header.written):
            found = fields.row(row)
            if bool(fields.styles[fields.row_starts[row]] & tokenizer.QUOTED) != header.quoted:
                continue
            if found == header.written:
                repeats.append(row)
            elif sorted(found) == sorted(header.written) and not self._layout.exported:
                raise InputError(
                    f"{fields.row_place(row)}: {shown(found)} is the header in another order; give the "
                    f"joined files one by one, or header=False and {option('skip_rows')} if it is an edge"
                )
        self._count(fields, np.array(repeats), "skipped for repeating the header ({})")
        return np.setdiff1d(rows, repeats).astype(np.int64) if repeats else rows
