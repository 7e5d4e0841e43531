"""The kernel that decodes BV lists (Boldi and Vigna, "The WebGraph Framework I", 2004).

A list is its length; how many lists back its reference is, and blocks of that list to copy and skip in
turn; intervals of consecutive neighbours; and the gaps between the remaining neighbours. These are three
ascending runs, which are merged. Bits are read from the high end of each byte.

The stream is not trusted. A failed read gives a position past its end, at which every later read fails too.
"""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

from pastore.native.jit import kernel, routine
from pastore.native.types import Int64Array, ReadOnly, UInt8Array, int64

_Stream: TypeAlias = ReadOnly[UInt8Array]

# A code is one of these, or k for the zeta code with that shrinking factor. Gamma is zeta with k = 1.
UNARY = -1
DELTA = 0
GAMMA = 1

DAMAGED = -1
_FAILED = 1 << 62
"""The position after a failed read."""
_EXHAUSTED = 1 << 62
"""Greater than any neighbour, so a merge never takes it."""
_MAX_BITS = 60


class Parameters(NamedTuple):
    """What the graph's properties file says. From `outdegrees` on, each field is the code of that part."""

    nodes: int
    window: int
    min_interval: int
    outdegrees: int
    references: int
    block_count: int
    blocks: int
    intervals: int
    residuals: int


@routine
def _fixed(stream: _Stream, bit: int, width: int) -> tuple[int, int]:
    """The next number of `width` bits, and the position after it."""
    if width > _MAX_BITS or bit + width > 8 * len(stream):
        return 0, _FAILED
    value = 0
    while width:
        left = 8 - (bit & 7)
        taken = min(left, width)
        bits = (int64(stream[bit >> 3]) >> (left - taken)) & ((1 << taken) - 1)
        value = value << taken | bits
        bit += taken
        width -= taken
    return value, bit


@routine
def _unary(stream: _Stream, start: int) -> tuple[int, int]:
    """The number of zeros before the next one, and the position after that."""
    for bit in range(start, 8 * len(stream)):
        if stream[bit >> 3] & (0x80 >> (bit & 7)):
            return bit - start, bit + 1
    return 0, _FAILED


@routine
def _natural(stream: _Stream, bit: int, code: int) -> tuple[int, int]:
    """The next number in `code`, and the position after it."""
    height, bit = _unary(stream, bit)
    if code == UNARY:
        return height, bit
    if code == DELTA:
        low, bit = _fixed(stream, bit, height)
        width = (1 << min(height, _MAX_BITS)) + low - 1
        low, bit = _fixed(stream, bit, width)
        return (1 << min(width, _MAX_BITS)) + low - 1, bit
    # The number plus one is in [2^(hk), 2^((h+1)k)), and its offset there is in minimal binary.
    low, bit = _fixed(stream, bit, (height + 1) * code - 1)
    floor = 1 << min(height * code, _MAX_BITS)
    if low < floor:
        return floor + low - 1, bit
    last, bit = _fixed(stream, bit, 1)
    return 2 * low + last - 1, bit


@routine
def _signed(natural: int) -> int:
    """The naturals 0, 1, 2, 3 and so on stand for 0, -1, 1, -2 and so on."""
    return (natural >> 1) ^ -(natural & 1)


@routine
def _copy_blocks(
    stream: _Stream,
    bit: int,
    graph: Parameters,
    lists: Int64Array,
    at: int,
    stop: int,
    run: Int64Array,
    degree: int,
) -> tuple[int, int]:
    """Fill `run` from the reference `lists[at:stop]`. Returns its size, and the position in the stream.

    The last block is implicit: it is the rest of the reference.
    """
    blocks, bit = _natural(stream, bit, graph.block_count)
    size = 0
    for block in range(blocks + 1):
        length = stop - at
        if block < blocks:
            length, bit = _natural(stream, bit, graph.blocks)
            if block > 0:  # Only the first block can be empty, so the others are stored less one.
                length += 1
        copied = length if block % 2 == 0 else 0
        if bit == _FAILED or at + length > stop or size + copied > degree:
            return 0, _FAILED
        for offset in range(copied):
            run[size + offset] = lists[at + offset]
        size += copied
        at += length
    return size, bit


