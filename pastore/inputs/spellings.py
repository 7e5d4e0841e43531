"""Whether labels in text are numbers: `20`, `20.0` and `2e+01` are one integer if every label is whole.

Input is read once, and only its end shows that. So from the first label like `20.0`, both readings wait in a
temporary file until a word turns up or the input is over.
"""

from __future__ import annotations

import contextlib
import pickle
from collections.abc import Iterable, Iterator
from typing import IO, Any, NamedTuple

import numpy as np

from pastore._notices import shown
from pastore.errors import InputError
from pastore.inputs.reading import NumbersSeen, Reading, option
from pastore.labels.arrays import Labels, buffers_of, is_text
from pastore.labels.coercion import Where

_EXACT = 2**53
"""From here on, a number that was written as a float may have been rounded."""


class Piece(NamedTuple):
    """Labels on their way to becoming batches."""

    columns: list[Any]
    """Sources and targets; or vertices, which may be a range."""
    sides: tuple[str, ...] = ()
    mirrored: bool = False
    """Whether each edge stands for an arc in both directions."""
    numbers: list[np.ndarray] | None = None
    """What `columns` are if every label proves to be a whole number."""
    described: bool = False
    """Whether these vertices have rows of properties."""


class Spellings:
    def __init__(self, reading: Reading) -> None:
        self._reading = reading

    def read(self, columns: list[Labels], where: Where, untyped: bool) -> Piece:
        """`untyped` says that the strings are fields of text, and not values that were typed as strings."""
        options = self._reading.options
        if options.num_vertices is not None or options.label_type == "int64" or options.joins_integers:
            return Piece(self._as_integers(columns, where, untyped))
        if self._reading.has_strings or options.label_type == "str":
            return Piece(columns)
        if not any(map(is_text, columns)):
            self._count(columns, False, where)
            return Piece(columns)
        if not untyped:
            self._reading.has_strings = True
            return Piece(columns)

        from pastore.inputs.text.numbers import WHOLE_FLOAT

        numbers, kinds = _parsed(columns)
        if not (others := kinds > WHOLE_FLOAT).any():
            self._count(numbers, True, where)
            return Piece(columns, numbers=numbers)
        self._reading.has_strings = True
        if self._reading.numbers.total + others.size > 2 * others.sum():  # A few among many are often a slip.
            self._notice(*_first(others, columns, where), "is not a plain 64-bit integer")
        return Piece(columns)

    def _count(self, numbers: list[np.ndarray], are_respelled: bool, where: Where) -> None:
        # One pass clears all but negative and wide numbers.
        large = (column for column in numbers if column.view(np.uint64).max() >= _EXACT)
        any_wide = any(max(int(column.max()), -int(column.min())) >= _EXACT for column in large)
        own = NumbersSeen(sum(map(len, numbers)), are_respelled, any_wide)
        self._reading.numbers = self._reading.numbers.beside(own)
        if self._reading.numbers.are_doubtful:
            self._reading.has_strings = True
            self._notice(where(0), 2**53, "is reached by some numbers, and some are written as floats")

    def _notice(self, place: str, label: Any, cause: str) -> None:
        self._reading.notice_once("strings", f"{place}: {shown(label)} {cause}, so all labels are strings")

    def _as_integers(self, columns: list[Labels], where: Where, untyped: bool) -> list[Labels]:
        """The options leave no room for strings."""
        options = self._reading.options
        numbers = columns
        wrong = np.zeros((len(columns), 1), bool)
        if any(map(is_text, columns)):
            from pastore.inputs.text.numbers import LOOSE, WHOLE_FLOAT

            numbers, kinds = _parsed(columns)
            plain = WHOLE_FLOAT if untyped or options.joins_integers else -1
            wrong = kinds > (LOOSE if options.label_type == "int64" else plain)
        if (limit := options.num_vertices) is not None:
            wrong = wrong | [(column < 0) | (column >= limit) for column in numbers]
        if not wrong.any():
            return numbers
        place, label = _first(wrong, columns, where)
        if options.joins_integers:
            number, kind = (_first(wrong, each, where)[1] for each in (numbers, list(kinds)))
            raise InputError(
                f"{place}: {shown(label)} is not a plain 64-bit integer, as the store's labels are; "
                f"set {option('label_type')} to str to make all its labels strings"
                + (f", or to int64 to read this one as {number}" if kind == LOOSE else "")
            )
        if limit is None:
            raise InputError(
                f"{place}: {shown(label)} is not a 64-bit integer, as {option('label_type')} asks"
            )
        raise InputError(
            f"{place}: the label {shown(label)} is outside 0..{limit - 1}; "
            f"raise {option('num_vertices')} or leave it out"
        )

    def settled(self, pieces: Iterable[Piece]) -> Iterator[Piece]:
        """The pieces in their order, each with the reading that the whole input calls for."""
        with contextlib.ExitStack() as cleanup:
            waiting: IO[bytes] | None = None
            for piece in pieces:
                if waiting and self._reading.has_strings:
                    yield from _replayed(waiting)
                    waiting = None
                if not waiting and piece.numbers and not self._reading.has_strings:
                    waiting = cleanup.enter_context(self._reading.temporary_file())
                if waiting:
                    pickle.dump(piece, waiting, pickle.HIGHEST_PROTOCOL)
                else:
                    yield piece
            for piece in _replayed(waiting) if waiting else ():
                yield (
                    piece
                    if self._reading.has_strings
                    else piece._replace(columns=piece.numbers or piece.columns)
                )


def _replayed(waiting: IO[bytes]) -> Iterator[Piece]:
    with waiting:
        size = waiting.tell()
        waiting.seek(0)
        while waiting.tell() < size:
            yield pickle.load(waiting)


def _parsed(columns: list[Labels]) -> tuple[list[np.ndarray], np.ndarray]:
    """Each column's values, and a row for each column that says how they are spelled."""
    from pastore.inputs.text.numbers import parse_integers

    numbers = list(columns)
    kinds = np.zeros((len(columns), len(columns[0])), np.uint8)
    for position, column in enumerate(columns):
        if is_text(column):
            offsets, text = buffers_of(column)
            numbers[position], kinds[position] = parse_integers(text, offsets, np.arange(len(column)))
    return numbers, kinds


def _first(marked: np.ndarray, columns: list[Labels], where: Where) -> tuple[str, Any]:
    """The place and the label of the first mark, which has a row for each column."""
    row = int(marked.any(axis=0).argmax())
    return where(row), columns[marked[:, row].argmax()][row : row + 1].tolist()[0]
