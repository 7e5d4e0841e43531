"""Pickling tasks and results. What belongs to a process goes by name, and the receiver puts its own there."""

from __future__ import annotations

import contextlib
import functools
import io
import pickle
from pathlib import Path
from typing import Any

from pastore.external.context import Context
from pastore.external.progress import Progress
from pastore.external.scratch import Scratch
from pastore.storage.folder import StoreFolder
from pastore.storage.publish import store_changed
from pastore.store.open_store import OpenStore

_OWN = {Context: "context", Scratch: "scratch", Progress: "progress", OpenStore: "store"}


@functools.cache
def _role(kind: type) -> str | None:
    return next((name for base, name in _OWN.items() if issubclass(kind, base)), None)


class _Sender(pickle.Pickler):
    def persistent_id(self, value: Any) -> Any:
        if (role := _role(value.__class__)) == "store":
            return value.mapped.location.path, value.mapped.name, value.mapped.manifest.identity
        return role


def pack(value: Any) -> bytes:
    _Sender(buffer := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(value)
    return buffer.getvalue()


class Receiver:
    """The stores that it opens last as long as `cleanup`, which also explains their faults."""

    def __init__(self, context: Context, cleanup: contextlib.ExitStack | None = None) -> None:
        self._cleanup = cleanup
        self._known: dict[Any, Any] = {
            "context": context,
            "scratch": context.scratch,
            "progress": context.progress,
        }

    def unpack(self, data: bytes) -> Any:
        return _Unpickler(data, self).load()

    def find(self, name: Any) -> Any:
        if name not in self._known:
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

    def persistent_load(self, name: Any) -> Any:
        return self._receiver.find(name)
