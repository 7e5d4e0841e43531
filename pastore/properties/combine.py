"""Merging the values of repeated edges. No result depends on where the stream of values is cut."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from pastore.columns.kind import Kind
from pastore.columns.values import Values, concatenated
from pastore.errors import InputError
from pastore.external.context import Context, steps, steps_of
from pastore.properties.layout import COMBINE_RULES
from pastore.properties.permute import gathering
from pastore.properties.spool import Spooled, Stream, cut_rows, spool_streams
from pastore.succinct.encoding import Column
from pastore.succinct.joined import joined, part_of

_LOW_HALF = (1 << 32) - 1


def check_rules(combine: Any) -> None:
    for rule in combine.values() if isinstance(combine, Mapping) else [] if combine is None else [combine]:
        if not isinstance(rule, str) or rule not in COMBINE_RULES:
            raise ValueError(f"combine must be one of {', '.join(COMBINE_RULES)}, not {rule!r}")


def rule_for(name: str, combine: Any, default: str = "first") -> str:
    return combine.get(name, default) if isinstance(combine, Mapping) else combine or default


def check_rule_fits(name: str, kind: Kind, rule: str) -> None:
    if rule == "sum" and kind.family not in ("int", "float", "timedelta"):
        raise InputError(
            f"the property {name!r} holds {kind}, which has no sum; give each property its own rule, "
            "as in combine={'weight': 'sum'} (--combine weight=sum)"
        )


def combined(
    name: str, column: Spooled, rows: Column, firsts: Column, rule: str, context: Context
) -> Spooled:
    """A value for each group of `rows`. `firsts` marks the rows that start a group.

    "first" and "last" take that row's value, null or not. The other rules pass over nulls.
    """
    check_rule_fits(name, column.kind, rule)
    starts = sorted({_next_group(firsts, span.start) for span in cut_rows(column.kind, len(rows), context)})
    spans = list(itertools.starmap(range, itertools.pairwise([*starts, len(rows)])))
    if rule in ("first", "last"):
        parts = [(part_of(rows, span), part_of(firsts, span)) for span in spans]
        chosen = joined(context.run(functools.partial(_choose_rows, rule), parts))
        with gathering(column, chosen, cut_rows(column.kind, len(chosen), context), context) as streams:
            result = spool_streams(column.kind, streams, context)
        chosen.discard()
        return result
    with gathering(column, rows, spans, context) as streams:
        merged = [
            functools.partial(_merged, name, rule, stream, part_of(firsts, span))
            for stream, span in zip(streams, spans)
        ]
        return spool_streams(column.kind, merged, context)


def _next_group(firsts: Column, position: int) -> int:
    """Where the first group from `position` on starts, or else the end. No task gets part of a group."""
    for start, stop in steps_of(range(position, len(firsts))):
        if (marks := firsts.read(start, stop - start)).any():
            return start + int(marks.argmax())
    return len(firsts)


def _choose_rows(rule: str, groups: tuple[Column, Column], context: Context) -> Column:
    rows, firsts = groups
    chosen = context.scratch.column(rows.dtype)
    for start, stop in steps(len(rows)):
        marks = firsts.read(start, min(stop + 1, len(rows)) - start)
        marks = marks[: stop - start] if rule == "first" else np.append(marks[1:], True)[: stop - start]
        chosen.append(rows.read(start, stop - start)[marks])
    return chosen


def _merged(name: str, rule: str, stream: Stream, firsts: Column, context: Context) -> Iterator[Values]:
    pieces = _with_marks(stream(context), firsts)
    return _sums(name, pieces) if rule == "sum" else _extremes(pieces, rule)


def _with_marks(pieces: Iterable[Values], firsts: Column) -> Iterator[tuple[Values, np.ndarray, bool]]:
    """Each piece, which of its rows start a group, and whether its last group ends in it."""
    start = 0
    for piece in pieces:
        marks = firsts.read(start, min(len(piece) + 1, len(firsts) - start))
        start += len(piece)
        yield piece, marks[: len(piece)], len(marks) == len(piece) or bool(marks[-1])


def _extremes(pieces: Iterator[tuple[Values, np.ndarray, bool]], rule: str) -> Iterator[Values]:
    unfinished: list[Values] = []
    for piece, marks, ends in pieces:
        values = concatenated([*unfinished, piece])
        starts = np.flatnonzero(np.append([True] * len(unfinished), marks))
        present = np.logical_or.reduceat(values.presence(), starts)
        starts = (np.cumsum(values.presence()) - values.presence())[starts[present]]
        result = _least(values.without_nulls(), starts, rule).spread(present)
        unfinished = [] if ends else [result[-1:]]
        yield result if ends else result[:-1]


def _least(values: Values, starts: np.ndarray, rule: str) -> Values:
    """Or the greatest, of each group of values with no nulls. A NaN wins."""
    choose = np.minimum if rule == "min" else np.maximum
    if not len(values):
        return values
    if not values.is_text:
        data = choose.reduceat(values.data, starts, axis=0)
        if values.kind.family == "float":
            # Which zero or which NaN is chosen depends on the order of the comparisons.
            data = np.where(np.isnan(data), np.nan, data + 0).astype(data.dtype)
        return Values(values.kind, data)
    import pyarrow.compute as pc

    order = pc.sort_indices(values.data).to_numpy()
    ranks = np.empty(len(values), np.int64)
    ranks[order] = np.arange(len(values))
    return values.take(order[choose.reduceat(ranks, starts)])


def _sums(name: str, pieces: Iterator[tuple[Values, np.ndarray, bool]]) -> Iterator[Values]:
    """Floats are added in order, as float64. Integers are added as two halves, which cannot overflow."""
    unfinished: list[np.ndarray] = []
    for piece, marks, ends in pieces:
        kind = piece.kind
        data = piece.data
        if kind.family == "float":
            terms = [data.astype(np.float64), (~np.isfinite(data)).astype(np.int64)]
        else:
            wide = data.astype(np.uint64 if kind.type == "uint64" else np.int64)
            terms = [(wide >> 32).astype(np.int64), (wide & _LOW_HALF).astype(np.int64)]
        groups = np.cumsum(marks) - marks[0]
        totals = []
        for number, term in enumerate([*terms, piece.presence().astype(np.int64)]):
            totals.append(np.zeros((groups[-1] + 1, *term.shape[1:]), term.dtype))
            totals[-1][0] = unfinished[number] if unfinished else 0
            with np.errstate(over="ignore", invalid="ignore"):
                np.add.at(totals[-1], groups, term)
        if kind.family != "float":
            totals[:2] = totals[0] + (totals[1] >> 32), totals[1] & _LOW_HALF
        unfinished = [] if ends else [total[-1] for total in totals]
        first, second, counts = (total if ends else total[:-1] for total in totals)
        data, fits = _rounded(kind, first, second) if kind.family == "float" else _whole(kind, first, second)
        if not fits:
            raise InputError(
                f"the sum of the property {name!r} over some repeated edges overflows {kind.type}; "
                "give it a wider type"
            )
        yield Values(kind, data, counts > 0)


def _rounded(kind: Kind, sums: np.ndarray, infinite_terms: np.ndarray) -> tuple[np.ndarray, bool]:
    with np.errstate(over="ignore"):
        data = np.where(np.isnan(sums), np.nan, sums).astype(kind.stored)
    return data, bool((np.isfinite(data) | (infinite_terms > 0)).all())


def _whole(kind: Kind, high: np.ndarray, low: np.ndarray) -> tuple[np.ndarray, bool]:
    least, greatest = kind.limits
    least += kind.family == "timedelta"  # NumPy keeps the least for NaT.
    below = (high < least >> 32) | ((high == least >> 32) & (low < least & _LOW_HALF))
    above = (high > greatest >> 32) | ((high == greatest >> 32) & (low > greatest & _LOW_HALF))
    return (high << 32 | low).astype(kind.stored), not (below | above).any()
