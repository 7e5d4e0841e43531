"""Every command and flag, with its output and its exit status."""

import inspect
import json
from pathlib import Path

import numpy as np
import pytest

import pastore
from tests.storage.support import flip, names_in, snapshot, stored_edges

EDGES = [(1, 2), (1, 3), (2, 3), (3, -40), (3, 1)]
COMMANDS = ["demo", "generate", "build", "query", "info", "inspect", "verify", "export"]


def test_help(cli):
    assert set(COMMANDS) <= {line.split()[0] for line in cli("--help").out.splitlines() if line.strip()}
    assert cli("") == (2, "", cli("--help").out)
    for command in COMMANDS:
        status, out, err = cli(f"{command} --help")
        assert (status, err) == (0, "") and out.startswith(f"usage: pastore {command}")


def test_every_keyword_of_build_is_a_flag(cli):
    keywords = list(inspect.signature(pastore.build).parameters)[2:]
    others = {"labelled": "unlabelled", "client": "scheduler"}
    flags = [f"--{others.get(name, name).replace('_', '-')}" for name in keywords]
    assert [flag for flag in flags if flag not in cli("build --help").out] == []


@pytest.mark.parametrize(
    ("flags", "facts"),
    [
        ("", {"directed": True, "labelled": True, "num_vertices": 4, "num_edges": 5, "optimize": "balanced"}),
        ("--directed --dedupe", {"directed": True, "deduplicated": True, "num_edges": 5}),
        ("--undirected --dedupe", {"directed": False, "num_edges": 4}),
        ("--optimize size --memory 32MiB --threads 1 --tmp-dir . --no-progress", {"optimize": "size"}),
        ("--vertices labels.txt", {"num_vertices": 4}),
        ("--vertices more.txt", {"num_vertices": 5}),
        ("--unlabelled --keep labels.txt", {"labelled": False, "num_labels": 2}),
    ],
)
def test_build(cli, flags, facts):
    Path("labels.txt").write_text("1\n3\n")
    Path("more.txt").write_text("99\n")
    status, out, err = cli(f"build edges.txt new {flags}")
    assert (status, err) == (0, "") and out.startswith("new: ") and out.endswith(" bits an edge\n")
    assert json.loads(cli("info new --json").out).items() >= facts.items()


def test_build_reads_as_told(cli):
    Path("a.dat").write_bytes("w;to;from\n1;é;b\n".encode("cp1252"))
    reading = "--format csv --delimiter ; --encoding cp1252 --header --columns"
    for columns in ("from,to", "2,1"):
        assert cli(f"build a.dat new --overwrite {reading} {columns}").status == 0
        assert stored_edges("new") == [("b", "é")]
        assert cli(f"verify new --against a.dat {reading} {columns}").status == 0
    Path("b.csv").write_text("source,target\n")
    assert cli("build b.csv g --no-header --overwrite").status == 0
    assert stored_edges("g") == [("source", "target")]


def test_several_inputs_make_one_graph(cli):
    Path("more.txt").write_text("0 1\n")
    assert cli("build edges.txt more.txt both").status == 0
    assert stored_edges("both") == [(0, 1), *EDGES]
    assert cli("verify both --against more.txt --against edges.txt").status == 0
    assert cli("build more.txt wide --num-vertices 9").out.startswith("wide: 9 vertices, 1 edge, ")


def test_mappings(cli):
    assert cli("build edges.txt a --unlabelled --mapping a.txt")[::2] == (0, "")
    assert cli("build edges.txt b --unlabelled --mapping b.npy")[::2] == (0, "")
    assert stored_edges("a", Path("a.txt")) == EDGES
    assert np.load("b.npy").tolist() == list(map(int, Path("a.txt").read_text().split()))


def test_notices_and_forced_progress_go_to_standard_error(cli):
    Path("both.txt").write_text("1 2\n2 1\n")
    for line, notice in [
        ("build both.txt a --undirected", "--dedupe"),
        ("build edges.txt b --unlabelled", "labels are dropped"),
        ("build edges.txt c --progress", "pastore: writing\n"),
    ]:
        status, out, err = cli(line)
        assert (status, out.count("\n"), err.count(notice)) == (0, 1, 1) and err.startswith("pastore: ")


