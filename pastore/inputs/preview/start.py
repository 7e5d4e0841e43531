"""Reading the start of a source, by the same steps as a build."""

from __future__ import annotations

import contextlib
import dataclasses
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pastore._notices import gathered_notices, notice
from pastore._options import options_of
from pastore._types import ColumnChoice, Source
from pastore.errors import InputError
from pastore.external.context import Context, parse_memory
from pastore.external.progress import Progress
from pastore.inputs.batches import Content, Edges, RowBatch
from pastore.inputs.files.finding import can_reopen
from pastore.inputs.label_batches import label_batches
from pastore.inputs.objects.stores import is_store
from pastore.inputs.options import ReadOptions
from pastore.inputs.preview import guesses
from pastore.inputs.preview.options import PreviewOptions
from pastore.inputs.preview.result import Preview
from pastore.inputs.recognise import is_file, listed_files
from pastore.inputs.request import ReadRequest
from pastore.inputs.selection import Selection, edge_selection
from pastore.inputs.stream import EdgeStream
from pastore.inputs.tables import Foreign
from pastore.inputs.values import CollectedValues
from pastore.query.handle import GraphHandle, store_of

_SHOWN_EDGES = 10
_ENOUGH_ROWS = 10_000
"""No further batch is asked for once there are so many rows."""
_MEMORY = "64MiB"


def preview_source(source: Source, asked: PreviewOptions, reading: ReadOptions) -> Preview:
    if asked.edge_properties is not None:
        return _preview(source, asked.edge_properties, asked, reading)
    try:
        return _preview(source, True, asked, reading)
    except InputError as refusal:
        with contextlib.ExitStack() as cleanup:
            if not _arrange_rereading(source, cleanup):
                raise
        # A column that nobody has asked for must not hide edges that a build would read.
        seen = _preview(source, False, asked, reading)
        return dataclasses.replace(seen, notices=[*seen.notices, f"not every column can be kept: {refusal}"])


def _preview(source: Source, columns: ColumnChoice, asked: PreviewOptions, reading: ReadOptions) -> Preview:
    with contextlib.ExitStack() as cleanup:
        notices = cleanup.enter_context(gathered_notices())
        # A build's steps keep their rows in scratch files, which are gone when this returns.
        folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="pastore-")))
        context = Context.within(parse_memory(_MEMORY), 1, folder, Progress())
        is_used_up = not _arrange_rereading(source, cleanup)
        is_stored = is_store(source)
        selection = edge_selection(columns)
        request = ReadRequest(
            # No table of vertices is read.
            dataclasses.replace(reading, vertex_key=None),
            directed=asked.directed,
            scratch=folder,
            edge_properties=dataclasses.replace(selection, arrays={}),
            vertex_properties=Selection(ignored=is_stored),
        )
        stream = cleanup.enter_context(contextlib.closing(EdgeStream(source, request, None)))
        # A store gives all its vertices before any edge.
        start = _Start(stream, context, 0 if is_stored else _ENOUGH_ROWS)
        types = {name: text for name, text in start.types.items() if name not in selection.arrays}
        if is_used_up:
            notice(
                f"{stream.name} can be read only once, and its start is now used up; make it anew to build"
            )
        return Preview(
            name=stream.name,
            ends=_ends(stream),
            edges=start.edges if stream.graph is None else _first_stored(stream.graph, request, context),
            directed=stream.directed is not False,
            types=types,
            options=_options(stream, start, types, asked, reading),
            notices=notices,
            complete=start.is_complete,
        )