@routine
def _intervals(
    stream: _Stream, bit: int, graph: Parameters, node: int, run: Int64Array, size: int, degree: int
) -> tuple[int, int]:
    """Append the intervals to `run[:size]`. Returns its new size, and the position in the stream."""
    count, bit = _natural(stream, bit, graph.intervals)
    end = node
    for interval in range(count):
        gap, bit = _natural(stream, bit, graph.intervals)
        length, bit = _natural(stream, bit, graph.intervals)
        first = end + (gap + 1 if interval else _signed(gap))
        end = first + length + graph.min_interval
        if bit == _FAILED or first < 0 or end > graph.nodes or size + end - first > degree:
            return 0, _FAILED
        for neighbour in range(first, end):
            run[size] = neighbour
            size += 1
    return size, bit


@routine
def _residuals(
    stream: _Stream, bit: int, graph: Parameters, node: int, run: Int64Array, size: int, degree: int
) -> int:
    """Fill `run[size:degree]` with the remaining neighbours. Returns the position in the stream."""
    neighbour = node
    for index in range(size, degree):
        gap, bit = _natural(stream, bit, graph.residuals)
        neighbour += gap + 1 if index > size else _signed(gap)
        if bit == _FAILED or neighbour < 0 or neighbour >= graph.nodes:
            return _FAILED
        run[index] = neighbour
    return bit


@routine
def _merge(
    runs: Int64Array, first_stop: int, second_stop: int, degree: int, lists: Int64Array, start: int
) -> None:
    """Merge the three runs that lie end to end in `runs[:degree]` into `lists`, from `start` on."""
    first = 0
    second = first_stop
    third = second_stop
    for at in range(start, start + degree):
        copied = runs[first] if first < first_stop else _EXHAUSTED
        consecutive = runs[second] if second < second_stop else _EXHAUSTED
        residual = runs[third] if third < degree else _EXHAUSTED
        if copied <= consecutive and copied <= residual:
            lists[at] = copied
            first += 1
        elif consecutive <= residual:
            lists[at] = consecutive
            second += 1
        else:
            lists[at] = residual
            third += 1


@kernel
def decode_lists(
    stream: _Stream,
    bit: int,
    first_node: int,
    graph: Parameters,
    lists: Int64Array,
    starts: Int64Array,
    runs: Int64Array,
) -> tuple[int, int, int]:
    """Append lists to `lists`, in which `starts[:window + 1]` delimits the preceding ones.

    Returns how many were decoded, the position after them, and why it stopped. That is DAMAGED; or the length
    of a next list that did not fit; or else 0. `runs` is working space.
    """
    most = min(len(starts) - graph.window - 1, graph.nodes - first_node)
    for count in range(most):
        node = first_node + count
        slot = graph.window + count
        degree, after = _natural(stream, bit, graph.outdegrees)
        if after == _FAILED or degree > graph.nodes:
            return count, bit, DAMAGED
        if starts[slot] + degree > len(lists) or degree > len(runs):
            return count, bit, degree
        copied = 0
        if degree and graph.window:
            back, after = _natural(stream, after, graph.references)
            if back > min(graph.window, node):
                return count, bit, DAMAGED
            if back:
                at = starts[slot - back]
                stop = starts[slot - back + 1]
                copied, after = _copy_blocks(stream, after, graph, lists, at, stop, runs, degree)
        known = copied
        if copied < degree and graph.min_interval:
            known, after = _intervals(stream, after, graph, node, runs, copied, degree)
        after = _residuals(stream, after, graph, node, runs, known, degree)
        if after == _FAILED:
            return count, bit, DAMAGED
        _merge(runs, copied, known, degree, lists, starts[slot])
        starts[slot + 1] = starts[slot] + degree
        bit = after
    return most, bit, 0
