"""Kernels that survey and encode the groups of an index, from its entries in order.

`owners` and `others` are the two ends of each entry, sorted by owner and then by other. A run of groups
depends on nothing outside it but the codes, so threads or workers may each encode their own.
"""

from __future__ import annotations

from typing import TypeAlias, TypeVar

import numpy as np

from pastore.edges.index.codes import BINS, CLASS_BITS, FIRST, GAP, LIMIT, STARTS, WIDTHS, bin_of, code_row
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
from pastore.native.pointers import from_address, pointer_to, row_search, stack_words, store_word
from pastore.native.types import (
    Bytes,
    Int64Array,
    Matrix,
    Pointer,
    Struct,
    UInt8Array,
    UInt32Array,
    Words,
    int64,
)

FROM_ZERO, FROM_VERTEX, GAPS, HISTOGRAMS = range(4)
"""What a survey counts for each scale: first entries in their two forms, and gaps."""
ENTRY_BYTES = 8
"""The most that an entry takes, with its share of a skip."""
GROUP_BYTES = 320
"""The most that a group takes beside its entries."""

_VertexArray = TypeVar("_VertexArray", UInt32Array, Int64Array)
"""Vertices take four bytes each, unless there are more than 2^32."""
_Vertices: TypeAlias = Pointer[np.integer]


class Encoder(Struct):
    """What the encoding of every group depends on."""

    table: int
    """The address of the `code_table`."""
    relative: int
    vertex_bits: int


_encoder_at = from_address(Encoder)
_starts_at_most = row_search(np.int64, MAX_CLASSES)

_BitStream = tuple[int, int, int]
"""Bits being written: the whole bytes so far, and the value and the count of the bits after those."""


class UnfitCodeError(Exception):
    """A number is beyond the last class of its code, as only a damaged store's codes allow."""


@inlined
def _zigzag(difference: int) -> int:
    """Number the differences 0, -1, 1, -2 and so on."""
    return (difference << 1) ^ (difference >> 63)


@inlined
def _list_end(owners: _Vertices, start: int, stop: int, vertex: int) -> int:
    while start < stop and owners[start] == vertex:
        start += 1
    return start


@kernel
def survey(owners: _VertexArray, others: _VertexArray, counts: Matrix[Int64Array]) -> None:
    """Add the numbers that whole lists would store to `counts[scale, histogram * BINS + bin]`."""
    start = 0
    entries: _Vertices = pointer_to(others, 0)
    while start < len(owners):
        vertex = int64(owners[start])
        stop = _list_end(pointer_to(owners, 0), start, len(owners), vertex)
        scale = bit_length(stop - start) - 1
        is_short = stop - start <= SHORT_ENTRIES
        if is_short:
            counts[scale, FROM_ZERO * BINS + bin_of(int64(entries[start]))] += 1
            counts[scale, FROM_VERTEX * BINS + bin_of(_zigzag(int64(entries[start]) - vertex))] += 1
        for at in range(start + 1, stop):
            gap = int64(entries[at]) - int64(entries[at - 1])
            # A long list's skips hold the first entry of each block, which so has no gap.
            counts[scale, GAPS * BINS + bin_of(gap)] += is_short or (at - start) % BLOCK_ENTRIES != 0
        start = stop


@inlined
def _put(out: Bytes, stream: _BitStream, value: int, width: int) -> _BitStream:
    """Append a field of at most 56 bits. The bytes after it are overwritten with zeros."""
    size, pending, count = stream
    pending |= value << count
    count += width
    store_word(out, size, pending)
    return size + (count >> 3), shift_right(pending, count & -8), count & 7


@inlined
def _aligned(stream: _BitStream) -> _BitStream:
    """The stream at the next whole byte."""
    size, _, count = stream
    return size + (count > 0), 0, 0


@inlined
def _class_of(code: Words, number: int) -> int:
    if number >= code[LIMIT]:
        raise UnfitCodeError
    return _starts_at_most(pointer_to(code, STARTS), number) - 1


@inlined
def _first_number(encoder: Encoder, vertex: int, entry: int) -> int:
    return _zigzag(entry - vertex) if encoder.relative else entry


@inlined
def _gap_bits(code: Words, entries: _Vertices, count: int) -> int:
    """The size of the gaps between `count` entries."""
    bits = (count - 1) * code[CLASS_BITS]
    for i in range(1, count):
        bits += code[WIDTHS + _class_of(code, int64(entries[i]) - int64(entries[i - 1]))]
    return bits


@inlined
def _put_gaps(out: Bytes, stream: _BitStream, code: Words, entries: _Vertices, count: int) -> _BitStream:
    classes = stack_words()
    for i in range(1, count):
        classes[i] = _class_of(code, int64(entries[i]) - int64(entries[i - 1]))
        stream = _put(out, stream, classes[i], code[CLASS_BITS])
    for i in range(1, count):
        place = int64(entries[i]) - int64(entries[i - 1]) - code[STARTS + classes[i]]
        stream = _put(out, stream, place, code[WIDTHS + classes[i]])
    return stream


