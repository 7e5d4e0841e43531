"""PageRank by power iteration. Each step pulls from an in-index on all threads, or else is a scan."""

import contextlib
import math
import numbers
import operator
from collections.abc import Mapping
from typing import NamedTuple, TypeVar

import numpy as np

from pastore.algorithms._job import Job
from pastore.algorithms._neighbour_sums import SelfLoopError, add_neighbours, has_plain_index
from pastore.api.graph import Graph
from pastore.api.types import FloatArray, Vertex
from pastore.edges.protocol import IN, OUT
from pastore.native.jit import kernel
from pastore.native.types import Float64Array

_Vertex = TypeVar("_Vertex", bound=Vertex)

_EXTREME = 2.0**900
"""To divide a rank by more than this, or by less than its inverse, may overflow or lose precision."""
_RESCALING = 2.0**200


class _Band(NamedTuple):
    """The vertices whose weights have tiny sums, or huge ones. They send their ranks in a separate pass."""

    unit: float
    exits: Float64Array
    """The sums times `unit`. Those of all other vertices are infinite."""


class _Settings(NamedTuple):
    damping: float
    steps: int
    tol: float
    jumps: Float64Array
    """The chance that a jump lands on each vertex. It is empty if all are equally likely."""


def pagerank(
    g: Graph,
    damping: float = 0.85,
    iterations: int | None = None,
    tol: float = 1e-9,
    weight: str | None = None,
    personalization: Mapping[_Vertex, float] | None = None,
) -> FloatArray:
    """The PageRank of each vertex. The ranks start equal, and always sum to 1.

    As in NetworkX, each parallel edge counts, an undirected edge leads both ways, a self-loop counts once,
    and a vertex without out-edges passes its rank on as a jump does. It takes 32 bytes for each vertex, or
    40 with `personalization`.

    Args:
        g: The graph to rank.
        damping: The chance, from 0 to 1, that a walk follows an edge rather than jumps to a random vertex.
        iterations: Take exactly so many steps. By default, `tol` says when to stop.
        tol: Stop once the absolute changes of a step sum to less than this.
        weight: The edge property in proportion to which a vertex shares its rank among its out-edges. By
            default it shares equally. No value may be negative, infinite, NaN or null.
        personalization: A weight for each of some vertices. A jump lands only on these, in proportion to
            their weights. By default it lands on any vertex alike.
    """
    job = Job(g, weight)
    steps = _most_steps(damping, iterations, tol)
    jumps = np.empty(0) if personalization is None else _jumps(job, personalization)
    settings = _Settings(float(damping), steps, tol if iterations is None else 0, jumps)
    return job.run(_ranks, settings) if job.size else np.empty(0)


def _most_steps(damping: float, iterations: int | None, tol: float) -> int:
    if not 0 <= damping <= 1:
        raise ValueError(f"damping must be from 0 to 1, not {damping}")
    if not tol >= 0:
        raise ValueError(f"tol must be at least 0, not {tol}")
    if iterations is not None:
        if operator.index(iterations) < 0:
            raise ValueError(f"iterations must not be negative, and is {iterations}")
        return operator.index(iterations)
    if damping == 1 or tol == 0:
        raise ValueError("with damping=1 or tol=0 the ranks may never settle; give `iterations`")
    if damping == 0 or tol >= 2:
        return 1
    # Step k changes the ranks by at most 2 * damping**k. Beyond that only rounding can exceed `tol`.
    return math.ceil((math.log(tol) - math.log(2)) / math.log(damping)) + 1


def _jumps(job: Job, personalization: Mapping[_Vertex, float]) -> Float64Array:
    if not isinstance(personalization, Mapping):
        given = type(personalization).__name__
        raise TypeError(f"personalization must be a mapping from vertices to weights, not {given}")
    for vertex, weight in personalization.items():
        if not isinstance(weight, numbers.Real | np.bool_):
            raise TypeError(f"personalization gives {vertex!r} the weight {weight!r}, which is not a number")
        if not 0 <= weight < math.inf:
            raise ValueError(
                f"personalization gives {vertex!r} the weight {weight}; none may be negative, infinite or NaN"
            )
    weights = np.fromiter(personalization.values(), np.float64)
    if not weights.any():
        raise ValueError("personalization must give some vertex a weight above 0")
    # Scaling them first keeps their sum finite.
    weights /= weights.max()
    jumps = np.zeros(job.size)
    np.add.at(jumps, job.indices_of(list(personalization)), weights / weights.sum())
    return jumps


