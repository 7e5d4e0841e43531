"""Kernels that survey and encode the groups of an index, from its entries in order.

`owners` and `others` are the two ends of each entry, sorted by owner and then by other. A run of groups
depends on nothing outside it but the codes, so threads or workers may each encode their own.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import int64
from numba.core import types

from pastore.edges.index.codes import CLASS_BITS, FIRST, GAP, LIMIT, STARTS, WIDTHS, bin_of, code_row
from pastore.edges.index.layout import (
    BLOCK_ENTRIES,
    BLOCK_SHIFT,
    GROUP_VERTICES,
    MAX_CLASSES,
    SHORT_ENTRIES,
    WIDTH_BITS,
)
from pastore.native.bits import bit_length, shift_right
from pastore.native.jit import inlined, kernel, routine
from pastore.native.pointers import from_address, pointer_to, record_type, row_search, stack_words, store_word

FROM_ZERO, FROM_VERTEX, GAPS, HISTOGRAMS = range(4)
"""What a survey counts for each scale: first entries in their two forms, and gaps."""
ENTRY_BYTES, GROUP_BYTES = 8, 320
"""An entry takes at most this much, with its share of a skip, and so does all else in a group."""

Encoder = record_type("table", "relative", "vertex_bits")
_encoder_at = from_address(Encoder)
_starts_at_most = row_search(types.int64, MAX_CLASSES)

Stream = tuple[int, int, int]
"""Bits being written: the whole bytes so far, and the value and the count of the bits after those."""


class UnfitCodeError(Exception):
    """A number is beyond the last class of its code, as only a damaged store's codes allow."""


@inlined
def _zigzag(difference: int) -> int:
    return difference << 1 ^ difference >> 63


@inlined
def _list_end(owners: Any, start: int, stop: int, vertex: int) -> int:
    while start < stop and owners[start] == vertex:
        start += 1
    return start


@kernel
def survey(owners: np.ndarray, others: np.ndarray, counts: np.ndarray) -> None:
    """Add the numbers that whole lists would store to `counts[scale, histogram, bin]`."""
    start = 0
    entries = pointer_to(others, 0)
    while start < len(owners):
        vertex = int64(owners[start])
        stop = _list_end(pointer_to(owners, 0), start, len(owners), vertex)
        scale = bit_length(stop - start) - 1
        is_short = stop - start <= SHORT_ENTRIES
        if is_short:
            counts[scale, FROM_ZERO, bin_of(int64(entries[start]))] += 1
            counts[scale, FROM_VERTEX, bin_of(_zigzag(int64(entries[start]) - vertex))] += 1
        for at in range(start + 1, stop):
            gap = int64(entries[at]) - int64(entries[at - 1])
            counts[scale, GAPS, bin_of(gap)] += is_short or (at - start) % BLOCK_ENTRIES != 0
        start = stop


@inlined
def _put(out: Any, stream: Stream, value: int, width: int) -> Stream:
    """Append a field of at most 56 bits. The bytes after it are overwritten with zeros."""
    size, pending, count = stream
    pending = pending | value << count
    count = count + width
    store_word(out, size, pending)
    return size + (count >> 3), shift_right(pending, count & -8), count & 7


@inlined
def _aligned(stream: Stream) -> Stream:
    return stream[0] + (stream[2] > 0), 0, 0


@inlined
def _class_of(code: Any, number: int) -> int:
    if number >= code[LIMIT]:
        raise UnfitCodeError
    return _starts_at_most(pointer_to(code, STARTS), number) - 1


@inlined
def _first_number(encoder: Any, vertex: int, entry: int) -> int:
    return _zigzag(entry - vertex) if encoder.relative else entry


@inlined
def _gap_bits(code: Any, entries: Any, count: int) -> int:
    """The size of the gaps between `count` entries."""
    bits = (count - 1) * code[CLASS_BITS]
    for i in range(1, count):
        bits += code[WIDTHS + _class_of(code, int64(entries[i]) - int64(entries[i - 1]))]
    return bits


@inlined
def _put_gaps(out: Any, stream: Stream, code: Any, entries: Any, count: int) -> Stream:
    classes = stack_words()
    for i in range(1, count):
        classes[i] = _class_of(code, int64(entries[i]) - int64(entries[i - 1]))
        stream = _put(out, stream, classes[i], code[CLASS_BITS])
    for i in range(1, count):
        place = int64(entries[i]) - int64(entries[i - 1]) - code[STARTS + classes[i]]
        stream = _put(out, stream, place, code[WIDTHS + classes[i]])
    return stream


@inlined
def _short_bits(encoder: Any, vertex: int, entries: Any, degree: int) -> int:
    code = code_row(encoder.table, degree, FIRST)
    first = (
        code[CLASS_BITS] + code[WIDTHS + _class_of(code, _first_number(encoder, vertex, int64(entries[0])))]
    )
    return first + _gap_bits(code_row(encoder.table, degree, GAP), entries, degree)


