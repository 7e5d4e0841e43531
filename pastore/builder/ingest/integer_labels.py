"""Finding the vertices of a graph whose labels are integers, and numbering them."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pastore.builder.ingest.declared import AMONG_OTHERS, WITH_GAPS, require_room
from pastore.builder.ingest.label_sets import IntegerSet
from pastore.external.bitmap import mark, marked
from pastore.external.context import Context, steps, steps_of
from pastore.external.dealing import Bucket, Keyed, deal, even_bounds
from pastore.external.radix import sort_records
from pastore.external.sharing import SharedArray, shared_column
from pastore.external.sorter import Packing
from pastore.external.spill import EdgeSpill, Pair
from pastore.native.bits import low_mask, popcount
from pastore.native.jit import kernel
from pastore.native.types import Int64Array
from pastore.succinct.encoding import Column, chunks
from pastore.succinct.joined import joined, part_of

IndexOf = Callable[[np.ndarray], np.ndarray]

_DENSE = 16
"""Labels are marked in a bitmap, rather than sorted, if it takes at most this many bits for each mention."""
_BITMAP_BITS = 32
"""Each task marks a bitmap of its own. Together they take at most this many bits for each mention."""
_SIGN = np.int64(-(1 << 63))


class IntegerCollector:
    """The labels of one part of the input."""

    def __init__(self, context: Context) -> None:
        self.edges = EdgeSpill(context)
        self.singles = context.scratch.column(np.int64)
        self.ranges: list[range] = []
        # These start beyond the range of an int64, so that any label replaces them.
        self.least = 1 << 63
        self.greatest = -(1 << 63) - 1

    def _cover(self, least: int, greatest: int) -> None:
        self.least = min(self.least, int(least))
        self.greatest = max(self.greatest, int(greatest))

    def add_edges(self, sources: np.ndarray, targets: np.ndarray) -> None:
        self._cover(min(sources.min(), targets.min()), max(sources.max(), targets.max()))
        self.edges.make_room_for(self.least, self.greatest)
        self.edges.append(sources, targets)

    def add_vertices(self, labels: np.ndarray) -> None:
        self._cover(labels.min(), labels.max())
        self.singles.append(labels)

    def add_range(self, start: int, stop: int) -> None:
        self._cover(start, stop - 1)
        self.ranges.append(range(start, stop))

    def declared(self) -> Iterator[np.ndarray]:
        """The labels that were added without an edge."""
        return _Mentions(None, self.singles, self.ranges).pieces()


class _Mentions(NamedTuple):
    """Every place where a label comes up."""

    edges: EdgeSpill | None
    singles: Column
    ranges: Sequence[range]

    def pieces(self) -> Iterator[np.ndarray]:
        yield from chunks(self.singles)
        for own in self.ranges:
            yield from (np.arange(start, stop) + own.start for start, stop in steps(len(own)))
        if self.edges:
            for ends in self.edges.chunks():
                yield from ends

    def cut(self, parts: int) -> list[_Mentions]:
        def share(whole: range, part: int) -> range:
            return whole[len(whole) * part // parts : len(whole) * (part + 1) // parts]

        return [
            _Mentions(
                self.edges.part(share(range(len(self.edges)), part)) if self.edges else None,
                part_of(self.singles, share(range(len(self.singles)), part)),
                [share(own, part) for own in self.ranges],
            )
            for part in range(parts)
        ]

    def sample(self, buckets: int) -> np.ndarray:
        """Some typical labels. They are ends of edges if there are any, as those are most of the work."""
        if self.edges:
            return np.concatenate(self.edges.sample(buckets))
        return np.concatenate([next(part.pieces(), np.empty(0, np.int64))[:8] for part in self.cut(buckets)])


class _RankedBitmap(NamedTuple):
    """A bit for each integer from `least` on, which says whether it is a label."""

    least: int
    words: SharedArray
    before: SharedArray
    """How many labels come before each word."""

    def find(self, labels: np.ndarray) -> np.ndarray:
        """The index of each label, all of which must be marked."""
        indices = labels - self.least
        _rank(indices, self.words.array, self.before.array)
        return indices

    def discard(self) -> None:
        self.words.discard()
        self.before.discard()


def number_integers(parts: Sequence[IntegerCollector], context: Context) -> tuple[EdgeSpill, IntegerSet]:
    """The edges of all the parts between indices, and the labels."""
    edges = EdgeSpill.joined([part.edges for part in parts], context)
    singles = joined([part.singles for part in parts])
    ranges = list(dict.fromkeys(own for part in parts for own in part.ranges))
    least = min(part.least for part in parts)
    greatest = max(part.greatest for part in parts)
    span = max(greatest - least + 1, 0)
    count = 2 * len(edges) + len(singles) + sum(map(len, ranges))
    mentions = _Mentions(edges, singles, ranges)
    is_one_range = not span or range(least, least + span) in ranges
    ranks = None
    if is_one_range:
        labels = IntegerSet(span, least if span else 0)
    else:
        if ranges:
            require_room(max(map(len, ranges)), WITH_GAPS if span > count else AMONG_OTHERS, context.scratch)
        context.progress.phase("finding vertices", len(edges))
        if span <= _DENSE * count:
            tasks = min(len(context.cut(count)), _BITMAP_BITS * count // span)
            labels, ranks = _mark(mentions.cut(tasks), least, span, context)
        else:
            labels = _sort(mentions, count, range(least, least + span), context)
    if index_of := _numbering(labels, least, span, ranks):
        edges.rewrite("numbering vertices", functools.partial(_indices, index_of), len(labels))
    singles.discard()
    if ranks:
        ranks.discard()
    return edges, labels


def _numbering(labels: IntegerSet, least: int, span: int, ranks: _RankedBitmap | None) -> IndexOf | None:
    """The quickest way from labels to their indices, or None if each label is its own index."""
    if ranks:
        return ranks.find
    if len(labels) != span:
        return labels.find
    if span and least:
        return functools.partial(_less, least)
    return None


def _indices(index_of: IndexOf, sources: np.ndarray, targets: np.ndarray) -> Pair:
    return index_of(sources), index_of(targets)


def _less(least: int, labels: np.ndarray) -> np.ndarray:
    return labels - least


def _mark(
    parts: list[_Mentions], least: int, span: int, context: Context
) -> tuple[IntegerSet, _RankedBitmap | None]:
    """Find the labels by marking them in a bitmap. If they have gaps, this also gives the bitmap."""
    words = span // 64 + 1
    bitmaps = context.run(functools.partial(_mark_part, least, words), parts)
    spans = context.cut_each([words], [1], unit=1 / 64)[0]
    present, counts = zip(*context.run(functools.partial(_unite, bitmaps), spans))
    for bitmap in bitmaps:
        bitmap.discard()
    if sum(counts) == span:
        joined(present).discard()
        return IntegerSet(span, least), None
    stretches = [
        _Stretch(own, least + 64 * positions.start, earlier)
        for own, positions, earlier in zip(present, spans, itertools.accumulate(counts, initial=0))
    ]
    before, values = zip(*context.run(_list_marked, stretches))
    ranks = _RankedBitmap(
        least, shared_column(joined(present), context), shared_column(joined(before), context)
    )
    labels = shared_column(joined(values), context)
    return IntegerSet(len(labels), values=labels), ranks


def _mark_part(least: int, words: int, mentions: _Mentions, context: Context) -> Column:
    present = context.scratch.zeros(words)
    column = context.scratch.column(np.int64)
    for labels in mentions.pieces():
        mark(labels - least, present)
    for start, stop in steps(words):
        column.append(present[start:stop])
    return column


def _unite(bitmaps: list[Column], words: range, context: Context) -> tuple[Column, int]:
    """Some words of the union, and their count of ones."""
    union = context.scratch.column(np.int64)
    count = 0
    for start, stop in steps_of(words):
        some = functools.reduce(np.bitwise_or, (bitmap.read(start, stop - start) for bitmap in bitmaps))
        union.append(some)
        count += int(np.bitwise_count(some.view(np.uint64)).sum())
    return union, count


class _Stretch(NamedTuple):
    """Some consecutive words of the bitmap."""

    words: Column
    first: int
    """The integer of the first bit."""
    earlier: int
    """How many labels come before it."""


def _list_marked(stretch: _Stretch, context: Context) -> tuple[Column, Column]:
    """How many labels come before each word of a stretch, and the labels that it marks."""
    first = stretch.first
    before = context.scratch.column(np.int64)
    values = context.scratch.column(np.int64)
    for some in chunks(stretch.words):
        counts = np.bitwise_count(some.view(np.uint64)).astype(np.int64)
        before.append(stretch.earlier + len(values) + np.cumsum(counts) - counts)
        for positions in marked(some):
            values.append(positions + first)
        first += 64 * len(some)
    return before, values


@kernel
def _rank(positions: Int64Array, bitmap: Int64Array, before: Int64Array) -> None:
    """Replace each position by the number of ones before it."""
    for i in range(len(positions)):
        word = positions[i] >> 6
        positions[i] = before[word] + popcount(bitmap[word] & low_mask(positions[i]))


def _sort(mentions: _Mentions, count: int, span: range, context: Context) -> IntegerSet:
    """Find the labels by sorting all `count` mentions of them."""
    bounds = even_bounds(span, count, mentions.sample, context)
    buckets = deal(_distinct_pieces, mentions.cut(len(context.cut(count))), bounds, Packing(64), context)
    values = shared_column(joined(context.run(_distinct, buckets)), context)
    return IntegerSet(len(values), values=values)


def _distinct_pieces(mentions: _Mentions) -> Iterator[Keyed]:
    for labels in mentions.pieces():
        # This sorts them as unsigned, but any order brings repeats together.
        sort_records(labels.view(np.uint64)[:, None])
        labels = labels[np.append(True, labels[1:] != labels[:-1])]
        # A bucket sorts its fields as unsigned, and flipping the sign bit makes that the signed order.
        yield labels, [labels ^ _SIGN]


def _distinct(bucket: Bucket, context: Context) -> Column:
    values = context.scratch.column(np.int64)
    for (labels,) in bucket.sorted(context, distinct=True):
        values.append(labels ^ _SIGN)
    return values
