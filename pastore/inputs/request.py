"""What a caller wants from a source."""

from __future__ import annotations

import tempfile
from dataclasses import dataclass, field
from typing import IO

from pastore._types import StrPath
from pastore.inputs.options import ReadOptions
from pastore.inputs.selection import Selection


@dataclass(frozen=True)
class ReadRequest:
    """The user's options for reading, and what the build, update or check needs of the result."""

    options: ReadOptions = field(default_factory=ReadOptions)
    directed: bool | None = None
    """If None, the source decides. An undirected source that is read as directed gives each edge twice."""
    num_vertices: int | None = None
    """If set, an edge with a label outside `0..num_vertices-1` is an error that names its line."""
    joins_integers: bool = False
    """Whether the labels join a store's integers. `007` is then an error, as it may not mean 7."""
    scratch: StrPath | None = None
    """The folder for temporary copies, or None for the system's."""
    edge_properties: Selection = field(default_factory=Selection)
    vertex_properties: Selection = field(default_factory=Selection)

    @property
    def wants_values(self) -> bool:
        """Whether further columns are read as edge properties, so that a row may be longer than a pair."""
        return self.edge_properties.reads_columns

    def temporary_file(self) -> IO[bytes]:
        return tempfile.TemporaryFile(dir=self.scratch)
