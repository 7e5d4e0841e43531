"""Giving a store the indexes that are asked for. They are made from a version of it that is on disk."""

from __future__ import annotations

import dataclasses
import functools
import shlex
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pastore._notices import notice, shown
from pastore.builder.encode.assemble import EncodedGraph
from pastore.builder.ingest.declared import require_room
from pastore.builder.options import ContentOptions
from pastore.builder.ordering.keys import chosen_keys, remaining_keys
from pastore.columns.kind import Kind
from pastore.edges.index.layout import INDEX_CHOICES, IndexLayout, group_name, indexed_directions
from pastore.edges.protocol import DIRECTION_NAMES
from pastore.external.context import Context
from pastore.properties.layout import chosen_names, property_group
from pastore.storage.memory import usable_memory
from pastore.store.description import GraphDescription
from pastore.store.layout import GraphLayout, place_graph, starts_group
from pastore.store.open_store import OpenStore
from pastore.succinct.encoding import Encoded

if TYPE_CHECKING:
    from pastore.edges.index.order import EntryOrder

NEEDS_INDEX = "index_properties are copies that an index keeps, so they need `index` (--index)"
IDS_NEED_INDEX = "index_ids are edge ids that an index keeps, so they need `index` (--index)"
_LEAST_VERTEX_BITS = 5
"""What the scratch of an index takes for a vertex that has no edges."""


class WantedIndexes(NamedTuple):
    """The indexes that a store is to have."""

    directions: list[int]
    copied: list[str]
    """The edge properties that each of them keeps a copy of, in the order of the properties."""
    ids: bool
    """Whether each of them keeps the edge ids of its entries."""
    keys: list[str]
    """The edge properties that each of them orders its lists by."""

    def are_in(self, description: GraphDescription) -> bool:
        """Whether a store has exactly these."""
        names = [DIRECTION_NAMES[direction] for direction in self.directions]
        present = [index["direction"] for index in description.indexes]
        keeps_the_same = self.copied == description.index_properties and self.ids == description.index_ids
        return names == present and keeps_the_same and self.keys == description.index_order


def check_index_options(content: ContentOptions) -> None:
    if content.index_ids is not None and not isinstance(content.index_ids, bool | np.bool_):
        raise TypeError(f"index_ids must be True or False, not {content.index_ids!r}")
    index = content.index
    if index is not None and index not in INDEX_CHOICES:
        raise ValueError(f'index must be "out", "in", "both" or "none", not {index!r}')


def wanted_indexes(
    content: ContentOptions, old: GraphLayout | None, directed: bool, properties: Mapping[str, Kind]
) -> WantedIndexes:
    """What `content` asks for, given the edge properties. Where it is silent, the `old` indexes stay."""
    index = old.index if old and content.index is None else content.index
    directions = indexed_directions(index, directed)
    if content.index_properties is not None:
        chosen = chosen_names(content.index_properties, properties)
    else:
        chosen = old.index_properties if old and directions else []
    if chosen and not directions:
        raise ValueError(NEEDS_INDEX)
    if content.index_ids and not directions:
        raise ValueError(IDS_NEED_INDEX)
    ids = bool(old and old.ids and directions) if content.index_ids is None else bool(content.index_ids)
    if content.index_order is not None:
        keys = chosen_keys(content.index_order, properties)
    else:
        keys = remaining_keys(old.index_order, properties) if old and directions else []
    return WantedIndexes(directions, [name for name in properties if name in chosen], ids, keys)


def with_indexes(store: OpenStore, wanted: WantedIndexes, context: Context) -> EncodedGraph:
    """The store with exactly these indexes, and what they keep. Only those that it lacks are encoded."""
    from pastore.builder.ordering.write import OrderEncoder
    from pastore.edges.index.order import entry_order
    from pastore.edges.index.write import write_index, write_index_and_order
    from pastore.query.edge_ids import StoredEdges

    layout = store.layout
    entries = dict(zip(layout.indexes, layout.description.indexes))
    encoded = Encoded(None)
    edges = StoredEdges(store)
    orders: dict[int, EntryOrder] = {}
    with store.explaining_faults():
        for direction in wanted.directions:
            if direction in entries:
                continue
            require_room(layout.num_vertices, _LEAST_VERTEX_BITS, context.scratch, store.mapped.name)
            if wanted.copied or wanted.ids or wanted.keys:
                lists, orders[direction] = write_index_and_order(edges, direction, context)
            else:
                lists = write_index(edges, direction, context)
            entries[direction] = encoded.include(lists)
        description = dataclasses.replace(
            layout.description,
            indexes=[entries[direction] for direction in wanted.directions],
            index_properties=wanted.copied,
            index_ids=wanted.ids,
            index_order=[],
            index_order_bits=[],
        )
        ordering = OrderEncoder(store, wanted.keys, context)
        has_same_keys = wanted.keys == layout.index_order
        order_bits = {direction: order.bits for direction, order in layout.orders.items() if has_same_keys}
        for direction, index in place_graph(description).indexes.items():
            present = layout.copies[direction].columns if direction in layout.copies else {}
            missing = [name for name in wanted.copied if name not in present]
            lacks_ids = wanted.ids and direction not in layout.ids
            lacks_order = bool(wanted.keys) and direction not in order_bits
            if missing or lacks_ids or lacks_order:
                order = orders.get(direction) or entry_order(index, edges, context)
                encoded.include(_write_in_entry_order(store, index, order, missing, lacks_ids, context))
                if lacks_order:
                    order_bits[direction] = encoded.include(ordering.write(index, order))
                order.discard()
        ordering.discard()
    if wanted.keys:
        sizes = [order_bits[direction] for direction in wanted.directions]
        description = dataclasses.replace(description, index_order=wanted.keys, index_order_bits=sizes)
    return EncodedGraph(description, encoded.parts)


def _write_in_entry_order(
    store: OpenStore,
    index: IndexLayout,
    order: EntryOrder,
    names: list[str],
    with_ids: bool,
    context: Context,
) -> Encoded[None]:
    """An index's copies of some properties, and perhaps its ids. One sort of the entries serves them all."""
    from pastore.builder.ordering.words import edge_column
    from pastore.edges.index.write_ids import write_ids
    from pastore.properties.copies import write_copy

    copies = Encoded(None)
    if with_ids:
        copies.include(write_ids(index, order, store.layout.num_edges, context))
    if names:
        copies.include(order.starts, starts_group(index.direction))
    else:
        for _, unused in order.starts.parts:
            unused.discard()
    for name in names:
        context.progress.phase(f"copying {shown(name)}", index.entries)
        encoded = write_copy(functools.partial(edge_column, store, name), order.ids, context)
        number = store.layout.edge_properties[name].number
        copies.include(encoded, property_group(group_name(index.direction), number))
    return copies


def advise_index(store: OpenStore) -> None:
    """Suggest an index for a store that is too large to stay in memory."""
    if not store.layout.indexes and 2 * store.mapped.total_bytes > usable_memory():
        notice(
            "the store exceeds half of this machine's memory, and a list that is not in memory takes dozens "
            "of disk reads; an index makes that one, and is added by "
            f"`pastore update {shlex.quote(store.mapped.name)} --index out` (or in, or both)"
        )