@inlined
def _put_short(out: Any, stream: Stream, encoder: Any, vertex: int, entries: Any, degree: int) -> Stream:
    code = code_row(encoder.table, degree, FIRST)
    number = _first_number(encoder, vertex, int64(entries[0]))
    kind = _class_of(code, number)
    field = kind | number - code[STARTS + kind] << code[CLASS_BITS]
    stream = _put(out, stream, field, code[CLASS_BITS] + code[WIDTHS + kind])
    return _put_gaps(out, stream, code_row(encoder.table, degree, GAP), entries, degree)


@routine
def _measure_long(encoder: Any, entries: Any, degree: int) -> tuple[int, int]:
    """The width of the ends in a long list's skips, and the list's bytes."""
    code = code_row(encoder.table, degree, GAP)
    bits = 0
    for first in range(0, degree, BLOCK_ENTRIES):
        bits += _gap_bits(code, pointer_to(entries, first), min(BLOCK_ENTRIES, degree - first))
    skips = ((degree + BLOCK_ENTRIES - 1) >> BLOCK_SHIFT) * (encoder.vertex_bits + bit_length(bits))
    return bit_length(bits), (skips + bits + 7) >> 3


@routine
def _put_long(out: Any, size: int, encoder: Any, entries: Any, degree: int, end_width: int) -> int:
    code = code_row(encoder.table, degree, GAP)
    stream = (size, 0, 0)
    end = 0
    for first in range(0, degree, BLOCK_ENTRIES):
        end += _gap_bits(code, pointer_to(entries, first), min(BLOCK_ENTRIES, degree - first))
        stream = _put(out, _put(out, stream, int64(entries[first]), encoder.vertex_bits), end, end_width)
    for first in range(0, degree, BLOCK_ENTRIES):
        stream = _put_gaps(out, stream, code, pointer_to(entries, first), min(BLOCK_ENTRIES, degree - first))
    return _aligned(stream)[0]


@routine
def _put_group(out: Any, size: int, encoder: Any, first: int, entries: Any, starts: Any) -> int:
    """Write the group of the vertices from `first` on, whose lists begin at `starts`. Gives the new size."""
    ends = stack_words()
    end_widths = stack_words()
    distances = stack_words()
    end = distance = degrees = 0
    for i in range(GROUP_VERTICES):
        own = pointer_to(entries, starts[i])
        degree = starts[i + 1] - starts[i]
        if degree > SHORT_ENTRIES:
            end_widths[i], long_bytes = _measure_long(encoder, own, degree)
            end = end + WIDTH_BITS + bit_length(distance)
            distances[i] = distance
            distance += long_bytes
        elif degree:
            end += _short_bits(encoder, first + i, own, degree)
        ends[i] = end
        degrees = degrees | degree
    stream = _put(out, (size, 0, 0), bit_length(degrees) | bit_length(end) << WIDTH_BITS, 2 * WIDTH_BITS)
    for i in range(GROUP_VERTICES):
        stream = _put(out, stream, starts[i + 1] - starts[i], bit_length(degrees))
        stream = _put(out, stream, ends[i], bit_length(end))
    for i in range(GROUP_VERTICES):
        degree = starts[i + 1] - starts[i]
        if degree > SHORT_ENTRIES:
            stub = end_widths[i] | distances[i] << WIDTH_BITS
            stream = _put(out, stream, stub, WIDTH_BITS + bit_length(distances[i]))
        elif degree:
            stream = _put_short(out, stream, encoder, first + i, pointer_to(entries, starts[i]), degree)
    size = _aligned(stream)[0]
    for i in range(GROUP_VERTICES if distance else 0):
        degree = starts[i + 1] - starts[i]
        if degree > SHORT_ENTRIES:
            size = _put_long(out, size, encoder, pointer_to(entries, starts[i]), degree, end_widths[i])
    return size


@kernel
def encode_groups(
    encoder: int, first: int, owners: np.ndarray, others: np.ndarray, offsets: np.ndarray, out: np.ndarray
) -> int:
    """Write `len(offsets)` groups, from vertex `first` on, and where each starts. Gives their size."""
    starts = stack_words()
    size = 0
    starts[GROUP_VERTICES] = 0
    for group in range(len(offsets)):
        vertex = first + group * GROUP_VERTICES
        starts[0] = starts[GROUP_VERTICES]
        for i in range(GROUP_VERTICES):
            starts[i + 1] = _list_end(pointer_to(owners, 0), starts[i], len(owners), vertex + i)
        offsets[group] = size
        size = _put_group(
            pointer_to(out, 0), size, _encoder_at(encoder), vertex, pointer_to(others, 0), starts
        )
    return size
