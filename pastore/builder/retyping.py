"""The type of a stored property once an update has added values to it."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping

from pastore._notices import notice, shown
from pastore.columns.casting import common_kind
from pastore.columns.kind import Kind
from pastore.columns.places import placed
from pastore.columns.values import Values
from pastore.properties.intent import Existing
from pastore.properties.read import StoredColumn
from pastore.properties.spool import Spooled


def existing_kinds(
    columns: Mapping[str, StoredColumn | Spooled], named: Collection[str]
) -> dict[str, Existing]:
    """What new values must fit. A kind that a build could have guessed may widen, unless it was `named`.

    A column that has only nulls is left out, as it takes the type of its first values.
    """
    if not columns:
        return {}
    from pastore.columns.text import CANDIDATES

    return {
        name: Existing(column.kind, may_widen=column.kind in CANDIDATES and name not in named)
        for name, column in columns.items()
        if column.nulls < len(column)
    }


def joint_kind(name: str, stored: StoredColumn | Spooled, given: Kind, typed: Collection[str]) -> Kind:
    """The kind for a column's stored values and some more. The user has given the types of `typed`."""
    if stored.nulls == len(stored) or name in typed:
        return given
    kind = common_kind(stored.kind, given) or given
    if kind != stored.kind:
        notice(f"the property {shown(name)} widens from {stored.kind} to {kind}, to fit its new values")
    return kind


def retyped_pieces(name: str, pieces: Iterable[Values], kind: Kind) -> Iterator[Values]:
    """The same values as another kind. One that the kind cannot hold exactly raises InputError."""
    for piece in pieces:
        if piece.kind == kind:
            yield piece
            continue
        # Importing this loads the kernels for text, which most updates have no use for.
        from pastore.columns.retyping import retyped

        with placed(name, lambda _: "the store"):
            converted = retyped(piece, kind)
        yield converted
