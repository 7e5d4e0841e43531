"""A graph's properties as users see them: read-only mappings of lazy columns."""

from __future__ import annotations

import contextlib
import operator
from collections.abc import Callable, Iterator, Mapping
from types import EllipsisType
from typing import TYPE_CHECKING, Any, TypeAlias, overload

import numpy as np
from numpy.typing import DTypeLike

from pastore._lazy import lazy
from pastore.api.conditions import Comparable, Condition, Owner, term_of
from pastore.api.types import BoolArray, IntArray, ValueArray, Vertex, Vertices
from pastore.properties.layout import ColumnLayout, stored_name
from pastore.query.handle import (
    GraphHandle,
    by_index_of,
    contents_of,
    is_view,
    queries_of,
    short_calls_of,
    store_of,
    view_of,
)

if TYPE_CHECKING:
    import pyarrow

    from pastore.properties.read import StoredColumn
    from pastore.query.views.columns import ViewColumn

_Rows: TypeAlias = Vertices | slice | EllipsisType | Condition
_Value: TypeAlias = Any
"""One row of a column. The store decides its type: a NumPy scalar, a `str`, an array or `numpy.ma.masked`."""


def _layouts(graph: GraphHandle, owner: Owner) -> dict[str, ColumnLayout]:
    layout = store_of(graph).layout
    return layout.edge_properties if owner == "edge" else layout.vertex_properties


def _runs_forward(key: slice) -> bool:
    return all(part is None or operator.index(part) >= 0 for part in (key.start, key.stop, key.step))


class Properties(Mapping[str, "Property"]):
    """The properties of a graph's edges or of its vertices: a read-only mapping from names to columns.

    `Graph.edge_properties` and `Graph.vertex_properties` give it. An unknown name raises a `KeyError` that
    lists the known ones.
    """

    def __init__(self, graph: GraphHandle, owner: Owner) -> None:
        self._graph = graph
        self._owner = owner
        self._layouts = _layouts(graph, owner)

    def __getitem__(self, name: str) -> Property:
        return Property(self._graph, self._owner, stored_name(name, self._layouts, f"{self._owner} property"))

    def __iter__(self) -> Iterator[str]:
        return iter(self._layouts)

    def __len__(self) -> int:
        return len(self._layouts)

    def __reduce__(self) -> tuple[type[Properties], tuple[GraphHandle, Owner]]:
        return Properties, (self._graph, self._owner)

    def __repr__(self) -> str:
        kinds = ", ".join(f"{name!r}: {layout.kind}" for name, layout in self._layouts.items())
        return f"<pastore {self._owner} properties {{{kinds}}}>"


