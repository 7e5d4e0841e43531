"""The options of `build` and `update`, but for those that say how to read a source."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, get_args

from pastore._options import Flag, Form, option
from pastore._types import ColumnChoice, Combine, IndexChoice, Names, PlanName, Size, Source, StrPath

if TYPE_CHECKING:
    from distributed import Client


@dataclass(frozen=True, kw_only=True)
class NewStoreOptions:
    """The new store."""

    directed: bool | None = option(
        None,
        "Whether edges have a direction. By default they do, unless the input declares otherwise.",
        Flag(form=Form.YES_OR_NO, opposite="--undirected"),
    )
    labelled: bool = option(
        True,
        "False renumbers the vertices and stores only the structure, which is smaller.",
        Flag(
            form=Form.OPPOSITE,
            opposite="--unlabelled",
            help="Renumber the vertices and store only the structure, which is smaller.",
        ),
    )
    optimize: PlanName = option(
        "balanced", "How to trade size against speed.", Flag(choices=get_args(PlanName))
    )
    num_vertices: int | None = option(
        None, "The number of vertices, if they are exactly the integers from 0.", Flag("N", Form.INTEGER)
    )
    vertices: Source | None = option(None, "A list of labels, which adds isolated vertices.", Flag("FILE"))
    dedupe: bool = option(False, "Merge repeated edges.", Flag(form=Form.SWITCH))
    keep: Source | None = option(
        None, "For an unlabelled store: a list of the labels to remember.", Flag("FILE")
    )
    mapping: StrPath | None = option(
        None,
        "For an unlabelled store: a file to write, whose entry i is the label that vertex i had. "
        "It is text, unless its name ends in .npy.",
        Flag("FILE"),
    )
    overwrite: bool = option(
        False,
        "Replace an existing store, and its mapping. Nothing but a store is ever replaced.",
        Flag(form=Form.SWITCH),
    )


@dataclass(frozen=True, kw_only=True)
class ContentOptions:
    """Indexes and properties."""

    index: IndexChoice | None = option(
        None,
        "The directions that have a list index, which makes their lists quick, above all from a cold disk.",
        Flag(choices=get_args(IndexChoice)),
    )
    edge_properties: ColumnChoice | None = option(
        None,
        "The columns to keep: True for all, their names, or a dict from new names to a column's name, a "
        "column's position, or an array with a value for each edge. By default only a store's are kept.",
        Flag(
            "NAMES",
            Form.COLUMNS,
            help="The columns to keep, or NAME=COLUMN or NAME=FILE.npy. With no list, all.",
        ),
    )
    vertex_properties: Source | None = option(
        None,
        "A table or a file with a column of labels; a dict of arrays in the order of the sorted labels; "
        "or True or names for the source's own attributes. By default only a store's are kept.",
        Flag(
            "FILE",
            Form.TABLE_OR_COLUMNS,
            help="A table with a column of labels, NAME=FILE.npy, or names of the input's own attributes. "
            "With no list, all of those.",
        ),
    )
    index_properties: Names | None = option(
        None,
        "The edge properties that the indexes keep a copy of.",
        Flag(
            "NAMES",
            Form.NAMES_OR_ALL,
            help='The edge properties that the indexes keep a copy of. With no list, all; "" for none.',
        ),
    )
    index_ids: bool | None = option(
        None,
        "Whether the indexes keep edge ids, so that ids and any property come without the strips.",
        Flag(form=Form.YES_OR_NO),
    )
    index_order: str | Iterable[str] | None = option(
        None,
        "The edge properties by which the indexes also keep each list in order, which makes filters and "
        "samples in time quick. An empty list drops the order.",
        Flag(
            "NAMES",
            Form.NAMES,
            help='The edge properties by which the indexes also keep each list in order; "" for none.',
        ),
    )
    combine: Combine | None = option(
        None,
        'How the repeats that `dedupe` merges get one value. By default, "first".',
        Flag(
            "RULE",
            Form.RULES,
            help="How merged edges get one value: first (the default), last, sum, mean, min or max; "
            "or NAME=RULE,...",
        ),
    )


@dataclass(frozen=True, kw_only=True)
class ChangeOptions:
    """What to change."""

    drop: str | Iterable[str] = option(
        (), "The names of properties to remove, of edges and of vertices alike.", Flag("NAMES", Form.NAMES)
    )
    add_edges: Source | None = option(
        None, "Edges to add. Their columns fill the properties of the same names.", Flag("INPUT", Form.INPUTS)
    )
    remove_edges: Source | None = option(
        None,
        "Pairs of vertices. Every edge between a pair is removed, before any is added.",
        Flag("INPUT", Form.INPUTS),
    )
    remove_edge_ids: Source | None = option(
        None,
        "The ids of single edges to remove, as the store has them now: a list, an array or a file.",
        Flag("IDS", Form.FILE_OR_ITEMS, help="The ids of single edges to remove: a file, or a list."),
    )
    remove_vertices: Source | None = option(
        None,
        "The labels of vertices to remove, with their edges and their values: a list, an array or a file.",
        Flag(
            "LABELS",
            Form.FILE_OR_ITEMS,
            help="The vertices to remove, with their edges and their values: a file, or a list.",
        ),
    )
    merge: bool = option(
        False,
        "A table of vertices changes only its own rows, where it would replace whole properties.",
        Flag(form=Form.SWITCH),
    )

    @property
    def removes_anything(self) -> bool:
        lists = (self.remove_edges, self.remove_edge_ids, self.remove_vertices)
        return any(each is not None for each in lists)


@dataclass(frozen=True, kw_only=True)
class WorkOptions:
    """How the work is done, which does not change what is written."""

    memory: Size = option("1GiB", "The memory budget, from 32MiB.", Flag("SIZE"))
    threads: int | None = option(
        None, "How many threads to use. By default, one for each core.", Flag("N", Form.INTEGER)
    )
    tmp_dir: StrPath | None = option(
        None, "Where scratch files go. By default, beside the store.", Flag("DIR")
    )
    progress: bool | None = option(
        None,
        "Whether to show progress on standard error. By default, only on a terminal.",
        Flag(form=Form.YES_OR_NO),
    )
    client: Client | None = option(
        None,
        "A Dask client, whose workers then do the work, each task within `memory`. They must see the inputs, "
        "`tmp_dir` and the store's folder at the same paths.",
        Flag(
            "ADDRESS", name="--scheduler", help="Work on this Dask cluster, which must see the same folders."
        ),
    )
