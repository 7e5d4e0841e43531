"""The deep check of an order. It holds the stored rows to the rules, and shares no sort with the writer.

Rows must ascend strictly by their keys and then their position, and hold the keys of the entry at that
position. Two rows with one position would break one of those rules. So each list's positions are shown to be
a permutation, with no table as long as a hub's list.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from pastore.columns.kind import Kind
from pastore.columns.values import Values, text_cuts
from pastore.edges.index.layout import GROUP_VERTICES
from pastore.edges.index.ordered import OpenOrder
from pastore.edges.index.ordered_bounds import OrderKey
from pastore.external.checker import BrokenRuleError, Checker, demand
from pastore.external.context import Context, steps
from pastore.native.types import BoolArray, Int64Array
from pastore.properties.check import compare_column
from pastore.properties.copies import coding_of, copied_values
from pastore.properties.permute import gather
from pastore.properties.read import StoredColumn
from pastore.properties.spool import Spool
from pastore.succinct.encoding import Column, chunks, offsets_of
from pastore.succinct.layout import Extent
from pastore.succinct.packed import PackedWriter

_STEP = 1 << 15
"""How many vertices, or rows, are checked at once. It is a whole number of groups."""


def check_order(order: OpenOrder, ids: Column, columns: Mapping[str, StoredColumn], checker: Checker) -> None:
    """`ids` has the edge id of each entry of the index, and `columns` has the edges' own properties."""
    context = checker.context
    _check_starts(order, checker)
    _check_padding(order, checker)
    entries = context.scratch.column(np.int64)
    for piece in _ascending_entries(order):
        entries.append(piece)
    row_ids = _gathered(ids, entries, context)
    entries.discard()
    for name, key in zip(order.names, order.keys):
        column = columns[name]
        compare_column(key.column, coding_of(column), copied_values(column, row_ids, context), checker)
    row_ids.discard()


def _check_starts(order: OpenOrder, checker: Checker) -> None:
    """The rows and the bits before each group follow from the index's degrees."""
    layout = order.layout
    starts = PackedWriter(layout.starts.width, checker.new_column)
    offsets = PackedWriter(layout.offsets.width, checker.new_column)
    rows = 0
    bits = 0
    for first, stop in steps(order.index.layout.num_vertices, _STEP):
        degrees = np.empty(stop - first, np.int64)
        order.index.find(np.arange(first, stop), degrees, np.empty_like(degrees))
        _, widths = np.frexp(np.maximum(degrees - 1, 0))
        row_bounds = rows + offsets_of(degrees)
        bit_bounds = bits + offsets_of(degrees * widths)
        starts.add(row_bounds[:-1:GROUP_VERTICES])
        offsets.add(bit_bounds[:-1:GROUP_VERTICES])
        rows = int(row_bounds[-1])
        bits = int(bit_bounds[-1])
    demand(
        rows == order.index.layout.entries, "its index miscounts its entries", order.index.layout.lists.array
    )
    array = layout.positions.array if layout.bits else None
    demand(bits == layout.bits, "the manifest misstates the size of its positions", array)
    checker.compare(starts.finish(), [layout.starts.bits])
    checker.compare(offsets.finish(), [layout.offsets.bits])


def _check_padding(order: OpenOrder, checker: Checker) -> None:
    positions = order.layout.positions
    used = order.layout.bits % 8
    if used:
        last = positions.start + positions.size - 1
        (byte,) = checker.pages.read(Extent(positions.array, last, 1))
        demand(not byte >> used, "the bits after its last position are not zero", positions.array, last)


def _ascending_entries(order: OpenOrder) -> Iterator[Int64Array]:
    """The number of each row's entry, in pieces. It raises at a row that is not above the one before it."""
    for first, stop in steps(order.index.layout.num_vertices, _STEP):
        lists = order.locate(np.arange(first, stop))
        ends = lists.rows + lists.degrees
        for start, end in steps(int(ends[-1] - lists.rows[0]), _STEP):
            # Each piece but the first begins with the last row of the one before it.
            repeated = min(start, 1)
            rows = lists.rows[0] + np.arange(start - repeated, end)
            owners = ends.searchsorted(rows, "right")
            positions = order.positions_at(lists.take(owners), rows, np.arange(len(rows) + 1))
            falls = _falls(order, rows, owners, positions)
            if falls.any():
                vertex = first + owners[falls.argmax()]
                message = f"the rows of the vertex with index {vertex} do not ascend by key and position"
                raise BrokenRuleError(message, order.layout.positions.array, None)
            yield (lists.rows[owners] + positions)[repeated:]


def _falls(order: OpenOrder, rows: Int64Array, owners: Int64Array, positions: Int64Array) -> BoolArray:
    """For each of some consecutive rows but the last, whether the next is of its list and is not above it."""
    tied = owners[:-1] == owners[1:]
    falls = np.zeros_like(tied)
    for key in order.keys:
        is_above, is_equal = _against_next(key, rows)
        falls |= tied & is_above
        tied &= is_equal
    return falls | (tied & (positions[:-1] >= positions[1:]))


def _against_next(key: OrderKey, rows: Int64Array) -> tuple[BoolArray, BoolArray]:
    """Whether each row's key is above that of the next row, and whether it is equal to it."""
    if key.has_levels:
        levels = key.levels(rows)
        is_above = levels[:-1] > levels[1:]
        is_equal = levels[:-1] == levels[1:]
    else:
        is_above, is_equal = _strings_against_next(key.column, int(rows[0]), int(rows[-1]))
    if not key.column.present:
        return is_above, is_equal
    present = np.empty(len(rows), np.bool_)
    key.column.present.take(rows, present)
    both = present[:-1] & present[1:]
    is_above = np.where(both, is_above, present[:-1] < present[1:])
    is_equal = np.where(both, is_equal, present[:-1] == present[1:])
    return is_above, is_equal


def _strings_against_next(column: StoredColumn, first: int, last: int) -> tuple[BoolArray, BoolArray]:
    """Arrow compares strings by their bytes."""
    import pyarrow.compute as pc

    is_above = np.empty(last - first, np.bool_)
    is_equal = np.empty_like(is_above)
    for cut in text_cuts(column.sizes(first, last)):
        strings = column.read(first + cut.start, first + cut.stop + 1).strings
        is_above[cut] = pc.greater(strings[:-1], strings[1:]).to_numpy(zero_copy_only=False)
        is_equal[cut] = pc.equal(strings[:-1], strings[1:]).to_numpy(zero_copy_only=False)
    return is_above, is_equal


def _gathered(numbers: Column, rows: Column, context: Context) -> Column:
    """The numbers at some rows, however many there are."""
    kind = Kind(numbers.dtype.name)
    spool = Spool(kind, context.scratch, (Values(kind, piece) for piece in chunks(numbers)))
    gathered = context.scratch.column(numbers.dtype)
    for values in gather(spool, rows, context):
        gathered.append(values.data)
    spool.discard()
    return gathered
