"""A reader of every pastore format version, written from the specifications alone. It is plain, not fast.

    python formats/reference_reader.py STORE

prints each edge as two JSON values with a tab between. The reader checks that the store is intact and decodes
all of it in memory. It needs no index for that; reference_checker.py holds those to their formulas.
"""

import json
import sys
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

if __name__ == "__main__":
    # A script does not find the folder that it lies in as a package.
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from formats.reference_files import FormatError, graph_of, read_manifest, require
from formats.reference_order import Orders, keys_of
from formats.reference_structures import Label, Structures

__all__ = ["FormatError", "Graph", "Reader", "multiset", "read", "read_manifest"]


@dataclass
class Graph:
    directed: bool
    vertices: list[Label]
    """The labels, or 0..n-1 in an unlabelled store."""
    kept: dict[Label, int]
    """The vertex of each kept label."""
    edges: list[tuple[Label, Label]]
    """Each edge once, in its stored orientation: in the order of their ids."""
    edge_properties: dict[str, list[Any]] = field(default_factory=dict)
    vertex_properties: dict[str, list[Any]] = field(default_factory=dict)
    """A value for each edge or vertex: None for a null, a list for a row, and a count of units for a time."""


class Reader(Structures, Orders):
    """Decodes a whole store."""

    def graph(self) -> Graph:
        graph = graph_of(self.manifest)
        n = graph["num_vertices"]
        labels = self.dictionary(graph["labels"])
        vertices: list[Label] = labels if graph["labelled"] else list(range(n))
        require(len(vertices) == n, "wrong number of labels")
        kept = {} if graph["labelled"] else self.kept(labels, n)
        edges = self.edges(graph)
        of_edges = self.columns("edge", graph.get("edge_properties", []), len(edges))
        of_vertices = self.columns("vertex", graph.get("vertex_properties", []), n)
        if copied := graph.get("index_properties"):
            require(
                graph["indexes"] and copied == [name for name in of_edges if name in copied], "wrong copies"
            )
            for index in graph["indexes"]:
                self.copies(graph, index, edges, of_edges)
        if self.manifest["format_version"] > 2 and graph.get("index_ids"):
            require(graph["indexes"], "edge ids with no index")
            for index in graph["indexes"]:
                self.index_ids(graph, index, edges)
        if keys_of(self.manifest):
            self.orders(graph, edges, of_edges)
        self.finish()
        named = [(vertices[u], vertices[v]) for u, v in edges]
        return Graph(graph["directed"], vertices, kept, named, of_edges, of_vertices)


def multiset(edges: list[tuple[Any, Any]], directed: bool) -> Counter[tuple[Any, Any]]:
    """The edges without their order and, if undirected, without their orientation."""
    return Counter((u, v) if directed or u <= v else (v, u) for u, v in edges)


def read(path: str | Path) -> Graph:
    return Reader(path).graph()


def main(arguments: list[str]) -> int:
    if len(arguments) != 1:
        print("usage: reference_reader.py STORE", file=sys.stderr)
        return 2
    try:
        graph = read(arguments[0])
    except (FormatError, OSError) as error:
        print(error, file=sys.stderr)
        return 1
    for source, target in graph.edges:
        print(json.dumps(source), json.dumps(target), sep="\t")
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
