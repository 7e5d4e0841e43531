"""Telling the user what a format leaves out."""

from __future__ import annotations

from collections.abc import Sequence

from pastore._notices import notice, shown
from pastore.outputs.protocol import ExportedGraph
from pastore.properties.layout import ColumnLayout

_MOST_LISTED = 5


def notice_left_out(wanted: Sequence[ColumnLayout], written: Sequence[ColumnLayout], cause: str) -> None:
    """Name the properties that were wanted but are not written."""
    left_out = [column.name for column in wanted if column not in written]
    if not left_out:
        return
    listed = ", ".join(map(shown, left_out[:_MOST_LISTED]))
    if len(left_out) > _MOST_LISTED:
        listed += ", ..."
    notice(f"{cause}, so these properties are left out: {listed}; Parquet keeps all")


def notice_isolated(graph: ExportedGraph) -> None:
    """For a list of edges, which has no place for a vertex without any."""
    if isolated := graph.count_isolated():
        notice(
            f"an edge list leaves out isolated vertices, of which this graph has {isolated:,}; "
            "Matrix Market and .npz keep them"
        )


def notice_labels(graph: ExportedGraph, first: int) -> None:
    """For a matrix whose rows are numbered from `first`."""
    if not graph.is_numbered_from(first):
        notice(
            f"a matrix has no labels: rows and columns count from {first}, in the order of the graph's "
            "vertices(); text, CSV and Parquet keep the labels"
        )
