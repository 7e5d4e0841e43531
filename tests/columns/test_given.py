import numpy as np
import pytest

from pastore.columns.given import Given
from pastore.columns.kind import INT64, Kind
from pastore.columns.places import UnfitInputError, counting, placed
from pastore.properties.intent import Existing, Intent

LINES = counting("edges.csv", "line", 2)


def read(given, kind=None):
    return Intent(existing=kind and Existing(kind)).read(given.values(), given).values.to_numpy()


def test_fields_are_parsed_only_if_they_are_untyped_and_something_gives_their_kind():
    fields = ["1", None, "20.0"]
    assert read(Given(fields, LINES, untyped=True)).tolist() == fields
    assert read(Given(fields, LINES, declared=INT64)).tolist() == fields
    declared = Given(fields, LINES, untyped=True, declared=INT64)
    assert read(declared).tolist() == [1, None, 20]
    assert read(declared, Kind("float32")).dtype == np.float32


def test_a_piece_names_the_place_of_a_value_in_the_whole():
    column = np.zeros(300_000, np.int64)
    column[-1] = 300
    *_, (start, piece) = Given(column, LINES).pieces()
    assert start > 0
    message = "edges.csv, line 300001: in the property 'km', 300 does not fit a column of int8"
    with pytest.raises(UnfitInputError, match=message), placed("km", piece.where):
        read(piece, Kind("int8"))
