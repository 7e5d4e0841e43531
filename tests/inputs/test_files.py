"""Encodings, compression, standard input, several files, and lists of labels."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import signal
import subprocess
import sys
import tarfile
import zipfile

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pastore.errors import InputError
from pastore.inputs import open_source
from tests.inputs.support import edge_array, read, read_labels

TEXT = "source,target\nJosé,Zoë\nZoë,Ann\n"
EDGES = [("José", "Zoë"), ("Zoë", "Ann")]


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def tarred(members):
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w") as archive:
        for name, member in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(member)
            archive.addfile(entry, io.BytesIO(member))
    return content.getvalue()


COMPRESSORS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zstd": lambda content: pa.compress(content, "zstd", asbytes=True),
    "tar": lambda content: gzip.compress(tarred({"./README": b"", "./g.csv": content, "./._g.csv": b""})),
    "zip": lambda content: zipped({"readme.html": "<html>", "d/": "", "d/g.csv": content, "__MACOSX/g": ""}),
}


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_encodings_and_line_ends(saved, encoding, end):
    assert read(saved(TEXT.replace("\n", end).encode(encoding))).edges == EDGES


def test_a_code_page_is_not_guessed(saved):
    path = saved(TEXT.encode("cp1252"))
    with pytest.raises(InputError, match=r"line 2: .*`encoding`"):
        read(path)
    assert read(path, encoding="cp1252").edges == EDGES
    with pytest.raises(InputError, match="line 2: the text is not valid ascii"):
        read(path, encoding="ascii")
    with pytest.raises(InputError, match="not a known text encoding"):
        read(path, encoding="klingon")


def test_a_double_byte_code_page_may_hide_a_delimiter(saved):
    assert b"|" in "ポ".encode("cp932")
    assert read(saved("ポ|表\n".encode("cp932")), encoding="cp932").edges == [("ポ", "表")]


def test_only_labels_need_decoding(saved):
    assert read(saved("# café\n1,2,thé\n".encode("cp1252"))).edges == [(1, 2)]


def test_cut_off_utf16(saved):
    with pytest.raises(InputError, match="not valid utf-16"):
        read(saved(codecs.BOM_UTF16_LE + "1 2\n3 4".encode("utf-16-le")[:-1]))


@pytest.mark.parametrize("kind", COMPRESSORS)
def test_compression_is_known_by_content(saved, kind):
    assert read(saved(COMPRESSORS[kind](TEXT.encode()), "data")).edges == EDGES


@pytest.mark.parametrize("kind", ["gzip", "bzip2", "xz", "zstd"])
def test_joined_compressed_files(saved, kind):
    compress = COMPRESSORS[kind]
    assert read(saved(compress(b"1 2\n") + compress(b"2 3\n"))).edges == [(1, 2), (2, 3)]


@pytest.mark.parametrize("kind", COMPRESSORS)
@pytest.mark.parametrize("kept", [0.5, 0.9999])
def test_cut_off_compression(saved, kind, kept):
    content = COMPRESSORS[kind]("".join(f"{i} {i * i}\n" for i in range(20_000)).encode())
    with pytest.raises(InputError, match=f"the {kind.replace('tar', 'gzip')} data is cut off"):
        read(saved(content[: int(len(content) * kept)]))


@pytest.mark.parametrize("kind", ["gzip", "bzip2", "xz", "zstd"])
def test_a_damaged_later_stream(saved, kind):
    first, second = COMPRESSORS[kind](b"1 2\n"), COMPRESSORS[kind](b"2 3\n")
    for damaged in b"X" + second[1:], second[:2], second[:-1]:
        with pytest.raises(InputError, match=f"the {kind} data is cut off or damaged"):
            read(saved(first + damaged))


def test_padded_xz_streams_of_many_blocks(saved):
    stream = lzma.compress(b"1 2\n" * 100_000, preset=0)
    assert len(edge_array(saved(stream + bytes(400_000) + stream + bytes(4)))) == 200_000


@pytest.mark.parametrize("pack", [zipped, tarred])
def test_archives_as_publishers_ship_them(saved, pack):
    matrix = b"%%MatrixMarket matrix coordinate pattern general\n2 2 1\n1 2\n"
    suite_sparse = {"m/m.mtx": matrix, "m/m_b.mtx": b"?", "m/m_nodename.txt": b"?"}
    assert read(saved(pack(suite_sparse))).edges == [(1, 2)]
    konect = {"k/out.k_k": b"% sym\n1 2\n", "k/README.k": b"?", "k/meta.k_k": b"?", "k/ent.k_k.name": b"?"}
    assert read(saved(pack(konect))) == ([(1, 2)], {1, 2}, False)
    graphalytics = {
        "g.e": b"1 2\n",
        "g.v": b"1\n2\n3\n",
        "g.properties": b"graph.g.directed=false",
        "g-PR": b"?",
    }
    assert read(saved(pack(graphalytics))) == ([(1, 2)], {1, 2, 3}, False)


@pytest.mark.parametrize("pack", [zipped, tarred])
@pytest.mark.parametrize("name", ["licenses.csv", "readme_links.txt", "meta.csv", ".a.csv", "_a.csv"])
def test_no_member_is_skipped_for_the_start_of_its_name(saved, pack, name):
    assert read(saved(pack({name: b"1,2"}))).edges == [(1, 2)]
    with pytest.raises(InputError, match="holds 2 data files"):
        read(saved(pack({name: b"1,2", "out.csv": b"2,3"})))


def test_open_files(saved):
    packed = gzip.compress(TEXT.encode())
    path = saved(TEXT.encode("cp1252"))
    with path.open(encoding="cp1252") as text, gzip.open(saved(packed, "g.gz")) as unpacked:
        for file in io.StringIO(TEXT), io.BytesIO(packed), text, unpacked:
            assert read(file).edges == EDGES
            assert not file.closed
    with pytest.raises(InputError, match="not open for reading"):
        read(text)
    with path.open(encoding="utf-8") as text, pytest.raises(InputError, match="utf-8"):
        read(text)
    pq.write_table(pa.table({"to": [2], "from": [1]}), content := io.BytesIO())
    assert read([io.BytesIO(content.getvalue()), io.StringIO("2 3")]).edges == [(1, 2), (2, 3)]


def test_a_signal_is_answered_while_a_named_pipe_stalls(tmp_path):
    """A signal that comes between two system calls is what a reader in C would sit on."""
    os.mkfifo(pipe := tmp_path / "pipe")
    script = """
