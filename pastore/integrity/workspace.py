"""Scratch space for the checks that sort or encode."""

from __future__ import annotations

import contextlib
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

from pastore.external.context import Context, parse_memory
from pastore.external.progress import Progress
from pastore.storage.workspace import workspace
from pastore.store.open_store import OpenStore


@contextlib.contextmanager
def checking_context(
    store: OpenStore, memory: int | str, tmp_dir: str | os.PathLike[str] | None
) -> Iterator[Context]:
    """Beside the store if that can be written, as the temporary folder is often memory."""
    location = store.mapped.location
    beside = None if location.is_remote else Path(location.path).resolve().parent
    parent = tmp_dir or (beside if beside and os.access(beside, os.W_OK | os.R_OK) else tempfile.gettempdir())
    with workspace(Path(parent).resolve()) as folder:
        yield Context.within(parse_memory(memory), None, folder, Progress())
