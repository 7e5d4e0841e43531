"""The one pass over the input: its edges go to scratch, between vertex indices."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from pastore.builder.ingest.integer_labels import IntegerCollector, number_integers
from pastore.builder.ingest.label_sets import LabelSet
from pastore.external.context import Context
from pastore.external.spill import EdgeSpill
from pastore.inputs.batches import Edges, LabelBatch, VertexRange

if TYPE_CHECKING:
    from pastore.builder.ingest.string_labels import StringCollector

Spilled: TypeAlias = "IntegerCollector | StringCollector"
"""A part of the input in scratch, with its labels not yet numbered."""


def spill(batches: Iterable[LabelBatch], context: Context) -> Spilled:
    """Labels are collected as integers until the first string."""
    collector: Spilled = IntegerCollector(context)
    for batch in batches:
        if isinstance(batch, VertexRange):
            if batch.start < batch.stop:
                collector.add_range(int(batch.start), int(batch.stop))
            continue
        if not len(batch[0]):
            continue
        if isinstance(collector, IntegerCollector) and not isinstance(batch[0], np.ndarray):
            from pastore.builder.ingest.string_labels import StringCollector

            collector = StringCollector(collector, context)
        if isinstance(batch, Edges):
            collector.add_edges(*batch)
            context.progress.advance(len(batch.sources))
        else:
            collector.add_vertices(batch.labels)
    if not isinstance(collector, IntegerCollector):
        collector.end_run()
    return collector


def number_vertices(parts: Sequence[Spilled], context: Context) -> tuple[EdgeSpill, LabelSet]:
    """One string makes strings of all labels."""
    integers = [part for part in parts if isinstance(part, IntegerCollector)]
    if len(integers) == len(parts):
        return number_integers(integers, context)
    from pastore.builder.ingest.string_labels import number_strings

    return number_strings(parts, context)
