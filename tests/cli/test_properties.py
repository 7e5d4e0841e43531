import json
from pathlib import Path

import numpy as np
import pytest

from pastore.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("e.csv").write_text("from,to,cost,at\na,b,0.5,2020-01-02\na,c,inf,\na,b,2,2020-01-03\n")
    Path("v.csv").write_text('id,city\na,"Os\tlo"\n')

    def run(line, status=0):
        assert main(line.split()) == status
        captured = capsys.readouterr()
        return captured.err if status else captured.out

    return run


def test_build_query_update_and_export(run):
    run(
        "build e.csv g --vertex-properties v.csv --dedupe --combine cost=sum "
        "--index out --index-properties cost --edge-properties"
    )
    assert run("query g out a --properties") == "b\t2.5\t2020-01-02\nc\tinf\t\n"
    assert run("query g in b c --properties cost") == "b\ta\t2.5\nc\ta\tinf\n"
    assert run("query g properties a") == 'city\t"Os\\tlo"\n'
    assert json.loads(run("query g neighbors c --json --properties at,cost")) == [
        {"vertex": "c", "neighbors": ["a"], "properties": {"at": [None], "cost": ["inf"]}}
    ]
    assert all(
        words in run("info g")
        for words in ("cost  float64", "1 null", "also in the index", "vertex properties")
    )
    assert "out-index" in run("inspect g") and len(json.loads(run("inspect g --json"))["properties"]) == 4
    assert "values of the properties" in run("verify g --deep --against e.csv --vertex-properties v.csv")

    np.save("x.npy", np.eye(3, 2, dtype=np.float32) / 10)
    Path("gone.txt").write_text("a c\n")
    run("update g --vertex-properties x=x.npy --drop at,city")
    assert run("query g properties b") == "x\t[0.0, 0.1]\n" and "rows of 2 float32" in run(
        "inspect g vertex_property_0/values"
    )
    run("update g --remove-edges gone.txt")
    run("update g --add-edges e.csv --edge-properties when=at")
    assert run("export g - --format csv") == "source,target,cost,when\na,b,5.0,\na,c,inf,\n"
    run("build g h --edge-properties weight=cost")
    assert run("export h - --format csv --properties weight").splitlines()[:2] == [
        "source,target,weight",
        "a,b,5.0",
    ]


def test_mistakes(run):
    assert "other columns are 'cost', 'at'" in run("build e.csv g --edge-properties weight", 2)
    assert "absent.csv" in run("build e.csv g --vertex-properties absent.csv", 2)
    assert "needs a name too" in run("build e.csv g --edge-properties 2,when=at", 2)
    run("build e.csv g --edge-properties 2")
    assert "no edge property 'w'; it has 'cost'" in run("query g out a --properties w", 2)
    assert "goes with" in run("query g degree a --properties", 2)
    assert "no vertex 'z'" in run("query g properties z", 2)


def test_a_long_duration_is_printed_whole(run):
    np.save("wait.npy", np.full(3, 123_456_789_012_345, "timedelta64[ns]"))
    run("build e.csv g --edge-properties wait=wait.npy")
    assert run("query g in c --properties") == "a\t123456789012345 nanoseconds\n"
