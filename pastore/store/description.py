"""What a manifest says of its graph, in one form for all format versions."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from pastore._types import CombineRule, PlanName
from pastore.edges.descriptions import IndexDescription, StructureDescription
from pastore.properties.layout import ColumnDescription
from pastore.succinct.descriptions import DictionaryDescription


@dataclass(frozen=True, kw_only=True)
class InputRecord:
    """What gave a build's input its meaning, so that an update can read more of the same alike.

    A column is known by its name, or by its position from 0. A store that records anything is of version 3.
    """

    ends: tuple[str | int, ...] = ()
    """The columns of the sources and of the targets."""
    sides: tuple[str, ...] = ()
    """The prefixes of the sources' labels and of the targets', without the colon."""
    edge_columns: Mapping[str, str | int] = field(default_factory=dict)
    """The column of each edge property that is not named after its column."""
    vertex_columns: Mapping[str, str | int] = field(default_factory=dict)
    """The same for the vertex properties."""
    types: Mapping[str, str] = field(default_factory=dict)
    """The option `types`: a type or a strptime format, by name."""


@dataclass(frozen=True, kw_only=True)
class GraphDescription:
    """A graph as its store describes it. formats/ specifies the fields, and `versions.py` writes them.

    A change makes a new description with `dataclasses.replace`, and never alters a list of this one. A store
    may be damaged, so `place_graph` checks each value, whatever its declared type.
    """

    num_vertices: int
    num_edges: int
    directed: bool
    labelled: bool
    deduplicated: bool
    optimize: PlanName
    labels: DictionaryDescription
    """The dictionary of all the labels, or of those that an unlabelled store remembers."""
    degree_entropy: float
    out_regular: int | None
    """M, if every vertex but the first has M edges, all to earlier vertices."""
    structures: list[StructureDescription]
    indexes: list[IndexDescription] = field(default_factory=list)
    edge_properties: list[ColumnDescription] = field(default_factory=list)
    vertex_properties: list[ColumnDescription] = field(default_factory=list)
    index_properties: list[str] = field(default_factory=list)
    """The names of the edge properties that every index keeps a copy of."""
    input_record: InputRecord = field(default_factory=InputRecord)
    default_combine: CombineRule = "first"
    """The rule of an edge property that an update brings. A present property has its own."""
    unknown_fields: Mapping[str, object] = field(default_factory=dict)
    """What a later release added. Readers ignore it, and an update that leaves the edges alone keeps it."""
