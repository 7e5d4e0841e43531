"""An open order: for each list of an index, its entries' positions sorted by some keys.

To find the entries with given keys, `locate` their lists, narrow each list's run of rows by one key after
another, and read the `positions` of what is left. Kernels call the routines that these methods wrap.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pastore.edges.index.order_layout import OrderLayout
from pastore.edges.index.ordered_bounds import OrderKey
from pastore.edges.index.ordered_lists import (
    Order,
    locate_rows,
    order_at,
    positions_in_runs,
    positions_of_ranks,
)
from pastore.edges.index.query import ListIndex
from pastore.native.jit import kernel
from pastore.native.pointers import Record, pointer_to
from pastore.native.types import Int64Array
from pastore.properties.read import StoredColumn
from pastore.succinct.layout import PageSource


class Located(NamedTuple):
    """Where some lists lie."""

    degrees: Int64Array
    places: Int64Array
    """As the index's `find` gives them."""
    rows: Int64Array
    """Each list's first row, which is also the number of its first entry."""
    bits: Int64Array
    """Where each list's positions start."""

    def take(self, lists: Int64Array) -> Located:
        """Some of the lists, which may repeat."""
        return Located(*(field[lists] for field in self))


class OpenOrder:
    """Any thread may call it. Arrays are the caller's: contiguous int64, and in range."""

    def __init__(
        self, layout: OrderLayout, index: ListIndex, columns: Mapping[str, StoredColumn], pages: PageSource
    ) -> None:
        self.layout = layout
        self.index = index
        self.names = list(layout.keys)
        self.keys = [OrderKey(columns[name], pages) for name in self.names]
        self._record = Record(
            Order,
            space=pages.space,
            index=index.part.index_address,
            starts=pages.offset_of(layout.starts.bits),
            start_bits=layout.starts.width,
            offsets=pages.offset_of(layout.offsets.bits),
            offset_bits=layout.offsets.width,
            positions=pages.offset_of(layout.positions),
            bits=layout.bits,
        )
        self.address = self._record.address

    def locate(self, vertices: Int64Array) -> Located:
        lists = Located(*np.empty((len(Located._fields), len(vertices)), np.int64))
        _locate(self.address, vertices, *lists)
        return lists

    def positions(self, lists: Located, starts: Int64Array, bounds: Int64Array) -> Int64Array:
        """The positions of list i's rows from `starts[i]` on, at `bounds[i]:bounds[i + 1]`."""
        out = np.empty(bounds[-1], np.int64)
        _in_runs(self.address, lists.degrees, lists.bits, starts - lists.rows, bounds, out)
        return out

    def positions_at(self, lists: Located, rows: Int64Array, bounds: Int64Array) -> Int64Array:
        """The position of each row. Those of list i are `rows[bounds[i]:bounds[i + 1]]`."""
        ranks = rows - np.repeat(lists.rows, np.diff(bounds))
        _of_ranks(self.address, lists.degrees, lists.bits, bounds, ranks)
        return ranks


@kernel
def _locate(
    address: int,
    vertices: Int64Array,
    degrees: Int64Array,
    places: Int64Array,
    rows: Int64Array,
    bits: Int64Array,
) -> None:
    locate_rows(
        order_at(address),
        pointer_to(vertices, 0),
        len(vertices),
        pointer_to(degrees, 0),
        pointer_to(places, 0),
        pointer_to(rows, 0),
        pointer_to(bits, 0),
    )


@kernel
def _in_runs(
    address: int,
    degrees: Int64Array,
    bits: Int64Array,
    firsts: Int64Array,
    bounds: Int64Array,
    out: Int64Array,
) -> None:
    positions_in_runs(
        order_at(address),
        pointer_to(degrees, 0),
        pointer_to(bits, 0),
        pointer_to(firsts, 0),
        pointer_to(bounds, 0),
        len(degrees),
        pointer_to(out, 0),
    )


@kernel
def _of_ranks(
    address: int, degrees: Int64Array, bits: Int64Array, bounds: Int64Array, ranks: Int64Array
) -> None:
    positions_of_ranks(
        order_at(address),
        pointer_to(degrees, 0),
        pointer_to(bits, 0),
        pointer_to(bounds, 0),
        len(degrees),
        pointer_to(ranks, 0),
    )
