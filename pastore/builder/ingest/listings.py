"""How a source has listed its vertices, apart from its edges. `builder/joins` judges that afterwards."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from pastore.builder.ingest.described import LabelSpool
from pastore.external.scratch import Scratch
from pastore.inputs.batches import (
    Content,
    LabelBatch,
    NumberedVertices,
    RowBatch,
    TableKey,
    VertexRange,
    Vertices,
)
from pastore.inputs.recognise import is_file, listed_files
from pastore.inputs.request import ReadRequest
from pastore.labels.arrays import is_text


@dataclass
class KeyedRows:
    """Consecutive rows from the parts of one vertex table."""

    key: TableKey
    side: str | None
    labels: LabelSpool
    rows: range
    """Their positions among `labels`."""
    has_values: bool
    """Whether the table has any column but its key. If so, `rows` are also those of the properties."""
    parts: int = 1
    has_text: bool = False
    """Whether any label came as a string."""

    @property
    def name(self) -> str:
        return self.key.table if self.parts == 1 else f"{self.key.table} and {self.parts - 1:,} more"


@dataclass
class _Awaited:
    count: int
    spool: LabelSpool | None
    """Where their labels are kept, if anywhere."""


class Listings:
    """It keeps nothing unless a table or an array gives vertices their values."""

    def __init__(self, request: ReadRequest, described: LabelSpool, scratch: Scratch) -> None:
        self._described = described
        self._without_values = LabelSpool(scratch)
        self._has_arrays = bool(request.vertex_properties.arrays)
        self._has_table = request.vertex_properties.table is not None
        self.has_label_type = request.options.label_type is not None
        """Whether the caller has said what the labels are."""
        self._last_key: TableKey | None = None
        self._awaited = deque[_Awaited]()
        """The rows of `vertices` and of tables that are still to come as labels. They come first."""
        table = request.vertex_properties.table
        self._has_files = is_file(table) or bool(listed_files(table))
        self.empty_file: str | None = None
        """The name of the table's file, if it has no rows."""
        self.tables: list[KeyedRows] = []
        self.listed = LabelSpool(scratch)
        """The labels of `vertices`, in their order."""
        self.declared = LabelSpool(scratch)
        """The vertices that the source itself lists, in its order."""
        self.numbered = LabelSpool(scratch)
        """The strings that were made of ranges."""
        self.ranges: list[range] = []
        self._has_integer_ends = False
        self._has_text_ends = False

    @property
    def had_integer_ends(self) -> bool:
        """Whether the ends of all edges came as integers, with no sides."""
        return self._has_integer_ends and not self._has_text_ends

    def note_ends(self, are_text: bool) -> None:
        """Record how the labels of some edges came."""
        self._has_text_ends |= are_text
        self._has_integer_ends |= not are_text

    def watch_rows(self, batches: Iterable[Content]) -> Iterator[Content]:
        """Pass the batches on, and note which rows came from which table."""
        for batch in batches:
            if isinstance(batch, RowBatch):
                if batch.owner == "edge":
                    self.note_ends(bool(batch.sides) or any(map(is_text, batch.labels)))
                elif batch.key:
                    self._note_listed(batch, batch.key)
                    self.empty_file = None
            elif batch.owner == "vertex" and self._has_files and not self.tables:
                self.empty_file = batch.place
            yield batch

    def _note_listed(self, batch: RowBatch, key: TableKey) -> None:
        count = len(batch.labels[0])
        # A table's own rows are no evidence that its labels are vertices.
        is_table = batch.described or (key.describes and self._has_table)
        spool = None
        if self._has_arrays or (self._has_table and not is_table):
            spool = self.listed
        elif is_table and not batch.described:
            spool = self._without_values
        self._awaited.append(_Awaited(count, spool))
        if is_table:
            table = self._table_of(batch, key)
            table.rows = range(table.rows.start, table.rows.stop + count)
            table.has_text |= is_text(batch.labels[0])

    def _table_of(self, batch: RowBatch, key: TableKey) -> KeyedRows:
        """The table that these rows continue, or a new one."""
        side = batch.sides[0] if batch.sides else None
        is_new_part = key is not self._last_key
        self._last_key = key
        for last in self.tables[-1:]:
            if (last.key.column, last.side, last.has_values) == (key.column, side, batch.described):
                last.parts += is_new_part
                return last
        labels = self._described if batch.described else self._without_values
        start = sum(len(table.rows) for table in self.tables if table.labels is labels)
        self.tables.append(KeyedRows(key, side, labels, range(start, start), batch.described))
        return self.tables[-1]

    def watch_labels(self, batches: Iterable[LabelBatch]) -> Iterator[LabelBatch]:
        """Pass on the labels of the rows that were watched, and keep those of listed vertices."""
        for batch in batches:
            if isinstance(batch, VertexRange):
                self.ranges.append(range(batch.start, batch.stop))
            elif isinstance(batch, Vertices):
                self._keep(batch)
            yield batch

    def _keep(self, batch: Vertices) -> None:
        spool = None
        if self._awaited:
            spool = self._awaited[0].spool
            self._awaited[0].count -= len(batch.labels)
            if not self._awaited[0].count:
                self._awaited.popleft()
        elif self._has_arrays or self.tables:
            spool = self.numbered if isinstance(batch, NumberedVertices) else self.declared
        if spool is not None:
            spool.append(batch.labels)
