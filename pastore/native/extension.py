"""The kernels that were compiled when the package was built. `tools/backend/` makes them.

The extension is used only if it has code for this processor's level, and was built from these very sources.
"""

from __future__ import annotations

import functools
import importlib
import os
from collections.abc import Callable, Iterable
from types import ModuleType

import xxhash

from pastore import _sources
from pastore.native.levels import level_of


def digest(files: Iterable[str]) -> str | None:
    text = _sources.read_files(files)
    return None if text is None else xxhash.xxh3_64_hexdigest(text)


def _level(model: str, features: str) -> str:
    """Numba's settings choose a level as they do for the JIT, but can only take features away."""
    model = os.environ.get("NUMBA_CPU_NAME") or model
    allowed = os.environ.get("NUMBA_CPU_FEATURES", "" if model.lower() == "generic" else features)
    return level_of(model, ",".join(set(features.split(",")) & set(allowed.split(",")))).name


@functools.cache
def _load() -> ModuleType | None:
    try:
        module = importlib.import_module(_sources.EXTENSION)
    except ImportError:
        return None
    if digest(module.sources.split()) != module.digest:
        return None
    return module if module.choose_level(_level(*module.processor())) else None


def level() -> str | None:
    """The level of processor whose code is in use, or None if the extension is not."""
    module = _load()
    return _level(*module.processor()) if module else None


def _current() -> ModuleType | None:
    """A module that loaded after an upgrade may not agree with the extension."""
    module = _load()
    return module if module and _sources.modules_are_original() else None


@functools.cache
def kernel(name: str) -> Callable[..., object] | None:
    return getattr(_current(), name, None)


def routine_address(name: str) -> int | None:
    module = _current()
    return module.routine_address(name) if module else None


def running_address() -> int | None:
    """Where the extension's kernels count themselves, for `running.py`."""
    module = _load()
    return module.running_address if module else None
