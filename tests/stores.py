"""Throwaway stores, looked at through their files, and fresh interpreters."""

import contextlib
import dataclasses
import json
import math
import os
import subprocess
import sys
import tempfile
import textwrap
from pathlib import Path
from unittest import mock

import numpy as np

import pastore
from pastore.edges import plan
from pastore.storage import files

PLANS = ("speed", "balanced", "size")
ROOT = Path(__file__).resolve().parents[1]


@contextlib.contextmanager
def built(source, **options):
    """An open store that is deleted afterwards. An unlabelled one has a mapping, for `mapping_of`."""
    with tempfile.TemporaryDirectory() as folder:
        if not options.get("labelled", True):
            options.setdefault("mapping", Path(folder, "mapping.npy"))
        # Syncing is most of a small build's time.
        with mock.patch.object(files, "sync", lambda path: None):
            g = pastore.build(source, Path(folder, "g.pastore"), **options)
        with g:
            yield g


def whatever_it_costs(pairs, regular):
    """Within this, every plan stores mutual pairs once, or has regular cells, wherever that is possible."""
    prices = dict.fromkeys(["least_saving", "least_regular_saving"], -math.inf)
    prices["pair_gain"] = -math.inf if pairs else math.inf
    stack = contextlib.ExitStack()
    plans = {name: dataclasses.replace(own, **prices) for name, own in plan.PLANS.items()}
    stack.enter_context(mock.patch.dict(plan.PLANS, plans))
    if not regular:
        stack.enter_context(mock.patch.object(plan.Plan, "regular_pays", return_value=False))
    return stack


def structures_of(g):
    """The descriptions of a store of version 2, by kind."""
    return {structure["kind"]: structure for structure in description_of(g).get("structures", [])}


def path_of(g):
    return Path(g.info()["path"])


def mapping_of(g):
    return np.load(path_of(g).with_name("mapping.npy"))


def description_of(g):
    """The manifest's `graph`, in either version with the `tree` and the `strips` of the first."""
    graph = json.loads((path_of(g) / "zarr.json").read_bytes())["attributes"]["pastore"]["graph"]
    by_kind = {structure["kind"]: structure for structure in graph.get("structures", [])}
    return graph | ({"tree": by_kind.get("forest"), "strips": by_kind["strips"]["strips"]} if by_kind else {})


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def bits_per_edge(g):
    return 8 * sum(map(len, contents(path_of(g)).values())) / g.num_edges


def tree_parents(g):
    """Each vertex's parent or -1, from the file of parentheses."""
    if not len(g):
        return []
    packed = np.fromfile(path_of(g) / "parentheses/digits/c/0", np.uint8)
    parents, ancestors = [], [-1]
    for opens in np.unpackbits(packed, bitorder="little")[: 2 * len(g)].tolist():
        if opens:
            parents.append(ancestors[-1])
            ancestors.append(len(parents) - 1)
        else:
            ancestors.pop()
    return parents


def run_python(script, *arguments, **environment):
    """The output of a script, which must succeed with no warning."""
    done = subprocess.run(
        [sys.executable, "-W", "error", "-c", textwrap.dedent(script), *map(str, arguments)],
        cwd=ROOT,
        env=os.environ | environment,
        capture_output=True,
        text=True,
        timeout=900,
    )
    assert done.returncode == 0, f"status {done.returncode}\n{done.stderr}"
    return done.stdout
