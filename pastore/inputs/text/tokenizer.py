"""Kernels that split text into fields.

Every block ends with a line end, which stops each inner loop, so they need no bounds checks. A line ends
with LF, CRLF or a bare CR.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pastore.native.jit import inlined, kernel, routine

BLANKS = -1
"""The delimiter that stands for any run of spaces and tabs."""

# How a field was written. These are bits.
QUOTED = 1
MISQUOTED = 2
"""It opens a quote, and goes on after the closing one. It is kept as it stands."""
STRAY = 4
"""It is not quoted, and holds a quote."""
PADDED = 8
SPANS = 16
"""It is quoted, and holds a line end."""
HOLDS_DELIMITER = 32

# What a line is.
DATA = 0
TIGHT_COMMENT = 1
SPACED_COMMENT = 2

# Where a byte starts a comment.
NOWHERE = 0
AT_LINE = 1
AT_FIELD = 2


class Rules(NamedTuple):
    delimiter: int
    """`BLANKS`, or up to seven bytes, with the first lowest."""
    quote: int
    """A byte, or -1."""
    escapes: bool
    """Whether a backslash inside quotes protects a quote or a backslash."""
    url_labels: bool
    """Whether a line that starts like `%C3%81` holds a label."""
    split_comments: bool
    """Whether a comment's fields are wanted. If not, its row has none."""
    mid_line: bool
    """Whether the block starts inside a line."""


_TAB, _LF, _CR, _SPACE, _PERCENT, _ZERO, _BACKSLASH = b"\t\n\r %0\\"
_UPPER_A, _LOWER_A = b"Aa"
_SAFE_DIGITS = 18
"""Any number of this many digits fits an int64."""


@inlined
def _byte(data: Any, at: int) -> int:
    # An unsigned index spares Numba's test for a negative one.
    return np.int64(data[np.uint64(at)])  # type: ignore[return-value]


@inlined
def _ends_line(byte: int) -> bool:
    return (byte == _LF) | (byte == _CR)


@inlined
def _separator(data: Any, at: int, delimiter: int) -> int:
    """The length of the delimiter at `at`, or 0."""
    if delimiter == BLANKS:
        return np.int64((_byte(data, at) == _SPACE) | (_byte(data, at) == _TAB))  # type: ignore[return-value]
    if delimiter < 0x100:
        return np.int64(_byte(data, at) == delimiter)  # type: ignore[return-value]
    length = 0
    while _byte(data, at + length) == delimiter & 0xFF:
        length += 1
        delimiter >>= 8
        if not delimiter:
            return length
    return 0


@inlined
def _ends_field(data: Any, at: int, delimiter: int) -> bool:
    return _ends_line(_byte(data, at)) or _separator(data, at, delimiter) > 0


@inlined
def _is_digit(byte: int) -> bool:
    return _ZERO <= byte <= _ZERO + 9


@inlined
def _is_blank(byte: int) -> bool:
    return (byte == _SPACE) | (byte == _TAB)


@inlined
def _skip_padding(data: Any, at: int, delimiter: int) -> int:
    while _byte(data, at) <= _SPACE and _is_blank(_byte(data, at)):
        if delimiter != BLANKS and _separator(data, at, delimiter):
            break
        at += 1
    return at


@inlined
def _next_line(data: Any, at: int) -> int:
    while not _ends_line(_byte(data, at)):
        at += 1
    if _byte(data, at) == _CR and at + 1 < len(data) and _byte(data, at + 1) == _LF:
        return at + 2
    return at + 1


@inlined
def _short_natural(data: Any, start: int) -> tuple[int, int]:
    """The canonical number of up to 18 digits at `start`, or -1, and the position after it."""
    at = start
    value = 0
    while _is_digit(_byte(data, at)):
        value = value * 10 + (_byte(data, at) - _ZERO)
        at += 1
    digits = at - start
    if digits == 0 or digits > _SAFE_DIGITS or (digits > 1 and _byte(data, start) == _ZERO):
        return -1, at
    return value, at


@kernel
def scan_integer_rows(
    data: Any, rules: Rules, leading: int, max_fields: int, first: Any, second: Any
) -> tuple[int, int]:
    """The fast path: read lines that begin with natural numbers, and stop before any other line. The two
    after the `leading` ones, such as row numbers, are kept.

    Returns the bytes and the lines read. `split_fields` gives the same for these lines.
    """
    delimiter = rules.delimiter
    start = rows = 0
    while start < len(data) and rows < len(first):
        left, at = _short_natural(data, _skip_padding(data, start, delimiter))
        for _ in range(leading):
            gap = _separator(data, at, delimiter)
            if left < 0 or not gap:
                return start, rows
            left, at = _short_natural(data, _skip_padding(data, at + gap, delimiter))
        gap = _separator(data, at, delimiter)
        if left < 0 or not gap:
            break
        right, at = _short_natural(data, _skip_padding(data, at + gap, delimiter))
        if right < 0:
            break
        if _byte(data, at) != _LF:
            padded = _skip_padding(data, at, delimiter)
            if _ends_line(_byte(data, padded)):
                at = padded
            elif not _separator(data, at, delimiter):
                break
            fields = leading + 2
            while not _ends_line(_byte(data, at)) and _byte(data, at) != rules.quote:
                fields += _separator(data, at, delimiter) > 0
                at += 1
            if _byte(data, at) == rules.quote or fields > max_fields:
                break
        first[rows] = left
        second[rows] = right
        rows += 1
        start = _next_line(data, at)
    return start, rows


