"""`pastore.update`: a new version of a store, which shares the files that do not change."""

from __future__ import annotations

import contextlib
import os
from pathlib import Path
from typing import Any

from pastore.builder.changes import Changes, check_changes, stage_changes
from pastore.builder.encode.indexing import check_index_option
from pastore.builder.options import ChangeOptions, ContentOptions, WorkOptions
from pastore.builder.site import Resources, working
from pastore.builder.staging import Stages, StrPath, closed_on_failure, open_staged
from pastore.edges.index.layout import indexed_directions
from pastore.errors import CorruptStoreError
from pastore.external.context import parse_memory
from pastore.inputs import ReadOptions
from pastore.inputs.options import ReadOptions as UserReadOptions
from pastore.inputs.selection import edge_selection, vertex_selection
from pastore.properties.combine import check_rules
from pastore.query.view import store_of
from pastore.storage.folder import StoreFolder
from pastore.storage.location import refuse_url
from pastore.storage.publish import StoreChangedError, check_destination, publish, store_changed
from pastore.store.open_store import OpenStore


def update_store(
    path: StrPath, asked: ChangeOptions, content: ContentOptions, work: WorkOptions, reading: UserReadOptions
) -> OpenStore:
    """Change the store at `path`, and open the result."""
    refuse_url(path, "update a local copy, and upload that")
    resources = Resources(parse_memory(work.memory), work.threads, work.tmp_dir, work.progress, work.client)
    destination = Path(path).resolve()
    check_index_option(content.index)
    check_rules(content.combine)
    options = ReadOptions(
        **vars(reading),
        scratch=destination.parent if work.tmp_dir is None else work.tmp_dir,
        edge_properties=edge_selection(content.edge_properties),
        vertex_properties=vertex_selection(content.vertex_properties),
    )
    changes = Changes(
        index=content.index,
        index_properties=_listed(content.index_properties),
        drop=_listed(asked.drop),
        add_edges=asked.add_edges,
        remove_edges=asked.remove_edges,
        combine=content.combine,
        options=options,
    )

    def change(folder: StoreFolder) -> OpenStore:
        store = OpenStore(folder, threads=work.threads)
        with contextlib.ExitStack() as cleanup:
            cleanup.callback(store.close)
            if _is_idle(store, changes):
                cleanup.pop_all()
                return store
            check_destination(destination, True, [Path(work.tmp_dir)] if work.tmp_dir else [])
            staging, context = cleanup.enter_context(working(destination, resources))
            stage_changes(store, changes, stages := Stages(staging, context, folder.path, folder), context)
            if stages.latest is None:
                return OpenStore(folder, threads=work.threads)
            graph = open_staged(stages.latest, path, work.threads, context, stages.carried)
            with closed_on_failure(graph):
                publish(stages.latest, destination, True, expected=folder)
            return store_of(graph)

    # If another update or build gets there first, this one starts again from what that left, if it can.
    while True:
        with StoreFolder(os.fspath(path)) as folder:
            try:
                return change(folder)
            except (StoreChangedError, CorruptStoreError, FileNotFoundError):
                if not folder.was_replaced():
                    raise
                if not _can_repeat(changes):
                    raise store_changed(destination) from None


def _listed(names: Any) -> Any:
    return names if names is None or isinstance(names, bool | str) else list(names)


def _is_idle(store: OpenStore, changes: Changes) -> bool:
    """Whether nothing is to be done, which even a store in a read-only folder allows."""
    layout = store.layout
    is_same = changes.index is None or indexed_directions(changes.index, layout.directed) == list(
        layout.indexes
    )
    return (
        not check_changes(store, changes)
        and is_same
        and changes.index_properties is None
        and not changes.reads_anything
    )


def _can_repeat(changes: Changes) -> bool:
    """Arrays align with the store as it was, and an iterator, a pipe or an open file is used up."""
    edge = changes.options.edge_properties
    vertex = changes.options.vertex_properties
    sources = [changes.add_edges, changes.remove_edges, vertex.table]
    return not edge.arrays and not vertex.arrays and all(map(_can_reread, sources))


def _can_reread(source: Any) -> bool:
    if isinstance(source, str | os.PathLike):
        return source != "-" and (
            os.path.isfile(source) or os.path.isdir(source) or not os.path.exists(source)
        )
    if (
        isinstance(source, list | tuple)
        and source
        and (isinstance(source[0], str | os.PathLike) or hasattr(source[0], "read"))
    ):
        return all(map(_can_reread, source))
    is_sized = hasattr(source, "__len__") or hasattr(source, "shape")
    return source is None or (is_sized and not hasattr(source, "__next__") and not hasattr(source, "read"))
