"""Every call on a view, held to the same call on a plain store of the view's rows."""

import itertools
import tempfile
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import pastore
from pastore import algorithms
from tests.oracles import DIRECTIONS
from tests.query.views.stacks import CUTS, Rows, random_edge_condition
from tests.stores import built


class Case(NamedTuple):
    store: pastore.Graph
    view: pastore.Graph
    plain: pastore.Graph
    rows: Rows
    random: np.random.Generator

    def some_vertices(self, count):
        return self.random.choice(self.rows.vertices, count if len(self.rows.vertices) else 0)

    def some_direction(self):
        return str(self.random.choice(list(DIRECTIONS)))

    def view_ids(self, plain_ids):
        return self.plain.edge_properties["id"][plain_ids]


def spelled(values):
    """Values in a form in which NaN equals NaN, and a null equals only a null."""
    return [repr(value) for value in values.tolist()]


def entries(offsets, *arrays):
    """Each list of a batch as a multiset, since the order of parallel edges is the store's own."""
    rows = list(zip(*map(spelled, arrays), strict=True))
    return [Counter(rows[start:stop]) for start, stop in itertools.pairwise(offsets)]


def entries_with_ids(case, vertices, direction):
    offsets, values, ids = case.plain.neighbors_batch(vertices, direction, edge_ids=True)
    return entries(offsets, values, case.view_ids(ids))


def check_vertices(case):
    store, view, plain, rows, _ = case
    assert (len(view), view.num_edges, view.directed) == (len(plain), plain.num_edges, plain.directed)
    assert view.vertices().dtype == rows.vertices.dtype
    assert view.vertices().tolist() == list(view) == rows.vertices.tolist()
    for vertex in store.vertices().tolist():
        assert (vertex in view) == (vertex in plain)
        if vertex not in plain:
            with pytest.raises(pastore.VertexNotFoundError):
                view.out_neighbors(vertex)
    assert view.by_index.vertices().tolist() == list(range(len(plain)))
    if rows.has_labels:
        assert view.index_of(rows.vertices).tolist() == list(range(len(plain)))
        assert view.label_of(np.arange(len(plain))).tolist() == rows.vertices.tolist()


def check_lists(case):
    store, view, plain, rows, _ = case
    for direction, name in DIRECTIONS.items():
        vertices = np.concatenate([rows.vertices, case.some_vertices(5)])
        offsets, values = view.neighbors_batch(vertices, direction)
        expected = plain.neighbors_batch(vertices, direction)
        assert entries(offsets, values) == entries(*expected)
        if store.labelled:
            assert values.tolist() == expected[1].tolist()
        degrees = np.diff(offsets)
        assert getattr(view, f"{name}degree")(vertices).tolist() == degrees.tolist()
        assert getattr(view, f"{name}degree")().tolist() == degrees[: len(plain)].tolist()
        places = np.arange(len(values)) - np.repeat(offsets[:-1], degrees)
        assert (
            getattr(view, f"{name}neighbor")(np.repeat(vertices, degrees), places).tolist() == values.tolist()
        )
        for at, vertex in list(enumerate(vertices.tolist()))[-5:]:
            own = values[offsets[at] : offsets[at + 1]].tolist()
            assert getattr(view, f"{name}neighbors")(vertex).tolist() == own
            assert getattr(view, f"{name}degree")(vertex) == len(own)
            if own:
                assert getattr(view, f"{name}neighbor")(vertex, len(own) - 1) == own[-1]
            with pytest.raises(IndexError):
                getattr(view, f"{name}neighbor")(vertex, len(own))


def check_lists_with_values(case):
    _, view, plain, rows, random = case
    vertices = random.permutation(rows.vertices)
    for direction in DIRECTIONS:
        found = view.neighbors_batch(vertices, direction, edge_ids=True)
        assert entries(*found) == entries_with_ids(case, vertices, direction)
        for names in (["kind", "time"], list(rows.edge_columns)):
            *found, columns = view.neighbors_batch(vertices, direction, properties=names)
            *expected, expected_columns = plain.neighbors_batch(vertices, direction, properties=names)
            assert entries(*found, *columns.values()) == entries(*expected, *expected_columns.values())


def check_edge_tests(case):
    store, view, plain, rows, _ = case
    first, second = (each.ravel() for each in np.meshgrid(rows.vertices, rows.vertices))
    assert view.has_edge(first, second).tolist() == plain.has_edge(first, second).tolist()
    assert view.adjacent(first, second).tolist() == plain.adjacent(first, second).tolist()
    least = {}
    for source, target, edge in zip(rows.sources.tolist(), rows.targets.tolist(), rows.ids, strict=True):
        least.setdefault((source, target), edge)
        if not rows.directed:
            least.setdefault((target, source), edge)
    expected = [least.get(pair, -1) for pair in zip(first.tolist(), second.tolist(), strict=True)]
    assert view.edge_id(first, second).tolist() == expected
    # The store's own edges include those that the view leaves out, and vertices that it lacks.
    sources, targets = store.endpoints(case.random.integers(0, store.num_edges, 8))
    for pair in zip(sources.tolist(), targets.tolist(), strict=True):
        assert view.has_edge(*pair) == plain.has_edge(*pair)
        assert view.adjacent(*pair) == plain.adjacent(*pair)
        assert view.edge_id(*pair) == least.get(pair, -1)


