"""Optional dependencies, imported when used."""

import importlib
from types import ModuleType

from pastore.errors import PastoreError

_PACKAGES = {
    "pyg": "torch torch_geometric",
    "plot": "matplotlib",
    "dask": '"dask[dataframe]"',
    "remote": "fsspec aiohttp s3fs",
}


class MissingExtraError(PastoreError, ImportError):
    """An integration was used without its package."""


def require(module: str, extra: str) -> ModuleType:
    """Import `module`, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = _PACKAGES.get(extra, extra)
        raise MissingExtraError(
            f"this needs pastore's `{extra}` extra: run `pip install {package}`, "
            f'or `pip install ".[{extra}]"` in a clone of pastore'
        ) from error
