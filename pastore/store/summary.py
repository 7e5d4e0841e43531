"""A store's summary, from its manifest alone."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from pastore.properties.layout import ColumnLayout
from pastore.storage.arrays import ArraySpec
from pastore.store.open_store import OpenStore
from pastore.succinct.layout import StringsLayout


def column_report(column: ColumnLayout, arrays: Mapping[str, ArraySpec]) -> dict[str, Any]:
    """`array` is the Zarr array that holds the values as they are, if one does."""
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


def summary(store: OpenStore) -> dict[str, Any]:
    layout = store.layout
    size = store.mapped.total_bytes
    arrays = store.mapped.manifest.arrays
    vertices = layout.num_vertices
    edges = layout.num_edges

    def per_edge(bits: float) -> float | None:
        return bits / edges if edges else None

    def word_bits(greatest: int) -> int:
        return 32 if greatest < 1 << 31 else 64

    def described(columns: dict[str, ColumnLayout]) -> dict[str, Any]:
        return {name: column_report(column, arrays) for name, column in columns.items()}

    bound = None
    if layout.out_regular:
        bound = per_edge(layout.degree_entropy * (1 - 1 / layout.out_regular) + 2 * (vertices - 1))
    has_labels = layout.labelled or layout.labels.length
    return {
        "path": store.mapped.name,
        "format_version": store.mapped.manifest.version,
        "identity": f"{store.mapped.manifest.identity:016x}",
        "num_vertices": vertices,
        "num_edges": edges,
        "directed": layout.directed,
        "labelled": layout.labelled,
        "label_type": ("str" if isinstance(layout.labels, StringsLayout) else "int64")
        if has_labels
        else None,
        "num_labels": layout.labels.length,
        "deduplicated": layout.deduplicated,
        "optimize": layout.optimize,
        "bytes": size,
        "index": layout.index,
        "index_bytes": sum(
            arrays[name].file_bytes
            for parts in (layout.indexes, layout.copies)
            for part in parts.values()
            for name in part.arrays
        ),
        "index_properties": list(layout.index_properties),
        "edge_properties": described(layout.edge_properties),
        "vertex_properties": described(layout.vertex_properties),
        "bits_per_edge": per_edge(8 * size),
        "h0_bits_per_edge": per_edge(layout.degree_entropy),
        "unlabelled_bound_bits_per_edge": bound,
        "csr_bits_per_edge": per_edge(
            2 * (edges * word_bits(vertices) + (vertices + 1) * word_bits(2 * edges))
        ),
    }
