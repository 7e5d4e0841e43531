"""Whether a worker can take part in a build. It loads little, as it runs in the worker's event loop."""

from __future__ import annotations

import errno
import functools
import os
import secrets
from pathlib import Path
from typing import NamedTuple

import xxhash

from pastore import _sources
from pastore.errors import PastoreError

TOKEN = "token"
"""A file in each private folder. A worker that finds it has the same folder, as their names are random."""
_SHARE = "a cluster build needs it at this path on every worker"


class Needs(NamedTuple):
    """What a worker must have."""

    source: str
    """The digest of the package. Another version might write other bytes, or misread a task."""
    folders: list[Path]
    """The private folders that it must be able to write in."""
    inputs: dict[Path, int]
    """The files that it must be able to read, with their sizes."""


@functools.cache
def source_digest() -> str:
    return xxhash.xxh64_hexdigest(_sources.read_all() or b"")


def obstacle(needs: Needs, dask_worker: object = None) -> Exception | None:
    """Why this process cannot take part, or None if it can. Dask fills in a parameter named `dask_worker`."""
    worker = worker_name(dask_worker)
    if source_digest() != needs.source:
        return PastoreError(f"{worker} has another version of pastore; install the same one everywhere")
    for folder in needs.folders:
        # An error names the folder above, which is the one that the user chose.
        if not os.path.exists(folder / TOKEN):
            cause = f"{worker} cannot see this folder; {_SHARE}"
            return FileNotFoundError(errno.ENOENT, cause, str(folder.parent))
        try:
            probe = folder / secrets.token_hex(8)
            probe.touch()
            probe.unlink()
        except OSError as refusal:
            cause = f"{worker} cannot write in this folder ({refusal.strerror})"
            return OSError(refusal.errno, cause, str(folder.parent))
    for path, size in needs.inputs.items():
        if not os.access(path, os.R_OK) or path.stat().st_size != size:
            return FileNotFoundError(errno.ENOENT, f"{worker} cannot see this input; {_SHARE}", str(path))
    return None


def worker_name(dask_worker: object = None) -> str:
    address = getattr(dask_worker, "address", None)
    return f"the worker {address}" if address else f"a worker on {os.uname().nodename}"
