"""Whether labels in text are numbers: `20`, `20.0` and `2e+01` are one integer if every label is whole."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pastore._notices import shown
from pastore.columns.arrays import buffers_of
from pastore.columns.places import Where
from pastore.errors import InputError
from pastore.inputs.batches import NumbersSeen, RowBatch, Seen
from pastore.inputs.notices import Notice, Noting, option_name
from pastore.inputs.request import ReadRequest
from pastore.labels.arrays import Labels, is_text

_EXACT = 2**53
"""From here on, a number that was written as a float may have been rounded."""
_LABEL_TYPE = option_name("label_type")


def read_spellings(
    columns: list[Labels], where: Where, untyped: bool, request: ReadRequest, seen: Seen
) -> Noting[RowBatch]:
    """A batch of these labels, with what they add to `seen`. It has no values.

    `untyped` says that the strings are fields of text, and not values that were typed as strings.
    """
    label_type = request.options.label_type
    if request.num_vertices is not None or label_type == "int64" or request.joins_integers:
        return RowBatch(_as_integers(columns, where, untyped, request), {}, seen)
    if seen.has_strings or label_type == "str":
        return RowBatch(columns, {}, seen)
    if not any(map(is_text, columns)):
        seen = yield from _counted(columns, where, seen, are_respelled=False)
        return RowBatch(columns, {}, seen)
    if not untyped:
        return RowBatch(columns, {}, seen._replace(has_strings=True))

    from pastore.columns.numbers import WHOLE_FLOAT

    numbers, spellings = _parsed(columns)
    words = spellings > WHOLE_FLOAT
    if not words.any():
        seen = yield from _counted(numbers, where, seen, are_respelled=True)
        return RowBatch(columns, {}, seen, numbers)
    # A few words among many numbers are often a slip.
    if seen.numbers.total + words.size > 2 * words.sum():
        place, label = _first(words, columns, where)
        yield _now_strings(place, label, "is not a plain 64-bit integer")
    return RowBatch(columns, {}, seen._replace(has_strings=True))


def _counted(numbers: list[np.ndarray], where: Where, seen: Seen, are_respelled: bool) -> Noting[Seen]:
    # One pass over the unsigned view clears all but negative and wide numbers.
    large = (column for column in numbers if column.view(np.uint64).max() >= _EXACT)
    any_wide = any(max(int(column.max()), -int(column.min())) >= _EXACT for column in large)
    so_far = seen.numbers.beside(NumbersSeen(sum(map(len, numbers)), are_respelled, any_wide))
    if so_far.are_doubtful:
        yield _now_strings(where(0), _EXACT, "is reached by some numbers, and some are written as floats")
    return seen._replace(numbers=so_far, has_strings=so_far.are_doubtful)


def _now_strings(place: str, label: int | str, cause: str) -> Notice:
    return Notice("strings", f"{place}: {shown(label)} {cause}, so all labels are strings")


def _as_integers(columns: list[Labels], where: Where, untyped: bool, request: ReadRequest) -> list[Labels]:
    """The labels, where the request leaves no room for strings."""
    numbers = columns
    wrong: np.ndarray = np.zeros((len(columns), 1), bool)
    if any(map(is_text, columns)):
        from pastore.columns.numbers import LOOSE, WHOLE_FLOAT

        numbers, spellings = _parsed(columns)
        if request.options.label_type == "int64":
            wrong = spellings > LOOSE
        elif untyped or request.joins_integers:
            wrong = spellings > WHOLE_FLOAT
        else:
            wrong = np.ones(spellings.shape, bool)
    limit = request.num_vertices
    if limit is not None:
        wrong = wrong | [(column < 0) | (column >= limit) for column in numbers]
    if not wrong.any():
        return numbers
    place, label = _first(wrong, columns, where)
    if request.joins_integers:
        _, number = _first(wrong, numbers, where)
        _, spelling = _first(wrong, list(spellings), where)
        other_way = f", or to int64 to read this one as {number}" if spelling == LOOSE else ""
        raise InputError(
            f"{place}: {shown(label)} is not a plain 64-bit integer, as the store's labels are; "
            f"set {_LABEL_TYPE} to str to make all its labels strings{other_way}"
        )
    if limit is None:
        raise InputError(f"{place}: {shown(label)} is not a 64-bit integer, as {_LABEL_TYPE} asks")
    raise InputError(
        f"{place}: the label {shown(label)} is outside 0..{limit - 1}; "
        f"raise {option_name('num_vertices')} or leave it out"
    )


def _parsed(columns: list[Labels]) -> tuple[list[np.ndarray], np.ndarray]:
    """Each column's values, and a row for each column that says how they are spelled."""
    from pastore.columns.numbers import parse_integers

    numbers = list(columns)
    spellings = np.zeros((len(columns), len(columns[0])), np.uint8)
    for position, column in enumerate(columns):
        if is_text(column):
            offsets, text = buffers_of(column)
            numbers[position], spellings[position] = parse_integers(text, offsets, np.arange(len(column)))
    return numbers, spellings


def _first(marked: np.ndarray, columns: Sequence[Labels], where: Where) -> tuple[str, int | str]:
    """The place and the label of the first mark. `marked` has a row for each column."""
    row = int(marked.any(axis=0).argmax())
    column = columns[int(marked[:, row].argmax())]
    return where(row), column[row : row + 1].tolist()[0]
