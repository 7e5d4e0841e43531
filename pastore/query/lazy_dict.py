"""A dict whose items are made on first use."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")


class LazyDict(dict[_Key, _Value]):
    """Threads that race may each make an item, and all of them get the one that was stored first."""

    def __init__(self, make: Callable[[_Key], _Value]) -> None:
        self._make = make

    def __missing__(self, key: _Key) -> _Value:
        return self.setdefault(key, self._make(key))
