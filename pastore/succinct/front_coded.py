"""Distinct strings in the order of their UTF-8 bytes, each stored as what it adds to the one before.

A string is two LEB128 numbers, the length that it shares and the length that it adds, and then the added
bytes. Every 16th shares nothing, and `buckets` holds where those start. So a string is decoded from at most
16 neighbours, and found by a binary search over the buckets.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pastore.native.jit import inlined, kernel, routine
from pastore.native.pointers import Record, from_address, pointer_to
from pastore.native.space import Space, ask_likely, read_u8, read_word, require, space_at
from pastore.native.types import (
    Bytes,
    Int64Array,
    ReadOnly,
    Struct,
    UInt8Array,
    Words,
    int64,
)
from pastore.succinct.descriptions import (
    FrontCodedDescription,
)
from pastore.succinct.encoding import Encoded, NewColumn
from pastore.succinct.layout import BUCKET_STRINGS, MAX_STRING_BYTES, PageSource, StringsLayout, ceil_div

Strings = tuple[np.ndarray, np.ndarray]
"""Int64 offsets, one more than there are strings, and the bytes that they point into."""


class _Dictionary(Struct):
    space: int
    length: int
    text: int
    buckets: int


_dictionary_at = from_address(_Dictionary)
_NUMBER_BYTES = 3
_REMOTE_ROWS = 2048
"""In a remote store, this many strings go through each step together and share its round trip."""
_BUCKET_BYTES = 512
"""Most buckets are no longer than this."""


class FrontCodedWriter:
    def __init__(self, new_column: NewColumn) -> None:
        self._text = new_column(np.uint8)
        self._buckets = new_column(np.uint64)
        self.count = 0
        self._previous = np.empty(MAX_STRING_BYTES, np.uint8)
        self._previous_length = 0

    def add(self, offsets: np.ndarray, text: np.ndarray) -> None:
        count = len(offsets) - 1
        out = np.empty(offsets[-1] - offsets[0] + 2 * _NUMBER_BYTES * count, np.uint8)
        starts = np.empty(count + 1, np.int64)
        _encode(offsets, text, self.count, self._previous, self._previous_length, out, starts)
        first = self._text.append(out[: starts[-1]])
        before_next_bucket = -self.count % BUCKET_STRINGS
        bucket_starts = first + starts[before_next_bucket:count:BUCKET_STRINGS]
        self._buckets.append(bucket_starts.view(np.uint64))
        self.count += count
        if count:
            self._previous_length = int(offsets[-1] - offsets[-2])

    def finish(self) -> Encoded[FrontCodedDescription]:
        description = FrontCodedDescription(kind="front_coded", count=self.count, bytes=len(self._text))
        return Encoded(description, [("buckets", self._buckets), ("text", self._text)])


@inlined
def _put_number(out: UInt8Array, size: int, number: int) -> int:
    while number > 127:
        out[size] = number & 127 | 128
        size += 1
        number >>= 7
    out[size] = number
    return size + 1


@kernel
def _encode(
    offsets: ReadOnly[Int64Array],
    text: ReadOnly[UInt8Array],
    number: int,
    previous: UInt8Array,
    previous_length: int,
    out: UInt8Array,
    starts: Int64Array,
) -> None:
    """Encode strings, of which the first has the given `number`. `previous` holds the one before each."""
    size = 0
    starts[0] = 0
    for i in range(len(offsets) - 1):
        start = offsets[i]
        length = offsets[i + 1] - offsets[i]
        shared = 0
        most = min(length, previous_length) if (number + i) % BUCKET_STRINGS else 0
        while shared < most and previous[shared] == text[start + shared]:
            shared += 1
        size = _put_number(out, size, shared)
        size = _put_number(out, size, length - shared)
        for at in range(shared, length):
            byte = text[start + at]
            out[size] = byte
            previous[at] = byte
            size += 1
        starts[i + 1] = size
        previous_length = length


class FrontCoded:
    def __init__(self, pages: PageSource, layout: StringsLayout) -> None:
        self._record = Record(
            _Dictionary,
            space=pages.space,
            length=layout.length,
            text=pages.offset_of(layout.text),
            buckets=pages.offset_of(layout.buckets),
        )
        self._address = self._record.address
        self._buckets = ceil_div(layout.length, BUCKET_STRINGS)

    def find(self, offsets: np.ndarray, text: np.ndarray) -> np.ndarray:
        """Each string's position, or -1."""
        positions = np.empty(len(offsets) - 1, np.int64)
        _find(self._address, self._buckets, offsets, text, np.empty(MAX_STRING_BYTES, np.uint8), positions)
        return positions

    def take(self, positions: np.ndarray) -> Iterator[Strings]:
        """The strings at `positions`, in pieces of at most a few MiB."""
        while len(positions):
            most = min(len(positions), 1 << 16)
            offsets = np.zeros(most + 1, np.int64)
            text = np.empty(64 * most + MAX_STRING_BYTES, np.uint8)
            count = _take(self._address, positions[:most], offsets, text)
            yield offsets[: count + 1], text[: offsets[count]]
            positions = positions[count:]


