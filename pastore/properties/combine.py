"""Merging the values of repeated edges. No result depends on where the stream of values is cut."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from pastore._types import Combine, CombineRule
from pastore.columns.headings import known_as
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
_SHRINK = 2.0**-64
"""No sum of floats overflows once each is multiplied by this."""


class _Grouped(NamedTuple):
    """A piece of a stream of values, and where its groups lie."""

    values: Values
    firsts: np.ndarray
    """Which rows start a group."""
    is_complete: bool
    """Whether its last group ends in it."""


def check_rules(combine: object) -> None:
    """Refuse an argument that is neither None, nor a rule, nor a mapping to rules."""
    if combine is None:
        return
    rules = combine.values() if isinstance(combine, Mapping) else [combine]
    for rule in rules:
        if not isinstance(rule, str) or rule not in COMBINE_RULES:
            raise ValueError(f"combine must be one of {', '.join(COMBINE_RULES)}, not {rule!r}")


def rule_for(name: str, combine: Combine | None, default: CombineRule = "first") -> CombineRule:
    """The rule that the option `combine` gives a property."""
    if isinstance(combine, Mapping):
        # A property also answers to its name with or without the type of its heading.
        alike = (rule for key, rule in combine.items() if known_as(key, [name]))
        return combine.get(name) or next(alike, default)
    return combine or default


def rule_fits(kind: Kind, rule: CombineRule) -> bool:
    """Whether a rule means anything for a kind."""
    return rule not in ("sum", "mean") or kind.family in ("int", "float", "timedelta")


def check_rule_fits(name: str, kind: Kind, rule: CombineRule) -> None:
    """Refuse a rule that means nothing for a kind."""
    if not rule_fits(kind, rule):
        raise InputError(
            f"the property {name!r} holds {kind}, which has no {rule}; give each property its own rule, "
            f"as in combine={{'weight': '{rule}'}} (--combine weight={rule})"
        )


def combined(
    name: str, column: Spooled, rows: Column, firsts: Column, rule: CombineRule, context: Context
) -> Spooled:
    """A value for each group of `rows`. `firsts` marks the rows that start a group.

    "first" and "last" take that row's value, null or not. The other rules pass over nulls. The mean of
    integers is a float64.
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
        kind = _kind_of_means(column.kind) if rule == "mean" else column.kind
        return spool_streams(kind, merged, context)


def _next_group(firsts: Column, position: int) -> int:
    """Where the first group from `position` on starts, or else the end. No task gets part of a group."""
    for start, stop in steps_of(range(position, len(firsts))):
        marks = firsts.read(start, stop - start)
        if marks.any():
            return start + int(marks.argmax())
    return len(firsts)


def _choose_rows(rule: CombineRule, groups: tuple[Column, Column], context: Context) -> Column:
    rows, firsts = groups
    chosen = context.scratch.column(rows.dtype)
    for start, stop in steps(len(rows)):
        # A row is the last of its group if the next row is a first, or if there is no next row.
        marks = firsts.read(start, min(stop + 1, len(rows)) - start)
        if rule == "last":
            marks = np.append(marks[1:], True)
        chosen.append(rows.read(start, stop - start)[marks[: stop - start]])
    return chosen


def _merged(
    name: str, rule: CombineRule, stream: Stream, firsts: Column, context: Context
) -> Iterator[Values]:
    pieces = _grouped(stream(context), firsts)
    if rule == "mean":
        return _means(pieces)
    return _sums(name, pieces) if rule == "sum" else _extremes(pieces, rule)


def _grouped(pieces: Iterable[Values], firsts: Column) -> Iterator[_Grouped]:
    start = 0
    for piece in pieces:
        # The mark of the row after the piece, if there is one, says whether a group goes on.
        marks = firsts.read(start, min(len(piece) + 1, len(firsts) - start))
        start += len(piece)
        is_complete = len(marks) == len(piece) or bool(marks[-1])
        yield _Grouped(piece, marks[: len(piece)], is_complete)


def _extremes(pieces: Iterator[_Grouped], rule: CombineRule) -> Iterator[Values]:
    """The result so far of a group that goes on is put before the next piece, as that group's first row."""
    carried = None
    for values, firsts, is_complete in pieces:
        if carried is not None:
            values = concatenated([carried, values])
            firsts = np.append(True, firsts)
        present = values.presence()
        starts = np.flatnonzero(firsts)
        has_value = np.logical_or.reduceat(present, starts)
        present_before = np.cumsum(present) - present
        extremes = _extreme_of_each(values.without_nulls(), present_before[starts[has_value]], rule)
        result = extremes.spread(has_value)
        carried = None if is_complete else result[-1:]
        yield result if is_complete else result[:-1]


def _extreme_of_each(values: Values, starts: np.ndarray, rule: CombineRule) -> Values:
    """The least or the greatest of each group. There are no nulls, and a NaN wins."""
    choose = np.minimum if rule == "min" else np.maximum
    if not len(values):
        return values
    if not values.is_text:
        data = choose.reduceat(values.data, starts, axis=0)
        if values.kind.family == "float":
            # Which zero or which NaN is chosen depends on the order of the comparisons, so make them alike.
            data = np.where(np.isnan(data), np.nan, data + 0).astype(data.dtype)
        return Values(values.kind, data)
    import pyarrow.compute as pc

    order = pc.sort_indices(values.data).to_numpy()
    ranks = np.empty(len(values), np.int64)
    ranks[order] = np.arange(len(values))
    return values.take(order[choose.reduceat(ranks, starts)])


