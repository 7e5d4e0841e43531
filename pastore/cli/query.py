"""Print neighbours, degrees, properties, or whether edges exist."""

from __future__ import annotations

import argparse
import itertools
import json
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, NotRequired, TypedDict, TypeVar

import pastore
from pastore._types import Names
from pastore.cli import flags, where
from pastore.cli.asked import Asked, asked_vertices
from pastore.cli.printing import shown_text
from pastore.properties.layout import chosen_names

if TYPE_CHECKING:
    from pastore.api.types import Columns, Direction, Label
    from pastore.store.summary import PropertyInfo

_Answer = TypeVar("_Answer")

_DIRECTIONS: dict[str, Direction] = {"out": "out", "in": "in", "neighbors": "all"}
_NEIGHBOURS_A_READ = 1 << 16
_ROWS_A_READ = 1 << 10
_LINES_A_WRITE = 1 << 16
_CHARACTERS_A_WRITE = 4 << 20


class _Neighbours(TypedDict):
    vertex: Label
    neighbors: list[Label]
    properties: NotRequired[dict[str, list[object]]]


class _Properties(TypedDict):
    vertex: Label
    properties: dict[str, object]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_store(parser)
    questions = [*_DIRECTIONS, "degree", "has-edge", "properties"]
    parser.add_argument("question", choices=questions, help="What to ask of each vertex.")
    parser.add_argument(
        "vertices",
        nargs="+",
        metavar="VERTEX",
        help="Labels. For has-edge, pairs of a source and a target. "
        "A lone - reads them from standard input, a line each.",
    )
    flags.add_names(parser, "--properties", "Print these beside each neighbour. With no list, all.")
    where.add_where(parser)
    flags.add_json(parser)


def run(arguments: argparse.Namespace) -> None:
    question = arguments.question
    chosen = arguments.properties
    with where.opened(arguments) as graph:
        if chosen is not None and question in ("degree", "has-edge"):
            raise ValueError(f"--properties goes with {', '.join(_DIRECTIONS)} and properties")
        asked = asked_vertices(graph, arguments.vertices, arguments.words, question == "has-edge")
        if question == "properties":
            wanted = True if chosen is None else chosen
            names = chosen_names(wanted, graph.vertex_properties, "vertex property")
            _answer(asked, partial(_properties, graph, names), _print_properties, arguments.json)
        elif question in _DIRECTIONS:
            lists = partial(_neighbours, graph, _DIRECTIONS[question], chosen)
            _answer(asked, lists, _print_neighbours, arguments.json)
        else:
            ask = _degrees if question == "degree" else _edge_tests
            _answer(asked, partial(ask, graph), _print_last_field, arguments.json)


def _answer(
    asked: Asked,
    ask: Callable[[list[Label]], Iterator[_Answer]],
    print_text: Callable[[_Answer, bool], None],
    as_json: bool,
) -> None:
    """Print each batch's answers before the next is read. In JSON they all make one list."""
    is_first = True
    for batch in asked.batches:
        for answer in ask(batch):
            if as_json:
                print("[" if is_first else ", ", json.dumps(answer), sep="", end="")
            else:
                print_text(answer, asked.names_each)
            is_first = False
        sys.stdout.flush()
    if as_json:
        print("[]" if is_first else "]")


def _degrees(graph: pastore.Graph, vertices: list[Label]) -> Iterator[dict[str, object]]:
    for vertex, degree in zip(vertices, graph.degree(vertices).tolist()):
        yield {"vertex": vertex, "degree": degree}


def _edge_tests(graph: pastore.Graph, ends: list[Label]) -> Iterator[dict[str, object]]:
    for source, target in zip(ends[::2], ends[1::2]):
        yield {"source": source, "target": target, "has_edge": graph.has_edge(source, target)}


def _properties(graph: pastore.Graph, names: list[str], vertices: list[Label]) -> Iterator[_Properties]:
    described = graph.info()["vertex_properties"]
    for start in range(0, len(vertices), _ROWS_A_READ):
        some = vertices[start : start + _ROWS_A_READ]
        columns = _cells({name: graph.vertex_properties[name][some] for name in names}, described)
        for row, vertex in enumerate(some):
            yield {"vertex": vertex, "properties": {name: columns[name][row] for name in names}}


def _neighbours(
    graph: pastore.Graph, direction: Direction, chosen: Names | None, vertices: list[Label]
) -> Iterator[_Neighbours]:
    described = graph.info()["edge_properties"]
    for group in _groups(graph, direction, vertices):
        if chosen is None:
            offsets, neighbours = graph.neighbors_batch(group, direction)
            columns = None
        else:
            offsets, neighbours, values = graph.neighbors_batch(group, direction, properties=chosen)
            columns = _cells(values, described)
        for vertex, (start, stop) in zip(group, itertools.pairwise(offsets.tolist())):
            answer: _Neighbours = {"vertex": vertex, "neighbors": neighbours[start:stop].tolist()}
            if columns is not None:
                answer["properties"] = {name: column[start:stop] for name, column in columns.items()}
            yield answer


def _groups(graph: pastore.Graph, direction: Direction, vertices: list[Label]) -> Iterator[list[Label]]:
    """Runs of vertices whose lists together are short enough to hold. A longer list goes alone."""
    if len(vertices) == 1:
        yield vertices
        return
    degrees_of = {"out": graph.out_degree, "in": graph.in_degree, "all": graph.degree}[direction]
    start = 0
    held = 0
    for position, degree in enumerate(degrees_of(vertices).tolist()):
        if held and held + degree > _NEIGHBOURS_A_READ:
            yield vertices[start:position]
            start = position
            held = 0
        held += degree
    yield vertices[start:]


def _cells(columns: Columns, described: Mapping[str, PropertyInfo]) -> dict[str, list[object]]:
    from pastore.cli.cells import cells

    return {
        name: cells(values, described[name]["type"], described[name]["zone"])
        for name, values in columns.items()
    }


def _print_properties(answer: _Properties, is_named: bool) -> None:
    for name, value in answer["properties"].items():
        print(_prefix([answer["vertex"]], is_named) + _line([name, value]))


def _print_neighbours(answer: _Neighbours, is_named: bool) -> None:
    prefix = _prefix([answer["vertex"]], is_named)
    if "properties" in answer:
        for row in zip(answer["neighbors"], *answer["properties"].values()):
            print(prefix + _line(row))
    else:
        _print_labels(prefix, answer["neighbors"])


def _print_last_field(record: dict[str, object], is_named: bool) -> None:
    """The last field of a record is its answer, and the others are its question."""
    *question, answer = record.values()
    print(_prefix(question, is_named) + shown_text(answer))


def _print_labels(prefix: str, labels: list[Label]) -> None:
    """Print a line for each label. A hub has millions, so they go out in pieces of a bounded size."""
    is_text = bool(labels) and isinstance(labels[0], str)
    show = shown_text if is_text else str
    longest = max(len(str(label)) for label in labels) if is_text else 0
    step = min(_LINES_A_WRITE, _CHARACTERS_A_WRITE // (len(prefix) + longest + 1) + 1)
    for start in range(0, len(labels), step):
        print(prefix + f"\n{prefix}".join(map(show, labels[start : start + step])))


def _prefix(question: Sequence[object], is_named: bool) -> str:
    return _line(question) + "\t" if is_named else ""


def _line(row: Sequence[object]) -> str:
    return "\t".join("" if cell is None else shown_text(cell) for cell in row)
