"""Putting a finished store in its place, in one step that either happens or does not."""

from __future__ import annotations

import errno
import os
from collections.abc import Iterable
from pathlib import Path

from pastore.errors import CorruptStoreError, UnsupportedFormatError
from pastore.storage import files
from pastore.storage.arrays import CHECKSUMS, METADATA
from pastore.storage.folder import StoreFolder


def _refuse(path: Path, cause: str) -> FileExistsError:
    return FileExistsError(errno.EEXIST, cause, str(path))


def check_destination(destination: Path, overwrite: bool, inputs: Iterable[Path] = ()) -> None:
    """Raise unless the path is free, or `overwrite` may replace what is there."""
    if not os.path.lexists(destination):
        return
    if not overwrite:
        raise _refuse(
            destination, "the output exists; choose another path, or overwrite a store with --overwrite"
        )
    if any(path.resolve().is_relative_to(destination) for path in inputs):
        raise _refuse(destination, "the output is, or holds, a file that this build uses")
    try:
        with StoreFolder(destination) as folder:
            strays = folder.stray_files()
    except UnsupportedFormatError as error:
        raise _refuse(destination, f"only a pastore store is overwritten, and {error}") from None
    except CorruptStoreError:
        # With no manifest to go by, a store is known by its shape.
        found = [path for path in destination.rglob("[!.]*") if not path.is_dir()]
        strays = [str(path) for path in found if path.name != METADATA and path.parts[-2:] != ("c", "0")]
        if not (destination / CHECKSUMS).is_dir() and len(found) > 1:
            strays = [str(found[0])]
    if strays:
        raise _refuse(destination, f"overwriting would lose {strays[0]}, which is no part of a store")


def publish(staged: Path, destination: Path, overwrite: bool) -> None:
    """Move a durable store to `destination`. A store that it replaces ends up at `staged`."""
    check_destination(destination, overwrite)
    try:
        files.rename(staged, destination)
    except OSError as error:
        # A rename never replaces a folder that holds anything, so of two builds only one gets through here.
        if error.errno not in (errno.EEXIST, errno.ENOTEMPTY):
            raise
        check_destination(destination, overwrite)
        _exchange(staged, destination)
    files.sync(destination.parent)


def _exchange(staged: Path, destination: Path) -> None:
    try:
        files.exchange(staged, destination)
    except OSError as error:
        if error.errno in (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP):
            cause = (
                "this file system cannot replace a folder atomically; remove the old store, or use a new path"
            )
            raise OSError(error.errno, cause, str(destination)) from None
        raise
