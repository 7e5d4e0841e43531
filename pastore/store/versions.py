"""A graph's description in format version 1, and in the present form, which is all that other code sees."""

from __future__ import annotations

from typing import Any

from pastore.succinct.layout import DescriptionError

_LEADING = ("num_vertices", "num_edges", "directed", "labelled", "deduplicated", "optimize")
_FOLLOWING = ("labels", "degree_entropy", "out_regular")
_FOREST = ("roots", "directions", "parentheses")


def _later_encodings(graph: Any) -> list[str]:
    """The kinds of level or of cells that a description in the form of version 1 names, but must not."""
    levels = [graph["popularity"], graph["tree"] and graph["tree"]["directions"]]
    levels += [level for strip in graph["strips"] for level in (strip["cells"], *strip["levels"])]
    if graph["labels"]["kind"] == "elias_fano":
        levels.append(graph["labels"]["high"])
    return [level[0] for level in levels if level and level[0] not in ("wide", "rrr")]


def from_version_1(graph: Any) -> dict[str, Any]:
    """Fields that version 1 does not know are left out, as it asks its readers to ignore them."""
    for kind in _later_encodings(graph):
        raise DescriptionError(f"{kind!r} is no encoding of a level in format version 1")
    structures = [{"kind": "strips", "strips": graph["strips"], "popularity": graph["popularity"]}]
    if graph["tree"] is not None:
        structures.insert(0, {"kind": "forest", **{field: graph["tree"][field] for field in _FOREST}})
    shared = {field: graph[field] for field in (*_LEADING, *_FOLLOWING)}
    return {**shared, "structures": structures, "indexes": []}


def to_version_1(graph: dict[str, Any]) -> dict[str, Any] | None:
    """None if the description has a field, a structure or an encoding that version 1 has no place for."""
    by_kind = {structure["kind"]: structure for structure in graph["structures"]}
    forest = by_kind.get("forest")
    strips = by_kind.get("strips")
    if not strips:
        return None
    old = {
        **{field: graph[field] for field in _LEADING},
        "tree": forest and {field: forest[field] for field in _FOREST},
        "popularity": strips["popularity"],
        **{field: graph[field] for field in _FOLLOWING},
        "strips": strips["strips"],
    }
    return old if not _later_encodings(old) and from_version_1(old) == graph else None
