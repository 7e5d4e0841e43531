"""The values that a query is given in place of vertices.

What the rule refuses is an unknown vertex, except for masks and rounded floats. Those are errors, since the
caller meant some vertices and no answer would be about them.
"""

from __future__ import annotations

import operator
from collections.abc import Iterable
from typing import SupportsIndex, cast

import numpy as np

from pastore.columns.containers import Unwrapped, is_arrow_array, plain, type_name, unwrap, value_at
from pastore.errors import InputError, VertexNotFoundError
from pastore.labels.rule import INT64_RANGE, Refusal, read_all, read_one
from pastore.labels.stored import RangeLabels, StoredLabels

_PAST_ANY_LIST = 1 << 62


class MaskError(InputError, TypeError):
    """Booleans were given in place of vertices or positions."""


def is_one(value: object) -> bool:
    """Whether a value is a single vertex or position, rather than a batch of them."""
    return type(value) is int or isinstance(value, str | bytes) or not hasattr(value, "__iter__")


def as_label(value: object, strings: bool) -> int | str | None:
    """The string label, or else the integer label, that `value` stands for. None if there is none."""
    # A lone `True` is no mask. It is the integer 1, as it is to a dict.
    if type(value) is np.int64 or (type(value) is bool and not strings):
        return str(int(value)) if strings else int(value)
    label = read_one(value)
    if isinstance(label, Refusal):
        if label is Refusal.ROUNDED:
            _refuse_rounded(plain(value), strings)
        return None
    if isinstance(label, str):
        return label if strings else None
    return str(label) if strings else label


def find_one(labels: StoredLabels, value: object) -> int:
    """The index of the label that `value` stands for, or -1."""
    if type(value) is str or (type(value) is int and labels.dtype is not object):
        return labels.find_one(value)
    label = as_label(value, labels.dtype is object)
    return -1 if label is None else labels.find_one(label)


def _refuse_rounded(rounded: object, strings: bool) -> None:
    """Raise an error for a rounded float, unless it is beyond all integer labels, and so merely unknown."""
    value = float(cast(float, rounded))
    if strings or abs(value) <= INT64_RANGE.stop:
        raise InputError(
            f"the float {value} is not an exact integer, as several integers round to it; give vertices as "
            "integers, in a type that allows nulls if some are missing"
        )


def _refuse_mask(refusals: np.ndarray) -> None:
    if (refusals == Refusal.BOOLEAN.value).any():
        raise MaskError(
            "booleans are not vertices or positions; to select by a mask, pass `g.vertices()[mask]` or "
            "`numpy.flatnonzero(mask)`"
        )


def _flattened(values: object) -> tuple[Unwrapped, tuple[int, ...]]:
    """The values in one dimension, and the shape that they had."""
    if type(values) is not np.ndarray:
        if is_one(values) and not hasattr(values, "__len__"):
            return [int(values) if type(values) is bool else values], ()
        if isinstance(values, str | bytes):
            return [values], ()
        values = unwrap(values)
    if isinstance(values, np.ndarray):
        # A matrix cannot be made flat.
        array = values.A if isinstance(values, np.matrix) else values
        return array.reshape(-1), array.shape
    if is_arrow_array(values):
        return values, (len(values),)
    items = values if type(values) is list else list(cast("Iterable[object]", values))
    is_nested = items and not is_one(items[0]) and getattr(items[0], "shape", None) != ()
    if is_nested:
        return _flattened(np.array(items, object))
    return items, (len(items),)


class Asked:
    """A vertex, or an array or iterable of them in any `shape`. Its methods give flat arrays."""

    __slots__ = ("_values", "shape")

    def __init__(self, vertices: object) -> None:
        self._values, self.shape = _flattened(vertices)

    def find(self, labels: StoredLabels) -> np.ndarray:
        """Each vertex's index or -1, in a new array."""
        meant, refusals = read_all(self._values)
        if refusals is None:
            return labels.find(meant)
        _refuse_mask(refusals)
        for position in np.flatnonzero(refusals == Refusal.ROUNDED.value).tolist():
            _refuse_rounded(value_at(self._values, position), labels.dtype is object)
        return np.where(refusals, -1, labels.find(meant))

    def require(self, found: np.ndarray, error: type[Exception] = VertexNotFoundError) -> np.ndarray:
        """`found`, which has an entry for each vertex. The first negative one raises `error(vertex)`."""
        if len(found) and found.min() < 0:
            raise error(value_at(self._values, int(found.argmin())))
        return found

    def indices(self, labels: StoredLabels) -> np.ndarray:
        """Each vertex's index, contiguous. This may be the caller's own array, so do not write to it."""
        values = self._values
        if type(labels) is RangeLabels and type(values) is np.ndarray and values.dtype == np.int64:
            indices = labels.find_present(values)
            if indices is not None:
                return indices
        return self.require(self.find(labels))


def as_position(value: object) -> int:
    """A position in a list. Unlike a vertex, it is never a float or a null."""
    return value if type(value) is int else operator.index(cast(SupportsIndex, plain(value)))


def as_positions(positions: object) -> np.ndarray:
    """Positions in lists, as int64 and in their own shape. One that is too large stays out of range."""
    values, shape = _flattened(positions)
    meant, refusals = read_all(values)
    if refusals is not None:
        _refuse_mask(refusals)
    elif isinstance(meant, np.ndarray) and _are_integers(values):
        return meant.astype(np.int64).reshape(shape)
    items = values.tolist() if isinstance(values, np.ndarray) else values
    clipped = [min(max(as_position(item), -1), _PAST_ANY_LIST) for item in items]
    return np.array(clipped, np.int64).reshape(shape)


def _are_integers(values: Unwrapped) -> bool:
    """Whether they were given as integers. The rule for labels takes whole floats too."""
    if type(values) is list:
        return set(map(type, values)) == {int}
    return type_name(values).startswith(("int", "uint"))
