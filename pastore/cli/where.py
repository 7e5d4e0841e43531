"""The flag `--where`, with which a command works on some of a store's edges."""

from __future__ import annotations

import argparse
import contextlib
from collections.abc import Iterator, Sequence

import pastore
from pastore.cli import flags


def add_where(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--where",
        action="append",
        default=[],
        metavar="CONDITION",
        help="Take only the store's edges that meet a condition, such as 'time >= 2026-01-01'. "
        "If it is repeated, they must meet all.",
    )


def filtered(graph: pastore.Graph, conditions: Sequence[str]) -> pastore.Graph:
    """The view that keeps the edges which meet all the conditions. With none, it is the graph itself."""
    if not conditions:
        return graph

    from pastore.api.conditions import condition_from_text

    for text in conditions:
        graph = graph.filter(condition_from_text(graph, text))
    return graph


@contextlib.contextmanager
def opened(arguments: argparse.Namespace, threads: int | None = None) -> Iterator[pastore.Graph]:
    """The graph that the arguments of `flags.add_store` and `add_where` name."""
    with pastore.open(**flags.store_keywords(arguments), threads=threads) as graph:
        yield filtered(graph, arguments.where)
