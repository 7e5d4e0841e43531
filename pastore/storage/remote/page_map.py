"""Which array each page of a store's space belongs to, and the requests that fetch a set of pages."""

from __future__ import annotations

import bisect
import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from pastore.storage.arrays import CHECKSUMS, PAGE_BYTES, ArraySpec
from pastore.storage.manifest import Manifest
from pastore.storage.remote.protocols import CONNECTIONS
from pastore.storage.remote.transport import REQUEST_BYTES, ByteRange
from pastore.succinct.layout import ceil_div

_GAP_PAGES = 16
"""Fetching this many pages more costs about what another request does."""
_REQUEST_PAGES = REQUEST_BYTES // PAGE_BYTES


class PageRun(NamedTuple):
    """Consecutive pages of one array, numbered through the whole space."""

    array: ArraySpec
    origin: int
    """The number of the array's first page."""
    pages: range

    @property
    def request(self) -> ByteRange:
        start, stop = ((page - self.origin) * PAGE_BYTES for page in (self.pages.start, self.pages.stop))
        return ByteRange(self.array.shard, start, min(stop, self.array.file_bytes), self.array.file_bytes)


class PageMap:
    """The pages of a store's space, by the arrays that they belong to."""

    def __init__(self, manifest: Manifest, offsets: Mapping[str, int]) -> None:
        self._manifest = manifest
        self.whole: dict[str, PageRun] = {}
        """All the pages of each array."""
        for name, array in manifest.arrays.items():
            first = offsets[name] // PAGE_BYTES
            self.whole[name] = PageRun(array, first, range(first, first + array.pages))
        self._in_order = sorted(self.whole.values(), key=lambda run: run.origin)
        self._origins = [run.origin for run in self._in_order]

    def around(self, page: int) -> PageRun | None:
        """The whole array that a page belongs to."""
        run = self._in_order[bisect.bisect(self._origins, page) - 1]
        return run if page in run.pages else None

    def pages_of(self, name: str, start: int, stop: int) -> range:
        """The pages that hold some bytes of an array's file."""
        stop = min(stop, self.whole[name].array.file_bytes)
        if start >= stop:
            return range(0)
        return self.whole[name].pages[start // PAGE_BYTES : ceil_div(stop, PAGE_BYTES)]

    def checksum_bytes(self, run: PageRun) -> range:
        """The offsets in the space of a run's checksums."""
        first = self._manifest.first_pages[run.array.name] + run.pages.start - run.origin
        start = self.whole[CHECKSUMS].origin * PAGE_BYTES + 8 * first
        return range(start, start + 8 * len(run.pages))

    def checksum_pages(self, run: PageRun) -> range:
        offsets = self.checksum_bytes(run)
        return range(offsets[0] // PAGE_BYTES, offsets[-1] // PAGE_BYTES + 1)

    def runs(self, pages: Iterable[int]) -> list[PageRun]:
        """Ascending pages as runs. Those that belong to no array are left out."""
        runs: list[PageRun] = []
        # Consecutive pages are all the same distance from their places in the sequence.
        for _, pairs in itertools.groupby(enumerate(pages), lambda pair: pair[1] - pair[0]):
            consecutive = [page for _, page in pairs]
            start, stop = consecutive[0], consecutive[-1] + 1
            while start < stop:
                if whole := self.around(start):
                    end = min(stop, whole.pages.stop)
                    runs.append(whole._replace(pages=range(start, end)))
                    start = end
                else:
                    start += 1
        return runs


def merged(runs: list[PageRun], spare: int) -> Iterator[PageRun]:
    """A run for each request. The nearest are joined while there are more than can be fetched at once.

    That may add up to `spare` pages.
    """
    gaps = sorted(
        (after.pages.start - before.pages.stop, at)
        for at, (before, after) in enumerate(itertools.pairwise(runs))
        if before.origin == after.origin
    )
    joined = set()  # The positions of the runs that are joined to the next one.
    for gap, at in gaps[: max(len(runs) - CONNECTIONS, 0)]:
        if gap > min(_GAP_PAGES, spare):
            break
        joined.add(at)
        spare -= gap
    start = 0
    for at, run in enumerate(runs):
        if at - 1 not in joined:
            start = run.pages.start
        if at not in joined:
            for first in range(start, run.pages.stop, _REQUEST_PAGES):
                yield run._replace(pages=range(first, min(first + _REQUEST_PAGES, run.pages.stop)))
