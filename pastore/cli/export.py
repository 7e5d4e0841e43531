"""Write a store's edges as text, CSV, Parquet, Matrix Market or .npz."""

from __future__ import annotations

import argparse

import pastore
from pastore.cli import flags, where
from pastore.outputs.options import ExportOptions, OutputOptions


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_store(parser)
    add_output(parser)
    where.add_where(parser)
    flags.add_options(parser, ExportOptions)


def add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "out", metavar="OUT", help="A file, whose suffix gives the format, or - for standard output."
    )
    flags.add_options(parser, OutputOptions)


def run(arguments: argparse.Namespace) -> None:
    keywords = flags.keywords(arguments, OutputOptions, ExportOptions)
    with where.opened(arguments) as graph:
        pastore.export(graph, arguments.out, **keywords)
