"""Giving a store's new version, and the work on it, the permissions of the old version."""

from __future__ import annotations

import contextlib
import os
import stat
from pathlib import Path

from pastore.storage.arrays import CHECKSUMS, METADATA
from pastore.storage.folder import StoreFolder

_ACCESS_LISTS = ("system.posix_acl_access", "system.posix_acl_default")


def keep_private(workspace: Path, store: StoreFolder) -> None:
    """Shut those out of a working folder who cannot enter the store, whose data it is to hold."""
    allowed = os.fstat(store.fileno()).st_mode
    mode = stat.S_IMODE(workspace.stat().st_mode)
    for rights in (stat.S_IRWXG, stat.S_IRWXO):
        if not allowed & rights:
            mode &= ~rights
    with contextlib.suppress(OSError):  # Some file systems have no permissions.
        workspace.chmod(mode)


def copy_permissions(old: StoreFolder, staged: Path) -> None:
    """Make each staged file and folder like its namesake in `old`, or else like another of its sort."""
    for path in staged.rglob("*"):
        is_folder = path.is_dir()
        for model in (path.relative_to(staged), CHECKSUMS if is_folder else METADATA):
            with contextlib.suppress(FileNotFoundError, NotADirectoryError):
                wanted = os.stat(model, dir_fd=old.fileno())
                # The owner must be able to empty a folder, or a failed update could not be cleared away.
                _make_like(path, wanted, stat.S_IRWXU if is_folder else 0)
                break
    # Only the superuser can move a folder that is read-only.
    _make_like(staged, os.fstat(old.fileno()), stat.S_IRWXU if os.geteuid() else 0)
    for name in _ACCESS_LISTS:
        with contextlib.suppress(OSError, AttributeError):  # Only Linux has these calls.
            os.setxattr(staged, name, os.getxattr(old.fileno(), name))


def _make_like(path: Path, wanted: os.stat_result, extra_rights: int) -> None:
    """This does what the user and the file system allow. A link to the old file needs no change."""
    found = path.stat()
    if found.st_gid != wanted.st_gid:
        with contextlib.suppress(OSError):
            os.chown(path, -1, wanted.st_gid)
    mode = stat.S_IMODE(wanted.st_mode) | extra_rights
    if stat.S_IMODE(found.st_mode) != mode:
        with contextlib.suppress(OSError):
            path.chmod(mode)
    if found.st_uid != wanted.st_uid:
        with contextlib.suppress(OSError):
            os.chown(path, wanted.st_uid, -1)
