"""What the keywords `edge_properties` and `vertex_properties` ask for."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

from pastore._notices import notice, shown
from pastore.errors import InputError
from pastore.storage.location import is_url


@dataclass(frozen=True)
class Selection:
    everything: bool = False
    """Every column that holds no labels."""
    columns: list[tuple[str | None, str | int]] = field(default_factory=list)
    """Each property's name, and the name or position of its column. With no name it has the column's."""
    optional: tuple[str, ...] = ()
    """Properties that are read from the columns of their names, where there are such."""
    arrays: dict[str, Any] = field(default_factory=dict)
    table: Any = None
    """Of vertices, with a column of labels."""
    ignored: bool = False
    """Whether the values are passed over with no notice. Rows may still have the columns named above."""

    @property
    def is_explicit(self) -> bool:
        """Whether the caller has chosen among the columns, and so needs no notice of the others."""
        return self.everything or bool(self.columns)

    @property
    def reads_columns(self) -> bool:
        return self.is_explicit or bool(self.optional)


def checked_name(name: Any) -> str:
    try:
        return str.encode(name).decode()
    except (TypeError, UnicodeError):
        raise InputError(f"a property's name must be valid text, and {shown(name)} is not") from None


def _as_column(value: Any) -> str | int | None:
    if isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 0:
        return int(value)
    return value if isinstance(value, str) else None


def _checked_array(name: str, value: Any) -> Any:
    is_sized = hasattr(value, "__getitem__") and (hasattr(value, "__len__") or hasattr(value, "shape"))
    is_column = (is_sized or isinstance(value, Iterable)) and getattr(value, "shape", None) != ()
    if isinstance(value, os.PathLike) or (
        is_column and not isinstance(value, bytes | Mapping | set | frozenset)
    ):
        return value
    raise InputError(
        f"the property {shown(name)} must be an array or an iterator of its pieces, not {shown(value)}"
    )


def edge_selection(value: Any) -> Selection:
    if value is None or isinstance(value, bool):
        return Selection(everything=bool(value))
    if isinstance(value, Mapping):
        named = {checked_name(name): given for name, given in value.items()}
        columns = {name: column for name in named if (column := _as_column(named[name])) is not None}
        arrays = {name: _checked_array(name, named[name]) for name in named if name not in columns}
        return Selection(columns=list(columns.items()), arrays=arrays)
    items = [value] if isinstance(value, str | Integral) else value
    if isinstance(items, list | tuple | set | frozenset) or type(items).__name__ in ("Index", "dict_keys"):
        found = [
            _as_column(item) for item in (sorted(items) if isinstance(items, set | frozenset) else items)
        ]
        if None not in found:
            unique = [column for column in dict.fromkeys(found) if column is not None]
            return Selection(columns=[(checked_name(c) if isinstance(c, str) else None, c) for c in unique])
    raise InputError(
        "`edge_properties` (--edge-properties) must be True, the names of columns, or a dict from names to "
        f"columns or arrays, not {shown(value)}"
    )


def vertex_selection(value: Any) -> Selection:
    """A list holds names of the source's own attributes, unless it holds files."""
    if value is None or isinstance(value, bool):
        return Selection(everything=bool(value))
    if isinstance(value, Mapping):
        for name, array in value.items():
            if not getattr(getattr(array, "index", None), "is_monotonic_increasing", True):
                notice(
                    f"the pandas index of the vertex property {shown(name)} is ignored, and its rows go to "
                    "the vertices in ascending order; to match by label, give a table and not a dict"
                )
        return edge_selection(value)
    is_words = isinstance(value, list | tuple) and all(isinstance(item, str) for item in value)
    if is_words and not (value and all(is_url(item) or os.path.exists(item) for item in value)):
        return edge_selection(value)
    return Selection(everything=True, table=value)
