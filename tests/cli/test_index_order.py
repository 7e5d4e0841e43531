"""What `info` and `inspect` show of an index's order."""

import json

import pastore
from formats.golden.graphs import FOLDER_3

STORE = str(FOLDER_3 / "index_order")


def test_info_names_the_keys(cli):
    assert "both with edge ids, ordered by kind then day, " in cli("info", STORE).out
    assert json.loads(cli("info --json", STORE).out)["index_order"] == ["kind", "day"]
    assert "ordered" not in cli("info", str(FOLDER_3 / "index_ids")).out


def test_inspect_gives_the_size_of_each_order(cli):
    store = json.loads(cli("inspect --json", STORE).out)
    with pastore.open(STORE) as g:
        degrees = {"out": g.out_degree().tolist(), "in": g.in_degree().tolist()}
    assert store["orders"] == [
        {
            "direction": way,
            "keys": ["kind", "day"],
            "rows": sum(degrees[way]),
            "position_bits": sum(degree * (degree - 1).bit_length() for degree in degrees[way]),
            "bytes": sum(
                part["bytes"] for part in store["components"] if part["name"].startswith(f"index_order_{way}")
            ),
        }
        for way in degrees
    ]
    assert [column["name"] for column in store["properties"] if column["of"] == "in-order"] == ["kind", "day"]
    assert cli("inspect", STORE).out.count("kind then day") == 2
    assert "order of index" not in cli("inspect g").out
