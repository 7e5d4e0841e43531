"""From the spilled edges and their labels to an encoded graph, which has no properties or indexes yet."""

from __future__ import annotations

import functools
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pastore._notices import notice
from pastore._types import CombineRule, PlanName
from pastore.builder.encode.renaming import Renaming, find_kept, write_kept, write_mapping
from pastore.builder.encode.tidy import Repeats, point_downwards, without_repeats
from pastore.builder.ingest.label_sets import LabelSet
from pastore.edges.descriptions import ForestDescription, StructureDescription
from pastore.edges.plan import PLANS, Plan
from pastore.edges.protocol import GraphFacts
from pastore.edges.write import write_edges
from pastore.external.context import Context
from pastore.external.histogram import degree_histogram, entropy_of_counts
from pastore.external.sharing import SharedArray, shared_array
from pastore.external.spill import EdgeSpill
from pastore.store.description import GraphDescription
from pastore.succinct.descriptions import DictionaryDescription
from pastore.succinct.encoding import Column, Encoded
from pastore.succinct.joined import joined


@dataclass(frozen=True, kw_only=True)
class GraphSettings:
    """What a build chooses about a graph, and every update of it keeps."""

    directed: bool
    labelled: bool
    optimize: PlanName
    dedupe: bool
    default_combine: CombineRule = "first"
    """The rule for the edge properties that come later."""
    renaming: Renaming = field(default_factory=Renaming)
    """Only an unlabelled graph uses this."""

    @classmethod
    def of(cls, description: GraphDescription) -> GraphSettings:
        """The settings with which a store was built."""
        return cls(
            directed=description.directed,
            labelled=description.labelled,
            optimize=description.optimize,
            dedupe=description.deduplicated,
            default_combine=description.default_combine,
        )


class EncodedGraph(NamedTuple):
    """A version of a store, ready to be written."""

    description: GraphDescription
    parts: list[tuple[str, Column]]
    """The bytes of its new arrays, in placing order. Any other array is that of the version before."""


class Assembled(NamedTuple):
    """An encoded graph, and what brings properties into its order."""

    graph: EncodedGraph
    rows: Column
    """The row of each edge id, if the edges have rows."""
    repeats: Repeats | None
    """If such edges were merged, then `rows` count the distinct edges, and this leads on to the input."""
    numbers: np.ndarray | None
    """If unlabelled: the vertex that each label's index became."""


class _Written(NamedTuple):
    """What encoding the labels and the edges gives, beside their bytes."""

    labels: DictionaryDescription
    structures: list[StructureDescription]
    rows: list[Column]
    in_degrees: Counter[int]
    out_regular: int | None
    numbers: np.ndarray | None = None


class _Forest(NamedTuple):
    encoded: Encoded[ForestDescription] | None
    """None if there are no vertices."""
    other_edges: EdgeSpill
    rows: list[Column]
    numbers: SharedArray
    in_degrees: Counter[int]
    out_regular: int | None


def encode_graph(edges: EdgeSpill, labels: LabelSet, settings: GraphSettings, context: Context) -> Assembled:
    """`edges` run between indices of `labels`, and are used up."""
    vertices = len(labels)
    if not settings.directed:
        is_listed_both_ways = point_downwards(edges, vertices)
        if is_listed_both_ways and not settings.dedupe:
            notice(
                "the input lists every edge in both directions, so each is stored twice; "
                "--dedupe (dedupe=True) keeps one"
            )
    repeats = None
    if settings.dedupe:
        edges, repeats = without_repeats(edges, vertices, context)
    num_edges = len(edges)
    encoded = Encoded(None)
    write = _write_labelled if settings.labelled else _write_unlabelled
    written = write(encoded, edges, labels, settings, context)
    description = GraphDescription(
        num_vertices=vertices,
        num_edges=num_edges,
        directed=settings.directed,
        labelled=settings.labelled,
        deduplicated=settings.dedupe,
        optimize=settings.optimize,
        labels=written.labels,
        # It is rounded, so that the last bit of a platform's logarithm does not reach the store.
        degree_entropy=float(f"{entropy_of_counts(written.in_degrees):.12g}"),
        out_regular=written.out_regular,
        structures=written.structures,
        default_combine=settings.default_combine,
    )
    rows = joined(written.rows or [context.scratch.column(np.int64)])
    return Assembled(EncodedGraph(description, encoded.parts), rows, repeats, written.numbers)


def _write_labelled(
    into: Encoded[None], edges: EdgeSpill, labels: LabelSet, settings: GraphSettings, context: Context
) -> _Written:
    plan = PLANS[settings.optimize]
    dictionary = into.include(labels.write(plan, context), "labels")
    facts = GraphFacts(len(labels), settings.directed, labelled=True)
    written = write_edges(edges, facts, plan, context)
    return _Written(
        labels=dictionary,
        structures=into.include(written.encoded),
        rows=written.rows,
        in_degrees=written.in_degrees,
        out_regular=written.out_regular,
    )


def _write_unlabelled(
    into: Encoded[None], edges: EdgeSpill, labels: LabelSet, settings: GraphSettings, context: Context
) -> _Written:
    """A spanning forest gives the vertices their new numbers, and holds one edge for nearly each."""
    plan = PLANS[settings.optimize]
    renaming = settings.renaming
    kept = find_kept(renaming, labels, context)
    context.progress.phase("choosing the forest")
    forest = context.run_one(functools.partial(_find_forest, len(labels), settings.directed, plan), edges)
    numbers = forest.numbers.array
    structures: list[StructureDescription] = [into.include(forest.encoded)] if forest.encoded else []
    dictionary = into.include(write_kept(kept, labels, numbers, plan, context))
    if renaming.mapping:
        write_mapping(renaming.mapping, labels, numbers, context)
    facts = GraphFacts(len(labels), settings.directed, labelled=False)
    others = write_edges(forest.other_edges, facts, plan, context)
    structures += into.include(others.encoded)
    return _Written(
        labels=dictionary,
        structures=structures,
        rows=forest.rows + others.rows,
        in_degrees=forest.in_degrees,
        out_regular=forest.out_regular,
        numbers=numbers,
    )


def _find_forest(vertices: int, directed: bool, plan: Plan, edges: EdgeSpill, context: Context) -> _Forest:
    """It is one task, as its steps look vertices up at random, and each edge depends on those before."""
    from pastore.builder.encode import peel
    from pastore.edges.forest.choose import choose_forest
    from pastore.edges.forest.write import number_in_preorder, remaining_edges, write_tree

    if not directed:
        peel.orient_by_peeling(edges, vertices, context)
    chosen = choose_forest(edges, vertices, context)
    numbers, depths = number_in_preorder(chosen, context)
    encoded = write_tree(chosen, numbers, depths, plan, context) if vertices else None
    other_edges, rows = remaining_edges(edges, chosen.links, numbers, context)
    in_degrees = degree_histogram(chosen.in_degrees.take, vertices)
    return _Forest(encoded, other_edges, rows, shared_array(numbers, context), in_degrees, chosen.out_regular)
