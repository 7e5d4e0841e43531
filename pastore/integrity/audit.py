"""Holding every byte of every file to its checksum. It reads, never maps, and goes on past faults."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator

from pastore.errors import CorruptStoreError
from pastore.integrity.report import Problem, problem_from
from pastore.storage.arrays import CHECKSUMS, PAGE_BYTES, ArraySpec, failing_pages
from pastore.storage.folder import Folder, StoredFile
from pastore.storage.manifest import Manifest
from pastore.storage.remote.failures import RemoteError
from pastore.store.layout import GraphLayout, read_layout

CHECKSUM_BYTES = 8
_MAX_RUNS = 100
"""Runs of bad pages that are named for one array. The rest are summed up, which keeps memory constant."""


class Audit:
    """The checks of one folder, and the problems that they have found so far.

    Making one reads the manifest. `manifest` and `layout` are None if that is beyond use.
    """

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self.problems: list[Problem] = []
        self.bytes_checked = 0
        self.manifest: Manifest | None = None
        self.layout: GraphLayout | None = None
        with self._noting_damage():
            self.manifest = folder.manifest
        if manifest := self.manifest or folder.salvage_manifest():
            self.manifest = manifest
            with self._noting_damage():
                self.layout = read_layout(manifest, folder.path)

    @contextlib.contextmanager
    def _noting_damage(self, name: str | None = None) -> Iterator[None]:
        """Note damage as a problem, and go on.

        An I/O error counts as damage if the `name` of its file is given. A failure of the network never does.
        """
        try:
            yield
        except CorruptStoreError as error:
            self.problems.append(problem_from(error, self._folder.path))
        except OSError as error:
            if name is None or isinstance(error, RemoteError):
                raise
            damage = self._folder.damage(name, f"cannot be read: {error.strerror}")
            self.problems.append(problem_from(damage, self._folder.path))

    def check_files(self) -> None:
        """Check the metadata and the size of each array's file, and look for files that do not belong."""
        if not self.manifest:
            return
        for name in self._folder.metadata_names():
            with self._noting_damage(name):
                self.bytes_checked += len(self._folder.read_metadata(name))
        for array in self.manifest.arrays.values():
            self._check_size(array)
        self.problems += [Problem(f"{name} is no part of the store") for name in self._folder.stray_files()]

    def _check_size(self, array: ArraySpec) -> None:
        """The problem of a file that is short or missing names the pages that are lost."""
        earlier_problems = len(self.problems)
        present = 0
        with self._noting_damage(array.shard), self._folder.reading(array.shard) as file:
            present = file.size
            self._folder.check_size(array, present)
        if len(self.problems) > earlier_problems and present < array.file_bytes:
            lost = range(present // PAGE_BYTES, array.pages)
            self.problems[-1] = Problem(f"{self.problems[-1]} ({_named(lost)})", array.name, lost)

    def check_pages(self, names: Iterable[str] | None = None) -> bool:
        """Check the pages of the named arrays, or of all. Gives False if there are no checksums to do it by.

        A missing file is passed over, as `check_files` reports it.
        """
        if not self.manifest or not self.manifest.arrays:
            return self.manifest is not None
        checksums = self.manifest.arrays[CHECKSUMS]
        with self._opened(checksums) as stored:
            if stored is None:
                return False
            trusted = self.manifest.matches_checksums(data for _, data in self._pieces(checksums, stored))
            if not trusted:
                self.problems.append(Problem(f"array {CHECKSUMS} fails its own checksum", CHECKSUMS))
            chosen = self.manifest.first_pages if names is None else set(names) - {CHECKSUMS}
            for name in chosen:
                with self._opened(self.manifest.arrays[name]) as file:
                    if file is not None:
                        self._note_pages(name, self._bad_pages(self.manifest, name, file, stored), trusted)
        return True

    @contextlib.contextmanager
    def _opened(self, array: ArraySpec) -> Iterator[StoredFile | None]:
        """The array's file, or None if it cannot be opened."""
        with contextlib.ExitStack() as stack:
            try:
                file = stack.enter_context(self._folder.reading(array.shard))
            except RemoteError:
                raise
            except OSError:
                file = None
            yield file

    def _pieces(self, array: ArraySpec, file: StoredFile) -> Iterator[tuple[int, bytes]]:
        """The bytes of an array's file, in pieces that each come with the number of their first page.

        Bytes beyond the file's proper size are left out, and so is a piece that cannot be read.
        """
        step = self._folder.step_bytes
        size = min(array.file_bytes, file.size)
        for start in range(0, size, step):
            count = min(step, size - start)
            try:
                data = file.read(count, start)
            except RemoteError:
                raise
            except OSError as error:
                pages = range(start // PAGE_BYTES, _pages_for(start + count))
                message = f"array {array.name}, {_named(pages)}: {error.strerror or error}"
                self.problems.append(Problem(message, array.name, pages))
                continue
            self.bytes_checked += len(data)
            yield start // PAGE_BYTES, data

    def _bad_pages(
        self, manifest: Manifest, name: str, file: StoredFile, checksums: StoredFile
    ) -> Iterator[int]:
        array = manifest.arrays[name]
        for page, data in self._pieces(array, file):
            offset = CHECKSUM_BYTES * (manifest.first_pages[name] + page)
            stored = checksums.read(CHECKSUM_BYTES * _pages_for(len(data)), offset)
            yield from failing_pages(array, page, data, whole_checksums(stored))

    def _note_pages(self, name: str, pages: Iterator[int], checksums_trusted: bool) -> None:
        """Note a problem for each run of bad pages. The run after `_MAX_RUNS` takes in all the rest."""
        runs: list[range] = []
        for page in pages:
            if runs and (runs[-1].stop == page or len(runs) > _MAX_RUNS):
                runs[-1] = range(runs[-1].start, page + 1)
            else:
                runs.append(range(page, page + 1))
        doubt = "" if checksums_trusted else " (the damage may be in the checksums)"
        for number, run in enumerate(runs):
            where = f"some of {_named(run)}" if number == _MAX_RUNS else _named(run)
            self.problems.append(Problem(f"array {name}, {where}: checksum mismatch{doubt}", name, run))


def whole_checksums(stored: bytes) -> bytes:
    """A file that was cut short may end in part of a checksum, which this drops."""
    return stored[: len(stored) - len(stored) % CHECKSUM_BYTES]


def _pages_for(size: int) -> int:
    return (size + PAGE_BYTES - 1) // PAGE_BYTES


def _named(pages: range) -> str:
    return f"page {pages[0]}" if len(pages) == 1 else f"pages {pages[0]}-{pages[-1]}"
