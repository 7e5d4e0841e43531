"""Decoding any stretch of the lists of a chunk of vertices."""

from __future__ import annotations

import numpy as np

from pastore._threads import parallel_map
from pastore.edges.lists import PLACE, SKIP, TAKE, JoinedLists
from pastore.query.entries import decode_entries
from pastore.succinct.encoding import offsets_of

STEP_NEIGHBOURS = 1 << 18
"""Bounds the time of one kernel call, so that Ctrl-C answers and a hub can use every thread."""


def _in_steps(stretches: np.ndarray) -> list[np.ndarray]:
    """Cut long stretches, and group them so that a step takes at most twice STEP_NEIGHBOURS."""
    if stretches[:, TAKE].sum() <= STEP_NEIGHBOURS:
        return [stretches]
    cuts = -(-stretches[:, TAKE] // STEP_NEIGHBOURS)
    stretches = np.repeat(stretches, cuts, axis=0)
    passed = (np.arange(len(stretches)) - np.repeat(offsets_of(cuts)[:-1], cuts)) * STEP_NEIGHBOURS
    stretches[:, SKIP] += passed
    stretches[:, PLACE] += passed
    stretches[:, TAKE] = np.minimum(stretches[:, TAKE] - passed, STEP_NEIGHBOURS)
    return np.split(stretches, np.flatnonzero(np.diff(np.cumsum(stretches[:, TAKE]) // STEP_NEIGHBOURS)) + 1)


class Chunk:
    """The located lists of some vertices, a row each."""

    def __init__(self, lists: JoinedLists, vertices: np.ndarray, threads: int) -> None:
        self._lists = lists
        self._threads = threads
        self._located = lists.locate(vertices)
        self.sizes = self._located.sizes

    def decode(
        self, rows: np.ndarray, skip: np.ndarray, take: np.ndarray, ids: np.ndarray | None = None
    ) -> np.ndarray:
        """For each of `rows`, `take` entries after the first `skip`, one after another.

        `ids`, which has the length of the result, gets each entry's edge id or reference.
        """
        offsets = offsets_of(take)
        out = np.empty(offsets[-1], np.int64)
        steps = _in_steps(np.stack([rows, skip, take, offsets[:-1]], axis=1))
        parallel_map(lambda step: self._lists.decode(self._located, step, out, ids), steps, self._threads)
        return out

    def whole(self, ids: np.ndarray | None = None) -> np.ndarray:
        return self.decode(np.arange(len(self.sizes)), np.zeros_like(self.sizes), self.sizes, ids)

    def entries(self, rows: np.ndarray, positions: np.ndarray, ids: np.ndarray | None = None) -> np.ndarray:
        out = np.empty(len(rows), np.int64)

        def decode(step: slice) -> None:
            own_ids = None if ids is None else ids[step]
            decode_entries(self._lists, self._located, rows[step], positions[step], out[step], own_ids)

        steps = [slice(start, start + STEP_NEIGHBOURS) for start in range(0, len(rows), STEP_NEIGHBOURS)]
        parallel_map(decode, steps, self._threads)
        return out

    def merged_entries(self, positions: np.ndarray) -> np.ndarray:
        """An entry of each row's two parts as if they were merged, by binary search for the first's share."""
        first = self._located.first_sizes
        second = self.sizes - self._located.first_sizes
        low = np.maximum(positions - second, 0)
        high = np.minimum(positions, first)
        while len(rows := np.flatnonzero(low < high)):
            share = (low[rows] + high[rows]) // 2
            too_few = self.entries(rows, share) < self.entries(
                rows, first[rows] + positions[rows] - share - 1
            )
            low[rows], high[rows] = (
                np.where(too_few, share + 1, low[rows]),
                np.where(too_few, high[rows], share),
            )
        least = np.full(len(positions), np.iinfo(np.int64).max)
        for following, stop in ((low, first), (first + positions - low, self.sizes)):
            rows = np.flatnonzero(following < stop)
            least[rows] = np.minimum(least[rows], self.entries(rows, following[rows]))
        return least
