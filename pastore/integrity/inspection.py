"""What a store is made of, as plain data. It gives what it can of a damaged store."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias, TypedDict, TypeVar, final

from pastore.edges.protocol import DIRECTION_NAMES
from pastore.integrity.audit import Audit
from pastore.integrity.report import ProblemInfo, problem_as_json
from pastore.storage.arrays import METADATA, ArraySpec, array_of_shard
from pastore.storage.folder import Folder
from pastore.storage.manifest import Manifest
from pastore.store.layout import GraphLayout
from pastore.store.summary import PropertyInfo, column_report
from pastore.store.written_reading import written_record

_CHECKED_BYTES = 256 << 20
"""An overview checks the pages of a store up to this size, which takes no time to speak of."""

EncodingInfo: TypeAlias = Mapping[str, Any]
"""What the layout of a strip, a level or an index reports of itself. Each encoding has its own fields."""


class SpaceInfo(TypedDict):
    """The space that an array, or a group of them, takes."""

    name: str
    bytes: int
    share: float
    bits_per_edge: float | None
    damaged: bool


class ComponentInfo(SpaceInfo):
    """A top-level group or array of the store, or all its metadata."""

    arrays: list[SpaceInfo]


class StoredPropertyInfo(PropertyInfo):
    """A property, an index's copy of one, or a key of an index's order."""

    name: str
    of: str
    """Either "edge" or "vertex", an index such as "out-index", or an order such as "out-order"."""


class OrderInfo(TypedDict):
    """The order of one index."""

    direction: str
    keys: list[str]
    rows: int
    position_bits: int
    """The size of all the rows' positions."""
    bytes: int
    """The size of its arrays, with those of the keys."""


class FormatInfo(TypedDict):
    """A store's format version and features, and what it keeps for updates. formats/v3.md explains them."""

    version: int
    reader_features: list[str]
    writer_features: list[str]
    unknown_features: list[str]
    """Those that this release does not know. It can read such a store, but not update it."""
    default_combine: str
    input_record: Mapping[str, object]


@final
class StoreOverview(TypedDict):
    """What `pastore inspect --json` prints of a store. The counts are None if the manifest is beyond use."""

    path: str
    num_vertices: int | None
    num_edges: int | None
    bytes: int
    bits_per_edge: float | None
    components: list[ComponentInfo]
    strips: list[EncodingInfo]
    other_levels: list[EncodingInfo]
    indexes: list[EncodingInfo]
    orders: list[OrderInfo]
    properties: list[StoredPropertyInfo]
    format: FormatInfo | None
    pages_checked: bool
    problems: list[ProblemInfo]


_Space = TypeVar("_Space", bound=SpaceInfo)


def describe_store(folder: Folder) -> StoreOverview:
    """Sizes are those of the files that are there, so they add up to the folder's."""
    audit = Audit(folder)
    file_sizes = folder.file_sizes()
    total = sum(file_sizes.values())
    audit.check_files()
    pages_checked = total <= _CHECKED_BYTES and audit.check_pages()
    layout = audit.layout
    return {
        "path": folder.path,
        "num_vertices": layout.num_vertices if layout else None,
        "num_edges": layout.num_edges if layout else None,
        "bytes": total,
        "bits_per_edge": _bits_per_edge(total, layout),
        "components": _components(audit, file_sizes),
        "strips": _reported(layout, "strips") if layout else [],
        "other_levels": _other_levels(layout) if layout else [],
        "indexes": [index.report() for index in layout.indexes.values()] if layout else [],
        "orders": _orders(layout, audit.manifest.arrays) if layout and audit.manifest else [],
        "properties": _properties(layout, audit.manifest.arrays) if layout and audit.manifest else [],
        "format": _format(layout, audit.manifest) if layout and audit.manifest else None,
        "pages_checked": pages_checked,
        "problems": [problem_as_json(problem) for problem in audit.problems],
    }


def _format(layout: GraphLayout, manifest: Manifest) -> FormatInfo:
    return {
        "version": manifest.version,
        "reader_features": list(manifest.features.reader),
        "writer_features": list(manifest.features.writer),
        "unknown_features": manifest.features.unknown,
        "default_combine": layout.description.default_combine,
        "input_record": written_record(layout.description.input_record),
    }


def _bits_per_edge(size: int, layout: GraphLayout | None) -> float | None:
    return 8 * size / layout.num_edges if layout and layout.num_edges else None


def _components(audit: Audit, file_sizes: Mapping[str, int]) -> list[ComponentInfo]:
    total = sum(file_sizes.values())
    damaged = {problem.array for problem in audit.problems}

    def space(name: str, size: int, is_damaged: bool) -> SpaceInfo:
        return {
            "name": name,
            "bytes": size,
            "share": size / total if total else 0,
            "bits_per_edge": _bits_per_edge(size, audit.layout),
            "damaged": is_damaged,
        }

    # An array whose file is lost is listed too, with no bytes.
    array_sizes = dict.fromkeys(audit.manifest.arrays if audit.manifest else (), 0)
    for file, size in file_sizes.items():
        if array := array_of_shard(file):
            array_sizes[array] = size

    metadata = space("metadata", total - sum(array_sizes.values()), METADATA in damaged)
    components: list[ComponentInfo] = [{**metadata, "arrays": []}]
    for group in {name.partition("/")[0] for name in array_sizes}:
        members = [
            space(name, size, name in damaged)
            for name, size in array_sizes.items()
            if name.startswith(f"{group}/")
        ]
        size = array_sizes.get(group, 0) + sum(member["bytes"] for member in members)
        components.append({**space(group, size, group in damaged), "arrays": _largest_first(members)})
    return _largest_first(components)


def _largest_first(spaces: Iterable[_Space]) -> list[_Space]:
    return sorted(spaces, key=lambda space: (-space["bytes"], space["name"]))


def _reported(layout: GraphLayout, heading: str) -> list[EncodingInfo]:
    """What all the edge structures report under one heading."""
    # The one-way strips, which come last in a scan, are listed first.
    reports = [structure.report() for structure in reversed(layout.structures)]
    return [entry for report in reports for entry in report.get(heading, [])]


def _other_levels(layout: GraphLayout) -> list[EncodingInfo]:
    """The levels that belong to no strip."""
    of_labels = [{"name": name, **level.report()} for name, level in layout.label_levels()]
    return [*_reported(layout, "other_levels"), *of_labels]


def _orders(layout: GraphLayout, arrays: Mapping[str, ArraySpec]) -> list[OrderInfo]:
    return [
        {
            "direction": DIRECTION_NAMES[direction],
            "keys": list(order.keys),
            "rows": layout.indexes[direction].entries,
            "position_bits": order.bits,
            "bytes": sum(arrays[name].file_bytes for name in order.arrays),
        }
        for direction, order in layout.orders.items()
    ]


def _properties(layout: GraphLayout, arrays: Mapping[str, ArraySpec]) -> list[StoredPropertyInfo]:
    owners = {"edge": layout.edge_properties, "vertex": layout.vertex_properties}
    for direction, copies in layout.copies.items():
        owners[f"{DIRECTION_NAMES[direction]}-index"] = copies.columns
    for direction, order in layout.orders.items():
        owners[f"{DIRECTION_NAMES[direction]}-order"] = order.keys
    return [
        {"name": name, "of": owner, **column_report(column, arrays)}
        for owner, columns in owners.items()
        for name, column in columns.items()
    ]