@pytest.mark.parametrize(
    ("question", "text", "records"),
    [
        ("out 3", "-40\n1\n", [{"vertex": 3, "neighbors": [-40, 1]}]),
        ("out -40", "", [{"vertex": -40, "neighbors": []}]),
        ("neighbors 1", "2\n3\n3\n", [{"vertex": 1, "neighbors": [2, 3, 3]}]),
        (
            "in 3 2",
            "3\t1\n3\t2\n2\t1\n",
            [{"vertex": 3, "neighbors": [1, 2]}, {"vertex": 2, "neighbors": [1]}],
        ),
        ("degree 3", "4\n", [{"vertex": 3, "degree": 4}]),
        ("has-edge 1 2", "true\n", [{"source": 1, "target": 2, "has_edge": True}]),
        (
            "has-edge 2 1 x 1",
            "2\t1\tfalse\nx\t1\tfalse\n",
            [{"source": 2, "target": 1, "has_edge": False}, {"source": "x", "target": 1, "has_edge": False}],
        ),
    ],
)
def test_query(cli, question, text, records):
    assert cli(f"query g {question}") == (0, text, "")
    assert json.loads(cli(f"query g {question} --json").out) == records


def test_query_of_strings(cli):
    pastore.build([("7", "a b"), ("7", "two\nlines"), ("-x", "7"), ("7", "\x1b[2J")], "s").close()
    assert cli("query s out 7").out == '"\\u001b[2J"\na b\n"two\\nlines"\n'
    assert cli("query s in", "a b").out == "7\n"
    assert cli("query s out -- -x").out == "7\n"


def test_info(cli):
    info = json.loads(cli("info g --json").out)
    with pastore.open("g") as graph:
        assert info == graph.info()
    size = sum(len(data) for data in snapshot(Path("g")).values() if data)
    assert (info["bytes"], info["bits_per_edge"], info["format_version"]) == (size, 8 * size / 5, 1)
    assert "  edges     5, directed\n" in cli("info g").out


def test_verify(cli):
    status, out, err = cli("verify g --deep --against edges.txt --memory 32MiB --tmp-dir .")
    assert (
        (status, err) == (0, "") and out.startswith("g: ok") and out.endswith("the edges are the input's\n")
    )
    Path("other.txt").write_text("1 2\n")
    assert cli("verify g --against other.txt")[:2] == (
        1,
        "g: 1 problem\n  the store has the edge (1, 3) more often than the input\n",
    )
    flip(Path("g/cells/select_samples/c/0"), 0)
    message = "array cells/select_samples, page 0: checksum mismatch"
    assert cli("verify g") == (1, f"g: 1 problem\n  {message}\n", "")
    status, out, _ = cli("verify g --json")
    assert (status, json.loads(out)) == (
        1,
        {
            "path": "g",
            "ok": False,
            "checks": ["checksums"],
            "bytes_checked": json.loads(cli("info g --json").out)["bytes"],
            "problems": [{"message": message, "array": "cells/select_samples", "pages": [0, 0]}],
        },
    )


@pytest.mark.parametrize("name", ["out.txt", "out.csv.gz", "out.parquet"])
def test_export(cli, name):
    assert cli(f"export g {name}") == (0, "", "")
    assert cli(f"verify g --against {name}").status == 0
    assert cli(f"export g {name}").status == 2
    assert cli(f"export g {name} --overwrite").status == 0


def test_export_to_standard_output(cli):
    assert cli("export g - --format csv").out.splitlines()[1:] == [f"{u},{v}" for u, v in EDGES]


def test_generate(cli):
    model = "--vertices 50 --edges-per-vertex 3"
    assert cli(f"generate a.txt {model} --seed 4") == (0, "", "")
    assert (
        cli(f"generate - {model} --seed 4").out == Path("a.txt").read_text() != cli(f"generate - {model}").out
    )
    assert cli(f"generate a.pastore {model} --seed 4").out.startswith("a.pastore: 50 vertices, 147 edges")
    assert cli("verify a.pastore --against a.txt").status == 0
    assert pastore.verify("a.pastore", against=pastore.preferential_attachment(50, 3, 4)).ok


