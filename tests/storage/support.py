"""Small graphs, and child processes for whatever could crash or hang."""

import subprocess
import sys
from pathlib import Path

import pastore

ROOT = Path(__file__).resolve().parents[2]
HANG_SECONDS = 600
OLD = [(1, 2), (2, 3), (3, 1), (3, 7)]
NEW = [(10, 20), (20, 30), (20, 40), (40, 10), (50, 50)]


def edges_of(graph):
    return sorted(
        edge for sources, targets in graph.edges() for edge in zip(sources.tolist(), targets.tolist())
    )


def stored_edges(path, mapping=None):
    """The edges of a store that must be whole, in the labels of its mapping if it has one."""
    assert pastore.verify(path).problems == []
    with pastore.open(path) as graph:
        edges = edges_of(graph)
        if mapping is None:
            return edges
        labels = [int(line) for line in mapping.read_text().split()]
        assert len(labels) == len(graph)
    return sorted((labels[u], labels[v]) for u, v in edges)


def snapshot(folder):
    return {str(path.relative_to(folder)): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


def flip(path, offset):
    data = bytearray(path.read_bytes())
    data[offset] ^= 0x10
    path.write_bytes(data)


def run_python(*arguments):
    """The standard output of a child that must succeed. Its last lines name the case that did not."""
    command = [sys.executable, "-W", "error", "-X", "faulthandler", *map(str, arguments)]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=HANG_SECONDS)
    assert done.returncode == 0, f"{done.stdout[-600:]}\n{done.stderr[-5000:]}"
    return done.stdout