def _ranks(job: Job, settings: _Settings) -> Float64Array:
    """A vertex's *exits* are its out-edges, or their weight. Degrees give them without a pass over the edges.

    But an undirected degree counts a self-loop twice. So the first one that turns up starts the work again.
    """
    exits = np.zeros(job.size)
    if job.weight is None and (job.directed or has_plain_index(job, IN)):
        job.write_degrees(OUT, exits)
        with contextlib.suppress(SelfLoopError):
            return _iterate(job, exits, [], settings, refuse_loops=True)
        exits[:] = 0
    # A self-loop is added as two halves, and half of the least float would be 0.
    _add_exits(job, exits, 2.0)
    bands = _extreme_bands(job, exits)
    exits /= 2
    return _iterate(job, exits, bands, settings, refuse_loops=False)


def _add_exits(job: Job, exits: Float64Array, unit: float) -> None:
    """Count or weigh each vertex's out-edges, times `unit`, by a pass over them all."""
    units = np.full(job.size + 1, unit)
    units[-1] = 0
    add_neighbours(job, OUT, units, exits)


def _extreme_bands(job: Job, exits: Float64Array) -> list[_Band]:
    """Find the vertices with extreme exits. Those become infinite, so the usual pass leaves them out."""
    is_tiny = (exits > 0) & (exits < 1 / _EXTREME)
    is_huge = exits > _EXTREME
    bands = []
    for is_member, unit in ((is_tiny, _RESCALING), (is_huge, 1 / _RESCALING)):
        if is_member.any():
            scaled = np.zeros(job.size)
            _add_exits(job, scaled, unit)
            scaled[~is_member] = np.inf
            exits[is_member] = np.inf
            bands.append(_Band(unit, scaled))
    return bands


def _iterate(
    job: Job, exits: Float64Array, bands: list[_Band], settings: _Settings, refuse_loops: bool
) -> Float64Array:
    ranks = np.full(job.size, 1 / job.size)
    shares = np.zeros(job.size + 1)
    received = np.zeros(job.size)
    for _ in range(settings.steps):
        for band in bands:
            _divide(ranks, band.exits, shares)
            scaled = np.zeros(job.size)
            add_neighbours(job, IN, shares, scaled)
            received += band.unit * scaled
        stranded = _divide(ranks, exits, shares)
        add_neighbours(job, IN, shares, received, refuse_loops)
        change = _settle(settings.damping, stranded, settings.jumps, ranks, received)
        if change < settings.tol:
            break
    return ranks


@kernel
def _divide(ranks: Float64Array, exits: Float64Array, shares: Float64Array) -> float:
    """Write what each vertex sends along an edge, and give the rank of those that have none."""
    stranded = 0.0
    for vertex in range(len(ranks)):
        shares[vertex] = ranks[vertex] / exits[vertex] if exits[vertex] else 0.0
        stranded += 0.0 if exits[vertex] else ranks[vertex]
    return stranded


@kernel
def _settle(
    damping: float, stranded: float, jumps: Float64Array, ranks: Float64Array, received: Float64Array
) -> float:
    """Make the new ranks from `received`, clear that for the next step, and return the total change."""
    jumping = 1 - damping + damping * stranded
    even_share = jumping / len(ranks)
    change = 0.0
    for vertex in range(len(ranks)):
        landed = jumping * jumps[vertex] if len(jumps) else even_share
        rank = landed + damping * received[vertex]
        change += abs(rank - ranks[vertex])
        ranks[vertex] = rank
        received[vertex] = 0.0
    return change
