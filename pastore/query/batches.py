"""Working through a batch of vertices: in chunks of neighbouring ones, on several threads."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from pastore._threads import parallel_map
from pastore.external.radix import sort_records
from pastore.native.jit import kernel
from pastore.native.pointers import pointer_to
from pastore.native.types import Int64Array
from pastore.store.open_store import OpenStore
from pastore.succinct.encoding import offsets_of

Result = TypeVar("Result")
Item = TypeVar("Item", bound=np.generic)
Work: TypeAlias = Callable[[Int64Array, int], Result]
"""Takes the numbers of some of a batch's rows and the threads that it may use, and answers for those rows."""

_CHUNK_ROWS = 4096
_STEP_ROWS = 1 << 15
_UNWATCHED_ROWS = 16
"""So few rows cannot fault often enough to show that pages were evicted."""
_ROW_BITS = 20
_SORTED_ROWS = 1 << _ROW_BITS


class Ragged(NamedTuple):
    """Some items for each of a chunk's rows. Each array holds the rows' items one after another."""

    sizes: Int64Array
    arrays: list[Int64Array]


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


def _map_chunks(store: OpenStore, chunks: list[Int64Array], work: Work[Result]) -> list[Result]:
    """The threads share the chunks, or else they all serve the only one."""
    threads_each = store.threads if len(chunks) == 1 else 1

    def watched(rows: Int64Array) -> Result:
        with store.pages.watching_residence():
            return work(rows, threads_each)

    return parallel_map(watched, chunks, store.threads)


def _each_chunk(store: OpenStore, keys: Int64Array, work: Work[Result]) -> list[tuple[Int64Array, Result]]:
    """Rows are taken in the order of their `keys`, so that neighbouring ones share cache lines and pages."""
    if len(keys) <= 1:
        rows = np.arange(len(keys))
        return [(rows, work(rows, store.threads))]
    # Longer chunks share more lines, once there are enough of them for the threads.
    size = 2 * _CHUNK_ROWS if len(keys) > 16 * _CHUNK_ROWS else _CHUNK_ROWS
    chunks: list[Int64Array] = []
    for first in range(0, len(keys), _SORTED_ROWS):
        order = first + _ascending(keys[first : first + _SORTED_ROWS])
        chunks += [order[start : start + size] for start in range(0, len(order), size)]
    return list(zip(chunks, _map_chunks(store, chunks, work)))


def one_each(
    store: OpenStore, keys: Int64Array, work: Work[NDArray[Item]], dtype: type[Item]
) -> NDArray[Item]:
    """A value for each row."""
    result = np.empty(len(keys), dtype)
    for rows, values in _each_chunk(store, keys, work):
        result[rows] = values
    return result


def many_each(store: OpenStore, keys: Int64Array, work: Work[Ragged]) -> tuple[Int64Array, list[Int64Array]]:
    """CSR offsets, and the arrays of all rows' items."""
    chunks = _each_chunk(store, keys, work)
    sizes = np.empty(len(keys), np.int64)
    for rows, found in chunks:
        sizes[rows] = found.sizes
    offsets = offsets_of(sizes)
    _, first_found = chunks[0]
    if len(keys) <= 1:
        return offsets, first_found.arrays
    wholes = [np.empty(offsets[-1], np.int64) for _ in first_found.arrays]

    def spread(chunk: tuple[Int64Array, Ragged]) -> None:
        rows, found = chunk
        for piece, whole in zip(found.arrays, wholes):
            _spread(rows, found.sizes, piece, offsets, whole)

    parallel_map(spread, chunks, store.threads)
    return offsets, wholes


def many_in_order(
    store: OpenStore, keys: Int64Array, work: Work[Ragged]
) -> tuple[Int64Array, list[Int64Array]]:
    """As `many_each`, with the rows as they come, for structures that gain nothing by order."""
    # Even an empty batch has a chunk, which says how many arrays there are.
    starts = range(0, max(len(keys), 1), _CHUNK_ROWS)
    chunks = [np.arange(start, min(start + _CHUNK_ROWS, len(keys))) for start in starts]
    found = _map_chunks(store, chunks, work)
    if len(found) == 1:
        return offsets_of(found[0].sizes), found[0].arrays
    sizes = np.concatenate([each.sizes for each in found])
    arrays = [np.concatenate(pieces) for pieces in zip(*(each.arrays for each in found))]
    return offsets_of(sizes), arrays


def _ascending(keys: Int64Array) -> Int64Array:
    """A nearly sorting order of up to _SORTED_ROWS indices. One plain sort is quicker than `argsort`."""
    dropped_bits = max(int(keys.max()).bit_length() + _ROW_BITS - 63, 0)
    tagged = (keys >> dropped_bits) << _ROW_BITS | np.arange(len(keys))
    if len(keys) > _CHUNK_ROWS:
        sort_records(tagged.view(np.uint64).reshape(-1, 1))
    else:
        tagged.sort()
    return tagged & (_SORTED_ROWS - 1)


@kernel
def _spread(
    rows: Int64Array, sizes: Int64Array, lists: Int64Array, offsets: Int64Array, values: Int64Array
) -> None:
    """Copy consecutive lists to their rows' places."""
    source = pointer_to(lists, 0)
    for i in range(len(rows)):
        destination = pointer_to(values, offsets[rows[i]])
        for at in range(sizes[i]):
            destination[at] = source[at]
        source = pointer_to(source, sizes[i])
