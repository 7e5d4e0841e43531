"""Writing a column, a task for each stream of its rows. The bytes depend on the values alone."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pastore.columns.arrays import buffers_of
from pastore.columns.kind import Kind
from pastore.columns.values import Values
from pastore.external.context import Context, steps
from pastore.properties.coding import Coding, choose_coding, codes_of
from pastore.properties.spool import Spooled, Stream, streams_of
from pastore.succinct.encoding import Column, Encoded, chunks
from pastore.succinct.joined import joined
from pastore.succinct.packed import PackedWriter


class _Table:
    """Plain values of a column, or the entries of its dictionary."""

    def __init__(self, kind: Kind, context: Context) -> None:
        self.data = context.scratch.column(np.uint8 if kind.type == "string" else kind.stored)
        self.starts = context.scratch.column(np.int64)
        """Where each string starts in `data`."""

    def add(self, values: Values) -> None:
        if values.is_text and len(values):
            offsets, text = buffers_of(values.data)
            self.starts.append(offsets[:-1] + self.data.append(text))
        elif len(values):
            self.data.append(values.data.reshape(-1))


class _Written(NamedTuple):
    """One stream's share of a column."""

    rows: int
    nulls: int
    greatest: float
    marks: Encoded
    """Which rows are present, if any is not."""
    codes: Encoded
    table: _Table


def write_column(coding: Coding, streams: Sequence[Stream], context: Context) -> Encoded:
    """Gives the fields of a description that follow from the values, and parts with no group.

    Every stream but the last has a multiple of 8 rows.
    """
    written = context.run(functools.partial(_write_stream, coding), streams)
    tables = [each.table for each in written]
    nulls = sum(each.nulls for each in written)
    if coding.dictionary is not None:
        tables = [_Table(coding.kind, context)]
        tables[0].add(coding.dictionary)
    data = joined([table.data for table in tables])
    column = Encoded(_described(coding, nulls, len(data), max(each.greatest for each in written)))
    unmarked = [each.rows for each in written if nulls and not each.nulls]
    all_present = iter(context.run(_mark_present, unmarked))
    marks = [each.marks if each.nulls else next(all_present) for each in written if nulls]
    codes = [each.codes for each in written if coding.encoding.name != "plain"]
    column.parts += _as_one(marks) + _as_one(codes)
    if coding.kind.type != "string":
        column.parts.append(("values", data))
        return column
    firsts = itertools.accumulate((len(table.data) for table in tables), initial=0)
    items = [(table.starts, first, table is tables[-1]) for table, first in zip(tables, firsts)]
    column.parts += [*_as_one(context.run(functools.partial(_pack_starts, len(data)), items)), ("text", data)]
    return column


def _as_one(packed: list[Encoded]) -> list[tuple[str, Column]]:
    return [("packed", joined([column for each in packed for _, column in each.parts]))] if packed else []


def _write_stream(coding: Coding, stream: Stream, context: Context) -> _Written:
    marks, codes = (PackedWriter(bits, context.scratch.column) for bits in (1, coding.encoding.bits))
    table = _Table(coding.kind, context)
    rows = 0
    nulls = 0
    greatest = 0.0
    for piece in stream(context):
        greatest = max(greatest, _greatest_weight(piece))
        # The marks start with the first null, which most columns never come to.
        if piece.nulls and not nulls:
            _add_ones(marks, rows)
        rows = rows + len(piece)
        nulls = nulls + piece.nulls
        if nulls:
            marks.add(piece.presence().astype(np.int64))
        if coding.encoding.name == "plain":
            table.add(piece)
        else:
            codes.add(codes_of(piece, coding))
        context.progress.advance(len(piece))
    return _Written(rows, nulls, greatest, marks.finish(), codes.finish(), table)


def _add_ones(marks: PackedWriter, count: int) -> None:
    for start, stop in steps(count):
        marks.add(np.ones(stop - start, np.int64))


def _mark_present(count: int, context: Context) -> Encoded:
    _add_ones(marks := PackedWriter(1, context.scratch.column), count)
    return marks.finish()


def _pack_starts(text_bytes: int, item: tuple[Column, int, bool], context: Context) -> Encoded:
    """Some strings' starts, the text before them, and whether they are the last, which the end follows."""
    starts, first, is_last = item
    offsets = PackedWriter(text_bytes.bit_length(), context.scratch.column)
    for some in chunks(starts):
        offsets.add(some + first)
    offsets.add(np.full(int(is_last), text_bytes))
    starts.discard()
    return offsets.finish()


def write_in_place(column: Spooled, context: Context) -> Encoded:
    """Write a column that is in order already. It is used up, and a plain array of it is not copied."""
    coding = choose_coding(column, context)
    streams = streams_of(column, context)
    if coding.encoding.name != "plain" or column.kind.type == "string" or column.nulls:
        encoded = write_column(coding, streams, context)
        column.discard()
        return encoded
    greatest = max(context.run(_greatest_in_stream, streams)) if column.kind.is_number else math.inf
    return Encoded(_described(coding, 0, 0, greatest), [("values", column.data)])


def _greatest_in_stream(stream: Stream, context: Context) -> float:
    return max(map(_greatest_weight, stream(context)), default=0.0)


def _greatest_weight(values: Values) -> float:
    """Infinite unless all are numbers from 0 up."""
    if not values.kind.is_number or values.nulls or not values.data.min(initial=0) >= 0:
        return math.inf
    return abs(float(values.data.max(initial=0)))


def _described(coding: Coding, nulls: int, text_bytes: int, greatest: float) -> dict[str, Any]:
    weights = {"greatest": greatest} if coding.kind.is_number and greatest < math.inf else {}
    text = {"text_bytes": text_bytes} if coding.kind.type == "string" else {}
    return {
        **coding.kind._asdict(),
        "nulls": nulls,
        "encoding": coding.encoding.describe(),
        **text,
        **weights,
    }
