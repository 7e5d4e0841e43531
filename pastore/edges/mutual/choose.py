"""Whether storing a graph's mutual pairs once would pay, judged from a sample of its pairs of vertices.

A hash of the two ends decides which edges are sampled. So an edge and its reverse are sampled together, and
the sample does not depend on the order of the edges.
"""

from __future__ import annotations

import functools

import numpy as np

from pastore.edges.plan import Plan, Targets
from pastore.edges.strips.survey import Survey
from pastore.external.context import Context
from pastore.external.spill import EdgeSpill
from pastore.native.bits import scramble
from pastore.native.jit import kernel
from pastore.native.types import Int64Array
from pastore.succinct.layout import index_bits

_SAMPLE_BITS = 15
"""The sample has up to about 2^15 edges."""
_GRID_BITS = 7
_GRID_MASK = (1 << _GRID_BITS) - 1
_HASH_SHIFT = 2 * _GRID_BITS + 1


def pairs_pay(edges: EdgeSpill, survey: Survey, plan: Plan) -> bool:
    # A pair saves one edge, and has one each way. So a graph that mostly points one way needs no sample.
    others = len(edges) - survey.loops
    most_pairs = min(survey.descending, others - survey.descending)
    if not most_pairs or most_pairs <= plan.pair_gain * others:
        return False
    pairs, one_way, whole = (Targets.empty(survey.targets.vertices, _GRID_BITS) for _ in range(3))
    sampled, (ups, downs) = _sample(edges, whole.shift)
    both = np.minimum(ups, downs)
    if not both.any():
        return False
    larger = (sampled >> _GRID_BITS) & _GRID_MASK
    smaller = sampled & _GRID_MASK
    scale = others / (ups + downs).sum()
    for targets, into_larger, into_smaller in (
        (pairs, np.zeros_like(both), both),
        (one_way, ups - both, downs - both),
        (whole, ups, downs),
    ):
        np.add.at(targets.counts, larger, into_larger)
        np.add.at(targets.counts, smaller, into_smaller)
        targets.counts[:] = np.ceil(targets.counts * scale)
    # The self-loops are left out, as they seldom take more space beside the pairs than in the strips.
    return plan.pairs_pay(whole, pairs, one_way)


def _sample(edges: EdgeSpill, shift: int) -> tuple[np.ndarray, np.ndarray]:
    """A key for each sampled pair of vertices, and two rows that count its edges up and its edges down."""
    mask = (1 << max(index_bits(len(edges)) - _SAMPLE_BITS, 0)) - 1
    found = edges.map("looking for mutual pairs", functools.partial(_sample_part, mask, shift))
    keys, repeats = map(np.concatenate, zip(*found))
    sampled, pair = np.unique(keys >> 1, return_inverse=True)
    counts = np.zeros((2, len(sampled)), np.int64)
    np.add.at(counts, (keys & 1, pair), repeats)
    return sampled, counts


def _sample_part(mask: int, shift: int, part: EdgeSpill, context: Context) -> tuple[np.ndarray, np.ndarray]:
    """The keys of a part's sampled edges, and how often each was met."""
    found = [
        np.unique(sources[: _keep_sampled(sources, targets, mask, shift)], return_counts=True)
        for sources, targets in part.chunks()
    ]
    keys, repeats = map(np.concatenate, zip(*found))
    return keys, repeats


@kernel
def _keep_sampled(sources: Int64Array, targets: Int64Array, mask: int, shift: int) -> int:
    """Overwrite the first sources with a key for each sampled edge, and give the number of keys.

    From its high bits down, a key has a hash of the two ends, their places on a grid, and the direction.
    """
    count = 0
    for i in range(len(sources)):
        larger = max(sources[i], targets[i])
        smaller = min(sources[i], targets[i])
        hashed = scramble(scramble(0, larger), smaller)
        if larger != smaller and not hashed & mask:
            places = ((larger >> shift) << _GRID_BITS) | (smaller >> shift)
            points_down = sources[i] == larger
            sources[count] = (hashed & (-1 << _HASH_SHIFT)) | (places << 1) | points_down
            count += 1
    return count
