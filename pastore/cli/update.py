"""Change a store in place: its indexes, its properties or its edges."""

from __future__ import annotations

import argparse

import pastore
from pastore.cli import options, properties
from pastore.cli.build import add_index, add_work, connected
from pastore.cli.printing import store_line


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("store", metavar="STORE")
    add_index(parser)
    for flag, action in (("--add-edges", "add"), ("--remove-edges", "remove first")):
        parser.add_argument(flag, action="extend", nargs="+", metavar="INPUT", help=f"edges to {action}")
    properties.add_drop(properties.add_choices(parser))
    add_work(parser, "the update")
    options.add_reading(parser)
    options.add_storage_options(parser.add_argument_group("inputs at URLs"))


def run(arguments: argparse.Namespace) -> None:
    keywords = options.keywords(arguments, "store", "scheduler") | properties.as_keywords(arguments)
    with (
        connected(arguments.scheduler) as client,
        pastore.update(arguments.store, client=client, **keywords) as graph,
    ):
        print(store_line(graph.info()))
