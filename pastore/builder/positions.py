"""Edge ids and arrays belong to one version of a store. This tells whether they still fit a later one."""

from __future__ import annotations

import dataclasses
import os
from typing import NamedTuple

from pastore.builder.changes import Changes
from pastore.storage.arrays import CHECKSUMS
from pastore.storage.folder import StoreFolder
from pastore.store.layout import GraphLayout, place_graph


class Positions(NamedTuple):
    """What gives the positions in some changes their meaning. It is equal only where they mean the same."""

    graph: object = None
    files: tuple[tuple[int, int], ...] = ()
    """The inode and the time of each file."""


def positions_in(changes: Changes, folder: StoreFolder, layout: GraphLayout) -> Positions:
    """An update that leaves the edges and the vertices alone links their files, and any other writes them.

    Equal bytes would not do, as they are the same whichever of two parallel edges was replaced.
    """
    if not changes.has_positions:
        return Positions()
    bare = dataclasses.replace(
        layout.description,
        indexes=[],
        edge_properties=[],
        vertex_properties=[],
        index_properties=[],
        index_ids=False,
        index_order=[],
        index_order_bits=[],
    )
    names = sorted(place_graph(bare).array_sizes.keys() & folder.manifest.arrays.keys() - {CHECKSUMS})
    found = [os.stat(folder.manifest.arrays[name].shard, dir_fd=folder.fileno()) for name in names]
    graph = (bare.num_vertices, bare.num_edges, bare.directed, bare.labelled, bare.labels, bare.structures)
    return Positions(graph, tuple((each.st_ino, each.st_mtime_ns) for each in found))
