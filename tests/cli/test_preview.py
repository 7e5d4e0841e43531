import json
import shlex
from pathlib import Path

import pytest

import pastore


@pytest.mark.parametrize(
    "content, given",
    [
        ("-a;b c;x=y,z\n1;2;0.5\n3;4;1\n", ["--header", "--edge-properties"]),
        (
            "from;to;w;t\n1;2;0,5;-\n3;4;NA;1 Feb, 2020\n",
            ["--edge-properties", "--decimal", ",", "--nulls", "NA,-", "--types", "t=%d %b, %Y"],
        ),
        ("1\t2\t3\n", ["--undirected", "--edge-properties", "km=2", "--comment", ""]),
        ('to|from|"a,b"|c\n1|2|x|y\n', ["--edge-properties", '"a,b"', "--bipartite"]),
    ],
)
def test_the_flags_can_be_pasted(cli, content, given):
    Path("in.txt").write_text(content)
    result = cli("preview in.txt", *given)
    assert (result.status, result.err) == (0, "")
    flags = shlex.split(result.out.splitlines()[-1].removeprefix("flags: "))
    assert json.loads(cli("preview in.txt --json", *given).out)["flags"] == flags
    assert cli("build in.txt guessed", *given).status == 0
    assert cli("build in.txt told", *flags).status == 0
    with pastore.open("guessed") as guessed, pastore.open("told") as told:
        assert told.to_arrow().equals(guessed.to_arrow(), check_metadata=True)


def test_json(cli):
    seen = json.loads(cli("preview edges.txt --json --storage-options secret=sesame").out)
    assert (seen["ends"], seen["edges"][-1], seen["types"], seen["notices"]) == ([0, 1], [3, -40], {}, [])
    assert seen["options"]["delimiter"] == "space"
    assert "sesame" not in json.dumps(seen)
