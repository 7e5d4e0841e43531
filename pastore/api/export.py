"""`pastore.export`."""

from __future__ import annotations

from pastore._types import StrPath
from pastore.api.graph import Graph
from pastore.api.keywords import with_keywords
from pastore.outputs.options import ExportOptions, OutputOptions
from pastore.outputs.writers import export_store


@with_keywords(positional="format overwrite")
def export(graph: Graph, destination: StrPath, *, output: OutputOptions, content: ExportOptions) -> None:
    """Write a graph's edges to a file that other tools read: text, CSV, Parquet, Matrix Market or .npz.

    The files appear complete or not at all, and never inside a store. A notice names whatever the format
    has no place for, such as isolated vertices in a list of edges.

    Args:
        graph: The graph to write.
        destination: The file to write, or "-" for standard output. A further suffix .gz, .bz2, .xz or .zst
            compresses text, CSV and Matrix Market.
    """
    export_store(graph, destination, output, content)
