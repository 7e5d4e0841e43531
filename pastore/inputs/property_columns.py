"""Which of a table's columns become which properties."""

from __future__ import annotations

import re
from collections.abc import Collection, Generator, Sequence
from typing import TypeAlias, TypeVar

from pastore._notices import shown
from pastore.columns.headings import bare_name
from pastore.errors import InputError
from pastore.inputs.batches import PropertyColumns
from pastore.inputs.dialect.names import find_column, listed
from pastore.inputs.headed_columns import headed_kinds, property_names
from pastore.inputs.notices import Notice, option_name
from pastore.inputs.selection import Owner, Selection, checked_name
from pastore.inputs.tables import Table, WantedAttributes

_UNNAMED_INDEX = re.compile(r"__index_level_\d+__|__null_dask_index__")

Choice = TypeVar("Choice")
Choosing: TypeAlias = Generator[PropertyColumns | Notice, None, Choice]


def choose_columns(
    table: Table, owner: Owner, selection: Selection, may_lack: bool, stored: Collection[str] = ()
) -> Choosing[dict[str, int]]:
    """The position of each property. A table that `may_lack` a column that was named gives nulls for it.

    `stored` has the names of the properties that the store has already.
    """
    if not table.names or not selection.reads_columns:
        return {}
    if selection.ignored:
        if owner == "edge" and len(table.names) > 2:
            # None of its values is read, but the caller may want to know that it has some.
            yield PropertyColumns(owner, {}, table.name)
        return {}
    names = property_names(table, stored)
    passed = (*(table.ends or ()), *table.blank)
    others = [at for at, name in enumerate(names) if at not in passed and not _UNNAMED_INDEX.fullmatch(name)]
    chosen = _positions(
        names, others, owner, selection, may_lack, table.header_place or table.name, table.names
    )
    if selection.everything:
        chosen = {name: at for name, at in chosen.items() if at not in table.renamed.values()}
    chosen |= table.renamed
    if owner == "edge" and not selection.is_explicit:
        left_out = [names[at] for at in others if at not in chosen.values()]
        if left_out:
            yield Notice(
                "left out",
                f"{table.name}: the column {shown(left_out[0])} is no property of the store, and is left "
                f"out; {option_name('edge_properties')} chooses columns",
            )
    yield PropertyColumns(
        owner,
        {name: table.kinds.get(at) for name, at in chosen.items()},
        table.name,
        headings={name: table.names[at] for name, at in chosen.items()},
        headed={name: headed_kinds(table, at) for name, at in chosen.items()},
        quotes_values=table.quotes_values,
    )
    return chosen


def choose_attributes(names: Sequence[str], wanted: WantedAttributes, place: str) -> Choosing[dict[str, str]]:
    """Which of a source's own attributes of vertices are wanted, by their names as properties."""
    selection = wanted.selection
    if not names or selection.ignored or selection.table is not None:
        return {}
    if selection.reads_columns:
        chosen = _positions(names, range(len(names)), "vertex", selection, wanted.may_lack, place)
        headings = {name: names[position] for name, position in chosen.items()}
        yield PropertyColumns("vertex", dict.fromkeys(chosen), place, headings)
        return headings
    if not selection.arrays:
        yield Notice(
            "vertex values",
            f"{place}: the vertices' attributes are not stored; "
            f"{option_name('vertex_properties')} keeps them",
        )
    return {}


def _positions(
    names: Sequence[str],
    others: Sequence[int],
    owner: Owner,
    selection: Selection,
    may_lack: bool,
    place: str,
    headings: Sequence[str] = (),
) -> dict[str, int]:
    """The position of each property among columns, of which `others` hold no labels."""
    option = option_name(f"{owner}_properties")
    spellings = (names, headings or names, [bare_name(name) for name in names])
    chosen = {}
    for name, column in selection.columns:
        # A name that an end shares with another column means the other column.
        among = range(len(names)) if isinstance(column, int) else [*others, *range(len(names))]
        matches = (find_column([spelled[at] for at in among], column) for spelled in spellings)
        found = next((match for match in matches if match is not None), None)
        if found is not None:
            position = among[found]
            chosen[names[position] if name is None else name] = position
        elif not may_lack:
            rest = listed([names[at] for at in others]) or "none"
            raise InputError(f"{place}: {option} asks for {column!r}, but the other columns are {rest}")
    for at in others:
        is_replaced = owner == "edge" and names[at] in selection.arrays
        if is_replaced or not (selection.everything or names[at] in selection.optional):
            continue
        if chosen.setdefault(checked_name(names[at]), at) != at and selection.everything:
            raise InputError(
                f"{place}: more than one column is named {shown(names[at])}; rename one, or choose "
                f"them by position in {option}"
            )
    return chosen
