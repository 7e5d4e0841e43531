"""What a term says about the ends of the edges that it keeps."""

from __future__ import annotations

from collections.abc import Hashable

from pastore.query.conditions.needs import Leaf, folded
from pastore.query.conditions.terms import EVERY_EDGE, AnyOf, End, EndIn, EndWhere, Term, all_of


def asks_only(term: Term, end: End) -> bool:
    """Whether that end alone decides the term."""

    def of_leaf(leaf: Leaf) -> bool:
        return isinstance(leaf, EndIn | EndWhere) and leaf.end == end

    return folded(term, of_leaf, lambda is_all, parts: all(parts))


def demand_on(term: Term, end: End) -> Term:
    """A term that asks only about one end, and that every kept edge meets."""

    def of_leaf(leaf: Leaf) -> Term:
        return leaf if asks_only(leaf, end) else EVERY_EDGE

    def joined(is_all: bool, parts: list[Term]) -> Term:
        if is_all:
            return all_of(*parts)
        return EVERY_EDGE if EVERY_EDGE in parts else AnyOf(tuple(parts))

    return folded(term, of_leaf, joined)


def range_of_end(term: Term, end: End, everything: range) -> range:
    """A range of vertices that holds that end of every kept edge."""

    def of_leaf(leaf: Leaf) -> range:
        return leaf.vertices.bounds if isinstance(leaf, EndIn) and leaf.end == end else everything

    def joined(is_all: bool, parts: list[range]) -> range:
        if is_all:
            start = max((part.start for part in parts), default=everything.start)
            return range(start, min((part.stop for part in parts), default=everything.stop))
        start = min((part.start for part in parts if part), default=0)
        return range(start, max((part.stop for part in parts if part), default=0))

    return folded(term, of_leaf, joined)


def is_symmetric(term: Term) -> bool:
    """Whether the term's form shows that it does not matter which end is the source."""
    numbers: dict[Hashable, int] = {}

    def number_of(form: Hashable) -> int:
        """Equal forms get equal numbers, so that deep terms are compared without recursion."""
        return numbers.setdefault(form, len(numbers))

    def form_from(first: End) -> int:
        def of_leaf(leaf: Leaf) -> int:
            if isinstance(leaf, EndIn):
                vertices = leaf.vertices
                return number_of((leaf.end == first, vertices.bounds if vertices.is_range else vertices))
            if isinstance(leaf, EndWhere):
                return number_of((leaf.end == first, id(leaf.term)))
            return number_of(id(leaf))

        return folded(term, of_leaf, lambda is_all, parts: number_of((is_all, frozenset(parts))))

    return form_from("source") == form_from("target")
