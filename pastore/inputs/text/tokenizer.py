"""Kernels that split text into fields.

Every block ends with a line end, which stops each inner loop, so they need no bounds checks. A line ends
with LF, CRLF or a bare CR.
"""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

from pastore.native.jit import inlined, kernel, routine
from pastore.native.types import Int32Array, Int64Array, ReadOnly, UInt8Array, int64, uint64

_Block: TypeAlias = ReadOnly[UInt8Array]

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
    """How a block is to be split."""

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
def _byte(data: _Block, at: int) -> int:
    # An unsigned index spares Numba's test for a negative one.
    return int64(data[uint64(at)])


@inlined
def _ends_line(byte: int) -> bool:
    return (byte == _LF) | (byte == _CR)


@inlined
def _separator(data: _Block, at: int, delimiter: int) -> int:
    """The length of the delimiter at `at`, or 0."""
    if delimiter == BLANKS:
        return int64((_byte(data, at) == _SPACE) | (_byte(data, at) == _TAB))
    if delimiter < 0x100:
        return int64(_byte(data, at) == delimiter)
    length = 0
    while _byte(data, at + length) == delimiter & 0xFF:
        length += 1
        delimiter >>= 8
        if not delimiter:
            return length
    return 0


@inlined
def _ends_field(data: _Block, at: int, delimiter: int) -> bool:
    return _ends_line(_byte(data, at)) or _separator(data, at, delimiter) > 0


@inlined
def _is_digit(byte: int) -> bool:
    return _ZERO <= byte <= _ZERO + 9


@inlined
def _is_blank(byte: int) -> bool:
    return (byte == _SPACE) | (byte == _TAB)


@inlined
def _skip_padding(data: _Block, at: int, delimiter: int) -> int:
    while _byte(data, at) <= _SPACE and _is_blank(_byte(data, at)):
        if delimiter != BLANKS and _separator(data, at, delimiter):
            break
        at += 1
    return at


@inlined
def _next_line(data: _Block, at: int) -> int:
    while not _ends_line(_byte(data, at)):
        at += 1
    if _byte(data, at) == _CR and at + 1 < len(data) and _byte(data, at + 1) == _LF:
        return at + 2
    return at + 1


@inlined
def _short_natural(data: _Block, start: int) -> tuple[int, int]:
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
    data: _Block, rules: Rules, leading: int, max_fields: int, first: Int64Array, second: Int64Array
) -> tuple[int, int]:
    """The fast path: read lines that begin with natural numbers, and stop before any other line.

    The `leading` numbers of a line, such as a row number, are passed over. The next two go to `first` and
    `second`. Returns the bytes and the lines read. `split_fields` gives the same for these lines.
    """
    delimiter = rules.delimiter
    start = 0
    rows = 0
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
            # Further fields may follow, unless they are too many, or a quote could hide a line end.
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
def _is_url_escape(data: _Block, at: int) -> bool:
    """`%C3`, or `%c3%`: how a URL-encoded label begins, unlike the comment `%date`."""
    if at + 3 >= len(data):
        return False
    chained = _byte(data, at + 3) == _PERCENT
    return _is_hex(_byte(data, at + 1), chained) and _is_hex(_byte(data, at + 2), chained)


@routine
def _copy_quoted(
    data: _Block, at: int, rules: Rules, one_line: bool, text: UInt8Array, size: int
) -> tuple[int, int, int, int]:
    """Append the field whose opening quote is at `at` to the `size` bytes of `text`.

    Returns the position after its closing quote, or -1 if there is none; the new size of `text`; the number
    of line ends inside the field; and its style.
    """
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
            # The LF of a CRLF is no line end of its own.
            breaks += byte == _CR or _byte(data, at - 1) != _CR
            style |= SPANS
        elif _separator(data, at, rules.delimiter):
            style |= HOLDS_DELIMITER
        text[size] = data[at]
        size += 1
        at += 1
    return -1, size, breaks, style


@inlined
def _copy_plain(data: _Block, at: int, rules: Rules, text: UInt8Array, size: int) -> tuple[int, int, int]:
    """Append a field, without its trailing padding, to the `size` bytes of `text`.

    Returns the position after the field, the new size of `text`, and the field's style.
    """
    kept = size
    style = 0
    while not _ends_field(data, at, rules.delimiter):
        byte = _byte(data, at)
        text[uint64(size)] = byte
        size += 1
        at += 1
        style |= STRAY * (byte == rules.quote)
        if not _is_blank(byte):
            kept = size
    return at, kept, style | PADDED * (kept < size)


@inlined
def _skip_byte_order_mark(data: _Block, at: int) -> int:
    """Joining files leaves these marks at the start of lines."""
    if _byte(data, at) == 0xEF and _byte(data, at + 1) == 0xBB and _byte(data, at + 2) == 0xBF:
        return at + 3
    return at


@inlined
def _comment_kind(data: _Block, at: int, rules: Rules) -> int:
    """What a line is that starts with the sign of a comment, which is at `at`."""
    if _byte(data, at) == _PERCENT and rules.url_labels and _is_url_escape(data, at):
        return DATA
    after = _byte(data, at + 1)
    is_spaced = after == _SPACE or (after == _TAB and rules.delimiter != _TAB) or _ends_line(after)
    return SPACED_COMMENT if is_spaced else TIGHT_COMMENT


@kernel
def split_fields(
    data: _Block,
    rules: Rules,
    signs: UInt8Array,
    text: UInt8Array,
    fields: tuple[Int32Array, UInt8Array],
    rows: tuple[Int32Array, Int32Array, UInt8Array],
) -> tuple[int, int, int]:
    """Copy each field, unquoted and trimmed, to `text`. A blank line is a row with no fields.

    `signs` says where each byte starts a comment. `fields` takes each field's start and style. `rows` takes
    each row's first field, line and kind. The kernel stops before a row whose quote does not close in this
    block. Returns the bytes, lines and rows read.
    """
    field_starts, styles = fields
    row_starts, row_lines, row_kinds = rows
    delimiter = rules.delimiter
    start = 0
    lines = 0
    row = 0
    field = 0
    size = 0
    field_starts[0] = 0
    row_starts[0] = 0
    while start < len(data):
        # A field's padding lies from `before` up to `at`.
        before = _skip_byte_order_mark(data, start)
        at = _skip_padding(data, before, delimiter)
        byte = _byte(data, at)
        kind = DATA
        if signs[byte] and not (rules.mid_line and start == 0):
            kind = _comment_kind(data, at, rules)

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
def gather_text(text: UInt8Array, starts: Int32Array, offsets: Int64Array, gathered: UInt8Array) -> None:
    """Copy the text from each `starts[i]` on to `gathered[offsets[i] : offsets[i + 1]]`."""
    for index in range(len(starts)):
        shift = starts[index] - offsets[index]
        for at in range(offsets[index], offsets[index + 1]):
            gathered[uint64(at)] = text[uint64(at + shift)]
