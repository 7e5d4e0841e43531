"""`pastore.verify`."""

from __future__ import annotations

import contextlib
import errno

from pastore.inputs.options import ReadOptions as UserReadOptions
from pastore.integrity.audit import Audit
from pastore.integrity.options import CheckOptions
from pastore.integrity.report import Report
from pastore.storage.folder import Folder
from pastore.storage.location import Location
from pastore.storage.opening import read_store


def verify_store(location: Location, checks: CheckOptions, reading: UserReadOptions) -> Report:
    """Check every byte of a store against its checksums, and then make the further checks."""
    if checks.against is None and (
        checks.edge_properties is not None or checks.vertex_properties is not None
    ):
        raise ValueError("edge_properties and vertex_properties are compared only with `against` (--against)")

    def check(folder: Folder) -> Report:
        audit = Audit(folder)
        if checks.against is not None and audit.layout and not audit.layout.labelled:
            raise ValueError(f"{folder.path} is unlabelled, so it cannot be compared with an input's labels")
        audit.check_files()
        audit.check_pages()
        if audit.problems and folder.was_replaced():
            raise FileNotFoundError(
                errno.ENOENT, "the store was replaced or removed while it was checked", folder.path
            )
        report = Report(folder.path, audit.problems, audit.bytes_checked, ["checksums"])
        if report.ok and (checks.deep or checks.against is not None):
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
        with (
            contextlib.closing(store.mapped),
            checking_context(store, checks.memory, checks.tmp_dir) as context,
        ):
            if checks.deep:
                report.checks.append("structure")
                report.problems += check_structure(store, context)
            if checks.against is not None and report.ok:
                report.checks.append("input")
                options = ReadOptions(
                    **vars(reading),
                    directed=store.layout.directed,
                    scratch=context.scratch.folder,
                    edge_properties=edge_selection(checks.edge_properties),
                    vertex_properties=vertex_selection(checks.vertex_properties),
                )
                problems, has_values = compare_with_input(store, checks.against, options, context)
                report.problems += problems
                report.checks += ["properties"] * has_values

    return read_store(location, check)
