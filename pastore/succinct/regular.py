"""Cells that need no bitvector, because long runs of them have one size.

The runs are in the manifest. A kernel finds a run by binary search, and the rest is arithmetic. It answers as
`unary.py` does.
"""

from __future__ import annotations

import numpy as np

from pastore.native.bits import divide, pick
from pastore.native.jit import inlined
from pastore.native.pointers import pointer_to, words_at
from pastore.native.types import (
    Words,
    dtype_of,
)
from pastore.succinct.layout import RegularCells
from pastore.succinct.level_record import LEVEL_BYTES, Level

_FIRST_CELL, _FIRST_ITEM, _SIZE, _RUN_WORDS = range(4)


def regular_record(cells: RegularCells) -> np.ndarray:
    """A level's record that stands for the runs, whose table follows it in memory."""
    counts, sizes = np.array(cells.runs, np.int64).T
    first_cells = np.cumsum(counts) - counts
    first_items = np.cumsum(counts * sizes) - counts * sizes
    table = np.stack([first_cells, first_items, sizes], axis=1)
    memory = np.append(np.zeros(LEVEL_BYTES // 8, np.int64), table)
    record = memory[: LEVEL_BYTES // 8].view(dtype_of(Level))
    record["runs"] = memory.ctypes.data + LEVEL_BYTES
    record["run_count"] = len(table)
    return record


@inlined
def _last_run_from(level: Level, field: int, value: int) -> Words:
    """The last run whose first cell, or first item, is at most `value`."""
    table = words_at(level.runs)
    run = 0
    count = level.run_count
    while count > 1:
        middle = run + (count >> 1)
        run = pick(table[middle * _RUN_WORDS + field] <= value, middle, run)
        count -= count >> 1
    return pointer_to(table, run * _RUN_WORDS)


@inlined
def items_of(level: Level, cell: int) -> tuple[int, int]:
    run = _last_run_from(level, _FIRST_CELL, cell)
    start = run[_FIRST_ITEM] + (cell - run[_FIRST_CELL]) * run[_SIZE]
    return start, start + run[_SIZE]


@inlined
def cell_of(level: Level, item: int) -> int:
    run = _last_run_from(level, _FIRST_ITEM, item)
    return run[_FIRST_CELL] + divide(item - run[_FIRST_ITEM], run[_SIZE])
