"""`pastore.build`: an edit of an empty store, which adds everything that a source has."""

from __future__ import annotations

import contextlib
import dataclasses
import errno
import operator
import os
from pathlib import Path

from pastore._threads import thread_count
from pastore._types import Source, StrPath
from pastore.builder.applying import apply_edit
from pastore.builder.edit import Edit, check_shared_options
from pastore.builder.encode.assemble import GraphSettings
from pastore.builder.encode.indexing import IDS_NEED_INDEX, NEEDS_INDEX, advise_index
from pastore.builder.encode.renaming import MappingFile, Renaming
from pastore.builder.ingest.collecting import Collected, collect
from pastore.builder.options import ContentOptions, NewStoreOptions, WorkOptions
from pastore.builder.ordering.keys import ORDER_NEEDS_INDEX, check_keys_are_read, with_listed_keys
from pastore.builder.site import resolve_output, temporary_folder, working
from pastore.errors import InputError
from pastore.external.context import Context, parse_memory
from pastore.inputs import open_labels, open_source
from pastore.inputs.objects.stores import is_store
from pastore.inputs.options import ReadOptions
from pastore.inputs.request import ReadRequest
from pastore.inputs.selection import Selection, edge_selection, vertex_selection
from pastore.inputs.stream import EdgeStream
from pastore.query.handle import cut_of, is_directed, store_of
from pastore.storage.drafts import Draft
from pastore.storage.location import without_secrets
from pastore.storage.publish import check_destination
from pastore.storage.workspace import workspace
from pastore.store.layout import PLAN_NAMES
from pastore.store.open_store import OpenStore
from pastore.store.reading import ReadingRecord
from pastore.succinct.layout import MAX_COUNT


def build_store(
    source: Source,
    path: StrPath,
    new: NewStoreOptions,
    content: ContentOptions,
    work: WorkOptions,
    reading: ReadOptions,
) -> OpenStore:
    """Write a graph as a store at `path`, and open it."""
    content = with_listed_keys(content)
    check_shared_options(content, work)
    _check_options(new, content)
    destination = resolve_output(path)
    mapping_path = None if new.mapping is None else resolve_output(new.mapping)
    # A taken path is refused before the source is opened, since that may use up a pipe.
    check_destination(destination, new.overwrite)
    edge_properties, vertex_properties = _selections(source, content)
    check_keys_are_read(content, edge_properties)
    request = ReadRequest(
        reading,
        directed=new.directed,
        num_vertices=new.num_vertices,
        scratch=temporary_folder(destination, work),
        memory=parse_memory(work.memory),
        threads=1 if work.client else thread_count(work.threads),
        edge_properties=edge_properties,
        vertex_properties=vertex_properties,
    )
    with contextlib.ExitStack() as cleanup:
        stream = cleanup.enter_context(contextlib.closing(open_source(source, request, new.vertices)))
        others = (new.vertices, new.keep, work.tmp_dir, content.vertex_properties)
        inputs = [*stream.paths, *(Path(each) for each in others if isinstance(each, str | os.PathLike))]
        check_destination(destination, new.overwrite, inputs)
        if mapping_path:
            _check_mapping(mapping_path, destination, new.overwrite, inputs)
        if work.tmp_dir is not None:
            # If the folder is missing, this error names it as the user did.
            os.stat(work.tmp_dir)

        site = cleanup.enter_context(working(path, destination, work))
        mapping = None
        if mapping_path:
            drafts = cleanup.enter_context(workspace(mapping_path.parent))
            mapping = MappingFile(mapping_path, Draft(drafts / "mapping"))
        added, settings = _read_source(stream, new, content, mapping, site.context)
        edit = Edit(
            settings=settings,
            content=content,
            input_record=_record(stream, settings),
            added=added,
            vertex_arrays=vertex_properties.arrays,
        )
        store = apply_edit(edit, None, site, new.overwrite)
    if content.index is None:
        advise_index(store)
    return store


def _selections(source: Source, content: ContentOptions) -> tuple[Selection, Selection]:
    """The properties to read, of edges and of vertices. By default a store's are kept, and no others."""
    default = is_store(source)
    edge = default if content.edge_properties is None else content.edge_properties
    vertex = default if content.vertex_properties is None else content.vertex_properties
    return edge_selection(edge), vertex_selection(vertex)


