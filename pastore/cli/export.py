"""Write a store's edges as text, CSV, Parquet, Matrix Market or .npz."""

from __future__ import annotations

import argparse

import pastore
from pastore.cli import flags
from pastore.outputs import FORMATS, export


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_store(parser)
    add_output(parser)
    flags.add_names(parser, "--properties", 'The edge properties to write: by default all, and none for "".')


def add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "out", metavar="OUT", help="A file, whose suffix gives the format, or - for standard output."
    )
    parser.add_argument("--format", choices=FORMATS, help="The format, whatever the suffix.")
    parser.add_argument("--overwrite", action="store_true", help="Replace an existing file.")


def run(arguments: argparse.Namespace) -> None:
    with pastore.open(**flags.store_keywords(arguments)) as graph:
        chosen = True if arguments.properties is None else arguments.properties
        export(graph, arguments.out, arguments.format, arguments.overwrite, properties=chosen)
