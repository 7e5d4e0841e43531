"""Bringing a column into another order, with sequential reads and writes only.

A column that fits in memory is read once, and the threads share it. Any other goes through buckets.

A task for each part of the wanted rows deals them out to *buckets*, each a range of the column that fits in
memory. One task for each bucket then reads its range and answers its requests in their order. Last, each
part's rows are read once more, and each takes the next answer of its bucket. A bucket that does not fit is
answered in the same way.
"""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from pastore.columns.arrays import text_offsets
from pastore.columns.values import PIECE_BYTES, Values, concatenated, rows_in, shape_of, text_cuts
from pastore.external.context import Context, steps_of
from pastore.external.scratch import Scratch
from pastore.native.jit import kernel
from pastore.native.pointers import pointer_to, stack_words
from pastore.native.types import Int64Array
from pastore.properties.spool import Spool, Spooled, Stream, cut_rows
from pastore.succinct.encoding import Column, chunks
from pastore.succinct.joined import joined, part_of
from pastore.succinct.layout import index_bits

_MAX_BUCKET_BITS = 7
"""Each piece costs a write and a read for every bucket, so more would be slower than a second round."""
_BUCKET_BYTES = 32 << 20
"""A larger one would miss the cache more often, and leave threads idle."""
_REREAD_BYTES = 512 << 20
"""The most that a cluster's tasks may read in all, by each holding the whole column."""


def gathering(
    column: Spooled, rows: Column, spans: Sequence[range], context: Context
) -> contextlib.AbstractContextManager[list[Stream]]:
    """For each span of `rows`, a stream of the values at those rows. Row -1 is a null."""
    return _gathering(column, range(len(column)), [part_of(rows, span) for span in spans], context)


def gather(column: Spooled, rows: Column, context: Context) -> Iterator[Values]:
    """The values at all the `rows`, as one stream that the caller reads."""
    with gathering(column, rows, [range(len(rows))], context) as (stream,):
        yield from stream(context)


def presence_of(column: Spooled, scratch: Scratch) -> np.ndarray:
    """Which rows are not null, as an array for random access."""
    present = scratch.zeros(len(column), np.bool_)
    start = 0
    for piece in column.pieces():
        present[start : start + len(piece)] = piece.presence()
        start += len(piece)
    return present


@contextlib.contextmanager
def _gathering(
    column: Spooled, span: range, parts: Sequence[Column], context: Context
) -> Iterator[list[Stream]]:
    """A stream for each of `parts`, whose rows count from the start of `span`."""
    size = column.bytes_of(span.start, span.stop)
    fits_memory = size <= room_for_column(context) or len(span) <= 1
    if fits_memory and not context.cluster:
        whole = _load(column, span, context)
        yield [functools.partial(_from_memory, whole, part) for part in parts]
        return
    if (fits_memory and size * (len(parts) - 1) <= _REREAD_BYTES) or len(span) <= 1:
        yield [functools.partial(_from_own_copy, column, span, part) for part in parts]
        return
    shift = _bucket_shift(len(span), size, context)
    buckets = [span[start : start + (1 << shift)] for start in range(0, len(span), 1 << shift)]
    # Both `requests` and `sizes` are indexed by part, and then by bucket.
    requests = context.run(functools.partial(_deal, shift, len(buckets)), parts)
    sizes = np.array([[len(request) for request in own] for own in requests])
    by_bucket = [joined(own) for own in zip(*requests)]
    answers = context.run(functools.partial(_answer, column), list(zip(buckets, by_bucket)))
    starts = np.cumsum(sizes, axis=0) - sizes
    yield [functools.partial(_collect, part, shift, answers, own) for part, own in zip(parts, starts)]
    for answer in answers:
        answer.discard()


def room_for_column(context: Context) -> int:
    """The bytes of a column that may be held at once. The rest of the memory is for pieces."""
    return context.sort_bytes * 3 // 4


