from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pastore
from pastore.query import neighbourhood
from pastore.query.adjacency import Adjacency
from tests.algorithms import oracles
from tests.interop.support import cases, stored
from tests.stores import built


@settings(max_examples=25)
@given(cases(), st.integers(0, 4), st.integers(1, 4), st.data())
def test_it_agrees_with_networkx(case, hops, step, data):
    with (
        stored(case) as (g, expected),
        mock.patch.multiple(neighbourhood, _STEP_VERTICES=step, _STEP_ENTRIES=step),
    ):
        starts = data.draw(st.lists(st.sampled_from(list(expected)), max_size=3))
        for direction in ("out", "in", "all"):
            found = g.neighborhood(starts, hops, direction)
            assert found.tolist() == oracles.within_hops(expected, starts, hops, direction)
            assert found.dtype == g.vertices().dtype


def test_it_reads_the_lists_of_nearer_vertices_once_and_no_others(monkeypatch):
    read = []
    lists = Adjacency.lists
    monkeypatch.setattr(Adjacency, "lists", lambda self, asked: read.extend(asked) or lists(self, asked))
    with built((np.arange(99), np.arange(1, 100))) as g:
        assert g.neighborhood(50, 2, "all").tolist() == [48, 49, 50, 51, 52]
        assert read == [50, 49, 51]
        assert g.neighborhood(97, 10**30).tolist() == [97, 98, 99]


def test_wrong_arguments():
    with built([("ann", "bob")]) as g:
        assert g.neighborhood("ann", 1).tolist() == ["ann", "bob"]
        with pytest.raises(pastore.VertexNotFoundError, match="cy"):
            g.neighborhood(["ann", "cy"], 0)
        with pytest.raises(ValueError, match="hops must not be negative"):
            g.neighborhood("ann", -1)
        with pytest.raises(ValueError, match="direction"):
            g.neighborhood("ann", 1, "up")
