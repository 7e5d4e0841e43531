"""`against` shows that a store has exactly an input's edges."""

import numpy as np
import pytest

import pastore
from tests.storage.support import names_in

EDGES = [(1, 2), (2, 30), (30, 1), (30, 30), (2, 30), (400, 2)]


@pytest.fixture(params=[int, lambda v: f"v{v:03}"], ids=["integers", "strings"])
def label(request):
    return request.param


@pytest.fixture
def compare(tmp_path, label):
    def compare(stored, given, **options):
        stored, given = ([(label(u), label(v)) for u, v in edges] for edges in (stored, given))
        pastore.build(stored, tmp_path / "g", overwrite=True, **options).close()
        report = pastore.verify(tmp_path / "g", against=given)
        assert report.checks == ["checksums", "input"] and names_in(tmp_path) == ["g"]
        return [problem.message for problem in report.problems]

    return compare


def test_order_does_not_matter(compare):
    assert compare(EDGES, EDGES[::-1]) == []


@pytest.mark.parametrize(
    "edge", [(1, 1), (2, 1), (2, 30), (400, 400)], ids=["first", "reversed", "repeat", "last"]
)
def test_one_edge_more_or_less(compare, label, edge):
    named = f"the edge {tuple(map(label, edge))!r} more often than the"
    assert compare(EDGES, [*EDGES, edge]) == [f"the input has {named} store"]
    assert compare([*EDGES, edge], EDGES) == [f"the store has {named} input"]


def test_an_unknown_vertex(compare, label):
    assert compare(EDGES, [*EDGES, (1, 7)]) == [
        f"the input has the vertex {label(7)!r}, and the store does not"
    ]


def test_one_side_is_empty(compare):
    assert "the store has the edge" in compare(EDGES, [])[0]
    assert compare([], EDGES)


def test_direction_counts_only_in_a_directed_store(compare):
    turned = [(v, u) for u, v in EDGES]
    assert compare(EDGES, turned)
    assert compare(EDGES, turned, directed=False) == []
    assert compare(EDGES, [*turned, (1, 2)], directed=False)


def test_repeats_do_not_count_in_a_deduplicated_store(compare):
    assert compare(EDGES, EDGES * 2, dedupe=True) == []
    assert compare(EDGES, [*EDGES, (2, 1)], dedupe=True)
    assert compare(EDGES, [*EDGES, (2, 1)], dedupe=True, directed=False) == []
    assert compare(EDGES, EDGES[1:], dedupe=True)


def test_isolated_vertices_of_the_store_are_allowed(compare, label):
    assert compare(EDGES, EDGES, vertices=[label(9)]) == []


def test_strings_against_integers(tmp_path):
    pastore.build(EDGES, tmp_path / "g").close()
    assert "string labels" in pastore.verify(tmp_path / "g", against=[("a", "b")]).problems[0].message


@pytest.mark.parametrize("directed", [None, True, False])
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("mixed.txt", "1 2\n2 x\n"),
        ("padded.txt", "007 7\n7 8\n"),
        ("g.mtx", "%%MatrixMarket matrix coordinate pattern symmetric\n4 4 2\n2 1\n3 3\n"),
        ("g.metis", "3 2\n2\n1 3\n2\n"),
    ],
)
def test_a_store_matches_the_file_it_was_built_from(tmp_path, name, text, directed):
    (tmp_path / name).write_text(text)
    pastore.build(tmp_path / name, tmp_path / "g", directed=directed).close()
    assert pastore.verify(tmp_path / "g", deep=True, against=tmp_path / name).problems == []


def test_one_difference_among_many_edges(tmp_path):
    sources, targets = np.random.default_rng(0).integers(0, 50_000, (2, 1_000_000))
    pastore.build((sources, targets), tmp_path / "g").close()
    targets[sources.argmax()] = sources[0]
    (problem,) = pastore.verify(tmp_path / "g", against=(sources, targets), memory="32MiB").problems
    assert f"the edge ({sources.max()}, " in problem.message


def test_an_unlabelled_store_cannot_be_compared(tmp_path):
    pastore.build(EDGES, tmp_path / "g", labelled=False).close()
    with pytest.raises(ValueError, match="is unlabelled"):
        pastore.verify(tmp_path / "g", against=EDGES)
