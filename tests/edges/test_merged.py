"""Merging any number of lists, which may come from different stores."""

import contextlib

import numpy as np
import pytest

from pastore.edges.lists import JoinedLists
from pastore.edges.merged import merge_lists
from pastore.edges.protocol import IN
from pastore.native.pointers import STACK_WORDS
from pastore.query.chunk import Chunk
from pastore.query.handle import store_of
from tests.oracles import joined
from tests.stores import built

VERTICES = 40
REFERENCES_EACH = 10_000


@pytest.fixture(scope="module")
def graphs():
    """Three graphs with parallel edges, whose hubs are longer than a window."""
    random = np.random.default_rng(0)
    with contextlib.ExitStack() as stack:
        yield [
            stack.enter_context(built(tuple(ends.astype(np.int64)), num_vertices=VERTICES))
            for ends in (VERTICES * random.random((2, edges)) ** [[1], [6]] for edges in (30, 5000, 400))
        ]


def merged_and_expected(graphs):
    """The graphs' merged in-lists, and each entry's owner, neighbour and reference, in sorted order."""
    lists = []
    entries = []
    for number, g in enumerate(graphs):
        first = number * REFERENCES_EACH
        held = [structure.parts(IN) for structure in store_of(g).structures]
        lists.append([part._replace(first_reference=first) for part in merge_lists(held)])
        sources, targets = joined(g.edges())
        entries.append([targets, sources, first + np.arange(len(sources))])
    entries = np.concatenate(entries, axis=1)
    return merge_lists(lists), entries[:, np.lexsort(entries[::-1])]


@pytest.mark.parametrize("count", [1, 2, 3, 5])
def test_lists_entries_and_references_agree_with_a_sort(graphs, count):
    parts, (owners, neighbours, references) = merged_and_expected((2 * graphs)[:count])
    chunk = Chunk(JoinedLists(parts), np.arange(VERTICES), 1)
    assert np.array_equal(chunk.sizes, np.bincount(owners, minlength=VERTICES))
    found = np.empty_like(references)
    assert np.array_equal(chunk.whole(found), neighbours)
    assert np.array_equal(found, references)
    places = np.random.default_rng(1).permutation(len(owners))[:200]
    positions = places - owners.searchsorted(owners[places])
    found = np.empty_like(places)
    assert np.array_equal(chunk.entries(owners[places], positions, found), neighbours[places])
    assert np.array_equal(found, references[places])


def test_one_list_is_read_though_its_cursor_outgrows_the_stack(graphs):
    (part,), (owners, neighbours, _) = merged_and_expected(100 * graphs[:1])
    assert part.cursor_words > STACK_WORDS
    lists = JoinedLists([part])
    expected = neighbours[owners == 0]
    assert lists.read_short(0) == len(expected)
    out = np.empty(len(expected), np.int64)
    assert lists.read(0, 0, out) == len(expected)
    assert np.array_equal(out, expected)
