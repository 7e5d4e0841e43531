"""The lists that walkers step through."""

from __future__ import annotations

from collections.abc import Callable

from pastore.edges.lists import JoinedLists
from pastore.query.handle import GraphHandle, cut_of, queries_of


def walked_lists(graph: GraphHandle, direction: int, weight: str | None) -> Callable[[], JoinedLists]:
    """A function that gives the thread which calls it the lists, with weights for references if need be."""
    lists = queries_of(graph).adjacency(direction, weight).for_kernels
    cut = cut_of(graph)
    if cut is None:
        return lambda: lists

    from pastore.query.conditions.terms import EVERY_EDGE
    from pastore.query.sampling.remembered import RememberedLists

    if cut.kept_edges == EVERY_EDGE:
        return lambda: lists
    remembered = RememberedLists(lists, weight is not None)
    return lambda: remembered.lists
