"""`pastore.update`: a new version of a store, which shares the files that do not change."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from pastore.api.graph import Graph
from pastore.builder.changes import Changes, check_changes, stage_changes
from pastore.builder.encode.indexing import check_index_option
from pastore.builder.site import Resources, working
from pastore.builder.staging import Stages, StrPath, closed_on_failure, open_staged
from pastore.edges.index.layout import indexed_directions
from pastore.errors import CorruptStoreError
from pastore.external.context import parse_memory
from pastore.inputs import ReadOptions
from pastore.inputs.selection import edge_selection, vertex_selection
from pastore.properties.combine import check_rules
from pastore.storage.folder import StoreFolder
from pastore.storage.location import refuse_url
from pastore.storage.publish import StoreChangedError, check_destination, publish, store_changed
from pastore.store.open_store import OpenStore


def update(
    path: StrPath,
    index: str | None = None,
    *,
    index_properties: Any = None,
    vertex_properties: Any = None,
    edge_properties: Any = None,
    drop: str | Iterable[str] = (),
    add_edges: Any = None,
    remove_edges: Any = None,
    combine: str | Mapping[str, str] | None = None,
    memory: int | str = "1GiB",
    threads: int | None = None,
    tmp_dir: StrPath | None = None,
    progress: bool | None = None,
    client: Any = None,
    format: str | None = None,
    columns: Sequence[str] | Sequence[int] | None = None,
    delimiter: str | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    quote: str | None = None,
    comment: str | None = None,
    skip_rows: int = 0,
    label_type: str | None = None,
    bipartite: bool = False,
    storage_options: Mapping[str, Any] | None = None,
) -> Graph:
    """Change the store at `path`, and open the result. None leaves a thing as it is.

    An update that fails leaves the store as it was, and graphs that are open keep the old one.

    Args:
        index: The indexes that the store shall have: "out", "in", "both" or "none".
        index_properties: The edge properties that they shall keep a copy of: names, or True for all.
        vertex_properties: Properties to add or replace, as for `build`.
        edge_properties: Properties to add or replace, as a dict of arrays that align with the present edge
            ids. It may also choose columns of `add_edges`, as for `build`.
        drop: The names of properties to remove, of edges and of vertices alike.
        add_edges: A source, as for `build`. Its columns fill the properties of their names.
        remove_edges: A source of pairs. Every edge between each is removed, before any is added.
        combine: For a store that was built with `dedupe`: other rules than its own for the added edges.
        memory, threads, tmp_dir, progress, client: As for `build`.
        format, columns, delimiter, header, encoding, quote, comment, skip_rows, label_type, bipartite:
            How to read `add_edges` and `remove_edges`, as for `build`.
        storage_options: What fsspec needs for sources that are URLs.
    """
    refuse_url(path, "update a local copy, and upload that")
    resources = Resources(parse_memory(memory), threads, tmp_dir, progress, client)
    destination = Path(path).resolve()
    check_index_option(index)
    check_rules(combine)
    options = ReadOptions(
        format=format,
        columns=columns,
        delimiter=delimiter,
        header=header,
        encoding=encoding,
        quote=quote,
        comment=comment,
        skip_rows=skip_rows,
        label_type=label_type,
        bipartite=bipartite,
        storage_options=storage_options,
        scratch=destination.parent if tmp_dir is None else tmp_dir,
        edge_properties=edge_selection(edge_properties),
        vertex_properties=vertex_selection(vertex_properties),
    )
    changes = Changes(
        index=index,
        index_properties=_listed(index_properties),
        drop=_listed(drop),
        add_edges=add_edges,
        remove_edges=remove_edges,
        combine=combine,
        options=options,
    )

    def change(folder: StoreFolder) -> Graph:
        store = OpenStore(folder, threads=threads)
        with contextlib.ExitStack() as cleanup:
            cleanup.callback(store.close)
            if _is_idle(store, changes):
                cleanup.pop_all()
                return Graph(store)
            check_destination(destination, True, [Path(tmp_dir)] if tmp_dir else [])
            staging, context = cleanup.enter_context(working(destination, resources))
            stage_changes(store, changes, stages := Stages(staging, context, folder.path, folder), context)
            if stages.latest is None:
                return Graph(OpenStore(folder, threads=threads))
            graph = open_staged(stages.latest, path, threads, context, stages.carried)
            with closed_on_failure(graph):
                publish(stages.latest, destination, True, expected=folder)
            return graph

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
