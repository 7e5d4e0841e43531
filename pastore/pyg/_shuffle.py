"""A random order of more items than memory could list.

Torch's own shuffle makes a Python list, of some 50 bytes an item. This is a Feistel network over the next
power of four, whose values beyond the count are dropped.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import torch

_ROUNDS = 6
_PIECE = 1 << 16
_ODD = np.uint64(0x9E3779B97F4A7C15)


class Shuffled(torch.utils.data.Sampler):  # type: ignore[misc]
    """Each number below `count` once, in a new order at each iteration."""

    def __init__(self, count: int, generator: torch.Generator | None) -> None:
        self._count = count
        self._generator = generator

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[int]:
        keys = torch.randint(1 << 62, (_ROUNDS,), generator=self._generator).tolist()
        half_bits = (self._count.bit_length() + 1) // 2
        size = 4**half_bits
        for start in range(0, size, _PIECE):
            numbers = np.arange(start, min(start + _PIECE, size), dtype=np.uint64)
            items = _permuted(numbers, keys, half_bits)
            yield from items[items < self._count].tolist()


def _permuted(numbers: np.ndarray, keys: list[int], half_bits: int) -> np.ndarray:
    """The network itself, with a round for each key, on numbers of twice `half_bits` bits."""
    left, right = np.divmod(numbers, 1 << half_bits)
    for key in keys:
        mixed = (right ^ key) * _ODD
        mixed = (mixed ^ (mixed >> 32)) * _ODD
        left, right = right, left ^ (mixed >> (64 - half_bits))
    return (left << half_bits) | right
