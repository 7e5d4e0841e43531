"""Graphs held by other libraries: SciPy, PyTorch, NetworkX and igraph."""

from __future__ import annotations

import dataclasses
import itertools
import operator
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from pastore._notices import shown
from pastore.columns.kind import Kind
from pastore.columns.tensors import coordinates
from pastore.errors import InputError
from pastore.inputs.batches import BATCH_EDGES
from pastore.inputs.dialect.names import (
    unnamed,
)
from pastore.inputs.notices import Notice, Noting
from pastore.inputs.objects.records import column_of, pieces
from pastore.inputs.property_columns import choose_attributes
from pastore.inputs.request import ReadRequest
from pastore.inputs.tables import (
    FORMAT_NAMES,
    Declared,
    Finding,
    Foreign,
    Rows,
    Table,
    Wanted,
    ends_apart,
    of_matrix,
)

if TYPE_CHECKING:
    import igraph
    import networkx as nx
    from scipy.sparse import sparray


def from_scipy(matrix: sparray, request: ReadRequest) -> Table:
    """Each stored entry is an edge, as in `scipy.sparse.csgraph`."""
    name = "the sparse matrix"
    if matrix.ndim != 2:
        raise InputError(f"{name} has shape {matrix.shape}, but a graph needs two dimensions")
    if matrix.format not in ("csr", "csc", "coo"):
        padded = matrix.format in ("bsr", "dia")  # These store zeros that nobody put there.
        matrix = matrix.tocoo(copy=True)
        if padded:
            matrix.eliminate_zeros()

    def entries(wanted: Wanted) -> Iterator[Finding]:
        for start in range(0, matrix.nnz, BATCH_EDGES):
            rows = slice(start, min(start + BATCH_EDGES, matrix.nnz))
            if not wanted.others and (matrix.data[rows] != 1).any():
                yield from request.unstored_values(name)
            if matrix.format == "coo":
                ends = [matrix.row[rows], matrix.col[rows]]
            else:
                # With another dtype, the search would copy all of `indptr`.
                positions = np.arange(rows.start, rows.stop, dtype=matrix.indptr.dtype)
                ends = [np.searchsorted(matrix.indptr, positions, "right") - 1, matrix.indices[rows]]
            ends = ends[::-1] if matrix.format == "csc" else ends
            yield Rows([*ends, matrix.data[rows]][: len(wanted.all)])

    kind = Kind(matrix.dtype.name)
    table = Table(name, FORMAT_NAMES, entries, unit="edge", kinds={2: kind} if kind.family else {})
    return of_matrix(table, matrix.shape, first=0)


def from_sparse_tensor(tensor: Foreign, request: ReadRequest) -> Table:
    """An adjacency matrix, read as SciPy's are."""
    name = "the sparse tensor"
    if tensor.ndim < 2 or tensor.ndim - tensor.dense_dim() != 2:
        raise InputError(f"{name} has shape {tuple(tensor.shape)}, but a graph needs two sparse dimensions")
    ends, values = coordinates(tensor)
    if str(tensor.layout) in ("torch.sparse_bsr", "torch.sparse_bsc"):
        # Blocks store zeros that nobody put there.
        is_edge = (values != 0).any(axis=tuple(range(1, values.ndim)))
        ends = ends[:, is_edge]
        values = values[is_edge]

    def entries(wanted: Wanted) -> Iterator[Finding]:
        if not wanted.others and (values != 1).any():
            yield from request.unstored_values(name)
        yield Rows([*ends, values][: len(wanted.all)])

    return of_matrix(Table(name, FORMAT_NAMES, entries, unit="edge"), tensor.shape[:2], first=0)


def from_networkx(graph: nx.Graph, request: ReadRequest) -> Noting[Table]:
    name = "the NetworkX graph"
    _check_distinct(graph, name)
    edges = graph.edges(keys=True, data=True) if graph.is_multigraph() else graph.edges(data=True)
    table = yield from _with_attributes(name, edges, graph, request)
    return dataclasses.replace(table, directed=graph.is_directed())


def _nodes(graph: nx.Graph, name: str, wanted: Wanted) -> Iterator[Finding]:
    keys = list(dict.fromkeys(itertools.chain.from_iterable(graph.nodes.values())))
    chosen = yield from choose_attributes(list(map(str, keys)), wanted.attributes, name)
    by_name = {str(key): key for key in keys}
    for nodes in pieces(graph.nodes(data=True)):
        values = {new: column_of(column_of(nodes, 1), by_name[old]) for new, old in chosen.items()}
        yield Declared(column_of(nodes, 0), values=values)


def from_edge_view(view: Foreign, request: ReadRequest) -> Noting[Table]:
    """`G.edges`, or what calling it gives."""
    name = "the NetworkX edges"
    if callable(view) and len(next(iter(view), ())) == 3 and request.wants_values:
        # A multigraph's own view has its keys, and no attributes.
        keyed = _WithNoAttributes(view)
        return (yield from _with_attributes(name, keyed, None, request))
    view = view() if callable(view) else view
    if isinstance(next(iter(view), (None,))[-1], dict):
        return (yield from _with_attributes(name, view, None, request))
    width = len(next(iter(view), FORMAT_NAMES[:2]))
    if width > 2 and request.options.columns is None:
        yield from request.unstored_values(name)

    def read(wanted: Wanted) -> Iterator[Rows]:
        return (Rows([column_of(edges, position) for position in wanted.all]) for edges in pieces(view))

    ends = request.end_positions()
    names = ["source", "target", "key", "weight"] if width == 4 else unnamed(width, ends)
    return Table(name, names, read, ends, unit="edge")


