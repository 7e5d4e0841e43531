"""`pastore.build` and `pastore.update`."""

from __future__ import annotations

from pastore._types import Source, StrPath
from pastore.api.graph import Graph
from pastore.api.keywords import with_keywords
from pastore.builder.build import build_store
from pastore.builder.options import ChangeOptions, ContentOptions, NewStoreOptions, WorkOptions
from pastore.builder.update import update_store
from pastore.inputs.options import ReadOptions


@with_keywords(
    first="directed labelled optimize index edge_properties vertex_properties index_properties index_ids "
    "index_order combine memory"
)
def build(
    source: Source,
    path: StrPath,
    *,
    new: NewStoreOptions,
    content: ContentOptions,
    work: WorkOptions,
    reading: ReadOptions,
) -> Graph:
    """Write a graph as a store, and open it. A build that fails leaves `path` as it was.

    Args:
        source: A path or a list of paths; `(sources, targets)`; an `(m, 2)` array; pairs; an iterator of
            pairs or of such tuples; a SciPy matrix; a NetworkX or igraph graph; an Arrow, pandas, Polars
            or Dask table; or a store, as a `Graph` or a path.
        path: The folder to write.
    """
    return Graph(build_store(source, path, new, content, work, reading))


@with_keywords(
    positional="index",
    first="index_properties index_ids index_order vertex_properties edge_properties drop add_edges "
    "remove_edges remove_edge_ids remove_vertices merge",
)
def update(
    path: StrPath, *, content: ContentOptions, change: ChangeOptions, work: WorkOptions, reading: ReadOptions
) -> Graph:
    """Change a store, and open the result. Whatever no option mentions stays as it is.

    An update that fails leaves the store as it was, and graphs that are open keep the old version.
    `index`, `index_properties`, `index_ids` and `index_order` say what the store has afterwards. Properties
    are added or replaced: an array in `edge_properties` has a value for each present edge id, and a name
    chooses a column of `add_edges`. `combine` replaces the store's own rules for this update alone. Whatever
    is removed goes before anything is added. Updates of one store wait their turn.

    Args:
        path: The store's folder.
    """
    return Graph(update_store(path, change, content, work, reading))
