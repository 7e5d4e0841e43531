"""An opened source, whose batches can be read once. Here the readers' notices are told to the user."""

from __future__ import annotations

import itertools
from collections.abc import Generator, Iterable, Iterator

from pastore._types import Source
from pastore.inputs.attribute_names import with_names_before_files
from pastore.inputs.batches import Content, LabelBatch, NumbersSeen, Seen, SeenSoFar, Vertices
from pastore.inputs.dialect.vertex_key import KeyHints
from pastore.inputs.label_batches import label_batches
from pastore.inputs.notices import Announcer, Notice
from pastore.inputs.obeyed import idle_options
from pastore.inputs.recognise import is_file, listed_files
from pastore.inputs.recorder import Recorder
from pastore.inputs.request import ReadRequest, check_options
from pastore.inputs.sources import OpenedSource, open_tables
from pastore.inputs.table_batches import read_tables
from pastore.inputs.tables import Table
from pastore.inputs.vertex_lists import graph_hints, open_list, open_vertex_lists
from pastore.labels.arrays import Labels


class EdgeStream:
    """The lists of vertices that come with a source, and then the source itself."""

    def __init__(self, source: Source, request: ReadRequest, vertices: Source) -> None:
        check_options(request.options)
        self.announcer = Announcer()
        request = self.announcer.result_of(with_names_before_files(source, vertices is not None, request))
        self.request = request
        self._opened = self.announcer.result_of(open_tables(source, request))
        self._tell_idle_options(vertices)
        self.recorder = Recorder(request, self._opened.id_spaces, in_memory=not self._opened.is_files)
        """It has the store's record of how it was read, once the batches are used up."""
        for table in self._opened.described:
            for notice in self.recorder.note(table):
                self.announcer.add(notice)
        hints = graph_hints(source, self._opened, self.recorder.record(), request)
        lists = self.announcer.result_of(open_vertex_lists(source, vertices, request, hints))
        self._lists = self.recorder.watch(lists)
        self.name = self._opened.name
        self.directed = self._opened.directed if request.directed is None else request.directed
        """What the caller asked for, else what the input declares, if anything."""
        self.paths = list(self._opened.paths)
        """Every file that is read, companions included, so that a build never overwrites one."""
        self.declared_vertices = self._opened.declared_vertices
        """How many vertices the input says that it has, where it does not list them."""
        self.files = self._opened.files
        """The source's files, if each can be read in another process. Otherwise there are none."""
        self.graph = self._opened.graph
        """The source, if it is a store."""
        self.dialects = self._opened.dialects
        """One for each of the source's files."""
        self.is_described = bool(self._opened.described)
        """Whether the columns of all its tables are known before any is read."""
        self.start = Seen(self._opened.id_spaces)
        """What opening the source has shown."""
        edges = self._opened.tables if self.is_described else self.recorder.watch(self._opened.tables)
        tables = itertools.chain(self._lists, edges)
        self.batches = _all_batches(tables, self._opened, request, self.announcer)
        """The rows, with their values."""

    def _tell_idle_options(self, vertices: Source) -> None:
        lists = (vertices, self.request.vertex_properties.table)
        has_list_file = any(is_file(each) or listed_files(each) for each in lists)
        for notice in idle_options(
            self._opened.name, self._opened.kinds, self.request.options, has_list_file
        ):
            self.announcer.add(notice)

    def labels(self) -> Iterator[LabelBatch]:
        """The labels of `batches`, for a caller that takes no values."""
        return label_batches(self.batches, self.request)

    def vertex_batches(self) -> Iterator[Content]:
        """In place of `batches`, only the lists of vertices. The caller reads `files` and then concludes."""
        self._opened.close()
        return self.announcer.sift(read_tables(self._lists, self.request, self.start))

    def conclude(self, seen: Seen) -> None:
        """Give the notices that need the whole source, which has shown `seen`."""
        _conclude(self._opened, seen, self.announcer)

    def close(self) -> None:
        self.batches.close()
        self._opened.close()


def _all_batches(
    tables: Iterable[Table | Notice], opened: OpenedSource, request: ReadRequest, announcer: Announcer
) -> Generator[Content, None, None]:
    """This does not refer to its stream, so that dropping the stream closes the files at once."""
    so_far = SeenSoFar(Seen(opened.id_spaces))
    yield from so_far.watch(announcer.sift(read_tables(tables, request, so_far.seen)))
    _conclude(opened, so_far.seen, announcer)


def _conclude(opened: OpenedSource, seen: Seen, announcer: Announcer) -> None:
    if opened.is_files and not seen.has_labels:
        announcer.add(Notice("no edges", f"{opened.name} holds no edges"))
    announcer.tell_skipped()


class LabelList:
    """An opened list of labels, which name vertices of a graph."""

    def __init__(self, source: Source, request: ReadRequest, announcer: Announcer) -> None:
        self._request = request
        self._announcer = announcer
        self._tables = announcer.result_of(open_list(source, request, KeyHints()))

    def read(self, seen: Seen) -> Iterator[Labels]:
        """The labels in batches. A number is spelled as it is in the graph, whose source has shown `seen`."""
        # These only name vertices, so how the graph's numbers were written casts no doubt on them.
        start = seen._replace(numbers=NumbersSeen())
        batches: Iterator[Content] = self._announcer.sift(read_tables(self._tables, self._request, start))
        for batch in label_batches(batches, self._request):
            assert isinstance(batch, Vertices)
            yield batch.labels
        self._announcer.tell_skipped()
