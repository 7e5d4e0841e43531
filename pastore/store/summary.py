"""A store's summary, from its manifest alone."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Literal, TypedDict

from pastore.properties.layout import ColumnLayout
from pastore.storage.arrays import ArraySpec
from pastore.store.layout import GraphLayout
from pastore.store.open_store import OpenStore
from pastore.succinct.layout import StringsLayout


class PropertyInfo(TypedDict):
    """What `Graph.info` says of one property."""

    type: str
    shape: list[int]
    zone: str | None
    nulls: int
    encoding: str
    bytes: int
    group: str
    array: str | None
    """The Zarr array that holds the values as they are, if one does."""


class StoreInfo(TypedDict):
    """What `Graph.info` gives. A figure for each edge is None if there are no edges."""

    path: str
    format_version: int
    identity: str
    num_vertices: int
    num_edges: int
    directed: bool
    labelled: bool
    label_type: Literal["str", "int64"] | None
    num_labels: int
    deduplicated: bool
    optimize: str
    bytes: int
    index: str | None
    index_bytes: int
    index_properties: list[str]
    index_ids: bool
    index_order: list[str]
    edge_properties: dict[str, PropertyInfo]
    vertex_properties: dict[str, PropertyInfo]
    bits_per_edge: float | None
    h0_bits_per_edge: float | None
    unlabelled_bound_bits_per_edge: float | None
    """The paper's bound, which holds only if all vertices have the same out-degree."""
    csr_bits_per_edge: float | None
    """What CSR arrays for both directions would take."""


def column_report(column: ColumnLayout, arrays: Mapping[str, ArraySpec]) -> PropertyInfo:
    kind = column.kind
    is_plain = column.encoding.name == "plain" and column.values and column.length
    return {
        "type": kind.type,
        "shape": [column.length, kind.row] if kind.row else [column.length],
        "zone": kind.zone,
        "nulls": column.nulls,
        "encoding": column.encoding.name,
        "bytes": sum(arrays[name].file_bytes for name in column.arrays),
        "group": column.group,
        "array": f"{column.group}/values" if is_plain else None,
    }


def summary(store: OpenStore) -> StoreInfo:
    layout = store.layout
    manifest = store.mapped.manifest
    size = store.mapped.total_bytes

    def per_edge(bits: float | None) -> float | None:
        return bits / layout.num_edges if bits is not None and layout.num_edges else None

    def described(columns: dict[str, ColumnLayout]) -> dict[str, PropertyInfo]:
        return {name: column_report(column, manifest.arrays) for name, column in columns.items()}

    return {
        "path": store.mapped.name,
        "format_version": manifest.version,
        "identity": f"{manifest.identity:016x}",
        "num_vertices": layout.num_vertices,
        "num_edges": layout.num_edges,
        "directed": layout.directed,
        "labelled": layout.labelled,
        "label_type": _label_type(layout),
        "num_labels": layout.labels.length,
        "deduplicated": layout.deduplicated,
        "optimize": layout.optimize,
        "bytes": size,
        "index": layout.index,
        "index_bytes": sum(manifest.arrays[name].file_bytes for name in _index_arrays(layout)),
        "index_properties": list(layout.index_properties),
        "index_ids": layout.description.index_ids,
        "index_order": list(layout.index_order),
        "edge_properties": described(layout.edge_properties),
        "vertex_properties": described(layout.vertex_properties),
        "bits_per_edge": per_edge(8 * size),
        "h0_bits_per_edge": per_edge(layout.degree_entropy),
        "unlabelled_bound_bits_per_edge": per_edge(_unlabelled_bound_bits(layout)),
        "csr_bits_per_edge": per_edge(_csr_bits(layout)),
    }


def _label_type(layout: GraphLayout) -> Literal["str", "int64"] | None:
    if not layout.labelled and not layout.labels.length:
        return None
    return "str" if isinstance(layout.labels, StringsLayout) else "int64"


def _index_arrays(layout: GraphLayout) -> list[str]:
    lists = [name for index in layout.indexes.values() for name in index.arrays]
    copies = [name for copied in layout.copies.values() for name in copied.arrays]
    ids = [name for kept in layout.ids.values() for name in kept.arrays]
    orders = [name for order in layout.orders.values() for name in order.arrays]
    return lists + copies + ids + orders


def _unlabelled_bound_bits(layout: GraphLayout) -> float | None:
    if not layout.out_regular:
        return None
    return layout.degree_entropy * (1 - 1 / layout.out_regular) + 2 * (layout.num_vertices - 1)


def _csr_bits(layout: GraphLayout) -> int:
    def word_bits(greatest: int) -> int:
        return 32 if greatest < 1 << 31 else 64

    neighbours = layout.num_edges * word_bits(layout.num_vertices)
    offsets = (layout.num_vertices + 1) * word_bits(2 * layout.num_edges)
    return 2 * (neighbours + offsets)
