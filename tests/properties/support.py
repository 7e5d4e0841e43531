"""Naive tables of rows, and checks of a store's properties against them."""

import contextlib
import dataclasses
from unittest import mock

import numpy as np
from hypothesis import strategies as st

import pastore
from pastore.external.context import Context
from tests.oracles import DIRECTIONS, int64s, split
from tests.stores import mapping_of, path_of

VALUES = {
    "bool": st.booleans(),
    "int8": st.integers(-128, 127),
    "uint16": st.sampled_from([7, 107, 65_507]),
    "int64": int64s | st.integers(1, 5),
    "uint64": st.sampled_from([0, 1 << 63, (1 << 64) - 1, (1 << 64) - 2]),
    "float16": st.floats(width=16),
    "float32": st.floats(width=32),
    "float64": st.floats(),
    "datetime64[ns]": st.integers(-5, 5).map(lambda day: day * 86_400 * 10**9),
    "object": st.text("ab\0é🙂", max_size=3) | st.sampled_from(["a long and popular string"]),
    "rows": st.lists(st.floats(width=32), min_size=3, max_size=3),
}


@st.composite
def columns(draw, count):
    """Arrays of any types by name, some of them masked."""
    found = {}
    for kind in draw(st.lists(st.sampled_from(list(VALUES)), min_size=1, max_size=3, unique=True)):
        values = draw(st.lists(VALUES[kind], min_size=count, max_size=count))
        found[kind] = np.array(values, "float32" if kind == "rows" else kind)
        if draw(st.booleans()):
            missing = np.array(draw(st.lists(st.booleans(), min_size=count, max_size=count)))
            missing[0] = False  # So that a column of objects has a type.
            mask = np.repeat(missing[:, None], 3, 1) if kind == "rows" else missing
            found[kind] = np.ma.MaskedArray(found[kind], mask)
    return found


def cells(array):
    """Values in a form that compares exactly, NaN and the sign of zero included. A null is None."""
    missing = np.ma.getmaskarray(array)
    missing = missing.any(axis=1) if missing.ndim > 1 else missing
    return [None if null else repr(value) for value, null in zip(np.ma.getdata(array).tolist(), missing)]


@contextlib.contextmanager
def spilling(sort_bytes=600):
    """Builds have so little memory that every sort merges runs and every column goes through buckets.

    Every pass is cut into several tasks, too.
    """
    within = Context.within

    def tiny(*arguments):
        return dataclasses.replace(within(*arguments), sort_bytes=sort_bytes, grain=sort_bytes // 50)

    with mock.patch.object(Context, "within", tiny):
        yield


def by_pair(edges, rows, directed):
    """Each pair's rows, in their order."""
    table = {}
    for edge, row in zip(edges, rows, strict=True):
        table.setdefault(tuple(edge if directed else sorted(edge)), []).append(row)
    return table


def check_edge_columns(g, edges, given, deep=True):
    """`given` has an array for each name, aligned with `edges`."""
    assert list(g.edge_properties) == list(given)
    names = mapping_of(g).tolist() if not g.labelled else None
    stored, scanned = [], {name: [] for name in given}
    for sources, targets, found in g.edges(7 + len(edges) // 9, properties=True):
        stored += zip(sources.tolist(), targets.tolist())
        for name in given:
            scanned[name] += cells(found[name])
    stored = [(names[u], names[v]) for u, v in stored] if names else stored
    for name, array in given.items():
        column = g.edge_properties[name]
        assert (column.dtype, column.shape) == (array.dtype, array.shape)
        assert by_pair(stored, scanned[name], g.directed) == by_pair(edges, cells(array), g.directed)
        assert cells(column[:]) == scanned[name] == cells(column[np.arange(len(column))[::-1]])[::-1]
        assert isinstance(column[:], np.ma.MaskedArray) == (None in scanned[name])
    vertices = g.vertices()[::-1]
    for view in [g] if g.directed else [g, g.oriented]:
        for direction in DIRECTIONS:
            for ask in (
                lambda view=view, direction=direction, **more: view.neighbors_batch(
                    vertices, direction, **more
                ),
                lambda view=view, direction=direction, **more: view.sample_neighbors(
                    vertices, 2, direction, 1, **more
                ),
            ):
                *lists, ids = ask(edge_ids=True)
                *again, found = ask(properties=list(given))
                assert split(*lists) == split(*again)
                for name in given:
                    assert cells(found[name]) == [scanned[name][i] for i in ids]
                    assert found[name].dtype == given[name].dtype
    if deep:
        assert pastore.verify(path_of(g), deep=True).problems == []
