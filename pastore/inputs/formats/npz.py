"""NumPy's .npz files: a sparse matrix, read without SciPy; an `edge_index`; or an array for each column."""

from __future__ import annotations

import dataclasses
import zipfile
from collections.abc import Iterator

import numpy as np

from pastore.errors import InputError
from pastore.inputs import marks
from pastore.inputs.batches import BATCH_EDGES
from pastore.inputs.dialect.names import listed
from pastore.inputs.dialect.record import Dialect
from pastore.inputs.files.streams import InputFile, damage_reported
from pastore.inputs.formats.npy import ArrayReader, of_array
from pastore.inputs.notices import Notice
from pastore.inputs.property_columns import choose_attributes
from pastore.inputs.request import ReadRequest
from pastore.inputs.tables import (
    FORMAT_NAMES,
    Declared,
    Finding,
    Rows,
    Table,
    Wanted,
    check_lengths,
    ends_apart,
    of_matrix,
)

_STEP = BATCH_EDGES // 2
_OGB_PARTS = ("edge_", "num_nodes", "num_edges")
_MATRIX_PARTS = ("format", "shape", "data", "indices", "indptr", "row", "col", "_is_array")


class _Archive:
    def __init__(self, file: InputFile) -> None:
        self.name = file.name
        self._resources = file.resources
        with damage_reported(file.name, ".npz"):
            self._zip = file.resources.enter_context(zipfile.ZipFile(file.seekable()))
        self.members = [member.removesuffix(".npy") for member in self._zip.namelist()]

    def array(self, member: str) -> ArrayReader:
        with damage_reported(self.name, ".npz", KeyError, RuntimeError):
            stream = self._resources.enter_context(self._zip.open(f"{member}.npy"))
        return ArrayReader(stream, f"{self.name} ({member})")

    def indices(self, member: str) -> ArrayReader:
        array = self.array(member)
        if array.dtype.kind not in "iu" or len(array.shape) != 1:
            raise self.damaged(f"`{member}` is not a list of integers")
        return array

    def length(self, member: str) -> int | None:
        """How many rows a member has, or None if it cannot be read as a column."""
        try:
            array = self.array(member)
        except InputError:
            return None
        is_column = len(array.shape) == 1 or (len(array.shape) == 2 and not array.by_columns)
        return array.shape[0] if is_column and not array.dtype.names else None

    def damaged(self, cause: str) -> InputError:
        return InputError(f"{self.name}: the sparse matrix is damaged: {cause}")


def read(file: InputFile, dialect: Dialect, request: ReadRequest) -> Table:
    archive = _Archive(file)
    prefixes = [member.removesuffix("indptr") for member in archive.members if member.endswith("indptr")]
    if {"format", "shape"} <= set(archive.members):
        return _matrix(archive, "", request)
    # Names choose among the members. Positions can only turn the edges of a whole graph round.
    if not request.end_names() and "edge_index" in archive.members:
        return _edge_index(archive, request)
    if not prefixes or request.end_names():
        return Table(archive.name, archive.members, lambda wanted: _columns(archive, wanted))
    # Features are often a second matrix.
    graphs = [prefix for prefix in prefixes if prefix.startswith("adj")] or prefixes
    if len(graphs) > 1:
        raise InputError(
            f"{file.name} holds several sparse matrices ({', '.join(graphs)}); save the graph by itself"
        )
    return _matrix(archive, graphs[0], request)


def _columns(archive: _Archive, wanted: Wanted) -> Iterator[Rows]:
    return map(Rows, _together([archive.array(archive.members[at]) for at in wanted.all], archive.name))


