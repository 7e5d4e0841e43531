"""Passes that change the spilled edges before they are encoded."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np
from numba import int64

from pastore.external.context import Context
from pastore.external.dealing import Bucket, Keyed
from pastore.external.sorter import differs_from_previous
from pastore.external.spill import EdgeSpill, new_spill, row_column
from pastore.native.bits import scramble, wrapping_add
from pastore.native.jit import kernel
from pastore.succinct.encoding import Column
from pastore.succinct.joined import joined
from pastore.succinct.layout import index_bits


def point_downwards(edges: EdgeSpill, vertices: int) -> bool:
    """Turn each edge to go from its larger end. Gives whether the input listed every edge both ways."""
    parts, turned, balances = zip(*edges.map("orienting", functools.partial(_turn_part, vertices)))
    edges.take_ends(parts)
    return any(turned) and sum(balances) % (1 << 64) == 0


def _turn_part(vertices: int, part: EdgeSpill, context: Context) -> tuple[EdgeSpill, int, int]:
    result = new_spill(vertices, (), context)
    turned = 0
    balance = 0
    for ends in part.chunks():
        count, hashes = _turn(*ends)
        turned = turned + count
        balance = balance + hashes
        result.append(*ends)
    return result, turned, balance


@kernel
def _turn(sources: np.ndarray, targets: np.ndarray) -> tuple[int, int]:
    """Gives how many edges were turned, and a sum of hashes in which an edge and its reverse cancel."""
    turned = balance = 0
    for i in range(len(sources)):
        sign = int64(sources[i] > targets[i]) - int64(sources[i] < targets[i])
        sources[i], targets[i] = max(sources[i], targets[i]), min(sources[i], targets[i])
        balance = wrapping_add(balance, sign * (scramble(scramble(0, sources[i]), targets[i]) >> 1))
        turned += sign < 0
    return turned, balance


class Repeats(NamedTuple):
    """Which input rows were merged into each distinct edge."""

    rows: Column
    """The input's rows, one distinct edge after another, and in their own order within each."""
    firsts: Column
    """For each of those, whether it is the first of its edge."""


def without_repeats(
    edges: EdgeSpill, num_vertices: int, context: Context
) -> tuple[EdgeSpill, Repeats | None]:
    """If the edges have rows, the distinct ones are numbered anew, and `Repeats` says how."""
    bits = index_bits(num_vertices)
    bounds = edges.even_bounds(range(num_vertices), lambda sources, _: sources)
    buckets = edges.deal("finding repeated edges", _by_source, bounds, bits, bits, *edges.row_bits)
    context.progress.phase("merging repeated edges", len(edges))
    edges.discard()
    parts, repeats = zip(*context.run(functools.partial(_merge, num_vertices, edges.row_bits), buckets))
    distinct = EdgeSpill.joined(parts, context)
    if not edges.row_bits:
        return distinct, None
    distinct.number()
    return distinct, Repeats(*map(joined, zip(*repeats)))


def _by_source(*fields: np.ndarray) -> Keyed:
    return fields[0], fields


def _merge(
    vertices: int, row_bits: tuple[int, ...], bucket: Bucket, context: Context
) -> tuple[EdgeSpill, Repeats]:
    distinct = new_spill(vertices, (), context)
    previous = None
    rows = row_column(row_bits, context)
    all_firsts = context.scratch.column(np.bool_)
    for sources, targets, *own_rows in bucket.sorted(context):
        firsts = differs_from_previous([sources, targets], previous)
        distinct.append(sources[firsts], targets[firsts])
        for own in own_rows:
            rows.append(own)
            all_firsts.append(firsts)
        previous = [int(sources[-1]), int(targets[-1])]
        context.progress.advance(len(sources))
    return distinct, Repeats(rows, all_firsts)
