"""Print neighbours, degrees, properties, or whether edges exist."""

from __future__ import annotations

import argparse
import re
from typing import Any

import pastore
from pastore.cli import options, properties
from pastore.cli.printing import print_json, shown_text
from pastore.properties.layout import chosen_names

_METHODS = {"out": "out_neighbors", "in": "in_neighbors", "neighbors": "neighbors", "degree": "degree"}
_DIRECTIONS = {"out": "out", "in": "in", "neighbors": "all"}
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,18}")
_LINES_A_WRITE = 1 << 16
_CHARACTERS_A_WRITE = 4 << 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_store(parser)
    parser.add_argument(
        "question", choices=[*_METHODS, "has-edge", "properties"], help="what to ask of each vertex"
    )
    parser.add_argument(
        "vertices", nargs="+", metavar="VERTEX", help="labels; for has-edge, pairs of source and target"
    )
    properties.add_names(parser, "--properties", "print these beside each neighbour; with no list, all")
    options.add_json(parser)


def _cells(array: Any, described: dict[str, Any]) -> list[Any]:
    """Values as JSON has them. Times, and floats that are not finite, are strings."""
    import numpy as np

    data = np.ma.getdata(array)
    if data.dtype.kind == "f":
        # By way of text, so that a float32 gets its own shortest digits.
        words = data.astype(str)
        data = np.where(np.isfinite(data), words.astype(float).astype(object), words.astype(object))
    elif described["type"].startswith("time64"):
        data = (
            np.strings.replace((np.datetime64(0, "s") + data).astype(str), "1970-01-01T", "")
            if len(data)
            else data
        )
    elif data.dtype.kind == "m":
        data = np.array(list(map(str, data)))  # `astype(str)` cuts a duration off after 21 characters.
    elif data.dtype.kind == "M":
        data = np.strings.add(data.astype(str), "Z" if described["zone"] else "")
    missing = np.ma.getmaskarray(array)
    return [
        None if null else cell
        for cell, null in zip(data.tolist(), missing[:, 0] if data.ndim > 1 else missing)
    ]


def _with_properties(graph: pastore.Graph, arguments: argparse.Namespace, vertex: Any) -> dict[str, Any]:
    if arguments.question == "properties":
        described = graph.info()["vertex_properties"]
        columns = graph.vertex_properties
        names = chosen_names(
            True if arguments.properties is None else arguments.properties, columns, "vertex property"
        )
        graph.degree(vertex)  # An unknown vertex is an error even if there are no properties.
        return {
            "vertex": vertex,
            "properties": {name: _cells(columns[name][[vertex]], described[name])[0] for name in names},
        }
    if arguments.question not in _DIRECTIONS:
        raise ValueError(f"--properties goes with {', '.join(_DIRECTIONS)} and properties")
    _, values, found = graph.neighbors_batch(
        [vertex], _DIRECTIONS[arguments.question], properties=arguments.properties
    )
    described = graph.info()["edge_properties"]
    cells = {name: _cells(array, described[name]) for name, array in found.items()}
    return {"vertex": vertex, "neighbors": values.tolist(), "properties": cells}


def _print_with_properties(records: list[dict[str, Any]]) -> None:
    """A line for each neighbour and its edge's values, or for each name and the vertex's value."""
    for record in records:
        values = record["properties"]
        asked = [record["vertex"]] * (len(records) > 1)
        for row in zip(record["neighbors"], *values.values()) if "neighbors" in record else values.items():
            print("\t".join("" if cell is None else shown_text(cell) for cell in (*asked, *row)))


def run(arguments: argparse.Namespace) -> None:
    with pastore.open(**options.store_arguments(arguments)) as graph:
        strings = graph.labelled and graph.info()["label_type"] == "str"
        vertices = [
            text if strings or not _INTEGER.fullmatch(text) else int(text) for text in arguments.vertices
        ]
        has_properties = arguments.question == "properties" or arguments.properties is not None
        if has_properties:
            records = [_with_properties(graph, arguments, vertex) for vertex in vertices]
        elif arguments.question == "has-edge":
            if len(vertices) % 2:
                raise ValueError("has-edge takes pairs of vertices: a source and a target")
            records = [
                {"source": u, "target": v, "has_edge": graph.has_edge(u, v)}
                for u, v in zip(vertices[::2], vertices[1::2])
            ]
        else:
            method = getattr(graph, _METHODS[arguments.question])
            key = "degree" if arguments.question == "degree" else "neighbors"
            records = [
                {"vertex": v, key: method(v) if key == "degree" else method(v).tolist()} for v in vertices
            ]
    if arguments.json:
        print_json(records)
        return
    if has_properties:
        _print_with_properties(records)
        return
    for record in records:
        *asked, answer = record.values()
        # As with grep, an answer names its question only where there are several.
        prefix = "".join(f"{shown_text(vertex)}\t" for vertex in asked) if len(records) > 1 else ""
        answers = answer if isinstance(answer, list) else [answer]
        show = str if isinstance(answer, list) and not strings else shown_text
        longest = max(map(len, answers), default=0) if strings and isinstance(answer, list) else 0
        step = min(_LINES_A_WRITE, _CHARACTERS_A_WRITE // (len(prefix) + longest + 1) + 1)
        for start in range(0, len(answers), step):
            print(prefix + f"\n{prefix}".join(map(show, answers[start : start + step])))
