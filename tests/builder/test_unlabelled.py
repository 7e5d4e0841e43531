import io
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pastore
from tests.oracles import NaiveGraph, edge_keys, edge_list, graphs, h0, joined
from tests.stores import built, description_of, mapping_of, tree_parents


@st.composite
def regular_dags(draw):
    m = draw(st.integers(1, 5))
    return [(v, draw(st.integers(0, v - 1))) for v in range(1, draw(st.integers(2, 20))) for _ in range(m)]


def tree_and_rest(edges):
    """Each vertex's parent, and the targets of the other edges, in the input's labels."""
    with built(edges, labelled=False) as g:
        names = mapping_of(g).tolist()
        parents = {names[v]: names[parent] for v, parent in enumerate(tree_parents(g)) if parent >= 0}
        assert all(names[g.out_neighbor(names.index(v), 0)] == parent for v, parent in parents.items())
        rest = [names[target] for _, target in edge_list(g)[len(parents) :]]
    assert Counter(rest) + Counter(parents.values()) == Counter(target for _, target in edges)
    return parents, rest


def test_the_papers_second_figure():
    edges = [
        (v, int(target)) for v, row in enumerate(["000", "111", "111", "322", "344"], 1) for target in row
    ]
    parents, rest = tree_and_rest(edges)
    # Vertices 2, 3 and 4 all have in-degree two, so either target of vertices 4 and 5 is a least choice.
    assert [parents.pop(v) for v in (1, 2, 3)] == [0, 1, 1]
    assert parents.pop(4) in (2, 3) and parents.pop(5) in (3, 4) and not parents
    assert len(rest) == 10


def test_the_papers_abracadabraa():
    blocks = [(f"block {i // 4}", letter) for i, letter in enumerate("abracadabraa")]
    # With an edge from each letter to a root, the tree takes just one edge from each block.
    _, rest = tree_and_rest(blocks + [(letter, "root") for letter in "abcdr"])
    assert h0("abracadabraa") / 12 == pytest.approx(1.95915, abs=1e-5)
    assert h0(rest) / len(rest) == pytest.approx(1.22439, abs=1e-5)


@given(regular_dags())
def test_the_tree_takes_the_rarest_targets_and_never_raises_entropy(edges):
    parents, rest = tree_and_rest(edges)
    targets = [target for _, target in edges]
    assert sorted(parents) == sorted({source for source, _ in edges})
    for source, target in edges:
        assert (source, parents[source]) in edges
        assert targets.count(parents[source]) <= targets.count(target)
    assert h0(rest) / max(len(rest), 1) <= h0(targets) / len(targets) + 1e-12


@given(graphs(st.integers(0, 30)), st.booleans())
def test_the_forest_spans_each_component(graph, directed):
    naive = NaiveGraph(*graph, directed)
    components = {v: frozenset([v]) for v in naive.vertices}
    for u, v in naive.edges:
        components |= dict.fromkeys(both := components[u] | components[v], both)
    with built(naive.edges, vertices=naive.vertices, labelled=False, directed=directed) as g:
        assert (
            tree_parents(g).count(-1) == description_of(g)["tree"]["roots"] == len(set(components.values()))
        )


def shuffled(sources, targets, seed):
    """The renamed edges, and the same in any order with their ends swapped at random."""
    random = np.random.default_rng(seed)
    edges = random.permutation(sources.max() + 1)[np.stack([sources, targets], axis=1)]
    return edges, random.permuted(random.permutation(edges), axis=1)


@pytest.mark.parametrize("m", [2, 3, 8])
@pytest.mark.parametrize("seed", range(4))
def test_peeling_recovers_the_dag(m, seed):
    sources, targets = joined(pastore.preferential_attachment(3000, m, seed))
    # Unless vertex 2 chooses both earlier vertices, the graph does not tell which of the three came last.
    targets[m : m + 2] = 0, 1
    edges, hidden = shuffled(sources, targets, seed)
    with built(hidden, labelled=False, directed=False) as g:
        found = mapping_of(g)[np.array(joined(g.oriented.edges()))]
    # Vertices 0 and 1 are alike in any case.
    seeds = edges[0]
    among_seeds = np.isin(found, seeds).all(axis=0)
    assert among_seeds.sum() == m
    assert np.array_equal(edge_keys(*found[:, ~among_seeds]), edge_keys(*edges[m:].T))


@given(regular_dags(), st.integers(0, 99))
def test_peeling_finds_a_regular_dag_wherever_there_is_one(edges, seed):
    m = len(edges) // edges[-1][0]
    with built(shuffled(*np.array(edges).T, seed)[1], labelled=False, directed=False) as g:
        assert g.oriented.out_degree().tolist() == [0] + [m] * (len(g) - 1)
        assert description_of(g)["out_regular"] == m
        assert pastore.entropy.information_content(g) >= 0


def test_one_edge_a_vertex_is_all_tree():
    with built(pastore.preferential_attachment(200_000, 1), labelled=False) as g:
        assert description_of(g)["strips"] == []
        assert g.out_neighbor(range(1, len(g)), 0).tolist() == tree_parents(g)[1:]
        assert g.info()["bits_per_edge"] < 2.7


@pytest.mark.parametrize("directed", [True, False])
def test_a_path_a_million_long(directed):
    steps = np.arange(1_000_000)
    with built((steps, steps + 1), labelled=False, directed=directed) as g:
        assert description_of(g)["strips"] == []
        found = mapping_of(g)[np.array(joined(g.edges()))]
        assert np.array_equal(edge_keys(*found, directed), edge_keys(steps, steps + 1))


def test_a_kept_label_is_spelled_without_regard_to_the_width_of_the_others():
    with built([(20, 2**60)], labelled=False, keep=io.StringIO("20.0\n")) as g:
        assert g.label_of(g.index_of(20)) == 20
