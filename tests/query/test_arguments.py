import tracemalloc

import numpy as np
import pytest

import pastore
from tests.oracles import INT64_MAX, INT64_MIN, NaiveGraph, split
from tests.stores import built, mapping_of, path_of

SHAPE = [(0, 1), (0, 2), (0, 2), (1, 2), (2, 2), (3, 0)]
NAMES = {
    "from zero": [0, 1, 2, 3],
    "from one": [1, 2, 3, 4],
    "sparse": [0, 7, 50, 120],
    "strings": list("abcd"),
}
UNKNOWN = [
    -1,
    99,
    INT64_MIN,
    INT64_MAX,
    1 << 63,
    1 << 70,
    -(1 << 70),
    1.5,
    float("inf"),
    "",
    "1",
    "\ud800",
    b"z",
    b"\xff",
]
integer_labels = pytest.mark.parametrize("names", list(NAMES)[:3], indirect=True)


@pytest.fixture(scope="module", params=NAMES)
def names(request):
    return NAMES[request.param]


@pytest.fixture(scope="module")
def g(names):
    with built([(names[u], names[v]) for u, v in SHAPE]) as graph:
        yield graph


def read_only(values):
    values = np.array(values)
    values.flags.writeable = False
    return values


def check_batch_queries(g, names, make):
    """`make` gives a new argument that holds all the vertices."""
    naive = NaiveGraph([], [(names[u], names[v]) for u, v in SHAPE], True)
    lists = [naive.neighbours(v, "all") for v in names]
    assert split(*g.neighbors_batch(make(), "all")) == lists
    assert split(*g.sample_neighbors(make(), 1 << 70, "all")) == lists
    assert g.degree(make()).tolist() == list(map(len, lists))
    assert g.neighbor(make(), 0).tolist() == [row[0] for row in lists]
    assert g.has_edge(make(), names[2]).tolist() == [True, True, True, False]
    assert g.adjacent(names[0], make()).tolist() == [False, True, True, True]
    assert g.index_of(make()).tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize(
    "form",
    [
        list,
        tuple,
        iter,
        dict.fromkeys,
        np.array,
        read_only,
        lambda values: np.array(values, object),
        lambda values: np.repeat(values, 2)[::2],
        lambda values: np.array(values[::-1])[::-1],
        lambda values: list(np.array(values)),
    ],
)
def test_any_sequence_is_a_batch(g, names, form):
    check_batch_queries(g, names, lambda: form(names))


@integer_labels
@pytest.mark.parametrize("dtype", ["i1", "u1", "i2", "i4", "u4", "i8", "u8", ">i8", ">u8", "f4", "f8"])
def test_numbers_of_any_type_are_vertices(g, names, dtype):
    check_batch_queries(g, names, lambda: np.array(names, dtype))
    for vertex in (np.array(names, dtype)[3], np.array(names[3], dtype)):
        assert vertex in g
        assert g.out_neighbors(vertex).tolist() == [names[0]]
        assert (g.degree(vertex), g.neighbor(vertex, np.uint8(0)), g.index_of(vertex)) == (1, names[0], 3)
        assert g.has_edge(vertex, names[0])


@pytest.mark.parametrize("dtype", ["<u8", ">u8"])
@pytest.mark.parametrize("other", [-2, 40])
def test_large_unsigned_numbers_are_not_negative_labels(dtype, other):
    with built([(-1, other)]) as g:
        huge = np.array([(1 << 64) - 1], dtype)
        assert huge[0] not in g
        assert g.has_edge(huge, other).tolist() == [False]
        assert g.has_edge([(1 << 64) - 1, -1], other).tolist() == [False, True]


def test_a_scalar_is_broadcast_to_one_element_with_no_warning(g, names):
    assert g.has_edge([names[0]], names[1]).tolist() == [True]
    assert g.out_neighbor(names[0], [1]).tolist() == [names[2]]


def test_one_long_string_does_not_widen_a_whole_batch():
    with built([("a", "b" * 60_000)]) as g:
        batch = ["a"] * 2000 + ["b" * 60_000]
        g.out_degree(batch[-2:])
        tracemalloc.start()
        try:
            assert g.out_degree(batch).sum() == 2000
            assert tracemalloc.get_traced_memory()[1] < 10 << 20
        finally:
            tracemalloc.stop()


def test_scalars_give_python_scalars(g, names):
    v = names[0]
    answers = g.degree(v), g.index_of(v), g.has_edge(v, v), g.adjacent(v, v), g.neighbor(v, 0), g.label_of(0)
    assert list(map(type, answers)) == [int, int, bool, bool, type(v), type(v)]


def test_arrays_are_broadcast(g, names):
    a, b, c, d = names
    assert g.out_neighbor(a, range(3)).tolist() == [b, c, c]
    assert g.neighbor([[a], [b]], np.array([0, 1], np.uint64)).tolist() == [[b, c], [a, c]]
    assert g.out_degree([[a, b], [c, d]]).tolist() == [[3, 1], [1, 1]]
    assert g.label_of([[3], [0]]).tolist() == [[d], [a]]
    with pytest.raises(ValueError, match="broadcast"):
        g.has_edge([a, b], [a, b, c])


