"""Pickling tasks and results. What belongs to a process goes by name, and the receiver puts its own there."""

from __future__ import annotations

import contextlib
import functools
import io
import pickle
from pathlib import Path
from typing import NamedTuple

from pastore.external.context import Context
from pastore.external.progress import Progress
from pastore.external.scratch import Scratch
from pastore.storage.folder import StoreFolder
from pastore.storage.publish import store_changed
from pastore.store.open_store import OpenStore

_ROLES = {Context: "context", Scratch: "scratch", Progress: "progress"}
"""The things of which each process has its own, and the names that they are sent as."""


class _StoreName(NamedTuple):
    """What an open store is sent as."""

    path: str
    name: str
    """What messages call it."""
    identity: int


@functools.cache
def _role(kind: type) -> str | None:
    return next((name for base, name in _ROLES.items() if issubclass(kind, base)), None)


class _Sender(pickle.Pickler):
    def persistent_id(self, value: object) -> str | _StoreName | None:
        if isinstance(value, OpenStore):
            mapped = value.mapped
            return _StoreName(mapped.location.path, mapped.name, mapped.manifest.identity)
        kind: type = type(value)
        return _role(kind)


def pack(value: object) -> bytes:
    """Pickle a task, an item or a result for a `Receiver`."""
    buffer = io.BytesIO()
    _Sender(buffer, pickle.HIGHEST_PROTOCOL).dump(value)
    return buffer.getvalue()


class Receiver:
    """Unpickles what `pack` made. The stores that it opens last as long as `cleanup`."""

    def __init__(self, context: Context, cleanup: contextlib.ExitStack | None = None) -> None:
        self._cleanup = cleanup
        self._known: dict[str | _StoreName, object] = {
            "context": context,
            "scratch": context.scratch,
            "progress": context.progress,
        }

    def unpack(self, data: bytes) -> object:
        return _Unpickler(data, self).load()

    def find(self, name: str | _StoreName) -> object:
        """This process's own thing of that name."""
        if isinstance(name, _StoreName) and name not in self._known:
            self._known[name] = self._open(*name)
        return self._known[name]

    def _open(self, path: str, name: str, identity: int) -> OpenStore:
        assert self._cleanup, "only a task is given a store"
        with StoreFolder(path) as folder:
            if folder.manifest.identity != identity:
                raise store_changed(Path(path))
            store = self._cleanup.enter_context(contextlib.closing(OpenStore(folder, threads=1)))
        store.mapped.name = name
        self._cleanup.enter_context(store.explaining_faults())
        return store


class _Unpickler(pickle.Unpickler):
    def __init__(self, data: bytes, receiver: Receiver) -> None:
        super().__init__(io.BytesIO(data))
        self._receiver = receiver

    def persistent_load(self, name: str | _StoreName) -> object:
        return self._receiver.find(name)
