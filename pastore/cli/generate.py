"""Write a random preferential-attachment graph as an edge list, or as a store if OUT ends in .pastore."""

from __future__ import annotations

import argparse
from pathlib import PurePath

import pastore
from pastore.cli import flags
from pastore.cli.export import add_output
from pastore.cli.printing import store_line
from pastore.outputs.options import OutputOptions


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_output(parser)
    parser.add_argument(
        "--vertices", type=int, required=True, metavar="N", help="They are numbered from 0 as they arrive."
    )
    parser.add_argument(
        "--edges-per-vertex", type=int, required=True, metavar="M", help="From each vertex but the first."
    )
    parser.add_argument("--seed", type=int, default=0, metavar="S", help="By default, 0.")


def run(arguments: argparse.Namespace) -> None:
    from pastore.outputs.generated import GeneratedGraph
    from pastore.outputs.writers import export_edges

    model = pastore.preferential_attachment(arguments.vertices, arguments.edges_per_vertex, arguments.seed)
    output = OutputOptions(**flags.keywords(arguments, OutputOptions))
    if PurePath(arguments.out).suffix == ".pastore" and not output.format:
        with pastore.build(model, arguments.out, overwrite=output.overwrite) as graph:
            print(store_line(graph.info()))
    else:
        export_edges(GeneratedGraph(model), [], arguments.out, output)
