"""Python's numbers are read without Arrow where they can be, and must come out as Arrow reads them."""

import pyarrow as pa
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from pastore.columns.conversion import to_values
from pastore.columns.places import UnfitError

INTEGERS = st.integers(-(2**63), 2**63 - 1) | st.integers(2**53 - 2, 2**53 + 2) | st.integers(-9, 9)


@given(st.lists(INTEGERS, min_size=1) | st.lists(INTEGERS | st.floats(), min_size=1, max_size=4))
@example([0.5, 2**53 + 1])
@example([float("nan"), -(2**53) - 1])
@example([0.5, 2**70])
@example([-1, 2**63])
def test_numbers_are_read_as_arrow_reads_them(numbers):
    try:
        expected = pa.array(numbers).to_numpy()
    except (pa.ArrowInvalid, OverflowError):
        with pytest.raises(UnfitError):
            to_values(numbers)
        return
    values = to_values(numbers)
    assert values.kind.type == expected.dtype.name
    assert values.data.tobytes() == expected.tobytes()
    assert not values.nulls
