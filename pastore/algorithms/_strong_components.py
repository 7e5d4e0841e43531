"""Strong components in three stages, of which the first two read lists in batches and on all threads.

1. *Trimming* peels off the vertices that have no in-edges left, and then those with no out-edges. Each is a
   component of its own.
2. The vertices that a well-connected *pivot* both reaches and is reached from are one component, which is
   usually the giant one.
3. A depth-first search divides what is left. It reads one list at a time, but is linear on any graph.

Where only one direction has an index, only that direction's lists are read, so there is no second stage.
A graph whose edges all point one way in the order of its vertices needs no stage at all.
"""

import numpy as np

from pastore.algorithms._bfs import BARRED, UNREACHED, Search
from pastore.algorithms._depth_first import name_components
from pastore.algorithms._edge_order import points_one_way
from pastore.algorithms._job import Job
from pastore.algorithms._peeling import Peeling
from pastore.edges.protocol import IN, OUT
from pastore.native.types import BoolArray, Int64Array


def strong_components(job: Job) -> Int64Array:
    """The first vertex of each vertex's strong component, in a directed graph."""
    directions = [direction for direction in (OUT, IN) if job.has_index(direction)] or [OUT, IN]
    if points_one_way(job, directions[0]):
        return np.arange(job.size, dtype=np.int64)
    links = _trim(job, directions)
    is_left = links > 0
    pivot = int(links.argmax()) if len(directions) == 2 and is_left.any() else None
    del links
    components = np.arange(job.size, dtype=np.int64)
    if pivot is not None:
        _take_component(job, pivot, is_left, components)
    # Turning all edges round changes no component, so either direction will do.
    name_components(job, directions[0], is_left, components)
    return components


def _trim(job: Job, directions: list[int]) -> Int64Array:
    """For each vertex, the lesser of its in-degree and out-degree after trimming, or 0 if it is trimmed."""
    peeling = Peeling(job)
    links = np.full(job.size, np.iinfo(np.int64).max)
    for direction in directions:
        if len(peeling.removed) == job.size:
            break
        # If the other direction removed some vertices, their lists in this one name no vertex that is left.
        mentions = np.zeros(job.size, np.int64)
        job.write_degrees(IN if direction == OUT else OUT, mentions)
        mentions[peeling.removed] = -1
        peeling.remove(np.flatnonzero(mentions == 0), direction, mentions, 0)
        np.minimum(links, mentions, out=links)
    return np.maximum(links, 0, out=links)


def _take_component(job: Job, pivot: int, is_left: BoolArray, components: Int64Array) -> None:
    """Name the pivot's component, and take its vertices from those that are left."""
    distances = np.where(is_left, UNREACHED, BARRED)
    reached = Search(job, OUT, distances, int(np.count_nonzero(is_left))).run(pivot)
    distances[:] = BARRED
    distances[reached] = UNREACHED
    members = Search(job, IN, distances, len(reached)).run(pivot)
    components[members] = members.min()
    is_left[members] = False
