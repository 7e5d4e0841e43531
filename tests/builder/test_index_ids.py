"""Adding, keeping and dropping the indexes' edge ids, and stores whose ids are wrong."""

import tracemalloc

import numpy as np
import pytest

import pastore
from formats.golden.graphs import FOLDER_3
from formats.reference_checker import check
from formats.reference_reader import FormatError
from pastore.cli import main
from tests.builder.cluster.imitation import imitated
from tests.stores import built, contents, path_of
from tools.fuzz.content import Content
from tools.web_server import WebServer

EDGES = np.random.default_rng(0).integers(40, size=(300, 2))
WEIGHTS = {"w": np.arange(300.0)}


@pytest.mark.parametrize("copied", [True, False])
def test_an_update_gives_the_bytes_of_a_build(copied):
    options = {"edge_properties": WEIGHTS, "index": "both", "index_properties": copied}
    with built(EDGES, **options) as plain, built(EDGES, index_ids=True, **options) as kept:
        path = path_of(plain)
        before = contents(path)
        with pastore.update(path, index_ids=True) as g:
            assert contents(path) == contents(path_of(kept))
            added = sum(shard.stat().st_size for shard in path.glob("index_ids_*/*/c/0"))
            assert g.info()["index_bytes"] == plain.info()["index_bytes"] + added
        pastore.update(path, index_ids=False).close()
        assert contents(path) == before


def test_updates_that_do_not_mention_the_ids_keep_them():
    with built(EDGES, edge_properties=WEIGHTS, index="in", index_ids=True) as first:
        path = path_of(first)
        for change in (
            {"index_properties": True},
            {"edge_properties": {"w": np.ones(300)}},
            {"index": "both"},
            {"drop": "w"},
            {"add_edges": [(1, 50)], "remove_edge_ids": [7]},
            {"index": "out"},
        ):
            with pastore.update(path, **change) as g:
                assert g.info()["index_ids"]
            check(path)
        with pastore.update(path, index="none") as g:
            assert not g.info()["index_ids"]
            assert g.info()["format_version"] < 3


def test_the_ids_need_an_index_and_a_flag(tmp_path):
    with pytest.raises(ValueError, match=r"index_ids .* need `index`"):
        pastore.build(EDGES, tmp_path / "g", index_ids=True)
    pastore.build(EDGES, tmp_path / "g").close()
    with pytest.raises(ValueError, match=r"index_ids .* need `index`"):
        pastore.update(tmp_path / "g", index_ids=True)
    with pytest.raises(TypeError, match="index_ids must be True or False, not 'in'"):
        pastore.update(tmp_path / "g", index="in", index_ids="in")


def test_the_command_line(tmp_path, capsys):
    (source := tmp_path / "edges.csv").write_text("1,2\n2,3\n")
    store = str(tmp_path / "g")
    assert not main(["build", str(source), store, "--index", "in", "--index-ids"])
    for flags, is_kept in ((["--index", "out"], True), (["--no-index-ids"], False)):
        assert not main(["update", store, *flags])
        capsys.readouterr()
        main(["info", store])
        assert ("out with edge ids" in capsys.readouterr().out) == is_kept
        main(["inspect", store])
        assert ("index_ids_out" in capsys.readouterr().out) == is_kept


@pytest.mark.parametrize("directed", [True, False])
def test_a_cluster_writes_the_same_store(tmp_path, directed):
    edges = np.random.default_rng(0).integers(900, size=(9001, 2))
    with imitated(1000) as client:
        for name, where in (("local", {}), ("cluster", {"client": client})):
            pastore.build(edges, tmp_path / name, directed=directed).close()
            pastore.update(tmp_path / name, index="both", index_ids=True, **where).close()
    assert dict(client.passes)["pack-ids"] > 1
    assert contents(tmp_path / "cluster") == contents(tmp_path / "local")


def test_a_server_gives_the_same_ids():
    def answers(g):
        vertices = g.vertices()
        yield from g.neighbors_batch(vertices, "in", edge_ids=True)
        yield from g.sample_neighbors(vertices, 2, "in", 1, edge_ids=True, weight="w")
        yield g.edge_id(*edges[:500].T)

    edges = np.random.default_rng(0).integers(2000, size=(20_000, 2))
    with (
        built(edges, edge_properties={"w": np.arange(20_000.0)}, index="in", index_ids=True) as local,
        WebServer(path_of(local)) as server,
        pastore.open(server.url) as g,
    ):
        for found, expected in zip(answers(g), answers(local), strict=True):
            assert np.array_equal(found, expected)


@pytest.mark.parametrize("array", ["index_ids_in/packed", "index_ids_in_starts/packed"])
def test_wrong_bytes_with_right_checksums_fail_the_deep_check(tmp_path, array):
    content = Content.read(FOLDER_3 / "index_ids")
    content.arrays[array][1] ^= 1
    content.write(tmp_path / "g")
    assert pastore.verify(tmp_path / "g").ok
    assert [problem.array for problem in pastore.verify(tmp_path / "g", deep=True).problems] == [array]
    with pytest.raises(FormatError, match="index_ids_in"):
        check(tmp_path / "g")


def test_an_id_that_no_edge_has_is_damage(tmp_path):
    with built(EDGES, edge_properties=WEIGHTS, index="in", index_ids=True) as g:
        content = Content.read(path_of(g))
    content.arrays["index_ids_in/packed"][:100] = 255
    content.write(tmp_path / "g")
    with pastore.open(tmp_path / "g") as g:
        for query in (
            lambda: g.neighbors_batch([0], "in", properties=True),
            lambda: g.sample_neighbors([0], 2, "in", edge_ids=True),
            lambda: g.sample_neighbors([0], 2, "in", weight="w"),
            lambda: g.edge_id(g.vertices(), 0),
        ):
            with pytest.raises(pastore.CorruptStoreError) as raised:
                query()
            assert raised.value.array == "index_ids_in/packed"


@pytest.mark.parametrize("fields", [{"index_ids": 1}, {"index_ids": False}, {"indexes": []}])
def test_a_manifest_that_misdescribes_the_ids_is_refused(tmp_path, fields):
    content = Content.read(FOLDER_3 / "index_ids_forest")
    content.graph.update(fields)
    content.write(tmp_path / "g")
    with pytest.raises(pastore.CorruptStoreError, match="manifest"):
        pastore.open(tmp_path / "g")


def test_ids_far_larger_than_the_budget_are_written_within_it(tmp_path):
    for name, count in (("small", 100), ("large", 3_000_000)):
        ends = np.arange(count) % 1000, np.zeros(count, np.int64)
        pastore.build(ends, tmp_path / name, directed=False, index="both").close()
    pastore.update(tmp_path / "small", index_ids=True).close()
    tracemalloc.start()
    try:
        with pastore.update(tmp_path / "large", index_ids=True, memory="32MiB") as g:
            # As int64, the entries' ids take 46 MiB, and half of them are one hub's.
            assert tracemalloc.get_traced_memory()[1] < 32 << 20
            assert g.edge_id(0, 999) == 999 * 3000
    finally:
        tracemalloc.stop()
