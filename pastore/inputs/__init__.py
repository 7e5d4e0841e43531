"""Readers: every kind of source becomes tables of named columns, and `edges.py` makes batches of those.

This module is light. A reader, and with it NumPy, pyarrow or Numba, is imported when a source needs it.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, cast

from pastore.inputs.batches import EdgeStream, ReadOptions, Vertices
from pastore.inputs.formats import FORMATS
from pastore.inputs.reading import NumbersSeen, Reading, is_file
from pastore.inputs.request import ReadRequest

if TYPE_CHECKING:
    from pastore.inputs.tables import Source
    from pastore.labels.arrays import Labels

__all__ = ["FORMATS", "EdgeStream", "ReadOptions", "ReadRequest", "open_labels", "open_source", "read_labels"]


def open_source(
    source: Any, options: ReadRequest | ReadOptions | None = None, vertices: Any = None
) -> EdgeStream:
    """Open any `source` of `build`, with its `vertices`. Only its beginning is read until `batches` is."""
    from pastore.inputs import edges, vertex_lists
    from pastore.inputs.objects.stores import is_store

    if isinstance(options, ReadRequest):
        wanted = {name: value for name, value in vars(options).items() if name != "options"}
        options = ReadOptions(**vars(options.options), **wanted)
    reading = Reading(options or ReadOptions())
    opened = open_tables(source, reading)
    described = reading.options.vertex_properties
    # With no table of their own, properties may come from the further columns of `vertices`.
    from_vertices = described.is_explicit and described.table is None and not is_store(source)
    given = [(vertices, from_vertices), (described.table, True)]
    listed = [
        vertex_lists.open_list(each, reading, describes) for each, describes in given if each is not None
    ]
    batches = edges.batches(itertools.chain(*listed), opened.tables, reading)
    return EdgeStream(opened.name, batches, opened.directed, opened.paths, reading)


def open_tables(source: Any, reading: Reading) -> Source:
    from pastore.inputs.objects.detect import open_object
    from pastore.inputs.objects.stores import from_store, is_store
    from pastore.inputs.parts import open_files
    from pastore.inputs.tables import Source

    if is_store(source):
        # Its files stay mapped, so a build may replace the store that it reads.
        table = from_store(source, reading)
        directed = reading.options.directed
        return Source(table.name, [table], table.directed if directed is None else directed, [])
    if is_file(source):
        source = [source]
    if isinstance(source, list | tuple) and source and all(map(is_file, source)):
        return open_files(source, reading)
    return open_object(source, reading)


def read_labels(source: Any, reading: Reading | None = None) -> Iterator[Labels]:
    """Batches of labels from a file, a table, an array or an iterable.

    Given the `reading` of a graph, and read after it, a number is spelled as it is among that graph's labels.
    """
    from pastore.inputs import edges, vertex_lists

    own = reading or Reading(ReadOptions())
    tables = vertex_lists.open_list(source, own)

    def labels() -> Iterator[Labels]:
        # These only name vertices, so how the graph's numbers were written casts no doubt on them.
        own.numbers = NumbersSeen()
        yield from (cast(Vertices, batch).labels for batch in edges.batches(tables, (), own))

    return labels()


class LabelList:
    def __init__(self, labels: Iterator[Labels]) -> None:
        self._labels = labels

    def read(self, seen: object) -> Iterator[Labels]:
        return self._labels


def open_labels(source: object, beside: EdgeStream) -> LabelList:
    return LabelList(read_labels(source, beside.reading))
