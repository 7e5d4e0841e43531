"""The manifest's entries for the edge structures and the indexes. formats/v2.md is the specification.

The fields are declared in the order in which they are stored. A store may be damaged, so the function that
places an entry checks each value, whatever its declared type.
"""

from __future__ import annotations

from typing import Literal, TypedDict

from pastore.succinct.descriptions import LevelDescription, RegularCellsDescription


class StripDescription(TypedDict):
    """The edges into the targets `first..stop-1`."""

    first: int
    stop: int
    edges: int
    cells: LevelDescription | RegularCellsDescription
    levels: list[LevelDescription]


class StripsDescription(TypedDict):
    kind: Literal["strips"]
    strips: list[StripDescription]
    popularity: LevelDescription | None


class LoopsDescription(TypedDict):
    """The self-loops that lie beside mutual pairs."""

    edges: int
    cells: LevelDescription


class MutualDescription(TypedDict):
    kind: Literal["mutual"]
    strips: list[StripDescription]
    popularity: LevelDescription | None
    loops: LoopsDescription | None


class ForestDescription(TypedDict):
    kind: Literal["forest"]
    roots: int
    directions: LevelDescription | None
    parentheses: LevelDescription


StructureDescription = ForestDescription | MutualDescription | StripsDescription


class IndexDescription(TypedDict):
    direction: str
    """One of "out", "in" and "both"."""
    bytes: int
    relative: bool
    firsts: list[list[int]]
    gaps: list[list[int]]
