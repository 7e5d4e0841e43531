"""A test of a table's column `source` or `target`, as a term on the stored edges."""

from __future__ import annotations

import numpy as np

from pastore.labels.stored import StoredLabels
from pastore.query.conditions.intervals import Intervals
from pastore.query.conditions.terms import AnyOf, Bound, End, EndIn, Interval, Term
from pastore.query.conditions.vertex_sets import VertexSet
from pastore.query.contents import Contents
from pastore.query.handle import GraphHandle, contents_of, cut_of, queries_of
from pastore.query.views.selections import selected

_MOST_RANGES = 8
"""Each range costs two searches here, and a test of each edge later."""
_MOST_SPAN = 16
"""An interval of up to so many integers is taken as a list of labels, and joins the other such lists."""
_OTHER_END: dict[End, End] = {"source": "target", "target": "source"}


def end_in(handle: GraphHandle, end: End, intervals: Intervals) -> Term:
    """At least the edges whose label in one column, as the graph shows them, lies in some intervals."""
    points, wide = _points_and_ranges(intervals)
    contents = contents_of(handle)
    with contents.store.explaining_faults():
        labels = queries_of(handle).labels
        sets = [selected(contents, labels, _as_slice(interval)) for interval in wide]
        if points:
            sets.append(_stored_points(contents, labels, points))
    cut = cut_of(handle)
    stored_end = _OTHER_END[end] if cut is not None and cut.is_reversed else end
    terms = tuple(EndIn(stored_end, vertices) for vertices in sets if len(vertices))
    return terms[0] if len(terms) == 1 else AnyOf(terms)


def _points_and_ranges(intervals: Intervals) -> tuple[list[Bound], list[Interval]]:
    """Some labels and a few intervals, which between them cover all the intervals."""
    points: list[Bound] = []
    wide = []
    for interval in intervals:
        low, high = interval.low, interval.high
        if isinstance(low, int) and isinstance(high, int) and high - low < _MOST_SPAN:
            points += range(low, high + 1)
        elif low is not None and low == high:
            points.append(low)
        else:
            wide.append(interval)
    if len(wide) > _MOST_RANGES:
        first, last = wide[0], wide[-1]
        wide = [Interval(first.low, last.high, first.has_low, last.has_high)]
    return points, wide


def _stored_points(contents: Contents, labels: StoredLabels, points: list[Bound]) -> VertexSet:
    """The store's vertices for those of some ascending labels that the graph has."""
    found = labels.find(points if labels.dtype is object else np.array(points, np.int64))
    return VertexSet(contents.stored_vertices(found[found >= 0]))


def _as_slice(interval: Interval) -> slice:
    start = interval.low if interval.has_low else _following(interval.low)
    stop = _following(interval.high) if interval.has_high else interval.high
    return slice(start, stop)


def _following(label: Bound | None) -> Bound | None:
    if label is None:
        return None
    return label + "\0" if isinstance(label, str) else label + 1
