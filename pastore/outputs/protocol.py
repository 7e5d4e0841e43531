"""What the writers ask of a graph, whether it is stored or generated as it is written."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol

if TYPE_CHECKING:
    import pyarrow as pa

    from pastore.columns.kind import Kind
    from pastore.columns.values import Values
    from pastore.interop.scipy_matrix import MatrixEntries
    from pastore.labels.arrays import Labels
    from pastore.properties.layout import ColumnLayout

PIECE = 1 << 16
"""Edges or vertices at a time."""


class ExportedGraph(Protocol):
    """A graph that can be read any number of times, in pieces that are bounded in rows and in bytes."""

    @property
    def num_vertices(self) -> int: ...

    @property
    def num_edges(self) -> int: ...

    @property
    def directed(self) -> bool: ...

    @property
    def has_string_labels(self) -> bool: ...

    @property
    def edge_properties(self) -> Mapping[str, ColumnLayout]: ...

    def edges(self, batch_size: int, names: Sequence[str]) -> Iterator[tuple[Labels, Labels, list[Values]]]:
        """Each edge once: the labels of the sources and the targets, and the named properties."""
        ...

    def matrix_entries(self, weight: str | None) -> Iterator[MatrixEntries]:
        """Each edge once, as the indices of its ends and the value of the property `weight`."""
        ...

    def written_labels(self) -> Iterator[pa.Array]:
        """The string labels of the vertices that have an edge."""
        ...

    def strings_of(self, name: str) -> Iterator[pa.Array]:
        """Each different value of an edge property of strings, at least once."""
        ...

    def count_isolated(self) -> int:
        """How many vertices have no edge."""
        ...

    def is_numbered_from(self, first: int) -> bool:
        """Whether each vertex is called by its index plus `first`."""
        ...


class ListedColumn(NamedTuple):
    """A property in a `Listing`."""

    name: str
    kind: Kind
    nulls: int
    length: int
    has_namesake: bool = False
    """Whether the export's other file has a property of this name, and of another kind."""


class ListedRows(NamedTuple):
    """A piece of a `Listing`."""

    labels: list[Labels]
    """The sources and the targets, or the vertices."""
    values: list[Values]


class Listing(Protocol):
    """Edges or vertices as the rows of a table, which can be read any number of times."""

    @property
    def has_string_labels(self) -> bool: ...

    @property
    def columns(self) -> Sequence[ListedColumn]: ...

    def pieces(self, rows: int, names: Sequence[str]) -> Iterator[ListedRows]:
        """All the rows with the named columns, at most `rows` and a few MiB at a time."""
        ...

    def string_labels(self) -> Iterator[pa.Array]:
        """Each label in the rows at least once, if the labels are strings."""
        ...

    def strings_of(self, name: str) -> Iterator[pa.Array]:
        """Each different value of a column of strings, at least once."""
        ...
