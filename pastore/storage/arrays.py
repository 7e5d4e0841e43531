"""How one array lies on disk: a Zarr v3 array of a single shard, whose chunks are back to back.

The metadata is written here rather than by zarr-python, so that a store's bytes do not change with that
package's version and a build need not import it. Tests hold it to zarr-python.
"""

from __future__ import annotations

import json
import struct
from collections.abc import Mapping
from dataclasses import dataclass

import xxhash

PAGE_BYTES = 4096
METADATA = "zarr.json"
CHECKSUMS = "checksums"
ITEM_BYTES = {
    "bool": 1,
    "int8": 1,
    "uint8": 1,
    "int16": 2,
    "uint16": 2,
    "float16": 2,
    "int32": 4,
    "uint32": 4,
    "float32": 4,
    "int64": 8,
    "uint64": 8,
    "float64": 8,
}
SHARDS = ("/c/0", "/c/0/0")
"""What the path of an array's one file ends in, for one dimension and for two."""
_MAX_CHUNK_BYTES = 1 << 20
_INDEX_ENTRY = struct.Struct("<QQ")


def compact_json(value: object) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode()


def group_metadata(attributes: Mapping[str, object]) -> dict[str, object]:
    return {"zarr_format": 3, "node_type": "group", "attributes": attributes}


@dataclass(frozen=True)
class ArraySpec:
    """What the manifest says of one array, and the sizes that follow from it."""

    name: str
    dtype: str
    length: int
    chunk: int
    seed: int = 0
    key: int = 0
    """Page p's checksum is its XXH64 with the seed `seed + p`, xor `key`. An update keeps both."""
    row: int | None = None
    """The length of a second dimension. `length` and `chunk` then count rows."""
    dimensions: tuple[str, ...] = ()
    """The name of each dimension, if they have names."""

    @classmethod
    def of_size(
        cls, name: str, dtype: str, size: int, row: int | None = None, dimensions: tuple[str, ...] = ()
    ) -> ArraySpec:
        """Equal chunks of about 1 MiB at most, so the padding is less than one item or row for each."""
        length = size // ITEM_BYTES[dtype] // (row or 1)
        chunks = -(-size // _MAX_CHUNK_BYTES)
        return cls(name, dtype, length, -(-length // chunks), row=row, dimensions=dimensions)

    @property
    def data_bytes(self) -> int:
        return self.length * ITEM_BYTES[self.dtype] * (self.row or 1)

    @property
    def chunks(self) -> int:
        return -(-self.length // self.chunk)

    @property
    def chunk_bytes(self) -> int:
        return self.chunk * ITEM_BYTES[self.dtype] * (self.row or 1)

    @property
    def file_bytes(self) -> int:
        return self.chunks * (self.chunk_bytes + _INDEX_ENTRY.size)

    @property
    def pages(self) -> int:
        return -(-self.file_bytes // PAGE_BYTES)

    @property
    def shard(self) -> str:
        return self.name + SHARDS[self.row is not None]

    def trailer(self) -> bytes:
        """What follows the data in the shard: zeros that fill the last chunk, and the index."""
        padding = bytes(self.chunks * self.chunk_bytes - self.data_bytes)
        return padding + b"".join(
            _INDEX_ENTRY.pack(i * self.chunk_bytes, self.chunk_bytes) for i in range(self.chunks)
        )

    def metadata(self) -> dict[str, object]:
        """The content of the array's `zarr.json`."""
        raw = [{"name": "bytes", "configuration": {"endian": "little"}}]
        row = [] if self.row is None else [self.row]
        sharding = {
            "chunk_shape": [self.chunk, *row],
            "codecs": raw,
            "index_codecs": raw,
            "index_location": "end",
        }
        metadata: dict[str, object] = {
            "zarr_format": 3,
            "node_type": "array",
            "shape": [self.length, *row],
            "data_type": self.dtype,
            "chunk_grid": {
                "name": "regular",
                "configuration": {"chunk_shape": [self.chunks * self.chunk, *row]},
            },
            "chunk_key_encoding": {"name": "default"},
            "fill_value": False if self.dtype == "bool" else 0,
            "codecs": [{"name": "sharding_indexed", "configuration": sharding}],
        }
        if self.dimensions:
            metadata["dimension_names"] = list(self.dimensions)
        return metadata


def array_of_shard(path: str) -> str | None:
    """The array whose file this would be."""
    return next((path.removesuffix(end) for end in SHARDS if path.endswith(end)), None)


def metadata_files(arrays: list[ArraySpec]) -> dict[str, dict[str, object]]:
    """The content of every `zarr.json` but the root's, by path."""
    groups = sorted({array.name.rpartition("/")[0] for array in arrays} - {""})
    of_groups = {f"{group}/{METADATA}": group_metadata({}) for group in groups}
    of_arrays = {f"{array.name}/{METADATA}": array.metadata() for array in arrays}
    return of_groups | of_arrays


def page_hashes(data: bytes | bytearray | memoryview, first_seed: int) -> list[int]:
    """The XXH64 of each page, with consecutive seeds. A short last page is filled with zeros."""
    view = memoryview(data)
    whole = len(data) - len(data) % PAGE_BYTES
    pages: list[bytes | memoryview] = [
        view[start : start + PAGE_BYTES] for start in range(0, whole, PAGE_BYTES)
    ]
    if whole < len(data):
        pages.append(bytes(view[whole:]).ljust(PAGE_BYTES, b"\0"))
    return list(map(xxhash.xxh64_intdigest, pages, range(first_seed, first_seed + len(pages))))


def failing_pages(array: ArraySpec, first_page: int, data: bytes | memoryview, checksums: bytes) -> list[int]:
    """The numbers of the pages that do not match their `checksums`, in `data` from page `first_page` on."""
    pairs = zip(page_hashes(data, array.seed + first_page), struct.iter_unpack("<Q", checksums))
    return [page for page, (found, (stored,)) in enumerate(pairs, first_page) if found ^ array.key != stored]
