"""A store's files: the manifest, its features, the checksums, and the parts of the arrays."""

import json
from math import prod
from pathlib import Path
from typing import Any

import numpy as np
import xxhash
import zarr
from numpy.typing import NDArray

Json = dict[str, Any]

PAGE = 4096
PADDING = 128
READER_FEATURES = ["dimension_names", "nan_nulls"]
WRITER_FEATURES = ["combine_mean", "default_combine", "index_ids", "index_order", "input_record"]
TYPES = {
    "checksums": "uint64",
    "digits": "uint64",
    "rank_directory": "uint16",
    "rrr_blocks": "uint8",
    "rrr_superblocks": "uint64",
    "select_samples": "uint32",
    "minmax_leaves": "int16",
    "minmax_nodes": "int64",
    "packed": "uint8",
    "text": "uint8",
    "buckets": "uint64",
    "lists": "uint8",
}


class FormatError(ValueError):
    """The store departs from the specification."""


def require(condition: object, problem: str) -> None:
    if not condition:
        raise FormatError(problem)


def bits(x: int) -> int:
    return max(x - 1, 0).bit_length()


def ceil_div(a: int, b: int) -> int:
    return -(-a // b)


def read_manifest(root: Path) -> Json:
    data = (root / "zarr.json").read_bytes()
    before, key, after = data.partition(b'"checksum":"')
    digest = xxhash.xxh64_hexdigest(before + key + b"0" * 16 + after[16:])
    require(key and after[:16] == digest.encode(), "zarr.json: wrong checksum")
    require(len(data) <= 4 << 20, "zarr.json: too large")
    manifest: Json = json.loads(data)["attributes"]["pastore"]
    require(manifest["format_version"] in (1, 2, 3), "zarr.json: unknown format version")
    if manifest["format_version"] > 2:
        unknown = [name for name in unknown_features(manifest) if name in manifest["reader_features"]]
        require(not unknown, f"zarr.json: unknown features {unknown}")
    return manifest


def unknown_features(manifest: Json) -> list[str]:
    if manifest["format_version"] < 3:
        return []
    listed = manifest["reader_features"] + manifest["writer_features"]
    return [name for name in listed if name not in READER_FEATURES + WRITER_FEATURES]


def is_of_unknown_feature(manifest: Json, path: str) -> bool:
    """Whether an array or a file lies in a folder that such a feature reserves."""
    prefixes = tuple(name + end for name in unknown_features(manifest) for end in "/_")
    return "/" in path and path.startswith(prefixes)


def has_flag(manifest: Json, column: Json, field: str) -> bool:
    """Whether a column has one of the fields of version 3."""
    return manifest["format_version"] > 2 and field in column


def shard_of(manifest: Json, name: str) -> str:
    return f"{name}/c/0/0" if row_of(manifest, name) else f"{name}/c/0"


def row_of(manifest: Json, name: str) -> list[int]:
    """What follows an array's length in its shape."""
    array = manifest["arrays"][name]
    return [array["row"]] if "row" in array and manifest["format_version"] > 1 else []


def page_hashes(root: Path, manifest: Json) -> dict[str, list[int]]:
    """For each array but the checksums, in their order."""
    hashes: dict[str, list[int]] = {}
    for name in sorted(manifest["arrays"].keys() - {"checksums"}):
        shard, earlier = (root / shard_of(manifest, name)).read_bytes(), sum(map(len, hashes.values()))
        seed = earlier if manifest["format_version"] == 1 else manifest["arrays"][name]["seed"]
        pages = (shard[start : start + PAGE].ljust(PAGE, b"\0") for start in range(0, len(shard), PAGE))
        hashes[name] = [xxhash.xxh64_intdigest(page, seed=seed + p) for p, page in enumerate(pages)]
    return hashes


def page_checksums(root: Path, manifest: Json) -> list[int]:
    checksums: list[int] = []
    for name, hashes in page_hashes(root, manifest).items():
        key = manifest["identity"] if manifest["format_version"] == 1 else manifest["arrays"][name]["key"]
        checksums += [value ^ int(key, 16) for value in hashes]
    return checksums


def graph_of(manifest: Json) -> Json:
    """The manifest's `graph`, in the form of version 2."""
    graph: Json = manifest["graph"]
    if manifest["format_version"] > 1:
        return graph
    forest = [{**graph["tree"], "kind": "forest"}] if graph["tree"] else []
    strips = {"kind": "strips", "strips": graph["strips"], "popularity": graph["popularity"]}
    nothing: Json = {
        name: [] for name in ("indexes", "edge_properties", "vertex_properties", "index_properties")
    }
    return {**graph, "structures": [*forest, strips], **nothing}


def check_files(root: Path, manifest: Json) -> None:
    """Check every byte, so that Zarr is never given a damaged file."""
    arrays = manifest["arrays"]
    groups = {name.split("/")[0] for name in arrays}
    metadata = {f"{name}/zarr.json" for name in groups | arrays.keys()}
    shards = {shard_of(manifest, name) for name in arrays}
    found = {path.relative_to(root).as_posix() for path in root.rglob("[!.]*") if path.is_file()}
    listed = metadata | shards | {"zarr.json"}
    odd = (listed - found) | {name for name in found - listed if not is_of_unknown_feature(manifest, name)}
    require(not odd, f"missing or stray files: {sorted(odd)}")

    require(manifest["digests"].keys() == metadata | (shards & {"checksums/c/0"}), "wrong set of digests")
    for name, digest in manifest["digests"].items():
        require(xxhash.xxh64_hexdigest((root / name).read_bytes()) == digest, f"{name}: wrong digest")

    for name, array in arrays.items():
        if not name.endswith("/values") and not is_of_unknown_feature(manifest, name):
            is_typed = array["dtype"] == TYPES.get(name.split("/")[-1]) and not row_of(manifest, name)
            require(is_typed, f"{name}: wrong type")
        require(1 <= array["chunk"] <= array["length"], f"{name}: wrong chunk length")
        chunk_size = array["chunk"] * np.dtype(array["dtype"]).itemsize * prod(row_of(manifest, name))
        size = ceil_div(array["length"], array["chunk"]) * (chunk_size + 16)
        require((root / shard_of(manifest, name)).stat().st_size == size, f"{name}: wrong file size")

    stored = read_array(root, manifest, "checksums").tolist() if arrays else []
    require(stored == page_checksums(root, manifest), "wrong page checksum")


def read_array(root: Path, manifest: Json, name: str) -> NDArray[Any]:
    items = np.asarray(zarr.open_array(root / name, mode="r")[:])
    array = manifest["arrays"][name]
    shape = (array["length"], *row_of(manifest, name))
    require((items.shape, items.dtype) == (shape, array["dtype"]), f"{name}: not as described")
    return items


class BitStream:
    """Successive fields of a byte string."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.position = 0

    def field(self, width: int) -> int:
        start, self.position = self.position, self.position + width
        require(self.position <= 8 * len(self.data), "a field runs past the end of its part")
        window = self.data[start // 8 : ceil_div(self.position, 8)]
        return int.from_bytes(window, "little") >> start % 8 & (1 << width) - 1

    def align(self) -> None:
        require(self.field(-self.position % 8) == 0, "a spare bit is set")

    def finish(self) -> None:
        self.align()
        require(self.position == 8 * len(self.data), "a part has bytes left over")

    def leb128(self) -> int:
        value = shift = 0
        while (byte := self.field(8)) >= 128:
            value |= (byte - 128) << shift
            shift += 7
        require(byte or not shift, "a LEB128 number is longer than it need be")
        return value | byte << shift


class Parts:
    """The checked arrays of a store, with a cursor in each."""

    def __init__(self, path: str | Path) -> None:
        self.root = Path(path)
        self.manifest = read_manifest(self.root)
        check_files(self.root, self.manifest)
        names = self.manifest["arrays"].keys() - {"checksums"}
        self.unread = {name: read_array(self.root, self.manifest, name) for name in names}
        self.latest: dict[str, NDArray[Any]] = {}

    def part(self, name: str, size: int) -> NDArray[Any]:
        items = self.unread.get(name, np.empty(0, np.uint8))
        require(0 <= size <= len(items), f"{name}: too short")
        if size:
            self.unread[name] = items[size:]
        self.latest[name] = items[:size]
        return items[:size]

    def packed(self, group: str, count: int, width: int) -> list[int]:
        stream = BitStream(self.part(f"{group}/packed", ceil_div(count * width, 8)).tobytes())
        values = [stream.field(width) for _ in range(count)]
        stream.finish()
        return values

    def finish(self) -> None:
        """Nothing but padding may be left of any array."""
        for name, rest in self.unread.items():
            if name not in self.latest:
                require(is_of_unknown_feature(self.manifest, name), f"{name}: belongs to no structure")
                continue
            padding = [0] * PADDING * (TYPES.get(name.split("/")[-1]) == "uint8")
            require(rest.tolist() == padding, f"{name}: wrong end")
