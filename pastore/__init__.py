"""Succinct, checksummed storage for graphs larger than RAM.

`build` writes a store, `open` queries one, `update` changes one, and `verify` checks one. Names load when
first used, so that importing the package costs next to nothing.
"""

import importlib

from pastore import _fork, _sources  # noqa: F401  Both must be in place before any other module loads.
from pastore.errors import (
    CorruptStoreError,
    InputError,
    PastoreError,
    UnsupportedFormatError,
    VertexNotFoundError,
)

__version__ = "1.1.0"
__all__ = [
    "Condition",
    "CorruptStoreError",
    "Graph",
    "InputError",
    "PastoreError",
    "Preview",
    "Problem",
    "Report",
    "UnsupportedFormatError",
    "VertexNotFoundError",
    "algorithms",
    "build",
    "entropy",
    "export",
    "open",
    "preferential_attachment",
    "prefix",
    "preview",
    "update",
    "verify",
]
# Editors and type checkers find these names in `__init__.pyi`.
_HOMES = {
    "Condition": "api.conditions",
    "Graph": "api.graph",
    "Preview": "inputs.preview.result",
    "Problem": "integrity.report",
    "Report": "integrity.report",
    "build": "api.build",
    "export": "api.export",
    "open": "api.graph",
    "preferential_attachment": "inputs.objects.preferential",
    "prefix": "api.conditions",
    "preview": "api.preview",
    "update": "api.build",
    "verify": "api.verify",
}


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module 'pastore' has no attribute {name!r}")
    module = importlib.import_module(f"pastore.{_HOMES.get(name, name)}")
    globals()[name] = getattr(module, name) if name in _HOMES else module
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
