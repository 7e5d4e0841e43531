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


class Shuffled(torch.utils.data.Sampler):
    def __init__(self, count: int, generator: torch.Generator | None) -> None:
        self._count = count
        self._generator = generator

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[int]:
        keys = torch.randint(1 << 62, (_ROUNDS,), generator=self._generator).tolist()
        half = (self._count.bit_length() + 1) // 2
        for start in range(0, 4**half, _PIECE):
            left, right = np.divmod(
                np.arange(start, min(start + _PIECE, 4**half), dtype=np.uint64), 1 << half
            )
            for key in keys:
                mixed = (right ^ key) * _ODD
                left, right = right, left ^ (mixed ^ mixed >> 32) * _ODD >> 64 - half
            items = left << half | right
            yield from items[items < self._count].tolist()
