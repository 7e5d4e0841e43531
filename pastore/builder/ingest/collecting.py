"""Reading a source with its properties, and what then leads from those rows to a store's order."""

from __future__ import annotations

import functools
import itertools
import operator
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from pastore.builder.encode.assemble import Assembled
from pastore.builder.encode.properties import DescribedLabels, NewColumn, rows_by_vertex
from pastore.builder.ingest.declared import within_reach
from pastore.builder.ingest.file_tasks import PartSteps, can_read_apart, read_files
from pastore.builder.ingest.label_sets import LabelSet
from pastore.builder.ingest.numbering import Spilled, number_vertices, spill
from pastore.external.context import Context, steps
from pastore.external.spill import EdgeSpill
from pastore.inputs.batches import EdgeStream, VertexRange
from pastore.inputs.values import ValueSink
from pastore.labels.arrays import Labels
from pastore.properties.layout import Kind
from pastore.properties.spool import Spooled
from pastore.succinct.encoding import Column


class Collected(NamedTuple):
    edges: EdgeSpill
    labels: LabelSet
    edge_columns: dict[str, Spooled]
    """A row for each of `edges`."""
    vertex_columns: dict[str, Spooled]
    """A row for each of `described`."""
    described: DescribedLabels
    seen: object = None


def collect(
    stream: EdgeStream, labelled: bool, context: Context, fixed: Mapping[str, Kind] | None = None
) -> Collected:
    """`fixed` has the kinds of edge properties that exist already."""
    reading = stream.reading
    options = stream.reading.options
    described = DescribedLabels(context.scratch)
    new_sink = functools.partial(ValueSink, "edge", options.edge_properties, fixed=fixed)
    edge_sink = new_sink(context.scratch)
    vet = functools.partial(within_reach, stream.name, labelled)
    reading.vertex_sink = ValueSink("vertex", options.vertex_properties, context.scratch)
    if options.edge_properties.reads_columns or options.edge_properties.arrays:
        reading.edge_sink = edge_sink
    files: list[Spilled] = []
    if context.cluster and can_read_apart(options):
        part_steps = PartSteps(new_sink if reading.edge_sink else None, vet)
        reading.read_apart = lambda opened: files.extend(read_files(opened, reading, part_steps, context))
    context.progress.phase("reading")
    declared = [] if options.num_vertices is None else [VertexRange(0, operator.index(options.num_vertices))]
    own = spill(described.watch(vet(itertools.chain(declared, stream.batches), context.scratch)), context)
    edges, labels = number_vertices([own, *files], context)
    return Collected(edges, labels, edge_sink.finish(context), reading.vertex_sink.finish(context), described)


def edge_columns(
    columns: Mapping[str, Spooled], rules: Mapping[str, str], assembled: Assembled
) -> dict[str, NewColumn]:
    return {
        name: NewColumn(values, assembled.rows, assembled.repeats, rules[name])
        for name, values in columns.items()
    }


def described_columns(
    found: Collected, vertex_of: Callable[[Labels], np.ndarray], num_vertices: int, context: Context
) -> dict[str, NewColumn]:
    """The vertex properties that came with labels."""
    if not found.vertex_columns:
        return {}
    pieces = ((labels, vertex_of(labels)) for labels in found.described.pieces())
    rows = rows_by_vertex(pieces, num_vertices, context.scratch)
    return {name: NewColumn(values, rows) for name, values in found.vertex_columns.items()}


def renumbered_rows(numbers: np.ndarray, num_vertices: int, context: Context) -> Column:
    """The rows of columns whose row i belongs to the vertex `numbers[i]`."""
    pieces = ((None, numbers[start:stop]) for start, stop in steps(len(numbers)))
    return rows_by_vertex(pieces, num_vertices, context.scratch)
