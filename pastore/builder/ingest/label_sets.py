"""The ascending labels of a build's vertices, and how they are written as a dictionary."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from typing import Protocol

import numpy as np

from pastore.edges.plan import Plan
from pastore.external.context import Context, steps
from pastore.external.sharing import SharedArray, shared_column
from pastore.labels.arrays import Labels
from pastore.succinct.descriptions import DictionaryDescription
from pastore.succinct.elias_fano import EliasFanoWriter
from pastore.succinct.encoding import Column, Encoded


class LabelSet(Protocol):
    """Distinct labels in ascending order. A label's *index* is its position among them."""

    def __len__(self) -> int: ...

    def take(self, indices: np.ndarray) -> Iterator[Labels]:
        """The labels at `indices`, in pieces of bounded size: int64 arrays, or Arrow strings."""
        ...

    def find(self, labels: Labels) -> np.ndarray:
        """The index of each of a batch of labels, or -1."""
        ...

    def subset(self, indices: np.ndarray, context: Context) -> LabelSet:
        """The labels at ascending `indices`."""
        ...

    def write(self, plan: Plan, context: Context) -> Encoded[DictionaryDescription]:
        """The dictionary."""
        ...


def all_labels(labels: LabelSet) -> Iterator[Labels]:
    """The labels in order, in pieces of bounded size."""
    for start, stop in steps(len(labels)):
        yield from labels.take(np.arange(start, stop))


def shared_subset(
    take: Callable[[np.ndarray], np.ndarray], indices: np.ndarray, context: Context
) -> SharedArray:
    """What `take` gives for all the `indices`, which may be more than fit in memory."""
    column = context.scratch.column(np.int64)
    for start, stop in steps(len(indices)):
        column.append(take(indices[start:stop]))
    return shared_column(column, context)


class IntegerSet:
    """The labels in `values`, or if that is None, the `count` integers from `first` on."""

    def __init__(self, count: int, first: int = 0, values: SharedArray | None = None) -> None:
        self._count = count
        self._first = first
        self._values = values

    def __len__(self) -> int:
        return self._count

    def _at(self, indices: np.ndarray) -> np.ndarray:
        return indices + self._first if self._values is None else self._values.array[indices]

    def take(self, indices: np.ndarray) -> Iterator[np.ndarray]:
        yield self._at(indices)

    def find(self, labels: Labels) -> np.ndarray:
        if not isinstance(labels, np.ndarray) or not self._count:
            return np.full(len(labels), -1)
        if self._values is None:
            indices = labels - self._first
        else:
            # In ascending order, the searches share their cache lines and pages.
            order = np.argsort(labels)
            indices = np.empty(len(labels), np.int64)
            indices[order] = self._values.array.searchsorted(labels[order])
        indices = indices.clip(0, self._count - 1)
        return np.where(self._at(indices) == labels, indices, -1)

    def subset(self, indices: np.ndarray, context: Context) -> IntegerSet:
        return IntegerSet(len(indices), values=shared_subset(self._at, indices, context))

    def write(self, plan: Plan, context: Context) -> Encoded[DictionaryDescription]:
        if not self._count:
            return Encoded({"kind": "range", "count": 0, "first": 0})
        first, last = self._at(np.array([0, self._count - 1])).tolist()
        if self._values is None or last - first == self._count - 1:
            return Encoded({"kind": "range", "count": self._count, "first": first})
        writer = EliasFanoWriter(self._count, first, last)
        # The low bits of eight labels fill whole bytes, so the tasks' bytes can be joined.
        spans = context.cut(self._count, 8)
        stretches = context.run(functools.partial(_write, writer, self._values), spans)
        return writer.join(stretches, functools.partial(plan.write_long_bits, context=context))


def _write(
    writer: EliasFanoWriter, values: SharedArray, span: range, context: Context
) -> tuple[Column, Encoded[None]]:
    return writer.write(values.array, span, context.scratch.column)
