"""The range min-max tree over balanced parentheses (Navarro and Sadakane), and searches through it.

The *excess* after a bit is the ones less the zeros so far. A summary of a run of bits holds its total
excess, its least and greatest excess, and how often the least occurs, all relative to the run's start.
Leaves summarise 512 bits, and each higher node 16 of the tier below: 16% on top of the parentheses. A search
scans at most two leaves, a byte at a time, and 30 summaries in each tier.
"""

from __future__ import annotations

import numpy as np

from pastore.native.bits import low_mask, shift_right
from pastore.native.jit import inlined, routine
from pastore.native.pointers import Record, from_address, pointer_to, words_at
from pastore.native.space import read_word, require, space_at
from pastore.native.types import (
    Struct,
    int64,
)
from pastore.succinct.encoding import CHUNK, Column, Digits, Encoded, NewColumn, WritableColumn, chunks
from pastore.succinct.layout import FAN_OUT, LEAF_BITS, PageSource, ParenthesesLayout, tier_sizes

TOTAL, LEAST, LEAST_COUNT, GREATEST, SUMMARY_FIELDS = range(5)
_LEAF_SHIFT = LEAF_BITS.bit_length() - 1
_TIER_SHIFT = FAN_OUT.bit_length() - 1
_MAX_STEPS = 2 * FAN_OUT * 12


class MinMax(Struct):
    space: int
    length: int
    bits: int
    leaves: int
    inner: int
    tiers: int
    tier_starts: int  # The address of the number of each tier's first summary.


minmax_at = from_address(MinMax)


def _summarise_bits(rows: np.ndarray) -> np.ndarray:
    excess = np.cumsum(2 * rows.astype(np.int16) - 1, axis=1, dtype=np.int16)
    least = excess.min(axis=1)
    counts = (excess == least[:, None]).sum(axis=1)
    return np.stack([excess[:, -1], least, counts, excess.max(axis=1)], axis=1)


def _summarise_children(rows: np.ndarray) -> np.ndarray:
    rows = rows.astype(np.int64)
    through = np.cumsum(rows[..., TOTAL], axis=1)
    before = through - rows[..., TOTAL]
    lows = before + rows[..., LEAST]
    least = lows.min(axis=1)
    counts = (rows[..., LEAST_COUNT] * (lows == least[:, None])).sum(axis=1)
    return np.stack([through[:, -1], least, counts, (before + rows[..., GREATEST]).max(axis=1)], axis=1)


def _in_rows(items: np.ndarray, size: int) -> list[np.ndarray]:
    """Whole rows of `size` items, and then the rest as one shorter row."""
    whole = len(items) - len(items) % size
    rows = items[:whole].reshape(-1, size, *items.shape[1:])
    rest = items[None, whole:]
    return [piece for piece in (rows, rest) if piece.size]


def write_minmax(bits: Digits, new_column: NewColumn) -> Encoded[None]:
    tiers: list[WritableColumn] = [new_column(np.int16)]
    for start in range(0, bits.length, CHUNK):
        for rows in _in_rows(bits.read(start, min(CHUNK, bits.length - start)), LEAF_BITS):
            tiers[0].append(_summarise_bits(rows).astype(np.int16).ravel())
    while len(tiers[-1]) > SUMMARY_FIELDS:
        tiers.append(new_column(np.int64))
        for piece in chunks(tiers[-2]):
            for rows in _in_rows(piece.reshape(-1, SUMMARY_FIELDS), FAN_OUT):
                tiers[-1].append(_summarise_children(rows).ravel())
    leaves, *upper = tiers
    parts: list[tuple[str, Column]] = [("minmax_leaves", leaves)]
    parts += [("minmax_nodes", tier) for tier in upper]
    return Encoded(None, parts)


class MinMaxTree:
    """Owns the record through which kernels search."""

    def __init__(self, pages: PageSource, tree: ParenthesesLayout) -> None:
        sizes = tier_sizes(tree.nodes)
        # Tier t holds the summaries from starts[t] to starts[t + 1]; the inner ones count from zero.
        self._tier_starts = np.cumsum([0, *sizes], dtype=np.int64) - sizes[0]
        self._record = Record(
            MinMax,
            space=pages.space,
            length=2 * tree.nodes,
            bits=pages.offset_of(tree.bits.data),
            leaves=pages.offset_of(tree.leaves),
            inner=pages.offset_of(tree.inner),
            tiers=len(sizes),
            tier_starts=self._tier_starts.ctypes.data,
        )
        self.address = self._record.address


_BYTES = _summarise_bits(np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1, bitorder="little"))
_BYTE_SUMMARIES = _BYTES.astype(np.int8)


@inlined
def _summary(tree: MinMax, tier: int, node: int) -> tuple[int, int, int]:
    """A node's total excess, its least excess, and how often the least occurs."""
    space = space_at(tree.space)
    starts = words_at(tree.tier_starts)
    require(space, 0 <= node < starts[tier + 1] - starts[tier], tree.leaves)
    if tier == 0:
        leaf = read_word(space, tree.leaves + 8 * node)
        return int64(np.int16(leaf)), int64(np.int16(leaf >> 16)), leaf >> 32 & 0xFFFF
    at = tree.inner + 8 * SUMMARY_FIELDS * (starts[tier] + node)
    return read_word(space, at), read_word(space, at + 8 * LEAST), read_word(space, at + 8 * LEAST_COUNT)


