"""How many vertices have each degree, counted a piece at a time."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

import numpy as np

from pastore.external.context import Context, regrouped, steps
from pastore.succinct.encoding import Column, chunks
from pastore.succinct.joined import part_of


def histogram(pieces: Iterable[np.ndarray]) -> Counter[int]:
    """How often each value occurs in all the pieces."""
    counts = Counter[int]()
    for piece in pieces:
        values, repeats = np.unique(piece, return_counts=True)
        counts.update(dict(zip(values.tolist(), repeats.tolist())))
    return counts


def equal_runs(pieces: Iterable[np.ndarray]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The value and the length of each run of equal values, through pieces that are not empty."""
    values = lengths = np.empty(0, np.int64)
    for piece in pieces:
        starts = np.flatnonzero(np.append(True, piece[1:] != piece[:-1]))
        own = np.diff(starts, append=len(piece))
        if len(values) and values[-1] == piece[0]:
            own[0] += lengths[-1]
            values = values[:-1]
            lengths = lengths[:-1]
        if len(values):
            yield values, lengths
        values = piece[starts]
        lengths = own
    if len(values):
        yield values, lengths


def run_histogram(columns: Sequence[Column], context: Context) -> Counter[int]:
    """How many runs of each length the columns have. In each, equal values are adjacent."""
    cuts = context.cut_each([len(column) for column in columns], [1] * len(columns))
    parts = [part_of(column, span) for column, spans in zip(columns, cuts) for span in spans]
    counts = Counter[int]()
    for results in regrouped(context.run(_count_runs, parts), cuts):
        outer_lengths = Counter[int]()
        for inner, outer in results:
            counts += inner
            outer_lengths += outer
        counts.update(outer_lengths.values())
    return counts


def _count_runs(part: Column, context: Context) -> tuple[Counter[int], Counter[int]]:
    """How many of a part's inner runs have each length, and the lengths of its outer runs by their values.

    The outer runs are the first and the last, which may go on in another part.
    """
    ends = part.read(0, 1).tolist() + part.read(len(part) - 1, 1).tolist()
    outer = Counter[int]()

    def inner_lengths() -> Iterator[np.ndarray]:
        for values, lengths in equal_runs(chunks(part)):
            is_outer = (values == ends[0]) | (values == ends[1])
            outer.update(dict(zip(values[is_outer].tolist(), lengths[is_outer].tolist())))
            yield lengths[~is_outer]

    return histogram(inner_lengths()), outer


def degree_histogram(degrees_of: Callable[[np.ndarray], np.ndarray], vertices: int) -> Counter[int]:
    """`degrees_of` is given the indices of all the vertices, in bounded pieces."""
    return histogram(degrees_of(np.arange(start, stop)) for start, stop in steps(vertices))


def entropy_of_counts(symbols_by_count: Mapping[int, int]) -> float:
    """H0 of a string that has `symbols_by_count[c]` different symbols c times each."""
    length = sum(count * symbols for count, symbols in symbols_by_count.items())
    return math.fsum(
        symbols * count * math.log2(length / count) for count, symbols in symbols_by_count.items() if count
    )
