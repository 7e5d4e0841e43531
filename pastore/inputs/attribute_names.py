"""Telling whether a list in `vertex_properties` names the source's own attributes, or files."""

from __future__ import annotations

import contextlib
import dataclasses
import re
from collections.abc import Collection

from pastore._notices import shown
from pastore.inputs.notices import Notice, Noting, option_name
from pastore.inputs.objects.stores import is_store
from pastore.inputs.recognise import is_instance
from pastore.inputs.request import ReadRequest
from pastore.inputs.selection import edge_selection
from pastore.inputs.tables import Foreign
from pastore.query.handle import GraphHandle, store_of
from pastore.storage.location import Location
from pastore.store.open_store import open_store

_OF_FORMATS = re.compile(r"size|weight|labels|x|y|node_\w+")
"""What METIS and .npz files call their vertices' values."""


def with_names_before_files(source: Foreign, has_vertices: bool, request: ReadRequest) -> Noting[ReadRequest]:
    """The request, where a name that the source has means its attribute even if a file has that name."""
    names = request.vertex_properties.table
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        return request
    if _has_attributes(source, names, request):
        return dataclasses.replace(request, vertex_properties=edge_selection(names))
    # What a file or a table holds is not known until it is read.
    words = [name for name in names if not re.search(r"[./\\]", name)]
    if len(words) == len(names) and (has_vertices or all(map(_OF_FORMATS.fullmatch, words))):
        word = words[0]
        yield Notice(
            "name or file",
            f"{option_name('vertex_properties')}: {shown(word)} is read as the file of that name; for a "
            f"column or an attribute, pass {{{word!r}: {word!r}}} ({word}={word}), "
            f"and for the file, './{word}'",
        )
    return request


def _has_attributes(source: Foreign, names: Collection[str], request: ReadRequest) -> bool:
    own: Collection[object] = ()
    if is_instance(source, "networkx", "Graph"):
        own = {str(key) for attributes in source.nodes.values() for key in attributes}
    elif is_instance(source, "igraph", "Graph"):
        own = source.vs.attributes()
    elif is_instance(source, "torch_geometric.data", "Data"):
        own = source.keys()
    elif is_store(source):
        own = _stored_names(source[0] if isinstance(source, list | tuple) else source, request)
    return all(name in own for name in names)


def _stored_names(source: Foreign, request: ReadRequest) -> list[str]:
    if isinstance(source, GraphHandle):
        return list(store_of(source).layout.vertex_properties)
    with contextlib.closing(open_store(Location.of(source, request.options.storage_options))) as store:
        return list(store.layout.vertex_properties)
