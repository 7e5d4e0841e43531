"""The order of `verify`'s checks: the checksums first, and then whatever else was asked for."""

from __future__ import annotations

import errno

from pastore.inputs.options import ReadOptions
from pastore.integrity.audit import Audit
from pastore.integrity.options import CheckOptions
from pastore.integrity.report import Report
from pastore.storage.folder import Folder
from pastore.storage.location import Location
from pastore.storage.opening import read_store


def verify_store(location: Location, checks: CheckOptions, reading: ReadOptions) -> Report:
    """Check every byte of a store against its checksums, and then make the further checks."""
    chooses_properties = checks.edge_properties is not None or checks.vertex_properties is not None
    if chooses_properties and checks.against is None:
        raise ValueError("edge_properties and vertex_properties are compared only with `against` (--against)")
    return read_store(location, lambda folder: _verify_folder(folder, checks, reading))


def _verify_folder(folder: Folder, checks: CheckOptions, reading: ReadOptions) -> Report:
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
        # This loads Numba, which a check of the checksums does without.
        from pastore.integrity.content import check_content

        check_content(folder, checks, reading, report)
    return report
