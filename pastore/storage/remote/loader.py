"""Pages that have matched their checksums, from the cache or else from the server.

A checksum depends on its array's key, which the manifest gave when the store was opened. So another store's
page fails, even beside that store's checksums, and neither the server nor the cache can cause a mixture.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from pastore._notices import notice
from pastore.errors import CorruptStoreError
from pastore.storage.arrays import CHECKSUMS, PAGE_BYTES, failing_pages
from pastore.storage.remote.cache import Cache, PageBytes
from pastore.storage.remote.folder import RemoteFolder
from pastore.storage.remote.page_map import PageMap, PageRun, merged

STEP_PAGES = 8192
"""The most that a caller should load in one go, as they are all in memory then: 32 MiB."""
_KEPT_CHECKSUM_PAGES = 4096
"""They cover 8 GiB of a store."""


class Loaded(NamedTuple):
    pieces: list[PageBytes]
    failures: dict[int, CorruptStoreError | None]
    """The pages that were asked for in vain: with their file's fault, or None if they fail their checksum."""

    def failing_checksums(self) -> list[int]:
        """The pages that a fetch may yet mend."""
        return [page for page, fault in self.failures.items() if fault is None]

    def blame(self, pages: range, fault: CorruptStoreError) -> None:
        """Give a file's fault as the cause, for those of some pages that were asked for."""
        self.failures.update({page: fault for page in pages if page in self.failures})


class Loader:
    """Any thread may call it."""

    def __init__(self, folder: RemoteFolder, page_map: PageMap, cache: Cache) -> None:
        self._folder = folder
        self._map = page_map
        self.cache = cache
        self._proven: dict[int, bytes] = {}
        """Pages of checksums against which some page has passed."""
        self._cache_failed = False

    def load(self, pages: Iterable[int], spare: int = 0) -> Loaded:
        """Ascending pages, and up to `spare` more that lie between them. A failure of the network raises."""
        loaded = Loaded([], {})
        checksums = dict[int, bytes]()
        for run in self._map.runs(pages):
            for page in self._map.checksum_pages(run):
                if page not in checksums:
                    checksums[page] = self._proven.get(page) or self.cache.read(page * PAGE_BYTES, PAGE_BYTES)
            data = self.cache.read(run.pages.start * PAGE_BYTES, len(run.pages) * PAGE_BYTES)
            for page in self._sift(run, data, checksums, loaded.pieces):
                loaded.failures[page] = None
        if uncached := loaded.failing_checksums():
            self._fetch(uncached, spare, self._proven, loaded)
        # A page that fails is fetched once more with its checksum, as either may be damaged on the way.
        if doubtful := loaded.failing_checksums():
            self._fetch(doubtful, 0, {}, loaded)
        return loaded

    def _sift(
        self, run: PageRun, data: bytes, checksums: dict[int, bytes], sound: list[PageBytes]
    ) -> list[int]:
        """Add the pages that pass to `sound`, and give those that fail."""
        offsets = self._map.checksum_bytes(run)
        stored = b"".join(checksums[page] for page in self._map.checksum_pages(run))
        stored = stored[offsets.start % PAGE_BYTES :][: len(offsets)]
        bad = [run.origin + at for at in failing_pages(run.array, run.pages.start - run.origin, data, stored)]
        # The sound pages are the stretches between the bad ones.
        for before, stop in zip([run.pages.start - 1, *bad], [*bad, run.pages.stop]):
            if before + 1 < stop:
                part = run._replace(pages=range(before + 1, stop))
                start = (part.pages.start - run.pages.start) * PAGE_BYTES
                view = memoryview(data)[start : start + len(part.pages) * PAGE_BYTES]
                sound.append((part.pages.start * PAGE_BYTES, view))
                if len(self._proven) > _KEPT_CHECKSUM_PAGES:
                    self._proven = {}
                self._proven.update({page: checksums[page] for page in self._map.checksum_pages(part)})
        return bad

    def _fetch(self, pages: list[int], spare: int, known: dict[int, bytes], loaded: Loaded) -> None:
        """Fetch pages, and in the same round trip those of their checksums that are not `known`."""
        runs = list(merged(self._map.runs(pages), spare))
        needed = sorted({page for run in runs for page in self._map.checksum_pages(run)})
        checksums = {page: known[page] for page in needed if page in known}
        lacking = list(merged(self._map.runs(page for page in needed if page not in checksums), spare))
        replies = self._folder.transport.read_each([run.request for run in (*lacking, *runs)])
        sound: list[PageBytes] = []
        checksums_fault = None
        for run, reply in zip((*lacking, *runs), replies):
            if isinstance(reply, Exception):
                fault = self._folder.explain(run.array.shard, reply)
                if run.array.name == CHECKSUMS:
                    checksums_fault = fault
                loaded.blame(run.pages, fault)
                continue
            data = reply.ljust(len(run.pages) * PAGE_BYTES, b"\0")
            if run.array.name == CHECKSUMS:
                for at, page in enumerate(run.pages):
                    checksums[page] = data[at * PAGE_BYTES : (at + 1) * PAGE_BYTES]
            elif checksums_fault:
                loaded.blame(run.pages, checksums_fault)
            else:
                failing = self._sift(run, data, checksums, sound)
                for page in set(run.pages).difference(failing):
                    loaded.failures.pop(page, None)
        if sound:
            loaded.pieces.extend(sound)
            # A cached page is of no use without its checksum, so the checksums are cached again too.
            checksum_pieces = [(page * PAGE_BYTES, memoryview(data)) for page, data in checksums.items()]
            self._keep(sound + checksum_pieces)

    def _keep(self, pieces: list[PageBytes]) -> None:
        try:
            self.cache.write(pieces)
        except OSError as error:
            if not self._cache_failed:
                notice(
                    f"{self._folder.path}: fetched pages cannot be cached, so queries may be slow: {error}"
                )
            self._cache_failed = True
