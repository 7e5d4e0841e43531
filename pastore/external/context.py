"""What every phase of a build works with: its memory, its scratch, its progress line, and who runs its tasks.

A *task* is a function of an item and a context. It writes only new columns, and gives them back in its
result, so it may run anywhere and more than once. For a cluster, the function, the item and the result must
pickle, and they hold no bulk data. A column that a task was given and discards goes once its result is in.
"""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol, Self, TypeVar

from pastore._sizes import parse_size
from pastore._threads import parallel_map, thread_count
from pastore.external.progress import Progress
from pastore.external.scratch import Scratch
from pastore.succinct.encoding import CHUNK
from pastore.succinct.layout import ceil_div

Item = TypeVar("Item")
Result = TypeVar("Result")

MIN_MEMORY = 32 << 20
MAX_TASKS = 256
"""The most that a pass is cut into. A sort takes a file for each pair of them."""
_MEMORY_A_THREAD = 16 << 20
_TASKS_A_THREAD = 4
"""Enough for the threads to end together."""


def parse_memory(memory: int | float | str) -> int:
    size = parse_size(memory, "memory")
    if size < MIN_MEMORY:
        raise ValueError(f"memory is {size:,} bytes, and a build needs at least 32 MiB")
    return size


class Cluster(Protocol):
    """Runs tasks in other processes, each with the whole budget."""

    width: int
    """How many tasks a pass should be cut into."""

    def each(
        self, task: Callable[[Item, Context], Result], items: Sequence[Item], context: Context
    ) -> Generator[Result, None, None]:
        """The results in order, up to the first item that fails. Closing it drops the rest."""
        ...

    def require_visible(self, inputs: Iterable[Path]) -> None:
        """Raise unless every worker has these files."""
        ...


@dataclass(frozen=True)
class Context:
    """The means of a build, or one task's share of them."""

    scratch: Scratch
    sort_bytes: int
    """The memory that a sort may take."""
    threads: int
    progress: Progress
    grain: int = 2 * CHUNK
    """The fewest items that are worth a task."""
    cluster: Cluster | None = None

    @classmethod
    def within(cls, memory: int, threads: int | None, folder: Path, progress: Progress) -> Self:
        """Two fifths of the budget sort, a quarter holds per-vertex arrays, and the rest is the threads'."""
        threads = min(thread_count(threads), max(memory // _MEMORY_A_THREAD, 1))
        return cls(Scratch(folder, memory // 4), memory * 2 // 5, threads, progress)

    def share(self, tasks: int) -> Context:
        """The context that each of so many tasks gets, with its share of the memory and the threads."""
        if self.cluster:
            return dataclasses.replace(self, threads=1, cluster=None)
        together = max(min(self.threads, tasks), 1)
        return dataclasses.replace(
            self, sort_bytes=self.sort_bytes // together, threads=self.threads // together
        )

    def run(self, task: Callable[[Item, Context], Result], items: Sequence[Item]) -> list[Result]:
        """A task for each item, and their results in order."""
        if self.cluster:
            return list(self.cluster.each(task, items, self))
        share = self.share(len(items))
        return parallel_map(lambda item: task(item, share), items, self.threads, self.scratch.cancelled)

    def run_one(self, task: Callable[[Item, Context], Result], item: Item) -> Result:
        """Run work that does not divide, as one task."""
        return self.run(task, [item])[0]

    def cut(self, length: int, multiple: int = 1) -> list[range]:
        """`0..length-1` as a range for each task, of which there is at least one."""
        return self.cut_each([length], [multiple])[0]

    def cut_each(
        self, lengths: Sequence[int], multiples: Sequence[int], unit: float = 1
    ) -> list[list[range]]:
        """As `cut`, for several sequences that one pass covers. Each is cut only at its own multiples.

        `unit` places of a sequence count as one item towards `grain`.
        """
        size = max(ceil_div(sum(lengths), self._tasks_a_pass()), math.ceil(self.grain * unit))
        return [_cut(length, size, multiple) for length, multiple in zip(lengths, multiples)]

    def _tasks_a_pass(self) -> int:
        if self.cluster:
            return self.cluster.width
        return 1 if self.threads == 1 else min(_TASKS_A_THREAD * self.threads, MAX_TASKS)


def _cut(length: int, size: int, multiple: int) -> list[range]:
    parts = ceil_div(length, size)
    starts = {0, *(length * part // parts // multiple * multiple for part in range(parts))}
    return list(itertools.starmap(range, itertools.pairwise([*sorted(starts), length])))


def steps(count: int, size: int = CHUNK) -> Iterator[tuple[int, int]]:
    """Ranges that cover `0..count-1`. Kernels take one at a time, so that Ctrl-C answers."""
    return steps_of(range(count), size)


def steps_of(span: range, size: int = CHUNK) -> Iterator[tuple[int, int]]:
    """As `steps`, for any range."""
    return ((start, min(start + size, span.stop)) for start in span[::size])


def regrouped(results: Iterable[Result], groups: Iterable[Sequence[object]]) -> list[list[Result]]:
    """The results of several groups' items, which ran as one list, in a list for each group."""
    remaining = iter(results)
    return [list(itertools.islice(remaining, len(group))) for group in groups]
