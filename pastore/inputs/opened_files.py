"""Opening one or several files as one graph."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Generator, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, TypeAlias

from pastore.errors import InputError
from pastore.inputs.dialect.ends import end_names_after, with_ends, with_named_ends
from pastore.inputs.dialect.names import named_ends
from pastore.inputs.dialect.record import Dialect
from pastore.inputs.dialect.sniff import sniff
from pastore.inputs.files import finding
from pastore.inputs.files.finding import FoundFile
from pastore.inputs.files.streams import InputFile, open_file
from pastore.inputs.formats import read
from pastore.inputs.notices import Noting
from pastore.inputs.partitions import with_keys, with_typed_keys
from pastore.inputs.recalled_columns import for_file
from pastore.inputs.request import ReadRequest
from pastore.inputs.tables import Table

HeldFile: TypeAlias = Generator[InputFile, None, None]
"""A generator owns an open file, so that closing or dropping the generator closes the file."""


class OpenedFile(NamedTuple):
    """A file with all that was guessed of it. It can be read from this alone, in any process."""

    found: FoundFile
    dialect: Dialect
    ends: tuple[int, ...]
    has_columns: bool
    paths: list[Path]
    columns: Sequence[str] | Sequence[int] | None
    """The `columns` option for this file, which a store's record may have supplied."""

    @contextlib.contextmanager
    def reopened(self, request: ReadRequest) -> Iterator[Table]:
        request = request.with_columns(self.columns)
        with open_file(self.found.location, request, request.options.skip_rows) as file:
            table = with_keys(read(file, self.dialect, request), self.found.keys)
            yield with_named_ends(table, self.ends) if table.ends is None else table

    def absolute(self) -> OpenedFile:
        """The same file, for a process that has another working directory."""
        found = self.found
        if isinstance(found.location, str):
            found = found._replace(location=os.path.join(os.getcwd(), found.location))
        return self._replace(found=found, paths=[path.absolute() for path in self.paths])


class Beginning(NamedTuple):
    """A file whose beginning was checked."""

    file: OpenedFile
    table: Table
    """It can be read only if the file is still held."""
    held: HeldFile | None


def open_files(given: Sequence[object], request: ReadRequest) -> Noting[list[Beginning]]:
    """Every file's beginning is checked now. Of several, only one is held open at a time, pipes apart."""
    if sum(location == "-" for location in given) > 1:
        raise InputError("standard input can be read only once")
    files = with_typed_keys((yield from finding.expand_all(given, request)))
    beginnings = []
    header = None
    end_names: tuple[str, ...] = ()
    with contextlib.ExitStack() as on_failure:
        for found in files:
            held = on_failure.enter_context(contextlib.closing(_hold_open(found, request)))
            file = next(held)
            own = for_file(file, request, follows_header=header is not None)
            dialect = yield from sniff(file, own, header, end_names)
            table = with_keys(read(file, dialect, own), found.keys)
            table = yield from with_ends(table, own, end_names)
            header = dialect.header_for_next or header
            end_names = end_names_after(table, end_names)
            opened = OpenedFile(
                found, dialect, table.ends or (), bool(table.names), file.paths, own.options.columns
            )
            stays_open = len(files) == 1 or not finding.can_reopen(found.location)
            if not stays_open:
                held.close()
            beginnings.append(Beginning(opened, table, held if stays_open else None))
        _check_alike(beginnings)
        on_failure.pop_all()
    return beginnings


def tables_in_turn(beginnings: list[Beginning], request: ReadRequest) -> Iterator[Table]:
    for file, table, held in beginnings:
        if held:
            with contextlib.closing(held):
                yield table
        else:
            with file.reopened(request) as reopened:
                yield reopened


def _hold_open(found: FoundFile, request: ReadRequest) -> HeldFile:
    with open_file(found.location, request, request.options.skip_rows) as file:
        yield file


def _check_alike(beginnings: list[Beginning]) -> None:
    """Nobody chose the files of a folder, and a list of vertices among them must not be read as edges."""
    first: dict[str, Table] = {}
    for file, table, _ in beginnings:
        if file.found.folder is None or not table.names:
            continue
        model = first.setdefault(file.found.folder, table)
        if _likeness(table) != _likeness(model):
            raise InputError(
                f"{model.name} and {table.name} do not have the same columns; "
                "give the files that hold edges, or a pattern that matches only them"
            )


def _likeness(table: Table) -> int | str | list[str]:
    """What two tables of edges in one folder must have in common."""
    has_names = bool(table.header_place) or not table.untyped
    if not has_names:
        return len(table.names)
    if named_ends(table.names):
        return "a source and a target"
    return sorted(table.names[end] for end in table.ends or () if end < len(table.names))
