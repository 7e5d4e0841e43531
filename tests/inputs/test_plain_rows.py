"""The fast path for rows with values is held to the general one, and its floats to Python's."""

import random
import struct
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

from pastore._notices import gathered_notices
from pastore.builder.ingest.collecting import collect
from pastore.columns.numbers import FLOAT, SMALL_INTEGER, classify_numbers
from pastore.errors import InputError
from pastore.external.context import Context
from pastore.external.progress import Progress
from pastore.inputs import open_source
from pastore.inputs.options import ReadOptions
from pastore.inputs.request import ReadRequest
from pastore.inputs.selection import Selection
from pastore.inputs.tables import Wanted
from pastore.inputs.text import fields, rows
from pastore.inputs.text.layout import Layout, Syntax
from pastore.inputs.text.plain_rows import PlainScanner


def scanned(words):
    scanner = PlainScanner(Layout(Syntax(",")), Wanted((0, 1), (2,)), 3)
    plain = scanner.scan(memoryview("".join(f"1,2,{word}\n" for word in words).encode()))
    assert plain.values[0].to_pylist() == words
    return plain.values[0], plain.scanned[0]


def check_numbers(words, strings, numbers):
    assert numbers.floats.tobytes() == struct.pack(f"{len(words)}d", *map(float, words))
    digits, classes = classify_numbers(strings)
    assert set(classes) <= {SMALL_INTEGER, FLOAT}
    assert (numbers.digits == np.where(classes == FLOAT, digits, -1)).all()


def test_printed_numbers_are_all_scanned_and_rounded_correctly():
    rng = np.random.default_rng(0)
    tiny = rng.normal(size=5000) * 10.0 ** rng.integers(-200, 10, 5000)
    floats = [*tiny.tolist(), *(rng.normal(size=2000) * 10.0 ** rng.integers(40, 240, 2000)).tolist()]
    words = [form.format(number) for number in floats for form in ("{!r}", "{:.17g}", "{:.18e}", "{:.3E}")]
    words += [*map(str, rng.random(5000, np.float32)), *map(str, rng.integers(-(2**53) + 1, 2**53, 1000))]
    words += ["0", "-0", "-0.0", "0.000", "5.", "1e22", "0.50000000000000000", "9999999999999999999e0"]
    check_numbers(words, *scanned(words))


def test_numbers_next_to_a_tie_are_right_or_declined():
    chance = random.Random(0)
    words = ["9007199254740993.0", "9007199254740995.0", "1e23", "4503599627370496.5", "4503599627370497.5"]
    for _ in range(1000):
        low = chance.random() * 10.0 ** chance.randint(-25, 25)
        tie = (Decimal(low) + Decimal(np.nextafter(low, np.inf))) / 2
        words.append(f"{tie:.{chance.randint(16, 18)}e}")
    taken = 0
    for word in words:
        strings, numbers = scanned([word])
        if numbers:
            check_numbers([word], strings, numbers)
            taken += 1
    assert 800 < taken < len(words)


ODD_VALUES = [
    *("", " ", "007", "+1", "-", "-0", ".5", "5.", "1e", "1e+", "1e999", "1e-999", "1e0004", "0e99", "nan"),
    *("1.200", "1,5", "20.0", "9007199254740993", "18446744073709551617", "0.1234567890123456789012"),
    *("0.12345678901234561", "1.8446744073709551616", "NA", "-999", "true", "2026-01-01 10:00:00", "é"),
    *('"1"', '"a\nb"', 'a"b', "#c", "a#", "%", " 1", "1 ", "1\t", "a b", "1\r2", "0x10", "45000", "x" * 40),
]
NUMBERS = st.one_of(
    st.integers(-999, 999).map(str),
    st.floats(width=32).map(lambda number: str(np.float32(number))),
    st.floats().map(repr),
    st.from_regex(r"-?[0-9]{1,4}\.[0-9]{0,18}(e-?[0-9]{1,2})?", fullmatch=True),
)
LABELS = st.sampled_from(["0", "1", "23", "456789"] * 12 + ["07", "-1", "2.0", "a", "", "#1", "9" * 19])
VALUES = st.one_of(NUMBERS, st.integers(0, 99).map(str), st.sampled_from(ODD_VALUES))
LINES = st.lists(
    st.tuples(LABELS, LABELS, st.sampled_from([2] * 12 + [0, 1, 3]), VALUES, VALUES, VALUES).map(
        lambda row: [*row[:2], *row[3 : 3 + row[2]]]
    ),
    max_size=12,
)
OPTIONS = [{}, {}, {"nulls": "-999"}, {"decimal": ","}, {"types": {"weight": "float32"}}, {"columns": (1, 0)}]
HEADERS = [[], ["source", "target", "weight", "date"], ["source", "target", "w:double", "n:long"]]


