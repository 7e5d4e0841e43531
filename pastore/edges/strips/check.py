"""The deep check of the strips."""

from __future__ import annotations

import functools

import numpy as np

from pastore.edges.protocol import Checks
from pastore.edges.strips.query import Strips
from pastore.external.checker import Checker, demand
from pastore.external.context import steps
from pastore.succinct.layout import LevelLayout


def checks(strips: Strips, checker: Checker) -> Checks:
    for number in range(len(strips.layout.strips)):
        yield f"strip {number}", functools.partial(_check_strip, strips, number, checker)


def _check_strip(strips: Strips, number: int, checker: Checker) -> None:
    graph = strips.layout.graph
    strip = strips.layout.strips[number]
    if isinstance(strip.cells, LevelLayout):
        checker.check_unary(strip.cells, strip.edges)
    for start, stop in steps(strip.edges):
        # Steps overlap by one edge, so that the order is checked across them.
        start = max(start - 1, 0)
        sources = np.empty(stop - start, np.int64)
        targets = np.empty(stop - start, np.int64)
        strips.scan_stored(number, start, sources, targets)
        ascending = (np.diff(sources) > 0) | (np.diff(targets) >= 0)
        demand(ascending.all(), "a source's targets do not ascend", strip.array)
        if graph.labelled and not graph.directed:
            demand((sources >= targets).all(), "an edge goes from its smaller end", strip.array)
