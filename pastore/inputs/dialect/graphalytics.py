"""Sniffing LDBC Graphalytics: an edge list `name.e`, and what `name.properties` beside it states."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import PurePath

from pastore.inputs.dialect.delimited import DelimitedDialect
from pastore.inputs.dialect.edge_list import sniff_edge_list
from pastore.inputs.dialect.record import Dialect
from pastore.inputs.files.java_properties import read_properties
from pastore.inputs.files.streams import InputFile
from pastore.inputs.notices import Notice, Noting
from pastore.inputs.request import ReadRequest
from pastore.inputs.text.layout import Header


@dataclass(frozen=True, kw_only=True)
class GraphalyticsDialect(Dialect):
    edges: DelimitedDialect | None = None
    """None if the file that was given is the list of vertices."""
    has_vertex_file: bool = False
    directed: bool | None = None
    stated_edges: int = 0
    stated_vertices: int = 0


def sniff_graphalytics(
    file: InputFile, request: ReadRequest, header: Header | None, end_names: tuple[str, ...]
) -> Noting[GraphalyticsDialect]:
    if file.suffix == ".v":
        yield Notice("vertex file", f"{file.name} is read as a list of vertices; edges are in a .e file")
        return GraphalyticsDialect(format="graphalytics")
    has_vertex_file = file.beside(".v") is not None
    stated = _stated(file)
    edges = yield from sniff_edge_list(file, request, header, end_names)
    return GraphalyticsDialect(
        format="graphalytics",
        header_for_next=edges.header_for_next,
        edges=edges,
        has_vertex_file=has_vertex_file,
        directed={"true": True, "false": False}.get(stated.get("directed", "").lower()),
        stated_edges=_count(stated.get("meta.edges", "")),
        stated_vertices=_count(stated.get("meta.vertices", "")),
    )


def _count(stated: str) -> int:
    return int(stated) if stated.isdecimal() and len(stated) < 20 else 0


def _stated(file: InputFile) -> dict[str, str]:
    """The properties of this graph. Files get renamed, so the only graph described is this one."""
    beside = file.beside(".properties")
    properties = read_properties(beside) if beside else {}
    suffixes = (".directed", ".meta.edges", ".meta.vertices")
    graphs = {key.removesuffix(end) for key in properties for end in suffixes if key.endswith(end)}
    graph = graphs.pop() if len(graphs) == 1 else f"graph.{PurePath(file.file_name).stem}"
    return {key.removeprefix(f"{graph}."): value for key, value in properties.items()}
