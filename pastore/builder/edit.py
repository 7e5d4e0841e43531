"""The one kind of change that is made to a store. A build is an edit of a store that has nothing yet."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from pastore.builder.encode.assemble import GraphSettings
from pastore.builder.encode.indexing import check_index_options
from pastore.builder.ingest.collecting import Collected
from pastore.builder.options import ContentOptions, WorkOptions
from pastore.external.context import parse_memory
from pastore.properties.combine import check_rules
from pastore.properties.read import StoredColumn
from pastore.properties.spool import Spooled
from pastore.store.open_store import OpenStore
from pastore.store.reading import ReadingRecord

OldColumns: TypeAlias = Mapping[str, StoredColumn | Spooled]
"""Columns that have a value for each edge id of the store that is edited."""


@dataclass(frozen=True, kw_only=True)
class Edit:
    """What to make of one version of a store, with the inputs read into scratch.

    Properties are dropped first and replaced next. Then edges and vertices are removed, and last others are
    added.
    """

    settings: GraphSettings
    content: ContentOptions
    """It gives the indexes and `combine`. The properties that it chose are in the fields below."""
    input_record: ReadingRecord
    """How the edited store was read. It may still name properties that are dropped."""
    drop: Collection[str] = ()
    """The names of the properties to remove."""
    replaced_edge_columns: Mapping[str, Spooled] = field(default_factory=dict)
    """Values for the store's own edges, in the order of their ids."""
    removed_edges: np.ndarray | None = None
    """A mask over the store's edge ids, or None if no edge is removed."""
    removed_vertices: np.ndarray | None = None
    """A mask over the store's vertices, or None if none is removed. `removed_edges` has their edges."""
    spells_labels: bool = False
    """Whether the store's integer labels become strings."""
    merge: bool = False
    """Whether a vertex keeps its values where the table of vertices has no row for it."""
    has_vertex_table: bool = False
    """False if the vertices' values are the source's own attributes, where a null means an absent one."""
    retyped: Collection[str] = ()
    """The properties whose stored values take the type of the added ones, as the user has named it."""
    added: Collected | None = None
    """The edges and vertices to add, with their columns. None if the edit reads no input."""
    vertex_arrays: Mapping[str, object] = field(default_factory=dict)
    """Columns in the order of the sorted labels. They are read once the number of vertices is known."""


def check_shared_options(content: ContentOptions, work: WorkOptions) -> None:
    """Raise for a value that neither a build nor an update takes."""
    parse_memory(work.memory)
    check_index_options(content)
    check_rules(content.combine)


def old_edge_columns(store: OpenStore, drop: Collection[str], replaced: Mapping[str, Spooled]) -> OldColumns:
    """The columns of a store's own edges, once some are dropped and some are replaced or added."""
    staying = {name: column for name, column in store.edge_columns.items() if name not in drop}
    return {**staying, **replaced}
