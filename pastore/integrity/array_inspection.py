"""One array's chunks and page checksums, as plain data. It gives what it can of a damaged array."""

from __future__ import annotations

import contextlib
import struct
from collections.abc import Iterator
from typing import NotRequired, TypedDict, final

from pastore.errors import CorruptStoreError
from pastore.integrity.audit import CHECKSUM_BYTES, Audit, whole_checksums
from pastore.integrity.report import ProblemInfo, problem_as_json
from pastore.storage.arrays import CHECKSUMS, METADATA, PAGE_BYTES, ArraySpec
from pastore.storage.folder import Folder
from pastore.storage.manifest import Manifest
from pastore.storage.remote.failures import RemoteError


class ChunkInfo(TypedDict):
    """Where a Zarr chunk lies in its array's file."""

    offset: int
    bytes: int
    pages: list[int]
    """The first page and the last."""


class PageInfo(TypedDict):
    """A page's stored checksum, in hexadecimal, and whether the page is there and has it."""

    checksum: str
    ok: bool


class _RowInfo(TypedDict):
    row: NotRequired[int]
    """Only an array of rows has this: the items in each."""


@final
class ArrayOverview(_RowInfo):
    """What `pastore inspect --json` prints of one array."""

    path: str
    array: str
    dtype: str
    length: int
    chunk_length: int
    bytes: int
    digest: str | None
    """The checksum of the whole file, if the manifest holds one."""
    chunks: list[ChunkInfo]
    pages: list[PageInfo]
    problems: list[ProblemInfo]


def describe_array(folder: Folder, name: str) -> ArrayOverview:
    """The array's pages are checked, whatever their number."""
    audit = Audit(folder)
    manifest = audit.manifest
    if not manifest:
        raise CorruptStoreError(f"{folder.path}: {audit.problems[0]}", METADATA)
    name = name.strip("/")
    if name not in manifest.arrays:
        known = ", ".join(manifest.arrays) or "none"
        raise ValueError(f"{folder.path} has no array {name!r}; it has {known}")
    array = manifest.arrays[name]
    audit.check_files()
    audit.check_pages([name])
    problems = [problem for problem in audit.problems if problem.array in (name, CHECKSUMS, METADATA)]
    bad_runs = [problem.pages for problem in problems if problem.array == name]
    present_bytes = _present_bytes(folder, array)

    def is_sound(page: int) -> bool:
        is_present = min((page + 1) * PAGE_BYTES, array.file_bytes) <= present_bytes
        return is_present and not any(page in run for run in bad_runs)

    row: _RowInfo = {"row": array.row} if array.row else {}
    return {
        "path": folder.path,
        "array": name,
        "dtype": array.dtype,
        "length": array.length,
        "chunk_length": array.chunk,
        **row,
        "bytes": array.file_bytes,
        "digest": manifest.digests.get(array.shard),
        "chunks": _chunks(array, present_bytes),
        "pages": [
            {"checksum": f"{checksum:016x}", "ok": is_sound(page)}
            for page, checksum in enumerate(_stored_checksums(folder, manifest, array))
        ],
        "problems": [problem_as_json(problem) for problem in problems],
    }


def _chunks(array: ArraySpec, present_bytes: int) -> list[ChunkInfo]:
    """The first chunk, and those that start in the file. A damaged manifest may claim any number more."""
    end = min(array.chunks * array.chunk_bytes, max(present_bytes, 1))
    return [
        {
            "offset": start,
            "bytes": array.chunk_bytes,
            "pages": [start // PAGE_BYTES, (start + array.chunk_bytes - 1) // PAGE_BYTES],
        }
        for start in range(0, end, array.chunk_bytes)
    ]


def _present_bytes(folder: Folder, array: ArraySpec) -> int:
    size = 0
    with _ignoring_damage(), folder.reading(array.shard) as file:
        size = file.size
    return size


def _stored_checksums(folder: Folder, manifest: Manifest, array: ArraySpec) -> list[int]:
    """The checksums of an array's pages, as far as they can be read."""
    if array.name == CHECKSUMS:
        return []
    stored = b""
    with _ignoring_damage(), folder.reading(manifest.arrays[CHECKSUMS].shard) as file:
        # The manifest's count of pages may be anything.
        size = min(CHECKSUM_BYTES * array.pages, file.size)
        stored = file.read(size, CHECKSUM_BYTES * manifest.first_pages[array.name])
    return [checksum for (checksum,) in struct.iter_unpack("<Q", whole_checksums(stored))]


@contextlib.contextmanager
def _ignoring_damage() -> Iterator[None]:
    """The audit has already reported a file that cannot be read. A failure of the network is still raised."""
    try:
        yield
    except RemoteError:
        raise
    except OSError:
        pass
