"""Tell which lines of a block are rows, and count those that are not but could have been."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from typing import TypeAlias

import numpy as np

from pastore._notices import shown
from pastore.columns.numbers import WORD
from pastore.errors import InputError
from pastore.inputs.notices import Skipped, option_name
from pastore.inputs.options import ReadOptions
from pastore.inputs.text import tokenizer
from pastore.inputs.text.fields import Fields
from pastore.inputs.text.layout import Layout, is_number

AS_COMMENTS = f"skipped as comments ({{}}); if these are rows, set {option_name('comment')} to ''"


_Sifting: TypeAlias = Generator[Skipped, None, np.ndarray]
"""The numbers of some rows, after the counts of the lines that were left out."""


class Sieve:
    def __init__(self, layout: Layout, ends: tuple[int, ...], options: ReadOptions) -> None:
        self._layout = layout
        self._ends = ends
        self._trusts_comments = options.comment is not None or layout.exported
        self._widths = set(layout.widths)
        if layout.header or not self._widths:
            self._widths.add(len(layout.header.names if layout.header else ends))
        self._has_words = not layout.widths or not layout.word_columns.isdisjoint(ends)

    def rows(self, fields: Fields) -> _Sifting:
        if self._layout.strings:
            rows = np.flatnonzero((fields.widths > 0) & (fields.kinds == tokenizer.DATA))
        else:
            rows = fields.filled_rows()
            if len(rows) < len(fields.widths):
                bare = np.setdiff1d(
                    np.flatnonzero((fields.widths > 1) & (fields.kinds == tokenizer.DATA)), rows
                )
                yield from _skipped(fields, bare, "skipped for having only empty fields ({})")
        if fields.kinds.any():
            signed = yield from self._signed_rows(fields, rows)
            rows = np.union1d(rows, signed)
        return (yield from self._without_headers(fields, rows))

    def skipped_comments(self, fields: Fields) -> Iterator[Skipped]:
        return _skipped(fields, self._like_rows(fields), AS_COMMENTS)

    def _like_rows(self, fields: Fields) -> np.ndarray:
        """The comments that have the shape of a row. A sign and a space begin no label among numbers."""
        if self._trusts_comments:
            return np.empty(0, np.int64)
        rows = np.flatnonzero(fields.kinds)
        is_tight = fields.kinds[rows] == tokenizer.TIGHT_COMMENT
        has_usual_width = np.isin(fields.widths[rows], list(self._widths))
        if self._layout.syntax.delimiter == " ":
            is_like = is_tight & has_usual_width
        else:
            is_like = is_tight | has_usual_width & (self._has_words and max(self._widths) > 1)
        return rows[is_like & fields.filled(rows, self._ends)]

    def _signed_rows(self, fields: Fields, rows: np.ndarray) -> _Sifting:
        """Below a header in a delimited file of string labels, `#rain,ann` is an edge."""
        complete = rows[fields.filled(rows, self._ends)]
        self._has_words |= any(WORD in fields.integers(fields.column(complete, end))[1] for end in self._ends)
        signed = self._like_rows(fields)
        header = self._layout.header
        if not (header and self._layout.syntax.delimiter != " " and self._has_words):
            yield from _skipped(fields, signed, AS_COMMENTS)
            return signed[:0]
        is_comment = fields.widths[signed] > max(self._widths)
        for sign in "#", "# ", "%", "% ":  # A header that is a comment is repeated as one.
            commented = [sign + header.written[0], *header.written[1:]]
            is_comment |= np.isin(signed, fields.anagrams(signed, commented))
        # Prose has a space after its commas, and a writer that quotes the header quotes such a label.
        spaced = (fields.kinds[signed] == tokenizer.SPACED_COMMENT) & (fields.widths[signed] > 1)
        is_prose = header.quoted | (fields.styles[fields.column(signed[spaced], 1)] == tokenizer.PADDED)
        is_comment[spaced] |= is_prose
        yield from _skipped(fields, signed[is_comment], AS_COMMENTS)
        if (unclear := spaced & ~is_comment).any():
            row = signed[unclear.argmax()]
            raise InputError(
                f"{fields.row_place(row)}: {shown(fields.row(row))} could be a comment or a row; set "
                f"{option_name('comment')} to {fields.row(row)[0][0]!r} to skip such lines, "
                "or to '' to read them"
            )
        return signed[~is_comment & (fields.kinds[signed] == tokenizer.TIGHT_COMMENT)]

    def _without_headers(self, fields: Fields, rows: np.ndarray) -> _Sifting:
        """Joining files repeats their header. An edge between labels like its names is quoted otherwise."""
        header = self._layout.header
        if not header or all(map(is_number, header.written)):
            return rows
        repeats = []
        for row in fields.anagrams(rows, header.written):
            found = fields.row(row)
            if bool(fields.styles[fields.row_starts[row]] & tokenizer.QUOTED) != header.quoted:
                continue
            if tuple(found) == header.written:
                repeats.append(row)
            elif sorted(found) == sorted(header.written) and not self._layout.exported:
                raise InputError(
                    f"{fields.row_place(row)}: {shown(found)} is the header in another order; give the "
                    f"joined files one by one, or header=False and {option_name('skip_rows')} "
                    "if it is an edge"
                )
        yield from _skipped(fields, np.array(repeats), "skipped for repeating the header ({})")
        return np.setdiff1d(rows, repeats).astype(np.int64) if repeats else rows


def _skipped(fields: Fields, rows: np.ndarray, reason: str) -> Iterator[Skipped]:
    if len(rows):
        yield Skipped(len(rows), fields.row_place(rows[0]), reason)
