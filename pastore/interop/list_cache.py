"""Recently decoded neighbour lists."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any

from pastore._fork import brief_lock

_ENTRIES = 1 << 18
"""The neighbours that a pool holds, at about 80 bytes each."""
_LIST_COST = 4
"""What an empty list takes, in entries."""
_HUB_DEGREE = 1 << 10
_FEWEST_LISTS = 4
"""Kept however long they are, so that a hub which exceeds the budget is not decoded for each question."""


class _Pool:
    def __init__(self, cost: Callable[[Any], int]) -> None:
        self.lists: OrderedDict[Hashable, Any] = OrderedDict()
        self.entries = 0
        self._cost = cost

    def add(self, vertex: Hashable, neighbours: Any) -> None:
        if vertex not in self.lists:
            self.lists[vertex] = neighbours
            self.entries += self._cost(neighbours) + _LIST_COST
        while self.entries > _ENTRIES and len(self.lists) > _FEWEST_LISTS:
            self.entries -= self._cost(self.lists.popitem(last=False)[1]) + _LIST_COST


class ListCache:
    """Drops the least recently used. Hubs have a pool of their own, so that short lists cannot evict them."""

    def __init__(self, cost: Callable[[Any], int] = len) -> None:
        """`cost` gives the entries that a list holds in memory."""
        self._short = _Pool(cost)
        self._hubs = _Pool(cost)
        self._cost = cost
        self._lock = brief_lock

    def get(self, vertex: Hashable) -> Any:
        """The list of `vertex`, or None."""
        with self._lock:
            for pool in (self._short, self._hubs):
                if vertex in pool.lists:
                    pool.lists.move_to_end(vertex)
                    return pool.lists[vertex]
        return None

    def add(self, vertex: Hashable, neighbours: Any) -> None:
        with self._lock:
            (self._hubs if self._cost(neighbours) >= _HUB_DEGREE else self._short).add(vertex, neighbours)
