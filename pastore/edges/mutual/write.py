"""Dividing a directed graph's edges into mutual pairs, self-loops and one-way edges."""

from __future__ import annotations

import dataclasses
import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pastore.edges.descriptions import LoopsDescription
from pastore.edges.plan import Plan
from pastore.external.context import Context
from pastore.external.dealing import Bucket, Keyed
from pastore.external.sorter import Tuples
from pastore.external.spill import EdgeSpill, new_spill, row_column
from pastore.native.bits import pick
from pastore.native.jit import kernel
from pastore.native.types import BoolArray, Int64Array
from pastore.succinct.encoding import Column, Encoded
from pastore.succinct.layout import index_bits
from pastore.succinct.unary import UnaryWriter, join_unary


class Divided(NamedTuple):
    """A directed graph's edges, in the three sets that are stored apart."""

    pairs: EdgeSpill
    """Each from its larger end."""
    loops: EdgeSpill
    """In ascending order."""
    one_way: EdgeSpill


def divide_edges(edges: EdgeSpill, vertices: int, context: Context) -> Divided:
    """`edges` is used up.

    Between two vertices, the first edge down pairs with the first edge up, and so on while both last. If the
    edges have rows, a pair has two: that of its edge down, and that of its edge up.
    """
    bits = index_bits(vertices)
    downs = edges.even_bounds(range(vertices), np.maximum)
    bounds = downs + [vertices + bound for bound in downs[1:]]
    keyed = functools.partial(_keyed, vertices)
    buckets = edges.deal("finding mutual pairs", keyed, bounds, bits, bits, *edges.row_bits)
    context.progress.phase("pairing", len(edges))
    edges.discard()
    both_ways = list(zip(buckets, buckets[len(buckets) // 2 :]))
    parts = context.run(functools.partial(_pair_up, vertices, edges.row_bits), both_ways)
    return Divided(*(EdgeSpill.joined(own, context) for own in zip(*parts)))


def _keyed(vertices: int, sources: np.ndarray, targets: np.ndarray, *rows: np.ndarray) -> Keyed:
    """Edges up have keys after all edges down. A self-loop counts as pointing down, and finds no partner."""
    larger = np.maximum(sources, targets)
    return larger + vertices * (sources < targets), [larger, np.minimum(sources, targets), *rows]


def _pair_up(
    vertices: int, row_bits: tuple[int, ...], both: tuple[Bucket, Bucket], context: Context
) -> Divided:
    """`both` are the edges down and the edges up of one range of larger ends."""
    pairs = new_spill(vertices, row_bits + row_bits, context)
    loops = new_spill(vertices, row_bits, context)
    one_way = new_spill(vertices, row_bits, context)
    half = dataclasses.replace(context, sort_bytes=context.sort_bytes // 2)
    streams = [bucket.sorted(half) for bucket in both]
    for down, up, paired_down, paired_up in _side_by_side(streams, 2 + len(row_bits)):
        pairs.append(*(field[paired_down] for field in down), *(rows[paired_up] for rows in up[2:]))
        is_loop = down[0] == down[1]
        loops.append(*(field[is_loop] for field in down))
        is_alone = ~(is_loop | paired_down)
        one_way.append(*(field[is_alone] for field in down))
        larger, smaller, *rows = (field[~paired_up] for field in up)
        one_way.append(smaller, larger, *rows)
        context.progress.advance(len(paired_down) + len(paired_up))
    return Divided(pairs, loops, one_way)


def write_loops(
    loops: EdgeSpill, vertices: int, plan: Plan, context: Context
) -> tuple[Encoded[LoopsDescription | None], list[Column]]:
    """Encode the self-loops, and give their rows if they have them. `loops` is used up."""
    if not len(loops):
        return Encoded(None), []
    parts = loops.parts("encoding self-loops")
    # A part's cells reach to the first vertex of the next part, where their bits join on.
    bounds = [0, *map(_first_source, parts[1:]), vertices - 1]
    written = context.run(_write_loop_cells, list(zip(parts, bounds, bounds[1:])))
    cells = plan.write_long_bits(join_unary([bits for bits, _ in written]), context)
    description: LoopsDescription = {"edges": len(loops), "cells": cells.description}
    encoded: Encoded[LoopsDescription | None] = Encoded(description)
    encoded.include(cells, "cells")
    loops.discard()
    return encoded, [rows for _, rows in written] if loops.row_bits else []


def _first_source(edges: EdgeSpill) -> int:
    sources, _ = edges.read(0, 1)
    return int(sources[0])


def _write_loop_cells(item: tuple[EdgeSpill, int, int], context: Context) -> tuple[Column, Column]:
    """The bits of some loops' cells, from a first to a last, and their rows."""
    loops, first, last = item
    cells = UnaryWriter(last - first + 1, context.scratch.column)
    rows = row_column(loops.row_bits, context)
    for owners, _, *own_rows in loops.chunks_with_rows():
        cells.add(owners - first)
        for own in own_rows:
            rows.append(own)
    return cells.finish(), rows


def _side_by_side(
    streams: list[Iterator[Tuples]], fields: int
) -> Iterator[tuple[Tuples, Tuples, np.ndarray, np.ndarray]]:
    """Consecutive pieces of the ascending edges down and edges up, and which of them pair up.

    Their fields are the larger ends, the smaller ends, and the rows if they have them.
    """
    heads = [next(stream, (np.empty(0, np.int64),) * fields) for stream in streams]
    while any(sizes := [len(head[0]) for head in heads]):
        paired = [np.zeros(size, np.bool_) for size in sizes]
        used = sizes
        if all(sizes):
            down, up = heads
            used = list(_match(down[0], down[1], paired[0], up[0], up[1], paired[1]))
        down, up = (tuple(field[:count] for field in head) for head, count in zip(heads, used))
        yield down, up, paired[0][: used[0]], paired[1][: used[1]]
        for side, stream in enumerate(streams):
            rest = tuple(field[used[side] :] for field in heads[side])
            heads[side] = rest if len(rest[0]) else next(stream, rest)


@kernel
def _match(
    down_larger: Int64Array,
    down_smaller: Int64Array,
    down_paired: BoolArray,
    up_larger: Int64Array,
    up_smaller: Int64Array,
    up_paired: BoolArray,
) -> tuple[int, int]:
    """Mark the equal edges of two ascending runs, until one ends. Gives how many of each it passed."""
    down = 0
    up = 0
    while down < len(down_paired) and up < len(up_paired):
        larger = down_larger[down] - up_larger[up]
        smaller = down_smaller[down] - up_smaller[up]
        # The larger ends decide the order unless they are equal. No branch is taken, as it is unpredictable.
        order = pick(larger, larger, smaller)
        down_paired[down] = up_paired[up] = order == 0
        down += order <= 0
        up += order >= 0
    return down, up
