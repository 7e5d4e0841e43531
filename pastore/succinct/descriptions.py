"""The manifest's entries for levels and dictionaries. formats/v2.md is the specification.

A store may be damaged, so the function that places an entry checks each value, whatever its declared type.
"""

from __future__ import annotations

from typing import Literal, TypeAlias, TypedDict

LevelDescription: TypeAlias = list[str | int]
"""`["wide", width, block lines]`, or `["rrr" or "compact_rrr", ones, block bytes]`."""
RegularCellsDescription: TypeAlias = list[str | list[list[int]]]
"""`["regular", runs]`, where a run is a number of cells and the size that they share."""


class RangeDescription(TypedDict):
    """The `count` integers from `first` on."""

    kind: Literal["range"]
    count: int
    first: int


class EliasFanoDescription(TypedDict):
    kind: Literal["elias_fano"]
    count: int
    first: int
    last: int
    low_bits: int
    high: LevelDescription


class FrontCodedDescription(TypedDict):
    kind: Literal["front_coded"]
    count: int
    bytes: int


DictionaryDescription: TypeAlias = RangeDescription | EliasFanoDescription | FrontCodedDescription
