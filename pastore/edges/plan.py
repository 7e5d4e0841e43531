"""The planner: what is stored how, where strips begin, and which encoding each level takes.

The three values of `optimize` are three sets of prices for one procedure. Time is priced in bits, so that
one sum can be minimised. Plans depend on the edges alone, never on the budget or the threads.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from pastore.edges.strips.layout import may_be_regular, target_bits
from pastore.external.context import Context
from pastore.external.levels import PendingMatrix, write_matrices
from pastore.succinct.descriptions import LevelDescription
from pastore.succinct.encoding import ArrayColumn, Column, Digits, Encoded, NewColumn
from pastore.succinct.layout import (
    LINE_BLOCKS,
    MAX_COMPACT_BITS,
    MAX_WIDTH,
    SUPERBLOCK_BITS,
    WideShape,
    ceil_div,
    index_bits,
)
from pastore.succinct.level import COMPACT_RRR, RRR, LevelEncoding, write_level
from pastore.succinct.rrr_write import encoded_bytes
from pastore.succinct.wavelet import partition

HISTOGRAM_BITS = 10
"""Strips begin on a grid of at most 2^10 steps."""
_WINDOW = 2 * SUPERBLOCK_BITS
"""The length of each stretch of a level that is sampled."""
_RRR_OVERHEAD = 0.11
"""What RRR takes for each bit, beyond the entropy."""
_WIDE_OVERHEAD = 0.035
"""What a wide level's directory and samples add to each bit."""
_RUN_BYTES = 8
"""What a run of regular cells adds to the manifest."""
_LEAST_COMPACT_BITS = 1 << 14
"""A shorter level would save fewer bytes than format version 2 adds to the manifest."""


def _rrr_for(length: int) -> LevelEncoding:
    return COMPACT_RRR if _LEAST_COMPACT_BITS <= length <= MAX_COMPACT_BITS else RRR


class Targets(NamedTuple):
    """How many edges have each `target >> shift`."""

    counts: np.ndarray
    shift: int
    vertices: int

    @classmethod
    def empty(cls, vertices: int, grid_bits: int) -> Self:
        shift = max(index_bits(vertices) - grid_bits, 0)
        return cls(np.zeros(((vertices - 1) >> shift) + 1, np.int64), shift, vertices)

    @property
    def span(self) -> tuple[int, int]:
        """The range of one strip that holds them all."""
        first, last = np.flatnonzero(self.counts)[[0, -1]].tolist()
        return first << self.shift, min((last + 1) << self.shift, self.vertices)

    def within(self, first: int, stop: int) -> np.ndarray:
        """The counts of a range of targets."""
        return self.counts[first >> self.shift : ((stop - 1) >> self.shift) + 1]


def _entropy(counts: np.ndarray) -> float:
    """The entropy of a histogram, in bits for each item."""
    total = int(counts.sum())
    return math.fsum(count * math.log2(total / count) for count in counts.tolist() if count) / total


