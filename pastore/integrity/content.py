"""The checks of `verify` that decode a store, once its checksums are known to hold."""

from __future__ import annotations

import contextlib
import os
import tempfile
from pathlib import Path

from pastore._types import StrPath
from pastore.external.context import Context, parse_memory
from pastore.external.progress import Progress
from pastore.inputs.options import ReadOptions
from pastore.inputs.recalled import Recalled
from pastore.inputs.request import ReadRequest
from pastore.inputs.selection import edge_selection, vertex_selection
from pastore.integrity.against import compare_with_input
from pastore.integrity.deep import check_structure
from pastore.integrity.options import CheckOptions
from pastore.integrity.report import Report
from pastore.storage.folder import Folder
from pastore.storage.location import Location
from pastore.storage.workspace import workspace
from pastore.store.open_store import OpenStore


def check_content(folder: Folder, checks: CheckOptions, reading: ReadOptions, report: Report) -> None:
    """Make the checks that `deep` and `against` ask for, and add them to the report."""
    with (
        contextlib.closing(OpenStore(folder, verify="off")) as store,
        workspace(_scratch_parent(store.mapped.location, checks.tmp_dir).resolve()) as scratch,
    ):
        context = Context.within(parse_memory(checks.memory), None, scratch, Progress())
        if checks.deep:
            report.checks.append("structure")
            report.problems += check_structure(store, context)
        if checks.against is not None and report.ok:
            request = ReadRequest(
                reading,
                directed=store.layout.directed,
                scratch=context.scratch.folder,
                edge_properties=edge_selection(checks.edge_properties),
                vertex_properties=vertex_selection(checks.vertex_properties),
                recalled=Recalled.of(store, is_update=False),
            )
            problems, compared_values = compare_with_input(store, checks.against, request, context)
            report.problems += problems
            report.checks.append("input")
            if compared_values:
                report.checks.append("properties")


def _scratch_parent(location: Location, tmp_dir: StrPath | None) -> Path:
    """By default scratch files go beside the store if they can, as the temporary folder is often memory."""
    if tmp_dir:
        return Path(tmp_dir)
    if not location.is_remote:
        beside = Path(location.path).resolve().parent
        if os.access(beside, os.W_OK | os.R_OK):
            return beside
    return Path(tempfile.gettempdir())
