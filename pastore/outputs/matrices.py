"""Adjacency matrices: Matrix Market and SciPy's .npz. A parallel edge is a repeated entry."""

from __future__ import annotations

import zipfile
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from pastore._notices import notice
from pastore.inputs.marks import UNDIRECTED_MEMBER
from pastore.interop.tables import matrix_dtype
from pastore.labels.arrays import as_text
from pastore.outputs import survey


def _notice_labels(graph: Any, first: int) -> None:
    if not survey.is_numbered_from(graph, first):
        notice(
            f"a matrix has no labels: rows and columns count from {first}, in the order of the graph's "
            "vertices(); text, CSV and Parquet keep the labels"
        )


def _weight(graph: Any, wanted: list[str]) -> list[str]:
    """The one property that becomes the entries, if any: `weight`, or else the only one that could."""
    columns = [survey.column_of(graph, name) for name in wanted]
    fitting = [column.name for column in columns if column.kind.is_number and not column.nulls]
    chosen = ["weight"] if "weight" in fitting else fitting if len(fitting) == 1 else []
    cause = "an entry of a matrix is one number and never null, and `properties` (--properties) chooses it"
    survey.notice_left_out(wanted, chosen, cause)
    return chosen


def write_matrix_market(graph: Any, output: Any, wanted: list[str]) -> None:
    from pastore.outputs.lines import write_lines

    size = graph.num_vertices
    names = _weight(graph, wanted)
    field = (
        "pattern" if not names else "real" if graph.edge_properties[names[0]].dtype.kind == "f" else "integer"
    )
    banner = f"%%MatrixMarket matrix coordinate {field} {'general' if graph.directed else 'symmetric'}"
    output.write(f"{banner}\n{size} {size} {graph.num_edges}\n".encode())
    for rows, columns, *weights in _edges(graph, names):
        if not graph.directed:  # The format stores the lower triangle.
            rows, columns = np.maximum(rows, columns), np.minimum(rows, columns)
        # Readers take a real for a float64, so a narrower float is written with all its digits.
        wide = (each.astype(float) if field == "real" else each + np.uint8(0) for each in weights)
        write_lines(output, list(map(as_text, (rows + 1, columns + 1, *wide))), " ")
    _notice_labels(graph, first=1)


def _edges(graph: Any, names: list[str]) -> Iterator[tuple[np.ndarray, ...]]:
    if not names:
        return graph.by_index.edges(batch_size=survey.PIECE)
    return ((*ends, *found.values()) for *ends, found in graph.by_index.edges(survey.PIECE, properties=names))


def _entries(graph: Any, names: list[str]) -> Iterator[tuple[np.ndarray, ...]]:
    """SciPy has no symmetric layout, so an undirected edge is two entries, and a self-loop one."""
    for rows, columns, *weights in _edges(graph, names):
        yield rows, columns, *weights
        if not graph.directed:
            yield tuple(each[rows != columns] for each in (columns, rows, *weights))


def write_npz(graph: Any, output: Any, wanted: list[str]) -> None:
    """A COO array, since that needs no sorting. Members are written in turn, each by a pass of its own."""
    size = graph.num_vertices
    names = _weight(graph, wanted)
    count = graph.num_edges if graph.directed else sum(len(rows) for rows, _ in _entries(graph, []))
    index_type = np.int32 if size < 2**31 else np.int64
    data = (np.ones(min(survey.PIECE, count - done), np.int32) for done in range(0, count, survey.PIECE))
    if names:
        data = (weights for _, _, weights in _entries(graph, names))
    small = {"format": b"coo", "shape": (size, size), "_is_array": True}
    if not graph.directed:
        small[UNDIRECTED_MEMBER] = True
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, value in small.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.lib.format.write_array(member, np.asarray(value))
        _write_member(archive, "row", index_type, count, (rows for rows, _ in _entries(graph, [])))
        _write_member(archive, "col", index_type, count, (columns for _, columns in _entries(graph, [])))
        _write_member(archive, "data", matrix_dtype(graph, *names) if names else np.int32, count, data)
    _notice_labels(graph, first=0)


def _write_member(archive: zipfile.ZipFile, name: str, kind: Any, count: int, pieces: Iterable[Any]) -> None:
    header = {"descr": np.dtype(kind).str, "fortran_order": False, "shape": (int(count),)}
    with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
        np.lib.format.write_array_header_1_0(member, header)
        for piece in pieces:
            member.write(piece.astype(kind).tobytes())
