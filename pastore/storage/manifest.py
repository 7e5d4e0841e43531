"""The manifest: the root group's `pastore` attribute, which covers itself and whatever pages do not."""

from __future__ import annotations

import dataclasses
import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NotRequired, TypedDict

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
from pastore.storage.features import Features

FORMAT_VERSION = 3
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


class ArrayDescription(TypedDict):
    """An array's entry in the manifest."""

    dtype: str
    length: int
    chunk: int
    row: NotRequired[int]
    dimensions: NotRequired[list[str]]
    seed: NotRequired[int]
    key: NotRequired[str]
    """From version 2 on, every array but the checksums has a seed and a key."""


class _Content(TypedDict):
    """The manifest as it is written. A store may be damaged, so `_from_content` checks each value."""

    format_version: int
    checksum: str
    reader_features: NotRequired[list[str]]
    writer_features: NotRequired[list[str]]
    """From version 3 on, a manifest has both lists."""
    identity: str
    graph: object
    arrays: dict[str, ArrayDescription]
    digests: dict[str, str]


@dataclass(frozen=True)
class Manifest:
    """What a store holds, and the hashes that vouch for it."""

    version: int
    identity: int
    """A hash of the content."""
    graph: object
    """The description of the graph in the form of `version`. This layer does not look inside it."""
    arrays: dict[str, ArraySpec]
    digests: dict[str, str]
    """The XXH64 of each file that has no page checksums."""
    features: Features = dataclasses.field(default_factory=Features)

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
        features = {"reader_features": self.features.reader, "writer_features": self.features.writer}
        content = {
            "format_version": self.version,
            "checksum": _UNSEALED,
            **(features if self.version > 2 else {}),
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
        numbers[name] = total
        total += arrays[name].pages
    return numbers


def describe_arrays(arrays: Mapping[str, ArraySpec], version: int) -> dict[str, ArrayDescription]:
    """The manifest's `arrays`, as a format version writes them."""
    described: dict[str, ArrayDescription] = {}
    for name, array in arrays.items():
        described[name] = {"dtype": array.dtype, "length": array.length, "chunk": array.chunk}
        if array.row is not None:
            described[name]["row"] = array.row
        if array.dimensions:
            described[name]["dimensions"] = list(array.dimensions)
        if version > 1 and name != CHECKSUMS:
            described[name]["seed"] = array.seed
            described[name]["key"] = f"{array.key:016x}"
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
    """Whether the text has either of two marks of a manifest. Damage to one leaves the other."""
    return bool(_MARK.search(text))


def parse_manifest(text: bytes, path: str, has_checksums: bool, sealed: bool = True) -> Manifest:
    """Read and check the manifest of the store at `path`.

    `has_checksums` tells a store whose manifest is ruined from a folder that never was one.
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
        raise _too_new(text, version, path)
    is_intact = seal(text) == text
    if sealed and not is_intact:
        raise damaged(f"fails its checksum: {REWRITTEN}")
    try:
        features = _read_features(content)
        if is_intact:
            # An unknown feature may change all the rest. Only the checksum tells it from a damaged name.
            features.require_readable(path)
        manifest = _from_content(content, features)
    except UnsupportedFormatError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise damaged(f"is invalid: {error!r}") from None
    if has_checksums and not manifest.arrays:
        # No checksum ties a manifest with no arrays to its folder.
        raise damaged("is another store's: it describes no arrays, and the folder has some")
    return manifest


def _too_new(text: bytes, version: int, path: str) -> UnsupportedFormatError:
    message = f"{path} has format version {version}, newer than {FORMAT_VERSION}: upgrade pastore"
    for known in _VERSIONS:
        restored = _VERSION.sub(b'"format_version":%d' % known, text, 1)
        if restored != text and seal(restored) == restored:
            return _NewerOrDamagedError(f"{message}; unless that number is damaged, as its checksum suggests")
    return UnsupportedFormatError(message)


def _read_features(content: _Content) -> Features:
    version = content["format_version"]
    if type(version) is not int or version not in _VERSIONS:
        raise ValueError("no such format version")
    if version < 3:
        return Features()
    return Features.parse(content["reader_features"], content["writer_features"])


def _from_content(content: _Content, features: Features) -> Manifest:
    version = content["format_version"]
    arrays = {name: _read_array(name, entry, version) for name, entry in content["arrays"].items()}
    covered = set(metadata_files(list(arrays.values())))
    if arrays:
        pages = sum(array.pages for array in arrays.values() if array.name != CHECKSUMS)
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
        version=version,
        identity=identity,
        graph=content["graph"],
        arrays=arrays,
        digests=digests,
        features=features,
    )


def _read_array(name: str, entry: ArrayDescription, version: int) -> ArraySpec:
    """An array's checked shape. It has no seed or key yet."""
    array = ArraySpec(
        name, entry["dtype"], entry["length"], entry["chunk"], row=entry.get("row") if version > 1 else None
    )
    counts_fit = type(array.length) is type(array.chunk) is int and 0 < array.chunk <= array.length < 1 << 48
    row_fits = array.row is None or (type(array.row) is int and 0 < array.row < 1 << 32 and name != CHECKSUMS)
    if not (_ARRAY_NAME.fullmatch(name) and array.dtype in ITEM_BYTES and counts_fit and row_fits):
        raise ValueError(f"array {name}")
    if version > 2 and "dimensions" in entry:
        return dataclasses.replace(array, dimensions=_checked_dimensions(entry["dimensions"], array))
    return array


def _checked_dimensions(names: list[str], array: ArraySpec) -> tuple[str, ...]:
    count = 1 if array.row is None else 2
    are_names = type(names) is list and all(type(name) is str for name in names)
    if not are_names or len(names) != count or array.name == CHECKSUMS:
        raise ValueError(f"the dimensions of array {array.name}")
    return tuple(names)


def _seed_and_key(entry: ArrayDescription) -> tuple[int, int]:
    seed = entry["seed"]
    if type(seed) is not int or not 0 <= seed < 1 << 48 or not _DIGEST.fullmatch(entry["key"]):
        raise ValueError("an array has no valid seed or key")
    return seed, int(entry["key"], 16)
