"""Where an export goes: standard output, or files that appear only when all are complete."""

from __future__ import annotations

import contextlib
import errno
import io
import os
import secrets
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, NamedTuple, TypeAlias, cast

from pastore._types import StrPath
from pastore.storage import files
from pastore.storage.publish import enclosing_store

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

COMPRESSIONS = (".gz", ".bz2", ".xz", ".zst")

Output: TypeAlias = io.RawIOBase | io.BufferedIOBase
"""A binary stream, which need not be seekable."""


class Destination(NamedTuple):
    """A file, or "-" for standard output."""

    path: StrPath
    compression: str | None
    """One of `COMPRESSIONS`, if any."""


class _Draft(NamedTuple):
    """A file that is written under a hidden name, and the name that it is to get."""

    hidden: Path
    path: Path


@contextlib.contextmanager
def open_destinations(destinations: Sequence[Destination], overwrite: bool) -> Iterator[list[Output]]:
    """Open all at once. If anything fails, no file appears or changes. The first file appears last."""
    drafts: list[_Draft] = []
    try:
        with contextlib.ExitStack() as stack:
            outputs = []
            for path, compression in destinations:
                opened = _standard_output() if path == "-" else _file(Path(path), overwrite, drafts)
                output = stack.enter_context(opened)
                if compression is not None:
                    output = _compressor(output, compression)
                    stack.callback(output.close)
                outputs.append(output)
            yield outputs
        _publish(drafts[::-1], overwrite)
    finally:
        for draft in drafts:
            draft.hidden.unlink(missing_ok=True)
    for folder in {draft.path.parent for draft in drafts}:
        with contextlib.suppress(OSError):  # The file is in place, and some folders cannot be synced.
            files.sync(folder)


def require_outside_stores(path: Path) -> None:
    """A file would spoil any store that it lies in. If it is a link, both of its ends count."""
    link = Path(os.path.realpath(path.parent), path.name)
    target = Path(os.path.realpath(path))
    for place in (link, target):
        if store := enclosing_store(place):
            raise ValueError(f"{path} is inside {store}; the output must go outside the store")


class _Borrowed(io.RawIOBase):
    """Passes writes on, and leaves the stream open when it is closed."""

    def __init__(self, stream: Output | io.TextIOBase) -> None:
        self._stream = stream

    def writable(self) -> bool:
        return True

    def write(self, content: ReadableBuffer) -> int:
        if isinstance(self._stream, io.TextIOBase):
            self._stream.write(bytes(content).decode())
        else:
            self._stream.write(content)
        return memoryview(content).nbytes


@contextlib.contextmanager
def _standard_output() -> Iterator[Output]:
    sys.stdout.flush()
    stream = getattr(sys.stdout, "buffer", sys.stdout)  # A notebook's standard output has no buffer.
    yield _Borrowed(cast(Output | io.TextIOBase, stream))
    sys.stdout.flush()


def _exists(path: Path) -> FileExistsError:
    return FileExistsError(
        errno.EEXIST, "the file exists; replace it with `overwrite` (--overwrite)", str(path)
    )


@contextlib.contextmanager
def _file(path: Path, overwrite: bool, drafts: list[_Draft]) -> Iterator[Output]:
    """Open a draft of the file, and add it to `drafts`."""
    if path.is_fifo() or path.is_char_device():  # Renaming over /dev/null would replace it.
        with path.open("wb") as output:
            yield _Borrowed(output)
        return
    require_outside_stores(path)
    if os.path.lexists(path) and not overwrite:
        raise _exists(path)
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, "an export is a file, and this is a folder", str(path))

    hidden = _hidden_beside(path)
    try:
        output = hidden.open("xb")
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    drafts.append(_Draft(hidden, path))
    with output:
        yield output
        output.flush()
        files.sync_descriptor(output.fileno())


def _hidden_beside(path: Path) -> Path:
    return path.with_name(f".pastore-{secrets.token_hex(8)}.partial")


def _publish(drafts: Sequence[_Draft], overwrite: bool) -> None:
    """Give the drafts their names in turn. If one cannot get its name, take the earlier ones back."""
    if not drafts:
        return
    (hidden, path), *later = drafts
    former = _hidden_beside(path) if later and overwrite and os.path.lexists(path) else None
    with contextlib.ExitStack() as undoing:
        if former:
            _set_aside(path, former)
            undoing.callback(former.unlink, missing_ok=True)
            undoing.callback(former.replace, path)
        if overwrite:
            hidden.replace(path)
        else:
            _publish_new(hidden, path)
        if later and not former:
            undoing.callback(path.unlink)
        _publish(later, overwrite)
        undoing.pop_all()
    if former:
        former.unlink()


def _set_aside(path: Path, former: Path) -> None:
    """Keep a file that is about to be replaced. With a link, its name is never vacant."""
    try:
        os.link(path, former, follow_symlinks=False)
    except OSError:
        path.rename(former)


def _publish_new(draft: Path, path: Path) -> None:
    """Unlike a rename, a link fails if someone has taken the name in the meantime."""
    try:
        os.link(draft, path)
    except OSError:  # The name is taken, or the file system has no hard links.
        if os.path.lexists(path):
            raise _exists(path) from None
        draft.rename(path)


def _compressor(output: Output, suffix: str) -> Output:
    if suffix == ".gz":
        import gzip

        return gzip.GzipFile(filename="", mode="wb", compresslevel=6, fileobj=output, mtime=0)
    if suffix == ".bz2":
        import bz2

        return bz2.BZ2File(output, "wb")
    if suffix == ".xz":
        import lzma

        return lzma.LZMAFile(cast(BinaryIO, output), "wb", preset=3)
    import pyarrow as pa

    return pa.CompressedOutputStream(_Borrowed(output), "zstd")
