"""How each format version writes a graph's description. No other module knows how the versions differ.

The order of the fields is part of a store's bytes, and so of its identity.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Mapping
from typing import NotRequired, TypedDict, cast

from pastore._types import CombineRule, PlanName
from pastore.edges.descriptions import (
    IndexDescription,
    StripDescription,
    StructureDescription,
)
from pastore.properties.layout import ColumnDescription
from pastore.storage.features import Feature, Features
from pastore.store.description import GraphDescription
from pastore.store.written_reading import read_record, written_record
from pastore.succinct.descriptions import DictionaryDescription, LevelDescription, RegularCellsDescription
from pastore.succinct.layout import DescriptionError

_VERSION_1_ENCODINGS = ("wide", "rrr")
_VERSION_3_COLUMN_FIELDS = ("dimension_names", "nan_nulls")


class _Opening(TypedDict):
    """The fields that come first in every version."""

    num_vertices: int
    num_edges: int
    directed: bool
    labelled: bool
    deduplicated: bool
    optimize: PlanName


class _Vertices(TypedDict):
    """The fields about the vertices, which every version has side by side."""

    labels: DictionaryDescription
    degree_entropy: float
    out_regular: int | None


class _Tree(TypedDict):
    roots: int
    directions: LevelDescription | None
    parentheses: LevelDescription


class _Version1(_Opening, _Vertices):
    tree: _Tree | None
    popularity: LevelDescription | None
    strips: list[StripDescription]


class _Version2(_Opening, _Vertices):
    structures: list[StructureDescription]
    indexes: list[IndexDescription]
    edge_properties: NotRequired[list[ColumnDescription]]
    vertex_properties: NotRequired[list[ColumnDescription]]
    index_properties: NotRequired[list[str]]


class _Version3(_Version2):
    input_record: NotRequired[object]
    default_combine: NotRequired[CombineRule]
    index_ids: NotRequired[bool]
    index_order: NotRequired[list[str]]
    index_order_bits: NotRequired[list[int]]


def read_description(written: object, version: int) -> GraphDescription:
    """The description in a manifest's `graph`. A malformed one raises LookupError or TypeError."""
    if version == 1:
        return _read_version_1(cast(_Version1, written))
    if version == 2:
        return _read_version_2(cast(_Version2, written))
    return _read_version_3(cast(_Version3, written))


def features_of(description: GraphDescription) -> Features:
    """The features that a store with this description lists."""
    columns = description.edge_properties + description.vertex_properties
    rules = [description.default_combine] + [column["combine"] for column in columns]
    uses: dict[Feature, bool] = {
        "combine_mean": "mean" in rules,
        "default_combine": description.default_combine != "first",
        "dimension_names": any("dimension_names" in column for column in columns),
        "index_ids": description.index_ids,
        "index_order": bool(description.index_order),
        "input_record": bool(description.input_record),
        "nan_nulls": any("nan_nulls" in column for column in columns),
    }
    return Features.of([feature for feature, is_used in uses.items() if is_used])


def oldest_version(description: GraphDescription) -> int:
    """The first format version that can express the description."""
    if features_of(description).names:
        return 3
    later_fields = (
        description.indexes,
        description.edge_properties,
        description.vertex_properties,
        description.unknown_fields,
    )
    return 1 if _edges_fit_version_1(description) and not any(later_fields) else 2


def written_form(description: GraphDescription, version: int) -> Mapping[str, object]:
    """The manifest's `graph`, in a version that is not below `oldest_version`."""
    if version == 1:
        return _write_version_1(description)
    if version == 2:
        return _write_version_2(description)
    return _write_version_3(description)


def _read_shared(written: _Version1 | _Version2, structures: list[StructureDescription]) -> GraphDescription:
    return GraphDescription(
        num_vertices=written["num_vertices"],
        num_edges=written["num_edges"],
        directed=written["directed"],
        labelled=written["labelled"],
        deduplicated=written["deduplicated"],
        optimize=written["optimize"],
        labels=written["labels"],
        degree_entropy=written["degree_entropy"],
        out_regular=written["out_regular"],
        structures=structures,
    )


def _opening(description: GraphDescription) -> _Opening:
    return {
        "num_vertices": description.num_vertices,
        "num_edges": description.num_edges,
        "directed": description.directed,
        "labelled": description.labelled,
        "deduplicated": description.deduplicated,
        "optimize": description.optimize,
    }


def _vertices(description: GraphDescription) -> _Vertices:
    return {
        "labels": description.labels,
        "degree_entropy": description.degree_entropy,
        "out_regular": description.out_regular,
    }


