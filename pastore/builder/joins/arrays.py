"""Saying that arrays follow the sorted labels, wherever the input suggests another order."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pastore._notices import notice, shown
from pastore.builder.ingest.collecting import Collected
from pastore.builder.ingest.label_sets import all_labels
from pastore.builder.joins.known import first_label, stored_labels
from pastore.builder.matching import find_vertices
from pastore.columns.conversion import cut
from pastore.columns.places import counting
from pastore.errors import InputError
from pastore.inputs.dialect.names import named_id
from pastore.inputs.recognise import is_instance, is_sliceable
from pastore.labels.arrays import Labels, as_text, is_text
from pastore.labels.coercion import to_labels
from pastore.store.open_store import OpenStore

_OWN_SIDES = frozenset({"left", "right", "row", "column"})


class _Vertices:
    """The vertices of the input and of the store that is updated."""

    def __init__(self, added: Collected | None, old: OpenStore | None) -> None:
        self._added = added.labels if added and len(added.labels) else None
        self._old = old if old and old.layout.num_vertices else None
        self.least_count = max(len(self._added or ()), old.layout.num_vertices if old else 0)
        self.are_text = any(is_text(labels) for run in self.runs() for labels in itertools.islice(run, 1))

    def runs(self) -> Iterator[Iterator[Labels]]:
        """The labels of each, in order."""
        if self._old:
            yield stored_labels(self._old)
        if self._added:
            yield all_labels(self._added)

    def has(self, labels: Labels) -> np.ndarray:
        found = np.zeros(len(labels), np.bool_)
        if self._added:
            found |= self._added.find(labels) >= 0
        if self._old:
            found |= find_vertices(self._old, labels) >= 0
        return found

    def first_descent(self, pieces: Iterable[Labels]) -> tuple[int | str, int | str] | None:
        """The first two neighbouring labels that do not ascend, as this graph sorts them."""
        last = None
        for piece in pieces:
            labels = as_text(piece) if self.are_text else piece
            if last is not None:
                join = pa.concat_arrays if is_text(labels) else np.concatenate
                labels = join([last, labels])
            if is_text(labels):
                descends = pc.greater_equal(labels[:-1], labels[1:]).to_numpy(zero_copy_only=False)
            else:
                descends = labels[:-1] >= labels[1:]
            if descends.any():
                at = int(descends.argmax())
                return first_label(labels[at:]), first_label(labels[at + 1 :])
            last = labels[-1:]
        return None


def check_arrays(arrays: Mapping[str, object], added: Collected | None, old: OpenStore | None) -> None:
    """Give at most one notice, for the plainest sign of another order."""
    vertices = _Vertices(added, old)
    doubts = itertools.chain(
        _doubt_own_labels(arrays, vertices),
        _doubt_listed_order(added, vertices),
        _doubt_numbers_as_text(added, old, vertices),
    )
    if doubt := next(doubts, None):
        names = ", ".join(map(shown, itertools.islice(arrays, 3))) + ", ..." * (len(arrays) > 3)
        notice(f"the rows of `vertex_properties` ({names}) go to the vertices in ascending order, {doubt}")


def _doubt_own_labels(arrays: Mapping[str, object], vertices: _Vertices) -> Iterator[str]:
    """A pandas index, or a column of ids, may say whose each row is."""
    for name, array in arrays.items():
        if is_instance(array, "pandas", "Series", "DataFrame"):
            index = getattr(array, "index")  # noqa: B009
            counts_rows = is_instance(index, "pandas", "RangeIndex") and index.start == 0 and index.step == 1
            # An index that does not ascend has had its notice when the option was read.
            is_new = index.is_monotonic_increasing and not counts_rows
            if is_new and _names_other_vertices(index, vertices, may_be_numbers=True):
                yield (
                    f"and the pandas index of {shown(name)} is ignored; "
                    "to match by label, give a table and not a dict"
                )
        if _names_other_vertices(
            array, vertices, may_be_numbers=named_id([name]) is not None and name != "label"
        ):
            yield (
                f"and not to those that {shown(name)} names; to match by label, give a table and not a dict, "
                f"as with pyarrow.table(columns) and vertex_key={name!r}"
            )


def _names_other_vertices(column: object, vertices: _Vertices, may_be_numbers: bool) -> bool:
    """Whether a column holds distinct labels, which are not just the vertices in their order."""
    if not is_sliceable(column) or getattr(column, "ndim", 1) != 1:
        return False
    try:
        start = next(_labels_in(column), None)
        if start is None or not (may_be_numbers or is_text(start)):
            return False
        found = vertices.has(start)
        if 2 * found.sum() < len(start) or len(pc.unique(as_text(start))) < len(start):
            return False
        if not all(vertices.has(labels).all() for labels in _labels_in(column)):
            return may_be_numbers
        return vertices.first_descent(_labels_in(column)) is not None
    except InputError:
        # Its values cannot be labels.
        return False


def _labels_in(column: object) -> Iterator[Labels]:
    return (to_labels(piece, counting("the array", "row", start)) for start, piece in cut(column))


def _doubt_listed_order(added: Collected | None, vertices: _Vertices) -> Iterator[str]:
    if added is None:
        return
    orders = (("`vertices`", added.listings.listed), ("the source", added.listings.declared))
    for name, spool in orders:
        # A list of only some vertices is no order for an array.
        if len(spool) >= vertices.least_count and (descent := vertices.first_descent(spool.pieces())):
            yield (
                f"but {name} lists {shown(descent[0])} before {shown(descent[1])}; if the rows follow that "
                "order, give a table with the labels in a column 'id', and not a dict"
            )


def _doubt_numbers_as_text(
    added: Collected | None, old: OpenStore | None, vertices: _Vertices
) -> Iterator[str]:
    """Whoever gave integers expects 2 before 10, and the rows of a matrix before its columns."""
    if not vertices.are_text:
        return
    sides = _OWN_SIDES | (added.seen.id_spaces if added else frozenset())
    if old:
        sides |= set(old.layout.description.input_record.id_spaces)
    if added and not old and added.listings.had_integer_ends:
        sides |= {""}
    for run in vertices.runs():
        if pair := _unlike_numbers(run, sides):
            yield (
                f"and these labels are sorted as text, so {shown(pair[0])} comes before {shown(pair[1])}; "
                "follow the order of `vertices()`, or give a table with a column of labels and not a dict"
            )


def _unlike_numbers(pieces: Iterable[Labels], sides: frozenset[str]) -> tuple[int | str, int | str] | None:
    """Two neighbours among sorted labels whose order may surprise, if the labels are numbers with sides."""
    last = pa.array([], pa.large_string())
    for piece in filter(is_text, pieces):
        labels = pa.concat_arrays([last, piece])
        last = labels[-1:]
        parts = pc.extract_regex(labels, r"^(?:(?P<side>.+):)?(?P<number>-?\d{1,18})$")
        labels = labels.filter(parts.is_valid())
        parts = parts.drop_null()
        side = parts.field("side")
        numbers = parts.field("number").cast(pa.int64())
        descends = pc.and_(pc.equal(side[:-1], side[1:]), pc.greater(numbers[:-1], numbers[1:]))
        swaps = pc.and_(pc.equal(side[:-1], "column"), pc.equal(side[1:], "row"))
        has_side = pc.is_in(side[1:], pa.array(sorted(sides), side.type))
        surprises = pc.and_(pc.or_(descends, swaps), has_side).to_numpy(zero_copy_only=False)
        if surprises.any():
            at = int(surprises.argmax())
            return first_label(labels[at:]), first_label(labels[at + 1 :])
    return None
