"""Write a store from edge lists or other graph files."""

from __future__ import annotations

import argparse

import pastore
from pastore._notices import notice
from pastore.builder.options import ContentOptions, NewStoreOptions, WorkOptions
from pastore.cli import flags
from pastore.cli.cluster import with_client
from pastore.cli.printing import store_line
from pastore.inputs.options import ReadOptions

_RECORDS = (NewStoreOptions, ContentOptions, WorkOptions, ReadOptions)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        metavar="INPUT",
        help="Files that make one graph, a store, or - for standard input.",
    )
    parser.add_argument("store", metavar="STORE", help="The folder to write.")
    flags.add_options(parser, *_RECORDS)


def run(arguments: argparse.Namespace) -> None:
    if arguments.store == "-":
        raise ValueError("a store is a folder, and cannot go to standard output")
    with (
        with_client(flags.keywords(arguments, *_RECORDS)) as keywords,
        pastore.build(arguments.inputs, arguments.store, **keywords) as graph,
    ):
        if not graph.labelled and arguments.keep is None and arguments.mapping is None:
            notice("the input's labels are dropped; --keep or --mapping would record them")
        print(store_line(graph.info()))
