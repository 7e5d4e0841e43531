"""Comparing a store's properties with the columns of an input that has the same edges."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from pastore._notices import shown
from pastore.builder.ingest.described import DescribedLabels, rows_by_vertex
from pastore.columns.casting import as_kind
from pastore.columns.kind import Kind
from pastore.columns.places import UnfitError
from pastore.columns.values import Values
from pastore.external.context import Context
from pastore.inputs.request import ReadRequest
from pastore.inputs.selection import Selection
from pastore.inputs.values import CollectedValues, read_array
from pastore.integrity.report import Problem
from pastore.labels.arrays import Labels
from pastore.properties.combine import combined
from pastore.properties.copies import copied_values
from pastore.properties.permute import gather
from pastore.properties.read import StoredColumn
from pastore.query.edge_ids import endpoints
from pastore.store.open_store import OpenStore
from pastore.succinct.encoding import Column


def _differing(given: Values, stored: Values) -> np.ndarray:
    """Any NaN equals any other."""
    if given.is_text:
        import pyarrow.compute as pc

        differs = pc.not_equal(given.strings, stored.strings).to_numpy(zero_copy_only=False)
    else:
        differs = (given.data != stored.data) & ((given.data == given.data) | (stored.data == stored.data))
    if given.kind.row:
        differs = differs.any(axis=1)
    return differs | (given.presence() != stored.presence())


def _first_difference(given: Iterable[Values], stored: Iterable[Values]) -> tuple[int, str, str] | None:
    """The row at which two equally long streams differ, and what each has there."""
    others = iter(stored)
    other = None
    passed = 0
    for piece in given:
        while len(piece):
            other = other if other is not None and len(other) else next(others)
            count = min(len(piece), len(other))
            differs = _differing(piece[:count], other[:count])
            if differs.any():
                at = int(differs.argmax())
                one, two = (shown(each[at : at + 1].to_numpy().tolist()[0]) for each in (piece, other))
                return passed + at, one, two
            piece = piece[count:]
            other = other[count:]
            passed += count
    return None


def _or_stored(selection: Selection, columns: Mapping[str, StoredColumn]) -> Selection:
    """Unless the caller has chosen columns, those are read that are named like the stored ones."""
    return selection if selection.is_explicit else dataclasses.replace(selection, optional=tuple(columns))


def _kinds(columns: Mapping[str, StoredColumn]) -> dict[str, Kind]:
    return {name: column.kind for name, column in columns.items()}


class InputValues:
    """The columns that the options choose, and those that are named like the store's properties."""

    def __init__(self, store: OpenStore, request: ReadRequest, context: Context) -> None:
        self._store = store
        self._context = context
        self.request = dataclasses.replace(
            request,
            edge_properties=_or_stored(request.edge_properties, store.edge_columns),
            vertex_properties=_or_stored(request.vertex_properties, store.vertex_columns),
        )
        """What to ask of the input."""
        self.collected = CollectedValues(
            self.request, context.scratch, _kinds(store.edge_columns), _kinds(store.vertex_columns)
        )
        self.described = DescribedLabels(context.scratch)
        self.compared = 0
        """How many properties have been compared."""

    def _compare(
        self,
        name: str,
        given: Iterable[Values],
        stored: StoredColumn,
        rows: Column | None,
        what: Callable[[int], str],
    ) -> list[Problem]:
        self.compared += 1
        pieces = stored.pieces() if rows is None else copied_values(stored, rows, self._context)
        try:
            difference = _first_difference((as_kind(piece, stored.kind) for piece in given), pieces)
        except UnfitError as error:
            return [Problem(f"in the input's {shown(name)}, {error.args[1]}")]
        if difference is None:
            return []
        row, wanted, found = difference
        return [Problem(f"{shown(name)} of {what(row)} is {found} in the store, and {wanted} in the input")]

    def of_edges(self, rows: Column, firsts: Column, ids: Column) -> list[Problem]:
        """`rows` and `ids` are the input's and the store's edges in one order. `firsts` marks new pairs."""
        store = self._store
        context = self._context
        problems = []

        def edge(row: int) -> str:
            ends = store.labels.take(np.concatenate(endpoints(store, ids.read(row, 1)))).tolist()
            return f"the edge ({ends[0]!r}, {ends[1]!r})"

        for name, values in self.collected.edges.finish(context).items():
            if (stored := store.edge_columns.get(name)) is None:
                problems.append(
                    Problem(f"the input has the edge property {shown(name)}, and the store does not")
                )
            elif store.layout.deduplicated:
                merged = combined(name, values, rows, firsts, stored.layout.combine, context)
                problems += self._compare(name, merged.pieces(), stored, ids, edge)
            else:
                problems += self._compare(name, gather(values, rows, context), stored, ids, edge)
        return problems

    def of_vertices(self, find: Callable[[Labels], np.ndarray]) -> list[Problem]:
        store = self._store
        context = self._context
        problems = []
        count = store.layout.num_vertices
        columns = self.collected.vertices.finish(context)
        pieces = ((labels, find(labels)) for labels in self.described.pieces())
        given: dict[str, Iterable[Values]] = {}
        if columns:
            rows = rows_by_vertex(pieces, count, context.scratch)
            given = {name: gather(values, rows, context) for name, values in columns.items()}
        for name, array in self.request.vertex_properties.arrays.items():
            given[name] = read_array(name, array, [count], "vertices", context, self.request.options).pieces()

        def vertex(row: int) -> str:
            return f"the vertex {store.labels.take(np.array([row])).item()!r}"

        for name, values in given.items():
            if name in store.vertex_columns:
                problems += self._compare(name, values, store.vertex_columns[name], None, vertex)
            else:
                problems.append(
                    Problem(f"the input has the vertex property {shown(name)}, and the store does not")
                )
        return problems
