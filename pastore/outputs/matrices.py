"""Adjacency matrices: Matrix Market and SciPy's .npz. A parallel edge is a repeated entry."""

from __future__ import annotations

import zipfile
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import DTypeLike

from pastore._notices import notice, shown
from pastore.inputs.marks import UNDIRECTED_MEMBER
from pastore.interop.scipy_matrix import MatrixEntries, matrix_dtype, with_mirror_images
from pastore.labels.arrays import as_text
from pastore.outputs import losses, protocol
from pastore.outputs.destinations import Output
from pastore.outputs.protocol import ExportedGraph, ListedColumn


def _chosen_weight(wanted: Sequence[ListedColumn]) -> ListedColumn | None:
    """The one property that becomes the entries, if any: `weight`, or else the only one that could."""
    fitting = [column for column in wanted if column.kind.is_number and not column.nulls]
    if len(fitting) > 1:
        fitting = [column for column in fitting if column.name == "weight"]
    cause = "an entry of a matrix is one number and never null, and `properties` (--properties) chooses it"
    losses.notice_left_out(wanted, fitting, cause)
    return fitting[0] if fitting else None


def _notice_weight(weight: ListedColumn, written_type: str) -> None:
    """The entries of a matrix have no name, and few types."""
    if weight.name != "weight":
        option = {weight.name: "weight"}
        notice(
            f"a matrix does not record that its entries are named {shown(weight.name)}; "
            f"read the file with edge_properties={option!r}"
        )
    if weight.kind.type != written_type:
        losses.notice_types([weight], f"the entries of the matrix are written as {written_type}")
    elif not weight.length and written_type != "int64":
        losses.notice_types([weight], "the matrix has no entry to show its type")


def write_matrix_market(graph: ExportedGraph, output: Output, wanted: Sequence[ListedColumn]) -> None:
    """The coordinate form, whose rows and columns count from 1."""
    from pastore.outputs.lines import write_lines  # This loads Arrow, which .npz does without.

    weight = _chosen_weight(wanted)
    field = "pattern"
    if weight:
        field = "real" if weight.kind.family == "float" else "integer"
    symmetry = "general" if graph.directed else "symmetric"
    output.write(f"%%MatrixMarket matrix coordinate {field} {symmetry}\n".encode())
    output.write(f"{graph.num_vertices} {graph.num_vertices} {graph.num_edges}\n".encode())
    for rows, columns, weights in graph.matrix_entries(weight.name if weight else None):
        if not graph.directed:  # The format stores the lower triangle.
            rows, columns = np.maximum(rows, columns), np.minimum(rows, columns)
        numbers = [rows + 1, columns + 1]
        if weights is not None:
            numbers.append(_as_market_numbers(weights))
        write_lines(output, [as_text(each) for each in numbers], " ")
    if weight:
        _notice_weight(weight, "float64" if field == "real" else "int64")


def _as_market_numbers(weights: np.ndarray) -> np.ndarray:
    if weights.dtype.kind == "f":
        # Readers take a real for a float64, so a narrower float is written with all its digits.
        return weights.astype(np.float64)
    return weights.astype(np.uint8) if weights.dtype.kind == "b" else weights


def write_npz(graph: ExportedGraph, output: Output, wanted: Sequence[ListedColumn]) -> None:
    """A COO array, since that needs no sorting. Members are written in turn, each by a pass of its own."""
    weight = _chosen_weight(wanted)
    size = graph.num_vertices
    count = graph.num_edges if graph.directed else sum(len(each.rows) for each in _npz_entries(graph))
    index_type = np.int32 if size < 2**31 else np.int64
    facts = {"format": b"coo", "shape": (size, size), "_is_array": True}
    if not graph.directed:
        facts[UNDIRECTED_MEMBER] = True
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, value in facts.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.lib.format.write_array(member, np.asarray(value))
        _write_member(archive, "row", index_type, count, (each.rows for each in _npz_entries(graph)))
        _write_member(archive, "col", index_type, count, (each.columns for each in _npz_entries(graph)))
        if weight:
            weights = (np.asarray(each.weights) for each in _npz_entries(graph, weight.name))
            dtype = matrix_dtype(graph.edge_properties[weight.name])
            _write_member(archive, "data", dtype, count, weights)
        else:
            _write_member(archive, "data", np.int32, count, _ones(count))
    if weight:
        _notice_weight(weight, dtype.name)


def _npz_entries(graph: ExportedGraph, weight: str | None = None) -> Iterator[MatrixEntries]:
    """SciPy has no symmetric layout, so an undirected edge is two entries, and a self-loop one."""
    entries = graph.matrix_entries(weight)
    return entries if graph.directed else with_mirror_images(entries)


def _ones(count: int) -> Iterator[np.ndarray]:
    for done in range(0, count, protocol.PIECE):
        yield np.ones(min(protocol.PIECE, count - done), np.int32)


def _write_member(
    archive: zipfile.ZipFile, name: str, dtype: DTypeLike, count: int, pieces: Iterable[np.ndarray]
) -> None:
    """Write an array of `count` items, which come in pieces."""
    header = {"descr": np.dtype(dtype).str, "fortran_order": False, "shape": (int(count),)}
    with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
        np.lib.format.write_array_header_1_0(member, header)
        for piece in pieces:
            member.write(piece.astype(dtype).tobytes())