@routine
def _scan_forward(tree: MinMax, position: int, excess: int, wanted: int) -> tuple[int, int, int]:
    """`skip_siblings` to the end of one leaf. Gives the position, excess and siblings wanted there."""
    stop = min((position | (LEAF_BITS - 1)) + 1, tree.length)
    while position < stop:
        word = shift_right(read_word(space_at(tree.space), tree.bits + (position >> 3)), position)
        word_stop = min((position | 63) + 1, stop)
        while position < word_stop:
            count = min(8, word_stop - position)
            # Padding with ones leaves the least excess as it is.
            summary = pointer_to(_BYTE_SUMMARIES, SUMMARY_FIELDS * ((word | ~low_mask(count)) & 255))
            least = excess + summary[LEAST]
            if least < 0 or (least == 0 and summary[LEAST_COUNT] >= wanted):
                for bit in range(count):
                    excess += 2 * (word >> bit & 1) - 1
                    wanted -= excess == 0
                    if excess < 0 or wanted == 0:
                        return position + bit + 1, excess, wanted
            wanted -= summary[LEAST_COUNT] * (least == 0)
            excess += summary[TOTAL] - (8 - count)
            position += count
            word >>= 8
    return position, excess, wanted


@routine
def skip_siblings(tree: MinMax, position: int, limit: int) -> tuple[int, int]:
    """From the start of a sibling, pass whole subtrees until `limit` (at least 1) or the parent's end.

    Gives how many were passed, and the position after the last bit that was read.
    """
    node = position >> _LEAF_SHIFT
    position, excess, wanted = _scan_forward(tree, position, 0, limit)
    tier = 0
    climbing = True
    for _ in range(_MAX_STEPS):
        if excess < 0 or wanted == 0:
            return limit - wanted, position
        if climbing:
            node += 1
            while node % FAN_OUT == 0 and tier + 1 < tree.tiers:
                node //= FAN_OUT
                tier += 1
        total, least, least_count = _summary(tree, tier, node)
        least += excess
        if least > 0 or (least == 0 and least_count < wanted):
            wanted -= least_count * (least == 0)
            excess += total
            node += not climbing
        elif tier:
            node *= FAN_OUT
            tier -= 1
            climbing = False
        else:
            position, excess, wanted = _scan_forward(tree, node << _LEAF_SHIFT, excess, wanted)
    require(space_at(tree.space), False, tree.leaves)
    return 0, 0


@routine
def _scan_backward(tree: MinMax, position: int, excess: int) -> tuple[int, int]:
    """`find_enclosing` from `position` down to the start of its leaf. Gives the position and excess there."""
    start = (position - 1) & -LEAF_BITS
    while position > start:
        word = read_word(space_at(tree.space), tree.bits + ((position - 1) >> 3)) << (-position & 63)
        word_start = (position - 1) & -64
        while position > word_start:
            count = min(8, position - word_start)
            # The padding is zeros that come first, which add no suffix of a greater excess.
            summary = pointer_to(_BYTE_SUMMARIES, SUMMARY_FIELDS * shift_right(word, 56))
            if excess + summary[TOTAL] - min(summary[LEAST], 0) > 0:
                for bit in range(count):
                    excess += 2 * (shift_right(word, 63 - bit) & 1) - 1
                    if excess > 0:
                        return position - bit - 1, excess
            excess += summary[TOTAL] + (8 - count)
            position -= count
            word <<= 8
    return position, excess


@routine
def find_enclosing(tree: MinMax, position: int) -> int:
    """The nearest opening parenthesis before `position` that is still open there. One must exist."""
    node = (position - 1) >> _LEAF_SHIFT
    position, excess = _scan_backward(tree, position, 0)
    tier = 0
    climbing = True
    for _ in range(_MAX_STEPS):
        if excess > 0:
            return position
        if climbing:
            while node % FAN_OUT == 0 and tier + 1 < tree.tiers:
                node //= FAN_OUT
                tier += 1
            node -= 1
        total, least, _ = _summary(tree, tier, node)
        if excess + total - min(least, 0) <= 0:
            excess += total
            node -= not climbing
        elif tier:
            node = node * FAN_OUT + FAN_OUT - 1
            tier -= 1
            climbing = False
        else:
            position, excess = _scan_backward(tree, (node + 1) << _LEAF_SHIFT, excess)
    require(space_at(tree.space), False, tree.leaves)
    return 0


@routine
def roots_closed(tree: MinMax, position: int) -> int:
    """How many whole trees lie before `position`, which is how often the excess has come back to zero."""
    leaf = position >> _LEAF_SHIFT
    excess = 0
    closed = 0
    for tier in range(tree.tiers - 1, -1, -1):
        ancestor = leaf >> (tier * _TIER_SHIFT)
        for node in range(ancestor & -FAN_OUT, ancestor):
            total, least, least_count = _summary(tree, tier, node)
            closed += least_count * (excess + least == 0)
            excess += total
    for start in range(leaf << _LEAF_SHIFT, position, 8):
        byte = shift_right(read_word(space_at(tree.space), tree.bits + (start >> 3)), start)
        # Padding with ones adds no zero excess.
        padded = (byte | ~low_mask(min(8, position - start))) & 255
        summary = pointer_to(_BYTE_SUMMARIES, SUMMARY_FIELDS * padded)
        closed += summary[LEAST_COUNT] * (excess + summary[LEAST] == 0)
        excess += summary[TOTAL]
    return closed
