"""PyTorch Geometric's `Data`: its edges, its count of vertices, and the attributes of both."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pastore._notices import shown
from pastore.columns.conversion import sliceable
from pastore.columns.tensors import coordinates, is_sparse
from pastore.errors import InputError
from pastore.inputs.batches import BATCH_EDGES
from pastore.inputs.dialect.names import listed
from pastore.inputs.notices import Notice, Noting
from pastore.inputs.property_columns import choose_attributes
from pastore.inputs.recognise import is_instance, is_sequence
from pastore.inputs.request import ReadRequest
from pastore.inputs.tables import Declared, Finding, Foreign, Rows, Table, Wanted, ends_apart

_NAME = "the Data object"
_STRUCTURE = ("edge_index", "num_nodes", "adj_t", "adj")


class _Attributes(NamedTuple):
    of_edges: dict[str, Foreign]
    of_vertices: dict[str, Foreign]
    others: list[str]


def is_pyg_data(source: object) -> bool:
    return is_instance(source, "torch_geometric.data", "Data", "HeteroData", "TemporalData")


def from_pyg_data(data: Foreign, request: ReadRequest) -> Noting[Table]:
    """The vertices are `0..num_nodes-1`. Each column of `edge_index` is an edge, so none is undirected."""
    if is_instance(data, "torch_geometric.data", "HeteroData"):
        raise InputError(
            "a HeteroData object has an edge_index for each type of edge, and a store holds one graph; give "
            "`data.to_homogeneous()`, or one type's edge_index with bipartite=True"
        )
    given = {key: value for key, value in data.to_dict().items() if value is not None}
    if is_instance(data, "torch_geometric.data", "TemporalData"):
        return _from_events(given, request)
    ends, weights = _edges(given)
    count = _count_vertices(data, ends)
    attributes = _sort_attributes(given, count, len(ends[0]))
    of_edges = {**weights, **attributes.of_edges}
    keeps_all = request.edge_properties.everything or request.vertex_properties.everything
    if attributes.others and keeps_all and request.vertex_properties.table is None:
        yield Notice(
            "graph values",
            f"{_NAME}: {listed(attributes.others)} cannot be stored without a row for each vertex or edge",
        )
    return _table(ends, of_edges, request, range(count), attributes.of_vertices)


def _from_events(given: dict[str, Foreign], request: ReadRequest) -> Table:
    """A `TemporalData` has only attributes of edges."""
    if "src" not in given or "dst" not in given:
        raise InputError(f"{_NAME} has neither an edge_index nor both `src` and `dst`")
    ends = [given.pop("src"), given.pop("dst")]
    for key, value in {"dst": ends[1], **given}.items():
        if not is_sequence(value) or len(value) != len(ends[0]):
            raise InputError(f"{_NAME}: {shown(key)} does not have a row for each of {len(ends[0]):,} events")
    return _table(ends, given, request, range(0), {})


def _table(
    ends: Foreign,
    of_edges: dict[str, Foreign],
    request: ReadRequest,
    vertices: range,
    of_vertices: dict[str, Foreign],
) -> Table:
    columns = [*ends, *of_edges.values()]

    @ends_apart
    def read(wanted: Wanted) -> Iterator[Finding]:
        if len(wanted.others) < len(of_edges):
            yield from request.unstored_values(_NAME)
        chosen = yield from choose_attributes(list(of_vertices), wanted.attributes, _NAME)
        values = {new: sliceable(of_vertices[old]) for new, old in chosen.items()}
        for start in vertices[::BATCH_EDGES] if values else ():
            rows = slice(start, min(start + BATCH_EDGES, len(vertices)))
            labels = np.arange(rows.start, rows.stop)
            yield Declared(labels, values={name: column[rows] for name, column in values.items()})
        yield Declared(vertices)
        yield Rows([columns[position] for position in wanted.all])

    return Table(_NAME, ["source", "target", *of_edges], read, (0, 1), unit="edge")


def _edges(given: dict[str, Foreign]) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The sources and the targets. A sparse matrix in place of `edge_index` may give weights too."""
    key = next((key for key in ("edge_index", "adj_t", "adj") if key in given), None)
    if key is None:
        raise InputError(f"{_NAME} has no edge_index, only {listed(list(given)) or 'no attributes'}")
    edges = given[key]
    if is_sparse(edges) and edges.sparse_dim() == 2:
        ends, values = coordinates(edges)
        weights = {"edge_weight": values} if (values != 1).any() else {}
        return (ends if key == "adj" else ends[::-1]), weights
    if key != "edge_index":
        raise InputError(f"{_NAME}: `{key}` is no sparse tensor of PyTorch's own; give an edge_index")
    try:
        edges = edges.as_tensor() if hasattr(edges, "as_tensor") else edges
        ends = edges.numpy(force=True) if hasattr(edges, "numpy") else np.asarray(edges)
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{_NAME}: its edge_index cannot be read as an array: {error}") from error
    if not ends.size:
        return np.empty((2, 0), np.int64), {}
    if ends.ndim != 2 or len(ends) != 2 or ends.dtype.kind not in "iu":
        raise InputError(
            f"{_NAME}: an edge_index holds integers in the shape (2, m), not {ends.dtype} in {ends.shape}"
        )
    return ends, {}


def _count_vertices(data: Foreign, ends: np.ndarray) -> int:
    needed = int(ends.max()) + 1 if ends.size else 0
    with warnings.catch_warnings():
        # PyG warns when it has only the edges to count by, as with any list of edges.
        warnings.simplefilter("ignore")
        count = data.num_nodes
    count = needed if count is None else int(count)
    if ends.size and (needed > count or ends.min() < 0):
        stray = needed - 1 if needed > count else int(ends.min())
        raise InputError(
            f"{_NAME}: its edge_index names the vertex {stray}, but num_nodes is {count:,}; for a graph with "
            "two sides, give the edge_index itself with bipartite=True"
        )
    return count


def _sort_attributes(given: dict[str, Foreign], vertices: int, edges: int) -> _Attributes:
    """By their lengths. With as many vertices as edges, a name with "edge" belongs to edges, as in PyG."""
    found = _Attributes({}, {}, [])
    for key, value in given.items():
        if key in _STRUCTURE:
            continue
        length = len(value) if is_sequence(value) else None
        # PyG lays these out with an item in each column, so their first dimension counts nothing.
        if ("index" in key or key == "face") and getattr(value, "ndim", 1) > 1:
            length = None
        if length == edges and (edges != vertices or "edge" in key):
            found.of_edges[key] = value
        elif length == vertices and not key.startswith("edge_"):
            found.of_vertices[key] = value
        else:
            found.others.append(key)
    return found