@routine
def _is_hex(byte: int, lower_case_too: bool) -> bool:
    return (
        _is_digit(byte)
        or _UPPER_A <= byte < _UPPER_A + 6
        or (lower_case_too and _LOWER_A <= byte < _LOWER_A + 6)
    )


@routine
def _is_url_escape(data: Any, at: int) -> bool:
    """`%C3`, or `%c3%`: how a URL-encoded label begins, unlike the comment `%date`."""
    if at + 3 >= len(data):
        return False
    chained = _byte(data, at + 3) == _PERCENT
    return _is_hex(_byte(data, at + 1), chained) and _is_hex(_byte(data, at + 2), chained)


@routine
def _copy_quoted(
    data: Any, at: int, rules: Rules, one_line: bool, text: Any, size: int
) -> tuple[int, int, int, int]:
    """Copy the field whose opening quote is at `at`. Returns the position after its closing quote, or -1;
    the new size of `text`; the line ends inside it; and its style."""
    breaks = 0
    style = QUOTED
    at += 1
    while at < len(data):
        byte = _byte(data, at)
        if byte == rules.quote:
            at += 1
            if _byte(data, at) != rules.quote:
                return at, size, breaks, style
        elif byte == _BACKSLASH and rules.escapes:
            at += (_byte(data, at + 1) == rules.quote) | (_byte(data, at + 1) == _BACKSLASH)
        elif _ends_line(byte):
            if one_line:
                break
            breaks += byte == _CR or _byte(data, at - 1) != _CR
            style |= SPANS
        elif _separator(data, at, rules.delimiter):
            style |= HOLDS_DELIMITER
        text[size] = data[at]
        size += 1
        at += 1
    return -1, size, breaks, style


@inlined
def _copy_plain(data: Any, at: int, rules: Rules, text: Any, size: int) -> tuple[int, int, int]:
    """Copy a field without its trailing padding. Returns the position after it, the size of `text`, and
    its style."""
    kept = size
    style = 0
    while not _ends_field(data, at, rules.delimiter):
        byte = _byte(data, at)
        text[np.uint64(size)] = byte
        size += 1
        at += 1
        style |= STRAY * (byte == rules.quote)
        if not _is_blank(byte):
            kept = size
    return at, kept, style | PADDED * (kept < size)


@kernel
def split_fields(
    data: Any, rules: Rules, signs: Any, text: Any, fields: Any, rows: Any
) -> tuple[int, int, int]:
    """Copy each field, unquoted and trimmed, to `text`. A blank line is a row with no fields. Stops before
    a row whose quote does not close in this block.

    `signs` says where each byte starts a comment. `fields` takes their starts and styles, and `rows` their
    first fields, lines and kinds. Returns the bytes, lines and rows read.
    """
    (field_starts, styles) = fields
    (row_starts, row_lines, row_kinds) = rows
    delimiter = rules.delimiter
    start = lines = row = field = size = 0
    field_starts[0] = row_starts[0] = 0
    while start < len(data):
        before = start
        if _byte(data, start) == 0xEF and _byte(data, start + 1) == 0xBB and _byte(data, start + 2) == 0xBF:
            before += 3  # Joining files leaves byte-order marks inside.
        at = _skip_padding(data, before, delimiter)
        byte = _byte(data, at)
        kind = DATA
        is_escape = byte == _PERCENT and rules.url_labels and _is_url_escape(data, at)
        if signs[byte] and not is_escape and not (rules.mid_line and start == 0):
            after = _byte(data, at + 1)
            spaced = after == _SPACE or (after == _TAB and delimiter != _TAB) or _ends_line(after)
            kind = SPACED_COMMENT if spaced else TIGHT_COMMENT

        row_breaks = 0
        more = not _ends_line(byte) and (kind == DATA or rules.split_comments)
        while more and (kind != DATA or signs[_byte(data, at)] != AT_FIELD):
            style = PADDED * (at > before)
            if _byte(data, at) == rules.quote:
                after, grown, breaks, quoted = _copy_quoted(data, at, rules, kind != DATA, text, size)
                if after < 0 and kind == DATA:
                    return start, lines, row
                if after >= 0 and delimiter != BLANKS:
                    after = _skip_padding(data, after, delimiter)
                style = MISQUOTED
                if after >= 0 and _ends_field(data, after, delimiter):
                    at = after
                    size = grown
                    style = quoted
                    row_breaks += breaks
            if not style & QUOTED:
                at, size, plain = _copy_plain(data, at, rules, text, size)
                style |= plain
            styles[field] = style
            field += 1
            field_starts[field] = size
            more = not _ends_line(_byte(data, at))
            if more:
                before = at + _separator(data, at, delimiter)
                at = _skip_padding(data, before, delimiter)
                more = delimiter != BLANKS or not _ends_line(_byte(data, at))

        row_lines[row] = lines
        row_kinds[row] = kind
        row += 1
        row_starts[row] = field
        start = _next_line(data, at)
        lines += 1 + row_breaks
    return start, lines, row


@kernel
def gather_text(text: Any, starts: Any, offsets: Any, gathered: Any) -> None:
    for index in range(len(starts)):
        shift = starts[index] - offsets[index]
        for at in range(offsets[index], offsets[index + 1]):
            gathered[np.uint64(at)] = text[np.uint64(at + shift)]
