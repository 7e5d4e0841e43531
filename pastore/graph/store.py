"""An open store: what a graph and all its views share."""

from __future__ import annotations

import functools
import os
import threading
from typing import TYPE_CHECKING

from pastore._threads import thread_count
from pastore.graph.layout import read_layout
from pastore.storage.folder import StoreFolder, read_one_version
from pastore.storage.mapped import MappedStore

if TYPE_CHECKING:
    from pastore.graph.engine import Engine

VERIFY_MODES = ("lazy", "full", "off")


class OpenStore:
    def __init__(self, folder: StoreFolder, verify: str = "lazy", threads: int | None = None) -> None:
        if verify not in VERIFY_MODES:
            raise ValueError(f"verify must be one of {', '.join(VERIFY_MODES)}, not {verify!r}")
        self.verify, self.requested_threads, self.threads = verify, threads, thread_count(threads)
        self.layout = read_layout(folder.manifest, folder.path)
        self.mapped = MappedStore(folder, verifying=verify != "off")
        self._engine: Engine | None = None
        self._lock = threading.Lock()
        if verify == "full":
            try:
                self.mapped.check_all()
            except BaseException:
                self.mapped.close()
                raise

    @property
    def engine(self) -> Engine:
        """Made on first use, so that opening a store does not load Numba."""
        if self._engine is None:
            from pastore.graph.engine import Engine

            engine = Engine(self.mapped, self.layout)
            with self._lock:
                self._engine = self._engine or engine
        return self._engine

    def reraise(self, error: Exception) -> None:
        """Raise what a kernel's error means to the caller, if that is something else."""
        self.mapped.require_open()
        if self._engine and (damage := self._engine.explain(error)):
            raise damage from None


def open_store(path: str | os.PathLike[str], verify: str = "lazy", threads: int | None = None) -> OpenStore:
    return read_one_version(path, functools.partial(OpenStore, verify=verify, threads=threads))
