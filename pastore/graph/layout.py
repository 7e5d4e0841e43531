"""The manifest's description of a graph, validated and placed in the store's arrays."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from pastore.errors import CorruptStoreError
from pastore.storage.arrays import CHECKSUMS, METADATA
from pastore.storage.manifest import Manifest
from pastore.succinct.layout import (
    MAX_WIDTH,
    Allocator,
    DescriptionError,
    DictionaryLayout,
    EliasFanoLayout,
    LevelLayout,
    PackedLayout,
    StripLayout,
    TreeLayout,
    array_dtype,
    checked,
    place_dictionary,
    place_level,
    place_packed,
    place_strips,
    place_tree,
)

PLANS = ("speed", "balanced", "size")


class KeptLayout(NamedTuple):
    """The vertex of each kept label, and the labels' positions in the order of their vertices."""

    vertices: PackedLayout
    order: PackedLayout


def index_bits(count: int) -> int:
    return max(count - 1, 0).bit_length()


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
    strips: list[StripLayout]
    popularity: LevelLayout | None
    tree: TreeLayout | None
    labels: DictionaryLayout
    kept: KeptLayout | None
    array_sizes: dict[str, int]

    def levels(self) -> Iterator[tuple[str, LevelLayout]]:
        """Every level of the store, with a name for people."""
        for number, strip in enumerate(self.strips):
            yield f"strip {number} cells", strip.cells
            yield from ((f"strip {number} level {depth}", level) for depth, level in enumerate(strip.levels))
        if self.popularity:
            yield "popularity", self.popularity
        if self.tree:
            yield "parentheses", self.tree.parentheses
            if self.tree.directions:
                yield "directions", self.tree.directions
        if isinstance(self.labels, EliasFanoLayout):
            yield "label buckets", self.labels.high


def place_graph(description: Any) -> GraphLayout:
    allocator = Allocator()
    vertices = checked(description["num_vertices"], "the number of vertices")
    flags = {flag: description[flag] for flag in ("directed", "labelled", "deduplicated")}
    entropy, regular = description["degree_entropy"], description["out_regular"]
    if any(type(flag) is not bool for flag in flags.values()) or description["optimize"] not in PLANS:
        raise DescriptionError("a flag or the plan has no valid value")
    if type(entropy) not in (int, float) or not 0 <= entropy < 1 << 60:
        raise DescriptionError("the degree entropy is no number of bits")
    labelled = description["labelled"]
    strips = place_strips(allocator, description["strips"], vertices)
    if (description["tree"] is None) != (labelled or not vertices):
        raise DescriptionError("exactly the unlabelled stores with vertices have a tree")
    tree = None if description["tree"] is None else place_tree(allocator, description["tree"], vertices)
    popularity = description["popularity"]
    if popularity is not None:
        if labelled:
            raise DescriptionError("a labelled store has popularity classes")
        popularity = place_level(allocator, "popularity", popularity, vertices, MAX_WIDTH)
    labels = place_dictionary(allocator, description["labels"])
    checked(labels.length, "the number of labels", vertices if labelled else 0, vertices)
    kept = None
    if not labelled:
        kept = KeptLayout(
            place_packed(allocator, "kept_vertices", labels.length, index_bits(vertices)),
            place_packed(allocator, "kept_order", labels.length, index_bits(labels.length)),
        )
    edges = sum(strip.edges for strip in strips) + (tree.nodes - tree.roots if tree else 0)
    return GraphLayout(
        num_vertices=vertices,
        num_edges=checked(description["num_edges"], "the number of edges", edges, edges),
        **flags,
        optimize=description["optimize"],
        degree_entropy=entropy,
        out_regular=None if regular is None else checked(regular, "the common out-degree", 1),
        strips=strips,
        popularity=popularity,
        tree=tree,
        labels=labels,
        kept=kept,
        array_sizes=allocator.array_sizes(),
    )


def read_layout(manifest: Manifest, path: str) -> GraphLayout:
    try:
        layout = place_graph(manifest.graph)
        found = {a.name: (a.dtype, a.data_bytes) for a in manifest.arrays.values() if a.name != CHECKSUMS}
        if found != {name: (array_dtype(name), size) for name, size in layout.array_sizes.items()}:
            raise DescriptionError("the arrays are not those that the graph needs")
    except (DescriptionError, LookupError, TypeError) as error:
        cause = error if isinstance(error, DescriptionError) else repr(error)
        raise CorruptStoreError(f"{path}: the manifest, {METADATA}, is invalid: {cause}", METADATA) from None
    return layout
