"""The named additions that a store of format version 3 may use. formats/v3.md specifies each."""

from __future__ import annotations

import re
from collections.abc import Collection
from typing import Literal, NamedTuple, TypeAlias, get_args

from pastore.errors import UnsupportedFormatError

ReaderFeature: TypeAlias = Literal["dimension_names", "nan_nulls"]
"""What a program must know to read a store."""

WriterFeature: TypeAlias = Literal[
    "combine_mean", "default_combine", "index_ids", "index_order", "input_record"
]
"""What a reader may pass over, but an update would lose or falsify."""

Feature: TypeAlias = ReaderFeature | WriterFeature

_READER_FEATURES: tuple[ReaderFeature, ...] = get_args(ReaderFeature)
_WRITER_FEATURES: tuple[WriterFeature, ...] = get_args(WriterFeature)
_NAME = re.compile(r"[a-z][a-z0-9_]{0,63}")


class Features(NamedTuple):
    """A manifest's two lists of features, each ascending. They may name some of a later release."""

    reader: tuple[str, ...] = ()
    writer: tuple[str, ...] = ()

    @classmethod
    def of(cls, used: Collection[Feature]) -> Features:
        """The lists of a store that uses these features."""
        return cls(
            reader=tuple(name for name in sorted(_READER_FEATURES) if name in used),
            writer=tuple(name for name in sorted(_WRITER_FEATURES) if name in used),
        )

    @classmethod
    def parse(cls, reader: object, writer: object) -> Features:
        """Raises ValueError unless both are lists as a manifest must have them."""
        return cls(_checked_names(reader), _checked_names(writer))

    @property
    def names(self) -> list[str]:
        return sorted({*self.reader, *self.writer})

    @property
    def unknown(self) -> list[str]:
        return [name for name in self.names if name not in _READER_FEATURES + _WRITER_FEATURES]

    def known(self) -> Features:
        """The lists without the features of later releases."""
        unknown = set(self.unknown)
        return Features(
            reader=tuple(name for name in self.reader if name not in unknown),
            writer=tuple(name for name in self.writer if name not in unknown),
        )

    def is_of_unknown(self, path: str) -> bool:
        """Whether an array or a file lies in a folder that is reserved for a feature of a later release."""
        folder, slash, _ = path.partition("/")
        return bool(slash) and any(f"{folder}_".startswith(f"{name}_") for name in self.unknown)

    def require_readable(self, path: str) -> None:
        """Raise UnsupportedFormatError if this release cannot read the store at `path`."""
        if unknown := sorted(set(self.unknown).intersection(self.reader)):
            raise UnsupportedFormatError(f"{path} {_uses(unknown)}: upgrade pastore")

    def require_writable(self, path: str) -> None:
        """Raise UnsupportedFormatError if this release could lose something by changing the store."""
        if self.unknown:
            raise UnsupportedFormatError(
                f"{path} {_uses(self.unknown)}, so it can be read but not updated: upgrade pastore"
            )


def _checked_names(names: object) -> tuple[str, ...]:
    if not isinstance(names, list) or not all(type(name) is str and _NAME.fullmatch(name) for name in names):
        raise ValueError("the features are no list of names")
    if names != sorted(set(names)):
        raise ValueError("the features repeat, or are out of order")
    return tuple(names)


def _uses(unknown: list[str]) -> str:
    noun = "feature" if len(unknown) == 1 else "features"
    return f"uses the format {noun} {', '.join(map(repr, unknown))}, which this release does not know"
