"""The short cuts for one index's lists, under a term that its copies or ids decide without the neighbours.

Such a term is tested before anything is decoded. So a degree decodes nothing, a list that keeps no entry is
passed over, and a batch is allocated once, at its exact size.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pastore.native.bits import low_mask, popcount, shift_right, trailing_zeros
from pastore.native.heap import keep_in_heap
from pastore.native.jit import inlined, kernel
from pastore.native.pointers import load_word, pointer_to
from pastore.native.types import Bytes, Int64Array, UInt8Array
from pastore.query.adjacency import Adjacency
from pastore.query.batches import in_steps
from pastore.query.conditions.program import Program
from pastore.query.edge_tables import CopyTable, Entries
from pastore.query.indexed import even_steps, find_numbered
from pastore.query.request import ListBatch, ListRequest
from pastore.query.sources import Answer
from pastore.succinct.encoding import offsets_of

_LONG_ENTRIES = 256
"""A list of up to this size is quicker to test than to search an order for."""
_WORD_ENTRIES = 56
"""A word that is loaded from any byte has so many bits after any bit of that byte."""


class _Tested(NamedTuple):
    """The lists of a batch, with what the program says of their entries."""

    places: Int64Array
    starts: Int64Array
    """The number of each list's first entry."""
    bounds: Int64Array
    """The running sums of the lists' full sizes."""
    sizes: Int64Array
    """How many entries each list keeps."""
    steps: list[slice]
    bits: dict[int, UInt8Array]
    """For each step, by its first row, a bit for each entry."""


