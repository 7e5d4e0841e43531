"""The manifest's description of a graph, validated and placed in the store's arrays."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple, get_args

from pastore._types import PlanName
from pastore.edges.index.layout import IdsLayout, IndexLayout, group_name, place_ids, place_indexes
from pastore.edges.index.order_layout import OrderLayout, place_order
from pastore.edges.mutual.layout import MAX_JOINT_STRIPS
from pastore.edges.protocol import DIRECTION_NAMES, KINDS, GraphFacts, StructureLayout, place_structure
from pastore.errors import CorruptStoreError
from pastore.labels.layout import KeptLayout, place_kept
from pastore.properties.layout import COMBINE_RULES, ColumnLayout, place_column, place_columns
from pastore.storage.arrays import CHECKSUMS, METADATA
from pastore.storage.manifest import Manifest
from pastore.store.description import GraphDescription
from pastore.store.versions import features_of, read_description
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

PLAN_NAMES: tuple[PlanName, ...] = get_args(PlanName)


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
    """A checked description, and where each thing that it describes lies in the arrays."""

    description: GraphDescription
    num_vertices: int
    num_edges: int
    directed: bool
    labelled: bool
    deduplicated: bool
    optimize: PlanName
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
    ids: dict[int, IdsLayout]
    """By the direction of their index. There are none without `index_ids`."""
    index_order: list[str]
    orders: dict[int, OrderLayout]
    """By the direction of their index. There are none unless there is an `index_order`."""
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

    def array_dimensions(self) -> dict[str, tuple[str, ...]]:
        """The names of the dimensions of each array that has them."""
        copied = [column for copies in self.copies.values() for column in copies.columns.values()]
        keys = [column for order in self.orders.values() for column in order.keys.values()]
        columns = [*self.edge_properties.values(), *self.vertex_properties.values(), *copied, *keys]
        return {array: names for column in columns for array, names in column.array_dimensions.items()}

    def label_levels(self) -> list[tuple[str, LevelLayout]]:
        return [("label buckets", self.labels.high)] if isinstance(self.labels, EliasFanoLayout) else []

    def levels(self) -> Iterator[tuple[str, LevelLayout]]:
        """Every level of the store, with a name for people."""
        for structure in self.structures:
            yield from structure.levels()
        yield from self.label_levels()


def read_layout(manifest: Manifest, path: str) -> GraphLayout:
    """The layout of the store at `path`. Raises CorruptStoreError unless its manifest is valid."""
    try:
        layout = place_graph(read_description(manifest.graph, manifest.version))
        _check_features(layout.description, manifest)
        _check_arrays(layout, manifest)
    except (DescriptionError, LookupError, TypeError) as error:
        cause = error if isinstance(error, DescriptionError) else repr(error)
        raise CorruptStoreError(f"{path}: the manifest, {METADATA}, is invalid: {cause}", METADATA) from None
    return layout


def place_graph(description: GraphDescription) -> GraphLayout:
    """Check a description and place its parts. Those that share an array lie in the order of these steps."""
    allocator = Allocator()
    vertices = checked(description.num_vertices, "the number of vertices")
    _check_plain_fields(description)
    labelled = description.labelled
    structures = _place_structures(allocator, description)
    labels = place_dictionary(allocator, description.labels)
    checked(labels.length, "the number of labels", vertices if labelled else 0, vertices)
    kept = None if labelled else place_kept(allocator, labels.length, vertices)
    edges = sum(structure.edges for structure in structures)
    indexes = place_indexes(allocator, description.indexes, _facts(description), edges)
    edge_columns = place_columns(allocator, "edge", description.edge_properties, edges)
    vertex_columns = place_columns(allocator, "vertex", description.vertex_properties, vertices)
    copies = _place_copies(allocator, description, indexes, edges)
    ids = _place_ids(allocator, description, indexes, edges)
    orders = _place_orders(allocator, description, indexes, edges)
    checked(description.num_edges, "the number of edges", edges, edges)
    return GraphLayout(
        description=description,
        num_vertices=vertices,
        num_edges=edges,
        directed=description.directed,
        labelled=labelled,
        deduplicated=description.deduplicated,
        optimize=description.optimize,
        degree_entropy=description.degree_entropy,
        out_regular=description.out_regular,
        structures=structures,
        indexes=indexes,
        labels=labels,
        kept=kept,
        edge_properties=edge_columns,
        vertex_properties=vertex_columns,
        index_properties=description.index_properties,
        copies=copies,
        ids=ids,
        index_order=description.index_order,
        orders=orders,
        array_sizes=allocator.array_sizes(),
        array_types=allocator.array_types(),
    )


def starts_group(direction: int) -> str:
    """The group that holds `CopiesLayout.starts` for the index of a direction."""
    return f"{group_name(direction)}_starts"


def _facts(description: GraphDescription) -> GraphFacts:
    return GraphFacts(description.num_vertices, description.directed, description.labelled)


def _check_plain_fields(description: GraphDescription) -> None:
    flags = (description.directed, description.labelled, description.deduplicated)
    if any(type(flag) is not bool for flag in flags) or description.optimize not in PLAN_NAMES:
        raise DescriptionError("a flag or the plan has no valid value")
    if description.default_combine not in COMBINE_RULES:
        raise DescriptionError("the default rule for merging is no rule")
    entropy = description.degree_entropy
    if type(entropy) not in (int, float) or not 0 <= entropy < 1 << 60:
        raise DescriptionError("the degree entropy is no number of bits")
    if description.out_regular is not None:
        checked(description.out_regular, "the common out-degree", 1)


def _place_structures(allocator: Allocator, description: GraphDescription) -> list[StructureLayout]:
    entries = description.structures
    structures = [place_structure(allocator, entry, _facts(description)) for entry in entries]
    kinds = [structure.kind for structure in structures]
    if kinds != [kind for kind in KINDS if kind in kinds]:
        raise DescriptionError("the edge structures repeat, or are out of order")
    if "mutual" in kinds:
        strips = sum(len(entry["strips"]) for entry in entries if entry["kind"] != "forest")
        checked(strips, "the number of mutual and one-way strips", 0, MAX_JOINT_STRIPS)
    needs_forest = not description.labelled and description.num_vertices > 0
    if ("forest" in kinds) != needs_forest:
        raise DescriptionError("exactly the unlabelled stores with vertices have a tree")
    return structures


def _place_copies(
    allocator: Allocator, description: GraphDescription, indexes: dict[int, IndexLayout], edges: int
) -> dict[int, CopiesLayout]:
    names = description.index_properties
    copied = [column for column in description.edge_properties if column["name"] in names]
    if names != [column["name"] for column in copied] or (names and not indexes):
        raise DescriptionError(
            "the index properties are not edge properties in their order, or have no index"
        )
    if not names:
        return {}
    copies = {}
    for direction, index in indexes.items():
        start_bits = index.entries.bit_length()
        starts = place_packed(allocator, starts_group(direction), index.directory.length, start_bits)
        # An index of both directions lists each edge twice.
        repeats = direction.bit_count()
        columns = {
            column["name"]: place_column(allocator, group_name(direction), column, edges, repeats)
            for column in copied
        }
        copies[direction] = CopiesLayout(starts, columns)
    return copies


def _place_ids(
    allocator: Allocator, description: GraphDescription, indexes: dict[int, IndexLayout], edges: int
) -> dict[int, IdsLayout]:
    if description.index_ids is False:
        return {}
    if description.index_ids is not True or not indexes:
        raise DescriptionError("index_ids is no flag, or there is no index to keep the ids")
    return {direction: place_ids(allocator, index, edges) for direction, index in indexes.items()}


def _place_orders(
    allocator: Allocator, description: GraphDescription, indexes: dict[int, IndexLayout], edges: int
) -> dict[int, OrderLayout]:
    names = description.index_order
    sizes = description.index_order_bits
    if names == [] and sizes == []:
        return {}
    columns = {column["name"]: column for column in description.edge_properties if column["row"] is None}
    if type(names) is not list or not names or len(columns.keys() & names) != len(names):
        raise DescriptionError("the keys of the order are not different edge properties of single values")
    if type(sizes) is not list or not indexes or len(sizes) != len(indexes):
        raise DescriptionError("the order has no index, or not one size for each")
    keys = [columns[name] for name in names]
    return {
        direction: place_order(allocator, index, bits, keys, edges)
        for (direction, index), bits in zip(indexes.items(), sizes)
    }


def _check_features(description: GraphDescription, manifest: Manifest) -> None:
    if features_of(description) != manifest.features.known():
        raise DescriptionError("the features that it lists are not those that the graph uses")


def _check_arrays(layout: GraphLayout, manifest: Manifest) -> None:
    """The arrays of a later release's features are passed over."""
    dimensions = layout.array_dimensions()
    needed = {
        name: (layout.array_types[name], size, dimensions.get(name, ()))
        for name, size in layout.array_sizes.items()
    }
    found = {
        name: (ArrayType(array.dtype, array.row), array.data_bytes, array.dimensions)
        for name, array in manifest.arrays.items()
        if name in needed or not (name == CHECKSUMS or manifest.features.is_of_unknown(name))
    }
    if found != needed:
        raise DescriptionError("the arrays are not those that the graph needs")
