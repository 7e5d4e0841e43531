import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pastore.external.levels import PendingMatrix, write_matrices
from pastore.native.jit import kernel
from pastore.native.pointers import pointer_to
from pastore.native.space import space_at
from pastore.succinct.encoding import Digits, Encoded
from pastore.succinct.layout import place_level
from pastore.succinct.level import COMPACT_RRR, RRR, LevelEncoding
from pastore.succinct.level_record import LEVEL_BYTES, level_records
from pastore.succinct.unary import UnaryWriter, find_cells, find_items, join_unary, scan_cells
from pastore.succinct.wavelet import access_matrix, rank_matrix, scan_values, select_matrix
from tests.structures import (
    ENCODINGS,
    PATTERNS,
    Image,
    MemoryColumn,
    StoredLevel,
    context_in_memory,
    name_of,
    patterned,
)

BITVECTORS = [encoding for encoding in ENCODINGS if encoding.width == 1]


@kernel
def _access(space, levels, positions, values):
    access_matrix(
        space_at(space), pointer_to(levels, 0), pointer_to(positions, 0), pointer_to(values, 0), len(values)
    )


@kernel
def _rank(space, levels, bounds, values):
    rank_matrix(
        space_at(space), pointer_to(levels, 0), pointer_to(bounds, 0), pointer_to(values, 0), len(values)
    )


@kernel
def _select(space, levels, positions):
    select_matrix(space_at(space), pointer_to(levels, 0), pointer_to(positions, 0), len(positions))


@kernel
def _items(space, num_cells, levels, cells, starts, stops):
    bounds = pointer_to(starts, 0), pointer_to(stops, 0)
    find_items(
        space_at(space),
        num_cells,
        pointer_to(levels, 0),
        pointer_to(cells, 0),
        bounds[0],
        bounds[1],
        len(cells),
    )


@kernel
def _cells(space, num_cells, levels, items):
    find_cells(space_at(space), num_cells, pointer_to(levels, 0), pointer_to(items, 0), len(items))


def check_matrix(values, encodings):
    column, remaining, random = MemoryColumn(np.int64), iter(encodings), np.random.default_rng(0)
    column.append(values)
    bits = sum(encoding.width for encoding in encodings)
    matrix, encoded = PendingMatrix(column, bits, lambda *_: next(remaining)), Encoded([])
    write_matrices([matrix], context_in_memory())
    encoded.description += map(encoded.include, matrix.levels)
    grouped = matrix.values.read(0, len(values))
    image = Image(
        encoded, lambda room: [place_level(room, "g", level, len(values), 4) for level in encoded.description]
    )
    records = level_records(image.layout, image)
    top, bottom = records.ctypes.data, records.ctypes.data + (len(records) - 1) * LEVEL_BYTES
    assert np.array_equal(np.sort(grouped), np.sort(values))
    assert np.count_nonzero(np.diff(grouped)) + 1 == len(np.unique(values))

    asked, found = random.integers(len(values), size=512), np.zeros(512, np.int64)
    _access(image.space, np.full(512, top), asked.copy(), found)
    assert np.array_equal(found, values[asked])

    wanted = np.append(values[asked[:20]], random.integers(1 << bits, size=10))
    ranges = np.sort(random.integers(len(values) + 1, size=(30, 2)))
    ranges[0] = 0, len(values)
    bounds = ranges.copy()
    _rank(image.space, np.full(60, top), bounds.ravel(), wanted)
    for value, (start, stop), (low, high) in zip(wanted, ranges, bounds):
        occurrences = start + np.flatnonzero(values[start:stop] == value)
        assert high - low == len(occurrences)
        positions = np.arange(low, high)[-512:]
        _select(image.space, np.full(len(positions), bottom), positions)
        assert np.array_equal(positions, occurrences[-512:])

    for start, stop in ranges[:4]:
        out = np.empty(stop - start, np.int64)
        scan_values(image.space, top, start, 7, out)
        assert np.array_equal(out, 7 + values[start:stop])


@given(
    st.lists(st.sampled_from([RRR, COMPACT_RRR] * 2 + ENCODINGS), min_size=1, max_size=11),
    st.sampled_from(PATTERNS),
    st.sampled_from([1, 3, 4, 5, 63, 64, 65, 513, 4032, 8193, 60_000]),
)
def test_matrices_of_mixed_levels(encodings, pattern, length):
    check_matrix(patterned(pattern, length, sum(encoding.width for encoding in encodings)), encodings)


@pytest.mark.parametrize("encodings", [[LevelEncoding(4, 2)] * 12, [RRR] * 48], ids=["wide", "rrr"])
def test_the_widest_values(encodings):
    values = patterned("uniform", 40_000, 48)
    check_matrix(np.append(values, [(1 << 48) - 1] * 100), encodings)


def test_a_matrix_that_is_written_in_many_steps():
    check_matrix(patterned("uniform", 400_000, 8), [LevelEncoding(3, 4), RRR, LevelEncoding(4, 8)])


def check_unary(sizes, encoding, pieces=3):
    sizes = np.asarray(sizes)
    cells, stops = np.repeat(np.arange(len(sizes)), sizes), np.cumsum(sizes)
    random, stretches, parts = np.random.default_rng(0), [], np.array_split(cells, pieces)
    parts = [part for part in parts if len(part)] or [cells]
    firsts = [0, *(part[0] for part in parts[1:]), len(sizes) - 1]
    for part, first, last in zip(parts, firsts, firsts[1:]):
        writer = UnaryWriter(last - first + 1, MemoryColumn)
        for piece in np.array_split(part, 2):
            writer.add(piece - first)
        stretches.append(writer.finish())
    whole, expected = join_unary(stretches), np.ones(len(sizes) + 1 + len(cells), np.uint8)
    bits = Digits(len(whole), whole.read)
    expected[np.arange(len(sizes) + 1) + np.append(0, stops)] = 0
    assert np.array_equal(bits.read(0, bits.length), expected)

    level = StoredLevel(bits, encoding)
    asked = np.append(np.arange(len(sizes))[-256:], random.integers(len(sizes), size=256))
    found = np.empty((2, len(asked)), np.int64)
    _items(level.space, len(sizes), np.full(len(asked), level.address), asked, *found)
    assert np.array_equal(found, [(stops - sizes)[asked], stops[asked]])
    if len(cells):
        items = np.append(random.integers(len(cells), size=510), [0, len(cells) - 1])
        _cells(level.space, len(sizes), np.full(512, level.address), found := items.copy())
        assert np.array_equal(found, cells[items])
        for start in (0, len(cells) // 2, len(cells) - 1):
            scan_cells(level.space, len(sizes), level.address, start, found := np.empty_like(cells[start:]))
            assert np.array_equal(found, cells[start:])


@pytest.mark.parametrize("encoding", BITVECTORS, ids=name_of)
@given(
    st.lists(st.sampled_from([0, 0, 1, 2, 61, 62, 63, 64, 65, 1023, 4031, 9000]), min_size=1, max_size=200)
)
def test_unary(encoding, sizes):
    check_unary(sizes, encoding)


@pytest.mark.parametrize("length", [(1 << 20) - 1, 1 << 20, (1 << 20) + 1, 3 << 20])
def test_unary_around_the_writers_window(length):
    check_unary([length - 9, 0, 5], RRR)
    check_unary([1, *[0] * (length - 6), 2], LevelEncoding(1, 2))
