"""A file's content as bytes, through any compression or archive, which is known by its first bytes."""

from __future__ import annotations

import bz2
import contextlib
import errno
import functools
import gzip
import io
import lzma
import re
import shutil
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import PurePath
from typing import IO, cast

from pastore._lazy import lazy
from pastore.errors import InputError
from pastore.inputs.files import finding
from pastore.inputs.files.finding import FilePlace
from pastore.inputs.request import ReadRequest
from pastore.inputs.text.lines import Text

_COMPRESSION_SUFFIXES = (".gz", ".gzip", ".bz2", ".xz", ".zst", ".zstd", ".zip")
_HEAD_BYTES = 512
_STEP_BYTES = 1 << 18
_MAX_LAYERS = 4
_WRAPPINGS = {
    "gzip": re.compile(rb"\x1f\x8b\x08"),
    "bzip2": re.compile(rb"BZh[1-9](1AY&SY|\x17rE8P\x90)"),
    "xz": re.compile(rb"\xfd7zXZ\x00"),
    "zstd": re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18"),
    "zip": re.compile(rb"PK(\x03\x04|\x05\x06)"),
    "tar": re.compile(rb".{257}ustar(\0|  \0)", re.DOTALL),
}


@contextlib.contextmanager
def damage_reported(name: str, kind: str, *errors: type[Exception]) -> Iterator[None]:
    """Turn a decoder's complaint into an InputError. A failure of the disk has an errno, and passes,
    except for the one from a seek to a damaged offset."""
    errors += (
        OSError,
        EOFError,
        UnicodeError,
        zlib.error,
        lzma.LZMAError,
        zipfile.BadZipFile,
        tarfile.TarError,
    )
    try:
        yield
    except errors as error:
        if isinstance(error, InputError | MemoryError) or getattr(error, "errno", None) not in (
            None,
            errno.EINVAL,
        ):
            raise
        raise InputError(f"{name}: the {kind} data is cut off or damaged ({error})") from error


class _Peeked(io.RawIOBase):
    """A stream whose first bytes are known before they are read. Reads are short only at the end.

    `some` gives any number of bytes, and none at the end.
    """

    def __init__(self, some: Callable[[int], bytes], name: str, kind: str) -> None:
        self._some = some
        self._name = name
        self._kind = kind
        self._unread = b""
        self.head = self.read(_HEAD_BYTES)
        self._unread = self.head + self._unread

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1, /) -> bytes:
        if size < 0:
            return self.readall()
        pieces = [self._unread] if self._unread else []
        missing = size - len(self._unread)
        with damage_reported(self._name, self._kind):
            while missing > 0 and (more := self._some(missing)):
                pieces.append(more)
                missing -= len(more)
        content = b"".join(pieces)
        self._unread = content[size:]
        return content[:size]


def _joined_streams(compressed: _Peeked, kind: str) -> Iterator[bytes]:
    """Python's own readers of bzip2 and xz take a later stream that is damaged for the end of the file."""
    decoder: bz2.BZ2Decompressor | lzma.LZMADecompressor | None = None
    unused = b""
    while unused or (unused := compressed.read(_STEP_BYTES)):
        if decoder is None:
            if kind == "xz" and not (unused := unused.lstrip(b"\0")):
                continue  # Streams may be padded.
            decoder = bz2.BZ2Decompressor() if kind == "bzip2" else lzma.LZMADecompressor()
        yield decoder.decompress(unused, _STEP_BYTES)
        while not (decoder.eof or decoder.needs_input):
            yield decoder.decompress(b"", _STEP_BYTES)
        unused = b""
        if decoder.eof:
            unused = decoder.unused_data
            decoder = None
    if decoder:
        raise EOFError("it ends inside a stream")