import os, signal, sys, threading
from pastore.inputs import open_source

def write():
    with open(sys.argv[1], "wb", buffering=0) as pipe:
        pipe.write(b"1 2\\n" * 5000)
        threading.Event().wait(0.5)
        signal.pthread_kill(threading.get_ident(), signal.SIGINT)
        pipe.write(b"1 2\\n")
        threading.Event().wait()

signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Thread(target=write, daemon=True).start()
open_source(sys.argv[1])
"""
    done = subprocess.run([sys.executable, "-c", script, pipe], capture_output=True, timeout=30)
    assert done.returncode == -signal.SIGINT


def test_the_name_inside_the_compression_counts(saved):
    assert read(saved(gzip.compress(b"1 2 3\n"), "G.ADJLIST.GZ")).edges == [(1, 2), (1, 3)]
    assert read(saved(zipped({"g.adjlist": "1 2 3\n"}), "g.zip")).edges == [(1, 2), (1, 3)]


def test_archives_that_are_not_one_graph(saved):
    with pytest.raises(InputError, match="holds 2 data files"):
        read(saved(zipped({"nodes.csv": "1,a", "edges.csv": "1,2"})))
    with pytest.raises(InputError, match="save it as CSV"):
        read(saved(zipped({"[Content_Types].xml": "", "xl/workbook.xml": ""})))


@pytest.mark.parametrize(
    "content", [np.random.default_rng(0).bytes(10_000), bytes(range(1, 256)), b"1 2\n\0"]
)
def test_binary_files(saved, content):
    with pytest.raises(InputError, match="binary"):
        read(saved(content))


def test_a_missing_file(saved, tmp_path):
    with pytest.raises(FileNotFoundError):
        open_source([saved("1 2"), tmp_path / "absent"])
    with pytest.raises(FileNotFoundError):
        read_labels(tmp_path / "absent")


@pytest.mark.parametrize("wrap", [bytes, gzip.compress, COMPRESSORS["zip"]])
def test_standard_input(saved, monkeypatch, wrap):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(wrap(b"1 2\n"))))
    assert read([saved("0 1"), "-"]).edges == [(0, 1), (1, 2)]
    assert not sys.stdin.closed


def test_several_files_are_one_graph(saved, caplog):
    paths = [saved("from,to,w\n1,2,9", "a.csv"), saved(gzip.compress(b"2 x 9"), "b.gz")]
    assert read(paths).edges == [("1", "2"), ("2", "x")]
    assert caplog.text.count("extra columns") == 1
    assert open_source(paths).paths == paths
    assert read(path for path in paths).edges == read(paths).edges


def test_a_pattern_passes_over_hidden_folders_that_it_does_not_name(saved, tmp_path, caplog):
    for folder, text in ("_out/day", "1 2\n"), ("_out/_temporary/day", "3 4\n"):
        (tmp_path / folder).mkdir(parents=True)
        saved(text, f"{folder}/part.txt")
    assert read(tmp_path / "_out/**/*.txt").edges == [(1, 2)] and "_temporary is skipped" in caplog.text
    assert read(tmp_path / "_out/_temporary/*/*.txt").edges == [(3, 4)]


def test_files_that_disagree_on_direction(saved):
    paths = [saved("% sym\n1 2", "a"), saved("% asym\n2 3", "b")]
    with pytest.raises(InputError, match="--undirected"):
        read(paths)
    assert read(paths, directed=True).edges == [(1, 2), (2, 1), (2, 3)]
    assert read([paths[0], saved("4 5")]).directed is False


def labels_of(source, **options):
    return [label for batch in read_labels(source, **options) for label in batch.tolist()]


def test_lists_of_labels(saved, tmp_path):
    assert labels_of(saved("# note\n3\n\n-4\n")) == [3, -4]
    assert labels_of(saved('New York \nDoe, J\n"#1"\n7')) == ["New York", "Doe, J", "#1", "7"]
    assert labels_of(saved("id\nann\n#rain\n# a note", "nodes.csv")) == ["ann", "#rain"]
    assert labels_of(saved("Id,Label\n1,a\n2,b", "nodes.csv")) == [1, 2]
    assert labels_of(saved("é".encode("cp1252")), encoding="cp1252") == ["é"]
    for values in [5, 6], ["5", "x"]:
        np.save(tmp_path / "v.npy", values)
        pq.write_table(pa.table({"v": values}), tmp_path / "v.parquet")
        for source in tmp_path / "v.npy", tmp_path / "v.parquet", iter(values), np.array(values):
            assert labels_of(source) == values
        assert labels_of(pa.array(values)) == labels_of(dict.fromkeys(values)) == values
    with pytest.raises(InputError, match="entry 1: a label is missing"):
        labels_of([1, None])
    with pytest.raises(InputError, match="an iterable"):
        labels_of(7)


@pytest.mark.parametrize(
    "content",
    [
        "name,id\nAnn,1\nBob,2",
        "name|personId:ID(Person)|:LABEL\nAnn|1|P\nBob|2|P",
        ",user_id,age\n0,1,30\n1,2,40",
        "Node\tGroup\n1\ta\nNode\tGroup\n2\tb",
        "account,age\n1.0,30\n2.0,40",
        '"age","id"\n"1",30,1\n"2",40,2',
    ],
)
def test_a_table_of_vertices_is_read_by_name(saved, content):
    assert labels_of(saved(content, "nodes.csv")) == [1, 2]


def test_typed_tables_of_vertices(tmp_path):
    table = pa.table({"name": ["a"], "id": [7]})
    pq.write_table(table, tmp_path / "v.parquet")
    assert labels_of(table) == labels_of(table.to_pandas()) == labels_of(tmp_path / "v.parquet") == [7]


def test_heavy_packages_load_only_when_needed(saved):
    script = """
import sys
import pastore.inputs, pastore.outputs
assert not {"numba", "pyarrow"} & set(sys.modules)
list(pastore.inputs.open_source([(1, 2)]).labels())
assert not {"numba", "pyarrow", "scipy"} & set(sys.modules)
list(pastore.inputs.open_source(sys.argv[1]).labels())
assert not {"pyarrow", "pandas", "networkx"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script, saved("from,to\n1,2\n-3,4")], check=True)
