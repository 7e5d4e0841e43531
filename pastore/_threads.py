"""Work on several threads. They last for one call, so there is no pool to close or to break in a fork."""

from __future__ import annotations

import operator
import os
import threading
from collections.abc import Callable, Sequence
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def thread_count(threads: int | None) -> int:
    """The number that was asked for, or else one for each processor that this process may use."""
    if threads is None:
        if hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1
    if operator.index(threads) < 1:
        raise ValueError(f"threads must be at least 1, not {threads}")
    return operator.index(threads)


def parallel_map(
    function: Callable[[Item], Result],
    items: Sequence[Item],
    threads: int,
    cancelled: threading.Event | None = None,
) -> list[Result]:
    """`function` of each item, in order. The calling thread works too, and raises the first error.

    After an error no item is begun. If the work watches `cancelled`, that is set and the workers are waited
    for; otherwise they finish their items unobserved, so that Ctrl-C answers at once.
    """
    if threads == 1 or len(items) <= 1:
        return [function(item) for item in items]
    results: dict[int, Result] = {}
    errors: list[BaseException] = []
    numbers = iter(range(len(items)))
    lock = threading.Lock()

    def fail(error: BaseException) -> None:
        errors.append(error)
        if cancelled:
            cancelled.set()

    def work() -> None:
        try:
            while not errors:
                with lock:
                    number = next(numbers, None)
                if number is None:
                    return
                results[number] = function(items[number])
        except BaseException as error:
            fail(error)

    workers = [threading.Thread(target=work, daemon=True) for _ in range(min(threads, len(items)) - 1)]
    try:
        for worker in workers:
            worker.start()
        work()
        for worker in workers:
            if not errors:
                worker.join()
    except BaseException as error:
        fail(error)
    if errors:
        for worker in workers:
            if cancelled and worker.ident:
                worker.join()
        interrupts = [error for error in errors if isinstance(error, KeyboardInterrupt)]
        raise (interrupts or errors)[0]
    return [results[number] for number in range(len(items))]
