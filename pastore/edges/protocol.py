"""What the engine asks of a structure that holds edges.

A store's edges are divided among a list of structures. The *kind* of each names a folder here, which has:

- `layout.place(allocator, description, graph)`, which gives a `StructureLayout` and loads no NumPy;
- `query.open_structure(layout, pages, first_id)`, which gives an `EdgeStructure`;
- `check.checks(structure, checker)`, which gives its deep `Checks`;
- `write`, which a phase of the build calls.

An edge's *id* is its place in a scan of the whole store. So a structure has `layout.edges` consecutive ids
from `first_id` on, in the order of its own scan. Its parallel edges come in the order of their ids, in
every part and in `find`.

Queries, scans, `verify --deep` and `inspect` loop over that list, and know no kind by name. The
folder `index` has the same files, but an index holds no edges of its own: it is a quicker `ListPart` of lists
that the structures hold too.
"""

from __future__ import annotations

import importlib
from collections.abc import Callable, Iterator
from types import ModuleType
from typing import TYPE_CHECKING, NamedTuple, Protocol

from pastore.succinct.layout import Allocator, DescriptionError, Extent, LevelLayout

if TYPE_CHECKING:
    from pastore.edges.descriptions import StructureDescription
    from pastore.edges.lists import ListPart
    from pastore.external.checker import Checker
    from pastore.native.types import BoolArray, Int64Array
    from pastore.succinct.layout import PageSource

OUT = 1
IN = 2
BOTH = 3
DIRECTION_NAMES = {OUT: "out", IN: "in", BOTH: "both"}
KINDS = ("forest", "mutual", "strips")
"""In the order in which a store lists them."""

Checks = Iterator[tuple[str, Callable[[], None]]]
"""Subjects for a report, each with a function that raises at the first rule that the subject breaks."""


class GraphFacts(NamedTuple):
    """What a structure must know of the graph that it is part of."""

    num_vertices: int
    directed: bool
    labelled: bool


class StructureLayout(Protocol):
    """Where a structure's bytes lie, and all that the manifest alone says of it."""

    @property
    def kind(self) -> str: ...

    @property
    def edges(self) -> int: ...

    @property
    def sections(self) -> list[int]:
        """The *slots* in each run that a scan reads on its own. A slot holds one edge or none."""
        ...

    def extents(self, section: int) -> list[Extent]:
        """What a scan of a section reads."""
        ...

    def levels(self) -> Iterator[tuple[str, LevelLayout]]:
        """Each of its levels, with a name for people."""
        ...

    def report(self) -> dict[str, list[dict[str, object]]]:
        """The entries that it adds to lists of `pastore inspect --json`."""
        ...


class EdgeStructure(Protocol):
    """An open structure. Any thread may call it. Arrays are the caller's: contiguous int64, and in range."""

    @property
    def layout(self) -> StructureLayout: ...

    def parts(self, direction: int) -> list[ListPart]:
        """What it adds to each vertex's list, in order, for OUT, IN or BOTH.

        In a labelled store, the parts for OUT ascend when they are put one after another, as do those for IN.
        """
        ...

    def contains(self, sources: Int64Array, targets: Int64Array) -> BoolArray:
        """For each pair, whether it holds an edge from the source to the target."""
        ...

    def scan(self, section: int, start: int, sources: Int64Array, targets: Int64Array) -> int:
        """Write the edges in `len(sources)` slots of a section, from slot `start` on. Gives how many."""
        ...

    def edges_before(self, slot: int) -> int:
        """How many edges its first `slot` slots hold, counted through all its sections."""
        ...

    def find(
        self, sources: Int64Array, targets: Int64Array, skips: Int64Array
    ) -> tuple[Int64Array, Int64Array]:
        """For each pair: how many edges it holds from the source to the target, and the id of one of them.

        That is the one which follows `skips` others. The id is -1 if the skip is negative or too large.
        """
        ...

    def ends(self, ids: Int64Array) -> tuple[Int64Array, Int64Array]:
        """The source and the target of each of some of its own ids."""
        ...


def _module(kind: str, name: str) -> ModuleType:
    return importlib.import_module(f"pastore.edges.{kind}.{name}")


def place_structure(
    allocator: Allocator, description: StructureDescription, graph: GraphFacts
) -> StructureLayout:
    if description["kind"] not in KINDS:
        raise DescriptionError(f"{description['kind']!r} is no kind of edge structure")
    return _module(description["kind"], "layout").place(allocator, description, graph)


def open_structure(layout: StructureLayout, pages: PageSource, first_id: int) -> EdgeStructure:
    return _module(layout.kind, "query").open_structure(layout, pages, first_id)


def structure_checks(structure: EdgeStructure, checker: Checker) -> Checks:
    """They may take it that each of the structure's levels is valid."""
    return _module(structure.layout.kind, "check").checks(structure, checker)
