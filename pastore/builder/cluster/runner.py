"""The calling process's side: it checks the workers, hands out each pass's tasks, and takes their results."""

from __future__ import annotations

import contextlib
import dataclasses
import errno
import functools
import secrets
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, cast

from pastore._notices import notice
from pastore.builder.cluster.checks import TOKEN, Needs, obstacle, source_digest
from pastore.builder.cluster.shipping import Receiver, pack
from pastore.builder.cluster.worker import Outcome, Parcel, SharedScratch, TaskSetup, perform
from pastore.errors import PastoreError
from pastore.external.context import MAX_TASKS, Context, Item, Result
from pastore.storage import files

if TYPE_CHECKING:
    from distributed import Client, Future

GRAIN = 1 << 20
"""The fewest items in a task. They take some tens of milliseconds, and Dask takes a few to place one."""
_TASKS_A_THREAD = 4
_LEAST_WIDTH = 32
"""A small cluster gets more tasks than it needs, so that a retry is cheap and a new worker finds work."""


class DaskCluster:
    """A `Cluster` whose tasks run on the workers of a Dask client."""

    def __init__(self, client: Client, setup: TaskSetup, scratch: SharedScratch) -> None:
        self._client = client
        self._setup = setup
        self._scratch = scratch
        self._threads = 1
        self.width = _LEAST_WIDTH

    def admit_workers(self) -> None:
        """Wait for a worker, check them all, and fit the width of a pass to their threads."""
        if not self._client.nthreads():
            notice("the cluster has no workers yet; waiting for one")
            # A task, unlike waiting, makes an adaptive cluster start one.
            self._client.submit(int, pure=False).result()
        self._require(self._setup.needs)
        self._threads = sum(self._client.nthreads().values())
        self.width = min(max(_TASKS_A_THREAD * self._threads, _LEAST_WIDTH), MAX_TASKS)

    def require_visible(self, inputs: Iterable[Path]) -> None:
        self._require(self._setup.needs._replace(inputs={path: path.stat().st_size for path in inputs}))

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
        futures: list[Future[Outcome]] = []
        prefix = f"pastore-{_name_of(task)}-{secrets.token_hex(8)}"
        try:
            # The workers start on the first few while the others are packed.
            positions = range(len(items))
            for some in (positions[: self._threads], positions[self._threads :]):
                if not some:
                    continue
                parcels = [
                    Parcel(self._setup, packed, pack(items[at]), spent[at :: len(items)]) for at in some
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
                yield cast(Result, receiver.unpack(outcome.result))
        finally:
            for future in futures:
                future.release()


def _outcome_of(future: Future[Outcome]) -> Outcome:
    """A task's own error is in its outcome, so what is raised here is the cluster's."""
    try:
        return future.result()
    except Exception as error:
        if type(error).__name__ == "KilledWorker":
            cause = "a task's worker died each time that it ran; if memory is short, lower `memory`"
            raise OSError(errno.EIO, cause) from error
        raise OSError(errno.EIO, f"the cluster did not finish a task: {error}") from error


def _name_of(task: Callable[..., object]) -> str:
    """What Dask's dashboard calls a task."""
    function = task.func if isinstance(task, functools.partial) else task
    return function.__name__.strip("_").replace("_", "-")


@contextlib.contextmanager
def on_cluster(client: Client, staging: Path, local: Context) -> Iterator[Context]:
    """`local` with its tasks on the workers, once they are found to see its scratch and `staging`."""
    if not all(hasattr(client, name) for name in ("map", "run", "nthreads")) or client.asynchronous:
        raise TypeError(
            f"client must be a synchronous dask.distributed.Client, not a {type(client).__name__}"
        )
    folders = list(dict.fromkeys([staging, local.scratch.folder]))
    for folder in folders:
        files.write_at(folder / TOKEN, 0, b"")
    shared = local.scratch.folder / "tasks"
    files.make_folder(shared)
    try:
        scratch = SharedScratch(shared, local.scratch.array_bytes)
        setup = TaskSetup(Needs(source_digest(), folders, {}), shared, scratch.array_bytes, local.sort_bytes)
        cluster = DaskCluster(client, setup, scratch)
        cluster.admit_workers()
        yield dataclasses.replace(local, scratch=scratch, grain=GRAIN, cluster=cluster)
    finally:
        # Dask cannot stop a task that has begun. This fails its next read or write, and it leaves no files.
        with contextlib.suppress(OSError):
            shared.rename(shared.with_name("ended"))
