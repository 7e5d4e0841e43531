"""A remote store's pages as kernels read them: in memory that is filled on first touch.

Kernels ask ahead for a whole stage of a window of items. So the first page that one of them misses is fetched
with all that have been asked for, and a stage costs one round trip. When the memory is full it is cleared,
and fills again from the cache.
"""

from __future__ import annotations

import os
import threading
import weakref
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from pastore.native.fetched_space import FetchedSpace
from pastore.native.space import QUEUE_PAGES
from pastore.storage.arrays import CHECKSUMS, PAGE_BYTES
from pastore.storage.memory import usable_memory
from pastore.storage.pages import Pages, guarded_files
from pastore.storage.remote.arrays import FetchedStore
from pastore.storage.remote.cache import PageBytes
from pastore.storage.remote.loader import STEP_PAGES
from pastore.succinct.layout import Extent

LEAST_PAGES = 64
"""The memory holds this many, however small the cache."""
_MEMORY_SHARE = 16
"""A store takes at most this fraction of the machine's memory, as each of a loader's workers has its own."""
_SMALL_ARRAY_PAGES = 16
"""An array of up to this size is fetched whole, which takes no longer than one page."""
_STREAMS = 64
"""How many runs of consecutive misses are followed."""

_open: weakref.WeakSet[FetchedPages] = weakref.WeakSet()


class _Flight(NamedTuple):
    """Pages that one thread is loading, and that others wait for."""

    pages: set[int]
    landed: threading.Event


class FetchedPages(Pages):
    def __init__(self, store: FetchedStore) -> None:
        # A cycle would keep the memory of a graph that was dropped without being closed.
        owner = weakref.proxy(self)
        self._space = FetchedSpace(store.space_bytes, guarded_files(store), lambda page: owner._fetch(page))
        super().__init__(store, self._space)
        self._store = store
        self._map = store.page_map
        self._cache_pages = store.location.cache_bytes // PAGE_BYTES
        affordable = usable_memory() // _MEMORY_SHARE // PAGE_BYTES
        self._most = max(min(self._cache_pages, affordable), LEAST_PAGES)
        """How many pages the memory holds."""
        self._step = min(max(self._most // 3, 1), STEP_PAGES)
        """How many pages one miss may load."""
        self._checksums = self._map.whole[CHECKSUMS].pages if store.manifest.arrays else range(0)
        self._coming = np.empty(0, np.int64)
        """The pages that kernels have asked ahead for, in that order."""
        self._streams: dict[int, int] = {}
        """For the page after a run of consecutive misses, the length of that run."""
        self.forget_threads()
        _open.add(self)
        store.closers.append(weakref.WeakMethod(self._space.abandon))

    def forget_threads(self) -> None:
        """Start with no fetch under way. A forked child does so, as it lacks its parent's other threads."""
        self._lock = threading.Lock()
        self._flights: dict[int, _Flight] = {}

    def _fetch(self, page: int) -> None:
        """Load a page with all that were asked for. Damage in those is no error until they are needed."""
        self._store.require_open()
        flight = _Flight(set(), threading.Event())
        thread = threading.get_ident()
        try:
            with self._lock:
                self._flights[thread] = flight
                needed = self._space.lacking(page)
                others = list(self._flights.values())
                awaited = next((other for other in others if not other.pages.isdisjoint(needed)), None)
                if needed and not awaited:
                    asked = set(self._asked(page)).difference(*(other.pages for other in others))
                    flight.pages.update(needed, asked)
            if awaited:
                awaited.landed.wait()
            elif needed:
                # Once memory is short, the pages between those that are wanted would push out better ones.
                spare = self._step // 4 if self._space.has_evicted else self._step
                pieces, failures = self._store.loader.load(sorted(flight.pages), spare)
                self._put(pieces)
                failed = [page for page in needed if page in failures]
                if failed:
                    self._store.fail(failed[0], failures[failed[0]])
        finally:
            self._flights.pop(thread, None)
            flight.landed.set()

    def _asked(self, page: int) -> list[int]:
        """The pages to load with one that was missed.

        Kernels read in about the order in which they ask. So what was asked for after this page comes first,
        and is remembered, as it may not all fit or may be evicted before its turn.
        """
        new = self._space.take_queue()
        queued = np.concatenate([self._coming, new])
        places = np.flatnonzero(queued == page)
        announced = len(places) > 0
        if announced:
            coming = queued[places[0] :]
            self._coming = coming[-QUEUE_PAGES:]
        else:
            coming = new[:0]
            self._coming = queued[-QUEUE_PAGES:]
        guessed = self._guess(page, announced)
        pages = np.concatenate([np.arange(guessed.start, guessed.stop), coming, new])
        missing = list(dict.fromkeys(pages[self._space.present[pages] == 0].tolist()))
        return [page for page in missing[: self._step] if page not in self._checksums]

    def _guess(self, page: int, announced: bool) -> range:
        """What is likely to be read after a page. A kernel that reads on and on gets more each time."""
        whole = self._map.around(page)
        if whole and len(whole.pages) <= _SMALL_ARRAY_PAGES:
            return whole.pages
        if announced or not whole:
            return range(0)
        behind = self._streams.pop(page, 0)
        stop = min(page + min(2 + behind // 2, self._step), whole.pages.stop)
        self._streams[stop] = behind + stop - page
        if len(self._streams) > _STREAMS:
            del self._streams[next(iter(self._streams))]
        return range(page, stop)

    def _make_room(self, pages: int) -> None:
        if self._space.held + pages > self._most:
            self._space.clear()

    def _put(self, pieces: list[PageBytes]) -> None:
        with self._lock:
            self._store.require_open()
            self._make_room(sum(len(data) for _, data in pieces) // PAGE_BYTES)
            for offset, data in pieces:
                self._space.put(offset, data)

    def read_ahead(self, extents: Iterable[Extent]) -> None:
        """Fetch extents in large ranges: as many as the cache holds, and the first into memory too."""
        spans = []
        room = self._cache_pages * 3 // 4
        for extent in extents:
            if extent.size:
                span = self._map.pages_of(extent.array, extent.start, extent.start + extent.size)[:room]
                spans.append(span)
                room -= len(span)
        pages = np.concatenate([np.empty(0, np.int64), *(np.arange(span.start, span.stop) for span in spans)])
        in_memory = self._most * 3 // 4
        with self._lock:
            self._make_room(int(np.count_nonzero(self._space.present[pages[:in_memory]] == 0)))
        # The first pages are loaded last, so that they are the freshest in the cache.
        self._load_missing(pages[in_memory:], into_memory=False)
        self._load_missing(pages[:in_memory], into_memory=True)

    def _load_missing(self, pages: np.ndarray, into_memory: bool) -> None:
        missing = np.unique(pages[self._space.present[pages] == 0])
        for at in range(0, len(missing), STEP_PAGES):
            self._store.require_open()
            pieces, _ = self._store.loader.load(missing[at : at + STEP_PAGES].tolist())
            if into_memory:
                self._put(pieces)


def _forget_threads() -> None:
    for pages in _open:
        pages.forget_threads()


os.register_at_fork(after_in_child=_forget_threads)
