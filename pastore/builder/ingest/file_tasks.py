"""Reading a source's files on a cluster, a task each, to the same effect as reading them in turn.

The one thing that a file cannot tell by itself is whether `20.0` is a number: a word in any other file makes
it a string. So all are first read as if the labels were numbers, and again if one shows that they are not.
"""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import itertools
from collections.abc import Generator, Iterator
from typing import NamedTuple

from pastore.builder.ingest.declared import within_reach
from pastore.builder.ingest.numbering import Spilled, spill
from pastore.external.context import Context
from pastore.inputs.batches import Content, NumbersSeen, RowBatch, Seen, SeenSoFar
from pastore.inputs.label_batches import label_batches
from pastore.inputs.notices import Remarks
from pastore.inputs.opened_files import OpenedFile
from pastore.inputs.request import ReadRequest
from pastore.inputs.selection import Selection
from pastore.inputs.stream import EdgeStream
from pastore.inputs.table_batches import read_tables
from pastore.inputs.values import CollectedColumns, CollectedValues, StoredKinds


class FileResult(NamedTuple):
    """All that reading one file gives."""

    spilled: Spilled
    values: CollectedColumns
    """The values of its edges."""
    seen: Seen
    remarks: Remarks


class _Shared(NamedTuple):
    """What the tasks of one source have in common."""

    name: str
    request: ReadRequest
    labelled: bool
    fixed: StoredKinds | None


class _Item(NamedTuple):
    file: OpenedFile
    start: Seen
    stops_at_strings: bool = False


def can_read_apart(stream: EdgeStream) -> bool:
    """Arrays are fed in step with the edges, and a source's own vertex attributes come in its order."""
    vertex = stream.request.vertex_properties
    wants_attributes = vertex.reads_columns and vertex.table is None
    return bool(stream.files) and not stream.request.edge_properties.arrays and not wants_attributes


class FileTasks:
    """Reads a source whose files `can_read_apart`. The arguments are those of `collect`."""

    def __init__(
        self, stream: EdgeStream, labelled: bool, context: Context, fixed: StoredKinds | None
    ) -> None:
        self._stream = stream
        self._context = context
        # The vertices' properties are read in this process. If none are wanted, a file gives the notice.
        vertex = Selection(ignored=stream.request.vertex_properties != Selection())
        request = dataclasses.replace(stream.request, vertex_properties=vertex)
        self._task = functools.partial(_read, _Shared(stream.name, request, labelled, fixed))
        self.results: list[FileResult] = []
        """One for each file, once `batches` is used up."""

    def batches(self) -> Iterator[Content]:
        """The lists of vertices, which are read here, and then an empty batch with what the files showed."""
        so_far = SeenSoFar(self._stream.start)
        yield from so_far.watch(self._stream.vertex_batches())
        self.results = self._read_files(so_far.seen)
        for result in self.results:
            for remark in result.remarks:
                self._stream.announcer.add(remark)
        seen = so_far.seen._replace(
            has_labels=any(result.seen.has_labels for result in self.results),
            has_strings=any(result.seen.has_strings for result in self.results),
        )
        self._stream.conclude(seen)
        yield RowBatch([range(0)], {}, seen)

    def _read_files(self, start: Seen) -> list[FileResult]:
        context = self._context
        assert context.cluster
        items = list(_items(self._stream, start))
        context.cluster.require_visible(path for item in items for path in item.file.paths)
        if start.has_strings:
            return context.run(self._task, items)
        trials = [item._replace(stops_at_strings=True) for item in items]
        found, numbers = _while_numbers(context.cluster.each(self._task, trials, context), start.numbers)
        if len(found) == len(items):
            return found
        for result in found:
            result.spilled.edges.discard()
        again = [_Item(item.file, item.start._replace(has_strings=True)) for item in items]
        # The file that showed it gets what those before it had seen, so that it gives the usual notice.
        telling = items[len(found)]
        again[len(found)] = _Item(telling.file, telling.start._replace(numbers=numbers))
        return context.run(self._task, again)


def _items(stream: EdgeStream, start: Seen) -> Iterator[_Item]:
    for file in stream.files:
        yield _Item(file.absolute(), start)
        if file.has_columns:
            start = start._replace(has_columns=start.has_columns | {"edge"})


def _while_numbers(
    results: Generator[FileResult, None, None], start: NumbersSeen
) -> tuple[list[FileResult], NumbersSeen]:
    """The first files, up to one that makes the labels strings, and `start` with what they have added."""
    found = []
    numbers = start
    with contextlib.closing(results):
        for result in results:
            own = result.seen.numbers
            if result.seen.has_strings or numbers.beside(own).are_doubtful:
                break
            found.append(result)
            numbers = numbers.beside(own._replace(total=own.total - start.total))
    return found, numbers


def _read(shared: _Shared, item: _Item, context: Context) -> FileResult:
    request = dataclasses.replace(shared.request, scratch=context.scratch.folder)
    values = CollectedValues(request, context.scratch, shared.fixed)
    remarks = Remarks()
    so_far = SeenSoFar(item.start)
    with item.file.reopened(request) as table:
        batches = so_far.watch(remarks.sift(read_tables([table], request, item.start)))
        if item.stops_at_strings:
            batches = itertools.takewhile(lambda _: not so_far.seen.has_strings, batches)
        labels = label_batches(values.watch(batches), request)
        spilled = spill(within_reach(shared.name, shared.labelled, labels, context.scratch), context)
    return FileResult(spilled, values.edges, so_far.seen, remarks)
