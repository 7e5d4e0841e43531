import io
import json
import sys

import pytest

import pastore
from pastore.cli import asked, query
from tests.cli.conftest import cli  # noqa: F401
from tests.stores import path_of

PAYMENTS = """from,to,kind,amount
ann lee,bob,wire,5
ann lee,cy,card,70
ann lee,bob,wire,90
bob,-,wire,60
-,"x
y",card,1
"""


@pytest.fixture
def run(cli, tmp_path, monkeypatch):  # noqa: F811
    """As `cli`, with some bytes on standard input, and with the store `pay` too."""
    (tmp_path / "pay.csv").write_text(PAYMENTS)
    assert cli("build pay.csv pay --edge-properties").status == 0

    def run(line, *more, given=b""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(given)))
        return cli(line, *more)

    return run


def test_where(run, store_of_kind):
    large_wires = ("--where", "kind == wire", "--where", "amount > 10")
    assert run("query pay out", "ann lee", "--properties", "amount", *large_wires).out == "bob\t90\n"
    assert run("query pay has-edge", "ann lee", "cy", *large_wires).out == "false\n"
    rows = "source,target,kind,amount\nann lee,bob,wire,90\n"
    assert run("export pay - --format csv --where amount>80").out == rows
    assert "5 vertices, 2 edges" in run("build pay pay --overwrite", *large_wires).out
    with pastore.open("pay") as g:
        assert g.edge_properties["amount"][:].tolist() == [90, 60]
    remote = store_of_kind("remote").info()["path"]
    assert " 7 edges" in run(f"build {remote} few --where row<7").out


def test_where_refuses(run, tmp_path):
    for line, cause in [
        ("build pay.csv new", "pay.csv is not a store"),
        ("build - new", "- is not a store"),
        ("build pay pay new", "several inputs"),
        ("build missing new", "missing: No such file"),
        ("build g new", "amount"),
        ("export g new", "amount"),
    ]:
        result = run(line, "--where", "amount > 1")
        assert (result.status, result.out) == (2, "")
        assert cause in result.err
        assert not (tmp_path / "new").exists()


def test_lines_are_answered_as_arguments_are(run, monkeypatch, store_of_kind):
    monkeypatch.setattr(asked, "_READ_BYTES", 13)
    monkeypatch.setattr(query, "_NEIGHBOURS_A_READ", 20)
    g = store_of_kind("strings")
    labels = g.vertices().tolist()
    given = ("\ufeff" + "\r\n\r\n \n".join(labels)).encode()
    for question in ("out", "neighbors", "degree", "properties"):
        for flags in ([], ["--json"]):
            expected = run(f"query {path_of(g)} {question}", *labels, *flags)
            assert run(f"query {path_of(g)} {question} -", *flags, given=given) == expected
    answers = json.loads(run(f"query {path_of(g)} in - --json --properties row", given=given).out)
    for label, answer in zip(labels, answers, strict=True):
        _, neighbours, columns = g.neighbors_batch([label], "in", properties=["row"])
        assert answer["neighbors"] == neighbours.tolist()
        assert answer["properties"] == {"row": columns["row"].tolist()}


def test_what_a_line_may_be(run):
    assert run("query g degree -", given=b" -40 \n").out == "-40\t1\n"
    assert run("query g out - --json").out == "[]\n"
    assert run("query g has-edge -", given=b"1  2\n2\t1\n9 1").out == "1\t2\ttrue\n2\t1\tfalse\n9\t1\tfalse\n"
    assert run("query pay has-edge -", given=b"ann lee\tbob").out == "ann lee\tbob\ttrue\n"
    assert run("query pay in -", given=b'"x\\ny"\n').out == '"x\\ny"\t-\n'


def test_a_bad_line_is_named_after_those_before_it_are_answered(run):
    for question, line, cause in [
        ("degree", b"99", "99"),
        ("degree", b"\xff\xfe1", "not UTF-8"),
        ("degree", b"1" * (3 << 20), "longer than any label"),
        ("has-edge", b"1 2 3", "a source and a target"),
    ]:
        first, answer = (b"1", "1\t3\n") if question == "degree" else (b"1 2", "1\t2\ttrue\n")
        result = run(f"query g {question} -", given=first + b"\n\n" + line + b"\n" + first)
        assert (result.status, result.out) == (2, answer)
        assert "standard input, line 3: " in result.err and cause in result.err


def test_a_vertex_that_is_called_as_standard_input_is(run):
    assert run("query pay in -- -", given=b"cy\n") == (0, "bob\n", "")
    assert run("query pay in - cy").out == "-\tbob\ncy\tann lee\n"
    for given, answer in [(b"", "bob\n"), (b"cy\n-\n", "cy\tann lee\n-\tbob\n")]:
        result = run("query pay in -", given=given)
        assert result.out == answer
        assert "put -- before it" in result.err