def _bucket_shift(rows: int, size: int, context: Context) -> int:
    """A bucket has 2^shift rows. It should fit in memory, but there must be two buckets, and not too many."""
    room = min(room_for_column(context.share(1 << _MAX_BUCKET_BITS)), _BUCKET_BYTES)
    rows_that_fit = max(room * rows // size, 1)
    shift = max(rows_that_fit.bit_length() - 1, index_bits(rows) - _MAX_BUCKET_BITS)
    return min(shift, index_bits(rows) - 1)


def _piece_bytes(context: Context) -> int:
    """A task holds about four copies of a piece."""
    return min(context.sort_bytes // 4, 4 * PIECE_BYTES)


def _take_or_null(rows: np.ndarray, take: Callable[[np.ndarray], Values]) -> Values:
    """The values that `take` gives for some rows, and a null for each row that is -1."""
    if rows.min(initial=0) >= 0:
        return take(rows)
    return take(rows[rows >= 0]).spread(rows >= 0)


def _load(column: Spooled, span: range, context: Context) -> Values:
    """A span of the column in memory. The threads of this process read it side by side."""
    kind = column.kind
    if kind.is_text or context.threads == 1:
        return column.read(span.start, span.stop)
    data = np.empty(shape_of(kind, len(span)), kind.stored)
    present = np.empty(len(span), np.bool_) if column.nulls else None

    def fill(rows: range, context: Context) -> None:
        for start, stop in steps_of(rows, rows_in(kind)):
            piece = column.read(span.start + start, span.start + stop)
            data[start:stop] = piece.data
            if present is not None:
                present[start:stop] = piece.presence()

    context.run(fill, cut_rows(kind, len(span), context))
    return Values(kind, data, present)


def _from_own_copy(column: Spooled, span: range, wanted: Column, context: Context) -> Iterator[Values]:
    return _from_memory(column.read(span.start, span.stop), wanted, context)


def _from_memory(whole: Values, wanted: Column, context: Context) -> Iterator[Values]:
    # Small pieces stay in the cache on their way to the encoder.
    piece_bytes = min(_piece_bytes(context), PIECE_BYTES)
    pieces = chunks(wanted, rows_in(whole.kind, piece_bytes))
    if whole.is_text:
        offsets = text_offsets(whole.strings)
        pieces = (rows[cut] for rows in pieces for cut in text_cuts(_sizes_at(offsets, rows), piece_bytes))
    return (_take_or_null(rows, whole.take) for rows in pieces)


def _sizes_at(offsets: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The bytes of the strings at some rows, of which -1 has none."""
    return np.where(rows >= 0, offsets[rows + 1] - offsets[rows], 0)


def places_by_bucket(rows: np.ndarray, shift: int, buckets: int) -> tuple[np.ndarray, np.ndarray]:
    """Group rows by bucket. Gives the groups' bounds, and each row's place in them, or -1 for row -1."""
    bounds = np.zeros(buckets + 1, np.int64)
    places = np.empty(len(rows), np.int64)
    _place(rows.astype(np.int64, copy=False), shift, bounds, places)
    return bounds, places


@kernel
def _place(rows: Int64Array, shift: int, bounds: Int64Array, places: Int64Array) -> None:
    wanted = pointer_to(rows, 0)
    out = pointer_to(places, 0)
    counts = pointer_to(bounds, 1)
    cursors = stack_words()
    for i in range(len(rows)):
        if wanted[i] >= 0:
            counts[wanted[i] >> shift] += 1
    for bucket in range(len(bounds) - 1):
        cursors[bucket] = bounds[bucket]
        bounds[bucket + 1] += bounds[bucket]
    for i in range(len(rows)):
        out[i] = -1
        if wanted[i] >= 0:
            out[i] = cursors[wanted[i] >> shift]
            cursors[wanted[i] >> shift] += 1


def _deal(shift: int, buckets: int, wanted: Column, context: Context) -> Sequence[Column]:
    """For each bucket, the rows that are wanted of it, counted from its start."""
    dtype = np.uint32 if shift <= 32 else np.int64
    requests = [context.scratch.column(dtype) for _ in range(buckets)]
    for rows in chunks(wanted, max(_piece_bytes(context) // 16, 1)):
        bounds, places = places_by_bucket(rows, shift, buckets)
        # The rows that are -1 all go to one spare place at the end.
        grouped = np.empty(bounds[-1] + 1, dtype)
        grouped[places] = rows & ((1 << shift) - 1)
        for request, own in zip(requests, np.split(grouped, bounds[1:])):
            request.append(own)
    return requests


def _answer(column: Spooled, item: tuple[range, Column], context: Context) -> Spool:
    """The values that are wanted of a bucket, in the order of the request."""
    bucket, request = item
    answer = Spool(column.kind, context.scratch)
    if len(request):
        with _gathering(column, bucket, [request], context) as (stream,):
            for piece in stream(context):
                answer.append(piece)
        request.discard()
    return answer


def _read_all(ranges: Iterable[tuple[Spool, int, int]]) -> Values:
    return concatenated([spool.read(start, stop) for spool, start, stop in ranges])


def _collect(
    wanted: Column, shift: int, answers: list[Spool], starts: np.ndarray, context: Context
) -> Iterator[Values]:
    """The values at one part's rows. `starts` are where its answers begin in those of each bucket."""
    kind = answers[0].kind
    piece_bytes = _piece_bytes(context)

    def next_answers(bounds: np.ndarray) -> Iterator[tuple[Spool, int, int]]:
        """Each bucket's answers, and the range of them that some grouped rows take next."""
        stops = starts + np.diff(bounds)
        return zip(answers, starts.tolist(), stops.tolist())

    for rows in chunks(wanted, rows_in(kind, piece_bytes)):
        bounds, places = places_by_bucket(rows, shift, len(answers))
        pieces = [(bounds, places)]
        if kind.is_text:
            grouped_sizes = [answer.sizes(start, stop) for answer, start, stop in next_answers(bounds)]
            # Place -1 is a null, and finds the size 0 at the end.
            sizes = np.concatenate([*grouped_sizes, [0]])[places]
            pieces = [
                places_by_bucket(rows[cut], shift, len(answers)) for cut in text_cuts(sizes, piece_bytes)
            ]
        for bounds, places in pieces:
            yield _take_or_null(places, _read_all(next_answers(bounds)).take)
            starts = starts + np.diff(bounds)
