"""LDBC Graphalytics: an edge list `name.e`, with `name.v` and `name.properties` beside it if they exist."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Iterator

from pastore.errors import InputError
from pastore.inputs.dialect.graphalytics import GraphalyticsDialect
from pastore.inputs.dialect.label_list import sniff_label_list
from pastore.inputs.dialect.vertex_key import KeyHints
from pastore.inputs.files.streams import InputFile
from pastore.inputs.formats import edge_list
from pastore.inputs.request import ReadRequest
from pastore.inputs.tables import Declared, Finding, Rows, Table, Wanted


def read(file: InputFile, dialect: GraphalyticsDialect, request: ReadRequest) -> Table:
    if dialect.edges is None:
        return Table(file.name, (), lambda _: _vertices(file, request), (0, 1), untyped=True)
    vertex_file = file.beside(".v") if dialect.has_vertex_file else None
    edges = edge_list.read(file, dialect.edges, request)

    def rows(wanted: Wanted) -> Iterator[Finding]:
        yield from _counted(edges.read(wanted), dialect.stated_edges, "edges", file.name)
        if vertex_file:
            vertices = _vertices(vertex_file, request)
            yield from _counted(vertices, dialect.stated_vertices, "vertices", vertex_file.name)

    return dataclasses.replace(
        edges, read=rows, directed=dialect.directed, declared_vertices=dialect.stated_vertices
    )


def _counted(findings: Iterable[Finding], stated: int, what: str, name: str) -> Iterator[Finding]:
    """Pass the findings on, and raise if they hold fewer edges or vertices than were `stated`."""
    count = 0
    for found in findings:
        if isinstance(found, Rows):
            count += len(found.columns[0])
        elif isinstance(found, Declared):
            count += len(found.labels)
        yield found
    if count < stated:
        raise InputError(
            f"{name}: its .properties file declares {stated:,} {what}, but it ends after "
            f"{count:,}; it is cut off, or set `format` (--format) to edgelist to read only the edges"
        )


def _vertices(file: InputFile, request: ReadRequest) -> Iterator[Finding]:
    dialect = yield from sniff_label_list(file, request, KeyHints(), None)
    for found in edge_list.read(file, dialect, request).read(Wanted((0,))):
        yield Declared(found.columns[0], where=found.where) if isinstance(found, Rows) else found
