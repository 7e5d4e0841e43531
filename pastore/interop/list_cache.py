"""Recently decoded neighbour lists."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

from pastore._fork import brief_lock

Neighbours = TypeVar("Neighbours")

_ENTRIES = 1 << 18
"""The neighbours that a pool holds, at about 80 bytes each."""
_LIST_COST = 4
"""What an empty list takes, in entries."""
_HUB_DEGREE = 1 << 10
_FEWEST_LISTS = 4
"""So many lists are kept however long they are, so that a vast hub is not decoded for each question."""


class _Pool(Generic[Neighbours]):
    """Lists within a budget of entries, with the least recently used first."""

    def __init__(self, cost: Callable[[Neighbours], int]) -> None:
        self.lists: OrderedDict[Hashable, Neighbours] = OrderedDict()
        self._entries = 0
        self._cost = cost

    def add(self, vertex: Hashable, neighbours: Neighbours) -> None:
        if vertex not in self.lists:
            self.lists[vertex] = neighbours
            self._entries += self._cost(neighbours) + _LIST_COST
        while self._entries > _ENTRIES and len(self.lists) > _FEWEST_LISTS:
            _, oldest = self.lists.popitem(last=False)
            self._entries -= self._cost(oldest) + _LIST_COST


class ListCache(Generic[Neighbours]):
    """Drops the least recently used. Hubs have a pool of their own, so that short lists cannot evict them."""

    def __init__(self, cost: Callable[[Neighbours], int]) -> None:
        """`cost` gives the entries that a list holds in memory."""
        self._short = _Pool(cost)
        self._hubs = _Pool(cost)
        self._cost = cost
        self._lock = brief_lock

    def get(self, vertex: Hashable) -> Neighbours | None:
        """The list of `vertex`, if it is kept."""
        with self._lock:
            for pool in (self._short, self._hubs):
                if vertex in pool.lists:
                    pool.lists.move_to_end(vertex)
                    return pool.lists[vertex]
        return None

    def add(self, vertex: Hashable, neighbours: Neighbours) -> None:
        """Keep the list of `vertex`, and drop others to make room."""
        with self._lock:
            pool = self._hubs if self._cost(neighbours) >= _HUB_DEGREE else self._short
            pool.add(vertex, neighbours)
