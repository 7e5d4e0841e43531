"""Choosing an export's writers. Each is imported only when it is used, as it loads its own part of Arrow."""

from __future__ import annotations

import os

from pastore._notices import notice
from pastore._types import OutputFormat, StrPath
from pastore.errors import InputError
from pastore.outputs import losses
from pastore.outputs.destinations import Output, open_destinations
from pastore.outputs.kept import kept_columns
from pastore.outputs.listings import EdgeListing, NumberedListing, VertexListing
from pastore.outputs.options import ExportOptions, OutputOptions
from pastore.outputs.protocol import ExportedGraph, Listing
from pastore.outputs.stored import StoredGraph
from pastore.outputs.suffixes import FIRST_ROW, resolved, table_format
from pastore.properties.layout import ColumnLayout, chosen_names
from pastore.query.handle import GraphHandle, store_of


def export_store(
    handle: GraphHandle, destination: StrPath, options: OutputOptions, content: ExportOptions
) -> None:
    """Write a stored graph's edges, and perhaps a table of its vertices. "-" is standard output."""
    graph = StoredGraph(handle)
    layout = store_of(handle).layout
    known = graph.edge_properties
    chosen = [known[name] for name in chosen_names(content.properties, known)]
    columns = kept_columns(handle, "edge", chosen)
    if content.vertices is not None:
        _export_both(handle, columns, destination, content.vertices, options)
    else:
        export_edges(graph, columns, destination, options)
    if not layout.labelled and layout.labels.length:
        notice(
            "the vertices are written as numbers, so the labels that the build was told to keep are left out"
        )
    if content.vertices is None and content.properties is True and layout.vertex_properties:
        notice(
            "a file of edges has no place for the vertex properties, so they are left out; "
            f"{losses.VERTICES_OPTION} writes them to a table"
        )


def export_edges(
    graph: ExportedGraph, columns: list[ColumnLayout], destination: StrPath, options: OutputOptions
) -> None:
    """Write the edges alone, with those of the properties in `columns` that the format can hold."""
    format, file = resolved(destination, options.format)
    with open_destinations([file], options.overwrite) as (output,):
        _write_edges(graph, EdgeListing(graph, columns), format, output)
        if format not in FIRST_ROW:
            losses.notice_isolated(graph)
        elif not graph.is_numbered_from(FIRST_ROW[format]):
            losses.notice_labels(FIRST_ROW[format], None)


def _export_both(
    handle: GraphHandle, columns: list[ColumnLayout], edges: StrPath, table: StrPath, options: OutputOptions
) -> None:
    """The table calls each vertex what the file of edges calls it, so that a build can join them."""
    edge_format, edge_file = resolved(edges, options.format)
    vertex_format, vertex_file = resolved(table, table_format(table, options.format))
    if _place(edges) == _place(table):
        raise InputError(f"{table}: the edges go there, so {losses.VERTICES_OPTION} needs a file of its own")
    graph = StoredGraph(handle)
    edge_rows = EdgeListing(graph, columns, store_of(handle).layout.vertex_properties.values())
    vertex_rows = VertexListing(handle, columns)
    first = FIRST_ROW.get(edge_format)
    with open_destinations([edge_file, vertex_file], options.overwrite) as (edge_output, vertex_output):
        _write_edges(graph, edge_rows, edge_format, edge_output)
        if first is None or graph.is_numbered_from(first):
            write_vertices(vertex_rows, vertex_format, vertex_output)
        else:
            numbered = NumberedListing(vertex_rows, first)
            write_vertices(numbered, vertex_format, vertex_output)
            losses.notice_labels(first, numbered.label_name)


def _place(destination: StrPath) -> str:
    """What two names of one file share."""
    return "-" if destination == "-" else os.path.realpath(destination)


def _write_edges(graph: ExportedGraph, edges: EdgeListing, format: OutputFormat, output: Output) -> None:
    if format in FIRST_ROW:
        from pastore.outputs.matrices import write_matrix_market, write_npz

        write_matrix = write_matrix_market if format == "mtx" else write_npz
        write_matrix(graph, output, edges.columns)
    elif format == "parquet":
        from pastore.outputs import parquet

        parquet.write_edges(edges, output)
    else:
        from pastore.outputs.delimited import write_csv_edges, write_text_edges

        write_lines = write_csv_edges if format == "csv" else write_text_edges
        write_lines(edges, output)


def write_vertices(vertices: Listing, format: OutputFormat, output: Output) -> None:
    if format == "parquet":
        from pastore.outputs import parquet

        parquet.write_vertices(vertices, output)
    else:
        from pastore.outputs import delimited

        delimited.write_vertices(vertices, output, is_csv=format == "csv")
