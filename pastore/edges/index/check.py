"""The deep check of an index: it is what the store's own edges encode to, with its codes."""

from __future__ import annotations

from pastore.edges.index.encode import UnfitCodeError
from pastore.edges.index.entries import ScannedEdges
from pastore.edges.index.layout import IndexLayout
from pastore.edges.index.write import write_index
from pastore.external.checker import BrokenRuleError, Checker


def check_index(layout: IndexLayout, edges: ScannedEdges, checker: Checker) -> None:
    try:
        encoded = write_index(edges, layout.direction, checker.context, layout.codes)
    except UnfitCodeError:
        raise BrokenRuleError("its codes cannot hold the graph's lists", layout.lists.array, None) from None
    checker.compare(encoded, [layout.lists, layout.directory.bits])
