"""The types of what queries take and give."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, Literal, Protocol, TypeAlias
from uuid import UUID

import numpy as np
from numpy.typing import NDArray


class Several(Protocol):
    """A list, a tuple, a range, or any library's array. A string does not fit, as it is one label."""

    def __len__(self) -> int: ...

    def __iter__(self) -> Iterator[object]: ...

    def __contains__(self, item: object, /) -> bool: ...


Direction: TypeAlias = Literal["out", "in", "all"]
"""Which of a vertex's edges are meant."""

Label: TypeAlias = int | str
"""A vertex as a graph gives it."""

Vertex: TypeAlias = int | float | str | bytes | UUID | np.generic
"""A vertex as a query takes it. A value stands for the label that it would be in a build."""

Vertices: TypeAlias = Several | Iterator[Vertex]
"""Any number of vertices."""

Integer: TypeAlias = int | np.integer[Any]
"""One position, vertex index or edge id."""

Integers: TypeAlias = Several | Iterator[Integer]
"""Any number of those."""

Times: TypeAlias = float | str | datetime.date | datetime.time | datetime.timedelta | np.generic | Several
"""One time or several: numbers, any library's times, or ISO text."""

Seed: TypeAlias = (
    "Integer | Sequence[int] | np.random.SeedSequence | np.random.BitGenerator | np.random.Generator | None"
)
"""Anything that `numpy.random.default_rng` takes. It is quoted, since naming `np.random` loads it."""

SomeNames: TypeAlias = Literal[True] | str | Iterable[str]
"""A choice of properties that adds a dict to a result."""

NoNames: TypeAlias = Literal[False] | None
"""A choice of properties that adds nothing."""

IntArray: TypeAlias = NDArray[np.int64]
"""Offsets, degrees, vertex indices or edge ids."""

FloatArray: TypeAlias = NDArray[np.float64]
"""A score or a distance for each vertex."""

BoolArray: TypeAlias = NDArray[np.bool_]
"""An answer for each question."""

LabelArray: TypeAlias = NDArray[Any]
"""Vertices as a graph gives them: int64, or objects that are `str`, as the store has it."""

ValueArray: TypeAlias = NDArray[Any]
"""Values of a property, whose type the store decides. A property that has nulls gives a masked array."""

Columns: TypeAlias = dict[str, ValueArray]
"""The values of several properties, by name."""

AnyBatch: TypeAlias = tuple[Any, ...]
"""A batch whose shape depends on arguments that are only known when the program runs."""
