"""A writer of intact stores, and comparisons of a store with its definition."""

import json
from collections import Counter
from pathlib import Path

import numpy as np
import xxhash

import pastore
from formats import reference_checker, reference_files, reference_reader
from formats.golden.graphs import mapping_path
from formats.reference_reader import multiset
from tests.properties.support import by_pair, cells

FORMATS = Path(reference_reader.__file__).parent


def load(store):
    """The manifest's `graph`, and every array but the checksums."""
    reader = reference_reader.Reader(store)
    return reader.manifest["graph"], {name: items.copy() for name, items in reader.unread.items()}


def write(store, graph, arrays, chunk=50):
    """Write a store as sections 1 and 2 say, with right checksums whatever its content."""
    manifest = {"format_version": 1, "checksum": "0" * 16, "graph": graph, "arrays": {}, "digests": {}}

    def put(name, data, digest=True):
        (store / name).parent.mkdir(parents=True, exist_ok=True)
        (store / name).write_bytes(data)
        if digest:
            manifest["digests"][name] = xxhash.xxh64_hexdigest(data)

    def put_array(name, items):
        array = {"dtype": items.dtype.name, "length": len(items), "chunk": min(chunk, len(items))}
        manifest["arrays"][name] = array
        put(f"{name}/zarr.json", json.dumps(reference_checker.array_metadata(**array)).encode())
        data = np.pad(items, (0, -len(items) % array["chunk"])).tobytes()
        size = array["chunk"] * items.itemsize
        index = np.array([(offset, size) for offset in range(0, len(data), size)], "<u8")
        put(f"{name}/c/0", data + index.tobytes(), digest=name == "checksums")

    for name, items in arrays.items():
        put(f"{name.split('/')[0]}/zarr.json", json.dumps(reference_checker.GROUP_METADATA).encode())
        put_array(name, items)
    manifest["identity"] = reference_checker.identity(store, manifest)
    put_array("checksums", np.array(reference_files.page_checksums(store, manifest), np.uint64))
    root = {"zarr_format": 3, "node_type": "group", "attributes": {"pastore": manifest}}
    manifest["checksum"] = xxhash.xxh64_hexdigest(json.dumps(root, separators=(",", ":")).encode())
    put("zarr.json", json.dumps(root, separators=(",", ":")).encode(), digest=False)
    return store


def assert_holds(store, graph, definition):
    """Assert that `graph`, as read from `store`, is the defined one."""
    labels = definition.labels
    if definition.labelled:
        assert (graph.vertices, graph.kept) == (labels, {})
        label_of = dict(zip(labels, labels))
    else:
        if definition.needs_mapping:
            label_of = dict(enumerate(map(type(labels[0]), mapping_path(store).read_text().splitlines())))
        else:
            label_of = {vertex: label for label, vertex in graph.kept.items()}
        assert graph.vertices == sorted(label_of) == list(range(len(labels)))
        assert sorted(label_of.values()) == labels
        kept = set(definition.keep or [])
        assert graph.kept == {label: vertex for vertex, label in label_of.items() if label in kept}
    expected = multiset(definition.edges, definition.directed)
    if definition.dedupe:
        expected = Counter(set(expected))
    assert graph.directed == definition.directed
    assert multiset([(label_of[u], label_of[v]) for u, v in graph.edges], graph.directed) == expected
    ends = [(label_of[u], label_of[v]) for u, v in graph.edges]
    assert list(graph.edge_properties) == list(definition.edge_properties or {})
    for name, (_, values) in (definition.edge_properties or {}).items():
        found = by_pair(ends, map(repr, graph.edge_properties[name]), graph.directed)
        assert found == by_pair(definition.edges, map(repr, values), graph.directed)
    for name, (_, values) in (definition.vertex_properties or {}).items():
        found = dict(zip(map(label_of.get, graph.vertices), graph.vertex_properties[name]))
        assert found == dict(zip(labels, values))


def assert_engine_reads(store, graph):
    """Assert that the engine gives `graph`, both by a scan and by queries, which use the indexes."""
    with pastore.open(store, verify="full", threads=1) as g:
        assert (g.directed, g.num_edges) == (graph.directed, len(graph.edges))
        assert g.vertices().tolist() == graph.vertices
        for label, vertex in graph.kept.items():
            assert (g.index_of(label), g.label_of(vertex)) == (vertex, label)
        scanned = [edge for sources, targets in g.edges() for edge in zip(sources.tolist(), targets.tolist())]
        assert scanned == graph.edges
        for columns, read in (
            (g.edge_properties, graph.edge_properties),
            (g.vertex_properties, graph.vertex_properties),
        ):
            arrays = {name: column[:] for name, column in columns.items()}
            found = {
                name: cells(a.view(np.int64) if a.dtype.kind in "mM" else a) for name, a in arrays.items()
            }
            assert found == {
                name: [None if v is None else repr(v) for v in values] for name, values in read.items()
            }

        forward, backward = Counter(graph.edges), Counter((v, u) for u, v in graph.edges)
        for direction, expected in ("out", forward), ("in", backward):
            offsets, values = g.neighbors_batch(g.vertices(), direction=direction)
            owners = [v for v, degree in zip(graph.vertices, np.diff(offsets)) for _ in range(degree)]
            assert Counter(zip(owners, values.tolist())) == (expected if g.directed else forward + backward)
