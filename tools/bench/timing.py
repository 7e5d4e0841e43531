"""Timing on a noisy machine: tasks take turns, so that a slow spell falls on all of them."""

from __future__ import annotations

import statistics
import time
from collections.abc import Callable, Container, Hashable, Mapping, Sequence

Task = Callable[[], int]
"""Does some work, and gives how many units that was."""
_UNITS_A_SECOND = {"ns": 1e9, "µs": 1e6, "ms": 1e3, "s": 1}


def whole(work: Callable[..., object], *arguments: object, **keywords: object) -> Task:
    """One call, as one unit."""

    def task() -> int:
        work(*arguments, **keywords)
        return 1

    return task


def each(query: Callable[..., object], arguments: Sequence[object]) -> Task:
    """A call for each argument."""

    def task() -> int:
        for argument in arguments:
            query(argument)
        return len(arguments)

    return task


def each_pair(query: Callable[..., object], pairs: Sequence[tuple[object, object]]) -> Task:
    """A call for each pair of arguments."""

    def task() -> int:
        for first, second in pairs:
            query(first, second)
        return len(pairs)

    return task


class Timings:
    """Seconds a unit for each task in each round, after one round that warms the caches.

    A task that is named in `once` takes seconds, and runs in one round only.
    """

    def __init__(self, tasks: Mapping[Hashable, Task], rounds: int, once: Container[Hashable] = ()) -> None:
        self._seconds: dict[Hashable, list[float]] = {name: [] for name in tasks}
        for number in range(rounds + 1):
            for name, task in tasks.items():
                if name in once and number != 1:
                    continue
                start = time.perf_counter()
                units = task()
                if number:
                    self._seconds[name].append((time.perf_counter() - start) / units)

    def __contains__(self, name: Hashable) -> bool:
        return name in self._seconds

    def median(self, name: Hashable) -> float:
        return statistics.median(self._seconds[name])

    def ratio(self, numerator: Hashable, denominator: Hashable) -> float:
        """The median over the rounds of one task's time over another's."""
        return statistics.median(a / b for a, b in zip(self._seconds[numerator], self._seconds[denominator]))


def duration(seconds: float) -> str:
    for unit, scale in _UNITS_A_SECOND.items():
        if seconds * scale < 999.5 or unit == "s":
            break
    value = seconds * scale
    if value < 10:
        return f"{value:.2f} {unit}"
    if value < 100 and unit != "ns":
        return f"{value:.1f} {unit}"
    return f"{value:.0f} {unit}"


def parse_duration(text: str) -> float:
    """The seconds that a result of `duration` stands for."""
    value, unit = text.split()
    return float(value) / _UNITS_A_SECOND[unit]
