"""Writing a column, a task for each stream of its rows. The bytes depend on the values alone."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pastore.columns.arrays import buffers_of
from pastore.columns.kind import Kind
from pastore.columns.values import Values
from pastore.external.context import Context, steps
from pastore.properties.coding import Coding, choose_coding, codes_of
from pastore.properties.layout import ValuesDescription
from pastore.properties.spool import Spooled, Stream, streams_of
from pastore.succinct.encoding import Column, Encoded, chunks
from pastore.succinct.joined import joined
from pastore.succinct.packed import PackedWriter


class _PlainValues:
    """Values that are stored as they are: the rows of a plain column, or the entries of a dictionary."""

    def __init__(self, kind: Kind, context: Context) -> None:
        self.data = context.scratch.column(np.uint8 if kind.is_text else kind.stored)
        self.starts = context.scratch.column(np.int64)
        """Where each string starts in `data`."""

    def add(self, values: Values) -> None:
        if not len(values):
            return
        if values.is_text:
            offsets, text = buffers_of(values.data)
            text_start = self.data.append(text)
            self.starts.append(text_start + offsets[:-1])
        else:
            self.data.append(values.data.reshape(-1))


class _Starts(NamedTuple):
    """Where some of a column's strings start."""

    starts: Column
    text_before: int
    """The bytes of the earlier strings, which `starts` does not count."""
    is_last: bool


class _Share(NamedTuple):
    """One stream's share of a column."""

    rows: int
    nulls: int
    greatest: float
    marks: Encoded[None]
    """Which rows are present, if any is not."""
    codes: Encoded[None]
    plain: _PlainValues


def write_column(coding: Coding, streams: Sequence[Stream], context: Context) -> Encoded[ValuesDescription]:
    """Encode streams of values, of which every one but the last has a multiple of 8 rows.

    The names of the result's parts have no group yet.
    """
    shares = context.run(functools.partial(_write_stream, coding), streams)
    plain = [share.plain for share in shares]
    if coding.dictionary is not None:
        entries = _PlainValues(coding.kind, context)
        entries.add(coding.dictionary)
        plain = [entries]
    data = joined([each.data for each in plain])
    nulls = sum(share.nulls for share in shares)
    greatest = max(share.greatest for share in shares)
    column = Encoded(_described(coding, nulls, len(data), greatest))
    if nulls:
        column.parts.append(("packed", _joined_bits(_all_marks(shares, context))))
    if coding.encoding.name != "plain":
        column.parts.append(("packed", _joined_bits([share.codes for share in shares])))
    if coding.kind.is_text:
        column.parts.append(("packed", _joined_bits(_all_offsets(plain, context))))
        column.parts.append(("text", data))
    else:
        column.parts.append(("values", data))
    return column


def _joined_bits(packed: Sequence[Encoded[None]]) -> Column:
    return joined([column for each in packed for _, column in each.parts])


def _all_marks(shares: Sequence[_Share], context: Context) -> list[Encoded[None]]:
    """The marks of every share. One with no nulls has written none yet."""
    unmarked = [share.rows for share in shares if not share.nulls]
    all_present = iter(context.run(_mark_present, unmarked))
    return [share.marks if share.nulls else next(all_present) for share in shares]


def _all_offsets(plain: Sequence[_PlainValues], context: Context) -> list[Encoded[None]]:
    """The strings' offsets, packed. Their width is known only now that all the text is written."""
    items = []
    text_bytes = 0
    for each in plain:
        items.append(_Starts(each.starts, text_before=text_bytes, is_last=each is plain[-1]))
        text_bytes += len(each.data)
    return context.run(functools.partial(_pack_starts, text_bytes), items)


def _write_stream(coding: Coding, stream: Stream, context: Context) -> _Share:
    marks = PackedWriter(1, context.scratch.column)
    codes = PackedWriter(coding.encoding.bits, context.scratch.column)
    plain = _PlainValues(coding.kind, context)
    rows = 0
    nulls = 0
    greatest = 0.0
    for piece in stream(context):
        greatest = max(greatest, _greatest_weight(piece))
        # The marks start with the first null, which most columns never come to.
        if piece.nulls and not nulls:
            _add_ones(marks, rows)
        rows += len(piece)
        nulls += piece.nulls
        if nulls:
            marks.add(piece.presence().astype(np.int64))
        if coding.encoding.name == "plain":
            plain.add(_with_nans(piece) if coding.nan_nulls else piece)
        else:
            codes.add(codes_of(piece, coding))
        context.progress.advance(len(piece))
    return _Share(rows, nulls, greatest, marks.finish(), codes.finish(), plain)


def _with_nans(floats: Values) -> Values:
    """The rows with NaN in the place of each null, so that a reader of the bare array sees no false zero."""
    if not floats.nulls:
        return floats
    data = floats.data.copy()
    data[~floats.presence()] = np.nan
    return Values(floats.kind, data)


def _add_ones(marks: PackedWriter, count: int) -> None:
    for start, stop in steps(count):
        marks.add(np.ones(stop - start, np.int64))


def _mark_present(count: int, context: Context) -> Encoded[None]:
    marks = PackedWriter(1, context.scratch.column)
    _add_ones(marks, count)
    return marks.finish()


def _pack_starts(text_bytes: int, item: _Starts, context: Context) -> Encoded[None]:
    """After the start of the very last string comes the end of the text."""
    offsets = PackedWriter(text_bytes.bit_length(), context.scratch.column)
    for starts in chunks(item.starts):
        offsets.add(item.text_before + starts)
    if item.is_last:
        offsets.add(np.array([text_bytes], np.int64))
    item.starts.discard()
    return offsets.finish()


def write_in_place(column: Spooled, context: Context) -> Encoded[ValuesDescription]:
    """Write a column that is in order already. It is used up, and a plain array of it is not copied."""
    coding, column = choose_coding(column, context)
    streams = streams_of(column, context)
    if coding.encoding.name != "plain" or column.kind.is_text or column.nulls:
        encoded = write_column(coding, streams, context)
        column.discard()
        return encoded
    greatest = max(context.run(_greatest_in_stream, streams)) if column.kind.is_number else math.inf
    description = _described(coding, nulls=0, plain_items=len(column.data), greatest=greatest)
    return Encoded(description, [("values", column.data)])


def _greatest_in_stream(stream: Stream, context: Context) -> float:
    return max(map(_greatest_weight, stream(context)), default=0.0)


def _greatest_weight(values: Values) -> float:
    """The greatest value. It is infinite unless all are numbers from 0 up, as weights must be."""
    if not values.kind.is_number or values.nulls or not values.data.min(initial=0) >= 0:
        return math.inf
    # The greatest may be a negative zero.
    return abs(float(values.data.max(initial=0)))


def _described(coding: Coding, nulls: int, plain_items: int, greatest: float) -> ValuesDescription:
    """`plain_items` counts the numbers, or the bytes of text, that are stored as they are."""
    kind = coding.kind
    description = ValuesDescription(
        type=kind.type, row=kind.row, zone=kind.zone, nulls=nulls, encoding=coding.encoding.describe()
    )
    if kind.is_text:
        description["text_bytes"] = plain_items
    if kind.is_number and greatest < math.inf:
        description["greatest"] = greatest
    if coding.encoding.name == "plain" and not kind.is_text and plain_items:
        description["dimension_names"] = True
    if coding.nan_nulls and nulls:
        description["nan_nulls"] = True
    return description