def check_endpoints(case):
    store, view, _, rows, random = case
    order = random.permutation(len(rows.ids))
    sources, targets = view.endpoints(rows.ids[order])
    assert (sources.tolist(), targets.tolist()) == (
        rows.sources[order].tolist(),
        rows.targets[order].tolist(),
    )
    for at in order[:3]:
        assert view.endpoints(int(rows.ids[at])) == (rows.sources[at], rows.targets[at])
    for left_out in np.setdiff1d(np.arange(store.num_edges + 1), rows.ids)[:3].tolist():
        with pytest.raises(IndexError):
            view.endpoints(left_out)
        with pytest.raises(IndexError):
            view.edge_properties["time"][left_out]


def check_scans(case):
    _, view, _, rows, random = case
    size = int(random.choice([7, 64, 1 << 20]))
    batches = list(view.edges(size, edge_ids=True, properties=True))
    assert all(0 < len(batch[0]) <= size for batch in batches)
    for at, expected in enumerate([rows.sources, rows.targets, rows.ids]):
        assert [value for batch in batches for value in batch[at].tolist()] == expected.tolist()
    for name, expected in rows.edge_columns.items():
        assert [value for batch in batches for value in spelled(batch[3][name])] == spelled(expected)
    assert [value for _, targets in view.edges() for value in targets.tolist()] == rows.targets.tolist()


def check_columns(case):
    _, view, _, rows, random = case
    tables = [
        (view.edge_properties, rows.edge_columns, rows.ids),
        (view.vertex_properties, rows.vertex_columns, rows.vertices),
    ]
    for properties, columns, keys in tables:
        assert list(properties) == list(columns)
        order = random.permutation(len(keys))
        mask = random.random(len(keys)) < 0.5
        for name, expected in columns.items():
            column = properties[name]
            assert (column.shape, column.dtype) == (expected.shape, expected.dtype)
            assert column.null_count == np.ma.count_masked(expected)
            for key in (slice(None), slice(2, 9), slice(None, None, -3), mask):
                assert spelled(column[key]) == spelled(expected[key])
            assert spelled(column[keys[order]]) == spelled(expected[order])
            assert list(map(repr, column.to_arrow().to_pylist())) == spelled(expected)
            assert list(map(str, column)) == list(map(str, expected))
            for at in order[:2]:
                assert str(column[keys.tolist()[at]]) == str(expected[at])


def check_further_cuts(case):
    """Scans alone are cheap, so they can try many more conditions and selections than the other calls do."""
    _, view, _, rows, random = case
    cuts = [cut(view, rows, random) for cut in 2 * CUTS]
    for _ in range(8):
        condition, kept = random_edge_condition(view, rows, random)
        cuts.append((view.filter(condition), rows.with_edges(kept)))
    for inner, left in cuts:
        assert inner.num_edges == len(left.ids)
        assert [edge for *_, ids in inner.edges(edge_ids=True) for edge in ids] == left.ids.tolist()


def check_samples(case):
    _, view, plain, rows, _ = case
    direction = case.some_direction()
    lists = entries_with_ids(case, rows.vertices, direction)
    neighbours = entries(*plain.neighbors_batch(rows.vertices, direction))
    for weight in (None, "weight"):
        sample = view.sample_neighbors(rows.vertices, 3, direction, 1, edge_ids=True, weight=weight)
        bare_sample = view.sample_neighbors(rows.vertices, 3, direction, 1, weight=weight)
        for drawn, whole in zip(entries(*sample) + entries(*bare_sample), lists + neighbours, strict=True):
            assert drawn <= whole
            assert drawn.total() == min(3, whole.total())


def check_sampled_subgraphs(case):
    seeds = case.some_vertices(2)
    direction = case.some_direction()
    found = case.view.sample_subgraph(seeds, [-1, -1], direction, edge_ids=True)
    expected = case.plain.sample_subgraph(seeds, [-1, -1], direction, edge_ids=True)
    assert (found.vertex_counts, found.edge_counts) == (expected.vertex_counts, expected.edge_counts)

    def edges(sample, *ids):
        ends = sample.vertices[sample.sources], sample.vertices[sample.targets]
        return entries([0, len(sample.sources)], *ends, *ids)[0]

    assert edges(found, found.edge_ids) == edges(expected, case.view_ids(expected.edge_ids))
    assert edges(case.view.sample_subgraph(seeds, [2, 2], direction, seed=1)) <= edges(expected)


def check_walks(case):
    _, view, plain, rows, _ = case
    direction = case.some_direction()
    lists = getattr(plain, f"{DIRECTIONS[direction]}neighbors")
    steps = {vertex: set(lists(vertex).tolist()) for vertex in plain}
    for options in ({}, {"p": 0.5, "q": 2.0}, {"weight": "weight"}):
        offsets, values = view.random_walks(rows.vertices, 4, direction=direction, seed=1, **options)
        assert values[offsets[:-1]].tolist() == rows.vertices.tolist()
        for start, stop in itertools.pairwise(offsets):
            walk = values[start:stop].tolist()
            assert all(after in steps[before] for before, after in itertools.pairwise(walk))
            assert len(walk) == 4 or not steps[walk[-1]]


