"""What is known of the store that an input joins, or is compared with."""

from __future__ import annotations

import bisect
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from pastore.inputs.dialect.names import find_column, id_spaces, named_ends
from pastore.store.reading import ReadingRecord, TableRecord

if TYPE_CHECKING:
    from pastore.store.open_store import OpenStore

_PREFIX = re.compile(r"([^:]+):(?!//)")
_MOST_PREFIXES = 64
_MOST_SIDELESS = 10_000


@dataclass(frozen=True)
class Recalled:
    """A store's record of how it was read, and what its labels show. By default there is no store."""

    record: ReadingRecord = field(default_factory=ReadingRecord)
    prefixes: tuple[str, ...] = ()
    """The sides that the store has, or else seems to have, since each of its labels has one of these."""
    whole: tuple[str, ...] = ()
    """How the labels begin that have their side already."""
    sideless: tuple[str, ...] | None = ()
    """The labels of a two-sided store that are on neither side, or None if they are too many to list."""
    is_changed: bool = False
    """Whether the input changes a store that has vertices, so that what is assumed is worth a notice."""
    edge_properties: tuple[str, ...] = ()
    vertex_properties: tuple[str, ...] = ()

    @classmethod
    def of(cls, store: OpenStore, is_update: bool, dropped: Collection[str] = ()) -> Recalled:
        """The properties that are `dropped` leave the record before it is applied."""
        layout = store.layout
        record = layout.description.input_record.of_properties(
            layout.edge_properties.keys() - dropped, layout.vertex_properties.keys() - dropped
        )
        labels = _SortedLabels(store)
        recorded = {
            *record.sides,
            *record.id_spaces,
            *(side for each in record.tables for side in each.sides),
        }
        prefixes = tuple(sorted(recorded)) or labels.prefixes()
        # Where the ids themselves begin with their side's name, a whole label has it twice.
        whole = tuple(f"{side}:" * (2 if labels.any_begins(f"{side}:{side}:") else 1) for side in prefixes)
        return cls(
            record,
            prefixes,
            whole,
            labels.without(prefixes) if recorded else (),
            is_update and store.layout.num_vertices > 0,
            tuple(store.layout.edge_properties),
            tuple(store.layout.vertex_properties),
        )

    def named_table(self, names: Sequence[str]) -> tuple[TableRecord, tuple[int, ...]] | None:
        """The record of a table with these headings, and the positions that its ends have here."""
        for table in self.record.tables:
            ends = _find_ends(table, names)
            # Headings that name the ends, and that the recorded table lacked, make it another table.
            if ends and (table.overrules or named_ends(names) in (None, ends)):
                return table, ends
        return None

    def unnamed_table(self, width: int, in_memory: bool) -> TableRecord | None:
        """The record of a table that has this many columns, and no names for them."""
        for table in self.record.tables:
            if table.names or table.width != width:
                continue
            # A program's own rows start with their source and target, whatever order the files had.
            is_alike = in_memory == table.in_memory and not (in_memory and width == 2)
            if is_alike or table.positions != (1, 0):
                return table
        return None


def _find_ends(table: TableRecord, names: Sequence[str]) -> tuple[int, ...]:
    """The positions of a recorded table's ends among headings, or nothing."""
    if not table.names:
        return ()
    # Only their positions tell two ends that have one heading apart.
    if tuple(names[at] for at in table.positions if at < len(names)) == table.names:
        return table.positions
    source, target = (find_column(names, name) for name in table.names)
    if source is None or target is None or source == target:
        return ()
    # LDBC's `Post.id|Person.id` is another relation than `Person.id|Post.id`, and not the same one reordered.
    is_reordered = (source < target) != (table.positions[0] < table.positions[1])
    return () if is_reordered and id_spaces(table.names) and not named_ends(names) else (source, target)


class _SortedLabels:
    """A store's string labels, which ascend. Any other store counts as having none."""

    def __init__(self, store: OpenStore) -> None:
        self._store = store
        has_strings = store.layout.labelled and store.labels.dtype is object
        self._indices = range(store.layout.num_vertices if has_strings else 0)

    def _at(self, index: int) -> str:
        import numpy as np

        return self._store.labels.take(np.array([index])).item()

    def _first_from(self, text: str) -> int:
        return bisect.bisect_left(self._indices, text, key=self._at)

    def any_begins(self, text: str) -> bool:
        index = self._first_from(text)
        return index in self._indices and self._at(index).startswith(text)

    def without(self, prefixes: Sequence[str]) -> tuple[str, ...] | None:
        """The labels that have none of these prefixes, unless they are too many."""
        import numpy as np

        runs = sorted((self._first_from(f"{side}:"), self._first_from(f"{side};")) for side in prefixes)
        gaps = []
        start = 0
        for first, stop in [*runs, (len(self._indices), len(self._indices))]:
            gaps.append(range(start, first))
            start = max(start, stop)
        if sum(map(len, gaps)) > _MOST_SIDELESS:
            return None
        return tuple(
            label for gap in gaps if gap for label in self._store.labels.take(np.array(gap)).tolist()
        )

    def prefixes(self) -> tuple[str, ...]:
        """What comes before the colon, if every label has one and there are a few kinds."""
        found: list[str] = []
        index = 0
        while index in self._indices:
            match = _PREFIX.match(self._at(index))
            if not match or len(found) == _MOST_PREFIXES:
                return ()
            found.append(match[1])
            # A semicolon is the character after a colon.
            index = self._first_from(f"{match[1]};")
        return tuple(found) if len(found) > 1 else ()
