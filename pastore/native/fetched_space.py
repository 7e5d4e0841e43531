"""A space whose pages Python puts there, and takes away again under running kernels.

A page must never turn to zeros while a kernel may still read it. So before `clear` frees the pages, it blocks
new reads, and waits until every running kernel has ended or has come to the guard again. A kernel that waits
at the guard may still hold the page beside the one that it wants, so it goes on only when both are back.

The memory is private, so no other process has a say, and a forked child has a consistent copy. Each step here
leaves a sound state behind, in case Ctrl-C or a fork comes before the next.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from pastore.native import running
from pastore.native.libc import SparseMemory
from pastore.native.space import PAGE_BYTES, QUEUE_PAGES, GuardedFile, GuardedSpace
from pastore.native.types import Int64Array

_ALWAYS_COLD = 1 << 62
"""A page that is not asked for costs a round trip of its own, so kernels never stop asking."""


class FetchedSpace(GuardedSpace):
    """The guard calls `fetch(page)` until it has `put` the pages that `lacking` gives, or raises.

    Pages are taken as checked. Only one thread at a time may `put` or `clear`.
    """

    def __init__(self, size: int, files: Sequence[GuardedFile], fetch: Callable[[int], None]) -> None:
        running.start_counting()
        self._memory = SparseMemory(size)
        self._fetch = fetch
        super().__init__(self._memory.base, size, files, verifying=False)
        self.present, self._ever_present = self._page_states
        self._queue = np.zeros(QUEUE_PAGES, np.int64)
        self._record["fetch"] = id(fetch)
        self._record["queue"] = self._queue.ctypes.data
        self._record["cold"] = _ALWAYS_COLD
        self._filled: list[slice] = []
        self.has_evicted = False
        self.held = 0
        """How many pages take memory."""

    def lacking(self, page: int) -> list[int]:
        """What a kernel that waits for a page needs before it may go on."""
        beside = [near for near in (page - 1, page + 1) if self._ever_present[near]]
        return [needed for needed in (page, *beside) if not self.present[needed]]

    def take_queue(self) -> Int64Array:
        """The pages that kernels have asked for, in order. Some may belong to no file."""
        count = int(self._record["queued"][0])
        self._record["queued"] = 0
        return self._queue.take(np.arange(max(count - QUEUE_PAGES, 0), count), mode="wrap")

    def put(self, offset: int, data: memoryview) -> None:
        pages = slice(offset // PAGE_BYTES, (offset + len(data)) // PAGE_BYTES)
        self._filled.append(pages)
        self.held += pages.stop - pages.start - int(np.count_nonzero(self.present[pages]))
        self._memory.write(offset, data)
        self._ever_present[pages] = 1
        self.present[pages] = 1

    def clear(self) -> None:
        """Free every page, once the kernels that are running can no longer read one."""
        self._record["evicting"] = True
        self.has_evicted = True
        for pages in self._filled:
            self.present[pages] = 0
        running.wait_for_kernels()
        self._memory.clear()
        self._filled = []
        self.held = 0

    def abandon(self) -> None:
        """Free the memory at once. A read that is under way sees zeros, and its answer must be dropped."""
        self._memory.clear()
