"""Encoding the spilled edges as strips: deal them out by strip and source, sort, and encode the levels."""

from __future__ import annotations

import functools
import itertools
from collections import Counter
from typing import NamedTuple

import numpy as np

from pastore.edges.descriptions import StripDescription
from pastore.edges.plan import HISTOGRAM_BITS, Plan, Targets
from pastore.edges.strips.degrees import Runs, degree_runs
from pastore.edges.strips.layout import target_bits
from pastore.external.context import Context, regrouped
from pastore.external.dealing import Bucket, Keyed
from pastore.external.histogram import run_histogram
from pastore.external.levels import PendingMatrix, write_matrices
from pastore.external.spill import EdgeSpill, row_column
from pastore.succinct.descriptions import RegularCellsDescription
from pastore.succinct.encoding import Column, Encoded
from pastore.succinct.joined import joined
from pastore.succinct.layout import index_bits
from pastore.succinct.unary import UnaryWriter, join_unary


class WrittenStrips(NamedTuple):
    encoded: Encoded[list[StripDescription]]
    in_degrees: Counter[int]
    """How many vertices have each in-degree."""
    rows: list[Column]
    """The input row of each edge id, through these columns in turn. It is empty if the edges have no rows."""


class _Shape(NamedTuple):
    """What every task needs to know of the strips."""

    ranges: list[tuple[int, int]]
    vertices: int
    row_bits: tuple[int, ...]
    has_cells: bool


class _Sorted(NamedTuple):
    """A strip's edges from a range of sources, in the order of their ids."""

    cells: Column | None
    targets: Column
    rows: Column


def write_strips(edges: EdgeSpill, targets: Targets, plan: Plan, context: Context) -> WrittenStrips:
    """`edges` is used up."""
    if not len(edges):
        return WrittenStrips(Encoded([]), Counter(), [])
    ranges, runs = _choose_ranges(edges, targets, plan, context)
    shape = _Shape(ranges, targets.vertices, edges.row_bits, has_cells=not runs)
    buckets = _distribute(edges, shape, targets.shift)
    context.progress.phase("sorting", len(edges))
    edges.discard()
    all_buckets = list(itertools.chain(*buckets))
    pieces = regrouped(context.run(functools.partial(_sort, shape), all_buckets), buckets)

    matrices = [
        PendingMatrix(joined([piece.targets for piece in own]), target_bits(*span), plan.choose_level)
        for own, span in zip(pieces, ranges)
    ]
    cells = []
    if shape.has_cells:
        cells = [plan.bitvector(join_unary([piece.cells for piece in own if piece.cells])) for own in pieces]
    context.progress.phase("encoding", sum(each.work for each in cells + matrices))
    write_matrices(cells + matrices, context)
    in_degrees = run_histogram([matrix.values for matrix in matrices], context)

    encoded: Encoded[list[StripDescription]] = Encoded([])
    for number, (matrix, (first, stop)) in enumerate(zip(matrices, ranges)):
        strip: StripDescription = {
            "first": first,
            "stop": stop,
            "edges": len(matrix.values),
            "cells": _regular_cells(runs) if runs else encoded.include(cells[number].levels[0], "cells"),
            "levels": [encoded.include(level, "wavelet") for level in matrix.levels],
        }
        encoded.description.append(strip)
        matrix.values.discard()
    rows = [piece.rows for own in pieces for piece in own] if shape.row_bits else []
    return WrittenStrips(encoded, in_degrees, rows)


def _choose_ranges(
    edges: EdgeSpill, targets: Targets, plan: Plan, context: Context
) -> tuple[list[tuple[int, int]], Runs | None]:
    """Each strip's range of targets. If one strip with regular cells is best, this also gives their runs."""
    ranges = plan.choose_strips(targets)
    # Degrees are counted only if regular cells could pay, which takes few edges for each vertex.
    if plan.regular_pays(targets, ranges, 1):
        runs = degree_runs(edges, targets.vertices, context)
        if runs and plan.regular_pays(targets, ranges, len(runs)):
            return [targets.span], runs
    return ranges, None


def _regular_cells(runs: Runs) -> RegularCellsDescription:
    return ["regular", runs]


def _distribute(edges: EdgeSpill, shape: _Shape, shift: int) -> list[list[Bucket]]:
    """Each strip's buckets. An edge's key is its strip's number times the vertices, plus its source."""
    vertices = shape.vertices
    keys = range(len(shape.ranges) * shape.vertices)
    firsts = np.array([first for first, _ in shape.ranges])
    strip_at = firsts.searchsorted(np.arange(1 << HISTOGRAM_BITS) << shift, "right") - 1
    keyed = functools.partial(_keyed, strip_at * vertices, shift)
    even_bounds = edges.even_bounds(keys, lambda *ends: keyed(*ends)[0])
    # Each strip's first key is a bound too, so that no bucket spans two strips.
    bounds = sorted({*even_bounds, *keys[::vertices]})
    bits = index_bits(vertices)
    buckets = edges.deal("distributing", keyed, bounds, bits, bits, *edges.row_bits)
    return [list(own) for _, own in itertools.groupby(buckets, lambda each: each.keys.start // vertices)]


def _keyed(first_keys: np.ndarray, shift: int, *fields: np.ndarray) -> Keyed:
    """`first_keys` has, for each step of the grid of targets, the first key of its strip."""
    keys = first_keys.take(fields[1] >> shift)
    keys += fields[0]
    return keys, fields


def _sort(shape: _Shape, bucket: Bucket, context: Context) -> _Sorted:
    """Sort one bucket. Parallel edges go by their rows, of which a mutual pair has two, as it has two ids."""
    strip, first_source = divmod(bucket.keys.start, shape.vertices)
    first, stop = shape.ranges[strip]
    # The cell after its own is where the next bucket's bits join on.
    count = min(len(bucket.keys) + 1, shape.vertices - first_source)
    cells = UnaryWriter(count, context.scratch.column) if shape.has_cells else None
    targets = context.scratch.column(np.uint32 if target_bits(first, stop) <= 32 else np.int64)
    rows = row_column(shape.row_bits, context)
    for sources, own_targets, *own_rows in bucket.sorted(context):
        if cells:
            cells.add(sources - first_source)
        targets.append(own_targets - first)
        if own_rows:
            rows.append(np.column_stack(own_rows).ravel())
        context.progress.advance(len(sources))
    return _Sorted(cells.finish() if cells else None, targets, rows)
