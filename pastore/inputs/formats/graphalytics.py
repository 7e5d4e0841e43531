"""LDBC Graphalytics: an edge list `name.e`, with `name.v` and `name.properties` beside it if they exist."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from pathlib import PurePath

from pastore.errors import InputError
from pastore.inputs.files.streams import InputFile
from pastore.inputs.formats import edge_list, label_list
from pastore.inputs.formats.java_properties import read_properties
from pastore.inputs.reading import Reading
from pastore.inputs.tables import Declared, Rows, Table, Wanted


def read(file: InputFile, reading: Reading) -> Table:
    if file.suffix == ".v":
        reading.notice_once(
            "vertex file", f"{file.name} is read as a list of vertices; edges are in a .e file"
        )
        return Table(file.name, (), lambda _: _vertices(file, reading), (0, 1), untyped=True)
    vertex_file = file.beside(".v")
    stated = _stated(file)
    edges = edge_list.read(file, reading)

    def counted(parts: Iterator[Rows | Declared], name: str, what: str) -> Iterator[Rows | Declared]:
        found = 0
        for part in parts:
            found += len(part.columns[0] if isinstance(part, Rows) else part.labels)
            yield part
        if found < declared(what):
            raise InputError(
                f"{name}: its .properties file declares {declared(what):,} {what}, but it ends after "
                f"{found:,}; it is cut off, or set `format` (--format) to edgelist to read only the edges"
            )

    def declared(what: str) -> int:
        count = stated.get(f"meta.{what}", "")
        return int(count) if count.isdecimal() and len(count) < 20 else 0

    def rows(wanted: Wanted) -> Iterator[Rows | Declared]:
        yield from counted(iter(edges.read(wanted)), file.name, "edges")
        if vertex_file:
            yield from counted(_vertices(vertex_file, reading), vertex_file.name, "vertices")

    reading.declared_vertices = max(reading.declared_vertices, declared("vertices"))
    directed = {"true": True, "false": False}.get(stated.get("directed", "").lower())
    return dataclasses.replace(edges, read=rows, directed=directed)


def _stated(file: InputFile) -> dict[str, str]:
    """The properties of this graph. Files get renamed, so the only graph described is this one."""
    beside = file.beside(".properties")
    properties = read_properties(beside) if beside else {}
    suffixes = (".directed", ".meta.edges", ".meta.vertices")
    graphs = {key.removesuffix(end) for key in properties for end in suffixes if key.endswith(end)}
    graph = graphs.pop() if len(graphs) == 1 else f"graph.{PurePath(file.file_name).stem}"
    return {key.removeprefix(f"{graph}."): value for key, value in properties.items()}


def _vertices(file: InputFile, reading: Reading) -> Iterator[Declared]:
    for rows in label_list.read(file, reading).read(Wanted((0,))):
        assert isinstance(rows, Rows)
        yield Declared(rows.columns[0], where=rows.where)
