"""A cache that keeps one page, so that a kernel which kept a pointer to another would read zeros."""

from pastore.storage.remote import pages


def evict_at_every_miss(monkeypatch, files):
    """Serve pages from `files`, the contents of a store. Gives the list that collects the missed pages."""
    misses = []

    def fetch_alone(self, page):
        misses.append(page)
        self._space.clear()
        self._space.take_queue()
        for needed in self._space.lacking(page):
            whole = self._map.around(needed)
            start = (needed - whole.origin) * 4096
            data = files[whole.array.shard][start : start + 4096]
            self._space.put(needed * 4096, memoryview(data.ljust(4096, b"\0")))

    monkeypatch.setattr(pages.FetchedPages, "_fetch", fetch_alone)
    return misses
