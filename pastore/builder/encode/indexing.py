"""Giving a store the indexes that are asked for. `build` and `update` both do so from a store on disk."""

from __future__ import annotations

import functools
import shlex
from collections.abc import Collection
from typing import Any

from pastore._notices import notice, shown
from pastore.builder.ingest.declared import require_room
from pastore.edges.index.layout import INDEX_CHOICES, IndexLayout, group_name, indexed_directions
from pastore.external.context import Context
from pastore.properties.layout import chosen_names, property_group
from pastore.properties.read import StoredColumn
from pastore.storage.memory import usable_memory
from pastore.store.layout import place_graph, present_form, starts_group
from pastore.store.open_store import OpenStore
from pastore.succinct.encoding import Encoded

NEEDS_INDEX = "index_properties are copies that an index keeps, so they need `index` (--index)"
_LEAST_VERTEX_BITS = 5
"""What the scratch of an index takes for a vertex that has no edges."""


def check_index_option(index: str | None) -> None:
    if index is not None and index not in INDEX_CHOICES:
        raise ValueError(f'index must be "out", "in", "both" or "none", not {index!r}')


def copied_names(index_properties: Any, known: Collection[str], has_index: bool) -> list[str]:
    """The edge properties that `index_properties` asks for, in their own order."""
    chosen = chosen_names(index_properties, known)
    if chosen and not has_index:
        raise ValueError(NEEDS_INDEX)
    return [name for name in known if name in chosen]


def with_indexes(store: OpenStore, index: str | None, copied: list[str], context: Context) -> Encoded | None:
    """The store's description with exactly these indexes and copies, and the parts that it lacks.

    None if it has them already.
    """
    from pastore.edges.index.write import write_index
    from pastore.query.edge_ids import StoredEdges

    layout = store.layout
    description = present_form(store.mapped.manifest)
    directions = indexed_directions(index, layout.directed)
    if directions == list(layout.indexes) and copied == layout.index_properties:
        return None
    existing = dict(zip(layout.indexes, description["indexes"]))
    graph = Encoded({**description, "indexes": [], "index_properties": copied})
    if not copied:
        del graph.description["index_properties"]
    with store.explaining_faults():
        for direction in directions:
            if direction not in existing:
                require_room(layout.num_vertices, _LEAST_VERTEX_BITS, context.scratch, store.mapped.name)
                existing[direction] = graph.include(write_index(StoredEdges(store), direction, context))
            graph.description["indexes"].append(existing[direction])
        for wanted in place_graph(graph.description).indexes.values():
            present = layout.copies[wanted.direction].columns if wanted.direction in layout.copies else {}
            if missing := [name for name in copied if name not in present]:
                graph.include(_write_copies(store, wanted, missing, context))
    return graph


def _write_copies(store: OpenStore, index: IndexLayout, names: list[str], context: Context) -> Encoded:
    from pastore.edges.index.order import entry_order
    from pastore.properties.copies import write_copy
    from pastore.query.edge_ids import StoredEdges

    order = entry_order(index, StoredEdges(store), context)
    copies = Encoded(None)
    copies.include(order.starts, starts_group(index.direction))
    for name in names:
        context.progress.phase(f"copying {shown(name)}", index.entries)
        encoded = write_copy(functools.partial(_edge_column, store, name), order.ids, context)
        number = store.layout.edge_properties[name].number
        copies.include(encoded, property_group(group_name(index.direction), number))
    order.ids.discard()
    return copies


def _edge_column(store: OpenStore, name: str) -> StoredColumn:
    return store.edge_columns[name]


def advise_index(store: OpenStore) -> None:
    if not store.layout.indexes and 2 * store.mapped.total_bytes > usable_memory():
        notice(
            "the store exceeds half of this machine's memory, and a list that is not in memory takes dozens "
            "of disk reads; an index makes that one, and is added by "
            f"`pastore update {shlex.quote(store.mapped.name)} --index out` (or in, or both)"
        )
