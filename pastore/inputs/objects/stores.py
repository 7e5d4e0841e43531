"""A store as a source, from its path or as an open graph."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator

import numpy as np

from pastore.columns.places import counting
from pastore.inputs.batches import BATCH_EDGES, PropertyColumns
from pastore.inputs.property_columns import choose_attributes
from pastore.inputs.request import ReadRequest
from pastore.inputs.tables import Declared, Finding, Rows, Table, Wanted, ends_apart
from pastore.query.handle import GraphHandle, contents_of, queries_of, store_of
from pastore.storage.folder import StoreFolder
from pastore.storage.location import is_url, without_secrets
from pastore.succinct.encoding import CHUNK


def is_store(source: object) -> bool:
    if isinstance(source, list | tuple) and len(source) == 1:
        source = source[0]
    if isinstance(source, str) and is_url(source):  # Asking the server would cost every input a request.
        return without_secrets(source).rstrip("/").endswith(".pastore")
    if isinstance(source, str | os.PathLike):
        with contextlib.suppress(OSError, ValueError), StoreFolder(source) as folder:
            return folder.resembles_store()
    return isinstance(source, GraphHandle)


def from_store(graph: GraphHandle, request: ReadRequest) -> Table:
    """The edges come in the order of their ids, so parallel ones keep theirs."""
    from pastore.query.text_pieces import labelled_edges

    store = store_of(graph)
    name = store.mapped.name
    columns = list(store.layout.edge_properties.values())

    @ends_apart
    def read(wanted: Wanted) -> Iterator[Finding]:
        if len(wanted.others) < len(columns):
            yield from request.unstored_values(name)
        attributes = yield from choose_attributes(
            list(store.layout.vertex_properties), wanted.attributes, name
        )
        if attributes and not contents_of(graph).num_vertices:
            # No value will show the types.
            stored = store.layout.vertex_properties
            yield PropertyColumns("vertex", {new: stored[old].kind for new, old in attributes.items()}, name)
        yield from vertices_of(graph, attributes)
        names = [columns[at - 2].name for at in wanted.others]
        first = 0
        for *ends, values in labelled_edges(graph, range(store.layout.slots), BATCH_EDGES, names):
            yield Rows([*ends, *values], counting(name, "edge", first))
            first += len(ends[0])

    names = ["source", "target", *(column.name for column in columns)]
    kinds = {at: column.kind for at, column in enumerate(columns, 2)}
    return Table(name, names, read, (0, 1), directed=queries_of(graph).directed, unit="edge", kinds=kinds)


def vertices_of(graph: GraphHandle, properties: dict[str, str]) -> Iterator[Declared]:
    """All its vertices, with the stored properties that `properties` gives new names to."""
    from pastore.query.text_pieces import has_string_labels
    from pastore.query.vertex_pieces import labelled_vertices

    contents = contents_of(graph)
    count = contents.num_vertices
    if count and not properties and not has_string_labels(graph):
        first, last = queries_of(graph).vertices_at(np.array([0, count - 1])).tolist()
        if last - first == count - 1:
            yield Declared(range(first, last + 1))
            return
    start = 0
    for labels, values in labelled_vertices(graph, CHUNK, list(properties.values())):
        where = counting(contents.store.mapped.name, "vertex", start)
        yield Declared(labels, where=where, values=dict(zip(properties, values)))
        start += len(labels)