def _read_source(
    stream: EdgeStream,
    new: NewStoreOptions,
    content: ContentOptions,
    mapping: MappingFile | None,
    context: Context,
) -> tuple[Collected, GraphSettings]:
    """Read the source into scratch, and settle what the options have left to it."""
    # A list that cannot be opened is reported before the long reading. Its labels are read afterwards.
    kept = None if new.keep is None else open_labels(new.keep, stream)
    added = collect(stream, bool(new.labelled), context)
    _check_vertex_count(len(added.labels), new.num_vertices, stream.declared_vertices, stream.name)
    renaming = Renaming(
        keep=() if kept is None else kept.read(added.seen),
        keep_name=without_secrets(os.fspath(new.keep)) if isinstance(new.keep, str | os.PathLike) else "keep",
        mapping=mapping,
    )
    directed = stream.directed if new.directed is None else new.directed
    settings = GraphSettings(
        directed=True if directed is None else bool(directed),
        labelled=bool(new.labelled),
        optimize=new.optimize,
        dedupe=bool(new.dedupe),
        default_combine=content.combine if isinstance(content.combine, str) else "first",
        renaming=renaming,
    )
    return added, settings


def _record(stream: EdgeStream, settings: GraphSettings) -> ReadingRecord:
    """What the new store remembers of how it was read."""
    record = stream.recorder.record()
    if stream.graph is not None:
        stored = store_of(stream.graph).layout.description.input_record
        cut = cut_of(stream.graph)
        is_reversed = cut is not None and cut.is_reversed and is_directed(stream.graph)
        record = stream.recorder.record_of_copy(stored, is_reversed)
    if settings.labelled:
        return record
    # An unlabelled store takes no edges and has no sides, but it takes tables of vertices.
    return dataclasses.replace(record, tables=(), sides=(), id_spaces=())


def _check_vertex_count(found: int, asked: int | None, declared: int, name: str) -> None:
    if asked is not None and found != asked:
        raise InputError(f"{name} has vertices outside 0..{asked - 1}, which num_vertices rules out")
    if found < declared:
        raise InputError(
            f"{name} has {found:,} vertices, but {declared:,} are declared; put the .v file "
            "beside it, or set `format` (--format) to edgelist to read the edges by themselves"
        )


def _check_options(new: NewStoreOptions, content: ContentOptions) -> None:
    if new.optimize not in PLAN_NAMES:
        raise ValueError(f"optimize must be one of {', '.join(PLAN_NAMES)}, not {new.optimize!r}")
    if new.labelled and (new.keep is not None or new.mapping is not None):
        raise ValueError(
            "keep and mapping are for unlabelled stores (--unlabelled); a labelled one keeps every label"
        )
    if new.num_vertices is not None:
        if new.vertices is not None:
            raise ValueError("give num_vertices or vertices, not both")
        if operator.index(new.num_vertices) < 0:
            raise ValueError(f"num_vertices must not be negative, and is {new.num_vertices}")
        if new.num_vertices >= MAX_COUNT:
            raise ValueError(f"num_vertices must be below 2^48, and is {new.num_vertices}")
    if content.combine is not None and not new.dedupe:
        raise ValueError("combine says how to merge repeated edges, so it needs dedupe=True (--dedupe)")
    if content.index_properties and content.index in (None, "none"):
        raise ValueError(NEEDS_INDEX)
    if content.index_ids and content.index in (None, "none"):
        raise ValueError(IDS_NEED_INDEX)
    if content.index_order and content.index in (None, "none"):
        raise ValueError(ORDER_NEEDS_INDEX)


def _check_mapping(mapping: Path, destination: Path, overwrite: bool, inputs: list[Path]) -> None:
    if mapping.is_relative_to(destination):
        raise ValueError(f"the mapping, {mapping}, must be a file beside the store, not in it")
    is_input = mapping.exists() and any(path.exists() and path.samefile(mapping) for path in inputs)
    if mapping.is_dir() or is_input:
        raise FileExistsError(errno.EEXIST, "the mapping would replace a folder or an input", str(mapping))
    if mapping.exists() and not overwrite:
        raise FileExistsError(
            errno.EEXIST, "the mapping exists; choose another path, or use --overwrite", str(mapping)
        )