class FilteredIndexAdjacency(Adjacency):
    """`answer` must hold the index's lists as `program` filters them. It serves all the other queries."""

    def __init__(
        self, request: ListRequest, answer: Answer, table: CopyTable, program: Program, is_ordered: bool
    ) -> None:
        """`is_ordered` says whether the answer's parts search an order."""
        super().__init__(table.store, request, answer)
        self.table = table
        self.program = program
        self._is_ordered = is_ordered

    def degrees(self, vertices: Int64Array) -> Int64Array:
        # A batch may name a hub many times, and should count it once.
        distinct, numbers = np.unique(vertices, return_inverse=True)
        found = self._find(distinct)
        if self._is_ordered and _is_mostly_long(found):
            return super().degrees(distinct)[numbers]
        return self._test(found, keeps_bits=False).sizes[numbers]

    def lists(self, vertices: Int64Array) -> ListBatch:
        vertices = np.require(vertices, np.int64, ["C", "W"])
        index = self._store.indexes[self.table.direction]
        has_values = self._request.has_values
        found = self._find(vertices)
        if self._is_ordered and _is_mostly_long(found) and self._is_mostly_skipped(vertices, found):
            return super().lists(vertices)
        tested = self._test(found, keeps_bits=True)
        offsets = offsets_of(tested.sizes)
        # Faulting the batch's several arrays in anew would add a quarter to its time.
        keep_in_heap(int(offsets[-1]) * 8 * (2 + len(self._request.columns)))
        neighbours = np.empty(offsets[-1], np.int64)
        references = np.empty(offsets[-1] if has_values else 0, np.int64)

        def decode(rows: slice) -> None:
            bounds = tested.bounds[rows.start : rows.stop + 1]
            decoded = np.empty(len(bounds), np.int64)
            entries = np.empty(_lay_out(bounds, tested.sizes[rows], decoded), np.int64)
            index.decode(vertices[rows], tested.places[rows], decoded, entries)
            place = offsets[rows.start]
            bits = tested.bits[rows.start]
            _gather(
                bits, bounds, decoded, entries, tested.starts[rows], neighbours[place:], references[place:]
            )

        in_steps(self._store, tested.steps, decode)
        if not has_values:
            return ListBatch(offsets, neighbours, None, {})
        values = self.table.read(Entries(vertices, offsets, neighbours, references), self._request)
        return ListBatch(offsets, neighbours, values.edge_ids, values.columns)

    def _is_mostly_skipped(self, vertices: Int64Array, found: _Tested) -> bool:
        """Whether the order leaves out most of a batch's entries in its long lists alone."""
        is_long = found.sizes > _LONG_ENTRIES
        lists = self._lists.with_gaps or self._lists
        skipped = found.sizes[is_long] - lists.locate(vertices[is_long]).sizes
        return 2 * int(skipped.sum()) > int(found.bounds[-1])

    def _find(self, vertices: Int64Array) -> _Tested:
        """The lists, before any entry is tested."""
        sizes = np.empty(len(vertices), np.int64)
        places, starts = find_numbered(self.table, vertices, sizes)
        bounds = offsets_of(sizes)
        return _Tested(places, starts, bounds, sizes, even_steps(bounds, int(bounds[-1])), {})

    def _test(self, tested: _Tested, keeps_bits: bool) -> _Tested:
        _, starts, bounds, sizes, _, _ = tested

        def test(rows: slice) -> None:
            own_bounds = bounds[rows.start : rows.stop + 1] - bounds[rows.start]
            kept = self.program.keeps_runs(starts[rows], own_bounds)
            # Kernels load a whole word from the last byte.
            bits = np.zeros(len(kept) // 8 + 9, np.uint8)
            bits[: (len(kept) + 7) // 8] = np.packbits(kept, bitorder="little")
            _count(bits, own_bounds, sizes[rows])
            if keeps_bits:
                tested.bits[rows.start] = bits

        in_steps(self._store, tested.steps, test)
        return tested


def _is_mostly_long(found: _Tested) -> bool:
    return 2 * int(found.sizes[found.sizes > _LONG_ENTRIES].sum()) > int(found.bounds[-1])


@inlined
def _bits_from(bits: Bytes, first: int, stop: int) -> int:
    """The bits from `first` up to `stop`, or the first _WORD_ENTRIES of them."""
    return shift_right(load_word(bits, first >> 3), first & 7) & low_mask(min(stop - first, _WORD_ENTRIES))


@kernel
def _count(bits: UInt8Array, bounds: Int64Array, sizes: Int64Array) -> None:
    for row in range(len(sizes)):
        size = 0
        first = bounds[row]
        while first < bounds[row + 1]:
            size += popcount(_bits_from(pointer_to(bits, 0), first, bounds[row + 1]))
            first += _WORD_ENTRIES
        sizes[row] = size


@kernel
def _lay_out(bounds: Int64Array, sizes: Int64Array, decoded: Int64Array) -> int:
    """Write the bounds of the lists once those that keep nothing are made empty. Gives the last bound."""
    total = 0
    decoded[0] = 0
    for row in range(len(sizes)):
        total += (bounds[row + 1] - bounds[row]) * (sizes[row] > 0)
        decoded[row + 1] = total
    return total


@kernel
def _gather(
    bits: UInt8Array,
    bounds: Int64Array,
    decoded: Int64Array,
    entries: Int64Array,
    starts: Int64Array,
    neighbours: Int64Array,
    references: Int64Array,
) -> None:
    """Copy the kept entries of some lists, and write their numbers if there is room for references."""
    out = pointer_to(neighbours, 0)
    numbers = pointer_to(references, 0)
    has_references = len(references) > 0
    place = 0
    for row in range(len(starts)):
        first = bounds[row] - bounds[0]
        size = bounds[row + 1] - bounds[row]
        own = pointer_to(entries, decoded[row])
        start = starts[row]
        passed = 0
        while passed < size:
            word = _bits_from(pointer_to(bits, 0), first + passed, first + size)
            while word:
                position = passed + trailing_zeros(word)
                out[place] = own[position]
                if has_references:
                    numbers[place] = start + position
                place += 1
                word &= word - 1
            passed += _WORD_ENTRIES
