"""Telling what kind of object a source is, without importing the libraries that it could come from."""

from __future__ import annotations

import os
import sys
from collections.abc import Mapping


def is_file(source: object) -> bool:
    """Whether it is a path, or a file that is open."""
    return isinstance(source, str | os.PathLike) or (hasattr(source, "read") and hasattr(source, "readline"))


def listed_files(source: object) -> list[object]:
    """The items of a list or a tuple of files. For any other source the result is empty."""
    return list(source) if isinstance(source, list | tuple) and all(map(is_file, source)) else []


def is_instance(source: object, module: str, *names: str) -> bool:
    """An object of a package that was never imported cannot exist, so this imports nothing."""
    loaded = sys.modules.get(module)
    return isinstance(source, tuple(getattr(loaded, name) for name in names if hasattr(loaded, name)))


def is_sequence(value: object) -> bool:
    return (
        hasattr(value, "__len__")
        and getattr(value, "ndim", 1) != 0
        and not isinstance(value, str | bytes | Mapping | set | frozenset)
    )


def is_sliceable(value: object) -> bool:
    """Whether it is a whole column, as opposed to an iterator of a column's pieces."""
    return hasattr(value, "__getitem__") and (hasattr(value, "__len__") or hasattr(value, "shape"))
