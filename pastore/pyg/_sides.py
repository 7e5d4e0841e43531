"""The sides of a two-sided graph. A side's labels share a prefix, so its vertices are one run of indices."""

from __future__ import annotations

import bisect
from typing import NamedTuple

import numpy as np

from pastore.api.graph import Graph
from pastore.inputs.recalled import Recalled
from pastore.native.types import BoolArray, Int64Array
from pastore.query.contents import Contents
from pastore.query.handle import contents_of
from pastore.store.open_store import OpenStore


class Sides(NamedTuple):
    """A graph's vertices, cut into runs. Any graph has one side at least, and some sides may be empty."""

    bounds: Int64Array
    """The first vertex of each side, and then the number of vertices."""
    descending: bool = False
    """Whether the side of the sources comes after that of the targets, as `row` comes after `column`."""

    def of(self, vertices: Int64Array) -> Int64Array:
        """Each vertex's side."""
        return self.bounds.searchsorted(vertices, "right") - 1

    def are_shared(self, sources: Int64Array, targets: Int64Array) -> BoolArray:
        """Whether each link stays on one side."""
        shared: BoolArray = self.of(sources) == self.of(targets)
        return shared


def sides_of(graph: Graph) -> Sides:
    """The sides of a graph's store, in the graph's own indices."""
    contents = contents_of(graph)
    runs = _stored_runs(contents.store)
    cuts = {_count_before(contents, bound) for run in runs for bound in (run.start, run.stop)}
    bounds = np.array([0, *sorted(cuts - {0, contents.num_vertices}), contents.num_vertices], np.int64)
    return Sides(bounds, descending=len(runs) == 2 and runs[0].start > runs[1].start)


def _stored_runs(store: OpenStore) -> list[slice]:
    """The store's vertices on each side, with the side of the sources first."""
    if not store.layout.labelled or store.labels.dtype is not object:
        return []
    recalled = Recalled.of(store, is_update=False)
    prefixes = recalled.record.sides or recalled.prefixes
    if prefixes == ("column", "row") and not recalled.record.sides:
        prefixes = ("row", "column")
    # A semicolon is the character after a colon.
    runs = [slice(*map(store.labels.first_from, (f"{prefix}:", f"{prefix};"))) for prefix in prefixes]
    if recalled.record.sides or recalled.record.id_spaces:
        return runs
    # Older stores recorded nothing, and users write prefixes of their own. There the edges must show it.
    whole = Graph(store).by_index
    if len(runs) == 2 and not any(whole.filter(sources=run, targets=run).num_edges for run in runs):
        return runs
    return []


def _count_before(contents: Contents, stored: int) -> int:
    """How many of a graph's vertices come before one of its store's."""
    vertices = range(contents.num_vertices)
    return bisect.bisect_left(vertices, stored, key=lambda at: contents.stored_vertices(np.array([at]))[0])
