"""The public face of an open store."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Self, overload

from pastore._lazy import lazy
from pastore._types import StrPath, VerifyMode
from pastore.api.adjacency import AdjacencyMethods
from pastore.api.batches import BatchMethods
from pastore.api.bridges import BridgeMethods
from pastore.api.keywords import with_keywords
from pastore.api.properties import Properties
from pastore.api.sampling import SamplingMethods
from pastore.api.types import IntArray, Integer, Integers, Label, LabelArray, Vertex, Vertices
from pastore.api.views import ViewMethods
from pastore.query.handle import by_index_of, is_directed
from pastore.storage.location import Location
from pastore.storage.opening import read_pickled_store
from pastore.storage.options import RemoteOptions
from pastore.store.open_store import OpenStore, open_store
from pastore.store.summary import StoreInfo, summary

if TYPE_CHECKING:
    import zarr as zarr_python

    from pastore.query.views.recipe import Recipe

_VERTICES_AT_A_TIME = 1 << 16


@with_keywords(first="storage_options")
def open(
    path: StrPath, verify: VerifyMode = "lazy", threads: int | None = None, *, remote: RemoteOptions
) -> Graph:
    """Open a store. This reads its metadata and nothing else.

    Args:
        path: The store's folder or URL.
        verify: When pages are held to their checksums. "lazy" checks a page when a query first touches it,
            "full" also checks all of them now, and "off" checks none.
        threads: How many threads a large batch uses. By default, one for each core.
    """
    location = Location.of(path, remote.storage_options, remote.cache, remote.cache_size)
    return Graph(open_store(location, verify, threads))


class Graph(AdjacencyMethods, BatchMethods, SamplingMethods, ViewMethods, BridgeMethods):
    """A read-only graph, from `pastore.open` or `pastore.build`. Any number of threads may share it.

    Vertices are the input's labels, or `0..n-1` in an unlabelled store. A list repeats a neighbour once for
    each edge. In an undirected graph the `out_`, `in_` and plain methods all give the whole neighbourhood.
    """

    @property
    def num_vertices(self) -> int:
        """The number of vertices, which is also `len(g)`."""
        return (self._view or self._store.layout).num_vertices

    @property
    def num_edges(self) -> int:
        """The number of edges. Each parallel edge counts, and an undirected edge counts once.

        A view counts its edges when it is first asked, which may take a scan.
        """
        return (self._view or self._store.layout).num_edges

    @property
    def directed(self) -> bool:
        """Whether edges have a direction."""
        return is_directed(self)

    @property
    def labelled(self) -> bool:
        """Whether the vertices are the input's labels. If not, the build numbered them from 0."""
        return self._store.layout.labelled

    @property
    def edge_properties(self) -> Properties:
        """A read-only mapping from names to lazy columns, which are indexed by edge id."""
        return Properties(self, "edge")

    @property
    def vertex_properties(self) -> Properties:
        """A read-only mapping from names to lazy columns, which are indexed by this graph's vertices."""
        return Properties(self, "vertex")

    @property
    def by_index(self) -> Graph:
        """The same graph, in which each vertex goes by its position in `vertices()`."""
        return by_index_of(self)

    @property
    def oriented(self) -> Graph:
        """The stored orientation, as a directed graph. For an unlabelled PA graph it is the paper's DAG."""
        return self if self.directed else self._oriented_form

    @lazy
    def _oriented_form(self) -> Graph:
        return Graph(self._store, by_index=self._by_index, oriented=True, view=self._view)

    def __len__(self) -> int:
        return self.num_vertices

    def __contains__(self, v: object) -> bool:
        return self._queries.has_vertex(v)

    def __iter__(self) -> Iterator[Label]:
        for start in range(0, self.num_vertices, _VERTICES_AT_A_TIME):
            stop = min(start + _VERTICES_AT_A_TIME, self.num_vertices)
            yield from self._queries.vertices(start, stop).tolist()

    def vertices(self) -> LabelArray:
        """All vertices, ascending: int64, or an object array of `str`."""
        return self._queries.vertices(0, self.num_vertices)

    @overload
    def index_of(self, label: Vertex) -> int: ...
    @overload
    def index_of(self, label: Vertices) -> IntArray: ...
    def index_of(self, label: Vertex | Vertices) -> int | IntArray:
        """A label's position in `vertices()`, or those of an array of labels.

        In an unlabelled store it is the vertex that a kept label became.
        """
        return self._queries.index_of(label)

    @overload
    def label_of(self, index: Integer) -> Label: ...
    @overload
    def label_of(self, index: Integers) -> LabelArray: ...
    def label_of(self, index: Integer | Integers) -> Label | LabelArray:
        """The inverse of `index_of`, for one position or an array of them."""
        return self._queries.label_of(index)

    def info(self) -> StoreInfo:
        """What `pastore info --json` prints. It describes the store, whatever the view."""
        self._store.mapped.require_open()
        return summary(self._store)

    @property
    def zarr(self) -> zarr_python.Group:
        """The store's arrays as a read-only zarr-python group, served from the checked mappings."""
        from pastore.storage.zarr_view import open_group

        return open_group(self._store.mapped)

    def close(self) -> None:
        """Release the store's files, for this graph and all its views."""
        self._store.mapped.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Callable[..., Graph], tuple[object, ...]]:
        store = self._store
        store.mapped.require_open()
        arguments: tuple[object, ...] = (
            store.mapped.location,
            store.mapped.manifest.identity,
            store.verify == "off",
            store.requested_threads,
            self._by_index,
            self._oriented,
        )
        return _reopen, ((*arguments, self._view.recipe) if self._view else arguments)

    def __repr__(self) -> str:
        # A view shows only the counts that it knows, since to count may take a scan.
        vertices = self._view.known_vertices if self._view else self.num_vertices
        edges = self._view.known_edges if self._view else self.num_edges
        facts = ["a view"] if self._view else []
        facts += [
            "some vertices" if vertices is None else f"{vertices:,} vertices",
            "some edges" if edges is None else f"{edges:,} edges",
            "directed" if self.directed else "undirected",
            "labelled" if self.labelled else "unlabelled",
        ]
        if self._store.mapped.closed:
            facts.append("closed")
        return f"<pastore.Graph {self._store.mapped.name!r}: {', '.join(facts)}>"


def _reopen(
    location: Location | str,
    identity: int,
    unverified: bool,
    threads: int | None,
    by_index: bool,
    oriented: bool,
    recipe: Recipe | None = None,
) -> Graph:
    verify: VerifyMode = "off" if unverified else "lazy"
    store = read_pickled_store(location, identity, lambda folder: OpenStore(folder, verify, threads))
    if recipe is None:
        return Graph(store, by_index, oriented)
    from pastore.query.views.contents import ViewContents

    return Graph(store, by_index, oriented, ViewContents(store, recipe))