class InputFile:
    """The unpacked content of one input. Use one of `stream`, `text` and `seekable()`."""

    def __init__(
        self, location: FilePlace, request: ReadRequest, resources: contextlib.ExitStack, skip_rows: int
    ) -> None:
        self.resources = resources
        self._location = location
        self._request = request
        self._skip_rows = skip_rows
        raw, self.name, self.paths = finding.open_bytes(location, request, resources)
        self.file_name = PurePath(self.name).name
        """The name without folders and compression suffixes; for an archive, its member's."""
        binary = cast("IO[bytes]", raw)
        self._on_disk = binary if finding.can_reopen(location) else None
        self._members: dict[str, Callable[[], IO[bytes]]] = {}
        self._companions: dict[str, InputFile | None] = {}
        self._encoding = request.options.encoding
        if isinstance(raw.read(0), str):
            self._encoding = "utf-8"
            characters = cast("IO[str]", raw)
            self.stream = _Peeked(
                lambda size: characters.read(size).encode(errors="surrogateescape"), self.name, "text"
            )
        else:
            # `read` would wait in C for all of its bytes, and sit on a Ctrl-C for as long as a pipe stalls.
            some = binary.read1 if type(binary) is io.BufferedReader else binary.read
            self.stream = _Peeked(some, self.name, "input")
        for _ in range(_MAX_LAYERS):
            if not self._unwrap():
                break
        while self.suffix in _COMPRESSION_SUFFIXES:
            self.file_name = PurePath(self.file_name).stem

    @property
    def suffix(self) -> str:
        return PurePath(self.file_name).suffix.lower()

    @property
    def content(self) -> IO[bytes]:
        """`stream`, for whatever takes a binary file. It cannot seek."""
        return cast("IO[bytes]", self.stream)

    @lazy
    def text(self) -> Text:
        text = Text(self.stream.read, self.name, self._encoding)
        text.skip_to(self._skip_rows + 1)
        return text

    def text_from(self, line: int) -> Text:
        """The text, with its cursor at a line that it has not yet passed."""
        self.text.skip_to(line)
        return self.text

    def seekable(self) -> IO[bytes]:
        """The content as a real file: itself, or a temporary copy if it is packed or a pipe."""
        if self._on_disk is None:
            self._on_disk = self.resources.enter_context(self._request.temporary_file())
            shutil.copyfileobj(self.stream, self._on_disk)
        self._on_disk.seek(0)
        return self._on_disk

    def beside(self, suffix: str) -> InputFile | None:
        """The file of the same stem with this suffix, compressed or not, in the same archive or folder."""
        if suffix not in self._companions:
            self._companions[suffix] = self._open_beside(suffix)
        return self._companions[suffix]

    def _open_beside(self, suffix: str) -> InputFile | None:
        for tail in ("", *_COMPRESSION_SUFFIXES):
            name = f"{PurePath(self.file_name).stem}{suffix}{tail}"
            if name in self._members:
                member = self.resources.enter_context(self._members[name]())
                found = InputFile(member, self._request, self.resources, 0)
                found.name = f"{name} beside {self.name}"
                found.file_name = name.removesuffix(tail)
                return found
            if location := finding.beside(self._location, name):
                found = InputFile(location, self._request, self.resources, 0)
                self.paths += [path for path in found.paths if path not in self.paths]
                return found
        return None

    def _unwrap(self) -> bool:
        kind = next((kind for kind, magic in _WRAPPINGS.items() if magic.match(self.stream.head)), None)
        some: Callable[[int], bytes]
        if kind in ("bzip2", "xz"):
            pieces = filter(None, _joined_streams(self.stream, kind))
            some = lambda size: next(pieces, b"")  # noqa: E731
        elif kind == "gzip":
            some = self.resources.enter_context(gzip.open(self.stream)).read  # noqa: SIM115
        elif kind == "zstd":
            import pyarrow as pa

            some = self.resources.enter_context(pa.CompressedInputStream(self.stream, "zstd")).read
        elif kind and (member := self._only_member(kind)):
            some = self.resources.enter_context(member).read
        else:
            return False
        self.stream = _Peeked(some, self.name, kind)
        self._on_disk = None
        return True

    def _only_member(self, kind: str) -> IO[bytes] | None:
        """The archive's one data file, or None for NumPy's .npz, which is a format and not a wrapping."""
        listed: list[tuple[str, Callable[[], IO[bytes]]]]
        # zipfile refuses a password with RuntimeError, and an unknown method with a subclass of it.
        with damage_reported(self.name, kind, RuntimeError, ValueError):
            if kind == "zip":
                zipped = self.resources.enter_context(zipfile.ZipFile(self.seekable()))
                files = [entry for entry in zipped.infolist() if not entry.is_dir()]
                listed = [(entry.filename, functools.partial(zipped.open, entry)) for entry in files]
            else:
                tar = self.resources.enter_context(tarfile.open(fileobj=self.seekable(), mode="r:"))  # noqa: SIM115
                listed = [
                    (each.name, functools.partial(_extracted, tar, each)) for each in tar if each.isfile()
                ]
            members = dict(listed)
            data = finding.data_files([name for name, _ in listed if not name.startswith("__MACOSX/")])
            is_graph = data == ["edge_index.npy"] and self._request.options.format != "npy"
            if kind == "zip" and (len(data) > 1 or is_graph) and all(name.endswith(".npy") for name in data):
                return None
            if "[Content_Types].xml" in data or "mimetype" in data:
                raise InputError(f"{self.name} is a spreadsheet or document; save it as CSV")
            if any(name.endswith("/data.pkl") for name in data):
                raise InputError(
                    f"{self.name} is a PyTorch file, which is not read; load it and give the tensor"
                )
            if len(data) != 1:
                raise InputError(
                    f"{self.name}: the {kind} archive holds {len(data)} data files, not one "
                    f"({', '.join(data[:5])}); unpack it and give the files to read"
                )
            self._members = {PurePath(name).name: member for name, member in members.items()}
            self.name = f"{self.name} ({data[0]})"
            self.file_name = PurePath(data[0]).name
            return members[data[0]]()


def _extracted(tar: tarfile.TarFile, entry: tarfile.TarInfo) -> IO[bytes]:
    content = tar.extractfile(entry)
    assert content is not None, "only a folder or a device has no content"
    return content


@contextlib.contextmanager
def open_file(location: FilePlace, request: ReadRequest, skip_rows: int = 0) -> Iterator[InputFile]:
    with contextlib.ExitStack() as resources:
        yield InputFile(location, request, resources, skip_rows)
