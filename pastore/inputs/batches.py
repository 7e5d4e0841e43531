"""What reading yields, and the options it takes."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from pastore.inputs.selection import Selection

if TYPE_CHECKING:
    from pastore.inputs.reading import Reading
    from pastore.labels.arrays import Labels


BATCH_EDGES = 1 << 18
"""The most edges or labels in a batch. A batch also holds at most `BATCH_TEXT_BYTES` of strings."""
BATCH_TEXT_BYTES = 4 << 20


class Edges(NamedTuple):
    """Edges from `sources[i]` to `targets[i]`. Both sides are of one kind."""

    sources: Labels
    targets: Labels


class Vertices(NamedTuple):
    """Vertices that exist whether or not an edge names them. Repeats are harmless."""

    labels: Labels


class NumberedVertices(Vertices):
    """Some of `declared` vertices that are made from their numbers. A build may find them too many."""

    declared: int


class DescribedVertices(Vertices):
    """The vertices of the next rows of the vertex properties."""


class VertexRange(NamedTuple):
    """The same for the integers `start..stop-1`."""

    start: int
    stop: int


LabelBatch: TypeAlias = Edges | Vertices | VertexRange
Batch: TypeAlias = LabelBatch


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """The reading keywords of `build`. None means: detect."""

    format: str | None = None
    columns: Sequence[str] | Sequence[int] | None = None
    delimiter: str | None = None
    header: bool | None = None
    encoding: str | None = None
    quote: str | None = None
    comment: str | None = None
    skip_rows: int = 0
    label_type: str | None = None
    bipartite: bool = False
    directed: bool | None = None
    """What the caller asked for. A symmetric format that is read as directed gives each edge both ways."""
    num_vertices: int | None = None
    """If set, an edge with a label outside `0..num_vertices-1` is an error that names its line."""
    joins_integers: bool = False
    """Whether the labels join a store's integers. `007` is then an error, as it may not mean 7."""
    scratch: str | os.PathLike[str] | None = None
    """The folder for temporary copies, or None for the system's."""
    edge_properties: Selection = field(default_factory=Selection)
    vertex_properties: Selection = field(default_factory=Selection)
    storage_options: Mapping[str, Any] | None = field(default=None, repr=False)
    """For inputs at URLs."""


@dataclass
class EdgeStream:
    """An opened source. `batches` can be read once."""

    name: str
    batches: Iterator[Batch]
    directed: bool | None
    """What the caller asked for, else what the input declares, if anything."""
    paths: list[Path]
    """Every file that is read, companions included, so that a build never overwrites one."""
    reading: Reading

    @property
    def declared_vertices(self) -> int:
        return self.reading.declared_vertices

    def labels(self) -> Iterator[LabelBatch]:
        return self.batches

    def close(self) -> None:
        getattr(self.batches, "close", lambda: None)()
