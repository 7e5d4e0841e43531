"""Finding the vertices of a graph whose labels are strings, and numbering them.

A hash table numbers the distinct strings as they arrive, and edges are spilled as those numbers. When the
table is full, its strings are sorted and appended to their part's scratch list as a *run*, and the numbers go
on with an empty table. One merge of all the runs then gives the dictionary and each number's index.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pastore.builder.ingest.integer_labels import IntegerCollector
from pastore.builder.ingest.label_sets import all_labels, shared_subset
from pastore.builder.ingest.string_table import StringTable
from pastore.columns.arrays import arrow_numbers, buffers_of, text_offsets
from pastore.columns.values import text_cuts
from pastore.edges.plan import Plan
from pastore.errors import InputError
from pastore.external.context import Context, steps
from pastore.external.sharing import SharedArray, shared_array, shared_column
from pastore.external.spill import EdgeSpill, rewritten
from pastore.inputs.batches import BATCH_TEXT_BYTES
from pastore.labels.arrays import Labels, as_text
from pastore.native.jit import kernel, routine
from pastore.native.pointers import pointer_to
from pastore.native.types import Int64Array, Matrix, UInt8Array
from pastore.succinct.descriptions import DictionaryDescription
from pastore.succinct.encoding import Encoded, chunks
from pastore.succinct.front_coded import FrontCodedWriter, compare_bytes
from pastore.succinct.joined import joined, part_of
from pastore.succinct.layout import MAX_STRING_BYTES

_MOST_RUN_BYTES = 256 << 20
"""Sorting a run cannot be interrupted, so a larger budget makes it no longer."""
STEP_STRINGS = 1 << 15
"""How many strings a full table may still be given."""


def _as_int64(values: pa.Array) -> np.ndarray:
    """Arrow integers with no nulls. `to_numpy` would import pandas."""
    return np.frombuffer(values.cast(pa.int64()).buffers()[1], np.int64, len(values), 8 * values.offset)


class StringSet:
    """The strings at `chosen` positions of a mapped list, which ascend."""

    def __init__(self, offsets: SharedArray, text: SharedArray, chosen: SharedArray) -> None:
        self._offsets = offsets
        self._text = text
        self._chosen = chosen

    def __len__(self) -> int:
        return len(self._chosen)

    def take(self, indices: np.ndarray) -> Iterator[pa.Array]:
        offsets = self._offsets.array
        positions = self._chosen.array[indices]
        text = pa.py_buffer(self._text.array)
        strings = pa.LargeStringArray.from_buffers(len(offsets) - 1, pa.py_buffer(offsets), text)
        bytes_so_far = np.cumsum(offsets[positions + 1] - offsets[positions])
        cuts = np.flatnonzero(np.diff(bytes_so_far // BATCH_TEXT_BYTES)) + 1
        for piece in np.split(positions, cuts):
            yield strings.take(arrow_numbers(piece))

    def find(self, labels: Labels) -> np.ndarray:
        indices = np.empty(len(labels), np.int64)
        bounds, wanted = buffers_of(as_text(labels))
        _search(self._offsets.array, self._text.array, self._chosen.array, bounds, wanted, indices)
        return indices

    def subset(self, indices: np.ndarray, context: Context) -> StringSet:
        return StringSet(self._offsets, self._text, shared_subset(self._chosen.array.take, indices, context))

    def write(self, plan: Plan, context: Context) -> Encoded[DictionaryDescription]:
        return context.run_one(_write_dictionary, self)

    def discard(self) -> None:
        for array in (self._offsets, self._text, self._chosen):
            array.discard()


def _write_dictionary(labels: StringSet, context: Context) -> Encoded[DictionaryDescription]:
    writer = FrontCodedWriter(context.scratch.column)
    for strings in all_labels(labels):
        writer.add(*buffers_of(strings))
    return writer.finish()


class StringRuns:
    """Strings on their way to `merge_runs`, as a list of sorted runs."""

    def __init__(self, context: Context) -> None:
        self.offsets = context.scratch.column(np.int64)
        self.text = context.scratch.column(np.uint8)
        self.offsets.append(np.zeros(1, np.int64))
        self.run_starts = context.scratch.column(np.int64)
        self.arrivals = context.scratch.column(np.uint32)
        """For each string of the list, its number in the table that its run was made from."""
        self._table = StringTable()
        # Nothing else is sorted while the strings are read.
        self._run_bytes = min(context.sort_bytes * 3 // 4, _MOST_RUN_BYTES)

    def add(self, strings: pa.Array) -> np.ndarray:
        """Where each string is in the list, if every run is taken in the order of its strings' arrival."""
        if self._table.memory > self._run_bytes:
            self.end_run()
        return self._table.add(strings) + len(self.arrivals)

    def end_run(self) -> None:
        """Append the table's strings to the list, sorted. This must follow the last strings too."""
        strings = self._table.strings()
        self._table = StringTable()
        if not len(strings):
            return
        order = _as_int64(pc.sort_indices(strings))
        self.run_starts.append(np.array([len(self.arrivals)]))
        self.arrivals.append(order)
        for rows in text_cuts(np.diff(text_offsets(strings))[order]):
            offsets, text = buffers_of(strings.take(arrow_numbers(order[rows])))
            text_start = self.text.append(text)
            self.offsets.append(offsets[1:] + text_start)