@inlined
def _short_bits(encoder: Encoder, vertex: int, entries: _Vertices, degree: int) -> int:
    code = code_row(encoder.table, degree, FIRST)
    number = _first_number(encoder, vertex, int64(entries[0]))
    first_bits = code[CLASS_BITS] + code[WIDTHS + _class_of(code, number)]
    return first_bits + _gap_bits(code_row(encoder.table, degree, GAP), entries, degree)


@inlined
def _put_short(
    out: Bytes, stream: _BitStream, encoder: Encoder, vertex: int, entries: _Vertices, degree: int
) -> _BitStream:
    code = code_row(encoder.table, degree, FIRST)
    number = _first_number(encoder, vertex, int64(entries[0]))
    kind = _class_of(code, number)
    place = number - code[STARTS + kind]
    field = kind | (place << code[CLASS_BITS])
    stream = _put(out, stream, field, code[CLASS_BITS] + code[WIDTHS + kind])
    return _put_gaps(out, stream, code_row(encoder.table, degree, GAP), entries, degree)


@routine
def _measure_long(encoder: Encoder, entries: _Vertices, degree: int) -> tuple[int, int]:
    """The width of the ends in a long list's skips, and the list's bytes."""
    code = code_row(encoder.table, degree, GAP)
    bits = 0
    for first in range(0, degree, BLOCK_ENTRIES):
        bits += _gap_bits(code, pointer_to(entries, first), min(BLOCK_ENTRIES, degree - first))
    skips = ((degree + BLOCK_ENTRIES - 1) >> BLOCK_SHIFT) * (encoder.vertex_bits + bit_length(bits))
    return bit_length(bits), (skips + bits + 7) >> 3


@routine
def _put_long(
    out: Bytes, size: int, encoder: Encoder, entries: _Vertices, degree: int, end_width: int
) -> int:
    """Write a long list's skips, and then the gaps of each of its blocks. Gives the new size."""
    code = code_row(encoder.table, degree, GAP)
    stream = (size, 0, 0)
    end = 0
    for first in range(0, degree, BLOCK_ENTRIES):
        end += _gap_bits(code, pointer_to(entries, first), min(BLOCK_ENTRIES, degree - first))
        stream = _put(out, stream, int64(entries[first]), encoder.vertex_bits)
        stream = _put(out, stream, end, end_width)
    for first in range(0, degree, BLOCK_ENTRIES):
        stream = _put_gaps(out, stream, code, pointer_to(entries, first), min(BLOCK_ENTRIES, degree - first))
    return _aligned(stream)[0]


@routine
def _put_group(out: Bytes, size: int, encoder: Encoder, first: int, entries: _Vertices, starts: Words) -> int:
    """Write the group of the vertices from `first` on, whose lists begin at `starts`. Gives the new size."""
    ends = stack_words()
    end_widths = stack_words()
    distances = stack_words()
    end = 0  # The bits of the short lists and the stubs so far.
    distance = 0  # The bytes of the long lists so far.
    degrees = 0  # All the degrees or-ed together, for the width of the greatest.
    for i in range(GROUP_VERTICES):
        own = pointer_to(entries, starts[i])
        degree = starts[i + 1] - starts[i]
        if degree > SHORT_ENTRIES:
            end_widths[i], long_bytes = _measure_long(encoder, own, degree)
            end += WIDTH_BITS + bit_length(distance)
            distances[i] = distance
            distance += long_bytes
        elif degree:
            end += _short_bits(encoder, first + i, own, degree)
        ends[i] = end
        degrees |= degree
    widths = bit_length(degrees) | (bit_length(end) << WIDTH_BITS)
    stream = _put(out, (size, 0, 0), widths, 2 * WIDTH_BITS)
    for i in range(GROUP_VERTICES):
        stream = _put(out, stream, starts[i + 1] - starts[i], bit_length(degrees))
        stream = _put(out, stream, ends[i], bit_length(end))
    for i in range(GROUP_VERTICES):
        degree = starts[i + 1] - starts[i]
        if degree > SHORT_ENTRIES:
            stub = end_widths[i] | (distances[i] << WIDTH_BITS)
            stream = _put(out, stream, stub, WIDTH_BITS + bit_length(distances[i]))
        elif degree:
            stream = _put_short(out, stream, encoder, first + i, pointer_to(entries, starts[i]), degree)
    size = _aligned(stream)[0]
    if not distance:
        return size
    for i in range(GROUP_VERTICES):
        degree = starts[i + 1] - starts[i]
        if degree > SHORT_ENTRIES:
            size = _put_long(out, size, encoder, pointer_to(entries, starts[i]), degree, end_widths[i])
    return size


@kernel
def encode_groups(
    encoder: int, first: int, owners: _VertexArray, others: _VertexArray, offsets: Int64Array, out: UInt8Array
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
