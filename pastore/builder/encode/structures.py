"""Writing the edges that are in no forest: as strips, with the mutual pairs apart where that pays."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

from pastore.edges.mutual.choose import pairs_pay
from pastore.edges.mutual.write import divide_edges, write_loops
from pastore.edges.plan import Plan
from pastore.edges.protocol import GraphFacts
from pastore.edges.strips.popularity import gather_popular
from pastore.edges.strips.survey import Survey
from pastore.edges.strips.write import WrittenStrips, write_strips
from pastore.external.context import Context
from pastore.external.dealing import Bucket
from pastore.external.histogram import equal_runs, histogram
from pastore.external.spill import EdgeSpill
from pastore.succinct.encoding import Column, Encoded


class WrittenEdges(NamedTuple):
    rows: list[Column]
    """If the edges have rows: those in the order of the edge ids, through these columns one after another."""
    in_degrees: Counter[int]
    """If the store is labelled: how many vertices have each in-degree."""
    out_regular: int | None
    """If the store is labelled: M, if every vertex but 0 has M edges, all to smaller indices."""


def write_edges(
    graph: Encoded, edges: EdgeSpill, facts: GraphFacts, plan: Plan, context: Context
) -> WrittenEdges:
    """Add the structures to `graph`. `edges` is used up."""
    vertices = facts.num_vertices

    def write(kind: str, own: EdgeSpill, survey: Survey | None = None) -> WrittenStrips:
        popularity = Encoded(None) if facts.labelled else gather_popular(own, vertices, plan, context)
        if survey is None or popularity.description:
            survey = Survey(own, vertices)
        strips = write_strips(own, survey.targets, plan, context)
        graph.description["structures"].append(
            {
                "kind": kind,
                "strips": graph.include(strips.encoded),
                "popularity": graph.include(popularity, "popularity"),
            }
        )
        return strips

    survey = Survey(edges, vertices)
    if not (facts.directed and pairs_pay(edges, survey, plan)):
        strips = write("strips", edges, survey)
        out_regular = survey.out_regular(context) if facts.labelled else None
        return WrittenEdges(strips.rows, strips.in_degrees, out_regular)
    in_degrees = _in_degrees(edges, vertices, context) if facts.labelled else Counter()
    divided = divide_edges(edges, vertices, context)
    pair_rows = write("mutual", divided.pairs).rows
    loops, loop_rows = write_loops(divided.loops, vertices, plan, context)
    graph.description["structures"][-1]["loops"] = graph.include(loops)
    return WrittenEdges(pair_rows + loop_rows + write("strips", divided.one_way).rows, in_degrees, None)


def _in_degrees(edges: EdgeSpill, vertices: int, context: Context) -> Counter[int]:
    """By a sort, which needs no array with an entry for each vertex."""
    return sum(context.run(_count_degrees, edges.sorted_ends("counting in-degrees", 1, vertices)), Counter())


def _count_degrees(targets: Bucket, context: Context) -> Counter[int]:
    return histogram(lengths for _, lengths in equal_runs(own for (own,) in targets.sorted(context)))
