"""Carrying out a plan's runs, in steps that threads can take side by side."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from pastore._threads import parallel_map
from pastore.edges.slots import ids_in, scan_with_ids
from pastore.native.types import Int64Array
from pastore.query.contents import ScanBatch
from pastore.query.views import plan
from pastore.query.views.plan import Plan, Run, work_in
from pastore.query.views.sieve import Sieve
from pastore.store.open_store import OpenStore

Result = TypeVar("Result")

_STEPS_EACH = 2
"""The steps of each thread in a round. With more the threads wait less, and hold more edges."""


class RunReader:
    def __init__(self, store: OpenStore, sieve: Sieve, chosen: Plan, threads: int) -> None:
        self._store = store
        self._sieve = sieve
        self._plan = chosen
        self._threads = threads

    def edges(self) -> Iterator[ScanBatch]:
        """The kept edges of each step, which may be none."""
        return self._each_step(lambda step: self._edges(step, self._candidates(step)))

    def count(self) -> int:
        return sum(self._each_step(self._count))

    def _each_step(self, work: Callable[[Run], Result]) -> Iterator[Result]:
        def watched(step: Run) -> Result:
            with self._store.pages.watching_residence():
                return work(step)

        is_large = self._plan.cost > plan.LIMITS.step * plan.COSTS.scanned
        threads = self._threads if is_large else 1
        steps = (step for run in self._plan.runs for step in self._steps(run))
        while taken := list(itertools.islice(steps, _STEPS_EACH * threads if threads > 1 else 1)):
            yield from parallel_map(watched, taken, threads)

    def _steps(self, run: Run) -> Iterator[Run]:
        if run.listed is not None:
            yield from self._halves(run, run.listed)
            return
        # Where the columns are tested first, they may show that little of the section need be read.
        if 2 * len(run.slots) > len(run.section_slots) and not self._sieve.tests_ids:
            self._store.pages.read_ahead(run.holder.structure.layout.extents(run.section))
        size = plan.LIMITS.step
        for start in range(0, len(run.slots), size):
            yield run._replace(slots=run.slots[start : start + size])

    def _halves(self, run: Run, work: int) -> Iterator[Run]:
        """Halve a listed run until each part's edges fit in a step."""
        if min(work, len(run.slots)) <= plan.LIMITS.step:
            yield run
            return
        middle = len(run.slots) // 2
        for slots in (run.slots[:middle], run.slots[middle:]):
            if own_work := work_in(run.holder, self._plan.rectangles, slots):
                yield from self._halves(run._replace(slots=slots), own_work)

    def _candidates(self, step: Run) -> range | Int64Array:
        """The ascending ids of the step's edges that pass every test which needs no ends."""
        if step.listed is None:
            return self._sieve.passing(ids_in(step.holder.structure, step.holder.first_id, step.slots))
        ids = np.concatenate([step.holder.ranges.ids(each, step.slots) for each in self._plan.rectangles])
        ids.sort()
        return self._sieve.passing(ids)

    def _count(self, step: Run) -> int:
        ids = self._candidates(step)
        is_listed_exactly = step.listed is not None and self._sieve.cover.is_rectangles
        if is_listed_exactly or not self._sieve.tests_ends:
            return len(ids)
        return len(self._edges(step, ids).ids)

    def _edges(self, step: Run, ids: range | Int64Array) -> ScanBatch:
        if not len(ids):
            return ScanBatch(np.empty(0, np.int64), np.empty(0, np.int64), ids)
        if isinstance(ids, range):
            return self._sieve.kept(_scanned(step))
        if len(ids) * plan.COSTS.fetched < len(step.slots) * plan.COSTS.scanned or step.listed is not None:
            return self._sieve.kept(ScanBatch(*step.holder.structure.ends(ids), ids))
        sources, targets, scanned_ids = _scanned(step)
        places = ids - scanned_ids[0]
        return self._sieve.kept(ScanBatch(sources.take(places), targets.take(places), ids))


def _scanned(step: Run) -> ScanBatch:
    holder = step.holder
    start = step.section_slots.start
    return ScanBatch(*scan_with_ids(holder.structure, holder.first_id, step.section, start, step.slots))
