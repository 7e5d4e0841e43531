"""Writing the edge ids that an index keeps, from the order of its entries."""

from __future__ import annotations

import functools

from pastore.edges.index.layout import IndexLayout, ids_group, ids_starts_group
from pastore.edges.index.order import EntryOrder
from pastore.external.context import Context
from pastore.succinct.encoding import Column, Encoded, chunks
from pastore.succinct.joined import part_of
from pastore.succinct.layout import index_bits
from pastore.succinct.packed import PackedWriter

_WHOLE_BYTES = 8
"""So many ids fill whole bytes, whatever their width."""


def write_ids(index: IndexLayout, order: EntryOrder, num_edges: int, context: Context) -> Encoded[None]:
    """The arrays of an `IdsLayout`. `order` is left as it is, so that copies can still be made from it."""
    context.progress.phase("packing edge ids", index.entries)
    shares = [part_of(order.ids, span) for span in context.cut(index.entries, _WHOLE_BYTES)]
    encoded = Encoded(None)
    for packed in context.run(functools.partial(_pack_ids, index_bits(num_edges)), shares):
        encoded.include(packed, ids_group(index.direction))
    encoded.include(context.run_one(_duplicate, order.starts), ids_starts_group(index.direction))
    return encoded


def _pack_ids(width: int, ids: Column, context: Context) -> Encoded[None]:
    writer = PackedWriter(width, context.scratch.column)
    for some in chunks(ids):
        writer.add(some)
        context.progress.advance(len(some))
    return writer.finish()


def _duplicate(original: Encoded[None], context: Context) -> Encoded[None]:
    """Writing a part to a store uses it up, so two arrays cannot share one."""
    duplicate = Encoded(None)
    for name, column in original.parts:
        copy = context.scratch.column(column.dtype)
        for some in chunks(column):
            copy.append(some)
        duplicate.parts.append((name, copy))
    return duplicate
