"""The codes of an index's numbers: how kernels see them, and how they are fitted to a graph.

A number is a *class*, in 0 to 4 bits, and then its place in that class, in as many bits as the class is
wide. The classes of a block lie before all its places, so that no number waits for the one before it to be
measured. Gaps shrink as a list grows, so each scale of degree has codes of its own.
"""

from __future__ import annotations

import numpy as np

from pastore.edges.index.layout import MAX_CLASSES, MAX_GAP_BITS, MAX_SCALES, Code, Codes
from pastore.native.bits import bit_length
from pastore.native.jit import inlined, kernel
from pastore.native.pointers import pointer_to, words_at
from pastore.native.types import Float64Array, Int64Array, Matrix, Words

# A code's row has the first number, the width and the mask of each class, and then two single words.
STARTS = 0
WIDTHS = MAX_CLASSES
MASKS = 2 * MAX_CLASSES
CLASS_BITS = 3 * MAX_CLASSES
LIMIT = CLASS_BITS + 1
"""The place of the first number that the code cannot hold."""
_ROW_WORDS = 3 * MAX_CLASSES + 8
FIRST, GAP = range(2)

BINS = 8 * MAX_GAP_BITS
"""A histogram of numbers is exact below 16, and then has eight bins for each power of two."""
_BIN_STARTS = np.array([*range(8), *((8 + step) << power for power in range(BINS // 8) for step in range(8))])
_CLASS_PRICE = 24.0
"""The bits that a class adds to the manifest."""


def code_table(codes: Codes) -> np.ndarray:
    """The rows that `code_row` finds. A scale with no code has one that holds only 0."""
    table = np.zeros((MAX_SCALES, 2, _ROW_WORDS), np.int64)
    table[:, :, STARTS + 1 : WIDTHS] = np.iinfo(np.int64).max
    for rows, pair in zip(table, zip(codes.firsts, codes.gaps)):
        for row, code in zip(rows, pair):
            sizes = 1 << np.array(code)
            count = len(code)
            row[STARTS:][:count] = np.cumsum(sizes) - sizes
            row[WIDTHS:][:count] = code
            row[MASKS:][:count] = sizes - 1
            row[CLASS_BITS] = count.bit_length() - 1
            row[LIMIT] = sizes.sum()
    return table


@inlined
def code_row(table: int, degree: int, role: int) -> Words:
    """The row of the FIRST or the GAP code for a degree from 1 to 2^MAX_SCALES - 1."""
    return pointer_to(words_at(table), (2 * bit_length(degree) - 2 + role) * _ROW_WORDS)


@inlined
def bin_of(number: int) -> int:
    shift = max(bit_length(number) - 4, 0)
    return (shift << 3) + (number >> shift)


def fit_code(counts: np.ndarray) -> tuple[float, Code]:
    """A short code for the numbers in a histogram, and about how many bits they take in it."""
    if not counts.any():
        return 0.0, [0]
    bins = int(np.flatnonzero(counts)[-1]) + 1
    below = np.append(0.0, np.cumsum(counts[:bins]))
    costs = np.full((MAX_CLASSES + 1, bins + 1), np.inf)
    ends, widths, before = np.zeros((3, *costs.shape), np.int64)
    _cheapest_classes(below, _BIN_STARTS, costs, ends, widths, before)
    class_bits = [(count - 1).bit_length() for count in range(1, MAX_CLASSES + 1)]
    total, count, bits = min(
        (costs[count, bins] + bits * below[-1] + (_CLASS_PRICE * (1 << bits)), count, bits)
        for count, bits in enumerate(class_bits, 1)
    )
    code = [0] * (1 << bits)
    state = bins
    for taken in range(count, 0, -1):
        code[taken - 1] = int(widths[taken, state])
        state = before[taken, state]
    return float(total), code


@inlined
def _count_below(below: Float64Array, starts: Int64Array, number: int) -> float:
    """How many numbers are less, if each bin's are spread evenly."""
    at = bin_of(number)
    if at >= len(below) - 1:
        return below[len(below) - 1]
    return below[at] + (below[at + 1] - below[at]) * (number - starts[at]) / (starts[at + 1] - starts[at])


@kernel
def _cheapest_classes(
    below: Float64Array,
    starts: Int64Array,
    costs: Matrix[Float64Array],
    ends: Matrix[Int64Array],
    widths: Matrix[Int64Array],
    before: Matrix[Int64Array],
) -> None:
    """A shortest path, whose states are the count of classes and the bin in which the last one ends.

    Paths into one state end at slightly different numbers, so each is credited for those that it covers.
    The state after the last bin is the goal.
    """
    goal = len(below) - 1
    costs[0, 0] = 0.0
    for taken in range(MAX_CLASSES):
        for state in range(goal):
            start = ends[taken, state]
            cost = costs[taken, state]
            if cost == np.inf:
                continue
            covered = _count_below(below, starts, start)
            for width in range(MAX_GAP_BITS + 1):
                end = start + (1 << width)
                following = min(bin_of(end), goal)
                reached = _count_below(below, starts, end)
                total = cost + (reached - covered) * width
                rival = _count_below(below, starts, ends[taken + 1, following])
                if total - (reached - rival) * bit_length(end) < costs[taken + 1, following]:
                    costs[taken + 1, following] = total
                    ends[taken + 1, following] = end
                    widths[taken + 1, following] = width
                    before[taken + 1, following] = state
                if following == goal:
                    break
