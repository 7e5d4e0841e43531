"""The type of a stored property once an update has added values to it."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator

from pastore._notices import notice, shown
from pastore.columns.casting import as_kind, common_kind
from pastore.columns.kind import STRING, Kind
from pastore.columns.places import placed
from pastore.columns.values import Values, nulls_of
from pastore.properties.read import StoredColumn
from pastore.properties.spool import Spooled


def joint_kind(name: str, stored: StoredColumn | Spooled, given: Kind, typed: Collection[str]) -> Kind:
    """The kind for a column's stored values and some more. The user has given the types of `typed`."""
    if stored.nulls == len(stored) or name in typed:
        return given
    kind = common_kind(stored.kind, given) or given
    if kind != stored.kind:
        notice(f"the property {shown(name)} held {stored.kind}, and holds {kind} now, to fit its new values")
    return kind


def retyped(name: str, pieces: Iterable[Values], kind: Kind) -> Iterator[Values]:
    """The same values as another kind. One that the kind cannot hold exactly raises InputError."""
    for piece in pieces:
        if piece.kind == kind:
            yield piece
        elif piece.nulls == len(piece):
            yield nulls_of(kind, len(piece))
        elif kind == STRING and piece.kind.row is None:
            yield _as_strings(piece)
        else:
            with placed(name, lambda _: "the store"):
                converted = as_kind(piece, kind)
            yield converted


def _as_strings(values: Values) -> Values:
    # Importing this loads the kernels, which most updates have no use for.
    from pastore.columns.text import printed

    return Values(STRING, printed(values.without_nulls())).spread(values.presence())
