"""`pastore.verify`."""

from __future__ import annotations

import contextlib
import errno
import os
from collections.abc import Mapping, Sequence
from typing import Any

from pastore.integrity.audit import Audit
from pastore.integrity.report import Report
from pastore.storage.folder import Folder
from pastore.storage.location import CACHE_SIZE, Location
from pastore.storage.opening import read_store


def verify(
    path: str | os.PathLike[str],
    deep: bool = False,
    against: Any = None,
    *,
    edge_properties: Any = None,
    vertex_properties: Any = None,
    memory: int | str = "256MiB",
    tmp_dir: str | os.PathLike[str] | None = None,
    storage_options: Mapping[str, Any] | None = None,
    cache: str | os.PathLike[str] | None = None,
    cache_size: int | str = CACHE_SIZE,
    format: str | None = None,
    columns: Sequence[str] | Sequence[int] | None = None,
    delimiter: str | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    quote: str | None = None,
    comment: str | None = None,
    skip_rows: int = 0,
    label_type: str | None = None,
    bipartite: bool = False,
) -> Report:
    """Check every byte of a store against its checksums. Damage is reported, not raised.

    Args:
        deep: Also check the invariants of every structure, which finds a wrong store with right checksums.
        against: Any `source` of `build`. Also check that a labelled store has exactly its edges, and
            the values of its columns that are named like properties.
        edge_properties, vertex_properties: Other columns or arrays to hold properties to, as for `build`.
        memory, tmp_dir: The budget and the scratch folder of `deep` and `against`, as for `build`.
        storage_options, cache, cache_size: For URLs, as for `open`. Checksums are checked past the cache.
        format, columns, delimiter, header, encoding, quote, comment, skip_rows, label_type, bipartite:
            How to read `against`, as for `build`.
    """
    if against is None and (edge_properties is not None or vertex_properties is not None):
        raise ValueError("edge_properties and vertex_properties are compared only with `against` (--against)")

    def check(folder: Folder) -> Report:
        audit = Audit(folder)
        if against is not None and audit.layout and not audit.layout.labelled:
            raise ValueError(f"{folder.path} is unlabelled, so it cannot be compared with an input's labels")
        audit.check_files()
        audit.check_pages()
        if audit.problems and folder.was_replaced():
            raise FileNotFoundError(
                errno.ENOENT, "the store was replaced or removed while it was checked", folder.path
            )
        report = Report(folder.path, audit.problems, audit.bytes_checked, ["checksums"])
        if report.ok and (deep or against is not None):
            _check_content(folder, report)
        return report

    def _check_content(folder: Folder, report: Report) -> None:
        # These load Numba, which a check of the checksums does without.
        from pastore.inputs import ReadOptions
        from pastore.inputs.selection import edge_selection, vertex_selection
        from pastore.integrity.against import compare_with_input
        from pastore.integrity.deep import check_structure
        from pastore.integrity.workspace import checking_context
        from pastore.store.open_store import OpenStore

        store = OpenStore(folder, verify="off")
        with contextlib.closing(store.mapped), checking_context(store, memory, tmp_dir) as context:
            if deep:
                report.checks.append("structure")
                report.problems += check_structure(store, context)
            if against is not None and report.ok:
                report.checks.append("input")
                options = ReadOptions(
                    format=format,
                    columns=columns,
                    delimiter=delimiter,
                    header=header,
                    encoding=encoding,
                    quote=quote,
                    comment=comment,
                    skip_rows=skip_rows,
                    label_type=label_type,
                    bipartite=bipartite,
                    storage_options=storage_options,
                    directed=store.layout.directed,
                    scratch=context.scratch.folder,
                    edge_properties=edge_selection(edge_properties),
                    vertex_properties=vertex_selection(vertex_properties),
                )
                problems, has_values = compare_with_input(store, against, options, context)
                report.problems += problems
                report.checks += ["properties"] * has_values

    return read_store(Location.of(path, storage_options, cache, cache_size), check)
