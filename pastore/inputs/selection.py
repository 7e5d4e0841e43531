"""What the keywords `edge_properties` and `vertex_properties` ask for."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Integral
from typing import Literal, TypeAlias

from pastore._notices import notice, shown
from pastore.errors import InputError
from pastore.inputs.recognise import is_sliceable
from pastore.storage.location import is_url

Owner: TypeAlias = Literal["edge", "vertex"]
"""What a property belongs to."""


@dataclass(frozen=True)
class Selection:
    everything: bool = False
    """Every column that holds no labels."""
    columns: list[tuple[str | None, str | int]] = field(default_factory=list)
    """Each property's name, and the name or position of its column. With no name it has the column's."""
    optional: tuple[str, ...] = ()
    """Properties that are read from the columns of their names, where there are such."""
    arrays: dict[str, object] = field(default_factory=dict)
    table: object = None
    """A table of vertices, with a column of labels."""
    ignored: bool = False
    """Whether the values are passed over with no notice. Rows may still have the columns named above."""

    @property
    def is_explicit(self) -> bool:
        """Whether the caller has chosen among the columns, and so needs no notice of the others."""
        return self.everything or bool(self.columns)

    @property
    def reads_columns(self) -> bool:
        return self.is_explicit or bool(self.optional)

    @property
    def takes_values(self) -> bool:
        """Whether any value may come of it, from a column or from an array."""
        return not self.ignored and (self.reads_columns or bool(self.arrays))


def checked_name(name: object) -> str:
    if isinstance(name, str):
        with contextlib.suppress(UnicodeError):
            return name.encode().decode()
    raise InputError(f"a property's name must be valid text, and {shown(name)} is not")


def _as_column(value: object) -> str | int | None:
    if isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 0:
        return int(value)
    return value if isinstance(value, str) else None


def _checked_array(name: str, value: object) -> object:
    is_column = (is_sliceable(value) or isinstance(value, Iterable)) and getattr(value, "shape", None) != ()
    if isinstance(value, os.PathLike) or (
        is_column and not isinstance(value, bytes | Mapping | set | frozenset)
    ):
        return value
    raise InputError(
        f"the property {shown(name)} must be an array or an iterator of its pieces, not {shown(value)}"
    )


def _listed_columns(value: object) -> list[str | int] | None:
    """The distinct names or positions in `value`, or None if it is no list of them."""
    items: Iterable[object]
    if isinstance(value, str | Integral):
        items = [value]
    elif isinstance(value, set | frozenset):
        items = sorted(value)
    elif isinstance(value, list | tuple) or (
        isinstance(value, Iterable) and type(value).__name__ in ("Index", "dict_keys")
    ):
        items = value
    else:
        return None
    found = dict.fromkeys(map(_as_column, items))
    return None if None in found else [column for column in found if column is not None]


def edge_selection(value: object) -> Selection:
    if value is None or isinstance(value, bool):
        return Selection(everything=bool(value))
    if isinstance(value, Mapping):
        named = {checked_name(name): given for name, given in value.items()}
        columns = {name: column for name in named if (column := _as_column(named[name])) is not None}
        arrays = {name: _checked_array(name, named[name]) for name in named if name not in columns}
        return Selection(columns=list(columns.items()), arrays=arrays)
    found = _listed_columns(value)
    if found is not None:
        names = [checked_name(column) if isinstance(column, str) else None for column in found]
        return Selection(columns=list(zip(names, found)))
    raise InputError(
        "`edge_properties` (--edge-properties) must be True, the names of columns, or a dict from names to "
        f"columns or arrays, not {shown(value)}"
    )


def vertex_selection(value: object) -> Selection:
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
    if isinstance(value, list | tuple) and all(isinstance(item, str) for item in value):
        are_files = bool(value) and all(is_url(item) or os.path.exists(item) for item in value)
        if not are_files:
            return edge_selection(value)
    return Selection(everything=True, table=value)
