"""What is released stays. A change here may add to these lists, but never take from them."""

import argparse
import inspect
import subprocess
import sys
from pathlib import Path

import pastore
from pastore.cli import make_parser

READING = (
    "format=None, columns=None, delimiter=None, header=None, encoding=None, "
    "quote=None, comment=None, skip_rows=0, label_type=None, bipartite=None, "
    "types=None, nulls=None, decimal=None, vertex_key=None"
)
REMOTE = "storage_options=None, cache=None, cache_size='4GiB'"
REMOTE_FLAGS = "--storage-options --cache --cache-size"
READING_FLAGS = (
    "--format --columns --delimiter --header --no-header --encoding "
    "--quote --comment --skip-rows --label-type --bipartite --no-bipartite --types --nulls --decimal "
    "--vertex-key"
)


def signature(function):
    found = inspect.signature(function)
    plain = [p.replace(annotation=p.empty) for p in found.parameters.values() if p.name != "self"]
    return str(found.replace(parameters=plain, return_annotation=found.empty))[1:-1]


def test_the_package():
    assert set(dir(pastore)) == {*pastore.__all__, "__version__"}
    assert set(pastore.__all__) == {
        *("PastoreError", "InputError", "VertexNotFoundError", "CorruptStoreError", "UnsupportedFormatError"),
        *("Graph", "Preview", "Report", "Problem", "algorithms", "entropy", "Condition", "prefix"),
        *("build", "open", "preview", "update", "verify", "export", "preferential_attachment"),
    }
    assert all(getattr(pastore, name) for name in pastore.__all__)
    assert (Path(pastore.__file__).parent / "py.typed").exists()


def test_the_functions():
    functions = {
        name: signature(getattr(module, name))
        for module in (pastore, pastore.entropy, pastore.algorithms)
        for name in module.__all__
        if inspect.isfunction(getattr(module, name))
    }
    assert functions == {
        "build": "source, path, *, directed=None, labelled=True, optimize='balanced', index=None, "
        "edge_properties=None, vertex_properties=None, index_properties=None, index_ids=None, "
        "index_order=None, combine=None, memory='1GiB', "
        "num_vertices=None, vertices=None, dedupe=False, keep=None, mapping=None, overwrite=False, "
        f"threads=None, tmp_dir=None, progress=None, client=None, {READING}, storage_options=None",
        "update": "path, index=None, *, index_properties=None, index_ids=None, index_order=None, "
        "vertex_properties=None, edge_properties=None, "
        "drop=(), add_edges=None, remove_edges=None, remove_edge_ids=None, remove_vertices=None, "
        "merge=False, combine=None, "
        f"memory='1GiB', threads=None, tmp_dir=None, progress=None, client=None, {READING}, "
        "storage_options=None",
        "preview": f"source, *, directed=None, edge_properties=None, {READING}, storage_options=None",
        "open": f"path, verify='lazy', threads=None, *, {REMOTE}",
        "verify": f"path, deep=False, against=None, *, edge_properties=None, vertex_properties=None, "
        f"memory='256MiB', tmp_dir=None, {REMOTE}, {READING}",
        "export": "graph, destination, format=None, overwrite=False, *, properties=True, vertices=None",
        "preferential_attachment": "n, m, seed=0",
        "prefix": "text",
        "degree_entropy": "g",
        "information_content": "g",
        "bfs": "g, source, cutoff=None",
        "pagerank": "g, damping=0.85, iterations=None, tol=1e-09, weight=None, personalization=None",
        **dict.fromkeys(["core_numbers", "clustering"], "g"),
        "connected_components": "g, connection='weak'",
        "distances": "g, source, weight=None, cutoff=None",
        "shortest_path": "g, source, target, weight=None",
        "label_propagation": "g, iterations=10",
    }


def test_the_graph():
    members = {name: member for name, member in inspect.getmembers(pastore.Graph) if not name.startswith("_")}
    properties = {name for name, member in members.items() if isinstance(member, property)}
    assert properties == {
        "num_vertices",
        "num_edges",
        "directed",
        "labelled",
        "by_index",
        "oriented",
        "zarr",
        "edge_properties",
        "vertex_properties",
    }
    assert {name: signature(members[name]) for name in members.keys() - properties} == {
        **dict.fromkeys(["vertices", "info", "close"], ""),
        "to_scipy": "weight=None",
        **dict.fromkeys(["to_arrow", "vertex_table"], "properties=True"),
        "to_polars": "",
        **dict.fromkeys(["out_neighbors", "in_neighbors", "neighbors"], "v"),
        **dict.fromkeys(["out_neighbor", "in_neighbor", "neighbor"], "v, i"),
        **dict.fromkeys(["out_degree", "in_degree", "degree"], "v=None"),
        **dict.fromkeys(["has_edge", "adjacent", "edge_id"], "u, v"),
        "endpoints": "ids",
        "neighborhood": "vs, hops, direction='out'",
        "sample_subgraph": "seeds, fanouts, direction='in', seed=None, edge_ids=False, *, weight=None, "
        "time=None, until=None, latest=False, disjoint=False",
        "random_walks": "starts, length, p=1.0, q=1.0, weight=None, direction='out', seed=None",
        "neighbors_batch": "vs, direction='out', *, edge_ids=False, properties=None",
        "sample_neighbors": "vs, k, direction='out', seed=None, *, edge_ids=False, "
        "properties=None, weight=None, time=None, until=None, latest=False",
        "edges": "batch_size=1048576, *, edge_ids=False, properties=None",
        "index_of": "label",
        "label_of": "index",
        "to_dask": "partition_size=4194304, properties=True",
        "as_networkx": "multigraph=False",
        "filter": "where=None, *, sources=None, targets=None",
        "subgraph": "vertices",
        "reverse": "",
    }


