"""The vertex properties that an edit leaves: what stays of the old ones, with the tables and arrays given."""

from __future__ import annotations

import functools
from collections.abc import Mapping

import numpy as np

from pastore._notices import notice, shown
from pastore.builder.edit import Edit
from pastore.builder.encode.properties import PendingColumn, described_columns, renumbered_rows
from pastore.builder.matching import find_vertices
from pastore.builder.retyping import joint_kind, retyped_pieces
from pastore.builder.rewriting import WholeGraph, staying_values
from pastore.external.context import Context, steps
from pastore.inputs.notices import option_name
from pastore.inputs.values import read_array
from pastore.labels.arrays import Labels
from pastore.properties.permute import gathering, presence_of
from pastore.properties.read import StoredColumn
from pastore.properties.spool import JoinedSpools, Spool, Spooled, cut_rows, spool_streams
from pastore.store.open_store import OpenStore
from pastore.succinct.encoding import Column, chunks


def read_vertex_arrays(edit: Edit, lengths: list[int], context: Context) -> dict[str, Spooled]:
    """Each must have one of the `lengths`, of which the first is the new number of vertices."""
    options = edit.added.options if edit.added else None
    return {
        name: read_array(name, array, lengths, "vertices", context, options)
        for name, array in edit.vertex_arrays.items()
    }


def changed_vertex_columns(edit: Edit, old: OpenStore, context: Context) -> dict[str, PendingColumn]:
    """The columns to add or replace, where every vertex keeps its index."""
    count = old.layout.num_vertices
    given: dict[str, PendingColumn] = {}
    if edit.added:
        table = described_columns(edit.added, lambda labels: find_vertices(old, labels), count, context)
        given = _OldVertices(edit, old, count, None, context).under_table(table)
    for name, values in read_vertex_arrays(edit, [count], context).items():
        given[name] = PendingColumn(values)
    return given


def all_vertex_columns(
    edit: Edit,
    old: OpenStore | None,
    graph: WholeGraph,
    arrays: Mapping[str, Spooled],
    numbers: np.ndarray | None,
    context: Context,
) -> dict[str, PendingColumn]:
    """The columns of a graph that was encoded anew.

    If it is unlabelled, `numbers` has the vertex that each label's index became.
    """
    count = len(graph.labels)

    def vertex_of(labels: Labels) -> np.ndarray:
        indices = graph.labels.find(labels)
        return indices if numbers is None else numbers[indices]

    table = described_columns(edit.added, vertex_of, count, context) if edit.added else {}
    if old is None:
        rows = renumbered_rows(numbers, count, context) if arrays and numbers is not None else None
        return table | {name: PendingColumn(values, rows) for name, values in arrays.items()}

    earlier = _OldVertices(edit, old, count, graph.old_vertices, context)
    given = earlier.under_table(table)
    for name, values in arrays.items():
        given[name] = earlier.array(name, values)
    # The old store's columns come first, and one that is replaced keeps its place among them.
    columns = {name: given.get(name) or earlier.carried(name) for name in earlier.columns}
    return columns | given


