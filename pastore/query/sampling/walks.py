"""Random walks. Hundreds of walkers take each step together, so that their misses and disk reads overlap."""

from __future__ import annotations

import operator
import threading
from collections.abc import Callable

import numpy as np

from pastore._threads import parallel_map
from pastore.edges.index.steps import step_at_random
from pastore.edges.lists import (
    STRETCH_WORDS,
    JoinedLists,
    decode_lists,
    locate_lists,
    put_stretch,
)
from pastore.native.bits import scale, scramble
from pastore.native.jit import inlined, kernel
from pastore.native.pointers import STACK_WORDS, pointer_to, stack_words
from pastore.native.types import (
    Int64Array,
    Matrix,
    Words,
)
from pastore.query.handle import GraphHandle, queries_of, store_of
from pastore.query.sampling.biased_walks import BiasedWalks, return_and_distance_biases
from pastore.query.sampling.draws import Seed, key_of
from pastore.store.open_store import OpenStore
from pastore.succinct.encoding import offsets_of

_WALKERS = STACK_WORDS
"""How many take a step together."""
_CALL_STEPS = 1 << 17
"""The steps of all walkers in one kernel call."""
_BIASED_WALKERS = 4096


def random_walks(
    graph: GraphHandle,
    starts: object,
    length: int,
    p: float,
    q: float,
    weight: str | None,
    direction: int,
    seed: Seed,
) -> tuple[Int64Array, np.ndarray]:
    queries = queries_of(graph)
    store = store_of(graph)
    length = operator.index(length)
    if length < 0:
        raise ValueError(f"length must not be negative, and is {length}")
    biases = return_and_distance_biases(p, q)
    key = key_of(seed)
    first = queries.indices(starts)
    walks = np.empty((len(first), length), np.int64)
    lengths = np.full(len(first), min(length, 1), np.int64)
    walks[:, :1] = first[:, None]
    with store.explaining_faults():
        if p == q == 1 and weight is None:
            _walk_uniformly(store, queries.adjacency(direction).for_kernels, key, walks, lengths)
        else:
            biased = BiasedWalks(graph, direction, biases, weight, key, walks, lengths)
            if length > 1:
                _in_groups(biased.walk, len(walks), _BIASED_WALKERS, store.threads)
    offsets = offsets_of(lengths)
    values = walks.reshape(-1) if offsets[-1] == walks.size else _without_gaps(walks, offsets)
    return offsets, queries.vertices_at(values)


def _in_groups(walk: Callable[[range, threading.Event], None], count: int, size: int, threads: int) -> None:
    """`walk` takes a group of walkers, and an event that is set if it should give up."""
    groups = [range(start, min(start + size, count)) for start in range(0, count, size)]
    cancelled = threading.Event()
    parallel_map(lambda group: walk(group, cancelled), groups, threads, cancelled)


def _without_gaps(walks: Matrix[Int64Array], offsets: Int64Array) -> Int64Array:
    values = np.empty(offsets[-1], np.int64)
    _close_gaps(walks, offsets, values)
    return values


def _walk_uniformly(
    store: OpenStore, lists: JoinedLists, key: int, walks: Matrix[Int64Array], lengths: Int64Array
) -> None:
    length = walks.shape[1]
    parts = lists.address
    index = lists.only_index

    def walk(group: range, cancelled: threading.Event) -> None:
        scratch = np.empty(_WALKERS * (2 * STRETCH_WORDS + lists.row_words), np.int64)
        steps = _CALL_STEPS // len(group)
        for step in range(1, length, steps):
            stop = min(step + steps, length)
            with store.pages.watching_residence():
                going_on = _walk(
                    parts, index, scratch, key, group.start, group.stop, step, stop, walks, lengths
                )
            if not going_on or cancelled.is_set():
                return

    # Short walks go in larger groups, so that a kernel call still has enough to do.
    size = _WALKERS * max(_CALL_STEPS // 4 // (_WALKERS * max(length, 1)), 1)
    _in_groups(walk, len(walks), size, store.threads)


@inlined
def _step_in_parts(parts: int, vertices: Words, words: Words, count: int, scratch: Words) -> None:
    """As `step_at_random`, in any lists."""
    sizes = stack_words()
    stretches = scratch
    shares = pointer_to(scratch, _WALKERS * STRETCH_WORDS)
    cursors = pointer_to(shares, _WALKERS * STRETCH_WORDS)
    asked = 0
    locate_lists(parts, vertices, count, cursors, sizes)
    for row in range(count):
        vertices[row] = -1
        put_stretch(stretches, asked, row, scale(words[row], sizes[row]), 1, row)
        asked += sizes[row] > 0
    decode_lists(parts, count, cursors, stretches, asked, shares, vertices, 0)


@kernel
def _walk(
    parts: int,
    index: int,
    scratch: Int64Array,
    key: int,
    first: int,
    end: int,
    first_step: int,
    stop: int,
    walks: Matrix[Int64Array],
    lengths: Int64Array,
) -> bool:
    """Lengthen the walks `first..end-1` from `first_step` vertices to `stop`. Says whether any got there.

    `index` is the address of the one index that holds the lists, or 0.
    """
    walkers = stack_words()
    vertices = stack_words()
    words = stack_words()
    going_on = False
    for start in range(first, end, _WALKERS):
        count = 0
        step = first_step
        for walker in range(start, min(start + _WALKERS, end)):
            walkers[count] = walker
            vertices[count] = walks[walker, first_step - 1]
            count += lengths[walker] == first_step
        while count and step < stop:
            for i in range(count):
                words[i] = scramble(scramble(key, walkers[i]), step)
            if index:
                step_at_random(index, vertices, words, count)
            else:
                _step_in_parts(parts, vertices, words, count, pointer_to(scratch, 0))
            moved = 0
            for i in range(count):
                walker = walkers[i]
                vertex = vertices[i]
                walks[walker, step] = vertex
                lengths[walker] = step + (vertex >= 0)
                walkers[moved] = walker
                vertices[moved] = vertex
                moved += vertex >= 0
            count = moved
            step += 1
        going_on |= count > 0
    return going_on


@kernel
def _close_gaps(walks: Matrix[Int64Array], offsets: Int64Array, values: Int64Array) -> None:
    for walker in range(len(walks)):
        for step in range(offsets[walker + 1] - offsets[walker]):
            values[offsets[walker] + step] = walks[walker, step]
