"""The public face of an open store."""

from __future__ import annotations

import operator
import os
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from pastore._lazy import lazy
from pastore.api.properties import Properties
from pastore.edges.protocol import BOTH, IN, OUT
from pastore.query.view import View
from pastore.storage.location import CACHE_SIZE, Location
from pastore.storage.opening import read_pickled_store
from pastore.store.open_store import OpenStore, open_store
from pastore.store.summary import summary

if TYPE_CHECKING:
    import zarr as zarr_python

    from pastore.query.sampling.subgraph import Subgraph


_DIRECTIONS = {"out": OUT, "in": IN, "all": BOTH}


def open(
    path: str | os.PathLike[str],
    verify: str = "lazy",
    threads: int | None = None,
    *,
    storage_options: Mapping[str, Any] | None = None,
    cache: str | os.PathLike[str] | None = None,
    cache_size: int | str = CACHE_SIZE,
) -> Graph:
    """Open a store, at a path or a URL. This reads its metadata and nothing else.

    `verify` says when pages are held to their checksums: "lazy", when a query first touches them; "full",
    also all of them now; "off", never. Large batches use `threads` threads, by default one for each core.

    For a URL, `storage_options` go to fsspec. Fetched pages are kept, up to `cache_size`, in the folder
    `cache`, which processes may share, or else in a temporary file.
    """
    return Graph(open_store(Location.of(path, storage_options, cache, cache_size), verify, threads))


def _direction(name: str) -> int:
    if name not in _DIRECTIONS:
        raise ValueError(f'direction must be "out", "in" or "all", not {name!r}')
    return _DIRECTIONS[name]


