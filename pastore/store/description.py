"""What a manifest says of its graph, in one form for all format versions."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

from pastore._types import CombineRule, PlanName
from pastore.edges.descriptions import IndexDescription, StructureDescription
from pastore.properties.layout import ColumnDescription
from pastore.store.reading import ReadingRecord
from pastore.succinct.descriptions import DictionaryDescription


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
    index_ids: bool = False
    """Whether every index keeps the edge ids of its entries."""
    index_order: list[str] = field(default_factory=list)
    """The names of the edge properties that every index also orders its lists by: its keys."""
    index_order_bits: list[int] = field(default_factory=list)
    """The size of the positions in each index's order."""
    input_record: ReadingRecord = field(default_factory=ReadingRecord)
    default_combine: CombineRule = "first"
    """The rule of an edge property that an update brings. A present property has its own."""
    unknown_fields: Mapping[str, object] = field(default_factory=dict)
    """What a later release added. Readers ignore it, and an update that leaves the edges alone keeps it."""
