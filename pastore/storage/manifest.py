"""The manifest: the root group's `pastore` attribute, which covers itself and whatever pages do not."""

from __future__ import annotations

import dataclasses
import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import xxhash

from pastore._lazy import lazy
from pastore.errors import CorruptStoreError, UnsupportedFormatError
from pastore.storage.arrays import (
    CHECKSUMS,
    ITEM_BYTES,
    METADATA,
    ArraySpec,
    compact_json,
    group_metadata,
    metadata_files,
)

FORMAT_VERSION = 2
"""The newest that is read. A store is written in the oldest that can express it."""
_VERSIONS = range(1, FORMAT_VERSION + 1)
REWRITTEN = "it is damaged, or another tool rewrote it"
_SEAL = re.compile(rb'"checksum":"([0-9a-f]{16})"')
_VERSION = re.compile(rb'"format_version":\d+')
_MARK = re.compile(rb'"pastore"\s*:\s*\{\s*"format_version"|"identity":"[0-9a-f]{16}","graph"')
_UNSEALED = "0" * 16
_DIGEST = re.compile(r"[0-9a-f]{16}")
_ARRAY_NAME = re.compile(r"([a-z][a-z0-9_]*/)?[a-z_]+")


class _NewerOrDamagedError(UnsupportedFormatError, CorruptStoreError):
    """A later version number in a manifest whose checksum fits an earlier one."""

    def __init__(self, message: str) -> None:
        CorruptStoreError.__init__(self, message, METADATA)


@dataclass(frozen=True)
class Manifest:
    version: int
    identity: int
    """A hash of the content."""
    graph: Any
    arrays: dict[str, ArraySpec]
    digests: dict[str, str]
    """The XXH64 of each file that has no page checksums."""

    @lazy
    def first_pages(self) -> dict[str, int]:
        return first_pages(self.arrays)

    def matches_checksums(self, pieces: Iterable[bytes]) -> bool:
        """Whether consecutive pieces make up the file of page checksums, by its digest."""
        digest = xxhash.xxh64()
        for piece in pieces:
            digest.update(piece)
        return digest.hexdigest() == self.digests[self.arrays[CHECKSUMS].shard]

    def to_bytes(self) -> bytes:
        content = {
            "format_version": self.version,
            "checksum": _UNSEALED,
            "identity": f"{self.identity:016x}",
            "graph": self.graph,
            "arrays": describe_arrays(self.arrays, self.version),
            "digests": self.digests,
        }
        return seal(compact_json(group_metadata({"pastore": content})))


def first_pages(arrays: Mapping[str, ArraySpec]) -> dict[str, int]:
    """Where each array's page checksums start among all. Arrays count in the order of their names."""
    numbers = {}
    total = 0
    for name in sorted(arrays.keys() - {CHECKSUMS}):
        numbers[name], total = total, total + arrays[name].pages
    return numbers


def describe_arrays(arrays: Mapping[str, ArraySpec], version: int) -> dict[str, Any]:
    described: dict[str, Any] = {}
    for name, array in arrays.items():
        described[name] = {"dtype": array.dtype, "length": array.length, "chunk": array.chunk}
        if array.row is not None:
            described[name]["row"] = array.row
        if version > 1 and name != CHECKSUMS:
            described[name] |= {"seed": array.seed, "key": f"{array.key:016x}"}
    return described


def seal(text: bytes) -> bytes:
    """Set the `checksum` field to the XXH64 of the text with zeros in its place."""
    found = _SEAL.search(text)
    if not found:
        return b""
    before = text[: found.start(1)]
    after = text[found.end(1) :]
    return before + xxhash.xxh64_hexdigest(before + _UNSEALED.encode() + after).encode() + after


def resembles_manifest(text: bytes) -> bool:
    """There are two marks, so that damage to one leaves the other."""
    return bool(_MARK.search(text))


