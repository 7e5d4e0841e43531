"""One task, as a worker runs it."""

from __future__ import annotations

import contextlib
import pickle
import secrets
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, cast

from pastore.builder.cluster.checks import Needs, obstacle, worker_name
from pastore.builder.cluster.shipping import Receiver, pack
from pastore.errors import PastoreError
from pastore.external.context import Context
from pastore.external.progress import Progress
from pastore.external.scratch import Scratch
from pastore.native.heap import holding_heap
from pastore.storage import files

_admitted: set[Path] = set()
"""The scratch folders of the builds that this process has been found fit for."""


class SharedScratch(Scratch):
    """A process's view of the build's folder. Its files have fresh names, so a task can run twice."""

    is_shared = True

    def __init__(self, folder: Path, array_bytes: int) -> None:
        super().__init__(folder, array_bytes)
        self._prefix = f"scratch-{secrets.token_hex(6)}-"
        self.released: list[str] = []
        """The files of others that were discarded here. A retry would need them, so they go later."""

    def remove(self, name: str) -> None:
        if self.owns(name):
            super().remove(name)
        else:
            self.released.append(name)


class _Tally(Progress):
    """It counts a task's progress, which the calling process shows."""

    done = 0

    def advance(self, count: int) -> None:
        self.done += count


class TaskSetup(NamedTuple):
    """What all the tasks of a build have in common."""

    needs: Needs
    scratch: Path
    array_bytes: int
    sort_bytes: int


# A parcel and an outcome hide their fields from Dask's logs, as the options of a URL may hold secrets.
@dataclass(repr=False)
class Parcel:
    """What a worker is sent for one task."""

    setup: TaskSetup
    task: bytes
    item: bytes
    spent: list[str]
    """Files of earlier passes to remove. That takes time, which the workers share."""


@dataclass(repr=False)
class Outcome:
    """What the worker sends back."""

    result: bytes | Exception
    released: list[str]
    progress: int


def perform(parcel: Parcel) -> Outcome:
    """An error is a result like any other, so that Dask neither logs it nor tries again."""
    setup = parcel.setup
    progress = _Tally()
    scratch = SharedScratch(setup.scratch, setup.array_bytes)
    try:
        _admit(setup)
        for name in parcel.spent:
            files.remove(setup.scratch / name)
        context = Context(scratch, setup.sort_bytes, 1, progress)
        with holding_heap(setup.sort_bytes // 2), contextlib.ExitStack() as cleanup:
            receiver = Receiver(context, cleanup)
            task = cast(Callable[[object, Context], object], receiver.unpack(parcel.task))
            result = pack(task(receiver.unpack(parcel.item), context))
        return Outcome(result, scratch.released, progress.done)
    except Exception as error:
        return Outcome(_portable(error), [], 0)


def _admit(setup: TaskSetup) -> None:
    """Check this process once for each build, since a worker may have joined after the build began."""
    if setup.scratch not in _admitted:
        if error := obstacle(setup.needs):
            raise error
        _admitted.add(setup.scratch)


def _portable(error: Exception) -> Exception:
    """A copy that can be pickled. That loses the traceback, so a fault of ours carries it as a note."""
    trace = f"On {worker_name()}:\n{''.join(traceback.format_exception(error))}"
    try:
        error = pickle.loads(pickle.dumps(error))
    except Exception:
        error = RuntimeError(repr(error))
    if not isinstance(error, PastoreError | OSError):
        error.add_note(trace)
    return error
