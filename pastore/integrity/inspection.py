"""What a store is made of, as plain data. It gives what it can of a damaged store."""

from __future__ import annotations

import contextlib
import struct
from collections.abc import Iterator
from typing import Any

from pastore.edges.protocol import DIRECTION_NAMES
from pastore.errors import CorruptStoreError
from pastore.integrity.audit import Audit
from pastore.integrity.report import problem_as_json
from pastore.storage.arrays import CHECKSUMS, METADATA, PAGE_BYTES, ArraySpec, array_of_shard
from pastore.storage.folder import Folder
from pastore.storage.remote.failures import RemoteError
from pastore.store.layout import GraphLayout
from pastore.store.summary import column_report

_CHECKED_BYTES = 256 << 20
"""An overview checks the pages of a store up to this size, which takes no time to speak of."""


def describe_store(folder: Folder) -> dict[str, Any]:
    """Sizes are those of the files that are there, so they add up to the folder's."""
    audit = Audit(folder)
    sizes = folder.file_sizes()
    total = sum(sizes.values())
    layout = audit.layout
    audit.check_files()
    pages_checked = total <= _CHECKED_BYTES and audit.check_pages()
    edges = layout.num_edges if layout else 0
    damaged = {problem.array for problem in audit.problems}

    def node(name: str, size: int, **more: Any) -> dict[str, Any]:
        share = size / total if total else 0
        return {
            "name": name,
            "bytes": size,
            "share": share,
            "bits_per_edge": 8 * size / edges if edges else None,
            **more,
        }

    arrays = {array: size for name, size in sizes.items() if (array := array_of_shard(name))}
    arrays = dict.fromkeys(audit.manifest.arrays if audit.manifest else (), 0) | arrays
    components = [node("metadata", total - sum(arrays.values()), damaged=METADATA in damaged, arrays=[])]
    for group in {name.partition("/")[0] for name in arrays}:
        members = [
            node(name, size, damaged=name in damaged)
            for name, size in arrays.items()
            if name.startswith(f"{group}/")
        ]
        size = arrays.get(group, 0) + sum(member["bytes"] for member in members)
        components.append(node(group, size, damaged=group in damaged, arrays=_largest_first(members)))
    return {
        "path": folder.path,
        "num_vertices": layout.num_vertices if layout else None,
        "num_edges": layout.num_edges if layout else None,
        "bytes": total,
        "bits_per_edge": 8 * total / edges if edges else None,
        "components": _largest_first(components),
        **_encodings(layout),
        "properties": _properties(layout, audit.manifest.arrays) if layout and audit.manifest else [],
        "pages_checked": pages_checked,
        "problems": [problem_as_json(problem) for problem in audit.problems],
    }


def _encodings(layout: GraphLayout | None) -> dict[str, list[Any]]:
    lists: dict[str, list[Any]] = {"strips": [], "other_levels": [], "indexes": []}
    if layout:
        lists["indexes"] = [index.report() for index in layout.indexes.values()]
        # The one-way strips, which come last in a scan, are listed first.
        for structure in reversed(layout.structures):
            for name, entries in structure.report().items():
                lists.setdefault(name, []).extend(entries)
        lists["other_levels"] += [{"name": name, **level.report()} for name, level in layout.label_levels()]
    return lists


def _properties(layout: GraphLayout, arrays: dict[str, ArraySpec]) -> list[dict[str, Any]]:
    owners = {"edge": layout.edge_properties, "vertex": layout.vertex_properties}
    owners |= {f"{DIRECTION_NAMES[side]}-index": copies.columns for side, copies in layout.copies.items()}
    return [
        {"name": name, "of": owner, **column_report(column, arrays)}
        for owner, columns in owners.items()
        for name, column in columns.items()
    ]


def _largest_first(nodes: list[dict[str, Any]]) -> list[dict[str, Any]]:
    return sorted(nodes, key=lambda node: (-node["bytes"], node["name"]))


@contextlib.contextmanager
def _unless_damaged() -> Iterator[None]:
    """The audit has reported what is wrong with a file, but a failure of the network is no such thing."""
    try:
        yield
    except OSError as error:
        if isinstance(error, RemoteError):
            raise


def describe_array(folder: Folder, name: str) -> dict[str, Any]:
    """One array's chunks and page checksums. Its pages are checked."""
    audit = Audit(folder)
    name = name.strip("/")
    if not (manifest := audit.manifest):
        raise CorruptStoreError(f"{folder.path}: {audit.problems[0]}", METADATA)
    if name not in manifest.arrays:
        raise ValueError(
            f"{folder.path} has no array {name!r}; it has {', '.join(manifest.arrays) or 'none'}"
        )
    array = manifest.arrays[name]
    stored = b""
    audit.check_files()
    audit.check_pages([name])
    problems = [problem for problem in audit.problems if problem.array in (name, CHECKSUMS, METADATA)]
    bad = [problem.pages for problem in problems if problem.array == name]
    present = 0
    with _unless_damaged(), folder.reading(array.shard) as file:
        present = file.size
    if name != CHECKSUMS:
        with _unless_damaged(), folder.reading(manifest.arrays[CHECKSUMS].shard) as file:
            # The manifest's count of pages may be anything.
            stored = file.read(min(8 * array.pages, file.size), 8 * manifest.first_pages[name])

    def sound(page: int) -> bool:
        return min((page + 1) * PAGE_BYTES, array.file_bytes) <= present and not any(
            page in run for run in bad
        )

    return {
        "path": folder.path,
        "array": name,
        "dtype": array.dtype,
        "length": array.length,
        "chunk_length": array.chunk,
        **({"row": array.row} if array.row else {}),
        "bytes": array.file_bytes,
        "digest": manifest.digests.get(array.shard),
        "chunks": [
            {
                "offset": start,
                "bytes": array.chunk_bytes,
                "pages": [start // PAGE_BYTES, (start + array.chunk_bytes - 1) // PAGE_BYTES],
            }
            for start in range(0, min(array.chunks * array.chunk_bytes, max(present, 1)), array.chunk_bytes)
        ],
        "pages": [
            {"checksum": f"{checksum:016x}", "ok": sound(page)}
            for page, (checksum,) in enumerate(struct.iter_unpack("<Q", stored[: len(stored) & -8]))
        ],
        "problems": [problem_as_json(problem) for problem in problems],
    }
