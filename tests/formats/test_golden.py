import shutil

import pytest

import pastore
from formats.golden.graphs import DEFINITIONS, FOLDER, write_missing
from formats.reference_checker import Checker, check, identity
from formats.reference_reader import read, read_manifest
from formats.reference_structures import RRR_SUPERBLOCK, level_width
from tests.formats.support import assert_engine_reads, assert_holds

# The widths and block sizes that each plan writes.
SHAPES = {
    "speed": [(1, 2), (2, 2), (3, 2), (4, 2)],
    "balanced": [(1, 2), (2, 4), (3, 8), (4, 8)],
    "size": [(1, 4), (2, 8)],
}
ENCODINGS = {
    *(f"wide {w} {b}" for shapes in SHAPES.values() for w, b in shapes),
    *(f"{kind} superblock" for kind in ("all-zero", "all-one", "plain", "flagged")),
    *(
        f"{kind} {group}"
        for kind in ("wide", "rrr")
        for group in ("cells", "wavelet", "labels", "directions")
    ),
    *(f"{role} {kind}" for role in ("labelled", "kept") for kind in ("range", "elias_fano", "front_coded")),
    *(f"{a} {b}" for a in ("directed", "undirected") for b in ("labelled", "unlabelled")),
    "several directory lines for a digit",
    "several strips",
    "strip with no levels",
    "int64 extremes",
    "deduplicated",
    "tree with directions",
    "tree without directions",
    "tree without minmax_nodes",
    "two tiers of minmax_nodes",
    "several roots",
    "popularity",
    "empty graph",
}


class Survey(Checker):
    """Notes the encodings that a store uses."""

    def __init__(self, path):
        super().__init__(path)
        self.seen = set()
        self.graph()
        graph, arrays = self.manifest["graph"], self.manifest["arrays"]
        labels, tree = graph["labels"], graph["tree"]
        form = "labelled" if graph["labelled"] else "unlabelled"
        facts = {
            f"{'directed' if graph['directed'] else 'undirected'} {form}": True,
            f"{'labelled' if graph['labelled'] else 'kept'} {labels['kind']}": labels["count"] > 0,
            "several strips": len(graph["strips"]) > 1,
            "strip with no levels": any(not strip["levels"] for strip in graph["strips"]),
            "int64 extremes": (labels.get("first"), labels.get("last")) == (-(2**63), 2**63 - 1),
            "deduplicated": graph["deduplicated"],
            "tree with directions": tree and tree["directions"],
            "tree without directions": tree and not tree["directions"],
            "tree without minmax_nodes": tree and "parentheses/minmax_nodes" not in arrays,
            "two tiers of minmax_nodes": arrays.get("parentheses/minmax_nodes", {}).get("length", 0) > 4,
            "several roots": tree and tree["roots"] > 1,
            "popularity": graph["popularity"],
            "empty graph": graph["num_vertices"] == 0,
        }
        self.seen |= {fact for fact, holds in facts.items() if holds}

    def level(self, group, description, length):
        digits = super().level(group, description, length)
        self.seen.add(f"{description[0]} {group}")
        if description[0] == "wide":
            self.seen.add("wide {} {}".format(*description[1:]))
            if len(self.latest[f"{group}/rank_directory"]) > 32 * (2 ** level_width(description) + 1):
                self.seen.add("several directory lines for a digit")
            return digits
        pairs = self.latest[f"{group}/rrr_superblocks"].reshape(-1, 2).tolist()
        for s in range(length // RRR_SUPERBLOCK):
            (before, place), (after, _) = pairs[s : s + 2]
            constant = {0: "all-zero", RRR_SUPERBLOCK: "all-one"}.get(after - before)
            self.seen.add(f"{constant or ('flagged' if place % 2 else 'plain')} superblock")
        return digits


def test_the_stores_use_every_encoding():
    assert ENCODINGS - set().union(*(Survey(FOLDER / name).seen for name in DEFINITIONS)) == set()


def test_every_store_has_a_definition_and_all_are_small():
    assert {path.name for path in FOLDER.iterdir() if path.is_dir()} == set(DEFINITIONS)
    assert sum(path.stat().st_size for path in FOLDER.rglob("*") if path.is_file()) < 400_000


@pytest.mark.parametrize("name", DEFINITIONS)
def test_reader_and_engine_give_the_defined_graph(name):
    graph = read(FOLDER / name)
    assert_holds(FOLDER / name, graph, DEFINITIONS[name])
    assert_engine_reads(FOLDER / name, graph)


@pytest.mark.parametrize("name", DEFINITIONS)
def test_the_engine_finds_the_store_valid(name):
    report = pastore.verify(FOLDER / name, deep=True)
    assert report.ok, report.problems


@pytest.mark.parametrize("name", DEFINITIONS)
def test_a_rebuild_has_the_same_content(name, tmp_path):
    store = tmp_path / name
    DEFINITIONS[name].write(store)
    assert_holds(store, check(store), DEFINITIONS[name])
    manifest = read_manifest(store)
    assert manifest["identity"] == identity(store, manifest)


def test_only_missing_stores_are_written(tmp_path):
    for name in DEFINITIONS:
        (tmp_path / name).mkdir()
    shutil.rmtree(tmp_path / "star")
    write_missing(tmp_path)
    assert [path.parent.name for path in tmp_path.glob("*/zarr.json")] == ["star"]
