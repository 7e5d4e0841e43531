"""Choosing an export's format and its writer."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import PurePath

from pastore._notices import notice
from pastore._types import Names, OutputFormat, StrPath
from pastore.errors import InputError
from pastore.outputs.destinations import COMPRESSIONS, Output, open_destination
from pastore.outputs.options import FORMATS, OutputOptions
from pastore.outputs.protocol import ExportedGraph
from pastore.properties.layout import ColumnLayout, chosen_names
from pastore.storage.location import refuse_url

_Writer = Callable[[ExportedGraph, Output, list[ColumnLayout]], None]
"""Writes a graph with those of the given edge properties that its format can hold."""

_FORMAT_OF_SUFFIX: dict[str, OutputFormat] = {
    **{f".{name}": name for name in FORMATS},
    **dict.fromkeys(["", ".txt", ".edges", ".edgelist", ".el"], "text"),
    ".pq": "parquet",
}


def export_graph(
    graph: ExportedGraph, destination: StrPath, options: OutputOptions, properties: Names | None = True
) -> None:
    """Write a graph to a file, or to standard output if `destination` is "-"."""
    refuse_url(destination, "write to a local path, and upload that")
    format, compression = _format_and_compression(PurePath(destination), options.format)
    known = graph.edge_properties
    columns = [known[name] for name in chosen_names(properties, known)]
    write = _writer(format)
    with open_destination(destination, compression, options.overwrite) as output:
        write(graph, output, columns)
    if properties is True and graph.has_vertex_properties:
        notice("a file of edges has no place for the vertex properties, so they are left out")


def _format_and_compression(path: PurePath, given: OutputFormat | None) -> tuple[OutputFormat, str | None]:
    """A compression is named by its suffix, which follows that of the format."""
    suffix = path.suffix.lower()
    compression = None
    if suffix in COMPRESSIONS:
        compression = suffix
        suffix = path.with_suffix("").suffix.lower()

    format = _FORMAT_OF_SUFFIX.get(suffix) if given is None else given
    if format is None or format not in FORMATS:
        cause = f"the suffix {suffix} names no format" if given is None else f"{given!r} is not a format"
        raise InputError(f"{path}: {cause}; set `format` (--format) to one of {', '.join(FORMATS)}")
    if compression and format in ("parquet", "npz"):
        raise InputError(f"{path}: {format} is compressed already; leave out the {compression}")
    return format, compression


def _writer(format: OutputFormat) -> _Writer:
    """A writer is imported only when it is used, as each loads its own part of Arrow."""
    if format == "parquet":
        from pastore.outputs.parquet import write_parquet

        return write_parquet
    if format in ("mtx", "npz"):
        from pastore.outputs.matrices import write_matrix_market, write_npz

        return write_matrix_market if format == "mtx" else write_npz
    from pastore.outputs.edge_list import write_csv, write_text

    return write_csv if format == "csv" else write_text