@dataclasses.dataclass(frozen=True)
class _WithNoAttributes:
    """Edges that can be read twice, each with an empty dict at its end."""

    edges: Iterable[Foreign]

    def __iter__(self) -> Iterator[Foreign]:
        return ((*edge, {}) for edge in self.edges)


def _are_default_keys(edges: Iterable[Foreign]) -> bool:
    """Whether the keys only number each pair's edges from 0, as NetworkX does where none is given."""
    for _, parallel in itertools.groupby(edges, operator.itemgetter(0, 1)):
        keys = list(map(operator.itemgetter(2), parallel))
        if set(keys) != set(range(len(keys))):
            return False
    return True


def _keeps_keys(
    name: str, edges: Iterable[Foreign], attributes: list[Foreign], request: ReadRequest
) -> Noting[bool]:
    """Whether a multigraph's keys are the column `key`. Names are, and others if they are asked for."""
    if len(next(iter(edges), ())) != 4:
        return False
    selection = request.edge_properties
    is_asked = "key" in [*selection.optional, *(column for _, column in selection.columns)]
    is_free = "key" not in attributes
    if is_free and (is_asked or all(isinstance(edge[2], str) for edge in edges)):
        return True
    if selection.everything and not _are_default_keys(edges):
        remedy = 'name "key" in edge_properties' if is_free else "rename the attribute 'key'"
        yield Notice("keys", f"{name}: the keys of its edges are not stored; to keep them, {remedy}")
    return False


def _with_attributes(
    name: str, edges: Iterable[Foreign], graph: nx.Graph | None, request: ReadRequest
) -> Noting[Table]:
    """`edges` can be read twice, and each ends with a dict. If the `graph` is given, so are its nodes."""
    keys = list(dict.fromkeys(itertools.chain.from_iterable(map(operator.itemgetter(-1), edges))))
    names = ["source", "target", *map(str, keys)]
    if (yield from _keeps_keys(name, edges, keys, request)):
        names.append("key")

    def column_at(piece: list[Foreign], position: int) -> list[Foreign]:
        is_key = position == 2 + len(keys)
        return column_of(piece, 2) if is_key else column_of(column_of(piece, -1), keys[position - 2])

    @ends_apart
    def read(wanted: Wanted) -> Iterator[Finding]:
        if len(wanted.others) < len(names) - 2:
            yield from request.unstored_values(name)
        if graph is not None:
            yield from _nodes(graph, name, wanted)
        for piece in pieces(edges):
            values = (column_at(piece, at) for at in wanted.others)
            yield Rows([*(column_of(piece, end) for end in wanted.labels), *values])

    swapped = graph is None and request.end_positions() == (1, 0)
    return Table(name, names, read, (1, 0) if swapped else (0, 1), unit="edge")


def from_igraph(graph: igraph.Graph, request: ReadRequest) -> Table:
    """Vertices are known by their `name` attribute if they have one, else by their numbers."""
    name = "the igraph graph"
    keys = graph.es.attributes()
    labels: Sequence[object] = range(graph.vcount())
    if "name" in graph.vs.attributes():
        labels = graph.vs["name"]
        _check_distinct(labels, name)

    @ends_apart
    def read(wanted: Wanted) -> Iterator[Finding]:
        if len(wanted.others) < len(keys):
            yield from request.unstored_values(name)
        own = [key for key in graph.vs.attributes() if key != "name"]
        chosen = yield from choose_attributes(own, wanted.attributes, name)
        yield Declared(
            list(labels) if chosen else labels, values={new: graph.vs[old] for new, old in chosen.items()}
        )
        for edges in pieces(graph.es):
            ends = (map(operator.attrgetter(end), edges) for end in ("source", "target"))
            values = (column_of(edges, keys[position - 2]) for position in wanted.others)
            yield Rows([*(list(map(labels.__getitem__, end)) for end in ends), *values])

    return Table(name, ["source", "target", *keys], read, (0, 1), directed=graph.is_directed(), unit="edge")


def _check_distinct(vertices: Iterable[object], name: str) -> None:
    """Two vertices must not become one label, as 1 and '1', or a repeated igraph name, would."""
    kinds = set(map(type, vertices))
    if len(kinds) == 1 and not isinstance(vertices, list):
        return
    seen = set()
    for vertex in vertices:
        label = _spelled(vertex)
        if label in seen and vertex is not None:
            raise InputError(f"{name}: two vertices would have the label {shown(label)}; rename one")
        seen.add(label)


def _spelled(vertex: object) -> str:
    if type(vertex) is float:
        return str(vertex).removesuffix(".0")
    if type(vertex) is bytes:
        return vertex.decode(errors="surrogateescape")
    return str(vertex)
