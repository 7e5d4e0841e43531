"""An open store: what a graph and all its forms share."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Iterator
from typing import TYPE_CHECKING

from pastore._lazy import lazy
from pastore._threads import thread_count
from pastore.edges.protocol import EdgeStructure, open_structure
from pastore.properties.layout import stored_name
from pastore.storage.folder import Folder
from pastore.storage.location import Location
from pastore.storage.opening import open_arrays, open_pages, read_store
from pastore.store.layout import read_layout

if TYPE_CHECKING:
    from pastore.edges.index.copies import NumberedIndex
    from pastore.edges.index.ids import EntryIds
    from pastore.edges.index.ordered import OpenOrder
    from pastore.edges.index.query import ListIndex
    from pastore.labels.stored import Kept, StoredLabels
    from pastore.properties.layout import ColumnLayout
    from pastore.properties.read import StoredColumn
    from pastore.storage.pages import Pages

VERIFY_MODES = ("lazy", "full", "off")


class _Columns(dict[str, "StoredColumn"]):
    """Columns by their stored names, which also answer to the others that `stored_name` takes."""

    def __missing__(self, name: str) -> StoredColumn:
        return self[stored_name(name, self, "property")]


class OpenStore:
    """A store's arrays, and the readers of each thing that they hold. Any thread may use it."""

    def __init__(self, folder: Folder, verify: str = "lazy", threads: int | None = None) -> None:
        if verify not in VERIFY_MODES:
            raise ValueError(f"verify must be one of {', '.join(VERIFY_MODES)}, not {verify!r}")
        self.verify = verify
        self.requested_threads = threads
        self.threads = thread_count(threads)
        self.layout = read_layout(folder.manifest, folder.path)
        self.mapped = open_arrays(folder, verifying=verify != "off")
        if verify == "full":
            try:
                self.mapped.check_all()
            except BaseException:
                self.mapped.close()
                raise

    # These are made on first use, so that opening a store does not load Numba.

    @lazy
    def pages(self) -> Pages:
        return open_pages(self.mapped)

    @lazy
    def structures(self) -> list[EdgeStructure]:
        return [
            open_structure(structure, self.pages, first_id)
            for structure, first_id in zip(self.layout.structures, self.layout.first_ids)
        ]

    @lazy
    def indexes(self) -> dict[int, ListIndex]:
        if not self.layout.indexes:
            return {}
        from pastore.edges.index.query import ListIndex

        return {direction: ListIndex(index, self.pages) for direction, index in self.layout.indexes.items()}

    @lazy
    def edge_columns(self) -> dict[str, StoredColumn]:
        return self._columns(self.layout.edge_properties)

    @lazy
    def vertex_columns(self) -> dict[str, StoredColumn]:
        return self._columns(self.layout.vertex_properties)

    @lazy
    def copies(self) -> dict[int, dict[str, StoredColumn]]:
        """Each index's copies of edge properties, by its direction. A copy has a row for each entry."""
        return {direction: self._columns(copies.columns) for direction, copies in self.layout.copies.items()}

    @lazy
    def numbered_indexes(self) -> dict[int, NumberedIndex]:
        """For each index that has copies or edge ids, what finds a list's rows in them."""
        from pastore.edges.index.copies import NumberedIndex

        # Both have the same starts.
        kept = self.layout.copies or self.layout.ids
        return {
            direction: NumberedIndex(self.indexes[direction], kept[direction].starts, self.pages)
            for direction in kept
        }

    @lazy
    def entry_ids(self) -> dict[int, EntryIds]:
        """The edge ids that each index keeps, by its direction."""
        from pastore.edges.index.ids import EntryIds

        name = self.mapped.name
        return {direction: EntryIds(ids, self.pages, name) for direction, ids in self.layout.ids.items()}

    @lazy
    def orders(self) -> dict[int, OpenOrder]:
        """The order of each index, by its direction."""
        if not self.layout.orders:
            return {}
        from pastore.edges.index.ordered import OpenOrder

        return {
            direction: OpenOrder(order, self.indexes[direction], self._columns(order.keys), self.pages)
            for direction, order in self.layout.orders.items()
        }

    def _columns(self, layouts: dict[str, ColumnLayout]) -> dict[str, StoredColumn]:
        from pastore.properties.read import StoredColumn

        return _Columns(
            {name: StoredColumn(layout, self.pages, self.threads) for name, layout in layouts.items()}
        )

    @lazy
    def labels(self) -> StoredLabels:
        from pastore.labels.stored import open_labels

        return open_labels(self.pages, self.layout.labels)

    @lazy
    def kept(self) -> Kept | None:
        from pastore.labels.stored import Kept

        layout = self.layout
        return Kept(self.pages, self.labels, layout.kept, layout.num_vertices) if layout.kept else None

    def close(self) -> None:
        self.mapped.close()

    def reraise(self, error: Exception) -> None:
        """Raise what a kernel's error means to the caller, if that is something else."""
        self.mapped.require_open()
        if damage := self.pages.explain(error):
            raise damage from None

    @contextlib.contextmanager
    def explaining_faults(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self.reraise(error)
            raise


def open_store(location: Location, verify: str = "lazy", threads: int | None = None) -> OpenStore:
    return read_store(location, functools.partial(OpenStore, verify=verify, threads=threads))
