"""Writing a store's files, in a folder that no reader sees yet."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xxhash

from pastore.errors import InputError
from pastore.storage import files
from pastore.storage.arrays import (
    CHECKSUMS,
    METADATA,
    PAGE_BYTES,
    ArraySpec,
    compact_json,
    metadata_files,
    page_hashes,
)
from pastore.storage.features import Features
from pastore.storage.folder import MAX_METADATA_BYTES, StoreFolder
from pastore.storage.manifest import Manifest, describe_arrays, first_pages
from pastore.succinct.encoding import CHUNK, Column, WritableColumn, chunks

_STEP_BYTES = 1 << 20


class Carried(NamedTuple):
    """Arrays that a new store takes over from an old one, with their checksums, unread."""

    folder: StoreFolder
    names: Collection[str]


class StoreContent(NamedTuple):
    graph: object
    """The manifest's description of the graph, in the form of `version`."""
    version: int
    new: Mapping[str, ArraySpec]
    """The arrays to write, with no seeds or keys yet."""
    carried: Carried | None = None
    features: Features = Features()


def array_specs(new: Mapping[str, ArraySpec], carried: Carried | None) -> dict[str, ArraySpec]:
    """A store's arrays but the checksums, in the order of their names."""
    old = {name: carried.folder.manifest.arrays[name] for name in carried.names} if carried else {}
    return dict(sorted({**new, **old}.items()))


def fits_version_1(new: Mapping[str, ArraySpec], carried: Carried | None) -> bool:
    """Whether each carried array's pages already have the seeds that version 1 would give them."""
    arrays = array_specs(new, carried)
    return all(name in new or arrays[name].seed == first for name, first in first_pages(arrays).items())


def write_store(
    folder: Path,
    content: StoreContent,
    write_arrays: Callable[[list[ArraySpec]], list[Column]],
    hashes: WritableColumn,
) -> None:
    """Write a whole store, which `sync_store` then makes durable. `hashes` is an empty uint64 column.

    `write_arrays` writes the new arrays by `write_pages`, and gives the hashes of each one's pages.
    """
    files.make_folder(folder)
    arrays = array_specs(content.new, content.carried)
    if content.carried:
        # A damaged checksum must not come under a new digest.
        content.carried.folder.check_checksums()
    seeds = first_pages(arrays) if content.version == 1 else dict.fromkeys(arrays, 0)
    new = {name: dataclasses.replace(array, seed=seeds[name]) for name, array in content.new.items()}
    for array in arrays.values():
        _make_parents(folder, array)
    found = dict(zip(new, write_arrays(list(new.values()))))
    for name, array in arrays.items():
        if content.carried and name not in new:
            _carry(folder, array, content.carried.folder, hashes)
        else:
            arrays[name] = _with_key(new[name], found[name], hashes)
    identity = _identity(content, arrays, hashes)
    if content.version == 1:
        arrays = {name: dataclasses.replace(array, key=identity) for name, array in arrays.items()}
    digests = {}
    if arrays:
        checksums, digest = _write_checksums(folder, arrays, hashes)
        arrays[CHECKSUMS] = checksums
        digests[checksums.shard] = digest
    for name, metadata in metadata_files(list(arrays.values())).items():
        text = compact_json(metadata)
        files.write_at(folder / name, 0, text)
        digests[name] = xxhash.xxh64_hexdigest(text)
    manifest = Manifest(
        version=content.version,
        identity=identity,
        graph=content.graph,
        arrays=arrays,
        digests=digests,
        features=content.features,
    )
    text = manifest.to_bytes()
    if len(text) > MAX_METADATA_BYTES:
        raise InputError(
            "the store's description exceeds 4 MiB; give fewer properties, or join some as 2-D rows"
        )
    files.write_at(folder / METADATA, 0, text)


def _identity(content: StoreContent, arrays: Mapping[str, ArraySpec], hashes: Column) -> int:
    """A hash of the store's content. From version 2 on, the arrays' keys stand for their pages."""
    identity = xxhash.xxh64(compact_json(content.graph))
    if content.version == 1:
        for piece in chunks(hashes):
            identity.update(piece.tobytes())
    else:
        identity.update(compact_json(describe_arrays(arrays, content.version)))
    return identity.intdigest()


