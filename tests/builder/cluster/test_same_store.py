"""Tasks that are pickled, reordered and run twice give a local build's store, errors and notices."""

import errno

import fsspec
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pastore
from tests.builder.cluster.imitation import agreed, imitated, outcome
from tests.properties.support import spilling
from tests.stores import contents, whatever_it_costs

EDGES = 30_000
LABELS = {
    "all": lambda numbers: numbers,
    "from 7": lambda numbers: numbers + 7,
    "with gaps": lambda numbers: 5 * numbers - 99,
    "sparse": lambda numbers: numbers * (0x9E3779B97F4A7C15 - (1 << 64)),
    "strings": lambda numbers: np.char.add("é", numbers.astype(str)),
}


def write_parts(folder, labels="all", returned=0.0):
    """Skewed edges with repeats and loops, and columns of every encoding, in three uneven files."""
    random = np.random.default_rng(0)
    ends = (3000 * random.random((2, EDGES)) ** [[1], [4]]).astype(np.int64)
    ends[:, :3000], ends[1, ::9] = np.arange(3000), ends[0, ::9]
    count = int(returned * EDGES)
    ends[:, EDGES - count :] = ends[::-1, :count]
    numbers = random.integers(1000, size=EDGES)
    columns = {
        "weight": random.random(EDGES),
        # Each task sees a step of 10, and one sees a null.
        "spaced": pa.array(10 * numbers + 5 * (np.arange(EDGES) >= 15_000), mask=np.arange(EDGES) == 77),
        "rare": numbers % 3 * 10**12 + numbers % 2,
        "kind": np.array(["a", "bb", ""])[numbers % 3],
        "note": np.char.add("n", np.arange(EDGES).astype(str)),
    }
    table = pa.table({"source": LABELS[labels](ends[0]), "target": LABELS[labels](ends[1]), **columns})
    for number, (start, stop) in enumerate([(0, 11), (11, 20_000), (20_000, EDGES)]):
        pq.write_table(table[start:stop], folder / f"part-{number}.parquet")
    return folder


@pytest.mark.parametrize(
    ("labels", "options"),
    [
        ("all", {"optimize": "size", "index": "both"}),
        ("from 7", {"directed": False, "index": "out", "optimize": "speed"}),
        ("with gaps", {"dedupe": True, "vertices": [-500, 10**5]}),
        ("sparse", {}),
        ("strings", {"index": "in"}),
        ("sparse", {"labelled": False, "keep": [0], "edge_properties": ["weight"]}),
        ("strings", {"labelled": False, "directed": False, "keep": ["é5", "é77"]}),
        ("all", {"edge_properties": True, "index": "in", "index_properties": True}),
        ("all", {"vertex_properties": {"x": np.arange(3000 * 64).reshape(-1, 64) / 3}}),
        ("with gaps", {"vertex_properties": pa.table({"id": [1, 6, 7], "name": ["a", None, "c"]})}),
    ],
    ids=lambda each: each if isinstance(each, str) else " ".join(each),
)
def test_every_kind_of_store(tmp_path, labels, options):
    (files, _), client = agreed(write_parts(tmp_path, labels), 4000, **options)
    assert isinstance(files, dict) and client.passes[0] == ("read", 3)
    assert max(count for name, count in client.passes if name == "encode") >= 4
    # Only names and counts pass through the scheduler, and samples, dictionaries and codes of bounded size.
    large = {name for name, size in client.most_bytes.items() if size > 30_000}
    assert large <= {"sample-part", "distinct-in-part", "number-part", "encode-lists"}


@pytest.mark.parametrize("labelled", [True, False])
def test_mutual_pairs_and_merged_values_through_buckets(tmp_path, labelled):
    rules = {"weight": "sum", "spaced": "last", "note": "max"}
    options = {"dedupe": True, "edge_properties": list(rules), "combine": rules, "labelled": labelled}
    with whatever_it_costs(pairs=True, regular=False), spilling(100_000):
        _, client = agreed(write_parts(tmp_path, returned=0.4), 1000, **options)
    assert all(dict(client.passes)[name] > 1 for name in ("pair-up", "merge", "answer", "write-stream"))


def test_regular_cells():
    sources = np.repeat(np.arange(20_000), np.repeat([0, 1, 2, 0, 1], [3, 5000, 4997, 5000, 5000]))
    with whatever_it_costs(pairs=False, regular=True):
        (files, _), client = agreed((sources, sources * 7919 % 20_000), 3000, num_vertices=20_009)
    assert b'["regular",[[3,0],[5000,1],[4997,2],[5000,0],[5000,1],[9,0]]]' in files["g/zarr.json"]
    assert dict(client.passes)["find-runs"] == 4


