"""A private folder that its owner removes, or else the next process that wants one of the same kind."""

from __future__ import annotations

import contextlib
import fcntl
import os
import re
import secrets
from collections.abc import Iterator
from pathlib import Path

from pastore.storage import files

_NAME = re.compile(r"\.pastore-build-[0-9a-f]{16}")


def _try_lock(folder: Path) -> int | None:
    """A descriptor that holds the folder's lock, or None if it is taken or gone.

    The system drops the lock when its process dies, so a lock that can be had marks a leftover.
    """
    try:
        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
    except FileNotFoundError:
        return None
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        os.stat(folder)
    except OSError as error:
        os.close(descriptor)
        if isinstance(error, BlockingIOError | FileNotFoundError):
            return None
        raise
    return descriptor


def _clear_leftovers(parent: Path) -> None:
    for name in filter(_NAME.fullmatch, os.listdir(parent)):
        with contextlib.suppress(OSError):
            if (descriptor := _try_lock(parent / name)) is not None:
                try:
                    files.remove_folder(parent / name)
                finally:
                    os.close(descriptor)


@contextlib.contextmanager
def workspace(parent: Path) -> Iterator[Path]:
    _clear_leftovers(parent)
    folder = descriptor = None
    try:
        # Another build may take the new folder for a leftover before it is locked.
        while descriptor is None:
            folder = parent / f".pastore-build-{secrets.token_hex(8)}"
            try:
                files.make_folder(folder)
            except OSError as error:
                error.filename = str(parent)  # The user chose this one, and never sees the other.
                raise
            descriptor = _try_lock(folder)
        assert folder is not None
        yield folder
    finally:
        try:
            if folder is not None:
                files.remove_folder(folder)
        finally:
            if descriptor is not None:
                os.close(descriptor)
