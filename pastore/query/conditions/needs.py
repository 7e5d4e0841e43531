"""What must be known of an edge to say whether a term holds of it."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple, TypeAlias, TypeVar

from pastore.query.conditions.terms import AllOf, AnyOf, EndIn, EndWhere, IdIn, Term, ValueIn

Leaf: TypeAlias = ValueIn | IdIn | EndIn | EndWhere
_Result = TypeVar("_Result")


class Needs(NamedTuple):
    columns: tuple[str, ...]
    """The stored names of edge properties."""
    ids: bool
    """Whether the term tests the ids themselves."""
    sources: bool
    targets: bool

    @property
    def references(self) -> bool:
        return self.ids or bool(self.columns)

    @property
    def ends(self) -> bool:
        return self.sources or self.targets


def folded(
    term: Term, of_leaf: Callable[[Leaf], _Result], joined: Callable[[bool, list[_Result]], _Result]
) -> _Result:
    """Work a result up from the leaves, at any depth. `joined` is told whether all its parts must hold."""
    results: list[_Result] = []
    pending = [(term, False)]
    while pending:
        each, has_parts_done = pending.pop()
        if not isinstance(each, AllOf | AnyOf):
            results.append(of_leaf(each))
        elif has_parts_done:
            first = len(results) - len(each.terms)
            results[first:] = [joined(isinstance(each, AllOf), results[first:])]
        else:
            pending.append((each, True))
            pending += [(part, False) for part in reversed(each.terms)]
    return results[0]


def needs_of(term: Term) -> Needs:
    leaves: list[Leaf] = []
    folded(term, leaves.append, lambda is_all, parts: None)
    ends = {leaf.end for leaf in leaves if isinstance(leaf, EndIn | EndWhere)}
    return Needs(
        columns=tuple(dict.fromkeys(leaf.column for leaf in leaves if isinstance(leaf, ValueIn))),
        ids=any(isinstance(leaf, IdIn) for leaf in leaves),
        sources="source" in ends,
        targets="target" in ends,
    )
