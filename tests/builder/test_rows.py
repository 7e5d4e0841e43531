"""The rows that the structures' writers report for their edge ids."""

import contextlib
from unittest import mock

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from pastore.builder import applying
from pastore.succinct.encoding import chunks
from tests.oracles import edge_list, graphs
from tests.query.test_against_oracle import LABELS, each_kind_of_store
from tests.stores import built, mapping_of


@contextlib.contextmanager
def reporting_rows():
    found, encode = {}, applying.encode_graph

    def values(*columns):
        return [value for column in columns for piece in chunks(column) for value in piece.tolist()]

    def numbered(edges, *arguments):
        edges.number()
        assembled = encode(edges, *arguments)
        found["rows"] = values(assembled.rows)
        if assembled.repeats:
            groups = np.split(
                values(assembled.repeats.rows), np.flatnonzero(values(assembled.repeats.firsts))
            )
            found["groups"] = [group.tolist() for group in groups[1:]]
        return assembled

    with mock.patch.object(applying, "encode_graph", numbered):
        yield found


@each_kind_of_store
@settings(max_examples=20)
@given(graphs(LABELS["dense"]), st.booleans())
def test_each_id_has_its_input_row(directed, labelled, graph, dedupe):
    edges = graph[1]
    with reporting_rows() as found, built(edges, directed=directed, labelled=labelled, dedupe=dedupe) as g:
        stored = edge_list(g) if labelled else mapping_of(g)[edge_list(g)].tolist()
    key = tuple if directed else frozenset
    groups = found.get("groups", [[row] for row in range(len(edges))])
    by_pair, expected = {}, {}
    for edge, row in zip(stored, found["rows"], strict=True):
        by_pair.setdefault(key(edge), []).extend(groups[row])
    for row, edge in enumerate(edges):
        expected.setdefault(key(edge), []).append(row)
    assert by_pair == expected