def _together(arrays: list[ArrayReader], name: str) -> Iterator[tuple[np.ndarray, ...]]:
    check_lengths(name, [array.name for array in arrays], [(*array.shape, 1)[0] for array in arrays])
    step = min(_STEP, *(array.step(array.size // max([1, *array.shape[:1]])) for array in arrays))
    return zip(*(array.pieces(step) for array in arrays), strict=True)


def _beside(ends: Iterator[Rows], arrays: list[ArrayReader]) -> Iterator[Rows]:
    """Add the rows of further arrays, which have one for each edge."""
    for rows in ends:
        count = len(rows.columns[0])
        yield Rows([*rows.columns, *(array.read_rows(count) for array in arrays)])


def _edge_index(archive: _Archive, request: ReadRequest) -> Table:
    """As OGB and PyTorch Geometric save a graph. Members named `edge_...` and `node_...` are columns."""
    as_saved = dataclasses.replace(request, options=dataclasses.replace(request.options, columns=None))
    table = of_array(archive.array("edge_index"), lambda: archive.array("edge_index"), as_saved)
    others = [member for member in archive.members if member.startswith("edge_") and member != "edge_index"]
    own = [member for member in archive.members if member.startswith("node_") or member in ("x", "y")]
    rest = [member for member in archive.members if member not in own and not member.startswith(_OGB_PARTS)]
    count = archive.length(own[0]) if own else None
    vertices = []
    if "num_nodes_list" in archive.members:
        counts = archive.indices("num_nodes_list")
        if counts.size != 1:
            raise InputError(f"{archive.name} holds {counts.size:,} graphs, each numbered from 0; save one")
        count = int(counts.read(1)[0])
        vertices.append(Declared(range(count)))

    @ends_apart
    def rows(wanted: Wanted) -> Iterator[Finding]:
        if len(wanted.others) < len(others):
            yield from request.unstored_values(archive.name)
        arrays = [archive.array(others[at - 2]) for at in wanted.others]
        for array in arrays:
            edges = archive.array("edge_index").size // 2
            check_lengths(archive.name, ["", "", array.name], [edges, edges, (*array.shape, 1)[0]])
            if array.by_columns and len(array.shape) > 1:
                raise InputError(f"{array.name} is in Fortran order; save numpy.ascontiguousarray of it")
        ends = (rows for rows in table.read(Wanted(wanted.labels)) if isinstance(rows, Rows))
        yield from _beside(ends, arrays)
        yield from vertices
        yield from _vertex_members(archive, own, rest, count, wanted)
        if request.edge_properties.everything:
            edges = archive.array("edge_index").size // 2
            if unread := [member for member in rest if archive.length(member) == edges != count]:
                advice = "an edge property's name starts with edge_"
                yield Notice("edge members", f"{archive.name}: {listed(unread)} is not stored; {advice}")

    return dataclasses.replace(table, names=[*table.names, *others], read=rows)


def _vertex_members(
    archive: _Archive, own: list[str], rest: list[str], count: int | None, wanted: Wanted
) -> Iterator[Finding]:
    """The properties of `count` vertices. `own` are named as such, and the `rest` may be by their length."""
    selection = wanted.attributes.selection
    if selection.reads_columns and selection.table is None and not selection.ignored:
        prefixes = [member.removesuffix("indptr") for member in rest if member.endswith("indptr")]
        sparse = {prefix + part for prefix in prefixes for part in _MATRIX_PARTS}
        fitting = [member for member in rest if count and archive.length(member) == count]
        own = [*own, *(member for member in fitting if member not in sparse)]
        if selection.everything and (unread := [member for member in rest if member not in own]):
            yield Notice(
                "vertex members",
                f"{archive.name}: only plain arrays with a row for each vertex are stored, and not "
                f"{listed(unread)}; give other arrays or sparse matrices in a dict of `vertex_properties`",
            )
    chosen = yield from choose_attributes(own, wanted.attributes, archive.name)
    if not chosen:
        return
    first = 0
    for pieces in _together(list(map(archive.array, chosen.values())), archive.name):
        yield Declared(np.arange(first, first + len(pieces[0])), values=dict(zip(chosen, pieces)))
        first += len(pieces[0])


def _matrix(archive: _Archive, prefix: str, request: ReadRequest) -> Table:
    """SciPy's own file, or the parts of a CSR matrix under names with a `prefix`."""
    members = {member.removeprefix(prefix) for member in archive.members if member.startswith(prefix)}
    layout = archive.array(f"{prefix}format").read(1).astype(str)[0] if "format" in members else "csr"
    has_shape = "shape" in members
    if not has_shape:
        height = width = archive.indices(f"{prefix}indptr").size - 1
    dimensions = archive.indices(f"{prefix}shape").size if has_shape else 2
    if layout not in ("csr", "csc", "coo") or dimensions != 2:
        raise InputError(
            f"{archive.name}: a {layout} array of {dimensions} dimensions is not read; "
            "save the result of tocsr()"
        )
    if has_shape:
        height, width = archive.indices(f"{prefix}shape").read(2).tolist()
    undirected = marks.UNDIRECTED_MEMBER in members
    names = FORMAT_NAMES if "data" in members else FORMAT_NAMES[:2]

    def entries(wanted: Wanted) -> Iterator[Finding]:
        if layout == "coo":
            pairs = _together([archive.indices(f"{prefix}{side}") for side in ("row", "col")], archive.name)
        else:
            pairs = (pair if layout == "csr" else pair[::-1] for pair in _compressed(archive, prefix))
        values = [archive.array(f"{prefix}data") for _ in names[2:]]
        if not wanted.others and any((piece != 1).any() for array in values for piece in array.pieces()):
            yield from request.unstored_values(archive.name)
        for found in _beside(map(Rows, pairs), values[: len(wanted.others)]):
            rows, columns, *others = found.columns
            if min(rows.min(), columns.min()) < 0 or rows.max() >= height or columns.max() >= width:
                raise archive.damaged(f"an entry is outside its shape {height, width}")
            kept = rows <= columns if undirected else slice(None)
            yield Rows([column[kept] for column in (rows, columns, *others)])
        parts = {marks.UNDIRECTED_MEMBER, *(prefix + part for part in _MATRIX_PARTS)}
        rest = [member for member in archive.members if member not in parts]
        has_one_side = height == width and not request.options.bipartite
        yield from _vertex_members(archive, [], rest, height if has_one_side else None, wanted)

    table = Table(archive.name, names, entries, directed=False if undirected else None)
    return of_matrix(table, (height, width), first=0)


def _compressed(archive: _Archive, prefix: str) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Expand `indptr` beside `indices`. Neither is ever whole in memory, even for a hub."""
    indices = archive.indices(f"{prefix}indices")
    done = 0
    first_major = -1  # The leading 0 of `indptr` is taken as the end of an empty row -1.
    for piece in archive.indices(f"{prefix}indptr").pieces(_STEP):
        ends = piece.astype(np.int64)
        if (np.diff(ends, prepend=done) < 0).any() or ends[-1] > indices.size:
            raise archive.damaged("`indptr` does not ascend to the number of entries")
        for start in range(done, ends[-1], _STEP):
            positions = np.arange(start, min(start + _STEP, ends[-1]))
            yield first_major + np.searchsorted(ends, positions, "right"), indices.read(len(positions))
        done = int(ends[-1])
        first_major += len(ends)
    if done != indices.size:
        raise archive.damaged("`indptr` does not reach the number of entries")
    indices.finish()
