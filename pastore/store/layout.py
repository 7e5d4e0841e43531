"""The manifest's description of a graph, validated and placed in the store's arrays."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from pastore.edges.index.layout import IndexLayout, group_name, place_indexes
from pastore.edges.mutual.layout import MAX_JOINT_STRIPS
from pastore.edges.protocol import DIRECTION_NAMES, KINDS, GraphFacts, StructureLayout, place_structure
from pastore.errors import CorruptStoreError
from pastore.labels.layout import KeptLayout, place_kept
from pastore.properties.layout import ColumnLayout, place_column, place_columns
from pastore.storage.arrays import CHECKSUMS, METADATA
from pastore.storage.manifest import Manifest
from pastore.store.versions import from_version_1
from pastore.succinct.layout import (
    Allocator,
    ArrayType,
    DescriptionError,
    DictionaryLayout,
    EliasFanoLayout,
    LevelLayout,
    PackedLayout,
    checked,
    place_dictionary,
    place_packed,
)

PLANS = ("speed", "balanced", "size")


class CopiesLayout(NamedTuple):
    """One index's copies of edge properties, and the entries before each of its groups of vertices."""

    starts: PackedLayout
    columns: dict[str, ColumnLayout]

    @property
    def arrays(self) -> list[str]:
        starts = [self.starts.bits.array] if self.starts.bits.size else []
        return starts + [array for column in self.columns.values() for array in column.arrays]


@dataclass(frozen=True)
class GraphLayout:
    num_vertices: int
    num_edges: int
    directed: bool
    labelled: bool
    deduplicated: bool
    optimize: str
    degree_entropy: float
    out_regular: int | None
    structures: list[StructureLayout]
    indexes: dict[int, IndexLayout]
    """By direction: OUT and IN, or BOTH in an undirected store."""
    labels: DictionaryLayout
    kept: KeptLayout | None
    edge_properties: dict[str, ColumnLayout]
    vertex_properties: dict[str, ColumnLayout]
    index_properties: list[str]
    copies: dict[int, CopiesLayout]
    """By the direction of their index. There are none unless there are `index_properties`."""
    array_sizes: dict[str, int]
    array_types: dict[str, ArrayType]

    @property
    def slots(self) -> int:
        """The length of a scan, in slots of one edge or none."""
        return sum(sum(structure.sections) for structure in self.structures)

    @property
    def first_ids(self) -> list[int]:
        """The first edge id of each structure, and then the number of edges."""
        return list(itertools.accumulate((structure.edges for structure in self.structures), initial=0))

    @property
    def index(self) -> str | None:
        """The directions that have an index, as `build` and `update` name them."""
        return DIRECTION_NAMES.get(sum(self.indexes))

    def label_levels(self) -> list[tuple[str, LevelLayout]]:
        return [("label buckets", self.labels.high)] if isinstance(self.labels, EliasFanoLayout) else []

    def levels(self) -> Iterator[tuple[str, LevelLayout]]:
        """Every level of the store, with a name for people."""
        for structure in self.structures:
            yield from structure.levels()
        yield from self.label_levels()


def place_graph(description: Any) -> GraphLayout:
    """The description is in the present form; see `present_form`."""
    allocator = Allocator()
    vertices = checked(description["num_vertices"], "the number of vertices")
    flags = {flag: description[flag] for flag in ("directed", "labelled", "deduplicated")}
    entropy = description["degree_entropy"]
    regular = description["out_regular"]
    if any(type(flag) is not bool for flag in flags.values()) or description["optimize"] not in PLANS:
        raise DescriptionError("a flag or the plan has no valid value")
    if type(entropy) not in (int, float) or not 0 <= entropy < 1 << 60:
        raise DescriptionError("the degree entropy is no number of bits")
    labelled = description["labelled"]
    facts = GraphFacts(num_vertices=vertices, directed=description["directed"], labelled=labelled)
    structures = [place_structure(allocator, structure, facts) for structure in description["structures"]]
    kinds = [structure.kind for structure in structures]
    if kinds != [kind for kind in KINDS if kind in kinds]:
        raise DescriptionError("the edge structures repeat, or are out of order")
    if "mutual" in kinds:
        strips = sum(len(held["strips"]) for held in description["structures"] if held["kind"] != "forest")
        checked(strips, "the number of mutual and one-way strips", 0, MAX_JOINT_STRIPS)
    if ("forest" in kinds) == (labelled or not vertices):
        raise DescriptionError("exactly the unlabelled stores with vertices have a tree")
    labels = place_dictionary(allocator, description["labels"])
    checked(labels.length, "the number of labels", vertices if labelled else 0, vertices)
    kept = None if labelled else place_kept(allocator, labels.length, vertices)
    edges = sum(structure.edges for structure in structures)
    indexes = place_indexes(allocator, description["indexes"], facts, edges)
    edge_columns = place_columns(allocator, "edge", description.get("edge_properties", []), edges)
    vertex_columns = place_columns(allocator, "vertex", description.get("vertex_properties", []), vertices)
    copies = _place_copies(allocator, description, indexes, edges)
    return GraphLayout(
        num_vertices=vertices,
        num_edges=checked(description["num_edges"], "the number of edges", edges, edges),
        **flags,
        optimize=description["optimize"],
        degree_entropy=entropy,
        out_regular=None if regular is None else checked(regular, "the common out-degree", 1),
        structures=structures,
        indexes=indexes,
        labels=labels,
        kept=kept,
        edge_properties=edge_columns,
        vertex_properties=vertex_columns,
        index_properties=description.get("index_properties", []),
        copies=copies,
        array_sizes=allocator.array_sizes(),
        array_types=allocator.array_types(),
    )


def starts_group(direction: int) -> str:
    return f"{group_name(direction)}_starts"


def _place_copies(
    allocator: Allocator, description: Any, indexes: dict[int, IndexLayout], edges: int
) -> dict[int, CopiesLayout]:
    names = description.get("index_properties", [])
    copied = [column for column in description.get("edge_properties", []) if column["name"] in names]
    if names != [column["name"] for column in copied] or (names and not indexes):
        raise DescriptionError(
            "the index properties are not edge properties in their order, or have no index"
        )
    return {
        direction: CopiesLayout(
            place_packed(
                allocator, starts_group(direction), index.directory.length, index.entries.bit_length()
            ),
            {
                column["name"]: place_column(
                    allocator, group_name(direction), column, edges, direction.bit_count()
                )
                for column in copied
            },
        )
        for direction, index in indexes.items()
        if names
    }


def present_form(manifest: Manifest) -> Any:
    """The description of a store's graph, as the newest format version has it."""
    return from_version_1(manifest.graph) if manifest.version == 1 else manifest.graph


def read_layout(manifest: Manifest, path: str) -> GraphLayout:
    try:
        layout = place_graph(present_form(manifest))
        found = {
            a.name: ((a.dtype, a.row), a.data_bytes) for a in manifest.arrays.values() if a.name != CHECKSUMS
        }
        if found != {name: (layout.array_types[name], size) for name, size in layout.array_sizes.items()}:
            raise DescriptionError("the arrays are not those that the graph needs")
    except (DescriptionError, LookupError, TypeError) as error:
        cause = error if isinstance(error, DescriptionError) else repr(error)
        raise CorruptStoreError(f"{path}: the manifest, {METADATA}, is invalid: {cause}", METADATA) from None
    return layout
