"""Decoding any stretch of the lists of a chunk of vertices."""

from __future__ import annotations

import numpy as np

from pastore._threads import parallel_map
from pastore.edges.gaps import decode_closed
from pastore.edges.lists import PLACE, ROW, SKIP, TAKE, JoinedLists, References
from pastore.native.types import Int64Array, Matrix
from pastore.query.batches import Ragged
from pastore.query.entries import decode_entries
from pastore.succinct.encoding import offsets_of

STEP_NEIGHBOURS = 1 << 18
"""Bounds the time of one kernel call, so that Ctrl-C answers and a hub can use every thread."""


def _in_steps(stretches: Matrix[Int64Array]) -> list[Matrix[Int64Array]]:
    """Cut long stretches, and group them so that a step takes at most twice STEP_NEIGHBOURS."""
    if stretches[:, TAKE].sum() <= STEP_NEIGHBOURS:
        return [stretches]
    counts = (stretches[:, TAKE] + STEP_NEIGHBOURS - 1) // STEP_NEIGHBOURS
    pieces = np.repeat(stretches, counts, axis=0)
    earlier_pieces = np.arange(len(pieces)) - np.repeat(offsets_of(counts)[:-1], counts)
    passed = earlier_pieces * STEP_NEIGHBOURS
    pieces[:, SKIP] += passed
    pieces[:, PLACE] += passed
    pieces[:, TAKE] = np.minimum(pieces[:, TAKE] - passed, STEP_NEIGHBOURS)
    step_numbers = np.cumsum(pieces[:, TAKE]) // STEP_NEIGHBOURS
    return np.split(pieces, np.flatnonzero(np.diff(step_numbers)) + 1)


class Chunk:
    """The located lists of some vertices, a row each.

    Each method gives entries. If it is given `references`, of the result's length, it fills that too.
    """

    def __init__(self, lists: JoinedLists, vertices: Int64Array, threads: int) -> None:
        self._lists = lists
        self._threads = threads
        self._located = lists.locate(vertices)
        self.sizes = self._located.sizes

    def decode(
        self, rows: Int64Array, skip: Int64Array, take: Int64Array, references: References | None = None
    ) -> Int64Array:
        """For each of `rows`, `take` entries after the first `skip`, one after another."""
        offsets = offsets_of(take)
        out = np.empty(offsets[-1], np.int64)

        def decode(stretches: Matrix[Int64Array]) -> None:
            self._lists.decode(self._located, stretches, out, references)

        steps = _in_steps(np.stack([rows, skip, take, offsets[:-1]], axis=1))
        parallel_map(decode, steps, self._threads)
        return out

    def whole(self, references: References | None = None) -> Int64Array:
        """All the lists, one after another."""
        return self.decode(np.arange(len(self.sizes)), np.zeros_like(self.sizes), self.sizes, references)

    def without_gaps(self, with_references: bool) -> Ragged:
        """All of some lists that have gaps: their entries, and perhaps their references."""
        zeros = np.zeros_like(self.sizes)
        steps = _in_steps(np.stack([np.arange(len(zeros)), zeros, self.sizes, zeros], axis=1))

        def decode(stretches: Matrix[Int64Array]) -> Ragged:
            return Ragged(*decode_closed(self._lists, self._located, stretches, with_references))

        found = parallel_map(decode, steps, self._threads)
        sizes = np.zeros_like(self.sizes)
        for stretches, each in zip(steps, found):
            np.add.at(sizes, stretches[:, ROW], each.sizes)
        if len(found) == 1:
            return Ragged(sizes, found[0].arrays)
        return Ragged(sizes, [np.concatenate(pieces) for pieces in zip(*(each.arrays for each in found))])

    def entries(
        self, rows: Int64Array, positions: Int64Array, references: References | None = None
    ) -> Int64Array:
        """The entry at a valid position of each of `rows`."""
        out = np.empty(len(rows), np.int64)

        def decode(step: slice) -> None:
            own_references = None if references is None else references[step]
            decode_entries(self._lists, self._located, rows[step], positions[step], out[step], own_references)

        steps = [slice(start, start + STEP_NEIGHBOURS) for start in range(0, len(rows), STEP_NEIGHBOURS)]
        parallel_map(decode, steps, self._threads)
        return out
