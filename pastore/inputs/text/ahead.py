"""Scanning the coming blocks of a text on other threads, while the caller works on the earlier ones."""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from pastore.inputs.text import fields
from pastore.inputs.text.lines import Text

Result = TypeVar("Result")

_MOST_HELPERS = 3
"""The caller could not keep up with more."""
_BLOCKS_A_HELPER = 3
_TRIAL_BLOCKS = 2
"""The caller scans these itself, so that a short or unsuitable text starts no thread."""


def scanned_ahead(
    text: Text, scan: Callable[[memoryview], Result | None], threads: int
) -> Generator[Result, None, None]:
    """`scan` of the blocks that `next_fields` would split, up to the first for which that is None.

    The caller moves the cursor past each block before it asks for the next.
    """
    size = fields.SPLIT_BYTES
    helpers = min(threads - 1, _MOST_HELPERS)
    for _ in range(_TRIAL_BLOCKS) if helpers else itertools.count():
        if text.at_end() or (result := scan(text.peek(size))) is None:
            return
        yield result
    pool = ThreadPoolExecutor(helpers)
    waiting: deque[tuple[memoryview, Future[Result | None]]] = deque()
    try:
        for taken in itertools.count(1):
            # Looking ahead starts slowly, as all of it is wasted at a block that cannot be scanned.
            while len(waiting) <= min(taken, _BLOCKS_A_HELPER * helpers):
                block = text.peek_after(sum(len(earlier) for earlier, _ in waiting), size)
                if not block:
                    break
                waiting.append((block, pool.submit(scan, block)))
            if not waiting:
                return
            _, first = waiting.popleft()
            if not first.done():
                _take_over_last(waiting, scan)
            if (result := first.result()) is None:
                return
            yield result
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _take_over_last(
    waiting: deque[tuple[memoryview, Future[Result | None]]], scan: Callable[[memoryview], Result | None]
) -> None:
    """Rather than wait, the caller scans a block that no helper has begun."""
    if waiting and waiting[-1][1].cancel():
        block, _ = waiting.pop()
        done: Future[Result | None] = Future()
        done.set_result(scan(block))
        waiting.append((block, done))
