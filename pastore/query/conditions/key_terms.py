"""Splitting a term into what it asks of an order's first keys, and the rest."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from pastore.columns.kind import Kind
from pastore.query.conditions.formulas import merged_leaves
from pastore.query.conditions.needs import Leaf, folded
from pastore.query.conditions.terms import Term, ValueIn, all_of, conjuncts
from pastore.store.open_store import OpenStore


class KeySplit(NamedTuple):
    """A term holds just where all the leaves and the rest do."""

    leaves: tuple[ValueIn, ...]
    """All that the term asks of each of the first keys alone. They end at a key of which it asks nothing."""
    rest: Term


def split_by_keys(store: OpenStore, term: Term, keys: Sequence[str]) -> KeySplit:
    """`keys` are the stored names of edge properties."""
    leaves = []
    rest = list(conjuncts(term))
    for key in keys:
        kind = store.edge_columns[key].kind
        found = [_as_leaf(each, key, kind) for each in rest]
        own = [leaf for leaf in found if leaf]
        if not own:
            break
        leaves.append(merged_leaves(own, kind, needs_all=True))
        rest = [each for each, leaf in zip(rest, found) if not leaf]
    return KeySplit(tuple(leaves), all_of(*rest))


def _as_leaf(term: Term, column: str, kind: Kind) -> ValueIn | None:
    """The same term as one leaf, if that column alone decides it."""

    def of_leaf(leaf: Leaf) -> ValueIn | None:
        return leaf if isinstance(leaf, ValueIn) and leaf.column == column else None

    def joined(is_all: bool, parts: list[ValueIn | None]) -> ValueIn | None:
        leaves = [part for part in parts if part]
        return merged_leaves(leaves, kind, is_all) if leaves and len(leaves) == len(parts) else None

    return folded(term, of_leaf, joined)