def outcome(path, options, threads, folders):
    """The edges, the columns and the notices, or else the error."""
    everything = Selection(everything=True)
    request = ReadRequest(ReadOptions(**options), edge_properties=everything, memory=1 << 30, threads=threads)
    context = Context.within(1 << 30, 1, folders.mktemp("scratch"), Progress(False))
    with gathered_notices() as told:
        try:
            found = collect(open_source(path, request), True, context)
        except InputError as error:
            return str(error)
    ends = [end.tolist() for end in found.edges.read(0, len(found.edges))]
    columns = {
        name: (column.kind, repr(column.read(0, len(column)).to_arrow().to_pylist()))
        for name, column in found.edge_columns.items()
    }
    return ends, columns, told


def compare(folders, lines, delimiter, end, header, options, block, threads, first="1"):
    """Both paths must agree. Gives whether the fast one took any block."""
    path = folders.getbasetemp() / "plain.txt"
    lines = [
        *([header] if header else []),
        *[[first, first + "2", "3", "4"]] * 20,
        *lines,
        ["5", "6", "7", "8"],
    ]
    path.write_bytes("".join(delimiter.join(line) + end for line in lines).encode())
    options = {"delimiter": delimiter, "header": bool(header), **options}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fields, "SPLIT_BYTES", block)
        general = outcome(path, options, 1, folders)
        patch.setattr(rows, "_LONG_TEXT_BYTES", 0)
        scan = PlainScanner.scan
        blocks = []
        patch.setattr(PlainScanner, "scan", lambda *given: blocks.append(found := scan(*given)) or found)
        assert outcome(path, options, threads, folders) == general
    return any(blocks)


@settings(max_examples=80, phases=[Phase.explicit, Phase.generate])
@example([["1", "2", "9007199254740992.9", "1"]] * 4, ",", "\n", HEADERS[1], {}, 40, 2)
@example([["1", "2", "-999", "0.5"]], ",", "\n", HEADERS[1], {"nulls": "-999"}, 40, 2)
@example([["1", "2", "1.200", "5"]], ";", "\n", HEADERS[1], {"decimal": ","}, 40, 2)
@given(
    LINES,
    st.sampled_from(",;\t "),
    st.sampled_from(["\n", "\r\n"]),
    st.sampled_from(HEADERS),
    st.sampled_from(OPTIONS),
    st.sampled_from([12, 40, 100]),
    st.sampled_from([1, 3]),
)
def test_fast_path_agrees_with_the_general_one(
    tmp_path_factory, lines, delimiter, end, header, options, block, threads
):
    compare(tmp_path_factory, lines, delimiter, end, header, options, block, threads)


@pytest.mark.parametrize(("delimiter", "header"), [(",", HEADERS[1]), (";", HEADERS[2]), (" ", [])])
def test_each_odd_value_is_read_alike(tmp_path_factory, delimiter, header):
    for word in ODD_VALUES:
        lines = [["1", "2", word.replace(" ", "_") if delimiter == " " else word, "4"]]
        was_fast = compare(tmp_path_factory, lines, delimiter, "\n", header, {}, 40, 2)
        assert was_fast or not word.isalnum()


@pytest.mark.parametrize(("delimiter", "header"), [(",", HEADERS[1]), ("\t", [])])
def test_each_odd_label_among_words_is_read_alike(tmp_path_factory, delimiter, header):
    odd = [
        "",
        "7",
        "-7",
        "1.000",
        "\\N",
        "#a",
        "%C3",
        "a#",
        " a",
        "a ",
        "a b",
        '"a"',
        'a"',
        "a\xa0",
        "x" * 70_000,
    ]
    cases = [[[word, "b", "1", "2"], ["b", word, "1", "2"]] for word in odd]
    cases += [
        [HEADERS[1]],
        [HEADERS[1][::-1]],
        [["a"]],
        [["a", "b", "1", "2", "3"]],
        [["5", "6", "1", "2"]] * 9,
    ]
    for lines in cases:
        was_fast = compare(tmp_path_factory, lines, delimiter, "\n", header, {}, 40, 2, first="v")
        assert was_fast or not header
