"""Refuse quotes that may not be quotes.

Files with commas or semicolons follow RFC 4180. Many others are written with no quoting at all, and there
a quote that happens to open a field would swallow rows, or merge `"Heroes"` with `Heroes`.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pastore._notices import shown
from pastore.errors import InputError
from pastore.inputs.notices import Notice, option_name
from pastore.inputs.options import ReadOptions
from pastore.inputs.text.fields import NO_QUOTES, Fields
from pastore.inputs.text.layout import Layout
from pastore.inputs.text.tokenizer import HOLDS_DELIMITER, MISQUOTED, QUOTED, SPANS, STRAY

_EITHER = f"{NO_QUOTES}, and if they enclose fields, to '\"'"


class QuoteWatch:
    def __init__(self, layout: Layout, options: ReadOptions) -> None:
        self._layout = layout
        declared = options.quote is not None or layout.exported or (layout.header and layout.header.quoted)
        self._trusted = bool(declared) or layout.syntax.delimiter in (",", ";")
        self._first: dict[int, str] = {}
        """The first label of each telling style, with its place."""

    def check(self, fields: Fields, rows: np.ndarray, ends: list[np.ndarray]) -> Iterator[Notice]:
        if not (fields.styles & (QUOTED | STRAY)).any():
            return
        labels = np.sort(np.concatenate(ends), kind="stable")
        styles = fields.styles[labels]
        misquoted = np.flatnonzero(fields.styles & MISQUOTED)
        # In a row that starts like a comment, a quote is not followed past the end of the line.
        signed = misquoted[np.isin(fields.rows_of(misquoted), rows[fields.kinds[rows] > 0])]
        for field in np.union1d(labels[styles & MISQUOTED > 0], signed):
            if fields.raw(field).count(self._layout.syntax.quote.encode()) % 2:
                raise InputError(
                    f"{fields.place(field)}: the quotes around {shown(fields.word(field))} do not pair up; "
                    f"quote the whole label and double each quote inside it, or, {NO_QUOTES}"
                    + (f", or set {option_name('comment')} to ''" if field in signed else "")
                )
        if self._trusted:
            return
        self._check_spans(fields)
        for style in QUOTED, STRAY:
            if (has_style := styles & style > 0).any():
                field = labels[has_style.argmax()]
                self._first.setdefault(style, f"{fields.place(field)}: {shown(fields.word(field))}")
        if len(self._first) == 2:
            raise InputError(
                f"{self._first[STRAY]} has bare quotes, but other labels are in quotes; {_EITHER}"
            )
        yield from self._check_needless(fields, labels)

    def _check_spans(self, fields: Fields) -> None:
        spanning = np.flatnonzero(fields.styles & SPANS)
        rows = fields.rows_of(spanning)
        header = self._layout.header
        others = np.delete(fields.widths, rows)
        # Each other row has two votes on the usual width, and a pair has one, which decides only a tie.
        usual = len(header.names) if header else np.bincount([2, *others[others > 1].tolist() * 2]).argmax()
        # Without a delimiter on both sides of the line end, the lines could not both be rows.
        is_inner = (spanning > fields.row_starts[rows]) & (spanning + 1 < fields.row_starts[rows + 1])
        doubtful = (fields.styles[spanning] & HOLDS_DELIMITER > 0) | is_inner & (fields.widths[rows] != usual)
        if doubtful.any():
            field = spanning[doubtful.argmax()]
            raise InputError(
                f"{fields.place(field)}: a quote opens here and closes on a later line, and what is between "
                f"looks like rows; {_EITHER}"
            )

    def _check_needless(self, fields: Fields, labels: np.ndarray) -> Iterator[Notice]:
        """A writer quotes all its strings or only those that need it, so none is found both ways."""
        import pyarrow.compute as pc

        quoted = fields.styles[labels] & QUOTED > 0
        if quoted.all() or not quoted.any():
            return
        _, spellings = fields.integers(labels)
        bare = labels[~quoted & (spellings > 0)]
        if not len(bare):
            return
        strings = fields.strings(labels[quoted])
        if len(both := strings.filter(pc.is_in(strings, fields.strings(bare)))):
            place = fields.place(labels[quoted][strings.index(both[0]).as_py()])
            raise InputError(f"{place}: {shown(both[0].as_py())} is there with and without quotes; {_EITHER}")
        plain = strings.filter(pc.match_substring_regex(strings, r'^[^\s"#%\x{feff}][^"\t\r\n]*$'))
        if self._layout.syntax.delimiter == "\t" and len(plain):
            yield Notice("quotes", f"{self._first[QUOTED]} is read without the quotes around it; {NO_QUOTES}")
