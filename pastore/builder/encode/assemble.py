"""From the spilled edges to encoded structures: the order of the phases, and the manifest's description."""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pastore._notices import notice
from pastore.builder.encode.structures import write_edges
from pastore.builder.encode.tidy import Repeats, point_downwards, without_repeats
from pastore.builder.ingest.label_sets import LabelSet
from pastore.edges.plan import PLANS, Plan
from pastore.edges.protocol import GraphFacts
from pastore.external.context import Context
from pastore.external.histogram import degree_histogram, entropy_of_counts
from pastore.external.sharing import SharedArray, shared_array
from pastore.external.spill import EdgeSpill
from pastore.storage.drafts import Draft
from pastore.succinct.encoding import Column, Encoded
from pastore.succinct.joined import joined


@dataclass(frozen=True)
class Request:
    directed: bool
    labelled: bool
    optimize: str
    dedupe: bool
    keep: Iterable[Any]
    keep_name: str
    mapping: Path | None
    mapping_draft: Draft | None


class Assembled(NamedTuple):
    """An encoded graph, and what brings properties into its order."""

    graph: Encoded
    rows: Column
    """The row of each edge id, if the edges have rows."""
    repeats: Repeats | None
    """If such edges were merged, then `rows` count the distinct edges, and this leads on to the input."""
    numbers: np.ndarray | None
    """If unlabelled: the vertex that each label's index became."""


class _Tree(NamedTuple):
    encoded: Encoded | None
    others: EdgeSpill
    rows: list[Column]
    numbers: SharedArray
    in_degrees: Counter[int]
    out_regular: int | None


def encode_graph(edges: EdgeSpill, labels: LabelSet, request: Request, context: Context) -> Assembled:
    vertices = len(labels)
    plan = PLANS[request.optimize]
    if not request.directed and point_downwards(edges, vertices) and not request.dedupe:
        notice(
            "the input lists every edge in both directions, so each is stored twice; "
            "--dedupe (dedupe=True) keeps one"
        )
    repeats = None
    if request.dedupe:
        edges, repeats = without_repeats(edges, vertices, context)
    graph = Encoded(
        {
            "num_vertices": vertices,
            "num_edges": len(edges),
            "directed": request.directed,
            "labelled": request.labelled,
            "deduplicated": request.dedupe,
            "optimize": request.optimize,
            "structures": [],
            "indexes": [],
        }
    )
    facts = GraphFacts(vertices, request.directed, request.labelled)
    if request.labelled:
        graph.description["labels"] = graph.include(labels.write(plan, context), "labels")
        (rows, in_degrees, out_regular) = write_edges(graph, edges, facts, plan, context)
        numbers = None
    else:
        tree = _extract_tree(graph, edges, labels, request, context)
        others = write_edges(graph, tree.others, facts, plan, context)
        in_degrees = tree.in_degrees
        out_regular = tree.out_regular
        rows = tree.rows + others.rows
        numbers = tree.numbers.array
    # Rounded, so that the last bit of a platform's logarithm does not reach the store.
    graph.description["degree_entropy"] = float(f"{entropy_of_counts(in_degrees):.12g}")
    graph.description["out_regular"] = out_regular
    return Assembled(graph, joined(rows or [context.scratch.column(np.int64)]), repeats, numbers)


def _extract_tree(
    graph: Encoded, edges: EdgeSpill, labels: LabelSet, request: Request, context: Context
) -> _Tree:
    """Add the tree and the kept labels to `graph`."""
    from pastore.builder.encode import renaming

    plan = PLANS[request.optimize]
    kept = renaming.find_kept(request.keep, request.keep_name, labels, context)
    context.progress.phase("choosing the forest")
    tree = context.run_one(functools.partial(_find_tree, len(labels), request.directed, plan), edges)
    numbers = tree.numbers.array
    if tree.encoded:
        graph.description["structures"].append(graph.include(tree.encoded))
    graph.description["labels"] = graph.include(renaming.write_kept(kept, labels, numbers, plan, context))
    if request.mapping and request.mapping_draft:
        renaming.write_mapping(request.mapping_draft, request.mapping, labels, numbers, context)
    return tree


def _find_tree(vertices: int, directed: bool, plan: Plan, edges: EdgeSpill, context: Context) -> _Tree:
    """It is one task, as its steps look vertices up at random, and each edge depends on those before."""
    from pastore.builder.encode import peel
    from pastore.edges.forest.choose import choose_forest
    from pastore.edges.forest.write import number_in_preorder, remaining_edges, write_tree

    if not directed:
        peel.orient_by_peeling(edges, vertices, context)
    chosen = choose_forest(edges, vertices, context)
    numbers, depths = number_in_preorder(chosen, context)
    encoded = write_tree(chosen, numbers, depths, plan, context) if vertices else None
    others, rows = remaining_edges(edges, chosen.links, numbers, context)
    in_degrees = degree_histogram(chosen.in_degrees.take, vertices)
    return _Tree(encoded, others, rows, shared_array(numbers, context), in_degrees, chosen.out_regular)