class _Totals(NamedTuple):
    """What some whole groups add up to."""

    kind: Kind
    sums: list[np.ndarray]
    """One array for each of the two terms."""
    counts: np.ndarray
    """How many values of each group are not null."""


def _group_totals(
    pieces: Iterator[_Grouped], terms_of: Callable[[Values], tuple[np.ndarray, np.ndarray]]
) -> Iterator[_Totals]:
    """The totals so far of a group that goes on are where the next piece's first group starts from."""
    nothing = [np.zeros((), np.int64)] * 3
    carried = nothing
    for values, firsts, is_complete in pieces:
        groups = np.cumsum(firsts) - firsts[0]
        terms = [*terms_of(values), values.presence().astype(np.int64)]
        totals = [_totals(term, groups, start) for term, start in zip(terms, carried)]
        are_halves = totals[0].dtype == np.int64
        if are_halves:
            high, low, _ = totals
            high += low >> 32
            low &= _LOW_HALF
        if is_complete:
            carried = nothing
        else:
            carried = [total[-1] for total in totals]
            totals = [total[:-1] for total in totals]
        yield _Totals(values.kind, totals[:2], totals[2])


def _sums(name: str, pieces: Iterator[_Grouped]) -> Iterator[Values]:
    for kind, sums, counts in _group_totals(pieces, _terms):
        data = _float_sums(kind, *sums) if kind.family == "float" else _integer_sums(kind, *sums)
        if data is None:
            raise InputError(
                f"the sum of the property {name!r} over some repeated edges overflows {kind.type}; "
                "give it a wider type"
            )
        yield Values(kind, data, counts > 0)


def _kind_of_means(kind: Kind) -> Kind:
    return kind._replace(type="float64") if kind.family == "int" else kind


def _means(pieces: Iterator[_Grouped]) -> Iterator[Values]:
    for kind, sums, counts in _group_totals(pieces, _mean_terms):
        divisors = np.maximum(counts, 1)
        if kind.row:
            divisors = divisors[:, None]
        means = _duration_means(divisors, *sums) if kind.is_temporal else _float_means(divisors, *sums)
        result = _kind_of_means(kind)
        yield Values(result, means.astype(result.stored), counts > 0)


def _mean_terms(values: Values) -> tuple[np.ndarray, np.ndarray]:
    """A duration's two halves. A number is added as a float64, and also shrunk, in case that overflows."""
    if values.kind.is_temporal:
        return _terms(values)
    data = values.data.astype(np.float64)
    with np.errstate(under="ignore", invalid="ignore"):
        return data, data * _SHRINK


def _float_means(counts: np.ndarray, sums: np.ndarray, shrunk_sums: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        means = np.where(np.isfinite(sums), sums / counts, shrunk_sums / counts / _SHRINK)
    return np.where(np.isnan(means), np.nan, means)


def _duration_means(counts: np.ndarray, high: np.ndarray, low: np.ndarray) -> np.ndarray:
    """Each is rounded to the unit. The halves are divided in turn, as a float would not hold the whole."""
    quotients, remainders = np.divmod(high, counts)
    rest = np.rint((remainders * 2.0**32 + low) / counts).astype(np.int64)
    return np.add(quotients << 32, rest)


def _terms(values: Values) -> tuple[np.ndarray, np.ndarray]:
    """The two things to add up for each value.

    For a float, those are the float64 and whether it is not finite. For an integer, they are its high and its
    low half, whose sums cannot overflow.
    """
    data = values.data
    if values.kind.family == "float":
        return data.astype(np.float64), (~np.isfinite(data)).astype(np.int64)
    wide = data.astype(np.uint64 if values.kind.type == "uint64" else np.int64)
    return (wide >> 32).astype(np.int64), (wide & _LOW_HALF).astype(np.int64)


def _totals(terms: np.ndarray, groups: np.ndarray, start: np.ndarray) -> np.ndarray:
    """The sum of each group's terms, added in their order. The first group's begins at `start`."""
    totals = np.zeros((groups[-1] + 1, *terms.shape[1:]), terms.dtype)
    totals[0] = start
    with np.errstate(over="ignore", invalid="ignore"):
        np.add.at(totals, groups, terms)
    return totals


def _float_sums(kind: Kind, sums: np.ndarray, infinite_terms: np.ndarray) -> np.ndarray | None:
    """The sums as `kind`, or None if finite terms have overflowed."""
    with np.errstate(over="ignore"):
        data = np.where(np.isnan(sums), np.nan, sums).astype(kind.stored)
    fits = np.isfinite(data) | (infinite_terms > 0)
    return data if fits.all() else None


def _integer_sums(kind: Kind, high: np.ndarray, low: np.ndarray) -> np.ndarray | None:
    """The sums that have these halves as `kind`, or None if one overflows."""
    least, greatest = kind.limits
    if kind.family == "timedelta":
        least += 1  # NumPy keeps the least for NaT.
    below = (high < least >> 32) | ((high == least >> 32) & (low < least & _LOW_HALF))
    above = (high > greatest >> 32) | ((high == greatest >> 32) & (low > greatest & _LOW_HALF))
    if (below | above).any():
        return None
    return (high << 32 | low).astype(kind.stored)
