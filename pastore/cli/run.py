"""Run an algorithm, and write a table of the vertices and their results."""

from __future__ import annotations

import argparse
import functools
from typing import TYPE_CHECKING, NamedTuple

import pastore
from pastore._notices import notice
from pastore.cli import flags, where
from pastore.cli.asked import labels_of

if TYPE_CHECKING:
    from pastore.outputs.results import Results


class _Algorithm(NamedTuple):
    """A function of `pastore.algorithms`. Each of its parameters has a flag of the same name."""

    column: str
    """The heading of its results."""
    required: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()


_ALGORITHMS = {
    "bfs": _Algorithm("hops", ("source",), ("cutoff",)),
    "distances": _Algorithm("distance", ("source",), ("weight", "cutoff")),
    "shortest_path": _Algorithm("step", ("source", "target"), ("weight",)),
    "pagerank": _Algorithm("pagerank", (), ("damping", "iterations", "tol", "weight", "personalization")),
    "connected_components": _Algorithm("component", (), ("connection",)),
    "core_numbers": _Algorithm("core_number"),
    "label_propagation": _Algorithm("community", (), ("iterations",)),
    "clustering": _Algorithm("clustering"),
}
_PARAMETERS = sorted({name for each in _ALGORITHMS.values() for name in each.required + each.optional})


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_store(parser)
    parser.add_argument(
        "algorithm",
        metavar="ALGORITHM",
        type=lambda name: name.replace("-", "_"),
        choices=_ALGORITHMS,
        help=f"One of {', '.join(_ALGORITHMS)}.",
    )
    where.add_where(parser)
    parser.add_argument("--threads", type=int, metavar="N", help="By default, one for each core.")
    _add_parameters(parser.add_argument_group("the algorithms' options"))
    table = parser.add_argument_group("how the table is written")
    table.add_argument(
        "--output", default="-", metavar="FILE", help="Write to this file, and not to standard output."
    )
    table.add_argument(
        "--format",
        choices=["text", "csv", "parquet"],
        help="By default, the one that the file's suffix names.",
    )
    table.add_argument("--overwrite", action="store_true", help="Replace a file that exists.")


def _add_parameters(group: flags.Flags) -> None:
    def add(name: str, meaning: str, settings: flags.Keywords) -> None:
        users = [key for key, each in _ALGORITHMS.items() if name in each.required + each.optional]
        group.add_argument(f"--{name}", help=f"{meaning} For {', '.join(users)}.", **settings)

    add("source", "The vertex to start from.", {"metavar": "VERTEX"})
    add("target", "The vertex to end at.", {"metavar": "VERTEX"})
    add("weight", "The edge property that weighs the edges.", {"metavar": "NAME"})
    add("cutoff", "Search no further than this.", {"type": float, "metavar": "DISTANCE"})
    add("connection", "By default, weak.", {"choices": ["weak", "strong"]})
    add("iterations", "The number of steps.", {"type": int, "metavar": "N"})
    add("damping", "The chance of following an edge; by default, 0.85.", {"type": float, "metavar": "CHANCE"})
    add("tol", "Stop when a step changes less than this.", {"type": float, "metavar": "CHANGE"})
    add(
        "personalization",
        "A vertex that jumps land on, with its weight or else 1. It may be repeated.",
        {"type": _weighted_vertex, "action": "append", "metavar": "VERTEX[=WEIGHT]"},
    )


def _weighted_vertex(text: str) -> tuple[str, float]:
    vertex, equals, weight = text.rpartition("=")
    if not equals:
        return text, 1.0
    try:
        return vertex, float(weight)
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"the weight {weight!r} is not a number; a label that holds = must be followed by =WEIGHT"
        ) from None


def run(arguments: argparse.Namespace) -> None:
    from pastore.outputs.results import write_results

    keywords = _given_parameters(arguments)
    with where.opened(arguments, arguments.threads) as graph:
        compute = functools.partial(_results, graph, arguments.algorithm, _with_labels(graph, keywords))
        write_results(graph, compute, arguments.output, arguments.format, arguments.overwrite)


def _given_parameters(arguments: argparse.Namespace) -> flags.Keywords:
    algorithm = _ALGORITHMS[arguments.algorithm]
    given = {name: value for name in _PARAMETERS if (value := getattr(arguments, name)) is not None}
    for name in algorithm.required:
        if name not in given:
            raise ValueError(f"{arguments.algorithm} needs --{name}")
    for name in given:
        if name not in algorithm.required + algorithm.optional:
            raise ValueError(f"{arguments.algorithm} takes no --{name}")
    return given


def _with_labels(graph: pastore.Graph, given: flags.Keywords) -> flags.Keywords:
    """The parameters, with each vertex as a label of the graph's type."""
    keywords = dict(given)
    for name in given.keys() & {"source", "target"}:
        keywords[name] = labels_of(graph, [given[name]])[0]
    if "personalization" in given:
        texts, weights = zip(*given["personalization"])
        if len(set(texts)) < len(texts):
            raise ValueError("--personalization names a vertex twice")
        keywords["personalization"] = dict(zip(labels_of(graph, list(texts)), weights))
    return keywords


def _results(graph: pastore.Graph, name: str, keywords: flags.Keywords) -> Results:
    import numpy as np

    from pastore import algorithms
    from pastore.outputs.results import Results
    from pastore.query.handle import queries_of

    column = _ALGORITHMS[name].column
    if name != "shortest_path":
        return Results(column, getattr(algorithms, name)(graph, **keywords))
    path = algorithms.shortest_path(graph, **keywords)
    if path is None:
        notice("there is no path, so the table has no rows")
    indices = np.empty(0, np.int64) if path is None else queries_of(graph).indices(path)
    return Results(column, np.arange(len(indices)), indices)
