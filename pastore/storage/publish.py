"""Putting a finished store in its place, in one step that either happens or does not."""

from __future__ import annotations

import contextlib
import errno
import os
import secrets
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from pastore.errors import CorruptStoreError, PastoreError, UnsupportedFormatError
from pastore.storage import files
from pastore.storage.arrays import METADATA, SHARDS
from pastore.storage.folder import StoreFolder, read_one_version


class StoreChangedError(PastoreError, OSError):
    """The store that a new one was made from has been replaced or removed meanwhile."""


class Companion(NamedTuple):
    """A durable file that is true of one store only, and where it goes: the mapping."""

    draft: Path
    path: Path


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
        strays = read_one_version(destination, _foreign_files)
    except UnsupportedFormatError as error:
        found = str(error).removeprefix(f"{destination} ").removesuffix(", not a pastore store")
        raise _refuse(destination, f"only a pastore store is overwritten; this {found}") from None
    if strays:
        raise _refuse(destination, f"overwriting would lose {strays[0]}, which is no part of a store")


def enclosing_store(path: Path) -> Path | None:
    """The store that a new file at `path` would spoil."""
    for parent in path.parents:
        with contextlib.suppress(OSError), StoreFolder(parent) as folder:
            if folder.resembles_store():
                return parent
    return None


def _foreign_files(folder: StoreFolder) -> list[str]:
    """The files that are no part of the store. A hidden folder's count, as they may be somebody's work."""
    try:
        return sorted(folder.file_sizes(hidden_folders=True).keys() - folder.file_names())
    except CorruptStoreError:
        if not folder.resembles_store():
            raise UnsupportedFormatError(f"{folder.path} has a {METADATA} that is not pastore's") from None
        # With no manifest to go by, a store's files are known by their names.
        names = folder.file_sizes(hidden_folders=True)
        return sorted(name for name in names if not f"/{name}".endswith((f"/{METADATA}", *SHARDS)))


def publish(
    staged: Path,
    destination: Path,
    overwrite: bool,
    companion: Companion | None = None,
    *,
    expected: StoreFolder | None = None,
) -> None:
    """Move a durable store to `destination`. A store that it replaces ends up at `staged`.

    With `expected`, which must still be open, only that very folder is replaced: anything else at
    `destination`, or nothing, is a StoreChangedError.

    An error undoes every step. Two names cannot change at once, so the old companion leaves before the store
    changes and the new one comes after: a kill may leave a store with none, but never with another's.
    """
    with contextlib.ExitStack() as locks:
        # Whoever replaces a store holds its lock, so nobody comes between this one and its companion.
        ours = locks.enter_context(_locked(staged))
        aside = _aside_path(companion.path) if companion else None
        try:
            if expected:
                locks.enter_context(files.locked(expected.fileno()))
                _check_unchanged(expected, destination, destination)
                check_destination(destination, overwrite)
                _put_aside(companion, aside, overwrite)
                _exchange(staged, destination)
                # Another host of a shared file system may not have seen the lock.
                _check_unchanged(expected, staged, destination)
            else:
                while not _move_in(staged, destination, overwrite, companion, aside, locks):
                    pass
            files.sync(destination.parent)
            if companion:
                files.rename(*companion)
                files.sync(companion.path.parent)
        except BaseException:
            with contextlib.suppress(OSError):
                _undo(ours, staged, destination, companion, aside)
            raise
        if aside:
            with contextlib.suppress(OSError):
                files.remove(aside)


def _aside_path(path: Path) -> Path:
    """Where an old companion waits until the new one is in place."""
    return path.with_name(f"{path.name[:50]}.old-{secrets.token_hex(4)}")


def _undo(
    ours: int, staged: Path, destination: Path, companion: Companion | None, aside: Path | None
) -> None:
    """`ours` is a descriptor of the new store's folder.

    What was done is read from the disk, as an interrupt may have come between any two lines.
    """
    if companion and not companion.draft.exists():
        files.remove(companion.path)
    if _is_at(ours, destination):
        move = files.exchange if staged.exists() else files.rename
        move(destination, staged)
    if companion and aside and aside.exists():
        files.rename(aside, companion.path)
    files.sync(destination.parent)


def store_changed(destination: Path) -> StoreChangedError:
    cause = "the store was replaced or removed meanwhile, so this change was not made"
    return StoreChangedError(errno.ESTALE, cause, str(destination))


def _check_unchanged(expected: StoreFolder, found: Path, destination: Path) -> None:
    if not _is_at(expected.fileno(), found):
        raise store_changed(destination)


def _put_aside(companion: Companion | None, aside: Path | None, overwrite: bool) -> None:
    if companion and aside and os.path.lexists(companion.path):
        if not overwrite or companion.path.is_dir():
            raise _refuse(companion.path, "something took the mapping's path during the build")
        files.rename(companion.path, aside)
        files.sync(aside.parent)


def _move_in(
    staged: Path,
    destination: Path,
    overwrite: bool,
    companion: Companion | None,
    aside: Path | None,
    locks: contextlib.ExitStack,
) -> bool:
    """Try once to put the store in place. False if another build changed the destination meanwhile."""
    check_destination(destination, overwrite)
    occupied = overwrite and os.path.lexists(destination)
    if occupied:
        with contextlib.ExitStack() as attempt:
            descriptor = attempt.enter_context(_locked(destination))
            if not _is_at(descriptor, destination):
                return False
            locks.push(attempt.pop_all())
        check_destination(destination, overwrite)
    _put_aside(companion, aside, overwrite)
    move = _exchange if occupied else files.rename
    try:
        move(staged, destination)
    except OSError as error:
        # A rename never replaces a folder that holds anything, so of two builds only one gets through here.
        if error.errno in (errno.EEXIST, errno.ENOTEMPTY) and not occupied and os.path.lexists(destination):
            return False
        raise
    return True


@contextlib.contextmanager
def _locked(folder: Path) -> Iterator[int]:
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        with files.locked(descriptor):
            yield descriptor
    finally:
        os.close(descriptor)


def _is_at(descriptor: int, path: Path) -> bool:
    """Whether an open folder is the one that has this path now."""
    return path.exists() and os.path.samestat(os.fstat(descriptor), path.stat())


def require_exchange(staging: Path, destination: Path) -> None:
    """Raise now, rather than after the work, if the store at `destination` could not be replaced."""
    trial = (staging / "one", staging / "other")
    for folder in trial:
        files.make_folder(folder)
    with _explaining_no_exchange(destination):
        files.exchange(*trial)


def _exchange(staged: Path, destination: Path) -> None:
    with _explaining_no_exchange(destination):
        files.exchange(staged, destination)


@contextlib.contextmanager
def _explaining_no_exchange(destination: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in (errno.EINVAL, errno.ENOSYS, errno.ENOTSUP):
            culprit = "operating system" if error.errno == errno.ENOSYS else "file system"
            cause = (
                f"this {culprit} cannot replace a folder atomically; remove the old store, or use a new path"
            )
            raise OSError(error.errno, cause, str(destination)) from None
        raise
