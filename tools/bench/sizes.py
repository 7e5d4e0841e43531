"""Sizes: beside the paper's bounds, against their targets, and against another version of pastore.

    python -m tools.bench.sizes CHECKOUT [--graphs slashdot pa2 ...]

builds each graph in every plan and form, here and with the package in CHECKOUT. It fails if one has grown by
more than 1%.
"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import pastore
from tools.bench import graphs
from tools.bench.documents import table
from tools.bench.graphs import PA_VERTICES, Edges
from tools.bench.targets import Target

DEGREES = (1, 2, 4, 8, 16)
NAMES = {
    **{f"pa{degree}": f"PA, M = {degree}" for degree in DEGREES},
    **{key: name for key, name in graphs.NAMES.items() if key != "pa"},
    "astro": "ca-AstroPh as listed, numbered from 0",
    "astro-labels": "ca-AstroPh as listed, with its sparse labels",
}
FORMS: dict[str, dict[str, bool]] = {
    "labelled": {},
    "unlabelled": {"labelled": False},
    "shuffled": {"labelled": False, "directed": False},
}
TARGETS = [
    ("slashdot", "labelled", {"size": 7.9, "balanced": 9.9}),
    ("astro", "labelled", {"size": 6.7, "balanced": 7.7}),
    ("astro-labels", "labelled", {"size": 6.7, "balanced": 7.7}),
    ("cnr", "labelled", {"size": 6.0, "balanced": 7.63}),
    ("pa1", "labelled", {"size": 19.1}),
    ("pa2", "labelled", {"size": 19.1}),
    ("pa2", "unlabelled", {"size": 11.0}),
]
"""The most bits an edge."""
_MOST_GROWTH = 0.01
_BUILD_EACH = """
import json, sys
import numpy as np, pastore
edges = np.load(sys.argv[1])
for options in json.loads(sys.argv[2]):
    with pastore.build(edges, "other.pastore", overwrite=True, **options) as graph:
        print(graph.info()["bits_per_edge"])
"""


def _is_at_hand(key: str) -> bool:
    return key.startswith("pa") or graphs.DATA.is_dir()


def _load(key: str) -> Edges:
    if key.startswith("astro"):
        ends = np.loadtxt(graphs.DATA / "ca-AstroPh.txt.gz", np.int64).T.copy()
        return Edges(key, *(ends if key == "astro-labels" else np.unique(ends).searchsorted(ends)))
    return graphs.load(key) if key in graphs.NAMES else graphs.generate(key, PA_VERTICES, int(key[2:]))


def _in_form(edges: Edges, form: str) -> np.ndarray:
    """An (m, 2) array. If shuffled, its labels, edges and endpoints are in random order."""
    if form != "shuffled":
        return np.stack([edges.sources, edges.targets], 1)
    random = np.random.default_rng(0)
    names = random.permutation(edges.vertices)
    turned = random.random(len(edges)) < 0.5
    sources = names[edges.sources]
    targets = names[edges.targets]
    pairs = np.stack([np.where(turned, sources, targets), np.where(turned, targets, sources)], 1)
    return pairs[random.permutation(len(edges))]


def _build(source: np.ndarray, folder: Path, form: str, plan: str) -> pastore.Graph:
    return pastore.build(source, folder / "sized.pastore", optimize=plan, overwrite=True, **FORMS[form])


def _bits(source: np.ndarray, folder: Path, form: str, plan: str) -> float:
    with _build(source, folder, form, plan) as graph:
        return float(graph.info()["bits_per_edge"])


def measure_sizes(folder: Path) -> list[dict[str, float]]:
    rows = []
    for degree in DEGREES:
        edges = _load(f"pa{degree}")
        row: dict[str, float] = {"m": degree}
        with _build(_in_form(edges, "labelled"), folder, "labelled", "speed") as graph:
            row["h0"] = graph.info()["h0_bits_per_edge"]
            row["bound"] = graph.info()["unlabelled_bound_bits_per_edge"]
            row["information"] = pastore.entropy.information_content(graph) / len(edges)
        for form in FORMS:
            source = _in_form(edges, form)
            row |= {f"{form} {plan}": _bits(source, folder, form, plan) for plan in ("balanced", "size")}
        rows.append(row)
    return rows


def graphs_table(folder: Path) -> tuple[str, list[Target]]:
    """The table has only the real graphs. The generated ones are in the table of bounds."""
    rows = []
    targets = []
    for key, form, limits in (target for target in TARGETS if _is_at_hand(target[0])):
        source = _in_form(_load(key), form)
        name = NAMES[key] + ("" if form == "labelled" else f", {form}")
        bits = {plan: _bits(source, folder, form, plan) for plan in limits}
        targets += [Target(f"{name}, `{plan}`", None, "≤", limits[plan], bits[plan]) for plan in limits]
        if not key.startswith("pa"):
            rows.append([name, f"{bits['size']:.2f}", f"{bits['balanced']:.2f}"])
    return table(["Graph", "`size`", "`balanced`"], rows), targets


def _beside(checkout: Path, key: str, folder: Path) -> Iterator[tuple[str, str, float, float]]:
    """For each form and plan: the bits an edge in the other checkout, and here."""
    edges = _load(key)
    plans = ("speed", "balanced", "size")
    is_in_table_of_bounds = key.startswith("pa") and key not in graphs.NAMES
    forms = FORMS if is_in_table_of_bounds else ("labelled", "unlabelled")
    path = folder / "edges.npy"
    for form in forms:
        source = _in_form(edges, form)
        np.save(path, source)
        options = json.dumps([FORMS[form] | {"optimize": plan} for plan in plans])
        theirs = subprocess.check_output(
            [sys.executable, "-c", _BUILD_EACH, path, options],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": str(checkout)},
        )
        for plan, bits in zip(plans, theirs.split(), strict=True):
            yield form, plan, float(bits), _bits(source, folder, form, plan)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("checkout", type=Path, help="a folder that holds another version's package")
    parser.add_argument("--graphs", nargs="+", choices=NAMES, default=list(filter(_is_at_hand, NAMES)))
    parser.add_argument("--scratch", default=".", help="a folder on disk with 10 GB free")
    arguments = parser.parse_args()
    rows = []
    most = -1.0
    if not (arguments.checkout / "pastore" / "__init__.py").is_file():
        parser.error(f"{arguments.checkout} holds no package pastore")
    with tempfile.TemporaryDirectory(dir=Path(arguments.scratch).resolve()) as folder:
        for key in arguments.graphs:
            for form, plan, theirs, ours in _beside(arguments.checkout.resolve(), key, Path(folder)):
                rows.append(
                    [NAMES[key], form, plan, f"{theirs:.2f}", f"{ours:.2f}", f"{ours / theirs - 1:+.1%}"]
                )
                most = max(most, ours / theirs - 1)
    print(table(["Graph", "Form", "Plan", "There", "Here", "Change"], rows, 3))
    return int(most > _MOST_GROWTH)


if __name__ == "__main__":
    sys.exit(main())
