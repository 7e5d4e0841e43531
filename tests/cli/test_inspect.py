"""`inspect` and its plot, on whole, empty and damaged stores."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest

import pastore
from formats.golden.graphs import FOLDER_2
from tests.storage.support import flip
from tools.fuzz.content import Content
from tools.fuzz.originals import popular_edges

PNG = b"\x89PNG"


def test_the_components_add_up(cli):
    pastore.build(popular_edges(), "u", labelled=False).close()
    status, out, err = cli("inspect u --json")
    store, info = json.loads(out), json.loads(cli("info u --json").out)
    assert (status, err, store["problems"], store["pages_checked"]) == (0, "", [], True)
    assert sum(part["bytes"] for part in store["components"]) == store["bytes"] == info["bytes"]
    assert sum(part["share"] for part in store["components"]) == pytest.approx(1)
    assert sum(part["bits_per_edge"] for part in store["components"]) == pytest.approx(info["bits_per_edge"])
    assert [level["name"] for level in store["other_levels"]] == ["popularity", "parentheses", "directions"]
    for strip in store["strips"]:
        assert (
            sum(level["width"] for level in strip["levels"])
            == (strip["stop"] - strip["first"] - 1).bit_length()
        )
    text = cli("inspect u").out
    assert all(word in text for word in ("bits an edge", "- minmax_leaves", "rrr", "wide1", "target indices"))
    assert "DAMAGED" not in text


@pytest.mark.parametrize(("name", "words"), [("mutual", [", mutual", "loops"]), ("regular", ["regular"])])
def test_pairs_and_regular_cells(cli, name, words):
    store, text = (cli("inspect", str(FOLDER_2 / name), *flags).out for flags in (["--json"], []))
    store, strips = json.loads(store), text.partition("target indices")[2]
    assert all(word in strips for word in words)
    loops = sum(level["length"] - store["num_vertices"] - 1 for level in store["other_levels"])
    assert sum(strip["edges"] for strip in store["strips"]) + loops == store["num_edges"]


def test_one_array(cli):
    cli("generate big.pastore --vertices 100000 --edges-per-vertex 8")
    flip(Path("big.pastore/wavelet/digits/c/0"), 5 * 4096)
    status, out, _ = cli("inspect big.pastore wavelet/digits --json")
    array = json.loads(out)
    assert status == 1 and [number for number, page in enumerate(array["pages"]) if not page["ok"]] == [5]
    index = np.fromfile("big.pastore/wavelet/digits/c/0", np.uint8)[-32:].view(np.uint64).reshape(2, 2)
    assert [[chunk["offset"], chunk["bytes"]] for chunk in array["chunks"]] == index.tolist()
    assert f"{array['pages'][5]['checksum']}!" in cli("inspect big.pastore wavelet/digits").out
    status, out, _ = cli("inspect big.pastore checksums")
    assert status == 0 and "one checksum for this file" in out


def test_a_large_store_is_not_read(cli, monkeypatch):
    monkeypatch.setattr("pastore.integrity.inspection._CHECKED_BYTES", 10)
    flip(Path("g/cells/select_samples/c/0"), 0)
    status, out, _ = cli("inspect g")
    assert status == 0 and "Pages were not checked" in out


def test_an_array_that_claims_to_be_vast(cli):
    def inflate(manifest):
        arrays = manifest["arrays"]
        arrays["cells/select_samples"].update(length=1 << 47, chunk=1 << 47)
        arrays["checksums"]["length"] += 1 << 37

    Content.read(Path("g")).write(Path("vast"), inflate)
    status, out, _ = cli("inspect vast cells/select_samples")
    assert status == 1 and "problems" in out


@pytest.mark.parametrize(
    ("damage", "shown"),
    [
        (lambda: flip(Path("g/cells/select_samples/c/0"), 0), "page 0: checksum mismatch"),
        (lambda: Path("g/cells/select_samples/c/0").unlink(), "is missing"),
        (lambda: Path("g/checksums/c/0").unlink(), "Pages were not checked"),
        (lambda: Path("g/zarr.json").write_text("{"), "is unreadable"),
        (lambda: Path("g/zarr.json").unlink(), "zarr.json is missing"),
    ],
)
def test_a_damaged_store_shows_what_it_can(cli, damage, shown):
    damage()
    status, out, err = cli("inspect g --plot p.png")
    assert (status, err) == (1, "") and all(text in out for text in (shown, "DAMAGED", "select_samples"))
    assert Path("p.png").read_bytes().startswith(PNG)
    assert json.loads(cli("inspect g --json").out)["problems"]


@pytest.mark.parametrize("options", [{}, {"num_vertices": 3}, {"num_vertices": 3, "labelled": False}])
def test_a_store_with_no_edges(cli, options):
    pastore.build([], "e", **options).close()
    for line in ("info e", "verify e --deep", "inspect e --plot p.png"):
        status, out, err = cli(line)
        assert (status, err) == (0, "") and "nan" not in out and "None" not in out
    assert json.loads(cli("inspect e --json").out)["bits_per_edge"] is None
    assert Path("p.png").read_bytes().startswith(PNG)


def test_plots_take_their_format_from_the_suffix(cli):
    assert cli("inspect g --plot p.svg").status == 0
    assert all(text in Path("p.svg").read_text() for text in ("<svg", "in-degree", "cells/select_samples"))
    cli("build edges.txt $x_$ --undirected")
    assert cli("inspect $x_$ checksums --plot p.pdf").status == 0
    assert Path("p.pdf").read_bytes().startswith(b"%PDF")


def test_a_missing_extra(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    status, out, err = cli("inspect g --plot p.png")
    assert (status, out) == (2, "") and "pip install matplotlib" in err
