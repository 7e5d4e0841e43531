"""From a user's labels, slices and masks to sets of a store's vertices."""

from __future__ import annotations

import math
import numbers
import sys

import numpy as np

from pastore.columns.containers import is_arrow_array, unwrap
from pastore.labels.asked import Asked, MaskError, as_label
from pastore.labels.stored import StoredLabels
from pastore.native.types import BoolArray
from pastore.query.conditions.terms import EVERY_EDGE, AnyOf, End, EndIn, EndWhere, Term, all_of
from pastore.query.conditions.vertex_sets import VertexSet
from pastore.query.contents import Contents
from pastore.query.rows import distinct


def is_mask(value: object) -> bool:
    """Whether it is any library's array of booleans."""
    value_type = getattr(value, "dtype", getattr(value, "type", None))
    return hasattr(value, "__len__") and "bool" in str(value_type).lower()


def checked_mask(mask: object, count: int, things: str) -> BoolArray:
    """A mask with an item for each of `count` things. A null picks nothing."""
    values = unwrap(mask)
    if is_arrow_array(values):
        values = values.fill_null(False).to_numpy(zero_copy_only=False)
    filled = np.asarray(np.ma.filled(np.asanyarray(values), False), np.bool_)
    if filled.shape != (count,):
        raise ValueError(f"the graph has {count:,} {things}, but the mask has the shape {filled.shape}")
    return filled


def selected(contents: Contents, labels: StoredLabels, selection: object) -> VertexSet:
    """The store's vertices for a slice, a mask or any number of `labels`.

    The set for a slice is a range, so it may also hold vertices that `contents` lacks.
    """
    if isinstance(selection, slice):
        if selection.step is not None:
            raise ValueError("a slice of labels has no step; give the labels themselves, as a `range` does")
        start = 0 if selection.start is None else _first_from(labels, selection.start)
        stop = labels.count if selection.stop is None else _first_from(labels, selection.stop)
        return _between(contents, start, stop)
    if is_mask(selection):
        indices = np.flatnonzero(checked_mask(selection, labels.count, "vertices"))
    else:
        indices = distinct(_indices(labels, selection))
    return VertexSet(contents.stored_vertices(indices))


def with_prefix(contents: Contents, labels: StoredLabels, prefix: str) -> VertexSet:
    """As `selected`, for the labels that start with some text."""
    if labels.dtype is not object:
        raise TypeError("a prefix selects among strings, but this graph's vertices are integers; use a slice")
    # No character follows the last one, so the character before it is raised instead.
    stem = prefix.rstrip(chr(sys.maxunicode))
    stop = labels.first_from(stem[:-1] + chr(ord(stem[-1]) + 1)) if stem else labels.count
    return _between(contents, labels.first_from(prefix), stop)


def ends_term(sources: VertexSet | Term | None, targets: VertexSet | Term | None, directed: bool) -> Term:
    """That an edge leads from one selection to the other, or back unless `directed`. None is any vertex."""
    forward = all_of(_end_term("source", sources), _end_term("target", targets))
    if directed or (sources is None and targets is None):
        return forward
    return AnyOf((forward, all_of(_end_term("source", targets), _end_term("target", sources))))


def _end_term(end: End, chosen: VertexSet | Term | None) -> Term:
    if chosen is None:
        return EVERY_EDGE
    return EndIn(end, chosen) if isinstance(chosen, VertexSet) else EndWhere(end, chosen)


def _between(contents: Contents, start: int, stop: int) -> VertexSet:
    if start >= stop:
        return VertexSet(range(0))
    first, last = contents.stored_vertices(np.array([start, stop - 1])).tolist()
    return VertexSet(range(first, last + 1))


def _first_from(labels: StoredLabels, bound: object) -> int:
    """The index of the first label that is not less than one bound of a slice."""
    is_number = isinstance(bound, numbers.Real | np.bool_)
    if labels.dtype is object:
        # A number is refused, as its text does not sort as it does.
        text = bound if isinstance(bound, str) or is_number else as_label(bound, strings=True)
        if not isinstance(text, str):
            raise TypeError(f"this graph's vertices are strings, so a slice of them cannot end at {bound!r}")
        return labels.first_from(text)
    if not isinstance(bound, numbers.Real) or isinstance(bound, bool | np.timedelta64):
        raise TypeError(f"this graph's vertices are integers, so a slice of them cannot end at {bound!r}")
    if isinstance(bound, numbers.Integral):
        return labels.first_from(int(bound))
    if math.isnan(bound):
        raise ValueError("a slice of labels cannot end at NaN")
    return labels.first_from(float(bound))


def _indices(labels: StoredLabels, vertices: object) -> np.ndarray:
    if vertices is None or isinstance(vertices, bool | np.bool_):
        raise TypeError(
            f"{vertices!r} selects no vertices; give labels, a slice, a prefix, a condition or a mask"
        )
    try:
        return Asked(vertices).indices(labels)
    except MaskError:
        raise MaskError(
            "booleans are not vertices; to select by a mask, pass `numpy.asarray(mask, bool)`"
        ) from None
