"""What a table's columns are called as properties, where their headings may end in a type."""

from __future__ import annotations

from collections.abc import Collection

from pastore.columns.headings import bare_name, known_as, typed_heading
from pastore.columns.kind import Kind
from pastore.inputs.tables import Table


def _is_text(table: Table) -> bool:
    return table.untyped or table.values_untyped


def property_names(table: Table, stored: Collection[str] = ()) -> list[str]:
    """The name of each column. One that answers to a `stored` property gets the name of that property."""
    names = [_own_name(table, at) for at in range(len(table.names))]
    for at, name in enumerate(names if stored else ()):
        if name in stored:
            continue
        # A marked heading has its whole name before the mark, even if that looks like a name and a type.
        may_have_type = _is_text(table) and at not in table.value_names
        if table.names[at] in stored:
            known: str | None = table.names[at]
        else:
            known = known_as(bare_name(name) if may_have_type else name, stored)
        if known and known not in names:
            names[at] = known
    return names


def _own_name(table: Table, position: int) -> str:
    heading = table.names[position]
    name = table.value_names.get(position)
    if name is None:
        typed = typed_heading(heading) if _is_text(table) else None
        name = typed.name if typed and typed.is_ours else heading
    if name == heading:
        return name
    # Beside a property `x`, only its whole heading tells `x:string` apart.
    ends = table.ends or ()
    is_taken = any(other == name and at not in ends for at, other in enumerate(table.names))
    return heading if is_taken else name


def headed_kinds(table: Table, position: int) -> tuple[Kind, ...]:
    """The kinds that a column's heading names, if it is text."""
    is_plain = _is_text(table) and position not in table.value_names
    typed = typed_heading(table.names[position]) if is_plain else None
    return typed.kinds if typed else ()
