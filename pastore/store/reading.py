"""What a store remembers of how its input was read. `inputs/recorder.py` makes this record."""

from __future__ import annotations

import dataclasses
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class TableRecord:
    """How the tables of edges that have one set of columns were read."""

    names: tuple[str, ...] = ()
    """The headings of the source and the target, or none if the columns had no names."""
    positions: tuple[int, ...]
    """The positions of the source and the target."""
    width: int
    """How many columns there were."""
    overrules: bool = False
    """Whether the headings would have made other ends than these."""
    in_memory: bool = False
    """Whether columns with no names were those of an object, and not of a file."""
    sides: tuple[str, ...] = ()
    """The prefixes of the sources and the targets, if they got any."""
    properties: Mapping[str, str | int] = field(default_factory=dict)
    """The heading or the position of each edge property that is not named as its column is."""


@dataclass(frozen=True, kw_only=True)
class ReadingRecord:
    """What gave a store's input its meaning. A store whose record is empty stores none."""

    tables: tuple[TableRecord, ...] = ()
    sides: tuple[str, ...] = ()
    """The prefixes of the sources and the targets, if every edge got the same two."""
    id_spaces: tuple[str, ...] = ()
    """The id spaces that headings named, ascending, if labels have them as prefixes."""
    vertex_keys: tuple[str, ...] = ()
    """The values of `vertex_key` that stand for headings which do not say that they are keys."""
    vertex_properties: Mapping[str, str] = field(default_factory=dict)
    """The heading of each vertex property that is not named as its column is."""
    types: Mapping[str, str] = field(default_factory=dict)
    """The `types` that were given, by property."""

    def __bool__(self) -> bool:
        return self != ReadingRecord()

    def of_properties(self, edge: Collection[str], vertex: Collection[str]) -> ReadingRecord:
        """The record of a store that has only these edge and vertex properties."""
        tables = []
        for table in self.tables:
            kept = {name: column for name, column in table.properties.items() if name in edge}
            tables.append(dataclasses.replace(table, properties=kept))
        return dataclasses.replace(
            self,
            tables=tuple(tables),
            vertex_properties={name: at for name, at in self.vertex_properties.items() if name in vertex},
            types={name: text for name, text in self.types.items() if name in edge or name in vertex},
        )