@dataclass(frozen=True)
class Plan:
    """The prices and limits of one value of `optimize`, and the choices that follow from them."""

    max_strips: int
    strip_price: float
    """Bits a vertex that a strip must save, for the select that it adds to every out-list."""
    level_price: float
    """Bits an edge that a wide level's time is worth."""
    level_bytes: int
    """What a level takes however short it is: padding, directory and description."""
    rrr_share: float
    """A level is RRR if that takes less than this share of its size as a wide level."""
    block_lines: tuple[int, ...]
    """The lines in a block of a wide level, for each width from 1 to the widest that is used."""
    windows: int
    """How many places of a level are sampled to estimate its size as RRR."""
    pair_gain: float
    """The share of the size that mutual pairs must save, for the merge that they add to every list."""
    least_saving: float = 8 * 1024
    """The bits that mutual pairs must save, as format version 2 has a longer manifest."""
    least_regular_saving: float = 8 * 4096
    """The bits that regular cells must save. For less, a store keeps the arrays that programs look for."""

    @property
    def max_width(self) -> int:
        return len(self.block_lines)

    def wide(self, width: int) -> LevelEncoding:
        return LevelEncoding(width, self.block_lines[width - 1])

    def _wide_for(self, width: int, length: int) -> LevelEncoding:
        """Blocks twice as long, where they spare a short level a second superblock that is mostly padding."""
        lines = self.block_lines[width - 1]
        shape = WideShape(length, width, lines)
        # Narrower levels have too few directory lines for it to matter.
        spared = width == MAX_WIDTH and LINE_BLOCKS <= shape.blocks < 1.5 * LINE_BLOCKS
        return LevelEncoding(width, 2 * lines if spared else lines)

    def choose_strips(self, targets: Targets) -> list[tuple[int, int]]:
        """Target ranges: each a power of two long, but for the last."""
        price = self.strip_price
        while len(strips := self._cheapest_strips(*targets, price)) > self.max_strips:
            price = 1.5 * price + 0.02
        return strips

    def _cheapest_strips(
        self, histogram: np.ndarray, shift: int, vertices: int, price: float
    ) -> list[tuple[int, int]]:
        """The shortest path over the grid, where a step is a strip or skips a stretch with no edges."""
        steps = len(histogram)
        before = np.cumsum([0, *histogram]).tolist()
        # For each point of the grid: the least cost from there to the end, and where its first step stops.
        best: list[tuple[float, int]] = [(0.0, steps)] * (steps + 1)
        for start in reversed(range(steps)):
            options = []
            for power in range((steps - start - 1).bit_length() + 1):
                stop = min(start + (1 << power), steps)
                bits = target_bits(start << shift, min(stop << shift, vertices))
                edges = before[stop] - before[start]
                cost = self._strip_bits(edges, bits, vertices) + price * vertices if edges else 0
                options.append((cost + best[stop][0], stop))
            best[start] = min(options)
        strips = []
        start = 0
        while start < steps:
            stop = best[start][1]
            if before[stop] > before[start]:
                strips.append((start << shift, min(stop << shift, vertices)))
            start = stop
        return strips

    def _strip_bits(self, edges: int, bits: int, vertices: int) -> float:
        """A strip's cost if its targets do not compress, and its cells only by their density."""
        density = edges / (vertices + edges)
        as_rrr = _RRR_OVERHEAD - density * math.log2(density) - (1 - density) * math.log2(1 - density)
        cells = (vertices + edges) * (as_rrr if as_rrr < self.rrr_share else 1 + _WIDE_OVERHEAD / 2)
        return cells + 8 * self.level_bytes + self._levels_bits(edges, bits)

    def _levels_bits(self, edges: int, bits: int) -> float:
        levels = ceil_div(bits, self.max_width)
        return (
            edges * (bits * (1 + _WIDE_OVERHEAD) + levels * self.level_price) + 8 * self.level_bytes * levels
        )

    def _bits_as_strips(self, targets: Targets, ranges: list[tuple[int, int]]) -> float:
        return sum(
            self._strip_bits(int(targets.within(*span).sum()), target_bits(*span), targets.vertices)
            for span in ranges
        )

    def pairs_pay(self, whole: Targets, pairs: Targets, one_way: Targets) -> bool:
        """Whether two sets of strips, of the pairs and of the other edges, beat one of all the edges."""
        together, *apart = (
            self._bits_as_strips(own, self.choose_strips(own)) for own in (whole, pairs, one_way)
        )
        return together - sum(apart) > max(self.pair_gain * together, self.least_saving)

    def regular_pays(self, targets: Targets, ranges: list[tuple[int, int]], runs: int) -> bool:
        """Whether one strip whose cells are so many runs beats strips of these ranges."""
        counts = targets.within(*targets.span)
        bits = target_bits(*targets.span)
        edges = int(counts.sum())
        if not may_be_regular(edges, bits, targets.vertices):
            return False
        # One strip has no narrow range for its popular targets. RRR levels at its top give them short codes
        # instead, and each such level costs the entropy that its bit adds to a target's prefix.
        depth = index_bits(len(counts))
        prefixes = [np.add.reduceat(counts, range(0, len(counts), 1 << low)) for low in range(depth, -1, -1)]
        as_rrr = np.diff([*map(_entropy, prefixes)]) + _RRR_OVERHEAD
        saved = float((1 + _WIDE_OVERHEAD - as_rrr)[as_rrr < self.rrr_share].sum())
        regular = self._levels_bits(edges, bits) - edges * saved + 8 * _RUN_BYTES * runs
        return self._bits_as_strips(targets, ranges) - regular > self.least_regular_saving

    def _sample(self, source: Digits | Column, length: int) -> np.ndarray:
        if length <= self.windows * _WINDOW:
            return source.read(0, length)
        starts = ((2 * i + 1) * (length - _WINDOW) // (2 * self.windows) for i in range(self.windows))
        return np.concatenate([source.read(start, _WINDOW) for start in starts])

    def _rrr_pays(self, bits: np.ndarray, length: int, width: int) -> bool:
        """Whether a bitvector of `length`, of which `bits` is a sample, beats its share of a wide level."""
        as_wide = sum(WideShape(length, width, self.block_lines[width - 1]).sizes().values()) / width
        sample = Digits(len(bits), ArrayColumn(bits).read)
        as_rrr = encoded_bytes(sample, _rrr_for(length).compact)
        return as_rrr * length < self.rrr_share * as_wide * len(bits)

    def choose_level(self, values: Column, bits: int) -> LevelEncoding:
        """RRR if the next bit pays as one; else a wide level that ends before the next bit that does."""
        # Odd bits go first: the lowest levels cost least, as a read ends there and an in-list stays together.
        width = (bits - 1) % self.max_width + 1
        if not self.rrr_share:
            return self.wide(width)
        sample = self._sample(values, len(values))
        horizon = min(bits, self.max_width)
        for plain in range(horizon):
            shift = bits - plain - 1
            if self._rrr_pays((sample >> shift).astype(np.uint8) & 1, len(values), width):
                return self.wide(plain) if plain else _rrr_for(len(values))
            if plain + 1 < horizon:
                sample = np.concatenate(partition(sample, shift, 1))
        return self._wide_for(width, len(values))

    def choose_bits(self, bits: Digits | Column, length: int) -> LevelEncoding:
        """A bitvector is RRR or plain, whichever pays."""
        pays = self.rrr_share and self._rrr_pays(self._sample(bits, length), length, 1)
        return _rrr_for(length) if pays else self.wide(1)

    def write_bits(self, bits: Digits, new_column: NewColumn) -> Encoded[LevelDescription]:
        return write_level(bits, self.choose_bits(bits, bits.length), new_column)

    def bitvector(self, bits: Column) -> PendingMatrix:
        """A bitvector in the form that `write_matrices` takes."""
        return PendingMatrix(bits, 1, self._choose_only_level, keeps_values=False)

    def _choose_only_level(self, bits: Column, _: int) -> LevelEncoding:
        return self.choose_bits(bits, len(bits))

    def write_long_bits(self, bits: Column, context: Context) -> Encoded[LevelDescription]:
        """As `write_bits`, by tasks. `bits` is used up."""
        matrix = self.bitvector(bits)
        write_matrices([matrix], context)
        return matrix.levels[0]


PLANS = {
    "speed": Plan(
        max_strips=8,
        strip_price=2,
        level_price=2,
        level_bytes=1000,
        rrr_share=0,
        block_lines=(2, 2, 2, 2),
        windows=0,
        pair_gain=math.inf,
    ),
    "balanced": Plan(
        max_strips=16,
        strip_price=1,
        level_price=0.6,
        level_bytes=1000,
        rrr_share=0.57,
        block_lines=(2, 4, 8, 8),
        windows=16,
        pair_gain=0.15,
    ),
    "size": Plan(
        max_strips=64,
        strip_price=0,
        level_price=0,
        level_bytes=200,
        rrr_share=1,
        block_lines=(4, 8),
        windows=64,
        pair_gain=0.03,
    ),
}