@pytest.mark.parametrize("nothing", [[], (), range(0), np.empty(0), np.empty(0, np.int32)], ids=repr)
def test_empty_batches(g, nothing):
    dtype = g.vertices().dtype
    for direction in ("out", "in", "all"):
        for offsets, values in (
            g.neighbors_batch(nothing, direction),
            g.sample_neighbors(nothing, 2, direction),
        ):
            assert (offsets.tolist(), values.tolist(), values.dtype) == ([0], [], dtype)
    answers = (
        g.degree(nothing),
        g.has_edge(nothing, nothing),
        g.neighbor(nothing, nothing),
        g.label_of(nothing),
    )
    assert [(answer.shape, answer.dtype) for answer in answers] == [
        ((0,), kind) for kind in (np.int64, bool, dtype, dtype)
    ]


@pytest.mark.parametrize("vertex", UNKNOWN, ids=ascii)
def test_unknown_vertices(g, names, vertex):
    known = names[0]
    assert vertex not in g
    assert g.has_edge(vertex, known) is g.adjacent(known, vertex) is False
    assert g.has_edge([known, vertex], names[1]).tolist() == [True, False]
    assert g.has_edge([vertex, known], names[1]).tolist() == [False, True]
    for query in (
        g.out_neighbors,
        g.in_degree,
        g.index_of,
        lambda v: g.neighbor(v, 0),
        lambda v: g.neighbor([known, v], 0),
        lambda v: g.degree([known, v]),
        lambda v: g.neighbors_batch([known, v]),
        lambda v: g.sample_neighbors([known, v], 1),
    ):
        with pytest.raises(pastore.VertexNotFoundError) as caught:
            query(vertex)
        assert caught.value.args == (vertex,)


@pytest.mark.parametrize("position", [-1, 4, 1 << 62, INT64_MAX, 1 << 63, 1 << 70, -(1 << 70)])
def test_positions_out_of_range(g, names, position):
    for query in (g.out_neighbor, g.in_neighbor, g.neighbor):
        for asked in (position, [0, position], [position]):
            with pytest.raises(IndexError):
                query(names[0], asked)
    with pytest.raises(IndexError):
        g.label_of(position)


def test_bad_arguments(g, names):
    for error, query in (
        (TypeError, lambda: g.neighbors(names)),
        (TypeError, lambda: g.neighbor(names[0], 0.5)),
        (TypeError, lambda: g.neighbor(names[0], [0.5])),
        (ValueError, lambda: g.neighbors_batch(names[0])),
        (ValueError, lambda: g.neighbors_batch([names])),
        (ValueError, lambda: g.neighbors_batch(names, "both")),
        (ValueError, lambda: g.sample_neighbors(names, -1)),
        (ValueError, lambda: g.edges(0)),
        (ValueError, lambda: pastore.open(path_of(g), verify="yes")),
        (ValueError, lambda: pastore.open(path_of(g), threads=0)),
    ):
        with pytest.raises(error):
            query()


@pytest.mark.parametrize(
    ("name", "builtin"),
    [("InputError", ValueError), ("VertexNotFoundError", KeyError), ("UnsupportedFormatError", ValueError)],
)
def test_errors_are_also_builtins(name, builtin):
    assert {pastore.PastoreError, builtin} <= set(getattr(pastore, name).__mro__)


def test_opening_what_is_no_store(tmp_path):
    (tmp_path / "edges.txt").write_text("0 1\n")
    with pytest.raises(FileNotFoundError):
        pastore.open(tmp_path / "missing")
    for path in (tmp_path, tmp_path / "edges.txt"):
        with pytest.raises(pastore.UnsupportedFormatError):
            pastore.open(path)


def test_arguments_are_left_alone_and_results_are_the_callers(g, names):
    vertices, indices, positions = np.array(names[::-1]), np.array([3, 1, 0, 2]), np.zeros(4, np.int64)

    def answers():
        return [
            *(g.vertices(), g.neighbors(names[0]), g.degree(), g.degree(vertices), g.index_of(vertices)),
            *(g.label_of(indices), g.by_index.label_of(indices), g.by_index.index_of(indices)),
            *(g.neighbor(vertices, positions), g.has_edge(vertices, vertices), *next(g.edges())),
            *(*g.neighbors_batch(vertices), *g.sample_neighbors(vertices, 1, seed=0)),
        ]

    first = answers()
    expected = [answer.tolist() for answer in first]
    for answer in first:
        answer[:] = 77
    assert (vertices.tolist(), indices.tolist(), positions.any()) == (names[::-1], [3, 1, 0, 2], False)
    assert [answer.tolist() for answer in answers()] == expected


def test_views_commute():
    with built([(5, 9), (7, 5)], directed=False) as g:
        for view in (g.oriented.by_index, g.by_index.oriented):
            assert view.directed and view.in_neighbors(0).tolist() == [1, 2]
        assert not g.by_index.directed


@pytest.mark.parametrize("kept", [[], [2], [3, 0, 3], [0, 1, 2, 3]])
def test_kept_labels(names, kept):
    keep = [names[i] for i in kept]
    with built([(names[u], names[v]) for u, v in SHAPE], labelled=False, keep=keep) as g:
        for vertex, label in enumerate(mapping_of(g).tolist()):
            if label in keep:
                assert (g.index_of(label), g.label_of(vertex)) == (vertex, label)
                continue
            for query, argument in ((g.index_of, label), (g.label_of, vertex)):
                with pytest.raises(pastore.VertexNotFoundError, match="keep"):
                    query(argument)
        assert g.label_of(g.index_of(keep)).tolist() == keep


def test_many_kept_labels():
    edges = np.random.default_rng(0).integers(3000, size=(9000, 2)) ** 3
    keep = np.unique(edges)[::3]
    with built(edges, labelled=False, keep=keep) as g:
        assert np.array_equal(mapping_of(g)[g.index_of(keep)], keep)
        assert np.array_equal(g.label_of(g.index_of(keep)), keep)
