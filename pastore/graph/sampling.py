"""Uniform samples of positions in lists, at a cost that depends on the sample's size alone."""

from __future__ import annotations

import numpy as np


def distinct_positions(
    sizes: np.ndarray, most: int, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Rows, and ascending positions in them: `min(size, most)` different ones for each of `sizes`."""
    starts = np.cumsum(sizes) - sizes
    # Draw those to leave out where they are fewer, so that a draw repeats at most half of the time.
    short = sizes < 2 * most
    rows = np.repeat(np.arange(len(sizes)), np.where(short, np.maximum(sizes - most, 0), most))
    drawn = np.empty(len(rows), np.int64)
    again = np.arange(len(rows))
    while len(again):
        drawn[again] = starts[rows[again]] + random.integers(sizes[rows[again]])
        drawn.sort()
        again = np.flatnonzero(drawn[1:] == drawn[:-1])
    short_sizes = np.where(short, sizes, 0)
    every = np.arange(short_sizes.sum()) + np.repeat(
        starts - (np.cumsum(short_sizes) - short_sizes), short_sizes
    )
    chosen = np.setxor1d(drawn, every, assume_unique=True)
    rows = np.repeat(np.arange(len(sizes)), np.minimum(sizes, most))
    return rows, chosen - starts[rows]
