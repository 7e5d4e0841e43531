"""Computing a Dask collection so that each task runs once, and few results are in memory.

Dask promises no order of rows after a shuffle. Partitions from different runs may therefore overlap, and
miss rows between them.
"""

from __future__ import annotations

import contextlib
import functools
import os
import pickle
import tempfile
from collections.abc import Hashable, Iterator, Mapping, MutableMapping, Sequence
from typing import IO, TypeAlias

import dask
from dask.base import get_scheduler
from dask.core import flatten
from dask.local import get_sync
from dask.optimization import cull
from dask.sizeof import sizeof

from pastore._types import StrPath
from pastore.inputs.objects.failures import failures_reported
from pastore.inputs.tables import Foreign

_HELD_BYTES = 16 << 20
"""What the results that wait for their tasks may take in memory, beside the newest."""
_SMALL_BYTES = 1 << 10
"""A smaller result always stays in memory. It may be a handle, of which a copy would not do."""
_SHUFFLE_METHOD = "dataframe.shuffle.method"

_Tasks: TypeAlias = Mapping[Hashable, object]


def computed_parts(name: str, collection: Foreign, scratch: StrPath | None) -> Iterator[Foreign]:
    """The partitions of a frame or the blocks of an array, in their order."""
    with failures_reported(name, runs_any_code=True):
        client = getattr(get_scheduler(), "__self__", None)
        tasks, keys = _planned(collection, is_local=client is None)
        if _share_nothing(tasks, keys):
            run = get_sync if client is None else client.get
            for key in keys:
                yield run(cull(tasks, [key])[0], key)
        elif client is None:
            yield from _run_here(tasks, keys, scratch)
        else:
            yield from _run_on_cluster(tasks, keys, client)


def _planned(collection: Foreign, is_local: bool) -> tuple[_Tasks, list[Hashable]]:
    """The collection's tasks, and the keys of its parts."""
    settings = {}
    if is_local and not dask.config.get(_SHUFFLE_METHOD, None):
        # The default shuffle buffers gigabytes, out of our sight. This one's pieces are results of tasks.
        settings[_SHUFFLE_METHOD] = "tasks"
    with dask.config.set(settings):
        if hasattr(collection, "optimize"):
            collection = collection.optimize()
        else:
            (collection,) = dask.optimize(collection)
        return dict(collection.__dask_graph__()), list(flatten(collection.__dask_keys__()))


def _share_nothing(tasks: _Tasks, keys: Sequence[Hashable]) -> bool:
    """Whether no task serves two parts, so that each part can be computed when it is needed."""
    used: set[Hashable] = set()
    for key in keys:
        needed, _ = cull(tasks, [key])
        if not used.isdisjoint(needed):
            return False
        used.update(needed)
    return True


def _run_on_cluster(tasks: _Tasks, keys: list[Hashable], client: Foreign) -> Iterator[Foreign]:
    """The workers keep each part, on their disks if need be, until it has been fetched."""
    futures = list(client.get(tasks, keys, sync=False))
    try:
        while futures:
            yield futures[0].result()
            del futures[0]
    finally:
        # A traceback may keep this frame alive, and must not keep the parts on the workers.
        futures.clear()


def _run_here(tasks: _Tasks, keys: list[Hashable], scratch: StrPath | None) -> Iterator[Foreign]:
    """Dask finishes the parts in an order of its own, so they wait in scratch until all are there."""
    with tempfile.TemporaryFile(dir=scratch) as file:
        results = _Results(file)
        places = [("pastore-part", number) for number in range(len(keys))]
        keeping: _Tasks = {
            ("pastore-keep", number): (functools.partial(results.__setitem__, places[number]), key)
            for number, key in enumerate(keys)
        }
        get_sync({**tasks, **keeping}, list(keeping), cache=results)
        for place in places:
            yield results.pop(place)


class _Results(MutableMapping[Hashable, object]):
    """The results of tasks. Those that have waited longest move to a file when they take too much memory."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._held: dict[Hashable, object] = {}
        self._sizes: dict[Hashable, int] = {}
        """The bytes of each held result that could be moved, from the oldest to the newest."""
        self._held_bytes = 0
        self._offsets: dict[Hashable, int] = {}

    def __len__(self) -> int:
        return len(self._held.keys() | self._offsets.keys())

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._held.keys() | self._offsets.keys())

    def __contains__(self, key: object) -> bool:
        return key in self._held or key in self._offsets

    def __getitem__(self, key: Hashable) -> object:
        if key not in self._held:
            self._file.seek(self._offsets[key])
            self._hold(key, pickle.load(self._file))
        return self._held[key]

    def __setitem__(self, key: Hashable, result: object) -> None:
        if key in self:
            del self[key]
        self._hold(key, result)

    def __delitem__(self, key: Hashable) -> None:
        self._held.pop(key, None)
        self._offsets.pop(key, None)
        self._held_bytes -= self._sizes.pop(key, 0)

    def _hold(self, key: Hashable, result: object) -> None:
        self._held[key] = result
        size = sizeof(result)
        if size < _SMALL_BYTES:
            return
        while self._held_bytes > _HELD_BYTES:
            self._move_out(next(iter(self._sizes)))
        self._sizes[key] = size
        self._held_bytes += size

    def _move_out(self, key: Hashable) -> None:
        self._held_bytes -= self._sizes.pop(key)
        # A result that cannot be pickled stays in memory.
        with contextlib.suppress(pickle.PicklingError, TypeError, AttributeError):
            if key not in self._offsets:
                offset = self._file.seek(0, os.SEEK_END)
                pickle.dump(self._held[key], self._file, pickle.HIGHEST_PROTOCOL)
                self._offsets[key] = offset
            del self._held[key]