def check_searches(case):
    _, view, plain, _, _ = case
    starts = case.some_vertices(2)
    direction = case.some_direction()
    assert (
        view.neighborhood(starts, 2, direction).tolist() == plain.neighborhood(starts, 2, direction).tolist()
    )
    for source, target in itertools.permutations(starts.tolist(), 2):
        searches = [
            (algorithms.bfs, {}),
            (algorithms.bfs, {"cutoff": 1}),
            (algorithms.distances, {"weight": "weight"}),
            (algorithms.distances, {"weight": "weight", "cutoff": 6}),
        ]
        for search, options in searches:
            assert search(view, source, **options).tolist() == search(plain, source, **options).tolist()
        hops = algorithms.bfs(plain, source)[plain.index_of(target)]
        for weight in (None, "weight"):
            path = algorithms.shortest_path(view, source, target, weight)
            assert (path is None) == (hops < 0)
            if path is not None:
                assert (path[0], path[-1]) == (source, target)
                assert plain.has_edge(path[:-1], path[1:]).all()
                assert weight or len(path) == hops + 1


def check_algorithms(case):
    favoured = dict.fromkeys(case.some_vertices(2).tolist(), 1.0) or None
    calls = [
        (algorithms.pagerank, {"iterations": 4}),
        (algorithms.pagerank, {"iterations": 4, "weight": "weight", "personalization": favoured}),
        (algorithms.connected_components, {}),
        (algorithms.connected_components, {"connection": "strong"}),
        (algorithms.core_numbers, {}),
        (algorithms.label_propagation, {"iterations": 3}),
        (algorithms.clustering, {}),
    ]
    for algorithm, options in calls:
        expected = algorithm(case.plain, **options)
        np.testing.assert_allclose(algorithm(case.view, **options), expected, err_msg=algorithm.__name__)


def _table_rows(table):
    return [repr(row) for row in table.to_pylist()]


def _edge_rows(rows):
    columns = {"source": rows.sources, "target": rows.targets, **rows.edge_columns}
    listed = zip(*(values.tolist() for values in columns.values()), strict=True)
    return [repr(dict(zip(columns, row, strict=True))) for row in listed]


def check_tables(case):
    _, view, plain, rows, _ = case
    assert _table_rows(view.to_arrow()) == _table_rows(pa.table(view)) == _edge_rows(rows)
    assert list(view.to_arrow().schema)[2:] == list(case.store.to_arrow().schema)[2:]
    assert _table_rows(view.vertex_table()) == _table_rows(plain.vertex_table())


def check_frames(case):
    _, view, _, rows, _ = case
    polars = pytest.importorskip("polars")
    assert _table_rows(view.to_polars().collect().to_arrow()) == _edge_rows(rows)
    for vertex in case.some_vertices(1).tolist():
        found = view.to_polars().filter(polars.col("target") >= vertex, polars.col("weight") > 2).collect()
        kept = (rows.targets >= vertex) & (rows.edge_columns["weight"] > 2)
        assert _table_rows(found.to_arrow()) == _edge_rows(rows.with_edges(kept))
    frame = view.to_dask(150, properties=["weight"]).compute(scheduler="synchronous")
    assert frame["source"].tolist() == rows.sources.tolist()
    assert frame["weight"].tolist() == rows.edge_columns["weight"].tolist()


def check_scipy_and_networkx(case):
    _, view, plain, _, _ = case
    for weight in (None, "weight"):
        assert view.to_scipy(weight).toarray().tolist() == plain.to_scipy(weight).toarray().tolist()

    def edges(graph):
        listed = graph.edges(data="note")
        return Counter((*(ends if plain.directed else sorted(ends)), note) for *ends, note in listed)

    found, expected = view.as_networkx(multigraph=True), plain.as_networkx(multigraph=True)
    assert edges(found) == edges(expected)
    assert dict(found.nodes(data="rank")) == dict(expected.nodes(data="rank"))
    assert dict(view.as_networkx().degree) == dict(plain.as_networkx().degree)


def check_copies(case):
    _, view, plain, rows, _ = case
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "edges.parquet")
        pastore.export(view, path, properties=["note"])
        table = pq.read_table(path)
    assert table["note"].to_pylist() == rows.edge_columns["note"].tolist()
    assert table[0].to_pylist() == rows.sources.tolist()
    with built(view) as copy:
        assert copy.directed == plain.directed
        assert _table_rows(copy.vertex_table()) == _table_rows(plain.vertex_table())
        expected = plain.to_arrow(list(rows.edge_columns))
        assert sorted(_table_rows(copy.to_arrow())) == sorted(_table_rows(expected))
        assert list(copy.to_arrow().schema)[2:] == list(case.store.to_arrow().schema)[2:]


CHECKS = [check for name, check in list(globals().items()) if name.startswith("check_")]
