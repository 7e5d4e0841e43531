"""The kernel that decodes BV lists (Boldi and Vigna, "The WebGraph Framework I", 2004).

A list is its length; how many lists back its reference is, and blocks of that list to copy and skip in
turn; intervals of consecutive neighbours; and the gaps between the remaining neighbours. These are three
ascending runs, which are merged. Bits are read from the high end of each byte.

The stream is not trusted. A failed read gives a position past its end, at which every later read fails too.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from pastore.native.jit import kernel, routine

UNARY, DELTA, GAMMA = -1, 0, 1
"""A code is one of these, or k for the zeta code with that shrinking factor. Gamma is zeta with k = 1."""
DAMAGED = -1
_FAILED = 1 << 62
_MAX_BITS = 60


class Parameters(NamedTuple):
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
def _fixed(stream: Any, bit: int, width: int) -> tuple[int, int]:
    if width > _MAX_BITS or bit + width > 8 * len(stream):
        return 0, _FAILED
    value = 0
    while width:
        left = 8 - (bit & 7)
        taken = min(left, width)
        value = value << taken | (np.int64(stream[bit >> 3]) >> (left - taken)) & ((1 << taken) - 1)  # type: ignore[assignment]
        bit += taken
        width -= taken
    return value, bit


@routine
def _unary(stream: Any, start: int) -> tuple[int, int]:
    for bit in range(start, 8 * len(stream)):
        if stream[bit >> 3] & (0x80 >> (bit & 7)):
            return bit - start, bit + 1
    return 0, _FAILED


@routine
def _natural(stream: Any, bit: int, code: int) -> tuple[int, int]:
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
    return (natural >> 1) ^ -(natural & 1)


@routine
def _copy_blocks(
    stream: Any, bit: int, graph: Parameters, lists: Any, at: int, stop: int, run: Any, degree: int
) -> tuple[int, int]:
    """Copy from the reference `lists[at:stop]`. The last block is implicit: it is the rest of the list."""
    blocks, bit = _natural(stream, bit, graph.block_count)
    size = 0
    for block in range(blocks + 1):
        length = stop - at
        if block < blocks:
            length, bit = _natural(stream, bit, graph.blocks)
            length += block > 0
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
    stream: Any, bit: int, graph: Parameters, node: int, run: Any, size: int, degree: int
) -> tuple[int, int]:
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
def _residuals(stream: Any, bit: int, graph: Parameters, node: int, run: Any, size: int, degree: int) -> int:
    neighbour = node
    for index in range(size, degree):
        gap, bit = _natural(stream, bit, graph.residuals)
        neighbour += gap + 1 if index > size else _signed(gap)
        if bit == _FAILED or neighbour < 0 or neighbour >= graph.nodes:
            return _FAILED
        run[index] = neighbour
    return bit


@routine
def _merge(runs: Any, first_stop: int, second_stop: int, degree: int, lists: Any, start: int) -> None:
    first = 0
    second = first_stop
    third = second_stop
    for at in range(start, start + degree):
        copied = runs[first] if first < first_stop else _FAILED
        consecutive = runs[second] if second < second_stop else _FAILED
        residual = runs[third] if third < degree else _FAILED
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
    stream: Any, bit: int, first_node: int, graph: Parameters, lists: Any, starts: Any, runs: Any
) -> tuple[int, int, int]:
    """Append lists to `lists`, in which `starts[:window + 1]` delimits the preceding ones.

    Returns how many were decoded, the position after them, and the length of a next list that did not fit,
    or 0, or DAMAGED.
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