FIELDS = st.sampled_from(["1", "2", "3", "20", "20.0", "1.000", "007", "word", str(2**53 + 1), ""])
VALUES = st.sampled_from(["1", "2", "2.5", "", "true", "2024-01-02", "word", str(2**53 + 1)])


@st.composite
def texts(draw):
    """A part is mostly of one kind, so that the whole often differs from each."""
    labels, values = (
        st.sampled_from(draw(st.lists(own, min_size=1, max_size=2))) for own in (FIELDS, VALUES)
    )
    header = draw(st.sampled_from(["source,target,w", "source,target,w", "source,target,v", "source,target"]))
    rows = draw(st.lists(st.tuples(labels, st.sampled_from("123"), values), max_size=4))
    lines = [header, *(",".join(row[: header.count(",") + 1]) for row in rows)]
    return "\n".join(lines + ["#1,2"] * draw(st.integers(0, 1))) + "\n"


@settings(max_examples=50)
@given(st.lists(texts(), min_size=1, max_size=3), st.sampled_from([None, True, ["w"]]), st.booleans())
def test_text_files_that_differ_in_their_labels_and_columns(tmp_path_factory, parts, columns, listed):
    folder = tmp_path_factory.mktemp("parts")
    for number, text in enumerate([*parts, "5.0\n"]):
        (folder / f"{number}.csv").write_text(text)
    *paths, vertices = sorted(folder.iterdir())
    agreed(paths, 1000, edge_properties=columns, vertices=vertices if listed else None)


def test_a_word_in_the_last_file_keeps_the_spelling_of_the_first(tmp_path):
    for name, text in {"a.txt": "20.0 1\n" * 9, "b.txt": "20 2\n", "c.txt": "1 word\n"}.items():
        (tmp_path / name).write_text(text)
    with imitated(2) as client, pastore.build(tmp_path / "*.txt", tmp_path / "g", client=client) as g:
        assert g.vertices().tolist() == ["1", "2", "20", "20.0", "word"]


def test_the_first_bad_file_is_the_one_named(tmp_path):
    for number, text in enumerate(["1 2\n", "1 2\n" * 40_000 + "3\n", "1 2\n" * 30_000 + "4\n"]):
        (tmp_path / f"{number}.txt").write_text(text)
    (message, _), _ = agreed(tmp_path, 4000)
    assert "1.txt" in message and "40001" in message.replace(",", "")


def test_workers_read_urls(tmp_path):
    (parts := tmp_path / "parts").mkdir()
    fsspec.filesystem("memory").put(str(write_parts(parts)), f"/{tmp_path.name}", recursive=True)
    (files, _), client = agreed(f"memory://{tmp_path.name}/*.parquet", 10**6)
    assert files == outcome(parts)[0] and client.passes[0] == ("read", 3)


def test_an_update_is_a_local_one(tmp_path):
    (parts := tmp_path / "parts").mkdir()
    first, *others = sorted(write_parts(parts).iterdir())
    with imitated(4000) as client:
        for name, where in (("local", {}), ("cluster", {"client": client})):
            pastore.build(others, tmp_path / name, edge_properties=["weight"]).close()
            pastore.update(tmp_path / name, index="out", index_properties=True, **where).close()
            pastore.update(tmp_path / name, add_edges=first, remove_edges=[(0, 0)], **where).close()
    assert contents(tmp_path / "cluster") == contents(tmp_path / "local")


def test_damage_that_a_worker_meets_is_reported_as_usual(tmp_path):
    pastore.build(pastore.preferential_attachment(9000, 4), store := tmp_path / "g").close()
    (damaged := store / "wavelet/digits/c/0").write_bytes(damaged.read_bytes()[::-1])
    before = contents(tmp_path)
    with imitated(10**6) as client, pytest.raises(pastore.CorruptStoreError, match="checksum") as raised:
        pastore.update(store, index="in", client=client)
    assert raised.value.array == "wavelet/digits" and contents(tmp_path) == before


def test_a_folder_that_cannot_be_replaced_is_refused_before_any_task(tmp_path, monkeypatch):
    def unsupported(first, second):
        raise OSError(errno.EINVAL, "Invalid argument")

    pastore.build([(1, 2)], tmp_path / "g").close()
    monkeypatch.setattr("pastore.storage.files.exchange", unsupported)
    with imitated(1000) as client, pytest.raises(OSError, match="cannot replace a folder atomically"):
        pastore.update(tmp_path / "g", index="in", client=client)
    assert not client.passes and [*tmp_path.iterdir()] == [tmp_path / "g"]


def test_what_is_no_client_is_refused(tmp_path):
    with pytest.raises(TypeError, match=r"dask\.distributed\.Client, not a str"):
        pastore.build([(1, 2)], tmp_path / "g", client="tcp://127.0.0.1:8786")
    assert not list(tmp_path.iterdir())
