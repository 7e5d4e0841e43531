"""An external merge sort. Its result depends on neither the memory, the threads nor the order of arrival."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from pastore._threads import parallel_map
from pastore.external.context import steps
from pastore.external.radix import count_at_most, sort_records
from pastore.external.scratch import Scratch
from pastore.succinct.encoding import CHUNK, Column
from pastore.succinct.layout import ceil_div

Tuples = tuple[np.ndarray, ...]
"""Some tuples, as an array for each field."""
_Run = tuple[int, int]
"""The start and the stop of some consecutive records."""
_MIN_BLOCK = 2048
"""The fewest records that a merge reads from a run at once. More runs than that allows take more passes."""
_COPIES = 4
"""A merge holds its runs' heads, up to a block and a half each, and their union twice while it sorts it."""


class RecordSorter:
    """Sorts the rows of uint64 arrays that are `words` wide. Any thread may `add`; then one reads them.

    With `records`, it sorts those instead, and uses them up.
    """

    def __init__(self, scratch: Scratch, words: int, records: Column | None = None) -> None:
        self._scratch = scratch
        self._words = words
        self._own = scratch.column(np.uint64)
        self._column: Column = self._own if records is None else records

    def __len__(self) -> int:
        return len(self._column) // self._words

    def add(self, records: np.ndarray) -> None:
        self._own.append(records.reshape(-1))

    def sorted(self, memory: int, threads: int = 1, distinct: bool = False) -> Iterator[np.ndarray]:
        """Ascending pieces of at most CHUNK records, none of them empty. It may be read once."""
        previous = None
        for block in self._sorted_blocks(max(memory // (8 * self._words), 2), threads):
            for start, stop in steps(len(block)):
                piece = block[start:stop]
                if distinct:
                    is_new = differs_from_previous(list(piece.T), previous)
                    previous = piece[-1].tolist()
                    piece = piece[is_new]
                if len(piece):
                    yield piece
        self._column.discard()

    def _sorted_run(self, run: _Run) -> np.ndarray:
        records = _read(self._column, self._words, *run)
        sort_records(records)
        return records

    def _sorted_blocks(self, capacity: int, threads: int) -> Iterator[np.ndarray]:
        # Sorting takes a second copy, and a longer run would keep Ctrl-C waiting.
        sortable = min(capacity // 2, 128 * CHUNK)
        if len(self) <= sortable and (threads == 1 or len(self) <= 4 * CHUNK):
            yield self._sorted_run((0, len(self)))
            return
        runs = list(steps(len(self), ceil_div(min(sortable, len(self)), threads)))
        parallel_map(
            lambda run: self._own.write(run[0] * self._words, self._sorted_run(run).reshape(-1)),
            runs,
            threads,
            self._scratch.cancelled,
        )
        if self._column is not self._own:
            self._column.discard()
            self._column = self._own
        fan_in = max(capacity // (_COPIES * _MIN_BLOCK), 2)
        while len(runs) > fan_in:
            longer = self._scratch.column(np.uint64)
            groups = [runs[start:stop] for start, stop in steps(len(runs), fan_in)]
            for group in groups:
                for block in _merge(self._column, self._words, group, capacity):
                    longer.append(block.reshape(-1))
            self._column.discard()
            self._column = longer
            runs = [(group[0][0], group[-1][1]) for group in groups]
        yield from _merge(self._column, self._words, runs, capacity)


def differs_from_previous(fields: list[np.ndarray], previous: list[int] | None) -> np.ndarray:
    """Which records differ from the one before them. `previous` is the one before the first, if any."""
    differs = np.zeros(len(fields[0]), np.bool_)
    for field in fields:
        differs[1:] |= field[1:] != field[:-1]
    differs[0] = previous != [int(field[0]) for field in fields]
    return differs


def _read(column: Column, words: int, start: int, stop: int) -> np.ndarray:
    return column.read(start * words, (stop - start) * words).reshape(-1, words)


def _merge(column: Column, words: int, runs: list[_Run], capacity: int) -> Iterator[np.ndarray]:
    """Merge sorted runs into ascending blocks, with a *head* of each run in memory.

    No unread record is less than the least of the heads' last records. So all up to that one can go out.
    """
    block = min(max(capacity // (_COPIES * len(runs)), 1), CHUNK)
    unread = [start for start, _ in runs]
    heads = [np.empty((0, words), np.uint64) for _ in runs]
    firsts: dict[int, list[int]] = {}
    lasts: dict[int, list[int]] = {}
    touched = list(range(len(runs)))
    while True:
        for run in touched:
            stop = min(unread[run] + block, runs[run][1])
            if 2 * len(heads[run]) < block and stop > unread[run]:
                heads[run] = np.concatenate([heads[run], _read(column, words, unread[run], stop)])
                unread[run] = stop
                lasts[run] = heads[run][-1].tolist()
            if len(heads[run]):
                firsts[run] = heads[run][0].tolist()
            else:
                del firsts[run], lasts[run]
        if not lasts:
            return
        least = min(lasts.values())
        touched = [run for run, first in firsts.items() if first <= least]
        parts = []
        bound = np.array(least, np.uint64)
        for run in touched:
            cut = count_at_most(heads[run], bound)
            parts.append(heads[run][:cut])
            heads[run] = heads[run][cut:]
        merged = np.concatenate(parts)
        if len(parts) > 1:
            sort_records(merged)
        yield merged


class Packing:
    """How *fields* of known widths in bits make a record that sorts by the first field, and then the next.

    Tuples are int64 that count as unsigned. Neighbouring ones share a word where they fit in one.
    """

    def __init__(self, *widths: int) -> None:
        self._widths = widths
        self._words: list[list[int]] = [[]]
        """The numbers of the fields in each word."""
        for field, width in enumerate(widths):
            if width + sum(widths[earlier] for earlier in self._words[-1]) > 64:
                self._words.append([])
            self._words[-1].append(field)
        self.words = len(self._words)

    def pack(self, fields: Sequence[np.ndarray]) -> np.ndarray:
        assert len(fields) == len(self._widths), "a tuple has other fields than its sorter"
        words = []
        for first, *others in self._words:
            word = fields[first]
            for field in others:
                word = word << self._widths[field]
                word |= fields[field]
            words.append(word.view(np.uint64))
        if len(words) == 1:
            return np.ascontiguousarray(words[0]).reshape(-1, 1)
        return np.stack(words, axis=1)

    def unpack(self, records: np.ndarray) -> Tuples:
        fields = []
        for word, (_, *others) in reversed(list(zip(records.T, self._words))):
            for field in reversed(others):
                fields.append(word & np.uint64((1 << self._widths[field]) - 1))
                word = word >> np.uint64(self._widths[field])
            fields.append(word if others else word.copy())
        return tuple(field.view(np.int64) for field in reversed(fields))


class TupleSorter:
    """Sorts tuples of fields, as `Packing` takes them, within one task."""

    def __init__(self, scratch: Scratch, *widths: int) -> None:
        self._packing = Packing(*widths)
        self._sorter = RecordSorter(scratch, self._packing.words)

    def __len__(self) -> int:
        return len(self._sorter)

    def add(self, *fields: np.ndarray) -> None:
        self._sorter.add(self._packing.pack(fields))

    def sorted(self, memory: int, threads: int = 1, distinct: bool = False) -> Iterator[Tuples]:
        """Ascending pieces of at most CHUNK tuples."""
        return map(self._packing.unpack, self._sorter.sorted(memory, threads, distinct))