class _Start:
    """What the first batches of a stream hold."""

    def __init__(self, stream: EdgeStream, context: Context, enough_rows: int) -> None:
        self.is_complete = False
        self.edges: list[tuple[int | str, int | str]] = []
        self.has_strings = False
        self.guessed: set[str] = set()
        """The properties whose values are fields of text."""
        values = CollectedValues(stream.request, context.scratch)
        for batch in label_batches(values.watch(self._batches(stream, enough_rows)), stream.request):
            if isinstance(batch, Edges):
                missing = _SHOWN_EDGES - len(self.edges)
                self.edges += zip(batch.sources[:missing].tolist(), batch.targets[:missing].tolist())
        self.types = {name: str(column.kind) for name, column in values.edges.finish(context).items()}
        stream.announcer.tell_skipped()

    def _batches(self, stream: EdgeStream, enough_rows: int) -> Iterator[Content]:
        rows = 0
        for batch in stream.batches:
            if not isinstance(batch, RowBatch):
                yield batch
                continue
            self.has_strings = batch.seen.has_strings
            if batch.owner == "edge":
                self.guessed.update(name for name, given in batch.values.items() if given.untyped)
                yield batch
            # A graph in memory may give many vertices before its first edge, and they cost no reading.
            if batch.owner == "edge" or (stream.dialects and not isinstance(batch.labels[0], range)):
                rows += len(batch.labels[0])
            if rows >= enough_rows:
                return
        self.is_complete = True


def _ends(stream: EdgeStream) -> tuple[str, ...] | tuple[int, ...]:
    if not stream.recorder.headings:
        return stream.request.end_positions()
    names, ends, has_named_ends, _ = stream.recorder.headings[0]
    return tuple(names[end] for end in ends) if has_named_ends else ends


def _options(
    stream: EdgeStream, start: _Start, types: dict[str, str], asked: PreviewOptions, reading: ReadOptions
) -> dict[str, object]:
    headings = stream.recorder.headings
    found: dict[str, object] = {}
    if stream.dialects:
        found |= guesses.of_files(stream.dialects, headings)
    elif start.is_complete or stream.is_described:
        found |= guesses.of_columns(headings)
    # No later row can change strings into anything else.
    if (
        any(heading.untyped for heading in headings)
        and start.edges
        and (start.has_strings or start.is_complete)
    ):
        found["label_type"] = "str" if start.has_strings else "int64"
    for record in (reading, asked):
        for option in options_of(type(record)):
            value = getattr(record, option.name)
            if value is not None and (option.default is None or value != option.default):
                found[option.name] = value
    settled = {name: text for name, text in types.items() if start.is_complete or text == "string"}
    guessed = {name: text for name, text in settled.items() if name in start.guessed}
    if guessed:
        found["types"] = {**guessed, **(reading.types or {})}
    return found


def _arrange_rereading(source: Foreign, cleanup: contextlib.ExitStack) -> bool:
    """Whether the source can be read again afterwards. An open file is put back where it stood."""
    files: list[Foreign] = [source] if is_file(source) else listed_files(source)
    if not files:
        return not (hasattr(source, "__next__") or hasattr(source, "read_next_batch"))
    can_reread = True
    for file in files:
        if isinstance(file, str | os.PathLike):
            is_pipe = file == "-" or (
                os.path.exists(file) and not os.path.isdir(file) and not can_reopen(os.fspath(file))
            )
            can_reread &= not is_pipe
            continue
        try:
            position = file.tell()
            file.seek(position)
        except (AttributeError, OSError, ValueError):
            can_reread = False
        else:
            cleanup.callback(file.seek, position)
    return can_reread


def _first_stored(
    graph: GraphHandle, request: ReadRequest, context: Context
) -> list[tuple[int | str, int | str]]:
    """A store's first edges, as the reading options make them."""
    import pyarrow as pa

    from pastore.query.text_pieces import has_string_labels, labelled_edges

    pieces = []
    # A piece of a view may have fewer edges than were asked for.
    for sources, targets, _ in labelled_edges(graph, range(store_of(graph).layout.slots), _SHOWN_EDGES, []):
        pieces.append((sources, targets))
        if sum(len(sources) for sources, _ in pieces) >= _SHOWN_EDGES:
            break
    if not pieces:
        return []
    join = pa.concat_arrays if has_string_labels(graph) else np.concatenate
    sources, targets = map(join, zip(*pieces))
    # The store's own stream has given the notices.
    with gathered_notices():
        ends = EdgeStream((sources, targets), ReadRequest(request.options, scratch=request.scratch), None)
        with contextlib.closing(ends):
            return _Start(ends, context, _SHOWN_EDGES).edges
