"""A private folder that its owner removes, or else a later process that is sure the owner is dead.

The owner locks a regular file in it, since on NFS a folder's lock never leaves the client. Some mounts keep
a file's lock there too, so the file also names its machine, and a free lock counts only on that machine.
"""

from __future__ import annotations

import contextlib
import os
import re
import secrets
import time
from collections.abc import Iterator
from pathlib import Path

from pastore.native import libc
from pastore.storage import files

_NAME = re.compile(r"\.pastore-build-[0-9a-f]{16}")
_OWNER = "owner"


def _this_machine() -> tuple[str, str]:
    """Its running kernel, which containers share along with its locks, and its name."""
    name = os.uname().nodename
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip(), name
    except OSError:
        return name, name


def _boot_time() -> float:
    return time.time() - time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


def _lock(path: Path, flags: int, held: contextlib.ExitStack) -> tuple[int, bool]:
    """A descriptor, and whether the file system could lock it. A taken lock is a BlockingIOError."""
    descriptor = held.enter_context(files.opened(path, flags | os.O_NOFOLLOW | os.O_NONBLOCK))
    return descriptor, held.enter_context(files.locked(descriptor, wait=False))


def _claim(folder: Path, held: contextlib.ExitStack) -> bool:
    """Own a new folder, unless another process took it for a leftover before it was locked."""
    try:
        # Release 1.0 clears any folder whose own lock is free.
        _lock(folder, os.O_RDONLY | os.O_DIRECTORY, held)
        descriptor, is_locked = _lock(folder / _OWNER, os.O_RDWR | os.O_CREAT, held)
        os.write(descriptor, os.fsencode("\n".join(_this_machine()) if is_locked else "no lock"))
        os.stat(folder / _OWNER)
    except (BlockingIOError, FileNotFoundError):
        return False
    return True


def _is_dead(folder: Path, held: contextlib.ExitStack) -> bool:
    """Whether the owner is surely gone. The system drops a lock when its process dies."""
    _, is_locked = _lock(folder, os.O_RDONLY | os.O_DIRECTORY, held)
    with contextlib.suppress(FileNotFoundError):
        descriptor, is_locked = _lock(folder / _OWNER, os.O_RDWR, held)
        if owner := os.fsdecode(os.read(descriptor, 1024)):
            kernel, _, name = owner.partition("\n")
            our_kernel, our_name = _this_machine()
            has_rebooted = name == our_name and os.fstat(descriptor).st_mtime < _boot_time()
            return is_locked and (kernel == our_kernel or has_rebooted)
    # No owner is named: the folder is brand new, or release 1.0 made it, or a power cut lost the name.
    return is_locked and (set(os.listdir(folder)) <= {_OWNER} or libc.is_on_local_disk(str(folder)))


def _remove(folder: Path, held: contextlib.ExitStack) -> None:
    with held:
        # The owner's file goes last, so that what a kill leaves of the folder can still be judged.
        with contextlib.suppress(OSError):
            for path in folder.iterdir():
                if path.is_dir() and not path.is_symlink():
                    files.remove_folder(path)
                elif path.name != _OWNER:
                    path.unlink(missing_ok=True)
        files.remove_folder(folder)
    # NFS keeps a removed file, under another name, until it is closed.
    with contextlib.suppress(OSError):
        folder.rmdir()


def workspaces_in(parent: Path) -> list[Path]:
    """Those of all processes, living or dead."""
    return [parent / name for name in filter(_NAME.fullmatch, os.listdir(parent))]


def clear_if_dead(folder: Path) -> None:
    """Remove a workspace if its owner is surely gone."""
    with contextlib.suppress(OSError), contextlib.ExitStack() as held:
        if _is_dead(folder, held):
            _remove(folder, held)


@contextlib.contextmanager
def workspace(parent: Path) -> Iterator[Path]:
    """A new folder in `parent`, which is removed afterwards. Dead processes' folders there go first."""
    for leftover in workspaces_in(parent):
        clear_if_dead(leftover)
    while True:
        folder = parent / f".pastore-build-{secrets.token_hex(8)}"
        held = contextlib.ExitStack()
        try:
            try:
                files.make_folder(folder)
                is_ours = _claim(folder, held)
            except OSError as error:
                error.filename = str(parent)  # The user chose this one, and never sees the other.
                raise
            if is_ours:
                yield folder
                return
        finally:
            _remove(folder, held)
