"""A short process spends most of its time importing, so these tests pin what the first calls load."""

import subprocess
import sys

import pytest

import pastore

LARGE = {"dask", "fsspec", "networkx", "pandas", "pyarrow", "torch", "zarr"}
LOADED_BY_NUMBA = {"llvmlite", "numba", "numpy.ma", "numpy.random", "scipy"}
NOT_NEEDED = {"pastore.builder", "pastore.external.context", "pastore.inputs", "pastore.properties.read"}


def loaded_by(code, folder):
    """The names of the modules that a new process has after it has run the code."""
    script = f"import sys, pastore\n{code}\nprint(*sys.modules)"
    output = subprocess.check_output([sys.executable, "-c", script], cwd=folder, text=True)
    return set(output.splitlines()[-1].split())


def test_opening_loads_no_large_library_but_numpy(tmp_path):
    pastore.build([("a", "b")], tmp_path / "g").close()
    loaded = loaded_by("assert pastore.open('g').num_edges == 1", tmp_path)
    assert "numpy" in loaded
    assert not loaded & (LARGE | LOADED_BY_NUMBA | NOT_NEEDED)


@pytest.mark.parametrize("index", ["none", "both"])
@pytest.mark.parametrize(("source", "target"), [(5, 70), ("a", "b")])
def test_first_queries_load_no_large_library(tmp_path, source, target, index):
    pastore.build([(source, target)], tmp_path / "g", index=index).close()
    code = f"""
from pastore.cli import main
g = pastore.open("g")
assert g.out_neighbors({source!r}).tolist() == [{target!r}]
assert g.has_edge({source!r}, {target!r}) and g.degree({source!r}) == 1
assert main(["query", "g", "in", "{target}"]) == 0
"""
    loaded = loaded_by(code, tmp_path)
    assert not loaded & (LARGE | NOT_NEEDED)
    assert "numba" in loaded or not loaded & LOADED_BY_NUMBA


def test_a_first_build_and_analysis_of_numbers_load_no_large_library(tmp_path):
    code = """
g = pastore.build([(0, 1, 0.5), (1, 2, 2), (2, 0, 1.0)], "g", edge_properties={"weight": 2})
assert g.neighbors_batch([0, 1])[1].tolist() == [1, 2]
assert g.random_walks([0], 3, weight="weight", seed=1)[1][:2].tolist() == [0, 1]
assert len(pastore.algorithms.pagerank(g, weight="weight")) == 3
assert pastore.verify("g", deep=True).ok
"""
    assert not loaded_by(code, tmp_path) & LARGE
