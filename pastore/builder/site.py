"""Where a build or an update works: its destination, private folders and budget, and who runs its tasks."""

from __future__ import annotations

import contextlib
import errno
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from pastore._types import StrPath
from pastore.builder.options import WorkOptions
from pastore.external.context import Context, parse_memory
from pastore.external.progress import Progress
from pastore.native.heap import keep_in_heap
from pastore.storage.location import refuse_url
from pastore.storage.publish import enclosing_store, require_exchange
from pastore.storage.workspace import workspace


@dataclass(frozen=True, kw_only=True)
class Site:
    """The place of one build or update. It lasts as long as `working` does."""

    name: str
    """The store's path as the user gave it, for messages."""
    destination: Path
    """That path with its links resolved."""
    staging: Path
    """A private folder beside the destination."""
    scratch: Path
    """The private folder for scratch files, which may be the same one."""
    work: WorkOptions
    context: Context


def resolve_output(path: StrPath) -> Path:
    """Where an output really goes: through any link, in a folder that exists."""
    refuse_url(path, "write to a local path, and upload that")
    resolved = Path(path).resolve()
    if not resolved.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "no such folder for the output", str(resolved.parent))
    if store := enclosing_store(resolved):
        raise ValueError(f"{os.fspath(path)} is inside the store {store}; put it beside the store")
    return resolved


def temporary_folder(destination: Path, work: WorkOptions) -> StrPath:
    """Where the readers may put their temporary copies."""
    return destination.parent if work.tmp_dir is None else work.tmp_dir


@contextlib.contextmanager
def working(path: StrPath, destination: Path, work: WorkOptions) -> Iterator[Site]:
    """A site for the store at `path`, which resolves to `destination`. However it ends, its folders go."""
    with contextlib.ExitStack() as cleanup:
        progress = Progress(work.progress)
        cleanup.callback(progress.finish)
        staging = cleanup.enter_context(workspace(destination.parent))
        if work.tmp_dir is None:
            scratch = staging
        else:
            scratch = cleanup.enter_context(workspace(Path(work.tmp_dir).resolve()))
        context = Context.within(parse_memory(work.memory), work.threads, scratch, progress)
        keep_in_heap(context.sort_bytes // context.threads // 2)
        if work.client is not None:
            from pastore.builder.cluster.runner import on_cluster

            if destination.exists():
                # A cluster's folder is often on NFS, which cannot swap folders. It is best known early.
                require_exchange(staging, destination)
            context = cleanup.enter_context(on_cluster(work.client, staging, context))
        yield Site(
            name=os.fspath(path),
            destination=destination,
            staging=staging,
            scratch=scratch,
            work=work,
            context=context,
        )
