"""A condition as it was written, and the term that it comes to.

A formula is true, false or, for a null, neither. Its term holds just where it is true. De Morgan's laws hold
with three values too, so negation moves down to the tests, where it leaves nulls out.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal, NamedTuple, TypeAlias

from pastore.columns.kind import Kind
from pastore.query.conditions.intervals import Intervals, complement, intersection, union
from pastore.query.conditions.terms import AllOf, AnyOf, Term, ValueIn

Operator: TypeAlias = Literal["==", "!=", "<", "<=", ">", ">="]


class ValueTest(NamedTuple):
    """A test of one column's value."""

    column: str
    kind: Kind
    text: str
    intervals: Intervals
    keeps_nans: bool = False
    of_null: bool = False
    """It is true of nulls. Any other test is neither true nor false of them."""


class PairTest(NamedTuple):
    """A comparison of two columns."""

    left: str
    operator: Operator
    right: str


class Not(NamedTuple):
    formula: Formula


class Joined(NamedTuple):
    operator: Literal["&", "|"]
    formulas: tuple[Formula, ...]


Formula: TypeAlias = ValueTest | PairTest | Not | Joined
PairTerm: TypeAlias = Callable[[PairTest, bool], Term]
"""Gives the term for where a comparison of two columns is true, or for where it is false."""


def negated(formula: Formula) -> Formula:
    return formula.formula if isinstance(formula, Not) else Not(formula)


def joined(operator: Literal["&", "|"], *formulas: Formula) -> Formula:
    """A long chain of one operator stays flat, so that nothing recurses along it."""
    flat: list[Formula] = []
    for formula in formulas:
        if isinstance(formula, Joined) and formula.operator == operator:
            flat.extend(formula.formulas)
        else:
            flat.append(formula)
    return flat[0] if len(flat) == 1 else Joined(operator, tuple(flat))


def written(formula: Formula) -> str:
    if isinstance(formula, ValueTest):
        return formula.text
    if isinstance(formula, PairTest):
        return " ".join(formula)
    if isinstance(formula, Not):
        return f"~({written(formula.formula)})"
    return f" {formula.operator} ".join(f"({written(each)})" for each in formula.formulas)


def term_where(formula: Formula, truth: bool, pair_term: PairTerm) -> Term:
    """The term for where a formula is true, or for where it is false."""
    return _Lowering(pair_term).term(formula, truth)


class _Lowering:
    def __init__(self, pair_term: PairTerm) -> None:
        self._pair_term = pair_term
        self._kinds: dict[str, Kind] = {}

    def term(self, formula: Formula, truth: bool) -> Term:
        if isinstance(formula, ValueTest):
            return self._leaf(formula, truth)
        if isinstance(formula, PairTest):
            return self._pair_term(formula, truth)
        if isinstance(formula, Not):
            return self.term(formula.formula, not truth)
        needs_all = (formula.operator == "&") == truth
        return self._joined([self.term(each, truth) for each in formula.formulas], needs_all)

    def _leaf(self, test: ValueTest, truth: bool) -> ValueIn:
        self._kinds[test.column] = test.kind
        keeps_nans = test.kind.family == "float" and test.keeps_nans == truth
        if truth:
            return ValueIn(test.column, test.intervals, keeps_nans, test.of_null)
        return ValueIn(test.column, complement(test.kind, test.intervals), keeps_nans)

    def _joined(self, terms: list[Term], needs_all: bool) -> Term:
        """The tests of one column become one, so a window of time is one interval and is read once."""
        join: type[AllOf | AnyOf] = AllOf if needs_all else AnyOf
        leaves: dict[str, list[ValueIn]] = {}
        others: list[Term] = []
        for term in terms:
            for inner in term.terms if isinstance(term, join) else [term]:
                if isinstance(inner, ValueIn):
                    leaves.setdefault(inner.column, []).append(inner)
                else:
                    others.append(inner)
        merged: list[Term] = [
            merged_leaves(each, self._kinds[column], needs_all) for column, each in leaves.items()
        ]
        merged += others
        return merged[0] if len(merged) == 1 else join(tuple(merged))


def merged_leaves(leaves: list[ValueIn], kind: Kind, needs_all: bool) -> ValueIn:
    """The leaf that holds where all of one column's leaves do, or where any does."""
    if len(leaves) == 1:
        return leaves[0]
    combine = intersection if needs_all else union
    holds = all if needs_all else any
    return ValueIn(
        leaves[0].column,
        combine(kind, (leaf.intervals for leaf in leaves)),
        keeps_nans=holds(leaf.keeps_nans for leaf in leaves),
        keeps_nulls=holds(leaf.keeps_nulls for leaf in leaves),
    )
