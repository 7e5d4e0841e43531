"""A graph's properties as users see them: read-only mappings of lazy columns."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from pastore.properties.layout import ColumnLayout, UnknownPropertyError
from pastore.query.handle import GraphHandle, queries_of, store_of

if TYPE_CHECKING:
    from pastore.properties.read import StoredColumn


def _layouts(graph: GraphHandle, owner: str) -> dict[str, ColumnLayout]:
    layout = store_of(graph).layout
    return layout.edge_properties if owner == "edge" else layout.vertex_properties


class Properties(Mapping[str, "Property"]):
    """The properties of a graph's edges or of its vertices, by name."""

    def __init__(self, graph: GraphHandle, owner: str) -> None:
        self._graph = graph
        self._owner = owner
        self._layouts = _layouts(graph, owner)

    def __getitem__(self, name: str) -> Property:
        if name not in self._layouts:
            raise UnknownPropertyError(name, f"{self._owner} property", list(self._layouts))
        return Property(self._graph, self._owner, name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._layouts)

    def __len__(self) -> int:
        return len(self._layouts)

    def __reduce__(self) -> tuple[Any, ...]:
        return Properties, (self._graph, self._owner)

    def __repr__(self) -> str:
        kinds = ", ".join(f"{name!r}: {layout.kind}" for name, layout in self._layouts.items())
        return f"<pastore {self._owner} properties {{{kinds}}}>"


class Property:
    """A column that is read when it is indexed. The caller owns what that gives.

    An edge column takes edge ids, and a vertex column vertices as its graph does: one, or an array of any
    shape. A slice or a boolean mask goes by position. A column that has nulls gives masked arrays.
    `column[rows, items]` gives the same items of each row, where NumPy would pair two arrays off.
    """

    def __init__(self, graph: GraphHandle, owner: str, name: str) -> None:
        self._graph = graph
        self._owner = owner
        self._layout = _layouts(graph, owner)[name]

    @property
    def name(self) -> str:
        return self._layout.name

    @property
    def dtype(self) -> np.dtype:
        """Strings are objects."""
        return np.dtype(self._layout.kind.dtype)

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(self), self._layout.kind.row) if self._layout.kind.row else (len(self),)

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def null_count(self) -> int:
        return self._layout.nulls

    def __len__(self) -> int:
        return self._layout.length

    @contextlib.contextmanager
    def _reading(self) -> Iterator[StoredColumn]:
        store = store_of(self._graph)
        with store.explaining_faults():
            yield (store.edge_columns if self._owner == "edge" else store.vertex_columns)[self.name]
        store.mapped.require_open()

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, tuple) and self.ndim == 2:
            if len(key) != 2:
                raise IndexError(
                    "a column of rows takes the rows and then the items; give several rows as a list"
                )
            picked = self[key[0]][..., key[1]]
            return picked if picked.ndim else picked[()]
        if key is Ellipsis or isinstance(key, slice):
            rows = range(len(self))[slice(None) if key is Ellipsis else key]
            with self._reading() as column:
                if rows.step == 1 and rows:
                    return column.read_array(rows.start, rows.stop)
                return column.take_array(np.arange(rows.start, rows.stop, rows.step))
        positions, shape = self._positions(key)
        with self._reading() as column:
            found = column.take_array(positions)
        return found.reshape(*shape, *self.shape[1:]) if shape else found[0]

    def _positions(self, key: Any) -> tuple[np.ndarray, tuple[int, ...]]:
        if isinstance(key, np.ndarray) and key.dtype == np.bool_:
            if key.shape != (len(self),):
                raise IndexError(f"the column has {len(self):,} rows, but the mask has the shape {key.shape}")
            positions = np.flatnonzero(np.ma.filled(key, False))
            return positions, positions.shape
        queries = queries_of(self._graph)
        positions = queries.valid_ids(key) if self._owner == "edge" else queries.shaped_indices(key)
        return positions.reshape(-1), positions.shape

    def __iter__(self) -> Iterator[Any]:
        with self._reading() as column:
            for piece in column.pieces():
                store_of(self._graph)
                yield from piece.to_numpy()

    # Without these three, Python, NumPy and Arrow would ask for 0, 1, 2 and so on, which may be labels.

    def __reversed__(self) -> Iterator[Any]:
        return iter(self[::-1])

    def __arrow_array__(self, type: Any = None) -> Any:
        return self.to_arrow() if type is None else self.to_arrow().cast(type)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        if self.null_count:
            raise ValueError(f"the property {self.name!r} has nulls, which only `column[:]` keeps")
        if copy is False:
            raise ValueError("a property cannot be an array without being copied")
        return np.asarray(self[:], dtype)

    def to_arrow(self) -> Any:
        """All its values as a pyarrow array, with their nulls and their time zone."""
        with self._reading() as column:
            return column.read(0, len(self)).to_arrow()

    def __reduce__(self) -> tuple[Any, ...]:
        return Property, (self._graph, self._owner, self.name)

    def __repr__(self) -> str:
        nulls = f", {self.null_count:,} null" if self.null_count else ""
        return f"<pastore {self._owner} property {self.name!r}: {len(self):,} of {self._layout.kind}{nulls}>"
