"""Distinct strings in the order of their UTF-8 bytes, each stored as what it adds to the one before.

A string is two LEB128 numbers, the length that it shares and the length that it adds, and then the added
bytes. Every 16th shares nothing, and `buckets` holds where those start. So a string is decoded from at most
16 neighbours, and found by a binary search over the buckets.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pastore.native.jit import inlined, kernel, routine
from pastore.native.pointers import (
    Record,
    pointer_to,
    stack_words,
)
from pastore.native.types import (
    Bytes,
    Int64Array,
    ReadOnly,
    UInt8Array,
    int64,
)
from pastore.succinct.descriptions import (
    FrontCodedDescription,
)
from pastore.succinct.encoding import Encoded, NewColumn
from pastore.succinct.front_coded_find import find_strings, signposts_for
from pastore.succinct.front_coded_read import NUMBER_BYTES, Dictionary, decode_strings
from pastore.succinct.layout import BUCKET_STRINGS, MAX_STRING_BYTES, PageSource, StringsLayout, ceil_div

Strings = tuple[np.ndarray, np.ndarray]
"""Int64 offsets, one more than there are strings, and the bytes that they point into."""


class FrontCodedWriter:
    def __init__(self, new_column: NewColumn) -> None:
        self._text = new_column(np.uint8)
        self._buckets = new_column(np.uint64)
        self.count = 0
        self._previous = np.empty(MAX_STRING_BYTES, np.uint8)
        self._previous_length = 0

    def add(self, offsets: np.ndarray, text: np.ndarray) -> None:
        count = len(offsets) - 1
        out = np.empty(offsets[-1] - offsets[0] + 2 * NUMBER_BYTES * count, np.uint8)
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
        bucket_count = ceil_div(layout.length, BUCKET_STRINGS)
        self._signposts = np.zeros(signposts_for(bucket_count), np.int64)
        self._record = Record(
            Dictionary,
            space=pages.space,
            length=layout.length,
            text=pages.offset_of(layout.text),
            text_end=pages.offset_of(layout.text) + layout.text.size,
            buckets=pages.offset_of(layout.buckets),
            bucket_count=bucket_count,
            signposts=self._signposts.ctypes.data,
            signpost_count=len(self._signposts),
        )
        self.address = self._record.address
        self.length = layout.length

    def find(self, offsets: np.ndarray, text: np.ndarray) -> np.ndarray:
        """Each string's position, or -1."""
        positions = np.empty(len(offsets) - 1, np.int64)
        _find(self.address, offsets, text, positions)
        return positions

    def take(self, positions: np.ndarray) -> Iterator[Strings]:
        """The strings at `positions`, in pieces of at most a few MiB."""
        while len(positions):
            most = min(len(positions), 1 << 16)
            offsets = np.zeros(most + 1, np.int64)
            text = np.empty(64 * most + MAX_STRING_BYTES, np.uint8)
            count = _take(self.address, positions[:most], offsets, text)
            yield offsets[: count + 1], text[: offsets[count]]
            positions = positions[count:]


@routine
def compare_bytes(left: Bytes, left_length: int, right: Bytes, right_length: int) -> int:
    """Negative, zero or positive, as the left string sorts before, with or after the right."""
    for i in range(min(left_length, right_length)):
        if left[i] != right[i]:
            return int64(left[i]) - int64(right[i])
    return left_length - right_length


@kernel
def _take(address: int, positions: ReadOnly[Int64Array], offsets: Int64Array, text: UInt8Array) -> int:
    decoded = stack_words()
    decode_strings(
        address,
        pointer_to(positions, 0),
        len(positions),
        pointer_to(offsets, 0),
        pointer_to(text, 0),
        len(text),
        decoded,
    )
    return decoded[0]


@kernel
def _find(
    address: int, offsets: ReadOnly[Int64Array], text: ReadOnly[UInt8Array], positions: Int64Array
) -> None:
    starts = pointer_to(offsets, 0)
    find_strings(address, starts, pointer_to(text, 0), len(positions), pointer_to(positions, 0))
