import json

import pytest
from jsonschema import Draft202012Validator

from formats.golden.graphs import DEFINITIONS, FOLDER
from formats.reference_reader import read_manifest
from tests.formats.support import FORMATS

SCHEMA = json.loads((FORMATS / "manifest.schema.json").read_text())
VALIDATOR = Draft202012Validator(SCHEMA)
ABSENT = object()


def changed(name, path, value):
    node = manifest = read_manifest(FOLDER / name)
    *parents, last = (int(key) if key.isdigit() else key for key in path.split("."))
    for key in parents:
        node = node[key]
    if value is ABSENT:
        del node[last]
    else:
        node[last] = value
    return manifest


def test_the_schema_is_well_formed():
    Draft202012Validator.check_schema(SCHEMA)


@pytest.mark.parametrize("name", DEFINITIONS)
def test_golden_manifests_validate(name):
    VALIDATOR.validate(read_manifest(FOLDER / name))


@pytest.mark.parametrize("path", ["later", "graph.later"])
def test_unknown_fields_are_allowed(path):
    VALIDATOR.validate(changed("star", path, 1))


def test_every_field_is_required():
    manifest = read_manifest(FOLDER / "attachment")
    graph = manifest["graph"]
    nodes = [
        manifest,
        graph,
        graph["tree"],
        graph["labels"],
        graph["strips"][0],
        manifest["arrays"]["checksums"],
    ]
    for node in nodes:
        for key in list(node):
            value = node.pop(key)
            assert not VALIDATOR.is_valid(manifest), key
            node[key] = value


@pytest.mark.parametrize(
    ("name", "path", "value"),
    [
        ("star", "format_version", 2),
        ("star", "checksum", "0123456789ABCDEF"),
        ("star", "identity", "0123"),
        ("star", "arrays.checksums", ABSENT),
        ("star", "arrays.checksums.chunk", 0),
        ("star", "arrays.cells/rrr_blocks.dtype", "uint64"),
        ("star", "arrays.cells/other", {"dtype": "uint8", "length": 200, "chunk": 200}),
        ("star", "digests./elsewhere", "0" * 16),
        ("star", "graph.num_vertices", -1),
        ("star", "graph.num_edges", 2**48),
        ("star", "graph.directed", 1),
        ("star", "graph.optimize", "fast"),
        ("star", "graph.popularity", ["wide", 2, 2]),
        ("star", "graph.tree", {"roots": 1, "parentheses": ["wide", 1, 2], "directions": None}),
        ("star", "graph.labels.kind", "trie"),
        ("star", "graph.strips.0.edges", 0),
        ("star", "graph.strips.0.cells", ["wide", 2, 2]),
        ("extremes", "graph.labels.last", 2**63),
        ("extremes", "graph.labels.low_bits", 64),
        ("extremes", "graph.strips.0.levels.0", ["wide", 5, 2]),
        ("extremes", "graph.strips.0.levels.0", ["wide", 4, 3]),
        ("extremes", "graph.strips.0.levels.0", ["wide", 1, 8]),
        ("extremes", "graph.strips.0.levels.0", ["rrr", 1]),
        ("extremes", "graph.strips.0.levels.0", ["rrr", 1, 2, 3]),
        ("strings", "graph.labels.bytes", ABSENT),
        ("forest", "graph.tree", None),
        ("forest", "graph.tree.roots", 0),
        ("forest", "graph.tree.parentheses", ["rrr", 420, 100]),
    ],
)
def test_broken_manifests_do_not_validate(name, path, value):
    assert not VALIDATOR.is_valid(changed(name, path, value))
