"""Parquet files. Only the columns that are wanted are decoded, a page at a time."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

from pastore.columns.containers import unwrap
from pastore.columns.places import counting, placed
from pastore.columns.sizes import decoded_sizes
from pastore.errors import InputError
from pastore.inputs.batches import BATCH_TEXT_BYTES
from pastore.inputs.dialect.record import Dialect
from pastore.inputs.files.streams import InputFile, damage_reported
from pastore.inputs.formats.bands import cut_bands, side_by_side
from pastore.inputs.formats.parquet_times import intervals, unwrapped_times
from pastore.inputs.objects.arrow import Batch, arrow_table
from pastore.inputs.objects.failures import memory_reported
from pastore.inputs.request import ReadRequest
from pastore.inputs.tables import Table
from pastore.labels.coercion import MAX_LABEL_BYTES

_BUFFER_BYTES = 1 << 18
_MAX_ROWS = 1 << 16
_FEW_ROWS = 1 << 8
"""How many strings are decoded at a time where nothing bounds their lengths."""
_SHORT_ROWS = 1 << 12
"""Batches of fewer rows are joined, if they prove to be small."""
_SPARE_SHARE = 16
"""One batch may take this part of the budget, at the very worst."""
_DECODER_BYTES = 4 << 20
"""What a column's decoder holds at most with the usual settings: a page and a dictionary, each twice."""


