"""Which edges a view keeps, as plain data that pickles, and that names no store.

A term is true or false of each edge. There is no negation and no third value: `~` and the rule for nulls are
worked into the leaves when a condition is made. Ends are those of the stored edge, as the store's indices.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, TypeAlias

from pastore.native.types import Int64Array
from pastore.query.conditions.vertex_sets import VertexSet

End: TypeAlias = Literal["source", "target"]
Bound: TypeAlias = int | float | str


@dataclass(frozen=True)
class Interval:
    """The values from `low` to `high`, in a column's own terms: a time is a count of the column's unit.

    A bound of None is no bound. Only intervals of strings leave a bound out, as numbers have a next one.
    """

    low: Bound | None
    high: Bound | None
    has_low: bool = True
    has_high: bool = True


@dataclass(frozen=True)
class ValueIn:
    """A column's value lies in one of some intervals, which ascend and do not touch."""

    column: str
    """Its stored name."""
    intervals: tuple[Interval, ...]
    keeps_nans: bool = False
    keeps_nulls: bool = False


@dataclass(frozen=True, eq=False)
class IdIn:
    """The edge's id has its bit set. Bit i is bit `i % 64` of word `i // 64`."""

    words: Int64Array


@dataclass(frozen=True, eq=False)
class EndIn:
    """One end is in a set."""

    end: End
    vertices: VertexSet


@dataclass(frozen=True)
class EndWhere:
    """One end meets a term whose leaves are all `ValueIn`s of vertex properties."""

    end: End
    term: Term


@dataclass(frozen=True)
class AllOf:
    """With no terms, it is true."""

    terms: tuple[Term, ...]


@dataclass(frozen=True)
class AnyOf:
    """With no terms, it is false."""

    terms: tuple[Term, ...]


Term: TypeAlias = ValueIn | IdIn | EndIn | EndWhere | AllOf | AnyOf
EVERY_EDGE = AllOf(())


def conjuncts(term: Term) -> tuple[Term, ...]:
    """Terms that all hold just where this one does, none of which is an `AllOf`."""
    if not isinstance(term, AllOf):
        return (term,)
    return tuple(inner for each in term.terms for inner in conjuncts(each))


def all_of(*terms: Term) -> Term:
    joined = conjuncts(AllOf(terms))
    return joined[0] if len(joined) == 1 else AllOf(joined)
