"""Which end of an undirected link comes first.

A store gives every edge's ends in one order of their indices, and only half of all random pairs have that
order. A model could tell links from negatives by it. So within one side the order is hidden. Between two
sides it is kept, since the negatives have it too.

Links are arrays of two rows here, which the functions change in place.
"""

from __future__ import annotations

import numpy as np

from pastore.native.types import BoolArray, Int64Array
from pastore.pyg._sides import Sides


def turn(links: Int64Array, chosen: BoolArray) -> None:
    links[:, chosen] = links[::-1, chosen]


def ascend(links: Int64Array) -> BoolArray:
    ascending: BoolArray = links[0] < links[1]
    return ascending


def start_on_first_side(links: Int64Array, sides: Sides) -> None:
    """Turn the links that lead from the second side to the first."""
    turn(links, ~sides.are_shared(*links) & (ascend(links) == sides.descending))


def run_one_way(links: Int64Array, sides: Sides) -> bool:
    """Whether all the links within a side ascend, or all descend, as those from `g.endpoints` do."""
    return len(np.unique(ascend(links)[_have_a_choice(links, sides)])) == 1


def align_given_negatives(links: Int64Array, is_negative: BoolArray, sides: Sides) -> None:
    """If the other links all run one way, turn the user's own negatives that way too."""
    positives = links[:, ~is_negative & _have_a_choice(links, sides)]
    if run_one_way(positives, sides):
        turn(links, sides.are_shared(*links) & (ascend(links) != ascend(positives)[0]))


def _have_a_choice(links: Int64Array, sides: Sides) -> BoolArray:
    """A loop has no order, and a link between sides has theirs."""
    have: BoolArray = sides.are_shared(*links) & (links[0] != links[1])
    return have