def parse_manifest(text: bytes, path: str, has_checksums: bool, sealed: bool = True) -> Manifest:
    """`has_checksums` tells a store whose manifest is ruined from a folder that never was one.

    Without `sealed`, a manifest that fails its checksum is read all the same, for a report on the damage.
    """

    def damaged(cause: str) -> CorruptStoreError:
        return CorruptStoreError(f"{path}: the manifest, {METADATA}, {cause}", METADATA)

    try:
        content = json.loads(text)["attributes"]["pastore"]
        version = content["format_version"]
    except (ValueError, LookupError, TypeError, RecursionError) as error:
        if has_checksums or resembles_manifest(text) or isinstance(error, ValueError):
            raise damaged(f"is unreadable: {REWRITTEN}") from None
        raise UnsupportedFormatError(f"{path} is a Zarr group or array, but not a pastore store") from None
    if type(version) is int and version > FORMAT_VERSION:
        newer = f"{path} has format version {version}, newer than {FORMAT_VERSION}: upgrade pastore"
        earlier = (_VERSION.sub(b'"format_version":%d' % known, text, 1) for known in _VERSIONS)
        if any(restored != text and seal(restored) == restored for restored in earlier):
            raise _NewerOrDamagedError(f"{newer}; unless that number is damaged, as its checksum suggests")
        raise UnsupportedFormatError(newer)
    if sealed and seal(text) != text:
        raise damaged(f"fails its checksum: {REWRITTEN}")
    try:
        manifest = _from_content(content)
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise damaged(f"is invalid: {error!r}") from None
    if has_checksums and not manifest.arrays:
        # No checksum ties a manifest with no arrays to its folder.
        raise damaged("is another store's: it describes no arrays, and the folder has some")
    return manifest


def _from_content(content: Any) -> Manifest:
    version = content["format_version"]
    if type(version) is not int or version not in _VERSIONS:
        raise ValueError("no such format version")
    arrays = {
        name: ArraySpec(
            name,
            fields["dtype"],
            fields["length"],
            fields["chunk"],
            row=fields.get("row") if version > 1 else None,
        )
        for name, fields in content["arrays"].items()
    }
    for array in arrays.values():
        counts_fit = (
            type(array.length) is type(array.chunk) is int and 0 < array.chunk <= array.length < 1 << 48
        )
        if array.row is not None:
            counts_fit &= type(array.row) is int and 0 < array.row < 1 << 32 and array.name != CHECKSUMS
        if not (_ARRAY_NAME.fullmatch(array.name) and array.dtype in ITEM_BYTES and counts_fit):
            raise ValueError(f"array {array.name}")
    pages = sum(array.pages for array in arrays.values() if array.name != CHECKSUMS)
    covered = set(metadata_files(list(arrays.values())))
    if arrays:
        if (arrays[CHECKSUMS].dtype, arrays[CHECKSUMS].length) != ("uint64", pages):
            raise ValueError("the checksums do not number the pages")
        covered.add(arrays[CHECKSUMS].shard)
    digests = content["digests"]
    if digests.keys() != covered or not all(map(_DIGEST.fullmatch, [content["identity"], *digests.values()])):
        raise ValueError("the digests do not match the arrays")
    identity = int(content["identity"], 16)
    for name, first in first_pages(arrays).items():
        # Version 1 numbers the pages of the whole store, and ties them all to its identity.
        seed, key = (first, identity) if version == 1 else _seed_and_key(content["arrays"][name])
        arrays[name] = dataclasses.replace(arrays[name], seed=seed, key=key)
    return Manifest(
        version=version, identity=identity, graph=content["graph"], arrays=arrays, digests=digests
    )


def _seed_and_key(fields: Any) -> tuple[int, int]:
    if (
        type(fields["seed"]) is not int
        or not 0 <= fields["seed"] < 1 << 48
        or not _DIGEST.fullmatch(fields["key"])
    ):
        raise ValueError("an array has no valid seed or key")
    return fields["seed"], int(fields["key"], 16)