class StringCollector(StringRuns):
    """The labels of one part of the input."""

    def __init__(self, earlier: IntegerCollector, context: Context) -> None:
        """`earlier` holds what came before the first string."""
        super().__init__(context)
        self.edges = EdgeSpill(context)
        for labels in earlier.declared():
            self.add_vertices(labels)
        for start, stop in steps(len(earlier.edges)):
            self.add_edges(*earlier.edges.read(start, stop))
        earlier.edges.discard()

    def _positions(self, labels: Labels) -> np.ndarray:
        strings = as_text(labels)
        if (longest := np.diff(text_offsets(strings)).max()) > MAX_STRING_BYTES:
            raise InputError(f"a label has {longest:,} bytes, and the limit is {MAX_STRING_BYTES:,}")
        return self.add(strings)

    def add_edges(self, sources: Labels, targets: Labels) -> None:
        for start, stop in steps(len(sources), STEP_STRINGS):
            ends = [self._positions(labels[start:stop]) for labels in (sources, targets)]
            self.edges.make_room_for(0, len(self.arrivals) + len(self._table))
            self.edges.append(*ends)

    def add_vertices(self, labels: Labels) -> None:
        for start, stop in steps(len(labels), STEP_STRINGS):
            self._positions(labels[start:stop])

    def add_range(self, start: int, stop: int) -> None:
        for first, end in steps(stop - start):
            self.add_vertices(np.arange(first, end) + start)


def number_strings(
    parts: Sequence[IntegerCollector | StringCollector], context: Context
) -> tuple[EdgeSpill, StringSet]:
    """The edges of all the parts between indices, and the labels."""
    integer_parts = [part for part in parts if isinstance(part, IntegerCollector)]
    converted = iter(context.run(_as_strings, integer_parts))
    lists = [next(converted) if isinstance(part, IntegerCollector) else part for part in parts]
    firsts = [0, *itertools.accumulate(len(part.offsets) - 1 for part in lists)]
    context.progress.phase("sorting labels", firsts[-1])
    labels, index_at = context.run_one(merge_runs, [part for part in lists if len(part.run_starts)])
    context.progress.phase("numbering vertices", sum(len(part.edges) for part in lists))
    cuts = context.cut_each([len(part.edges) for part in lists], [1] * len(lists))
    items = [
        _ListedEdges(part.edges.part(span), first)
        for part, first, spans in zip(lists, firsts, cuts)
        for span in spans
    ]
    numbered = context.run(functools.partial(_number, index_at, len(labels)), items)
    edges = EdgeSpill.joined(numbered, context)
    index_at.discard()
    for part in lists:
        part.edges.discard()
    return edges, labels


def _as_strings(part: IntegerCollector, context: Context) -> StringCollector:
    collector = StringCollector(part, context)
    collector.end_run()
    return collector


class _ListedEdges(NamedTuple):
    """Edges whose ends are positions in the list of one part."""

    edges: EdgeSpill
    first: int
    """Where that list starts in the list of all the parts."""


def _number(index_at: SharedArray, vertices: int, listed: _ListedEdges, context: Context) -> EdgeSpill:
    """The same edges between indices."""
    own = index_at.array[listed.first :]
    return rewritten(lambda sources, targets: (own[sources], own[targets]), vertices, listed.edges, context)


def _one_list(parts: Sequence[StringRuns], context: Context) -> tuple[SharedArray, SharedArray, np.ndarray]:
    """The offsets and the text of all their strings, and where each run starts."""
    if len(parts) == 1:
        offsets = parts[0].offsets
        starts = [parts[0].run_starts.read(0, len(parts[0].run_starts))]
    else:
        offsets = context.scratch.column(np.int64)
        offsets.append(np.zeros(1, np.int64))
        starts = []
        text_bytes = 0
        for part in parts:
            starts.append(part.run_starts.read(0, len(part.run_starts)) + len(offsets) - 1)
            for ends in chunks(part_of(part.offsets, range(1, len(part.offsets)))):
                offsets.append(ends + text_bytes)
            text_bytes += len(part.text)
            part.offsets.discard()
    text = joined([part.text for part in parts])
    return shared_column(offsets, context), shared_column(text, context), np.concatenate(starts)


