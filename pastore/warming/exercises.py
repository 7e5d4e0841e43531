"""Tiny uses of the package that between them call every kernel, with every type of argument that it gets.

A kernel that none reaches fails tests/warming. Add a call to an exercise here, or a new exercise, which is
given an empty folder and may use no extra. The longest go first, so that the workers end together.
"""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import pastore
from pastore import algorithms
from pastore.external.context import MIN_MEMORY, Context
from pastore.external.dealing import deal
from pastore.external.progress import Progress
from pastore.external.radix import count_at_most, sort_records
from pastore.external.sorter import Packing
from pastore.properties.permute import places_by_bucket
from pastore.succinct.counting_sort import grouped

EXERCISES: list[Callable[[Path], None]] = []
exercise = EXERCISES.append
_EDGES = [(0, 1), (1, 2), (2, 0), (2, 3), (4, 2), (0, 1)]
_STRINGS = [(f"v{u}", f"v{v}") for u, v in _EDGES]


def _built(folder: Path, source: Any = _EDGES, **options: Any) -> pastore.Graph:
    return pastore.build(source, folder / "g", threads=1, progress=False, **options)


def _query(g: pastore.Graph) -> None:
    vertices = g.vertices()
    for direction in ("out", "in"):
        g.neighbors_batch(vertices[::-1], direction)
        g.sample_neighbors(vertices, 1, direction)
        g.sample_neighbors(vertices, 1, direction, edge_ids=True)
        g.endpoints(g.neighbors_batch(vertices, direction, edge_ids=True)[2])
    g.out_neighbors(first := vertices[0])
    g.out_degree(first)
    g.out_neighbor(vertices[g.out_degree(vertices) > 0], 0)
    g.has_edge(first, first)
    g.has_edge(vertices, vertices)
    g.edge_id(vertices, vertices)
    g.degree()
    list(g.edges())


@exercise
def building(folder: Path) -> None:
    _built(folder, pastore.preferential_attachment(9, 2), optimize="size").close()
    for dtype in (np.uint32, np.uint64):  # Only a vast graph has wide targets.
        grouped(np.zeros(1, np.uint8), 1, np.zeros(1, dtype))
    # Only a large sort is dealt out to buckets.
    context = Context.within(MIN_MEMORY, 1, folder, Progress())
    keys = np.arange(2)
    deal(lambda _: [(keys, [keys])], [None], [0, 1, 2], Packing(1), context)
    count_at_most(np.zeros((1, 1), np.uint64), np.zeros(1, np.uint64))  # Only a large sort merges runs.


@exercise
def wide_sorts(folder: Path) -> None:
    for words in (3, 2):  # Only large graphs have records of more than a word.
        sort_records(np.zeros((2, words), np.uint64))


@exercise
def text_files(folder: Path) -> None:
    for number, text in enumerate(["1 2\n3 4\n", 'from,to\n"a b",c\n', '"1","2"\n"3","4"\n']):
        (path := folder / f"{number}.txt").write_text(text)
        pastore.build(path, folder / str(number), progress=False).close()


@exercise
def webgraph_files(folder: Path) -> None:
    (folder / "web.properties").write_text("nodes=1\narcs=0\n")
    (folder / "web.graph").write_bytes(b"\x80")
    _built(folder, folder / "web.graph").close()


@exercise
def indexes(folder: Path) -> None:
    # A hub's list is stored apart from the others.
    with _built(folder, [*_EDGES, *((0, v) for v in range(5000))], index="both") as g:
        _query(g)
    pastore.verify(folder / "g", deep=True)


@exercise
def properties(folder: Path) -> None:
    (path := folder / "edges.csv").write_text("from,to,weight,kind\n1,2,0.5,a\n2,3,,b\n")
    options: dict[str, Any] = {"edge_properties": True, "index": "out", "index_properties": True}
    with _built(folder, path, vertex_properties={"x": np.ones((3, 2))}, **options) as g:
        g.neighbors_batch(g.vertices(), properties=True)
        g.vertex_properties["x"][g.vertices()]
    pastore.verify(folder / "g", deep=True)
    places_by_bucket(np.zeros(1, np.int64), 0, 1)  # Only a large column goes through buckets.


@exercise
def labelled_queries(folder: Path) -> None:
    with _built(folder) as g:
        _query(g)


@exercise
def unlabelled_stores(folder: Path) -> None:
    # A few popular targets among many earn a level of popularity classes.
    model = pastore.preferential_attachment(20_000, 8)
    with _built(folder, model, labelled=False, directed=False, optimize="size", keep=[0, 2, 5]) as g:
        _query(g)
        g.label_of(g.index_of(2))
    pastore.verify(folder / "g", deep=True)


@exercise
def mutual_pairs(folder: Path) -> None:
    # Enough edges, all returned, to be stored as pairs.
    edges = np.random.default_rng(0).integers(99, size=(9000, 2))
    with _built(folder, np.concatenate([edges, edges[:, ::-1]])) as g:
        _query(g)
        g.endpoints(g.edge_id(g.vertices(), g.vertices()).max())


@exercise
def string_labels(folder: Path) -> None:
    with _built(folder, _STRINGS, labelled=False, keep=["v1"]) as g:
        g.label_of(g.index_of("v1"))
    with pastore.build(_STRINGS, folder / "labelled", progress=False) as g:
        _query(g)
    pastore.verify(folder / "labelled", deep=True, against=_STRINGS)


@exercise
def integer_labels(folder: Path) -> None:
    with _built(folder, 3 * np.array(_EDGES), dedupe=True) as g:
        _query(g)
    pastore.verify(folder / "g", deep=True)


@exercise
def graph_algorithms(folder: Path) -> None:
    model = pastore.preferential_attachment(3000, 4)
    for index in (None, "both"):
        with _built(folder, model, directed=False, index=index, overwrite=True) as g:
            algorithms.bfs(g, 2999)
            algorithms.pagerank(g, iterations=1)
            algorithms.connected_components(g)
            algorithms.shortest_path(g, 1, 2)
            algorithms.label_propagation(g, 1)
            algorithms.clustering(g)
    # A hub makes the heap so large that threads share a batch.
    leaves = np.arange(1, 40_000)
    weighted = {"edge_properties": {"w": leaves}, "index": "in", "index_properties": ["w"]}
    _built(folder, (leaves * 0, leaves), overwrite=True, **weighted).close()
    with pastore.open(folder / "g", threads=2) as g:
        algorithms.distances(g, 0, "w")
        algorithms.pagerank(g, iterations=1, weight="w")


@exercise
def sampling(folder: Path) -> None:
    with _built(folder, edge_properties={"w": np.arange(len(_EDGES))}) as g:
        g.sample_neighbors([0], 1, weight="w")
        g.random_walks([0], 3, weight="w")
        g.sample_subgraph([0], [2, -1])
        g.random_walks([0, 3], 3)
        # A walker whose every proposal is refused holds a race.
        g.random_walks([4], 3, q=1e50)


@exercise
def forests(folder: Path) -> None:
    _built(folder, [(0, 1), (0, 2), (3, 2), (3, 4)], labelled=False).close()
