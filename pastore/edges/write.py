"""Writing the edges that are in no forest: as strips, with the mutual pairs apart where that pays."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

from pastore.edges.descriptions import (
    MutualDescription,
    StripDescription,
    StripsDescription,
    StructureDescription,
)
from pastore.edges.mutual.choose import pairs_pay
from pastore.edges.mutual.write import divide_edges, write_loops
from pastore.edges.plan import Plan
from pastore.edges.protocol import GraphFacts
from pastore.edges.strips.popularity import gather_popular
from pastore.edges.strips.survey import Survey
from pastore.edges.strips.write import write_strips
from pastore.external.context import Context
from pastore.external.dealing import Bucket
from pastore.external.histogram import equal_runs, histogram
from pastore.external.spill import EdgeSpill
from pastore.succinct.descriptions import LevelDescription
from pastore.succinct.encoding import Column, Encoded


class WrittenEdges(NamedTuple):
    encoded: Encoded[list[StructureDescription]]
    """Its description is a list of the structures' entries, in the manifest's order."""
    rows: list[Column]
    """The input row of each edge id, through these columns in turn. It is empty if the edges have no rows."""
    in_degrees: Counter[int]
    """If the store is labelled: how many vertices have each in-degree."""
    out_regular: int | None
    """If the store is labelled: M, if every vertex but 0 has M edges, all to smaller indices."""


class _StripSet(NamedTuple):
    """What the entries of the kinds "strips" and "mutual" share, and what writing it found out."""

    strips: list[StripDescription]
    popularity: LevelDescription | None
    rows: list[Column]
    in_degrees: Counter[int]

    def as_one_way(self) -> StripsDescription:
        return {"kind": "strips", "strips": self.strips, "popularity": self.popularity}


def write_edges(edges: EdgeSpill, facts: GraphFacts, plan: Plan, context: Context) -> WrittenEdges:
    """`edges` is used up."""
    survey = Survey(edges, facts.num_vertices)
    if facts.directed and pairs_pay(edges, survey, plan):
        return _write_with_pairs_apart(edges, facts, plan, context)
    encoded: Encoded[list[StructureDescription]] = Encoded([])
    written = _write_strip_set(encoded, edges, survey, facts, plan, context)
    encoded.description.append(written.as_one_way())
    out_regular = survey.out_regular(context) if facts.labelled else None
    return WrittenEdges(encoded, written.rows, written.in_degrees, out_regular)


def _write_with_pairs_apart(
    edges: EdgeSpill, facts: GraphFacts, plan: Plan, context: Context
) -> WrittenEdges:
    vertices = facts.num_vertices
    in_degrees = _in_degrees(edges, vertices, context) if facts.labelled else Counter()
    divided = divide_edges(edges, vertices, context)
    encoded: Encoded[list[StructureDescription]] = Encoded([])
    pairs = _write_strip_set(encoded, divided.pairs, None, facts, plan, context)
    loops, loop_rows = write_loops(divided.loops, vertices, plan, context)
    mutual: MutualDescription = {
        "kind": "mutual",
        "strips": pairs.strips,
        "popularity": pairs.popularity,
        "loops": encoded.include(loops),
    }
    one_way = _write_strip_set(encoded, divided.one_way, None, facts, plan, context)
    encoded.description += [mutual, one_way.as_one_way()]
    return WrittenEdges(encoded, pairs.rows + loop_rows + one_way.rows, in_degrees, None)


def _write_strip_set(
    into: Encoded[list[StructureDescription]],
    edges: EdgeSpill,
    survey: Survey | None,
    facts: GraphFacts,
    plan: Plan,
    context: Context,
) -> _StripSet:
    """Add the parts of these edges' strips to `into`. A `survey` that the caller has saves a pass."""
    popularity = None if facts.labelled else gather_popular(edges, facts.num_vertices, plan, context)
    # Gathering popular targets renumbers them, so an earlier survey no longer holds.
    if survey is None or popularity:
        survey = Survey(edges, facts.num_vertices)
    written = write_strips(edges, survey.targets, plan, context)
    return _StripSet(
        strips=into.include(written.encoded),
        popularity=into.include(popularity, "popularity") if popularity else None,
        rows=written.rows,
        in_degrees=written.in_degrees,
    )


def _in_degrees(edges: EdgeSpill, vertices: int, context: Context) -> Counter[int]:
    """It sorts the targets, which needs no array with an entry for each vertex."""
    buckets = edges.sorted_ends("counting in-degrees", 1, vertices)
    return sum(context.run(_count_degrees, buckets), Counter())


def _count_degrees(bucket: Bucket, context: Context) -> Counter[int]:
    pieces = (targets for (targets,) in bucket.sorted(context))
    return histogram(lengths for _, lengths in equal_runs(pieces))
