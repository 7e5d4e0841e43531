"""The calling process's side: it checks the workers, hands out each pass's tasks, and takes their results."""

from __future__ import annotations

import contextlib
import dataclasses
import errno
import functools
import secrets
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from pastore._notices import notice
from pastore.builder.cluster.checks import TOKEN, Needs, obstacle, source_digest
from pastore.builder.cluster.shipping import Receiver, pack
from pastore.builder.cluster.worker import Outcome, Parcel, Setting, SharedScratch, perform
from pastore.errors import PastoreError
from pastore.external.context import MAX_TASKS, Context, Item, Result
from pastore.storage import files

GRAIN = 1 << 20
"""The fewest items in a task. They take some tens of milliseconds, and Dask takes a few to place one."""
_TASKS_A_THREAD = 4
_LEAST_WIDTH = 32
"""A small cluster gets more tasks than it needs, so that a retry is cheap and a new worker finds work."""


class DaskCluster:
    def __init__(self, client: Any, setting: Setting, scratch: SharedScratch) -> None:
        self._client = client
        self._setting = setting
        self._scratch = scratch
        self._threads = 1
        self.width = _LEAST_WIDTH

    def admit_workers(self) -> None:
        if not self._client.nthreads():
            notice("the cluster has no workers yet; waiting for one")
            # A task, unlike waiting, makes an adaptive cluster start one.
            self._client.submit(int, pure=False).result()
        self._require(self._setting.needs)
        self._threads = sum(self._client.nthreads().values())
        self.width = min(max(_TASKS_A_THREAD * self._threads, _LEAST_WIDTH), MAX_TASKS)

    def require_visible(self, inputs: Iterable[Path]) -> None:
        self._require(self._setting.needs._replace(inputs={path: path.stat().st_size for path in inputs}))

    def _require(self, needs: Needs) -> None:
        for address, found in sorted(self._client.run(obstacle, needs, on_error="return").items()):
            if isinstance(found, PastoreError) or getattr(found, "filename", None):
                raise found
            # A worker that has just died gives an error of the network, and is no obstacle.
            if found is not None and not isinstance(found, OSError):
                raise PastoreError(f"the worker {address} cannot load this version of pastore: {found}")

    def each(
        self, task: Callable[[Item, Context], Result], items: Sequence[Item], context: Context
    ) -> Generator[Result, None, None]:
        if not items:
            return
        spent = list(set(self._scratch.released))
        self._scratch.released = []
        packed = pack(task)
        receiver = Receiver(context)
        futures = []
        prefix = f"pastore-{_name_of(task)}-{secrets.token_hex(8)}"
        try:
            # The workers start on the first few while the others are packed.
            for some in filter(None, (range(len(items))[: self._threads], range(self._threads, len(items)))):
                parcels = [
                    Parcel(self._setting, packed, pack(items[at]), spent[at :: len(items)]) for at in some
                ]
                futures += self._client.map(perform, parcels, key=[f"{prefix}-{at}" for at in some])
            for future in futures:
                outcome = _outcome_of(future)
                # From now on Dask must not run it again, even if its worker dies.
                future.release()
                if isinstance(outcome.result, Exception):
                    raise outcome.result
                self._scratch.released += outcome.released
                context.progress.advance(outcome.progress)
                yield receiver.unpack(outcome.result)
        finally:
            for future in futures:
                future.release()


def _outcome_of(future: Any) -> Outcome:
    """A task's own error is in its outcome, so what is raised here is the cluster's."""
    try:
        return future.result()
    except Exception as error:
        if type(error).__name__ == "KilledWorker":
            cause = "a task's worker died each time that it ran; if memory is short, lower `memory`"
            raise OSError(errno.EIO, cause) from error
        raise OSError(errno.EIO, f"the cluster did not finish a task: {error}") from error


def _name_of(task: Any) -> str:
    """For Dask's dashboard."""
    return (task.func if isinstance(task, functools.partial) else task).__name__.strip("_").replace("_", "-")


@contextlib.contextmanager
def on_cluster(client: Any, staging: Path, local: Context) -> Iterator[Context]:
    """`local` with its tasks on the workers, once they are found to see its scratch and `staging`."""
    if not all(hasattr(client, name) for name in ("map", "run", "nthreads")) or client.asynchronous:
        raise TypeError(
            f"client must be a synchronous dask.distributed.Client, not a {type(client).__name__}"
        )
    folders = list(dict.fromkeys([staging, local.scratch.folder]))
    for folder in folders:
        files.write_at(folder / TOKEN, 0, b"")
    files.make_folder(shared := local.scratch.folder / "tasks")
    try:
        scratch = SharedScratch(shared, local.scratch.array_bytes)
        setting = Setting(Needs(source_digest(), folders, {}), shared, scratch.array_bytes, local.sort_bytes)
        (cluster := DaskCluster(client, setting, scratch)).admit_workers()
        yield dataclasses.replace(local, scratch=scratch, grain=GRAIN, cluster=cluster)
    finally:
        # Dask cannot stop a task that has begun. This fails its next read or write, and it leaves no files.
        with contextlib.suppress(OSError):
            shared.rename(shared.with_name("ended"))