@inlined
def _read_number(space: Space, offset: int) -> tuple[int, int]:
    number = 0
    for place in range(_NUMBER_BYTES):
        byte = read_u8(space, offset)
        number |= (byte & 127) << (7 * place)
        offset += 1
        if byte < 128:
            break
    return number, offset


@inlined
def _bucket_offset(dictionary: _Dictionary, bucket: int) -> int:
    return dictionary.text + read_word(space_at(dictionary.space), dictionary.buckets + 8 * bucket)


@routine
def _ask_buckets(dictionary: _Dictionary, numbers: Words, count: int, divisor: int, further: int) -> None:
    """Ask a remote store for bucket `number // divisor + further`, for each number."""
    space = space_at(dictionary.space)
    for i in range(count):
        entry = dictionary.buckets + 8 * (numbers[i] // divisor + further)
        ask_likely(space, entry, entry + 8)
    for i in range(count):
        offset = _bucket_offset(dictionary, numbers[i] // divisor + further)
        ask_likely(space, offset, offset + _BUCKET_BYTES)


@routine
def _read_string(space: Space, offset: int, string: Bytes, length: int) -> tuple[int, int]:
    """Turn `string` into the one at `offset`. Gives its length and the offset of the next."""
    shared, offset = _read_number(space, offset)
    added, offset = _read_number(space, offset)
    require(space, shared <= length and shared + added <= MAX_STRING_BYTES, offset)
    for i in range(added):
        string[shared + i] = read_u8(space, offset + i)
    return shared + added, offset + added


@routine
def compare_bytes(left: Bytes, left_length: int, right: Bytes, right_length: int) -> int:
    """Negative, zero or positive, as the left string sorts before, with or after the right."""
    for i in range(min(left_length, right_length)):
        if left[i] != right[i]:
            return int64(left[i]) - int64(right[i])
    return left_length - right_length


@kernel
def _take(address: int, positions: ReadOnly[Int64Array], offsets: Int64Array, text: UInt8Array) -> int:
    """Decode while the longest possible string still fits. Gives how many were decoded."""
    dictionary = _dictionary_at(address)
    for i in range(len(positions)):
        if offsets[i] + MAX_STRING_BYTES > len(text):
            return i
        if i % _REMOTE_ROWS == 0 and space_at(dictionary.space).fetch:
            count = min(_REMOTE_ROWS, len(positions) - i)
            _ask_buckets(dictionary, pointer_to(positions, i), count, BUCKET_STRINGS, 0)
        length = 0
        offset = _bucket_offset(dictionary, positions[i] // BUCKET_STRINGS)
        for _ in range(positions[i] % BUCKET_STRINGS + 1):
            length, offset = _read_string(
                space_at(dictionary.space), offset, pointer_to(text, offsets[i]), length
            )
        offsets[i + 1] = offsets[i] + length
    return len(positions)


@kernel
def _find(
    address: int,
    buckets: int,
    offsets: ReadOnly[Int64Array],
    text: ReadOnly[UInt8Array],
    buffer: UInt8Array,
    positions: Int64Array,
) -> None:
    dictionary = _dictionary_at(address)
    space = space_at(dictionary.space)
    string = pointer_to(buffer, 0)
    rows = _REMOTE_ROWS if space.fetch else 1
    for first in range(0, len(positions), rows):
        # Until its search ends, each row's result holds the last bucket known to start at or before it.
        count = min(rows, len(positions) - first)
        span = buckets
        lows = pointer_to(positions, first)
        for row in range(count):
            lows[row] = 0
        while span > 1:
            half = span >> 1
            if space.fetch:
                _ask_buckets(dictionary, lows, count, 1, half)
            for i in range(first, first + count):
                length, _ = _read_string(space, _bucket_offset(dictionary, positions[i] + half), string, 0)
                wanted = pointer_to(text, offsets[i])
                wanted_length = offsets[i + 1] - offsets[i]
                if compare_bytes(string, length, wanted, wanted_length) <= 0:
                    positions[i] += half
            span -= half
        for i in range(first, first + count):
            wanted = pointer_to(text, offsets[i])
            wanted_length = offsets[i + 1] - offsets[i]
            low = positions[i]
            positions[i] = -1
            length = 0
            offset = _bucket_offset(dictionary, low) if buckets else 0
            for position in range(low * BUCKET_STRINGS, min((low + 1) * BUCKET_STRINGS, dictionary.length)):
                length, offset = _read_string(space, offset, string, length)
                if compare_bytes(string, length, wanted, wanted_length) == 0:
                    positions[i] = position
                    break
