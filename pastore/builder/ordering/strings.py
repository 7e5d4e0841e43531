"""Ranking a column of plain strings by their bytes, with the runs and the merge that number string labels."""

from __future__ import annotations

import functools
import itertools

import numpy as np

from pastore._notices import shown
from pastore.builder.ingest.string_labels import STEP_STRINGS, StringRuns, merge_runs
from pastore.external.context import Context, steps
from pastore.external.sharing import SharedArray
from pastore.store.open_store import OpenStore
from pastore.succinct.encoding import Column, chunks
from pastore.succinct.joined import joined


def string_ranks(store: OpenStore, name: str, context: Context) -> tuple[Column, int]:
    """Each edge's rank among the distinct strings, and their count. There must be an edge.

    A null counts as the empty string.
    """
    edges = store.layout.num_edges
    context.progress.phase(f"sorting {shown(name)}", edges)
    parts = context.run(functools.partial(_sort_runs, store, name), context.cut(edges))
    firsts = [0, *itertools.accumulate(len(runs.arrivals) for runs, _ in parts)]
    context.progress.phase(f"merging {shown(name)}", firsts[-1])
    distinct, rank_at = context.run_one(merge_runs, [runs for runs, _ in parts if len(runs.arrivals)])
    count = len(distinct)
    distinct.discard()
    context.progress.phase(f"ranking {shown(name)}", edges)
    items = [(positions, first) for (_, positions), first in zip(parts, firsts)]
    ranks = joined(context.run(functools.partial(_look_up, rank_at), items))
    rank_at.discard()
    return ranks, count


def _sort_runs(store: OpenStore, name: str, ids: range, context: Context) -> tuple[StringRuns, Column]:
    """The strings of some edges in sorted runs, and each edge's position among them."""
    runs = StringRuns(context)
    positions = context.scratch.column(np.int64)
    for piece in store.edge_columns[name].pieces(ids.start, ids.stop):
        for start, stop in steps(len(piece), STEP_STRINGS):
            positions.append(runs.add(piece.strings[start:stop]))
        context.progress.advance(len(piece))
    runs.end_run()
    return runs, positions


def _look_up(rank_at: SharedArray, item: tuple[Column, int], context: Context) -> Column:
    """`item` has the positions in one part's runs, and where those start among all the parts'."""
    positions, first = item
    ranks = context.scratch.column(np.int64)
    for some in chunks(positions):
        ranks.append(rank_at.array[first + some])
        context.progress.advance(len(some))
    positions.discard()
    return ranks
