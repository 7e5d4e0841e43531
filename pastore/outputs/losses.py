"""Telling the user what a format leaves out."""

from __future__ import annotations

from collections.abc import Sequence

from pastore._notices import notice, shown
from pastore.errors import InputError
from pastore.outputs.protocol import ExportedGraph, ListedColumn

_MOST_LISTED = 5
VERTICES_OPTION = "`vertices` (--vertices)"


def notice_left_out(wanted: Sequence[ListedColumn], written: Sequence[ListedColumn], cause: str) -> None:
    """Name the properties that were wanted but are not written."""
    left_out = [column.name for column in wanted if column not in written]
    if not left_out:
        return
    listed = ", ".join(map(shown, left_out[:_MOST_LISTED]))
    if len(left_out) > _MOST_LISTED:
        listed += ", ..."
    notice(f"{cause}, so these properties are left out: {listed}; Parquet keeps all")


def notice_types(columns: Sequence[ListedColumn], cause: str) -> None:
    """Give the option that restores the types of properties which would be read back as others."""
    for column in columns:
        if column.has_namesake:
            notice(
                f"{cause}, so the type of {shown(column.name)}, {column.kind}, is lost: `types` cannot tell "
                "it from the other file's property of that name; Parquet keeps it"
            )
    if types := {column.name: str(column.kind) for column in columns if not column.has_namesake}:
        notice(f"{cause}; read the file with types={types!r} (--types), or export to Parquet")


def too_far(column: ListedColumn, ticks: int, format: str) -> InputError:
    """For a time out of a format's range. It is shown as a count, as NumPy may overflow in printing it."""
    return InputError(
        f"the property {shown(column.name)} holds {ticks:,} units of {column.kind}, which is beyond what "
        f"{format} can hold; if that is not its unit, correct it, or else store the property as integers"
    )


def notice_isolated(graph: ExportedGraph) -> None:
    """For a list of edges, which has no place for a vertex without any."""
    if isolated := graph.count_isolated():
        notice(
            f"an edge list leaves out isolated vertices, of which this graph has {isolated:,}; "
            f"Matrix Market and .npz keep them, and so does a table of {VERTICES_OPTION}"
        )


def notice_labels(first: int, label_column: str | None) -> None:
    """For a matrix whose rows are numbered from `first`. A table of vertices may have a `label_column`."""
    remedy = "text, CSV and Parquet keep the labels"
    if label_column is not None:
        remedy = f"the table of vertices has those numbers as 'id', and the labels as {label_column!r}"
    notice(
        f"a matrix has no labels: rows and columns count from {first}, in the order of the graph's "
        f"vertices(); {remedy}"
    )