def _read_version_1(written: _Version1) -> GraphDescription:
    """Fields that version 1 does not know are left out, as it asks its readers to ignore them."""
    if later := _later_encodings(written):
        raise DescriptionError(f"{later[0]!r} is no encoding of a level in format version 1")
    return _read_shared(written, _structures_of_version_1(written))


def _structures_of_version_1(written: _Version1) -> list[StructureDescription]:
    structures: list[StructureDescription] = []
    if written["tree"] is not None:
        structures.append({"kind": "forest", **_tree_fields(written["tree"])})
    structures.append({"kind": "strips", "strips": written["strips"], "popularity": written["popularity"]})
    return structures


def _tree_fields(tree: _Tree) -> _Tree:
    return {"roots": tree["roots"], "directions": tree["directions"], "parentheses": tree["parentheses"]}


def _write_version_1(description: GraphDescription) -> _Version1:
    """Whatever version 1 has no place for is left out."""
    written: _Version1 = {
        **_opening(description),
        "tree": None,
        "popularity": None,
        **_vertices(description),
        "strips": [],
    }
    for structure in description.structures:
        if structure["kind"] == "forest":
            written["tree"] = _tree_fields(structure)
        elif structure["kind"] == "strips":
            written["popularity"] = structure["popularity"]
            written["strips"] = structure["strips"]
    return written


def _edges_fit_version_1(description: GraphDescription) -> bool:
    """Whether version 1 can express the edge structures and the labels."""
    written = _write_version_1(description)
    return not _later_encodings(written) and _structures_of_version_1(written) == description.structures


def _later_encodings(written: _Version1) -> list[object]:
    """The encodings of levels or of cells that a description in the form of version 1 names, but must not."""
    return [level[0] for level in _levels(written) if level and level[0] not in _VERSION_1_ENCODINGS]


def _levels(written: _Version1) -> Iterator[LevelDescription | RegularCellsDescription | None]:
    yield written["popularity"]
    if written["tree"]:
        yield written["tree"]["directions"]
    for strip in written["strips"]:
        yield strip["cells"]
        yield from strip["levels"]
    labels = written["labels"]
    if labels["kind"] == "elias_fano":
        yield labels["high"]


def _read_version_2(written: _Version2) -> GraphDescription:
    """A column's fields of version 3 mean nothing here, so they are left out."""
    description = _read_since_version_2(written)
    return dataclasses.replace(
        description,
        edge_properties=_columns_of_version_2(description.edge_properties),
        vertex_properties=_columns_of_version_2(description.vertex_properties),
    )


def _columns_of_version_2(columns: list[ColumnDescription]) -> list[ColumnDescription]:
    if type(columns) is not list or any(type(column) is not dict for column in columns):
        raise DescriptionError("the properties are no list of columns")
    kept = [
        {name: value for name, value in column.items() if name not in _VERSION_3_COLUMN_FIELDS}
        for column in columns
    ]
    return cast(list[ColumnDescription], kept)


def _read_since_version_2(written: _Version2) -> GraphDescription:
    return dataclasses.replace(
        _read_shared(written, written["structures"]),
        indexes=written["indexes"],
        edge_properties=written.get("edge_properties", []),
        vertex_properties=written.get("vertex_properties", []),
        index_properties=written.get("index_properties", []),
        unknown_fields={
            name: value for name, value in written.items() if name not in _Version3.__annotations__
        },
    )


def _write_version_2(description: GraphDescription) -> Mapping[str, object]:
    edges = {"structures": description.structures, "indexes": description.indexes}
    if _edges_fit_version_1(description):
        # Such a store is one of version 1 with something added, so the fields of version 1 come first.
        required = {**_opening(description), **_vertices(description), **edges}
    else:
        required = {**_opening(description), **edges, **_vertices(description)}
    optional = {
        "edge_properties": description.edge_properties,
        "vertex_properties": description.vertex_properties,
        "index_properties": description.index_properties,
    }
    present = {name: value for name, value in optional.items() if value}
    return {**required, **description.unknown_fields, **present}


def _read_version_3(written: _Version3) -> GraphDescription:
    return dataclasses.replace(
        _read_since_version_2(written),
        input_record=read_record(written.get("input_record", {})),
        default_combine=written.get("default_combine", "first"),
        index_ids=written.get("index_ids", False),
        index_order=written.get("index_order", []),
        index_order_bits=written.get("index_order_bits", []),
    )


def _write_version_3(description: GraphDescription) -> Mapping[str, object]:
    written = dict(_write_version_2(description))
    if description.input_record:
        written["input_record"] = written_record(description.input_record)
    if description.default_combine != "first":
        written["default_combine"] = description.default_combine
    if description.index_ids:
        written["index_ids"] = True
    if description.index_order:
        written["index_order"] = description.index_order
        written["index_order_bits"] = description.index_order_bits
    return written
