"""Refusing, before any work on them, vertices that a few bytes declare and no disk at hand could hold."""

from __future__ import annotations

import errno
from collections.abc import Iterable, Iterator

import numpy as np

from pastore.errors import InputError
from pastore.external.scratch import Scratch
from pastore.inputs.batches import Edges, LabelBatch, NumberedVertices, VertexRange
from pastore.succinct.layout import MAX_COUNT

# The least scratch, in bits, that each vertex takes. Consecutive integers with no edges take none.
_WITH_EDGES = 1
_AS_STRINGS = 8 * 24
_UNLABELLED = 8 * 40
AMONG_OTHERS = 2
"""For a range of integers beside other labels, which are found by marking a bitmap."""
WITH_GAPS = 64
"""The same where the labels have gaps, so that each is listed."""


class NoRoomError(OSError, InputError):
    """An input that is too large for the disk. It is also the error that a full disk would have given."""


def require_room(count: int, bits_each: int, scratch: Scratch, name: str = "the input") -> None:
    """Raise unless the scratch can hold so many bits for each of `count` vertices."""
    needed = count * bits_each // 8
    room = scratch.room()
    if needed > room:
        raise NoRoomError(
            errno.ENOSPC,
            f"{name}: {count:,} vertices are declared, which need at least {needed / 1e9:,.1f} GB of scratch "
            f"space, and {room / 1e9:,.1f} GB are free; correct the count, or choose another --tmp-dir",
        )


def within_reach(
    name: str, labelled: bool, batches: Iterable[LabelBatch], scratch: Scratch
) -> Iterator[LabelBatch]:
    """Pass the batches on, and raise at the first one that shows the declared vertices to be too many."""
    count = 0
    bits_each = 0 if labelled else _UNLABELLED
    for batch in batches:
        known = count, bits_each
        if isinstance(batch, VertexRange):
            count = max(count, int(batch.stop) - int(batch.start))
        elif len(batch[0]):
            if isinstance(batch, NumberedVertices):
                count = max(count, batch.declared)
            if not isinstance(batch[0], np.ndarray):
                bits_each = max(bits_each, _AS_STRINGS)
            elif isinstance(batch, Edges):
                bits_each = max(bits_each, _WITH_EDGES)
        if count >= MAX_COUNT // 2:
            raise InputError(
                f"{name}: {count:,} vertices are declared, more than a store can hold; the limit is 2^47 - 1"
            )
        # The work on a declaration takes up the room, so it is measured only once.
        if (count, bits_each) != known:
            require_room(count, bits_each, scratch, name)
        yield batch