class Property(Comparable):
    """A column that is read when it is indexed. The caller owns what that gives.

    An edge column is indexed by edge ids, and a vertex column by the vertices of its graph. The key may be
    one of them, or an array of any shape. A slice or a boolean mask goes by position, so `column[:]` reads
    everything. A condition gives the values where it holds. A column that has nulls gives masked arrays.

    In a view, positions follow the view's `edges()` or `vertices()`, and edge ids are still the store's.

    In a column of rows, `column[rows, items]` gives the same items of each row. NumPy would pair the two
    arrays off instead.
    """

    def __init__(self, graph: GraphHandle, owner: Owner, name: str) -> None:
        self._graph = graph
        self._owner = owner
        self._layout = _layouts(graph, owner)[name]
        self._has_every_row = True
        if is_view(graph):
            contents = contents_of(graph)
            self._has_every_row = contents.has_every_edge if owner == "edge" else contents.has_every_vertex

    @property
    def name(self) -> str:
        """The name of the property."""
        return self._layout.name

    @property
    def dtype(self) -> np.dtype:
        """The NumPy type of the values. It is `object` for strings."""
        return np.dtype(self._layout.kind.dtype)

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of edges or vertices, and then the length of each row if the values are rows."""
        return (len(self), *self._row_shape)

    @property
    def _row_shape(self) -> tuple[int, ...]:
        return (self._layout.kind.row,) if self._layout.kind.row else ()

    @property
    def ndim(self) -> int:
        """2 if each value is a row of numbers, and otherwise 1."""
        return 1 + len(self._row_shape)

    @property
    def null_count(self) -> int:
        """How many of the edges or vertices have no value."""
        return self._layout.nulls if self._has_every_row else self._nulls_in_view

    @lazy
    def _nulls_in_view(self) -> int:
        with self._reading() as column:
            return self._in_view(column).count_nulls()

    def __len__(self) -> int:
        if self._has_every_row:
            return self._layout.length
        contents = contents_of(self._graph)
        return contents.num_edges if self._owner == "edge" else contents.num_vertices

    def _in_view(self, column: StoredColumn) -> ViewColumn:
        from pastore.query.views.columns import ViewColumn

        return ViewColumn(contents_of(self._graph), self._owner, column)

    @contextlib.contextmanager
    def _reading(self) -> Iterator[StoredColumn]:
        store = store_of(self._graph)
        with store.explaining_faults():
            columns = store.edge_columns if self._owner == "edge" else store.vertex_columns
            yield columns[self.name]
        store.mapped.require_open()

    def _short_call_of(self, graph: GraphHandle) -> Callable[[object], object]:
        store_of(graph)
        calls = short_calls_of(graph)
        return (calls.edge_values if self._owner == "edge" else calls.vertex_values)[self.name]

    @lazy
    def _short_by_key(self) -> Callable[[object], object]:
        return self._short_call_of(self._graph)

    @lazy
    def _short_by_position(self) -> Callable[[object], object]:
        return self._short_call_of(by_index_of(self._graph))

    # A string is one vertex, and a tuple may be a row and an item, though both have the form of several.
    @overload
    def __getitem__(self, key: Vertex | tuple[object, ...]) -> _Value: ...
    @overload
    def __getitem__(self, key: _Rows) -> ValueArray: ...
    def __getitem__(self, key: Vertex | _Rows) -> _Value:
        """Read one value, or an array of values in the shape of the key.

        Raises:
            IndexError: The graph has no edge with that id, or a mask has the wrong length.
            VertexNotFoundError: The graph has no such vertex.
        """
        found = self._short_by_key(key)
        return self._read(key) if found is None else found

    def _read(self, key: Vertex | _Rows) -> _Value:
        if self._owner == "vertex" and type(key) in (str, int):
            found = self._short_by_position(queries_of(self._graph).index(key))
            if found is not None:
                return found
        if isinstance(key, tuple) and self.ndim == 2:
            return self._items_of_rows(key)
        if key is Ellipsis:
            return self._read_slice(slice(None))
        if isinstance(key, slice):
            return self._read_slice(key)
        if isinstance(key, Condition):
            return self._read_where(key)
        if isinstance(key, np.ndarray) and key.dtype == np.bool_:
            return self._read_masked(key)
        rows, shape = self._stored_rows(key)
        values = self._take(rows)
        return values.reshape(*shape, *self._row_shape) if shape else values[0]

    def _take(self, rows: IntArray) -> ValueArray:
        """The values in some of the store's rows. A short call exists only if those are positions too."""
        found = self._short_by_position(rows)
        if isinstance(found, np.ndarray):
            return found
        with self._reading() as column:
            return column.take_array(rows)

    def _items_of_rows(self, key: tuple[Any, ...]) -> _Value:
        if len(key) != 2:
            raise IndexError(
                "a column of rows takes the rows and then the items; give several rows as a list"
            )
        rows, items = key
        picked = self[rows][..., items]
        # A single item is given as a scalar, not as an array without dimensions.
        return picked if picked.ndim else picked[()]

    def _read_slice(self, key: slice) -> ValueArray:
        # A view need not count its edges for a slice that is measured from the start.
        needs_no_count = self._owner == "edge" and _runs_forward(key)
        rows = range(self._layout.length if needs_no_count else len(self))[key]
        with self._reading() as column:
            if not self._has_every_row:
                return self._in_view(column).read_range(rows)
            if rows.step == 1 and rows:
                return column.read_array(rows.start, rows.stop)
            return column.take_array(np.arange(rows.start, rows.stop, rows.step))

    def _read_masked(self, key: BoolArray) -> ValueArray:
        if key.shape != (len(self),):
            raise IndexError(f"the column has {len(self):,} rows, but the mask has the shape {key.shape}")
        mask = np.ma.filled(key, False)
        if self._has_every_row:
            return self._take(np.flatnonzero(mask))
        with self._reading() as column:
            return self._in_view(column).read_masked(mask)

    def _read_where(self, condition: Condition) -> ValueArray:
        """The condition is tested on this graph's rows, whichever view its properties came from."""
        from pastore.query.views.columns import ViewColumn

        term = term_of(condition, self._graph, self._owner)
        view = view_of(self._graph)
        meeting = view.narrowed(term) if self._owner == "edge" else view.induced(term, by_index=False)
        with self._reading() as column:
            return ViewColumn(meeting, self._owner, column).read_all()

    def _stored_rows(self, key: object) -> tuple[IntArray, tuple[int, ...]]:
        """The store's rows for some edge ids or vertices, in a flat array, and the key's shape."""
        queries = queries_of(self._graph)
        if self._owner == "edge":
            ids = queries.valid_ids(key)
            return ids.reshape(-1), ids.shape
        indices = queries.shaped_indices(key)
        return contents_of(self._graph).stored_vertices(indices.reshape(-1)), indices.shape

    def __iter__(self) -> Iterator[_Value]:
        """The values in the order of the edge ids or of `vertices()`, read a bounded piece at a time."""
        with self._reading() as column:
            for piece in (column if self._has_every_row else self._in_view(column)).pieces():
                # This raises an error if the store was closed while the piece was read.
                store_of(self._graph)
                yield from piece.to_numpy()

    # Without these three, Python, NumPy and Arrow would ask for 0, 1, 2 and so on, which may be labels.

    def __reversed__(self) -> Iterator[_Value]:
        return iter(self[::-1])

    def __arrow_array__(self, type: pyarrow.DataType | None = None) -> pyarrow.Array:
        return self.to_arrow() if type is None else self.to_arrow().cast(type)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> ValueArray:
        if self.null_count:
            raise ValueError(f"the property {self.name!r} has nulls, which only `column[:]` keeps")
        if copy is False:
            raise ValueError("a property cannot be an array without being copied")
        return np.asarray(self[:], dtype)

    def to_arrow(self) -> pyarrow.Array:
        """All its values as a pyarrow array, with their nulls and their time zone."""
        with self._reading() as column:
            values = column.read(0, len(self)) if self._has_every_row else self._in_view(column).values()
            return values.to_arrow()

    def __reduce__(self) -> tuple[type[Property], tuple[GraphHandle, Owner, str]]:
        return Property, (self._graph, self._owner, self.name)

    def __repr__(self) -> str:
        if not self._has_every_row:
            # To count the rows or the nulls may take a scan.
            return f"<pastore {self._owner} property {self.name!r} of a view: {self._layout.kind}>"
        nulls = f", {self.null_count:,} null" if self.null_count else ""
        return f"<pastore {self._owner} property {self.name!r}: {len(self):,} of {self._layout.kind}{nulls}>"