class Graph(View):
    """A read-only graph, from `pastore.open` or `pastore.build`. Any number of threads may share it.

    Vertices are the input's labels, or `0..n-1` in an unlabelled store. A list repeats a neighbour once for
    each edge. In an undirected graph the `out_`, `in_` and plain methods all give the whole neighbourhood.
    """

    @property
    def num_vertices(self) -> int:
        return self._store.layout.num_vertices

    @property
    def num_edges(self) -> int:
        return self._store.layout.num_edges

    @property
    def directed(self) -> bool:
        return self._store.layout.directed or self._oriented

    @property
    def labelled(self) -> bool:
        return self._store.layout.labelled

    @property
    def edge_properties(self) -> Properties:
        """A read-only mapping from names to lazy columns, which are indexed by edge id."""
        return Properties(self, "edge")

    @property
    def vertex_properties(self) -> Properties:
        """The same for the vertices. A column is indexed by vertices, as this graph names them."""
        return Properties(self, "vertex")

    @property
    def by_index(self) -> Graph:
        """The same store, asked and answered in `0..n-1`."""
        return self if self._by_index else self._by_index_view

    @property
    def oriented(self) -> Graph:
        """The stored orientation, as a directed graph. For an unlabelled PA graph it is the paper's DAG."""
        return self if self.directed else self._oriented_view

    @lazy
    def _by_index_view(self) -> Graph:
        return Graph(self._store, True, self._oriented)

    @lazy
    def _oriented_view(self) -> Graph:
        return Graph(self._store, self._by_index, True)

    def __len__(self) -> int:
        return self.num_vertices

    def __contains__(self, v: Any) -> bool:
        return self._queries.has_vertex(v)

    def __iter__(self) -> Iterator[Any]:
        for start in range(0, self.num_vertices, 1 << 16):
            yield from self._queries.vertices(start, min(start + (1 << 16), self.num_vertices)).tolist()

    def vertices(self) -> np.ndarray:
        """All vertices, ascending: int64, or an object array of `str`."""
        return self._queries.vertices(0, self.num_vertices)

    def index_of(self, label: Any) -> Any:
        """A label's position in `vertices()`; in an unlabelled store, the vertex of a kept label."""
        return self._queries.index_of(label)

    def label_of(self, index: Any) -> Any:
        """The inverse of `index_of`. Both also take arrays."""
        return self._queries.label_of(index)

    def out_neighbors(self, v: Any) -> np.ndarray:
        """The targets of the edges from `v`."""
        return self._queries.neighbours(v, OUT)

    def in_neighbors(self, v: Any) -> np.ndarray:
        """The sources of the edges into `v`."""
        return self._queries.neighbours(v, IN)

    def neighbors(self, v: Any) -> np.ndarray:
        """Out- and in-neighbours together."""
        return self._queries.neighbours(v, BOTH)

    def out_neighbor(self, v: Any, i: Any) -> Any:
        """`out_neighbors(v)[i]`, without decoding the list. Arrays are broadcast."""
        return self._queries.neighbour(v, OUT, i)

    def in_neighbor(self, v: Any, i: Any) -> Any:
        """`in_neighbors(v)[i]`, without decoding the list. Arrays are broadcast."""
        return self._queries.neighbour(v, IN, i)

    def neighbor(self, v: Any, i: Any) -> Any:
        """`neighbors(v)[i]`, without decoding the list. Arrays are broadcast."""
        return self._queries.neighbour(v, BOTH, i)

    def out_degree(self, v: Any = None) -> Any:
        """For one vertex, an array of them, or by default all."""
        return self._queries.degree(v, OUT)

    def in_degree(self, v: Any = None) -> Any:
        """For one vertex, an array of them, or by default all."""
        return self._queries.degree(v, IN)

    def degree(self, v: Any = None) -> Any:
        """The length of `neighbors(v)`: for one vertex, an array of them, or by default all."""
        return self._queries.degree(v, BOTH)

    def has_edge(self, u: Any, v: Any) -> Any:
        """Whether an edge goes from `u` to `v`; False if either is unknown. Arrays are broadcast."""
        return self._queries.has_edge(u, v, False)

    def adjacent(self, u: Any, v: Any) -> Any:
        """As `has_edge`, in either direction."""
        return self._queries.has_edge(u, v, True)

    def edge_id(self, u: Any, v: Any) -> Any:
        """The least id of the edges from `u` to `v`, or -1 if there is none. Arrays are broadcast."""
        return self._queries.edge_id(u, v)

    def endpoints(self, ids: Any) -> tuple[Any, Any]:
        """`(sources, targets)` of one edge id or an array of them, as `edges()` gives them."""
        return self._queries.endpoints(ids)

    def neighbors_batch(
        self, vs: Any, direction: str = "out", *, edge_ids: bool = False, properties: Any = None
    ) -> tuple[Any, ...]:
        """`(offsets, values)`: the list of `vs[i]` is `values[offsets[i]:offsets[i + 1]]`.

        `edge_ids` adds an array of the edges' ids, which aligns with `values`. `properties` names edge
        properties, or is True for all, and then adds a dict of such arrays.
        """
        return self._queries.lists(vs, _direction(direction), bool(edge_ids), properties)

    def sample_neighbors(
        self,
        vs: Any,
        k: int,
        direction: str = "out",
        seed: Any = None,
        *,
        edge_ids: bool = False,
        properties: Any = None,
        weight: str | None = None,
    ) -> tuple[Any, ...]:
        """As `neighbors_batch`, with a sample of up to `k` different edges of each vertex.

        They are drawn uniformly, or one after another in proportion to the edge property `weight`.
        `seed` is anything that `numpy.random.default_rng` takes.
        """
        if operator.index(k) < 0:
            raise ValueError(f"k must not be negative, and is {k}")
        from pastore.query.sampling.draws import key_of

        key = key_of(seed)
        most = min(operator.index(k), 1 << 60)
        return self._queries.samples(vs, _direction(direction), most, key, bool(edge_ids), properties, weight)

    def sample_subgraph(
        self,
        seeds: Any,
        fanouts: Any,
        direction: str = "in",
        seed: Any = None,
        edge_ids: bool = False,
        *,
        weight: str | None = None,
    ) -> Subgraph:
        """Sample up to `fanouts[0]` edges of each seed, `fanouts[1]` of each vertex that adds, and so on.

        -1 takes all. The result has `vertices`, and the edges as positions in it, `sources` and `targets`.
        """
        from pastore.query.sampling.subgraph import sample_subgraph

        return sample_subgraph(self, seeds, fanouts, _direction(direction), seed, bool(edge_ids), weight)

    def random_walks(
        self,
        starts: Any,
        length: int,
        p: float = 1.0,
        q: float = 1.0,
        weight: str | None = None,
        direction: str = "out",
        seed: Any = None,
    ) -> tuple[np.ndarray, np.ndarray]:
        """`(offsets, values)` of a walk from each start: `length` vertices with it, or fewer at a dead end.

        Steps are uniform, or in proportion to the edge property `weight`. As in node2vec, a step back has the
        bias 1/`p`, and one that leaves the last vertex's neighbours 1/`q`.
        """
        from pastore.query.sampling.walks import random_walks

        return random_walks(self, starts, length, p, q, weight, _direction(direction), seed)

    def edges(
        self, batch_size: int = 1 << 20, *, edge_ids: bool = False, properties: Any = None
    ) -> Iterator[tuple[Any, ...]]:
        """`(sources, targets)` for each edge once, in the order of their ids, up to `batch_size` at a time.

        `edge_ids` and `properties` add to each batch, as in `neighbors_batch`.
        """
        if operator.index(batch_size) < 1:
            raise ValueError(f"batch_size must be at least 1, not {batch_size}")
        self._store.mapped.require_open()
        return self._queries.edges(
            range(self._store.layout.slots), operator.index(batch_size), bool(edge_ids), properties
        )

    def info(self) -> dict[str, Any]:
        """What `pastore info --json` prints. It describes the store, whatever the view."""
        self._store.mapped.require_open()
        return summary(self._store)

    def to_scipy(self, weight: str | None = None) -> Any:
        """A `csr_array` in the order of `vertices()`, which is symmetric if the graph is undirected.

        Its entries count edges, or add up the edge property that `weight` names.
        """
        from pastore.interop.tables import to_scipy

        return to_scipy(self, weight)

    def to_arrow(self, properties: Any = True) -> Any:
        """A pyarrow table of `source`, `target` and the edge properties: all of them, or those named."""
        from pastore.interop.tables import to_arrow

        return to_arrow(self, properties)

    def to_dask(self, partition_size: int = 1 << 22, properties: Any = True) -> Any:
        """The same as a Dask DataFrame. Each worker opens the store itself and reads its own share."""
        from pastore.interop.tables import to_dask

        return to_dask(self, partition_size, properties)

    def as_networkx(self, multigraph: bool = False) -> Any:
        """A lazy, read-only NetworkX graph, whose attributes are the properties.

        Unless `multigraph`, parallel edges count once, as the one with the least id.
        """
        from pastore.interop.networkx_view import as_networkx

        return as_networkx(self, multigraph)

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

    def __reduce__(self) -> tuple[Any, ...]:
        store = self._store
        store.mapped.require_open()
        where = store.mapped.location, store.mapped.manifest.identity
        return _reopen, (
            *where,
            store.verify == "off",
            store.requested_threads,
            self._by_index,
            self._oriented,
        )

    def __repr__(self) -> str:
        facts = [
            f"{self.num_vertices:,} vertices",
            f"{self.num_edges:,} edges",
            "directed" if self.directed else "undirected",
            "labelled" if self.labelled else "unlabelled",
            *(["closed"] if self._store.mapped.closed else []),
        ]
        return f"<pastore.Graph {self._store.mapped.name!r}: {', '.join(facts)}>"


def _reopen(
    location: Location | str,
    identity: int,
    unverified: bool,
    threads: int | None,
    by_index: bool,
    oriented: bool,
) -> Graph:
    verify = "off" if unverified else "lazy"
    store = read_pickled_store(location, identity, lambda folder: OpenStore(folder, verify, threads))
    return Graph(store, by_index, oriented)