def merge_runs(parts: Sequence[StringRuns], context: Context) -> tuple[StringSet, SharedArray]:
    """The distinct strings, and the index of the string at each position that edges were given."""
    offsets, text, starts = _one_list(parts, context)
    pa.default_memory_pool().release_unused()
    total = len(offsets) - 1
    index_at = context.scratch.zeros(total)
    chosen = context.scratch.column(np.int64)
    runs = np.stack([starts, np.append(starts[1:], total)], axis=1)
    heap = runs.copy()
    _heapify(offsets.array, text.array, heap)
    state = np.array([len(heap), 0, -1])
    for start, stop in steps(total):
        firsts = np.empty(stop - start, np.int64)
        _merge(offsets.array, text.array, heap, state, firsts, index_at)
        chosen.append(firsts[: state[_DISTINCT] - len(chosen)])
        context.progress.advance(stop - start)
    arrivals = joined([part.arrivals for part in parts])
    for start, stop in runs.tolist():
        run = index_at[start:stop]
        run[arrivals.read(start, stop - start)] = run.copy()
    arrivals.discard()
    return StringSet(offsets, text, shared_column(chosen, context)), shared_array(index_at, context)


# The state of a merge holds how many runs are left, how many distinct strings it has found, and the position
# of the last of those, or -1.
_RUNS, _DISTINCT, _LAST = range(3)
# A row of the heap holds the position of a run's next string, and the position at which the run ends.
_NEXT, _END = range(2)


@routine
def _compare(offsets: Int64Array, text: UInt8Array, left: int, right: int) -> int:
    left_size = offsets[left + 1] - offsets[left]
    right_size = offsets[right + 1] - offsets[right]
    return compare_bytes(
        pointer_to(text, offsets[left]), left_size, pointer_to(text, offsets[right]), right_size
    )


@routine
def _sift_down(offsets: Int64Array, text: UInt8Array, heap: Matrix[Int64Array], size: int, slot: int) -> None:
    position = heap[slot, _NEXT]
    end = heap[slot, _END]
    while 2 * slot + 1 < size:
        child = 2 * slot + 1
        # Adding the comparison picks the lesser child with no branch on it.
        child += child + 1 < size and _compare(offsets, text, heap[child + 1, _NEXT], heap[child, _NEXT]) < 0
        if _compare(offsets, text, position, heap[child, _NEXT]) <= 0:
            break
        heap[slot, _NEXT] = heap[child, _NEXT]
        heap[slot, _END] = heap[child, _END]
        slot = child
    heap[slot, _NEXT] = position
    heap[slot, _END] = end


@kernel
def _heapify(offsets: Int64Array, text: UInt8Array, heap: Matrix[Int64Array]) -> None:
    for slot in range(len(heap) // 2 - 1, -1, -1):
        _sift_down(offsets, text, heap, len(heap), slot)


@kernel
def _merge(
    offsets: Int64Array,
    text: UInt8Array,
    heap: Matrix[Int64Array],
    state: Int64Array,
    firsts: Int64Array,
    index_at: Int64Array,
) -> None:
    """Take `len(firsts)` strings off the heap of runs, and put the positions of the new ones in `firsts`."""
    earlier = state[_DISTINCT]
    for _ in range(len(firsts)):
        position = heap[0, _NEXT]
        if state[_LAST] < 0 or _compare(offsets, text, position, state[_LAST]):
            firsts[state[_DISTINCT] - earlier] = position
            state[_LAST] = position
            state[_DISTINCT] += 1
        index_at[position] = state[_DISTINCT] - 1
        heap[0, _NEXT] += 1
        if heap[0, _NEXT] == heap[0, _END]:
            state[_RUNS] -= 1
            heap[0, _NEXT] = heap[state[_RUNS], _NEXT]
            heap[0, _END] = heap[state[_RUNS], _END]
        _sift_down(offsets, text, heap, state[_RUNS], 0)


@kernel
def _search(
    offsets: Int64Array,
    text: UInt8Array,
    chosen: Int64Array,
    bounds: Int64Array,
    wanted: UInt8Array,
    out: Int64Array,
) -> None:
    """Find each of the `wanted` strings among the `chosen` ones by bisection. One that is absent gets -1."""
    for i in range(len(out)):
        low = 0
        high = len(chosen)
        out[i] = -1
        while low < high:
            middle = (low + high) >> 1
            start = offsets[chosen[middle]]
            stop = offsets[chosen[middle] + 1]
            order = compare_bytes(
                pointer_to(text, start),
                stop - start,
                pointer_to(wanted, bounds[i]),
                bounds[i + 1] - bounds[i],
            )
            if order == 0:
                out[i] = middle
                break
            if order < 0:
                low = middle + 1
            else:
                high = middle
