"""The errors that pastore raises."""

from __future__ import annotations

__all__ = [
    "CorruptStoreError",
    "InputError",
    "PastoreError",
    "UnsupportedFormatError",
    "VertexNotFoundError",
]


class PastoreError(Exception):
    """The base of every pastore error. The errors below it also inherit the built-in error that fits."""


class InputError(PastoreError, ValueError):
    """Input that is unreadable or ambiguous. The message gives the file, the line and the cause."""


class VertexNotFoundError(PastoreError, KeyError):
    """A vertex that the graph does not have. As with any KeyError, `args[0]` is the key."""

    def __str__(self) -> str:
        """A sentence that names the vertex, where a KeyError would show only the key."""
        return f"the graph has no vertex {self.args[0]!r}"


class CorruptStoreError(PastoreError, OSError):
    """A damaged store. `array` and `page` say where, when that is known.

    Opening raises it for damaged metadata, and a query for a damaged page that it needs. `pastore.verify`
    lists all the damage.
    """

    array: str | None
    """The damaged array, such as "wavelet/digits", or "zarr.json" for the manifest. None if it is unknown."""
    page: int | None
    """The number of the damaged page of 4,096 bytes in that array's file. None if no one page is at fault."""

    def __init__(self, message: str, array: str | None = None, page: int | None = None) -> None:
        super().__init__(message)
        self.array = array
        self.page = page


class UnsupportedFormatError(PastoreError, ValueError):
    """A path that is not a store, or a store whose format is newer than this release of pastore reads."""
