"""Where a build or an update works: its private folders, its budget, and who runs its tasks."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from pastore.builder.staging import StrPath
from pastore.external.context import Context
from pastore.external.progress import Progress
from pastore.native.heap import keep_in_heap
from pastore.storage.publish import require_exchange
from pastore.storage.workspace import workspace


class Resources(NamedTuple):
    """The keywords of `build` that change how it works, and never what it writes."""

    memory: int
    threads: int | None
    tmp_dir: StrPath | None
    progress: bool | None
    client: Any


@contextlib.contextmanager
def working(destination: Path, resources: Resources) -> Iterator[tuple[Path, Context]]:
    """A folder to stage the store in, and the context. However it ends, the folders go."""
    with contextlib.ExitStack() as cleanup:
        cleanup.callback((progress := Progress(resources.progress)).finish)
        staging = scratch = cleanup.enter_context(workspace(destination.parent))
        if resources.tmp_dir is not None:
            scratch = cleanup.enter_context(workspace(Path(resources.tmp_dir).resolve()))
        context = Context.within(resources.memory, resources.threads, scratch, progress)
        keep_in_heap(context.sort_bytes // context.threads // 2)
        if resources.client is not None:
            from pastore.builder.cluster.runner import on_cluster

            if destination.exists():  # A cluster's folder is often on NFS, and its work is long.
                require_exchange(staging, destination)
            context = cleanup.enter_context(on_cluster(resources.client, staging, context))
        yield staging, context
