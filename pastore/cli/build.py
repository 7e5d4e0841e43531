"""Write a store from edge lists or other graph files."""

from __future__ import annotations

import argparse
import contextlib
from typing import Any

import pastore
from pastore._extras import require
from pastore._notices import notice
from pastore.cli import options, properties
from pastore.cli.printing import store_line
from pastore.edges.index.layout import INDEX_CHOICES
from pastore.store.layout import PLANS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        metavar="INPUT",
        help="files that make one graph, or a store; - is standard input",
    )
    parser.add_argument("store", metavar="STORE", help="the folder to write")
    graph = parser.add_argument_group("the graph")
    direction = graph.add_mutually_exclusive_group()
    direction.add_argument(
        "--directed",
        action="store_const",
        const=True,
        help="the default, unless the input declares otherwise",
    )
    direction.add_argument(
        "--undirected", dest="directed", action="store_const", const=False, help="edges have no direction"
    )
    graph.add_argument("--dedupe", action="store_true", help="merge repeated edges")
    graph.add_argument("--num-vertices", type=int, metavar="N", help="the vertices are exactly 0..N-1")
    graph.add_argument("--vertices", metavar="FILE", help="labels that add isolated vertices")
    store = parser.add_argument_group("the store")
    store.add_argument(
        "--optimize",
        choices=PLANS,
        default="balanced",
        help="the trade of size against speed (default balanced)",
    )
    add_index(store)
    store.add_argument(
        "--unlabelled",
        dest="labelled",
        action="store_false",
        help="renumber the vertices and store only the structure",
    )
    store.add_argument("--keep", metavar="FILE", help="unlabelled: labels to remember")
    store.add_argument(
        "--mapping", metavar="FILE", help="unlabelled: write each vertex's label here (.npy, or one a line)"
    )
    store.add_argument("--overwrite", action="store_true", help="replace an existing store")
    properties.add_choices(parser)
    add_work(parser, "the build")
    options.add_reading(parser)
    options.add_storage_options(parser.add_argument_group("inputs at URLs"))


def add_index(parser: Any) -> None:
    parser.add_argument(
        "--index", choices=INDEX_CHOICES, help="the lists to keep a quick copy of, above all for a cold disk"
    )


def add_work(parser: argparse.ArgumentParser, title: str) -> None:
    work = parser.add_argument_group(title)
    options.add_scratch(work, "1GiB")
    work.add_argument("--threads", type=int, metavar="N", help="default: one for each core")
    work.add_argument("--progress", action=argparse.BooleanOptionalAction, help="default: only on a terminal")
    work.add_argument(
        "--scheduler", metavar="ADDRESS", help="work on this Dask cluster, which must see the same folders"
    )


def connected(address: str | None) -> contextlib.AbstractContextManager[Any]:
    """The client of a scheduler, or None."""
    if address is None:
        return contextlib.nullcontext()
    return require("distributed", "dask").Client(address, set_as_default=False)


def run(arguments: argparse.Namespace) -> None:
    if arguments.store == "-":
        raise ValueError("a store is a folder, and cannot go to standard output")
    keywords = options.keywords(arguments, "inputs", "store", "scheduler") | properties.as_keywords(arguments)
    with (
        connected(arguments.scheduler) as client,
        pastore.build(arguments.inputs, arguments.store, client=client, **keywords) as graph,
    ):
        if not arguments.labelled and arguments.keep is None and arguments.mapping is None:
            notice("the input's labels are dropped; --keep or --mapping would record them")
        print(store_line(graph.info()))
