"""Reading a source's files on a cluster, a task each, to the same effect as reading them in turn.

The one thing that a file cannot tell by itself is whether `20.0` is a number: a word in any other file makes
it a string. So all are first read as if the labels were numbers, and again if one shows that they are not.
"""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import itertools
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import NamedTuple

from pastore.builder.ingest.numbering import Spilled, spill
from pastore.external.context import Context
from pastore.external.scratch import Scratch
from pastore.inputs.batches import Batch, ReadOptions
from pastore.inputs.parts import OpenedPart
from pastore.inputs.reading import NumbersSeen, Reading
from pastore.inputs.values import ValueSink


def can_read_apart(options: ReadOptions) -> bool:
    """Arrays are fed in step with the edges, and a source's own vertex attributes come in its order."""
    vertex = options.vertex_properties
    return not options.edge_properties.arrays and not (vertex.reads_columns and vertex.table is None)


class PartSteps(NamedTuple):
    """What a task does with its file, beside reading it."""

    new_sink: Callable[[Scratch], ValueSink] | None
    vet: Callable[[Iterable[Batch], Scratch], Iterator[Batch]]


class _Item(NamedTuple):
    file: OpenedPart
    reading: Reading
    follows_columns: bool
    stops_at_strings: bool = False


class _Read(NamedTuple):
    spilled: Spilled
    reading: Reading


def read_files(
    files: list[OpenedPart], reading: Reading, steps: PartSteps, context: Context
) -> list[Spilled]:
    """The values of their edges go to the sink of `reading`."""
    assert context.cluster
    context.cluster.require_visible(path for file in files for path in file.paths)
    task = functools.partial(_read, steps)
    start = reading.for_part()
    follow_columns = itertools.accumulate((file.has_columns for file in files), max, initial=False)
    items = [_Item(file, start, follows) for file, follows in zip(files, follow_columns)]
    if not reading.has_strings:
        trials = [item._replace(stops_at_strings=True) for item in items]
        found, before = _while_numbers(context.cluster.each(task, trials, context), start.numbers)
        if len(found) == len(files):
            return _absorbed(found, reading)
        for read in found:
            read.spilled.edges.discard()
        # The file that showed it gets what those before it had seen, so that it gives the usual notice.
        as_strings = dataclasses.replace(start, has_strings=True)
        reading.has_strings = True
        items = [item._replace(reading=as_strings) for item in items]
        items[len(found)] = items[len(found)]._replace(reading=dataclasses.replace(start, numbers=before))
    return _absorbed(context.run(task, items), reading)


def _while_numbers(
    results: Generator[_Read, None, None], seen: NumbersSeen
) -> tuple[list[_Read], NumbersSeen]:
    """The first files, up to one that makes the labels strings, and what they have added to `seen`."""
    found = list[_Read]()
    total = seen.total
    with contextlib.closing(results):
        for read in results:
            own = read.reading.numbers
            if read.reading.has_strings or seen.beside(own).are_doubtful:
                break
            found.append(read)
            seen = seen.beside(own._replace(total=own.total - total))
    return found, seen


def _absorbed(found: list[_Read], reading: Reading) -> list[Spilled]:
    for read in found:
        reading.absorb(read.reading)
        if reading.edge_sink and read.reading.edge_sink:
            reading.edge_sink.extend(read.reading.edge_sink)
    return [read.spilled for read in found]


def _read(steps: PartSteps, item: _Item, context: Context) -> _Read:
    reading = item.reading.for_part()
    reading.options = dataclasses.replace(reading.options, scratch=context.scratch.folder)
    if steps.new_sink:
        reading.edge_sink = steps.new_sink(context.scratch)
        reading.edge_sink.has_chosen = item.follows_columns
    with contextlib.closing(item.file.batches(reading)) as batches:
        wanted = itertools.takewhile(lambda _: not (item.stops_at_strings and reading.has_strings), batches)
        return _Read(spill(steps.vet(wanted, context.scratch), context), reading)