class _OldVertices:
    """The vertices of the old store, and the way of their values into the new one.

    The values of a removed vertex are left out before a column is encoded. Otherwise they would still shape
    its dictionary or its base.
    """

    def __init__(
        self, edit: Edit, old: OpenStore, count: int, indices: np.ndarray | None, context: Context
    ) -> None:
        """`count` is the new number of vertices. `indices` has each old label's new index, or -1.

        With no `indices`, the vertices are the same.
        """
        self._edit = edit
        self._old_count = old.layout.num_vertices
        self._count = count
        self._indices = indices
        self._context = context
        self.columns = {name: column for name, column in old.vertex_columns.items() if name not in edit.drop}

    def _new_indices(self, start: int, stop: int) -> np.ndarray:
        return np.arange(start, stop) if self._indices is None else self._indices[start:stop]

    def _rows_without(self, left_out: np.ndarray | None) -> Column:
        """Each new vertex's row or -1, in a column of the old vertices but for those of a mask."""
        kept = self._old_count - (0 if left_out is None else int(np.count_nonzero(left_out)))
        indices = self._context.scratch.zeros(kept)
        filled = 0
        for start, stop in steps(self._old_count):
            some = self._new_indices(start, stop)
            if left_out is not None:
                some = some[~left_out[start:stop]]
            indices[filled : filled + len(some)] = some
            filled += len(some)
        return renumbered_rows(indices, self._count, self._context)

    @functools.cached_property
    def _staying_rows(self) -> Column:
        return self._rows_without(self._edit.removed_vertices)

    def carried(self, name: str) -> PendingColumn:
        """A stored column that nothing replaces."""
        stored = self.columns[name]
        pieces = staying_values(stored, self._edit.removed_vertices)
        return PendingColumn(Spool(stored.kind, self._context.scratch, pieces), self._staying_rows)

    def array(self, name: str, values: Spooled) -> PendingColumn:
        """An array follows the old store's vertices if it has their number, and otherwise the new one's."""
        if len(values) != self._old_count:
            return PendingColumn(values)
        is_gone = self._context.scratch.zeros(self._old_count, np.bool_)
        for start, stop in steps(self._old_count):
            is_gone[start:stop] = self._new_indices(start, stop) < 0
        if not is_gone.any():
            return PendingColumn(values, self._rows_without(None))
        if self._count == self._old_count:
            notice(
                f"the vertex property {shown(name)} is taken in the order of the vertices before the update, "
                "though there are as many after it; to match by label, give a table"
            )
        staying = Spool(values.kind, self._context.scratch, staying_values(values, is_gone))
        values.discard()
        return PendingColumn(staying, self._rows_without(is_gone))

    def under_table(self, table: Mapping[str, PendingColumn]) -> dict[str, PendingColumn]:
        """A table's columns, which replace the stored ones of their names or are merged into them."""
        columns = dict(table)
        losses = {}
        for name in filter(self.columns.__contains__, table):
            values = table[name].values
            rows = table[name].rows
            assert rows is not None, "a table's rows are matched to the vertices by their labels"
            present = presence_of(values, self._context.scratch)
            if self._edit.merge:
                rows = self._own_rows(name, rows, present)
            losses[name] = self._count_losses(name, rows, present)
            if self._edit.merge:
                columns[name] = self._merged(name, values, rows)
                rows.discard()
        _tell_losses(losses, self._edit.merge)
        return columns

    def _own_rows(self, name: str, rows: Column, present: np.ndarray) -> Column:
        """The `rows`, with -1 for each that says nothing of this property."""
        assert self._edit.added, "the table has been read"
        is_own = present
        if self._edit.has_vertex_table:
            # A table's null is meant, unless it only stands for a column that one of several tables lacks.
            is_own = self._context.scratch.zeros(len(present), np.bool_)
            for span in self._edit.added.coverage.spans.get(name, ()):
                is_own[span.start : span.stop] = True
        own_rows = self._context.scratch.column(np.int64)
        for some in chunks(rows):
            own_rows.append(np.where(_marked(is_own, some), some, -1).astype(np.int64))
        return own_rows

    def _merged(self, name: str, given: Spooled, given_rows: Column) -> PendingColumn:
        """The table's value where it has a row for a vertex, and else the stored one."""
        context = self._context
        stored = self.columns[name]
        kind = joint_kind(name, stored, given.kind, self._edit.retyped)
        staying = retyped_pieces(name, staying_values(stored, self._edit.removed_vertices), kind)
        earlier = Spool(kind, context.scratch, staying)
        later = Spool(kind, context.scratch, retyped_pieces(name, given.pieces(), kind))
        given.discard()
        rows = context.scratch.column(np.int64)
        for start, stop in steps(self._count):
            own = given_rows.read(start, stop - start)
            rows.append(np.where(own >= 0, len(earlier) + own, self._staying_rows.read(start, stop - start)))
        both = JoinedSpools([earlier, later])
        # The encoding is chosen from a column's values, so the overwritten ones must be gone by then.
        with gathering(both, rows, cut_rows(kind, self._count, context), context) as streams:
            merged = spool_streams(kind, streams, context)
        both.discard()
        rows.discard()
        return PendingColumn(merged)

    def _count_losses(self, name: str, given_rows: Column, present: np.ndarray) -> int:
        """How many stored values of the staying vertices become null. `present` marks the given values."""
        is_nulled = self._context.scratch.zeros(self._count, np.bool_)
        for start, stop in steps(self._count):
            rows = given_rows.read(start, stop - start)
            is_changed = rows >= 0 if self._edit.merge else True
            is_nulled[start:stop] = is_changed & ~_marked(present, rows)
        removed = self._edit.removed_vertices
        lost = 0
        for start, stop in steps(self._old_count):
            is_lost = _marked(is_nulled, self._new_indices(start, stop))
            if removed is not None:
                is_lost &= ~removed[start:stop]
            lost += _count_present(self.columns[name], start + np.flatnonzero(is_lost))
        return lost


def _marked(mask: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """The mask at some positions, and False for each that is -1."""
    found = positions >= 0
    found[found] = mask[positions[found]]
    return found


def _tell_losses(losses: Mapping[str, int], is_merged: bool) -> None:
    counts = ", ".join(f"{lost:,} of {shown(name)}" for name, lost in losses.items() if lost)
    if not counts:
        return
    merge = option_name("merge")
    if is_merged:
        cause = f"{merge} stores the table's own nulls too, so leave out the rows or columns that are to stay"
    else:
        cause = f"a table replaces whole properties, and with {merge} it changes only its own rows"
    notice(f"the vertex table turns stored values into nulls: {counts}; {cause}")


def _count_present(column: StoredColumn, vertices: np.ndarray) -> int:
    """The values are not read, so that a table can replace damaged ones."""
    if column.present is None or not len(vertices):
        return len(vertices)
    present = np.empty(len(vertices), np.bool_)
    column.present.take(vertices, present)
    return int(np.count_nonzero(present))
