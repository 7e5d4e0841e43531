"""`20`, `20.0` and `2e+01` are one integer when every label is a whole number."""

import re
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pastore
from pastore.columns import numbers
from pastore.errors import InputError
from pastore.inputs.text import fields
from tests.inputs.support import read

DIGITS = st.text("0019", max_size=4) | st.sampled_from(
    [str(2**n + d) for n in (53, 63, 64) for d in (-1, 0, 1)]
)
SIGN = st.sampled_from(["", "", "-", "+"])
WORDS = st.tuples(
    SIGN,
    DIGITS,
    st.just("") | DIGITS.map(".{}".format),
    st.just("") | st.from_regex(r"[eE][-+]?[012]{0,2}x?", fullmatch=True),
)


@settings(max_examples=250)
@given(WORDS.map("".join))
def test_the_kernel_agrees_with_exact_fractions(word):
    text = np.frombuffer(bytearray(word.encode()), np.uint8)
    (value,), (kind,) = numbers.parse_integers(text, np.array([0, len(text)]), np.arange(1))
    match = re.fullmatch(r"[-+]?(\d+)((\.\d+)?([eE][-+]?\d+)?)", word)
    exact = Fraction(word) if match else None
    if (
        not match
        or exact.denominator > 1
        or not (abs(exact) < 2**53 if match[2] else -(2**63) <= exact < 2**63)
    ):
        assert kind == numbers.WORD
    elif kind == numbers.WORD:  # Digits beyond a float's are not followed back by an exponent.
        assert match[2] and len(re.sub(r"\D", "", word)) > 15
    else:
        plain = re.match(r"-?(0|[1-9]\d*)[.eE]", word)
        expected = (
            numbers.CANONICAL if word == str(exact) else numbers.WHOLE_FLOAT if plain else numbers.LOOSE
        )
        assert (value, kind) == (exact, expected)


@pytest.mark.parametrize("block", [1, 1 << 18])
@pytest.mark.parametrize(
    ("last", "label"),
    [
        ("3e0", 3),
        ("007", "007"),
        ("1.10", "1.10"),
        ("x", "x"),
        (2**53 - 1, 2**53 - 1),
        (2**53, str(2**53)),
        ("1e16", "1e16"),
    ],
)
def test_the_last_label_decides_for_all(saved, monkeypatch, block, last, label):
    monkeypatch.setattr(fields, "SPLIT_BYTES", block)
    rows = [("20", "1"), ("20.0", "2e+01"), ("5", "6"), ("1", str(last))]
    edges = read(saved("".join(f"{u} {v}\n" for u, v in rows))).edges
    assert edges == (rows if isinstance(label, str) else [(20, 1), (20, 20), (5, 6), (1, label)])


def test_a_wide_integer_that_comes_first_keeps_floats_as_strings(saved):
    assert read([saved(f"{2**60} 1", "a"), saved("1.0 2", "b")]).edges == [(str(2**60), "1"), ("1.0", "2")]


def test_options_decide_at_once(saved):
    path = saved("1.0 2\n02 1")
    assert read(path, label_type="str").edges == [("1.0", "2"), ("02", "1")]
    assert read(path, label_type="int64").edges == [(1, 2), (2, 1)]
    assert read(saved("1.0 2"), num_vertices=3).edges == [(1, 2)]
    with pytest.raises(InputError, match=r"line 2: '1\.5' is not a 64-bit integer"):
        read(saved("1 2\n2 1.5"), label_type="int64")


def test_vertices_and_keep_are_spelled_as_the_edges_are(saved, tmp_path):
    edges, listed = saved("1.0 2.0"), saved("1.0\n", "listed")
    with pastore.build(edges, tmp_path / "a", vertices=saved("x\n", "more")) as graph:
        assert graph.vertices().tolist() == ["1.0", "2.0", "x"]
    with pastore.build(edges, tmp_path / "b", labelled=False, keep=listed) as graph:
        assert graph.out_degree(graph.index_of(1)) == 1
    with pastore.build(saved("1.0 2.5"), tmp_path / "c", labelled=False, keep=listed) as graph:
        assert graph.out_degree(graph.index_of("1.0")) == 1
