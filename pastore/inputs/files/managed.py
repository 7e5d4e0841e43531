"""Delta, Hudi and Iceberg tables. Their logs say which rows count, and their files keep deleted ones."""

from __future__ import annotations

import contextlib
import glob
import os
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePath

from pastore._types import StorageOptions
from pastore.errors import InputError
from pastore.inputs.notices import Notice

_LOGS = {"_delta_log": "a Delta table", ".hoodie": "a Hudi table"}
_ICEBERG = "an Iceberg table"
_ICEBERG_LOG = "metadata/*.metadata.json"
"""An Iceberg table has these files beside its folder `data`."""


def refuse_table(folder: str, paths: Iterable[PurePath]) -> None:
    """Refuse a folder whose `paths` show the log of a table."""
    for path in paths:
        kinds = [kind for log, kind in _LOGS.items() if log in path.parts]
        if path.match(_ICEBERG_LOG):
            kinds.append(_ICEBERG)
        if kinds:
            raise InputError(
                f"{folder} is {kinds[0]}, whose files include deleted rows; read it into a frame first"
            )


def doubt_files(files: Iterable[str]) -> Iterator[Notice]:
    """Files that were picked out of a table are read, since they may be just its live ones."""
    folders = {Path(os.path.abspath(os.path.dirname(file))) for file in files}
    for folder in sorted(folders.union(*(each.parents for each in folders))):
        for log, kind in _LOGS.items():
            if os.path.isdir(folder / log):
                yield _inside(str(folder), kind)
        if folder.name == "data" and glob.glob(_ICEBERG_LOG, root_dir=folder.parent):
            yield _inside(str(folder.parent), _ICEBERG)


def doubt_url(url: str, options: StorageOptions | None) -> Iterator[Notice]:
    """The same for an object at a URL. Only the folder above its partitions is looked at."""
    from pastore.storage.location import without_secrets
    from pastore.storage.remote.transport import Transport

    scheme, _, path = url.partition("://")
    folders = path.split("/")[:-1]
    while len(folders) > 1 and "=" in folders[-1]:
        folders.pop()
    logs = _LOGS
    if len(folders) > 1 and folders[-1] == "data":
        logs = {f"data/{log}": kind for log, kind in _LOGS.items()} | {_ICEBERG_LOG: _ICEBERG}
        folders.pop()
    table = f"{scheme}://{'/'.join(folders)}"
    # Leave to read the files is no leave to list what is beside them.
    with contextlib.suppress(OSError):
        transport = Transport(table, options or {})
        for log, kind in logs.items():
            if transport.listing(log):
                yield _inside(without_secrets(table), kind)


def _inside(table: str, kind: str) -> Notice:
    return Notice(
        "managed table",
        f"{table} is {kind}, and its log is not read, so the files that were given may include deleted "
        "rows; to leave those out, read the table into a frame first",
    )
