"""Passes that change the spilled edges before they are encoded."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from pastore.external.context import Context
from pastore.external.dealing import Bucket, Keyed
from pastore.external.sorter import differs_from_previous
from pastore.external.spill import EdgeSpill, new_spill, row_column
from pastore.native.bits import scramble, wrapping_add
from pastore.native.jit import kernel
from pastore.native.types import Int64Array, int64
from pastore.succinct.encoding import Column
from pastore.succinct.joined import joined
from pastore.succinct.layout import index_bits


def point_downwards(edges: EdgeSpill, vertices: int) -> bool:
    """Turn each edge to go from its larger end. Gives whether the input listed every edge both ways."""
    parts, turned, balances = zip(*edges.map("orienting", functools.partial(_turn_part, vertices)))
    edges.take_ends(parts)
    # Each edge cancels its reverse in the sum, so zero means, all but surely, that they pair up.
    return any(turned) and sum(balances) % (1 << 64) == 0


def _turn_part(vertices: int, part: EdgeSpill, context: Context) -> tuple[EdgeSpill, int, int]:
    """The edges as turned, and the totals of what `_turn` gives."""
    result = new_spill(vertices, (), context)
    turned = 0
    balance = 0
    for sources, targets in part.chunks():
        count, hashes = _turn(sources, targets)
        turned += count
        balance += hashes
        result.append(sources, targets)
    return result, turned, balance


@kernel
def _turn(sources: Int64Array, targets: Int64Array) -> tuple[int, int]:
    """Gives how many edges were turned, and a sum of hashes in which an edge and its reverse cancel."""
    turned = 0
    balance = 0
    for i in range(len(sources)):
        sign = int64(sources[i] > targets[i]) - int64(sources[i] < targets[i])
        sources[i], targets[i] = max(sources[i], targets[i]), min(sources[i], targets[i])
        edge_hash = scramble(scramble(0, sources[i]), targets[i]) >> 1
        balance = wrapping_add(balance, sign * edge_hash)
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
    """The distinct edges. If there are rows, the edges are numbered anew, and `Repeats` says how."""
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
    rows = joined([own.rows for own in repeats])
    firsts = joined([own.firsts for own in repeats])
    return distinct, Repeats(rows, firsts)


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
        if row_bits:
            rows.append(own_rows[0])
            all_firsts.append(firsts)
        previous = [int(sources[-1]), int(targets[-1])]
        context.progress.advance(len(sources))
    return distinct, Repeats(rows, all_firsts)
