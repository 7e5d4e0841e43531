"""Where a term holds, as one boolean for each of a graph's edges or vertices."""

from __future__ import annotations

import numpy as np

from pastore.native.types import BoolArray
from pastore.query.conditions.program import Program, vertex_mask
from pastore.query.conditions.terms import Term
from pastore.query.contents import Contents, StoreContents

_EDGES_AT_A_TIME = 1 << 20


def mask_of_edges(contents: Contents, term: Term) -> BoolArray:
    """In the order of the ids. The term reads no ends."""
    store = contents.store
    program = Program(store, term)
    if isinstance(contents, StoreContents):
        return program.may_keep(range(contents.num_edges))
    batches = contents.scan(range(store.layout.slots), _EDGES_AT_A_TIME, store.threads)
    pieces = [program.keeps(None, None, batch.ids) for batch in batches]
    return np.concatenate([np.empty(0, np.bool_), *pieces])


def mask_of_vertices(contents: Contents, term: Term) -> BoolArray:
    if isinstance(contents, StoreContents):
        return vertex_mask(contents.store, term)
    vertices = contents.stored_vertices(np.arange(contents.num_vertices))
    return Program.of_vertices(contents.store, term).keeps(None, None, vertices)
