"""Where an export goes: standard output, or a file that appears only when it is complete."""

from __future__ import annotations

import contextlib
import errno
import io
import os
import secrets
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, TypeAlias, cast

from pastore._types import StrPath
from pastore.storage import files
from pastore.storage.publish import enclosing_store

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

COMPRESSIONS = (".gz", ".bz2", ".xz", ".zst")

Output: TypeAlias = io.RawIOBase | io.BufferedIOBase
"""A binary stream, which need not be seekable."""


@contextlib.contextmanager
def open_destination(destination: StrPath, compression: str | None, overwrite: bool) -> Iterator[Output]:
    """Open a file, or standard output for "-". `compression` is one of `COMPRESSIONS`, if any."""
    opened = _standard_output() if destination == "-" else _file(Path(destination), overwrite)
    with opened as output:
        if compression is None:
            yield output
        else:
            with _compressor(output, compression) as compressed:
                yield compressed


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
def _file(path: Path, overwrite: bool) -> Iterator[Output]:
    if path.is_fifo() or path.is_char_device():  # Renaming over /dev/null would replace it.
        with path.open("wb") as output:
            yield _Borrowed(output)
        return
    require_outside_stores(path)
    if os.path.lexists(path) and not overwrite:
        raise _exists(path)
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, "an export is a file, and this is a folder", str(path))

    draft = path.with_name(f".pastore-{secrets.token_hex(8)}.partial")
    try:
        output = draft.open("xb")
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    try:
        with output:
            yield output
            output.flush()
            files.sync_descriptor(output.fileno())
        if overwrite:
            draft.replace(path)
        else:
            _publish_new(draft, path)
    finally:
        draft.unlink(missing_ok=True)
    with contextlib.suppress(OSError):  # The file is in place, and some folders cannot be opened or synced.
        files.sync(path.parent)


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
