from typing import NamedTuple

import pytest

from pastore.cli import main


class Result(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs a command line in this process, in a folder that holds `edges.txt` and its store `g`."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        status = main([*line.split(), *more])
        return Result(status, *capsys.readouterr())

    (tmp_path / "edges.txt").write_text("1 2\n1 3\n2 3\n3 1\n3 -40\n")
    assert run("build edges.txt g").status == 0
    return run
