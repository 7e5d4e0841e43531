"""The edge id of each entry of an index. The ids lie in the order of a copy's rows."""

from __future__ import annotations

import numpy as np

from pastore.edges.index.layout import IdsLayout
from pastore.errors import CorruptStoreError
from pastore.native.types import Int64Array
from pastore.properties.fetch import BitFields
from pastore.succinct.layout import PageSource


class EntryIds:
    """Any thread may call it. Entries' numbers are contiguous int64, and in range."""

    def __init__(self, layout: IdsLayout, pages: PageSource, store_name: str) -> None:
        self.fields = BitFields(pages.space, pages.offset_of(layout.ids.bits), layout.ids.width)
        self.num_edges = layout.num_edges
        self._array = layout.ids.bits.array
        self._store_name = store_name

    def take(self, entries: Int64Array) -> Int64Array:
        """The id of each entry."""
        ids = np.empty(len(entries), np.int64)
        self.fields.take(entries, ids)
        return self._checked(ids)

    def take_runs(self, starts: Int64Array, bounds: Int64Array) -> Int64Array:
        """The ids of the entries from each `starts[i]` on, at `bounds[i]:bounds[i + 1]`."""
        ids = np.empty(bounds[-1], np.int64)
        self.fields.take_runs(starts, bounds, ids)
        return self._checked(ids)

    def _checked(self, ids: Int64Array) -> Int64Array:
        """Columns trust the ids that they are read by, and a field has room for greater ones."""
        if len(ids) and ids.max() >= self.num_edges:
            message = f"{self._store_name}: {self._array} holds an id that no edge has"
            raise CorruptStoreError(message, self._array)
        return ids
