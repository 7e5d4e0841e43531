"""The fast path for rows with values or words: a block of plain lines is read in one pass, on any thread.

A plain line has fields of printable ASCII with no quote, comment or padding. A block's labels are either all
natural numbers or all read as strings. The general path has nothing to say about such a line, and gives the
same columns for it.
"""

from __future__ import annotations

import string
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pastore.columns.arrays import text_array, text_offsets
from pastore.columns.decimals import Powers, ScannedNumbers, powers_of_ten, scan_decimal
from pastore.columns.spelling import strings_of
from pastore.inputs.tables import Wanted
from pastore.inputs.text.layout import Layout, is_number
from pastore.labels.arrays import Labels
from pastore.labels.coercion import MAX_LABEL_BYTES
from pastore.native.jit import inlined, kernel
from pastore.native.pointers import load_word, pointer_to, store_word
from pastore.native.types import (
    BoolArray,
    Bytes,
    Float64Array,
    Int8Array,
    Int32Array,
    Int64Array,
    Matrix,
    ReadOnly,
    UInt8Array,
    int64,
    uint64,
)

if TYPE_CHECKING:
    import pyarrow as pa

# What a byte is. Those that end a field come last.
_PLAIN, _BLANK, _SIGN, _UNUSUAL, _DELIMITER, _LINE_END = range(6)
_LF, _CR, _ZERO = b"\n\r0"
_IN_NUMBERS = frozenset(string.digits + "+-.eE")
_SAFE_DIGITS = 18
"""Any number of this many digits fits an int64."""
_UNREAD = -1


class _Shape(NamedTuple):
    """What a plain line looks like."""

    classes: UInt8Array
    """What each byte is."""
    columns: Int64Array
    """For each position up to the last that is wanted, its place in `Wanted.all`, or `_UNREAD`."""
    max_fields: int
    allows_empty: bool


class _Found(NamedTuple):
    """Room for a block's rows. Each matrix has a row for each column of labels, or of values."""

    labels: Matrix[Int64Array]
    starts: Matrix[Int32Array]
    """Where each value starts in the block."""
    offsets: Matrix[Int64Array]
    floats: Matrix[Float64Array]
    digits: Matrix[Int8Array]
    are_numbers: BoolArray
    """Whether the column's `floats` and `digits` hold."""


class PlainRows(NamedTuple):
    """A whole block, with a row for each line."""

    size: int
    labels: list[Labels]
    values: list[pa.Array]
    scanned: list[ScannedNumbers | None]
    """For each column of values."""


def has_plain_rows(layout: Layout, wanted: Wanted) -> bool:
    """Whether a line that looks plain is sure to mean what it seems to."""
    syntax = layout.syntax
    header = layout.header
    return not (
        layout.strings
        or layout.direction
        or layout.guarded_values.intersection(wanted.others)
        or len(set(wanted.all)) < len(wanted.all)
        or len(syntax.delimiter.encode()) != 1
        or _IN_NUMBERS.intersection(syntax.delimiter + syntax.quote + syntax.comment + syntax.inline)
        # Such a line could repeat the header.
        or (header and any(map(is_number, header.written)) and not all(map(is_number, header.written)))
    )


class PlainScanner:
    """Reads the blocks of a text for which `has_plain_rows` holds. Several threads may share it."""

    def __init__(self, layout: Layout, wanted: Wanted, max_fields: int, has_words: bool = False) -> None:
        """If the text `has_words`, the kernel takes the labels for further columns of values."""
        syntax = layout.syntax
        classes = np.full(256, _UNUSUAL, np.uint8)
        classes[ord("!") : ord("~") + 1] = _PLAIN
        classes[ord(" ")] = _BLANK
        classes[list((syntax.comment + syntax.inline).encode())] = _SIGN
        classes[list(b" \t" if syntax.delimiter == " " else syntax.delimiter.encode())] = _DELIMITER
        classes[list(syntax.quote.encode())] = _UNUSUAL
        if has_words:
            # The label \N gets a notice.
            classes[ord("\\")] = _UNUSUAL
        classes[[_LF, _CR]] = _LINE_END
        columns = np.full(max(wanted.all) + 1, _UNREAD, np.int64)
        columns[list(wanted.all)] = np.arange(len(wanted.all))
        has_signed_delimiter = syntax.delimiter in syntax.comment + syntax.inline
        allows_empty = syntax.delimiter != " " and not has_signed_delimiter
        self._shape = _Shape(classes, columns, max_fields, allows_empty)
        self._wanted = wanted
        self._word_columns = len(wanted.labels) if has_words else 0
        self._headings = layout.header.written if layout.header else ()
        self._powers = powers_of_ten()

    def scan(self, block: memoryview) -> PlainRows | None:
        """The rows of a block of whole lines, or None unless all are plain."""
        data = np.frombuffer(block, np.uint8)
        count = int(np.count_nonzero(data == _LF))
        # A plain line has a byte for each field at least, which also bounds the memory.
        if not 0 < count * len(self._shape.columns) <= len(data):
            return None
        words = self._word_columns
        width = words + len(self._wanted.others)
        found = _Found(
            np.empty((len(self._wanted.labels) - words, count), np.int64),
            np.empty((width, count), np.int32),
            np.empty((width, count + 1), np.int64),
            np.empty((width, count), np.float64),
            np.empty((width, count), np.int8),
            np.ones(width, np.bool_),
        )
        # The fields are copied by whole words.
        text = np.empty(len(data) + 16, np.uint8)
        if not _scan_block(data, self._shape, self._powers, found, text):
            return None
        values = []
        scanned: list[ScannedNumbers | None] = []
        start = 0
        for offsets, floats, digits, are_numbers in zip(
            found.offsets, found.floats, found.digits, found.are_numbers
        ):
            stop = start + int(offsets[-1])
            strings = text_array(offsets, text[start:stop])
            values.append(strings if are_numbers else _empty_as_null(strings, offsets))
            scanned.append(ScannedNumbers(floats, digits) if are_numbers else None)
            start = stop
        if not all(map(self._are_plain_words, values[:words])):
            return None
        return PlainRows(len(data), [*found.labels, *values[:words]], values[words:], scanned[words:])

    def _are_plain_words(self, labels: pa.Array) -> bool:
        """Whether the general path would take these as strings, and could find no fault or header there."""
        import pyarrow.compute as pc

        if labels.null_count or labels[0].as_py().lstrip("-").isdecimal():
            return False
        lengths = np.diff(text_offsets(labels))
        if lengths.max() > MAX_LABEL_BYTES:
            return False
        like_headings = [heading for heading in self._headings if len(heading) in lengths]
        return not (like_headings and pc.is_in(labels, strings_of(like_headings)).true_count)


