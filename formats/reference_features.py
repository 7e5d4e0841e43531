"""Holds a manifest's features, and the names of its arrays' dimensions, to v3.md."""

from formats.reference_files import (
    READER_FEATURES,
    WRITER_FEATURES,
    Json,
    graph_of,
    has_flag,
    is_of_unknown_feature,
    require,
    unknown_features,
)
from formats.reference_order import keys_of

RULES = ["first", "last", "sum", "min", "max"]


def dimensions_of(manifest: Json, name: str) -> list[str] | None:
    return manifest["arrays"][name].get("dimensions") if manifest["format_version"] > 2 else None


def owned_columns(manifest: Json) -> list[tuple[str, Json]]:
    """Each column, each copy of one and each key, with what its group's name starts with."""
    graph = graph_of(manifest)
    edge = graph.get("edge_properties", [])
    owned = [("edge", column) for column in edge]
    owned += [("vertex", column) for column in graph.get("vertex_properties", [])]
    copied = [column for column in edge if column["name"] in graph.get("index_properties", [])]
    keys = [column for column in edge if column["name"] in keys_of(manifest)]
    for index in graph["indexes"]:
        owned += [(f"index_{index['direction']}", column) for column in copied]
        owned += [(f"index_order_{index['direction']}", column) for column in keys]
    return owned


def check_features(manifest: Json) -> None:
    graph = graph_of(manifest)
    columns = [column for _, column in owned_columns(manifest)]
    rules = [column["combine"] for column in columns]
    if manifest["format_version"] < 3:
        require(all(rule in RULES for rule in rules), "unknown rule")
        return
    default = graph.get("default_combine", "first")
    rules.append(default)
    require(all(rule in [*RULES, "mean"] for rule in rules), "unknown rule")
    used = {
        "dimension_names": any("dimension_names" in column for column in columns),
        "nan_nulls": any("nan_nulls" in column for column in columns),
        "combine_mean": "mean" in rules,
        "default_combine": default != "first",
        "index_ids": graph.get("index_ids", False),
        "index_order": bool(graph.get("index_order") or graph.get("index_order_bits")),
        "input_record": any(graph.get("input_record", {}).values()),
    }
    unknown = unknown_features(manifest)
    for field, features in (("reader_features", READER_FEATURES), ("writer_features", WRITER_FEATURES)):
        listed = manifest[field]
        require(listed == sorted(set(listed)), f"{field}: not ascending")
        known = [name for name in listed if name not in unknown]
        require(known == [name for name in features if used[name]], f"{field}: not those in use")
    check_dimensions(manifest)


def check_dimensions(manifest: Json) -> None:
    expected = {}
    for owner, column in owned_columns(manifest):
        if not has_flag(manifest, column, "dimension_names"):
            continue
        group = f"{owner}_property_{column['number']}"
        require(column["encoding"] == ["plain"], f"{group}: has named dimensions, and is not plain")
        rows = f"{owner}_entry" if owner.startswith("index") else owner
        expected[f"{group}/values"] = [rows, f"{group}_item"] if column["row"] else [rows]
        if column["nulls"]:
            expected[f"{group}/packed"] = [f"{group}_byte"]
    found = {
        name: array["dimensions"]
        for name, array in manifest["arrays"].items()
        if "dimensions" in array and (name in expected or not is_of_unknown_feature(manifest, name))
    }
    require(found == expected, "wrong dimensions")
