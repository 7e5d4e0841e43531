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
    """The base of every pastore error."""


class InputError(PastoreError, ValueError):
    """Input that is unreadable or ambiguous. The message gives the file, the line and the cause."""


class VertexNotFoundError(PastoreError, KeyError):
    """A vertex that the graph does not have. As with any KeyError, `args[0]` is the key."""

    def __str__(self) -> str:
        return f"the graph has no vertex {self.args[0]!r}"


class CorruptStoreError(PastoreError, OSError):
    """A damaged store. `array` and `page` say where, when that is known."""

    def __init__(self, message: str, array: str | None = None, page: int | None = None) -> None:
        super().__init__(message)
        self.array = array
        self.page = page


class UnsupportedFormatError(PastoreError, ValueError):
    """A path that is not a store, or a store of a newer format."""
