"""A store in memory, which can be changed and then written with right checksums."""

from __future__ import annotations

import copy
import json
import shutil
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np
import xxhash

from pastore.storage.arrays import CHECKSUMS, METADATA, ArraySpec, compact_json, metadata_files, page_hashes
from pastore.storage.manifest import describe_arrays, seal


@dataclass
class Content:
    graph: Any
    arrays: dict[str, np.ndarray]
    version: int
    features: dict[str, list[str]] = field(default_factory=dict)
    """The manifest's two lists of features, by their fields."""
    dimensions: dict[str, list[str]] = field(default_factory=dict)
    """The names of the dimensions of each array that has them."""

    @classmethod
    def read(cls, path: Path) -> Self:
        manifest = json.loads((path / METADATA).read_bytes())["attributes"]["pastore"]
        arrays = {}
        for name, array in manifest["arrays"].items():
            if name == CHECKSUMS:
                continue
            spec = ArraySpec(name, array["dtype"], array["length"], 1, row=array.get("row"))
            items = np.fromfile(path / spec.shard, spec.dtype, spec.length * (spec.row or 1))
            arrays[name] = items.reshape(spec.length, spec.row) if spec.row else items
        features = {name: names for name, names in manifest.items() if name.endswith("_features")}
        entries = manifest["arrays"].items()
        dimensions = {name: array["dimensions"] for name, array in entries if "dimensions" in array}
        return cls(manifest["graph"], arrays, manifest["format_version"], features, dimensions)

    def write(
        self, path: Path, edit: Callable[[Any], None] | None = None, summed: Content | None = None
    ) -> Path:
        """`edit` changes the manifest before it is sealed. The checksums are those of `summed`, if given."""
        specs, shards = self._shards()
        hashes: list[int] = []
        _, summed_shards = (summed or self)._shards()
        for shard in summed_shards.values():
            hashes += page_hashes(shard, len(hashes) if self.version == 1 else 0)
        covered = {}
        if specs:
            spec = ArraySpec.of_size(CHECKSUMS, "uint64", 8 * len(hashes))
            specs.append(spec)
            covered[spec.shard] = np.array(hashes, np.uint64).tobytes() + spec.trailer()
        covered |= {name: compact_json(metadata) for name, metadata in metadata_files(specs).items()}
        manifest = {
            "format_version": self.version,
            "checksum": "0" * 16,
            **copy.deepcopy(self.features),
            "identity": "0" * 16,
            "graph": copy.deepcopy(self.graph),
            "arrays": describe_arrays({a.name: a for a in specs}, self.version),
            "digests": {name: xxhash.xxh64_hexdigest(data) for name, data in covered.items()},
        }
        if edit:
            edit(manifest)
        root = compact_json({"zarr_format": 3, "node_type": "group", "attributes": {"pastore": manifest}})
        _make_folder(path, shards | covered | {METADATA: seal(root) or root})
        return path

    def _shards(self) -> tuple[list[ArraySpec], dict[str, bytes]]:
        specs = []
        for name, items in sorted(self.arrays.items()):
            row = items.shape[1] if items.ndim == 2 else None
            dimensions = tuple(self.dimensions.get(name, ()))
            specs.append(ArraySpec.of_size(name, items.dtype.name, items.nbytes, row, dimensions))
        return specs, {spec.shard: self.arrays[spec.name].tobytes() + spec.trailer() for spec in specs}


def _make_folder(path: Path, contents: dict[str, bytes]) -> None:
    """Files that are right already are left, as making them would be most of a case's time."""
    if {str(file.relative_to(path)) for file in path.rglob("*") if file.is_file()} != contents.keys():
        shutil.rmtree(path, ignore_errors=True)
    for name, data in contents.items():
        file = path / name
        if not file.exists() or file.read_bytes() != data:
            file.parent.mkdir(parents=True, exist_ok=True)
            file.unlink(missing_ok=True)
            file.write_bytes(data)
