"""`pastore.update`: an edit of the store at a path, which waits for the updates that came before it."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import os
from collections.abc import Iterable
from numbers import Integral
from pathlib import Path
from typing import TypeGuard

from pastore._threads import thread_count
from pastore._types import Names, Source, StrPath
from pastore.builder.applying import Original, apply_edit
from pastore.builder.changes import Changes, check_changes, is_idle, read_edit, tell_unused_options
from pastore.builder.edit import check_shared_options
from pastore.builder.options import ChangeOptions, ContentOptions, WorkOptions
from pastore.builder.ordering.keys import with_listed_keys
from pastore.builder.positions import Positions, positions_in
from pastore.builder.site import temporary_folder, working
from pastore.errors import CorruptStoreError
from pastore.external.context import parse_memory
from pastore.inputs.options import ReadOptions
from pastore.inputs.request import ReadRequest
from pastore.inputs.selection import edge_selection, vertex_selection
from pastore.storage.folder import StoreFolder, read_one_version
from pastore.storage.location import refuse_url
from pastore.storage.permissions import keep_private
from pastore.storage.publish import StoreChangedError, check_destination, store_changed
from pastore.storage.turns import turn
from pastore.store.open_store import OpenStore


def update_store(
    path: StrPath, asked: ChangeOptions, content: ContentOptions, work: WorkOptions, reading: ReadOptions
) -> OpenStore:
    """Change the store at `path`, and open the result."""
    refuse_url(path, "update a local copy, and upload that")
    content = with_listed_keys(content)
    check_shared_options(content, work)
    destination = Path(path).resolve()
    request = ReadRequest(
        reading,
        scratch=temporary_folder(destination, work),
        memory=parse_memory(work.memory),
        threads=1 if work.client else thread_count(work.threads),
        edge_properties=edge_selection(content.edge_properties),
        vertex_properties=vertex_selection(content.vertex_properties),
    )
    # Names may come from an iterator, and are needed more than once.
    if _is_collection(asked.drop):
        asked = dataclasses.replace(asked, drop=list(asked.drop))
    if _is_collection(content.index_properties):
        content = dataclasses.replace(content, index_properties=list(content.index_properties))
    changes = Changes(asked, content, request)

    # This comes before the wait, as the user's ids and arrays belong to the version that is there now.
    outcome = read_one_version(os.fspath(path), functools.partial(_first_look, changes, work))
    if isinstance(outcome, OpenStore):
        return outcome
    with turn(destination):
        # A build takes no turn. If one gets there first, this starts again from what that left, if it can.
        while True:
            with StoreFolder(os.fspath(path)) as folder:
                try:
                    return _update_version(folder, path, destination, changes, outcome, work)
                except (StoreChangedError, CorruptStoreError, FileNotFoundError):
                    if not folder.was_replaced():
                        raise
                    if not _can_repeat(changes):
                        raise store_changed(destination) from None


def _first_look(changes: Changes, work: WorkOptions, folder: StoreFolder) -> OpenStore | Positions:
    """The store itself if there is nothing to do, and otherwise what the changes' positions refer to."""
    with contextlib.ExitStack() as cleanup:
        store = OpenStore(folder, threads=work.threads)
        cleanup.callback(store.close)
        check_changes(changes, store)
        tell_unused_options(changes, store.layout)
        if not is_idle(changes, store.layout):
            return positions_in(changes, folder, store.layout)
        # The caller gets this very store, so it must stay open.
        cleanup.pop_all()
        return store


def _update_version(
    folder: StoreFolder,
    path: StrPath,
    destination: Path,
    changes: Changes,
    positions: Positions,
    work: WorkOptions,
) -> OpenStore:
    """One attempt, on the version of the store that `folder` holds open."""
    with contextlib.ExitStack() as cleanup:
        store = OpenStore(folder, threads=work.threads)
        cleanup.callback(store.close)
        folder.manifest.features.require_writable(os.fspath(path))
        if positions_in(changes, folder, store.layout) != positions:
            raise store_changed(destination)
        check_changes(changes, store)
        check_destination(destination, True, [Path(work.tmp_dir)] if work.tmp_dir else [])
        site = cleanup.enter_context(working(path, destination, work))
        for private in (site.staging, site.scratch):
            keep_private(private, folder)
        edit = read_edit(changes, store, site.context)
        return apply_edit(edit, Original(folder, store), site, overwrite=True)


def _is_collection(names: Names | None) -> TypeGuard[Iterable[str]]:
    return names is not None and not isinstance(names, bool | str)


def _can_repeat(changes: Changes) -> bool:
    """Whether the changes can be read again, and mean the same for a store that was built anew."""
    if changes.has_positions:
        return False
    asked = changes.asked
    sources = [
        asked.add_edges,
        asked.remove_edges,
        asked.remove_vertices,
        changes.request.vertex_properties.table,
    ]
    return all(source is None or isinstance(source, Integral) or _can_reread(source) for source in sources)


def _can_reread(source: Source) -> bool:
    """An iterator, a pipe or an open file is used up by the first reading."""
    if isinstance(source, str | os.PathLike):
        is_special_file = os.path.exists(source) and not (os.path.isfile(source) or os.path.isdir(source))
        return source != "-" and not is_special_file
    if isinstance(source, list | tuple) and source and _is_file(source[0]):
        return all(map(_can_reread, source))
    is_sized = hasattr(source, "__len__") or hasattr(source, "shape")
    return is_sized and not hasattr(source, "__next__") and not hasattr(source, "read")


def _is_file(source: Source) -> bool:
    return isinstance(source, str | os.PathLike) or hasattr(source, "read")
