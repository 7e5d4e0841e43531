"""Choosing the column that holds the labels in a list or a table of vertices, and their side."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral

from pastore._notices import shown
from pastore.errors import InputError
from pastore.inputs.batches import TableKey
from pastore.inputs.dialect.names import (
    find_column,
    id_spaces,
    label_column,
    listed,
    named_id,
    strong_id,
    thing_of,
)
from pastore.inputs.notices import Notice, Noting, option_name
from pastore.inputs.tables import Table

KEY_OPTION = option_name("vertex_key")
INDEX = "index"
"""What `vertex_key` calls a pandas index that has no name."""


@dataclass(frozen=True)
class KeyHints:
    """What is known of a list of vertices before it is opened."""

    describes: bool = False
    """Whether its further columns are properties."""
    key: str | int | None = None
    """The option `vertex_key`."""
    recorded_keys: tuple[str, ...] = ()
    """The keys that were given for the store's earlier tables."""
    side_of_end: Mapping[str, str] = field(default_factory=dict)
    """In a two-sided graph, the prefix that goes with the heading of each end."""
    sides: tuple[str, ...] = ()
    """The prefixes that the graph is known to have."""
    has_integer_ends: Callable[[], bool] = field(default=lambda: False)
    """It reads the first edges, so it is asked last."""
    index_is_key: bool = False
    """Whether the column that is named like an id has shown that it holds no labels."""

    def find_key(self, names: Sequence[str]) -> tuple[int, str | None] | None:
        """The position that `key` names among headings, and the side that it gives, as in `right:id`."""
        key = self.key
        if not isinstance(key, str):
            return (key, None) if key is not None and key < len(names) else None
        if (position := _find(names, key)) is not None:
            return position, None
        side, _, column = key.partition(":")
        if side and side != key and (position := _find(names, column)) is not None:
            return position, side
        return None

    def find_recorded_key(self, names: Sequence[str]) -> tuple[int, str | None] | None:
        """The same for the first of `recorded_keys` that is a heading here."""
        for key in self.recorded_keys if self.key is None else ():
            column = key.rpartition(":")[2]
            # Nearly any table may have row names or a column at some position.
            is_telling = column and not column.isdecimal()
            found = dataclasses.replace(self, key=key).find_key(names)
            if found and (is_telling or (strong_id(names) is None and names[found[0]] == column)):
                return found
        return None

    def has_key_heading(self, fields: Sequence[str]) -> bool:
        """Whether a row is a header, because it has the name that was given or that an end has."""
        words = [word for word in fields if not word.isdecimal()]
        if isinstance(self.key, str):
            column = self.key.rpartition(":")[2]
            if column and not column.isdecimal() and self.find_key(words):
                return True
        if any(words) and self.find_recorded_key([word for word in words if word]):
            return True
        return len(fields) > 1 and any(self.side_of(word) for word in words)

    def side_of(self, heading: str) -> str | None:
        """The side of the one end that is headed like this."""
        thing = thing_of(heading)
        sides = {side for end, side in self.side_of_end.items() if thing and thing_of(end) == thing}
        return sides.pop() if len(sides) == 1 else None


def keyed_by_row_names(place: str, passed_over: str) -> Notice:
    """The notice for row names that are integers like the ends of the edges, but may only count the rows."""
    return Notice(
        "likely labels",
        f"{place}: the vertices are read from the row names, as the graph's labels are integers and the "
        f"column {shown(passed_over)} holds words; "
        f"if they are elsewhere, name their column with {KEY_OPTION}",
    )


def check_key(key: object) -> None:
    """Refuse a `vertex_key` that is neither a name nor a position."""
    is_position = isinstance(key, Integral) and not isinstance(key, bool) and int(key) >= 0
    if not (key is None or isinstance(key, str) or is_position):
        raise InputError(f"{KEY_OPTION} must be a column's name or its position from 0, not {shown(key)}")


def _find(names: Sequence[str], column: str) -> int | None:
    """Parquet has its own name for a pandas index, and the command line gives a position as text."""
    position = find_column(names, column)
    if position is None and column == INDEX:
        return find_column(names, "__index_level_0__")
    if position is None and column.isascii() and column.isdecimal() and len(column) < 10:
        return find_column(names, int(column))
    return position


def with_label_column(table: Table, hints: KeyHints) -> Noting[Table]:
    """A list of vertices, with its one end and that end's side."""
    if not table.names:
        raise InputError(f"{table.name} has no columns")
    side = None
    if recorded := hints.find_recorded_key(table.names):
        position, side = recorded
    elif hints.key is None:
        position = yield from _guessed_key(table, hints)
    else:
        position, side = _given_key(table, hints)
    name = table.names[position]
    if len(table.names) > 1 and not hints.describes and hints.key is None:
        yield Notice("label column", f"{table.name}: only {name!r} is read, as labels")
    key = TableKey(
        table.name, name, is_chosen=hints.key is not None, describes=hints.describes, sides=hints.sides
    )
    table = dataclasses.replace(table, ends=(position,), describes=hints.describes, key=key)
    spaces = id_spaces([name])
    if not side and not spaces:
        side = hints.side_of(name)
    if side:
        return dataclasses.replace(table, sides=(side,), two_sided="the graph has two sides")
    return dataclasses.replace(table, sides=spaces)


def _given_key(table: Table, hints: KeyHints) -> tuple[int, str | None]:
    found = hints.find_key(table.names)
    if found is None:
        raise InputError(
            f"{table.name}: {KEY_OPTION} asks for {shown(hints.key)}, "
            f"but the columns are {listed(table.names)}"
        )
    _, side = found
    if side and hints.sides and side not in hints.sides:
        raise InputError(
            f"{table.name}: {KEY_OPTION} names the side {shown(side)}, "
            f"but the sides are {listed(hints.sides)}"
        )
    return found


def _guessed_key(table: Table, hints: KeyHints) -> Noting[int]:
    names = table.names
    if strong_id(names) is None:
        # An index comes after the columns, and is the likelier key.
        ends = [at for at in (*table.index, *range(len(names))) if hints.side_of(names[at])]
        if ends:
            return next((at for at in ends if names[at] in hints.side_of_end), ends[0])
    if not hints.describes or (named_id(names) is not None and not hints.index_is_key):
        return label_column(names)
    if len(table.index) == 1:
        (index,) = table.index
        has_strings = index in table.kinds
        has_name = not names[index].startswith("__")
        if has_strings or has_name:
            return index
    position = label_column(names)
    if position == len(names) - 1:
        position = 0  # The last column would leave no property but row numbers.
    yield Notice(
        "likely labels",
        f"{table.name}: the vertices are read from the column headed {shown(names[position])}; "
        f"if they are elsewhere, name their column with {KEY_OPTION}",
    )
    return position
