"""A Polars filter as a term that keeps every edge that the filter keeps, and perhaps more.

A filter is true, false or null of a row. So each part of it is asked for the rows where it has one outcome,
and `~` asks its operand for the other one. A part that is not understood may have either, in every row.
"""

from __future__ import annotations

import polars as pl

from pastore.columns.kind import INT64, STRING
from pastore.interop.end_terms import end_in
from pastore.interop.polars_intervals import compared, listed, prefixed, stored_intervals
from pastore.interop.polars_nodes import Operand, literal_of, members_of, operand_of, tree_of
from pastore.query.conditions.intervals import Intervals
from pastore.query.conditions.terms import EVERY_EDGE, AnyOf, End, Interval, Term, ValueIn, all_of
from pastore.query.handle import GraphHandle, store_of

ENDS: tuple[End, ...] = ("source", "target")
_NO_EDGE = AnyOf(())
_ANY_VALUE = Interval(None, None)
_MIRRORED = {"Eq": "Eq", "NotEq": "NotEq", "Lt": "Gt", "LtEq": "GtEq", "Gt": "Lt", "GtEq": "LtEq"}
_NEGATED = {"Eq": "NotEq", "NotEq": "Eq", "Lt": "GtEq", "LtEq": "Gt", "Gt": "LtEq", "GtEq": "Lt"}
_BETWEEN = {"Both": ("GtEq", "LtEq"), "Left": ("GtEq", "Lt"), "Right": ("Gt", "LtEq"), "None": ("Gt", "Lt")}


def term_of_filter(handle: GraphHandle, schema: pl.Schema, predicate: pl.Expr) -> Term:
    """`schema` is that of the graph's whole frame. It gives `EVERY_EDGE` itself if nothing can be used."""
    try:
        return _Translation(handle, schema).term(tree_of(predicate), True)
    except RecursionError:
        return EVERY_EDGE


def _joined(terms: list[Term], needs_all: bool) -> Term:
    neutral, decisive = (EVERY_EDGE, _NO_EDGE) if needs_all else (_NO_EDGE, EVERY_EDGE)
    if any(term is decisive for term in terms):
        return decisive
    terms = [term for term in terms if term is not neutral]
    if len(terms) < 2:
        return terms[0] if terms else neutral
    if needs_all:
        return all_of(*terms)
    return AnyOf(
        tuple(each for term in terms for each in (term.terms if isinstance(term, AnyOf) else [term]))
    )


class _Translation:
    def __init__(self, handle: GraphHandle, schema: pl.Schema) -> None:
        self._handle = handle
        self._schema = schema
        self._columns = dict(zip(schema.names()[2:], store_of(handle).layout.edge_properties.items()))

    def term(self, node: object, outcome: bool) -> Term:
        """At least the edges of which a node has that outcome."""
        match node:
            case {"Literal": {"Scalar": {"Boolean": bool(value)}}}:
                return EVERY_EDGE if value == outcome else _NO_EDGE
            case {"Literal": {"Scalar": {"Null": _}}}:
                return _NO_EDGE
            case {"Column": str(heading)} if self._schema.get(heading) == pl.Boolean:
                return self._comparison(node, "Eq", {"Literal": {"Scalar": {"Boolean": True}}}, outcome)
            case {"BinaryExpr": {"left": left, "op": "And" | "LogicalAnd", "right": right}}:
                return _joined([self.term(left, outcome), self.term(right, outcome)], needs_all=outcome)
            case {"BinaryExpr": {"left": left, "op": "Or" | "LogicalOr", "right": right}}:
                return _joined([self.term(left, outcome), self.term(right, outcome)], needs_all=not outcome)
            case {"BinaryExpr": {"left": left, "op": str(operator), "right": right}} if operator in _MIRRORED:
                if operand_of(left, self._schema):
                    return self._comparison(left, operator, right, outcome)
                return self._comparison(right, _MIRRORED[operator], left, outcome)
            case {"Ternary": {"predicate": test, "truthy": truthy, "falsy": falsy}}:
                first = _joined([self.term(test, True), self.term(truthy, outcome)], needs_all=True)
                return _joined([first, self.term(falsy, outcome)], needs_all=False)
            case {"Function": {"input": list(inputs), "function": function}}:
                return self._call(function, inputs, outcome)
        return EVERY_EDGE

    def _call(self, function: object, inputs: list[object], outcome: bool) -> Term:
        match function, inputs:
            case {"Boolean": "Not"}, [inner]:
                return self.term(inner, not outcome)
            case {"Boolean": "IsNull" | "IsNotNull" as test}, [column]:
                return self._nullness(column, is_null=outcome == (test == "IsNull"))
            case {"Boolean": {"IsBetween": {"closed": str(closed)}}}, [column, *bounds] if closed in _BETWEEN:
                sides = zip(_BETWEEN[closed], bounds)
                terms = [self._comparison(column, operator, bound, outcome) for operator, bound in sides]
                return _joined(terms, needs_all=outcome)
            case {"Boolean": {"IsIn": {"nulls_equal": bool(nulls_equal)}}}, [column, members]:
                operand = operand_of(column, self._schema)
                # A cast may make nulls of its own.
                if operand and not (nulls_equal and operand.is_cast):
                    intervals = listed(operand, members_of(members), outcome)
                    return self._leaf(operand, intervals, keeps_nans=not outcome, keeps_nulls=nulls_equal)
            case {"StringExpr": "StartsWith"}, [column, start]:
                if operand := operand_of(column, self._schema):
                    return self._leaf(operand, prefixed(operand, literal_of(start), outcome))
        return EVERY_EDGE

    def _comparison(self, column: object, operator: str, literal: object, outcome: bool) -> Term:
        operand = operand_of(column, self._schema)
        if operand is None:
            return EVERY_EDGE
        operator = operator if outcome else _NEGATED[operator]
        # To Polars, NaN is greater than any number.
        keeps_nans = operator in ("NotEq", "Gt", "GtEq")
        return self._leaf(operand, compared(operand, operator, literal_of(literal)), keeps_nans)

    def _nullness(self, column: object, is_null: bool) -> Term:
        operand = operand_of(column, self._schema)
        if operand is None or operand.is_cast:
            return EVERY_EDGE
        if operand.heading in ENDS or not self._columns[operand.heading][1].nulls:
            return _NO_EDGE if is_null else EVERY_EDGE
        name, layout = self._columns[operand.heading]
        if layout.kind.row:
            return EVERY_EDGE
        if is_null:
            return ValueIn(name, (), keeps_nulls=True)
        return ValueIn(name, (_ANY_VALUE,), keeps_nans=layout.kind.family == "float")

    def _leaf(
        self,
        operand: Operand,
        intervals: Intervals | None,
        keeps_nans: bool = False,
        keeps_nulls: bool = False,
    ) -> Term:
        """The edges whose operand is in some intervals of Polars' values. None stands for any value."""
        if intervals is None:
            return EVERY_EDGE
        for end in ENDS:
            if operand.heading == end:
                labels = stored_intervals(intervals, operand, STRING if operand.dtype == pl.String else INT64)
                return EVERY_EDGE if labels is None else end_in(self._handle, end, labels)
        name, layout = self._columns[operand.heading]
        stored = stored_intervals(intervals, operand, layout.kind)
        if stored is None:
            return EVERY_EDGE
        return ValueIn(name, stored, keeps_nans and layout.kind.family == "float", keeps_nulls)
