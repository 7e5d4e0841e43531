import pickle

import networkx as nx
import numpy as np
import pytest

import pastore
from tests.stores import built


@pytest.mark.parametrize("weight", [None, "weight"])
def test_scipy(case, weight):
    found, expected = (g.to_scipy(weight) for g in case)
    assert found.dtype == expected.dtype
    assert np.array_equal(found.toarray(), expected.toarray())


def test_a_matrix_refuses_only_the_nulls_that_a_view_keeps():
    weights = np.ma.array([5, 0, 7], mask=[False, True, False])
    with built([(0, 1), (1, 2), (2, 0)], edge_properties={"w": weights}) as g:
        assert g.subgraph([0, 2]).to_scipy("w").toarray().tolist() == [[0, 0], [7, 0]]
        with pytest.raises(ValueError, match="'w' has nulls"):
            g.subgraph([1, 2]).to_scipy("w")


def test_networkx(case):
    found, expected = (g.as_networkx(multigraph=True) for g in case)
    found = pickle.loads(pickle.dumps(found))
    assert len(found) == len(expected)
    assert dict(found.nodes(data=True)) == dict(expected.nodes(data=True))
    assert dict(found.degree) == dict(expected.degree)
    assert {data["row"]: (u, v, data) for u, v, data in found.edges(data=True)} == {
        data["row"]: (u, v, data) for u, v, data in expected.edges(data=True)
    }
    found, expected = (g.as_networkx() for g in case)
    assert nx.to_dict_of_lists(found).keys() == nx.to_dict_of_lists(expected).keys()
    assert all(set(found[v]) == set(expected[v]) for v in expected)


def test_degree_entropy(case):
    view, oracle = case
    if not view.directed:
        view, oracle = view.oriented, oracle.oriented
    assert pastore.entropy.degree_entropy(view) == pytest.approx(pastore.entropy.degree_entropy(oracle))
    assert pastore.entropy.degree_entropy(view.subgraph([])) == 0


def test_the_information_content_of_an_earlier_stage():
    with built(pastore.preferential_attachment(50, 3)) as g:
        edges = g.to_arrow().slice(0, 3 * 29)
        with built(edges) as earlier:
            expected = pastore.entropy.information_content(earlier)
        assert pastore.entropy.information_content(g.subgraph(slice(0, 30))) == pytest.approx(expected)
