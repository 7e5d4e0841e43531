"""Reading a source into scratch: its edges, its labels and the values of its properties."""

from __future__ import annotations

import itertools
import operator
from collections.abc import Iterable
from typing import NamedTuple

from pastore.builder.ingest.coverage import Coverage
from pastore.builder.ingest.declared import within_reach
from pastore.builder.ingest.described import DescribedLabels
from pastore.builder.ingest.file_tasks import FileTasks, can_read_apart
from pastore.builder.ingest.integer_labels import IntegerCollector
from pastore.builder.ingest.label_sets import LabelSet
from pastore.builder.ingest.listings import Listings
from pastore.builder.ingest.numbering import number_vertices, spill
from pastore.external.context import Context
from pastore.external.spill import EdgeSpill
from pastore.inputs.batches import LabelBatch, Seen, SeenSoFar, VertexRange
from pastore.inputs.label_batches import label_batches
from pastore.inputs.options import ReadOptions
from pastore.inputs.stream import EdgeStream
from pastore.inputs.values import CollectedValues, StoredKinds
from pastore.properties.spool import Spooled


class Collected(NamedTuple):
    """A whole source, in scratch."""

    edges: EdgeSpill
    labels: LabelSet
    edge_columns: dict[str, Spooled]
    """A row for each of `edges`."""
    vertex_columns: dict[str, Spooled]
    """A row for each of `described`."""
    described: DescribedLabels
    coverage: Coverage
    listings: Listings
    seen: Seen
    """What the source has shown, such as whether its labels are strings."""
    options: ReadOptions
    """How it was read. Arrays that are read later go by the same types."""


def collect(
    stream: EdgeStream,
    labelled: bool,
    context: Context,
    edge_kinds: StoredKinds | None = None,
    vertex_kinds: StoredKinds | None = None,
    others: Iterable[str] = (),
) -> Collected:
    """The kinds are those of properties that exist already. `types` may also name one of the `others`."""
    request = stream.request
    values = CollectedValues(request, context.scratch, edge_kinds, vertex_kinds)
    described = DescribedLabels(context.scratch)
    coverage = Coverage()
    listings = Listings(request, described, context.scratch)
    so_far = SeenSoFar(stream.start)
    tasks = None
    if context.cluster and can_read_apart(stream):
        tasks = FileTasks(stream, labelled, context, edge_kinds)

    context.progress.phase("reading")
    batches = values.watch(so_far.watch(tasks.batches() if tasks else stream.batches))
    given: Iterable[LabelBatch] = label_batches(listings.watch_rows(coverage.watch(batches)), request)
    if request.num_vertices is not None:
        given = itertools.chain([VertexRange(0, operator.index(request.num_vertices))], given)
    given = within_reach(stream.name, labelled, given, context.scratch)
    parts = [spill(described.watch(listings.watch_labels(given)), context)]
    for result in tasks.results if tasks else ():
        parts.append(result.spilled)
        values.edges.extend(result.values)
        if len(result.spilled.edges):
            listings.note_ends(are_text=not isinstance(result.spilled, IntegerCollector))

    edges, labels = number_vertices(parts, context)
    edge_columns = values.edges.finish(context)
    vertex_columns = values.vertices.finish(context)
    values.tell_unused(others)
    return Collected(
        edges,
        labels,
        edge_columns,
        vertex_columns,
        described,
        coverage,
        listings,
        so_far.seen,
        request.options,
    )
