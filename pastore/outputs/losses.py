"""Telling the user what a format leaves out."""

from __future__ import annotations

from collections.abc import Sequence

from pastore._notices import notice, shown
from pastore.outputs.protocol import ExportedGraph, ListedColumn

_MOST_LISTED = 5
VERTICES_OPTION = "`vertices` (--vertices)"


def _listed(columns: Sequence[ListedColumn]) -> str:
    first = ", ".join(shown(column.name) for column in columns[:_MOST_LISTED])
    return f"{first}, ..." if len(columns) > _MOST_LISTED else first


def notice_left_out(wanted: Sequence[ListedColumn], written: Sequence[ListedColumn], cause: str) -> None:
    """Name the properties that were wanted but are not written."""
    if left_out := [column for column in wanted if column not in written]:
        notice(f"{cause}, so these properties are left out: {_listed(left_out)}; Parquet keeps all")


def notice_changed(columns: Sequence[ListedColumn], change: str) -> None:
    """Name the properties that no option reads back as they were."""
    if columns:
        notice(f"{change}: {_listed(columns)}")


def notice_types(columns: Sequence[ListedColumn], cause: str) -> None:
    """Give the option that restores the types of properties which would be read back as others."""
    if columns:
        types = {column.name: str(column.kind) for column in columns}
        notice(f"{cause}; read the file with types={types!r} (--types), or export to Parquet")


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
