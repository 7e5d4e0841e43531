"""Print neighbours, degrees, properties, or whether edges exist."""

from __future__ import annotations

import argparse
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, NotRequired, TypedDict

import pastore
from pastore._types import Names
from pastore.cli import flags
from pastore.cli.printing import print_json, shown_text
from pastore.properties.layout import chosen_names

if TYPE_CHECKING:
    from pastore.api.types import Direction, Label

_DIRECTIONS: dict[str, Direction] = {"out": "out", "in": "in", "neighbors": "all"}
_LIST_METHODS = {"out": "out_neighbors", "in": "in_neighbors", "neighbors": "neighbors"}
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,18}")
_LINES_A_WRITE = 1 << 16
_CHARACTERS_A_WRITE = 4 << 20


class _Neighbours(TypedDict):
    vertex: Label
    neighbors: list[Label]
    properties: NotRequired[dict[str, list[object]]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_store(parser)
    questions = [*_DIRECTIONS, "degree", "has-edge", "properties"]
    parser.add_argument("question", choices=questions, help="What to ask of each vertex.")
    parser.add_argument(
        "vertices", nargs="+", metavar="VERTEX", help="Labels. For has-edge, pairs of a source and a target."
    )
    flags.add_names(parser, "--properties", "Print these beside each neighbour. With no list, all.")
    flags.add_json(parser)


def run(arguments: argparse.Namespace) -> None:
    question = arguments.question
    with pastore.open(**flags.store_keywords(arguments)) as graph:
        vertices = _labels(graph, arguments.vertices)
        if question == "properties":
            names = True if arguments.properties is None else arguments.properties
            _ask_properties(graph, vertices, names, arguments.json)
        elif question in _DIRECTIONS:
            _ask_neighbours(graph, vertices, question, arguments.properties, arguments.json)
        elif arguments.properties is not None:
            raise ValueError(f"--properties goes with {', '.join(_DIRECTIONS)} and properties")
        elif question == "degree":
            _print_answers([{"vertex": v, "degree": graph.degree(v)} for v in vertices], arguments.json)
        else:
            _ask_edges(graph, vertices, arguments.json)


def _labels(graph: pastore.Graph, texts: list[str]) -> list[Label]:
    if graph.labelled and graph.info()["label_type"] == "str":
        return list(texts)
    return [int(text) if _INTEGER.fullmatch(text) else text for text in texts]


def _ask_edges(graph: pastore.Graph, ends: list[Label], as_json: bool) -> None:
    if len(ends) % 2:
        raise ValueError("has-edge takes pairs of vertices: a source and a target")
    pairs = zip(ends[::2], ends[1::2])
    _print_answers([{"source": u, "target": v, "has_edge": graph.has_edge(u, v)} for u, v in pairs], as_json)


def _ask_properties(graph: pastore.Graph, vertices: list[Label], chosen: Names, as_json: bool) -> None:
    from pastore.cli.cells import cells

    described = graph.info()["vertex_properties"]
    names = chosen_names(chosen, graph.vertex_properties, "vertex property")
    # An unknown vertex is an error even if there are no properties.
    for vertex in vertices:
        graph.degree(vertex)
    columns = {
        name: cells(graph.vertex_properties[name][vertices], described[name]["type"], described[name]["zone"])
        for name in names
    }
    rows = [{name: columns[name][position] for name in names} for position in range(len(vertices))]
    if as_json:
        print_json([{"vertex": vertex, "properties": row} for vertex, row in zip(vertices, rows)])
        return
    for vertex, row in zip(vertices, rows):
        for name, value in row.items():
            print(_prefix([vertex], len(vertices)) + _line([name, value]))


def _ask_neighbours(
    graph: pastore.Graph, vertices: list[Label], question: str, chosen: Names | None, as_json: bool
) -> None:
    answers = [_neighbours(graph, vertex, question, chosen) for vertex in vertices]
    if as_json:
        print_json(answers)
        return
    for answer in answers:
        prefix = _prefix([answer["vertex"]], len(answers))
        if "properties" in answer:
            for row in zip(answer["neighbors"], *answer["properties"].values()):
                print(prefix + _line(row))
        else:
            _print_labels(prefix, answer["neighbors"])


def _neighbours(graph: pastore.Graph, vertex: Label, question: str, chosen: Names | None) -> _Neighbours:
    if chosen is None:
        return {"vertex": vertex, "neighbors": getattr(graph, _LIST_METHODS[question])(vertex).tolist()}
    from pastore.cli.cells import cells

    _, neighbours, columns = graph.neighbors_batch([vertex], _DIRECTIONS[question], properties=chosen)
    described = graph.info()["edge_properties"]
    properties = {
        name: cells(values, described[name]["type"], described[name]["zone"])
        for name, values in columns.items()
    }
    return {"vertex": vertex, "neighbors": neighbours.tolist(), "properties": properties}


def _print_answers(records: list[dict[str, object]], as_json: bool) -> None:
    """The last field of a record is its answer, and the others are its question."""
    if as_json:
        print_json(records)
        return
    for record in records:
        *question, answer = record.values()
        print(_prefix(question, len(records)) + shown_text(answer))


def _print_labels(prefix: str, labels: list[Label]) -> None:
    """Print a line for each label. A hub has millions, so they go out in pieces of a bounded size."""
    is_text = bool(labels) and isinstance(labels[0], str)
    show = shown_text if is_text else str
    longest = max(len(str(label)) for label in labels) if is_text else 0
    step = min(_LINES_A_WRITE, _CHARACTERS_A_WRITE // (len(prefix) + longest + 1) + 1)
    for start in range(0, len(labels), step):
        print(prefix + f"\n{prefix}".join(map(show, labels[start : start + step])))


def _prefix(question: Sequence[object], num_questions: int) -> str:
    """As with grep, an answer names its question only where there are several."""
    return _line(question) + "\t" if num_questions > 1 else ""


def _line(row: Sequence[object]) -> str:
    return "\t".join("" if cell is None else shown_text(cell) for cell in row)
