"""A block of text split into rows of fields, and the fields as labels."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from pastore._notices import shown
from pastore.columns import numbers
from pastore.columns.arrays import text_array
from pastore.columns.places import Where
from pastore.errors import InputError
from pastore.inputs.notices import option_name
from pastore.inputs.text import tokenizer
from pastore.inputs.text.layout import Syntax
from pastore.inputs.text.lines import ENCODING_OPTION, MAX_LINE_BYTES, Text
from pastore.labels.arrays import Labels
from pastore.labels.coercion import check_lengths

if TYPE_CHECKING:
    import pyarrow as pa

NO_QUOTES = f"if quotes are ordinary characters in this file, set {option_name('quote')} to ''"
SPLIT_BYTES = 1 << 18
"""Splitting takes up to 40 bytes of arrays for each byte of text."""
_NO_BREAK_SPACE = "\N{NO-BREAK SPACE}".encode()
_COMBINING_LEAD = "\N{COMBINING ACUTE ACCENT}".encode()[0]


def rules_of(syntax: Syntax, mid_line: bool = False) -> tokenizer.Rules:
    """The syntax, as the kernels take it."""
    if syntax.delimiter == " ":
        delimiter = tokenizer.BLANKS
    else:
        delimiter = int.from_bytes(syntax.delimiter.encode(), "little")
    quote = ord(syntax.quote) if syntax.quote else -1
    return tokenizer.Rules(
        delimiter, quote, syntax.escapes, syntax.url_labels, syntax.split_comments, mid_line
    )


def _comment_signs(syntax: Syntax) -> np.ndarray:
    """Where each byte starts a comment."""
    signs = np.full(256, tokenizer.NOWHERE, np.uint8)
    signs[list(syntax.comment.encode())] = tokenizer.AT_LINE
    signs[list(syntax.inline.encode())] = tokenizer.AT_FIELD
    return signs


class Fields:
    """The rows of `block`, which begins at the cursor of `text`. Fields are numbered through the block.

    A comment is a row only if the syntax splits comments.
    """

    def __init__(
        self,
        text: Text,
        block: bytes | memoryview,
        syntax: Syntax,
        mid_line: bool = False,
        first_line: int = 0,
    ) -> None:
        self.syntax = syntax
        self._source = text
        self._first_line = first_line or text.line
        self._text, styles, kinds = (np.empty(len(block), np.uint8) for _ in range(3))
        starts, row_starts, lines = (np.empty(len(block) + 1, np.int32) for _ in range(3))
        self.size, self.line_count, rows = tokenizer.split_fields(
            np.frombuffer(block, np.uint8),
            rules_of(syntax, mid_line),
            _comment_signs(syntax),
            self._text,
            (starts, styles),
            (row_starts, lines, kinds),
        )
        self.count = int(row_starts[rows])
        self._starts = starts[: self.count + 1]
        self.styles = styles[: self.count]
        self.row_starts = row_starts[: rows + 1]
        self._lines = lines[:rows]
        self.kinds = kinds[:rows]
        self.tight_comments = text.line + self._lines[self.kinds == tokenizer.TIGHT_COMMENT].astype(np.int64)
        """The lines whose comment sign has no space after it."""
        if not syntax.split_comments and self.kinds.any():
            kept = self.kinds == tokenizer.DATA
            self.row_starts = self.row_starts[np.append(kept, True)]
            self._lines = self._lines[kept]
            self.kinds = self.kinds[kept]
        self.widths = np.diff(self.row_starts)

    def line(self, row: int) -> int:
        return self._first_line + int(self._lines[row])

    def row_place(self, row: int) -> str:
        return self._source.place(self.line(row))

    def rows_of(self, chosen: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.row_starts, chosen, "right") - 1

    def place(self, field: int) -> str:
        return self.row_place(int(self.rows_of(np.array(field))))

    def where(self, chosen: np.ndarray) -> Where:
        return lambda index: self.place(chosen[index])

    def raw(self, field: int) -> bytes:
        return self._text[self._starts[field] : self._starts[field + 1]].tobytes()

    def word(self, field: int) -> str:
        return self.raw(field).decode(errors="replace")

    def row(self, row: int) -> list[str]:
        return [self.word(field) for field in range(self.row_starts[row], self.row_starts[row + 1])]

    def lengths(self, chosen: np.ndarray) -> np.ndarray:
        return self._starts[1:].take(chosen) - self._starts.take(chosen)

    def bytes_from(self, rows: np.ndarray, position: int) -> np.ndarray:
        """How much text each row has in the fields from `position` on."""
        return self._starts[self.row_starts[rows + 1]] - self._starts[self.column(rows, position)]

    def initials(self, chosen: np.ndarray) -> np.ndarray:
        """The first byte of each field, or 0 for an empty one."""
        initial = self._text.take(self._starts[chosen], mode="clip")
        return np.where(self.lengths(chosen) > 0, initial, 0)

    def filled_rows(self) -> np.ndarray:
        """The rows that hold any text: not comments, blank lines, or a spreadsheet's bare delimiters."""
        return np.flatnonzero((np.diff(self._starts[self.row_starts]) > 0) & (self.kinds == tokenizer.DATA))

    def column(self, rows: np.ndarray, position: int) -> np.ndarray:
        """The field at `position` in each row. The rows must be wide enough."""
        return self.row_starts[rows] + position

    def filled(self, rows: np.ndarray, positions: tuple[int, ...]) -> np.ndarray:
        """Whether each row has text at all these positions."""
        filled = self.widths[rows] > max(positions)
        if (self._starts[1:] > self._starts[:-1]).all():
            return filled
        for position in positions:
            filled[filled] = self.lengths(self.column(rows[filled], position)) > 0
        return filled

    def anagrams(self, rows: np.ndarray, words: Sequence[str]) -> np.ndarray:
        """The few rows that may hold exactly these words, in any order."""
        wanted = np.frombuffer("".join(words).encode(), np.uint8)
        is_initial = np.zeros(256, bool)
        is_initial[[word.encode()[0] for word in words if word]] = True
        rows = rows[is_initial[self._text.take(self._starts.take(self.row_starts.take(rows)), mode="clip")]]
        rows = rows[(self.bytes_from(rows, 0) == len(wanted)) & (self.widths[rows] == len(words))]
        found = self._text[self._starts[self.row_starts[rows], None] + np.arange(len(wanted))]
        # A sum of powers does not depend on the order of the bytes, and other texts rarely share it.
        return rows[(found.astype(np.int64) ** 5).sum(axis=1) == (wanted.astype(np.int64) ** 5).sum()]

    def integers(self, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The value of each field, and how it is spelled, as `numbers` tells."""
        return numbers.parse_integers(self._text, self._starts, chosen)

    def numbers(self, chosen: np.ndarray) -> np.ndarray:
        """Fields that must be vertex numbers."""
        values, kinds = self.integers(chosen)
        if (wrong := kinds > numbers.WHOLE_FLOAT).any():
            field = chosen[wrong.argmax()]
            raise InputError(
                f"{self.place(field)}: {shown(self.word(field))} is not a vertex number; check `format`"
            )
        return values

    def strings(self, chosen: np.ndarray, guard: str | None = None) -> pa.Array:
        """The fields as labels of text, each without one leading `guard`."""
        lengths = self.lengths(chosen)
        if guard is not None:
            lengths = lengths - (self.initials(chosen) == ord(guard))
        check_lengths(lengths, self.where(chosen))
        return self._gathered(chosen, guard)

    def _gathered(self, chosen: np.ndarray, guard: str | None) -> pa.Array:
        starts = self._starts.take(chosen)
        lengths = self.lengths(chosen)
        if guard is not None:
            guarded = self.initials(chosen) == ord(guard)
            starts = starts + guarded
            lengths = lengths - guarded
        offsets = np.zeros(len(chosen) + 1, np.int64)
        np.cumsum(lengths, out=offsets[1:])
        content = np.empty(offsets[-1], np.uint8)
        tokenizer.gather_text(self._text, starts, offsets, content)
        strings = text_array(offsets, content)
        try:
            strings.validate(full=True)
        except ValueError:
            raise self._not_utf8(chosen) from None
        return strings

    def holds(self, character: str) -> bool:
        return bool((self._text[: self._starts[-1]] == ord(character)).any())

    def lookalike(self, chosen: np.ndarray) -> int | None:
        """The first of the `chosen` fields that has a no-break space or a combining accent."""
        text = self._text[: self._starts[-1]]
        if text.max(initial=0) < 0x80:
            return None
        marked = text == _COMBINING_LEAD
        marked[:-1] |= (text[:-1] == _NO_BREAK_SPACE[0]) & (text[1:] == _NO_BREAK_SPACE[1])
        if not marked.any():
            return None
        found = np.intersect1d(np.searchsorted(self._starts, np.flatnonzero(marked), "right") - 1, chosen)
        return int(found[0]) if len(found) else None

    def labels(self, chosen: np.ndarray) -> Labels:
        """The fields as integers if all are plainly so, and otherwise as strings."""
        # The first field spares a column of words the parsing.
        if len(chosen) and self.integers(chosen[:1])[1].any():
            return self.strings(chosen)
        values, spellings = self.integers(chosen)
        return self.strings(chosen) if spellings.any() else values

    def present(self, rows: np.ndarray, position: int | np.ndarray) -> np.ndarray:
        """Whether each row has a value at this position. An empty field is one only in quotes."""
        present = self.widths[rows] > position
        chosen = (self.row_starts[rows] + position)[present]
        present[present] = (self.lengths(chosen) > 0) | (self.styles[chosen] & tokenizer.QUOTED > 0)
        return present

    def values(self, rows: np.ndarray, position: int | np.ndarray, guard: str | None = None) -> pa.Array:
        """A further column: strings, with nulls where a row is too short or a field is empty."""
        import pyarrow as pa

        chosen = self.row_starts[rows] + position
        present = self.present(rows, position)
        strings = self._gathered(chosen[present], guard)
        return strings if present.all() else strings.take(pa.array(np.cumsum(present) - 1, mask=~present))

    def _not_utf8(self, chosen: np.ndarray) -> InputError:
        field = next(field for field in chosen if self.word(field).encode() != self.raw(field))
        raw = self.raw(field)
        return InputError(
            f"{self.place(field)}: the text {shown(raw)} is not UTF-8; give the file's "
            f"{ENCODING_OPTION}, such as cp1252, which reads it as {shown(raw.decode('cp1252', 'replace'))}"
        )


def peek_fields(text: Text, syntax: Syntax, size: int) -> Fields:
    """Split about `size` bytes at the cursor, or more if the first row needs it.

    The result has the syntax for later blocks, since this one may have shown that quotes are escaped.
    """
    for block in map(text.peek, (size, MAX_LINE_BYTES)):
        fields = Fields(text, block, syntax)
        if syntax.quote and not syntax.escapes and _is_misquoted(fields):
            escaped = Fields(text, block, dataclasses.replace(syntax, escapes=True))
            if not _is_misquoted(escaped) and f"\\{syntax.quote}".encode() in bytes(block[: escaped.size]):
                fields = escaped
        if fields.size:
            break
    return fields


def _is_misquoted(fields: Fields) -> bool:
    stray = np.flatnonzero(fields.styles & tokenizer.STRAY)
    return not fields.size or not fields.kinds[fields.rows_of(stray)].all()


def next_fields(text: Text, syntax: Syntax) -> Fields:
    """Split the next block and move past it. The text must not be at its end."""
    fields = peek_fields(text, syntax, SPLIT_BYTES)
    if not fields.size:
        raise InputError(
            f"{text.place()}: a quote is opened and not closed (within {MAX_LINE_BYTES:,} bytes); {NO_QUOTES}"
        )
    text.advance(fields.size, fields.line_count)
    return fields


def blocks(text: Text, syntax: Syntax) -> Iterator[Fields]:
    while not text.at_end():
        fields = next_fields(text, syntax)
        syntax = fields.syntax
        yield fields


def list_blocks(text: Text, syntax: Syntax) -> Iterator[tuple[Fields, int]]:
    """Blocks of lines of any length, each with the number of fields that its first row had in earlier
    blocks, or -1 if that row starts here."""
    earlier = -1
    while not text.at_end():
        block, is_part = text.peek_words(SPLIT_BYTES)
        fields = Fields(text, block, syntax, mid_line=earlier >= 0)
        text.advance(fields.size, 0 if is_part else fields.line_count)
        yield fields, earlier
        earlier = max(earlier, 0) + fields.count if is_part else -1
