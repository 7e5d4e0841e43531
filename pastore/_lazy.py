"""An attribute that is made on first use."""

from __future__ import annotations

from collections.abc import Callable
from typing import Generic, Self, TypeVar, overload

_Owner = TypeVar("_Owner")
_Value = TypeVar("_Value")


class lazy(Generic[_Owner, _Value]):
    """As `functools.cached_property`, but with no lock that a forked child could find held.

    Threads that race may each make a value, and all of them get the one that was stored first.
    """

    def __init__(self, make: Callable[[_Owner], _Value]) -> None:
        self._make = make
        self.__doc__ = make.__doc__

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    @overload
    def __get__(self, instance: None, owner: type | None = None) -> Self: ...

    @overload
    def __get__(self, instance: _Owner, owner: type | None = None) -> _Value: ...

    def __get__(self, instance: _Owner | None, owner: type | None = None) -> Self | _Value:
        if instance is None:
            return self
        return vars(instance).setdefault(self._name, self._make(instance))
