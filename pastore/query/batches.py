"""Working through a batch of vertices: in chunks of neighbouring ones, on several threads."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from pastore._threads import parallel_map
from pastore.external.radix import sort_records
from pastore.native.jit import kernel
from pastore.native.pointers import pointer_to
from pastore.store.open_store import OpenStore
from pastore.succinct.encoding import offsets_of

Result = TypeVar("Result")
Arrays = tuple[np.ndarray, ...]
Work = Callable[[np.ndarray, int], Result]
"""Takes the numbers of some of a batch's rows and the threads that it may use, and answers for those rows."""

_CHUNK_ROWS = 4096
_STEP_ROWS = 1 << 15
_UNWATCHED_ROWS = 16
"""So few rows cannot fault often enough to show that pages were evicted."""
_ROW_BITS = 20
_SORTED_ROWS = 1 << _ROW_BITS


def row_steps(count: int) -> list[slice]:
    return [slice(start, min(start + _STEP_ROWS, count)) for start in range(0, count, _STEP_ROWS)]


def in_steps(store: OpenStore, steps: list[slice], work: Callable[[slice], None]) -> None:
    """Call `work` with each run of a batch's rows as they come, for structures that gain nothing by order."""
    if len(steps) == 1 and steps[0].stop <= _UNWATCHED_ROWS:
        work(steps[0])
        return

    def watched(rows: slice) -> None:
        with store.pages.watching_residence():
            work(rows)

    parallel_map(watched, steps, store.threads)


def _each_chunk(store: OpenStore, keys: np.ndarray, work: Work[Result]) -> list[tuple[np.ndarray, Result]]:
    """Rows are taken in the order of their `keys`, so that neighbouring ones share cache lines and pages."""
    if len(keys) <= 1:
        return [(rows := np.arange(len(keys)), work(rows, store.threads))]
    orders = [
        start + _ascending(keys[start : start + _SORTED_ROWS]) for start in range(0, len(keys), _SORTED_ROWS)
    ]
    # Longer chunks share more lines, once there are enough of them for the threads.
    size = 2 * _CHUNK_ROWS if len(keys) > 16 * _CHUNK_ROWS else _CHUNK_ROWS
    chunks = [order[start : start + size] for order in orders for start in range(0, len(order), size)]

    def watched(rows: np.ndarray) -> tuple[np.ndarray, Result]:
        with store.pages.watching_residence():
            return rows, work(rows, store.threads if len(chunks) == 1 else 1)

    return parallel_map(watched, chunks, store.threads)


def one_each(store: OpenStore, keys: np.ndarray, work: Work[np.ndarray], dtype: type) -> np.ndarray:
    """A value for each row."""
    result: np.ndarray = np.empty(len(keys), dtype)
    for rows, values in _each_chunk(store, keys, work):
        result[rows] = values
    return result


def many_each(store: OpenStore, keys: np.ndarray, work: Work[Arrays]) -> Arrays:
    """CSR offsets and arrays of values, from each chunk's sizes and arrays of values."""
    chunks = _each_chunk(store, keys, work)
    all_sizes = np.empty(len(keys), np.int64)
    for rows, (sizes, *_) in chunks:
        all_sizes[rows] = sizes
    offsets = offsets_of(all_sizes)
    first = chunks[0][1][1:]
    if len(keys) <= 1:
        return offsets, *first
    wholes = [np.empty(offsets[-1], np.int64) for _ in first]

    def spread(chunk: tuple[np.ndarray, Arrays]) -> None:
        rows, (sizes, *pieces) = chunk
        for piece, whole in zip(pieces, wholes):
            _spread(rows, sizes, piece, offsets, whole)

    parallel_map(spread, chunks, store.threads)
    return offsets, *wholes


def many_in_order(store: OpenStore, keys: np.ndarray, work: Work[Arrays]) -> Arrays:
    """As `many_each`, with the rows as they come, for structures that gain nothing by order."""
    starts = range(0, max(len(keys), 1), _CHUNK_ROWS)

    def watched(start: int) -> Arrays:
        with store.pages.watching_residence():
            rows = np.arange(start, min(start + _CHUNK_ROWS, len(keys)))
            return work(rows, store.threads if len(starts) == 1 else 1)

    chunks = parallel_map(watched, starts, store.threads)
    sizes, *arrays = chunks[0] if len(chunks) == 1 else map(np.concatenate, zip(*chunks))
    return offsets_of(sizes), *arrays


def _ascending(keys: np.ndarray) -> np.ndarray:
    """A nearly sorting order of up to _SORTED_ROWS indices. One plain sort is quicker than `argsort`."""
    coarse = keys >> max(int(keys.max()).bit_length() + _ROW_BITS - 63, 0)
    tagged = coarse << _ROW_BITS | np.arange(len(keys))
    if len(keys) > _CHUNK_ROWS:
        sort_records(tagged.view(np.uint64).reshape(-1, 1))
    else:
        tagged.sort()
    return tagged & (_SORTED_ROWS - 1)


@kernel
def _spread(
    rows: np.ndarray, sizes: np.ndarray, lists: np.ndarray, offsets: np.ndarray, values: np.ndarray
) -> None:
    """Copy consecutive lists to their rows' places."""
    source = pointer_to(lists, 0)
    for i in range(len(rows)):
        destination = pointer_to(values, offsets[rows[i]])
        for at in range(sizes[i]):
            destination[at] = source[at]
        source = pointer_to(source, sizes[i])
