"""The deep check of a store's labels."""

from __future__ import annotations

import numpy as np

from pastore.external.checker import Checker, demand
from pastore.external.context import steps
from pastore.labels.layout import KeptLayout
from pastore.labels.stored import Kept, StoredLabels, StringLabels
from pastore.succinct.front_coded import FrontCodedWriter
from pastore.succinct.layout import DictionaryLayout, EliasFanoLayout, StringsLayout


def check_labels(labels: StoredLabels, layout: DictionaryLayout, checker: Checker) -> None:
    """The dictionary must be what its own labels encode to, and those must ascend."""
    if isinstance(layout, EliasFanoLayout):
        checker.check_unary(layout.high, layout.length)
        checker.check_packed(layout.low)
        ends = labels.take(np.array([0, layout.length - 1])).tolist() if layout.length else []
        demand(ends == [layout.first, layout.last], "the first or the last is not the manifest's", None)
        array = layout.high.data.array
        step = 1 << 16
    elif isinstance(layout, StringsLayout) and isinstance(labels, StringLabels):
        writer = FrontCodedWriter(checker.new_column)
        for start, stop in steps(layout.length):
            for strings in labels.dictionary.take(np.arange(start, stop)):
                writer.add(*strings)
        checker.compare(writer.finish(), [layout.text, layout.buckets])
        array = layout.text.array
        step = 1 << 10
    else:
        return
    for start, stop in steps(layout.length, step):
        # Each step overlaps the one before by a label, so that no pair is missed.
        some = labels.take(np.arange(max(start - 1, 0), stop))
        demand((some[:-1] < some[1:]).all(), "they do not ascend", array)


def check_kept(kept: Kept, layout: KeptLayout, checker: Checker) -> None:
    """The stored order must sort the kept labels by their vertices, of which none may repeat."""
    checker.check_packed(layout.vertices)
    checker.check_packed(layout.order)
    for start, stop in steps(layout.order.length):
        ranks = np.arange(max(start - 1, 0), stop)
        vertices = kept.vertices_at(kept.positions_by_vertex(ranks))
        demand((np.diff(vertices) > 0).all(), "their vertices are not in order", layout.order.bits.array)
