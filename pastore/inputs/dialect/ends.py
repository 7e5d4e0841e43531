"""Choosing the columns that hold the labels: the two ends of edges, or the one column of vertices."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence

from pastore.errors import InputError
from pastore.inputs.dialect.names import (
    are_often_times,
    find_column,
    first_two,
    id_spaces,
    is_attribute,
    listed,
    named_ends,
)
from pastore.inputs.notices import Notice, Noting
from pastore.inputs.request import COLUMNS_OPTION, ReadRequest
from pastore.inputs.tables import Table


def choose_ends(
    names: Sequence[str],
    request: ReadRequest,
    place: str,
    index: Sequence[int] = (),
    as_before: Sequence[str] = (),
) -> tuple[int, ...]:
    """The positions of the source and the target among named columns.

    The columns in `index` were a pandas index. `as_before` names the ends of the source's earlier tables.
    """
    if wanted := request.end_columns():
        source, target = (find_column(names, column) for column in wanted)
        if source is None or target is None:
            absent = wanted[0] if source is None else wanted[1]
            raise InputError(
                f"{place}: {COLUMNS_OPTION} asks for {absent!r}, but the columns are {listed(names)}"
            )
        return source, target
    if len(names) < 2:
        raise InputError(f"{place}: an edge needs two columns, but there is only {listed(names) or 'none'}")
    known = tuple(dict.fromkeys(names.index(name) for name in as_before if name in names))
    ends = named_ends(names) or (known if len(known) == 2 else first_two(names, index))
    if not ends:
        raise InputError(
            f"{place}: which of the columns {listed(names)} are the source and the target? "
            f"Name them with {COLUMNS_OPTION}"
        )
    return ends


def array_ends(width: int, request: ReadRequest, name: str) -> tuple[int, ...]:
    """The ends among the columns of an array, which are known by their numbers."""
    return choose_ends(list(map(str, range(width))), request, name)


def doubt_times(
    names: Sequence[str], ends: Sequence[int], request: ReadRequest, place: str
) -> Iterator[Notice]:
    """`start` and `end` may be times. Unless values are wanted, the notice of extra columns says enough."""
    if request.options.columns is not None or not request.wants_values or not are_often_times(names, ends):
        return
    if sum(at not in ends and not is_attribute(name) for at, name in enumerate(names)) > 1:
        yield Notice(
            "times",
            f"{place}: edges run from column {names[ends[0]]!r} to column {names[ends[1]]!r}; "
            f"if those are times, name the ends with {COLUMNS_OPTION}",
        )


def with_ends(table: Table, request: ReadRequest, as_before: Sequence[str] = ()) -> Noting[Table]:
    """The table with its ends chosen, where its format leaves them to the names."""
    if table.ends is not None:
        return table
    if request.may_recall_columns and (found := request.recalled.named_table(table.names)):
        _, ends = found
        return with_named_ends(table, ends)
    place = table.header_place or table.name
    ends = choose_ends(table.names, request, place, table.index, as_before)
    yield from doubt_times(table.names, ends, request, place)
    if len(table.names) > 2 and request.options.columns is None:
        yield from request.unstored_columns(place, [table.names[end] for end in ends])
    return with_named_ends(table, ends)


def with_named_ends(table: Table, ends: tuple[int, ...]) -> Table:
    sides = id_spaces([table.names[end] for end in ends])
    return dataclasses.replace(table, ends=ends, sides=sides, has_named_ends=True)


def end_names_after(table: Table, as_before: tuple[str, ...]) -> tuple[str, ...]:
    """The names that later tables look for: those of the first ends that had names other than numbers."""
    if as_before or not table.has_named_ends:
        return as_before
    names = tuple(table.names[end] for end in table.ends or ())
    return () if names[0].isdecimal() else names