def _write_checksums(folder: Path, arrays: Mapping[str, ArraySpec], hashes: Column) -> tuple[ArraySpec, str]:
    """Gives the array of checksums, and the digest of its file."""
    checksums = ArraySpec.of_size(CHECKSUMS, "uint64", 8 * len(hashes))
    digest = xxhash.xxh64()
    _make_parents(folder, checksums)
    for pages in _write_bytes(folder, checksums, 0, _keyed(arrays, hashes)):
        digest.update(pages)
    return checksums, digest.hexdigest()


def sync_store(folder: Path) -> None:
    """Make every file durable, and each folder after what it holds."""
    for parent, _, names in os.walk(folder, topdown=False, onerror=_raise):
        for name in names:
            files.sync(Path(parent, name))
        files.sync(Path(parent))


def write_pages(
    folder: Path, array: ArraySpec, start: int, pieces: Iterable[np.ndarray]
) -> Iterator[np.ndarray]:
    """Write some of an array's data, from a page's start to another's or to the end. Yields pages' hashes.

    Any number of processes may write their own stretches at once, and any of them again.
    """
    for pages in _write_bytes(folder, array, start, pieces):
        yield np.array(page_hashes(pages, array.seed + start // PAGE_BYTES), np.uint64)
        start += len(pages)


def _with_key(array: ArraySpec, found: Column, hashes: WritableColumn) -> ArraySpec:
    """Move an array's page hashes from `found` to `hashes`. Its key follows from them and from its name."""
    assert len(found) == array.pages, f"{array.name} does not have its described size"
    key = xxhash.xxh64(array.name.encode())
    for some in chunks(found):
        hashes.append(some)
        key.update(some.tobytes())
    found.discard()
    return dataclasses.replace(array, key=key.intdigest())


def _carry(folder: Path, array: ArraySpec, old: StoreFolder, hashes: WritableColumn) -> None:
    """The hashes come from the old checksums, never from the pages, so a damaged page goes on failing."""
    files.link_or_copy(old.fileno(), array.shard, folder / array.shard)
    first = old.manifest.first_pages[array.name]
    with old.open_file(old.manifest.arrays[CHECKSUMS].shard) as descriptor:
        for start in range(0, array.pages, CHUNK):
            stored = os.pread(descriptor, 8 * min(CHUNK, array.pages - start), 8 * (first + start))
            hashes.append(np.frombuffer(stored, np.uint64) ^ np.uint64(array.key))


def _keyed(arrays: Mapping[str, ArraySpec], hashes: Column) -> Iterator[np.ndarray]:
    """The stored checksums: each page's hash, xor its array's key."""
    for name, first in first_pages(arrays).items():
        array = arrays[name]
        for start in range(0, array.pages, CHUNK):
            yield hashes.read(first + start, min(CHUNK, array.pages - start)) ^ np.uint64(array.key)


def _make_parents(folder: Path, array: ArraySpec) -> None:
    for parent in reversed(Path(array.shard).parents):
        if not (folder / parent).exists():
            files.make_folder(folder / parent)


def _raise(error: OSError) -> None:
    raise error


def _write_bytes(
    folder: Path, array: ArraySpec, start: int, pieces: Iterable[np.ndarray]
) -> Iterator[bytearray]:
    """Write to an array's file, with the trailer if the data ends.

    It yields what it wrote, in whole pages until the last piece.
    """
    waiting = bytearray()
    for piece in pieces:
        if len(waiting) >= _STEP_BYTES:
            whole = len(waiting) - len(waiting) % PAGE_BYTES
            pages = waiting[:whole]
            waiting = waiting[whole:]
            files.write_at(folder / array.shard, start, pages)
            start += whole
            yield pages
        waiting += piece.view(np.uint8).data
    if start + len(waiting) == array.data_bytes:
        waiting += array.trailer()
    files.write_at(folder / array.shard, start, waiting)
    yield waiting