def test_demo(cli):
    status, out, err = cli("demo")
    assert (status, err) == (0, "") and "every checksum holds" in out
    assert names_in(Path()) == ["edges.txt", "g"]
    assert cli("demo kept/here").out.endswith("pastore inspect kept/here/demo.pastore\n")
    assert pastore.verify("kept/here/demo.pastore").ok


HUGE = str(10**30)
MISUSES = {
    "frobnicate": "invalid choice",
    "build edges.txt": "required",
    "build edges.txt new --undir": "unrecognized",
    "build edges.txt new --directed --undirected": "not allowed",
    "build edges.txt new --optimize best": "invalid choice",
    "build edges.txt new --columns 1": "two names",
    "build edges.txt new --columns 0,5": "edges.txt",
    "build edges.txt new --memory lots": "with a unit",
    "build edges.txt new --memory 1MiB": "32 MiB",
    "build edges.txt new --threads 0": "at least 1",
    "build edges.txt new --num-vertices 2": "edges.txt",
    "build edges.txt new --num-vertices -1": "negative",
    f"build edges.txt new --num-vertices {HUGE}": "num_vertices",
    "build edges.txt new --encoding nonsense": "nonsense",
    "build edges.txt new --delimiter ab": "delimiter",
    "build edges.txt new --keep edges.txt": "--unlabelled",
    "build edges.txt new --vertices absent": "absent",
    "build edges.txt new --tmp-dir absent": "absent",
    "build edges.txt new --tmp-dir edges.txt": "edges.txt",
    "build edges.txt new --unlabelled --mapping absent/m": "no such folder",
    "build edges.txt -": "standard output",
    "build edges.txt g": "--overwrite",
    "build edges.txt g/inner": "inside the store",
    "build edges.txt new --unlabelled --mapping g/zarr.json --overwrite": "inside the store",
    "build edges.txt edges.txt --overwrite": "only a pastore store is overwritten; this is a file",
    "build edges.txt absent/new": "no such folder",
    "build absent new": "absent: No such file",
    "build bad.txt new": "bad.txt, line 2",
    "query g out 99": "no vertex 99",
    "query g out 1 x": "no vertex 'x'",
    f"query g degree {HUGE}": "no vertex",
    "query g has-edge 1": "pairs",
    "query g sideways 1": "invalid choice",
    "query absent out 1": "absent: no such store",
    "info edges.txt": "is a file",
    "info .": "no zarr.json",
    "inspect g nothing": "it has cells/",
    "inspect g --plot g/p.png": "outside the store",
    "inspect g --plot p.pgf": "p.pgf",
    "inspect g --plot p": ".png",
    "inspect g --plot absent/p.png": "absent",
    "verify absent": "no such store",
    "verify g --against absent": "absent",
    "verify g --against bad.txt": "bad.txt, line 2",
    "verify g --deep --memory 1": "32 MiB",
    "export g out.xyz": "--format",
    "export g g/out.txt": "outside the store",
    "export g absent/out.txt": "absent/out.txt",
    "generate out.txt --vertices 5": "required",
    "generate out.txt --vertices -5 --edges-per-vertex 1": "-5",
    f"generate out.txt --vertices {HUGE} --edges-per-vertex 1": HUGE,
    "demo edges.txt": "edges.txt",
}


@pytest.mark.parametrize("line", MISUSES)
def test_bad_usage_and_input(cli, line):
    Path("bad.txt").write_text("1 2\n3\n")
    before = snapshot(Path())
    status, out, err = cli(line)
    assert (status, out) == (2, "") and MISUSES[line] in err.splitlines()[-1], err
    assert snapshot(Path()) == before


@pytest.mark.parametrize("line", ["query g out 1", "export g out.txt", "info g", "inspect g cells/digits"])
def test_a_ruined_store_is_a_failure(cli, line):
    Path("g/zarr.json").write_text("{")
    status, out, err = cli(line)
    assert (status, out) == (1, "") and err.startswith("pastore: error: g: the manifest")


@pytest.mark.parametrize("line", ["query g out 1", "export g out.txt"])
def test_a_damaged_page_is_a_failure(cli, line):
    for shard in Path("g").glob("wavelet/*/c/0"):
        flip(shard, 0)
    status, out, err = cli(line)
    assert (status, out) == (1, "") and "page 0" in err and not Path("out.txt").exists()
