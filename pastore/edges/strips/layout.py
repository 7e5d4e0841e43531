"""Where the strips lie."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from pastore.edges.descriptions import MutualDescription, StripDescription, StripsDescription
from pastore.edges.protocol import GraphFacts
from pastore.succinct.layout import (
    MAX_WIDTH,
    Allocator,
    DescriptionError,
    Extent,
    LevelLayout,
    RegularCells,
    checked,
    place_cells,
    place_level,
)

MAX_STRIPS = 256


class StripLayout(NamedTuple):
    """The edges into targets `first..stop-1`."""

    first: int
    stop: int
    edges: int
    cells: LevelLayout | RegularCells
    levels: list[LevelLayout]

    @property
    def array(self) -> str:
        """The array that is named if the strip's edges break a rule."""
        return (self.levels[-1] if self.levels else self.cells).extents[0].array

    def report(self) -> dict[str, object]:
        """What `pastore inspect` says of it."""
        return {
            "first": self.first,
            "stop": self.stop,
            "edges": self.edges,
            "cells": self.cells.report(),
            "levels": [level.report() for level in self.levels],
        }


def target_bits(first: int, stop: int) -> int:
    """The width of a target within the strip `first..stop-1`."""
    return (stop - first - 1).bit_length()


def may_be_regular(edges: int, bits: int, num_vertices: int) -> bool:
    """Whether the format lets a strip have regular cells.

    Those take no bytes, so the size of the strip's levels must bound its edges and the vertices instead.
    """
    return bits > 0 and num_vertices <= 8 * edges


def _place_strips(
    allocator: Allocator, descriptions: list[StripDescription], num_vertices: int
) -> list[StripLayout]:
    checked(len(descriptions), "the number of strips", 0, MAX_STRIPS)
    strips: list[StripLayout] = []
    for strip in descriptions:
        first = checked(strip["first"], "a strip's first target", strips[-1].stop if strips else 0)
        stop = checked(strip["stop"], "a strip's end", first + 1, num_vertices)
        edges = checked(strip["edges"], "a strip's number of edges", 1)
        cells = place_cells(allocator, "cells", strip["cells"], num_vertices, edges)
        levels = [place_level(allocator, "wavelet", level, edges, MAX_WIDTH) for level in strip["levels"]]
        bits = target_bits(first, stop)
        checked(sum(level.shape.width for level in levels), "the width of a strip's levels", bits, bits)
        allows_regular = len(descriptions) == 1 and may_be_regular(edges, bits, num_vertices)
        if isinstance(cells, RegularCells) and not allows_regular:
            raise DescriptionError("a strip has regular cells that may not")
        strips.append(StripLayout(first, stop, edges, cells, levels))
    return strips


class StripsLayout(NamedTuple):
    """The `StructureLayout` of a set of strips."""

    graph: GraphFacts
    strips: list[StripLayout]
    popularity: LevelLayout | None

    @property
    def kind(self) -> str:
        return "strips"

    @property
    def edges(self) -> int:
        return sum(self.sections)

    @property
    def sections(self) -> list[int]:
        return [strip.edges for strip in self.strips]

    def extents(self, section: int) -> list[Extent]:
        # The lowest levels come first, as each batch reads from all over them.
        strip = self.strips[section]
        return [extent for level in (*strip.levels[::-1], strip.cells) for extent in level.extents]

    def levels(self) -> Iterator[tuple[str, LevelLayout]]:
        for number, strip in enumerate(self.strips):
            if isinstance(strip.cells, LevelLayout):
                yield f"strip {number} cells", strip.cells
            for depth, level in enumerate(strip.levels):
                yield f"strip {number} level {depth}", level
        if self.popularity:
            yield "popularity", self.popularity

    def report(self) -> dict[str, list[dict[str, object]]]:
        return {
            "strips": [strip.report() for strip in self.strips],
            "other_levels": [{"name": "popularity", **self.popularity.report()}] if self.popularity else [],
        }


def place(
    allocator: Allocator, description: StripsDescription | MutualDescription, graph: GraphFacts
) -> StripsLayout:
    strips = _place_strips(allocator, description["strips"], graph.num_vertices)
    popularity = None
    if description["popularity"] is not None:
        if graph.labelled:
            raise DescriptionError("a labelled store has popularity classes")
        popularity = place_level(
            allocator, "popularity", description["popularity"], graph.num_vertices, MAX_WIDTH
        )
    return StripsLayout(graph, strips, popularity)
