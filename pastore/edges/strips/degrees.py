"""Whether out-degrees come in so few runs that a strip needs no cells."""

from __future__ import annotations

import functools

import numpy as np

from pastore.external.context import Context
from pastore.external.dealing import Bucket
from pastore.external.histogram import equal_runs
from pastore.external.spill import EdgeSpill
from pastore.succinct.layout import MAX_RUNS, index_bits

Runs = list[list[int]]
"""The length and the out-degree of each run of vertices with one degree."""
_BIN_BITS = 13


def degree_runs(edges: EdgeSpill, vertices: int, context: Context) -> Runs | None:
    """The runs of all the vertices, or None if there are too many."""
    if not _may_have_few_runs(edges, vertices):
        return None
    runs: Runs = []
    for own in context.run(_find_runs, edges.sorted_ends("counting out-degrees", 0, vertices)):
        for length, degree in own:
            _extend(runs, length, degree)
    return runs if len(runs) <= MAX_RUNS else None


def _extend(runs: Runs, length: int, degree: int) -> None:
    """Add `length` vertices of one degree, to the last run if that has the same."""
    if runs and runs[-1][1] == degree:
        runs[-1][0] += length
    elif length:
        runs.append([length, degree])


def _find_runs(sources: Bucket, context: Context) -> Runs:
    """The runs of a bucket's vertices. Once they are too many, the rest are left out."""
    runs: Runs = []
    following = sources.keys.start
    for owners, degrees in equal_runs(own for (own,) in sources.sorted(context)):
        # The vertices that were skipped before each owner have no edges.
        skipped = owners - np.append(following, owners[:-1] + 1)
        starts = np.flatnonzero((skipped > 0) | (np.diff(degrees, prepend=0) != 0))
        found = np.stack([skipped[starts], np.diff(starts, append=len(owners)), degrees[starts]], axis=1)
        for empty, length, degree in found[: max(MAX_RUNS + 2 - len(runs), 0)].tolist():
            _extend(runs, empty, 0)
            _extend(runs, length, degree)
        following = int(owners[-1]) + 1
    _extend(runs, sources.keys.stop - following, 0)
    return runs


def _may_have_few_runs(edges: EdgeSpill, vertices: int) -> bool:
    """A quick test, which counts the edges of equal bins of sources and needs no sort.

    Neighbouring bins within one run have equal counts, so the end of a run makes at most two changes.
    """
    shift = max(index_bits(vertices) - _BIN_BITS, 0)
    counts = np.sum(edges.map("counting out-degrees", functools.partial(_count_sources, shift)), axis=0)
    return int(np.count_nonzero(np.diff(counts))) <= 2 * MAX_RUNS


def _count_sources(shift: int, part: EdgeSpill, context: Context) -> np.ndarray:
    counts = np.zeros(1 << _BIN_BITS, np.int64)
    for sources, _ in part.chunks():
        counts += np.bincount(sources >> shift, minlength=len(counts))
    return counts