def _empty_as_null(strings: pa.Array, offsets: np.ndarray) -> pa.Array:
    import pyarrow as pa

    present = offsets[1:] > offsets[:-1]
    if present.all():
        return strings
    validity = pa.py_buffer(np.packbits(present, bitorder="little"))
    return pa.Array.from_buffers(strings.type, len(strings), [validity, *strings.buffers()[1:]])


@inlined
def _natural(data: Bytes, start: int) -> tuple[int, int]:
    """The canonical number at `start`, and the position after it, which is -1 if there is none."""
    at = start
    value = uint64(0)
    while uint64(int64(data[at]) - _ZERO) <= uint64(9):
        value = value * uint64(10) + uint64(int64(data[at]) - _ZERO)
        at += 1
    if not 0 < at - start <= _SAFE_DIGITS or (data[start] == _ZERO and at > start + 1):
        return 0, -1
    return int64(value), at


@inlined
def _field_end(data: Bytes, start: int, classes: Bytes, allows_empty: bool) -> int:
    """The position after the plain text at `start`, or -1 if it is padded or could start a comment."""
    at = start
    while classes[data[at]] <= _SIGN:
        at += 1
    if at == start:
        return at if allows_empty else -1
    return -1 if classes[data[start]] != _PLAIN or classes[data[at - 1]] == _BLANK else at


@inlined
def _gather(data: Bytes, size: int, found: _Found, text: Bytes) -> None:
    """Copy the values to `text`, one column after another."""
    at = 0
    for column in range(len(found.starts)):
        for row in range(found.starts.shape[1]):
            start = int64(found.starts[column, row])
            length = found.offsets[column, row + 1] - found.offsets[column, row]
            if start + length + 16 > size:
                for step in range(length):
                    text[at + step] = data[start + step]
            else:
                # Most numbers fit two words, and a loop of varying length would often be mispredicted.
                store_word(text, at, load_word(data, start))
                store_word(text, at + 8, load_word(data, start + 8))
                step = 16
                while step < length:
                    store_word(text, at + step, load_word(data, start + step))
                    step += 8
            at += length


@kernel
def _scan_block(
    block: ReadOnly[UInt8Array], shape: _Shape, powers: Powers, found: _Found, text: UInt8Array
) -> bool:
    """Whether all lines are plain. `found` has a row for each line feed, so none is read past the end."""
    data = pointer_to(block, 0)
    classes = pointer_to(shape.classes, 0)
    label_columns = len(found.labels)
    for column in range(len(found.offsets)):
        found.offsets[column, 0] = 0
    at = 0
    for line in range(found.labels.shape[1]):
        row = uint64(line)
        position = 0
        while True:
            column = shape.columns[uint64(position)] if position < len(shape.columns) else _UNREAD
            start = at
            if column == _UNREAD:
                at = _field_end(data, start, classes, shape.allows_empty)
            elif column < label_columns:
                label, at = _natural(data, start)
                found.labels[uint64(column), row] = label
            else:
                own = uint64(column - label_columns)
                if found.are_numbers[own]:
                    number, digits, at = scan_decimal(data, start, powers)
                    found.floats[own, row] = number
                    found.digits[own, row] = digits
                if at == start or classes[data[at]] < _DELIMITER:
                    found.are_numbers[own] = False
                    at = _field_end(data, start, classes, shape.allows_empty)
                found.starts[own, row] = start
                found.offsets[own, uint64(line + 1)] = found.offsets[own, row] + at - start
            if at < 0:
                return False
            position += 1
            if classes[data[at]] != _DELIMITER:
                break
            at += 1
        at += int64(data[at] == _CR)
        if data[at] != _LF or not len(shape.columns) <= position <= shape.max_fields:
            return False
        at += 1
    if at < len(block):
        return False
    _gather(data, len(block), found, pointer_to(text, 0))
    return True