def test_the_results(tmp_path):
    with pastore.build([(0, 1)], tmp_path / "store") as g:
        assert [name for name in vars(g) if not name.startswith("_")] == []
        assert set(g.info()) == {
            *("path", "format_version", "identity", "num_vertices", "num_edges", "directed", "labelled"),
            *("label_type", "num_labels", "deduplicated", "optimize", "bytes", "bits_per_edge"),
            *(
                "h0_bits_per_edge",
                "unlabelled_bound_bits_per_edge",
                "csr_bits_per_edge",
                "index",
                "index_bytes",
                "index_properties",
                "index_ids",
                "index_order",
                "edge_properties",
                "vertex_properties",
            ),
        }
    report, problem = pastore.verify(tmp_path / "store"), pastore.Problem("")
    assert {name for name in dir(report) if name[0] != "_"} == {
        "ok",
        "problems",
        "path",
        "checks",
        "bytes_checked",
    }
    assert {name for name in dir(problem) if name[0] != "_"} == {"message", "array", "pages"}


def test_columns_and_subgraphs(tmp_path):
    def public(thing):
        return {name for name in dir(thing) if name[0] != "_"}

    with pastore.build([(0, 1, 0.5)], tmp_path / "store", edge_properties=True) as g:
        assert public(g.edge_properties) == {"get", "items", "keys", "values"}
        column = g.edge_properties["weight"]
        assert public(column) == {
            "name",
            "dtype",
            "shape",
            "ndim",
            "null_count",
            "to_arrow",
            "isin",
            "is_null",
        }
        described = g.info()["edge_properties"]["weight"]
        assert set(described) == {"type", "shape", "zone", "nulls", "encoding", "bytes", "group", "array"}
        assert public(g.sample_subgraph([1], [1])) == {
            *("vertices", "sources", "targets", "edge_ids", "vertex_counts", "edge_counts", "batch")
        }


def test_the_errors():
    builtins = {
        pastore.InputError: ValueError,
        pastore.VertexNotFoundError: KeyError,
        pastore.CorruptStoreError: OSError,
        pastore.UnsupportedFormatError: ValueError,
    }
    for error, builtin in builtins.items():
        assert error.__bases__ == (pastore.PastoreError, builtin)


def test_the_command_line():
    (commands,) = (
        action for action in make_parser()._actions if isinstance(action, argparse._SubParsersAction)
    )
    flags = {
        name: set(parser._option_string_actions) - {"-h", "--help"}
        for name, parser in commands.choices.items()
    }
    expected = {
        "demo": "",
        "generate": "--vertices --edges-per-vertex --seed --format --overwrite",
        "build": "--directed --undirected --dedupe --num-vertices --vertices --optimize --unlabelled --keep "
        "--where "
        "--index --edge-properties --vertex-properties --index-properties --index-ids --no-index-ids "
        "--index-order "
        f"--combine --mapping --overwrite --memory --tmp-dir --threads --progress --no-progress --scheduler "
        f"{READING_FLAGS} "
        "--storage-options",
        "update": "--index --edge-properties --vertex-properties --index-properties --index-ids "
        "--no-index-ids --index-order --combine --drop "
        "--add-edges --remove-edges --remove-edge-ids --remove-vertices --merge "
        "--memory --tmp-dir --threads --progress --no-progress --scheduler "
        f"{READING_FLAGS} "
        "--storage-options",
        "preview": f"--directed --undirected --edge-properties --json {READING_FLAGS} --storage-options",
        "query": f"--where --properties --json {REMOTE_FLAGS}",
        "run": "--source --target --weight --cutoff --connection --iterations --damping --tol "
        f"--personalization --where --threads --output --format --overwrite {REMOTE_FLAGS}",
        "info": f"--json {REMOTE_FLAGS}",
        "inspect": f"--json --plot {REMOTE_FLAGS}",
        "verify": "--edge-properties --vertex-properties "
        f"--deep --against --json --memory --tmp-dir {REMOTE_FLAGS} {READING_FLAGS}",
        "export": f"--where --properties --vertices --format --overwrite {REMOTE_FLAGS}",
        "warm": "--threads",
    }
    assert flags == {name: set(text.split()) for name, text in expected.items()}


def test_importing_loads_no_large_library():
    code = "import sys, pastore; print({'numpy', 'numba', 'zarr', 'pyarrow'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
