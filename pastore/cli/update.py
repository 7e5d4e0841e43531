"""Change a store in place: its indexes, its properties or its edges."""

from __future__ import annotations

import argparse

import pastore
from pastore.builder.options import ChangeOptions, ContentOptions, WorkOptions
from pastore.cli import flags
from pastore.cli.cluster import with_client
from pastore.cli.printing import store_line
from pastore.inputs.options import ReadOptions

_RECORDS = (ChangeOptions, ContentOptions, WorkOptions, ReadOptions)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("store", metavar="STORE", help="The store's folder.")
    flags.add_options(parser, *_RECORDS)


def run(arguments: argparse.Namespace) -> None:
    with (
        with_client(flags.keywords(arguments, *_RECORDS)) as keywords,
        pastore.update(arguments.store, **keywords) as graph,
    ):
        print(store_line(graph.info()))
