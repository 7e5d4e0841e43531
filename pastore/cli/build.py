"""Write a store from edge lists or other graph files."""

from __future__ import annotations

import argparse
import contextlib
import os
from collections.abc import Iterator

import pastore
from pastore._notices import notice
from pastore.builder.options import ContentOptions, NewStoreOptions, WorkOptions
from pastore.cli import flags, where
from pastore.cli.cluster import with_client
from pastore.cli.printing import store_line
from pastore.inputs.objects.stores import is_store
from pastore.inputs.options import ReadOptions
from pastore.storage.location import is_url, without_secrets

_RECORDS = (NewStoreOptions, ContentOptions, WorkOptions, ReadOptions)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        metavar="INPUT",
        help="Files that make one graph, a store, or - for standard input.",
    )
    parser.add_argument("store", metavar="STORE", help="The folder to write.")
    where.add_where(parser)
    flags.add_options(parser, *_RECORDS)


@contextlib.contextmanager
def _source(arguments: argparse.Namespace) -> Iterator[list[str] | pastore.Graph]:
    """The inputs, or the view of a store that `--where` asks for."""
    if not arguments.where:
        yield arguments.inputs
        return
    first, *others = arguments.inputs
    if not is_store(arguments.inputs):
        if first != "-" and not is_url(first):
            os.stat(first)  # A mistyped path is reported as that.
        cause = "there are several inputs" if others else f"{without_secrets(first)} is not a store"
        raise ValueError(
            f"--where chooses among the edges of one store, and {cause}; "
            "build a store with --edge-properties first, and then build from that with --where"
        )
    storage_options = flags.keywords(arguments, ReadOptions)["storage_options"]
    with pastore.open(first, storage_options=storage_options) as graph:
        yield where.filtered(graph, arguments.where)


def run(arguments: argparse.Namespace) -> None:
    if arguments.store == "-":
        raise ValueError("a store is a folder, and cannot go to standard output")
    with (
        _source(arguments) as source,
        with_client(flags.keywords(arguments, *_RECORDS)) as keywords,
        pastore.build(source, arguments.store, **keywords) as graph,
    ):
        if not graph.labelled and arguments.keep is None and arguments.mapping is None:
            notice("the input's labels are dropped; --keep or --mapping would record them")
        print(store_line(graph.info()))