def read(file: InputFile, dialect: Dialect, request: ReadRequest) -> Table:
    def batches(kept: list[int]) -> Iterator[Batch]:
        names = schema.names
        if repeated := [names[at] for at in kept if names.count(names[at]) > 1]:
            raise InputError(f"{file.name}: more than one column is named {repeated[0]!r}; rename one")
        with damage_reported(file.name, "Parquet", pa.ArrowException), memory_reported(file.name):
            yield from _Decoder(file, request.memory // _SPARE_SHARE).batches(kept, request)

    with damage_reported(file.name, "Parquet", pa.ArrowException), memory_reported(file.name):
        # Only the schema is kept until the file's turn, as the footers of a folder may be large together.
        schema = _opened(file).schema_arrow
        return arrow_table(file.name, schema, batches)


def _opened(file: InputFile, **options: object) -> pq.ParquetFile:
    # Without a buffer size, or with pre-buffering, a whole row group is read at once.
    return pq.ParquetFile(
        file.seekable(),
        buffer_size=_BUFFER_BYTES,
        pre_buffer=False,
        page_checksum_verification=True,
        **options,
    )


class _Needs(NamedTuple):
    """The memory that reading one column of a row group takes."""

    decoder_bytes: int
    row_bytes: int
    hidden_bytes: float
    """The most that a batch may take beyond `row_bytes` a row, where the long strings lie together."""


class _Decoder:
    """One pass over a file. A *leaf* is a column of Parquet's, of which a nested column may have several."""

    def __init__(self, file: InputFile, spare_bytes: int) -> None:
        self._spare_bytes = spare_bytes
        self._name = file.name
        self._parquet = _opened(file)
        self._metadata = self._parquet.metadata
        self._fields = list(self._parquet.schema_arrow)
        self._leaves = [self._parquet.schema.column(at) for at in range(self._metadata.num_columns)]
        by_name: dict[str, list[int]] = {}
        for leaf, path in enumerate(self._parquet.reader.column_paths):
            by_name.setdefault(path[0], []).append(leaf)
        self._leaves_of = [by_name.get(field.name, []) for field in self._fields]
        texts = [at for at, leaf in enumerate(self._leaves) if leaf.physical_type == "BYTE_ARRAY"]
        self._int96 = {at for at in range(len(self._fields)) if self._is_flat(at, "INT96")}
        self._intervals = {at for at in range(len(self._fields)) if self._is_flat(at, "INTERVAL")}
        self._in_dictionaries = _opened(file, metadata=self._metadata, read_dictionary=texts)
        self._in_milliseconds = _opened(file, metadata=self._metadata, coerce_int96_timestamp_unit="ms")

    def batches(self, kept: list[int], request: ReadRequest) -> Iterator[Batch]:
        first_row = 0
        for group in range(self._metadata.num_row_groups):
            needs = {position: self._needs(group, position) for position in kept}
            bands = cut_bands(kept, (needs[position].decoder_bytes for position in kept))
            parts: Iterable[Batch]
            if len(bands) == 1:
                parts = self._decoded(group, kept, needs)
            else:
                parts = side_by_side((self._decoded(group, band, needs) for band in bands), request)
            for part in parts:
                yield from self._with_times(part, kept, first_row)
                first_row += part.num_rows

    def _is_flat(self, position: int, type_name: str) -> bool:
        """Whether a column is not nested, and Parquet calls its type so."""
        if self._fields[position].type.num_fields or not self._leaves_of[position]:
            return False
        leaf = self._leaves[self._leaves_of[position][0]]
        return type_name in (leaf.physical_type, leaf.converted_type)

    def _decoded(self, group: int, band: list[int], needs: Mapping[int, _Needs]) -> Iterator[pa.RecordBatch]:
        """A row group's batches of some columns. Each INT96 column is followed by its milliseconds."""
        row_bytes = 1 + sum(needs[position].row_bytes for position in band)
        hidden = [needs[position].hidden_bytes for position in band]
        is_bounded = max(hidden, default=0) <= BATCH_TEXT_BYTES or sum(hidden) <= self._spare_bytes
        most = _MAX_ROWS if is_bounded else _FEW_ROWS
        rows = max(1, min(most, BATCH_TEXT_BYTES // row_bytes))

        def batches_of(parquet: pq.ParquetFile, positions: list[int]) -> Iterator[pa.RecordBatch]:
            leaves = [leaf for position in positions for leaf in self._leaves_of[position]]
            return parquet.reader.iter_batches(rows, [group], leaves, use_threads=False)

        batches = batches_of(self._parquet, band)
        times = [position for position in band if position in self._int96]
        if times:
            places = [band.index(position) + 1 for position in times]
            batches = _with_columns(batches, batches_of(self._in_milliseconds, times), places)
        return _joined(batches) if rows < _SHORT_ROWS else batches

    def _needs(self, group: int, position: int) -> _Needs:
        count = max(1, self._metadata.row_group(group).num_rows)
        column_type = self._fields[position].type
        decoded_bytes = 0
        row_bytes = 0
        hidden_bytes = 0.0
        for leaf in self._leaves_of[position]:
            item_bytes = max(8, self._leaves[leaf].length or 0)
            is_text = self._leaves[leaf].physical_type == "BYTE_ARRAY"
            if not is_text and not self._leaves[leaf].max_repetition_level:
                decoded_bytes += item_bytes * count
                row_bytes += item_bytes
                continue
            # Arrow aborts the process if it is asked about a damaged chunk, but reading one raises an error.
            rows = self._in_dictionaries.reader.iter_batches(1, [group], [leaf], use_threads=False)
            first_row = next(rows, None)
            chunk = self._metadata.row_group(group).column(leaf)
            size = chunk.total_uncompressed_size
            if is_text and not pa.types.is_dictionary(column_type):
                item_bytes += size // max(1, chunk.num_values) + _longest_entry(chunk, first_row)
                # The mean hides a stretch of long strings, and strings that are stored by their prefixes.
                hidden_bytes += math.inf if "DELTA_BYTE_ARRAY" in chunk.encodings else size
            decoded_bytes += max(size, 8 * count)
            row_bytes += item_bytes * max(0, chunk.num_values) // count
        return _Needs(min(_DECODER_BYTES, 4 * decoded_bytes), max(0, row_bytes), hidden_bytes)

    def _with_times(self, part: Batch, kept: list[int], first_row: int) -> Iterator[Batch]:
        """The rows that `_decoded` gave, with their INT96 times and their intervals put right."""
        if self._int96.isdisjoint(kept) and self._intervals.isdisjoint(kept):
            yield part
            return
        step = 1 + BATCH_TEXT_BYTES // (16 * len(self._int96 | self._intervals))
        for start in range(0, part.num_rows, step):
            given = iter(part.slice(start, step).columns)
            columns = []
            for position in kept:
                column = next(given)
                if position in self._intervals:
                    column = intervals(unwrap(column, keep_type=True))
                elif position in self._int96:
                    with placed(self._fields[position].name, counting(self._name, "row", first_row + start)):
                        column = unwrapped_times(unwrap(column), unwrap(next(given)))
                columns.append(column)
            yield pa.Table.from_arrays(columns, list(map(str, kept)))


def _longest_entry(chunk: pq.ColumnChunkMetaData, first_row: pa.RecordBatch | None) -> int:
    """The longest string in a chunk's dictionary, which every row may repeat.

    The first row was read as a dictionary, and so has brought all the entries, unless its column is nested.
    """
    if first_row is None or not any("DICTIONARY" in encoding for encoding in chunk.encodings):
        return 0
    column = first_row.column(0)
    sizes = decoded_sizes(column.dictionary) if isinstance(column, pa.DictionaryArray) else None
    return min(chunk.total_uncompressed_size, MAX_LABEL_BYTES) if sizes is None else int(sizes.max())


def _with_columns(
    batches: Iterable[pa.RecordBatch], others: Iterable[pa.RecordBatch], places: list[int]
) -> Iterator[pa.RecordBatch]:
    """Put the columns of other batches, of the same rows, at ascending places among the batches' own."""
    remaining = iter(others)
    waiting = None
    for batch in batches:
        # Arrow may cut a batch short where strings are long.
        if waiting is None or not waiting.num_rows:
            waiting = next(remaining)
        for place, column in reversed(list(zip(places, waiting.slice(0, batch.num_rows).columns))):
            batch = batch.add_column(place, "milliseconds", column)
        waiting = waiting.slice(batch.num_rows)
        yield batch


def _joined(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """Short batches joined into fewer, since each costs time at every later step."""
    waiting: list[pa.RecordBatch] = []
    size = 0
    for batch in batches:
        waiting.append(batch)
        size += batch.get_total_buffer_size()
        if size >= BATCH_TEXT_BYTES // 2:
            yield from pa.Table.from_batches(waiting).combine_chunks().to_batches()
            waiting = []
            size = 0
    if waiting:
        yield from pa.Table.from_batches(waiting).combine_chunks().to_batches()
